//! Reads the format of FlowDroid's `SourcesAndSinks.txt`: `<a.B: int f(long)> permissions -> _SOURCE_`,
//! and that of its XML lists.

use roxmltree::{Document, Node};

use super::document::Source;
use super::pattern::{Member, Pattern};
use super::rules::{OnField, OnMethod, Rule, Rules};
use super::{Error, Lattice, Origin, Port};

/// Whether an entry is a source, and whether it is a sink.
const ROLES: [(&str, [bool; 2]); 4] = [
    ("_SOURCE_", [true, false]),
    ("_SINK_", [false, true]),
    ("_BOTH_", [true, true]),
    ("_NONE_", [false, false]),
];

const ROOT: &str = "sinkSources";

/// Whether it is an XML list, or the first line that is not a comment starts like `<a.B: `, as no XML does.
pub(super) fn detect(source: &Source) -> bool {
    let first = entries(source).next().and_then(|(_, line)| line.strip_prefix('<')?.split_once(": "));
    first.is_some_and(|(class, _)| !class.contains([' ', '>', '!', '?'])) || is_xml(source)
}

fn is_xml(source: &Source) -> bool {
    let mut tags = source.text.trim_start().split('<');
    let is_root = |tag: &&str| tag.starts_with(char::is_alphabetic);
    tags.next() == Some("") && tags.find(is_root).is_some_and(|tag| tag.starts_with(ROOT))
}

/// Adds the file's sources and sinks. Gives a warning for each line that is skipped, as FlowDroid skips it.
pub(super) fn add_rules(source: &Source, lattice: &Lattice, rules: &mut Rules) -> Result<Vec<String>, Error> {
    if is_xml(source) {
        return add_xml(source, lattice, rules).map(|()| Vec::new());
    }
    let (mut skipped, mut is_read) = (Vec::new(), false);
    let (secret, public) = (lattice.default_source(), lattice.bottom());
    for (line, text) in entries(source) {
        let origin = Origin::new(source.name, line);
        let (signature, [is_source, is_sink]) = entry(text).map_err(|why| Error::at(&origin, why))?;
        let (member, pattern) = match member(signature) {
            Ok(parsed) => parsed,
            Err(why) => {
                skipped.push((origin, why));
                continue;
            }
        };
        is_read = true;
        if member == Member::Field {
            let says =
                [is_source.then_some(OnField::Source(secret)), is_sink.then_some(OnField::Sink(public))];
            rules.fields.extend(says.into_iter().flatten().map(|says| Rule::new(&pattern, says, &origin)));
            continue;
        }
        // A method without a result is a source of what it is given, as a callback is.
        let gives_nothing = pattern.ty().0.ends_with(")V") && pattern.name().0 != "<init>";
        let port = if gives_nothing { Port::Arguments } else { Port::Result };
        let says = [
            is_source.then(|| OnMethod::Source(vec![port], secret, None)),
            is_sink.then(|| OnMethod::Sink(vec![Port::Arguments], public, None)),
        ];
        rules.methods.extend(says.into_iter().flatten().map(|says| Rule::new(&pattern, says, &origin)));
    }
    match skipped.first().filter(|_| !is_read) {
        Some((origin, why)) => Err(Error::at(origin, why.clone())),
        None => Ok(skipped
            .iter()
            .map(|(origin, why)| format!("{origin}: this line was skipped: {why}"))
            .collect()),
    }
}

/// An access path stands for all that its start leads to, and a condition on the flow is taken to hold.
fn add_xml(source: &Source, lattice: &Lattice, rules: &mut Rules) -> Result<(), Error> {
    let text = source.text.trim_start();
    let start = source.text.len() - text.len();
    let document = Document::parse(text).map_err(|error| {
        let origin = Origin::new(source.name, source.origin(start).line + error.pos().row.saturating_sub(1));
        Error::at(&origin, format!("invalid XML: {error}"))
    })?;
    let (secret, public) = (lattice.default_source(), lattice.bottom());
    let has = |part: Node, role: &str| {
        let mut paths = part.children().filter(|path| path.has_tag_name("accessPath"));
        paths.any(|path| path.attribute(role).is_some_and(|value| matches!(value.trim(), "true" | "1")))
    };
    for node in document.descendants().filter(|node| ["method", "field"].contains(&node.tag_name().name())) {
        let origin = source.origin(start + node.range().start);
        let failed = |why: String| Error::at(&origin, why);
        let signature =
            node.attribute("signature").ok_or_else(|| failed("this entry needs `signature`".into()))?.trim();
        let bare = signature.strip_prefix('<').and_then(|rest| rest.strip_suffix('>')).unwrap_or(signature);
        let (member, pattern) = member(bare).map_err(failed)?;
        if member == Member::Field {
            let says = [("isSource", OnField::Source(secret)), ("isSink", OnField::Sink(public))];
            let says = says.into_iter().filter(|(role, _)| has(node, role));
            rules.fields.extend(says.map(|(_, says)| Rule::new(&pattern, says, &origin)));
            continue;
        }
        for part in node.children() {
            let port = match part.tag_name().name() {
                "base" => Port::Receiver,
                "return" => Port::Result,
                "param" => match part.attribute("index").map(str::trim) {
                    Some("all" | "*") => Port::Arguments,
                    index => Port::Argument(
                        index
                            .and_then(|index| index.parse().ok())
                            .ok_or_else(|| failed("`<param>` needs an `index` from 0".into()))?,
                    ),
                },
                _ => continue,
            };
            let says = [
                has(part, "isSource").then(|| OnMethod::Source(vec![port], secret, None)),
                has(part, "isSink").then(|| OnMethod::Sink(vec![port], public, None)),
            ];
            rules.methods.extend(says.into_iter().flatten().map(|says| Rule::new(&pattern, says, &origin)));
        }
    }
    Ok(())
}

fn entries<'a>(source: &Source<'a>) -> impl Iterator<Item = (u32, &'a str)> {
    (1..)
        .zip(source.text.lines().map(str::trim))
        .filter(|(_, line)| !line.is_empty() && !line.starts_with('%'))
}

fn malformed() -> String {
    "an entry is written like `<a.B: int f(long)> -> _SOURCE_`".to_owned()
}

/// The signature without its brackets, and the roles.
fn entry(line: &str) -> Result<(&str, [bool; 2]), String> {
    let (left, role) = line.rsplit_once("->").ok_or_else(malformed)?;
    // A category may follow the role.
    let role = role.split('|').next().unwrap_or(role).trim();
    let (_, roles) = ROLES
        .into_iter()
        .find(|&(name, _)| name == role)
        .ok_or_else(|| super::error::unknown("role", role, ROLES.map(|(name, _)| name)))?;
    let (signature, _) =
        left.strip_prefix('<').and_then(|rest| rest.rsplit_once('>')).ok_or_else(malformed)?;
    Ok((signature, roles))
}

fn member(signature: &str) -> Result<(Member, Pattern), String> {
    let (class, rest) = signature.split_once(':').ok_or_else(malformed)?;
    let (head, parameters) = match rest.split_once('(') {
        Some((head, rest)) => (head, Some(rest.trim_end().strip_suffix(')').ok_or_else(malformed)?)),
        None => (rest, None),
    };
    // Without a result's type, any matches.
    let (ty, name) = head.trim().rsplit_once(' ').unwrap_or(("*", head.trim()));
    let (class, name, ty) = (descriptor(class), name.trim_matches('\''), descriptor(ty));
    let (member, text) = match parameters {
        Some(list) => {
            let parameters: String =
                list.split(',').filter(|ty| !ty.trim().is_empty()).map(descriptor).collect();
            (Member::Method, format!("{class}->{name}({parameters}){ty}"))
        }
        None => (Member::Field, format!("{class}->{name}:{ty}")),
    };
    Ok((member, Pattern::parse(&text, member)?))
}

/// `[La/B;` for `a.B[]`.
fn descriptor(java: &str) -> String {
    let java = java.trim();
    let element = java.trim_end_matches("[]");
    let plain = match element {
        "void" => "V",
        "boolean" => "Z",
        "byte" => "B",
        "char" => "C",
        "short" => "S",
        "int" => "I",
        "long" => "J",
        "float" => "F",
        "double" => "D",
        "*" => "*",
        class => &format!("L{};", class.replace('.', "/").replace('\'', "")),
    };
    "[".repeat((java.len() - element.len()) / 2) + plain
}
