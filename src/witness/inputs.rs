//! Random runs that do only what `docs/guarantee.md` lets the caller of the entry points do.
//!
//! What the observer sees is drawn from one stream of numbers, and the rest from another. So runs with one
//! public seed agree on all that it sees, whatever their secret seeds.

use fastrand::Rng;
use hashbrown::HashSet;
use serde_json::{Map, Value as Json, json};

use crate::interpret::heap::STRING;
use crate::interpret::literal::{CLASS, CONTENTS, ID, LIST, REFERENCE, RESULT, field_key, has_text};
use crate::interpret::observer::{Member, Observer, defined};
use crate::interpret::primitive_of;
use crate::interpret::scenario::{Invocation, Scenario, declared_statics};
use crate::policy::{Extended, Level};
use crate::program::types::{has_receiver, instance_fields, parameter_types, result_type};
use crate::program::{Access, Answer, ClassId, FieldId, MethodId, Op, Operand, Program, TypeId, strings};

/// How deep objects and arrays nest, and the most that one input has of them.
const DEEPEST: usize = 3;
const MOST_OBJECTS: usize = 24;

/// The literals of some code, which are the likeliest to matter to its branches.
#[derive(Default)]
pub struct Literals {
    numbers: Vec<i64>,
    texts: Vec<String>,
}

impl Literals {
    pub fn of(program: &Program, methods: impl IntoIterator<Item = MethodId>) -> Self {
        let mut literals = Self::default();
        for code in methods.into_iter().flat_map(|method| &program.methods[method.index()].code) {
            literals.numbers.extend(code.switches.iter().flatten().map(|&(key, _)| i64::from(key)));
            for instruction in &code.instructions {
                match instruction.op {
                    Op::Const { value, .. } => literals.numbers.push(value),
                    Op::Binary { b: Operand::Literal(value), .. } => literals.numbers.push(value.into()),
                    Op::ConstString { string, .. } => {
                        literals.texts.push(String::from_utf16_lossy(&strings::to_utf16(
                            program.symbols.string(string),
                        )));
                    }
                    _ => {}
                }
            }
        }
        literals.numbers.sort_unstable();
        literals.numbers.dedup();
        literals
    }
}

/// The inputs of a program besides the arguments of its entry points.
pub struct Inputs<'p> {
    pub observer: Observer<'p>,
    sources: Vec<Member>,
    statics: Vec<FieldId>,
}

impl<'p> Inputs<'p> {
    pub fn new(observer: Observer<'p>) -> Self {
        let (program, symbols) = (observer.program, &observer.program.symbols);
        let is_declaration = |field| {
            program.resolve_field(field).is_none_or(|id| program.fields[id.index()].reference == field)
        };
        let fields = symbols
            .field_refs()
            .filter(|&field| observer.binding.field(field).is_some() && is_declaration(field));
        let is_source = |member: &Member| {
            let (level, descriptor) = (observer.source(*member), symbols.descriptor(member.ty(program)));
            let is_own = match *member {
                Member::Method(method) => {
                    defined(program, method).is_some_and(|id| program.methods[id.index()].code.is_some())
                }
                Member::Field(field) => program.resolve_field(field).is_some(),
            };
            // The program's own objects may be known elsewhere, so only its numbers and strings are replaced.
            let is_replaceable = !observer.sees(level) && (descriptor.len() == 1 || descriptor == STRING);
            level != observer.policy.lattice.bottom() && descriptor != "V" && (!is_own || is_replaceable)
        };
        let members = symbols.method_refs().map(Member::Method).chain(fields.map(Member::Field));
        let mut sources: Vec<Member> = members.filter(is_source).collect();
        sources.sort_by_cached_key(|member| member.text(program));

        let mut statics: Vec<FieldId> = declared_statics(observer).collect();
        statics.retain(|field| program.fields[field.index()].initial.is_none());
        let holds_object =
            |field: FieldId| symbols.is_reference(symbols.field(program.fields[field.index()].reference).ty);
        if statics.iter().any(|&field| holds_object(field)) {
            let instructions =
                program.methods.iter().flat_map(|method| &method.code).flat_map(|code| &code.instructions);
            let filled = instructions.filter_map(|instruction| match instruction.op {
                Op::StaticPut { field, .. } => program.resolve_field(field),
                _ => None,
            });
            let filled: HashSet<FieldId> = filled.collect();
            statics.retain(|&field| !holds_object(field) || !filled.contains(&field));
        }
        Self { observer, sources, statics }
    }

    /// How many values a scenario has before its first call.
    pub fn size(&self) -> usize {
        self.sources.len() + self.statics.len()
    }

    /// A run that makes these calls, each under the signature of that index.
    pub fn scenario(
        &self,
        calls: &[(MethodId, usize)],
        literals: &Literals,
        public: u64,
        secret: u64,
    ) -> Scenario {
        let (observer, program) = (self.observer, self.observer.program);
        let streams = [public, secret].map(Rng::with_seed);
        let mut drawer = Drawer { observer, literals, streams, is_hidden: false, known: Vec::new(), room: 0 };
        let mut scenario = Scenario::default();
        for &member in &self.sources {
            let level = Extended { level: observer.source(member), contents: Vec::new() };
            scenario.sources.push((member, drawer.input(member.ty(program), &level, Role::Source)));
        }
        for &field in &self.statics {
            let ty = program.symbols.field(program.fields[field.index()].reference).ty;
            let declared = observer.declared(field).into_iter();
            scenario
                .statics
                .extend(declared.map(|declared| (field, drawer.input(ty, &declared.level, Role::Static))));
        }
        for (number, &(method, index)) in (1..).zip(calls) {
            let signature = observer.signature(method, index);
            let arguments = parameter_types(program, method).enumerate().map(|(position, ty)| {
                let role = if position == 0 && has_receiver(program, method) {
                    Role::Receiver(method)
                } else {
                    Role::Argument
                };
                drawer.input(ty, &observer.parameter(method, signature, position), role)
            });
            scenario.calls.push(Invocation { method, signature: index, arguments: arguments.collect() });
            // A result without a declared level may be a secret, which must not go where the policy declares none.
            if let Some(declared) = signature.and_then(|signature| signature.returns.as_ref())
                && program.symbols.is_reference(result_type(program, method))
                && observer.sees(declared.level)
            {
                let (ty, json) = (result_type(program, method), json!({RESULT: number}));
                drawer.known.push(Known {
                    ty,
                    level: declared.level,
                    contents: contents(declared).to_vec(),
                    json,
                });
            }
        }
        scenario
    }
}

/// The levels of an array's dimensions. The last holds for all below it.
fn contents(declared: &Extended) -> &[Level] {
    if declared.contents.is_empty() { std::slice::from_ref(&declared.level) } else { &declared.contents }
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Argument,
    /// Never null, and of a class that does not override the method.
    Receiver(MethodId),
    /// Shares nothing with the other inputs.
    Static,
    /// Made anew at each use, and not null.
    Source,
}

/// An object that the caller has in every run, and so may pass again.
struct Known {
    ty: TypeId,
    level: Level,
    contents: Vec<Level>,
    json: Json,
}

struct Drawer<'a> {
    observer: Observer<'a>,
    literals: &'a Literals,
    /// The public one and the secret one.
    streams: [Rng; 2],
    is_hidden: bool,
    known: Vec<Known>,
    /// How many more objects the input may have.
    room: usize,
}

impl Drawer<'_> {
    fn below(&mut self, count: usize) -> usize {
        self.streams[usize::from(self.is_hidden)].usize(..count)
    }

    fn pick<'c, T>(&mut self, choices: &'c [T]) -> Option<&'c T> {
        choices.get(self.below(choices.len().max(1)))
    }

    fn input(&mut self, ty: TypeId, declared: &Extended, role: Role) -> Json {
        self.room = MOST_OBJECTS;
        self.value(ty, declared.level, contents(declared), role, 0)
    }

    fn value(&mut self, ty: TypeId, level: Level, contents: &[Level], role: Role, depth: usize) -> Json {
        let (was_hidden, room) = (self.is_hidden, self.room);
        self.is_hidden |= !self.observer.sees(level);
        let descriptor = self.observer.program.symbols.descriptor(ty);
        let value = if descriptor.len() == 1 {
            self.primitive(descriptor)
        } else {
            self.reference(ty, level, contents, role, depth)
        };
        if self.is_hidden && !was_hidden {
            self.room = room;
        }
        self.is_hidden = was_hidden;
        value
    }

    fn primitive(&mut self, descriptor: &str) -> Json {
        let literals = &self.literals.numbers;
        let number = match self.below(16) {
            0..5 if !literals.is_empty() => {
                let literal = literals[self.below(literals.len())];
                literal.wrapping_add([0, 0, 1, -1][self.below(4)])
            }
            5 => [i32::MIN.into(), i32::MAX.into(), 100, -100, 1 << 32][self.below(5)],
            _ => [0, 0, 1, 1, 2, 3, -1][self.below(7)],
        };
        match descriptor {
            "Z" => (number & 1 == 1).into(),
            "B" => (number as i8).into(),
            "S" => (number as i16).into(),
            "C" => (number as u16).into(),
            "J" => number.into(),
            _ => (number as i32).into(),
        }
    }

    fn text(&mut self) -> Json {
        let literals = &self.literals.texts;
        match self.pick(literals) {
            Some(text) if self.below(2) == 0 => text.as_str().into(),
            _ => ["", "a", "b", "ab", "1", "23"][self.below(6)].into(),
        }
    }

    fn reference(&mut self, ty: TypeId, level: Level, contents: &[Level], role: Role, depth: usize) -> Json {
        let (program, lattice) = (self.observer.program, &self.observer.policy.lattice);
        let descriptor = program.symbols.descriptor(ty);
        let may_be_null = depth > 0 || matches!(role, Role::Argument | Role::Static);
        if may_be_null && self.below(if depth == 0 { 10 } else { 4 }) == 0
            || depth > DEEPEST
            || self.room == 0
        {
            return Json::Null;
        }
        if let Some(inner) = primitive_of(descriptor) {
            return self.primitive(inner);
        }
        if has_text(descriptor) {
            return self.text();
        }
        // An array has one level for good. The fields of the program's objects have their own.
        let fits = |known: &&Known| {
            program.is_subtype(known.ty, ty) == Answer::Yes
                && lattice.leq(known.level, level)
                && (known.contents == contents || self.has_no_contents(known.ty))
        };
        let known: Vec<Json> = self.known.iter().filter(fits).map(|known| known.json.clone()).collect();
        if role == Role::Argument && !known.is_empty() && self.below(3) == 0 {
            return known[self.below(known.len())].clone();
        }

        self.room -= 1;
        let role =
            if let Role::Receiver(method) = role { (Some(method), Role::Argument) } else { (None, role) };
        let class = self.class(ty, role.0, role.1);
        let mut object = Map::new();
        if let Some(class) = class {
            let own = program.classes[class.index()].ty;
            object.extend((own != ty).then(|| (CLASS.into(), program.symbols.descriptor(own).into())));
            for field in instance_fields(program, class).take(MOST_OBJECTS) {
                let declared = self.observer.declared(field).map(|declared| &declared.level);
                let public = Extended { level: lattice.bottom(), contents: Vec::new() };
                let (declared, reference) =
                    (declared.unwrap_or(&public), program.fields[field.index()].reference);
                let value = self.value(
                    program.symbols.field(reference).ty,
                    declared.level,
                    self::contents(declared),
                    role.1,
                    depth + 1,
                );
                object.extend((!value.is_null()).then(|| (field_key(program, own, field), value)));
            }
        } else if let Some(element) =
            program.element_type(ty).or(program.symbols.find_type(STRING).filter(|_| descriptor == LIST))
        {
            let inner = if contents.len() > 1 { &contents[1..] } else { contents };
            let length = [0, 1, 2, 2, 2, 3, 4][self.below(7)];
            let elements = (0..length).map(|_| self.value(element, contents[0], inner, role.1, depth + 1));
            object.insert(CONTENTS.into(), elements.collect());
        } else if program.class_of(ty).is_some() {
            return Json::Null;
        } else if program
            .symbols
            .find_type(STRING)
            .is_some_and(|string| program.is_subtype(string, ty) == Answer::Yes)
        {
            return self.text();
        }
        if role.1 == Role::Argument && !self.is_hidden && depth == 0 {
            let (id, ty) = (self.known.len(), class.map_or(ty, |class| program.classes[class.index()].ty));
            object.insert(ID.into(), id.into());
            self.known.push(Known { ty, level, contents: contents.to_vec(), json: json!({REFERENCE: id}) });
        }
        object.into()
    }

    fn has_no_contents(&self, ty: TypeId) -> bool {
        let program = self.observer.program;
        program.class_of(ty).is_some_and(|class| {
            program.symbols.descriptor(program.library_superclass(class)) == "Ljava/lang/Object;"
        })
    }

    /// A concrete class of the program for a type of the program's.
    fn class(&mut self, ty: TypeId, receiver_of: Option<MethodId>, role: Role) -> Option<ClassId> {
        let program = self.observer.program;
        program.class_of(ty).filter(|_| role != Role::Source)?;
        let mut classes = program.subclasses(ty);
        classes.retain(|&id| {
            let class = &program.classes[id.index()];
            let runs = |method: MethodId| {
                program.dispatch(id, program.methods[method.index()].reference).methods[..] == [method]
            };
            // Making an object initializes its class, which the observer might see.
            let is_quiet =
                || program.initialized_with(id).iter().all(|&each| program.class_initializer(each).is_none());
            !class.generated
                && !class.access.has(Access::ABSTRACT)
                && program.is_subtype(class.ty, ty) == Answer::Yes
                && (class.ty == ty || receiver_of.is_none_or(runs))
                && (!self.is_hidden && role != Role::Static || is_quiet())
        });
        self.pick(&classes).copied()
    }
}
