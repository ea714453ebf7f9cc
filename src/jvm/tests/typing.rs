//! The JVM's rules, beside those for DEX on the translation.

use super::{POLICY, case, check, load, options, written};
use crate::analysis;
use crate::policy::Policy;
use crate::program::jvm::TypeSystem::{self, Dex, Jvm};
use crate::report::Report;

const C: &str = "
.class C java/lang/Object
.field f:I
.method <init>()V
    aload_0 ; invokespecial java/lang/Object.<init>()V ; return
.method m()V
    return
";

/// Each violation's instruction, channel and constraint.
fn faults(report: &Report) -> Vec<String> {
    let each = report.violations.iter();
    each.map(|fault| format!("{} by {}: {}", fault.location.instruction, fault.channel, fault.constraint))
        .collect()
}

/// The violations by the JVM's rules, and those of the DEX file.
fn both_sides(text: &str, policy: &str) -> [Vec<String>; 2] {
    let program = load(text);
    [check(&program, policy, Jvm), check(&written(&program), policy, Dex)].map(|report| faults(&report))
}

/// How many violations the JVM's rules find, and how many those for DEX.
fn counts(text: &str, policy: &str) -> [usize; 2] {
    both_sides(text, policy).map(|faults| faults.len())
}

#[test]
fn example_1_stores_to_a_low_local_under_a_high_guard() {
    let body = "iconst_0 ; istore_1 ; iload_0 ; ifeq l1 ; iconst_1 ; istore_1 ; l1:";
    let store = "istore_1 by branch: se(7) ⊔ st(s0) ≤ ka(l1)";
    let [jvm, dex] = both_sides(&case(&format!("{body} iload_1 ; ireturn")), POLICY);
    assert_eq!(jvm, [store, "ireturn by branch: se(9) ⊔ st(s0) ≤ kr[n]"]);
    assert_eq!(dex, ["return v0 by branch: se(8) ⊔ rt(v0) ≤ kr[n]"]);

    // DEX types a register at each point, so it objects only once the variable is observed.
    let [jvm, dex] = both_sides(&case(&format!("{body} iconst_0 ; ireturn")), POLICY);
    assert_eq!((jvm, dex), (vec![store.to_owned()], Vec::new()));
}

#[test]
fn example_2_writes_a_low_field_through_a_high_alias() {
    let text = format!(
        "{C}.class Case java/lang/Object
        .method static run(LC;ILC;)V
            new C ; dup ; invokespecial C.<init>()V ; astore_2
            iload_1 ; ifeq l2
            new C ; dup ; invokespecial C.<init>()V ; goto l3
        l2: aload_2
        l3: astore_0
            aload_0 ; iconst_1 ; putfield C.f:I ; return"
    );
    let policy = "[[methods]]\nmethod = \"Case.run\"\nargs = [\"H\", \"H\", \"L\"]\nthrows = \"H\"
                  [[fields]]\nfield = \"LC;->f:I\"\nlevel = \"L\"";
    let program = load(&text);
    for (report, instruction, object) in [
        (check(&program, policy, Jvm), "putfield LC;->f:I", "st(s0)"),
        (check(&written(&program), policy, Dex), "iput v1, v0, LC;->f:I", "rt(v0)"),
    ] {
        let [fault] = &report.violations[..] else { panic!("{:?}", faults(&report)) };
        assert_eq!(fault.location.instruction, instruction);
        assert_eq!(fault.path.last().unwrap().constraint, format!("{object} ≤ ft(LC;->f:I)"));
    }
}

#[test]
fn example_3_returns_under_the_null_check_of_a_high_receiver() {
    let text = format!(
        "{C}.class Case java/lang/Object
        .method static run(IILC;)I
            iload_0 ; ifeq l2
            new C ; dup ; invokespecial C.<init>()V ; astore_2
        l2: aload_2 ; invokevirtual C.m()V
        l3: iconst_0 ; ireturn
        lh: iconst_1 ; ireturn
        .catch java/lang/NullPointerException l2 l3 lh"
    );
    let policy =
        "[[methods]]\nmethod = \"Case.run\"\nargs = [\"H\", \"L\", \"H\"]\nreturns = \"L\"\nthrows = \"H\"";
    let [jvm, dex] = both_sides(&text, policy);
    assert_eq!(
        jvm,
        ["ireturn by exception: se(17) ⊔ st(s0) ≤ kr[n]", "ireturn by exception: se(19) ⊔ st(s1) ≤ kr[n]"]
    );
    assert_eq!(dex.len(), 2);
    assert!(
        dex.iter().all(|fault| fault.starts_with("return v") && fault.contains(" by exception: se(")),
        "{dex:?}"
    );
}

#[test]
fn a_branch_lifts_the_stack() {
    let swapped =
        |guard| case(&format!("iconst_0 ; iconst_1 ; iload_{guard} ; ifeq end ; swap ; end: ireturn"));
    assert_eq!((counts(&swapped(0), POLICY), counts(&swapped(1), POLICY)), ([1, 1], [0, 0]));
    // Also where nothing touches it, which DEX can see.
    assert_eq!(counts(&case("iload_1 ; iload_0 ; ifeq end ; nop ; end: ireturn"), POLICY), [1, 0]);
}

#[test]
fn a_local_has_one_level() {
    let reused =
        |last| case(&format!("iload_0 ; istore_2 ; iload_1 ; istore_{last} ; iload_{last} ; ireturn"));
    assert_eq!((counts(&reused(2), POLICY), counts(&reused(3), POLICY)), ([1, 0], [0, 0]));
}

#[test]
fn a_wide_value_has_both_its_locals() {
    let overlapping =
        |int| case(&format!("iload_0 ; i2l ; lstore_2 ; iconst_0 ; istore {int} ; iload {int} ; ireturn"));
    assert_eq!((counts(&overlapping(3), POLICY), counts(&overlapping(4), POLICY)), ([1, 0], [0, 0]));
}

#[test]
fn an_increment_is_a_store() {
    let counted = |guard| {
        case(&format!("iconst_0 ; istore_2 ; iload_{guard} ; ifeq end ; iinc 2 1 ; end: iload_2 ; ireturn"))
    };
    assert_eq!((counts(&counted(0), POLICY), counts(&counted(1), POLICY)), ([1, 1], [0, 0]));
}

#[test]
fn an_array_store_is_an_effect_of_its_caller() {
    let text = |guard| {
        case(&format!("iconst_1 ; newarray 10 ; astore_2 ; iload_{guard} ; ifeq end ; aload_2 ; invokestatic Case.set([I)V
            end: aload_2 ; iconst_0 ; iaload ; ireturn
            .method static set([I)V\naload_0 ; iconst_0 ; iconst_1 ; iastore ; return"))
    };
    assert_eq!((counts(&text(0), POLICY), counts(&text(1), POLICY)), ([1, 1], [0, 0]));
}

#[test]
fn the_array_decides_whether_a_store_finds_null() {
    let text = |guard| {
        case(&format!(
            "aconst_null ; astore_2 ; iload_{guard} ; ifeq from ; iconst_1 ; newarray 10 ; astore_2
            from: aload_2 ; iconst_0 ; iconst_0 ; iastore ; to: iconst_0 ; ireturn
            handler: iconst_1 ; ireturn\n.catch any from to handler"
        ))
    };
    assert_eq!((counts(&text(0), POLICY), counts(&text(1), POLICY)), ([2, 2], [0, 0]));
}

#[test]
fn a_constructor_reaches_the_copies_made_before_a_lift() {
    let text = |digits| {
        case(&format!(
            "new java/lang/Integer ; dup ; astore_2 ; iload_1 ; ifeq same ; nop
            same: iload_{digits} ; invokespecial java/lang/Integer.<init>(I)V
            aload_2 ; invokevirtual java/lang/Integer.intValue()I ; ireturn"
        ))
    };
    assert_eq!((counts(&text(0), POLICY), counts(&text(1), POLICY)), ([1, 1], [0, 0]));
}

#[test]
fn a_finding_is_placed_in_the_class_file() {
    let program = load(&case("iconst_0 ; istore_2\nsipush 300 ; iload_0 ; iadd\nireturn"));
    for system in [Dex, Jvm] {
        let location = check(&program, POLICY, system).violations.remove(0).location;
        assert_eq!((&*location.method, location.pc, location.line), ("LCase;->run(II)I", 7, Some(3)));
    }
}

#[test]
fn infer_lists_stack_types() {
    let program = load(&case("iload_1 ; iload_0 ; ifeq end ; nop ; end: ireturn"));
    let rows = |system: TypeSystem| {
        let policy = Policy::parse("policy.toml", POLICY).unwrap();
        analysis::infer(&program, &policy, &options(system), Some("Case.run"))
            .unwrap()
            .methods
            .remove(0)
            .instructions
    };
    let text =
        |system| {
            let each = rows(system).into_iter();
            Vec::from_iter(each.map(|row| {
                format!("{} {} {}", row.se.unwrap(), row.stack.unwrap().concat(), row.instruction)
            }))
        };
    assert_eq!(text(Jvm), ["L  iload_1", "L L iload_0", "L LH ifeq 6", "H H nop", "L H ireturn"]);
    assert_eq!(text(Dex), ["L  iload_1", "L L iload_0", "L LH ifeq 6", "H L nop", "L L ireturn"]);
    for system in [Dex, Jvm] {
        let region = rows(system).remove(2).regions.remove(0);
        assert_eq!((region.points, region.junction), (vec![5], Some(6)));
    }
}

#[test]
fn the_jvms_rules_are_not_for_dex() {
    let dex = written(&load(&case("iload_1 ; ireturn")));
    let error = analysis::check(&dex, &Policy::default(), &options(Jvm)).unwrap_err();
    assert_eq!(error.to_string(), "the JVM's system is for class files, but LCase;->run(II)I is DEX");
}

#[test]
fn a_typing_translates_though_the_checker_rules_out_more_than_inference() {
    // Only the checker sees that nothing enters the first handler, and so that the division never runs.
    let program = load(&case(
        "iconst_0 ; istore_2 ; a: new java/lang/Object ; b: pop ; goto test ; unused: pop ; iconst_1 ; istore_2
        test: iload_2 ; ifeq safe ; c: iconst_1 ; iload_1 ; idiv ; ireturn
        safe: iconst_2 ; iload_1 ; irem ; d: ireturn ; handler: iconst_0 ; ireturn
        .catch java/lang/ArithmeticException a b unused\n.catch any c d handler",
    ));
    let policy = Policy::parse("policy.toml", POLICY).unwrap();
    let (report, certificate) = analysis::certify(&program, &policy, &options(Jvm)).unwrap();
    assert!(certificate.is_some(), "{:?}", report.gaps);
}
