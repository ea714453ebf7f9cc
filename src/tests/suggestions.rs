//! The change that a violation suggests is the expected one, and the policy then accepts the program.

use crate::analysis::{Options, check};
use crate::policy::Policy;
use crate::report::Verdict;
use crate::tests::fixture::Fixture;

/// The lattice has `M` and `N` between `L` and `H`, and `run` gets `M` and `N`. `entry` has a key a line.
#[track_caller]
fn suggests(code: &str, entry: &str, expected: &str) {
    let program = Fixture::new(&format!(".method static run(II)I\n{code}")).program();
    let report = |entry: &str| {
        let policy = format!(
            "{entry}\n[[methods]]\nmethod = 'Case.run'\nargs = ['M', 'N']\n\
             [lattice]\norder = [['L', 'M'], ['L', 'N'], ['M', 'H'], ['N', 'H']]"
        );
        let options = Options { entries: vec!["Case.run".into()], ..Options::default() };
        check(&program, &Policy::parse("p", &policy).unwrap(), &options).unwrap()
    };
    let suggestion = report(entry).violations[0].suggestion.clone();
    assert_eq!(suggestion, Some(format!("set {expected} at p:2")));

    let key = expected.split(' ').next().unwrap();
    let others = entry.lines().filter(|line| !line.starts_with(key));
    assert_eq!(report(&Vec::from_iter(others.chain([expected])).join("\n")).verdict, Verdict::Certified);
}

const CALL: &str = "invoke-static {p1, p0}, LCase;->f(II)I\nreturn p1\n.method static f(II)I\n";

#[test]
fn a_result_is_raised_no_further_than_it_must_be() {
    let entry = "[[methods]]\nmethod = 'Case.f'\nargs = ['N', 'M']\nreturns = ";
    suggests(&format!("{CALL}return p1"), &format!("{entry}'L'"), "returns = \"M\"");
    suggests(&format!("{CALL}return p1"), &format!("{entry}'N'"), "returns = \"H\"");
}

#[test]
fn only_the_argument_that_fails_is_raised() {
    suggests(
        &format!("{CALL}return p0"),
        "[[methods]]\nmethod = 'Case.f'\nargs = ['N', 'L']",
        "args = [\"N\", \"M\"]",
    );
    let code = "const-string v0, \"\"\ninvoke-virtual {v0, p1, p0}, Llib/A;->f(II)V\nreturn p1";
    suggests(code, "[[methods]]\nmethod = 'lib.A.f'\nargs = ['N', 'L']", "args = [\"N\", \"M\"]");
}

#[test]
fn a_receiver_and_a_heap_effect() {
    let call = "invoke-virtual {v0}, LCase;->f()V\n:end\nreturn p1\n.method f()V\nreturn-void";
    let entry = "[[methods]]\nmethod = 'Case.f'\n";
    suggests(
        &format!("new v0, LCase;\nif-eqz p0, :end\n{call}"),
        &format!("{entry}heap = 'L'"),
        "heap = \"M\"",
    );
    let code = format!("new v0, LCase;\nif-eqz p0, :call\nnew v0, LCase;\n:call\n{call}");
    suggests(&code, &format!("{entry}receiver = 'L'"), "receiver = \"M\"");
}

#[test]
fn one_class_of_exception_is_raised() {
    let entry = "[[methods]]\nmethod = 'Case.f'\nargs = ['N', 'M']\nthrows = 'L'";
    let expected = "throws = { \"Ljava/lang/ArithmeticException;\" = \"M\", \"*\" = \"L\" }";
    suggests(&format!("{CALL}div-int v0, p0, p1\nreturn p0"), entry, expected);
}

#[test]
fn a_field_keeps_the_level_of_its_elements() {
    let code = "and-int/lit8 v0, p0, 1\nnew-array v0, v0, [I\nsput-object v0, LCase;->x:[I\nreturn p1\n.field static x:[I";
    suggests(code, "[[fields]]\nfield = 'Case.x'\nlevel = 'L[H]'", "level = \"M[H]\"");
}

#[test]
fn elements_get_words_and_a_sink_gets_nothing() {
    let code =
        "sget-object v0, LCase;->x:[I\nconst/4 v1, 0\naput p0, v0, v1\nreturn v1\n.field static x:[I #: L[L]";
    let report = Fixture::new(&format!("uncaught = 'terminates'\n---\n{code}")).check();
    let suggestion = report.violations[0].suggestion.as_deref().unwrap();
    assert!(
        suggestion.starts_with("raise the level of the elements from [L] to [H] at policy:"),
        "{suggestion}"
    );
    assert_eq!(
        Fixture::new("invoke-static {p0}, LIo;->send(I)V\nreturn p1").check().violations[0].suggestion,
        None
    );
}
