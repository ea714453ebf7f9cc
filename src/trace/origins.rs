//! The constants and the allocations that a value is seen to come from, for keys and for the policy's conditions.

use std::rc::Rc;

use hashbrown::HashSet;
use smallvec::{SmallVec, smallvec};

use super::Site;
use super::frames::{Frame, Frames, View, is_copy};
use super::graph::callee;
use super::shapes::Kind;
use crate::facts::body::{Known, Value, ValueId};
use crate::policy::{Constants, Model, Root};
use crate::program::{Constant, Op, Point, StrId, TypeId};

/// The most values that are looked at, and the most callers or stores that one leads to.
pub const MOST_VALUES: usize = 200;
const MOST_WAYS: usize = 16;

/// In a condition, an address that another app has sent.
const FOREIGN: &str = "@foreign";

#[derive(Default)]
pub struct Origins {
    pub texts: Vec<StrId>,
    pub classes: Vec<TypeId>,
    /// The loads of the library's static fields.
    statics: Vec<Op>,
    /// The allocations and the calls on the way.
    made: Vec<(Frame, Point)>,
    /// It may also come from somewhere else.
    pub is_open: bool,
}

/// The marks that the models give to an object, and the class that it was pointed at when it got them.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Marks<'p> {
    names: Vec<&'p str>,
    pub class: Option<TypeId>,
}

/// A value, and the call through which its method was entered.
pub type Item = (Frame, ValueId, Option<(Frame, Point)>);

impl<'p> Frames<'p, '_> {
    /// With `derived`, also those of what the library computed it from.
    pub fn origins(&self, view: &View, value: ValueId, derived: bool) -> Rc<Origins> {
        self.origins.get((view.frame, value, derived), || {
            let (mut origins, mut seen) = (Origins::default(), HashSet::new());
            let mut pending = std::collections::VecDeque::from([(view.frame, value, None)]);
            while let Some(item) = pending.pop_front() {
                if seen.len() == MOST_VALUES {
                    origins.is_open = true;
                } else if seen.insert(item) {
                    pending.extend(self.before(item, derived, &mut origins));
                }
            }
            Rc::new(origins)
        })
    }

    /// The values that this one comes from. Its constants are added to `origins`.
    pub fn before(&self, (frame, value, caller): Item, derived: bool, origins: &mut Origins) -> Vec<Item> {
        let view = self.view(frame);
        let here = |value| (frame, value, caller);
        let mut at_sites = |sites: &[Site], operand: &dyn Fn(&View, Point) -> ValueId| {
            origins.is_open |= sites.len() > MOST_WAYS;
            let sites = sites.iter().filter(|_| sites.len() <= MOST_WAYS);
            let frames = sites
                .flat_map(|&site| self.frames_at(site).into_iter().map(move |frame| (frame, site.point)));
            frames
                .map(|(frame, point)| (frame, operand(&self.view(frame), point), None))
                .collect::<Vec<Item>>()
        };
        let point = match (view.body.value(value), caller) {
            (&Value::Parameter { index, .. }, Some((outer, point))) => {
                return vec![(outer, self.view(outer).operand(point, index.into()), None)];
            }
            (&Value::Parameter { index, .. }, None) => {
                let callers = self.callers(frame.method);
                let mut items = at_sites(&callers.sites, &|view, point| view.operand(point, index.into()));
                // Of the calls of a merged constructor, only those that give this tag.
                if frame.tag.is_some() && items.len() == callers.sites.len() {
                    let mut tags = callers
                        .sites
                        .iter()
                        .map(|site| self.constructed_tag(&self.whole(site.method), site.point));
                    items.retain(|_| tags.next().flatten().is_none_or(|tag| Some(tag) == frame.tag));
                }
                origins.is_open |= callers.has_others || callers.sites.is_empty();
                return items;
            }
            (&Value::Result(point), _) => point,
            _ => return view.inputs(value).into_iter().map(here).collect(),
        };
        let operands = |point| view.body.operands(point).iter().map(|operand| here(operand.value));
        match view.op(point) {
            op if is_copy(op) => return operands(point).collect(),
            Op::Const { .. } => {}
            Op::ConstString { string, .. } => origins.texts.push(string),
            Op::ConstClass { ty, .. } => origins.classes.push(ty),
            op @ (Op::InstanceGet { field, .. } | Op::StaticGet { field, .. }) => {
                match self.graph.field(field) {
                    Some(field) => {
                        let stored =
                            |view: &View, point| view.operand(point, view.body.operands(point).len() - 1);
                        let items = at_sites(self.graph.stores.of(field.0), &stored);
                        if let Some(Constant::String(text)) = self.program.fields[field.index()].initial {
                            origins.texts.push(text);
                        }
                        return items;
                    }
                    None => origins.statics.push(op),
                }
            }
            Op::New { .. } => {
                origins.made.push((frame, point));
                let uses = view.reads(value).into_iter().filter(|&(_, index)| derived && index == 0);
                return uses.flat_map(|(point, _)| operands(point).skip(1)).collect();
            }
            Op::Invoke { .. } | Op::InvokeCustom { .. } => {
                let targets = self.targets(&view, point, self.kind_of(&view, view.operand(point, 0)));
                if targets.library && self.returns_receiver(&view, point) && !derived {
                    return vec![here(view.operand(point, 0))];
                }
                origins.made.push((frame, point));
                origins.is_open |= targets.library || targets.methods.len() > 2;
                if targets.library {
                    // What a provider or a store answers is not made of the question.
                    let computes = self
                        .model(&view, point)
                        .is_none_or(|model| model.key.is_none() || model.per_key.is_some());
                    return operands(point).filter(|_| derived && computes).collect();
                }
                let has_code = |method: &&crate::program::MethodId| {
                    self.graph.reached[method.index()] && targets.methods.len() <= 2
                };
                let callees = targets.methods.iter().filter(has_code).map(|&method| self.whole(method));
                let returned = |callee: Rc<View>| {
                    Vec::from_iter(
                        callee.returned().map(|(_, value)| (callee.frame, value, Some((frame, point)))),
                    )
                };
                return callees.flat_map(returned).collect();
            }
            _ => origins.is_open = true,
        }
        Vec::new()
    }

    fn model(&self, view: &View, point: Point) -> Option<&'p Model> {
        let (_, method) = callee(self.program, view.op(point))?;
        self.binding.model(self.program.symbols.method(method).class, method)
    }

    fn returns_receiver(&self, view: &View, point: Point) -> bool {
        let mut moves = self.model(view, point).into_iter().flat_map(|model| &model.moves);
        moves.any(|moved| {
            moved.from.root == Root::Receiver && moved.from.depth == 0 && moved.to.root == Root::Result
        })
    }

    /// The one string that the value can be.
    pub fn only_text(&self, view: &View, value: ValueId) -> Option<StrId> {
        if let Known::Text(text) = view.body.known(value) {
            return Some(text);
        }
        let origins = self.origins(view, value, false);
        let first = *origins.texts.first()?;
        (!origins.is_open && origins.texts.iter().all(|&text| text == first)).then_some(first)
    }

    /// A number that is a constant, or a static field with one, as the id of a resource is.
    pub fn constant(&self, view: &View, value: ValueId) -> Option<i32> {
        view.integer(value).or_else(|| {
            let Op::StaticGet { field, .. } = view.op(view.definition(value)?) else { return None };
            let Some(Constant::Integer(number)) =
                self.program.fields[self.graph.field(field)?.index()].initial
            else {
                return None;
            };
            Some(number as i32)
        })
    }

    pub fn comes_from(&self, view: &View, value: ValueId, constants: &Constants) -> bool {
        let origins = self.origins(view, value, true);
        let calls = || {
            origins.made.iter().filter_map(|&(frame, point)| callee(self.program, self.view(frame).op(point)))
        };
        let names = Vec::from_iter(calls().map(|(_, method)| self.program.symbols.method_text(method)));
        let is_picked = names.iter().any(|name| name.starts_with("Landroid/content/Intent;->getData("))
            && constants.include(FOREIGN);
        is_picked && self.asks_for(view, constants)
            || names.iter().filter_map(|name| name.split('(').next()).any(|name| constants.include(name))
            || origins.texts.iter().any(|&text| constants.include(self.program.symbols.string(text)))
            || origins
                .statics
                .iter()
                .flat_map(|&op| self.binding.constants_loaded(op))
                .any(|text| constants.include(&text))
    }

    /// Whether the class of a method names one of the providers, as it does to have the user pick from it.
    fn asks_for(&self, view: &View, constants: &Constants) -> bool {
        let methods = &self.program.classes[self.class_of(view.frame.method).index()].methods;
        let code = self.program.methods[methods.start as usize..methods.end as usize]
            .iter()
            .flat_map(|method| &method.code);
        let mut texts =
            code.flat_map(|code| &code.instructions).flat_map(|each| self.binding.constants_loaded(each.op));
        let is_contact = |text: &str| {
            text.starts_with("vnd.android.cursor.")
                && ["contact", "phone", "email"].iter().any(|word| text.contains(word))
        };
        texts.any(|text| constants.include(if is_contact(&text) { "content://contacts" } else { &text }))
    }

    /// For each object that the value is seen to be, whether it has the mark. One from elsewhere has none.
    pub fn marked(
        &self,
        view: &View,
        value: ValueId,
        exact: Option<Kind>,
        mark: &str,
    ) -> SmallVec<[bool; 4]> {
        let has = |kind: Kind| self.marks.borrow()[usize::from(kind.marks)].names.contains(&mark);
        if let Some(kind) = exact {
            return smallvec![has(kind)];
        }
        let origins = self.origins(view, value, false);
        let mut found = SmallVec::new();
        for &(frame, point) in &origins.made {
            let view = self.view(frame);
            if let Op::New { ty, .. } = view.op(point) {
                found.push(has(self.with_marks(&view, point, Kind::of(ty))));
            } else {
                let mut ids = view
                    .body
                    .operands(point)
                    .iter()
                    .filter_map(|operand| self.constant(&view, operand.value));
                found.extend(ids.any(|id| self.known.is_marked_view(id, mark)).then_some(true));
            }
        }
        found.extend(found.is_empty().then_some(false));
        found
    }

    /// `kind`, with the marks that the calls in the method give to the object that it makes at `point`.
    pub fn with_marks(&self, view: &View, point: Point, kind: Kind) -> Kind {
        if self.program.class_of(kind.ty).is_some() {
            return kind;
        }
        let (mut marks, mut lost, mut pending) =
            (Marks::default(), Vec::new(), vec![view.body.result(point)]);
        while let Some(value) = pending.pop() {
            for (point, _) in view.reads(value).into_iter().filter(|&(_, index)| index == 0) {
                pending.extend(self.returns_receiver(view, point).then(|| view.body.result(point)));
                let markings = self.model(view, point).into_iter().flat_map(|model| &model.marks);
                for marking in markings.filter(|marking| marking.place.root == Root::Receiver) {
                    if !marking.removes {
                        marks.names.push(&marking.name);
                        let operands = view.body.operands(point).iter().skip(1);
                        let classes =
                            Vec::from_iter(operands.flat_map(|operand| {
                                self.origins(view, operand.value, false).classes.clone()
                            }));
                        marks.class = if let [only] = classes[..] { Some(only) } else { None };
                    } else if self.returns_receiver(view, point) {
                        lost.push(marking.name.as_str());
                    }
                }
            }
        }
        marks.names.retain(|name| !lost.contains(name));
        let mut all = self.marks.borrow_mut();
        let index = all.iter().position(|other| *other == marks).unwrap_or(all.len());
        let is_new = index == all.len();
        all.extend(is_new.then_some(marks));
        Kind { marks: u16::try_from(index).unwrap_or(0), ..kind }
    }
}
