//! The getters and setters that a framework finds by the name of a property, as an animator does.

use smallvec::SmallVec;

use super::callbacks::Need;
use super::library::{Call, CallId};
use super::{Hook, Outside};
use crate::heap::*;
use crate::policy::{Callback, Place, Root};
use crate::program::types::{has_receiver, name_of, parameter_types};
use crate::program::{ClassId, MethodId, Program, StrId, TypeId};

/// As a method's name, this stands for the getter and the setter of the property that the call's only text names, or else of any.
pub(super) const PROPERTY: &str = "<property>";

/// How the classes start whose properties only say what is drawn.
const DRAWN: [&str; 3] = ["Landroid/view/View;", "Landroid/graphics/", "Landroid/animation/"];

impl<'p> Outside<'p, '_> {
    pub(super) fn register_property(&mut self, call: CallId, callback: &'p Callback, with: SetId, to: SetId) {
        let (&Call { receivers, proto, .. }, string) = (self.call(call), self.types.string);
        let declared = match callback.on {
            Place { root: Root::Argument(index), depth: 0, .. } => {
                self.declared_class(call, usize::from(index) + usize::from(receivers.is_some()))
            }
            _ => self.types.object,
        };
        let name = self
            .constant_name(call)
            .filter(|_| proto.parameters.iter().filter(|&&ty| ty == string).count() == 1);
        let on = self.objects_at(call, &callback.on);
        self.hook(on, Hook::CallBack(call, Need::Property(name, declared), with, to));
    }

    /// A property of the platform's own object may be a source or a sink, unless that is only drawn.
    pub(super) fn check_platform_property(&mut self, call: CallId, object: ObjectId, declared: TypeId) {
        let (program, ty) = (self.program, self.heap.object(object).ty);
        let is_drawn = |ty: TypeId| {
            let is_drawing = |&above: &TypeId| {
                DRAWN.iter().any(|start| program.symbols.descriptor(above).starts_with(start))
            };
            program.class_of(ty).is_some() || program.supertypes(ty).iter().any(is_drawing)
        };
        // A target that is given later has mostly been through a library's maps, and so may be anything. Of all that it
        // may be, a system service would matter.
        let is_service =
            self.heap.find(&Shared::State("services".to_owned())).is_some_and(|found| found.0 == object);
        let is_lost = self.call(call).receivers.is_some() && declared == self.types.object && !is_service;
        if !(is_drawn(declared) || is_drawn(ty) || is_lost) {
            self.effects(call).gap.get_or_insert("calls a setter by its name");
        }
    }
}

/// The class's getters and setters, for the property of that name or for any.
pub(super) fn accessors(
    program: &Program,
    class: ClassId,
    property: Option<StrId>,
) -> SmallVec<[MethodId; 4]> {
    let property = property.map(|name| program.symbols.string(name));
    let is_accessor = |&method: &MethodId| {
        let (name, mut parameters) = (name_of(program, method), parameter_types(program, method).skip(1));
        let rest = match (parameters.next(), parameters.next()) {
            (None, _) => name.strip_prefix("get"),
            (Some(_), None) => name.strip_prefix("set"),
            _ => None,
        };
        let is_named =
            |rest: &str| property.is_none_or(|name| name.eq_ignore_ascii_case(rest) || !name.is_ascii());
        rest.is_some_and(is_named) && has_receiver(program, method)
    };
    let types = program.supertypes(program.classes[class.index()].ty).into_iter();
    let methods = types
        .filter_map(|ty| program.class_of(ty))
        .flat_map(|above| program.classes[above.index()].methods.clone());
    methods
        .map(MethodId)
        .filter(is_accessor)
        .filter(|method| program.methods[method.index()].code.is_some())
        .collect()
}
