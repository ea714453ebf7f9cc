use std::collections::BTreeMap;
use std::io;

use super::text::is_unsafe;
use super::*;

const RUN: &str = "LCase;->run(II)I";
const HOSTILE: &str = "a\u{1b}[2J\u{9b}\u{7f}\r\u{202e}\"\\N&lt;é";

fn written(write: impl FnOnce(&mut Vec<u8>) -> io::Result<()>) -> String {
    let mut bytes = Vec::new();
    write(&mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

fn at(method: &str, pc: u32, instruction: &str, line: Option<u32>) -> Location {
    let file = line.map(|_| "Case.java".into());
    Location { method: method.into(), pc, instruction: instruction.into(), file, line, inlined_in: None }
}

/// A report in which `name` stands wherever the input has a say.
fn report(name: &str) -> Report {
    let step = |location, rule: &str, constraint: &str, reason: &str| Step {
        location,
        rule: rule.into(),
        constraint: constraint.into(),
        reason: reason.into(),
    };
    let (branch, end) = (at(RUN, 3, "if-eqz v1, 17", Some(10)), at(RUN, 17, "return v0", Some(12)));
    let violation = Violation {
        location: end.clone(),
        rule: "return".into(),
        channel: "branch".into(),
        constraint: "se(17) ⊔ rt(v0) ≤ kr[n]".into(),
        found: "H".into(),
        allowed: "L".into(),
        policy: format!("{name}.toml:5"),
        sink: "L".into(),
        sources: vec!["H".into()],
        traced: false,
        library: None,
        host: None,
        traced_sources: Vec::new(),
        cause: None,
        pooled: false,
        suggestion: Some(format!("edit {name}")),
        flows: vec![Flow { channel: Channel::Branch, source: "H".into(), from: Some(name.into()) }],
        fingerprint: "0123456789ab".into(),
        accepted: false,
        path: vec![
            step(at(name, 0, name, None), "source", "H ≤ rt(v0)", name),
            step(branch.clone(), "if", "rt(v1) ≤ se(5)", "the branch tests v1"),
            step(branch, "const", "se(5) ≤ rt(v0)", "v0 is set under it"),
            step(end, "return", "rt(v0) ≤ kr[n]", "v0 is returned"),
        ],
        witness: None,
    };
    Report {
        schema: SCHEMA,
        verdict: Verdict::Rejected,
        vacuous: false,
        app: None,
        cells: Vec::new(),
        violations: vec![violation],
        causes: Vec::new(),
        gaps: vec![Gap {
            location: at(name, 2, name, None),
            reason: format!("{name} is native"),
            accepted: false,
        }],
        assumptions: vec![format!("{name} is trusted")],
        warnings: Vec::new(),
        stats: Stats { methods: 2, instructions: 9 },
        excerpts: Excerpts::default(),
    }
}

fn inference(name: &str) -> Inference {
    let level = |text: &str| (text != "-").then(|| text.to_owned());
    let point = |pc, instruction: &str, se, rt: [&str; 3], next: &[(&str, Option<u32>)]| PointTyping {
        pc,
        instruction: instruction.into(),
        line: None,
        se: level(se),
        rt: rt.map(level).into(),
        stack: None,
        successors: next.iter().map(|&(tag, pc)| Successor { tag: tag.into(), pc }).collect(),
        regions: Vec::new(),
    };
    let mut instructions = vec![
        point(0, "if-eqz v2, 10", "L", ["-", "-", "H"], &[("normal", Some(2)), ("normal", Some(10))]),
        point(2, name, "H", ["-", "-", "H"], &[("normal", Some(4)), (name, Some(10))]),
        point(4, "nop", "H", ["H[L]", "-", "H"], &[("normal", Some(5))]),
        point(5, "goto 10", "H", ["H[L]", "-", "H"], &[("normal", Some(10))]),
        point(6, "nop", "-", ["-", "-", "-"], &[]),
        point(10, "return v2", "L", ["-", "-", "H"], &[("normal", None)]),
    ];
    instructions[0].regions.push(Region { tag: "normal".into(), points: vec![2, 4, 5], junction: Some(10) });
    instructions[1].regions.push(Region { tag: name.into(), points: vec![4, 10], junction: None });
    let method = MethodTyping {
        method: name.into(),
        receiver: level("L"),
        args: vec!["H".into()],
        heap: "L".into(),
        returns: level("H"),
        throws: BTreeMap::from([(name.into(), "L".into())]),
        depends: BTreeMap::from([("returns".into(), vec!["arg1".into()]), (name.into(), Vec::new())]),
        instructions,
    };
    let fields = BTreeMap::from([(name.into(), "H".into())]);
    Inference {
        schema: SCHEMA,
        levels: vec!["L".into(), "H".into()],
        methods: vec![method],
        fields,
        warnings: Vec::new(),
    }
}

#[test]
fn a_report_reads_like_a_diagnostic() {
    let expected = "\
error[return]: H flows to L on the branch channel
  --> Case.java:12: LCase;->run(II)I, pc 17
   | return v0
   = needs se(17) ⊔ rt(v0) ≤ kr[n]
   = found H, allowed L by x.toml:5
   = the flow, in 4 steps:
     line  pc | in x
            0 |   x
              |     x  [source: H ≤ rt(v0)]
              | in LCase;->run(II)I (Case.java)
       10   3 |   if-eqz v1, 17
              |     the branch tests v1  [if: rt(v1) ≤ se(5)]
              |     v0 is set under it  [const: se(5) ≤ rt(v0)]
       12  17 |   return v0
              |     v0 is returned  [return: rt(v0) ≤ kr[n]]
   = to accept it: edit x

gap: x is native
  --> x, pc 2
   | x

assumptions:
  - x is trusted

rejected: 1 violation and 1 gap in 2 methods (9 instructions)
";
    assert_eq!(written(|out| Text::new(out, false).report(&report("x"), &Gate::default())), expected);
}

#[test]
fn a_vacuous_verdict_says_so() {
    let (violations, gaps, assumptions) = Default::default();
    let report =
        Report { verdict: Verdict::Certified, vacuous: true, violations, gaps, assumptions, ..report("x") };
    let text = written(|out| Text::new(out, false).report(&report, &Gate::default()));
    assert!(
        text.starts_with("certified: no forbidden flow in 2 methods") && text.contains("vacuous"),
        "{text}"
    );
}

#[test]
fn a_listing_is_aligned() {
    let expected = "\
x
  {this: L, arg1: H} -L-> {n: H, x: L}
  kr[n] depends on arg1
  kr[x] depends on nothing

  pc  se  v0    v2  instruction
   0  L   -     H   if-eqz v2, 10
                      region(0, normal) = {2-5}, jun = 10
   2  H   -     H   x
                      region(2, x) = {4, 10}, jun undefined
   4  H   H[L]  H   nop
   5  H   H[L]  H   goto 10
   6  -   -     -   nop
  10  L   -     H   return v2
ft(x) = H
";
    assert_eq!(written(|out| Text::new(out, false).inference(&inference("x"))), expected);
}

#[test]
fn a_summary_has_a_row_for_each_input() {
    let rows =
        [Row::new("one.dex".into(), &Ok(report("x")), None), Row::new("b".into(), &Err("bad".into()), None)];
    let expected = "\
input    verdict       violations    gaps  methods
one.dex  rejected               1       1        2
b        error

2 programs: 0 certified, 1 rejected, 0 inconclusive, 1 error
";
    assert_eq!(written(|out| Text::new(out, false).summary(&rows)), expected);
}

/// Every kind of text, with `name` in it.
fn all_text(name: &str, colour: bool) -> String {
    written(|out| {
        let mut text = Text::new(out, colour);
        text.report(&report(name), &Gate::default())?;
        let app =
            Report { app: Some(App { package: name.into(), own: Vec::new(), methods: 9 }), ..report(name) };
        text.report(&app, &Gate::default())?;
        text.explanation(&app, &[&app.violations[0]], &Gate::default())?;
        text.inference(&inference(name))?;
        text.summary(&[Row::new(name.into(), &Ok(report(name)), None)])?;
        text.warning(name)?;
        text.error(name)
    })
}

#[test]
fn colour_changes_nothing_else() {
    let coloured = all_text("x", true);
    assert!(coloured.contains('\u{1b}'));
    assert_eq!(anstream::adapter::strip_str(&coloured).to_string(), all_text("x", false));
}

#[test]
fn names_never_control_the_terminal() {
    let json = written(|out| write_json(out, &report(HOSTILE)));
    let line = json_line(HOSTILE, &Ok(report(HOSTILE)), None);
    let dot = written(|out| write_dot(out, &inference(HOSTILE)));
    let (gate, files, source) = (Gate::default(), SourceFiles::default(), report(HOSTILE));
    let sarif = written(|out| write_sarif(out, &source, &gate, &files));
    let html = written(|out| write_html(out, HOSTILE, &source, &gate, &files));
    let uses = Uses::from([("log".into(), [(HOSTILE.into(), [at(HOSTILE, 0, "", None)].into())].into())]);
    let usage = Usage { sources: uses.clone(), sinks: uses, report: source };
    let starter = written(|out| {
        write_starter(out, &Starter { start: Start::Android, usage: &usage, is_in_force: true })
    });
    for text in [&all_text(HOSTILE, false), &json, &line, &dot, &sarif, &html, &starter] {
        assert!(!text.contains(|c| c != '\n' && is_unsafe(c)), "{text:?}");
    }
    let parse = |text| serde_json::from_str::<serde_json::Value>(text).unwrap();
    assert_eq!(parse(&json), serde_json::to_value(report(HOSTILE)).unwrap());
    assert_eq!(parse(&line)["input"], HOSTILE);
    assert!(dot.contains(r#"\\u202e\"\\N&amp;lt;é\l""#), "{dot}");
}

#[test]
fn a_very_long_name_is_printed_whole() {
    let name = "n".repeat(100_000);
    assert!(all_text(&name, false).contains(&format!("{name}  rejected")));
}

#[test]
fn a_bad_input_of_a_batch_has_a_line_too() {
    let line = json_line("a.dex", &Err("too short".into()), None);
    assert_eq!(line, "{\"input\":\"a.dex\",\"schema\":1,\"verdict\":\"error\",\"error\":\"too short\"}\n");
}

#[test]
fn a_graph_is_coloured_by_level() {
    let dot = written(|out| write_dot(out, &inference("x")));
    for line in [
        r#"p0 [label="0: if-eqz v2, 10\l" + "se:L v2:H\l", fillcolor="0.333 0.150 1"];"#,
        r#"p2 [label="2: x\l" + "se:H v2:H\l", fillcolor="0.000 0.400 1"];"#,
        r#"p6 [label="6: nop\l", color=gray, fontcolor=gray];"#,
        r#"p2 -> p10 [style=dashed, label="x\l"];"#,
        "p0 -> p10 [style=dotted",
        "p10 -> exit;",
    ] {
        assert!(dot.contains(line), "{line} is not in {dot}");
    }
}

fn sarif(report: &Report) -> serde_json::Value {
    let text = written(|out| write_sarif(out, report, &Gate::default(), &SourceFiles::default()));
    serde_json::from_str::<serde_json::Value>(&text).unwrap()["runs"][0].take()
}

#[test]
fn sarif_keeps_the_ends_of_a_long_flow() {
    let mut report = report("x");
    let path = &mut report.violations[0].path;
    path.splice(1..1, vec![path[1].clone(); sarif::MOST_STEPS]);
    let flow = sarif(&report)["results"][0]["codeFlows"][0]["threadFlows"][0].take();
    let steps = flow["locations"].as_array().unwrap();
    assert_eq!(flow["message"]["text"], "4 steps in the middle are left out.");
    assert_eq!(steps.len(), sarif::MOST_STEPS);
    assert_eq!(
        [&steps[0], &steps[steps.len() - 1]].map(|step| &step["properties"]["rule"]),
        ["source", "return"]
    );
}

#[test]
fn sarif_says_what_it_has_no_room_for() {
    let mut report = report("x");
    report.gaps = vec![report.gaps[0].clone(); sarif::MOST_RESULTS];
    let text = written(|out| write_sarif(out, &report, &Gate::default(), &SourceFiles::default()));
    assert_eq!(text.matches("\"ruleId\"").count(), sarif::MOST_RESULTS);
    assert!(text.contains("1 finding left out") && text.contains("\"ruleId\": \"return\""));
}

#[test]
fn a_name_is_no_placeholder_or_link_in_sarif() {
    let message = sarif(&report("{0} [a](b)"))["results"][1]["message"]["text"].take();
    assert!(message.as_str().unwrap().ends_with("{{0}} [a] (b) is native."), "{message}");
}

#[test]
fn an_analysis_that_was_stopped_passes_no_gate() {
    let gate = Gate { fail_on: Some(FailOn::Traced), ..Gate::default() };
    assert_eq!(gate.failing(&Report::unfinished("the budget was spent".to_owned())), (0, 1));
}
