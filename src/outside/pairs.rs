//! A map's `put` whose key and value are two fields of one object, as in Kotlin's `mapOf("a" to x, "b" to y)`.
//!
//! Neither is a constant there, but each such *pair* was made with a constant key. So the value of each pair goes to
//! the entry of its own key, and the call itself writes only that of null, which a field has before it is set.

use hashbrown::{HashMap, HashSet};

use super::Outside;
use super::library::{Call, CallId};
use crate::body::{Body, Known, Value, ValueId};
use crate::heap::*;
use crate::policy::{Aspect, Model, Root};
use crate::program::{Access, Code, FieldId, Op};

/// The bit of the value among the operands of `put`.
const VALUE: u32 = 1 << 2;

struct Put {
    pairs: SetId,
    key: FieldId,
    value: FieldId,
    /// The objects that each store to `key` is made in, and the entry that it names.
    stores: Vec<(SetId, Key)>,
    /// How many procedures have been searched for those.
    searched: usize,
    /// The pairs that have each key.
    keyed: HashMap<Key, SetId>,
}

#[derive(Default)]
pub(super) struct Pairs {
    puts: std::collections::BTreeMap<CallId, Put>,
    /// It can set even a final field.
    pub set_by_reflection: HashSet<FieldId>,
}

impl Outside<'_, '_> {
    pub(super) fn puts_pairs(&self, call: CallId) -> bool {
        self.pairs.puts.contains_key(&call)
    }

    pub(super) fn watch_pairs(&mut self, call: CallId, model: &Model) {
        let keeps_value = model
            .moves
            .iter()
            .any(|moved| moved.from.root == Root::Argument(1) && moved.to.part == Some(Aspect::Data));
        let is_put = keeps_value && model.key == Some(0) && !model.framework && self.named(call).1 == "put";
        let is_plain = !model.outlasts_its_call() && model.calls.iter().all(|callback| callback.to.is_none());
        if !(is_put && is_plain && self.setting.strong_updates) {
            return;
        }
        let (procedure, point) = self.place_of(call);
        let (copy, code) = (self.copy_of(procedure), self.heap.bodies.code(self.copy_of(procedure).id));
        if let [_, key, value] = copy.body.operands(point)
            && let Some((pair, key)) = self.loaded(&copy.body, code, key.value, true)
            && let Some((other, value)) = self.loaded(&copy.body, code, value.value, true)
            && copy.body.original(code, pair) == copy.body.original(code, other)
            && self.program.fields[key.index()].access.has(Access::FINAL)
        {
            let (pairs, stores, searched, keyed) = (copy.objects_of(pair), Vec::new(), 0, HashMap::new());
            self.pairs.puts.insert(call, Put { pairs, key, value, stores, searched, keyed });
        }
    }

    /// The object and the field that a value is read from, directly or by a getter that nothing overrides.
    fn loaded(&self, body: &Body, code: &Code, value: ValueId, may_call: bool) -> Option<(ValueId, FieldId)> {
        let (program, Value::Result(point)) = (self.program, body.value(body.original(code, value))) else {
            return None;
        };
        let holder = body.operands(*point).first()?.value;
        match code.instructions[*point as usize].op {
            Op::InstanceGet { field, .. } => Some((holder, program.resolve_field(field)?)),
            Op::Invoke { method, .. } if may_call => {
                let &[getter] = &program.resolve_method(method).methods[..] else { return None };
                let definition = &program.methods[getter.index()];
                let is_final = [definition.access, program.classes[definition.class.index()].access]
                    .iter()
                    .any(|access| access.has(Access::FINAL));
                let code =
                    definition.code.as_ref().filter(|_| is_final && self.binding.method(getter).is_none())?;
                let body = self.heap.bodies.get(getter);
                let returns: Vec<_> = body
                    .feasible_points()
                    .filter(|&at| matches!(code.instructions[at as usize].op, Op::Return { .. }))
                    .collect();
                let &[only] = &returns[..] else { return None };
                let (this, field) = self.loaded(body, code, body.operands(only)[0].value, false)?;
                (body.original(code, this) == ValueId::parameter(0)).then_some((holder, field))
            }
            _ => None,
        }
    }

    /// Brings the entries up to date with the pairs and their keys. Tells whether that added any.
    pub(super) fn sort_pairs(&mut self) -> bool {
        let (mut puts, mut added) = (std::mem::take(&mut self.pairs.puts), false);
        for (&call, put) in &mut puts {
            self.find_stores(put);
            for (pair, key) in self.keys_of_pairs(put) {
                let set = *put.keyed.entry(key).or_insert_with(|| self.add_entry(call, key, put.value));
                let before = self.heap.members(set).len();
                self.heap.insert(set, pair);
                added |= self.heap.members(set).len() > before;
            }
        }
        self.pairs.puts = puts;
        added
    }

    /// [`Key::Data`] stands for any key.
    fn keys_of_pairs(&self, put: &Put) -> Vec<(ObjectId, Key)> {
        let (heap, pairs) = (&self.heap, self.heap.members(put.pairs));
        let may_change = self.pairs.set_by_reflection.contains(&put.key);
        let is_plain =
            |object: &Object| object.kind == ObjectKind::Made && object.origin.is_some() && !object.pooled;
        if let Some(&odd) = pairs.iter().find(|&&pair| may_change || !is_plain(heap.object(pair))) {
            return vec![(odd, Key::Data)];
        }
        let pairs: HashSet<&ObjectId> = pairs.iter().collect();
        let stored = put
            .stores
            .iter()
            .flat_map(|&(objects, key)| heap.members(objects).iter().map(move |&id| (id, key)));
        stored.filter(|(id, _)| pairs.contains(id)).collect()
    }

    /// Only its own class can set a final field.
    fn find_stores(&self, put: &mut Put) {
        let (program, first) =
            (self.program, std::mem::replace(&mut put.searched, self.heap.procedures.len()));
        let copies = self.heap.procedures[first..].iter().filter_map(|procedure| procedure.method.as_ref());
        for copy in copies
            .filter(|copy| program.methods[copy.id.index()].class == program.fields[put.key.index()].class)
        {
            for point in copy.body.feasible_points() {
                if let Op::InstancePut { field, .. } =
                    self.heap.bodies.code(copy.id).instructions[point as usize].op
                    && program.resolve_field(field) == Some(put.key)
                {
                    let known = copy.body.known(copy.body.operands(point)[1].value);
                    let key = if let Known::Text(text) = known { Key::Text(text) } else { Key::Data };
                    put.stores.push((copy.operand_objects(point, 0), key));
                }
            }
        }
    }

    /// A step that puts the `value` of some pairs in one entry. Gives the set for those. The key has the level of the
    /// reference to the pair, so the value's operand is left out.
    fn add_entry(&mut self, call: CallId, key: Key, value: FieldId) -> SetId {
        let (pairs, Call { receivers, arguments, .. }) = (self.temporary(call), self.call(call).clone());
        let entry = Touch { objects: receivers.unwrap_or(SetId::EMPTY), part: Part::Contents(Some(key)) };
        if key == Key::Data {
            self.heap.for_each(entry.objects, Rule::Store(entry.part, arguments[1]));
            self.add_step(call).writes.push(entry);
            return pairs;
        }
        let declared = self.program.symbols.field(self.program.fields[value.index()].reference).ty;
        let values = self.heap.decided_by_type(declared).unwrap_or_else(|| self.temporary(call));
        self.heap.for_each(pairs, Rule::Load(Part::Field(value), values));
        self.heap.for_each(entry.objects, Rule::Store(entry.part, values));
        let step = self.add_step(call);
        step.reads.push(Touch { objects: pairs, part: Part::Field(value) });
        step.writes.push(entry);
        step.unused = VALUE;
        pairs
    }
}
