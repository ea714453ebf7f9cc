//! What is known of the registers at a point, and what an instruction or a test adds to it.

use smallvec::SmallVec;

use super::heap::{Info, add};
use crate::certificate::Relation::{self, *};
use crate::certificate::{Constant, Frame, Objects, Value};
use crate::checker::flow::Registers;
use crate::program::arithmetic::{binary, narrow, unary};
use crate::program::{BinaryOp, Code, Number, Op, Operand, Test};

/// Past this many relations, the oldest are forgotten. That is always sound.
const MOST_RELATIONS: usize = 128;
/// Likewise, only this many copies of a register learn what it does.
const MOST_COPIES: usize = 8;

/// A constant.
pub fn integer(value: i64) -> Value {
    let (constant, most) = (Some(Constant::Integer(value)), i32::try_from(value).ok());
    Value { constant, nonzero: value != 0, natural: value >= 0, most, ..Value::default() }
}

/// Any of the objects, or null.
pub(super) fn any(objects: Objects) -> Value {
    Value { objects, ..Value::default() }
}

pub(super) fn not_null(objects: Objects) -> Value {
    Value { objects, nonzero: true, ..Value::default() }
}

pub(super) fn number(value: &Value) -> Option<i64> {
    if let Some(Constant::Integer(number)) = value.constant { Some(number) } else { None }
}

/// Makes `claim` hold of `value` too, and tells whether it did not.
pub(super) fn join(objects: &[Info], claim: &mut Value, value: &Value) -> bool {
    fn set<T: PartialEq>(place: &mut T, value: T) -> bool {
        std::mem::replace(place, value) != *place
    }
    let Value { nonzero, natural, most, from, unbuilt, .. } = *claim;
    add(objects, &mut claim.objects, &value.objects)
        | claim.constant.take_if(|constant| Some(&*constant) != value.constant.as_ref()).is_some()
        | set(&mut claim.nonzero, nonzero && value.nonzero)
        | set(&mut claim.natural, natural && value.natural)
        | set(&mut claim.most, most.zip(value.most).map(|(a, b)| a.max(b)))
        | set(&mut claim.from, from | value.from)
        | set(&mut claim.unbuilt, if unbuilt == value.unbuilt { unbuilt } else { Some(Value::ANYWHERE) })
}

/// The result of an arithmetic instruction.
pub(super) fn compute(op: Op, operands: &[Value]) -> Value {
    let is_integral = |ty| matches!(ty, Number::Int | Number::Long);
    let a = &operands[0];
    match op {
        Op::Unary { op, from, to, .. } if is_integral(from) && is_integral(to) => {
            number(a).map_or_else(Value::default, |a| integer(narrow(to, unary(op, a))))
        }
        Op::Binary { op, ty, b, .. } if is_integral(ty) => {
            let b =
                if let Operand::Literal(literal) = b { Some(literal.into()) } else { number(&operands[1]) };
            if let Some(folded) = number(a).zip(b).and_then(|(a, b)| binary(op, ty, a, b)) {
                return integer(folded);
            }
            let mask = b.or(number(a)).and_then(|mask| i32::try_from(mask).ok()).filter(|&mask| mask >= 0);
            match (op, ty) {
                (BinaryOp::And, Number::Int) => {
                    Value { natural: mask.is_some(), most: mask, ..Value::default() }
                }
                (BinaryOp::Add, Number::Int) if b == Some(1) => Value {
                    natural: a.natural && a.most.is_some_and(|most| most < i32::MAX),
                    ..Value::default()
                },
                _ => Value::default(),
            }
        }
        _ => Value::default(),
    }
}

/// What holds at a point.
#[derive(Clone)]
pub(super) struct State {
    pub registers: Registers<Value>,
    relations: Vec<Relation>,
}

impl State {
    pub fn new(code: &Code, frame: &Frame) -> State {
        State { registers: Registers::new(code, &frame.registers), relations: frame.relations.clone() }
    }

    pub fn frame(&self) -> Frame {
        Frame { registers: self.registers.listed(), relations: self.relations.clone() }
    }

    /// Keeps only what also holds in `other`, and tells whether that is less.
    pub fn join(&mut self, other: &State, objects: &[Info]) -> bool {
        let before = self.relations.len();
        self.relations.retain(|relation| other.has(relation));
        self.registers.join(&other.registers, |claim, value| join(objects, claim, value))
            | (self.relations.len() < before)
    }

    pub fn has(&self, relation: &Relation) -> bool {
        self.relations.contains(relation)
    }

    pub fn learn(&mut self, relation: Relation) {
        if !self.has(&relation) {
            self.relations.drain(..self.relations.len().saturating_sub(MOST_RELATIONS - 1));
            self.relations.push(relation);
        }
    }

    fn related(&self, pick: impl Fn(&Relation) -> Option<u32>) -> SmallVec<[u32; 4]> {
        self.relations.iter().filter_map(pick).take(MOST_COPIES).collect()
    }

    /// The register, and the others that have its value.
    pub fn copies(&self, register: u32) -> SmallVec<[u32; 4]> {
        let mut copies = self.related(|relation| match *relation {
            Same(a, b) if a == register => Some(b),
            Same(a, b) if b == register => Some(a),
            _ => None,
        });
        copies.push(register);
        copies
    }

    /// The arrays whose length is in the register.
    pub fn arrays_of(&self, length: u32) -> SmallVec<[u32; 4]> {
        self.related(
            |relation| if let Length(a, array) = *relation { (a == length).then_some(array) } else { None },
        )
    }

    pub fn write(&mut self, register: u32, value: Value) {
        self.relations.retain(|relation| relation.registers().all(|other| other != register));
        self.registers.set(register, value);
    }

    /// After a move, all that held of `from` holds of `to`.
    pub fn copy(&mut self, from: u32, to: u32) {
        let rename = |register: u32| if register == from { to } else { register };
        let same = |a: u32, b: u32| Same(a.min(b), a.max(b));
        let about_source =
            self.relations.iter().filter(|relation| relation.registers().any(|other| other == from));
        let renamed = about_source.map(|relation| match relation.clone() {
            Same(a, b) => same(rename(a), rename(b)),
            Less(a, b) => Less(rename(a), rename(b)),
            Length(a, b) => Length(rename(a), rename(b)),
            Within(a, b) => Within(rename(a), rename(b)),
            AsLong(a, b) => AsLong(rename(a), rename(b)),
            Tests(a, b, class) => Tests(rename(a), rename(b), class),
            Instance(a, class) => Instance(rename(a), class),
            unchanged @ Initialized(_) => unchanged,
        });
        renamed
            .chain([same(from, to)])
            .collect::<Vec<_>>()
            .into_iter()
            .for_each(|relation| self.learn(relation));
    }

    /// Changes what is known of a register and its copies.
    pub fn refine(&mut self, register: u32, change: impl Fn(&mut Value)) {
        self.copies(register).into_iter().for_each(|copy| change(self.registers.get_mut(copy)));
    }

    /// The index is below the length of the array.
    pub fn learn_within(&mut self, index: u32, array: u32) {
        for array in self.copies(array) {
            self.copies(index).into_iter().for_each(|index| self.learn(Within(index, array)));
        }
    }

    pub fn is_within(&self, index: u32, array: u32) -> bool {
        self.relations.iter().any(|relation| match *relation {
            Within(a, b) => (a, b) == (index, array),
            Length(length, of) => of == array && self.has(&Less(index, length)),
            AsLong(copy, original) => copy == array && self.has(&Within(index, original)),
            _ => false,
        })
    }

    /// Adds what follows from a jump having been `taken`, or not.
    pub fn assume(&mut self, test: Test, taken: bool, a: u32, b: Option<u32>) {
        match (test, taken, b) {
            (Test::Ne, true, None) | (Test::Eq, false, None) => {
                self.refine(a, |value| value.nonzero = true);
                for relation in self.relations.clone() {
                    if let Tests(answer, object, class) = relation
                        && answer == a
                    {
                        self.learn(Instance(object, class));
                        self.refine(object, |value| value.nonzero = true);
                    }
                }
            }
            (Test::Ge, true, None) | (Test::Lt, false, None) => self.refine(a, |value| value.natural = true),
            (Test::Gt, true, None) | (Test::Le, false, None) => {
                self.refine(a, |value| (value.natural, value.nonzero) = (true, true));
            }
            (Test::Lt, true, Some(b)) | (Test::Ge, false, Some(b)) => self.assume_less(a, b),
            (Test::Gt, true, Some(b)) | (Test::Le, false, Some(b)) => self.assume_less(b, a),
            _ => {}
        }
    }

    fn assume_less(&mut self, smaller: u32, larger: u32) {
        let most = self.registers.get(larger).most.unwrap_or(i32::MAX).saturating_sub(1);
        self.refine(smaller, |value| value.most = Some(value.most.map_or(most, |known| known.min(most))));
        self.arrays_of(larger).into_iter().for_each(|array| self.learn_within(smaller, array));
        for larger in self.copies(larger) {
            self.copies(smaller).into_iter().for_each(|smaller| self.learn(Less(smaller, larger)));
        }
    }
}
