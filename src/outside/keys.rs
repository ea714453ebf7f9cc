//! Which entries of an object a call touches: the part that its model names, and its key if that is a constant.

use smallvec::{SmallVec, smallvec};

use super::Outside;
use super::library::CallId;
use crate::body::{Known, ValueId};
use crate::heap::*;
use crate::policy::{Aspect, Model, Place, Root};
use crate::program::operands::triggered_class;
use crate::program::types::name_of;
use crate::program::{Access, Answer, FieldId, InvokeKind, MethodId, Op, straight_line};

/// How deeply the constructors of an enum may call each other.
const MOST_NESTED: u8 = 4;
/// Of the operands of an enum's constructor: after the object and its name.
const ORDINAL: usize = 2;

impl Outside<'_, '_> {
    /// The contents of the objects `depth` steps below the root of `place`.
    pub(super) fn contents(&mut self, call: CallId, place: &Place, depth: u8) -> Part {
        let is_keyed = |model: &Model| match &place.root {
            Root::State(name) => model.keyed.as_ref() == Some(name),
            Root::New if place.part.is_none() => false,
            Root::Receiver | Root::New => model.keyed.is_none() && model.per_key.is_none(),
            _ => false,
        };
        if depth > 0 {
            return Part::CONTENTS;
        }
        let key = if self.call(call).model.is_some_and(is_keyed) { self.key(call) } else { None };
        Part::Contents(match (place.part, key) {
            (None, key) => key,
            (Some(Aspect::Data), None) if self.puts_pairs(call) => Some(Key::Index(0)),
            (Some(Aspect::Data), key) => key.or(Some(Key::Data)),
            (Some(Aspect::Shape), Some(_)) => Some(Key::Names),
            (Some(Aspect::Shape), None) => Some(Key::Shape),
            (Some(Aspect::Originals), _) => Some(Key::Originals),
            (Some(Aspect::Copied), _) => Some(Key::Copied),
        })
    }

    /// All that a read sees. A map's constant key also finds what other keys have put there, and in its originals.
    pub(super) fn entries(&mut self, call: CallId, touch: Touch) -> SmallVec<[Touch; 2]> {
        if let Some(seen) = self.seen_in_order(call, touch).filter(|_| !self.is_frameworks(call)) {
            return seen;
        } else if self.is_frameworks(call)
            || Some(touch.objects) != self.call(call).receivers
            || !matches!(touch.part, Part::Contents(Some(Key::Index(_) | Key::Text(_))))
        {
            return smallvec![touch];
        }
        let objects = self.library.originals.get(&call).copied().unwrap_or_else(|| {
            let (objects, part) = (self.temporary(call), Part::Contents(Some(Key::Originals)));
            self.heap.copy(touch.objects, objects);
            self.heap.for_each(objects, Rule::Load(part, objects));
            self.add_read(call, Touch { objects, part });
            if let Some(data) =
                self.effects(call).data.as_mut().filter(|data| data.contains(&(0, touch.objects)))
            {
                data.push((0, objects));
            }
            *self.library.originals.entry(call).or_insert(objects)
        });
        smallvec![Touch { objects, ..touch }, Touch { objects, part: Part::Contents(Some(Key::Data)) }]
    }

    pub(super) fn key(&mut self, call: CallId) -> Option<Key> {
        let index = self.call(call).model?.key?.into();
        Key::of(self.constant_argument(call, index)).or_else(|| {
            let field = self.static_argument(call, index).filter(|_| !self.is_frameworks(call))?;
            let known = self.library.ordinals.get(&field).copied().unwrap_or_else(|| self.ordinal(field));
            self.library.ordinals.entry(field).or_insert(known).map(Key::Index)
        })
    }

    /// The position of a declared parameter among the call's operands.
    fn position(&self, call: CallId, index: usize) -> usize {
        index + usize::from(self.call(call).receivers.is_some())
    }

    /// What is known of a declared parameter of the call, or of the number in it if it is a box that was just made.
    pub(super) fn constant_argument(&self, call: CallId, index: usize) -> Known {
        let ((procedure, at), operand) = (self.place_of(call), self.position(call, index));
        let (body, symbols) = (&self.copy_of(procedure).body, &self.program.symbols);
        let makes_box = |method| {
            symbols.string(symbols.method(method).name) == "valueOf"
                && [("Integer", 'I'), ("Long", 'J'), ("Character", 'C')].into_iter().any(|(class, number)| {
                    symbols.method_text(method)
                        == format!("Ljava/lang/{class};->valueOf({number})Ljava/lang/{class};")
                })
        };
        match self.maker_of(call, operand) {
            Some((Op::Invoke { method, .. }, point)) if makes_box(method) => {
                body.known(body.operands(point)[0].value)
            }
            _ => body.operands(at).get(operand).map_or(Known::Varying, |given| body.known(given.value)),
        }
    }

    fn static_argument(&self, call: CallId, index: usize) -> Option<FieldId> {
        let (Op::StaticGet { field, .. }, _) = self.maker_of(call, self.position(call, index))? else {
            return None;
        };
        self.program.resolve_field(field)
    }

    /// The ordinal of the enum's constant in a field, if nothing else is ever seen there, not even null.
    fn ordinal(&self, field: FieldId) -> Option<i32> {
        let (program, definition) = (self.program, &self.program.fields[field.index()]);
        let class = &program.classes[definition.class.index()];
        let is_enum =
            class.superclass.is_some_and(|above| program.symbols.descriptor(above) == "Ljava/lang/Enum;");
        let writes = |op: Op| matches!(op, Op::StaticPut { field: to, .. } if program.resolve_field(to) == Some(field));
        let codes = class.methods.clone().filter_map(|method| program.methods[method as usize].code.as_ref());
        let stores = codes.flat_map(|code| &code.instructions).filter(|at| writes(at.op));
        (is_enum && definition.access.has(Access::FINAL) && stores.count() == 1).then_some(())?;
        let initializer = program.class_initializer(definition.class)?;
        let code = program.methods[initializer.index()].code.as_ref()?;
        let (body, mut built) = (self.heap.bodies.get(initializer), Vec::new());
        let operand = |point, index: usize| Some(body.original(code, body.operands(point).get(index)?.value));
        for (point, op) in straight_line::from(code, 0) {
            match op {
                _ if writes(op) => {
                    let (_, ordinal) =
                        built.iter().find(|&&(object, _)| Some(object) == operand(point, 0))?;
                    return i32::try_from(body.known(*ordinal).integer()?).ok();
                }
                Op::Invoke { .. } if self.builds_constant(initializer, op, MOST_NESTED) => {
                    built.push((operand(point, 0)?, operand(point, ORDINAL)?));
                }
                _ if self.may_run_code(initializer, op) => return None,
                _ => {}
            }
        }
        None
    }

    /// Whether an instruction calls `Enum`'s constructor, or one that passes the ordinal on to it and runs nothing else.
    fn builds_constant(&self, caller: MethodId, op: Op, depth: u8) -> bool {
        let (program, Op::Invoke { kind: InvokeKind::Direct, method, .. }) = (self.program, op) else {
            return false;
        };
        let Some(&callee) = program.resolve_method(method).methods.first() else {
            return program.symbols.method_text(method) == "Ljava/lang/Enum;-><init>(Ljava/lang/String;I)V";
        };
        let Some(code) = program.methods[callee.index()].code.as_ref() else { return false };
        let body = self.heap.bodies.get(callee);
        let passes = |point, index: usize| {
            body.operands(point)
                .get(index)
                .is_some_and(|given| body.original(code, given.value) == ValueId::parameter(index))
        };
        let is_harmless = |point: u32| {
            let op = code.instructions[point as usize].op;
            !self.may_run_code(caller, op)
                || passes(point, 0) && passes(point, ORDINAL) && self.builds_constant(caller, op, depth - 1)
        };
        depth > 0 && name_of(program, callee) == "<init>" && body.feasible_points().all(is_harmless)
    }

    /// Whether an instruction calls a method, or uses a class that is not the enum of `initializer` or one of its bodies.
    fn may_run_code(&self, initializer: MethodId, op: Op) -> bool {
        let program = self.program;
        let own = program.methods[initializer.index()].class;
        let is_foreign = |class: crate::program::ClassId| {
            let [ty, above] = [class, own].map(|class| program.classes[class.index()].ty);
            class != own
                && (program.is_subtype(ty, above) != Answer::Yes
                    || program.class_initializer(class).is_some())
        };
        matches!(op, Op::Invoke { .. } | Op::InvokeCustom { .. } | Op::InvokePolymorphic { .. })
            || triggered_class(program, op).is_some_and(is_foreign)
    }
}
