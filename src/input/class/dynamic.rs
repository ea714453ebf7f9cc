//! Call sites and dynamic constants.
//!
//! DEX has no dynamic constants, and computing one may run any code. So an instruction that needs one
//! becomes a call site of `ConstantBootstraps`, which the library's models make a gap.

use super::Result;
use super::bytes::Index;
use super::pool::{DYNAMIC, INVOKE_DYNAMIC, Pool};
use crate::program::jvm::{Literal, Op};
use crate::program::{CallSite, CallSiteId, Constant, Handle, HandleId, Proto};

const BOOTSTRAPS: &str = "Ljava/lang/invoke/ConstantBootstraps;";
const INVOKE: &str = "(Ljava/lang/invoke/MethodHandles$Lookup;Ljava/lang/String;Ljava/lang/Class;\
                      Ljava/lang/invoke/MethodHandle;[Ljava/lang/Object;)Ljava/lang/Object;";

/// How javac describes an enum constant to a pattern switch: the first of these, applied to the second.
const DESCRIPTIONS: [&str; 2] = ["Ljava/lang/Enum$EnumDesc;", "Ljava/lang/constant/ClassDesc;"];

impl Pool<'_> {
    /// What an `ldc` of the constant does.
    pub fn load(&mut self, index: Index) -> Result<Op> {
        if self.tag(index) == DYNAMIC { self.link(index, DYNAMIC) } else { self.literal(index).map(Op::Push) }
    }

    pub fn invoke_dynamic(&mut self, index: Index) -> Result<Op> {
        self.link(index, INVOKE_DYNAMIC)
    }

    fn link(&mut self, index: Index, tag: u8) -> Result<Op> {
        let site = CallSiteId(self.cached(index, &[tag], "a call site", |pool, mut entry| {
            entry.u16()?;
            let (name, descriptor) = pool.name_and_type(entry.index()?)?;
            let (bootstrap, given) = pool.bootstrap(index)?;
            let (mut arguments, mut runs_code) = (Vec::new(), tag == DYNAMIC);
            for argument in given {
                arguments.push(if pool.tag(argument) == DYNAMIC {
                    runs_code |= !pool.only_describes(argument, &DESCRIPTIONS)?;
                    Constant::Other
                } else {
                    pool.literal(argument)?.into()
                });
            }
            let proto = if tag == DYNAMIC {
                arguments.push(Constant::Other);
                let result = pool.field_type(descriptor)?;
                pool.builder.symbols.intern_proto(Proto { parameters: Vec::new(), result })
            } else {
                pool.proto(descriptor)?
            };
            let bootstrap = if runs_code {
                let invoke = pool.library_method(index, BOOTSTRAPS, "invoke", INVOKE)?;
                pool.builder.symbols.intern_handle(Handle::InvokeStatic(invoke))
            } else {
                bootstrap
            };
            Ok(pool.builder.add_call_site(CallSite { bootstrap, name, proto, arguments, factory: None }).0)
        })?);
        let CallSite { name, proto, .. } = *self.builder.call_site(site);
        Ok(Op::InvokeDynamic { site, name, proto })
    }

    /// The bootstrap method of a call site or a dynamic constant, and its arguments.
    fn bootstrap(&mut self, index: Index) -> Result<(HandleId, Vec<Index>)> {
        let number = self.entry(index, &[DYNAMIC, INVOKE_DYNAMIC], "a call site")?.u16()?;
        let found = self.bootstraps.get(usize::from(number)).cloned();
        let (handle, arguments) =
            found.ok_or_else(|| index.fault(format!("there is no bootstrap method {number}")))?;
        self.spend(index, 8 * arguments.len())?;
        Ok((self.handle(handle)?, arguments))
    }

    /// Whether a dynamic constant only applies `of` of the first of `classes`, to strings and to such
    /// constants of the others.
    fn only_describes(&mut self, index: Index, classes: &[&str]) -> Result<bool> {
        let (bootstrap, arguments) = self.bootstrap(index)?;
        let (Some((class, inner)), Some((&applied, rest))) = (classes.split_first(), arguments.split_first())
        else {
            return Ok(false);
        };
        if !self.is_static(bootstrap, BOOTSTRAPS, "invoke") || self.tag(applied) == DYNAMIC {
            return Ok(false);
        }
        let mut harmless = matches!(self.literal(applied)?, Literal::MethodHandle(applied) if self.is_static(applied, class, "of"));
        for &argument in rest {
            harmless &= self.tag(argument) != DYNAMIC || self.only_describes(argument, inner)?;
        }
        Ok(harmless)
    }

    fn is_static(&self, handle: HandleId, class: &str, name: &str) -> bool {
        let symbols = &self.builder.symbols;
        let Handle::InvokeStatic(method) = symbols.handle(handle) else { return false };
        let method = symbols.method(method);
        symbols.descriptor(method.class) == class && symbols.string(method.name) == name
    }
}
