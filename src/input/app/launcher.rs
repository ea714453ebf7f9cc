//! Chooses the methods of the class that does what Android does with an app.
//!
//! Each object and each click has a method of its own. Entry points run in any order and any number of
//! times, so none of them can hide another by throwing or by overwriting a field.

use std::collections::BTreeSet;

use super::LIBRARIES;
use super::classes::{Classes, descriptor};
use super::deliveries::Delivery;
use super::plan::{Plan, Role};
use super::table::Table;
use super::xml::Text;
use crate::program::{Access, FieldRef, MethodName, MethodRef, names};

pub const CONTEXT: &str = "Landroid/content/Context;";
pub const ATTRIBUTES: &str = "Landroid/util/AttributeSet;";

type Constructor = &'static [&'static str];

/// The constructor of a component, and that of a view in a layout.
const PLAIN: Constructor = &[];
const INFLATED: Constructor = &[CONTEXT, ATTRIBUTES];

/// The constructors that Android and its libraries call by reflection, in order of preference.
const REFLECTED: [Constructor; 4] = [PLAIN, INFLATED, &[CONTEXT], &[CONTEXT, ATTRIBUTES, "I", "I"]];

/// What a click handler may take, and the method of the platform that gives it.
const CLICKED: [(&str, &str); 2] =
    [("Landroid/view/View;", "clicked"), ("Landroid/view/MenuItem;", "menuItem")];

/// A page's JavaScript cannot call a method with more.
const MOST_PARAMETERS: usize = 120;

/// What a method of the launcher does.
pub enum Launch {
    /// It makes an object, and hands it to the platform.
    Made { class: String, constructor: Constructor, purpose: Purpose },
    /// It sends this to the receivers that the code registers.
    Broadcast(Delivery),
    /// It stores a password under this key.
    PasswordPreference(Text),
    /// It has this `CREATOR` read what its class writes.
    Creator(FieldRef),
    /// It calls this method for a page's JavaScript.
    Scripted(MethodRef),
    /// It gives what the system would put in this extra to a method of the platform, which keeps it for the app to find.
    Kept { extra: &'static str, by: &'static str },
    /// It makes password fields of the views that get this input type.
    PasswordType(u32),
    /// It logs what the app lets escape.
    Crash,
    /// It calls this method of the platform, which says something of the app as a whole.
    Sign(&'static str),
}

pub enum Purpose {
    Object { role: Role, is_private: bool, clicks: Vec<Click>, deliveries: Vec<Delivery> },
    View { id: u32, is_password: bool },
}

pub struct Click {
    pub handler: MethodRef,
    pub is_static: bool,
    /// An entry of [`CLICKED`].
    pub takes: (&'static str, &'static str),
    pub id: u32,
}

/// Chooses the constructors and the click handlers for a plan, and adds what the code itself asks for.
pub fn launches(plan: &Plan, classes: &Classes, table: &Table) -> Vec<Launch> {
    let mut launches = Vec::new();
    let constructors = |name: &str| {
        let declared = classes.constructors(name);
        table.spend(classes.find(name).map_or(0, |class| class.methods.len()));
        let is_declared =
            |parameters: &Constructor| declared.contains(&format!("({})V", parameters.concat()));
        REFLECTED.into_iter().filter(is_declared).collect::<Vec<_>>()
    };
    let asked: Vec<Delivery> = Delivery::all().filter(|delivery| delivery.is_asked_for(classes)).collect();
    let views: BTreeSet<&String> = plan.views.keys().map(|(_, class)| class).collect();
    for &(role, ref name) in plan.objects.iter().take_while(|_| table.spend(1)) {
        let mut found = constructors(name);
        if role < Role::Factory {
            // A component factory can make a component that has no such constructor.
            found = vec![found.first().copied().unwrap_or(PLAIN)];
        } else if views.contains(name) {
            found.retain(|&constructor| constructor != INFLATED);
        }
        for constructor in found {
            // A handler is looked for in the context that the layout was inflated with.
            let clicks = if role <= Role::Service { clicks(plan, classes, name, table) } else { Vec::new() };
            let filtered = plan.filters.get(name).into_iter().flatten();
            let pending = asked.iter().filter(|delivery| delivery.action().is_none());
            let is_addressed = matches!(role, Role::Service | Role::Receiver);
            let deliveries = filtered.chain(pending).copied().filter(|_| is_addressed).collect();
            let is_private = plan.declared.get(name) == Some(&false);
            let purpose = Purpose::Object { role, is_private, clicks, deliveries };
            launches.push(Launch::Made { class: descriptor(name), constructor, purpose });
        }
    }
    for (&(id, ref name), &is_password) in plan.views.iter().take_while(|_| table.spend(1)) {
        let found = constructors(name);
        let constructor = found.last().copied().filter(|_| !found.contains(&INFLATED)).unwrap_or(INFLATED);
        let purpose = Purpose::View { id, is_password };
        launches.push(Launch::Made { class: descriptor(name), constructor, purpose });
    }
    launches.retain(|launch| !matches!(launch, Launch::Made { class, .. } if !names::is_descriptor(class)));
    launches.extend(asked.into_iter().map(Launch::Broadcast));
    launches.extend(plan.password_keys.iter().cloned().map(Launch::PasswordPreference));
    launches.extend(found_by_reflection(classes));
    launches.extend(plan.has_components.then_some(Launch::Crash));
    launches.extend(super::habits::launches(classes));
    launches
}

/// The members that Android looks up in any object that it is given.
fn found_by_reflection(classes: &Classes) -> Vec<Launch> {
    let (symbols, mut launches) = (classes.symbols, Vec::new());
    let creator = symbols.find_string("CREATOR");
    for class in classes.concrete() {
        let is_creator = |field: FieldRef| {
            let field = symbols.field(field);
            Some(field.name) == creator && symbols.descriptor(field.ty).starts_with("Landroid/os/Parcelable$")
        };
        let found =
            class.fields.iter().find(|field| field.access.has(Access::STATIC) && is_creator(field.reference));
        // Those of the libraries only fill fields, and there are hundreds.
        let is_own = || !LIBRARIES.iter().any(|library| classes.name(class).starts_with(library));
        launches.extend(found.filter(|_| is_own()).map(|field| Launch::Creator(field.reference)));
    }
    for class in classes.sorted().into_iter().filter(|class| !class.access.has(Access::INTERFACE)) {
        let callable = class.methods.iter().filter(|method| {
            class.scripted.contains(&method.reference)
                && method.access.has(Access::PUBLIC)
                && !method.access.has(Access::STATIC)
                && !symbols.string(symbols.method(method.reference).name).starts_with('<')
                && symbols.proto(symbols.method(method.reference).proto).parameters.len() <= MOST_PARAMETERS
        });
        launches.extend(callable.map(|method| Launch::Scripted(method.reference)));
    }
    launches
}

fn clicks(plan: &Plan, classes: &Classes, class: &str, table: &Table) -> Vec<Click> {
    let (symbols, mut clicks, mut seen) = (classes.symbols, Vec::new(), BTreeSet::new());
    for method in classes.methods(class).into_iter().take_while(|_| table.spend(1)) {
        let MethodName { name, proto, .. } = symbols.method(method.reference);
        if let Some(ids) = plan.clicks.get(symbols.string(name))
            && method.access.has(Access::PUBLIC)
            && let [parameter] = symbols.proto(proto).parameters[..]
            && let Some(&takes) = CLICKED.iter().find(|(ty, _)| *ty == symbols.descriptor(parameter))
            && seen.insert((name, proto))
            // Each becomes a method, which costs far more than a step.
            && table.spend(ids.len() * 256)
        {
            let (handler, is_static) = (method.reference, method.access.has(Access::STATIC));
            clicks.extend(ids.iter().map(|&id| Click { handler, is_static, takes, id }));
        }
    }
    clicks
}
