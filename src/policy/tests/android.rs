//! Categories, the ways to extend the built-in policy, and FlowDroid's format.

use crate::policy::{Binding, Policy, Uncaught};

use super::{error, policy, program};

const SEND: &str = "static Landroid/util/Log;->d(Ljava/lang/String;Ljava/lang/String;)I";
const READ: &str = "virtual Landroid/telephony/TelephonyManager;->getDeviceId()Ljava/lang/String;";

#[test]
fn the_built_in_policy_loads_by_name_and_warns_of_nothing() {
    let android = Policy::load(&["android".into()]).unwrap();
    assert_eq!(android.uncaught, Uncaught::Terminates);
    let program = program(&[], &[READ, SEND]);
    let binding = Binding::new(&program, &android).unwrap();
    assert!(binding.warnings().is_empty() && !binding.vacuous());
}

#[test]
fn levels_are_sets_of_categories() {
    let lattice = policy("extends = 'android'\ncategories = ['health']").lattice;
    let [location, health] = ["location", "health"].map(|name| lattice.find(name).unwrap());
    let both = lattice.join(health, location);
    assert_eq!([lattice.name(lattice.bottom()), lattice.name(both)], ["public", "location+health"]);
    assert_eq!(lattice.excess(both, location), ["health"]);
    assert_eq!(lattice.meet(both, health), health);
    assert!(lattice.leq(both, lattice.top()) && !lattice.leq(health, location));
}

#[test]
fn faults_in_an_extension_are_explained() {
    let fault = |text: &str| error(&format!("extends = 'android'\n{text}"));
    assert_eq!(
        fault("allow = { category = 'locaton', sink = 'log' }"),
        "p:2: unknown category `locaton`; did you mean `location`?"
    );
    assert_eq!(
        fault("allow = { category = 'location', sink = 'logs' }"),
        "p:2: unknown kind of sink `logs`; did you mean `log`?"
    );
    assert!(fault("lattice.order = [['A', 'B']]").ends_with("cannot also list levels"));
    assert!(fault("categories = ['public']").ends_with("cannot be a category"));
    assert!(
        fault("categories = ['a', 'b', 'c', 'd', 'e', 'f', 'g', 'h', 'i']")
            .ends_with("at most 19 categories")
    );
    assert!(fault("sinks = { method = 'LA;->f', when = { operand = 'this' } }").contains("needs one of"));
    assert!(error("extends = 'andriod'").ends_with("did you mean `android`?"));
}

#[test]
fn a_flowdroid_list_is_a_policy() {
    let list = policy(
        "% A comment\n\n\
         <android.telephony.TelephonyManager: java.lang.String getDeviceId()> android.permission.X -> _SOURCE_\n\
         <a.Out: void send(byte[],int)> -> _SINK_|NETWORK\n\
         <a.Out: void <init>(a.In$Part)> -> _BOTH_\n\
         <a.Out: int count> -> _SOURCE_\n",
    );
    assert_eq!(list.uncaught, Uncaught::Terminates);
    for (sink, matches) in [("([BI)V", true), ("(BI)V", false)] {
        let program = program(&[], &[READ, &format!("static La/Out;->send{sink}")]);
        let binding = Binding::new(&program, &list).unwrap();
        assert_eq!((binding.vacuous(), binding.warnings()), (!matches, &[][..]));
    }
    assert!(
        error("<a.B: void f()> -> _SINK_\n<a.B: void g(> -> _SINK_")
            .starts_with("p:2: an entry is written like")
    );
    assert!(error("<a.B: void f()> -> _SINC_").ends_with("did you mean `_SINK_`?"));
}
