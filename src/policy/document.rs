//! TOML and JSON as one tree in which every value knows its line.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::error::unknown;
use super::{Error, Origin};

/// No policy nests deeper, and the limit bounds the recursion here.
const MAX_DEPTH: usize = 8;

/// The text of a policy file.
pub(super) struct Source<'a> {
    pub name: &'a str,
    pub text: &'a str,
    newlines: Vec<usize>,
}

impl<'a> Source<'a> {
    pub fn new(name: &'a str, text: &'a str) -> Self {
        Self { name, text, newlines: text.match_indices('\n').map(|(offset, _)| offset).collect() }
    }

    /// The place of the byte at `offset`.
    pub fn origin(&self, offset: usize) -> Origin {
        let line = self.newlines.partition_point(|&newline| newline < offset) + 1;
        Origin::new(self.name, line as u32)
    }

    /// The root of the file, which is JSON if it starts like JSON and otherwise TOML.
    pub fn tree(&'a self) -> Result<Node<'a>, Error> {
        let start = self.text.trim_start();
        if start.starts_with('/') {
            let message = "a policy cannot start with `/`: JSON has no comments, and TOML's start with `#`";
            return Err(Error::at(&self.origin(self.offset_of(start)), message));
        }
        if start.starts_with('{') {
            return self.json(self.decode(self.text)?, 0);
        }
        let table = DeTable::parse(self.text).map_err(|error| {
            let origin = self.origin(error.span().map_or(0, |span| span.start));
            Error::at(&origin, format!("invalid TOML: {}", error.message()))
        })?;
        self.toml(Spanned::new(0..0, DeValue::Table(table.into_inner())), 0)
    }

    fn node(&'a self, offset: usize, depth: usize, value: Value<'a>) -> Result<Node<'a>, Error> {
        let node = Node { source: self, offset, value };
        if depth > MAX_DEPTH { Err(node.error("this is nested too deeply")) } else { Ok(node) }
    }

    fn toml(&'a self, value: Spanned<DeValue<'a>>, depth: usize) -> Result<Node<'a>, Error> {
        let mut node = self.node(value.span().start, depth, Value::Other)?;
        node.value = match value.into_inner() {
            DeValue::String(text) => Value::Text(text),
            DeValue::Boolean(flag) => Value::Flag(flag),
            DeValue::Integer(number) => {
                i64::from_str_radix(number.as_str(), number.radix()).map_or(Value::Other, Value::Integer)
            }
            DeValue::Float(_) | DeValue::Datetime(_) => Value::Other,
            DeValue::Array(items) => Value::List(
                items.into_iter().map(|item| self.toml(item, depth + 1)).collect::<Result<_, _>>()?,
            ),
            DeValue::Table(table) => {
                let mut pairs = Vec::with_capacity(table.len());
                for (key, value) in table {
                    let key = self.node(key.span().start, depth, Value::Text(key.into_inner()))?;
                    pairs.push((key, self.toml(value, depth + 1)?));
                }
                pairs.sort_by_key(|(key, _)| key.offset);
                Value::Table(pairs)
            }
        };
        Ok(node)
    }

    /// A raw value borrows from the text, which is how its offset is known.
    fn json(&'a self, raw: &'a RawValue, depth: usize) -> Result<Node<'a>, Error> {
        let text = raw.get();
        let mut node = self.node(self.offset_of(text), depth, Value::Other)?;
        node.value = match text.as_bytes().first() {
            Some(b'"') => Value::Text(Cow::Owned(self.decode(text)?)),
            Some(b't' | b'f') => Value::Flag(text == "true"),
            Some(b'[') => {
                let items: Vec<&RawValue> = self.decode(text)?;
                Value::List(
                    items.into_iter().map(|item| self.json(item, depth + 1)).collect::<Result<_, _>>()?,
                )
            }
            Some(b'{') => {
                let Members(members) = self.decode(text)?;
                let mut seen = hashbrown::HashSet::new();
                let mut pairs = Vec::with_capacity(members.len());
                for (key, value) in members {
                    let key = self.json(key, depth)?;
                    if !seen.insert(key.text()?.to_owned()) {
                        return Err(key.error(format!("duplicate key `{}`", key.text()?.escape_debug())));
                    }
                    pairs.push((key, self.json(value, depth + 1)?));
                }
                Value::Table(pairs)
            }
            _ => text.parse().map_or(Value::Other, Value::Integer),
        };
        Ok(node)
    }

    fn offset_of(&self, part: &str) -> usize {
        part.as_ptr().addr() - self.text.as_ptr().addr()
    }

    fn decode<T: Deserialize<'a>>(&self, part: &'a str) -> Result<T, Error> {
        serde_json::from_str(part).map_err(|error| {
            let mut origin = self.origin(self.offset_of(part));
            origin.line += error.line().saturating_sub(1) as u32;
            let message = error.to_string();
            let reason = message.rsplit_once(" at line ").map_or(message.as_str(), |(reason, _)| reason);
            Error::at(&origin, format!("invalid JSON: {reason}"))
        })
    }
}

/// A JSON object as written: in order, and with any duplicate keys.
struct Members<'a>(Vec<(&'a RawValue, &'a RawValue)>);

impl<'a> Deserialize<'a> for Members<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Members(Vec::new()))
    }
}

impl<'a> Visitor<'a> for Members<'a> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}

enum Value<'a> {
    Text(Cow<'a, str>),
    Integer(i64),
    Flag(bool),
    List(Vec<Node<'a>>),
    Table(Vec<(Node<'a>, Node<'a>)>),
    /// A kind of value that no key takes.
    Other,
}

/// A value or a key of a policy file.
pub(super) struct Node<'a> {
    source: &'a Source<'a>,
    offset: usize,
    value: Value<'a>,
}

impl<'a> Node<'a> {
    pub fn origin(&self) -> Origin {
        self.source.origin(self.offset)
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::at(&self.origin(), message)
    }

    fn expected(&self, wanted: &str) -> Error {
        let found = match self.value {
            Value::Text(_) => ", found a string",
            Value::Integer(_) => ", found a number",
            Value::Flag(_) => ", found a boolean",
            Value::List(_) => ", found a list",
            Value::Table(_) => ", found a table",
            Value::Other => "",
        };
        self.error(format!("expected {wanted}{found}"))
    }

    /// The string, without the spaces around it.
    pub fn text(&self) -> Result<&str, Error> {
        if let Value::Text(text) = &self.value { Ok(text.trim()) } else { Err(self.expected("a string")) }
    }

    /// The string as `parser` reads it.
    pub fn parse<T>(&self, parser: impl FnOnce(&str) -> Result<T, String>) -> Result<T, Error> {
        parser(self.text()?).map_err(|message| self.error(message))
    }

    /// The one of `choices` that the string names.
    pub fn choice<T: Copy>(&self, kind: &str, choices: &[(&str, T)]) -> Result<T, Error> {
        self.parse(|word| {
            let found = choices.iter().find(|(name, _)| *name == word);
            found.map(|choice| choice.1).ok_or_else(|| unknown(kind, word, choices.iter().map(|c| c.0)))
        })
    }

    pub fn integer(&self) -> Result<i64, Error> {
        if let Value::Integer(number) = self.value {
            Ok(number)
        } else {
            Err(self.expected("a whole number"))
        }
    }

    pub fn flag(&self) -> Result<bool, Error> {
        if let Value::Flag(flag) = self.value { Ok(flag) } else { Err(self.expected("`true` or `false`")) }
    }

    /// The items of a list. Any other value is a list of one.
    pub fn items(&self) -> &[Node<'a>] {
        if let Value::List(items) = &self.value { items } else { std::slice::from_ref(self) }
    }

    /// The keys and values, if this is a table.
    pub fn pairs(&self) -> Option<&[(Node<'a>, Node<'a>)]> {
        if let Value::Table(pairs) = &self.value { Some(pairs) } else { None }
    }

    /// The table's value for each of `keys`. Any other key is an error.
    pub fn keys<const N: usize>(&self, keys: [&str; N]) -> Result<[Option<&Node<'a>>; N], Error> {
        let mut values = [None; N];
        for (key, value) in self.pairs().ok_or_else(|| self.expected("a table"))? {
            let name = key.text()?;
            let index = keys.iter().position(|known| *known == name);
            let slot = &mut values[index.ok_or_else(|| key.error(unknown("key", name, keys)))?];
            if slot.replace(value).is_some() {
                return Err(key.error(format!("duplicate key `{name}`")));
            }
        }
        Ok(values)
    }

    /// The `value` of this table's `key`, which may be neither left out nor an empty list.
    pub fn needs<'n>(&self, key: &str, value: Option<&'n Node<'a>>) -> Result<&'n Node<'a>, Error> {
        match value {
            None => Err(self.error(format!("this entry needs `{key}`"))),
            Some(value) if value.items().is_empty() => Err(value.error(format!("`{key}` is empty"))),
            Some(value) => Ok(value),
        }
    }
}

/// The items of a list that may be left out.
pub(super) fn items<'n, 'a>(list: Option<&'n Node<'a>>) -> &'n [Node<'a>] {
    list.map_or(&[], Node::items)
}

/// Each string of `list` as `parser` reads it.
pub(super) fn parse_each<T>(
    list: Option<&Node>,
    parser: impl Fn(&str) -> Result<T, String>,
) -> Result<Vec<T>, Error> {
    items(list).iter().map(|item| item.parse(&parser)).collect()
}
