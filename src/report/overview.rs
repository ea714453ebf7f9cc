//! The result of `check` for an app, which has too many findings to give each a diagnostic.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::io;

use super::names::{bare_name, class_of, is_minified, java_name, place, short_name};
use super::text::{BAD, DOUBTFUL, FAINT, STRONG, count, safe};
use super::{Channel, Flow, Gap, Gate, Location, Report, Step, Text, Violation};

/// How much is shown without `--all`: calls for each heading, and in all; causes, and lines of an entry; reasons for gaps; assumptions.
const MOST_A_GROUP: usize = 4;
const MOST_SHOWN: usize = 16;
const MOST_CAUSES: usize = 5;
const MOST_ENTRY_LINES: usize = 10;
const MOST_REASONS: usize = 6;
const MOST_ASSUMPTIONS: usize = 14;
/// A note says so if less than one method in this many is reached.
const FEW_REACHED: usize = 20;
/// How many sources a line names.
const MOST_NAMED: usize = 3;

/// The parts of the report, in order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Tier {
    is_accepted: bool,
    is_untraced: bool,
    is_pooled: bool,
    is_implicit: bool,
    owner: Owner,
}

/// Whose code has the source or the sink.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Owner {
    App,
    Unknown,
    Library,
}

impl Tier {
    pub fn title(self, report: &Report) -> String {
        let accepted = if self.is_accepted { "accepted " } else { "" };
        let flows = match self {
            Tier { is_untraced: false, .. } => "traced flows",
            Tier { is_implicit: false, .. } => "untraced violations on the data channel",
            _ => "violations by a branch or an exception",
        };
        let place = match self.owner {
            Owner::App => " in the app's own packages",
            Owner::Unknown => " in minified code",
            Owner::Library => " in libraries",
        };
        let pooled = if self.is_pooled { ", through objects that are not told apart" } else { "" };
        format!("{accepted}{flows}{}{pooled}", if report.app.is_some() { place } else { "" })
    }
}

impl Report {
    pub(crate) fn is_own(&self, location: &Location) -> bool {
        self.owns(&location.method)
    }

    /// Whether the member is in one of the app's own packages.
    pub(super) fn owns(&self, member: &str) -> bool {
        let class = java_name(class_of(member));
        let has = |package: &String| class.strip_prefix(package).is_some_and(|rest| rest.starts_with('.'));
        self.app.as_ref().is_none_or(|app| app.own.iter().any(has))
    }

    /// An app that another starts, as a test runner does, has little that its own manifest reaches.
    pub(super) fn little_reached(&self) -> Option<String> {
        let (reached, all) = (self.stats.methods, self.app.as_ref()?.methods);
        (reached * FEW_REACHED < all).then(|| {
            format!("the entry points reach only {reached} of {all} methods; --entry all checks the rest.")
        })
    }

    pub(super) fn tier(&self, violation: &Violation) -> Tier {
        let ends = violation.path.first().map(|step| &step.location).into_iter().chain([&violation.location]);
        let owner = |location: &Location| match self.is_own(location) {
            _ if self.app.is_some() && is_minified(&location.method) => Owner::Unknown,
            true => Owner::App,
            false => Owner::Library,
        };
        Tier {
            is_accepted: violation.accepted,
            is_untraced: !violation.traced,
            is_pooled: violation.pooled,
            is_implicit: violation.first_channel() != Channel::Data,
            owner: ends.map(owner).min().unwrap_or(Owner::App),
        }
    }
}

impl Violation {
    fn first_flows(&self) -> impl Iterator<Item = &Flow> {
        let is_shown = |flow: &Flow| !self.traced || self.traced_sources.contains(&flow.source);
        self.flows.iter().filter(move |flow| flow.channel == self.first_channel() && is_shown(flow))
    }

    /// `sent by OkHttp to api.example.com`, for a finding at the network.
    pub(super) fn sender(&self) -> Option<String> {
        let host = self.host.as_ref().map(|host| format!(" to {host}"));
        Some(format!("sent by {}{}", self.library.as_ref()?, host.unwrap_or_default()))
    }

    /// The categories or levels that were traced to it, or else arrive on its first channel: `contacts, location`.
    pub(super) fn first_sources(&self) -> String {
        let sources: BTreeSet<&str> = self.first_flows().map(|flow| flow.source.as_str()).collect();
        Vec::from_iter(sources).join(", ")
    }
}

/// For each category and kind of sink, how many calls get it as data, and how many get it only otherwise.
pub(super) fn sink_calls<'a>(violations: &[&'a Violation]) -> BTreeMap<(&'a str, &'a str), (usize, usize)> {
    let mut calls: BTreeMap<(&str, &str), BTreeMap<&Location, bool>> = BTreeMap::new();
    for Violation { location, sink, flows, .. } in violations {
        for flow in flows {
            let cell = calls.entry((&flow.source, sink)).or_default();
            *cell.entry(location).or_default() |= flow.channel == Channel::Data;
        }
    }
    let count = |calls: BTreeMap<&Location, bool>| {
        let data = calls.values().filter(|&&is_data| is_data).count();
        (data, calls.len() - data)
    };
    calls.into_iter().map(|(cell, calls)| (cell, count(calls))).collect()
}

impl Text<'_> {
    pub(super) fn overview(&mut self, report: &Report, gate: &Gate) -> io::Result<()> {
        let violations = gate.violations(report);
        self.table(report)?;
        let mut tiers: BTreeMap<Tier, Vec<&Violation>> = BTreeMap::new();
        violations
            .iter()
            .for_each(|violation| tiers.entry(report.tier(violation)).or_default().push(violation));
        let (mut room, mut hidden) = (if gate.all { usize::MAX } else { MOST_SHOWN }, Vec::new());
        for (index, (tier, violations)) in tiers.iter().enumerate() {
            // What is not traced may be no leak. It is only counted, unless there is no table or a gate names it.
            let is_named = report.cells.is_empty() || gate.is_set();
            let is_likely = !tier.is_untraced || is_named && !tier.is_implicit && !tier.is_pooled;
            let is_wanted = gate.all || is_named && index == 0 || is_likely && room > 0;
            let shown = if is_wanted { self.tier(report, *tier, violations, gate, room)? } else { 0 };
            room -= shown;
            hidden.extend((shown < violations.len()).then(|| (violations.len() - shown, tier.title(report))));
        }
        self.promises(report)?;
        if !hidden.is_empty() {
            writeln!(self.out, "{}", self.paint.with(STRONG, "not shown without --all:"))?;
            hidden.iter().try_for_each(|(number, title)| writeln!(self.out, "{number:7}  {title}"))?;
            writeln!(self.out)?;
        }
        if !violations.iter().all(|violation| violation.traced) {
            self.causes(report, if gate.all { usize::MAX } else { MOST_CAUSES }, gate.all)?;
        }
        self.gaps(report, &gate.gaps(report), gate.all)?;
        self.assumptions(report, if gate.all { usize::MAX } else { MOST_ASSUMPTIONS })?;
        for note in report.disputes().chain(report.little_reached()) {
            writeln!(self.out, "{}: {}", self.paint.with(DOUBTFUL, "note"), safe(&note))?;
        }
        if !violations.is_empty() {
            writeln!(
                self.out,
                "{}\n",
                self.paint.with(FAINT, "--explain FINGERPRINT shows a flow step by step.")
            )?;
        }
        Ok(())
    }

    /// Writes at most `room` violations, under a heading for each method that is called. Returns how many.
    fn tier(
        &mut self,
        report: &Report,
        tier: Tier,
        all: &[&Violation],
        gate: &Gate,
        room: usize,
    ) -> io::Result<usize> {
        let paint = self.paint;
        // By the method's name alone: a call of an inherited method names the subclass.
        let mut groups: BTreeMap<(&str, &str), Vec<&Violation>> = BTreeMap::new();
        let mut of_kind: BTreeMap<&str, usize> = BTreeMap::new();
        for violation in all {
            let call = violation.location.member().map_or(&*violation.rule, bare_name);
            groups.entry((&violation.sink, call)).or_default().push(violation);
            *of_kind.entry(&violation.sink).or_default() += 1;
        }
        // A sink that is seldom reached says the most, and so does a short flow.
        let mut groups = Vec::from_iter(groups);
        groups.sort_by_key(|((sink, _), _)| of_kind[sink]);
        let each = if gate.all || all.len() <= room {
            usize::MAX
        } else {
            (room / groups.len()).clamp(1, MOST_A_GROUP)
        };
        writeln!(self.out, "{}", paint.with(STRONG, format_args!("{}: {}", tier.title(report), all.len())))?;
        let mut shown = 0;
        for ((sink, call), mut group) in groups.into_iter().take(room) {
            group.sort_by_key(|violation| (!report.is_own(&violation.location), violation.path.len()));
            let calls = group.iter().filter_map(|violation| violation.location.member());
            let calls: BTreeSet<String> = calls.map(short_name).collect();
            let call = calls.first().filter(|_| calls.len() == 1).map_or(call, String::as_str);
            let heading = paint.with(BAD, format!("{}: {}", safe(sink), safe(call)));
            writeln!(self.out, "\n  {heading}")?;
            group.iter().take(each).try_for_each(|violation| self.finding(report, violation))?;
            if group.len() > each {
                writeln!(self.out, "    and {} more", group.len() - each)?;
            }
            shown += group.len().min(each);
        }
        writeln!(self.out)?;
        Ok(shown)
    }

    fn finding(&mut self, report: &Report, violation: &Violation) -> io::Result<()> {
        let (paint, channel) = (self.paint, violation.first_channel());
        let mut title = violation.first_sources();
        if channel != Channel::Data {
            title += &format!(" by {}", channel.name());
        }
        if violation.witness.is_some() {
            title += " (confirmed)";
        }
        let (fingerprint, title) =
            (paint.with(FAINT, &violation.fingerprint), paint.with(STRONG, safe(&title)));
        writeln!(self.out, "    {fingerprint}  {title} in {}", safe(&place(&violation.location)))?;

        let indent = " ".repeat(6 + violation.fingerprint.len());
        let from: BTreeSet<String> = match violation.path.first().filter(|_| violation.traced) {
            Some(Step { location, .. }) => location.member().map(short_name).into_iter().collect(),
            None => violation.first_flows().filter_map(|flow| flow.from.as_deref().map(short_name)).collect(),
        };
        if !from.is_empty() {
            let named = Vec::from_iter(from.iter().take(MOST_NAMED).map(String::as_str)).join(", ");
            let more = from.len().saturating_sub(MOST_NAMED);
            let more = if more > 0 { format!(" and {more} more") } else { String::new() };
            writeln!(self.out, "{indent}from {}{more}", safe(&named))?;
        }
        if let Some(sender) = violation.sender() {
            writeln!(self.out, "{indent}{}", safe(&sender))?;
        }
        let mut places = violation.path.iter().map(|step| &step.location);
        if let Some(start) = places.next() {
            writeln!(
                self.out,
                "{indent}{} from {}",
                count(violation.path.len(), "step"),
                safe(&place(start))
            )?;
        }
        if !report.is_own(&violation.location)
            && let Some(last) = places.rfind(|location| report.is_own(location))
        {
            writeln!(self.out, "{indent}leaves the app's code in {}", safe(&place(last)))?;
        }
        Ok(())
    }

    fn causes(&mut self, report: &Report, most: usize, all: bool) -> io::Result<()> {
        if report.causes.is_empty() {
            return Ok(());
        }
        writeln!(self.out, "{}", self.paint.with(STRONG, "what the untraced violations come down to:"))?;
        for cause in report.causes.iter().take(most) {
            writeln!(self.out, "{:7}  {}", cause.findings, safe(&place(&cause.location)))?;
            writeln!(self.out, "           {}", safe(&cause.reason))?;
            let length = cause.entry.lines().count();
            let instead = format!("--all shows the {length} lines of policy that accept these");
            let entry = if all || length <= MOST_ENTRY_LINES { &cause.entry } else { &instead };
            for line in entry.lines() {
                writeln!(self.out, "           {}", self.paint.with(FAINT, safe(line)))?;
            }
        }
        let others: usize = report.causes.iter().skip(most).map(|cause| cause.findings).sum();
        if others > 0 {
            writeln!(self.out, "{others:7}  for other causes, which --all shows")?;
        }
        writeln!(self.out)
    }

    /// Each reason, commonest first, with all its places or with one, in the app's own code if it can be.
    fn gaps(&mut self, report: &Report, gaps: &[&Gap], all: bool) -> io::Result<()> {
        if gaps.is_empty() {
            return Ok(());
        }
        let mut reasons: BTreeMap<&str, Vec<&Gap>> = BTreeMap::new();
        gaps.iter().for_each(|gap| reasons.entry(&gap.reason).or_default().push(gap));
        let mut reasons = Vec::from_iter(reasons);
        reasons.sort_by_key(|(_, gaps)| Reverse(gaps.len()));
        let title = format!("gaps, where code could not be analysed: {}", gaps.len());
        writeln!(self.out, "{}", self.paint.with(DOUBTFUL, title))?;
        let (most_reasons, most_places) = if all { (usize::MAX, usize::MAX) } else { (MOST_REASONS, 1) };
        for (reason, gaps) in reasons.iter_mut().take(most_reasons) {
            writeln!(self.out, "{:7}  {}", gaps.len(), safe(reason))?;
            gaps.sort_by_cached_key(|gap| !report.is_own(&gap.location));
            let lead = if gaps.len() > most_places { "first in" } else { "in" };
            for gap in gaps.iter().take(most_places) {
                let accepted = if gap.accepted { ", accepted" } else { "" };
                writeln!(self.out, "           {lead} {}{accepted}", safe(&place(&gap.location)))?;
            }
        }
        let others: usize = reasons.iter().skip(most_reasons).map(|(_, gaps)| gaps.len()).sum();
        if others > 0 {
            writeln!(self.out, "{others:7}  for other reasons, which --all shows")?;
        }
        writeln!(self.out)
    }
}
