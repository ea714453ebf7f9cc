//! What the class hierarchy says about the objects that a class can hold.

use super::types::name_of;
use super::{Answer, ClassId, MethodId, Program, TypeId};

const MAP: &str = "Ljava/util/Map;";
const ENTRY: &str = "Ljava/util/Map$Entry;";

impl Program {
    fn implements(&self, class: ClassId, interface: &str) -> bool {
        let own = self.classes[class.index()].ty;
        self.symbols.find_type(interface).is_some_and(|ty| self.is_subtype(own, ty) == Answer::Yes)
    }

    /// Whether the class is a collection, a map, an iterator or an entry.
    pub fn is_container(&self, class: ClassId) -> bool {
        ["Ljava/util/Collection;", "Ljava/util/Iterator;", MAP, ENTRY]
            .iter()
            .any(|ty| self.implements(class, ty))
    }

    /// The overrides through which generic code uses a container. None if the library may also pass it objects
    /// of its own making, as `LinkedHashMap` does with its eldest entry and `ArrayDeque` with a consumer.
    pub fn container_protocol(&self, class: ClassId) -> Option<Vec<MethodId>> {
        let inherited = self.symbols.descriptor(self.library_superclass(class));
        let is_bare = inherited == "Ljava/lang/Object;" || inherited.starts_with("Ljava/util/Abstract");
        let mut methods = (is_bare && self.is_container(class)).then(|| self.overrides(class).to_vec())?;
        // Only methods without a model call these.
        let unused = ["spliterator", "stream", "parallelStream", "subList", "clone", "finalize"];
        methods.retain(|&method| !unused.contains(&name_of(self, method)));
        methods.iter().all(|&method| !name_of(self, method).starts_with("forEach")).then_some(methods)
    }

    /// The type of the entries of a map, which hold its elements. None for any other class.
    pub fn entry_type(&self, class: ClassId) -> Option<TypeId> {
        self.symbols.find_type(ENTRY).filter(|_| self.implements(class, MAP))
    }

    /// A type of all that an object of `ty` holds outside the program's fields, if there is a useful one.
    pub fn contents_type(&self, ty: TypeId) -> Option<TypeId> {
        self.element_type(ty).or_else(|| {
            let library = self.class_of(ty).map_or(ty, |class| self.library_superclass(class));
            let name = self.symbols.descriptor(library);
            // These have only a cause and suppressed exceptions. Those of other packages may carry more.
            let is_plain = (name.starts_with("Ljava/lang/") || name.starts_with("Ljava/io/"))
                && ["Exception;", "Error;", "/Throwable;"].iter().any(|end| name.ends_with(end));
            is_plain.then(|| self.symbols.find_type("Ljava/lang/Throwable;"))?
        })
    }
}
