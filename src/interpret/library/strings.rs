//! `String`, the builders, concatenation and printing.

use std::rc::Rc;

use super::{Answer, Call, DONE, OBJECT, ask, give, numbers};
use crate::interpret::heap::{Contents, STRING, Text};
use crate::interpret::machine::Machine;
use crate::interpret::{Abrupt, Location, Stop, Value};
use crate::program::{self, CallSite, Constant, Handle};

const SEQUENCE: &str = "Ljava/lang/CharSequence;";
const OUT_OF_BOUNDS: &str = "StringIndexOutOfBoundsException";

/// The text of a string or a builder, paying for one pass over it. Null throws.
pub(super) fn read(machine: &mut Machine, value: Value) -> Result<Text, Abrupt> {
    let location = machine.heap.dereference(value)?;
    let unknown = |_| Stop::Unsupported(format!("the text of {}", machine.heap.class_name(location)));
    let text = machine.heap.text(location).map_err(unknown)?;
    machine.spend(text.len())?;
    Ok(text)
}

/// What `String.valueOf` makes of a value of the type, but with `"null"` for a `toString` that gives null.
fn text_of(machine: &mut Machine, value: Value, descriptor: &str) -> Result<Text, Abrupt> {
    let spelled = |text: &str| Rc::new(text.encode_utf16().collect());
    Ok(match descriptor {
        "C" => Rc::new(vec![value.int()? as u16]),
        _ if descriptor.len() == 1 => spelled(&numbers::spell(value, descriptor)?),
        _ => {
            match value.reference()?.map_or(Ok(Value::NULL), |this| ask(machine, this, "toString", STRING))? {
                Value::NULL => spelled("null"),
                string => read(machine, string)?,
            }
        }
    })
}

/// The same, for the methods that take a `char[]` for its characters.
fn argument_text(machine: &mut Machine, call: Call, index: usize) -> Result<Text, Abrupt> {
    if call.parameters[index] != "[C" {
        return text_of(machine, call.arguments[index], call.parameters[index]);
    }
    let (array, _) = machine.array(call.arguments[index])?;
    machine.spend(machine.heap.values(array)?.len())?;
    let units = machine.heap.values(array)?.iter().map(|unit| Ok(unit.int()? as u16));
    Ok(Rc::new(units.collect::<Result<_, Stop>>()?))
}

/// `String.valueOf`.
pub(super) fn string_of(machine: &mut Machine, value: Value, descriptor: &str) -> Result<Value, Abrupt> {
    if let Value::Object(this) = value {
        return ask(machine, this, "toString", STRING);
    }
    let text = text_of(machine, value, descriptor)?;
    let string = machine.heap.string(text.iter().copied())?;
    // These are constants in the library.
    let is_constant = descriptor == "Z" || descriptor.len() > 1;
    Ok(string
        .reference()?
        .filter(|_| is_constant)
        .map_or(string, |string| machine.heap.intern(string).into()))
}

pub(super) fn of_class(machine: &mut Machine, call: Call) -> Answer {
    match call.shape() {
        ("valueOf", ["[C"]) => {
            let text = argument_text(machine, call, 0)?;
            give(machine.heap.string(text.iter().copied())?)
        }
        ("valueOf", [descriptor]) => give(string_of(machine, call.arguments[0], descriptor)?),
        _ => Ok(None),
    }
}

/// What strings and builders share.
fn sequence(machine: &mut Machine, this: Location, call: Call) -> Answer {
    let contents = match call.shape() {
        ("<init>", []) => Text::default(),
        ("<init>", ["I"]) if call.int(0)? < 0 => {
            return Err(machine.heap.raise("NegativeArraySizeException", None));
        }
        ("<init>", ["I"]) => Text::default(),
        ("<init>", [STRING | SEQUENCE]) => read(machine, call.arguments[0])?,
        ("<init>", ["[C"]) => argument_text(machine, call, 0)?,
        ("length", []) => return give(machine.heap.text(this)?.len() as i32),
        ("isEmpty", []) => return give(machine.heap.text(this)?.is_empty()),
        ("charAt", ["I"]) => {
            let text = machine.heap.text(this)?;
            return give(i32::from(text[machine.index(call.int(0)?, text.len(), OUT_OF_BOUNDS)?]));
        }
        ("substring", ["I"] | ["I", "I"]) => {
            let text = machine.heap.text(this)?;
            let end = call.arguments.get(1).map_or(Ok(text.len() as i32), |end| end.int())?;
            let range = usize::try_from(call.int(0)?).ok().zip(usize::try_from(end).ok());
            let part = range.and_then(|(start, end)| text.get(start..end));
            let part = part.ok_or_else(|| machine.heap.raise(OUT_OF_BOUNDS, None))?;
            return give(derived(machine, this, part.to_vec())?);
        }
        ("indexOf", [STRING]) => return give(find(machine, this, call.arguments[0])?),
        _ => return Ok(None),
    };
    machine.heap.fill(this, Contents::Text(contents))?;
    DONE
}

/// A string made from `this`. As in the library, it is `this` if that is a string with the same text.
fn derived(machine: &mut Machine, this: Location, text: Vec<u16>) -> Result<Value, Stop> {
    machine.spend(text.len())?;
    if machine.heap.class_name(this) == STRING && *machine.heap.text(this)? == text {
        return Ok(this.into());
    }
    machine.heap.string(text)
}

fn find(machine: &mut Machine, this: Location, wanted: Value) -> Result<i32, Abrupt> {
    let (text, wanted) = (machine.heap.text(this)?, read(machine, wanted)?);
    machine.spend(text.len().saturating_mul(wanted.len()))?;
    Ok((0..=text.len()).find(|&start| text[start..].starts_with(&wanted)).map_or(-1, |start| start as i32))
}

pub(super) fn string(machine: &mut Machine, this: Location, call: Call) -> Answer {
    if let Some(result) = sequence(machine, this, call)? {
        return give(result);
    }
    if call.name == "<init>" {
        return Ok(None);
    }
    let text = read(machine, this.into())?;
    let changed = match call.shape() {
        ("toString", []) => return give(this),
        ("intern", []) => return give(machine.heap.intern(this)),
        ("hashCode", []) => {
            return give(
                text.iter().fold(0i32, |hash, &unit| hash.wrapping_mul(31).wrapping_add(unit.into())),
            );
        }
        ("equals", [OBJECT]) => {
            let other =
                call.arguments[0].reference()?.filter(|&other| machine.heap.class_name(other) == STRING);
            return give(other.is_some_and(|other| machine.heap.text(other) == Ok(text)));
        }
        ("compareTo", [STRING]) => {
            let other = read(machine, call.arguments[0])?;
            let differences = text.iter().zip(other.iter()).map(|(&a, &b)| i32::from(a) - i32::from(b));
            return give(
                { differences }.find(|&by| by != 0).unwrap_or(text.len() as i32 - other.len() as i32),
            );
        }
        ("startsWith", [STRING]) => return give(text.starts_with(&read(machine, call.arguments[0])?)),
        ("endsWith", [STRING]) => return give(text.ends_with(&read(machine, call.arguments[0])?)),
        ("contains", [SEQUENCE]) => return give(find(machine, this, call.arguments[0])? >= 0),
        ("indexOf", ["I"]) if call.int(0)? <= 0xffff => {
            let wanted = call.int(0)?;
            return give(text.iter().position(|&unit| i32::from(unit) == wanted).map_or(-1, |at| at as i32));
        }
        ("toCharArray", []) => {
            let units = Contents::Values(text.iter().map(|&unit| i32::from(unit).into()).collect());
            return give(machine.heap.allocate(machine.heap.library_type("[C")?, units)?);
        }
        ("concat", [STRING]) => [&text[..], &read(machine, call.arguments[0])?].concat(),
        ("replace", ["C", "C"]) => {
            let (old, new) = (call.int(0)? as u16, call.int(1)? as u16);
            text.iter().map(|&unit| if unit == old { new } else { unit }).collect()
        }
        ("trim", []) => {
            let start = text.iter().position(|&unit| unit > 32).unwrap_or(0);
            text[start..text.iter().rposition(|&unit| unit > 32).map_or(0, |last| last + 1)].to_vec()
        }
        _ => return Ok(None),
    };
    give(derived(machine, this, changed)?)
}

pub(super) fn builder(machine: &mut Machine, this: Location, call: Call) -> Answer {
    match call.shape() {
        ("append", [_]) => {
            let added = argument_text(machine, call, 0)?;
            machine.heap.reserve(added.len())?;
            machine.heap.text_mut(this)?.extend_from_slice(&added);
            give(this)
        }
        ("toString", []) => {
            let text = read(machine, this.into())?;
            give(machine.heap.string(text.iter().copied())?)
        }
        ("setLength", ["I"]) => {
            let length =
                usize::try_from(call.int(0)?).map_err(|_| machine.heap.raise(OUT_OF_BOUNDS, None))?;
            machine.heap.reserve(length.saturating_sub(machine.heap.text(this)?.len()))?;
            machine.heap.text_mut(this)?.resize(length, 0);
            DONE
        }
        ("setCharAt", ["I", "C"]) => {
            let length = machine.heap.text(this)?.len();
            let index = machine.index(call.int(0)?, length, OUT_OF_BOUNDS)?;
            machine.heap.text_mut(this)?[index] = call.int(1)? as u16;
            DONE
        }
        _ => sequence(machine, this, call),
    }
}

/// `System.out` and `System.err` write to the run's own buffer.
pub(super) fn print(machine: &mut Machine, call: Call) -> Answer {
    let text = match call.shape() {
        ("println", []) => Text::default(),
        ("print" | "println", [_]) => argument_text(machine, call, 0)?,
        _ => return Ok(None),
    };
    machine.heap.reserve(text.len() + 1)?;
    machine
        .world
        .printed
        .extend(text.iter().copied().chain((call.name == "println").then_some(b'\n'.into())));
    DONE
}

/// A call site of `StringConcatFactory`.
pub fn concatenate(machine: &mut Machine, site: &CallSite, arguments: &[Value]) -> Result<Value, Abrupt> {
    const MISFIT: Stop = Stop::Invalid("a recipe does not fit its call site");
    let symbols = &machine.program.symbols;
    let Handle::InvokeStatic(bootstrap) = symbols.handle(site.bootstrap) else { return Err(MISFIT.into()) };
    let name = symbols.method(bootstrap);
    let units = |string| program::strings::to_utf16(symbols.string(string));
    let recipe = match (symbols.descriptor(name.class), symbols.string(name.name), site.arguments.first()) {
        ("Ljava/lang/invoke/StringConcatFactory;", "makeConcat", _) => vec![1; arguments.len()],
        ("Ljava/lang/invoke/StringConcatFactory;", _, Some(&Constant::String(recipe))) => units(recipe),
        _ => return Err(Stop::Unsupported(symbols.method_text(bootstrap)).into()),
    };
    let mut arguments = arguments.iter().zip(&symbols.proto(site.proto).parameters);
    let (mut constants, mut text) = (site.arguments.iter().skip(1), Vec::new());
    for unit in recipe {
        let added = match unit {
            1 => {
                let (&value, &ty) = arguments.next().ok_or(MISFIT)?;
                text_of(machine, value, symbols.descriptor(ty))?
            }
            2 => match constants.next() {
                Some(&Constant::String(constant)) => Rc::new(units(constant)),
                _ => return Err(MISFIT.into()),
            },
            _ => Rc::new(vec![unit]),
        };
        machine.heap.reserve(added.len())?;
        text.extend_from_slice(&added);
    }
    Ok(machine.heap.string(text)?)
}
