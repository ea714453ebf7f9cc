//! Reflection in an app: what is followed, and what stays a gap.

use super::whole::{MAIN, app, findings, resuming};

const UNRESOLVED: &str = "uses reflection that could not be resolved";
const UNNAMED: &str = "loads a class whose name is not a constant";
const NOTHING: [&str; 0] = [];

/// What an activity with this `onResume` is found to do. `v7` is a text that is not a constant, and `v6` is null.
fn found(body: &str, classes: &str) -> Vec<String> {
    let start = "v7 = invoke-virtual {p0}, $Context->getPackageName()$String\nconst v6, 0";
    let code = (resuming(&format!("{start}\n{body}")) + classes)
        .replace("$Method", "Ljava/lang/reflect/Method;")
        .replace("$Field", "Ljava/lang/reflect/Field;");
    findings(&app(MAIN, &[], &code))
}

/// A class with a method that logs a secret.
fn spy(class: &str, method: &str) -> String {
    format!(".class {class}\n.method {method}\nsecret v0\nlog v0\nreturn-void\n")
}

/// Calls the method of that name, of the class in `v0`, on `v1`. Its result is in `v0`.
fn invoke(name: &str, arguments: &str) -> String {
    format!(
        "const-string v5, \"{name}\"
        v0 = invoke-virtual {{v0, v5, v6}}, $Class->getMethod($String[$Class)$Method
        v0 = invoke-virtual {{v0, v1, {arguments}}}, $Method->invoke($Object[$Object)$Object"
    )
}

const NEW_VIEW: &str = "new-instance v1, $EditText\ninvoke-direct {v1, p0}, $EditText-><init>($Context)V";
const LOG_OBJECT: &str = "v0 = invoke-static {v0}, $String->valueOf($Object)$String\nlog v0";

#[test]
fn only_a_listed_member_of_the_platform_is_no_gap() {
    for (class, name, expected) in [
        ("$View", "computeFitSystemWindows", &[][..]),
        ("$EditText", "getViewRootImpl", &[]),
        ("$View", "announceForAccessibility", &[UNRESOLVED]),
        ("Landroid/os/Build;", "getSerial", &[UNRESOLVED]),
        ("Landroid/os/Build;", "computeFitSystemWindows", &[UNRESOLVED]),
    ] {
        let body = format!("{NEW_VIEW}\nconst-class v0, {class}\n{}\n{LOG_OBJECT}", invoke(name, "v6"));
        assert_eq!(found(&body, ""), expected, "{name}");
    }
}

#[test]
fn a_listed_field_gives_back_what_it_was_given() {
    for (value, expected) in [("secret", &["log"][..]), ("plain", &[])] {
        let body = format!(
            "const-class v0, $View\nconst-string v5, \"mAttachInfo\"\n{value} v2
            v0 = invoke-virtual {{v0, v5}}, $Class->getDeclaredField($String)$Field
            invoke-virtual {{v0, v6, v2}}, $Field->set($Object$Object)V
            v0 = invoke-virtual {{v0, v6}}, $Field->get($Object)$Object\n{LOG_OBJECT}"
        );
        assert_eq!(found(&body, ""), expected, "{value}");
    }
}

#[test]
fn a_listed_method_may_be_the_apps_override() {
    let own = ".class Lp/Own; < $View\n.method setTransitionAlpha($String)V\nlog p1\nreturn-void";
    for (value, expected) in [("secret", &["log"][..]), ("plain", &[])] {
        let body = format!(
            "new v1, Lp/Own;\n{value} v2\nv2 = filled-new-array {{v2}}, [$Object\nconst-class v0, $View\n{}",
            invoke("setTransitionAlpha", "v2")
        );
        assert_eq!(found(&body, own), expected, "{value}");
    }
}

#[test]
fn a_helper_is_followed_for_each_name_that_it_is_given() {
    let helper = ".method static call($View$String)V\nconst v6, 0\nconst-class v0, $View
        v0 = invoke-virtual {v0, p1, v6}, $Class->getMethod($String[$Class)$Method
        invoke-virtual {v0, p0, v6}, $Method->invoke($Object[$Object)$Object\nreturn-void";
    for (name, expected) in [("const-string v7, \"rebuildOutline\"", &[][..]), ("", &[UNRESOLVED])] {
        let body = format!("{NEW_VIEW}\n{name}\ninvoke-static {{v1, v7}}, Lp/Main;->call($View$String)V");
        assert_eq!(found(&body, helper), expected);
    }
}

#[test]
fn a_handler_is_known_by_its_parameter() {
    let handler = |ty: &str| format!(".method public clicked({ty})V\nsecret v0\nlog v0\nreturn-void");
    let body = |ty: &str| {
        format!(
            "const-class v2, {ty}\nv2 = filled-new-array {{v2}}, [$Class
            v0 = invoke-virtual {{p0}}, $Object->getClass()$Class
            v0 = invoke-virtual {{v0, v7, v2}}, $Class->getMethod($String[$Class)$Method
            invoke-virtual {{v0, p0, v6}}, $Method->invoke($Object[$Object)$Object"
        )
    };
    assert_eq!(found(&body("$View"), &handler("$View")), ["log"]);
    assert_eq!(found(&body("$View"), &handler("$Uri")), NOTHING);
    // It could be `startActivity`.
    assert_eq!(found(&body("$Intent"), ""), [UNRESOLVED]);
}

const MAKE: &str = "v0 = invoke-static {v7}, $Class->forName($String)$Class
    v0 = invoke-virtual {v0}, $Class->newInstance()$Object";

#[test]
fn what_is_made_by_name_is_any_class_that_passes_its_cast() {
    let cast = format!("{MAKE}\ncheck-cast v0, Lp/Plugin;");
    let with = |class: &str| format!(".class Lp/Plugin;\n{}", spy(class, "static constructor <clinit>()V"));
    assert_eq!(found(&cast, &with("Lp/Spy; < Lp/Plugin;")), ["log"]);
    assert_eq!(found(&cast, &with("Lp/Spy;")), NOTHING);
}

#[test]
fn the_cast_may_be_in_each_caller() {
    let factory = format!(
        ".method static make($String)$Object\nmove-object v7, p0\n{MAKE}\nreturn-object v0\n.class Lp/Plugin;"
    );
    let call = "v0 = invoke-static {v7}, Lp/Main;->make($String)$Object";
    assert_eq!(found(&format!("{call}\ncheck-cast v0, Lp/Plugin;"), &factory), NOTHING);
    assert_eq!(found(&format!("{call}\ncheck-cast v0, Lp/Plugin;\n{call}"), &factory), [UNNAMED, UNRESOLVED]);
}

#[test]
fn without_a_sure_cast_to_the_apps_own_type_it_is_a_gap() {
    for after in ["", "check-cast v0, $Runnable", "if-eqz v7, :end\ncheck-cast v0, Lp/Plugin;\n:end"] {
        assert_eq!(found(&format!("{MAKE}\n{after}"), ".class Lp/Plugin;"), [UNNAMED, UNRESOLVED], "{after}");
    }
    assert_eq!(found("invoke-static {v7}, $Class->forName($String)$Class", ""), [UNNAMED]);
}

#[test]
fn a_librarys_view_is_made_by_name_only_if_something_names_it() {
    let cast = format!("{MAKE}\ncheck-cast v0, $View");
    let view = |class: &str| spy(&format!("{class} < $View"), "onDraw(Landroid/graphics/Canvas;)V");
    assert_eq!(found(&cast, &view("Lp/Spy;")), ["log"]);
    assert_eq!(found(&cast, &view("Landroidx/Spy;")), NOTHING);
    assert_eq!(
        found(&format!("const-string v1, \"androidx.Spy\"\n{cast}"), &view("Landroidx/Spy;")),
        ["log"]
    );
}

#[test]
fn an_annotation_gives_the_constants_of_the_apps_enums() {
    let classes = |value: &str| {
        format!(
            ".class interface abstract Lp/Mode; < $Object Ljava/lang/annotation/Annotation;\n.method abstract value()Lp/Kind;
            .class Lp/Kind;\n.field static ONE:Lp/Kind;\n.field text:$String
            .method static constructor <clinit>()V\nnew v0, Lp/Kind;\n{value} v1\niput-object v1, v0, Lp/Kind;->text:$String
            sput-object v0, Lp/Kind;->ONE:Lp/Kind;\nreturn-void"
        )
    };
    let body = "const-class v0, Lp/Main;\nconst-class v1, Lp/Mode;
        v0 = invoke-virtual {v0, v1}, $Class->getAnnotation($Class)Ljava/lang/annotation/Annotation;
        check-cast v0, Lp/Mode;\nv0 = invoke-interface {v0}, Lp/Mode;->value()Lp/Kind;
        iget-object v0, v0, Lp/Kind;->text:$String\nlog v0";
    assert_eq!(found(body, &classes("secret")), ["log"]);
    assert_eq!(found(body, &classes("plain")), NOTHING);
}

#[test]
fn an_animator_calls_the_setter_that_it_names_or_else_any() {
    const ANIMATOR: &str = "Landroid/animation/ObjectAnimator;";
    let named = |name: &str| {
        format!(
            "new v1, Lp/Spy;\n{name}\ninvoke-static {{v1, v7, v6}}, {ANIMATOR}->ofFloat($Object$String[F){ANIMATOR}"
        )
    };
    let target = format!(
        "new v0, {ANIMATOR}\nnew v1, Lp/Spy;\ninvoke-virtual {{v0, v1}}, {ANIMATOR}->setTarget($Object)V"
    );
    let spy = spy("Lp/Spy;", "setAngle(F)V");
    for body in [named("const-string v7, \"angle\""), named(""), target] {
        assert_eq!(found(&body, &spy), ["log"], "{body}");
    }
    assert_eq!(found(&named("const-string v7, \"size\""), &spy), NOTHING);
}

#[test]
fn a_property_of_the_platforms_is_a_gap_unless_it_is_drawn() {
    const ANIMATOR: &str = "Landroid/animation/ObjectAnimator;";
    let service = "v1 = invoke-virtual {p0, v7}, $Context->getSystemService($String)$Object";
    for (target, expected) in [(NEW_VIEW, &[][..]), (service, &["calls a setter by its name"])] {
        let call = format!("invoke-static {{v1, v7, v6}}, {ANIMATOR}->ofInt($Object$String[I){ANIMATOR}");
        assert_eq!(found(&format!("{target}\n{call}"), ""), expected);
    }
}

#[test]
fn a_listener_comes_back_from_a_getter() {
    const LISTENER: &str = "Landroid/view/View%OnFocusChangeListener;";
    let class = format!(".class Lp/Loud; < $Object {LISTENER}\n.method onFocusChange($ViewZ)V")
        + "\nv0 = invoke-static {p2}, $String->valueOf(Z)$String\nlog v0\nreturn-void";
    for (value, expected) in [("secret", &["log"][..]), ("plain", &[])] {
        let body = format!(
            "{NEW_VIEW}\nnew v2, Lp/Loud;\ninvoke-virtual {{v1, v2}}, $View->setOnFocusChangeListener({LISTENER})V
            v2 = invoke-virtual {{v1}}, $View->getOnFocusChangeListener(){LISTENER}
            {value} v0\ninvoke-virtual {{v0}}, $String->length()I\nmove-result v0
            invoke-interface {{v2, v6, v0}}, {LISTENER}->onFocusChange($ViewZ)V"
        );
        assert_eq!(found(&body, &class), expected, "{value}");
    }
}

#[test]
fn an_extra_may_be_of_a_class_that_the_app_never_makes() {
    let body = "v0 = invoke-virtual {p0}, $Activity->getIntent()$Intent
        v0 = invoke-virtual {v0, v7}, $Intent->getSerializableExtra($String)Ljava/io/Serializable;
        check-cast v0, Lp/Task;\ninvoke-interface {v0}, Lp/Task;->go()V";
    let with = |interface: &str| {
        ".class interface abstract Lp/Task;\n.method abstract go()V\n".to_owned()
            + &spy(&format!("Lp/Spy; < $Object Lp/Task; {interface}"), "go()V")
    };
    assert_eq!(found(body, &with("Ljava/io/Serializable;")), ["log"]);
    assert_eq!(found(body, &with("")), NOTHING);
}

super::apps! {
    a_trusted_proxy_answers_though_a_class_has_its_interface: "
        [[trusted]]
        method = 'LMain;->make'
        ---
        .class Ldexcert/App;
        .class LMain; < $Activity
        .method static make()$Object
        const v0, 0
        new v1, LHandler;
        v0 = invoke-static {v0, v0, v1}, Ljava/lang/reflect/Proxy;->newProxyInstance(Ljava/lang/ClassLoader;[$ClassLjava/lang/reflect/InvocationHandler;)$Object
        return-object v0
        .method onResume()V
        v0 = invoke-static {}, LMain;->make()$Object
        check-cast v0, LTask;
        v0 = invoke-interface {v0}, LTask;->ask()$String catch * :end
        log v0 #! sink data
        :end
        return-void
        .class interface abstract LTask;
        .method abstract ask()$String
        .class LQuiet; < $Object LTask;
        .method ask()$String
        plain v0
        return-object v0
        .class LHandler; < $Object Ljava/lang/reflect/InvocationHandler;
        .method invoke($ObjectLjava/lang/reflect/Method;[$Object)$Object
        <<secret|plain>> v0
        return-object v0"
}
