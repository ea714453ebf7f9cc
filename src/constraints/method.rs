//! The variables of one method, and the rules for its start, its joins and its returns.

use smallvec::smallvec;

use super::builder::Builder;
use super::cells::Vars;
use super::contracts::{Call, operands_at};
use super::{Bound, Control, Layout, Limit, Remark, Rule, Seed, Spot, Term, Var};
use crate::cfg::Tag;
use crate::facts::body::{Arrival, Block, Body, Known, Value, ValueId, Written, written};
use crate::facts::heap::{MethodCopy, Part, Procedure, ProcedureId, SetId, Touch};
use crate::facts::types::has_receiver;
use crate::policy::declared_levels;
use crate::policy::{Extended, Origin, Port, Reach};
use crate::program::{Code, Op, Point};

/// Applies the rules to one procedure.
pub(super) struct Typer<'a, 'p> {
    pub out: &'a mut Builder<'p>,
    pub id: ProcedureId,
    pub procedure: &'p Procedure<'p>,
    pub copy: &'p MethodCopy,
    pub body: &'p Body,
    pub code: &'p Code,
    pub control: &'a Control,
    pub layout: Layout,
}

pub(super) fn generate(out: &mut Builder, id: ProcedureId, control: &Control) {
    let (copy, code) = out.facts.method(id);
    let (procedure, layout) = (&out.facts.heap.procedures[id.index()], out.layout(id));
    let mut typer = Typer { out, id, procedure, copy, body: &copy.body, code, control, layout };
    if let Err(failure) = &control.soap {
        let spot = typer.spot(failure.points.first().map_or(0, |&block| copy.body.last_point(block)));
        typer.out.remarks.push((spot, Remark::Soap(failure.clone())));
    }
    typer.name_environments();
    typer.name_values();
    typer.start();
    typer.initialize_for_outside_caller();
    typer.joins();
    let mut dependences = control.regions.dependences();
    for node in 0..control.regions.nodes() as u32 {
        let own = dependences.split_off(..dependences.partition_point(|dependence| dependence.from == node));
        if let Some(Some(raises)) = control.live.get(node as usize) {
            typer.block(node, raises, own.unwrap_or_default());
        } else {
            typer.pass_environment(node, super::Flow::NOWHERE, own.unwrap_or_default());
        }
    }
    typer.layout.se.truncate(copy.body.block_count());
    out.layouts[id.index()] = Some(typer.layout);
}

impl<'p> Typer<'_, 'p> {
    pub fn spot(&self, point: Point) -> Spot {
        Spot { procedure: self.id, point }
    }

    pub fn op(&self, point: Point) -> Op {
        self.code.instructions[point as usize].op
    }

    pub fn variable(&mut self, term: Term) -> Var {
        self.out.variable(Some(self.id), term)
    }

    pub fn se(&self, point: Point) -> Var {
        self.layout.se[self.body.block_of(point) as usize]
    }

    /// `se`, as a variable even where it is the lowest level, so that a failing constraint shows it.
    pub fn shown_se(&mut self, point: Point) -> Var {
        match self.se(point) {
            Var::BOTTOM => self.variable(Term::Se(point)),
            se => se,
        }
    }

    pub fn level(&self, value: ValueId) -> Var {
        self.layout.values[value.index()]
    }

    pub fn operands(&self, point: Point) -> Vars {
        self.body.operands(point).iter().map(|operand| self.level(operand.value)).collect()
    }

    pub fn result(&self, point: Point) -> Var {
        self.level(self.body.result(point))
    }

    /// A block in no region has the lowest `se`, and needs no variable.
    fn name_environments(&mut self) {
        self.layout.se = vec![Var::BOTTOM; self.control.regions.nodes()];
        for dependence in self.control.regions.dependences() {
            let to = dependence.to;
            if self.layout.se[to as usize] == Var::BOTTOM {
                let is_block = (to as usize) < self.body.block_count();
                let term = if is_block { Term::Se(self.body.points(to).start) } else { Term::Join };
                self.layout.se[to as usize] = self.variable(term);
            }
        }
    }

    fn is_live(&self, block: Block) -> bool {
        self.control.live[block as usize].is_some()
    }

    fn name_values(&mut self) {
        let body = self.body;
        self.layout.values = vec![Var::BOTTOM; body.values().len()];
        for (id, value) in body.values() {
            self.layout.values[id.index()] = match *value {
                Value::Parameter { index, .. } => {
                    self.layout.parameters().nth(index.into()).unwrap_or(Var::BOTTOM)
                }
                Value::Phi { block, register, ref inputs } if self.is_live(block) && !inputs.is_empty() => {
                    self.variable(Term::Register(register))
                }
                Value::Pair { point, .. } if self.is_live(body.block_of(point)) => self.variable(Term::Join),
                Value::Result(point) if self.is_live(body.block_of(point)) => self.name_result(point),
                _ => Var::BOTTOM,
            };
            if self.level(id) != Var::BOTTOM {
                self.mark_selection(id, value);
            }
        }
    }

    fn mark_selection(&mut self, id: ValueId, value: &Value) {
        let var = self.level(id);
        if self.out.variables[var.index()].selects || !self.out.selection.selects(self.id, id) {
            return;
        }
        // Where the cast is not made, the register may still be data.
        if let Value::Result(point) = *value
            && let Op::CheckCast { .. } = self.op(point)
        {
            self.layout.values[id.index()] = self.variable(self.out.variables[var.index()].term);
            self.out.flow(var, self.level(id), point, Rule::Move);
        }
        let var = self.level(id);
        self.out.variables[var.index()].selects = true;
    }

    fn name_result(&mut self, point: Point) -> Var {
        let op = self.op(point);
        match (op, written(op)) {
            // A cast checks its register, and does not assign it.
            (Op::CheckCast { .. }, _) => self.level(self.body.operands(point)[0].value),
            (Op::Const { .. } | Op::ConstString { .. }, _) if self.se(point) == Var::BOTTOM => Var::BOTTOM,
            (_, Written::Register { register, .. }) => self.variable(Term::Register(register)),
            _ if self.returns_nothing(op) => Var::BOTTOM,
            _ => self.variable(Term::Ret),
        }
    }

    fn returns_nothing(&self, op: Op) -> bool {
        let program = self.out.facts.program;
        let proto = crate::program::operands::call_proto(program, op);
        proto.is_some_and(|proto| program.symbols.descriptor(program.symbols.proto(proto).result) == "V")
    }

    /// `rt ⊑ RT(j)` for each edge that a run can take.
    fn joins(&mut self) {
        let body = self.body;
        for (id, value) in body.values() {
            let to = self.level(id);
            match *value {
                // The same constant on every path tells nothing of the path: it is as if assigned here.
                Value::Phi { block, .. } if body.known(id) != Known::Varying => {
                    self.out.flow(self.layout.se[block as usize], to, body.points(block).start, Rule::Join);
                }
                Value::Phi { block, ref inputs, .. } if to != Var::BOTTOM => {
                    let taken =
                        body.phi_inputs(inputs).iter().filter(|phi| self.is_taken(phi.arrival, block));
                    let mut from: Vars = taken.map(|phi| self.level(phi.input.value)).collect();
                    from.sort_unstable();
                    from.dedup();
                    self.out.flow_all(&from, to, body.points(block).start, Rule::Join);
                }
                Value::Pair { low, high, point, .. } => {
                    self.out.flow_all(&[self.level(low), self.level(high)], to, point, Rule::Join);
                }
                _ => {}
            }
        }
    }

    fn is_taken(&self, arrival: Arrival, to: Block) -> bool {
        match arrival {
            Arrival::Start => true,
            Arrival::After(from) => self.is_live(from),
            Arrival::ThrownFrom(from) => self
                .control
                .cfg
                .successors(from)
                .any(|(tag, target)| tag != Tag::Normal && target == Some(to)),
        }
    }

    /// `RT(1) = k_a`, the declared `k_h`, and sources on parameters.
    pub fn start(&mut self) {
        let spot = self.spot(0);
        let has_receiver = has_receiver(self.out.facts.program, self.copy.id);
        let parameters: Vars = self.layout.parameters().collect();
        if let Some(signature) = self.procedure.signature {
            let origin = &signature.origin;
            let seed = |var, level| Seed { var, level, spot: Some(spot), rule: Rule::Signature, origin };
            let declared = declared_levels(has_receiver, Some(signature));
            for (index, (&var, declared)) in parameters.iter().zip(declared).enumerate() {
                let Some(declared) = declared else { continue };
                self.out.seed(seed(var, declared.level));
                let contents = self.declare(0, self.procedure.parameters[index], declared, origin);
                // The caller of an entry point keeps its arguments, so what is put in them is an output.
                if self.procedure.is_root && !contents.is_empty() {
                    let (var, limit) =
                        (self.out.join(spot, &contents, Rule::Signature), Limit::Argument(index as u8));
                    self.out.bound(Bound {
                        var,
                        level: declared.level,
                        implicit: declared.level,
                        spot: Some(spot),
                        rule: Rule::Signature,
                        limit,
                        origin,
                    });
                }
            }
            signature.heap.into_iter().for_each(|level| self.out.seed(seed(self.layout.context, level)));
        }
        if let Some(entries) = self.procedure.entries.filter(|_| self.procedure.checks_its_calls) {
            let operands: Vec<_> =
                parameters.iter().copied().zip(self.procedure.parameters.iter().copied()).collect();
            let escapes = self.out.facts.escapes(self.id).iter().enumerate();
            let raised: Vec<_> =
                escapes.map(|(index, &thrown)| (thrown, self.layout.throws(index))).collect();
            let (contexts, result) =
                (&[self.layout.context], (self.layout.result(), self.procedure.returned));
            self.out.apply_entries(
                &Call {
                    spot,
                    has_receiver,
                    library: None,
                    operands: &operands,
                    contexts,
                    result,
                    raised: &raised,
                },
                entries,
            );
        }
        if let Some(released) = self.procedure.released {
            let added = self.out.read_shared(Touch::contents(released));
            let cells =
                self.out.written(Touch { objects: self.procedure.returned, part: Part::Contents(None) });
            self.out.write(spot, &added, Var::BOTTOM, &cells, Rule::Declassify);
        }
        for source in self.procedure.entries.iter().flat_map(|entries| &entries.sources) {
            for index in operands_at(source.port, has_receiver, parameters.len()) {
                let (level, origin) = (source.level, &source.origin);
                self.out.seed(Seed {
                    var: parameters[index],
                    level,
                    spot: Some(spot),
                    rule: Rule::Source,
                    origin,
                });
            }
        }
    }

    /// Gives `objects` a declared level. Returns the levels of their contents, if it also bounds those.
    pub fn declare(&mut self, point: Point, objects: SetId, declared: &Extended, origin: &'p Origin) -> Vars {
        if declared.contents.is_empty() {
            return self.out.read(Touch { objects, part: Part::Reachable(Reach::Contents) });
        }
        self.out.seal_arrays(self.spot(point), objects, &declared.contents, origin);
        Vars::new()
    }

    /// `se(i) ⊔ rt(r) ≤ k_r[n]`.
    pub fn return_value(&mut self, point: Point) {
        let (spot, value, objects) =
            (self.spot(point), self.operands(point)[0], self.copy.operand_objects(point, 0));
        self.out.flow_all(&[self.se(point), value], self.layout.result(), point, Rule::Return);
        if let Some(signature) = self.procedure.signature
            && let Some(declared) = &signature.returns
        {
            let mut terms: Vars = smallvec![self.shown_se(point), value];
            terms.extend(self.declare(point, objects, declared, &signature.origin));
            let (var, level, origin) =
                (self.out.join(spot, &terms, Rule::Return), declared.level, &signature.origin);
            self.out.bound(Bound {
                var,
                level,
                implicit: level,
                spot: Some(spot),
                rule: Rule::Return,
                limit: Limit::Result,
                origin,
            });
        }
        self.output_sinks(point, Port::Result, &[value], &[objects]);
    }

    /// The sinks on what this method returns or throws.
    pub fn output_sinks(&mut self, point: Point, port: Port, levels: &[Var], objects: &[SetId]) {
        let spot = self.spot(point);
        for sink in
            self.procedure.entries.iter().flat_map(|entries| &entries.sinks).filter(|sink| sink.port == port)
        {
            let mut terms: Vars = smallvec![self.shown_se(point)];
            terms.extend_from_slice(levels);
            for &objects in objects {
                terms.extend(self.out.read(Touch { objects, part: Part::Reachable(Reach::Fields) }));
            }
            let var = self.out.join(spot, &terms, Rule::Sink);
            self.out.bound(Bound::of_sink(var, spot, sink.level, &sink.origin));
        }
    }
}
