//! `Object`, `Class`, `Enum`, exceptions, `ArrayList`, and the utilities for objects and arrays.

use super::{Answer, Call, DONE, OBJECT, ask, call_virtual, give, strings};
use crate::interpret::heap::{Contents, STRING, THROWABLE};
use crate::interpret::machine::Machine;
use crate::interpret::{Abrupt, Location, Stop, Value};
use crate::program::TypeId;

/// The identity hash code of every object. One that followed allocation would be a channel that the guarantee leaves out.
const IDENTITY_HASH: i32 = 1;

/// As `Class.getName` spells it.
fn java_name(descriptor: &str) -> String {
    let class = descriptor.strip_prefix('L').and_then(|name| name.strip_suffix(';'));
    class.unwrap_or(descriptor).replace('/', ".")
}

pub(super) fn object(machine: &mut Machine, this: Location, call: Call) -> Answer {
    match call.shape() {
        ("<init>", []) => DONE,
        ("equals", [OBJECT]) => give(call.arguments[0] == this.into()),
        ("hashCode", []) => give(IDENTITY_HASH),
        ("toString", []) => {
            let hash = ask(machine, this, "hashCode", "I")?.int()?;
            let text = format!("{}@{hash:x}", java_name(machine.heap.class_name(this)));
            give(machine.heap.string(text.encode_utf16())?)
        }
        ("clone", []) if machine.heap.is_a(this, "Ljava/lang/Cloneable;") => give(machine.heap.copy(this)?),
        ("clone", []) => Err(machine.heap.raise("CloneNotSupportedException", None)),
        _ => Ok(None),
    }
}

pub(super) fn class(machine: &mut Machine, this: Location, call: Call) -> Answer {
    let Contents::Type(ty) = machine.heap.object(this).contents else { return Ok(None) };
    let symbols = &machine.program.symbols;
    match call.shape() {
        ("getName", []) if symbols.is_reference(ty) => {
            give(machine.heap.string(java_name(symbols.descriptor(ty)).encode_utf16())?)
        }
        ("desiredAssertionStatus", []) => give(false),
        _ => Ok(None),
    }
}

/// A constant of an enum.
pub(super) fn constant(machine: &mut Machine, this: Location, call: Call) -> Answer {
    match call.shape() {
        ("<init>", [STRING, "I"]) => {
            machine.heap.fill(this, Contents::Values(call.arguments.to_vec()))?;
            DONE
        }
        ("name" | "toString", []) => give(machine.heap.values(this)?[0]),
        ("ordinal", []) => give(machine.heap.values(this)?[1]),
        _ => Ok(None),
    }
}

/// Whether the class, if it is an exception, is one of those that add nothing to `Throwable`.
pub(super) fn is_plain_exception(class: &str) -> bool {
    class.strip_prefix("Ljava/lang/").is_some_and(|name| !name.contains('/'))
        || matches!(class, "Ljava/io/IOException;" | "Ljava/util/NoSuchElementException;")
}

pub(super) fn exception(machine: &mut Machine, this: Location, call: Call) -> Answer {
    let part = |index| machine.heap.values(this).map_or(Value::NULL, |parts| parts[index]);
    let parts = match call.shape() {
        ("<init>", []) => [Value::NULL; 2],
        ("<init>", [STRING]) => [call.arguments[0], Value::NULL],
        ("<init>", [STRING, THROWABLE]) => [call.arguments[0], call.arguments[1]],
        ("<init>", [THROWABLE]) if !machine.heap.is_a(this, "Ljava/lang/ExceptionInInitializerError;") => {
            let cause = call.arguments[0];
            [
                cause
                    .reference()?
                    .map_or(Ok(Value::NULL), |cause| ask(machine, cause, "toString", STRING))?,
                cause,
            ]
        }
        // Only `AssertionError` has this one.
        ("<init>", [OBJECT]) => {
            let detail = call.arguments[0];
            let is_cause = detail.reference()?.is_some_and(|detail| machine.heap.is_a(detail, THROWABLE));
            [strings::string_of(machine, detail, OBJECT)?, if is_cause { detail } else { Value::NULL }]
        }
        ("getMessage", []) => return give(part(0)),
        ("getCause", []) => return give(part(1)),
        ("getLocalizedMessage", []) => return give(ask(machine, this, "getMessage", STRING)?),
        ("toString", []) => {
            let mut text: Vec<u16> = java_name(machine.heap.class_name(this)).encode_utf16().collect();
            if let Some(message) = ask(machine, this, "getLocalizedMessage", STRING)?.reference()? {
                text.extend(": ".encode_utf16().chain(machine.heap.text(message)?.iter().copied()));
            }
            return give(machine.heap.string(text)?);
        }
        _ => return Ok(None),
    };
    machine.heap.fill(this, Contents::Values(parts.to_vec()))?;
    DONE
}

pub(super) fn list(machine: &mut Machine, this: Location, call: Call) -> Answer {
    if call.shape() == ("<init>", &[]) {
        machine.heap.fill(this, Contents::Values(Vec::new()))?;
        return DONE;
    }
    let size = machine.heap.values(this).map_or(0, <[Value]>::len);
    let mut index = || machine.index(call.int(0)?, size, "IndexOutOfBoundsException");
    match call.shape() {
        ("size", []) => give(size as i32),
        ("isEmpty", []) => give(size == 0),
        ("get", ["I"]) => {
            let index = index()?;
            give(machine.heap.values(this)?[index])
        }
        ("set", ["I", OBJECT]) => {
            let index = index()?;
            give(std::mem::replace(&mut machine.heap.values_mut(this)?[index], call.arguments[1]))
        }
        ("remove", ["I"]) => {
            let index = index()?;
            machine.spend(size - index)?;
            give(machine.heap.values_mut(this)?.remove(index))
        }
        ("add", [OBJECT]) => {
            machine.heap.reserve(1)?;
            machine.heap.values_mut(this)?.push(call.arguments[0]);
            give(true)
        }
        ("hashCode", []) => {
            let mut hash = 1i32;
            for element in machine.heap.values(this)?.to_vec() {
                hash = hash.wrapping_mul(31).wrapping_add(hash_of(machine, element)?.int()?);
            }
            give(hash)
        }
        ("equals", [OBJECT]) => {
            let other = call.arguments[0].reference()?;
            let Some(other) = other.filter(|&other| machine.heap.is_a(other, "Ljava/util/List;")) else {
                return give(false);
            };
            let (own, others) = (machine.heap.values(this)?.to_vec(), machine.heap.values(other)?.to_vec());
            machine.spend(own.len() + others.len())?;
            for (&a, &b) in own.iter().zip(&others) {
                if !are_equal(machine, a, b)? {
                    return give(false);
                }
            }
            give(own.len() == others.len())
        }
        ("clear", []) => {
            machine.heap.values_mut(this)?.clear();
            DONE
        }
        _ => Ok(None),
    }
}

/// `Objects.equals`.
fn are_equal(machine: &mut Machine, a: Value, b: Value) -> Result<bool, Abrupt> {
    let Some(this) = a.reference()?.filter(|_| a != b) else { return Ok(a == b) };
    let call = Call { name: "equals", parameters: &[OBJECT], result: "Z", arguments: &[b] };
    Ok(call_virtual(machine, this, call)? != false.into())
}

/// `Objects.hashCode`.
fn hash_of(machine: &mut Machine, object: Value) -> Result<Value, Abrupt> {
    machine.spend(1)?;
    object.reference()?.map_or(Ok(0.into()), |this| ask(machine, this, "hashCode", "I"))
}

/// The static methods of `Objects`, `Arrays`, `Array` and `System`.
pub(super) fn utility(machine: &mut Machine, class: &str, call: Call) -> Answer {
    const OBJECTS: &str = "Ljava/util/Objects;";
    const ARRAYS: &str = "Ljava/util/Arrays;";
    match (class, call.name, call.parameters, call.arguments) {
        (OBJECTS, "requireNonNull", [OBJECT], &[object]) => give(machine.heap.dereference(object)?),
        (OBJECTS, "equals", [OBJECT, OBJECT], &[a, b]) => give(are_equal(machine, a, b)?),
        (OBJECTS, "hashCode", [OBJECT], &[object]) => give(hash_of(machine, object)?),
        (OBJECTS, "toString", [OBJECT], &[object]) => give(strings::string_of(machine, object, OBJECT)?),
        (ARRAYS, "fill", _, &[array, value]) => {
            let length = machine.array_length(array)?;
            machine.spend(length as usize)?;
            (0..length).try_for_each(|index| machine.array_put(array, index, value))?;
            DONE
        }
        (ARRAYS, "copyOf", [_, "I"], &[array, length]) => {
            let (original, _) = machine.array(array)?;
            let copy = machine.new_array(machine.heap.object(original).class, length.int()?)?;
            let count = machine.array_length(array)?.min(length.int()?);
            copy_elements(machine, (array, 0), (copy, 0), count)?;
            give(copy)
        }
        ("Ljava/lang/System;", "arraycopy", [OBJECT, "I", OBJECT, "I", "I"], &[from, _, to, ..]) => {
            copy_elements(machine, (from, call.int(1)?), (to, call.int(3)?), call.int(4)?)?;
            DONE
        }
        ("Ljava/lang/System;", "identityHashCode", [OBJECT], &[object]) => {
            give(if object == Value::NULL { 0 } else { IDENTITY_HASH })
        }
        ("Ljava/lang/reflect/Array;", "newInstance", ["Ljava/lang/Class;", "[I"], &[element, lengths]) => {
            let (element, lengths) = (machine.heap.dereference(element)?, machine.heap.dereference(lengths)?);
            let Contents::Type(element) = machine.heap.object(element).contents else { return Ok(None) };
            let lengths = machine.heap.values(lengths)?.iter().map(|length| length.int());
            let lengths = lengths.collect::<Result<Vec<_>, _>>()?;
            let descriptor = "[".repeat(lengths.len()) + machine.program.symbols.descriptor(element);
            give(machine.new_arrays(machine.heap.library_type(&descriptor)?, &lengths)?)
        }
        _ => Ok(None),
    }
}

impl Machine<'_> {
    /// An array of type `ty`, with a length for each of its first dimensions.
    pub fn new_arrays(&mut self, mut ty: TypeId, lengths: &[i32]) -> Result<Value, Abrupt> {
        const MISFIT: Stop = Stop::Invalid("the lengths do not fit the array's dimensions");
        self.program.element_type(ty).ok_or(MISFIT)?;
        let first = lengths.iter().find(|&&length| length < 0).or(lengths.first()).ok_or(MISFIT)?;
        let outermost = self.new_array(ty, *first)?;
        let mut holders = vec![outermost];
        for &length in &lengths[1..] {
            ty = self
                .program
                .element_type(ty)
                .filter(|&ty| self.program.element_type(ty).is_some())
                .ok_or(MISFIT)?;
            for holder in std::mem::take(&mut holders) {
                for index in 0..self.array_length(holder)? {
                    let inner = self.new_array(ty, length)?;
                    self.array_put(holder, index, inner)?;
                    holders.push(inner);
                }
            }
        }
        Ok(outermost)
    }
}

/// `System.arraycopy`. Each end is an array and an index.
fn copy_elements(
    machine: &mut Machine,
    from: (Value, i32),
    to: (Value, i32),
    count: i32,
) -> Result<(), Abrupt> {
    let program = machine.program;
    let ends = [machine.heap.dereference(from.0)?, machine.heap.dereference(to.0)?];
    let fits = match ends.map(|end| program.element_type(machine.heap.object(end).class)) {
        [Some(a), Some(b)] => a == b || program.symbols.is_reference(a) && program.symbols.is_reference(b),
        _ => false,
    };
    if !fits {
        return Err(machine.heap.raise("ArrayStoreException", None));
    }
    for (array, start) in [from, to] {
        if start < 0 || count < 0 || start > machine.array_length(array)? - count {
            return Err(machine.heap.raise("ArrayIndexOutOfBoundsException", None));
        }
    }
    machine.spend(count as usize)?;
    let elements = machine.heap.values(ends[0])?[from.1 as usize..][..count as usize].to_vec();
    elements.into_iter().zip(to.1..).try_for_each(|(element, index)| machine.array_put(to.0, index, element))
}
