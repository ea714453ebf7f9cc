//! Questions about types: which lie above and below which.

use std::cmp::Reverse;
use std::ops::Range;

use hashbrown::HashSet;

use super::{Hierarchy, Node, Origin, Ranked};
use crate::program::{ClassId, Code, Point, Program, TypeId};

/// The answer to a question that may depend on library types of which nothing is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer {
    Yes,
    No,
    Maybe,
}

impl Program {
    /// The program's definition of a type.
    pub fn class_of(&self, ty: TypeId) -> Option<ClassId> {
        match self.hierarchy.node(ty).origin {
            Origin::Program(class) => Some(class),
            _ => None,
        }
    }

    /// Whether it is a library class or interface whose ancestors are known.
    pub fn is_platform(&self, ty: TypeId) -> bool {
        matches!(self.hierarchy.node(ty).origin, Origin::Platform(_))
    }

    /// Whether it is an interface, or a library type of which nothing is known.
    pub fn may_be_interface(&self, ty: TypeId) -> bool {
        self.hierarchy.node(ty).may_be_interface()
    }

    /// Whether it is a platform type that declares a method of this name which a subtype can override.
    pub fn lets_override(&self, ty: TypeId, name: &str) -> bool {
        matches!(self.hierarchy.node(ty).origin, Origin::Platform(class) if class.lets_override(name))
    }

    /// Whether a platform type among its supertypes declares a method of this name.
    pub fn has_platform_method(&self, ty: TypeId, name: &str) -> bool {
        let declares =
            |ty| matches!(self.hierarchy.node(ty).origin, Origin::Platform(class) if class.hands_down(name));
        self.supertypes(ty).into_iter().any(declares)
    }

    /// Whether it is known to have no subtype but itself.
    pub fn is_final(&self, ty: TypeId) -> bool {
        let (element, _) = self.strip_arrays(ty, ty);
        self.hierarchy.node(element).is_final
    }

    /// `[I` for `[[I`. None unless `ty` is an array type.
    pub fn element_type(&self, ty: TypeId) -> Option<TypeId> {
        match self.hierarchy.node(ty).origin {
            Origin::Array(element) => Some(element),
            _ => None,
        }
    }

    /// Whether it, or one of its ancestors, is a library type of which nothing is known.
    pub fn has_unknown_ancestor(&self, ty: TypeId) -> bool {
        self.hierarchy.node(ty).below_unknown
    }

    /// The nearest superclass outside the program. `Object` if even that is the program's.
    pub fn library_superclass(&self, class: ClassId) -> TypeId {
        self.hierarchy.node(self.classes[class.index()].ty).library_class.unwrap_or(self.hierarchy.object)
    }

    /// Whether every instance of `sub` is one of `sup`.
    pub fn is_subtype(&self, sub: TypeId, sup: TypeId) -> Answer {
        let hierarchy = &self.hierarchy;
        let (sub, sup) = self.strip_arrays(sub, sup);
        let (lower, upper) = (hierarchy.node(sub), hierarchy.node(sup));
        let known = match lower.origin {
            _ if sub == sup => true,
            Origin::Primitive => false,
            Origin::Array(_) => sup == hierarchy.object || hierarchy.array_interfaces.contains(&sup),
            _ => hierarchy.has_subtype_within(upper, &(lower.span.start..lower.span.start + 1)),
        };
        let possible = if upper.may_be_interface() { lower.below_unknown } else { lower.extends_unknown };
        if known {
            Answer::Yes
        } else if possible && upper.may_be_above_unknown() {
            Answer::Maybe
        } else {
            Answer::No
        }
    }

    /// Whether a handler for a class takes every instance of `thrown` that is thrown at `point`.
    pub(crate) fn surely_catches(&self, code: &Code, point: Point, thrown: TypeId) -> bool {
        let mut classes = code.handlers_at(point).iter().filter_map(|handler| handler.class);
        classes.any(|class| self.is_subtype(thrown, class) == Answer::Yes)
    }

    /// Whether some object could be an instance of both types.
    ///
    /// A class of the program has no subclasses but the program's. An interface may have others: proxies.
    pub fn may_overlap(&self, a: TypeId, b: TypeId) -> bool {
        if self.is_subtype(a, b) != Answer::No || self.is_subtype(b, a) != Answer::No {
            return true;
        }
        let hierarchy = &self.hierarchy;
        let (a, b) = self.strip_arrays(a, b);
        let (a, b) = (hierarchy.node(a), hierarchy.node(b));
        if [a, b].iter().any(|node| node.is_final || !node.is_class_type()) {
            return false;
        }
        for (class, other) in [(a, b), (b, a)] {
            if class.is_program() && !class.is_interface {
                return hierarchy.has_subtype_within(other, &class.span)
                    || hierarchy.maybe_below(other).is_some_and(|list| !list.within(&class.span).is_empty());
            }
        }
        a.may_be_interface() || b.may_be_interface()
    }

    /// The type itself, its known superclasses (nearest first), its known interfaces (each before those
    /// that it extends), and `Object`. The list for an array type has no other array type.
    pub fn supertypes(&self, ty: TypeId) -> Vec<TypeId> {
        let hierarchy = &self.hierarchy;
        let mut types: Vec<_> = hierarchy.chain(ty).filter(|&ty| ty != hierarchy.object).collect();
        match hierarchy.node(ty).origin {
            Origin::Primitive => return types,
            Origin::Array(_) => types.extend(hierarchy.array_interfaces),
            _ => types.extend(hierarchy.interfaces(ty)),
        }
        types.push(hierarchy.object);
        types
    }

    /// The program's classes and interfaces that are or may be subtypes of `ty`, sorted.
    pub fn subclasses(&self, ty: TypeId) -> Vec<ClassId> {
        let hierarchy = &self.hierarchy;
        let node = hierarchy.node(ty);
        let known = hierarchy.subtype_spans(node).iter().flat_map(|span| hierarchy.classes.within(span));
        let possible = hierarchy.maybe_below(node).into_iter().flat_map(|list| &list.0);
        let mut classes: Vec<_> = known.chain(possible).map(|&(_, class)| class).collect();
        classes.sort_unstable();
        classes.dedup();
        classes
    }

    /// Takes off the array dimensions that both types have.
    fn strip_arrays(&self, mut a: TypeId, mut b: TypeId) -> (TypeId, TypeId) {
        while let Some(elements) = self.element_type(a).zip(self.element_type(b)) {
            (a, b) = elements;
        }
        (a, b)
    }
}

impl Node {
    /// Whether an unknown type could extend or implement it.
    fn may_be_above_unknown(&self) -> bool {
        matches!(self.origin, Origin::Platform(_) | Origin::Unknown) && !self.is_final
    }
}

impl Hierarchy {
    /// All the known interfaces above `ty`, each before those that it extends.
    pub(super) fn interfaces(&self, ty: TypeId) -> Vec<TypeId> {
        let mut found = Vec::new();
        let mut seen = HashSet::new();
        let mut add_parents = |found: &mut Vec<TypeId>, ty| {
            let parents = self.node(ty).interfaces.iter();
            found.extend(parents.filter(|&&parent| parent != self.object && seen.insert(parent)));
        };
        self.chain(ty).for_each(|class| add_parents(&mut found, class));
        let mut next = 0;
        while let Some(&interface) = found.get(next) {
            add_parents(&mut found, interface);
            next += 1;
        }
        found.sort_by_key(|&interface| Reverse(self.node(interface).depth));
        found
    }

    /// The program's classes that an unknown ancestor could put below `node`.
    fn maybe_below(&self, node: &Node) -> Option<&Ranked> {
        let list = if node.may_be_interface() { &self.below_unknown } else { &self.extending_unknown };
        node.may_be_above_unknown().then_some(list)
    }

    fn has_subtype_within(&self, node: &Node, ranks: &Range<u32>) -> bool {
        let spans = self.subtype_spans(node);
        let first = spans.partition_point(|span| span.end <= ranks.start);
        spans.get(first).is_some_and(|span| span.start < ranks.end)
    }

    /// The ranks of a type and its known subtypes, sorted and disjoint.
    fn subtype_spans<'a>(&self, node: &'a Node) -> &'a [Range<u32>] {
        if node.implementors.is_empty() {
            return std::slice::from_ref(&node.span);
        }
        node.subtypes.get_or_init(|| {
            let mut spans = Vec::new();
            let mut seen = HashSet::new();
            let mut stack = vec![node];
            while let Some(node) = stack.pop() {
                spans.push(node.span.clone());
                stack
                    .extend(node.implementors.iter().filter(|&&ty| seen.insert(ty)).map(|&ty| self.node(ty)));
            }
            spans.sort_unstable_by_key(|span| span.start);
            spans.dedup_by(|next, kept| {
                let joins = next.start <= kept.end;
                if joins {
                    kept.end = kept.end.max(next.end);
                }
                joins
            });
            spans.shrink_to_fit();
            spans
        })
    }
}
