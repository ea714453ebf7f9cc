//! The five phases, and the files that are written.

use super::{assembler, case, load, result, written};
use crate::input;
use crate::input::tests::files::folder;
use crate::program::{Access, Code, Point, Program};

fn code(program: &Program) -> &Code {
    program.methods[crate::program::entries::find(program, "Case.run").unwrap().index()]
        .code
        .as_ref()
        .unwrap()
}

fn listing(program: &Program) -> Vec<String> {
    let points = 0..code(program).instructions.len() as Point;
    points.map(|point| program.instruction_text(code(program), point)).collect()
}

/// The mnemonics in the translation that start with one of `prefixes`.
fn opcodes(program: &Program, prefixes: &[&str]) -> Vec<&'static str> {
    let names = code(program).instructions.iter().map(|instruction| instruction.row().name);
    names.filter(|name| prefixes.iter().any(|prefix| name.starts_with(prefix))).collect()
}

#[test]
fn example_1_translates_as_in_the_paper() {
    let program =
        load(&case("iconst_0 ; istore_1 ; iload_0 ; ifeq l1 ; iconst_1 ; istore_1 ; l1: iload_1 ; ireturn"));
    let expected = [
        "const/4 v0, 0",
        "move v8, v0",
        "move v0, v7",
        "if-eqz v0, 7",
        "const/4 v0, 1",
        "move v8, v0",
        "move v0, v8",
        "return v0",
    ];
    assert_eq!(listing(&written(&program)), expected);
}

#[test]
fn blocks_follow_their_primary_parent() {
    let program = load(&case(
        "goto b ; a: iconst_1 ; ireturn ; dead: pop ; goto dead ; b: iload_0 ; ifeq a ; iconst_2 ; ireturn",
    ));
    assert_eq!(opcodes(&program, &[""]), ["nop", "move", "if-eqz", "const/4", "return", "const/4", "return"]);
    assert_eq!([result(&program, [0, 0]), result(&program, [5, 0])], [1, 2]);
}

#[test]
fn a_test_is_inverted_if_its_target_comes_next() {
    let program = load(&case(
        "goto body ; test: iload_0 ; ifle end ; body: iinc 0 -1 ; iinc 1 2 ; goto test ; end: iload_1 ; ireturn",
    ));
    assert_eq!(opcodes(&program, &["if", "goto"]), ["if-gtz"]);
    assert_eq!(result(&program, [3, 1]), 7);
}

#[test]
fn far_jumps_get_long_forms() {
    // Each of these takes two bytes, and six code units.
    let filler = vec!["swap ; swap"; 6000].join(" ; ");
    let program = load(&case(&format!("iconst_0 ; iconst_1 ; top: iload_0 ; ifeq end ; from: iconst_1 ; iload_1 ; idiv ; pop ; {filler} ; {filler}
        iinc 1 -1 ; iconst_1 ; iload_1 ; idiv ; pop ; to: iinc 0 -1 ; goto top ; end: ireturn ; handler: iconst_5 ; ireturn\n.catch any from to handler")));
    assert_eq!(opcodes(&program, &["if", "goto"]), ["if-nez", "goto/32", "goto/32"]);
    assert!(code(&program).instructions.last().unwrap().pc > u16::MAX.into());
    assert_eq!([result(&program, [1, 5]), result(&program, [1, 1])], [1, 5]);
}

#[test]
fn a_loop_of_one_goto_has_the_form_that_may_lead_to_itself() {
    assert_eq!(listing(&written(&load(&case("again: goto again")))), ["goto/32 0"]);
}

#[test]
fn an_uncovered_instruction_ends_a_try_range() {
    let program = load(&case(
        "a: iconst_1 ; iload_0 ; idiv ; b: iload_1 ; idiv ; c: iconst_1 ; idiv ; d: ireturn
        handler: iconst_5 ; ireturn\n.catch any a b handler\n.catch any c d handler",
    ));
    assert_eq!(code(&written(&program)).tries.len(), 2);
}

#[test]
fn a_wide_local_may_start_in_the_last_parameter() {
    let program =
        load(&case("iload_1 ; i2l ; bipush 33 ; lshl ; lstore_1 ; lload_1 ; iload_0 ; lshr ; l2i ; ireturn"));
    assert_eq!(result(&program, [32, 21]), 42);
}

#[test]
fn booleans_and_bytes_get_their_own_opcodes() {
    let program = load(&case(
        "iconst_1 ; iconst_1 ; multianewarray [[Z 2 ; iconst_0 ; aaload ; aconst_null ; swap ; astore_2 ; pop
        iconst_1 ; newarray 8 ; astore_3
        from: aload_2 ; iconst_0 ; aload_3 ; iconst_0 ; baload ; bastore
        aload_3 ; astore_2 ; to: aload_2 ; iconst_0 ; baload ; ireturn
        handler: aload_2 ; iconst_0 ; baload ; ireturn\n.catch any from to handler",
    ));
    assert_eq!(
        opcodes(&program, &["aget-b", "aput-b"]),
        ["aget-byte", "aput-boolean", "aget-byte", "aget-boolean"]
    );
}

#[test]
fn a_synchronized_method_leaves_its_monitor_on_every_path() {
    let program = load(
        &case("iload_0 ; ifeq zero ; iconst_4 ; iload_1 ; idiv ; ireturn ; zero: iconst_0 ; ireturn")
            .replace("static", "static synchronized"),
    );
    let expected =
        ["monitor-enter", "monitor-exit", "return", "monitor-exit", "return", "monitor-exit", "throw"];
    assert_eq!(opcodes(&program, &["monitor", "return", "throw"]), expected);
    assert_eq!(result(&program, [1, 2]), 2);
}

#[test]
fn static_fields_keep_their_constants() {
    let fields = [
        "a:Z = 1",
        "b:B = -3",
        "c:C = 65535",
        "d:S = -4",
        "e:I",
        "f:J = -5L",
        "g:F = 1.5F",
        "h:D = 2.5D",
        "i:[I",
        "j:Ljava/lang/String; = \"é\"",
    ];
    let text: String = fields.iter().map(|field| format!(".field static {field}\n")).collect();
    let program = written(&load(&format!(".class Case java/lang/Object\n{text}")));
    let values = program
        .fields
        .iter()
        .map(|field| field.initial.as_ref().map_or(String::new(), |value| program.constant_text(value)));
    assert_eq!(
        Vec::from_iter(values),
        ["1", "-3", "65535", "-4", "", "-5", "1.5f", "2.5", "", "\"\\u00e9\""]
    );
}

#[test]
fn a_program_with_too_many_references_takes_several_files() {
    let class = |n: usize| {
        format!(".class C{n} C{}\n.method static f{n}()V\ninvokestatic C0.g{n}()V ; return\n", n + 1)
    };
    let program = load(&String::from_iter((0..10).map(class)));
    let files = super::super::writer::write_within(&program, 12).unwrap();
    assert_eq!(files.len(), 4);
    let names = Vec::from_iter((0..files.len()).map(|index| format!("{index}.dex")));
    let root =
        folder(&Vec::from_iter(names.iter().zip(&files).map(|(name, file)| (name.as_str(), &file[..]))));
    assert_eq!(input::load(&[root.path().into()]).unwrap().to_string(), program.to_string());
    let error = super::super::writer::write_within(&program, 3).unwrap_err();
    assert_eq!(error.to_string(), "LC9; alone has more references than one DEX file can hold");
}

#[test]
fn nestmates_reach_private_members_without_their_being_private() {
    let inner = ".class Inner java/lang/Object\n.field private x:I\n.field private hidden:I
        .method private <init>()V\naload_0 ; invokespecial java/lang/Object.<init>()V ; return
        .method private add(JI)I\naload_0 ; getfield Inner.x:I ; iload_3 ; iadd ; ireturn\n";
    let outer = case(
        "new Inner ; dup ; invokespecial Inner.<init>()V ; dup ; iload_0 ; putfield Inner.x:I
        lconst_0 ; iload_1 ; invokevirtual Inner.add(JI)I ; ireturn",
    );
    let files = assembler::assemble(&(outer + inner));
    let root = folder(&[("Case.class", &files[0]), ("Inner.class", &files[1])]);
    let program = input::load_for_android(&[root.path().into()]).unwrap();
    let fields = program
        .fields
        .iter()
        .filter(|field| field.access.has(Access::PRIVATE))
        .map(|field| program.symbols.field_text(field.reference));
    let methods = program
        .methods
        .iter()
        .filter(|method| method.access.has(Access::PRIVATE))
        .map(|method| program.symbols.method_text(method.reference));
    assert_eq!(Vec::from_iter(fields.chain(methods)), ["LInner;->hidden:I", "LInner;->add(JI)I"]);
    assert_eq!(opcodes(&program, &["invoke"]), ["invoke-direct", "invoke-static"]);
    assert_eq!(result(&program, [3, 4]), 7);
}
