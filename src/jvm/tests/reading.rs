//! Class files and their archives, whole and damaged.

use zip::CompressionMethod::Deflated;

use super::{POLICY, assembler, case, check, generator, load, try_load};
use crate::input::tests::archive;
use crate::input::tests::files::{classes, folder};
use crate::input::{self, from_classes};
use crate::program::Program;
use crate::program::jvm::TypeSystem;
use crate::report::Verdict;

const BOOTSTRAP: &str = "java/lang/invoke/ConstantBootstraps.invoke()Ljava/lang/Object;";

fn class(name: &str, parent: &str) -> Vec<u8> {
    assembler::assemble(&format!(".class {name} {parent}\n")).remove(0)
}

fn read(name: &str, bytes: &[u8]) -> Program {
    let root = folder(&[(name, bytes)]);
    input::load(&[root.path().join(name)]).unwrap()
}

#[test]
fn code_that_cannot_be_translated_is_refused() {
    for (body, message) in [
        ("jsr sub ; sub: astore_2 ; ret 2", "subroutines (jsr and ret) cannot be translated"),
        ("iload_0 ; iadd ; ireturn", "iadd at 1 does not find its operands on the stack"),
        ("aconst_null ; ireturn", "ireturn at 1 does not find its operands"),
        ("lconst_0 ; dup ; ireturn", "dup at 1 does not find its operands"),
        (
            "iload_0 ; ifeq end ; iconst_0 ; end: iconst_0 ; ireturn",
            "iconst_0 at 5 is reached with different stacks",
        ),
        ("iload_0", "execution runs off the end of the code"),
        ("goto end ; end:", "the jump leads to offset 3, where no instruction starts"),
        ("iload_0 ; a: lookupswitch a 2 a 1 a", "the switch has keys that repeat or are out of order"),
        ("a: iload_0 ; ireturn\n.catch any a a a", "a handler's range or target does not fit"),
        ("iconst_1 ; iconst_1 ; multianewarray [I 2 ; areturn", "multianewarray cannot make 2 dimensions"),
        ("new [I ; areturn", "new-instance needs a class"),
        ("getstatic Case.a*b:I ; ireturn", "`a*b` cannot name a member in DEX"),
    ] {
        let error = try_load(&case(body)).unwrap_err().to_string();
        assert!(
            error.starts_with("class 1: offset 0x")
                && error.contains(&format!("in LCase;->run(II)I: {message}")),
            "{error}"
        );
    }
}

#[test]
fn a_version_after_java_25_is_refused() {
    let mut file = class("A", "B");
    file[7] = 69;
    assert_eq!(classes(&from_classes(&[&file]).unwrap()), ["LA;"]);
    file[7] = 70;
    assert!(
        from_classes(&[&file])
            .unwrap_err()
            .to_string()
            .ends_with("version 70, not one from 45 to 69 (Java 25)")
    );
}

#[test]
fn a_dynamic_constant_is_a_gap_and_has_no_dex_form() {
    let concat = "invokedynamic text()Ljava/lang/String; java/lang/invoke/StringConcatFactory.makeConcatWithConstants()V \"x\"";
    for used in ["ldc {x:I,Case.make()I}".to_owned(), format!("{concat} {{x:I,Case.make()I}}")] {
        let program = load(&case(&format!("{used} ; pop ; iload_1 ; ireturn")));
        for system in [TypeSystem::Dex, TypeSystem::Jvm] {
            assert_eq!(check(&program, POLICY, system).verdict, Verdict::Inconclusive, "{used}");
        }
        let error = super::super::write(&program).unwrap_err();
        assert_eq!(error.to_string(), "LCase;->run(II)I uses a dynamic constant, which DEX does not have");
    }
}

#[test]
fn the_enum_labels_of_a_pattern_switch_run_no_code() {
    let verdict = |described: &str| {
        let class = format!("{{c:Ljava/lang/Object;,{BOOTSTRAP},&{described}.of()V,\"E\"}}");
        let label = format!("{{e:Ljava/lang/Object;,{BOOTSTRAP},&java/lang/Enum$EnumDesc.of()V,{class}}}");
        let switch =
            "invokedynamic typeSwitch(Ljava/lang/Object;I)I java/lang/runtime/SwitchBootstraps.typeSwitch()V";
        check(
            &load(&case(&format!("aconst_null ; iconst_0 ; {switch} {label} ; ireturn"))),
            POLICY,
            TypeSystem::Dex,
        )
        .verdict
    };
    assert_eq!(
        [verdict("java/lang/constant/ClassDesc"), verdict("Case")],
        [Verdict::Certified, Verdict::Inconclusive]
    );
}

#[test]
fn a_jar_gives_each_class_from_its_own_entry() {
    let jar = archive(
        Deflated,
        &[
            ("Decoy.class", &class("p/A", "Decoy")),
            ("META-INF/versions/11/p/A.class", &class("p/A", "Newer")),
            ("lib/more.jar", b""),
            ("p/A.class", &class("p/A", "Real")),
        ],
    );
    let program = read("a.jar", &jar);
    assert_eq!(program.to_string(), "class Lp/A; 0x1\n  extends LReal;\n");
    let noted = Vec::from_iter(program.notes.iter().filter_map(|note| note.split(' ').next()));
    assert_eq!(noted, ["META-INF/versions/11/p/A.class", "lib/more.jar", "Lp/A;"]);
}

#[test]
fn an_aar_has_its_classes_and_its_libraries() {
    let [own, library] =
        ["A", "B"].map(|name| archive(Deflated, &[(&format!("{name}.class"), &class(name, "C"))]));
    let aar = archive(
        Deflated,
        &[("AndroidManifest.xml", b"<manifest/>"), ("classes.jar", &own), ("libs/b.jar", &library)],
    );
    let program = read("a.aar", &aar);
    assert_eq!((classes(&program), program.notes.len(), program.is_app()), (vec!["LA;", "LB;"], 0, false));
}

#[test]
fn a_damaged_class_file_never_panics() {
    let count = std::env::var("DEXCERT_MUTANTS").map_or(300, |count| count.parse().unwrap());
    let (mut random, mut read) = (fastrand::Rng::with_seed(1), 0);
    let policy = crate::policy::Policy::default();
    for seed in 0..count / 50 {
        let mut files = assembler::assemble(&generator::generate(seed));
        let whole = files.pop().unwrap();
        for _ in 0..50 {
            let mut damaged = whole.clone();
            for _ in 0..random.usize(1..4) {
                let at = random.usize(..damaged.len());
                damaged[at] = if random.bool() { random.u8(..) } else { damaged[at].wrapping_add(1) };
            }
            damaged.truncate(if random.u8(..20) == 0 { random.usize(..whole.len()) } else { whole.len() });
            let Ok(program) = from_classes(&[&damaged]) else { continue };
            read += 1;
            super::written(&program);
            let names = program.methods.iter().map(|method| program.symbols.method_text(method.reference));
            if let Some(name) = names.into_iter().find(|name| name.contains("->run(")) {
                let _ =
                    crate::analysis::infer(&program, &policy, &super::options(TypeSystem::Jvm), Some(&name));
            }
        }
    }
    assert!(read > count / 50, "only {read} mutants were read");
}
