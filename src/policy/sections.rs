//! Reads the sections of a TOML or JSON policy.

use std::sync::Arc;

use super::allowances::{self, Allowance};
use super::categories::plain_name;
use super::document::{Node, items, parse_each};
use super::error::unknown;
use super::lattice::Order;
use super::model_syntax::{argument, read_model};
use super::pattern::{Member, Pattern, choices, class_descriptor};
use super::rules::{Gate, OnField, OnMethod, Rule, Rules, Scope};
use super::{
    ANDROID, Condition, Constants, Error, Extended, Lattice, Level, Origin, Port, Signature, Test, Uncaught,
};

/// The newest version of the format.
const VERSION: i64 = 1;

/// The top-level keys of one file.
pub(super) struct Sections<'a> {
    uncaught: Option<&'a Node<'a>>,
    lattice: Option<&'a Node<'a>>,
    extends: Option<&'a Node<'a>>,
    pub categories: &'a [Node<'a>],
    pub allow: &'a [Node<'a>],
    immutable: &'a [Node<'a>],
    stateless: &'a [Node<'a>],
    outputs: &'a [Node<'a>],
    transient: &'a [Node<'a>],
    reflected: &'a [Node<'a>],
    frameworks: &'a [Node<'a>],
    methods: &'a [Node<'a>],
    fields: &'a [Node<'a>],
    sources: &'a [Node<'a>],
    sinks: &'a [Node<'a>],
    declassify: &'a [Node<'a>],
    trusted: &'a [Node<'a>],
    models: &'a [Node<'a>],
}

impl<'a> Sections<'a> {
    pub fn new(root: &'a Node<'a>) -> Result<Self, Error> {
        // A later version may have other keys, so the version is looked at before them.
        if let Some((_, version)) =
            root.pairs().into_iter().flatten().find(|(key, _)| key.text() == Ok("version"))
        {
            let number = version.integer()?;
            if number != VERSION {
                let message =
                    format!("this policy has version {number}, but this dexcert reads version {VERSION}");
                return Err(version.error(message));
            }
        }
        let [_, uncaught, lattice, extends, categories, allow, stateless, outputs, transient, lists @ ..] =
            root.keys([
                "version",
                "uncaught",
                "lattice",
                "extends",
                "categories",
                "allow",
                "stateless",
                "outputs",
                "transient",
                "reflected",
                "immutable",
                "frameworks",
                "methods",
                "fields",
                "sources",
                "sinks",
                "declassify",
                "trusted",
                "models",
            ])?;
        let [reflected, immutable, frameworks, methods, fields, sources, sinks, declassify, trusted, models] =
            lists.map(items);
        Ok(Self {
            uncaught,
            lattice,
            extends,
            categories: items(categories),
            allow: items(allow),
            stateless: items(stateless),
            outputs: items(outputs),
            transient: items(transient),
            reflected,
            immutable,
            frameworks,
            methods,
            fields,
            sources,
            sinks,
            declassify,
            trusted,
            models,
        })
    }

    /// The file's `uncaught`, if it gives one.
    pub fn uncaught(&self) -> Result<Option<(Uncaught, Origin)>, Error> {
        let choices = [("observed", Uncaught::Observed), ("terminates", Uncaught::Terminates)];
        self.uncaught.map(|node| Ok((node.choice("value", &choices)?, node.origin()))).transpose()
    }

    /// Whether it asks for the built-in policy.
    pub fn extends_android(&self) -> Result<bool, Error> {
        self.extends.map_or(Ok(false), |node| node.choice("built-in policy", &[(ANDROID, true)]))
    }

    /// The `kind` of each of its sinks that has one.
    pub fn sink_kinds(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        let pairs = self.sinks.iter().flat_map(|entry| entry.pairs().into_iter().flatten());
        pairs.filter(|(key, _)| key.text() == Ok("kind")).filter_map(|(_, kind)| kind.text().ok())
    }

    /// Adds the file's levels and pairs to `order`.
    pub fn read_order(&self, order: &mut Order) -> Result<(), Error> {
        let Some(lattice) = self.lattice else { return Ok(()) };
        let [levels, pairs] = lattice.keys(["levels", "order"])?;
        let listed = parse_each(levels, level_name)?;
        for (name, node) in listed.iter().zip(items(levels)) {
            order.level(name, &node.origin())?;
        }
        for pair in items(pairs) {
            let [lower, higher] = pair.items() else {
                return Err(pair.error(r#"`order` lists pairs of a lower and a higher level: [["L", "H"]]"#));
            };
            let mut level = |node: &Node| {
                let name = node.parse(level_name)?;
                if levels.is_some() && !listed.contains(&name) {
                    return Err(node.error(unknown("level", &name, listed.iter().map(String::as_str))));
                }
                order.level(&name, &node.origin())
            };
            let (lower, higher) = (level(lower)?, level(higher)?);
            order.below(lower, higher, &pair.origin());
        }
        Ok(())
    }

    /// Adds the file's entries to `rules`.
    pub fn read_rules(
        &self,
        lattice: &Lattice,
        allowances: &[Allowance],
        rules: &mut Rules,
    ) -> Result<(), Error> {
        for class in self.stateless {
            let pattern =
                |text: &str| if text.contains('*') { Ok(text.to_owned()) } else { class_descriptor(text) };
            rules.library.stateless.push(class.parse(pattern)?);
        }
        for class in self.outputs {
            rules.library.outputs.push(class.parse(class_descriptor)?);
        }
        for class in self.transient {
            rules.library.transient.push(class.parse(class_descriptor)?);
        }
        for member in self.reflected {
            rules.library.reflected.extend(member.parse(|text| Pattern::parse_all(text, Member::Method))?);
        }
        let mut reader = Reader { lattice, allowances, rules };
        for class in self.immutable {
            reader.rules.library.immutable.push((class.parse(class_descriptor)?, class.origin()));
        }
        for package in self.frameworks {
            reader.rules.library.frameworks.push(package.parse(package_prefix)?);
        }
        self.methods.iter().try_for_each(|entry| reader.signature(entry))?;
        self.fields.iter().try_for_each(|entry| reader.field(entry))?;
        self.sources.iter().try_for_each(|entry| reader.endpoint(entry, true))?;
        self.sinks.iter().try_for_each(|entry| reader.endpoint(entry, false))?;
        for entry in self.declassify {
            let [method, level] = entry.keys(["method", "level"])?;
            let says = OnMethod::Declassify(reader.level(level)?.unwrap_or(lattice.bottom()));
            reader.rules.methods.extend(rules_for(entry, Member::Method, method, says)?);
        }
        for entry in self.trusted {
            let [method, sinks] = entry.keys(["method", "sinks"])?;
            let says = OnMethod::Trusted { sinks: sinks.map_or(Ok(false), Node::flag)? };
            reader.rules.methods.extend(rules_for(entry, Member::Method, method, says)?);
        }
        for entry in self.models {
            let (method, model) = read_model(entry)?;
            rules.library.add(rules_for(entry, Member::Method, method, ())?, model);
        }
        Ok(())
    }
}

struct Reader<'a> {
    lattice: &'a Lattice,
    allowances: &'a [Allowance],
    rules: &'a mut Rules,
}

impl Reader<'_> {
    fn level(&self, node: Option<&Node>) -> Result<Option<Level>, Error> {
        node.map(|node| node.parse(|name| self.lattice.require(name))).transpose()
    }

    /// `L`, `L[H]`, `L[M[H]]`.
    fn extended(&self, node: &Node) -> Result<Extended, Error> {
        node.parse(|text| {
            let open = text.trim_end_matches([']', ' ']);
            if open.contains(']') || open.matches('[').count() != text.matches(']').count() {
                return Err(format!("`{}` is not a level like `L` or `L[H]`", text.escape_debug()));
            }
            let levels = open.split('[').map(|name| self.lattice.require(name.trim()));
            let mut contents = levels.collect::<Result<Vec<_>, _>>()?;
            Ok(Extended { level: contents.remove(0), contents })
        })
    }

    fn signature(&mut self, entry: &Node) -> Result<(), Error> {
        let [method, receiver, args, heap, returns, throws] =
            entry.keys(["method", "receiver", "args", "heap", "returns", "throws"])?;
        let mut signature = Signature {
            receiver: receiver.map(|node| self.extended(node)).transpose()?,
            args: args.map(|args| args.items().iter().map(|arg| self.extended(arg)).collect()).transpose()?,
            heap: self.level(heap)?,
            returns: returns.map(|node| self.extended(node)).transpose()?,
            throws: Vec::new(),
            throws_default: None,
            origin: entry.needs("method", method)?.origin(),
        };
        let mut rest = throws;
        if let Some(table) = throws.and_then(Node::pairs) {
            rest = None;
            for (class, level) in table {
                if class.text()? == "*" {
                    rest = Some(level);
                } else {
                    let level = level.parse(|name| self.lattice.require(name))?;
                    signature.throws.push((class.parse(class_descriptor)?, level));
                }
            }
        }
        signature.throws_default =
            self.level(rest)?.or(signature.returns.as_ref().map(|returns| returns.level));
        self.rules.methods.extend(rules_for(entry, Member::Method, method, OnMethod::Signature(signature))?);
        Ok(())
    }

    fn field(&mut self, entry: &Node) -> Result<(), Error> {
        let [field, level] = entry.keys(["field", "level"])?;
        let says = OnField::Declared(self.extended(entry.needs("level", level)?)?);
        self.rules.fields.extend(rules_for(entry, Member::Field, field, says)?);
        Ok(())
    }

    fn endpoint(&mut self, entry: &Node, is_source: bool) -> Result<(), Error> {
        let [method, field, types, needs, on, level, when, class] = entry.keys([
            "method",
            "field",
            "type",
            "needs",
            "on",
            "level",
            "when",
            if is_source { "category" } else { "kind" },
        ])?;
        let (category, kind) = if is_source { (class, None) } else { (None, class) };
        let kind: Option<Arc<str>> = kind.map(|kind| kind.parse(plain_name)).transpose()?.map(Arc::from);
        let allowed =
            kind.as_deref().and_then(|kind| allowances::level_of(self.allowances, kind, self.lattice));
        let strictest = if is_source { self.lattice.default_source() } else { self.lattice.bottom() };
        let levels = [self.level(level)?, self.level(category)?, allowed].into_iter().flatten();
        let level = levels.reduce(|a, b| self.lattice.join(a, b)).unwrap_or(strictest);
        let (fields, methods) = (self.rules.fields.len(), self.rules.methods.len());
        let needs = needs.map(|_| parse_each(needs, choices)).transpose()?.map(|needs| needs.concat().into());
        let (written, (scope, when)) = (when, when.map_or(Ok((Scope::Any, None)), condition)?);
        let gate = Gate { needs, scope };
        if let Some(types) = types.filter(|_| !is_source) {
            return Err(types.error("`type` is for sources, not sinks"));
        }
        for node in items(types) {
            for class in node.parse(choices)? {
                let pattern = node.parse(|_| {
                    Pattern::parse(&format!("{}->*", class_descriptor(&class)?), Member::Method)
                })?;
                self.rules.types.push(Rule {
                    pattern,
                    says: level,
                    origin: node.origin(),
                    gate: gate.clone(),
                });
            }
        }
        match (method, field, on.or(written)) {
            (None, None, None) if types.is_some() => {}
            (None, None, _) => return Err(entry.error("this entry needs `method` or `field`")),
            (None, Some(_), Some(on)) => {
                return Err(on.error("`on` is for methods, not fields, and so is `when`"));
            }
            _ => {}
        }
        if field.is_some() {
            let says = if is_source { OnField::Source(level) } else { OnField::Sink(level) };
            self.rules.fields.extend(rules_for(entry, Member::Field, field, says)?);
        }
        if method.is_some() {
            let ports = match on {
                Some(_) => parse_each(Some(entry.needs("on", on)?), |word| port(word, is_source))?,
                None => vec![if is_source { Port::Result } else { Port::Arguments }],
            };
            let when = when.map(Arc::new);
            let says = if is_source {
                OnMethod::Source(ports, level, when)
            } else {
                OnMethod::Sink(ports, level, when)
            };
            self.rules.methods.extend(rules_for(entry, Member::Method, method, says)?);
        }
        let on_fields = self.rules.fields[fields..].iter_mut().map(|rule| (&mut rule.origin, &mut rule.gate));
        let on_methods =
            self.rules.methods[methods..].iter_mut().map(|rule| (&mut rule.origin, &mut rule.gate));
        for (origin, own) in on_fields.chain(on_methods) {
            (origin.kind, *own) = (kind.clone(), gate.clone());
        }
        Ok(())
    }
}

/// One rule for each pattern that `entry` lists under `method` or `field`.
fn rules_for<T: Clone>(
    entry: &Node,
    member: Member,
    list: Option<&Node>,
    says: T,
) -> Result<Vec<Rule<T>>, Error> {
    let key = if member == Member::Method { "method" } else { "field" };
    let mut rules = Vec::new();
    for node in entry.needs(key, list)?.items() {
        let origin = node.origin();
        let patterns = node.parse(|text| Pattern::parse_all(text, member))?;
        rules.extend(patterns.into_iter().map(|pattern| Rule {
            pattern,
            says: says.clone(),
            origin: origin.clone(),
            gate: Gate::default(),
        }));
    }
    Ok(rules)
}

fn condition(table: &Node) -> Result<(Scope, Option<Condition>), Error> {
    if table.pairs().is_none() {
        let words = [("overridden", Scope::Any), ("called", Scope::Called), ("exported", Scope::Exported)];
        let scope = table.choice("condition", &words)?;
        let overridden = Condition { operand: Port::Receiver, class: None, test: Test::Overridden };
        return Ok((scope, (scope != Scope::Called).then_some(overridden)));
    }
    let [operand, class, marked, unmarked, from] =
        table.keys(["operand", "class", "marked", "unmarked", "from"])?;
    let test = match (marked, unmarked, from) {
        (Some(mark), None, None) => Test::Marked(mark.parse(plain_name)?),
        (None, Some(mark), None) => Test::Unmarked(mark.parse(plain_name)?),
        (None, None, Some(_)) => {
            // A string may have braces of its own.
            let spellings = |text: &str| {
                let mut all = choices(text).unwrap_or_default();
                all.extend((!all.iter().any(|choice| choice == text)).then(|| text.to_owned()));
                Ok(all)
            };
            Test::From(Constants(parse_each(from, spellings)?.concat()))
        }
        _ => return Err(table.error("`when` needs one of `marked`, `unmarked` and `from`")),
    };
    let operand = table.needs("operand", operand)?.parse(|word| match word {
        "this" => Ok(Port::Receiver),
        "args" => Ok(Port::Arguments),
        _ => argument(word, &["this", "arg1", "args"]).map(Port::Argument),
    })?;
    let class = class.map(|class| class.parse(class_descriptor)).transpose()?;
    Ok((Scope::Any, Some(Condition { operand, class, test })))
}

fn level_name(name: &str) -> Result<String, String> {
    if name.is_empty() || name.contains(|c: char| c == '[' || c == ']' || c.is_control()) {
        return Err(format!("`{}` cannot be the name of a level", name.escape_debug()));
    }
    Ok(name.to_owned())
}

fn port(word: &str, is_source: bool) -> Result<Port, String> {
    Ok(match word {
        "result" => Port::Result,
        "this" => Port::Receiver,
        "args" => Port::Arguments,
        "exception" => Port::Exception,
        "callbacks" if is_source => Port::Callbacks,
        _ => Port::Argument(argument(word, &["result", "this", "arg1", "args", "exception"])?),
    })
}

/// `Landroid/*` without its star.
fn package_prefix(text: &str) -> Result<String, String> {
    let prefix =
        text.strip_suffix('*').filter(|prefix| prefix.starts_with('L') && !prefix.contains(['*', '.']));
    prefix.map(str::to_owned).ok_or_else(|| format!("`{text}` is not a package, such as `Landroid/*`"))
}
