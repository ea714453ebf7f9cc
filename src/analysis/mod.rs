//! The pipeline from a program and a policy to a report: `check` and `infer`.

mod assumptions;
mod bytecode;
mod causes;
mod cells;
mod certificates;
mod excerpts;
mod listing;
mod names;
mod senders;
mod signatures;
mod sources;
mod suggestions;
mod traces;
mod usage;
mod violations;
mod words;

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use tracing::info_span;

use crate::constraints;
use crate::explain;
use crate::facts::{Bodies, Facts};
use crate::policy::{self, Binding, Policy};
pub(crate) use crate::program::entries as methods;
use crate::program::jvm::TypeSystem;
use crate::program::{MethodId, Program};
use crate::report::{App, Inference, Report, SCHEMA, Stats, Verdict, handed_on};
use crate::search::{self, Precision};
pub(crate) use crate::solve::Solved;
use crate::solve::Solver;
use crate::trace::{self, Found};
pub use certificates::certify;
#[cfg(test)]
pub use certificates::check_and_draft;
pub use certificates::draft;
use names::Names;
use sources::Sources;
pub use usage::usage;

/// What to analyse.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The entry points, spelled as in smali or Java. `all` means every method. So does none, except in
    /// an app, where it means those of the launcher.
    pub entries: Vec<String>,
    /// The rules that type class files.
    pub system: TypeSystem,
    /// With a seed, `check` looks for two runs that prove each violation.
    pub witness: Option<u64>,
    /// Whether the report is to have the typings of the methods that its violations pass through.
    pub(crate) excerpts: bool,
    /// The process ends with this analysis, so its memory need not be freed piece by piece.
    pub(crate) is_last: bool,
}

/// Why a program could not be analysed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error(transparent)]
    Policy(#[from] policy::Error),
    /// A name given for a method fits none, or several.
    #[error("{0}")]
    Method(String),
    /// The type system does not fit the program.
    #[error("{0}")]
    System(String),
}

impl From<methods::Unfound> for Error {
    fn from(unfound: methods::Unfound) -> Self {
        Error::Method(unfound.0)
    }
}

/// Types the program under the policy, and explains each constraint that fails.
pub fn check(program: &Program, policy: &Policy, options: &Options) -> Result<Report, Error> {
    check_and(program, policy, options, |_, _| ())
}

/// Likewise, and shows `also` the solution for the entry points that were given, with its report.
fn check_and(
    program: &Program,
    policy: &Policy,
    options: &Options,
    also: impl FnOnce(&Solved, &Report) + Send,
) -> Result<Report, Error> {
    let (policy, mut also) = (&*policy.for_program(program)?, Some(also));
    let entries = methods::entry_points(program, &options.entries)?;
    let has_outputs = |solved: &Solved| !solved.solver.bounds.is_empty();
    let mut run = |entries: &[MethodId]| {
        let ladder = Precision::ladder(program, entries);
        let wanted = Wanted { every_signature: false, traces: true };
        run_stages(options, program, policy, entries, ladder, wanted, |solved, Found { traces, hosts }| {
            let mut report = report(solved);
            traces::add(solved.facts.binding, program, traces, &mut report);
            senders::add(program, hosts, &mut report);
            if let Some(seed) = options.witness {
                let _span = info_span!("witness").entered();
                crate::witness::confirm(program, solved.facts.binding, entries, seed, &mut report.violations);
            }
            if options.excerpts {
                report.excerpts =
                    info_span!("excerpts").in_scope(|| excerpts::excerpts(solved, &report.violations));
            }
            also.take().into_iter().for_each(|also| also(solved, &report));
            (report, has_outputs(solved))
        })
    };
    let (mut report, has_outputs) = run(&entries)?;
    // With no sink in reach, the verdict would say nothing. What the entry points give to their callers
    // in the program is then the only thing that can leak, so it is followed.
    if !has_outputs
        && !report.vacuous
        && let Some(wider) = methods::with_callers(program, &entries)
    {
        let names: Vec<String> = entries
            .iter()
            .map(|entry| program.symbols.method_text(program.methods[entry.index()].reference))
            .collect();
        let cells;
        Report { violations: report.violations, excerpts: report.excerpts, cells, .. } = run(&wider)?.0;
        report.violations.retain(|violation| {
            violation.path.iter().any(|step| {
                names.contains(step.location.inlined_in.as_ref().unwrap_or(&step.location.method))
            })
        });
        if !report.violations.is_empty() {
            (report.verdict, report.cells) = (Verdict::Rejected, cells);
        }
        report.warnings.push(
            "the entry points reach no sink, so what they give to their callers was followed".to_owned(),
        );
    }
    if policy.has_form() {
        report.warnings.extend(report.cells.iter().filter(|cell| cell.allowed).filter_map(handed_on));
    }
    if let Some(advice) = policy.advice(program).filter(|_| report.vacuous) {
        report.warnings.push(format!("the policy forbids nothing in this app; {advice}"));
    }
    causes::find(&mut report);
    Ok(report)
}

/// Infers the signature of each method or, for one, also `se`, `RT`, regions and junctions.
pub fn infer(
    program: &Program,
    policy: &Policy,
    options: &Options,
    method: Option<&str>,
) -> Result<Inference, Error> {
    let entries = methods::entry_points(program, &options.entries)?;
    let wanted = method.map(|name| methods::find(program, name)).transpose()?;
    analyse_in(options, program, policy, &entries, Precision::ladder(program, &entries), true, |solved| {
        signatures::inference(solved, wanted)
    })?
}

/// Runs the stages up to the solution, which `finish` then reads.
pub(crate) fn analyse<T: Send>(
    program: &Program,
    policy: &Policy,
    entries: &[MethodId],
    ladder: &[Precision],
    every_signature: bool,
    finish: impl FnOnce(&Solved) -> T + Send,
) -> Result<T, Error> {
    analyse_in(&Options::default(), program, policy, entries, ladder, every_signature, finish)
}

/// Like [`analyse`], by the rules of the system that `options` name.
pub(crate) fn analyse_in<T: Send>(
    options: &Options,
    program: &Program,
    policy: &Policy,
    entries: &[MethodId],
    ladder: &[Precision],
    every_signature: bool,
    finish: impl FnOnce(&Solved) -> T + Send,
) -> Result<T, Error> {
    let wanted = Wanted { every_signature, traces: false };
    run_stages(options, program, policy, entries, ladder, wanted, |solved, _| finish(solved))
}

/// What is to be found besides the least solution.
#[derive(Clone, Copy)]
struct Wanted {
    every_signature: bool,
    traces: bool,
}

fn run_stages<T: Send>(
    options: &Options,
    program: &Program,
    policy: &Policy,
    entries: &[MethodId],
    ladder: &[Precision],
    wanted: Wanted,
    finish: impl FnOnce(&Solved, Found) -> T + Send,
) -> Result<T, Error> {
    options.system.check(program).map_err(Error::System)?;
    let policy = &*policy.for_program(program)?;
    // From outside the pool, each parallel step would put this thread to sleep and wake another.
    rayon::scope(|_| {
        let (bodies, binding) = (Bodies::new(program), OnceLock::new());
        let (facts, traces) = bodies.ahead_of(entries, &binding, || {
            let bound = info_span!("bind").in_scope(|| Binding::new(program, policy))?;
            let binding = binding.get_or_init(|| bound);
            // The search's call graph takes a moment, and says which bodies the proof is likely to need.
            let is_explored = AtomicBool::new(false);
            let foresee = |methods: &mut dyn Iterator<Item = MethodId>| {
                let wanted = methods.take_while(|_| !is_explored.load(Ordering::Relaxed));
                wanted.for_each(|method| bodies.prepare(method, binding));
            };
            let follow =
                || info_span!("trace").in_scope(|| trace::search(binding, &bodies, entries, foresee));
            let explore = || {
                let facts = search::facts(binding, &bodies, entries, ladder);
                is_explored.store(true, Ordering::Relaxed);
                facts
            };
            // The search needs nothing of the proof, so it runs beside it.
            Ok::<_, Error>(crate::threads::both(program.is_app(), explore, || {
                if wanted.traces { follow() } else { Found::default() }
            }))
        })?;
        let facts: &Facts = if options.is_last { Box::leak(Box::new(facts)) } else { &facts };
        let typing = info_span!("constraints").in_scope(|| match options.system {
            TypeSystem::Dex => constraints::generate(facts),
            TypeSystem::Jvm => constraints::jvm::generate(facts),
        });
        let mut solver = info_span!("index")
            .in_scope(|| Solver::new(&typing.system, &policy.lattice, wanted.every_signature));
        let solution = info_span!("solve").in_scope(|| solver.solve());
        Ok(finish(&Solved { facts, typing: &typing, solver: &solver, solution: &solution }, traces))
    })
}

impl Solved<'_> {
    /// The methods of the input that a run can reach, in order.
    fn methods(&self) -> Vec<MethodId> {
        let program = self.facts.program;
        let typed = self
            .facts
            .heap
            .procedures
            .iter()
            .zip(&self.typing.layouts)
            .filter(|(_, layout)| layout.is_some());
        let mut methods: Vec<MethodId> =
            typed.filter_map(|(procedure, _)| Some(procedure.method.as_ref()?.id)).collect();
        methods.retain(|method| !program.classes[program.methods[method.index()].class.index()].generated);
        methods.sort_unstable();
        methods.dedup();
        methods
    }
}

pub(crate) fn report(solved: &Solved) -> Report {
    let Solved { facts, typing, .. } = *solved;
    let names = Names { facts, system: &typing.system };
    let mut sources = Sources::new(names, solved.solver, solved.solution);
    let failures = info_span!("explain").in_scope(|| {
        explain::failures(solved.solver, solved.solution, |signatures| sources.reach.follow(signatures))
    });
    if failures.is_empty() && !facts.binding.policy.lattice.categories().is_empty() {
        sources.follow_allowed(solved.solver, solved.solution);
    }
    let _span = info_span!("describe").entered();
    let violations = violations::describe(names, failures, &sources);
    let gaps = assumptions::gaps(names, typing);
    let verdict = match (violations.is_empty(), gaps.is_empty()) {
        (false, _) => Verdict::Rejected,
        (true, false) => Verdict::Inconclusive,
        (true, true) => Verdict::Certified,
    };
    let methods = solved.methods();
    let code = methods.iter().filter_map(|method| facts.program.methods[method.index()].code.as_ref());
    Report {
        schema: SCHEMA,
        verdict,
        vacuous: facts.binding.vacuous() && violations.is_empty(),
        app: facts.program.app.as_ref().map(|app| App {
            package: app.package.clone(),
            own: app.own.clone(),
            methods: methods::with_code(facts.program).count(),
        }),
        cells: cells::typed(solved, &sources, &gaps),
        violations,
        causes: Vec::new(),
        gaps,
        assumptions: assumptions::assumptions(names, typing),
        warnings: facts.binding.warnings().to_vec(),
        stats: Stats { methods: methods.len(), instructions: code.map(|code| code.instructions.len()).sum() },
        excerpts: Default::default(),
    }
}

#[cfg(test)]
mod tests;
