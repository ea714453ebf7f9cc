use crate::input;
use crate::program::{Op, Program};

use super::{class_with, code_of, dex, instructions};

/// The classes generated for the call sites in a method of the fixture.
fn classes_in<'a>(program: &'a Program, method: &str) -> Vec<&'a str> {
    let sites =
        code_of(program, &format!("LLambdas;->{method}")).instructions.iter().filter_map(|at| match at.op {
            Op::InvokeCustom { site, .. } => Some(&program.call_sites[site.index()]),
            _ => None,
        });
    sites
        .map(|site| program.symbols.descriptor(program.symbols.method(site.factory.unwrap()).class))
        .collect()
}

/// What a generated method does, without its moves, registers and the packages of library classes.
fn steps(program: &Program, class: &str, method: &str) -> String {
    let listed = instructions(program, &format!("{class}->{method}"));
    let step = |text: &String| match text.split_once(' ') {
        Some((name, operands)) if operands.contains(';') => {
            let reference = operands.rsplit(' ').next().unwrap().replace(&format!("{class}->"), "");
            format!("{} {reference}", name.trim_end_matches("/range"))
        }
        _ => text.split(' ').next().unwrap().to_owned(),
    };
    let steps: Vec<String> = listed.iter().filter(|text| !text.starts_with("move")).map(step).collect();
    steps.join(", ").replace("java/lang/", "").replace("java/util/function/", "")
}

#[test]
fn arguments_and_results_are_converted() {
    let program = input::from_dex(&dex("Lambdas")).unwrap();
    for (host, method, expected) in [
        (
            "boxes()Ljava/util/function/Function;",
            "apply(Ljava/lang/Object;)Ljava/lang/Object;",
            "check-cast LInteger;, invoke-virtual LInteger;->intValue()I, int-to-long, \
             invoke-static LLambdas;->twice(J)J, invoke-static LLong;->valueOf(J)LLong;, return-object",
        ),
        (
            "constructs()Ljava/util/function/IntFunction;",
            "apply(I)Ljava/lang/Object;",
            "new-instance LLambdas;, int-to-long, invoke-direct LLambdas;-><init>(J)V, return-object",
        ),
        (
            "unbound()Ljava/util/function/ToDoubleFunction;",
            "applyAsDouble(Ljava/lang/Object;)D",
            "check-cast LString;, invoke-virtual LString;->length()I, int-to-double, return-wide",
        ),
        (
            "discards(Ljava/util/function/Supplier;)Ljava/lang/Runnable;",
            "run()V",
            "iget-object capture0:LSupplier;, invoke-interface LSupplier;->get()LObject;, return-void",
        ),
        (
            "unboxes(Ljava/util/function/Supplier;)Ljava/util/function/IntSupplier;",
            "getAsInt()I",
            "iget-object capture0:LSupplier;, invoke-interface LSupplier;->get()LObject;, \
             check-cast LNumber;, invoke-virtual LNumber;->intValue()I, return",
        ),
    ] {
        assert_eq!(steps(&program, classes_in(&program, host)[0], method), expected);
    }
}

#[test]
fn captures_go_through_fields_in_order() {
    let program = input::from_dex(&dex("Lambdas")).unwrap();
    let class = classes_in(&program, "captures(JZ)Ljava/util/function/IntUnaryOperator;")[0];
    let listed = |method| instructions(&program, &format!("{class}->{method}")).join("; ").replace(class, "");
    assert_eq!(
        listed("lambda$create(LLambdas;ZJ)Ljava/util/function/IntUnaryOperator;"),
        "new-instance v2, ; move-object v0, v3; iput-object v0, v2, ->capture0:LLambdas;; \
         move v0, v4; iput-boolean v0, v2, ->capture1:Z; move-wide v0, v5; iput-wide v0, v2, ->capture2:J; \
         return-object v2"
    );
    assert_eq!(
        listed("applyAsInt(I)I"),
        "move-object v2, v8; iget-object v0, v2, ->capture0:LLambdas;; move-object v3, v0; \
         iget-boolean v0, v2, ->capture1:Z; move v4, v0; iget-wide v0, v2, ->capture2:J; move-wide v5, v0; \
         move v0, v9; move v7, v0; invoke-direct/range {v3 .. v7}, LLambdas;->lambda$captures$0(ZJI)I; \
         move-result v0; return v0"
    );
}

#[test]
fn markers_and_bridges() {
    let program = input::from_dex(&dex("Lambdas")).unwrap();
    let (symbols, name) = (&program.symbols, classes_in(&program, "marked()LLambdas$Both;")[0]);
    let class = program.classes.iter().find(|class| symbols.descriptor(class.ty) == name).unwrap();
    let interfaces: Vec<&str> = class.interfaces.iter().map(|&ty| symbols.descriptor(ty)).collect();
    assert!(class.generated);
    assert_eq!(
        interfaces,
        ["LLambdas$Special;", "LLambdas$Both;", "LLambdas$Marker;", "Ljava/io/Serializable;"]
    );
    assert_eq!(
        steps(&program, name, "get()Ljava/lang/Object;"),
        steps(&program, name, "get()Ljava/lang/String;")
    );
}

#[test]
fn each_use_has_its_own_class() {
    let program = input::from_dex(&dex("Lambdas")).unwrap();
    assert_eq!(
        classes_in(&program, "twins()[Ljava/lang/Runnable;"),
        ["LLambdas$$Lambda$6;", "LLambdas$$Lambda$7;"]
    );
}

/// A program with `body`, and a class that has taken the first lambda's name.
fn program_around(body: &str) -> Program {
    let other = ".class LA$$Lambda$0;\n.super LB;\n.method private native hidden(I)V\n.end method";
    input::from_smali(&[&class_with(body), other]).unwrap()
}

/// A program with one call site, which captures an `int`.
fn with_site(bootstrap: &str, arguments: &str) -> Program {
    program_around(&format!(
        "invoke-custom {{p0}}, s(\"run\", (I)LRun;, {arguments})@{bootstrap}()V\nreturn-void"
    ))
}

const FACTORY: &str = "Ljava/lang/invoke/LambdaMetafactory;->metafactory";

#[test]
fn a_private_method_is_called_directly() {
    let proto = "(LA$$Lambda$0;I)V";
    let call = format!(
        "invoke-custom {{}}, s(\"run\", ()LRun;, {proto}, invoke-instance@LA$$Lambda$0;->hidden(I)V, {proto})\
         @{FACTORY}()V\nreturn-void"
    );
    let program = program_around(&call);
    let listed = steps(&program, "LA$$Lambda$1;", &format!("run{proto}"));
    assert_eq!(listed, "invoke-direct LA$$Lambda$0;->hidden(I)V, return-void");
}

#[test]
fn other_and_malformed_sites_have_no_factory() {
    let good = "()V, invoke-static@LA;->f(I)V, ()V";
    assert!(with_site(FACTORY, good).call_sites[0].factory.is_some());
    for (bootstrap, arguments) in [
        ("LOther;->metafactory", good),
        ("Ljava/lang/invoke/LambdaMetafactory;->altMetafactory", &format!("{good}, 2, 3, LMarker;")),
        (FACTORY, &format!("{good}, 0")),
        (FACTORY, "()V, ()V"),
        (FACTORY, "()V, static-put@LA;->x:I, ()V"),
        (FACTORY, "()V, invoke-static@LA;->f(II)V, ()V"),
        (FACTORY, "()V, invoke-static@LA;->f(LA;)V, ()V"),
        (FACTORY, "()I, invoke-static@LA;->f(I)V, ()I"),
        (FACTORY, "(J)V, invoke-static@LA;->f(II)V, (J)V"),
    ] {
        let program = with_site(bootstrap, arguments);
        assert_eq!((program.call_sites[0].factory, program.classes.len()), (None, 2), "{arguments}");
    }
}
