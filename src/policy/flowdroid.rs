//! Reads the format of FlowDroid's `SourcesAndSinks.txt`: `<a.B: int f(long)> permissions -> _SOURCE_`.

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

/// Whether the first line that is not a comment starts like `<a.B: `, as no XML does.
pub(super) fn detect(source: &Source) -> bool {
    let first = entries(source).next().and_then(|(_, line)| line.strip_prefix('<')?.split_once(": "));
    first.is_some_and(|(class, _)| !class.contains([' ', '>', '!', '?']))
}

/// Adds the file's sources and sinks.
pub(super) fn add_rules(source: &Source, lattice: &Lattice, rules: &mut Rules) -> Result<(), Error> {
    let (secret, public) = (lattice.default_source(), lattice.bottom());
    for (line, text) in entries(source) {
        let origin = Origin::new(source.name, line);
        let (member, pattern, [is_source, is_sink]) = entry(text).map_err(|why| Error::at(&origin, why))?;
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
    Ok(())
}

fn entries<'a>(source: &Source<'a>) -> impl Iterator<Item = (u32, &'a str)> {
    (1..)
        .zip(source.text.lines().map(str::trim))
        .filter(|(_, line)| !line.is_empty() && !line.starts_with('%'))
}

fn entry(line: &str) -> Result<(Member, Pattern, [bool; 2]), String> {
    let malformed = || "an entry is written like `<a.B: int f(long)> -> _SOURCE_`".to_owned();
    let (left, role) = line.rsplit_once("->").ok_or_else(malformed)?;
    // A category may follow the role.
    let role = role.split('|').next().unwrap_or(role).trim();
    let (_, roles) = ROLES
        .into_iter()
        .find(|&(name, _)| name == role)
        .ok_or_else(|| super::error::unknown("role", role, ROLES.map(|(name, _)| name)))?;
    let (signature, _) =
        left.strip_prefix('<').and_then(|rest| rest.rsplit_once('>')).ok_or_else(malformed)?;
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
    Ok((member, Pattern::parse(&text, member)?, roles))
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
