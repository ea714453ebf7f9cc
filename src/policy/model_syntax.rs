//! Reads a `[[models]]` entry.

use super::categories::plain_name;
use super::document::{Node, items, parse_each};
use super::error::unknown;
use super::pattern::class_descriptor;
use super::{Callback, Error, Marking, Model, Move, Place, Reach, Reflection, Root};

const REFLECTIONS: [(&str, Reflection); 12] = [
    ("class-of", Reflection::ClassOf),
    ("class-by-name", Reflection::ClassByName),
    ("field", Reflection::Field),
    ("method", Reflection::Method),
    ("constructor", Reflection::Constructor),
    ("handle", Reflection::Handle),
    ("get", Reflection::Get),
    ("set", Reflection::Set),
    ("invoke", Reflection::Invoke),
    ("instantiate", Reflection::Instantiate),
    ("invoke-handle", Reflection::InvokeHandle),
    ("new-array", Reflection::NewArray),
];

/// The entry's `method` and its model.
pub(super) fn read_model<'n, 'a>(entry: &'n Node<'a>) -> Result<(Option<&'n Node<'a>>, Model), Error> {
    let [
        method,
        reads,
        writes,
        advances,
        moves,
        shares,
        calls,
        known,
        key,
        throws,
        reflection,
        gap,
        keyed,
        per_key,
        addressee,
        marks,
        unmarks,
        flags @ ..,
    ] = entry.keys([
        "method",
        "reads",
        "writes",
        "advances",
        "moves",
        "shares",
        "calls",
        "known",
        "key",
        "throws",
        "reflection",
        "gap",
        "keyed",
        "per_key",
        "addressee",
        "marks",
        "unmarks",
        "fallback",
        "framework",
        "unknown",
        "rejects_null",
        "never_null",
        "catches",
        "platform_only",
        "decides",
    ])?;
    let [fallback, framework, unknown, rejects_null, never_null, catches, platform_only, decides] =
        flags.map(|flag| flag.map_or(Ok(false), Node::flag));
    let everything =
        [Root::Receiver, Root::Arguments].map(|root| Place { root, depth: 0, reach: Reach::Contents });
    let model = Model {
        unknown: unknown?,
        reads: if reads.is_some() { parse_each(reads, input)? } else { everything.into() },
        writes: parse_each(writes, input)?,
        advances: parse_each(advances, input)?,
        moves: parse_each(moves, |text| {
            let (from, to) = text.split_once("->").ok_or("a move is written like `arg1 -> this[]`")?;
            Ok(Move { from: input(from)?, to: destination(to)? })
        })?,
        shares: parse_each(shares, |text| {
            let (a, b) = text.split_once('~').ok_or("sharing is written like `new ~ this`")?;
            Ok((input(a)?, input(b)?))
        })?,
        calls: items(calls).iter().map(callback).collect::<Result<_, _>>()?,
        known: parse_each(known, input)?,
        key: key.map(|key| key.parse(|word| argument(word, &["arg1"]))).transpose()?,
        keyed: keyed.map(|state| state.parse(hidden_state)).transpose()?,
        per_key: per_key.map(|state| state.parse(hidden_state)).transpose()?,
        addressee: addressee.map(|node| node.parse(|text| marking(text, false))).transpose()?,
        marks: [
            parse_each(marks, |text| marking(text, false))?,
            parse_each(unmarks, |text| marking(text, true))?,
        ]
        .concat(),
        fallback: fallback?,
        framework: framework?,
        throws: throws.map(|_| parse_each(throws, class_descriptor)).transpose()?,
        rejects_null: rejects_null?,
        never_null: never_null?,
        catches: catches?,
        platform_only: platform_only?,
        decides: decides?,
        reflection: reflection.map(|node| node.choice("reflection", &REFLECTIONS)).transpose()?,
        gap: gap.map(|gap| gap.text().map(str::to_owned)).transpose()?,
        #[cfg(test)]
        origin: entry.origin(),
    };
    Ok((method, model))
}

fn hidden_state(text: &str) -> Result<String, String> {
    plain_name(text.strip_prefix('@').ok_or("hidden state is written like `@views`")?)
}

fn marking(text: &str, removes: bool) -> Result<Marking, String> {
    let (place, name) = text.split_once(" as ").ok_or("a mark is written like `this as password`")?;
    Ok(Marking { place: input(place)?, name: plain_name(name.trim())?, removes })
}

fn callback(entry: &Node) -> Result<Callback, Error> {
    let [on, methods, with, to] = entry.keys(["on", "methods", "with", "to"])?;
    Ok(Callback {
        on: entry.needs("on", on)?.parse(input)?,
        methods: parse_each(methods, |name| {
            if name.is_empty() || name.contains(['(', '*', ';']) {
                return Err(format!("`{}` is not a plain name like `toString`", name.escape_debug()));
            }
            Ok(name.to_owned())
        })?,
        with: parse_each(with, input)?,
        to: to.map(|to| to.parse(destination)).transpose()?,
    })
}

/// The index, from 0, of `arg1`, `arg2` and so on. `choices` are all that could stand there.
pub(super) fn argument(word: &str, choices: &[&str]) -> Result<u8, String> {
    match word.strip_prefix("arg").and_then(|number| number.parse::<u8>().ok()) {
        Some(0) => Err("parameters count from `arg1`; the receiver is `this`".into()),
        Some(number) => Ok(number - 1),
        None => Err(unknown("part of a call", word, choices.iter().copied())),
    }
}

/// `root`, then any number of `[]`, then `*` or `**`.
fn place(text: &str) -> Result<Place, String> {
    let text = text.trim();
    let (steps, reach) = match (text.strip_suffix("**"), text.strip_suffix('*')) {
        (Some(steps), _) => (steps, Reach::Fields),
        (None, Some(steps)) => (steps, Reach::Contents),
        (None, None) => (text, Reach::Here),
    };
    let word = steps.trim_end_matches("[]");
    let depth = u8::try_from((steps.len() - word.len()) / 2).map_err(|_| "this place has too many `[]`")?;
    let is_state =
        |name: &&str| !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || "-_".contains(c));
    let root = match word {
        "this" => Root::Receiver,
        "args" => Root::Arguments,
        "result" => Root::Result,
        "new" => Root::New,
        _ if word.starts_with("@L") && word.ends_with(';') => Root::Supplied(class_descriptor(&word[1..])?),
        _ => match word.strip_prefix('@').filter(is_state) {
            Some(name) => Root::State(name.to_owned()),
            None => Root::Argument(argument(word, &["this", "arg1", "args", "result", "new", "@state"])?),
        },
    };
    Ok(Place { root, depth, reach })
}

/// A place that holds objects when the call looks at it.
fn input(text: &str) -> Result<Place, String> {
    let place = place(text)?;
    if place.root == Root::Result {
        return Err("objects can only be moved to `result`; the object that the call makes is `new`".into());
    }
    Ok(place)
}

/// A place that objects can be put into.
fn destination(text: &str) -> Result<Place, String> {
    let place = place(text)?;
    if place.reach != Reach::Here || (place.root == Root::Result) != (place.depth == 0) {
        let found = text.trim().escape_debug();
        return Err(format!(
            "objects go to `result` or into contents such as `this[]` or `new[]`, not to `{found}`"
        ));
    }
    Ok(place)
}
