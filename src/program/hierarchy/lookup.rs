//! Questions about members: which field an access means, and which methods a call can run.

use std::sync::OnceLock;

use hashbrown::{HashMap, HashSet};
use smallvec::{SmallVec, smallvec};

use super::{Answer, Origin};
use crate::program::{
    Access, Class, ClassId, Field, FieldId, FieldName, FieldRef, Method, MethodId, MethodName, MethodRef,
    Program, ProtoId, StrId, Symbols, TypeId,
};

/// What a call can run.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Targets {
    /// The program's methods, sorted. None is abstract.
    pub methods: SmallVec<[MethodId; 1]>,
    /// A library method may be what runs.
    pub library: bool,
}

/// What a method shares with those that it overrides.
type Selector = (StrId, ProtoId);

/// The program's members, by name.
#[derive(Debug)]
pub(super) struct Members {
    fields: HashMap<FieldName, FieldId>,
    methods: HashMap<(ClassId, Selector), MethodId>,
    /// By [`ClassId`].
    initializers: Vec<Option<MethodId>>,
    /// By [`ClassId`], once asked for.
    overrides: Vec<OnceLock<Vec<MethodId>>>,
    /// The selectors of the virtual methods of interfaces.
    in_interfaces: HashSet<Selector>,
    /// The selectors of instance methods that are private or package-private. For all others, the
    /// nearest declaration is the one that runs.
    restricted: HashSet<Selector>,
}

impl Members {
    pub(super) fn new(symbols: &Symbols, classes: &[Class], fields: &[Field], methods: &[Method]) -> Self {
        let mut members = Self {
            fields: fields
                .iter()
                .map(|field| symbols.field(field.reference))
                .zip((0..).map(FieldId))
                .collect(),
            methods: HashMap::with_capacity(methods.len()),
            initializers: vec![None; classes.len()],
            overrides: vec![OnceLock::new(); classes.len()],
            in_interfaces: HashSet::new(),
            restricted: HashSet::new(),
        };
        let initializer = symbols.find_string("<clinit>");
        for (method, id) in methods.iter().zip((0..).map(MethodId)) {
            let MethodName { name, proto, .. } = symbols.method(method.reference);
            members.methods.insert((method.class, (name, proto)), id);
            if Some(name) == initializer && symbols.proto_text(proto) == "()V" {
                members.initializers[method.class.index()] = Some(id);
            }
            if is_virtual(method.access) && classes[method.class.index()].access.has(Access::INTERFACE) {
                members.in_interfaces.insert((name, proto));
            }
            if !method.access.has(Access::STATIC) && !is_exported(method.access) {
                members.restricted.insert((name, proto));
            }
        }
        members
    }
}

fn is_virtual(access: Access) -> bool {
    !access.has(Access::STATIC) && !access.has(Access::PRIVATE)
}

/// Whether a class in another package can override the method.
fn is_exported(access: Access) -> bool {
    access.has(Access::PUBLIC) || access.has(Access::PROTECTED)
}

impl Program {
    /// The method that `class` itself declares under this name and prototype.
    pub fn declared_method(&self, class: ClassId, name: StrId, proto: ProtoId) -> Option<MethodId> {
        self.hierarchy.members.methods.get(&(class, (name, proto))).copied()
    }

    /// Its `<clinit>`.
    pub fn class_initializer(&self, class: ClassId) -> Option<MethodId> {
        self.hierarchy.members.initializers[class.index()]
    }

    /// What a call runs that does not depend on its receiver: the search starts at the class it names.
    pub fn resolve_method(&self, method: MethodRef) -> Targets {
        let MethodName { class, name, proto } = self.symbols.method(method);
        match self.declarations(class, (name, proto)).next() {
            Some(found) => self.targets([found], false),
            None => self.inherited(class, (name, proto)),
        }
    }

    /// What a virtual or interface call runs on an object of exactly `class`.
    pub fn dispatch(&self, class: ClassId, method: MethodRef) -> Targets {
        self.select(self.classes[class.index()].ty, method)
    }

    /// What an `invoke-super` in a method of `caller` runs.
    pub fn resolve_super(&self, caller: ClassId, method: MethodRef) -> Targets {
        let hierarchy = &self.hierarchy;
        let named = hierarchy.node(self.symbols.method(method).class);
        let caller = hierarchy.node(self.classes[caller.index()].ty);
        let Some(superclass) = caller.superclass.filter(|_| !named.is_interface) else {
            return self.resolve_method(method);
        };
        let mut targets = self.select(superclass, method);
        targets.library |= named.may_be_interface() && !named.span.contains(&caller.span.start);
        targets
    }

    /// The field that an access means, or None if it is the library's. Each class is searched before
    /// its interfaces, and those before its superclass.
    pub fn resolve_field(&self, field: FieldRef) -> Option<FieldId> {
        let field = self.symbols.field(field);
        let mut stack: SmallVec<[TypeId; 8]> = smallvec![field.class];
        let mut seen = HashSet::new();
        while let Some(class) = stack.pop() {
            if let Some(&found) = self.hierarchy.members.fields.get(&FieldName { class, ..field }) {
                return Some(found);
            }
            let node = self.hierarchy.node(class);
            if node.is_program() && (node.implementors.is_empty() || seen.insert(class)) {
                stack.extend(node.superclass);
                stack.extend(node.interfaces.iter().rev().copied());
            }
        }
        None
    }

    /// The program's methods that library code could call virtually on an object of `class`, sorted.
    pub fn overrides(&self, class: ClassId) -> &[MethodId] {
        self.hierarchy.members.overrides[class.index()].get_or_init(|| self.find_overrides(class))
    }

    fn find_overrides(&self, class: ClassId) -> Vec<MethodId> {
        let hierarchy = &self.hierarchy;
        let ty = self.classes[class.index()].ty;
        let interfaces = hierarchy.interfaces(ty);
        let ancestors = || hierarchy.chain(ty).chain(interfaces.iter().copied());
        let platform: Vec<_> = ancestors()
            .filter_map(|ancestor| match hierarchy.node(ancestor).origin {
                Origin::Platform(class) => Some(class),
                _ => None,
            })
            .collect();

        let mut found = Vec::new();
        let mut seen = HashSet::new();
        for owner in ancestors().filter_map(|ancestor| self.class_of(ancestor)) {
            let owner = &self.classes[owner.index()];
            for id in owner.methods.clone().map(MethodId) {
                let Method { access, reference, .. } = self.methods[id.index()];
                let MethodName { name, proto, .. } = self.symbols.method(reference);
                let text = self.symbols.string(name);
                // The VM lets a package-private method override a public one, though no compiler does.
                let callable = is_virtual(access)
                    && !text.starts_with('<')
                    && (is_exported(access) && self.has_unknown_ancestor(ty)
                        || platform.iter().any(|class| class.lets_override(text)));
                if !callable || seen.contains(&(name, proto)) {
                    continue;
                }
                // A package-private method need not override those above it.
                if is_exported(access) {
                    seen.insert((name, proto));
                }
                if owner.access.has(Access::INTERFACE) && owner.ty != ty {
                    found.extend(self.most_specific(&interfaces, (name, proto)));
                } else {
                    found.push(id);
                }
            }
        }
        self.targets(found, false).methods.into_vec()
    }

    /// The program's classes that are initialized when `class` is, in the order they are, itself last.
    pub fn initialized_with(&self, class: ClassId) -> Vec<ClassId> {
        if self.classes[class.index()].access.has(Access::INTERFACE) {
            return vec![class];
        }
        let has_default = |class: &Class| {
            let mut flags = class.methods.clone().map(|id| self.access(MethodId(id)));
            flags.any(|access| !access.has(Access::STATIC) && !access.has(Access::ABSTRACT))
        };
        let mut order = Vec::new();
        let mut seen = HashSet::new();
        let mut stack = vec![(class, false)];
        while let Some((id, parents_done)) = stack.pop() {
            let class = &self.classes[id.index()];
            if parents_done {
                if !class.access.has(Access::INTERFACE) || has_default(class) {
                    order.push(id);
                }
            } else if seen.insert(id) {
                stack.push((id, true));
                let node = self.hierarchy.node(class.ty);
                let parents = node.interfaces.iter().rev().chain(&node.superclass);
                stack.extend(parents.filter_map(|&parent| Some((self.class_of(parent)?, false))));
            }
        }
        order
    }

    fn access(&self, method: MethodId) -> Access {
        self.methods[method.index()].access
    }

    fn owner(&self, method: MethodId) -> TypeId {
        self.classes[self.methods[method.index()].class.index()].ty
    }

    fn package(&self, class: TypeId) -> &str {
        self.symbols.descriptor(class).rsplit_once('/').map_or("", |(package, _)| package)
    }

    fn targets(&self, methods: impl IntoIterator<Item = MethodId>, library: bool) -> Targets {
        let mut methods: SmallVec<_> =
            methods.into_iter().filter(|&method| !self.access(method).has(Access::ABSTRACT)).collect();
        methods.sort_unstable();
        methods.dedup();
        Targets { methods, library }
    }

    /// The declarations in `ty` and its superclasses, nearest first, up to the first library class.
    fn declarations(&self, ty: TypeId, (name, proto): Selector) -> impl Iterator<Item = MethodId> {
        let classes = self.hierarchy.chain(ty).map_while(|ty| self.class_of(ty));
        classes.filter_map(move |class| self.declared_method(class, name, proto))
    }

    /// What a virtual call runs on an object of exactly `receiver`.
    fn select(&self, receiver: TypeId, method: MethodRef) -> Targets {
        let MethodName { class: named, name, proto } = self.symbols.method(method);
        let selector = (name, proto);
        let mut candidates = self.declarations(receiver, selector).filter(|&id| is_virtual(self.access(id)));
        if !self.hierarchy.members.restricted.contains(&selector) {
            return match candidates.next() {
                Some(nearest) => self.targets([nearest], false),
                None => self.inherited(receiver, selector),
            };
        }

        let resolved = self.declarations(named, selector).next();
        let private = resolved.filter(|&id| self.access(id).has(Access::PRIVATE));
        if private.is_some_and(|id| self.owner(id) == named) {
            return self.targets(private, false);
        }
        let candidates: SmallVec<[MethodId; 4]> = candidates.collect();
        let position = candidates.iter().position(|&id| Some(id) == resolved);
        let overriders = self.overriders(&candidates[..position.map_or(candidates.len(), |at| at + 1)]);
        if position.is_some_and(|at| self.is_inherited(candidates[at], named)) {
            return self.targets(overriders.into_iter().flatten(), false);
        }
        // The call may mean a method of an interface or of the library. That can be overridden by the
        // nearest declaration, whatever else it overrides, and is hidden only by one that is exported.
        let hidden = candidates.iter().any(|&id| is_exported(self.access(id)));
        let inherited = if hidden { Targets::default() } else { self.inherited(receiver, selector) };
        let declared = overriders.into_iter().flatten().chain(candidates.first().copied()).chain(private);
        self.targets(declared.chain(inherited.methods), inherited.library)
    }

    /// Whether `class` has `method`, which is virtual and declared there or in a superclass.
    fn is_inherited(&self, method: MethodId, class: TypeId) -> bool {
        let owner = self.owner(method);
        let mut between = self.hierarchy.chain(class).take_while(|&ty| ty != owner);
        is_exported(self.access(method)) || between.all(|ty| self.package(ty) == self.package(owner))
    }

    /// The nearest of `declarations` that overrides the last, on ART and on the JVM. They differ only
    /// below an override that is less visible than the method it overrides.
    fn overriders(&self, declarations: &[MethodId]) -> Option<[MethodId; 2]> {
        let overrides = |lower, upper| {
            is_exported(self.access(upper))
                || self.package(self.owner(lower)) == self.package(self.owner(upper))
        };
        let root = *declarations.last()?;
        let (mut art, mut jvm, mut widest) = (root, root, root);
        for &method in declarations.iter().rev() {
            if overrides(method, art) {
                art = method;
            }
            if overrides(method, widest) {
                jvm = method;
                if is_exported(self.access(method)) {
                    widest = method;
                }
            }
        }
        Some([art, jvm])
    }

    /// What `ty` inherits where neither it nor a superclass in the program has a declaration.
    fn inherited(&self, ty: TypeId, selector: Selector) -> Targets {
        let hierarchy = &self.hierarchy;
        let library_only = Targets { methods: SmallVec::new(), library: true };
        if !hierarchy.members.in_interfaces.contains(&selector) {
            return library_only;
        }
        let interfaces = hierarchy.interfaces(ty);
        let declared = self.most_specific(&interfaces, selector);
        if declared.is_empty() {
            return library_only;
        }
        let may_declare = |ty| match hierarchy.node(ty).origin {
            Origin::Platform(class) => class.hands_down(self.symbols.string(selector.0)),
            Origin::Program(_) => false,
            _ => true,
        };
        // A superclass's method wins over any default. A library interface cannot extend one of the
        // program's, so its default never wins over the program's.
        let mut targets = self.targets(declared, hierarchy.chain(ty).any(may_declare));
        if targets.methods.is_empty() {
            targets.library |= hierarchy.node(ty).library_class != Some(hierarchy.object)
                || interfaces.into_iter().any(may_declare);
        }
        targets
    }

    /// The declarations in `interfaces`, which come subtypes first, that no other of them overrides.
    fn most_specific(&self, interfaces: &[TypeId], (name, proto): Selector) -> SmallVec<[MethodId; 2]> {
        let mut kept: SmallVec<[MethodId; 2]> = SmallVec::new();
        for &interface in interfaces {
            let declared =
                self.class_of(interface).and_then(|class| self.declared_method(class, name, proto));
            if let Some(method) = declared.filter(|&id| is_virtual(self.access(id)))
                && !kept.iter().any(|&id| self.is_subtype(self.owner(id), interface) == Answer::Yes)
            {
                kept.push(method);
            }
        }
        kept
    }
}
