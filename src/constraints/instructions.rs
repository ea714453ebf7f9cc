//! The rules for instructions that assign a register or touch the heap.

use smallvec::smallvec;

use super::cells::Vars;
use super::control::Outcome;
use super::method::Typer;
use super::{Bound, Limit, Rule, Var};
use crate::facts::Raise;
use crate::facts::heap::{Key, Part, Touch};
use crate::policy::Reach;
use crate::program::{FieldRef, Op, Point};

impl Typer<'_, '_> {
    /// Applies the rule for the normal outcome of one instruction.
    pub fn instruction(&mut self, point: Point, raises: &[Raise], outcome: &mut Outcome) {
        let op = self.op(point);
        let site = self.copy.site_at(point).map(|site| &self.out.facts.heap.sites[site.index()]);
        if let Some(site) = site {
            self.initialize(site, outcome);
            // If that fails, the register keeps its old value.
            self.out.flow(outcome.initializer, self.result(point), point, Rule::Exception);
        }
        match op {
            // The first use of a literal interns it.
            Op::ConstString { .. } if let Some(literals) = self.out.facts.heap.literals => {
                let cells = self.out.written(Touch::contents(literals));
                self.out.write(
                    self.spot(point),
                    &[self.se(point)],
                    self.layout.context,
                    &cells,
                    Rule::Library,
                );
                self.assign(point, Rule::Const);
            }
            Op::Const { .. }
            | Op::ConstString { .. }
            | Op::ConstClass { .. }
            | Op::ConstMethodHandle { .. }
            | Op::ConstMethodType { .. } => self.assign(point, Rule::Const),
            Op::Move { .. } => self.assign(point, Rule::Move),
            Op::MoveResult { .. } => self.assign(point, Rule::MoveResult),
            Op::MoveException { .. } => self.assign(point, Rule::MoveException),
            Op::Unary { .. } => self.assign(point, Rule::Unop),
            Op::Binary { .. } => self.assign(point, Rule::Binop),
            Op::InstanceOf { .. } => self.assign(point, Rule::InstanceOf),
            Op::New { .. } => self.assign(point, Rule::New),
            Op::NewArray { .. } => self.assign(point, Rule::NewArray),
            Op::ArrayLength { .. } => self.assign(point, Rule::ArrayLength),
            Op::FilledNewArray { .. } => self.filled_new_array(point),
            Op::ArrayGet { .. } => self.load(point, None, Rule::Aget),
            Op::InstanceGet { field, .. } => self.load(point, Some(field), Rule::Iget),
            Op::StaticGet { field, .. } => self.load(point, Some(field), Rule::Sget),
            Op::ArrayPut { .. } => self.store(point, None, outcome, Rule::Aput),
            Op::FillArrayData { .. } => self.store(point, None, outcome, Rule::FillArrayData),
            Op::InstancePut { field, .. } => self.store(point, Some(field), outcome, Rule::Iput),
            Op::StaticPut { field, .. } => self.store(point, Some(field), outcome, Rule::Sput),
            Op::MonitorEnter { .. } => self.enter_monitor(point),
            Op::Return { .. } => self.return_value(point),
            Op::Invoke { .. } | Op::InvokePolymorphic { .. } | Op::InvokeCustom { .. } => {
                site.into_iter().for_each(|site| self.invoke(site, raises, outcome));
            }
            // These only guard regions. A `return-void` shows no more than that nothing was thrown.
            Op::Nop
            | Op::ReturnVoid
            | Op::MonitorExit { .. }
            | Op::CheckCast { .. }
            | Op::Throw { .. }
            | Op::Goto { .. }
            | Op::Switch { .. }
            | Op::If { .. } => {}
        }
    }

    /// `rt ⊕ {r ↦ se(i) ⊔ the operands}`.
    fn assign(&mut self, point: Point, rule: Rule) {
        let result = self.result(point);
        self.out.flow_all(&self.operands(point), result, point, rule);
        self.out.flow(self.se(point), result, point, rule);
    }

    /// The library can tell which monitors are held. A method leaves its own, so this is no effect on its caller.
    fn enter_monitor(&mut self, point: Point) {
        if let Some(monitors) = self.out.facts.heap.monitors {
            let cells = self.out.written(Touch { objects: monitors, part: Part::Contents(None) });
            self.out.write(
                self.spot(point),
                &[self.se(point), self.operands(point)[0]],
                Var::BOTTOM,
                &cells,
                Rule::Library,
            );
        }
    }

    /// The array is new, so filling it is no effect on the heap.
    fn filled_new_array(&mut self, point: Point) {
        let rule = Rule::FilledNewArray;
        self.out.flow(self.se(point), self.result(point), point, rule);
        let objects = self.copy.objects_of(self.body.result(point));
        for (index, element) in self.operands(point).into_iter().enumerate() {
            let cells =
                self.out.written(Touch { objects, part: Part::Contents(Some(Key::Index(index as i32))) });
            self.out.write(self.spot(point), &[element], Var::BOTTOM, &cells, rule);
        }
    }

    fn touched(&self, point: Point) -> Option<Touch> {
        self.copy.touched(self.out.facts.program, self.op(point), point)
    }

    /// `rt ⊕ {r ↦ se(i) ⊔ the object ⊔ the index ⊔ ft(f) or k_c}`.
    fn load(&mut self, point: Point, field: Option<FieldRef>, rule: Rule) {
        self.assign(point, rule);
        let Some(touch) = self.touched(point) else { return };
        let mut cells = self.out.loaded(self.spot(point), touch, self.result(point), rule);
        if let Some(field) = field {
            if !matches!(touch.part, Part::Field(_)) {
                cells.extend(self.out.policy_reads(field));
            }
            self.declare_held(point, field, self.copy.objects_of(self.body.result(point)), rule);
        }
        self.out.flow_all(&cells, self.result(point), point, rule);
    }

    /// `se(i) ⊔ k_h ⊔ the object ⊔ the index ⊔ the value ≤ ft(f) or k_c`.
    fn store(&mut self, point: Point, field: Option<FieldRef>, outcome: &Outcome, rule: Rule) {
        let Some(touch) = self.touched(point) else { return };
        let mut cells = self.out.stored(self.spot(point), touch);
        let entries = field.and_then(|field| self.out.facts.binding.field(field));
        let se = if entries.is_some() { self.shown_se(point) } else { self.se(point) };
        let mut terms: Vars = smallvec![se, outcome.initializer];
        terms.extend(self.operands(point));
        if let Some((field, entries)) = field.zip(entries) {
            if !matches!(touch.part, Part::Field(_)) {
                cells.extend(self.out.policy_writes(field));
            }
            let objects = self.copy.operand_objects(point, self.body.operands(point).len() - 1);
            self.declare_held(point, field, objects, rule);
            for sink in &entries.sinks {
                let reachable = self.out.read(Touch { objects, part: Part::Reachable(Reach::Fields) });
                let var = self.out.join(self.spot(point), &reachable, rule);
                self.out
                    .bound(Bound { rule, ..Bound::of_sink(var, self.spot(point), sink.level, &sink.origin) });
            }
        }
        self.out.write(self.spot(point), &terms, self.layout.context, &cells, rule);
    }

    /// Holds the objects that go in or out of a declared field to its level.
    fn declare_held(
        &mut self,
        point: Point,
        field: FieldRef,
        objects: crate::facts::heap::SetId,
        rule: Rule,
    ) {
        let Some(declared) =
            self.out.facts.binding.field(field).and_then(|entries| entries.declared.as_ref())
        else {
            return;
        };
        let mut contents = self.declare(point, objects, &declared.level, &declared.origin);
        contents.retain(|&mut cell| self.out.cells.bounded.insert((cell, field)));
        if !contents.is_empty() {
            let (spot, level) = (self.spot(point), declared.level.level);
            let var = self.out.join(spot, &contents, rule);
            self.out.bound(Bound {
                var,
                level,
                implicit: level,
                spot: Some(spot),
                rule,
                limit: Limit::Field(field),
                origin: &declared.origin,
            });
        }
    }
}
