//! Reads RIFL 1.0 and 1.1, with the names of Dalvik or JVM bytecode.

use hashbrown::HashMap;
use roxmltree::{Document, ParsingOptions};

use super::completion::Preorder;
use super::document::Source;
use super::error::unknown;
use super::pattern::{Member, Pattern};
use super::rules::{OnField, OnMethod, Rule, Rules};
use super::{Error, Lattice, Origin, Port};

/// The sources and sinks of one RIFL file.
pub(super) struct Specification {
    /// Each with the name of its domain.
    endpoints: Vec<(Rule<Role>, String)>,
}

struct Role {
    is_source: bool,
    /// None for a field.
    port: Option<Port>,
}

impl Specification {
    /// Whether `source` is XML, which no TOML or JSON file can start like.
    pub fn detect(source: &Source) -> bool {
        source.text.trim_start().starts_with('<')
    }

    /// Reads `source`, and adds its domains and flows to `preorder`.
    pub fn read(source: &Source, preorder: &mut Preorder) -> Result<Self, Error> {
        if let Some(offset) = source.text.find("<!ENTITY") {
            return Err(Error::at(&source.origin(offset), "`<!ENTITY>` is not supported"));
        }
        // XML allows nothing before its declaration, but editors leave blank lines there.
        let text = source.text.trim_start();
        let start = source.text.len() - text.len();
        // With no entity resolver, the DOCTYPE is skipped and nothing is loaded.
        let options = ParsingOptions { allow_dtd: true, ..Default::default() };
        let document = Document::parse_with_options(text, options).map_err(|error| {
            use roxmltree::Error::{NoRootNode, UnclosedRootNode, UnexpectedEndOfStream};
            let mut origin = source.origin(start);
            match error {
                NoRootNode | UnclosedRootNode | UnexpectedEndOfStream => {
                    origin = source.origin(source.text.trim_end().len());
                }
                _ => origin.line += error.pos().row.saturating_sub(1),
            }
            Error::at(&origin, format!("invalid XML: {error}"))
        })?;
        let root = Element { node: document.root_element(), source, start };
        if root.name() != "riflspec" {
            return Err(
                root.error(format!("a RIFL policy starts with `<riflspec>`, not `<{}>`", root.name()))
            );
        }

        let sections =
            root.children(&["interfacespec", "domains", "flowrelation", "domainassignment", "hatches"])?;
        let list = |section: &str, item: &str| -> Result<Vec<Element>, Error> {
            let lists = sections.iter().filter(|element| element.name() == section);
            Ok(lists.map(|list| list.children(&[item])).collect::<Result<Vec<_>, _>>()?.concat())
        };
        let mut hatches = sections.iter().filter(|section| section.name() == "hatches");
        if let Some(hatches) = hatches.find(|hatches| hatches.node.first_element_child().is_some()) {
            return Err(
                hatches.error("`<hatches>` is not supported; use `[[declassify]]` in a second policy file")
            );
        }

        let mut domains = Names::new("domain");
        for element in list("domains", "domain")? {
            let [name] = element.leaf(["name"])?;
            domains.insert(name, preorder.domain(name, &element.origin())?);
        }
        for element in list("flowrelation", "flow")? {
            let [from, to] = element.leaf(["from", "to"])?;
            preorder.allow(*domains.get(from, element)?, *domains.get(to, element)?);
        }
        let assignables = list("interfacespec", "assignable")?;
        let mut handles = Names::new("handle");
        for element in &assignables {
            let [handle] = element.attributes(["handle"])?;
            handles.insert(handle, None);
        }
        for element in list("domainassignment", "assign")? {
            let [handle, domain] = element.leaf(["handle", "domain"])?;
            domains.get(domain, element)?;
            if let Some(earlier) = handles.get(handle, element)?.filter(|&earlier| earlier != domain) {
                return Err(
                    element.error(format!("the handle `{handle}` already has the domain `{earlier}`"))
                );
            }
            handles.insert(handle, Some(domain));
        }

        let mut endpoints = Vec::new();
        for assignable in assignables {
            let [handle] = assignable.attributes(["handle"])?;
            for rule in assignable.endpoints()? {
                let unassigned = || assignable.error(format!("the handle `{handle}` is assigned no domain"));
                endpoints.push((rule, handles.get(handle, assignable)?.ok_or_else(unassigned)?.to_owned()));
            }
        }
        Ok(Self { endpoints })
    }

    /// Adds the sources and sinks to `rules`.
    pub fn add_rules(self, lattice: &Lattice, rules: &mut Rules) -> Result<(), Error> {
        for (Rule { pattern, says: Role { is_source, port }, origin, gate }, domain) in self.endpoints {
            let level = lattice.require(&domain).map_err(|message| Error::at(&origin, message))?;
            if let Some(port) = port {
                let says = |ports, level| {
                    if is_source {
                        OnMethod::Source(ports, level, None)
                    } else {
                        OnMethod::Sink(ports, level, None)
                    }
                };
                rules.methods.push(Rule { pattern, says: says(vec![port], level), origin, gate });
            } else {
                let says = if is_source { OnField::Source } else { OnField::Sink };
                rules.fields.push(Rule { pattern, says: says(level), origin, gate });
            }
        }
        Ok(())
    }
}

/// The domains or the handles that a file declares.
struct Names<'a, T> {
    kind: &'static str,
    values: HashMap<&'a str, T>,
}

impl<'a, T> Names<'a, T> {
    fn new(kind: &'static str) -> Self {
        Self { kind, values: HashMap::new() }
    }

    fn insert(&mut self, name: &'a str, value: T) {
        self.values.insert(name, value);
    }

    fn get(&self, name: &str, user: Element) -> Result<&T, Error> {
        self.values.get(name).ok_or_else(|| {
            let mut names: Vec<&str> = self.values.keys().copied().collect();
            names.sort_unstable();
            user.error(unknown(self.kind, name, names))
        })
    }
}

#[derive(Clone, Copy)]
struct Element<'a> {
    node: roxmltree::Node<'a, 'a>,
    source: &'a Source<'a>,
    /// Where the XML starts in `source`.
    start: usize,
}

impl<'a> Element<'a> {
    fn name(self) -> &'a str {
        self.node.tag_name().name()
    }

    fn origin(self) -> Origin {
        self.source.origin(self.start + self.node.range().start)
    }

    fn error(self, message: impl Into<String>) -> Error {
        Error::at(&self.origin(), message)
    }

    /// The child elements. One that is not `allowed` is refused, since skipping it could drop a sink.
    fn children(self, allowed: &[&str]) -> Result<Vec<Element<'a>>, Error> {
        let elements = self.node.children().filter(roxmltree::Node::is_element);
        let children: Vec<_> = elements.map(|node| Element { node, ..self }).collect();
        match children.iter().find(|child| !allowed.contains(&child.name())) {
            None => Ok(children),
            Some(child) => {
                let only = if allowed.is_empty() {
                    "nothing".into()
                } else {
                    format!("`<{}>`", allowed.join(">`, `<"))
                };
                let (child_name, name) = (child.name(), self.name());
                Err(child.error(format!("`<{child_name}>` is not supported; `<{name}>` may hold {only}")))
            }
        }
    }

    /// The values of `names`, which must be all the attributes that it has.
    fn attributes<const N: usize>(self, names: [&str; N]) -> Result<[&'a str; N], Error> {
        if let Some(other) = self.node.attributes().find(|attribute| !names.contains(&attribute.name())) {
            return Err(self.error(unknown("attribute", other.name(), names)));
        }
        let values = names.map(|name| self.node.attribute(name).unwrap_or_default().trim());
        match values.iter().position(|value| value.is_empty() || value.contains(char::is_control)) {
            Some(index) => {
                Err(self.error(format!("`<{}>` needs the attribute `{}`", self.name(), names[index])))
            }
            None => Ok(values),
        }
    }

    /// The attributes of an element that has no children.
    fn leaf<const N: usize>(self, names: [&str; N]) -> Result<[&'a str; N], Error> {
        self.children(&[])?;
        self.attributes(names)
    }

    /// The sources and sinks of an assignable, through categories of any depth, in the file's order.
    fn endpoints(self) -> Result<Vec<Rule<Role>>, Error> {
        let mut rules = Vec::new();
        let mut pending = vec![self];
        while let Some(element) = pending.pop() {
            if matches!(element.name(), "source" | "sink") {
                for target in element.children(&["parameter", "returnvalue", "exception", "field"])? {
                    rules.push(target.endpoint(element.name() == "source")?);
                }
            } else {
                pending.extend(element.children(&["category", "source", "sink"])?.into_iter().rev());
            }
        }
        Ok(rules)
    }

    fn endpoint(self, is_source: bool) -> Result<Rule<Role>, Error> {
        let ([class, name], port) = match self.name() {
            "field" => (self.leaf(["class", "name"])?, None),
            "returnvalue" => (self.leaf(["class", "method"])?, Some(Port::Result)),
            "exception" => (self.leaf(["class", "method"])?, Some(Port::Exception)),
            _ => {
                let [class, method, number] = self.leaf(["class", "method", "parameter"])?;
                let number: u8 = number
                    .parse()
                    .map_err(|_| self.error(format!("`{number}` is not the number of a parameter")))?;
                ([class, method], Some(number.checked_sub(1).map_or(Port::Receiver, Port::Argument)))
            }
        };
        if class.contains('[') {
            return Err(self.error(format!("a member of the array type `{class}` is not supported")));
        }
        if port.is_some() && name.ends_with(')') {
            let message = format!("the Java source name `{name}` is not supported; write it like `f(II)I`");
            return Err(self.error(message));
        }
        let class = class.strip_prefix('L').and_then(|class| class.strip_suffix(';')).unwrap_or(class);
        let member = if port.is_some() { Member::Method } else { Member::Field };
        let pattern = Pattern::parse(&format!("L{};->{name}", class.replace('.', "/")), member);
        let pattern = pattern.map_err(|message| self.error(message))?;
        Ok(Rule::new(&pattern, Role { is_source, port }, &self.origin()))
    }
}
