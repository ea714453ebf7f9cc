//! RIFL.

use crate::policy::{Binding, Uncaught};

use super::{describe, error, field_ref, method_id, policy, program};

const EXAMPLE: &str = include_str!("../../../policies/examples/rifl.xml");
const FIELD: &str = r#"<field class="LAccount;" name="balance"/>"#;

/// A specification of just these domains and flows.
fn relation(domains: &str, flows: &[(char, char)]) -> String {
    let domains: String = domains.chars().map(|name| format!("<domain name='{name}'/>")).collect();
    let flows: String = flows.iter().map(|(from, to)| format!("<flow from='{from}' to='{to}'/>")).collect();
    format!("<riflspec><domains>{domains}</domains><flowrelation>{flows}</flowrelation></riflspec>")
}

#[test]
fn sources_and_sinks_get_their_domains() {
    let program = program(&["LAccount; : deposit(II)I, balance:J"], &[]);
    let more = r#"<exception class="Account" method="deposit(II)I"/></source>
        <source><parameter class="LAccount;" method="deposit(II)I" parameter="0"/>"#;
    let policy = policy(&EXAMPLE.replace(FIELD, &format!("{FIELD}</source><source>{more}")));
    let binding = Binding::new(&program, &policy).unwrap();
    assert_eq!(policy.uncaught, Uncaught::Terminates);
    assert_eq!(
        describe(&binding, binding.method(method_id(&program, "LAccount;->deposit(II)I"))),
        "source Argument(0) high, source Exception high, source Receiver high, sink Result low"
    );
    let source = &binding.field(field_ref(&program, "LAccount;->balance:J")).unwrap().sources[0];
    assert_eq!((policy.lattice.name(source.level), source.origin.line), ("high", 8));
    assert!(binding.warnings().is_empty() && !binding.vacuous());
}

#[test]
fn a_preorder_is_completed() {
    let lattice = policy(&relation("abcd", &[('a', 'c'), ('a', 'd'), ('b', 'c'), ('b', 'd')])).lattice;
    let mut names: Vec<_> = lattice.levels().map(|level| lattice.name(level)).collect();
    names.sort_unstable();
    assert_eq!(names, ["a", "a⊔b", "b", "c", "c⊔d", "d", "⊥"]);

    let lattice = policy(&relation("ab", &[('a', 'b'), ('b', 'a')])).lattice;
    assert_eq!([lattice.find("a"), lattice.find("b")], [Some(lattice.top()); 2]);
}

#[test]
fn a_flow_that_is_only_implied_is_warned_about() {
    let (program, policy) = (program(&[], &[]), policy(&relation("abc", &[('a', 'b'), ('b', 'c')])));
    assert_eq!(
        Binding::new(&program, &policy).unwrap().warnings(),
        ["p:1: the flow relation is taken to be transitive: `a` may flow to `c` through `b`"]
    );
}

#[test]
fn a_completion_that_explodes_is_refused() {
    let (lower, upper) = ("abcdefghijklmnop", "ABCDEFGHIJKLMNOP");
    let pairs = lower.chars().flat_map(|from| upper.chars().map(move |to| (from, to)));
    let flows: Vec<_> = pairs.filter(|(from, to)| !from.eq_ignore_ascii_case(to)).collect();
    assert!(error(&relation(&[lower, upper].concat(), &flows)).contains("more than 1024 levels"));
}

#[test]
fn the_doctype_is_skipped() {
    let with = |doctype: &str| EXAMPLE.replace("<riflspec>", &format!("{doctype}<riflspec>"));
    assert_eq!(policy(&with(r#"<!DOCTYPE riflspec SYSTEM "absent.dtd">"#)).lattice.levels().len(), 2);
    assert_eq!(error(&with(r#"<!DOCTYPE riflspec [<!ENTITY a "b">]>"#)), "p:3: `<!ENTITY>` is not supported");
}

#[test]
fn what_is_not_understood_is_refused_by_name() {
    for (old, new, expected) in [
        (FIELD, r#"<path name="a.b"/>"#, "p:8: `<path>` is not supported; `<source>` may hold `<parameter>`"),
        (FIELD, r#"<field class="[I" name="length"/>"#, "p:8: a member of the array type `[I` is not"),
        (FIELD, r#"<field class="LA;" nmae="x"/>"#, "p:8: unknown attribute `nmae`; did you mean `name`?"),
        (FIELD, r#"<field class="LA;"/>"#, "p:8: `<field>` needs the attribute `name`"),
        ("deposit(II)I", "deposit(int,int)", "p:7: the Java source name `deposit(int,int)` is not supported"),
        (r#"parameter="1""#, r#"parameter="x""#, "p:7: `x` is not the number of a parameter"),
        ("</riflspec>", "<hatches><hatch/></hatches></riflspec>", "p:26: `<hatches>` is not supported"),
        (r#"to="high""#, r#"to="hihg""#, "p:20: unknown domain `hihg`; did you mean `high`?"),
        (r#"<assign handle="money" domain="high"/>"#, "", "p:5: the handle `money` is assigned no domain"),
        (r#"handle="receipt" domain"#, r#"handle="money" domain"#, "p:24: the handle `money` already has"),
        ("riflspec", "spec", "p:3: a RIFL policy starts with `<riflspec>`"),
        ("</domains>", "</domain>", "p:18: invalid XML"),
        ("</riflspec>", "", "p:25: invalid XML"),
    ] {
        let message = error(&EXAMPLE.replace(old, new));
        assert!(message.starts_with(expected), "{message}");
    }
}
