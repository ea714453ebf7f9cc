//! What apps keep apart, and the messages of their exceptions.

use super::whole::{MAIN, app, check, findings, resuming};

/// What is found if an activity does this, with `@` replaced by each of the two. The first must leak to the log.
fn only_the_first_leaks(body: &str, choices: [&str; 2]) {
    let found = choices.map(|choice| findings(&app(MAIN, &[], &resuming(&body.replace('@', choice)))));
    assert_eq!(found, [&["log"][..], &[]]);
}

const STORE: &str = r#"
    const-string v1, "file"
    const v2, 0
    v3 = invoke-virtual {p0, v1, v2}, $Context->getSharedPreferences($StringI)$SharedPreferences
    v3 = invoke-interface {v3}, $SharedPreferences->edit()$Editor
    secret v0
    const-string v1, "id"
    v3 = invoke-interface {v3, v1, v0}, $Editor->putString($String$String)$Editor
    const-string v1, "theme"
    v3 = invoke-interface {v3, v1, v1}, $Editor->putString($String$String)$Editor
    invoke-interface {v3}, $Editor->apply()V
    const-string v1, "FILE"
    v3 = invoke-virtual {p0, v1, v2}, $Context->getSharedPreferences($StringI)$SharedPreferences
    const-string v1, "KEY"
    v0 = invoke-interface {v3, v1, v1}, $SharedPreferences->getString($String$String)$String
    log v0"#;

#[test]
fn preferences_have_files_and_keys() {
    only_the_first_leaks(&STORE.replace("FILE", "@").replace("KEY", "id"), ["file", "other"]);
    only_the_first_leaks(&STORE.replace("FILE", "file").replace("KEY", "@"), ["id", "theme"]);
}

const INSERT: &str = r#"
    const-string v1, "a.db"
    const v2, 0
    v3 = invoke-virtual {p0, v1, v2, v2}, $Context->openOrCreateDatabase($StringILandroid/database/sqlite/SQLiteDatabase%CursorFactory;)$SQLiteDatabase
    secret v0
    new v4, $ContentValues
    invoke-virtual {v4, v0, v0}, $ContentValues->put($String$String)V
    const-string v1, "ids"
    invoke-virtual {v3, v1, v2, v4}, $SQLiteDatabase->insert($String$String$ContentValues)J
    const-string v1, "SQL"
    const-string v1, "TABLE"
    v0 = invoke-virtual {v3, v1, v2, v2}, $SQLiteDatabase->query($String[$String$String)$Cursor
    v0 = invoke-interface {v0, v2}, $Cursor->getString(I)$String
    log v0"#;

#[test]
fn a_database_has_tables_unless_they_are_linked() {
    only_the_first_leaks(&INSERT.replace("TABLE", "@"), ["ids", "notes"]);
    let linked = INSERT.replace("TABLE", "notes").replace("\"SQL\"", "\"@\"");
    only_the_first_leaks(&linked, ["CREATE VIEW notes AS SELECT * FROM ids", "CREATE TABLE notes (text)"]);
}

#[test]
fn a_json_object_has_keys() {
    let body = r#"
        new v3, Lorg/json/JSONObject;
        secret v0
        const-string v1, "id"
        v3 = invoke-virtual {v3, v1, v0}, Lorg/json/JSONObject;->put($String$Object)Lorg/json/JSONObject;
        const-string v1, "@"
        v0 = invoke-virtual {v3, v1}, Lorg/json/JSONObject;->optString($String)$String
        log v0"#;
    only_the_first_leaks(body, ["id", "version"]);
}

#[test]
fn an_intent_stays_in_the_app_if_its_component_does() {
    let body = r#"
        new v3, $Intent
        new-instance v2, Landroid/content/ComponentName;
        NAME
        invoke-virtual {v3, v2}, $Intent->setComponent(Landroid/content/ComponentName;)$Intent
        secret v0
        invoke-virtual {v3, v0, v0}, $Intent->putExtra($String$String)$Intent
        invoke-virtual {p0, v3}, $Context->startActivity($Intent)V"#;
    for (name, expected) in [
        ("const-class v1, Lp/Main;\ninvoke-direct {v2, p0, v1}, @-><init>($Context$Class)V", &[][..]),
        ("plain v1\ninvoke-direct {v2, v1, v1}, @-><init>($String$String)V", &["other-apps"]),
    ] {
        let body = body.replace("NAME", &name.replace('@', "Landroid/content/ComponentName;"));
        assert_eq!(findings(&app(MAIN, &[], &resuming(&body))), expected);
    }
}

#[test]
fn only_an_exported_activity_gives_its_result_to_other_apps() {
    let code = resuming(
        "new v3, $Intent\nsecret v0\nconst v1, 1
        invoke-virtual {v3, v0, v0}, $Intent->putExtra($String$String)$Intent
        invoke-virtual {p0, v1, v3}, $Activity->setResult(I$Intent)V",
    );
    assert_eq!(findings(&app(MAIN, &[], &code)), ["other-apps"]);
    assert!(findings(&app(&MAIN.replace("true", "false"), &[], &code)).is_empty());
}

#[test]
fn a_result_is_private_unless_the_app_starts_only_its_own_activities() {
    for (made, expected) in [
        ("const-class v1, Lp/Main;\ninvoke-direct {v3, p0, v1}, $Intent-><init>($Context$Class)V", &[][..]),
        ("plain v1\ninvoke-direct {v3, v1}, $Intent-><init>($String)V", &["log"]),
    ] {
        let code = resuming(&format!(
            "new-instance v3, $Intent\n{made}\nconst v1, 1\ninvoke-virtual {{p0, v3, v1}}, $Activity->startActivityForResult($IntentI)V"
        )) + ".method onActivityResult(II$Intent)V\nv0 = invoke-virtual {p3}, $Intent->getDataString()$String\nlog v0\nreturn-void";
        assert_eq!(findings(&app(MAIN, &[], &code)), expected);
    }
}

#[test]
fn the_message_of_a_crash_is_logged() {
    let thrown = "@ v0\nnew-instance v1, Ljava/lang/Error;\ninvoke-direct {v1, v0}, Ljava/lang/Error;-><init>($String)V\nthrow v1";
    let parsed = "@ v0\ninvoke-static {v0}, Ljava/lang/Integer;->parseInt($String)I";
    for body in [thrown, parsed] {
        only_the_first_leaks(body, ["secret", "plain"]);
        let report = check(&app(MAIN, &[], &resuming(&body.replace('@', "secret"))));
        assert_eq!(report.violations[0].channel, "data");
    }
}

#[test]
fn a_view_that_is_found_by_its_place_may_be_any() {
    let body = "
        const v1, 7
        v2 = invoke-virtual {p0, v1}, $Activity->findViewById(I)$View
        @ v0
        invoke-virtual {v2, v0}, Landroid/widget/TextView;->setText($CharSequence)V
        v2 = invoke-virtual {p0}, $Activity->getCurrentFocus()$View
        v0 = invoke-virtual {v2}, Landroid/widget/TextView;->getText()$CharSequence
        v0 = invoke-static {v0}, $String->valueOf($Object)$String
        log v0";
    only_the_first_leaks(body, ["secret", "plain"]);
}

#[test]
fn a_sensor_is_a_source_by_its_type() {
    let body = "
        plain v0
        v1 = invoke-virtual {p0, v0}, $Context->getSystemService($String)$Object
        const v0, @
        v0 = invoke-virtual {v1, v0}, Landroid/hardware/SensorManager;->getDefaultSensor(I)Landroid/hardware/Sensor;
        v0 = invoke-static {v0}, $String->valueOf($Object)$String
        log v0";
    only_the_first_leaks(body, ["21", "1"]);
}

#[test]
fn a_field_of_a_new_object_is_read_before_it_is_written() {
    let (load, store) =
        ("iget-object v0, v1, Lp/Box;->text:$String", "secret v2\niput-object v2, v1, Lp/Box;->text:$String");
    for (first, steps, expected) in [
        ("plain", [store, load], &["log"][..]),
        ("plain", [load, store], &[]),
        ("secret", [load, store], &["log"]),
    ] {
        let body = format!(
            "new-instance v1, Lp/Box;\ninvoke-direct {{v1, p0}}, Lp/Box;-><init>($Object)V\n{}\nlog v0",
            steps.join("\n")
        );
        let code = resuming(&body) + &format!(
            ".class Lp/Box;\n.field text:$String\n.method constructor <init>($Object)V
            invoke-direct {{p0}}, $Object-><init>()V\n{first} v0\niput-object v0, p0, Lp/Box;->text:$String\nreturn-void");
        assert_eq!(findings(&app(MAIN, &[], &code)), expected, "{first}");
    }
}
