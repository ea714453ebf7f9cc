//! An app's manifest and resources, and the launcher that is made from them.

pub(super) mod binary;
mod chunks;
mod classes;
mod launcher;
mod plan;
mod table;
mod xml;

use std::collections::BTreeSet;
use std::path::PathBuf;

use super::Error;
use super::error::{excerpt, printable};
use crate::program::{App, Builder};
use classes::Classes;
use plan::{Plan, Role};
use table::Table;
pub(super) use xml::Element;

/// The resources of every part of an app.
#[derive(Default)]
pub(super) struct Resources {
    /// The first file that had a manifest.
    origin: PathBuf,
    manifests: Vec<Manifest>,
    /// The other XML files, by their paths in the app.
    pub documents: Vec<(String, Vec<Element>)>,
    pub table: Table,
}

struct Manifest {
    package: String,
    elements: Vec<Element>,
}

impl Resources {
    /// Adds the manifest of `file`, or says why it is none.
    pub fn add_manifest(&mut self, file: &std::path::Path, elements: Vec<Element>) -> Result<(), String> {
        let root = elements.first().filter(|root| &*root.tag == "manifest");
        let root = root.ok_or("the root element is not <manifest>")?;
        let package = root.named("package").find_map(xml::Value::text);
        let package = package.ok_or("the manifest names no package")?.to_string();
        if self.manifests.is_empty() {
            self.origin = file.to_owned();
        }
        self.manifests.push(Manifest { package, elements });
        Ok(())
    }

    /// If there is a manifest, makes the program an app, and gives it a launcher.
    pub fn launch(&self, builder: &mut Builder) -> Result<(), Error> {
        let Some(first) = self.manifests.first() else { return Ok(()) };
        let failed = |message: String| Error::new(&self.origin, message);
        let mut notes = Vec::new();
        let hidden = builder.hide_platform_classes();
        if let Some(name) = hidden.first() {
            let more =
                if hidden.len() > 1 { format!(" and {} more", hidden.len() - 1) } else { String::new() };
            notes.push(format!("the platform's own classes hide the app's definition of {name}{more}"));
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
        for name in &plan.missing {
            notes.push(format!("the manifest declares {}, which the app does not define", excerpt(name)));
        }
        let has_components = plan.objects.iter().any(|(role, _)| *role <= Role::Component);
        if !has_components {
            notes.push(
                "the manifest starts none of the app's code, so every method is an entry point".to_owned(),
            );
        }
        launcher::write(builder, &launches).map_err(failed)?;
        notes.iter().for_each(|note| builder.add_note(printable(note)));
        builder.app =
            Some(App { package: first.package.clone(), own: self.own_packages(&plan), has_components });
        Ok(())
    }

    fn own_packages(&self, plan: &Plan) -> Vec<String> {
        let components = plan.objects.iter().filter(|(role, _)| *role < Role::Component);
        let packages = components.filter_map(|(_, name)| Some(name.rsplit_once('.')?.0));
        // The build merges the components of libraries into the manifest.
        let packages =
            packages.filter(|package| !LIBRARIES.iter().any(|library| package.starts_with(library)));
        let all = packages.chain(self.manifests.iter().map(|manifest| manifest.package.as_str()));
        all.collect::<BTreeSet<_>>().into_iter().map(str::to_owned).collect()
    }
}

/// The packages of the libraries that come with Android's own tools.
const LIBRARIES: [&str; 5] =
    ["androidx.", "android.support.", "android.arch.", "com.google.android.gms.", "com.google.firebase."];
