//! The paper's `h`: objects, arrays and static fields. Nothing is ever freed.

use std::collections::BTreeMap;
use std::rc::Rc;

use hashbrown::HashMap;

use super::{Abrupt, Location, Stop, Value};
use crate::program::{Answer, Constant, FieldId, Program, StrId, TypeId, strings};

pub const STRING: &str = "Ljava/lang/String;";
pub const THROWABLE: &str = "Ljava/lang/Throwable;";

/// UTF-16 code units.
pub type Text = Rc<Vec<u16>>;

/// An object or an array.
#[derive(Clone, Debug)]
pub struct Object {
    pub class: TypeId,
    /// Those of the program's fields that have been written.
    fields: BTreeMap<FieldId, Value>,
    pub contents: Contents,
}

/// What an array holds, or the library's part of an object.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Contents {
    None,
    /// Elements, a box's number, an exception's message and cause, or an enum constant's name and ordinal.
    Values(Vec<Value>),
    Text(Text),
    /// What a `Class` stands for.
    Type(TypeId),
}

#[derive(Clone, Debug)]
pub struct Heap<'p> {
    pub program: &'p Program,
    objects: Vec<Object>,
    /// The static fields that have been written.
    statics: HashMap<FieldId, Value>,
    /// The objects of which there is one for each value: interned strings, small boxes, classes.
    shared: HashMap<(TypeId, Contents), Location>,
    literals: HashMap<StrId, Location>,
    /// How many more cells it may have. An object, a field, an element and a character take one each.
    room: usize,
}

impl<'p> Heap<'p> {
    pub fn new(program: &'p Program, room: usize) -> Self {
        let (objects, statics, shared, literals) = Default::default();
        Self { program, objects, statics, shared, literals, room: room.min(u32::MAX as usize) }
    }

    pub fn object(&self, location: Location) -> &Object {
        &self.objects[location.index()]
    }

    /// The paper's `dom(h)`.
    pub fn locations(&self) -> impl ExactSizeIterator<Item = Location> + use<> {
        (0..self.objects.len()).map(Location::new)
    }

    pub fn class_name(&self, location: Location) -> &'p str {
        self.program.symbols.descriptor(self.object(location).class)
    }

    /// Takes room for `cells`. It comes before the memory for them is asked for.
    pub fn reserve(&mut self, cells: usize) -> Result<(), Stop> {
        self.room = self.room.checked_sub(cells).ok_or(Stop::Heap)?;
        Ok(())
    }

    pub fn allocate(&mut self, class: TypeId, contents: Contents) -> Result<Location, Stop> {
        self.reserve(1)?;
        self.objects.push(Object { class, fields: BTreeMap::new(), contents: Contents::None });
        let location = Location::new(self.objects.len() - 1);
        self.fill(location, contents)?;
        Ok(location)
    }

    /// Replaces the contents of an object.
    pub fn fill(&mut self, location: Location, contents: Contents) -> Result<(), Stop> {
        self.reserve(match &contents {
            Contents::Values(values) => values.len(),
            Contents::Text(text) => text.len(),
            Contents::None | Contents::Type(_) => 0,
        })?;
        self.objects[location.index()].contents = contents;
        Ok(())
    }

    /// An array of zeros or nulls.
    pub fn array(&mut self, class: TypeId, length: usize) -> Result<Location, Stop> {
        if length > self.room {
            return Err(Stop::Heap);
        }
        let zero = Value::zero(&self.program.symbols.descriptor(class)[1..]);
        self.allocate(class, Contents::Values(vec![zero; length]))
    }

    /// A shallow copy.
    pub fn copy(&mut self, original: Location) -> Result<Location, Stop> {
        let Object { class, fields, contents } = self.object(original).clone();
        self.reserve(fields.len())?;
        let copy = self.allocate(class, contents)?;
        self.objects[copy.index()].fields = fields;
        Ok(copy)
    }

    /// The one object of the class with these contents.
    pub fn shared(&mut self, class: TypeId, contents: Contents) -> Result<Location, Stop> {
        let key = (class, contents);
        if let Some(&known) = self.shared.get(&key) {
            return Ok(known);
        }
        let location = self.allocate(class, key.1.clone())?;
        self.shared.insert(key, location);
        Ok(location)
    }

    /// The first string that was interned with the text of `string`.
    pub fn intern(&mut self, string: Location) -> Location {
        let Object { class, contents, .. } = self.object(string).clone();
        *self.shared.entry((class, contents)).or_insert(string)
    }

    /// A library class that the program names, or that every program has.
    pub fn library_type(&self, descriptor: &str) -> Result<TypeId, Stop> {
        self.program.symbols.find_type(descriptor).ok_or_else(|| Stop::Unsupported(descriptor.to_owned()))
    }

    pub fn string(&mut self, units: impl IntoIterator<Item = u16>) -> Result<Value, Stop> {
        let text = Contents::Text(Rc::new(units.into_iter().collect()));
        Ok(self.allocate(self.library_type(STRING)?, text)?.into())
    }

    /// The object of a string constant.
    pub fn literal(&mut self, string: StrId) -> Result<Value, Stop> {
        if let Some(&known) = self.literals.get(&string) {
            return Ok(known.into());
        }
        let text = Contents::Text(Rc::new(strings::to_utf16(self.program.symbols.string(string))));
        let location = self.shared(self.library_type(STRING)?, text)?;
        self.literals.insert(string, location);
        Ok(location.into())
    }

    /// The `Class` object of a type.
    pub fn class_object(&mut self, ty: TypeId) -> Result<Value, Stop> {
        Ok(self.shared(self.library_type("Ljava/lang/Class;")?, Contents::Type(ty))?.into())
    }

    /// A constant as a value of the type.
    pub fn constant(&mut self, constant: &Constant, descriptor: &str) -> Result<Value, Stop> {
        Ok(match *constant {
            Constant::Integer(value) if matches!(descriptor, "J" | "D") => Value::Wide(value),
            Constant::Integer(value) => Value::Single(value as i32),
            Constant::Float(bits) => Value::Single(bits as i32),
            Constant::Double(bits) => Value::Wide(bits as i64),
            Constant::String(string) => self.literal(string)?,
            Constant::Type(ty) => self.class_object(ty)?,
            Constant::Null => Value::NULL,
            _ => {
                return Err(Stop::Unsupported(format!(
                    "the constant {}",
                    self.program.constant_text(constant)
                )));
            }
        })
    }

    /// A new exception of a class in `java.lang`, to be thrown.
    pub fn raise(&mut self, name: &str, message: Option<&str>) -> Abrupt {
        let mut make = || {
            let message = message.map_or(Ok(Value::NULL), |text| self.string(text.encode_utf16()))?;
            let class = self.library_type(&format!("Ljava/lang/{name};"))?;
            self.allocate(class, Contents::Values(vec![message, Value::NULL]))
        };
        make().map_or_else(Abrupt::Stop, Abrupt::Throw)
    }

    /// The object that a reference leads to. Null throws.
    pub fn dereference(&mut self, value: Value) -> Result<Location, Abrupt> {
        value.reference()?.ok_or_else(|| self.raise("NullPointerException", None))
    }

    pub fn is_instance(&self, location: Location, ty: TypeId) -> Result<bool, Stop> {
        match self.program.is_subtype(self.object(location).class, ty) {
            Answer::Maybe => {
                Err(Stop::Unsupported(format!("the place of {} among the types", self.class_name(location))))
            }
            answer => Ok(answer == Answer::Yes),
        }
    }

    /// Whether the object is known to be an instance of a library type.
    pub fn is_a(&self, location: Location, descriptor: &str) -> bool {
        self.program
            .symbols
            .find_type(descriptor)
            .is_some_and(|ty| self.is_instance(location, ty) == Ok(true))
    }

    pub fn field_type(&self, field: FieldId) -> TypeId {
        self.program.symbols.field(self.program.fields[field.index()].reference).ty
    }

    pub fn field(&self, location: Location, field: FieldId) -> Value {
        let written = self.object(location).fields.get(&field).copied();
        written.unwrap_or_else(|| Value::zero(self.program.symbols.descriptor(self.field_type(field))))
    }

    pub fn written_static(&self, field: FieldId) -> Option<Value> {
        self.statics.get(&field).copied()
    }

    /// A static field. Until it is written, it has its constant.
    pub fn static_field(&mut self, field: FieldId) -> Result<Value, Stop> {
        if let Some(value) = self.written_static(field) {
            return Ok(value);
        }
        let program = self.program;
        let descriptor = program.symbols.descriptor(self.field_type(field));
        let initial = program.fields[field.index()].initial.as_ref();
        initial.map_or(Ok(Value::zero(descriptor)), |constant| self.constant(constant, descriptor))
    }

    /// Writes a field of an object or, with none, a static field. Returns what it then holds.
    pub fn set_field(
        &mut self,
        object: Option<Location>,
        field: FieldId,
        value: Value,
    ) -> Result<Value, Stop> {
        let value = value.stored_as(self.program.symbols.descriptor(self.field_type(field)))?;
        let old = match object {
            Some(object) => self.objects[object.index()].fields.insert(field, value),
            None => self.statics.insert(field, value),
        };
        self.reserve(old.is_none().into())?;
        Ok(value)
    }

    pub fn values(&self, location: Location) -> Result<&[Value], Stop> {
        let Contents::Values(values) = &self.object(location).contents else { return Err(UNMADE) };
        Ok(values)
    }

    /// Whoever adds to them must [`Heap::reserve`] the room.
    pub fn values_mut(&mut self, location: Location) -> Result<&mut Vec<Value>, Stop> {
        let Contents::Values(values) = &mut self.objects[location.index()].contents else {
            return Err(UNMADE);
        };
        Ok(values)
    }

    pub fn text(&self, location: Location) -> Result<Text, Stop> {
        let Contents::Text(text) = &self.object(location).contents else { return Err(UNMADE) };
        Ok(Rc::clone(text))
    }

    /// Whoever adds to it must [`Heap::reserve`] the room.
    pub fn text_mut(&mut self, location: Location) -> Result<&mut Vec<u16>, Stop> {
        let Contents::Text(text) = &mut self.objects[location.index()].contents else { return Err(UNMADE) };
        Ok(Rc::make_mut(text))
    }
}

const UNMADE: Stop = Stop::Invalid("an object is of the wrong class, or its constructor has not run");
