//! What the code shows that an app does, where that decides what the platform does for it.

use std::collections::BTreeSet;

use super::LIBRARIES;
use super::classes::Classes;
use super::launcher::Launch;
use super::plan::is_password_type;
use crate::program::{ClassDef, Code, MethodName, Op};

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

#[derive(Default)]
struct Habits {
    password_types: BTreeSet<u32>,
    /// Code outside the libraries asks where a database is, or spells a path to the databases or the preferences.
    finds_stores: bool,
    /// Such code makes a password field with Compose.
    masks_text: bool,
    /// It asks which activities answer an intent, and is after all those in the launcher.
    lists_apps: bool,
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
        class
            .methods
            .iter()
            .flat_map(|method| &method.code)
            .for_each(|code| habits.read(classes, code, is_library));
    }
    let recorders = RECORDERS.into_iter().filter(|action| symbols.find_string(action).is_some());
    let mut launches: Vec<Launch> = recorders.map(|extra| Launch::Kept { extra, by: "file" }).collect();
    if ["getConnectionInfo", "getTransportInfo"].into_iter().any(|name| classes.calls(name)) {
        launches.push(Launch::Kept { extra: "wifiInfo", by: "network" });
    }
    launches.extend(habits.lists_apps.then_some(Launch::Sign("listsApps")));
    launches.extend(habits.password_types.iter().map(|&input_type| Launch::PasswordType(Some(input_type))));
    launches.extend(habits.password_types.first().map(|_| Launch::PasswordType(None)));
    launches.extend(habits.finds_stores.then_some(Launch::Sign("opensStoresAsFiles")));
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

impl Habits {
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
