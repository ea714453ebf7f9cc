//! The place of each type among the others.
//!
//! A class type is the program's own, or the platform's (its ancestors are in a table), or unknown: a
//! library type that may be a class or an interface, and have any library ancestors.

mod lookup;
mod subtypes;

use std::ops::Range;
use std::sync::OnceLock;

pub use lookup::Targets;
pub use subtypes::Answer;

use super::platform::PlatformClass;
use super::{Access, Class, ClassId, Field, Method, Symbols, TypeId};

const OBJECT: &str = "Ljava/lang/Object;";
const ARRAY_INTERFACES: [&str; 2] = ["Ljava/lang/Cloneable;", "Ljava/io/Serializable;"];

/// Types that later stages need even if the program never names them, as they do the platform's throwables.
const IMPLICIT: [&str; 9] = [
    "Ljava/lang/Number;",
    "[Ljava/lang/Object;",
    "[Ljava/lang/String;",
    "[Ljava/lang/Class;",
    "[Ljava/lang/reflect/Field;",
    "[Ljava/lang/reflect/Method;",
    "[Ljava/lang/reflect/Constructor;",
    "Ljava/lang/invoke/MethodHandle;",
    "Ljava/lang/invoke/MethodType;",
];

/// The tables behind the questions that [`super::Program`] answers about types and inherited members.
#[derive(Debug)]
pub struct Hierarchy {
    /// By [`TypeId`].
    nodes: Vec<Node>,
    object: TypeId,
    array_interfaces: [TypeId; 2],
    /// The program's classes.
    classes: Ranked,
    /// Those that have an unknown superclass.
    extending_unknown: Ranked,
    /// Those that have any unknown ancestor.
    below_unknown: Ranked,
    members: lookup::Members,
}

#[derive(Clone, Copy, Debug, Default)]
enum Origin {
    Primitive,
    Array(TypeId),
    Program(ClassId),
    Platform(PlatformClass),
    #[default]
    Unknown,
}

#[derive(Debug, Default)]
struct Node {
    origin: Origin,
    is_final: bool,
    is_interface: bool,
    /// `Object` for interfaces and unknown types. None for `Object`, arrays and primitives.
    superclass: Option<TypeId>,
    interfaces: Vec<TypeId>,
    /// The types that list it in their `interfaces`.
    implementors: Vec<TypeId>,
    /// The nearest of itself and its superclasses that the program does not define.
    library_class: Option<TypeId>,
    /// It, or a superclass, is unknown.
    extends_unknown: bool,
    /// It, or any ancestor, is unknown.
    below_unknown: bool,
    /// The length of the longest chain of ancestors.
    depth: u32,
    /// Its rank in a preorder of the superclass tree, followed by the ranks of its subclasses.
    span: Range<u32>,
    /// The ranks of all its known subtypes. Made on demand: all of these together can be quadratic.
    subtypes: OnceLock<Vec<Range<u32>>>,
}

impl Node {
    fn is_class_type(&self) -> bool {
        !matches!(self.origin, Origin::Primitive | Origin::Array(_))
    }

    fn is_program(&self) -> bool {
        matches!(self.origin, Origin::Program(_))
    }

    fn may_be_interface(&self) -> bool {
        self.is_interface || matches!(self.origin, Origin::Unknown)
    }

    fn parents(&self) -> impl Iterator<Item = TypeId> {
        self.superclass.into_iter().chain(self.interfaces.iter().copied())
    }
}

/// Classes with their ranks, sorted by rank.
#[derive(Debug)]
struct Ranked(Vec<(u32, ClassId)>);

impl Ranked {
    fn within(&self, span: &Range<u32>) -> &[(u32, ClassId)] {
        let before = |limit| self.0.partition_point(|&(rank, _)| rank < limit);
        &self.0[before(span.start)..before(span.end)]
    }
}

impl Hierarchy {
    /// Places every type of `symbols`, after adding the ancestors and element types that are missing.
    /// A type that is interned later has no place, and must not be asked about.
    pub fn new(symbols: &mut Symbols, classes: &[Class], fields: &[Field], methods: &[Method]) -> Self {
        let object = symbols.intern_type(OBJECT);
        let array_interfaces = ARRAY_INTERFACES.map(|descriptor| symbols.intern_type(descriptor));
        let throwables = PlatformClass::throwables();
        symbols.reserve(throwables.len(), 0, 0);
        for descriptor in throwables.iter().map(|class| class.descriptor).chain(IMPLICIT) {
            symbols.intern_type(descriptor);
        }

        let mut nodes = describe(symbols, classes, object);
        let order = parents_first(&mut nodes, classes, object);
        inherit(&mut nodes, &order);
        rank(&mut nodes, &order);

        let ranked = |wanted: fn(&Node) -> bool| {
            let all = classes.iter().map(|class| &nodes[class.ty.index()]).zip((0..).map(ClassId));
            let mut list: Vec<_> =
                all.filter(|(node, _)| wanted(node)).map(|(node, id)| (node.span.start, id)).collect();
            list.sort_unstable();
            Ranked(list)
        };
        Self {
            object,
            array_interfaces,
            classes: ranked(|_| true),
            extending_unknown: ranked(|node| node.extends_unknown),
            below_unknown: ranked(|node| node.below_unknown),
            members: lookup::Members::new(symbols, classes, fields, methods),
            nodes,
        }
    }

    fn node(&self, ty: TypeId) -> &Node {
        &self.nodes[ty.index()]
    }

    /// `ty`, then its superclasses, nearest first.
    fn chain(&self, ty: TypeId) -> impl Iterator<Item = TypeId> {
        std::iter::successors(Some(ty), |&ty| self.node(ty).superclass)
    }
}

/// A node for each type, with what its own definition says. Interns the types that those name.
fn describe(symbols: &mut Symbols, classes: &[Class], object: TypeId) -> Vec<Node> {
    let mut defined = vec![None; symbols.types().len()];
    for (id, class) in classes.iter().enumerate() {
        defined[class.ty.index()] = Some(ClassId::new(id));
    }
    let mut nodes = Vec::with_capacity(defined.len());
    while nodes.len() < symbols.types().len() {
        let ty = TypeId::new(nodes.len());
        let descriptor = symbols.descriptor(ty);
        let mut node = Node::default();
        if let Some(&Some(id)) = defined.get(ty.index()) {
            let class = &classes[id.index()];
            let is_class_type = |&parent: &TypeId| symbols.descriptor(parent).starts_with('L');
            node.origin = Origin::Program(id);
            node.is_final = class.access.has(Access::FINAL);
            node.is_interface = class.access.has(Access::INTERFACE);
            node.superclass = class.superclass.filter(is_class_type);
            node.interfaces = class.interfaces.iter().copied().filter(is_class_type).collect();
        } else if let Some(element) = descriptor.strip_prefix('[').map(str::to_owned) {
            node.origin = Origin::Array(symbols.intern_type(&element));
        } else if !descriptor.starts_with('L') {
            node.origin = Origin::Primitive;
            node.is_final = true;
        } else if let Some(class) = PlatformClass::find(descriptor) {
            node.origin = Origin::Platform(class);
            node.is_final = class.is_final();
            node.is_interface = class.is_interface();
            node.superclass = class.superclass().map(|parent| symbols.intern_type(parent));
            node.interfaces = class.interfaces().map(|parent| symbols.intern_type(parent)).collect();
        }
        if ty == object {
            node.superclass = None;
            node.interfaces.clear();
        } else if node.is_class_type() {
            node.superclass.get_or_insert(object);
        }
        nodes.push(node);
    }
    nodes
}

/// Orders the types so that each follows its parents.
///
/// A program that defines a platform class anew can close a loop through the table, which no reader
/// sees. The edge that closes it is cut.
fn parents_first(nodes: &mut [Node], classes: &[Class], object: TypeId) -> Vec<TypeId> {
    let mut entered = vec![false; nodes.len()];
    let mut placed = vec![false; nodes.len()];
    let mut order = Vec::with_capacity(nodes.len());
    let mut stack = Vec::new();
    // The classes come first because their order, unlike that of type ids, does not depend on the input's.
    let classes = classes.iter().map(|class| class.ty);
    for root in [object].into_iter().chain(classes).chain((0..nodes.len()).map(TypeId::new)) {
        stack.push((root, false));
        while let Some((ty, parents_placed)) = stack.pop() {
            let node = &mut nodes[ty.index()];
            if parents_placed {
                node.superclass = node.superclass.map(|up| if placed[up.index()] { up } else { object });
                node.interfaces.retain(|up| placed[up.index()]);
                placed[ty.index()] = true;
                order.push(ty);
            } else if !std::mem::replace(&mut entered[ty.index()], true) {
                stack.push((ty, true));
                stack.extend(node.parents().map(|parent| (parent, false)));
            }
        }
    }
    order
}

/// Fills in what follows from a type's parents, and from its having children.
fn inherit(nodes: &mut [Node], order: &[TypeId]) {
    for &ty in order {
        let mut node = std::mem::take(&mut nodes[ty.index()]);
        let superclass = node.superclass.map(|parent| &nodes[parent.index()]);
        node.extends_unknown =
            matches!(node.origin, Origin::Unknown) || superclass.is_some_and(|up| up.extends_unknown);
        node.library_class =
            if node.is_program() { superclass.and_then(|up| up.library_class) } else { Some(ty) };
        let (mut depth, mut below_unknown) = (0, node.extends_unknown);
        for parent in node.parents() {
            let parent = &mut nodes[parent.index()];
            depth = depth.max(parent.depth + 1);
            below_unknown |= parent.below_unknown;
            // Android's version of a class need not be final where the JDK's is.
            parent.is_final = false;
        }
        for interface in &node.interfaces {
            nodes[interface.index()].implementors.push(ty);
        }
        nodes[ty.index()] = Node { depth, below_unknown, ..node };
    }
}

/// Sets each node's `span`.
fn rank(nodes: &mut [Node], order: &[TypeId]) {
    let mut sizes = vec![1; nodes.len()];
    for ty in order.iter().rev() {
        if let Some(superclass) = nodes[ty.index()].superclass {
            sizes[superclass.index()] += sizes[ty.index()];
        }
    }
    // A span grows as it hands out ranks to the subclasses.
    let mut next_root = 0;
    for ty in order {
        let next = match nodes[ty.index()].superclass {
            Some(superclass) => &mut nodes[superclass.index()].span.end,
            None => &mut next_root,
        };
        let start = *next;
        *next += sizes[ty.index()];
        nodes[ty.index()].span = start..start + 1;
    }
}

#[cfg(test)]
mod tests;
