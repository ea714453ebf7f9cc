//! What the code shows that an app does, where that decides what the platform does for it.

use std::collections::BTreeSet;

use super::LIBRARIES;
use super::classes::Classes;
use super::launcher::Launch;
use super::plan::is_password_type;
use crate::program::{ClassDef, Code, MethodDef, MethodName, Op};

/// The actions that have another app record into a file of this one's.
const RECORDERS: [&str; 4] = [
    "android.media.action.IMAGE_CAPTURE",
    "android.media.action.IMAGE_CAPTURE_SECURE",
    "android.media.action.VIDEO_CAPTURE",
    "android.provider.MediaStore.RECORD_SOUND",
];

/// Compose's class for masked text, and the character that it shows for each that is typed.
const MASK: &str = "Landroidx/compose/ui/text/input/PasswordVisualTransformation;";
const BULLET: i64 = 0x2022;

/// `Intent.FLAG_ACTIVITY_FORWARD_RESULT`.
const FORWARD_RESULT: i64 = 0x0200_0000;

#[derive(Default)]
struct Habits {
    password_types: BTreeSet<u32>,
    /// Code outside the libraries asks where a database is, or spells a path to the databases or the preferences.
    finds_stores: bool,
    /// Such code makes a password field with Compose.
    masks_text: bool,
    /// It asks which activities answer an intent, and is after all those in the launcher.
    lists_apps: bool,
    /// Its SQL may read one table through another.
    links_tables: bool,
    /// It starts an activity for its result, and one that may be another app's.
    awaits_results: bool,
    awaits_others: bool,
    has_bullet: bool,
    takes_keys_itself: bool,
}

/// The launcher's methods for those.
pub fn launches(classes: &Classes) -> Vec<Launch> {
    let (symbols, mut habits) = (classes.symbols, Habits::default());
    for class in classes.sorted() {
        let name = classes.name(class);
        let is_library = LIBRARIES.iter().any(|library| name.starts_with(library));
        habits.takes_keys_itself |= takes_keys_itself(classes, class);
        for (method, code) in class.methods.iter().filter_map(|method| Some((method, method.code.as_ref()?)))
        {
            habits.read(classes, code, is_library);
            habits.read_starts(classes, method, code);
        }
    }
    let recorders = RECORDERS.into_iter().filter(|action| symbols.find_string(action).is_some());
    let mut launches: Vec<Launch> = recorders.map(|extra| Launch::Kept { extra, by: "file" }).collect();
    if ["getConnectionInfo", "getTransportInfo"].into_iter().any(|name| classes.calls(name)) {
        launches.push(Launch::Kept { extra: "wifiInfo", by: "network" });
    }
    launches.extend(habits.lists_apps.then_some(Launch::Sign("listsApps")));
    launches.extend(habits.password_types.iter().map(|&input_type| Launch::PasswordType(input_type)));
    launches.extend(habits.finds_stores.then_some(Launch::Sign("opensStoresAsFiles")));
    launches.extend(habits.links_tables.then_some(Launch::Sign("linksTables")));
    launches
        .extend((habits.awaits_results && !habits.awaits_others).then_some(Launch::Sign("startsOnlyItsOwn")));
    // R8 renames Compose's class, but keeps the bullet only if the class is used.
    let is_shrunk = symbols.find_type(MASK).is_none() && habits.takes_keys_itself;
    launches
        .extend((habits.masks_text || is_shrunk && habits.has_bullet).then_some(Launch::Sign("masksText")));
    launches
}

/// Whether the class is an editor that has no `TextView`.
fn takes_keys_itself(classes: &Classes, class: &ClassDef) -> bool {
    class
        .interfaces
        .iter()
        .any(|&ty| classes.symbols.descriptor(ty) == "Landroid/view/inputmethod/InputConnection;")
}

/// Whether a piece of SQL may read a table that no argument names.
fn links_tables(text: &str) -> bool {
    const LINKS: [&str; 6] = [" view ", " trigger ", " join ", "(select ", "( select ", "attach "];
    let text = if text.contains(' ') { text.to_ascii_lowercase().replace('\n', " ") } else { return false };
    let is_sql = ["create ", "select ", " join ", "attach "].iter().any(|word| text.contains(word));
    is_sql
        && (LINKS.iter().any(|link| text.contains(link))
            || !text.starts_with("select ") && text.contains(" select "))
}

/// Whether each intent in the method is made there, for a class of the app, and keeps the result for its starter.
fn has_only_own_intents(classes: &Classes, method: &MethodDef, code: &Code) -> bool {
    let symbols = classes.symbols;
    let is_intent = |ty| symbols.descriptor(ty).ends_with("Landroid/content/Intent;");
    let keeps_own = |op: Op| match op {
        Op::Invoke { method, .. } => {
            let MethodName { class, name, proto } = symbols.method(method);
            match symbols.string(name) {
                "<init>" if is_intent(class) => symbols.proto_text(proto).ends_with("Ljava/lang/Class;)V"),
                name if is_intent(class) => {
                    name.starts_with("put") || name.starts_with("get") || name == "setAction"
                }
                name => {
                    let proto = symbols.proto(proto);
                    !is_intent(proto.result)
                        && (name.starts_with("start") || !proto.parameters.iter().any(|&ty| is_intent(ty)))
                }
            }
        }
        Op::CheckCast { ty, .. } => !is_intent(ty),
        Op::InstanceGet { field, .. }
        | Op::StaticGet { field, .. }
        | Op::InstancePut { field, .. }
        | Op::StaticPut { field, .. } => !is_intent(symbols.field(field).ty),
        _ => true,
    };
    !symbols.proto(symbols.method(method.reference).proto).parameters.iter().any(|&ty| is_intent(ty))
        && code.instructions.iter().all(|instruction| keeps_own(instruction.op))
}

impl Habits {
    /// Notes how the method starts activities. One that is started for a result can pass that duty on, by a flag.
    fn read_starts(&mut self, classes: &Classes, method: &MethodDef, code: &Code) {
        let symbols = classes.symbols;
        let called = code.instructions.iter().filter_map(|instruction| match instruction.op {
            Op::Invoke { method, .. } => Some(symbols.string(symbols.method(method).name)),
            _ => None,
        });
        for name in called {
            let awaits = name == "startActivityForResult";
            self.awaits_results |= awaits;
            self.awaits_others = self.awaits_others || awaits && !has_only_own_intents(classes, method, code);
            self.awaits_others |=
                ["startIntentSender", "startActivityFrom", "startActivityIfNeeded", "createPendingResult"]
                    .iter()
                    .any(|start| name.starts_with(start))
                    || matches!(name, "addFlags" | "setFlags")
                        && code.instructions.iter().any(
                            |at| matches!(at.op, Op::Const { value, .. } if value & FORWARD_RESULT != 0),
                        );
        }
    }

    fn read(&mut self, classes: &Classes, code: &Code, is_library: bool) {
        let symbols = classes.symbols;
        let (mut sets_type, mut queries, mut names_launcher) = (false, false, false);
        for instruction in &code.instructions {
            match instruction.op {
                Op::Const { value: BULLET, .. } => self.has_bullet = true,
                Op::ConstString { string, .. } => {
                    let text = symbols.string(string);
                    self.has_bullet |= text == "\u{2022}";
                    names_launcher |=
                        matches!(text, "android.intent.action.MAIN" | "android.intent.category.LAUNCHER");
                    self.links_tables |= links_tables(text);
                    let is_store = |part| matches!(part, "databases" | "shared_prefs");
                    self.finds_stores |= !is_library && text.len() < 256 && text.split('/').any(is_store);
                }
                Op::Invoke { method, .. } => {
                    let MethodName { class, name, .. } = symbols.method(method);
                    let name = symbols.string(name);
                    sets_type |= matches!(name, "setInputType" | "setRawInputType");
                    queries |= name == "queryIntentActivities";
                    if !is_library {
                        let class = symbols.descriptor(class);
                        self.finds_stores |= matches!(name, "getDatabasePath" | "getDataDir")
                            || name == "getPath" && class.ends_with("/SQLiteDatabase;");
                        self.masks_text |= class == MASK
                            || class.starts_with("Landroidx/compose/")
                                && (name.contains("Password") || name.contains("SecureTextField"));
                    }
                }
                _ => {}
            }
        }
        self.lists_apps |= queries && names_launcher && !is_library;
        for instruction in code.instructions.iter().filter(|_| sets_type) {
            if let Op::Const { value, .. } = instruction.op {
                self.password_types.extend(
                    u32::try_from(value).ok().filter(|&value| value < 1 << 24 && is_password_type(value)),
                );
            }
        }
    }
}
