//! Tests of the JVM half, on class files that are assembled from text.

pub(crate) mod assembler;
mod generator;
mod javac;
mod properties;
mod reading;
mod translation;
mod typing;

use crate::analysis::{self, Options};
use crate::input;
use crate::interpret::{self, Ending, Limits, Run};
use crate::policy::Policy;
use crate::program::Program;
use crate::program::jvm::TypeSystem;
use crate::report::Report;

/// The first argument of `Case.run` is secret, and its result is public.
const POLICY: &str = "[[methods]]\nmethod = \"Case.run\"\nargs = [\"H\", \"L\"]\nreturns = \"L\"\n";

fn try_load(text: &str) -> Result<Program, input::Error> {
    input::from_classes(&Vec::from_iter(assembler::assemble(text).iter().map(Vec::as_slice)))
}

fn load(text: &str) -> Program {
    try_load(text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

/// A class whose `run(II)I` has this body.
fn case(body: &str) -> String {
    format!(".class Case java/lang/Object\n.method static run(II)I\n{body}\n")
}

/// The program that the DEX reader finds in the file that is written for `program`. They must be the same.
fn written(program: &Program) -> Program {
    let [file] = &super::write(program).unwrap()[..] else { panic!("the program fits in one file") };
    let read = input::from_dex(file).unwrap();
    assert_eq!(read.to_string(), program.to_string());
    read
}

fn options(system: TypeSystem) -> Options {
    Options { entries: vec!["Case.run".to_owned()], system, ..Options::default() }
}

fn check(program: &Program, policy: &str, system: TypeSystem) -> Report {
    analysis::check(program, &Policy::parse("policy.toml", policy).unwrap(), &options(system)).unwrap()
}

/// What `Case.run` returns, on the JVM and from the DEX file alike.
fn result(program: &Program, arguments: [i32; 2]) -> serde_json::Value {
    let [jvm, dex] =
        [(program, TypeSystem::Jvm), (&written(program), TypeSystem::Dex)].map(|(program, system)| {
            let run = Run { system, ..Run::default() }.call("Case.run", arguments);
            interpret::run(program, &Policy::default(), &run, Limits::default(), None).unwrap()
        });
    assert_eq!(jvm, dex);
    match &jvm.results[..] {
        [Ending::Returned(value)] => value.clone(),
        _ => panic!("{jvm:?}"),
    }
}
