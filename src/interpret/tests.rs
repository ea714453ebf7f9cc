//! The semantics on small methods, and what an observer makes of two runs.

use serde_json::{Value as Json, json};

use super::{Comparison, Ending, Execution, Incomparable, Limits, Run, Stop, compare, run};
use crate::policy::Policy;
use crate::program::Program;

const CLASSES: &str = "
    .class public LBox;\n.super Ljava/lang/Object;
    .field public open:I\n.field public hidden:I\n.field public other:I\n.field public next:LBox;
    .method public toString()Ljava/lang/String;\n.locals 1\nconst-string v0, \"box\"\nreturn-object v0\n.end method
    .class public LBase;\n.super Ljava/lang/Object;\n.field static seen:I
    .method static constructor <clinit>()V\n.locals 1\nsget v0, LLate;->x:I\nsput v0, LBase;->seen:I\nreturn-void\n.end method
    .class public LLate;\n.super LBase;\n.field static x:I = 3
    .method static constructor <clinit>()V\n.locals 1\nconst/4 v0, 7\nsput v0, LLate;->x:I\nreturn-void\n.end method
    .class public LBroken;\n.super Ljava/lang/Object;\n.field static x:I
    .method static constructor <clinit>()V\n.locals 1\nconst/4 v0, 0\nthrow v0\n.end method
    .class public LA;\n.super Ljava/lang/Object;\n.field static g:I\n";

/// A program with the static method `LA;->f`, whose instructions are separated by ` | `.
fn program(proto: &str, body: &str) -> Program {
    let body = body.replace(" | ", "\n");
    crate::input::from_smali(&[&format!("{CLASSES}.method static f{proto}\n.locals 4\n{body}\n.end method")])
        .unwrap()
}

fn call(arguments: Json) -> Run {
    Run::default().call("LA;->f", arguments.as_array().unwrap().clone())
}

fn execute(proto: &str, body: &str, arguments: Json) -> Execution {
    let limits = Limits { steps: 10_000, depth: 50, heap: 1000 };
    run(&program(proto, body), &Policy::default(), &call(arguments), limits, None).unwrap()
}

/// The result, or the class of the exception.
fn result(proto: &str, body: &str, arguments: Json) -> Json {
    let execution = execute(proto, body, arguments);
    match &execution.results[..] {
        [Ending::Returned(result)] => result.clone(),
        [Ending::Threw(exception)] => exception["@class"].clone(),
        _ => panic!("{execution:?}"),
    }
}

#[test]
fn arithmetic_is_javas() {
    for (proto, operation, arguments, expected) in [
        ("(II)I", "div-int v0, p0, p1", json!([i32::MIN, -1]), json!(i32::MIN)),
        ("(II)I", "rem-int v0, p0, p1", json!([-7, 2]), json!(-1)),
        ("(II)I", "rem-int v0, p0, p1", json!([1, 0]), json!("Ljava/lang/ArithmeticException;")),
        ("(II)I", "ushr-int v0, p0, p1", json!([-1, 60]), json!(15)),
        ("(I)I", "rsub-int v0, p0, 5", json!([1]), json!(4)),
        ("(JI)J", "shl-long v0, p0, p2", json!([1, 97]), json!(1i64 << 33)),
        ("(D)I", "double-to-int v0, p0", json!([1e30]), json!(i32::MAX)),
        ("(F)J", "float-to-long v0, p0", json!(["NaN"]), json!(0)),
        ("(FF)I", "cmpl-float v0, p0, p1", json!(["NaN", 1]), json!(-1)),
        ("(FF)I", "cmpg-float v0, p0, p1", json!(["NaN", 1]), json!(1)),
        ("(DD)D", "rem-double v0, p0, p2", json!([-5.5, 2]), json!(-1.5)),
        ("(FF)F", "div-float v0, p0, p1", json!([-1, 0]), json!("-Infinity")),
        ("(I)C", "int-to-char v0, p0", json!([0x10041]), json!("A")),
    ] {
        let wide = if proto.ends_with(['J', 'D']) { "-wide" } else { "" };
        assert_eq!(
            result(proto, &format!("{operation} | return{wide} v0"), arguments),
            expected,
            "{operation}"
        );
    }
}

#[test]
fn an_array_store_checks_null_then_the_index_then_the_class() {
    let body = "new-instance v0, LBox; | aput-object v0, p0, p1 | return-object p0";
    let store = |arguments| result("([Ljava/lang/Object;I)Ljava/lang/Object;", body, arguments);
    let strings = json!({"@class": "[Ljava/lang/String;", "@contents": ["a"]});
    assert_eq!(store(json!([null, 5])), "Ljava/lang/NullPointerException;");
    assert_eq!(store(json!([strings, 5])), "Ljava/lang/ArrayIndexOutOfBoundsException;");
    assert_eq!(store(json!([strings, 0])), "Ljava/lang/ArrayStoreException;");
    assert_eq!(store(json!([["a", null], 1]))[1]["@class"], "LBox;");
}

#[test]
fn a_superclass_is_initialized_first_and_sees_only_constants() {
    let both = |first: &str, second: &str| {
        let body = format!(
            "{first} | {second} | filled-new-array {{v0, v1}}, [I | move-result-object v0 | return-object v0"
        );
        result("()[I", &body, json!([]))
    };
    let (late, base) = ("sget v0, LLate;->x:I", "sget v1, LBase;->seen:I");
    assert_eq!(both(late, base), json!([7, 3]));
    assert_eq!(both(base, late), json!([7, 7]));
}

#[test]
fn an_initializer_fails_once() {
    let twice = call(json!([])).call("LA;->f", [0; 0]);
    let program = program("()I", "sget v0, LBroken;->x:I | return v0");
    let results = run(&program, &Policy::default(), &twice, Limits::default(), None).unwrap().results;
    let [Ending::Threw(first), Ending::Threw(second)] = &results[..] else { panic!("{results:?}") };
    assert_eq!(first["@class"], "Ljava/lang/ExceptionInInitializerError;");
    assert_eq!(first["@contents"][1]["@class"], "Ljava/lang/NullPointerException;");
    assert_eq!(second["@class"], "Ljava/lang/NoClassDefFoundError;");
}

#[test]
fn the_library_calls_overrides_and_prints_numbers_as_java_does() {
    let show = |ty: &str, registers: &str, value: Json| {
        let body = format!(
            "invoke-static {{{registers}}}, Ljava/lang/String;->valueOf({ty})Ljava/lang/String; | move-result-object v0 | return-object v0"
        );
        result(&format!("({ty})Ljava/lang/String;"), &body, json!([value]))
    };
    assert_eq!(show("Ljava/lang/Object;", "p0", json!({"@class": "LBox;"})), "box");
    assert_eq!(show("Ljava/lang/Object;", "p0", json!({"@class": "LA;"})), "A@1");
    for (value, text) in [
        (1e7, "1.0E7"),
        (9999999.0, "9999999.0"),
        (0.001, "0.001"),
        (-1.25e-4, "-1.25E-4"),
        (5e-324, "4.9E-324"),
    ] {
        assert_eq!(show("D", "p0, p1", json!(value)), text);
    }
}

#[test]
fn a_run_is_bounded_and_stops_at_what_it_cannot_do() {
    let exit = "Ljava/lang/System;->exit(I)V";
    for (body, stop) in [
        (":again | nop | goto :again".to_owned(), Stop::Steps),
        ("invoke-static {}, LA;->f()V".to_owned(), Stop::Depth),
        ("const v0, 0x7fffffff | new-array v0, v0, [J".to_owned(), Stop::Heap),
        (":again | new-instance v0, LBox; | goto :again".to_owned(), Stop::Heap),
        (format!("const/4 v0, 0 | invoke-static {{v0}}, {exit}"), Stop::Unsupported(exit.to_owned())),
        (
            "const-wide/16 v0, 1 | const/4 v1, 0 | neg-long v0, v0".to_owned(),
            Stop::Invalid("a register is read that holds no whole value"),
        ),
    ] {
        let body = format!(":start | {body} | :end | return-void | .catchall {{:start .. :end}} :end");
        assert_eq!(execute("()V", &body, json!([])).stopped, Some(stop), "{body}");
    }
}

#[test]
fn a_value_is_printed_as_it_is_written() {
    let cycle = json!({"@class": "LBox;", "@id": 0, "open": 1, "hidden": 0, "other": 0, "next": {"@ref": 0}});
    assert_eq!(result("(LBox;)LBox;", "return-object p0", json!([cycle])), cycle);
    let program = program("(BLBox;)V", "return-void");
    for (arguments, message) in [
        (json!([128, null]), "`128` is not a value of type B"),
        (json!([1, "text"]), "is not a value of type LBox;"),
        (json!([1, {"shut": 1}]), "has no field `shut`"),
        (json!([1, {"@result": 0}]), "no earlier call"),
        (json!([1]), "takes 2 arguments, not 1"),
    ] {
        let error = run(&program, &Policy::default(), &call(arguments), Limits::default(), None).unwrap_err();
        assert!(error.to_string().contains(message), "{error}");
    }
}

const FIELDS: &str = "[[fields]]\nfield = ['LBox;->open', 'LA;->g']\nlevel = 'L'\n[[fields]]\nfield = 'LBox;->hidden'\nlevel = 'H'\n";

fn policy(header: &str, signature: &str) -> Policy {
    let text =
        format!("{header}\n{FIELDS}[[methods]]\nmethod = 'LA;->f'\n{}", signature.replace(" | ", "\n"));
    Policy::parse("policy", &text).unwrap()
}

/// Whether `L` can tell the secrets 0 and 1 apart, in `p0`. The other parameters are two public boxes.
fn leaks(result: &str, signature: &str, body: &str) -> bool {
    let program = program(&format!("(ILBox;LBox;){result}"), body);
    let policy = policy("", &format!("args = ['H', 'L', 'L'] | {signature}"));
    let runs = [0, 1].map(|secret| call(json!([secret, {}, {}])));
    match compare(&program, &policy, "L", runs.each_ref(), Limits::default()).unwrap() {
        Comparison::Incomparable(reason) => panic!("{reason}"),
        comparison => comparison != Comparison::Indistinguishable,
    }
}

#[test]
fn objects_are_compared_under_a_bijection() {
    let returns = |body: &str| leaks("LBox;", "returns = 'L'", &format!("{body} | return-object v0"));
    assert!(!returns("if-eqz p0, :new | new-instance v0, LBox; | :new | new-instance v0, LBox;"));
    assert!(returns("move-object v0, p1 | if-eqz p0, :end | move-object v0, p2 | :end"));
    assert!(returns("move-object v0, p1 | if-eqz p0, :end | new-instance v0, LBox; | :end"));
    for (field, is_seen) in [("open", true), ("hidden", false), ("other", false)] {
        assert_eq!(
            returns(&format!("new-instance v0, LBox; | iput p0, v0, LBox;->{field}:I")),
            is_seen,
            "{field}"
        );
    }
}

#[test]
fn an_array_shows_its_length_and_visible_elements() {
    let element = "filled-new-array {p0}, [I | move-result-object v0 | return-object v0";
    let length = "new-array v0, p0, [I | return-object v0";
    for (level, expected) in [("L", [true, true]), ("L[H]", [false, true]), ("H", [false, false])] {
        assert_eq!(
            [element, length].map(|body| leaks("[I", &format!("returns = '{level}'"), body)),
            expected
        );
    }
}

#[test]
fn a_hidden_exception_is_like_any_result_but_not_like_a_visible_exception() {
    let divide = "div-int v0, p0, p0 | return v0";
    assert!(leaks("I", "returns = 'L'", divide));
    assert!(!leaks("I", "returns = 'L' | throws = 'H'", divide));
    let throws = "throws = { 'Ljava/lang/ArithmeticException;' = 'H', 'Ljava/lang/RuntimeException;' = 'L' }";
    assert!(!leaks("I", throws, divide));
    assert!(leaks("I", throws, "div-int v0, p0, p0 | const/4 v0, 0 | throw v0"));
}

#[test]
fn each_level_has_its_own_view() {
    let order = "lattice.order = [['L', 'A'], ['L', 'B'], ['A', 'H'], ['B', 'H']]";
    let (program, policy) = (program("(I)I", "return p0"), policy(order, "args = ['A'] | returns = 'B'"));
    let runs = [0, 1].map(|secret| call(json!([secret])));
    let seen_by = |level| compare(&program, &policy, level, runs.each_ref(), Limits::default()).unwrap();
    assert_eq!(seen_by("L"), Comparison::Indistinguishable);
    assert_eq!(seen_by("A"), Comparison::Incomparable(Incomparable::Inputs));
    let Comparison::Distinguishable(outputs) = seen_by("B") else { panic!("`B` sees the result") };
    assert_eq!(outputs.map(|output| output.unwrap().value), [0, 1]);
}

#[test]
fn runs_outside_the_guarantee_are_not_compared() {
    let program = program("(ILBox;)I", "div-int v0, p0, p0 | return p0");
    let signature = "args = ['H', 'L'] | returns = 'L'";
    for (header, other, reason) in [
        ("uncaught = 'terminates'", json!([0, {}]), Incomparable::Unfinished),
        ("", json!([2, {"other": 1}]), Incomparable::Inputs),
        ("[[declassify]]\nmethod = 'LA;->f'", json!([2, {"hidden": 1}]), Incomparable::Declassified),
    ] {
        let runs = [&call(json!([1, {}])), &call(other)];
        let comparison = compare(&program, &policy(header, signature), "L", runs, Limits::default()).unwrap();
        assert_eq!(comparison, Comparison::Incomparable(reason));
    }
}

#[test]
fn a_side_effect_is_a_change_to_an_old_location_below_kh() {
    for (body, expected) in [
        ("sput v0, LA;->g:I", Some("LA;->g:I")),
        ("iput v0, p0, LBox;->open:I", Some("LBox;->open:I")),
        ("aput v0, p1, v0", Some("the contents of a [I")),
        ("aput v0, p2, v0", None),
        ("iput v0, p0, LBox;->hidden:I", None),
        ("new-instance p0, LBox; | iput v0, p0, LBox;->open:I", None),
    ] {
        let program = program("(LBox;[I[I)V", &format!("const/4 v0, 1 | {body} | return-void"));
        let policy = policy("", "args = ['L', 'L', 'L[H]'] | heap = 'H'");
        let execution =
            run(&program, &policy, &call(json!([{}, [0, 0], [0, 0]])), Limits::default(), None).unwrap();
        assert_eq!(execution.side_effects, Vec::from_iter(expected), "{body}");
    }
}
