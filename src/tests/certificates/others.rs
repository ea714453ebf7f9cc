//! What the checker takes from the verifier, what it leaves to the maker, and what it may use.

use std::path::{Path, PathBuf};

use super::Case;
use crate::analysis::{self, Options};
use crate::certificate::Term;
use crate::policy::{Level, Policy};
use crate::tests::checked::verify;

fn rust_files(folder: &str) -> Vec<PathBuf> {
    let (mut pending, mut files) = (vec![Path::new(env!("CARGO_MANIFEST_DIR")).join(folder)], Vec::new());
    while let Some(path) = pending.pop() {
        match path.read_dir() {
            Ok(entries) => pending.extend(entries.map(|entry| entry.unwrap().path())),
            Err(_) => files.push(path),
        }
    }
    files
}

/// Each trusted stage, with the stages that it may use besides the IR and the policy.
const TRUSTED: [(&str, &[&str]); 6] = [
    ("body", &["cfg"]),
    ("heap", &["body"]),
    ("outside", &["body", "heap"]),
    ("facts", &["body", "cfg", "heap", "outside"]),
    ("certificate", &["body", "heap", "outside"]),
    ("checker", &["body", "certificate", "cfg", "facts", "heap", "outside"]),
];

#[test]
fn what_verify_relies_on_uses_nothing_of_inference() {
    for (stage, earlier) in TRUSTED {
        for file in rust_files(&format!("src/{stage}")) {
            let text = std::fs::read_to_string(&file).unwrap();
            let code = text
                .lines()
                .filter(|line| !line.trim_start().starts_with("//") && !line.contains("crate::tests::"));
            for path in code.flat_map(|line| line.split("crate::").skip(1)) {
                for module in
                    path.trim_start_matches('{').split("::").next().unwrap().split([',', ' ', ';', '}'])
                {
                    let is_allowed =
                        [stage, "", "adjacency", "ids", "policy", "program", "threads"].contains(&module);
                    assert!(
                        is_allowed || earlier.contains(&module),
                        "{} uses crate::{module}",
                        file.display()
                    );
                }
            }
            // These are the other ways to name code outside.
            let is_top = file.ends_with(format!("{stage}/mod.rs"));
            for way in ["super::super", "crate as", "#[path", "include!", "crepe"]
                .into_iter()
                .chain(is_top.then_some("super::"))
            {
                assert!(!text.contains(way), "{} has {way}", file.display());
            }
        }
    }
}

#[test]
fn only_one_stage_knows_the_models_and_android() {
    for file in ["heap", "facts", "search", "constraints", "checker"]
        .into_iter()
        .flat_map(|stage| rust_files(&format!("src/{stage}")))
    {
        let text = std::fs::read_to_string(&file).unwrap();
        for word in ["Landroid", "Ljava", ".is_app()", ".model(", "Model,", "Model}", "stand_in", "stands_in"]
        {
            assert!(!text.contains(word), "{} has {word}", file.display());
        }
    }
}

#[test]
fn the_entry_points_are_the_verifiers() {
    let mut case = Case::new("return p1\n.method static other(I)I #: H -> L\nreturn p0");
    assert_eq!(case.fault(), "");
    case.options.entries = vec!["all".to_owned()];
    assert_eq!(case.fault(), "return other return");
}

#[test]
fn trust_is_the_verifiers() {
    let code = "invoke-static {p1}, LCase;->hidden(I)V\nreturn p1\n.method static native hidden(I)V";
    let trusting = Case::new(&format!("trusted = [{{ method = 'LCase;->hidden' }}]\n---\n{code}"));
    let accepted = verify(
        &trusting.program,
        &trusting.policy,
        &trusting.options,
        &trusting.certificate(&trusting.claims),
    );
    assert_eq!(accepted.refusal, None);
    assert_eq!(
        accepted.assumptions,
        analysis::check(&trusting.program, &trusting.policy, &trusting.options).unwrap().assumptions
    );
    assert!(accepted.assumptions.last().unwrap().ends_with("calls a native method."));
    assert_eq!(Case { claims: trusting.claims, ..Case::new(code) }.fault(), "gap run invoke-static");
}

#[test]
fn a_certificate_is_bound_to_its_code_its_resources_and_its_policy() {
    let case = Case::new("return p1");
    let certificate = case.certificate(&case.claims);
    let reason =
        |program, policy| verify(program, policy, &case.options, &certificate).refusal.unwrap().reason;
    let (other, mut app) = (Case::new("nop\nreturn p1").program, Case::new("return p1").program);
    app.read.resources.add(b"<manifest/>");
    assert_eq!(reason(&other, &case.policy), "the certificate is for other code");
    assert_eq!(reason(&app, &case.policy), "the certificate is for another manifest or other resources");
    let stricter = Case::new(".method static run(II)I #: H, H -> L\nreturn p1").policy;
    assert_eq!(reason(&case.program, &stricter), "the certificate is for another policy");
}

#[test]
fn entry_points_that_reach_no_sink_have_a_vacuous_certificate() {
    let case = Case::new(
        ".method static run(I)I
        invoke-static {}, LIo;->secret()I
        move-result v0
        return v0
        .method static caller()V
        const/4 v0, 0
        invoke-static {v0}, LCase;->run(I)I
        move-result v0
        invoke-static {v0}, LIo;->send(I)V
        return-void",
    );
    let verification = verify(&case.program, &case.policy, &case.options, &case.certificate(&case.claims));
    assert!(verification.refusal.is_none() && verification.vacuous);
    // `check` follows the callers too, and gives none.
    assert!(analysis::certify(&case.program, &case.policy, &case.options).unwrap().1.is_none());
}

#[test]
fn any_valid_regions_and_levels_are_accepted() {
    let mut case = Case::new(
        "if-eqz p0, :end
        if-eqz p1, :inner
        nop
        :inner
        nop
        :end
        nop
        nop
        return p1",
    );
    // The junctions are later than they need be, and `se` is higher.
    let high = Term::from(Level(1));
    let typing = case.typing("run");
    (typing.junctions, typing.se) = ([(0, 4), (1, 4)].into(), vec![high; 4]);
    assert_eq!(case.fault(), "");
    case.typing("run").se.push(high);
    case.typing("run").result = high;
    assert_eq!(case.fault(), "return run return");
}

/// The caller gets the box from a static field, and may put it in an object that it leaves in another.
#[test]
fn both_know_that_a_result_may_come_back_through_a_static_field() {
    let text = "
        .field static box:LCase;
        .field static any:LHolder;
        .field f:I
        .method static runMake(I)V #: H ->
        new v0, LCase;
        iput p0, v0, LCase;->f:I
        sput-object v0, LCase;->box:LCase;
        return-void
        .method static run()I #: -> L
        sget-object v0, LCase;->any:LHolder;
        iget-object v0, v0, LHolder;->held:LCase;
        iget v0, v0, LCase;->f:I
        return v0 #! return data
        .class LHolder;
        .field held:LCase;";
    crate::tests::fixture::run(&format!("uncaught = 'terminates'\n---{text}"));
}

#[test]
fn a_constant_stays_low_from_one_join_to_the_next() {
    let text = "
        move v0, p1
        if-ltz p1, :end
        const/4 v0, 1
        if-gez p0, :same
        const/4 v0, 1
        :same
        nop
        :end
        return v0";
    assert_eq!(Case::new(text).fault(), "");
}

#[test]
fn the_order_of_the_input_does_not_show() {
    let classes = [
        ".class LA;\n.super Ljava/lang/Object;\n.method static f()Ljava/lang/Object;\n.locals 1\nnew-instance v0, LB;\nreturn-object v0\n.end method",
        ".class LB;\n.super Ljava/lang/Exception;\n.method static g(I)V\n.locals 1\nconst-string v0, \"b\"\nnew-array v0, p0, [LA;\nreturn-void\n.end method",
    ];
    let [first, second] = [classes, [classes[1], classes[0]]].map(|sources| {
        let program = crate::input::from_smali(&sources).unwrap();
        analysis::certify(&program, &Policy::default(), &Options::default()).unwrap().1.unwrap().to_bytes()
    });
    assert_eq!(first, second);
}
