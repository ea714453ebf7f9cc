//! The statements of a method.

use std::borrow::Cow;

use hashbrown::HashMap;

use super::assemble::{Catch, Content, Item, Label, Listing};
use super::{Parser, Result};
use crate::input::error::{Malformed, excerpt};
use crate::program::opcodes::{Format, Meaning, Operands, Pool};
use crate::program::{
    Access, ArrayData, Body, Code, Constant, MethodRef, Opcode, Reg, RegList, check_presence, validate,
};

/// Reads up to `.end method`. The method's header is on `line`.
pub(super) fn read(
    parser: &mut Parser,
    method: MethodRef,
    access: Access,
    line: usize,
) -> Result<Option<Code>> {
    let symbols = &parser.builder.symbols;
    let ins = validate::words(symbols, !access.has(Access::STATIC), symbols.method(method).proto) as u16;
    let mut reader =
        Statements { parser, ins, frame: None, labels: HashMap::new(), listing: Listing::default() };
    while !reader.parser.scanner.eat_words(&[".end", "method"]) {
        reader.statement()?;
    }
    let Statements { parser, frame, listing, .. } = reader;
    let has_code = !listing.items.is_empty();
    check_presence(access, has_code).map_err(|what| Malformed::line(line, format!("the method {what}")))?;
    match frame {
        Some((_, body)) if has_code => {
            listing.assemble(body, line, |body| body.finish(parser.builder, method, access)).map(Some)
        }
        _ => Ok(None),
    }
}

struct Statements<'a, 'b, 'p> {
    parser: &'p mut Parser<'a, 'b>,
    ins: u16,
    /// The number of registers and the body, once `.registers` or `.locals` has been read.
    frame: Option<(u16, Body)>,
    labels: HashMap<Cow<'a, str>, usize>,
    listing: Listing,
}

impl Statements<'_, '_, '_> {
    fn statement(&mut self) -> Result<()> {
        let start = self.parser.scanner;
        if start.peek() == Some(':') {
            let label = self.label()?;
            let defined = self.listing.labels[label].item.replace(self.listing.items.len());
            return defined
                .map_or(Ok(()), |_| Err(Malformed::line(start.line, "the label is defined twice")));
        }
        let word = self.parser.scanner.word(Some).unwrap_or_default();
        let content = match word {
            ".array-data" => self.array_data()?,
            ".packed-switch" => self.packed_switch()?,
            ".sparse-switch" => self.sparse_switch()?,
            _ if self.directive(word)? => return Ok(()),
            _ if word.is_empty() || word.starts_with('.') => {
                return Err(start.unexpected("an instruction, a label, a directive or `.end method`"));
            }
            _ => {
                let unknown =
                    || Malformed::line(start.line, format!("unknown instruction {}", excerpt(word)));
                self.instruction(Opcode::from_name(word).ok_or_else(unknown)?)?
            }
        };
        if self.frame.is_none() {
            return Err(Malformed::line(start.line, NO_FRAME));
        }
        self.listing.items.push(Item { line: start.line, content });
        Ok(())
    }

    /// Reads the rest of a directive that takes no room in the code, or says that `word` is not one.
    fn directive(&mut self, word: &str) -> Result<bool> {
        match word {
            ".registers" => self.declare_frame(0)?,
            ".locals" => self.declare_frame(self.ins)?,
            ".annotation" => self.parser.annotation()?,
            ".catch" | ".catchall" => self.catch(word == ".catch")?,
            ".line" => {
                // DEX has unsigned lines, which baksmali prints signed or unsigned by version.
                let line: i32 = self.parser.integer("the line number")?;
                self.listing.lines.push((self.listing.items.len(), line as u32));
            }
            ".param" | ".local" => self.variable()?,
            ".end" | ".restart" if self.parser.scanner.eat_words(&["local"]) => _ = self.register_name()?,
            ".end" if self.parser.scanner.eat_words(&["param"]) => {}
            ".source" if self.parser.scanner.peek() == Some('"') => _ = self.parser.scanner.string()?,
            ".source" | ".prologue" | ".epilogue" => {}
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn declare_frame(&mut self, uncounted: u16) -> Result<()> {
        let count: u16 = self.parser.integer("the number of registers")?;
        let scanner = &self.parser.scanner;
        let registers = count.checked_add(uncounted).ok_or_else(|| scanner.error("too many registers"))?;
        if self.frame.is_some() {
            return Err(scanner.error("the method already has `.registers` or `.locals`"));
        } else if registers < self.ins {
            return Err(scanner.error(format!("the parameters alone take {} registers", self.ins)));
        }
        self.frame = Some((registers, Body::new(registers, self.ins)));
        Ok(())
    }

    /// `v0, "name":type, "signature"`, of which all but the register is optional.
    fn variable(&mut self) -> Result<()> {
        self.register_name()?;
        let scanner = &mut self.parser.scanner;
        if scanner.eat(",") {
            if !scanner.eat_words(&["null"]) {
                scanner.string()?;
            }
            // A colon on a later line starts a label.
            if scanner.on_same_line() && scanner.eat(":") {
                scanner.descriptor().ok_or_else(|| scanner.expected("a type"))?;
                if scanner.eat(",") {
                    scanner.string()?;
                }
            }
        }
        Ok(())
    }

    fn catch(&mut self, typed: bool) -> Result<()> {
        let class = if typed { Some(self.parser.class_type()?) } else { None };
        let line = self.parser.scanner.line;
        self.parser.scanner.expect("{")?;
        let start = self.label()?;
        self.parser.scanner.expect("..")?;
        let end = self.label()?;
        self.parser.scanner.expect("}")?;
        let handler = self.label()?;
        self.listing.catches.push(Catch { line, class, start, end, handler });
        Ok(())
    }

    fn label(&mut self) -> Result<usize> {
        let scanner = &mut self.parser.scanner;
        let start = *scanner;
        let name =
            scanner.eat(":").then(|| scanner.name()).flatten().ok_or_else(|| start.expected("a label"))?;
        let labels = &mut self.listing.labels;
        Ok(*self.labels.entry(name).or_insert_with_key(|name| {
            labels.push(Label { name: name.to_string(), line: start.line, item: None });
            labels.len() - 1
        }))
    }

    fn array_data(&mut self) -> Result<Content> {
        let width: u16 = self.parser.integer("the width")?;
        if !matches!(width, 1 | 2 | 4 | 8) {
            return Err(self.parser.scanner.error("an element takes 1, 2, 4 or 8 bytes"));
        }
        let mut bytes = Vec::new();
        while !self.parser.scanner.eat_words(&[".end", "array-data"]) {
            self.parser.scanner.start_statement();
            let element = self.bits(8 * u32::from(width), true)?;
            bytes.extend_from_slice(&element.to_le_bytes()[..usize::from(width)]);
        }
        Ok(Content::ArrayData(ArrayData { width, bytes }))
    }

    fn packed_switch(&mut self) -> Result<Content> {
        let first = self.bits(32, false)? as i32;
        let mut cases = Vec::new();
        while !self.parser.scanner.eat_words(&[".end", "packed-switch"]) {
            self.parser.scanner.start_statement();
            cases.push((first.wrapping_add(cases.len() as i32), self.label()?));
        }
        Ok(Content::Switch { meaning: Meaning::PackedSwitch, cases })
    }

    fn sparse_switch(&mut self) -> Result<Content> {
        let mut cases = Vec::new();
        while !self.parser.scanner.eat_words(&[".end", "sparse-switch"]) {
            self.parser.scanner.start_statement();
            let key = self.bits(32, false)? as i32;
            self.parser.scanner.expect("->")?;
            cases.push((key, self.label()?));
        }
        cases.sort_by_key(|&(key, _)| key);
        Ok(Content::Switch { meaning: Meaning::SparseSwitch, cases })
    }

    fn instruction(&mut self, opcode: &'static Opcode) -> Result<Content> {
        use Format::*;
        let (format, mut operands, mut label) = (opcode.format, Operands::NONE, None);
        for (index, &bits) in format.register_bits().iter().enumerate() {
            if index > 0 {
                self.parser.scanner.expect(",")?;
            }
            operands.registers[index] = self.register(bits)?;
        }
        if format.has_list() || format.has_range() {
            operands.list = self.register_list(format.has_range())?;
        }
        if !matches!(format, F10x | F11x | F12x | F22x | F23x | F32x | F10t | F20t | F30t) {
            self.parser.scanner.expect(",")?;
        }
        match format {
            F10t | F20t | F30t | F21t | F22t | F31t => label = Some(self.label()?),
            F11n => operands.literal = self.bits(4, false)?,
            F22b => operands.literal = self.bits(8, false)?,
            F21s | F22s => operands.literal = self.bits(16, true)?,
            F31i => operands.literal = self.bits(32, true)?,
            F51l => operands.literal = self.bits(64, false)?,
            F21h => {
                let bits = if opcode.meaning == Meaning::ConstWide { 64 } else { 32 };
                operands.literal = self.bits(bits, true)?;
                if operands.literal.trailing_zeros() < bits - 16 {
                    return Err(self.parser.scanner.error("only the top 16 bits of this literal may be set"));
                }
            }
            _ => {}
        }
        let parser = &mut *self.parser;
        operands.index = match opcode.pool() {
            Some(Pool::String) => parser.string()?.0,
            Some(Pool::Type) => parser.ty()?.0,
            Some(Pool::Field) => parser.field_ref()?.0,
            Some(Pool::Method) => parser.method_ref()?.0,
            Some(Pool::Proto) => parser.proto()?.0,
            Some(Pool::Handle) => parser.handle()?.0,
            Some(Pool::CallSite) => parser.call_site()?.0,
            None => 0,
        };
        if opcode.meaning == Meaning::InvokePolymorphic {
            parser.scanner.expect(",")?;
            operands.proto = parser.proto()?;
        }
        Ok(Content::Instruction { opcode, operands, label })
    }

    /// A literal for a signed field of `bits`. With `unsigned`, it may fill the sign bit too.
    fn bits(&mut self, bits: u32, unsigned: bool) -> Result<i64> {
        let value = match self.parser.number()? {
            Constant::Integer(value) => Some(value),
            Constant::Float(value) if bits >= 32 => Some((value as i32).into()),
            Constant::Double(value) if bits == 64 => Some(value as i64),
            _ => None,
        };
        let stored = |value: i64| value << (64 - bits) >> (64 - bits);
        let fitting = value.filter(|&value| stored(value) == value || (unsigned && value >> bits == 0));
        fitting
            .map(stored)
            .ok_or_else(|| self.parser.scanner.error(format!("the literal does not fit in {bits} bits")))
    }

    /// Whether the register is a parameter, and its number.
    fn register_name(&mut self) -> Result<(bool, u32)> {
        let scanner = &mut self.parser.scanner;
        let name = scanner.word(|word| {
            let digits = word.strip_prefix(['v', 'p']).filter(|digits| !digits.starts_with('+'))?;
            Some((word.starts_with('p'), digits.parse::<u16>().ok()?.into()))
        });
        name.ok_or_else(|| scanner.expected("a register"))
    }

    fn register(&mut self, bits: u32) -> Result<Reg> {
        let (parameter, number) = self.register_name()?;
        let scanner = &self.parser.scanner;
        let (registers, _) = self.frame.as_ref().ok_or_else(|| scanner.error(NO_FRAME))?;
        if parameter && number >= self.ins.into() {
            return Err(
                scanner.error(format!("there is no p{number}: the parameters take {} registers", self.ins))
            );
        }
        let number = if parameter { u32::from(registers - self.ins) + number } else { number };
        if number >> bits != 0 {
            let last = (1u32 << bits) - 1;
            return Err(scanner.error(format!("this operand must be one of v0 to v{last}, but is v{number}")));
        }
        Ok(number as Reg)
    }

    fn register_list(&mut self, range: bool) -> Result<RegList> {
        self.parser.scanner.expect("{")?;
        let mut registers = Vec::new();
        if !self.parser.scanner.eat("}") {
            if range {
                let first = self.register(16)?;
                let last = if self.parser.scanner.eat("..") { self.register(16)? } else { first };
                if last < first || last - first >= u8::MAX.into() {
                    return Err(self
                        .parser
                        .scanner
                        .error("a range runs upwards, over at most 255 registers"));
                }
                registers.extend(first..=last);
            } else {
                registers.push(self.register(4)?);
                while self.parser.scanner.eat(",") {
                    registers.push(self.register(4)?);
                }
                if registers.len() > 5 {
                    return Err(self
                        .parser
                        .scanner
                        .error("a list has at most 5 registers; use the /range form"));
                }
            }
            self.parser.scanner.expect("}")?;
        }
        let (_, body) = self.frame.as_mut().ok_or_else(|| self.parser.scanner.error(NO_FRAME))?;
        Ok(body.add_list(registers))
    }
}

const NO_FRAME: &str = "`.registers` or `.locals` must come before the first instruction";
