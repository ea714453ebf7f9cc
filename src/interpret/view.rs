//! What is seen of a value at one moment: a copy of the visible part of the heap that it leads to.

use hashbrown::HashMap;
use serde_json::{Map, Value as Json};

use super::heap::{Contents, Heap, STRING, Text};
use super::library::primitive_of;
use super::literal::{CLASS, CONTENTS, ID, REFERENCE, field_key};
use super::observer::Observer;
use super::{Location, Stop, Value};
use crate::program::types::instance_fields;
use crate::program::{FieldId, Program, TypeId};

/// How deep JSON nests before it shows `…`. Comparisons see everything.
const MOST_NESTED: usize = 32;

/// How much of an object is visible, besides its class, its identity and an array's length.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sight {
    /// All that is reachable, as at a sink.
    Everything,
    /// The fields whose declared level is visible, and contents to this depth: 0 for `L[H]`.
    Depth(usize),
}

impl Sight {
    /// What a plain level covers.
    pub const CONTENTS: Sight = Sight::Depth(usize::MAX);

    fn of_contents(self) -> Option<Sight> {
        match self {
            Sight::Everything | Sight::CONTENTS => Some(self),
            Sight::Depth(depth) => depth.checked_sub(1).map(Sight::Depth),
        }
    }
}

/// A value in a view.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Item {
    /// With the letter of its type.
    Number(Value, u8),
    Null,
    /// An index into [`View::objects`].
    Object(usize),
}

/// What is visible of an object, its identity aside.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Appearance {
    pub class: TypeId,
    pub fields: Vec<(FieldId, Item)>,
    pub contents: Seen,
}

/// What is visible of [`Contents`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Seen {
    Nothing,
    Length(usize),
    Items(Vec<Item>),
    Text(Text),
    Type(TypeId),
}

#[derive(Clone, Debug)]
pub struct View {
    pub root: Item,
    /// In the order of a breadth-first search. Strings and boxes are values, and have no location.
    pub objects: Vec<(Option<Location>, Appearance)>,
}

/// Takes a [`View`].
pub struct Viewer<'a, 'p> {
    heap: &'a mut Heap<'p>,
    observer: Option<Observer<'p>>,
    /// Objects from here on are the caller's own making, so their undeclared fields are public inputs.
    inputs: Location,
    found: Vec<(Location, Sight)>,
    indices: HashMap<(Location, Sight), usize>,
}

fn is_value(class: &str) -> bool {
    class == STRING || primitive_of(class).is_some()
}

impl<'a, 'p> Viewer<'a, 'p> {
    pub fn new(heap: &'a mut Heap<'p>, observer: Option<Observer<'p>>) -> Self {
        Self { heap, observer, inputs: Location(u32::MAX), found: Vec::new(), indices: HashMap::new() }
    }

    pub fn with_inputs_from(self, inputs: Location) -> Self {
        Self { inputs, ..self }
    }

    /// The copy takes room in the heap, which so bounds what a run can output.
    pub fn view(mut self, value: Value, ty: TypeId, sight: Sight) -> Result<View, Stop> {
        let root = self.item(value, self.heap.program.symbols.descriptor(ty), sight);
        let mut objects = Vec::new();
        self.heap.reserve(1)?;
        while let Some(&(location, sight)) = self.found.get(objects.len()) {
            let identity = (!is_value(self.heap.class_name(location))).then_some(location);
            objects.push((identity, self.appearance(location, sight)?));
        }
        Ok(View { root, objects })
    }

    fn item(&mut self, value: Value, descriptor: &str, sight: Sight) -> Item {
        match (value, descriptor.as_bytes()) {
            (Value::Object(location), _) => {
                let mut index = self.found.len();
                if !is_value(self.heap.class_name(location)) {
                    index = *self.indices.entry((location, sight)).or_insert(index);
                }
                self.found.extend((index == self.found.len()).then_some((location, sight)));
                Item::Object(index)
            }
            (Value::NULL, [b'V' | b'L' | b'[', ..]) => Item::Null,
            (_, letters) => Item::Number(value, letters[0]),
        }
    }

    fn field_sight(&self, location: Location, field: FieldId, sight: Sight) -> Option<Sight> {
        if sight == Sight::Everything {
            return Some(sight);
        }
        match self.observer?.declared(field) {
            Some(declared) => self.observer?.sight(&declared.level),
            None => (location >= self.inputs).then_some(Sight::CONTENTS),
        }
    }

    fn appearance(&mut self, location: Location, sight: Sight) -> Result<Appearance, Stop> {
        let (program, name) = (self.heap.program, self.heap.class_name(location));
        let class = self.heap.object(location).class;
        let mut fields = Vec::new();
        for field in program.class_of(class).into_iter().flat_map(|class| instance_fields(program, class)) {
            self.heap.reserve(1)?;
            if let Some(sight) = self.field_sight(location, field, sight) {
                let descriptor = program.symbols.descriptor(self.heap.field_type(field));
                fields.push((field, self.item(self.heap.field(location, field), descriptor, sight)));
            }
        }
        let contents = match (&self.heap.object(location).contents, sight.of_contents()) {
            (Contents::Values(values), None) if name.starts_with('[') => Seen::Length(values.len()),
            (Contents::None, _) | (_, None) => Seen::Nothing,
            (Contents::Text(text), _) => Seen::Text(text.clone()),
            (&Contents::Type(ty), _) => Seen::Type(ty),
            (Contents::Values(values), Some(sight)) => {
                let (values, element) = (values.clone(), name.strip_prefix('[').or(primitive_of(name)));
                Seen::Items(
                    values.into_iter().map(|value| self.item(value, element.unwrap_or("L"), sight)).collect(),
                )
            }
        };
        self.heap.reserve(match &contents {
            Seen::Items(items) => items.len(),
            Seen::Text(text) => text.len(),
            _ => 1,
        })?;
        Ok(Appearance { class, fields, contents })
    }
}

fn number(value: Value, letter: u8) -> Json {
    let floating = |spelled: String| {
        spelled
            .parse()
            .ok()
            .and_then(serde_json::Number::from_f64)
            .map_or(spelled.replace("inf", "Infinity").into(), Json::Number)
    };
    match (value, letter) {
        (Value::Single(truth), b'Z') => (truth != 0).into(),
        (Value::Single(bits), b'F') => floating(f32::from_bits(bits as u32).to_string()),
        (Value::Wide(bits), b'D') => floating(f64::from_bits(bits as u64).to_string()),
        (Value::Single(unit), b'C') => {
            char::from_u32(unit as u32).map_or(unit.into(), |character| character.to_string().into())
        }
        (Value::Single(value), _) => value.into(),
        (Value::Wide(value), _) => value.into(),
        (Value::Object(location), _) => location.0.into(),
    }
}

/// A value in a few characters, for a trace.
pub fn brief(heap: &Heap, value: Value, descriptor: &str) -> String {
    const MOST_SHOWN: usize = 60;
    let Value::Object(location) = value else { return number(value, descriptor.as_bytes()[0]).to_string() };
    match heap.text(location) {
        Ok(text) if heap.class_name(location) == STRING && text.len() <= MOST_SHOWN => {
            Json::from(String::from_utf16_lossy(&text)).to_string()
        }
        _ => format!("{}@{}", heap.class_name(location), location.0),
    }
}

impl View {
    /// In the form that arguments take. With `identities`, every object shows its location.
    pub fn to_json(&self, program: &Program, identities: bool) -> Json {
        let mut uses = vec![usize::from(identities); self.objects.len()];
        let parts = self.objects.iter().flat_map(|(_, seen)| {
            let items = if let Seen::Items(items) = &seen.contents { &items[..] } else { &[] };
            seen.fields.iter().map(|(_, item)| item).chain(items)
        });
        for item in parts.chain([&self.root]) {
            if let &Item::Object(index) = item {
                uses[index] += 1;
            }
        }
        Renderer { program, view: self, uses }.item(self.root, 0)
    }
}

struct Renderer<'a> {
    program: &'a Program,
    view: &'a View,
    /// By object: how often it occurs. Zero once it has been shown.
    uses: Vec<usize>,
}

impl Renderer<'_> {
    fn item(&mut self, item: Item, depth: usize) -> Json {
        let index = match item {
            Item::Number(value, letter) => return number(value, letter),
            Item::Null => return Json::Null,
            Item::Object(_) if depth == MOST_NESTED => return "…".into(),
            Item::Object(index) => index,
        };
        let (location, seen) = &self.view.objects[index];
        let class = self.program.symbols.descriptor(seen.class);
        let mut object = Map::new();
        match (std::mem::take(&mut self.uses[index]), location) {
            (0, Some(location)) => return Map::from_iter([(REFERENCE.into(), location.0.into())]).into(),
            (2.., Some(location)) => _ = object.insert(ID.into(), location.0.into()),
            _ => {}
        }
        let contents: Option<Json> = match &seen.contents {
            Seen::Nothing => None,
            Seen::Length(length) => {
                object.insert("@length".into(), (*length).into());
                None
            }
            Seen::Text(text) => Some(String::from_utf16_lossy(text).into()),
            Seen::Type(ty) => Some(self.program.symbols.descriptor(*ty).into()),
            Seen::Items(items) if location.is_none() => items.first().map(|&item| self.item(item, depth + 1)),
            Seen::Items(items) => Some(items.iter().map(|&item| self.item(item, depth + 1)).collect()),
        };
        let is_plain = object.is_empty() && (location.is_none() || class.starts_with('['));
        match contents {
            Some(contents) if is_plain => return contents,
            contents => object.extend(contents.map(|contents| (CONTENTS.into(), contents))),
        }
        object.insert(CLASS.into(), class.into());
        for &(field, item) in &seen.fields {
            object.insert(field_key(self.program, seen.class, field), self.item(item, depth + 1));
        }
        object.into()
    }
}
