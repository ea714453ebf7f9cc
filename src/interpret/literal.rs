//! Values that come from outside the program, written as JSON. `docs/running.md` gives their forms.

use std::rc::Rc;

use hashbrown::HashMap;
use serde_json::{Map, Value as Json};

use super::heap::{Contents, Heap, STRING, THROWABLE};
use super::library::{boxed, primitive_of};
use super::{Location, Stop, Value};
use crate::program::types::instance_fields;
use crate::program::{Access, ClassId, FieldId, Program, TypeId};

pub const CLASS: &str = "@class";
pub const CONTENTS: &str = "@contents";
pub const ID: &str = "@id";
pub const REFERENCE: &str = "@ref";
pub const RESULT: &str = "@result";

/// Bounds the recursion. It is also the most that serde_json reads.
const MOST_NESTED: usize = 128;

/// The field of `class` that a key means: the nearest of that name, or the one that it spells in full.
fn field_named(program: &Program, class: TypeId, key: &str) -> Option<FieldId> {
    instance_fields(program, program.class_of(class)?).find(|field| {
        let reference = program.fields[field.index()].reference;
        program.symbols.string(program.symbols.field(reference).name) == key
            || key.contains("->") && program.symbols.field_text(reference) == key
    })
}

/// The shortest key that means the field.
pub fn field_key(program: &Program, class: TypeId, field: FieldId) -> String {
    let reference = program.fields[field.index()].reference;
    let name = program.symbols.string(program.symbols.field(reference).name);
    if field_named(program, class, name) == Some(field) {
        name.to_owned()
    } else {
        program.symbols.field_text(reference)
    }
}

/// Makes values, and remembers those that later ones may name.
#[derive(Default)]
pub struct Maker {
    named: HashMap<u64, Location>,
    /// What each call so far returned. Null if it threw.
    pub results: Vec<Value>,
    /// The program's classes of which objects were made, and which so must be initialized.
    pub classes: Vec<ClassId>,
    depth: usize,
}

fn misfit(json: &Json, descriptor: &str) -> Stop {
    Stop::Input(format!("`{json}` is not a value of type {descriptor}"))
}

fn primitive(json: &Json, descriptor: &str) -> Option<Value> {
    let floating = || json.as_str().map_or(Some(json.to_string()), |text| Some(text.to_owned()));
    let integer = || match json.as_str().and_then(|text| text.strip_prefix("0x")) {
        Some(digits) => i64::from_str_radix(digits, 16).ok(),
        None => json.as_i64(),
    };
    let value: Value = match (descriptor, json) {
        ("Z", &Json::Bool(truth)) => truth.into(),
        ("C", Json::String(text)) if text.encode_utf16().count() == 1 => {
            i32::from(text.encode_utf16().next()?).into()
        }
        ("F", _) => floating()?.parse::<f32>().ok()?.into(),
        ("D", _) => floating()?.parse::<f64>().ok()?.into(),
        ("J", _) => integer()?.into(),
        _ => i32::try_from(integer()?).ok()?.into(),
    };
    value.stored_as(descriptor).ok().filter(|&stored| stored == value)
}

impl Maker {
    pub fn make(&mut self, heap: &mut Heap, json: &Json, ty: TypeId) -> Result<Value, Stop> {
        let descriptor = heap.program.symbols.descriptor(ty);
        if !heap.program.symbols.is_reference(ty) {
            return primitive(json, descriptor).ok_or_else(|| misfit(json, descriptor));
        }
        if self.depth == MOST_NESTED {
            return Err(Stop::Input(format!("a value is nested more than {MOST_NESTED} deep")));
        }
        self.depth += 1;
        let made = self.reference(heap, json, ty);
        self.depth -= 1;
        match made? {
            Some(Value::Object(object)) if heap.is_instance(object, ty)? => Ok(object.into()),
            Some(Value::NULL) => Ok(Value::NULL),
            _ => Err(misfit(json, descriptor)),
        }
    }

    fn reference(&mut self, heap: &mut Heap, json: &Json, ty: TypeId) -> Result<Option<Value>, Stop> {
        let descriptor = heap.program.symbols.descriptor(ty);
        // Where the type leaves the class open, the JSON suggests one.
        let class = match json {
            Json::Null => return Ok(Some(Value::NULL)),
            Json::Object(parts) => return self.object(heap, parts, ty),
            _ if primitive_of(descriptor).is_some() || descriptor.starts_with('[') => descriptor,
            Json::String(_) if has_text(descriptor) => descriptor,
            Json::String(_) => STRING,
            Json::Bool(_) => "Ljava/lang/Boolean;",
            Json::Number(number) if number.is_f64() => "Ljava/lang/Double;",
            Json::Number(_) => "Ljava/lang/Integer;",
            Json::Array(_) if descriptor == "Ljava/lang/Object;" => "[Ljava/lang/Object;",
            Json::Array(_) => LIST,
        };
        let Some(ty) = heap.program.symbols.find_type(class) else { return Ok(None) };
        if let Some(inner) = primitive_of(class) {
            return primitive(json, inner).map(|value| boxed(heap, class, value)).transpose();
        }
        let object = heap.allocate(ty, Contents::None)?;
        self.fill(heap, object, json)?;
        Ok(Some(object.into()))
    }

    fn object(
        &mut self,
        heap: &mut Heap,
        parts: &Map<String, Json>,
        ty: TypeId,
    ) -> Result<Option<Value>, Stop> {
        let program = heap.program;
        let fault = |message: String| Stop::Input(message);
        if let Some(id) = parts.get(REFERENCE) {
            let named = id.as_u64().and_then(|id| self.named.get(&id));
            return Ok(Some(
                (*named.ok_or_else(|| fault(format!("no earlier object has the {ID} {id}")))?).into(),
            ));
        }
        if let Some(call) = parts.get(RESULT) {
            let result =
                call.as_u64().and_then(|call| self.results.get(usize::try_from(call).ok()?.checked_sub(1)?));
            return Ok(Some(*result.ok_or_else(|| fault(format!("there is no earlier call {call}")))?));
        }
        let class = match parts.get(CLASS) {
            None => ty,
            Some(name) => (name.as_str().and_then(|name| program.symbols.find_type(name)))
                .filter(|&class| program.symbols.is_reference(class))
                .ok_or_else(|| fault(format!("the program names no class {name}")))?,
        };
        let name = program.symbols.descriptor(class);
        if let Some(own) = program.class_of(class) {
            if program.classes[own.index()].access.has(Access::ABSTRACT) {
                return Err(fault(format!("{name} is abstract; give a class with {CLASS}")));
            }
            self.classes.push(own);
        }
        let object =
            if name.starts_with('[') { heap.array(class, 0)? } else { heap.allocate(class, Contents::None)? };
        self.named.extend(parts.get(ID).and_then(Json::as_u64).map(|id| (id, object)));
        for (key, json) in parts.iter().filter(|(key, _)| *key != ID && *key != CLASS) {
            if key == CONTENTS {
                self.fill(heap, object, json)?;
            } else {
                let field = field_named(program, class, key)
                    .ok_or_else(|| fault(format!("{name} has no field `{key}`")))?;
                let value = self.make(heap, json, heap.field_type(field))?;
                heap.set_field(Some(object), field, value)?;
            }
        }
        Ok(Some(object.into()))
    }

    fn fill(&mut self, heap: &mut Heap, object: Location, json: &Json) -> Result<(), Stop> {
        let name = heap.class_name(object);
        let element = heap.program.element_type(heap.object(object).class);
        let contents = match (json, primitive_of(name)) {
            (_, Some(inner)) => {
                Contents::Values(vec![primitive(json, inner).ok_or_else(|| misfit(json, name))?])
            }
            (Json::String(text), _) if has_text(name) => {
                Contents::Text(Rc::new(text.encode_utf16().collect()))
            }
            (Json::Array(items), _) if element.is_some() || name == LIST => {
                let element = element.map_or(heap.library_type("Ljava/lang/Object;"), Ok)?;
                Contents::Values(
                    items.iter().map(|item| self.make(heap, item, element)).collect::<Result<_, _>>()?,
                )
            }
            (Json::Array(parts), _) if parts.len() == 2 && heap.is_a(object, THROWABLE) => {
                let message = self.make(heap, &parts[0], heap.library_type(STRING)?)?;
                Contents::Values(vec![message, self.make(heap, &parts[1], heap.library_type(THROWABLE)?)?])
            }
            _ => return Err(misfit(json, name)),
        };
        heap.fill(object, contents)
    }
}

pub const LIST: &str = "Ljava/util/ArrayList;";

/// Whether the contents of the class are characters.
pub fn has_text(class: &str) -> bool {
    matches!(class, STRING | "Ljava/lang/StringBuilder;" | "Ljava/lang/StringBuffer;")
}
