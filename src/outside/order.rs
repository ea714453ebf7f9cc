//! The order of the calls on a collection or a builder that only the method which made it can get at.
//!
//! Each call that changes such an object also writes a part of its own, [`Key::Call`]. A call that reads it sees only
//! the parts of the calls that can decide what it finds. Any use that [`action`] does not list gives the object away,
//! and later calls see all that is ever written to it.

use std::collections::BTreeMap;
use std::sync::Arc;

use hashbrown::HashMap;
use smallvec::{SmallVec, smallvec};

use super::Outside;
use super::library::CallId;
use crate::body::{Block, Body, Known, Value};
use crate::heap::*;
use crate::policy::Binding;
use crate::program::{Code, InvokeKind, MethodRef, Op, Point, Program, StrId, TypeId};

/// The most objects of a method that are followed, and the most uses of each.
const MOST_FOLLOWED: usize = 64;

#[derive(Clone, Copy, PartialEq)]
enum Family {
    List,
    /// A list whose top is its last element.
    Stack,
    /// One that a number given to its constructor would bound.
    Queue,
    Map,
    Builder,
}

const CLASSES: [(&str, Family); 15] = [
    ("Ljava/util/ArrayList;", Family::List),
    ("Ljava/util/LinkedList;", Family::List),
    ("Ljava/util/ArrayDeque;", Family::List),
    ("Ljava/util/Vector;", Family::List),
    ("Ljava/util/concurrent/CopyOnWriteArrayList;", Family::List),
    ("Ljava/util/Stack;", Family::Stack),
    ("Ljava/util/concurrent/ConcurrentLinkedQueue;", Family::Queue),
    ("Ljava/util/concurrent/LinkedBlockingQueue;", Family::Queue),
    ("Ljava/util/HashMap;", Family::Map),
    ("Ljava/util/LinkedHashMap;", Family::Map),
    ("Ljava/util/Hashtable;", Family::Map),
    ("Ljava/util/concurrent/ConcurrentHashMap;", Family::Map),
    ("Lorg/json/JSONObject;", Family::Map),
    ("Ljava/lang/StringBuilder;", Family::Builder),
    ("Ljava/lang/StringBuffer;", Family::Builder),
];

/// The entry that a call is about.
#[derive(Clone, Copy, PartialEq)]
enum At {
    Index(i64),
    Last,
    Name(StrId),
    Any,
}

#[derive(Clone, Copy, PartialEq)]
enum Action {
    Make,
    /// Nothing that was there before shows in a listed read. A capacity, or the order of a hash table, may still show it.
    Clear,
    Read(At),
    Count,
    Insert(At),
    Replace(At),
    /// It may leave the entry as it is.
    Update(At),
    Remove(At),
    /// It gives a view. Using that gives the object away.
    View,
    GiveAway,
}

/// `shape` has a letter for each parameter: `L` for `Object`, `T` for `String`, `I` for `int` and `P` for other numbers.
fn action(family: Family, name: &str, shape: &str, known: impl Fn(usize) -> Known) -> Action {
    use {Action::*, Family::*};
    let index = |parameter| known(parameter).integer().map_or(At::Any, At::Index);
    let top = if family == Stack { At::Last } else { At::Index(0) };
    match (family, name, shape) {
        (_, "<init>" | "clear" | "removeAllElements", "") | (Builder, "<init>", "T") => Clear,
        (List | Map | Builder, "<init>", "I") => Clear,
        (Builder, "setLength", "I") if index(0) == At::Index(0) => Clear,
        (Builder, "append", "T" | "I" | "P") | (Builder, "insert", "IT" | "II" | "IP") => Update(At::Any),
        (Builder, "setLength" | "setCharAt" | "delete" | "deleteCharAt" | "reverse", _) => Update(At::Any),
        (Builder, "toString" | "length" | "isEmpty" | "charAt" | "substring" | "indexOf", _) => Read(At::Any),
        (Builder, ..) => GiveAway,
        (_, "size" | "isEmpty" | "empty", "") => Count,
        (Map, ..) => match (name, shape, known(0)) {
            ("keySet" | "values" | "entrySet", "", _) => View,
            ("get" | "containsKey", "L" | "T", Known::Text(key)) => Read(At::Name(key)),
            ("getOrDefault", "LL", Known::Text(key)) => Read(At::Name(key)),
            ("put", "LL" | "TL", Known::Text(key)) => Replace(At::Name(key)),
            ("putIfAbsent", "LL", Known::Text(key)) => Update(At::Name(key)),
            ("remove", "L", Known::Text(key)) => Remove(At::Name(key)),
            _ => GiveAway,
        },
        (_, "add" | "addLast" | "addElement" | "offer" | "offerLast", "L") | (Stack, "push", "L") => {
            Insert(At::Last)
        }
        (_, "addFirst" | "offerFirst" | "push", "L") => Insert(At::Index(0)),
        (_, "add", "IL") => Insert(index(0)),
        (_, "insertElementAt", "LI") => Insert(index(1)),
        (_, "set", "IL") => Replace(index(0)),
        (_, "setElementAt", "LI") => Replace(index(1)),
        (_, "get" | "elementAt", "I") => Read(index(0)),
        (_, "getFirst" | "firstElement" | "peekFirst" | "element", "") => Read(At::Index(0)),
        (_, "getLast" | "lastElement" | "peekLast", "") => Read(At::Last),
        (_, "peek", "") => Read(top),
        (_, "remove" | "removeElementAt", "I") => Remove(index(0)),
        (_, "remove" | "removeFirst" | "poll" | "pollFirst", "") => Remove(At::Index(0)),
        (_, "removeLast" | "pollLast", "") => Remove(At::Last),
        (_, "pop", "") => Remove(top),
        (_, "iterator", "") | (_, "subList", "II") => View,
        _ => GiveAway,
    }
}

/// What is known of an object that has not been given away.
#[derive(Clone, Default, PartialEq)]
struct State {
    /// The changes that may still show, each with the key that it is confined to.
    changes: BTreeMap<Point, Option<StrId>>,
    /// The call that put each element where it is, if that is the same in every run.
    layout: Option<Vec<Point>>,
}

impl State {
    fn join(a: Option<&State>, b: Option<&State>) -> Option<State> {
        let (a, b) = a.zip(b)?;
        let changes = a.changes.iter().chain(&b.changes).map(|(&point, &key)| (point, key)).collect();
        Some(State { changes, layout: a.layout.clone().filter(|_| a.layout == b.layout) })
    }

    /// Where the entry is among `places`. None if that is not known, and out of range if it is not there.
    fn position(at: At, places: usize) -> Option<usize> {
        match at {
            At::Index(index) => Some(index.try_into().unwrap_or(usize::MAX)),
            At::Last => Some(places.wrapping_sub(1)),
            At::Name(_) | At::Any => None,
        }
    }

    /// The changes that decide what the action gives or throws.
    fn seen_by(&self, action: Action) -> Vec<Point> {
        use Action::*;
        match (action, &self.layout) {
            (Clear, _) | (Count | Insert(_), Some(_)) => Vec::new(),
            (Read(at) | Replace(at) | Remove(at), Some(layout))
                if let Some(index) = State::position(at, layout.len()) =>
            {
                layout.get(index).copied().into_iter().collect()
            }
            (
                Read(At::Name(key)) | Replace(At::Name(key)) | Update(At::Name(key)) | Remove(At::Name(key)),
                _,
            ) => {
                let changes = self.changes.iter().filter(|(_, other)| other.is_none_or(|other| other == key));
                changes.map(|(&point, _)| point).collect()
            }
            _ => self.changes.keys().copied().collect(),
        }
    }

    fn after(state: Option<State>, point: Point, action: Action) -> Option<State> {
        use Action::*;
        let (mut state, at) = match action {
            Make => return Some(State::default()),
            GiveAway => return None,
            Read(_) | Count | View => return state,
            Clear => {
                return state.map(|_| State { changes: [(point, None)].into(), layout: Some(Vec::new()) });
            }
            Insert(at) | Replace(at) | Update(at) | Remove(at) => (state?, at),
        };
        let key = if let At::Name(key) = at { Some(key) } else { None };
        state.changes.retain(|_, other| key.is_none() || *other != key || action == Update(at));
        state.changes.insert(point, key);
        state.layout = state.layout.take().and_then(|mut layout| {
            let places = layout.len() + usize::from(action == Insert(at));
            match (action, State::position(at, places)?) {
                (_, index) if index >= places => {}
                (Insert(_), index) => layout.insert(index, point),
                (Remove(_), index) => _ = layout.remove(index),
                (_, index) => layout[index] = point,
            }
            Some(layout)
        });
        Some(state)
    }
}

/// A listed call on an object that has not been given away.
struct Ordered {
    seen: Vec<Point>,
    action: Action,
}

#[derive(Default)]
pub(super) struct Order {
    families: Vec<(TypeId, Family)>,
    /// By the address of a body, which lives as long as its procedures.
    calls: HashMap<*const Body, HashMap<Point, Ordered>>,
}

impl Order {
    pub fn new(program: &Program) -> Self {
        let find = |&(class, family)| Some((program.symbols.find_type(class)?, family));
        let families = CLASSES.iter().filter_map(find).filter(|&(ty, _)| program.class_of(ty).is_none());
        Order { families: families.collect(), calls: HashMap::new() }
    }
}

/// One object, and all that its method does with it.
struct Followed {
    family: Family,
    ty: TypeId,
    uses: BTreeMap<Point, Action>,
    /// The blocks where it may become the value of a phi, and so gets a name that is not followed.
    merges: Vec<Block>,
}

impl Followed {
    fn action(
        &self,
        binding: &Binding,
        program: &Program,
        body: &Body,
        point: Point,
        method: MethodRef,
    ) -> Action {
        let (symbols, name) = (&program.symbols, program.symbols.method(method));
        let letters = symbols.proto(name.proto).parameters.iter().map(|&ty| match symbols.descriptor(ty) {
            "Ljava/lang/Object;" => 'L',
            "Ljava/lang/String;" => 'T',
            "I" => 'I',
            _ if symbols.is_reference(ty) => '?',
            _ => 'P',
        });
        let known = |index: usize| {
            body.operands(point).get(index + 1).map_or(Known::Varying, |given| body.known(given.value))
        };
        let shape: String = letters.collect();
        // For a negative position, a `Vector` throws an exception that tells its capacity.
        let tells_capacity =
            matches!(symbols.descriptor(self.ty), "Ljava/util/Vector;" | "Ljava/util/Stack;")
                && symbols.string(name.name) != "<init>"
                && shape
                    .find('I')
                    .is_some_and(|index| known(index).integer().is_none_or(|position| position < 0));
        match binding.library_call(method, true).or(binding.library_call(method, false)) {
            None if !tells_capacity => action(self.family, symbols.string(name.name), &shape, known),
            _ => Action::GiveAway,
        }
    }

    /// Most builders are filled, read once and dropped.
    fn is_worth_following(&self) -> bool {
        let mut later = self.uses.values().skip(2).rev().skip(1);
        self.uses.len() <= MOST_FOLLOWED
            && (self.family != Family::Builder
                || later.any(|action| matches!(action, Action::Read(_) | Action::Clear)))
    }

    fn order(&self, body: &Body, code: &Code, made: Point) -> HashMap<Point, Ordered> {
        let mut calls = HashMap::new();
        let mut entering = BTreeMap::from([(body.block_of(made), None)]);
        let mut pending = vec![body.block_of(made)];
        while let Some(block) = pending.pop() {
            let before: Option<State> = entering[&block].clone();
            let mut state = before.clone();
            for (&point, &action) in self.uses.range(body.points(block)) {
                calls.remove(&point);
                if let Some(state) = state
                    .as_ref()
                    .filter(|_| !matches!(action, Action::Make | Action::View | Action::GiveAway))
                {
                    calls.insert(point, Ordered { seen: state.seen_by(action), action });
                }
                state = State::after(state, point, action);
            }
            // A call that throws may or may not have made its change.
            let thrown = State::join(before.as_ref(), state.as_ref());
            let normal = body.successors(code, block).into_iter().map(|next| (next, &state));
            for (next, state) in
                normal.chain(body.handlers(code, block).into_iter().map(|next| (next, &thrown)))
            {
                let state = state.as_ref().filter(|_| !self.merges.contains(&next));
                let joined =
                    entering.get(&next).map_or(state.cloned(), |known| State::join(known.as_ref(), state));
                if entering.insert(next, joined.clone()) != Some(joined) {
                    pending.push(next);
                }
            }
        }
        calls
    }
}

impl Outside<'_, '_> {
    /// The objects that the method makes, by the point of their `new`.
    fn followed(&self, body: &Body, code: &Code) -> BTreeMap<Point, Followed> {
        let (program, op) = (self.program, |point: Point| code.instructions[point as usize].op);
        let mut objects = BTreeMap::new();
        for point in body.feasible_points() {
            if let Op::New { ty, .. } = op(point)
                && let Some(&(_, family)) = self.order.families.iter().find(|listed| listed.0 == ty)
                && objects.len() < MOST_FOLLOWED
            {
                objects.insert(
                    point,
                    Followed { family, ty, uses: [(point, Action::Make)].into(), merges: Vec::new() },
                );
            }
        }
        if objects.is_empty() {
            return objects;
        }
        let receives = |point| match op(point) {
            Op::Invoke { kind, method, .. } if kind != InvokeKind::Static => Some(method),
            _ => None,
        };
        // By value: the object that it is, or with true a view of. A result comes after those that it is made from.
        let mut names: Vec<Option<(Point, bool)>> = vec![None; body.values().len()];
        for (id, value) in body.values() {
            let Value::Result(point) = *value else { continue };
            let first = body.operands(point).first().and_then(|first| names[first.value.index()]);
            names[id.index()] = match (op(point), first, receives(point)) {
                (Op::New { .. }, ..) => objects.contains_key(&point).then_some((point, false)),
                (Op::Move { .. } | Op::MoveResult { .. } | Op::CheckCast { .. }, ..) => first,
                (_, Some((made, false)), Some(method)) => {
                    let (object, symbols) = (&objects[&made], &program.symbols);
                    let result = symbols.proto(symbols.method(method).proto).result;
                    match object.action(self.binding, program, body, point, method) {
                        Action::View => Some((made, true)),
                        // A builder returns itself, under any of its types.
                        Action::Update(At::Any) if symbols.is_reference(result) => first,
                        _ => first.filter(|_| result == object.ty),
                    }
                }
                _ => None,
            };
        }
        for point in body.feasible_points() {
            for (index, operand) in body.operands(point).iter().enumerate() {
                let Some((made, is_view)) = names[operand.value.index()] else { continue };
                let Some(object) = objects.get_mut(&made) else { continue };
                let action = match (op(point), receives(point)) {
                    (Op::Move { .. } | Op::MoveResult { .. } | Op::CheckCast { .. } | Op::If { .. }, _) => {
                        continue;
                    }
                    (_, Some(method)) if index == 0 && !is_view => {
                        object.action(self.binding, program, body, point, method)
                    }
                    _ => Action::GiveAway,
                };
                object.uses.insert(point, action);
            }
        }
        for (_, value) in body.values() {
            let Value::Phi { block, inputs, .. } = value else { continue };
            for (made, _) in body.phi_inputs(inputs).iter().filter_map(|phi| names[phi.input.value.index()]) {
                objects.entry(made).and_modify(|object| object.merges.push(*block));
            }
        }
        objects
    }

    fn ordered(&self, call: CallId) -> Option<&Ordered> {
        let (procedure, point) = self.place_of(call);
        self.order.calls.get(&Arc::as_ptr(&self.copy_of(procedure).body))?.get(&point)
    }

    /// Finds the order in the call's method once.
    pub(super) fn find_order(&mut self, call: CallId) {
        let copy = self.copy_of(self.place_of(call).0);
        let body = Arc::as_ptr(&copy.body);
        if self.setting.strong_updates
            && self.call(call).receivers.is_some()
            && !self.order.calls.contains_key(&body)
        {
            let (code, mut calls) = (self.heap.bodies.code(copy.id), HashMap::new());
            for (made, object) in self.followed(&copy.body, code) {
                if object.is_worth_following() {
                    calls.extend(object.order(&copy.body, code, made));
                }
            }
            self.order.calls.insert(body, calls);
        }
    }

    /// Gives a change its own part, which has its operands and nothing that was there before.
    pub(super) fn record_change(&mut self, call: CallId) {
        let (Some(objects), Some(&Ordered { action, .. })) = (self.call(call).receivers, self.ordered(call))
        else {
            return;
        };
        if matches!(action, Action::Read(_) | Action::Count) {
            return;
        }
        let part = Part::Contents(Some(Key::Call(self.place_of(call).1)));
        for kept in self.call(call).arguments.clone() {
            self.heap.for_each(objects, Rule::Store(part, kept));
        }
        let mut writes: SmallVec<[Touch; 1]> = smallvec![Touch { objects, part }];
        // What is appended to a builder does not decide that the builder comes back.
        let whole = self.effects(call);
        if action == Action::Update(At::Any)
            && whole.throws.is_empty()
            && !whole.detached
            && !whole.uses_state
        {
            writes.append(&mut whole.writes);
            (whole.reads, whole.unused) = (SmallVec::new(), !1);
        }
        self.add_step(call).writes = writes;
    }

    /// What a read of the call's receiver sees, if the order is known. The keys of a map have a part of their own.
    pub(super) fn seen_in_order(&self, call: CallId, touch: Touch) -> Option<SmallVec<[Touch; 2]>> {
        let Part::Contents(key) = touch.part else { return None };
        let ordered = self.ordered(call).filter(|_| Some(touch.objects) == self.call(call).receivers)?;
        let parts = ordered.seen.iter().map(|&point| Part::Contents(Some(Key::Call(point))));
        (!matches!(key, Some(Key::Shape | Key::Names)))
            .then(|| parts.map(|part| Touch { part, ..touch }).collect())
    }
}
