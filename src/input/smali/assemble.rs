//! Gives a method's statements the pcs that the smali assembler would.

use std::collections::{BTreeMap, BTreeSet};

use super::Result;
use crate::input::error::{Malformed, excerpt};
use crate::input::limits;
use crate::program::opcodes::{Format, Meaning, Operands};
use crate::program::validate::Fault;
use crate::program::{ArrayData, Body, Code, Handler, Opcode, TypeId};

/// A method as written. Labels are indices into `labels`.
#[derive(Default)]
pub(super) struct Listing {
    pub items: Vec<Item>,
    pub labels: Vec<Label>,
    pub catches: Vec<Catch>,
    /// Each `.line`, with the item that follows it.
    pub lines: Vec<(usize, u32)>,
}

/// A statement that takes room in the code.
pub(super) struct Item {
    pub line: usize,
    pub content: Content,
}

pub(super) enum Content {
    Instruction { opcode: &'static Opcode, operands: Operands, label: Option<usize> },
    Switch { meaning: Meaning, cases: Vec<(i32, usize)> },
    ArrayData(ArrayData),
}

pub(super) struct Label {
    pub name: String,
    /// Where it is first mentioned.
    pub line: usize,
    /// The item that follows its definition.
    pub item: Option<usize>,
}

pub(super) struct Catch {
    pub line: usize,
    pub class: Option<TypeId>,
    pub start: usize,
    pub end: usize,
    pub handler: usize,
}

impl Content {
    fn is_nop(&self) -> bool {
        matches!(self, Content::Instruction { opcode, .. } if opcode.meaning == Meaning::Nop)
    }

    fn units(&self) -> usize {
        match self {
            Content::Instruction { opcode, .. } => opcode.format.units() as usize,
            Content::Switch { meaning: Meaning::PackedSwitch, cases } => 4 + 2 * cases.len(),
            Content::Switch { cases, .. } => 2 + 4 * cases.len(),
            Content::ArrayData(data) => 4 + data.bytes.len().div_ceil(2),
        }
    }
}

/// A listing whose labels are all defined.
struct Assembler {
    items: Vec<Item>,
    /// The item of each label.
    targets: Vec<usize>,
    /// The pc of each item, and then the length of the code.
    pcs: Vec<u32>,
    /// Whether each item is left out: a switch payload that nothing uses, or a `nop` that misaligns one.
    dropped: Vec<bool>,
}

impl Listing {
    /// Fills `body` and has `finish` check it. The method's header is on `line`.
    pub fn assemble(
        self,
        mut body: Body,
        line: usize,
        finish: impl FnOnce(Body) -> std::result::Result<Code, Fault>,
    ) -> Result<Code> {
        let Listing { items, labels, catches, lines } = self;
        let targets = labels.iter().map(|Label { name, line, item }| {
            item.ok_or_else(|| Malformed::line(*line, format!("the label {} is not defined", excerpt(name))))
        });
        let (targets, dropped) = (targets.collect::<Result<_>>()?, vec![false; items.len()]);
        let mut assembler = Assembler { items, targets, pcs: Vec::new(), dropped };
        assembler.link_payloads()?;
        assembler.lay_out(line)?;
        assembler.emit(&mut body)?;
        assembler.split_catches(catches, &mut body)?;
        for (item, line) in lines {
            body.add_line(assembler.pcs[item], line);
        }
        finish(body).map_err(|Fault { pc, message }| {
            let Assembler { items, pcs, .. } = &assembler;
            let item =
                pc.and_then(|pc| items[..pcs[..items.len()].partition_point(|&start| start <= pc)].last());
            Malformed::line(item.map_or(line, |item| item.line), message)
        })
    }
}

impl Assembler {
    fn pc(&self, label: usize) -> u32 {
        self.pcs[self.targets[label]]
    }

    /// Sets the `index` of each instruction that has a payload to that payload's item.
    fn link_payloads(&mut self) -> Result<()> {
        // A label may stand before the padding of its payload.
        let mut past_nops: Vec<usize> = (0..=self.items.len()).collect();
        for (index, item) in self.items.iter().enumerate().rev() {
            self.dropped[index] = matches!(item.content, Content::Switch { .. });
            if item.content.is_nop() {
                past_nops[index] = past_nops[index + 1];
            }
        }
        for index in 0..self.items.len() {
            let Item { line, content: Content::Instruction { opcode, label: Some(label), .. } } =
                self.items[index]
            else {
                continue;
            };
            if opcode.format != Format::F31t {
                continue;
            }
            let payload = past_nops[self.targets[label]];
            match self.items.get(payload).map(|item| &item.content) {
                Some(Content::ArrayData(_)) if opcode.meaning == Meaning::FillArrayData => {}
                Some(Content::Switch { meaning, .. }) if *meaning == opcode.meaning => {
                    if !std::mem::take(&mut self.dropped[payload]) {
                        return Err(Malformed::line(line, "another switch already uses this payload"));
                    }
                }
                _ => {
                    return Err(Malformed::line(
                        line,
                        format!("the label is not on a payload for {}", opcode.name),
                    ));
                }
            }
            if let Content::Instruction { operands, .. } = &mut self.items[index].content {
                operands.index = payload as u32;
            }
        }
        Ok(())
    }

    fn lay_out(&mut self, line: usize) -> Result<()> {
        for _ in 0..limits::LAYOUT_PASSES {
            self.place_items()?;
            if !self.widen_gotos()? {
                return Ok(());
            }
        }
        Err(Malformed::line(line, "too many jumps are just out of range; write them as goto/16 or goto/32"))
    }

    /// A payload starts at an even pc: a `nop` before it is dropped, or else one is implied.
    fn place_items(&mut self) -> Result<()> {
        self.pcs.clear();
        let (mut pc, mut previous) = (0, None::<usize>);
        for (index, item) in self.items.iter().enumerate() {
            let payload = !matches!(item.content, Content::Instruction { .. });
            if !payload {
                self.dropped[index] = false;
            } else if self.dropped[index] {
                self.pcs.push(pc);
                continue;
            } else if pc % 2 == 1 {
                match previous.filter(|&previous| self.items[previous].content.is_nop()) {
                    Some(nop) => {
                        pc -= 1;
                        self.dropped[nop] = true;
                        self.pcs[nop..].fill(pc);
                    }
                    None => pc += 1,
                }
            }
            self.pcs.push(pc);
            previous = Some(index);
            let end = u32::try_from(pc as usize + item.content.units()).ok();
            let end = end.filter(|&end| end <= limits::METHOD_UNITS);
            pc = end.ok_or_else(|| Malformed::line(item.line, "the method is too long"))?;
        }
        self.pcs.push(pc);
        Ok(())
    }

    /// Gives each `goto` a form that reaches its target. Says whether any changed.
    fn widen_gotos(&mut self) -> Result<bool> {
        let mut changed = false;
        for (item, &pc) in self.items.iter_mut().zip(&self.pcs) {
            let Content::Instruction { opcode, label: Some(label), .. } = &mut item.content else { continue };
            let distance = i64::from(self.pcs[self.targets[*label]]) - i64::from(pc);
            let wider = match opcode.format {
                Format::F10t | Format::F20t if i16::try_from(distance).is_err() => "goto/32",
                Format::F10t if i8::try_from(distance).is_err() => "goto/16",
                Format::F21t | Format::F22t if i16::try_from(distance).is_err() => {
                    return Err(Malformed::line(item.line, "the label is too far for a conditional jump"));
                }
                _ => continue,
            };
            *opcode = Opcode::named(wider);
            changed = true;
        }
        Ok(changed)
    }

    fn emit(&self, body: &mut Body) -> Result<()> {
        body.reserve(self.items.len());
        let mut arrays = BTreeMap::new();
        for (index, item) in self.items.iter().enumerate().filter(|&(index, _)| !self.dropped[index]) {
            let pc = self.pcs[index];
            let Content::Instruction { opcode, mut operands, label } = item.content else {
                body.skip_payload(pc);
                continue;
            };
            if let Some(label) = label {
                let payload =
                    (opcode.format == Format::F31t).then(|| &self.items[operands.index as usize].content);
                operands.index = match payload {
                    Some(Content::Switch { cases, .. }) => {
                        body.add_switch(cases.iter().map(|&(key, label)| (key, self.pc(label))).collect())
                    }
                    Some(Content::ArrayData(data)) => {
                        *arrays.entry(operands.index).or_insert_with(|| body.add_array_data(data.clone()))
                    }
                    _ => self.pc(label),
                };
            }
            body.push(pc, opcode, &operands).map_err(|fault| Malformed::line(item.line, fault.message))?;
        }
        Ok(())
    }

    /// Cuts overlapping ranges into disjoint ones. Handlers are tried in the order written, catch-alls last.
    fn split_catches(&self, catches: Vec<Catch>, body: &mut Body) -> Result<()> {
        let mut edges = Vec::new();
        for (index, catch) in catches.iter().enumerate() {
            let (start, end) = (self.pc(catch.start), self.pc(catch.end));
            if end < start {
                return Err(Malformed::line(catch.line, "the range ends before it starts"));
            } else if start < end {
                edges.extend([(start, index), (end, index)]);
            }
        }
        edges.sort_unstable();
        let mut open: BTreeMap<Option<TypeId>, BTreeSet<usize>> = BTreeMap::new();
        let (mut from, mut total) = (0, 0);
        for (pc, index) in edges {
            if from < pc && !open.is_empty() {
                let mut first: Vec<usize> = open.values().filter_map(|same| same.first().copied()).collect();
                first.sort_unstable_by_key(|&index| (catches[index].class.is_none(), index));
                total += first.len();
                if total > limits::METHOD_HANDLERS {
                    return Err(Malformed::line(
                        catches[index].line,
                        "too many ranges overlap in this method",
                    ));
                }
                let first = first.iter().map(|&index| &catches[index]);
                let handlers =
                    first.map(|catch| Handler { class: catch.class, target: self.pc(catch.handler) });
                body.add_try(from, pc, handlers.collect());
            }
            from = pc;
            let class = catches[index].class;
            let same = open.entry(class).or_default();
            if !same.insert(index) && same.remove(&index) && same.is_empty() {
                open.remove(&class);
            }
        }
        Ok(())
    }
}
