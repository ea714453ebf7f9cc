//! Whole apps, with a manifest and resources: what Android starts, and what it lets them have.

use std::collections::BTreeSet;

use crate::analysis;
use crate::input::tests::files::{folder, load};
use crate::policy::{ANDROID, Binding, Policy};
use crate::program::Program;
use crate::report::Report;
use crate::tests::fixture::Fixture;

const NAMESPACE: &str = "xmlns:a='http://schemas.android.com/apk/res/android'";

/// An app in the package `p`, whose manifest has `children`. Its code has the short forms of the other tests.
pub(super) fn app(children: &str, resources: &[(&str, &str)], code: &str) -> Program {
    let manifest = format!("<manifest {NAMESPACE} package='p'>{children}</manifest>");
    let smali = Fixture::new(&super::spell(code)).smali;
    let resources: Vec<_> =
        resources.iter().map(|(name, text)| (*name, text.replace("NS", NAMESPACE))).collect();
    let mut files = vec![("AndroidManifest.xml", manifest.as_bytes()), ("smali/A.smali", smali.as_bytes())];
    files.extend(resources.iter().map(|(name, text)| (*name, text.as_bytes())));
    load(&folder(&files), "").unwrap()
}

fn android() -> Policy {
    Policy::load(&[ANDROID.into()]).unwrap()
}

pub(super) fn check(program: &Program) -> Report {
    crate::tests::checked::check(program, &android(), &analysis::Options::default())
}

/// The kind of each sink that is reached, and each gap's reason.
pub(super) fn findings(program: &Program) -> Vec<String> {
    let report = check(program);
    let kinds = report.violations.iter().map(|violation| violation.sink.clone());
    kinds
        .chain(report.gaps.iter().map(|gap| gap.reason.clone()))
        .collect::<BTreeSet<_>>()
        .into_iter()
        .collect()
}

pub(super) const MAIN: &str = "<application><activity a:name='.Main' a:exported='true'/></application>";

/// An activity that does this when it resumes.
pub(super) fn resuming(body: &str) -> String {
    format!(".class Lp/Main; < $Activity\n.method onResume()V\n{body}\nreturn-void\n")
}

pub(super) fn permission(name: &str) -> String {
    format!("<uses-permission a:name='android.permission.{name}'/>")
}

const LOG_FIX: &str = "
    plain v0
    v1 = invoke-virtual {p0, v0}, $Context->getSystemService($String)$Object
    check-cast v1, Landroid/location/LocationManager;
    v0 = invoke-virtual {v1, v0}, Landroid/location/LocationManager;->getLastKnownLocation($String)$Location
    v0 = invoke-static {v0}, $String->valueOf($Object)$String
    log v0";

#[test]
fn a_source_needs_its_permission() {
    let (code, policy) = (resuming(LOG_FIX), android());
    let granted = app(&(permission("ACCESS_COARSE_LOCATION") + MAIN), &[], &code);
    assert_eq!(findings(&granted), ["log"]);
    assert!(!Binding::new(&granted, &policy).unwrap().is_refused_category("location"));

    let refused = app(&(permission("INTERNET") + MAIN), &[], &code);
    assert!(findings(&refused).is_empty());
    let binding = Binding::new(&refused, &policy).unwrap();
    for category in
        ["location", "contacts", "calendar", "messages", "call-log", "camera-microphone", "passwords"]
    {
        assert!(binding.is_refused_category(category), "{category}");
    }
    assert!(!binding.is_refused_category("identifiers"));
    assert_eq!(["sms", "network", "log"].map(|kind| binding.is_refused_kind(kind)), [true, false, false]);
}

#[test]
fn a_shared_user_may_have_any_permission() {
    let manifest = format!("<manifest {NAMESPACE} package='p' a:sharedUserId='p.all'>{MAIN}</manifest>");
    let smali = Fixture::new(&super::spell(&resuming(LOG_FIX))).smali;
    let root = folder(&[("AndroidManifest.xml", manifest.as_bytes()), ("smali/A.smali", smali.as_bytes())]);
    assert_eq!(findings(&load(&root, "").unwrap()), ["log"]);
}

#[test]
fn an_app_that_opens_contacts_can_be_granted_one() {
    let code = resuming(
        "v0 = invoke-virtual {p0}, $Activity->getIntent()$Intent
        v0 = invoke-virtual {v0}, $Intent->getData()$Uri
        v1 = invoke-virtual {p0}, $Context->getContentResolver()$ContentResolver
        v0 = invoke-virtual {v1, v0}, $ContentResolver->openInputStream($Uri)Ljava/io/InputStream;
        v0 = invoke-static {v0}, $String->valueOf($Object)$String
        log v0",
    );
    for (ty, expected) in [("text/x-vcard", &["log"][..]), ("text/plain", &[])] {
        let filter = format!("<intent-filter><data a:mimeType='{ty}'/></intent-filter>");
        let manifest = format!("<application><activity a:name='.Main'>{filter}</activity></application>");
        assert_eq!(findings(&app(&manifest, &[], &code)), expected, "{ty}");
    }
}

#[test]
fn a_dangerous_permission_that_no_source_covers_is_named() {
    let requested = ["EYE_TRACKING_FINE", "CAMERA", "INTERNET"].map(permission).concat();
    let report = check(&app(&(requested + MAIN), &[], &resuming("")));
    let all = [report.warnings, report.assumptions].concat().join("\n");
    assert!(
        all.contains("EYE_TRACKING_FINE") && !all.contains("CAMERA") && !all.contains("INTERNET"),
        "{all}"
    );
}

#[test]
fn a_broadcast_has_its_secret_under_its_own_key() {
    let manifest = permission("READ_CALL_LOG")
        + "<application><receiver a:name='.Ear'><intent-filter><action a:name='android.intent.action.PHONE_STATE'/>\
           </intent-filter></receiver></application>";
    for (key, expected) in [("incoming_number", &["log"][..]), ("state", &[])] {
        let code = format!(
            ".class Lp/Ear; < $BroadcastReceiver\n.method onReceive($Context$Intent)V\nconst-string v0, \"{key}\"
            v0 = invoke-virtual {{p2, v0}}, $Intent->getStringExtra($String)$String\nlog v0\nreturn-void"
        );
        assert_eq!(findings(&app(&manifest, &[], &code)), expected, "{key}");
    }
}

#[test]
fn what_the_census_gives_to_the_system_is_a_sink() {
    for (method, expected) in [
        ("Landroid/os/Trace;->beginSection", &["platform"][..]),
        ("Landroid/os/NotInventedYet;->tell", &["platform"]),
        ("Landroid/text/TextUtils;->notInventedYet", &["platform"]),
        ("Landroid/text/TextUtils;->htmlEncode", &[]),
        ("Lcom/elsewhere/Tracker;->tell", &["calls a class that is neither in the app nor in the platform"]),
    ] {
        let code = resuming(&format!("secret v0\ninvoke-static {{v0}}, {method}($String)V"));
        assert_eq!(findings(&app(MAIN, &[], &code)), expected, "{method}");
    }
}

#[test]
fn a_result_that_a_callback_hands_to_the_system_is_a_sink() {
    let manifest = "<application><service a:name='.Cards'/></application>";
    let code = ".class Lp/Cards; < Landroid/nfc/cardemulation/HostApduService;
        .method processCommandApdu([B$Bundle)[B
        secret v0
        v0 = invoke-virtual {v0}, $String->getBytes()[B
        return-object v0";
    assert_eq!(findings(&app(manifest, &[], code)), ["platform"]);
}

#[test]
fn only_an_exported_provider_answers_other_apps() {
    let code = ".class Lp/Store; < Landroid/content/ContentProvider;\n.method getType($Uri)$String\nsecret v0\nreturn-object v0";
    for (attributes, expected) in [
        ("a:exported='false'", &[][..]),
        ("a:exported='false' a:grantUriPermissions='true'", &["other-apps"]),
        ("", &["other-apps"]),
    ] {
        let manifest =
            format!("<application><provider a:name='.Store' a:authorities='p' {attributes}/></application>");
        assert_eq!(findings(&app(&manifest, &[], code)), expected, "{attributes}");
    }
}

#[test]
fn a_row_stays_in_the_apps_own_provider() {
    let manifest = "<application><activity a:name='.Main'/><provider a:name='.Store' a:authorities='p.a;p.b'/></application>";
    for (authority, expected) in [("p.b", &[][..]), ("p.bank", &["other-apps"])] {
        let code = resuming(&format!(
            "secret v0\nnew v1, $ContentValues
            invoke-virtual {{v1, v0, v0}}, $ContentValues->put($String$String)V
            const-string v0, \"content://{authority}/rows\"
            v0 = invoke-static {{v0}}, $Uri->parse($String)$Uri
            v2 = invoke-virtual {{p0}}, $Context->getContentResolver()$ContentResolver
            invoke-virtual {{v2, v0, v1}}, $ContentResolver->insert($Uri$ContentValues)$Uri"
        )) + ".class Lp/Store; < Landroid/content/ContentProvider;";
        assert_eq!(findings(&app(manifest, &[], &code)), expected, "{authority}");
    }
}

/// A class that logs a secret in this method.
fn spy(header: &str, method: &str) -> String {
    format!(".class {header}\n.method {method}\nsecret v0\nlog v0\nreturn-void\n")
}

#[test]
fn all_that_a_resource_can_name_is_made() {
    let fragment = "<fragment NS a:name='p.Spy'/>";
    let style = "<resources><style name='B'><item name='android:onClick'>send</item></style></resources>";
    for (resource, header, method) in [
        (
            ("res/menu/m.xml", "<menu NS><item a:actionViewClass='p.Spy'/></menu>"),
            "Lp/Spy; < $View",
            "constructor <init>($Context)V",
        ),
        (
            ("res/xml/h.xml", "<headers NS><header a:fragment='Spy'/></headers>"),
            "LSpy; < $Fragment",
            "onStart()V",
        ),
        (
            ("res/layout/l.xml", "<Spy/>"),
            "Landroid/view/Spy; < $View",
            "constructor <init>($ContextLandroid/util/AttributeSet;)V",
        ),
        (("res/layout/l.xml", fragment), "Lp/Spy; < $Fragment", "onStart()V"),
        (("res/values/s.xml", style), "Lp/Other; < $Activity", "send($View)V"),
    ] {
        let manifest = "<application><activity a:name='.Main'/><receiver a:name='.Spy' a:enabled='false'/>OTHER</application>";
        let manifest = manifest
            .replace("OTHER", if header.contains("Other") { "<activity a:name='.Other'/>" } else { "" });
        let code = resuming("") + &spy(header, method);
        assert_eq!(findings(&app(&manifest, &[resource], &code)), ["log"], "{header}");
        assert!(findings(&app(&manifest, &[], &code)).is_empty(), "{header}");
    }
}

#[test]
fn all_that_a_manifest_can_start_is_started() {
    let process = "<application><processes><process a:name='.Spy'/></processes></application>";
    assert_eq!(
        findings(&app(process, &[], &spy("Lp/Spy; < Landroid/app/Application;", "onCreate()V"))),
        ["log"]
    );

    let factory = ".class Lp/Maker; < Landroid/app/AppComponentFactory;
        .method instantiateActivity(Ljava/lang/ClassLoader;$String$Intent)$Activity\nnew v0, Lp/Spy;\nreturn-object v0\n";
    let code = factory.to_owned() + &spy("Lp/Spy; < $Activity", "onStart()V");
    assert_eq!(findings(&app("<application a:appComponentFactory='.Maker'/>", &[], &code)), ["log"]);

    let others = "<queries><provider a:name='q.Store'/></queries><application a:name='android.app.Application'>\
        <activity a:name='.Main'/><activity a:name='android.app.NativeActivity'/></application>";
    assert_eq!(findings(&app(others, &[], &resuming(""))), ["loads native code"]);
}

#[test]
fn the_framework_calls_an_override_of_a_hidden_method() {
    let code = spy("Lp/Main; < $Activity", "updateDisplay(I)V");
    assert_eq!(findings(&app(MAIN, &[], &code)), ["log"]);
    assert!(findings(&app(MAIN, &[], &code.replace("updateDisplay", "updateScore"))).is_empty());
}

#[test]
fn a_class_that_only_new_devices_have_is_a_gap_on_old_ones() {
    let code = resuming("invoke-static {}, Landroid/ranging/RangingManager;->go()V")
        + &spy("Landroid/ranging/RangingManager;", "static go()V");
    let found =
        |level: u32| findings(&app(&format!("<uses-sdk a:minSdkVersion='{level}'/>{MAIN}"), &[], &code));
    assert_eq!(found(21), ["uses a class of which machines load different definitions"]);
    assert!(found(36).is_empty());
}

#[test]
fn a_field_takes_a_password_by_its_input_type() {
    for (input_type, expected) in [("0x80081", &["log"][..]), ("0x21", &[])] {
        let code = resuming(&format!(
            "new-instance v0, $EditText\ninvoke-direct {{v0, p0}}, $EditText-><init>($Context)V
            const v1, {input_type}\ninvoke-virtual {{v0, v1}}, $EditText->setInputType(I)V
            v0 = invoke-virtual {{v0}}, $EditText->getText()Landroid/text/Editable;
            v0 = invoke-static {{v0}}, $String->valueOf($Object)$String\nlog v0"
        ));
        assert_eq!(findings(&app(MAIN, &[], &code)), expected, "{input_type}");
    }
}

#[test]
fn a_preference_may_take_a_password() {
    let screen = "<PreferenceScreen NS><EditTextPreference a:key='pin' a:inputType='numberPassword'/></PreferenceScreen>";
    for (key, expected) in [("pin", &["log"][..]), ("name", &[])] {
        let code = resuming(&format!(
            "v1 = invoke-static {{p0}}, Landroid/preference/PreferenceManager;->getDefaultSharedPreferences($Context)$SharedPreferences
            const-string v0, \"{key}\"
            v0 = invoke-interface {{v1, v0, v0}}, $SharedPreferences->getString($String$String)$String\nlog v0"
        ));
        assert_eq!(findings(&app(MAIN, &[("res/xml/p.xml", screen)], &code)), expected, "{key}");
    }
}
