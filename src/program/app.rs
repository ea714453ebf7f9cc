//! What a program knows of itself when it is an Android app.

use super::{ClassId, Program};

/// What the manifest says of an app.
#[derive(Clone, Debug, Default)]
pub struct App {
    /// Its name, as in `com.example.app`.
    pub package: String,
    /// That package and those of its components, cut to three parts. Sorted.
    pub own: Vec<String>,
    /// Whether the manifest declares any class of the program.
    pub has_components: bool,
    /// The descriptors of the classes that it would start, but that the program lacks.
    pub missing: Vec<String>,
    pub manifest: Manifest,
}

/// What the manifest asks for, and what it keeps from other apps. The lists are sorted.
#[derive(Clone, Debug, Default)]
pub struct Manifest {
    /// The permissions that it requests, and those that Android adds to them.
    pub permissions: Vec<String>,
    /// It holds no others, as it might if it shared its user id, or if its base APK was not given.
    pub holds_no_others: bool,
    /// The actions and types in its intent filters, and the permissions that guard its components.
    pub names: Vec<String>,
    /// The authorities of its providers.
    pub authorities: Vec<String>,
    /// The descriptors of the components that no other app can reach.
    pub private: Vec<String>,
}

impl App {
    /// The generated class whose methods do what Android does with the app.
    pub const LAUNCHER: &str = "Ldexcert/App;";
    /// The library class that the launcher hands its objects to. The `android` policy models it.
    pub const PLATFORM: &str = "Ldexcert/Platform;";
    /// The annotation of a method that a page's JavaScript may call.
    pub const SCRIPTED: &str = "Landroid/webkit/JavascriptInterface;";
}

impl Program {
    /// Whether the input had a manifest.
    pub fn is_app(&self) -> bool {
        self.app.is_some()
    }

    /// The class [`App::LAUNCHER`], if this is an app.
    pub fn launcher(&self) -> Option<ClassId> {
        self.class_of(self.symbols.find_type(App::LAUNCHER).filter(|_| self.is_app())?)
    }
}
