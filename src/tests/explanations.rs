//! What a report says: the failing inequality, its path, and what the verdict rests on.

use crate::report::{Report, Verdict, Violation};

use crate::tests::fixture::{Fixture, run};

fn check(text: &str) -> Report {
    Fixture::new(text).check()
}

fn only_violation(text: &str) -> Violation {
    let mut violations = check(text).violations;
    assert_eq!(violations.len(), 1, "{violations:#?}");
    violations.remove(0)
}

/// Each step as `method pc rule: constraint`.
fn steps(violation: &Violation) -> Vec<String> {
    let steps = violation.path.iter().map(|step| {
        let method = step.location.method.split(['>', '(']).nth(1).unwrap();
        format!("{method} {} {}: {}", step.location.pc, step.rule, step.constraint)
    });
    steps.collect()
}

#[test]
fn a_violation_shows_its_inequality_and_a_minimal_path() {
    let violation = only_violation(
        "
        const/4 v0, 0
        add-int v1, p0, p1
        move v2, v1
        if-eqz p0, :join
        move v0, p1
        :join
        return v0",
    );
    assert_eq!((violation.location.pc, &*violation.location.instruction), (7, "return v0"));
    assert_eq!(violation.constraint, "se(7) ⊔ rt(v0) ≤ kr[n]");
    assert_eq!([&violation.found, &violation.allowed, &violation.policy], ["H", "L", "policy:3"]);
    assert_eq!(
        steps(&violation),
        [
            "run 0 signature: H ≤ rt(v8)",
            "run 4 if: rt(v8) ≤ se(6)",
            "run 6 move: se(6) ≤ rt(v0)",
            "run 7 join: rt(v0) ≤ rt(v0)",
            "run 7 return: rt(v0) ≤ kr[n]",
        ]
    );
}

#[test]
fn a_path_returns_to_the_call_that_it_entered() {
    let violation = only_violation(
        "
        invoke-static {p0}, LCase;->id(I)I
        move-result v0
        invoke-static {p1}, LCase;->id(I)I
        move-result v1
        invoke-static {v0}, LCase;->id(I)I
        move-result v0
        add-int/2addr v0, v1
        return v0
        .method static id(I)I
        return p0",
    );
    assert_eq!(
        steps(&violation)[..7],
        [
            "run 0 signature: H ≤ rt(v8)",
            "run 0 invoke: rt(v8) ≤ rt(v8)",
            "id 0 return: rt(v8) ≤ kr[n]",
            "run 0 invoke-result: kr′[n] ≤ rt(ret)",
            "run 3 move-result: rt(ret) ≤ rt(v0)",
            "run 8 invoke: rt(v0) ≤ rt(v8)",
            "run 8 invoke-result: kr′[n] ≤ rt(ret)",
        ]
    );
}

#[test]
fn every_violation_is_reported_and_data_flows_come_first() {
    let report = check(
        "
        .field static g:I  #: L
        div-int v0, p1, p0  catch * :branch
        sput p1, LCase;->g:I
        :branch
        if-eqz p0, :data
        sput p1, LCase;->g:I
        :data
        sput p0, LCase;->g:I
        invoke-static {p0}, LCase;->copy(I)V
        return p0
        .method static copy(I)V
        sput p0, LCase;->g:I
        return-void",
    );
    let found = report.violations.iter().map(|each| (&*each.channel, each.location.line.unwrap()));
    let expected = [("data", 12), ("data", 8), ("data", 10), ("branch", 6), ("exception", 3)];
    assert_eq!(found.collect::<Vec<_>>(), expected);
}

#[test]
fn each_argument_that_is_too_high_is_reported() {
    run("
        invoke-static {p0, p1, p0}, LCase;->take(III)V  #! invoke data #! invoke data
        return p1
        .method static take(III)V  #: L, L, L -> _
        return-void");
}

#[test]
fn a_constraint_that_fails_in_several_calls_is_reported_once() {
    run("
        .field static g:I  #: L
        invoke-static {p0}, LCase;->copy(I)V
        invoke-static {p0}, LCase;->copy(I)V
        return p1
        .method static copy(I)V
        sput p0, LCase;->g:I  #! sput data
        return-void");
}

#[test]
fn the_channel_is_the_first_that_suffices_even_if_its_path_is_longer() {
    run("
        move v1, p0
        move v2, v1
        move v3, v2
        const v0, 0
        if-eqz p0, :join
        move v0, v3
        :join
        return v0  #! return data: move move move move");
    run("
        move v1, p0
        move v2, v1
        const v0, 0
        if-eqz v2, :join
        div-int v1, p1, p0  catch * :join
        const v0, 1
        :join
        return v0  #! return branch: move move if");
}

#[test]
fn the_level_found_is_the_join_of_all_that_arrives() {
    let violation = only_violation(
        r#"
        lattice.order = [["L", "A"], ["L", "B"], ["A", "H"], ["B", "H"]]
        ---
        .method static run(II)I  #: A, B -> A
        add-int v0, p0, p1
        return v0"#,
    );
    assert_eq!([violation.found, violation.allowed], ["H", "A"]);
    assert_eq!(violation.path[0].constraint, "B ≤ rt(v9)", "the path starts at the level that does not fit");
}

#[test]
fn each_kind_of_bound_is_named_as_in_the_paper() {
    for (text, expected) in [
        (".field static g:I #: L\n sput p0, LCase;->g:I\n return p1", "≤ ft(LCase;->g:I)"),
        (
            ".method static run(I)V #: H -> _; throws = \"L\"\n div-int v0, p0, p0\n return-void",
            "≤ kr[Ljava/lang/ArithmeticException;]",
        ),
        (
            ".method static run(I)[I #: H -> L[L]\n filled-new-array {p0}, [I\n move-result-object v0\n return-object v0",
            "≤ kc",
        ),
        ("invoke-static {p0}, LIo;->send(I)V\n return p1", "≤ L"),
        (
            ".method static run(I)V #: H -> _\n invoke-static {p0}, LCase;->f(I)V\n return-void\n .method static native f(I)V #: L -> _",
            "≤ ka[0]",
        ),
        (
            ".method static run(I)V #: H -H-> _\n invoke-static {}, LCase;->f()V\n return-void\n .method static native f()V #: _ -L-> _",
            "≤ kh′",
        ),
    ] {
        let constraint = only_violation(text).constraint;
        assert!(constraint.ends_with(expected), "{constraint}");
    }
}

#[test]
fn a_verdict_without_a_source_or_without_a_sink_is_vacuous() {
    for (signature, vacuous) in [("H, L -> L", false), ("L, L -> L", true), ("H, H -> H", true)] {
        let report = check(&format!(".method static run(II)I  #: {signature}\n return p1"));
        assert_eq!((report.verdict, report.vacuous), (Verdict::Certified, vacuous), "{signature}");
    }
}

#[test]
fn an_entry_that_matches_nothing_is_warned_about_with_the_nearest_name() {
    let report = check(
        r#"
        [[sources]]
        method = "LCase;->pni"
        ---
        .method static run()V
        invoke-static {}, LCase;->pin()I
        move-result v0
        invoke-static {v0}, LIo;->send(I)V
        return-void
        .method static pin()I
        const v0, 1
        return v0"#,
    );
    assert_eq!((report.verdict, report.vacuous), (Verdict::Certified, true));
    let [warning] = &report.warnings[..] else { panic!("{:?}", report.warnings) };
    assert!(warning.contains("LCase;->pni") && warning.contains("LCase;->pin"), "{warning}");
}

#[test]
fn native_code_is_a_gap_unless_the_policy_vouches_for_it() {
    let calling = |entry: &str, result: &str| {
        let native = format!(".method static native f()V  {entry}");
        check(&format!("invoke-static {{}}, LCase;->f()V\n return {result}\n {native}"))
    };
    let unknown = calling("", "p1");
    assert_eq!((unknown.verdict, unknown.gaps.len()), (Verdict::Inconclusive, 1));
    let leaking = calling("", "p0");
    assert_eq!((leaking.verdict, leaking.gaps.len()), (Verdict::Rejected, 1));
    let declared = calling("#: _ -H-> _", "p1");
    assert_eq!(declared.verdict, Verdict::Certified);
    assert!(declared.assumptions.iter().any(|text| text.starts_with("The signature at policy:")));
}

#[test]
fn a_verdict_lists_what_it_relies_on_and_no_more() {
    let plain = check("return p1").assumptions;
    for always in ["Termination", "verifier", "links without errors", "monitors"] {
        assert!(plain.iter().any(|text| text.contains(always)), "{plain:?}");
    }
    for (text, expected) in [
        ("uncaught = \"terminates\"\n---\n return p1", "uncaught exception"),
        (
            ".field static g:I\n sput p0, LCase;->g:I\n sput p1, LCase;->g:I\n sget v0, LCase;->g:I\n return v0",
            "one entry point at a time",
        ),
        ("invoke-static {}, LLib;->f()V\n return p1", "LLib;->f()V"),
        (
            "invoke-static {p0}, LCase;->f(I)I\n return p1\n .method static f(I)I #: declassify L\n return p0",
            "Declassified to L",
        ),
    ] {
        let report = check(text);
        assert_eq!(report.verdict, Verdict::Certified);
        assert!(report.assumptions.iter().any(|text| text.contains(expected)), "{:?}", report.assumptions);
        assert!(!plain.iter().any(|text| text.contains(expected)), "{plain:?}");
    }
}

#[test]
fn only_what_an_entry_point_reaches_is_checked() {
    let report = check("return p1\n .method static unused(I)I  #: H -> L\n return p0");
    assert_eq!((report.verdict, report.stats.methods), (Verdict::Certified, 1));
}

/// The caller's arrays may be one array, so the shortest path to each sink is through the pool.
#[test]
fn a_path_that_needs_no_pool_is_preferred_and_comes_first() {
    let report = check(
        "
        .method static run([I[I)V
        invoke-static {}, LIo;->secret()I
        move-result v0
        const/4 v1, 0
        aput v0, p0, v1
        aget v2, p1, v1
        invoke-static {v2}, LIo;->send(I)V
        neg-int v0, v0
        neg-int v0, v0
        neg-int v0, v0
        neg-int v0, v0
        add-int/2addr v2, v0
        invoke-static {v2}, LIo;->send(I)V
        return-void",
    );
    let [direct, pooled] = &report.violations[..] else { panic!("{report:#?}") };
    assert!(direct.location.pc > pooled.location.pc);
    for (violation, expected) in [(direct, false), (pooled, true)] {
        assert_eq!((violation.channel.as_str(), violation.pooled), ("data", expected));
        assert_eq!(steps(violation).iter().any(|step| step.contains("at(pool)")), expected);
    }
}
