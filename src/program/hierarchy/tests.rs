use super::Answer::{Maybe, No, Yes};
use crate::program::{
    Access, Builder, ClassDef, ClassId, FieldDef, FieldName, MethodDef, MethodId, MethodName, MethodRef,
    Program, Proto, Targets, TypeId,
};

const OBJECT: &str = "java/lang/Object";

/// `a/B` as `La/B;`, under any array dimensions. `int` is `I`.
fn descriptor(name: &str) -> String {
    let (dimensions, element) = name.split_at(name.len() - name.trim_start_matches('[').len());
    if element == "int" { format!("{dimensions}I") } else { format!("{dimensions}L{element};") }
}

/// Takes a name and its flags from `private.static.name`.
fn flagged(word: &str) -> (&str, Access) {
    let mut parts = word.rsplit('.');
    let name = parts.next().unwrap();
    let flags = parts.fold(Access::PUBLIC.0, |flags, flag| match flag {
        "package" => flags & !Access::PUBLIC.0,
        "private" => flags & !Access::PUBLIC.0 | Access::PRIVATE.0,
        "static" => flags | Access::STATIC.0,
        "final" => flags | Access::FINAL.0,
        "abstract" => flags | Access::ABSTRACT.0,
        "interface" => flags | Access::INTERFACE.0,
        _ => panic!("unknown flag {flag}"),
    });
    (name, Access(flags))
}

/// A program from lines of the form `class superclass interfaces… : members…`, where `-` is `Object`.
/// A member is both a method `()V` and a field `I`. The types in `also` are mentioned.
struct Fixture(Program);

impl Fixture {
    fn new<T: AsRef<str>>(lines: &[T], also: &[&str]) -> Self {
        let mut builder = Builder::default();
        let symbols = &mut builder.symbols;
        let (result, int) = (symbols.intern_type("V"), symbols.intern_type("I"));
        let proto = symbols.intern_proto(Proto { parameters: Vec::new(), result });
        for name in also {
            symbols.intern_type(&descriptor(name));
        }
        for line in lines {
            let symbols = &mut builder.symbols;
            let (head, members) = line.as_ref().split_once(':').unwrap_or((line.as_ref(), ""));
            let mut words = head.split_whitespace();
            let (name, access) = flagged(words.next().unwrap());
            let mut class = ClassDef::new(symbols.intern_type(&descriptor(name)), access);
            let mut parents = words.map(|word| symbols.intern_type(&descriptor(&word.replace('-', OBJECT))));
            (class.superclass, class.interfaces) = (parents.next(), parents.collect());
            for (name, access) in members.split_whitespace().map(flagged) {
                let name = symbols.intern_string(name);
                let reference = symbols.intern_method(MethodName { class: class.ty, name, proto });
                class.methods.push(MethodDef { reference, access, code: None });
                let reference = symbols.intern_field(FieldName { class: class.ty, name, ty: int });
                class.fields.push(FieldDef { reference, access, initial: None });
            }
            builder.add_class(class);
        }
        Self(builder.finish().unwrap())
    }

    fn ty(&self, name: &str) -> TypeId {
        self.0.symbols.find_type(&descriptor(name)).unwrap_or_else(|| panic!("{name} is not interned"))
    }

    fn class(&self, name: &str) -> ClassId {
        self.0.class_of(self.ty(name)).unwrap()
    }

    /// The reference `class.name`.
    fn method(&mut self, text: &str) -> MethodRef {
        let (class, name) = text.split_once('.').unwrap();
        let (class, symbols) = (self.ty(class), &mut self.0.symbols);
        let (name, result) = (symbols.intern_string(name), symbols.intern_type("V"));
        let proto = symbols.intern_proto(Proto { parameters: Vec::new(), result });
        symbols.intern_method(MethodName { class, name, proto })
    }

    fn name(&self, ty: TypeId) -> &str {
        self.0.symbols.descriptor(ty).trim_start_matches('L').trim_end_matches(';')
    }

    fn class_names(&self, classes: Vec<ClassId>) -> Vec<&str> {
        classes.into_iter().map(|class| self.name(self.0.classes[class.index()].ty)).collect()
    }

    fn method_name(&self, method: MethodId) -> String {
        let MethodName { class, name, .. } = self.0.symbols.method(self.0.methods[method.index()].reference);
        format!("{}.{}", self.name(class), self.0.symbols.string(name))
    }

    fn show(&self, targets: Targets) -> String {
        let methods = targets.methods.iter().map(|&method| self.method_name(method));
        methods.chain(targets.library.then(|| "library".into())).collect::<Vec<_>>().join(" ")
    }

    fn dispatch(&mut self, receiver: &str, method: &str) -> String {
        let method = self.method(method);
        self.show(self.0.dispatch(self.class(receiver), method))
    }

    fn resolve(&mut self, method: &str) -> String {
        let method = self.method(method);
        self.show(self.0.resolve_method(method))
    }

    fn resolve_super(&mut self, caller: &str, method: &str) -> String {
        let method = self.method(method);
        self.show(self.0.resolve_super(self.class(caller), method))
    }

    /// The class that defines the field `class.name`.
    fn field(&mut self, class: &str, name: &str) -> Option<&str> {
        let field =
            FieldName { class: self.ty(class), name: self.0.symbols.intern_string(name), ty: self.ty("int") };
        let field = self.0.symbols.intern_field(field);
        let owner = self.0.fields[self.0.resolve_field(field)?.index()].class;
        self.class_names(vec![owner]).pop()
    }

    fn overrides(&self, class: &str) -> Vec<String> {
        self.0.overrides(self.class(class)).iter().map(|&method| self.method_name(method)).collect()
    }
}

fn zoo() -> Fixture {
    let classes = [
        "interface.I -",
        "interface.J - I",
        "A -",
        "B A J",
        "final.F A",
        "Screen android/Activity",
        "Clicker - android/Listener",
        "Mine java/util/ArrayList I J",
        "Fault java/io/IOException",
    ];
    Fixture::new(&classes, &["[[B", "[[A", "[[int", "[I", "[android/View", "java/lang/Runnable"])
}

#[test]
fn subtypes_are_known_or_possible() {
    let zoo = zoo();
    for (sub, sup, answer) in [
        ("B", "B", Yes),
        ("B", "I", Yes),
        ("A", "I", No),
        ("J", OBJECT, Yes),
        ("Mine", "java/lang/Iterable", Yes),
        ("Mine", "java/lang/Runnable", No),
        ("Fault", "java/lang/Throwable", Yes),
        ("java/lang/NullPointerException", "java/lang/RuntimeException", Yes),
        ("java/lang/String", "android/Listener", No),
        ("Screen", "android/Activity", Yes),
        ("Screen", "android/View", Maybe),
        ("Screen", "java/lang/Throwable", Maybe),
        ("Screen", "java/lang/String", No),
        ("Screen", "I", No),
        ("android/View", "A", No),
        ("android/View", OBJECT, Yes),
        ("Clicker", "java/lang/Runnable", Maybe),
        ("Clicker", "android/View", Maybe),
        ("Clicker", "java/lang/Throwable", No),
        ("[[B", "[[A", Yes),
        ("[[A", "[[B", No),
        ("[[int", "[java/lang/Object", Yes),
        ("[int", "[java/lang/Object", No),
        ("[int", "java/io/Serializable", Yes),
        ("[int", "android/Listener", No),
        ("android/View", "[int", No),
        ("int", OBJECT, No),
    ] {
        assert_eq!(zoo.0.is_subtype(zoo.ty(sub), zoo.ty(sup)), answer, "{sub} under {sup}");
    }
}

#[test]
fn types_overlap_where_a_common_subtype_can_exist() {
    let zoo = zoo();
    for (a, b, overlap) in [
        ("A", "I", true),
        ("[A", "[I", true),
        ("F", "I", false),
        ("A", "Fault", false),
        ("A", "android/View", false),
        ("Clicker", "android/View", true),
        ("I", "java/lang/Runnable", true),
        ("java/lang/Error", "java/lang/Runnable", true),
        ("java/lang/Error", "java/lang/Exception", false),
        ("java/lang/String", "android/View", false),
        ("[int", "android/View", false),
    ] {
        let (x, y) = (zoo.ty(a), zoo.ty(b));
        assert_eq!([zoo.0.may_overlap(x, y), zoo.0.may_overlap(y, x)], [overlap; 2], "{a} and {b}");
    }
}

#[test]
fn the_lists_agree_with_is_subtype() {
    let zoo = zoo();
    let program = &zoo.0;
    for ty in program.symbols.types() {
        let is_below = |class: &ClassId| program.is_subtype(program.classes[class.index()].ty, ty) != No;
        let below: Vec<_> = (0..program.classes.len()).map(ClassId::new).filter(is_below).collect();
        assert_eq!(program.subclasses(ty), below, "{}", zoo.name(ty));

        let above = program.supertypes(ty);
        for other in program.symbols.types().filter(|&other| program.element_type(other).is_none()) {
            assert_eq!(above.contains(&other), program.is_subtype(ty, other) == Yes);
        }
        for (at, &earlier) in above.iter().enumerate() {
            assert!(above[at + 1..].iter().all(|&later| program.is_subtype(later, earlier) != Yes));
        }
    }
    let names: Vec<_> = program.supertypes(zoo.ty("B")).into_iter().map(|ty| zoo.name(ty)).collect();
    assert_eq!(names, ["B", "A", "J", "I", OBJECT]);
}

#[test]
fn a_type_has_an_origin() {
    let zoo = zoo();
    let holds =
        |test: fn(&Program, TypeId) -> bool, names: [&str; 4]| names.map(|name| test(&zoo.0, zoo.ty(name)));
    let expected = [true, true, false, false];
    assert_eq!(holds(Program::is_final, ["F", "[[int", "[A", "android/View"]), expected);
    assert_eq!(holds(Program::is_platform, ["java/util/List", OBJECT, "A", "android/View"]), expected);
    assert_eq!(holds(Program::has_unknown_ancestor, ["Clicker", "android/View", "Mine", "[A"]), expected);
    assert_eq!(zoo.name(zoo.0.library_superclass(zoo.class("B"))), OBJECT);
    assert_eq!(zoo.name(zoo.0.library_superclass(zoo.class("Screen"))), "android/Activity");
}

#[test]
fn private_and_static_methods_do_not_override() {
    let classes = ["A - : m private.p", "B A : private.m p", "C B : static.m", "D C : abstract.m"];
    let mut fixture = Fixture::new(&classes, &[]);
    assert_eq!(fixture.dispatch("C", "A.m"), "A.m");
    assert_eq!(fixture.dispatch("C", "A.p"), "A.p");
    assert_eq!(fixture.dispatch("C", "B.p"), "B.p");
    assert_eq!(fixture.dispatch("D", "A.m"), "");
    assert_eq!(fixture.dispatch("C", "A.toString"), "library");
    assert_eq!(fixture.resolve("C.m"), "C.m");
    assert_eq!(fixture.resolve("D.p"), "B.p");
    assert_eq!(fixture.resolve("D.missing"), "library");
}

#[test]
fn a_package_private_method_is_overridden_from_its_package() {
    let classes = ["p/A - : package.m", "q/B p/A : m", "p/C q/B : m", "q/D p/C : package.m", "r/E q/D : m"];
    let mut fixture = Fixture::new(&classes, &[]);
    assert_eq!(fixture.dispatch("q/B", "p/A.m"), "p/A.m");
    assert_eq!(fixture.dispatch("q/B", "q/B.m"), "q/B.m");
    assert_eq!(fixture.dispatch("p/C", "p/A.m"), "p/C.m");
    assert_eq!(fixture.dispatch("q/D", "p/A.m"), "q/D.m");
    assert_eq!(fixture.dispatch("r/E", "p/A.m"), "q/D.m r/E.m");
}

#[test]
fn a_method_that_is_not_inherited_hides_no_default() {
    let classes = ["interface.I - : m", "p/A - : package.m", "p/B p/A", "q/C p/B I"];
    let mut fixture = Fixture::new(&classes, &[]);
    assert_eq!(fixture.dispatch("q/C", "p/B.m"), "p/A.m");
    assert_eq!(fixture.dispatch("q/C", "q/C.m"), "I.m p/A.m");
    assert_eq!(fixture.dispatch("q/C", "I.m"), "I.m p/A.m");
}

#[test]
fn the_most_specific_default_runs_unless_a_class_has_the_method() {
    let classes = [
        "interface.I - : m size abstract.run",
        "interface.J - I : m",
        "interface.K - I : abstract.m",
        "A - I J",
        "B - K",
        "C - : m",
        "D C J",
        "Screen android/Activity J",
        "Clicker - I android/Listener",
        "Mine java/util/ArrayList I",
    ];
    let mut fixture = Fixture::new(&classes, &[]);
    assert_eq!(fixture.dispatch("A", "I.m"), "J.m");
    assert_eq!(fixture.dispatch("B", "I.m"), "");
    assert_eq!(fixture.dispatch("D", "I.m"), "C.m");
    assert_eq!(fixture.dispatch("Screen", "I.m"), "J.m library");
    assert_eq!(fixture.dispatch("Clicker", "I.m"), "I.m");
    assert_eq!(fixture.dispatch("Clicker", "I.run"), "library");
    assert_eq!(fixture.dispatch("Mine", "I.m"), "I.m");
    assert_eq!(fixture.dispatch("Mine", "I.size"), "I.size library");
}

#[test]
fn a_super_call_starts_above_the_caller() {
    let classes =
        ["interface.I - : m", "interface.J - I", "A - : m", "B A : m", "C B J android/Listener : m"];
    let mut fixture = Fixture::new(&classes, &[]);
    assert_eq!(fixture.resolve_super("C", "A.m"), "B.m");
    assert_eq!(fixture.resolve_super("C", "C.m"), "B.m");
    assert_eq!(fixture.resolve_super("C", "J.m"), "I.m");
    assert_eq!(fixture.resolve_super("C", "android/Listener.m"), "B.m library");
    assert_eq!(fixture.resolve_super("A", "java/lang/Object.toString"), "library");
}

#[test]
fn fields_are_found_in_interfaces_before_superclasses() {
    let mut fixture = Fixture::new(&["interface.I - : x", "A android/View : x y", "B A I", "C B : y"], &[]);
    assert_eq!(fixture.field("C", "x"), Some("I"));
    assert_eq!(fixture.field("C", "y"), Some("C"));
    assert_eq!(fixture.field("B", "y"), Some("A"));
    assert_eq!(fixture.field("C", "z"), None);
}

#[test]
fn the_library_can_call_what_overrides_its_methods() {
    let classes = [
        "interface.Task - java/lang/Runnable : run other",
        "A - : <init> toString hashCode own private.finalize",
        "B A Task : toString package.equals",
        "Screen android/Activity : <init> onCreate static.make package.help",
    ];
    let fixture = Fixture::new(&classes, &[]);
    assert_eq!(fixture.overrides("B"), ["A.hashCode", "B.toString", "B.equals", "Task.run"]);
    assert_eq!(fixture.overrides("Screen"), ["Screen.onCreate"]);
}

#[test]
fn superclasses_and_interfaces_with_defaults_are_initialized_first() {
    let classes = ["interface.I - : m", "interface.J - I : abstract.m", "A - : static.<clinit>", "B A J"];
    let fixture = Fixture::new(&classes, &[]);
    let order = |class| fixture.class_names(fixture.0.initialized_with(fixture.class(class)));
    assert_eq!(order("B"), ["A", "I", "B"]);
    assert_eq!(order("J"), ["J"]);
    let initializer =
        |class| fixture.0.class_initializer(fixture.class(class)).map(|id| fixture.method_name(id));
    assert_eq!([initializer("A"), initializer("B")], [Some("A.<clinit>".into()), None]);
}

#[test]
fn a_loop_through_the_platform_is_cut() {
    let mut fixture =
        Fixture::new(&["java/util/AbstractList java/util/ArrayList : m", "java/lang/Object a/B"], &[]);
    assert_eq!(fixture.0.is_subtype(fixture.ty("java/util/AbstractList"), fixture.ty("java/util/List")), Yes);
    assert_eq!(fixture.dispatch("java/util/AbstractList", "java/util/List.size"), "library");
}

#[test]
fn deep_chains_are_handled() {
    const DEPTH: usize = 10_000;
    let mut lines = vec!["C0 - I0 : m".to_owned(), "interface.I0 - : d".to_owned()];
    for (above, at) in (0..).zip(1..=DEPTH) {
        lines.extend([format!("C{at} C{above} I{at}"), format!("interface.I{at} - I{above}")]);
    }
    let mut fixture = Fixture::new(&lines, &[]);
    let last = format!("C{DEPTH}");
    assert_eq!(fixture.dispatch(&last, "C0.m"), "C0.m");
    assert_eq!(fixture.dispatch(&last, "I0.d"), "I0.d");
    assert_eq!(fixture.field(&last, "missing"), None);
    assert_eq!(fixture.0.subclasses(fixture.ty("I0")).len(), lines.len());
    assert_eq!(fixture.0.supertypes(fixture.ty(&last)).len(), lines.len() + 1);
    assert_eq!(fixture.0.initialized_with(fixture.class(&last)).len(), DEPTH + 2);
}
