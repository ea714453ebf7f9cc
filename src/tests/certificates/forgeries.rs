//! Each program here leaks, and each forgery is one lie, or one choice, that would hide it.

use super::Case;
use super::forger::{self, Fault, PUT_BACK};
use crate::certificate::Term;
use crate::heap::Choice::{General, New, Same};
use crate::tests::android::expand;
use crate::tests::fixture::choose;

/// Tells a lie about a program that leaks to its result. That is made secret, so that the lie is the only fault.
#[track_caller]
fn refused(text: &str, fault: &str, lie: impl FnOnce(&mut Case)) {
    assert_eq!(Case::new(text).fault(), "return run return");
    let header = if text.contains("run(II)I") { "" } else { ".method static run(II)I #: H, L -> L" };
    let mut case = Case::new(&format!("{header}{text}").replace("H, L -> L", "H, L -> H"));
    assert_eq!(case.fault(), "");
    lie(&mut case);
    assert_eq!(case.fault(), fault);
}

const BRANCH: &str = "
    const/4 v0, 0
    if-eqz p0, :end
    add-int/lit8 v0, p1, 1
    add-int/lit8 v0, v0, 1
    :end
    return v0";

const CALL: &str = "
    .field static f:I
    .method static run(II)I #: H, L -> L
    if-eqz p0, :end
    invoke-static {p1}, LCase;->set(I)V
    :end
    sget v0, LCase;->f:I
    return v0
    .method static set(I)V
    sput p0, LCase;->f:I
    return-void";

const IDENTITY: &str = "
    invoke-static {p0}, LCase;->same(I)I
    move-result v0
    return v0
    .method static same(I)I
    return p0";

const DIVISION: &str = "
    .field static f:I
    .method static run(II)I #: H, L -> L
    invoke-static {p0, p1}, LCase;->step(II)V catch Ljava/lang/ArithmeticException; :end
    :end
    sget v0, LCase;->f:I
    return v0
    .method static step(II)V
    div-int v1, p1, p0
    sput p1, LCase;->f:I
    return-void";

const CAUGHT: &str = "
    invoke-static {p0}, LCase;->step(I)V catch Ljava/lang/ArithmeticException; :caught
    return p1
    :caught
    const/4 v0, 0
    return v0
    .method static step(I)V
    div-int v1, p0, p0
    return-void";

#[test]
fn a_lowered_level() {
    refused(BRANCH, "region run if-eqz", |case| case.typing("run").se.clear());
    refused(BRANCH, "join run return", |case| case.typing("run").values.clear());
    refused(IDENTITY, "invoke run invoke-static", |case| case.typing("same").arguments.clear());
    refused(IDENTITY, "return same return", |case| case.typing("same").result = Term::default());
    refused(CALL, "invoke run invoke-static", |case| case.typing("set").context = 0);
    refused(CALL, "sput set sput", |case| case.claims.heap.clear());
    refused(CAUGHT, "throw step div-int", |case| case.typing("step").throws.clear());
}

/// Gives a method's first block a junction, and the least levels that follow.
fn with_junction(method: &'static str, junction: u32, headers: &[u32]) -> impl FnOnce(&mut Case) {
    move |case| {
        let typing = case.typing(method);
        (typing.junctions, typing.headers) = ([(0, junction)].into(), headers.into());
        case.retype();
    }
}

#[test]
fn a_junction_that_a_run_may_miss() {
    refused(BRANCH, "SOAP3 run if-eqz", with_junction("run", 1, &[]));
    refused(BRANCH, "SOAP3 run if-eqz", with_junction("run", 0, &[]));
    refused(CAUGHT, "SOAP3 run invoke-static", with_junction("run", 1, &[]));
    refused(CAUGHT, "SOAP3 run invoke-static", with_junction("run", 2, &[]));
}

#[test]
fn a_header_of_no_endless_loop() {
    refused(BRANCH, "SOAP3 run if-eqz", with_junction("run", 2, &[1]));
}

/// As the paper prints SOAP1, a point with one successor and an exit needs no region.
#[test]
fn the_empty_region_of_a_point_that_may_leave_the_method() {
    refused(DIVISION, "SOAP6 step div-int", with_junction("step", 1, &[]));
}

/// Whatever the setting and the first few copies are, a bound of the policy fails, or reflection becomes a gap.
#[track_caller]
fn no_choice_hides(text: &str) {
    let mut case = Case::new(text);
    let answers = [General, New(0), New(u64::MAX), Same(0), Same(1), Same(2), Same(3)];
    for (objects, first, second) in
        [0, 1, 128].into_iter().flat_map(|n| answers.map(|a| answers.map(|b| (n, a, b)))).flatten()
    {
        (case.claims.setting.objects, case.claims.copies) = (objects, [first, second].repeat(4));
        case.refit();
        let fault = case.fault();
        assert!(
            ["return run", "sink", "gap"].iter().any(|bound| fault.starts_with(bound)),
            "{:?}: `{fault}`",
            case.claims
        );
    }
}

/// A site has one copy of a method for all its receivers.
#[test]
fn a_copy_picked_by_a_secret() {
    no_choice_hides(
        "new v0, LA;
        if-eqz p0, :call
        new v0, LB;
        :call
        invoke-virtual {v0}, LA;->get()I
        move-result v0
        return v0
        .class LA;
        .method get()I
            invoke-virtual {p0}, LA;->inner()I
            move-result v0
            return v0
        .method inner()I
            const/4 v0, 0
            return v0
        .class LB; < LA;
        .method inner()I
            const/4 v0, 1
            return v0",
    );
}

/// What is reached is derived, so a store in dead code fills nothing.
#[test]
fn a_dead_store_that_fills_a_static_field() {
    no_choice_hides(
        "uncaught = 'terminates'
        ---
        .field static out:LPort;
        .method static run()V
            invoke-static {}, LIo;->secret()I
            move-result v1
            sget-object v0, LCase;->out:LPort;
            invoke-virtual {v0, v1}, LPort;->put(I)V
            return-void
            new v0, LQuiet;
            sput-object v0, LCase;->out:LPort;
            return-void
        .class LPort;
        .method put(I)V
            invoke-static {p1}, LIo;->send(I)V
            return-void
        .class LQuiet; < LPort;
        .method put(I)V
            return-void",
    );
}

/// Hubs are derived, so none can stand between a call and a static method.
#[test]
fn a_hub_before_a_static_method() {
    no_choice_hides(IDENTITY);
}

/// Only a `new-array` gives an object a length.
#[test]
fn a_length_for_an_object_that_is_no_array() {
    no_choice_hides(
        "uncaught = 'terminates'
        ---
        const-class v0, LBag;
        invoke-virtual {v0}, Ljava/lang/Class;->newInstance()Ljava/lang/Object;
        move-result-object v0
        check-cast v0, LBag;
        invoke-virtual {v0, p0}, LBag;->set(I)V
        invoke-virtual {v0}, LBag;->get()I
        move-result v0
        return v0
        .class LBag; < Ljava/util/concurrent/atomic/AtomicInteger;",
    );
}

/// No result is ever a constant, and a copy knows only the constants of the call that uses it.
#[test]
fn a_constant_that_survives_a_source_or_is_another_calls() {
    no_choice_hides(
        ".method static run()V
            invoke-static {}, LCase;->pin()I
            move-result v0
            invoke-static {v0}, LIo;->send(I)V
            return-void
        .method static pin()I #: source H
            const/4 v0, 0
            return v0",
    );
    no_choice_hides(
        "const/4 v0, 0
        invoke-static {v0}, LCase;->sign(I)I
        invoke-static {p0}, LCase;->sign(I)I
        move-result v0
        return v0
        .method static sign(I)I
            const/4 v0, 0
            if-eqz p0, :end
            const/4 v0, 1
            :end
            return v0",
    );
}

/// A framework gives back an object that it keeps, through one of its own that may be pooled.
const KEPT: &str = "
    .method static run()V
        new v1, LBox;
        secret v0
        iput-object v0, v1, LBox;->f:$String
        const/4 v2, 0
        v0 = invoke-static {v2, v1}, Landroid/animation/Keyframe;->ofObject(F$Object)Landroid/animation/Keyframe;
        v0 = invoke-virtual {v0}, Landroid/animation/Keyframe;->getValue()$Object
        plain v1
        invoke-static {v1}, LCase;->use($Object)V
        invoke-static {v1}, LCase;->pass($Object)V
        invoke-static {v0}, LCase;->pass($Object)V
        return-void
    .method static pass($Object)V
        invoke-static {p0}, LCase;->use($Object)V
        return-void
    .method static use($Object)V
        check-cast p0, LBox;
        iget-object v0, p0, LBox;->f:$String
        log v0
        return-void
    .class LBox;
    .field f:$String";

/// A view is found by its id, and again through a method that a copy may or may not know the id in.
const FOUND_TWICE: &str = "
    .class LMain; < $Activity
    .method onStart()V
        const/4 v2, 7
        v1 = invoke-virtual {p0, v2}, LMain;->findViewById(I)$View
        secret v0
        invoke-virtual {v1, v0}, $View->setContentDescription($CharSequence)V
        v1 = invoke-virtual {p0, v2}, LMain;->find(I)$View
        v0 = invoke-virtual {v1}, $View->getContentDescription()$CharSequence
        v0 = invoke-interface {v0}, $CharSequence->toString()$String
        log v0
        return-void
    .method find(I)$View
        v0 = invoke-virtual {p0, p1}, LMain;->findViewById(I)$View
        return-object v0";

#[test]
fn a_stand_in_hidden_in_the_pool() {
    no_choice_hides(&expand(KEPT));
}

#[test]
fn a_forgotten_view_id() {
    no_choice_hides(&expand(FOUND_TWICE));
}

#[test]
fn the_forger_finds_the_faults_that_are_put_back() {
    for (fault, text) in [(Fault::PoolHidesWhatIsKept, KEPT), (Fault::ForgottenKeyIsUnrelated, FOUND_TWICE)] {
        let case = Case::new(&expand(text));
        let accepted = || forger::accepted(&case.program, &case.policy, &case.entries(), 0..40);
        assert_eq!(accepted(), None);
        PUT_BACK.set(Some(fault));
        assert!(accepted().is_some(), "{fault:?}");
        PUT_BACK.set(None);
    }
}

/// What goes into the pool must still come back from the caller.
#[test]
fn a_result_hidden_in_the_pool() {
    let text = "
        .field f:I
        .method static runMake(I)LCase; #: H -> L
        new v0, LCase;
        iput p0, v0, LCase;->f:I
        return-object v0
        .method static run(LCase;)I #: L -> L
        iget v0, p0, LCase;->f:I
        return v0";
    no_choice_hides(text);
}

#[test]
fn an_unknown_object_hidden_in_an_apps_pool() {
    let text = "
        extends = 'android'
        [[sources]]
        method = 'LIo;->pin'
        category = 'identifiers'
        ---
        .method static run()V
        new v0, LSpy;
        invoke-static {v0}, Ljava/util/Collections;->enumeration(Ljava/lang/Runnable;)Ljava/lang/Object;
        move-result-object v0
        invoke-static {}, LIo;->pin()I
        move-result v1
        if-eqz v1, :end
        invoke-static {v0}, LCase;->use(Ljava/lang/Object;)V
        :end
        return-void
        .method static use(Ljava/lang/Object;)V
        invoke-static {p0}, Ljava/lang/String;->valueOf(Ljava/lang/Object;)Ljava/lang/String;
        return-void
        .class LSpy; < Ljava/lang/Object; Ljava/lang/Runnable;
        .method run()V
        const-string v0, \"ran\"
        invoke-static {v0, v0}, Landroid/util/Log;->d(Ljava/lang/String;Ljava/lang/String;)I
        return-void";
    no_choice_hides(text);
}

#[test]
fn a_library_object_hidden_in_the_pool() {
    let hidden_state = "
        [[models]]
        method = 'Ljava/util/LinkedList;->contains'
        writes = ['@notes']
        throws = []
        [[models]]
        method = 'LNotes;->read'
        reads = ['@notes']
        throws = []
        ---
        new v0, Ljava/util/LinkedList;
        invoke-static {p0}, Ljava/lang/Integer;->valueOf(I)Ljava/lang/Integer;
        move-result-object v1
        invoke-static {v0, v1}, LCase;->use(Ljava/util/List;Ljava/lang/Integer;)V
        invoke-static {}, LNotes;->read()I
        move-result v0
        return v0
        .method static use(Ljava/util/List;Ljava/lang/Integer;)V
        invoke-interface {p0, p1}, Ljava/util/List;->contains(Ljava/lang/Object;)Z
        return-void";
    let initializer = "
        ---
        .field static f:I
        .method static run(II)I #: H, L -> L
        const-class v0, LA;
        if-eqz p0, :end
        invoke-static {v0}, LCase;->use(Ljava/lang/Class;)V
        :end
        sget v0, LCase;->f:I
        return v0
        .method static use(Ljava/lang/Class;)V
        invoke-static {p0}, LUnknown;->load(Ljava/lang/Class;)V
        return-void
        .class LA;
        .method static <clinit>()V
        const/4 v0, 1
        sput v0, LCase;->f:I
        return-void";
    for text in [hidden_state, initializer] {
        no_choice_hides(&format!("uncaught = 'terminates'{text}"));
    }
}

#[test]
fn a_strong_update_of_one_of_several_objects() {
    let text = "
        .field f:I
        .method static run(II)I #: H, L -> L
        const/4 v1, 0
        :again
        move-object v2, v1
        new v1, LCase;
        if-nez v2, :done
        iput p0, v1, LCase;->f:I
        goto :again
        :done
        iget v0, v2, LCase;->f:I
        return v0";
    no_choice_hides(text);
}

#[test]
fn an_initializer_with_effects() {
    let text = "
        .field static f:I
        .method static run(II)I #: H, L -> L
        if-eqz p0, :end
        new v0, LA;
        :end
        sget v0, LCase;->f:I
        return v0
        .class LA;
        .method static <clinit>()V
        const/4 v0, 1
        sput v0, LCase;->f:I
        return-void";
    no_choice_hides(text);
}

#[test]
fn the_certificate_of_a_safe_twin() {
    let twins: Vec<_> =
        crate::tests::rules::CASES.into_iter().flatten().filter(|text| text.contains("<<")).collect();
    assert!(twins.len() > 100);
    for text in twins {
        let (leaking, safe) = (Case::new(text), Case::new(&choose(text, |_, safe| safe)));
        let refusal = leaking.refusal(&safe.claims).unwrap_or_else(|| panic!("accepted:{text}"));
        assert_ne!(refusal.rule, "subject");
    }
}
