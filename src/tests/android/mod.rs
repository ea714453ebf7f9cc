//! Flows through Android's framework, under the built-in policy.
//!
//! These are [fixtures](crate::tests::fixture) with some short forms. Each class that extends `Activity`,
//! `Service` or `BroadcastReceiver` is started as the launcher would, and so is `run`, if there is one.
//!
//! | notation | meaning |
//! |---|---|
//! | `secret v0`, `plain v0` | gets the device's serial number, or a constant |
//! | `log v0` | logs a string |
//! | `v0 = invoke-…` | a call, and `move-result-object` |
//! | `.class Ldexcert/App;` | as the first line: it is an app, which only that launcher starts |
//! | `$Intent` | one of the types in [`TYPES`] |

mod apart;
mod components;
mod launched;
mod policy;
mod reflected;
mod storage;
mod tasks;
mod whole;

use crate::program::App;

const TYPES: &str = "android/app/Activity android/app/Fragment android/app/Service android/content/BroadcastReceiver \
    android/content/ContentResolver android/content/ContentValues android/content/Context android/content/Intent \
    android/content/SharedPreferences android/content/SharedPreferences$Editor android/database/Cursor \
    android/database/sqlite/SQLiteDatabase android/location/Location android/net/Uri android/os/AsyncTask \
    android/os/Bundle android/os/Handler android/os/Message android/os/Parcel android/view/View \
    android/view/View$OnClickListener android/widget/EditText android/text/TextWatcher java/lang/CharSequence \
    java/lang/Class java/lang/Object java/lang/Runnable java/lang/String dexcert/Platform";

/// Makes each fixture a test.
macro_rules! apps {
    ($($name:ident: $text:literal)*) => {
        $(
            #[test]
            fn $name() {
                crate::tests::fixture::run(&super::expand($text));
            }
        )*
    };
}
use apps;

pub fn expand(text: &str) -> String {
    let (toml, code) = text.split_once("---").unwrap_or(("", text));
    let mut expanded = format!("extends = 'android'\n{toml}\n---\n");
    let mut launcher = String::new();
    for line in code.lines().map(str::trim) {
        expanded += &expand_line(line);
        expanded.push('\n');
        let header = line.strip_prefix(".class ").and_then(|header| header.split_once(" < $"));
        if let Some((class, parents)) = header {
            let role = match parents.split(' ').next().unwrap() {
                "Activity" => "activity",
                "Service" => "service",
                "BroadcastReceiver" => "receiver",
                _ => continue,
            };
            launcher += &format!("new v0, {class}\ninvoke-static {{v0}}, $Platform->{role}($Object)V\n");
            if role == "activity" {
                launcher += "invoke-static {v0}, $Platform->newIntent($Object)V\n";
            }
        }
    }
    // It comes first, since a fixture's own code may start in `LCase;`. Its flow keeps the policy from being vacuous.
    let unused = ["secret v0", "plain v0", "log v0"].map(expand_line).join("\n");
    let header = format!(".class {}\n", App::LAUNCHER);
    let (header, expanded) = match expanded.split_once(&header) {
        Some((before, after)) => (header.as_str(), [before, after].concat()),
        None => ("", expanded.clone()),
    };
    let start = format!("---\n{header}.method static runLauncher()V\n{launcher}{unused}\nreturn-void\n");
    spell_types(expanded.replacen("---\n", &start, 1))
}

/// The code without its short forms, and with no launcher.
fn spell(code: &str) -> String {
    spell_types(code.lines().map(|line| expand_line(line.trim()) + "\n").collect())
}

fn spell_types(text: String) -> String {
    let mut types: Vec<&str> = TYPES.split_whitespace().collect();
    let short = |path: &str| format!("${}", path.rsplit(['/', '$']).next().unwrap());
    types.sort_by_key(|path| std::cmp::Reverse(short(path).len()));
    // `%` keeps the `$` of a nested class from being taken for a short form.
    let spell =
        |text: String, path: &&str| text.replace(&short(path), &format!("L{};", path.replace('$', "%")));
    types.iter().fold(text, spell).replace('%', "$")
}

fn expand_line(line: &str) -> String {
    if let Some((choice, register)) =
        line.strip_prefix("<<secret|plain>> ").map(|register| (["secret", "plain"], register))
    {
        let [leaking, safe] = choice.map(|word| expand_line(&format!("{word} {register}")));
        return format!("<<{leaking}|{safe}>>");
    }
    let (word, rest) = line.split_once(' ').unwrap_or((line, ""));
    let (register, mark) = rest.split_once(' ').unwrap_or((rest, ""));
    match word {
        "secret" => {
            expand_line(&format!("{register} = invoke-static {{}}, Landroid/os/Build;->getSerial()$String"))
        }
        "plain" => format!("const-string {register}, \"plain\""),
        "log" => {
            format!("invoke-static {{{register}, {register}}}, Landroid/util/Log;->d($String$String)I {mark}")
        }
        _ if register == "=" => format!("{mark}\nmove-result-object {word}"),
        _ => line.to_owned(),
    }
}
