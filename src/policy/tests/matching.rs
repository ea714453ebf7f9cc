//! Which entries a method, a call or a field gets.

use crate::policy::Binding;

use super::{calling, describe, field_ref, method_id, method_ref, policy, program};

const SINK: &str = "sink Arguments L";

fn entry(section: &str, pattern: &str) -> String {
    format!("[[{section}]]\nmethod = '{pattern}'\n")
}

/// What the policy says about a call that leaves a program of these classes.
fn of_call(text: &str, classes: &[&str], call: &str) -> String {
    let ((program, method), policy) = (calling(classes, call), policy(text));
    let binding = Binding::new(&program, &policy).unwrap();
    describe(&binding, binding.library_call(method, call.starts_with(['v', 'i'])))
}

fn of_method(text: &str, classes: &[&str], method: &str) -> String {
    let (program, policy) = (program(classes, &[]), policy(text));
    let binding = Binding::new(&program, &policy).unwrap();
    describe(&binding, binding.method(method_id(&program, method)))
}

/// How an entry matches: not at all, only to forbid, or also to grant trust.
#[derive(Debug, PartialEq)]
enum Fit {
    No,
    Forbids,
    Fully,
}
use Fit::{Forbids, Fully, No};

fn fit(pattern: &str, entries: impl Fn(&str) -> String) -> Fit {
    match entries(&(entry("sinks", pattern) + &entry("trusted", pattern))).as_str() {
        "" => No,
        SINK => Forbids,
        "sink Arguments L, trusted" => Fully,
        other => panic!("{pattern} gives {other}"),
    }
}

#[test]
fn calls_match_through_the_hierarchy() {
    let classes = [
        "final LScreen; < Landroid/app/Activity;",
        "LOwnCode; < Ljava/io/Writer; : flush()V",
        "interface abstract LOut; : abstract write(I)V",
        "LFileOut; < Ljava/io/FileOutputStream; LOut;",
    ];
    for (pattern, call, expected) in [
        // The class itself, and its subtypes.
        ("Ljava/io/Writer;->flush", "virtual Ljava/io/Writer;->flush()V", Fully),
        ("java.io.Writer.flush", "virtual Ljava/io/FileWriter;->flush()V", Fully),
        ("Ljava/io/Writer;->flush(I)V", "virtual Ljava/io/Writer;->flush()V", No),
        ("Ljava/io/Writer;->*", "virtual Ljava/io/FileWriter;->flush()V", Forbids),
        ("Ljava/io/Writer;-><init>", "direct Ljava/io/FileWriter;-><init>()V", No),
        ("Ljava/lang/Object;->*", "virtual Ljava/io/Writer;->flush()V", No),
        ("Landroid/*", "virtual LScreen;->finish()V", Fully),
        ("Ljava/io/*", "virtual Ljava/lang/String;->length()I", No),
        ("*->flu*", "virtual Ljava/io/Writer;->flush()V", Fully),
        // A call on a supertype may land there, even if the program never names the class.
        ("Ljava/io/PipedWriter;->flush", "interface Ljava/io/Flushable;->flush()V", Forbids),
        ("Ljava/io/PipedWriter;->*", "virtual Ljava/io/Writer;->flush()V", Forbids),
        ("Ljava/io/PipedWriter;->flush", "super Ljava/io/Writer;->flush()V", No),
        ("LOwnCode;->flush", "virtual Ljava/io/Writer;->flush()V", No),
        ("LOwnCode;->close", "virtual Ljava/io/Writer;->close()V", Forbids),
        ("Ljava/io/FileOutputStream;->write", "interface LOut;->write(I)V", Forbids),
        ("Ljava/io/PipedWriter;->flush", "virtual Ljava/io/OutputStream;->flush()V", No),
        // Unknown relations.
        ("Lx/Request;->get", "interface Ly/Servlet;->get()I", Forbids),
        ("Lx/Request;->get*", "interface Ly/Servlet;->get()I", Forbids),
        ("Lx/Request;->get*", "interface Ly/Servlet;->getAll()I", No),
        ("Lx/Request;->write", "interface LOut;->write(I)V", Forbids),
        ("Lx/Request;->length", "virtual Ljava/lang/String;->length()I", No),
        ("Landroid/content/Context;->send", "virtual LScreen;->send()V", Fully),
        ("Ljava/io/Writer;->flush", "virtual Ly/Servlet;->flush()V", Forbids),
        ("Landroid/util/Log;->*", "virtual Ly/Servlet;->get()I", No),
        ("Landroid/util/Log;->*", "virtual Ljava/lang/Object;->hashCode()I", No),
        ("Lx/Util;->abs", "static Ly/Other;->abs(I)I", Forbids),
        ("Lx/Util;->parse", "static Ljava/util/Date;->parse(I)I", No),
    ] {
        assert_eq!(fit(pattern, |text| of_call(text, &classes, call)), expected, "{pattern} on {call}");
    }
}

#[test]
fn a_wildcard_reaches_an_unknown_class_with_the_methods_called_on_its_own() {
    let calls = ["Lx/Net;->send(I)V", "Ly/Api;->send(I)V", "Ly/Api;->send()V"];
    let program = program(&[], &calls.map(|call| format!("virtual {call}")).each_ref().map(String::as_str));
    let policy = policy(&entry("sinks", "Lx/Net;->*"));
    let binding = Binding::new(&program, &policy).unwrap();
    let found = calls.map(|call| describe(&binding, binding.library_call(method_ref(&program, call), true)));
    assert_eq!(found, [SINK, SINK, ""]);
}

#[test]
fn methods_match_through_the_hierarchy() {
    let classes = [
        "La/Base; : constructor <init>()V, f()V, g()V, private p()V, static s()V, send()V",
        "Lb/Sub; < La/Base; : constructor <init>()V, f()V, private p()V, static s()V, own()V",
        "interface abstract LSender; : abstract send()V",
        "LJoin; < La/Base; LSender;",
        "LTask; < Ljava/lang/Object; Ljava/lang/Runnable; : run()V, own()V",
        "LScreen; < Ly/Window; : onEvent()V, own()V",
    ];
    for (pattern, method, expected) in [
        ("La/Base;->f", "Lb/Sub;->f()V", Fully),
        ("La/Base;->*", "Lb/Sub;->f()V", Fully),
        ("La/Base;->*", "Lb/Sub;->own()V", No),
        ("La/Base;->own", "Lb/Sub;->own()V", No),
        ("La/Base;->*", "Lb/Sub;-><init>()V", No),
        ("La/Base;->p", "Lb/Sub;->p()V", No),
        ("La/Base;->s", "Lb/Sub;->s()V", No),
        ("La/*", "La/Base;->p()V", Fully),
        ("La/*", "Lb/Sub;->f()V", Forbids),
        // Through a subclass that inherits it.
        ("Lb/Sub;->g", "La/Base;->g()V", Fully),
        ("Lb/Sub;->*", "La/Base;->g()V", Forbids),
        ("Lb/Sub;->f", "La/Base;->f()V", No),
        ("LJoin;->s", "La/Base;->s()V", Fully),
        ("LJoin;->p", "La/Base;->p()V", No),
        ("LSender;->send", "La/Base;->send()V", Forbids),
        // The library's.
        ("Ljava/lang/Runnable;->run", "LTask;->run()V", Fully),
        ("Ljava/lang/Runnable;->*", "LTask;->run()V", Forbids),
        ("Ljava/lang/Runnable;->*", "LTask;->own()V", No),
        ("Lx/Listener;->onEvent", "LScreen;->onEvent()V", Forbids),
        ("Lx/Listener;->*", "LScreen;->onEvent()V", No),
        ("Lx/Listener;->own", "LTask;->own()V", No),
    ] {
        assert_eq!(fit(pattern, |text| of_method(text, &classes, method)), expected, "{pattern} on {method}");
    }
}

#[test]
fn a_signature_that_may_not_apply_still_forbids() {
    let text = entry("methods", "Lx/A;->f(II)I")
        + "args = ['L', 'H']\nreturns = 'H'\n"
        + &entry("declassify", "Lx/A;->f");
    assert_eq!(of_call(&text, &[], "virtual Lx/A;->f(II)I"), "signature, declassified L");
    assert_eq!(
        of_call(&text, &[], "virtual Ly/B;->f(II)I"),
        "source Result H, source Exception H, sink Argument(0) L"
    );
    assert_eq!(
        of_method(&text, &["LC; < Ly/B; : f(II)I"], "LC;->f(II)I"),
        "source Argument(1) H, source Result H, source Exception H, sink Argument(0) L"
    );
}

#[test]
fn several_entries_add_up() {
    let text = entry("methods", "LA;->f").repeat(2)
        + &entry("sources", "LA;->*")
        + "on = ['this', 'arg1', 'arg2', 'exception']\n"
        + &entry("declassify", "LA;->f")
        + "level = 'H'\n"
        + &entry("declassify", "LA;->*");
    assert_eq!(
        of_method(&text, &["LA; : static f(I)V"], "LA;->f(I)V"),
        "signature, signature, source Argument(0) H, source Exception H, declassified H"
    );
    assert_eq!(of_call(&entry("sources", "La;-><init>"), &[], "direct La;-><init>()V"), "source Receiver H");
}

#[test]
fn a_level_that_does_not_fit_is_an_error_unless_there_is_a_wildcard() {
    let program = program(&["LA; : f(I[I)I, x:I", "LB; < LA;"], &[]);
    let bind = |text: &str| Binding::new(&program, &policy(text)).map(|binding| binding.warnings().to_vec());
    for (levels, reason) in [
        ("args = ['L']", "`args` needs a level for each parameter, 2 in all, but has 1"),
        ("args = ['L', 'L[L[H]]']", "`[I` has fewer dimensions than its level"),
        ("returns = 'L[H]'", "`I` is not an array, and takes no array level"),
    ] {
        let error = bind(&(entry("methods", "LA;->f(I[I)I") + levels)).unwrap_err();
        assert_eq!(error.to_string(), format!("p:2: this signature does not fit `LA;->f(I[I)I`: {reason}"));
        let warnings = bind(&(entry("methods", "LA;->f*") + levels)).unwrap();
        assert_eq!(warnings, [format!("p:2: `LA;->f*` matches nothing: {reason}")]);
    }
    let field = |pattern, level| format!("[[fields]]\nfield = '{pattern}'\nlevel = '{level}'\n");
    assert_eq!(bind(&field("LA;->x", "L[H]")).unwrap_err().line, Some(2));
    assert_eq!(bind(&field("LA;->*", "L[H]")).unwrap().len(), 1);
    assert_eq!(
        bind(&(field("LA;->x", "L") + &field("LB;->x:I", "H"))).unwrap_err().to_string(),
        "p:5: `LA;->x:I` already has another level, from p:2"
    );
}

#[test]
fn fields_match_through_the_hierarchy() {
    let classes = ["La/Base; : x:I, y:I", "Lb/Sub; < La/Base; : y:I", "LScreen; < Lx/View;"];
    for (pattern, field, expected) in [
        ("La/Base;->x", "Lb/Sub;->x:I", Fully),
        ("Lb/Sub;->x:I", "La/Base;->x:I", Fully),
        ("La/Base;->x:J", "La/Base;->x:I", No),
        ("La/Base;->y", "Lb/Sub;->y:I", No),
        ("Lb/Sub;->y", "La/Base;->y:I", No),
        ("La/*", "Lb/Sub;->x:I", Fully),
        ("Lb/*", "Lb/Sub;->x:I", No),
        ("Lx/*", "Lx/View;->id:I", Fully),
        ("Lx/View;->id", "LScreen;->id:I", Fully),
        ("LScreen;->id", "Lx/View;->id:I", Forbids),
        ("Lx/Widget;->id", "LScreen;->id:I", Forbids),
        ("Lx/Widget;->*", "LScreen;->id:I", No),
    ] {
        let program = program(&classes, &[&format!("sget {field}")]);
        let policy = policy(&format!("[[fields]]\nfield = '{pattern}'\nlevel = 'H'"));
        let binding = Binding::new(&program, &policy).unwrap();
        let found = match binding.field(field_ref(&program, field)) {
            None => No,
            Some(entries) if entries.declared.is_some() => Fully,
            Some(entries) => {
                assert_eq!((entries.sources.len(), entries.sinks.len()), (1, 1));
                Forbids
            }
        };
        assert_eq!(found, expected, "{pattern} on {field}");
    }
}

#[test]
fn an_entry_that_matches_nothing_is_warned_about() {
    let uses = ["static Landroid/util/Log;->wtf(I)I", "static Landroid/util/Log;->wtf(II)I"];
    let program = program(&["Lcom/a/Vault; : secret:I, open()V"], &uses);
    let policy = policy(
        "immutable = ['Landroid/util/Lgo;']
        sinks = [{ method = 'Landroid/util/Log;->wft(II)I' }, { method = 'Landroid/util/Log;->*' }]
        sources = [{ field = 'LVault;->secret' }, { method = 'Lcom/a/Vault;->open' }]
        models = [{ method = 'Landroid/util/Lag;->wtf(I)I' }, { method = 'Landroid/util/Log;->wtf' }]",
    );
    assert_eq!(
        Binding::new(&program, &policy).unwrap().warnings(),
        [
            "p:2: `Landroid/util/Log;->wft(II)I` matches nothing; did you mean `Landroid/util/Log;->wtf(II)I`?",
            "p:3: `Lcom/a/Vault;->open` matches nothing: it has no result; say with `on` what is meant",
            "p:3: `LVault;->secret` matches nothing; did you mean `Lcom/a/Vault;->secret:I`?",
            "p:4: `Landroid/util/Lag;->wtf(I)I` matches nothing; did you mean `Landroid/util/Log;->wtf(I)I`?",
            "p:1: `Landroid/util/Lgo;` matches nothing; did you mean `Landroid/util/Log;`?",
        ]
    );
}

#[test]
fn a_policy_without_a_source_or_a_sink_is_vacuous() {
    let program = program(&["LA; : f(I)I, x:I"], &[]);
    let (source, sink, signature) =
        (entry("sources", "LA;->f"), entry("sinks", "LA;->f"), entry("methods", "LA;->f"));
    for (text, vacuous) in [
        (String::new(), true),
        (source.clone() + &sink, false),
        (source.clone() + &entry("sinks", "LA;->g"), true),
        (source.clone() + &sink + "level = 'H'", true),
        (signature.clone() + "args = ['H']\nreturns = 'L'", false),
        (signature.clone() + "args = ['L']\nreturns = 'L'", true),
        (signature + "args = ['H']\nreturns = 'H'", true),
        (source + "[[fields]]\nfield = 'LA;->x'\nlevel = 'L'", false),
    ] {
        assert_eq!(Binding::new(&program, &policy(&text)).unwrap().vacuous(), vacuous, "{text}");
    }
}
