//! Reads a `[[models]]` entry.

use super::categories::plain_name;
use super::document::{Node, items, parse_each};
use super::error::unknown;
use super::pattern::class_descriptor;
use super::{Aspect, Callback, Case, Error, Maker, Marking, Model, Move, Place, Reach, Reflection, Root};

const REFLECTIONS: [(&str, Reflection); 14] = [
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
    ("subclass", Reflection::Subclass),
    ("annotation", Reflection::Annotation),
];

const MAKERS: [(&str, Maker); 3] =
    [("program", Maker::Program), ("library", Maker::Library), ("unknown", Maker::Unknown)];

/// The classes whose `equals` looks into its argument.
const INQUISITIVE: [&str; 7] = [
    "Ljava/util/Collection;",
    "Ljava/util/Map;",
    "Ljava/util/Map$Entry;",
    "Ljava/util/Date;",
    "Ljava/util/Calendar;",
    "Ljava/io/File;",
    "Ljava/nio/Buffer;",
];

/// The entry's `method` and its model.
pub(super) fn read_model<'n, 'a>(entry: &'n Node<'a>) -> Result<(Option<&'n Node<'a>>, Model), Error> {
    let ([method, guard @ ..], model) = read_effects(entry, true)?;
    refuse(&guard, "only a case has this key")?;
    Ok((method, model))
}

fn read_step(entry: &Node) -> Result<Model, Error> {
    let (keys, step) = read_effects(entry, false)?;
    refuse(&keys, "a step does not have this key")?;
    Ok(step)
}

fn read_case(entry: &Node) -> Result<Case, Error> {
    let ([method, when, classes, makers], adds) = read_effects(entry, false)?;
    refuse(&[method], "a case does not have this key")?;
    let listed = items(makers).iter().map(|maker| maker.choice("maker", &MAKERS));
    Ok(Case {
        when: parse_each(Some(entry.needs("when", when)?), input)?,
        classes: parse_each(Some(entry.needs("is", classes)?), class_descriptor)?,
        makers: if makers.is_some() { listed.collect::<Result<_, _>>()? } else { any_maker() },
        adds,
    })
}

fn any_maker() -> Vec<Maker> {
    MAKERS.map(|(_, maker)| maker).into()
}

fn refuse(keys: &[Option<&Node>], why: &str) -> Result<(), Error> {
    keys.iter().flatten().next().map_or(Ok(()), |node| Err(node.error(why)))
}

/// The keys `method`, `when`, `is` and `from`, and what the rest say. Only a whole model reads and throws by default.
fn read_effects<'n, 'a>(
    entry: &'n Node<'a>,
    is_whole: bool,
) -> Result<([Option<&'n Node<'a>>; 4], Model), Error> {
    let [
        method,
        when,
        classes,
        makers,
        operands,
        steps,
        cases,
        finds,
        copies,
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
        within,
        chains,
        marks,
        unmarks,
        flags @ ..,
    ] = entry.keys([
        "method",
        "when",
        "is",
        "from",
        "operands",
        "steps",
        "cases",
        "finds",
        "copies",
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
        "within",
        "chains",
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
        "ignores_results",
    ])?;
    if !is_whole {
        refuse(&[steps, cases, copies, reflection, chains], "only a whole model has this key")?;
    }
    let [
        fallback,
        framework,
        unknown,
        rejects_null,
        never_null,
        catches,
        platform_only,
        decides,
        ignores_results,
    ] = flags.map(|flag| flag.map_or(Ok(false), Node::flag));
    let everything = [Root::Receiver, Root::Arguments].map(|root| Place {
        root,
        reach: Reach::Contents,
        ..Place::RECEIVER
    });
    let mut model = Model {
        operands: operands.map(|_| parse_each(operands, operand)).transpose()?,
        steps: items(steps).iter().map(read_step).collect::<Result<_, _>>()?,
        cases: items(cases).iter().map(read_case).collect::<Result<_, _>>()?,
        ignores_results: ignores_results?,
        unknown: unknown?,
        reads: if reads.is_some() || !is_whole { parse_each(reads, input)? } else { everything.into() },
        writes: parse_each(writes, input)?,
        advances: parse_each(advances, input)?,
        moves: parse_each(moves, |text| {
            let (from, to) = text.split_once("->").ok_or("a move is written like `arg1 -> this[]`")?;
            Ok(Move { from: input(from)?, to: destination(to)? })
        })?,
        shares: parse_each(shares, |text| pair(text, "~", "sharing is written like `new ~ this`"))?,
        calls: items(calls).iter().map(callback).collect::<Result<_, _>>()?,
        known: parse_each(known, input)?,
        key: key.map(|key| key.parse(|word| argument(word, &["arg1"]))).transpose()?,
        keyed: keyed.map(|state| state.parse(hidden_state)).transpose()?,
        per_key: per_key.map(|state| state.parse(hidden_state)).transpose()?,
        is_within: within.map_or(Ok(false), |within| within.choice("owner", &[("this", true)]))?,
        chained: None,
        addressee: addressee.map(|node| node.parse(|text| marking(text, false))).transpose()?,
        marks: [
            parse_each(marks, |text| marking(text, false))?,
            parse_each(unmarks, |text| marking(text, true))?,
        ]
        .concat(),
        fallback: fallback?,
        framework: framework?,
        throws: (throws.is_some() || !is_whole).then(|| parse_each(throws, class_descriptor)).transpose()?,
        rejects_null: rejects_null?,
        never_null: never_null?,
        catches: catches?,
        platform_only: platform_only?,
        decides: decides?,
        reflection: reflection.map(|node| node.choice("reflection", &REFLECTIONS)).transpose()?,
        gap: gap.map(|gap| gap.text().map(str::to_owned)).transpose()?,
        #[cfg(test)]
        origin: Some(entry.origin()),
    };
    if let Some(finds) = finds {
        add_search(
            &mut model,
            finds.parse(|text| pair(text, " in ", "a search is written like `arg1 in this[]`"))?,
        );
    }
    if let Some(copies) = copies {
        add_copy(&mut model, copies.parse(|text| pair(text, "->", "a copy is written like `arg1 -> this`"))?);
    }
    if chains.map_or(Ok(false), Node::flag)? {
        add_chain(&mut model);
    }
    Ok(([method, when, classes, makers], model))
}

/// The method returns its receiver, and what it is given does not decide that.
fn add_chain(model: &mut Model) {
    let step = Model { steps: Vec::new(), cases: Vec::new(), ..model.clone() };
    let returned = Move { from: Place::RECEIVER, to: Place { root: Root::Result, ..Place::RECEIVER } };
    let (reads, writes, advances, shares, calls, marks) = Default::default();
    let (steps, moves) = ([vec![step], model.steps.clone()].concat(), vec![returned.clone()]);
    let (operands, throws) = (Some(vec![Root::Receiver]), Some(Vec::new()));
    let whole = Model {
        operands,
        throws,
        steps,
        moves,
        reads,
        writes,
        advances,
        shares,
        calls,
        marks,
        ..model.clone()
    };
    model.chained = Some(Box::new(whole));
    model.moves.push(returned);
}

fn pair(text: &str, separator: &str, usage: &str) -> Result<(Place, Place), String> {
    let (a, b) = text.split_once(separator).ok_or(usage)?;
    Ok((input(a)?, input(b)?))
}

/// Hashes what is `sought`, and compares it with what is `held`. Two containers, or two dates, look into each other.
fn add_search(model: &mut Model, (sought, held): (Place, Place)) {
    let both = [sought, held].map(|place| Place { reach: Reach::Contents, ..place });
    let compare = |on: &Place| Callback {
        on: on.clone(),
        methods: ["equals", "hashCode", "compareTo"].map(str::to_owned).into(),
        with: both.to_vec(),
        to: None,
    };
    model.reads.extend(both.clone());
    model.calls.push(compare(&both[0]));
    model.cases.push(Case {
        when: vec![both[0].clone()],
        classes: INQUISITIVE.map(str::to_owned).into(),
        makers: any_maker(),
        adds: Model {
            calls: vec![compare(&both[1])],
            known: both.to_vec(),
            throws: Some(Vec::new()),
            ..Model::default()
        },
    });
}

/// Copies a map's entries, so that those of constant keys stay apart.
fn add_copy(model: &mut Model, (from, to): (Place, Place)) {
    let inside = |place: &Place, part| Place { part, depth: 1, ..place.clone() };
    let shape = Some(Aspect::Shape);
    model.moves.push(Move { from: inside(&from, shape), to: inside(&to, shape) });
    model.moves.push(Move { from: from.clone(), to: inside(&to, Some(Aspect::Originals)) });
    let moves = vec![Move { from: inside(&from, None), to: inside(&to, Some(Aspect::Copied)) }];
    model.steps.push(Model { moves, decides: model.decides, throws: Some(Vec::new()), ..Model::default() });
}

fn operand(word: &str) -> Result<Root, String> {
    Ok(if word == "this" { Root::Receiver } else { Root::Argument(argument(word, &["this", "arg1"])?) })
}

fn hidden_state(text: &str) -> Result<String, String> {
    plain_name(text.strip_prefix('@').ok_or("hidden state is written like `@views`")?)
}

fn marking(text: &str, removes: bool) -> Result<Marking, String> {
    let (place, name) = text.split_once(" as ").ok_or("a mark is written like `this as password`")?;
    let (name, given) =
        name.split_once(" if ").map_or((name, None), |(name, given)| (name, Some(given.trim())));
    let given = given.map(|word| argument(word, &["arg1"]).map(Root::Argument)).transpose()?;
    Ok(Marking { place: input(place)?, name: plain_name(name.trim())?, removes, given })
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

/// `root`, then perhaps a part, then any number of `[]`, then `*` or `**`.
fn place(text: &str) -> Result<Place, String> {
    let text = text.trim();
    let (steps, reach) = match (text.strip_suffix("**"), text.strip_suffix('*')) {
        (Some(steps), _) => (steps, Reach::Fields),
        (None, Some(steps)) => (steps, Reach::Contents),
        (None, None) => (text, Reach::Here),
    };
    let word = steps.trim_end_matches("[]");
    let depth = u8::try_from((steps.len() - word.len()) / 2).map_err(|_| "this place has too many `[]`")?;
    let parts = [(".shape", Aspect::Shape), (".data", Aspect::Data)];
    let named = parts.iter().find_map(|&(name, part)| Some((word.strip_suffix(name)?, Some(part))));
    let (word, part) = named.unwrap_or((word, None));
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
    Ok(Place { root, part, depth, reach })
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
