//! Resources as text, as apktool writes them. Names get their ids from `res/values/public.xml`.

use std::collections::BTreeSet;

use hashbrown::HashMap;
use roxmltree::{Document, Node};

use super::xml::{Attribute, Element, Value, attribute};
use super::{Resources, Table};
use crate::input::Error;
use crate::input::error::{Malformed, Source, excerpt};
use crate::input::files::MANIFEST;

const ANDROID: &str = "http://schemas.android.com/apk/res/android";

const ATTRIBUTES: [(&str, u32); 25] = [
    ("permission", attribute::PERMISSION),
    ("sharedUserId", attribute::SHARED_USER_ID),
    ("exported", attribute::EXPORTED),
    ("authorities", attribute::AUTHORITIES),
    ("grantUriPermissions", attribute::GRANT_URI_PERMISSIONS),
    ("mimeType", attribute::MIME_TYPE),
    ("key", attribute::KEY),
    ("minSdkVersion", attribute::MIN_SDK_VERSION),
    ("targetSdkVersion", attribute::TARGET_SDK_VERSION),
    ("fragment", attribute::FRAGMENT),
    ("actionViewClass", attribute::ACTION_VIEW_CLASS),
    ("actionProviderClass", attribute::ACTION_PROVIDER_CLASS),
    ("isolatedSplits", attribute::ISOLATED_SPLITS),
    ("name", attribute::NAME),
    ("enabled", attribute::ENABLED),
    ("id", attribute::ID),
    ("layout", attribute::LAYOUT),
    ("inflatedId", attribute::INFLATED_ID),
    ("password", attribute::PASSWORD),
    ("targetActivity", attribute::TARGET_ACTIVITY),
    ("inputType", attribute::INPUT_TYPE),
    ("onClick", attribute::ON_CLICK),
    ("backupAgent", attribute::BACKUP_AGENT),
    ("appComponentFactory", attribute::APP_COMPONENT_FACTORY),
    ("zygotePreloadName", attribute::ZYGOTE_PRELOAD_NAME),
];

/// The first of `android.R.id`, in order from [`FIRST_PLATFORM_ID`].
const PLATFORM_IDS: &str = "background checkbox content edit empty hint icon icon1 icon2 input list message \
    primary progress selectedIcon secondaryProgress summary tabcontent tabhost tabs text1 text2 title toggle \
    widget_frame button1 button2 button3";
const FIRST_PLATFORM_ID: u32 = 0x0102_0000;

/// Names without an id are numbered from 1, below every real id.
const FIRST_REAL_ID: u32 = 0x0100_0000;

pub struct File {
    /// Its path in the app, with slashes.
    pub name: String,
    pub source: Source,
    pub text: String,
}

/// Whether a file at this path is XML that the build compiles.
pub fn is_resource(path: &str) -> bool {
    resource(path).is_some_and(|(ty, _)| ty != "raw")
}

/// The type and the name in `res/layout-land/main.xml`.
fn resource(path: &str) -> Option<(&str, &str)> {
    let (folder, name) = path.strip_prefix("res/")?.strip_suffix(".xml")?.split_once('/')?;
    Some((folder.split('-').next()?, name))
}

/// Adds the files to `resources`, and returns notes.
pub fn read(files: &[File], resources: &mut Resources) -> Result<Vec<String>, Error> {
    let mut reader = Reader { ids: HashMap::new(), unnumbered: BTreeSet::new() };
    reader.ids.extend(ATTRIBUTES.map(|(name, id)| (format!("android:attr/{name}"), id)));
    reader
        .ids
        .extend(PLATFORM_IDS.split(' ').map(|name| format!("android:id/{name}")).zip(FIRST_PLATFORM_ID..));
    for file in files.iter().filter(|file| file.name == "res/values/public.xml") {
        for node in parse(file)?.root_element().children() {
            if let [Some(ty), Some(name), Some(id)] = ["type", "name", "id"].map(|key| node.attribute(key)) {
                reader.ids.extend(number(id).map(|id| (format!("{ty}/{name}"), id)));
            }
        }
    }
    for file in files {
        let document = parse(file)?;
        match resource(&file.name) {
            Some(("values", _)) => {
                document.root_element().children().for_each(|node| reader.define(node, &mut resources.table))
            }
            Some((ty, name)) => {
                resources.table.add_value(reader.id(ty, name), Value::Text(file.name.as_str().into()));
                resources.documents.push((file.name.clone(), reader.elements(&document)));
            }
            None if file.name == MANIFEST => {
                resources.add_manifest(file.source.clone(), Ok(reader.elements(&document)))?
            }
            None => {}
        }
    }
    let note = |name: &String| {
        format!("the id {} has no known number, so code cannot be seen to find its view", excerpt(name))
    };
    Ok(reader.unnumbered.iter().map(note).collect())
}

fn parse(file: &File) -> Result<Document<'_>, Error> {
    let invalid =
        |error: roxmltree::Error| Malformed::line(error.pos().row as usize, format!("invalid XML: {error}"));
    Document::parse(&file.text).map_err(|error| file.source.error(invalid(error)))
}

fn number(text: &str) -> Option<u32> {
    text.strip_prefix("0x").map_or_else(|| text.parse().ok(), |digits| u32::from_str_radix(digits, 16).ok())
}

struct Reader {
    /// By `type/name`, or by `android:type/name`.
    ids: HashMap<String, u32>,
    /// The ids of views that had to be made up.
    unnumbered: BTreeSet<String>,
}

impl Reader {
    /// The id of `[package:][type/]name`. Any package but `android` is the app's own.
    fn id(&mut self, default_type: &str, name: &str) -> u32 {
        let name = name.trim_start_matches(['@', '?', '+', '*']);
        let (package, name) = name.split_once(':').unwrap_or(("", name));
        let (ty, name) = name.split_once('/').unwrap_or((default_type, name));
        let key = format!("{}{ty}/{name}", if package == "android" { "android:" } else { "" });
        let next = self.ids.len() as u32 % FIRST_REAL_ID;
        *self.ids.entry(key).or_insert(next)
    }

    fn value(&mut self, attribute: u32, text: &str) -> Value {
        let text = text.trim();
        match text {
            "@null" | "@empty" => Value::Other,
            "true" | "false" => Value::Number((text == "true").into()),
            _ if text.starts_with('@') => {
                let id = self.id("", text);
                if attribute == attribute::ID && id < FIRST_REAL_ID {
                    self.unnumbered.insert(text.to_owned());
                }
                Value::Reference(id)
            }
            _ if text.starts_with('?') => Value::Themed(self.id("attr", text)),
            _ if attribute == attribute::INPUT_TYPE && text.contains("Password") => {
                Value::Number(super::plan::TEXT_PASSWORD)
            }
            _ => number(text).map_or_else(|| Value::Text(text.trim_matches('"').into()), Value::Number),
        }
    }

    fn elements(&mut self, document: &Document) -> Vec<Element> {
        let (mut elements, mut open) = (Vec::new(), Vec::new());
        for node in document.descendants().filter(Node::is_element) {
            let attributes = node.attributes().map(|found| {
                let known = ATTRIBUTES
                    .iter()
                    .find(|(name, _)| found.namespace() == Some(ANDROID) && found.name() == *name);
                let id = known.map_or(0, |&(_, id)| id);
                let name = found.namespace().is_none().then(|| found.name().into());
                Attribute { id, name, value: self.value(id, found.value()) }
            });
            let attributes = attributes.collect();
            while open.pop_if(|last| Some(*last) != node.parent()).is_some() {}
            elements.push(Element { tag: node.tag_name().name().into(), attributes, depth: open.len() });
            open.push(node);
        }
        elements
    }

    /// Reads a child of `<resources>`.
    fn define(&mut self, node: Node, table: &mut Table) {
        let Some(name) = node.attribute("name").filter(|_| !node.has_tag_name("public")) else { return };
        let ty = node.attribute("type").unwrap_or(node.tag_name().name());
        let id = self.id(ty, name);
        if ty != "style" {
            return table.add_value(id, self.value(0, node.text().unwrap_or_default()));
        }
        // Without a parent, `A.B` inherits from `A`.
        let parent = node.attribute("parent").or_else(|| Some(name.rsplit_once('.')?.0));
        table.add_parent(
            id,
            parent.filter(|parent| !parent.is_empty()).map_or(0, |parent| self.id(ty, parent)),
        );
        for item in node.children() {
            if let Some(attribute) = item.attribute("name").map(|name| self.id("attr", name)) {
                table.add_item(id, attribute, self.value(attribute, item.text().unwrap_or_default()));
            }
        }
    }
}
