//! How many different roles the objects of a class have, estimated from the places that make them.
//!
//! A class with few, such as a screen or a view model, needs no notion of objects: a field of one stands for that
//! field of all. A class with many, such as a buffer or a holder of state, is followed object by object.

use super::frames::{Frame, Frames, SYNTHETIC};
use super::shapes::Kind;
use crate::program::types::{has_receiver, name_of, result_type};
use crate::program::{Access, ClassId, FieldId, MethodId, Op, TypeId};

const VOLATILE: Access = Access(0x40);
/// Counting stops here.
const MANY: u32 = 32;
/// The fields of a class that runs a whole framework.
const LARGE_CLASS: usize = 24;
/// How many callers or owners up the count looks.
const DEPTH: u8 = 4;
/// The most roles with which a field stands for all: one that may hold anything, and one with a type.
const MOST_IF_GENERIC: u32 = 1;
const MOST_IF_TYPED: u32 = 8;

/// What counts as a role.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Count {
    /// Each place that makes an object, or gets it from a factory, or makes its owner.
    Places,
    /// Also each caller of such a place, and each role of the object whose method has it.
    Runs,
}

/// What is stored in a field.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stored {
    /// A secret, or what a query is after.
    Plain,
    /// An object that has a secret in a field.
    Holder,
}

impl Frames<'_, '_> {
    /// Whether what is stored in this field of one object of `kind` is taken to be in that of all.
    pub fn stands_for_all(&self, field: FieldId, kind: Kind, stored: Stored) -> bool {
        let (program, symbols) = (self.program, &self.program.symbols);
        let field = &program.fields[field.index()];
        let (owner, ty) = (self.type_of(field.class), symbols.field(field.reference).ty);
        let is_captured = field.access.has(SYNTHETIC);
        let holds_anything = (ty == self.types.object || program.element_type(ty).is_some()) && !is_captured;
        let is_wrapped = program.class_of(ty).is_some() && program.may_be_interface(ty);
        // A field updater reads a volatile field without a load.
        if self.known.is_body(owner)
            || self.known.is_styled_text(owner)
            || ty == self.types.object && field.access.has(VOLATILE) && !self.is_own(owner)
        {
            return false;
        }
        let (count, most) = match stored {
            // No framework hides where the objects of a plain program go.
            _ if !program.is_app() => (Count::Runs, 1),
            _ if holds_anything => (Count::Runs, MOST_IF_GENERIC),
            _ if self.is_own(owner) => return true,
            Stored::Holder if is_wrapped && self.is_wrapper(field.class, ty) => (Count::Places, 1),
            Stored::Holder if !is_captured => (Count::Runs, MOST_IF_TYPED),
            _ => (Count::Places, MOST_IF_TYPED),
        };
        self.population(owner, kind.tag.filter(|_| kind.ty == owner), count, DEPTH) <= most
    }

    /// Whether the class only passes calls on to an object of an interface: it has little else.
    fn is_wrapper(&self, class: ClassId, wrapped: TypeId) -> bool {
        self.is_below(self.type_of(class), wrapped) || self.program.classes[class.index()].fields.len() <= 3
    }

    /// Whether the objects of a class of the program have few roles.
    pub fn is_rare(&self, kind: Kind) -> bool {
        self.program.class_of(kind.ty).is_some()
            && self.population(kind.ty, kind.tag, Count::Places, DEPTH) <= MOST_IF_TYPED
    }

    /// Whether the method takes or gives any object for all of an app, as Compose's table of remembered values does.
    pub fn remembers(&self, method: MethodId) -> bool {
        let class = &self.program.classes[self.class_of(method).index()];
        class.fields.len() >= LARGE_CLASS
            && has_receiver(self.program, method)
            && !self.is_own(class.ty)
            && self.callers(method).sites.len() >= MANY as usize / 4
    }

    pub fn is_own(&self, ty: TypeId) -> bool {
        self.known.is_own(self.program.symbols.descriptor(ty))
    }

    fn population(&self, ty: TypeId, tag: Option<i32>, count: Count, depth: u8) -> u32 {
        self.populations.get((ty, tag, count, depth), || {
            let mut total = 0;
            for &class in self.graph.instances(ty) {
                let before = total;
                for &site in self.graph.allocations.of(class.0) {
                    if total >= MANY {
                        return MANY;
                    }
                    // An object that copies itself, as a coroutine does to start, gives the copy its role.
                    let is_copy =
                        self.class_of(site.method) == class && has_receiver(self.program, site.method);
                    if tag.is_some() && (self.allocated_tag(site) != tag) || is_copy && tag.is_none() {
                        continue;
                    }
                    let result = result_type(self.program, site.method);
                    let is_returned =
                        result != self.types.object && self.is_below(self.type_of(class), result);
                    let frames =
                        self.frames_at(site).into_iter().filter(|frame| !is_copy || frame.tag != tag);
                    total +=
                        frames.map(|frame| self.weight(frame, is_returned, count, depth)).max().unwrap_or(0);
                }
                total = total.max(before + 1);
            }
            total.min(MANY)
        })
    }

    /// For how many roles a method runs. One that returns the object makes it for each of its callers.
    fn weight(&self, frame: Frame, is_returned: bool, count: Count, depth: u8) -> u32 {
        let Some(depth) = depth.checked_sub(1) else { return 1 };
        let Frame { method, tag } = frame;
        self.weights.get((frame, is_returned, count, depth), || {
            let is_constructor = name_of(self.program, method) == "<init>";
            if is_returned && self.keeps_result(method)
                || count == Count::Places && !is_returned && !is_constructor
            {
                return 1;
            }
            if has_receiver(self.program, method) && !is_returned {
                return self.population(self.type_of(self.class_of(method)), tag, count, depth).max(1);
            }
            let result = result_type(self.program, method);
            let mut total = 0;
            for &site in &self.callers(method).sites {
                let outer = result_type(self.program, site.method);
                let passes_on = is_returned && outer != self.types.object && self.is_below(result, outer);
                let frames = self.frames_at(site).into_iter();
                total += frames.map(|frame| self.weight(frame, passes_on, count, depth)).max().unwrap_or(0);
                if total >= MANY {
                    return MANY;
                }
            }
            total.max(1)
        })
    }

    /// Whether the method stores an object of its result's type in a static field, as the getter of a singleton does.
    fn keeps_result(&self, method: MethodId) -> bool {
        let (program, result) = (self.program, result_type(self.program, method));
        let mut instructions =
            program.methods[method.index()].code.iter().flat_map(|code| &code.instructions);
        instructions.any(|each| matches!(each.op, Op::StaticPut { field, .. } if program.symbols.field(field).ty == result))
    }
}
