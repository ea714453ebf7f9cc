//! Reading models, and choosing among them.

use crate::policy::{Binding, Model, Move, Place, Policy, Reach, Reflection, Root};

use super::{calling, policy, program};

/// The model of `call` on the class that it names.
fn model(text: &str, classes: &[&str], call: &str) -> Option<Model> {
    let ((program, method), policy) = (calling(classes, call), policy(text));
    Binding::new(&program, &policy).unwrap().model(program.symbols.method(method).class, method).cloned()
}

fn built_in(call: &str) -> Model {
    model("", &[], call).unwrap_or_else(|| panic!("{call} has no model"))
}

fn place(root: Root, depth: u8, reach: Reach) -> Place {
    Place { root, part: None, depth, reach }
}

#[test]
fn a_model_reads_everything_and_throws_anything_unless_it_says_otherwise() {
    let model = model("[[models]]\nmethod = 'La;->f'", &[], "static La;->f()V").unwrap();
    assert_eq!(model.reads, [Root::Receiver, Root::Arguments].map(|root| place(root, 0, Reach::Contents)));
    assert!(model.throws.is_none() && model.writes.is_empty() && !model.unknown);
}

#[test]
fn places_are_read() {
    let text =
        "[[models]]\nmethod = 'La;->f'\nreads = ['arg2[][]**', '@my-state*']\nkey = 'arg1'\nthrows = []
        moves = ['args -> new[]']\nshares = ['new ~ this']\ncalls = [{ on = 'this[]', to = 'result' }]";
    let model = model(text, &[], "static La;->f()V").unwrap();
    let state = place(Root::State("my-state".into()), 0, Reach::Contents);
    assert_eq!(model.reads, [place(Root::Argument(1), 2, Reach::Fields), state]);
    let here = |root, depth| place(root, depth, Reach::Here);
    assert_eq!(model.moves, [Move { from: here(Root::Arguments, 0), to: here(Root::New, 1) }]);
    assert_eq!(model.shares, [(here(Root::New, 0), here(Root::Receiver, 0))]);
    assert_eq!(model.calls[0].to, Some(here(Root::Result, 0)));
    assert_eq!((model.key, model.throws), (Some(0), Some(vec![])));
}

#[test]
fn steps_and_cases_have_only_their_own_keys() {
    for (entry, message) in [
        ("when = 'this'", "only a case has this key"),
        ("steps = [{ is = 'La;' }]", "a step does not have this key"),
        ("steps = [{ steps = [] }]", "only a whole model has this key"),
        ("cases = [{ when = 'this' }]", "this entry needs `is`"),
        ("cases = [{ when = 'this', is = 'La;', from = 'caller' }]", "maker"),
        ("finds = 'arg1'", "a search is written like"),
    ] {
        let found = super::error(&format!("[[models]]\nmethod = 'La;->f'\n{entry}"));
        assert!(found.contains(message), "{entry}: {found}");
    }
}

#[test]
fn the_nearest_class_wins_then_the_user_then_the_tightest_pattern() {
    let text = "models = [
        { method = 'Ljava/util/ArrayList;->add(I)V' },
        { method = 'Ljava/util/ArrayList;->add' },
        { method = 'Ljava/util/ArrayList;->*' },
        { method = 'Ljava/util/Collection;->clear' },
    ]";
    let winner = |call| {
        let origin = model(text, &["LMine; < Ljava/util/ArrayList;"], call)?.origin?;
        Some(if origin.file == "p" { origin.line } else { 0 })
    };
    assert_eq!(winner("virtual LMine;->add(I)V"), Some(2));
    assert_eq!(winner("virtual LMine;->add(Ljava/lang/Object;)Z"), Some(3));
    assert_eq!(winner("virtual LMine;->clear()V"), Some(4));
    assert_eq!(winner("virtual Ljava/util/Set;->clear()V"), Some(5));
    assert_eq!(winner("virtual Ljava/util/LinkedList;->clear()V"), Some(0));
    assert_eq!(winner("virtual LMine;->getClass()Ljava/lang/Class;"), Some(0));
    assert_eq!(winner("direct Ljava/util/ArrayList;-><init>()V"), Some(4));
    assert_eq!(winner("direct Ljava/util/concurrent/ConcurrentSkipListSet;-><init>()V"), None);
}

#[test]
fn an_unknown_ancestor_may_override_what_holds_only_for_the_platform() {
    let classes = ["LA; < Lx/Base; Ljava/util/List;", "LB; < Ljava/util/ArrayList; Lx/Marker;"];
    assert!(model("", &classes, "virtual LA;->size()I").is_none());
    assert!(model("", &classes, "virtual LA;->hashCode()I").is_some());
    assert!(model("", &classes, "virtual LB;->size()I").is_some());
    let text = "[[models]]\nmethod = 'Ljava/util/List;->size'\nplatform_only = true";
    assert!(model(text, &classes, "virtual LA;->size()I").is_some());
}

#[test]
fn every_array_is_cloned_alike() {
    assert_eq!(built_in("virtual [[I->clone()Ljava/lang/Object;").moves.len(), 1);
    assert!(model("", &[], "virtual Ljava/lang/Object;->clone()Ljava/lang/Object;").is_none());
}

#[test]
fn only_plain_hash_tables_tell_keys_apart() {
    let object = "Ljava/lang/Object;";
    let put = |class| built_in(&format!("virtual Ljava/util/{class};->put({object}{object}){object}"));
    for class in ["HashMap", "LinkedHashMap", "Hashtable", "concurrent/ConcurrentHashMap"] {
        assert_eq!(put(class).key, Some(0), "{class}");
    }
    for class in ["Map", "IdentityHashMap", "WeakHashMap"] {
        assert_eq!(put(class).key, None, "{class}");
    }
    let get = built_in(&format!("virtual Ljava/util/LinkedHashMap;->get({object}){object}"));
    assert!(get.steps[0].writes.iter().any(|place| place.root == Root::Receiver));
    assert!(put("TreeMap").key.is_none() && put("concurrent/ConcurrentSkipListMap").unknown);
}

#[test]
fn overloads_throw_what_they_can() {
    for (call, count) in [
        ("virtual Ljava/lang/StringBuilder;->append(I)Ljava/lang/StringBuilder;", 0),
        ("virtual Ljava/lang/StringBuilder;->append([CII)Ljava/lang/StringBuilder;", 3),
        ("static Ljava/lang/Integer;->valueOf(I)Ljava/lang/Integer;", 0),
        ("static Ljava/lang/Integer;->valueOf(Ljava/lang/String;)Ljava/lang/Integer;", 1),
        ("static Ljava/lang/Math;->abs(I)I", 0),
        ("static Ljava/lang/Math;->absExact(I)I", 1),
        ("virtual Ljava/util/ArrayList;->add(Ljava/lang/Object;)Z", 0),
        ("interface Ljava/util/List;->add(Ljava/lang/Object;)Z", 1),
    ] {
        assert_eq!(built_in(call).throws.map(|classes| classes.len()), Some(count), "{call}");
    }
}

#[test]
fn reflection_is_followed_or_is_a_gap() {
    let lookup = |name| built_in(&format!("virtual Ljava/lang/invoke/MethodHandles$Lookup;->{name}()V"));
    assert_eq!((lookup("findStatic").reflection, lookup("findStatic").gap), (Some(Reflection::Handle), None));
    assert!(lookup("findSetter").gap.is_some());
    for call in [
        "direct Ldalvik/system/DexClassLoader;-><init>()V",
        "virtual Ljava/net/URLClassLoader;->defineClass()V",
        "virtual Lsun/misc/Unsafe;->putInt()V",
        "virtual Ljava/io/ObjectInputStream;->readObject()Ljava/lang/Object;",
    ] {
        assert!(built_in(call).gap.is_some() && built_in(call).unknown, "{call}");
    }
}

#[test]
fn a_policy_adds_immutable_library_classes() {
    let program = program(&["LOwn; : f(Ljava/lang/String;Ljava/lang/StringBuilder;Lx/Money;)V"], &[]);
    let immutable = |policy: Policy| {
        let binding = Binding::new(&program, &policy).unwrap();
        let classes = ["Ljava/lang/String;", "Ljava/lang/StringBuilder;", "Lx/Money;", "LOwn;"];
        classes.map(|class| binding.is_immutable(program.symbols.find_type(class).unwrap()))
    };
    assert_eq!(immutable(Policy::default()), [true, false, false, false]);
    assert_eq!(immutable(policy("immutable = ['Lx/Money;', 'LOwn;']")), [true, false, true, false]);
}
