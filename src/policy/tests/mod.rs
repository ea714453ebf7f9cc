//! Policies: reading them, and matching them to programs.

mod android;
mod matching;
mod models;
mod reading;
mod rifl;

use crate::policy::{Binding, Endpoint, MethodEntries, Policy};
use crate::program::{FieldRef, MethodId, MethodRef, Program};

fn policy(text: &str) -> Policy {
    Policy::parse("p", text).unwrap()
}

fn error(text: &str) -> String {
    Policy::parse("p", text).unwrap_err().to_string()
}

/// A program whose methods have no bodies, and a class that uses some members.
///
/// A class is `flags LName; < LSuper; LInterface;… : member, member…`, and a use is an instruction
/// without its registers.
fn program(classes: &[&str], uses: &[&str]) -> Program {
    let mut smali = String::new();
    for class in classes {
        let (header, members) = class.split_once(" : ").unwrap_or((class, ""));
        let (name, parents) = header.split_once(" < ").unwrap_or((header, "Ljava/lang/Object;"));
        smali += &format!(".class public {name}\n");
        for (index, parent) in parents.split(' ').enumerate() {
            smali += &format!("{} {parent}\n", if index == 0 { ".super" } else { ".implements" });
        }
        for member in members.split_terminator(", ") {
            let access = if member.starts_with("private") { "" } else { "public" };
            smali += &match member {
                _ if !member.contains('(') => format!(".field {access} {member}\n"),
                _ if member.starts_with("abstract") => format!(".method public {member}\n.end method\n"),
                _ => format!(".method {access} {member}\n.locals 1\nthrow v0\n.end method\n"),
            };
        }
    }
    smali += ".class LUser;\n.super Ljava/lang/Object;\n.method static use()V\n.locals 9\n";
    for instruction in uses {
        let (opcode, member) = instruction.split_once(' ').unwrap();
        let Some((_, proto)) = member.split_once('(') else {
            smali += &format!("{opcode} v0, {member}\n");
            continue;
        };
        // Tests pass only numbers of one word and objects.
        let parameters = proto.split_once(')').unwrap().0.split_inclusive(';');
        let words = parameters.map(|run| run.find('L').map_or(run, |at| &run[..=at]).replace('[', "").len());
        let count = words.sum::<usize>() + usize::from(opcode != "static");
        smali += &format!("invoke-{opcode} {{{}}}, {member}\n", vec!["v0"; count].join(", "));
    }
    crate::input::from_smali(&[&(smali + "return-void\n.end method\n")]).unwrap()
}

/// A program that makes just this call, such as `virtual La;->f()V`, and the method that it names.
fn calling(classes: &[&str], call: &str) -> (Program, MethodRef) {
    let program = program(classes, &[call]);
    let method = method_ref(&program, call.split_once(' ').unwrap().1);
    (program, method)
}

fn method_ref(program: &Program, text: &str) -> MethodRef {
    program.symbols.method_refs().find(|&method| program.symbols.method_text(method) == text).unwrap()
}

fn field_ref(program: &Program, text: &str) -> FieldRef {
    program.symbols.field_refs().find(|&field| program.symbols.field_text(field) == text).unwrap()
}

fn method_id(program: &Program, text: &str) -> MethodId {
    let reference = method_ref(program, text);
    MethodId::new(program.methods.iter().position(|method| method.reference == reference).unwrap())
}

/// The entries in a few words: `source Result H, trusted`.
fn describe(binding: &Binding, entries: Option<&MethodEntries>) -> String {
    let Some(entries) = entries else { return String::new() };
    let lattice = &binding.policy.lattice;
    let end = |kind, end: &Endpoint| format!("{kind} {:?} {}", end.port, lattice.name(end.level));
    let mut parts = vec!["signature".to_owned(); entries.signatures.len()];
    parts.extend(entries.sources.iter().map(|source| end("source", source)));
    parts.extend(entries.sinks.iter().map(|sink| end("sink", sink)));
    parts.extend(entries.declassified.iter().map(|to| format!("declassified {}", lattice.name(to.level))));
    parts.extend(entries.trusted.iter().map(|_| "trusted".to_owned()));
    parts.join(", ")
}
