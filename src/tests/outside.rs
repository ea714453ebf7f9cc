//! What outside code does, where `tests/java` cannot show it: no compiler writes the code, or D8 rewrites it.

use super::checked::check;
use super::fixture::run;
use crate::analysis::Options;
use crate::policy::Policy;
use crate::report::Verdict;

#[test]
fn a_field_is_null_if_its_constructor_was_skipped() {
    // A fixture would give the class a constructor of its own.
    let smali = ".class public LA;
        .super Ljava/lang/Object;
        .field f:[I
        .method public constructor <init>()V
        .locals 1
        invoke-direct {p0}, Ljava/lang/Object;-><init>()V
        const/4 v0, 1
        new-array v0, v0, [I
        iput-object v0, p0, LA;->f:[I
        return-void
        .end method
        .method public static run(I)I
        .locals 1
        new-instance v0, LA;
        invoke-direct {v0}, CLASS-><init>()V
        iget-object v0, v0, LA;->f:[I
        if-eqz p0, :done
        :start
        array-length v0, v0
        :end
        .catchall {:start .. :end} :failed
        :done
        const/4 v0, 0
        return v0
        :failed
        const/4 v0, 1
        return v0
        .end method";
    let policy =
        "uncaught = 'terminates'\nmethods = [{ method = 'LA;->run(I)I', args = ['H'], returns = 'L' }]";
    let policy = Policy::parse("policy", policy).unwrap();
    let options = Options { entries: vec!["A.run".to_owned()], ..Options::default() };
    for (class, verdict) in [("Ljava/lang/Object;", Verdict::Rejected), ("LA;", Verdict::Certified)] {
        let program = crate::input::from_smali(&[&smali.replace("CLASS", class)]).unwrap();
        assert_eq!(check(&program, &policy, &options).verdict, verdict, "{class}");
    }
}

#[test]
fn an_object_may_outlive_the_failure_of_its_initializer() {
    run("uncaught = 'terminates'
        ---
        .field static kept:LA;
        .method static run(II)I #: H, L -> L
        sget v0, LA;->x:I catch * :on
        :on
        sget-object v0, LCase;->kept:LA;
        if-eqz v0, :end
        if-eqz <<p0|p1>>, :end
        invoke-virtual {v0}, LA;->get()I catch * :failed
        :end
        const v0, 0
        return v0
        :failed
        invoke-static {p1}, LIo;->send(I)V #! sink branch
        goto :end
        .class LA;
        .field static x:I
        .method static constructor <clinit>()V
        new v0, LA;
        sput-object v0, LCase;->kept:LA;
        const v0, 0
        throw v0
        .method get()I
        sget v0, LA;->x:I
        return v0");
}

#[test]
fn the_callers_object_may_call_the_programs_interfaces() {
    run(".method static run(LRunner;)V
        new v0, LTask;
        invoke-interface {p0, v0}, LRunner;->start(LJob;)V
        return-void
        .class interface abstract LRunner;
        .method abstract start(LJob;)V
        .class interface abstract LJob;
        .method abstract work()V
        .class LTask; < Ljava/lang/Object; LJob;
        .method work()V
        invoke-static {}, LIo;->secret()I
        <<move-result v0|const v0, 0>>
        invoke-static {v0}, LIo;->send(I)V #! sink data
        return-void");
}

#[test]
fn loading_a_literal_interns_it() {
    run("uncaught = 'terminates'
        ---
        if-eqz <<p0|p1>>, :on
        const-string v0, \"1\"
        :on
        invoke-static {p1}, Ljava/lang/String;->valueOf(I)Ljava/lang/String;
        move-result-object v0
        invoke-virtual {v0}, Ljava/lang/String;->intern()Ljava/lang/String;
        move-result-object v1
        const v2, 0
        if-ne v0, v1, :end
        const v2, 1
        :end
        return v2 #! return branch");
}

/// `v0` and `v2` are constant keys, `v1` a secret and `v3` a public value. `lookup` leaves one of those in `v4`.
fn look_up(lookup: &str) {
    run(&format!(
        "uncaught = 'terminates'
        ---
        const-string v0, \"password\"
        invoke-static {{p0}}, Ljava/lang/String;->valueOf(I)Ljava/lang/String;
        move-result-object v1
        const-string v2, \"port\"
        const-string v3, \"80\"
        {}
        move-result-object v4
        invoke-static {{v4}}, Ljava/lang/System;->identityHashCode(Ljava/lang/Object;)I
        move-result v0
        return v0 #! return data",
        lookup.replace("$O", "Ljava/lang/Object;").replace("$S", "Ljava/lang/String;")
    ));
}

#[test]
fn a_map_of_constant_keys_keeps_them_apart() {
    look_up(
        "invoke-static {v0, v1, v2, v3}, Ljava/util/Map;->of($O$O$O$O)Ljava/util/Map;
        move-result-object v4
        invoke-interface {v4, <<v0|v2>>}, Ljava/util/Map;->get($O)$O",
    );
}

#[test]
fn a_json_object_keeps_constant_keys_apart() {
    look_up(
        "new v4, Lorg/json/JSONObject;
        invoke-virtual {v4, v0, v1}, Lorg/json/JSONObject;->put($S$O)Lorg/json/JSONObject;
        invoke-virtual {v4, v2, v3}, Lorg/json/JSONObject;->put($S$O)Lorg/json/JSONObject;
        invoke-virtual {v4, <<v0|v2>>}, Lorg/json/JSONObject;->getString($S)$S",
    );
}

#[test]
fn a_vector_tells_its_capacity_for_a_negative_position() {
    run("uncaught = 'terminates'
        ---
        new-instance v0, Ljava/util/Vector;
        invoke-direct {v0, <<p0|p1>>}, Ljava/util/Vector;-><init>(I)V
        invoke-virtual {v0}, Ljava/util/Vector;->clear()V
        const v1, -1
        invoke-virtual {v0, v1}, Ljava/util/Vector;->get(I)Ljava/lang/Object; catch * :failed
        throw v0
        :failed
        move-exception v0
        invoke-static {v0}, Ljava/lang/System;->identityHashCode(Ljava/lang/Object;)I
        move-result v0
        return v0 #! return data");
}
