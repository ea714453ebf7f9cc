//! The names of places, variables and objects, in the paper's notation.

use crate::cfg::{Tag, Thrown};
use crate::constraints::{Cell, Limit, Spot, System, Term, Var};
use crate::facts::Facts;
use crate::facts::heap::{Key, ObjectId, ObjectKind, ProcedureId, Shared, Slot};
use crate::policy::Level;
use crate::program::jvm::Place;
use crate::program::mapping::Source;
use crate::program::{MethodId, Point, Program, Reg};
use crate::report::Location;

/// An instruction of a method with code.
pub(super) fn locate(program: &Program, method: MethodId, point: Point) -> Location {
    let (source, method) = (program.source_of(method, point), &program.methods[method.index()]);
    let code = method.code.as_ref().expect("only a method with code has instructions");
    let (own, pc, instruction) = (
        program.symbols.method_text(method.reference),
        code.offset(point),
        program.original_text(code, point),
    );
    match source {
        Some(Source { method, file, line }) => Location {
            inlined_in: (method != own).then_some(own),
            method,
            pc,
            instruction,
            file: Some(file),
            line,
        },
        None => {
            let file = program.source_path(method.class).filter(|path| !is_placeholder(path));
            Location { method: own, pc, instruction, file, line: code.line_at(point), inlined_in: None }
        }
    }
}

/// Whether it is what a minifier puts in place of every file's name.
fn is_placeholder(path: &str) -> bool {
    let name = path.rsplit('/').next().unwrap_or(path);
    // Google's libraries have `PG`, or the name of their artifact with `@@` before its version.
    matches!(name, "SourceFile" | "PG") || name.starts_with("r8-map-id-") || name.contains("@@")
}

#[derive(Clone, Copy)]
pub(super) struct Names<'a> {
    pub facts: &'a Facts<'a>,
    pub system: &'a System<'a>,
}

impl<'a> Names<'a> {
    pub fn level(self, level: Level) -> &'a str {
        self.facts.binding.policy.lattice.name(level)
    }

    pub fn method(self, id: ProcedureId) -> String {
        let program = self.facts.program;
        program.symbols.method_text(program.methods[self.facts.method(id).0.id.index()].reference)
    }

    pub fn pc(self, spot: Spot) -> u32 {
        self.facts.method(spot.procedure).1.offset(spot.point)
    }

    pub fn location(self, spot: Spot) -> Location {
        locate(self.facts.program, self.facts.method(spot.procedure).0.id, spot.point)
    }

    pub fn class(self, thrown: Thrown) -> &'a str {
        self.facts.program.symbols.type_text(thrown.class)
    }

    pub fn tag(self, tag: Tag) -> String {
        match tag {
            Tag::Normal => "normal".to_owned(),
            Tag::Exception(thrown) => self.class(thrown).to_owned(),
        }
    }

    /// What a register of the variable's method stands for, if that comes from a class file.
    fn place(self, var: Var, register: Reg) -> Option<Place> {
        let source = self.facts.method(self.system.variable(var).owner?).1.jvm.as_ref()?;
        Some(source.frame.place(register))
    }

    /// `v0` or, for a class file, `l0` for a local and `s0` for the deepest word of the stack.
    pub fn register(self, var: Var, register: Reg) -> String {
        match self.place(var, register) {
            Some(Place::Local(local)) => format!("l{local}"),
            Some(Place::Stack(height)) => format!("s{height}"),
            _ => format!("v{register}"),
        }
    }

    /// The class of a `k_r[e]`.
    pub fn thrown(self, var: Var) -> Option<Thrown> {
        let variable = self.system.variable(var);
        let Term::Throws(index) = variable.term else { return None };
        Some(self.facts.escapes(variable.owner?)[index as usize])
    }

    pub fn cell(self, var: Var) -> Option<Cell> {
        let Term::Cell(index) = self.system.variable(var).term else { return None };
        Some(self.system.cells[index as usize])
    }

    /// Whether the variable only gathers others, so that an explanation can pass over it.
    pub fn is_nameless(self, var: Var) -> bool {
        match self.cell(var) {
            Some(Cell::Slot(object, Slot::Contents)) => object != ObjectId::POOL,
            Some(Cell::FieldsRead(_) | Cell::FieldsWritten(_) | Cell::Reachable(..)) => true,
            _ => self.system.variable(var).term == Term::Join,
        }
    }

    /// The variable's name. `se` is named after `spot`, which must be in its block.
    pub fn term(self, var: Var, spot: Spot) -> String {
        match self.system.variable(var).term {
            Term::Register(register) => {
                let map = match self.place(var, register).filter(|_| !self.system.rules.is_dex()) {
                    Some(Place::Local(_)) => "ka",
                    Some(_) => "st",
                    None => "rt",
                };
                format!("{map}({})", self.register(var, register))
            }
            Term::Ret => "rt(ret)".to_owned(),
            Term::Se(_) => format!("se({})", self.pc(spot)),
            Term::Context => "kh".to_owned(),
            Term::Result => "kr[n]".to_owned(),
            Term::Throws(_) => format!("kr[{}]", self.thrown(var).map_or("e", |thrown| self.class(thrown))),
            Term::Raised => "kr′[e]".to_owned(),
            Term::Cell(index) => self.cell_term(self.system.cells[index as usize]),
            Term::Join => "…".to_owned(),
        }
    }

    fn cell_term(self, cell: Cell) -> String {
        let symbols = &self.facts.program.symbols;
        match cell {
            Cell::Slot(_, Slot::Field(field)) => {
                format!("ft({})", symbols.field_text(self.facts.program.fields[field.index()].reference))
            }
            Cell::Declared(field) | Cell::Source(field) | Cell::Sink(field) => {
                format!("ft({})", symbols.field_text(field))
            }
            Cell::Slot(_, Slot::LibraryStatic(name)) => format!("ft({})", symbols.string(name)),
            Cell::Slot(object, Slot::Keyed(Key::Index(index))) => {
                format!("at({})[{index}]", self.object(object))
            }
            Cell::Slot(object, Slot::Keyed(Key::Text(key))) => {
                format!("at({})[{:?}]", self.object(object), symbols.string(key))
            }
            Cell::Slot(object, _) | Cell::Position(object) | Cell::Reachable(object, _) => {
                format!("at({})", self.object(object))
            }
            Cell::FieldsRead(object) | Cell::FieldsWritten(object) => format!("ft({})", self.object(object)),
            Cell::Started(initializer) => format!("started({})", self.method(initializer)),
            Cell::Stored(store, slot) => self.cell_term(Cell::Slot(store.object, slot)),
        }
    }

    fn object(self, id: ObjectId) -> String {
        let object = self.facts.heap.object(id);
        match (object.origin, self.facts.heap.names.get(&id), object.kind) {
            (Some((procedure, point)), ..) => {
                format!("{}@{}", self.method(procedure), self.pc(Spot { procedure, point }))
            }
            (_, Some(Shared::State(name) | Shared::Registry(name)), _) => format!("@{name}"),
            (.., ObjectKind::Pool) => "pool".to_owned(),
            (.., ObjectKind::Opaque) => "input".to_owned(),
            _ => self.facts.program.symbols.type_text(object.ty).to_owned(),
        }
    }

    pub fn limit(self, limit: Limit, level: Level) -> String {
        match limit {
            Limit::Result => "kr[n]".to_owned(),
            Limit::Throws(thrown) => format!("kr[{}]", self.class(thrown)),
            Limit::Argument(index) => format!("ka[{index}]"),
            Limit::Local(local) => format!("ka(l{local})"),
            Limit::Heap => "kh′".to_owned(),
            Limit::Field(field) => format!("ft({})", self.facts.program.symbols.field_text(field)),
            Limit::Elements => "kc".to_owned(),
            Limit::Sink => self.level(level).to_owned(),
        }
    }
}
