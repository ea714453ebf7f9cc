//! What Android makes and calls because an app's manifest and resources say so.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::{HashMap, HashSet};

use super::Resources;
use super::classes::Classes;
use super::table::Table;
use super::xml::{Element, Text, Value, attribute};

/// What an object is to the platform.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Role {
    Application,
    Activity,
    Service,
    Receiver,
    Provider,
    Component,
    Fragment,
}

/// Classes are spelled as in Java.
#[derive(Default)]
pub struct Plan {
    pub objects: BTreeSet<(Role, String)>,
    /// By id and class, whether the view takes a password.
    pub views: BTreeMap<(u32, String), bool>,
    /// By the name of an `android:onClick` handler, the ids of the views and menu items that have it.
    pub clicks: BTreeMap<Text, BTreeSet<u32>>,
    /// The classes that the manifest declares, and the program lacks.
    pub missing: BTreeSet<String>,
    /// The manifest declares a class of the program, be it disabled.
    pub has_components: bool,
}

/// The manifest's elements and attributes that declare a class.
const DECLARATIONS: [(&str, u32, Role); 10] = [
    ("application", attribute::NAME, Role::Application),
    ("application", attribute::BACKUP_AGENT, Role::Component),
    ("application", attribute::APP_COMPONENT_FACTORY, Role::Component),
    ("application", attribute::ZYGOTE_PRELOAD_NAME, Role::Component),
    ("activity", attribute::NAME, Role::Activity),
    ("activity-alias", attribute::TARGET_ACTIVITY, Role::Activity),
    ("service", attribute::NAME, Role::Service),
    ("receiver", attribute::NAME, Role::Receiver),
    ("provider", attribute::NAME, Role::Provider),
    ("instrumentation", attribute::NAME, Role::Component),
];

/// The `inputType`s of a password, under the mask of class and variation: text, visible, web and number.
const PASSWORD_TYPES: [u32; 4] = [TEXT_PASSWORD, 0x91, 0xe1, 0x12];
pub const TEXT_PASSWORD: u32 = 0x81;
const TYPE_MASK: u32 = 0xfff;

struct Planner<'a> {
    table: &'a Table,
    classes: &'a Classes<'a>,
    package: &'a str,
    /// The root of each document, by its path.
    roots: HashMap<&'a str, Vec<&'a Element>>,
    /// The manifest's classes, which have their role already or are disabled.
    declared: BTreeSet<String>,
    /// The references that were searched for classes. Most recur in many layouts.
    mentioned: HashSet<(Role, &'a Value)>,
    plan: Plan,
}

impl Plan {
    pub fn new(resources: &Resources, classes: &Classes) -> Plan {
        let (table, roots, plan) = (&resources.table, HashMap::new(), Plan::default());
        let mut planner = Planner {
            table,
            classes,
            package: "",
            roots,
            declared: BTreeSet::new(),
            mentioned: HashSet::new(),
            plan,
        };
        for (path, elements) in &resources.documents {
            planner.roots.entry(path).or_default().extend(elements.first());
        }
        let can_enable = classes.calls("setComponentEnabledSetting");
        for manifest in &resources.manifests {
            planner.package = &manifest.package;
            manifest.elements.iter().for_each(|element| planner.declare(element, can_enable));
        }
        let elements = resources.manifests.iter().flat_map(|manifest| &manifest.elements);
        for element in elements.filter(|element| matches!(&*element.tag, "meta-data" | "property")) {
            planner.mention(element, Role::Component);
        }
        for (_, elements) in &resources.documents {
            let is_layout = elements.first().is_some_and(|root| is_layout(&root.tag));
            elements.iter().for_each(|element| planner.inflate(element, is_layout));
        }
        let mut plan = planner.plan;
        let views: BTreeSet<&String> = plan.views.keys().map(|(_, class)| class).collect();
        plan.objects.retain(|(role, class)| *role != Role::Fragment || !views.contains(class));
        plan
    }
}

impl<'a> Planner<'a> {
    /// The full names of the classes that `values` spell.
    fn class_names(&self, values: impl IntoIterator<Item = &'a Value>) -> Vec<String> {
        self.table.texts(values).into_iter().filter_map(|name| self.qualify(name)).collect()
    }

    /// A name that starts with a dot, or has none, is in the app's package.
    fn qualify(&self, name: &str) -> Option<String> {
        (!name.is_empty() && self.table.spend((name.len() + self.package.len()) / 16)).then(|| {
            match name.find('.') {
                Some(0) => format!("{}{name}", self.package),
                None => format!("{}.{name}", self.package),
                Some(_) => name.to_owned(),
            }
        })
    }

    fn declare(&mut self, element: &'a Element, can_enable: bool) {
        for &(_, id, role) in DECLARATIONS.iter().filter(|(tag, ..)| **tag == *element.tag) {
            // The user, or a test runner, can start an application that is disabled.
            let counts = can_enable || matches!(role, Role::Application | Role::Component);
            let counts = counts || !self.is_disabled(element);
            for name in self.class_names(element.values(id)) {
                self.declared.insert(name.clone());
                self.plan.has_components |= self.classes.find(&name).is_some();
                if counts && self.classes.find(&name).is_some() {
                    self.plan.objects.insert((role, name));
                } else if counts {
                    self.plan.missing.insert(name);
                }
            }
        }
    }

    /// Whether `android:enabled` is false in every configuration.
    fn is_disabled(&self, element: &Element) -> bool {
        let values = self.table.resolve(element.values(attribute::ENABLED));
        let agrees = |value: &&Value| match value {
            Value::Reference(_) => !self.table.is_unknown(value),
            _ => **value == Value::Number(0),
        };
        values.contains(&&Value::Number(0)) && values.iter().all(agrees)
    }

    /// Makes each class of the program that an attribute spells, since some library is likely to.
    fn mention(&mut self, element: &'a Element, role: Role) {
        let is_new = |value: &&'a Value| value.text().is_some() || self.mentioned.insert((role, value));
        for text in self.table.texts(element.all_values().filter(is_new)) {
            // A key may end in a class, after a colon.
            let name = || text.rsplit(':').next().filter(|name| name.contains('.'));
            if let Some(name) = self.table.spend(text.len() / 16).then(|| self.qualify(name()?)).flatten() {
                self.make(role, name);
            }
        }
    }

    fn make(&mut self, role: Role, name: String) {
        if self.classes.is_concrete(&name) && !self.declared.contains(&name) {
            self.plan.objects.insert((role, name));
        }
    }

    fn inflate(&mut self, element: &'a Element, is_layout: bool) {
        let table = self.table;
        if !table.spend(element.tag.len() / 16) {
            return;
        }
        self.mention(element, Role::Fragment);
        if &*element.tag == "fragment" {
            // Here a name without a dot is in no package.
            let names = table.texts(element.values(attribute::NAME).chain(element.named("class")));
            names.into_iter().for_each(|name| self.make(Role::Fragment, name.to_string()));
        }
        let ids = self.ids(element, attribute::ID);
        for name in table.styled(element, attribute::ON_CLICK).into_iter().filter_map(Value::text) {
            if table.spend(ids.len()) {
                self.plan.clicks.entry(name.clone()).or_default().extend(&ids);
            }
        }
        if !is_layout {
            return self.make(Role::Fragment, element.tag.to_string());
        }
        self.view(element, &ids);
        // An `<include>` or a `ViewStub` gives another id to the root of the layout that it names.
        let (layouts, ids) = match &*element.tag {
            "include" => (table.texts(element.named("layout")), ids),
            _ => (table.texts(element.values(attribute::LAYOUT)), self.ids(element, attribute::INFLATED_ID)),
        };
        for path in layouts.into_iter().filter(|_| ids != [0]) {
            for root in self.roots.get(&**path).cloned().unwrap_or_default() {
                self.view(root, &ids);
            }
        }
    }

    /// The ids that the attribute gives, or else 0.
    fn ids(&self, element: &Element, attribute: u32) -> Vec<u32> {
        let values = self.table.styled(element, attribute);
        let ids: Vec<u32> = values.into_iter().filter_map(Value::reference).collect();
        if ids.is_empty() { vec![0] } else { ids }
    }

    fn view(&mut self, element: &Element, ids: &[u32]) {
        let styled = |attribute| self.table.styled(element, attribute).into_iter();
        let is_password = styled(attribute::INPUT_TYPE).any(
            |value| matches!(value, Value::Number(kind) if PASSWORD_TYPES.contains(&(kind & TYPE_MASK))),
        ) || styled(attribute::PASSWORD)
            .any(|value| matches!(value, Value::Number(1..) | Value::Text(_)));
        let tags = match &*element.tag {
            "view" => self.table.texts(element.named("class")),
            _ => vec![&element.tag],
        };
        for class in tags.into_iter().filter_map(|tag| view_class(tag)) {
            let is_custom = self.classes.find(&class).is_some();
            for &id in ids.iter().filter(|&&id| id != 0 || is_custom || is_password) {
                if self.table.spend(1 + class.len() / 16) {
                    *self.plan.views.entry((id, class.clone())).or_default() |= is_password;
                }
            }
        }
    }
}

/// Whether a document with this root is a layout.
fn is_layout(root: &str) -> bool {
    matches!(root, "merge" | "view" | "fragment" | "blink")
        || (view_class(root).is_some() && !root.ends_with("PreferenceScreen"))
}

/// The class of the view that a tag makes.
fn view_class(tag: &str) -> Option<String> {
    let package = match tag {
        _ if tag.contains('.') => "",
        "View" | "ViewStub" | "SurfaceView" | "TextureView" => "android.view.",
        "WebView" => "android.webkit.",
        "FragmentBreadCrumbs" | "MediaRouteButton" => "android.app.",
        _ if tag.starts_with(|first: char| first.is_ascii_uppercase()) => "android.widget.",
        _ => return None,
    };
    Some(format!("{package}{tag}"))
}
