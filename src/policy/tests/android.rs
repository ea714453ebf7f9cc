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
            .ends_with("at most 23 categories")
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
    let skipped = policy("<a.B: void f()> -> _SINK_\n<a.B: void g(> -> _SINK_").warnings;
    assert!(skipped[0].starts_with("p:2: this line was skipped: an entry is written like"));
    assert!(error("<a.B: void g(> -> _SINK_").starts_with("p:1: an entry is written like"));
    assert!(error("<a.B: void f()> -> _SINC_").ends_with("did you mean `_SINK_`?"));
}

#[test]
fn a_flowdroid_list_may_be_xml() {
    let list = |index: u8| {
        policy(&format!(
            "<?xml version='1.0'?><!-- A comment --><sinkSources><category id='A'>
            <method signature='&lt;android.telephony.TelephonyManager: java.lang.String getDeviceId()&gt;'>
                <return><accessPath isSource='true' isSink='false'/></return></method>
            <method signature='a.Out: void send(byte[],int)'>
                <param index='{index}'><accessPath isSource='false' isSink='true'/></param></method>
            </category></sinkSources>"
        ))
    };
    let program = program(&[], &[READ, "static La/Out;->send([BI)V"]);
    assert_eq!([1, 2].map(|index| Binding::new(&program, &list(index)).unwrap().vacuous()), [false, true]);
    assert_eq!(error("<sinkSources>\n<method/></sinkSources>"), "p:2: this entry needs `signature`");
}

#[test]
fn a_policy_must_mean_something() {
    let program = program(&[], &[READ, SEND]);
    let vetted = |text: &str| [false, true].map(|is_strict| policy(text).vet(&program, is_strict).is_ok());
    assert_eq!(vetted("# Nothing"), [false, false]);
    assert_eq!(vetted("extends = 'android'"), [true, true]);
    assert_eq!(vetted("extends = 'android'\nsinks = { method = 'La/Typo;->f' }"), [true, false]);
    assert_eq!(vetted("sinks = { method = 'Landroid/util/Log;->d' }"), [true, false]);
}

#[test]
fn a_declassified_source_gives_the_lower_level() {
    let program = program(&[], &[READ, SEND]);
    let released = policy(
        "extends = 'android'\ndeclassify = { method = 'android.telephony.TelephonyManager.getDeviceId' }",
    );
    assert!(Binding::new(&program, &released).unwrap().vacuous());
}
