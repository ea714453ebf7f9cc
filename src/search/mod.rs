//! The search for an abstraction: the finest setting that a program can afford, and which calls share a procedure.
//!
//! Whatever it picks is sound, so none of this is trusted. A certificate records what it picked.

mod copies;

use tracing::{info, info_span};

use crate::body::Bodies;
use crate::facts::Facts;
use crate::outside::{Setting, explore};
use crate::policy::Binding;
use crate::program::entries::is_closed;
use crate::program::{MethodId, Program};

/// The sets of an app that reaches more instructions than this blow up at every setting but the coarsest.
const LARGE_APP: usize = 40_000;

/// How finely contexts, objects and exceptions are told apart. All but `depth`, `largest_copy` and `budget` are those
/// of a [`Setting`].
#[derive(Clone, Copy, Debug)]
pub struct Precision {
    /// The longest chain of calls that gives a method a copy of its own.
    pub depth: u8,
    /// The most instructions of a method that is copied.
    pub largest_copy: usize,
    pub objects: u16,
    pub exception_classes: u8,
    pub inputs_by_class: bool,
    pub strong_updates: bool,
    /// The most instructions, copies included, or their worth in steps, before a coarser setting is tried.
    pub budget: usize,
}

impl Precision {
    /// From finest to coarsest. The last has no budget.
    pub const LADDER: [Precision; 3] = [
        Precision {
            depth: 12,
            largest_copy: usize::MAX,
            objects: 128,
            exception_classes: 16,
            inputs_by_class: true,
            strong_updates: true,
            budget: 150_000,
        },
        Precision {
            depth: 3,
            largest_copy: 40,
            objects: 32,
            exception_classes: 8,
            inputs_by_class: true,
            strong_updates: true,
            budget: 300_000,
        },
        Precision {
            depth: 0,
            largest_copy: 0,
            objects: 16,
            exception_classes: 0,
            inputs_by_class: false,
            strong_updates: false,
            budget: usize::MAX,
        },
    ];

    /// No caller passes the pool to an app, so it is worth large sets, and fewer copies, to keep the pool empty.
    const FOR_APPS: [Precision; 5] = [
        Precision { objects: 1024, ..Self::LADDER[0] },
        Precision { objects: 1024, depth: 5, budget: 200_000, ..Self::LADDER[1] },
        Precision { objects: 1024, depth: 2, ..Self::LADDER[1] },
        Precision { objects: 1024, depth: 1, budget: 800_000, ..Self::LADDER[1] },
        Self::LADDER[2],
    ];

    /// The settings to try for these entry points.
    pub fn ladder(program: &Program, entries: &[MethodId]) -> &'static [Precision] {
        if is_closed(program, entries) { &Self::FOR_APPS } else { &Self::LADDER }
    }

    pub fn setting(&self) -> Setting {
        let Precision { objects, exception_classes, inputs_by_class, strong_updates, .. } = *self;
        Setting { objects, exception_classes, inputs_by_class, strong_updates }
    }
}

/// The side facts at the finest of `ladder`'s settings that stays within its budget.
///
/// The entry points must have code, and the last setting no budget.
pub fn facts<'p>(
    binding: &'p Binding<'p>,
    bodies: &'p Bodies<'p>,
    entries: &[MethodId],
    ladder: &[Precision],
) -> Facts<'p> {
    let span = info_span!("heap").entered();
    // A setting must also fit in what `verify` will spend on the program.
    let (least, most) = (bodies.size(entries), crate::checker::budget(bodies.program));
    let is_app = is_closed(bodies.program, entries);
    let attempt = |precision: Precision| {
        let (mut copies, is_last) = (copies::Copies::new(bodies, precision), precision.budget == usize::MAX);
        copies.is_impatient = !is_last && is_app;
        let budget = if is_last { usize::MAX } else { precision.budget.min(most) };
        let heap = explore(binding, bodies, entries, precision.setting(), &mut copies, budget);
        info!(precision.depth, ended = heap.is_ok(), copies.has_blown_up);
        heap.map(|heap| (heap, precision, copies.made)).map_err(|_| copies.has_blown_up)
    };
    let (&last, finer) = ladder.split_last().expect("there is a setting");
    let coarsest = || attempt(last).expect("the last setting has no budget");
    // An app's coarsest setting comes first, since it tells whether the others are worth a try.
    let coarse = (is_app && !finer.is_empty()).then(coarsest);
    let methods =
        coarse.iter().flat_map(|found| &found.0.procedures).filter_map(|one| Some(one.method.as_ref()?.id));
    let mut is_hopeless = bodies.size(&methods.collect::<Vec<_>>()) > LARGE_APP;
    let found = finer.iter().filter(|precision| least <= precision.budget).find_map(|&precision| {
        let found = (!is_hopeless).then(|| attempt(precision))?;
        // Fewer copies only make sets larger. But where every method is copied, it may be the copies that fill them.
        is_hopeless = matches!(found, Err(true)) && precision.largest_copy != usize::MAX;
        found.ok()
    });
    let (heap, precision, choices) = found.or(coarse).unwrap_or_else(coarsest);
    let pooled = heap.objects.iter().filter(|object| object.pooled).count();
    info!(precision.depth, procedures = heap.procedures.len(), objects = heap.objects.len(), pooled);
    drop(span);
    let mut facts = Facts::new(binding, bodies, heap, precision.setting());
    facts.choices = choices;
    facts
}
