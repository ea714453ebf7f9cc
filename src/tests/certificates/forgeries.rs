//! Each program here leaks, and each forgery is one lie that would hide it.

use super::Case;
use crate::analysis;
use crate::certificate::{
    Constant, End, Kind, Origin, POOL, Part, Region, Relation, STATICS, Scope, Tag, Term, Value,
};
use crate::facts::heap::Precision;
use crate::program::entries::entry_points;
use crate::report::Verdict;
use crate::tests::fixture::choose;

/// Forges the certificate of a leaking program. The lie itself must be refused, as `fault` says.
#[track_caller]
fn refused(text: &str, fault: &str, forge: impl FnOnce(&mut Case)) {
    let mut case = Case::new(text);
    let honest = case.fault();
    assert!(["return run", "sink"].iter().any(|bound| honest.starts_with(bound)), "without a lie: {honest}");
    forge(&mut case);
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

const DISPATCH: &str = "
    new v0, LA;
    if-eqz p1, :call
    new v0, LB;
    :call
    invoke-virtual {v0, p0}, LA;->get(I)I
    move-result v0
    return v0
    .class LA;
    .method get(I)I
    const/4 v0, 0
    return v0
    .class LB; < LA;
    .method get(I)I
    return p1";

const NULL: &str = "
    .field static o:LCase;
    .method static run(II)I #: H, L -> L
    const/4 v0, 0
    if-eqz p0, :store
    new v0, LCase;
    :store
    sput-object v0, LCase;->o:LCase;
    invoke-static {v0}, LCase;->use(LCase;)V catch Ljava/lang/NullPointerException; :caught
    return p1
    :caught
    const/4 v0, 0
    return v0
    .method static use(LCase;)V
    monitor-enter p0
    return-void";

#[test]
fn a_lowered_level() {
    refused(BRANCH, "if run if-eqz", |case| case.typing("run").se.clear());
    refused(BRANCH, "join run add-int/lit8", |case| {
        _ = case.typing("run").frames.get_mut(&4).unwrap().registers.remove(&0)
    });
    refused(IDENTITY, "invoke run invoke-static", |case| case.typing("same").arguments.clear());
    refused(IDENTITY, "return same return", |case| case.typing("same").result = Term::default());
    refused(CALL, "invoke run invoke-static", |case| case.typing("set").context = 0);
    refused(CALL, "sput set sput", |case| {
        let typing = &mut case.certificate.typing;
        (typing.heap, typing.ordered) = Default::default();
        typing.procedures.iter_mut().for_each(|procedure| procedure.order = None);
    });
    refused(CAUGHT, "throw step div-int", |case| {
        case.typing("step").throws.clear();
        case.typing("run").se.clear();
    });
}

/// Gives a method one region, and the least levels that follow.
fn with_region(method: &'static str, region: Region) -> impl FnOnce(&mut Case) {
    move |case| {
        case.typing(method).regions = vec![region];
        case.retype();
    }
}

#[test]
fn a_shrunken_region() {
    refused(
        BRANCH,
        "SOAP1 run if-eqz",
        with_region("run", Region::new(1, Tag::Normal, [], End::Junction(4))),
    );
    refused(
        BRANCH,
        "SOAP2 run if-eqz",
        with_region("run", Region::new(1, Tag::Normal, [2], End::Junction(4))),
    );
    refused(BRANCH, "SOAP1 run if-eqz", |case| case.typing("run").regions.clear());
}

#[test]
fn a_moved_junction() {
    refused(
        BRANCH,
        "SOAP3 run if-eqz",
        with_region("run", Region::new(1, Tag::Normal, [4], End::Junction(2))),
    );
    refused(BRANCH, "SOAP3 run if-eqz", with_region("run", Region::new(1, Tag::Normal, 2..5, End::Never)));
}

#[test]
fn each_outcome_as_its_own_junction() {
    refused(CAUGHT, "SOAP4 run invoke-static", |case| {
        let regions = [(Tag::Normal, 1), (Tag::Caught(2), 2)]
            .map(|(tag, next)| Region::new(0, tag, [], End::Junction(next)));
        case.typing("run").regions = regions.into();
        case.retype();
    });
    refused(CAUGHT, "SOAP5 run invoke-static", |case| {
        case.typing("run").regions[0] = Region::new(0, Tag::Normal, [], End::Junction(1));
        case.retype();
    });
}

/// As the paper prints SOAP1, a point with one successor and an exit needs no region.
#[test]
fn the_empty_region_of_a_point_that_may_leave_the_method() {
    refused(DIVISION, "SOAP1 step div-int", with_region("step", Region::new(0, Tag::Normal, [], End::Exit)));
    refused(
        DIVISION,
        "SOAP6 step div-int",
        with_region("step", Region::new(0, Tag::Normal, [], End::Junction(1))),
    );
    refused(DIVISION, "SOAP1 step div-int", |case| {
        case.typing("step").regions.clear();
        case.retype();
    });
}

#[test]
fn a_dropped_call_target() {
    refused(DISPATCH, "target run invoke-virtual", |case| {
        let dropped = case.index("LB;->get") as u32;
        case.facts("run")
            .targets
            .values_mut()
            .for_each(|targets| targets.retain(|target| *target != dropped));
    });
    refused(DISPATCH, "target run invoke-virtual", |case| {
        case.facts("LB;->get").parameters[0].objects.clear()
    });
}

#[test]
fn a_dropped_method() {
    // Another method takes its place, so that the numbers of the rest stay as they are.
    refused(IDENTITY, "reachable run invoke-static", |case| {
        let (run, same) = (case.index("run"), case.index("same"));
        case.certificate.facts.procedures[same] = case.certificate.facts.procedures[run].clone();
    });
    refused(BRANCH, "reachable", |case| {
        case.certificate.facts.procedures.clear();
        case.certificate.typing.procedures.clear();
    });
}

#[test]
fn a_dropped_exception() {
    refused(CAUGHT, "escapes step div-int", |case| case.facts("step").escapes.clear());
    refused(&format!("uncaught = 'terminates'\n---{CAUGHT}"), "watched run invoke-static", |case| {
        case.facts("step").escapes.clear();
        case.facts("step").watched.clear();
    });
}

#[test]
fn a_false_claim_that_a_value_is_not_null() {
    refused(NULL, "parameter run invoke-static", |case| case.facts("use").parameters[0].nonzero = true);
    refused(NULL, "null run sput-object", |case| _ = case.certificate.facts.never_null.insert(0));
    refused(CAUGHT, "parameter run invoke-static", |case| case.facts("step").parameters[0].nonzero = true);
}

#[test]
fn a_false_constant_or_relation() {
    let zero = Value { constant: Some(Constant::Integer(0)), ..Value::default() };
    refused(IDENTITY, "parameter run invoke-static", |case| case.facts("same").parameters[0] = zero.clone());
    refused(IDENTITY, "result same return", |case| case.facts("same").result = zero.clone());
    refused(BRANCH, "frame run add-int/lit8", |case| {
        _ = case.facts("run").frames.entry(4).or_default().registers.insert(0, zero)
    });
    refused(BRANCH, "frame run if-eqz", |case| {
        case.facts("run").frames.entry(4).or_default().relations.push(Relation::Same(0, 9))
    });
}

const ALIAS: &str = "
    .field f:I
    .field static o:LCase;
    .method static run(II)I #: H, L -> L
    new v0, LCase;
    sput-object v0, LCase;->o:LCase;
    sget-object v1, LCase;->o:LCase;
    iput p0, v1, LCase;->f:I
    iget v0, v0, LCase;->f:I
    return v0";

#[test]
fn a_hidden_alias() {
    refused(ALIAS, "objects run sput-object", |case| {
        case.certificate.facts.objects[STATICS as usize].holds.clear()
    });
    refused(ALIAS, "scope run invoke-direct", |case| {
        case.certificate
            .facts
            .objects
            .iter_mut()
            .filter(|object| object.kind == Kind::Made)
            .for_each(|object| object.scope = Scope::Local);
    });
}

/// The pool is the certificate's to choose, so what goes into it must still come back from the caller.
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
    refused(text, "return run return", |case| {
        let mut certificate = case.certificate.clone();
        let facts = &mut certificate.facts;
        let made = facts.objects.iter().position(|object| matches!(object.origin, Origin::Site(..))).unwrap();
        facts.objects[made].pooled = true;
        facts.procedures[case.index("runMake")].result.objects = [POOL][..].into();
        facts.procedures[case.index("run")].parameters[0].objects.clear();
        facts.inputs.clear();
        case.relax(&mut certificate);
        case.certificate = certificate;
        case.retype();
    });
}

/// Pools all that can be pooled, claims only the pool for the parameter of `use`, and raises what falls short.
fn through_the_pool(case: &mut Case) {
    case.facts("use").parameters[0].objects = [POOL][..].into();
    let mut certificate = case.certificate.clone();
    for object in
        certificate.facts.objects.iter_mut().filter(|object| matches!(object.kind, Kind::Made | Kind::Class))
    {
        (object.pooled, object.scope) = (true, Scope::Global);
    }
    case.relax(&mut certificate);
    case.certificate = certificate;
    case.retype();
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
    refused(text, "sink run invoke-static", |case| {
        // The claims that the honest pass made for the call as unknown code go, and the object is pooled.
        let objects = case.certificate.facts.objects.iter_mut();
        for object in objects.filter(|object| matches!(object.kind, Kind::Opaque(_))) {
            (object.pooled, object.scope) = (true, Scope::Global);
        }
        case.facts("use").targets.clear();
        through_the_pool(case);
    });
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
        let text = format!("uncaught = 'terminates'{text}");
        refused(&text, "return run return", through_the_pool);

        // Inference must see as much when it pools every object itself.
        let Case { program, policy, options, .. } = Case::new(&text);
        let entries = entry_points(&program, &options.entries).unwrap();
        let ladder = [Precision { objects: 0, ..Precision::LADDER[2] }];
        let report =
            analysis::analyse(&program, &policy, &entries, &ladder, false, analysis::report).unwrap();
        assert_eq!(report.verdict, Verdict::Rejected);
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
    refused(text, "unique", |case| {
        let made =
            case.certificate.facts.objects.iter().position(|object| object.kind == Kind::Made).unwrap();
        case.certificate.typing.ordered.insert((made as u32, Part::Field(0)));
    });
}

#[test]
fn an_initializer_with_effects_claimed_to_be_silent() {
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
    let mut case = Case::new(text);
    assert_eq!(case.fault(), "return run return");
    case.certificate.typing.silent.push(case.index("LA;-><clinit>") as u32);
    let refusal = case.refusal(&case.certificate).unwrap();
    assert_eq!((&*refusal.rule, refusal.method.as_deref()), ("silent", Some("LA;-><clinit>()V")));
}

#[test]
fn the_certificate_of_a_safe_twin() {
    let twins: Vec<_> =
        crate::tests::rules::CASES.into_iter().flatten().filter(|text| text.contains("<<")).collect();
    assert!(twins.len() > 100);
    for text in twins {
        let (leaking, safe) = (Case::new(text), Case::new(&choose(text, |_, safe| safe)));
        let refusal = leaking.refusal(&safe.certificate).unwrap_or_else(|| panic!("accepted:{text}"));
        assert_ne!(refusal.rule, "subject");
    }
}
