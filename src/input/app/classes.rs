//! The program's classes, as the names in resources find them.

use std::iter::successors;

use hashbrown::{HashMap, HashSet};

use crate::program::platform::PlatformClass;
use crate::program::{Access, Builder, ClassDef, MethodDef, Symbols, TypeId};

/// No device loads a class that has more.
const MOST_ANCESTORS: usize = 1024;

pub struct Classes<'a> {
    pub symbols: &'a Symbols,
    by_type: HashMap<TypeId, &'a ClassDef>,
}

/// `Lcom/a/B;` for `com.a.B`.
pub fn descriptor(name: &str) -> String {
    format!("L{};", name.replace('.', "/"))
}

/// Whether the platform has the class called `com.a.B`.
pub fn is_platform(name: &str) -> bool {
    PlatformClass::find(&descriptor(name)).is_some()
}

impl<'a> Classes<'a> {
    pub fn new(builder: &'a Builder) -> Self {
        Self {
            symbols: &builder.symbols,
            by_type: builder.classes().map(|class| (class.ty, class)).collect(),
        }
    }

    /// The class called `com.a.B`.
    pub fn find(&self, name: &str) -> Option<&'a ClassDef> {
        self.by_type.get(&self.symbols.find_type(&descriptor(name))?).copied()
    }

    /// Whether the program can make objects of the class called `name`.
    pub fn is_concrete(&self, name: &str) -> bool {
        self.find(name).is_some_and(|class| !class.access.has(Access::ABSTRACT))
    }

    /// The prototypes of the constructors of the class called `name`.
    pub fn constructors(&self, name: &str) -> Vec<String> {
        let methods = self.find(name).into_iter().flat_map(|class| &class.methods);
        let names = methods.map(|method| self.symbols.method(method.reference));
        let constructors = names.filter(|method| self.symbols.string(method.name) == "<init>");
        constructors.map(|method| self.symbols.proto_text(method.proto)).collect()
    }

    /// The methods that the class called `name` declares or inherits from the program.
    pub fn methods(&self, name: &str) -> Vec<&'a MethodDef> {
        let (mut pending, mut seen, mut methods) =
            (Vec::from_iter(self.find(name)), HashSet::new(), Vec::new());
        while let Some(class) = pending.pop() {
            methods.extend(&class.methods);
            pending.extend(
                class.supertypes().filter(|&ty| seen.insert(ty)).filter_map(|ty| self.by_type.get(&ty)),
            );
        }
        methods
    }

    /// The classes that code can name, in order of name.
    pub fn sorted(&self) -> Vec<&'a ClassDef> {
        let mut all: Vec<_> = self.by_type.values().copied().collect();
        all.retain(|class| !self.symbols.descriptor(class.ty).contains(':'));
        all.sort_by_key(|class| self.symbols.descriptor(class.ty));
        all
    }

    /// Those of them of which the program can make objects.
    pub fn concrete(&self) -> Vec<&'a ClassDef> {
        self.sorted().into_iter().filter(|class| !class.access.has(Access::ABSTRACT)).collect()
    }

    /// `com.a.B`.
    pub fn name(&self, class: &ClassDef) -> String {
        let descriptor = self.symbols.descriptor(class.ty);
        descriptor[1..descriptor.len() - 1].replace('/', ".")
    }

    /// Whether the platform's class `ancestor` is among the superclasses of `class`.
    pub fn extends(&self, class: &ClassDef, ancestor: &str) -> bool {
        // The program may still have a loop, which is refused later.
        let own =
            successors(class.superclass, |ty| self.by_type.get(ty)?.superclass).take(MOST_ANCESTORS).last();
        let above = |name: &&str| PlatformClass::find(name)?.superclass();
        successors(own.map(|ty| self.symbols.descriptor(ty)), above).any(|name| name == ancestor)
    }

    /// Whether the program names a method, of any class, with this name and a parameter of this type.
    pub fn calls_with(&self, name: &str, parameter: &str) -> bool {
        let symbols = self.symbols;
        let Some((name, parameter)) = symbols.find_string(name).zip(symbols.find_type(parameter)) else {
            return false;
        };
        let mut methods = symbols.method_refs().map(|method| symbols.method(method));
        methods
            .any(|method| method.name == name && symbols.proto(method.proto).parameters.contains(&parameter))
    }

    /// Whether the program names a method, of any class, whose name starts so.
    pub fn calls(&self, prefix: &str) -> bool {
        let symbols = self.symbols;
        symbols.method_refs().any(|method| symbols.string(symbols.method(method).name).starts_with(prefix))
    }
}
