//! What a step of the typing does, in words: what holds the secret, and which call passes it on.

use super::names::Names;
use crate::constraints::{Cell, Rule, Spot, Term, Var};
use crate::facts::heap::{Key, ObjectId, ObjectKind, Shared, Slot};
use crate::report::{java_name, short_name};

/// The hidden state of the models that has a better name than its own.
const STATES: [(&str, &str); 18] = [
    ("accessible", "what reflection was allowed to access"),
    ("broadcasts", "a broadcast that is sent"),
    ("crashes", "an exception that nothing catches"),
    ("databases", "a database"),
    ("file-names", "the name of a file"),
    ("files", "a file"),
    ("fragments", "a fragment"),
    ("inbox", "an intent that goes to an activity"),
    ("interrupts", "whether a thread is interrupted"),
    ("preferences", "a preference"),
    ("properties", "a system property"),
    ("results", "the result of an activity"),
    ("screen", "what the views show"),
    ("service-inbox", "an intent that goes to a service"),
    ("some-view", "a view"),
    ("started", "an intent that starts an activity"),
    ("threads", "a thread"),
    ("views", "a view"),
];

fn simple_name(class: &str) -> String {
    let name = java_name(class);
    name.rsplit('.').next().unwrap_or(&name).to_owned()
}

/// `files`, `views 0x7f010001`, or a static field of the library.
fn state(name: &str) -> String {
    let (state, key) = name.split_once(' ').unwrap_or((name, ""));
    match STATES.iter().find(|(known, _)| *known == state) {
        Some((_, words)) if key.is_empty() => (*words).to_owned(),
        Some((_, words)) => format!("{words} ({key})"),
        None if name.contains("->") => format!("the result of {}", short_name(name)),
        None if name.ends_with(';') => format!("the {} that callbacks get", simple_name(name)),
        None if state.contains('.') => name.to_owned(),
        None => format!("the library's state `{name}`"),
    }
}

fn object(names: Names, id: ObjectId) -> String {
    let (heap, symbols) = (&names.facts.heap, &names.facts.program.symbols);
    let object = heap.object(id);
    let class = symbols.type_text(object.ty);
    let class = if class.starts_with('[') { "array".to_owned() } else { simple_name(class) };
    match (object.origin, heap.names.get(&id), object.kind) {
        (Some((procedure, _)), _, ObjectKind::Made) => {
            format!("the {class} made in {}", short_name(&names.method(procedure)))
        }
        (Some((procedure, point)), ..) => match names.location(Spot { procedure, point }).member() {
            Some(member) => format!("the {class} from {}", short_name(member)),
            None => format!("the {class} in {}", short_name(&names.method(procedure))),
        },
        (_, Some(Shared::State(name) | Shared::Registry(name)), _) => state(name),
        (.., ObjectKind::Pool) => "the pool of objects that are not told apart".to_owned(),
        _ => format!("the {class} from outside the program"),
    }
}

fn cell_noun(names: Names, cell: Cell) -> String {
    let program = names.facts.program;
    let field = |field| format!("the field {}", short_name(&program.symbols.field_text(field)));
    match cell {
        Cell::Slot(_, Slot::Field(id)) => field(program.fields[id.index()].reference),
        Cell::Declared(id) | Cell::Source(id) | Cell::Sink(id) => field(id),
        Cell::Slot(_, Slot::LibraryStatic(name)) => format!("the field {}", program.symbols.string(name)),
        Cell::Slot(id, Slot::Keyed(Key::Text(key))) => {
            format!("the entry {:?} of {}", program.symbols.string(key), object(names, id))
        }
        Cell::Slot(id, _) | Cell::Reachable(id, _) => object(names, id),
        Cell::Position(id) => format!("the position of {}", object(names, id)),
        Cell::FieldsRead(id) | Cell::FieldsWritten(id) => format!("a field of {}", object(names, id)),
        Cell::Started(_) => "whether the class was used before".to_owned(),
        Cell::Stored(store, slot) => cell_noun(names, Cell::Slot(store.object, slot)),
    }
}

/// What the variable is the level of. `se` is named after `spot`.
pub(super) fn noun(names: Names, var: Option<Var>, spot: Spot) -> String {
    let Some(var) = var else { return "what the call passes on".to_owned() };
    match names.system.variable(var).term {
        Term::Register(register) => names.register(var, register),
        Term::Ret | Term::Result => "the result".to_owned(),
        Term::Se(_) => format!("whether {} runs", names.pc(spot)),
        Term::Context => "whether the method is called".to_owned(),
        Term::Throws(_) | Term::Raised | Term::Join => "the exception".to_owned(),
        Term::Cell(index) => cell_noun(names, names.system.cells[index as usize]),
    }
}

/// The step at `spot` from one variable to another. `next` is where the chain goes on.
pub(super) fn reason(
    names: Names,
    [source, target]: [Option<Var>; 2],
    rule: Rule,
    spot: Spot,
    next: Spot,
) -> String {
    let (from, to) = (noun(names, source, spot), noun(names, target, next));
    let term = |var: Option<Var>| var.map(|var| names.system.variable(var).term);
    let callee = |var: Option<Var>| {
        let owner = var.and_then(|var| names.system.variable(var).owner);
        owner.map(|id| short_name(&names.method(id))).unwrap_or_default()
    };
    let library = || names.location(spot).member().map_or_else(|| "the library".to_owned(), short_name);
    match (rule, term(source), term(target)) {
        (_, _, Some(Term::Context)) => format!("{from} decides whether {} is called", callee(target)),
        (Rule::Invoke, ..) => format!("{from} is passed to {} as {to}", callee(target)),
        (Rule::InvokeResult, Some(Term::Result), _) => format!("it is returned by {}", callee(source)),
        (Rule::InvokeResult, Some(Term::Throws(_)), _) => format!("it is thrown by {}", callee(source)),
        (_, Some(Term::Cell(_)), _) if from == to => format!("it spreads to another part of {to}"),
        (Rule::Select, ..) => format!("{from} decides which object is used, and so {to}"),
        (Rule::Dispatch, ..) => format!("{from} decides which method runs, and so {to}"),
        (Rule::Exception, _, Some(Term::Se(_))) => format!("{from} decides whether this throws, and so {to}"),
        (Rule::Exception, ..) => format!("{from} decides whether this throws"),
        (_, _, Some(Term::Se(_))) => format!("{from} decides {to}"),
        (Rule::Lift, ..) => format!("{to} stays on the stack"),
        (Rule::If | Rule::Switch, ..) => format!("{from} decides the branch, and so lifts {to}"),
        (Rule::Join, ..) => format!("{to} may hold that value here, where paths meet"),
        (_, Some(Term::Se(_) | Term::Context), _) => format!("{to} shows {from}"),
        (Rule::Library, Some(Term::Cell(_)), _) => format!("{} may take it from {from} to {to}", library()),
        (Rule::Library, _, Some(Term::Cell(_))) => format!("{} may put {from} into {to}", library()),
        (Rule::Library, ..) => format!("{} may pass {from} on to {to}", library()),
        (_, Some(Term::Cell(_)), _) => format!("{to} is read from {from}"),
        (_, _, Some(Term::Cell(_))) => format!("{from} affects {to}"),
        (Rule::Throw, Some(Term::Raised), _) => "the exception is passed on".to_owned(),
        (Rule::Throw, ..) => format!("{from} goes with what is thrown"),
        _ => format!("{from} flows to {to}"),
    }
}
