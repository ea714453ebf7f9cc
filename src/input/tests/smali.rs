use crate::input::{self, Place};
use crate::program::{ClassId, Program};

use super::{class_with, code_of, instructions, smali};

fn load(text: &str) -> Program {
    input::from_smali(&[text]).unwrap()
}

#[track_caller]
fn refuses(text: &str, line: usize, message: &str) {
    let error = input::from_smali(&[text]).unwrap_err();
    assert!(error.place == Some(Place::Line(line)) && error.message.contains(message), "{text}\n{error}");
}

#[test]
fn layout_is_the_assemblers() {
    let program = load(&smali("Syntax"));
    let method = "Lcom/é/Syntax;->layout(I)V";
    let pcs: Vec<u32> =
        code_of(&program, method).instructions.iter().map(|instruction| instruction.pc).collect();
    assert_eq!(pcs, [0, 3, 6, 8, 152, 153, 154]);
    assert_eq!(
        instructions(&program, method)[1..3],
        ["fill-array-data v0, {0, 1, 2, 3, 4, 5, 6, 7, …}", "goto/16 152"]
    );
}

#[test]
fn overlapping_ranges_are_split_with_catch_alls_last() {
    let listing = load(&smali("Syntax")).to_string();
    let tries: Vec<&str> = listing.lines().filter_map(|line| line.strip_prefix("    try ")).collect();
    assert_eq!(
        tries,
        [
            "0 to 0: LOuter; -> 14 any -> 15",
            "3 to 3: LInner; -> 13 LOuter; -> 14 any -> 15",
            "6 to 6: LOuter; -> 14 any -> 15",
            "9 to 9: LOuter; -> 14"
        ]
    );
}

#[test]
fn lines_and_source_paths() {
    let program = load(&smali("Syntax"));
    assert_eq!(code_of(&program, "Lcom/é/Syntax;->debug(JI)V").lines, [(1, 20), (2, 5), (4, 70000)]);
    assert_eq!(program.source_path(ClassId(0)).unwrap(), "com/é/Syntax.java");
    let path = |source: &str| load(&format!(".class LA;\n.super LB;\n{source}")).source_path(ClassId(0));
    assert_eq!(path(r#".source "../../A.java""#).unwrap(), "A.java");
    assert_eq!((path(""), path(r#".source """#)), (None, None));
}

#[test]
fn lone_surrogates_stay_distinct() {
    let program = load(&smali("Syntax"));
    let listed = instructions(&program, "Lcom/é/Syntax;->literals()V");
    let strings: Vec<&str> =
        listed.iter().filter_map(|text| text.strip_prefix("const-string v0, ")).collect();
    assert_eq!(strings, [r#""\ud800""#, r#""\ud801""#, r#""\udbff\udfff\ue000""#]);
}

#[test]
fn quoted_names_and_hidden_api_flags() {
    let program = load(
        ".class La/`b c`;\n.super LB;\n.field public greylist-max-o test-api `x y`:L`d e`/f;\n\
         .method native whitelist `g h`()V\n.end method",
    );
    assert_eq!(
        program.to_string(),
        "class La/b c; 0x0\n  extends LB;\n  field La/b c;->x y:Ld e/f; 0x1\n  method La/b c;->g h()V 0x100\n"
    );
}

#[test]
fn classes_and_members_are_sorted() {
    let native = |name| format!(".method native {name}\n.end method\n");
    let methods = ["g()V", "f(II)V", "f(I)Z", "f(I)V"].map(native).concat();
    let program = load(&format!(".class LB;\n.super LA;\n{methods}.class LA;\n.super LC;"));
    let classes: Vec<_> = program.classes.iter().map(|class| program.symbols.descriptor(class.ty)).collect();
    let methods: Vec<_> =
        program.methods.iter().map(|method| program.symbols.method_text(method.reference)).collect();
    assert_eq!(classes, ["LA;", "LB;"]);
    assert_eq!(methods, ["LB;->f(I)V", "LB;->f(I)Z", "LB;->f(II)V", "LB;->g()V"]);
}

#[test]
fn annotations_nest_to_any_depth() {
    let (open, close) = ("{ .subannotation LN; a = ".repeat(50_000), " .end subannotation }".repeat(50_000));
    let program =
        load(&format!(".class LA;\n.super LB;\n.annotation build LN; a = {open}1{close} .end annotation"));
    assert_eq!(program.classes.len(), 1);
}

#[test]
fn dead_code_may_end_anywhere() {
    let program = load(&class_with("return-void\nconst/4 v0, 0"));
    assert_eq!(instructions(&program, "LA;->f(I)V"), ["return-void", "const/4 v0, 0"]);
}

#[test]
fn faults_in_syntax_are_placed() {
    for (body, line, message) in [
        ("jump :a", 5, "unknown instruction `jump`"),
        ("iget-quick v0, v1, field@0x8", 5, "unknown instruction"),
        ("const/4 v0\nreturn-void", 5, "expected `,` before the end of the line"),
        ("const/4 v0, 8", 5, "does not fit in 4 bits"),
        ("const v0, 1.5", 5, "does not fit in 32 bits"),
        ("const/high16 v0, 0x10001", 5, "top 16 bits"),
        ("const-string v0, \"a\nreturn-void", 5, "not closed"),
        ("const-string v0, \"\\x\"", 5, "escapes"),
        ("new-instance v0, Ljava.lang.Object;", 5, "expected a type"),
        ("move v0, v16", 5, "v0 to v15"),
        ("move v0, p1", 5, "there is no p1"),
        ("invoke-static {v0, v0, v0, v0, v0, v0}, LA;->g(IIIIII)V", 5, "at most 5"),
        ("invoke-static/range {v1 .. v0}, LA;->g()V", 5, "runs upwards"),
        ("nop\ngoto :nowhere", 6, "`nowhere` is not defined"),
        (":a\n:a\nreturn-void", 6, "defined twice"),
        (".locals 1", 5, "already has"),
        (".limit stack 1", 5, "found `.limit`"),
        (":a\npacked-switch v0, :a", 6, "not on a payload"),
        (":a\nreturn-void\n:b\n.catchall {:b .. :a} :a", 8, "ends before it starts"),
        ("return-void\n.array-data 1\n256\n.end array-data", 7, "does not fit"),
    ] {
        refuses(&class_with(body), line, message);
    }
}

#[test]
fn faults_in_code_are_placed() {
    let call = "invoke-static {}, LA;->g()I";
    for (body, line, message) in [
        ("nop\nconst/4 v4, 0", 6, "uses v4"),
        ("const-wide/16 v3, 0", 5, "uses v4"),
        ("cmp-long v0, v0, v3", 5, "uses v4"),
        ("invoke-static {v4}, LA;->f(I)V", 5, "uses v4"),
        ("invoke-virtual {v0}, LA;->g(I)V", 5, "passes 1 registers, but its prototype takes 2"),
        ("invoke-static {v0, v2}, LA;->g(J)V", 5, "not a pair"),
        ("nop\nnop", 6, "runs off the end"),
        ("const/16 v0, 0\n.array-data 1\n.end array-data\nreturn-void", 5, "into a payload"),
        ("goto :end\n:end", 5, "no instruction starts"),
        ("nop\nmove-result v0\nreturn-void", 6, "does not follow"),
        (&format!("{call}\n:a\nmove-result v0\ngoto :a"), 8, "leads to a move-result"),
        (
            &format!(":a\n{call}\n:b\nmove-result v0\nreturn-void\n.catchall {{:a .. :b}} :b"),
            6,
            "move-result",
        ),
        ("nop\nmove-exception v0\nreturn-void", 6, "without an exception"),
        ("new-array v0, v0, I", 5, "needs an array type"),
        ("new-instance v0, [I", 5, "needs a class"),
        ("filled-new-array {v0}, [J", 5, "one-word"),
        ("check-cast v0, I", 5, "needs a class or an array"),
        (
            ":a\nsparse-switch v0, :b\nreturn-void\n:b\n.sparse-switch 1 -> :a 1 -> :a .end sparse-switch",
            6,
            "keys",
        ),
        ("", 3, "has no code"),
    ] {
        refuses(&class_with(body), line, message);
    }
}

#[test]
fn narrow_operands_of_wide_instructions_take_one_register() {
    let body = [
        "shl-long v0, v0, v3",
        "shr-long/2addr v0, v3",
        "cmp-long v3, v0, v0",
        "long-to-int v3, v0",
        "return-void",
    ];
    assert_eq!(instructions(&load(&class_with(&body.join("\n"))), "LA;->f(I)V"), body);
}

#[test]
fn faults_in_classes_are_placed() {
    refuses("# nothing", 1, "expected `.class`");
    refuses("\n.class LA;", 2, "no superclass");
    refuses(".class [I\n.super LB;", 1, "needs a class");
    for (rest, line, message) in [
        (".super LC;", 3, "already has a superclass"),
        (".field x:I\n.field static x:I", 4, "already has this field"),
        (".field x:I = 1", 3, "only a static field"),
        (".field x:V", 3, "other than V"),
        (".method native f()V\n.end method\n.method native f()V\n.end method", 5, "already has this method"),
        (".method abstract f()V\n.locals 0\nreturn-void\n.end method", 3, "abstract or native"),
        (".method f(J)V\n.registers 2", 4, "take 3 registers"),
        (".method f()V\nreturn-void", 4, "must come before"),
        (".method f()V\n.locals 0\nreturn-void\n", 5, "the end of the file"),
        (".class LB;\n.super LA;", 1, "LA; is among its own superclasses"),
        (".class LI;\n.super LB;\n.implements LI;", 3, "LI; is among its own"),
    ] {
        refuses(&format!(".class LA;\n.super LB;\n{rest}"), line, message);
    }
}
