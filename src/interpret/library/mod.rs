//! The few library classes that small programs need. Each function gives None for a method that it lacks.

mod numbers;
mod objects;
mod strings;

use smallvec::SmallVec;

pub use numbers::{boxed, primitive_of};
pub use strings::concatenate;

use super::heap::{Contents, STRING, THROWABLE};
use super::machine::{Machine, Step};
use super::{Abrupt, Location, Stop, Value};
use crate::program::{Access, FieldRef, MethodId, MethodName, MethodRef};

const OBJECT: &str = "Ljava/lang/Object;";
const PRINT_STREAM: &str = "Ljava/io/PrintStream;";

/// The result of a call, unless the method is not there.
type Answer = Result<Option<Value>, Abrupt>;

fn give(value: impl Into<Value>) -> Answer {
    Ok(Some(value.into()))
}

const DONE: Answer = Ok(Some(Value::NULL));

/// A call, with its types as descriptors. The receiver is apart from the arguments.
#[derive(Clone, Copy)]
struct Call<'a> {
    name: &'a str,
    parameters: &'a [&'a str],
    result: &'a str,
    arguments: &'a [Value],
}

impl<'a> Call<'a> {
    fn shape(&self) -> (&'a str, &'a [&'a str]) {
        (self.name, self.parameters)
    }

    fn int(&self, index: usize) -> Result<i32, Stop> {
        self.arguments[index].int()
    }
}

/// Runs a method of the library.
pub fn call(machine: &mut Machine, method: MethodRef, is_static: bool, arguments: &[Value]) -> Answer {
    let symbols = &machine.program.symbols;
    let MethodName { class, name, proto } = symbols.method(method);
    let proto = symbols.proto(proto);
    let parameters: SmallVec<[&str; 4]> = proto.parameters.iter().map(|&ty| symbols.descriptor(ty)).collect();
    let (receiver, arguments) = arguments.split_at(usize::from(!is_static));
    let (class, result) = (symbols.descriptor(class), symbols.descriptor(proto.result));
    let call = Call { name: symbols.string(name), parameters: &parameters, result, arguments };
    match (receiver, class) {
        (&[receiver], _) => {
            let this = machine.heap.dereference(receiver)?;
            on_object(machine, this, call)
        }
        (_, STRING) => strings::of_class(machine, call),
        (_, "Ljava/lang/Math;" | "Ljava/lang/StrictMath;") => numbers::math(machine, call),
        _ if primitive_of(class).is_some() => numbers::of_class(machine, class, call),
        _ => objects::utility(machine, class, call),
    }
}

fn on_object(machine: &mut Machine, this: Location, call: Call) -> Answer {
    let program = machine.program;
    let ty = machine.heap.object(this).class;
    let class =
        program.symbols.descriptor(program.class_of(ty).map_or(ty, |own| program.library_superclass(own)));
    let own = match class {
        // It is final, so every class has `Object`'s.
        _ if call.shape() == ("getClass", &[]) => return give(machine.heap.class_object(ty)?),
        STRING => return strings::string(machine, this, call),
        "Ljava/lang/StringBuilder;" | "Ljava/lang/StringBuffer;" => strings::builder(machine, this, call)?,
        PRINT_STREAM => strings::print(machine, call)?,
        "Ljava/util/ArrayList;" => return objects::list(machine, this, call),
        "Ljava/lang/Class;" => objects::class(machine, this, call)?,
        "Ljava/lang/Enum;" => objects::constant(machine, this, call)?,
        OBJECT | "Ljava/lang/Record;" => None,
        _ if class.starts_with('[') => None,
        _ if primitive_of(class).is_some() => return numbers::on_box(machine, this, call),
        _ if objects::is_plain_exception(class) && machine.heap.is_a(this, THROWABLE) => {
            objects::exception(machine, this, call)?
        }
        _ => return Ok(None),
    };
    match own {
        None if call.shape() != ("toString", &[]) || class == OBJECT || class.starts_with('[') => {
            objects::object(machine, this, call)
        }
        own => Ok(own),
    }
}

/// A virtual call by the library, which runs the program's override if there is one.
fn call_virtual(machine: &mut Machine, this: Location, call: Call) -> Result<Value, Abrupt> {
    let (program, symbols) = (machine.program, &machine.program.symbols);
    let is_it = |id: &MethodId| {
        let method = &program.methods[id.index()];
        let MethodName { name, proto, .. } = symbols.method(method.reference);
        symbols.string(name) == call.name
            && !method.access.has(Access::STATIC)
            && symbols.proto_text(proto) == format!("({}){}", call.parameters.concat(), call.result)
    };
    let classes =
        program.supertypes(machine.heap.object(this).class).into_iter().map_while(|ty| program.class_of(ty));
    let classes = classes
        .map(|class| &program.classes[class.index()])
        .filter(|class| !class.access.has(Access::INTERFACE));
    let found = classes.flat_map(|class| class.methods.clone().map(MethodId)).find(is_it);
    machine.call_back(|machine| match found {
        Some(method) => {
            Ok(Step::Call(method, [this.into()].into_iter().chain(call.arguments.iter().copied()).collect()))
        }
        None => match on_object(machine, this, call)? {
            Some(result) => Ok(Step::Called(result)),
            None => {
                Err(Stop::Unsupported(format!("{}->{}", machine.heap.class_name(this), call.name)).into())
            }
        },
    })
}

/// A virtual call without arguments.
fn ask(machine: &mut Machine, this: Location, name: &str, result: &str) -> Result<Value, Abrupt> {
    call_virtual(machine, this, Call { name, parameters: &[], result, arguments: &[] })
}

/// Reads a field of the library.
pub fn field(machine: &mut Machine, field: FieldRef) -> Result<Value, Stop> {
    let symbols = &machine.program.symbols;
    let name = symbols.field(field);
    match (symbols.descriptor(name.class), symbols.string(name.name), symbols.descriptor(name.ty)) {
        ("Ljava/lang/System;", stream @ ("out" | "err"), PRINT_STREAM) => {
            Ok(machine.heap.shared(name.ty, Contents::Values(vec![(stream == "err").into()]))?.into())
        }
        (class @ "Ljava/lang/Boolean;", truth @ ("TRUE" | "FALSE"), _) => {
            boxed(&mut machine.heap, class, (truth == "TRUE").into())
        }
        (class, "TYPE", _) if primitive_of(class).is_some() => {
            let primitive = machine.heap.library_type(primitive_of(class).unwrap_or_default())?;
            machine.heap.class_object(primitive)
        }
        _ => Err(Stop::Unsupported(symbols.field_text(field))),
    }
}
