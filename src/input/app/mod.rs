//! An app's manifest and resources, and the launcher that is made from them.

pub(super) mod binary;
mod chunks;
mod classes;
pub(super) mod decoded;
mod deliveries;
mod habits;
mod launcher;
mod manifest;
mod plan;
pub(super) mod protobuf;
mod table;
mod writer;
mod xml;

use std::collections::BTreeSet;

use super::Error;
use super::error::{Malformed, Source, excerpt, printable};
use crate::program::{App, Builder};
use classes::Classes;
use plan::{Plan, Role};
pub(super) use table::Table;
pub(super) use xml::Element;

/// The resources of every part of an app.
#[derive(Default)]
pub(super) struct Resources {
    manifests: Vec<Manifest>,
    /// The other XML files, by their paths in the app.
    pub documents: Vec<(String, Vec<Element>)>,
    pub table: Table,
}

struct Manifest {
    source: Source,
    package: String,
    elements: Vec<Element>,
}

impl Resources {
    /// A manifest that cannot be read is an error: without it, nothing says where the app starts.
    pub fn add_manifest(
        &mut self,
        source: Source,
        elements: Result<Vec<Element>, Malformed>,
    ) -> Result<(), Error> {
        let elements = elements.map_err(|fault| source.error(fault))?;
        let root = elements.first().filter(|root| &*root.tag == "manifest");
        let root = root.ok_or_else(|| source.whole("the root element is not <manifest>"))?;
        let package = root.named("package").find_map(xml::Value::text);
        let package = package.ok_or_else(|| source.whole("the manifest names no package"))?.to_string();
        self.manifests.push(Manifest { source, package, elements });
        Ok(())
    }

    pub fn manifest_count(&self) -> usize {
        self.manifests.len()
    }

    /// If there is a manifest, makes the program an app, and gives it a launcher.
    pub fn launch(&self, builder: &mut Builder) -> Result<(), Error> {
        let base = self.manifests.iter().find(|manifest| !manifest.elements[0].is_split());
        let Some(first) = base.or(self.manifests.first()) else { return Ok(()) };
        let failed = |message: String| first.source.whole(message);
        let (has_code, mut notes) = (builder.classes().next().is_some(), Vec::new());
        match base {
            None if !has_code => {
                return Err(failed("this split has no code; give its base APK too".to_owned()));
            }
            None => notes.push(format!("{} is that of a split, whose base APK was not given", first.source)),
            Some(_) => {}
        }
        let is_other = |other: &&Manifest| {
            other.package != first.package || !other.elements[0].is_split() && other.source != first.source
        };
        if let Some(other) = self.manifests.iter().find(is_other) {
            return Err(other.source.whole(format!(
                "this is another app than that of {}, and two apps are not one program; `dexcert batch` checks each",
                first.source
            )));
        }
        let mut defined = builder.classes().map(|class| builder.symbols.descriptor(class.ty));
        if let Some(name) = defined.find(|name| [App::LAUNCHER, App::PLATFORM].contains(name)) {
            return Err(failed(format!("the app defines {name}, a name that dexcert keeps for itself")));
        }
        drop(defined);

        let classes = Classes::new(builder);
        let plan = Plan::new(self, &classes);
        let launches = launcher::launches(&plan, &classes, &self.table);
        drop(classes);
        if !self.table.spend(0) {
            return Err(failed("the resources refer to one another too often to be followed".to_owned()));
        }
        if let Some(name) = plan.missing.first().filter(|_| !has_code) {
            return Err(failed(format!("the app declares {}, but has no classes.dex", excerpt(name))));
        }
        let missing = plan.missing.iter().map(|name| printable(&classes::descriptor(name))).collect();
        let has_components = plan.has_components;
        if !has_components {
            notes.push(
                "the manifest declares none of the app's code, so every method is an entry point".to_owned(),
            );
        }
        writer::write(builder, &launches).map_err(failed)?;
        notes.iter().for_each(|note| builder.add_note(printable(note)));
        builder.app = Some(App {
            package: first.package.clone(),
            own: self.own_packages(&plan),
            has_components,
            missing,
            manifest: self.manifest(&plan, base.is_some()),
        });
        Ok(())
    }

    fn own_packages(&self, plan: &Plan) -> Vec<String> {
        let components = plan.objects.iter().filter(|(role, _)| *role < Role::Factory);
        let components = components.filter(|(_, name)| !classes::is_platform(name));
        let packages = components.filter_map(|(_, name)| Some(name.rsplit_once('.')?.0));
        // The build merges the components of libraries into the manifest.
        let packages =
            packages.filter(|package| !LIBRARIES.iter().any(|library| package.starts_with(library)));
        let all = packages.chain(self.manifests.iter().map(|manifest| manifest.package.as_str()));
        all.map(product).collect::<BTreeSet<_>>().into_iter().map(str::to_owned).collect()
    }
}

/// `com.maker.app` for `com.maker.app.ui` or `com.maker.app.debug`, unless that would take in a library.
fn product(package: &str) -> &str {
    let start = package.match_indices('.').nth(2).map_or(package, |(dot, _)| &package[..dot]);
    if LIBRARIES.iter().any(|library| library.starts_with(start)) { package } else { start }
}

/// The packages of the libraries that come with Android's own tools.
const LIBRARIES: [&str; 5] =
    ["androidx.", "android.support.", "android.arch.", "com.google.android.gms.", "com.google.firebase."];
