//! Values, and the ways in which an instruction can fail to give one.

use crate::program::ClassId;

crate::ids::ids! {
    /// The paper's `l`: the place of an object in the heap. Later objects have later places.
    Location;
}

/// What a register, a field or an element holds.
///
/// As in DEX, a value does not say whether it is integral or floating, and null is zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    /// An `int` or anything narrower, the bits of a `float`, or null.
    Single(i32),
    /// A `long`, or the bits of a `double`.
    Wide(i64),
    Object(Location),
}

/// Why a run ended without a result. The program cannot catch it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Stop {
    #[error("the limit on steps was reached")]
    Steps,
    #[error("the limit on the depth of calls was reached")]
    Depth,
    #[error("the limit on the heap was reached")]
    Heap,
    /// The method, field or instruction that the interpreter lacks.
    #[error("{0} is not supported")]
    Unsupported(String),
    /// The code does what a verifier or a linker would refuse.
    #[error("the code is not valid: {0}")]
    Invalid(&'static str),
    /// An argument, or the value of a source, does not fit its type.
    #[error("{0}")]
    Input(String),
}

/// Why an instruction did not complete.
#[derive(Debug)]
pub enum Abrupt {
    Throw(Location),
    /// The class must be initialized, and the instruction then be tried again. So it must have changed nothing.
    Initialize(ClassId),
    Stop(Stop),
}

impl From<Stop> for Abrupt {
    fn from(stop: Stop) -> Self {
        Abrupt::Stop(stop)
    }
}

impl Value {
    /// Also the result of a method that has none.
    pub const NULL: Value = Value::Single(0);

    /// What a field or an element of the type starts as.
    pub fn zero(descriptor: &str) -> Value {
        if matches!(descriptor, "J" | "D") { Value::Wide(0) } else { Value::NULL }
    }

    pub fn int(self) -> Result<i32, Stop> {
        let Value::Single(value) = self else { return Err(Stop::Invalid("a 32-bit number is expected")) };
        Ok(value)
    }

    pub fn long(self) -> Result<i64, Stop> {
        let Value::Wide(value) = self else { return Err(Stop::Invalid("a 64-bit number is expected")) };
        Ok(value)
    }

    pub fn float(self) -> Result<f32, Stop> {
        Ok(f32::from_bits(self.int()? as u32))
    }

    pub fn double(self) -> Result<f64, Stop> {
        Ok(f64::from_bits(self.long()? as u64))
    }

    /// None for null.
    pub fn reference(self) -> Result<Option<Location>, Stop> {
        match self {
            Value::Object(location) => Ok(Some(location)),
            Value::NULL => Ok(None),
            _ => Err(Stop::Invalid("a reference is expected")),
        }
    }

    /// What is left of it in a field or an element of the type.
    pub fn stored_as(self, descriptor: &str) -> Result<Value, Stop> {
        Ok(match descriptor {
            "Z" => Value::Single(self.int()? & 1),
            "B" => Value::Single((self.int()? as i8).into()),
            "S" => Value::Single((self.int()? as i16).into()),
            "C" => Value::Single((self.int()? as u16).into()),
            "I" | "F" => Value::Single(self.int()?),
            "J" | "D" => Value::Wide(self.long()?),
            _ => self.reference()?.map_or(Value::NULL, Value::Object),
        })
    }
}

impl From<i32> for Value {
    fn from(value: i32) -> Self {
        Value::Single(value)
    }
}

impl From<bool> for Value {
    fn from(value: bool) -> Self {
        Value::Single(value.into())
    }
}

impl From<i64> for Value {
    fn from(value: i64) -> Self {
        Value::Wide(value)
    }
}

/// Every NaN becomes Java's, since Rust leaves its bits to the host.
impl From<f32> for Value {
    fn from(value: f32) -> Self {
        Value::Single(if value.is_nan() { 0x7fc0 << 16 } else { value.to_bits() as i32 })
    }
}

impl From<f64> for Value {
    fn from(value: f64) -> Self {
        Value::Wide(if value.is_nan() { 0x7ff8 << 48 } else { value.to_bits() as i64 })
    }
}

impl From<Location> for Value {
    fn from(location: Location) -> Self {
        Value::Object(location)
    }
}
