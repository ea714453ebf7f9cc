//! The program's classes, as the names in resources find them.

use hashbrown::{HashMap, HashSet};

use crate::program::{Access, Builder, ClassDef, MethodDef, Symbols, TypeId};

pub struct Classes<'a> {
    pub symbols: &'a Symbols,
    by_type: HashMap<TypeId, &'a ClassDef>,
}

/// `Lcom/a/B;` for `com.a.B`.
pub fn descriptor(name: &str) -> String {
    format!("L{};", name.replace('.', "/"))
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

    /// Whether the program names a method, of any class, whose name starts so.
    pub fn calls(&self, prefix: &str) -> bool {
        let symbols = self.symbols;
        symbols.method_refs().any(|method| symbols.string(symbols.method(method).name).starts_with(prefix))
    }
}
