//! What Android makes and calls because an app's manifest and resources say so.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::{HashMap, HashSet};

use super::Resources;
use super::classes::{Classes, is_platform};
use super::deliveries::Delivery;
use super::table::Table;
use super::xml::{Element, Text, Value, attribute, inside};
use crate::program::ClassDef;

/// What an object is to the platform.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Role {
    Application,
    Activity,
    Service,
    Receiver,
    Provider,
    Factory,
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
    /// The manifest's classes, and whether another app can reach each.
    pub declared: BTreeMap<String, bool>,
    /// Those of its providers.
    pub authorities: BTreeSet<String>,
    /// By receiver, the broadcasts that its filters ask for.
    pub filters: BTreeMap<String, BTreeSet<Delivery>>,
    /// The keys of the preferences that take a password.
    pub password_keys: BTreeSet<Text>,
}

/// The manifest's elements and attributes that declare a class.
const DECLARATIONS: [(&str, u32, Role); 11] = [
    ("process", attribute::NAME, Role::Application),
    ("application", attribute::NAME, Role::Application),
    ("application", attribute::BACKUP_AGENT, Role::Component),
    ("application", attribute::APP_COMPONENT_FACTORY, Role::Factory),
    ("application", attribute::ZYGOTE_PRELOAD_NAME, Role::Component),
    ("activity", attribute::NAME, Role::Activity),
    ("activity-alias", attribute::TARGET_ACTIVITY, Role::Activity),
    ("service", attribute::NAME, Role::Service),
    ("receiver", attribute::NAME, Role::Receiver),
    ("provider", attribute::NAME, Role::Provider),
    ("instrumentation", attribute::NAME, Role::Component),
];

const CLASS_ATTRIBUTES: [u32; 3] =
    [attribute::FRAGMENT, attribute::ACTION_VIEW_CLASS, attribute::ACTION_PROVIDER_CLASS];

/// Where `LayoutInflater` looks for the class of a tag that has no dot, in order.
const VIEW_PACKAGES: [&str; 4] = ["android.widget.", "android.webkit.", "android.app.", "android.view."];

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
    /// The references that were searched for classes. Most recur in many layouts.
    mentioned: HashSet<(Role, &'a Value)>,
    plan: Plan,
}

impl Plan {
    pub fn new(resources: &Resources, classes: &Classes) -> Plan {
        let (table, roots, plan) = (&resources.table, HashMap::new(), Plan::default());
        let mut planner = Planner { table, classes, package: "", roots, mentioned: HashSet::new(), plan };
        for (path, elements) in &resources.documents {
            planner.roots.entry(path).or_default().extend(elements.first());
        }
        let can_enable = classes.calls("setComponentEnabledSetting");
        for manifest in &resources.manifests {
            planner.package = &manifest.package;
            let mut index = 0;
            while let Some(element) = manifest.elements.get(index) {
                let parts = inside(&manifest.elements, index);
                table.spend(parts.len());
                planner.declare(element, parts, can_enable);
                // What is under `<queries>` is another app's.
                index += if &*element.tag == "queries" { 1 + parts.len() } else { 1 };
            }
        }
        let elements = resources.manifests.iter().flat_map(|manifest| &manifest.elements);
        for element in elements.filter(|element| matches!(&*element.tag, "meta-data" | "property")) {
            planner.mention(element, Role::Component);
        }
        planner.plan.has_components |=
            planner.plan.objects.iter().any(|(_, name)| classes.find(name).is_some());
        for (_, elements) in &resources.documents {
            let is_layout = elements.first().is_some_and(|root| planner.is_layout(&root.tag));
            elements.iter().for_each(|element| planner.inflate(element, is_layout));
        }
        // Any style may be the one that a theme gives to all the views of a kind.
        for name in table.in_any_style(attribute::ON_CLICK).into_iter().filter_map(Value::text) {
            planner.plan.clicks.entry(name.clone()).or_insert_with(|| [0].into());
        }
        planner.add_fragments_named_in_code();
        planner.plan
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

    fn declare(&mut self, element: &'a Element, parts: &'a [Element], can_enable: bool) {
        let table = self.table;
        for &(_, id, role) in DECLARATIONS.iter().filter(|(tag, ..)| **tag == *element.tag) {
            // The user, or a test runner, can start an application that is disabled.
            let counts = can_enable || matches!(role, Role::Application | Role::Factory | Role::Component);
            let counts = counts || !self.is_off(element, attribute::ENABLED);
            let is_exported = self.is_exported(element, parts, role);
            for name in self.class_names(element.values(id)) {
                *self.plan.declared.entry(name.clone()).or_default() |= is_exported;
                let is_own = self.classes.find(&name).is_some();
                self.plan.has_components |= is_own;
                if role == Role::Receiver && table.spend(parts.len()) {
                    let actions = parts.iter().filter(|part| &*part.tag == "action");
                    let actions = table.texts(actions.flat_map(|action| action.values(attribute::NAME)));
                    let asked = Delivery::all()
                        .filter(|kind| actions.iter().any(|action| kind.action() == Some(action)));
                    self.plan.filters.entry(name.clone()).or_default().extend(asked);
                }
                if counts && role == Role::Provider && is_own {
                    let lists = table.texts(element.values(attribute::AUTHORITIES));
                    self.plan
                        .authorities
                        .extend(lists.iter().flat_map(|list| list.split(';')).map(str::to_owned));
                }
                if counts && (is_own || is_platform(&name)) {
                    self.plan.objects.insert((role, name));
                } else if counts {
                    self.plan.missing.insert(name);
                }
            }
        }
    }

    /// Whether another app may reach a component, by itself or by a grant of this one's.
    fn is_exported(&self, element: &Element, parts: &[Element], role: Role) -> bool {
        let has = |tag: &str| parts.iter().any(|part| &*part.tag == tag);
        let is_given = |attribute| element.values(attribute).next().is_some();
        let is_on = |attribute| is_given(attribute) && !self.is_off(element, attribute);
        // A provider of an old app is exported by default.
        let by_default = role >= Role::Provider || has("intent-filter");
        is_on(attribute::EXPORTED)
            || by_default && !is_given(attribute::EXPORTED)
            || is_on(attribute::GRANT_URI_PERMISSIONS)
            || has("grant-uri-permission")
    }

    /// Whether the attribute is false in every configuration.
    fn is_off(&self, element: &Element, attribute: u32) -> bool {
        let values = self.table.resolve(element.values(attribute));
        let agrees = |value: &&Value| match value {
            Value::Reference(_) => !self.table.is_unknown(value),
            _ => **value == Value::Number(0),
        };
        values.contains(&&Value::Number(0)) && values.iter().all(agrees)
    }

    /// A `PreferenceActivity` shows any fragment that a header, a preference or its intent names.
    fn add_fragments_named_in_code(&mut self) {
        let (classes, table) = (self.classes, self.table);
        let is_host = |(role, name): &(Role, String)| {
            *role == Role::Activity
                && classes
                    .find(name)
                    .is_some_and(|class| classes.extends(class, "Landroid/preference/PreferenceActivity;"))
        };
        if self.plan.objects.iter().any(is_host) {
            for class in classes.concrete().into_iter().take_while(|_| table.spend(16)) {
                if classes.extends(class, "Landroid/app/Fragment;") {
                    self.make(Role::Fragment, classes.name(class));
                }
            }
        }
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
        // A component has its role already, or is disabled. But the manifest may call any class a component.
        let is_component = self.plan.declared.contains_key(&name)
            && (role != Role::Fragment
                || self.classes.find(&name).is_some_and(|class| self.is_component(class)));
        if self.classes.is_concrete(&name) && !is_component {
            self.plan.objects.insert((role, name));
        }
    }

    fn is_component(&self, class: &ClassDef) -> bool {
        let kinds = ["Context", "BroadcastReceiver", "ContentProvider"];
        kinds.iter().any(|kind| self.classes.extends(class, &format!("Landroid/content/{kind};")))
    }

    fn inflate(&mut self, element: &'a Element, is_layout: bool) {
        let table = self.table;
        if !table.spend(element.tag.len() / 16) {
            return;
        }
        self.mention(element, Role::Fragment);
        // These are sure to name a class, so a name without a dot is in no package.
        let mut named: Vec<&Value> =
            CLASS_ATTRIBUTES.into_iter().flat_map(|id| table.styled(element, id)).collect();
        if &*element.tag != "view" {
            named.extend(
                element
                    .values(attribute::NAME)
                    .filter(|_| &*element.tag == "fragment")
                    .chain(element.named("class")),
            );
        }
        table.texts(named).into_iter().for_each(|name| self.make(Role::Fragment, name.to_string()));
        let ids = self.ids(element, attribute::ID);
        for name in table.styled(element, attribute::ON_CLICK).into_iter().filter_map(Value::text) {
            if table.spend(ids.len()) {
                self.plan.clicks.entry(name.clone()).or_default().extend(&ids);
            }
        }
        if self.takes_password(element) {
            self.plan.password_keys.extend(table.texts(element.values(attribute::KEY)).into_iter().cloned());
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

    fn takes_password(&self, element: &Element) -> bool {
        let styled = |attribute| self.table.styled(element, attribute).into_iter();
        styled(attribute::INPUT_TYPE)
            .any(|value| matches!(value, Value::Number(kind) if is_password_type(*kind)))
            || styled(attribute::PASSWORD).any(|value| matches!(value, Value::Number(1..) | Value::Text(_)))
    }

    /// The class of the view that a tag makes.
    fn view_class(&self, tag: &str) -> Option<String> {
        if tag.contains('.') {
            return Some(tag.to_owned());
        }
        let mut names = VIEW_PACKAGES.iter().map(|package| format!("{package}{tag}"));
        let found = names.find(|name| self.classes.find(name).is_some() || is_platform(name));
        found.or_else(|| tag.starts_with(char::is_uppercase).then(|| format!("{}{tag}", VIEW_PACKAGES[0])))
    }

    /// Whether a document with this root is a layout.
    fn is_layout(&self, root: &str) -> bool {
        matches!(root, "merge" | "view" | "fragment" | "blink")
            || (self.view_class(root).is_some() && !root.ends_with("PreferenceScreen"))
    }

    fn view(&mut self, element: &Element, ids: &[u32]) {
        let is_password = self.takes_password(element);
        let tags = match &*element.tag {
            "view" => self.table.texts(element.named("class")),
            _ => vec![&element.tag],
        };
        for class in Vec::from_iter(tags.into_iter().filter_map(|tag| self.view_class(tag))) {
            let is_custom = self.classes.find(&class).is_some();
            for &id in ids.iter().filter(|&&id| id != 0 || is_custom || is_password) {
                if self.table.spend(1 + class.len() / 16) {
                    *self.plan.views.entry((id, class.clone())).or_default() |= is_password;
                }
            }
        }
    }
}

pub fn is_password_type(input_type: u32) -> bool {
    PASSWORD_TYPES.contains(&(input_type & TYPE_MASK))
}
