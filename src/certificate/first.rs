//! The records of version 1. They are read and printed, and nothing relies on what they claim.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Subject;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct First {
    version: u32,
    subject: Subject,
    facts: Facts,
    typing: Typing,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Facts {
    objects: Vec<Object>,
    procedures: Vec<Procedure>,
    inputs: BTreeMap<String, Vec<u32>>,
    inputs_by_class: bool,
    never_null: Vec<u32>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Object {
    kind: Kind,
    class: String,
    origin: Origin,
    length: Option<u32>,
    pooled: bool,
    kept: bool,
    scope: Scope,
    overwritten: Vec<Part>,
    holds: Vec<(Part, Vec<u32>)>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Kind {
    Pool,
    Statics,
    Made,
    Modelled(Maker),
    Opaque(Maker),
    Immutable,
    Class,
    LibraryMethod,
    Field(u32),
    Method(u32),
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Maker {
    Any,
    Java,
    Framework,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Origin {
    Shared,
    Site(u32, u32, u8),
    Named(String),
    Parameter(u32),
    Wrapper(u32),
    Input(Vec<u32>),
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Scope {
    Local,
    View,
    Global,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Part {
    Field(u32),
    Static(String),
    Index(i32),
    Key(String),
    Unkeyed,
    Contents,
    Position,
    Fields,
    AnyField,
    Reachable,
    Everything,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Procedure {
    method: Option<u32>,
    signature: Option<u32>,
    general: bool,
    checks_its_calls: bool,
    spreads: bool,
    detached: bool,
    ambient: bool,
    initializing: bool,
    parameters: Vec<Value>,
    result: Value,
    thrown: Vec<u32>,
    watched: Vec<String>,
    escapes: Vec<Thrown>,
    targets: BTreeMap<u32, Vec<u32>>,
    frames: BTreeMap<u32, Frame>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Thrown {
    class: String,
    exact: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Frame {
    registers: BTreeMap<u32, Value>,
    relations: Vec<Relation>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Value {
    objects: Vec<u32>,
    constant: Option<Constant>,
    nonzero: bool,
    natural: bool,
    most: Option<i32>,
    from: u32,
    unbuilt: Option<u32>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Constant {
    Integer(i64),
    Text(String),
    Boxed(i64),
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Relation {
    Same(u32, u32),
    Less(u32, u32),
    Length(u32, u32),
    Within(u32, u32),
    AsLong(u32, u32),
    Tests(u32, u32, String),
    Instance(u32, String),
    Initialized(u32),
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Term {
    level: u32,
    parameters: u64,
}

#[derive(Serialize, Deserialize)]
struct Cells(Vec<((u32, Part), Term)>);

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Typing {
    procedures: Vec<ProcedureTyping>,
    heap: Cells,
    silent: Vec<u32>,
    ordered: Vec<(u32, Part)>,
    between: Cells,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct ProcedureTyping {
    arguments: Vec<u32>,
    context: u32,
    result: Term,
    throws: Vec<Term>,
    started: u32,
    se: Vec<Term>,
    frames: BTreeMap<u32, Types>,
    regions: Vec<Region>,
    order: Option<Order>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Types {
    registers: BTreeMap<u32, Term>,
    ordered: Cells,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Order {
    start: Cells,
    returned: Cells,
    thrown: Cells,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Tag {
    Normal,
    Caught(u32),
    Escapes,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Region {
    point: u32,
    tag: Tag,
    points: Vec<(u32, u32)>,
    end: End,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum End {
    Junction(u32),
    Exit,
    Never,
}
