//! What a library method may do, as a model describes it.
//!
//! A modelled call has one level, the *mix*: the join of its receiver, its arguments, all that it
//! reads and all that its callbacks return. Its result, its exceptions and all that it writes get
//! the mix. So a model can be wrong only by leaving out a read, a write, a move or a callback.

/// The state that stands for all that is put together from parts. A `from` condition holds for it only if the
/// program spells one of its strings.
pub const ASSEMBLED: &str = "assembled";

/// Where a [`Place`] starts.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Root {
    /// `this`.
    Receiver,
    /// `arg1` is `Argument(0)`. A parameter that the method does not have holds nothing.
    Argument(u8),
    /// `args`: every declared parameter.
    Arguments,
    /// `result`.
    Result,
    /// `new`: an object that the call makes, of the result's type. Its contents get the mix.
    New,
    /// `@name`: the one object that stands for some state that the library hides.
    State(String),
    /// `@La/B;`: the one object of that class that the framework gives to callbacks.
    Supplied(String),
}

/// How far a [`Place`] reaches past its root and its `[]` steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reach {
    /// Just those objects.
    Here,
    /// `*`: also all that their contents lead to.
    Contents,
    /// `**`: also all that the fields of the program's classes lead to.
    Fields,
}

/// Some of the contents of a library object. What a model writes to the whole is in every part.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Aspect {
    /// `.shape`: what says which entries there are, such as a map's keys.
    Shape,
    /// `.data`: what is in the entries.
    Data,
    /// The maps that it is a copy of, whose entries a constant key also finds.
    Originals,
    /// All that those held, which only a read of the whole sees.
    Copied,
}

/// Some objects that a call can get at: `this`, `arg1[]`, `args*`, `@files`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    pub root: Root,
    /// The part of the root's contents that is read or written, or that the first `[]` steps into.
    pub part: Option<Aspect>,
    /// How many `[]` follow the root. Each steps to what an array or a library object holds.
    pub depth: u8,
    pub reach: Reach,
}

impl Place {
    /// `this`.
    pub const RECEIVER: Place = Place { root: Root::Receiver, part: None, depth: 0, reach: Reach::Here };
}

/// `from -> to`: the objects at `from` may end up at `to`, which is `result` or ends in `[]`.
///
/// Taking from `x[]` reads `x`, and putting into `x[]` writes `x`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Move {
    pub from: Place,
    pub to: Place,
}

/// A call back into the program. It runs under the caller's `se` and the mix.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Callback {
    /// The receivers.
    pub on: Place,
    /// Method names. None means every method that may override one of the library's.
    pub methods: Vec<String>,
    /// What any parameter may be.
    pub with: Vec<Place>,
    /// Where the objects it returns go: `result`, or a place that ends in `[]`.
    pub to: Option<Place>,
}

/// `place as name`: the objects get a mark, which conditions can ask about, or lose it for good.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Marking {
    pub place: Place,
    pub name: String,
    pub removes: bool,
    /// `if operand`: they lose it instead, unless that operand is sure to have it.
    pub given: Option<Root>,
}

/// Reflection that the analysis follows when the names are constant. Otherwise it is a gap.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reflection {
    /// The class of the receiver.
    ClassOf,
    /// The class that the first `String` parameter names, initialized.
    ClassByName,
    /// The receiver's field that the first parameter names, or an array of all if there is none.
    Field,
    /// Likewise, its methods.
    Method,
    /// Its constructors, or an array of them.
    Constructor,
    /// A method handle for the method of the class `arg1` that `arg2` names.
    Handle,
    /// Reads the receiver, a field, of `arg1`.
    Get,
    /// Writes `arg2` to the receiver, a field, of `arg1`.
    Set,
    /// Calls the receiver, a method, on `arg1` with the elements of `arg2`.
    Invoke,
    /// Makes an object with the receiver, a class or a constructor, from the elements of `arg1`.
    Instantiate,
    /// Calls the receiver, a method handle, with the arguments.
    InvokeHandle,
    /// Makes nested arrays, with the lengths that are the elements of `arg2`.
    NewArray,
    /// The receiver, a class, if it extends `arg1`.
    Subclass,
    /// The receiver's annotation of the class `arg1`.
    Annotation,
}

/// What is known of a member of the library that reflection finds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reflected {
    /// It does no more than unknown code that leaves the program's fields alone.
    UnknownCode,
    /// It does no more than a method of a framework that has no model.
    Framework,
    /// Nothing, so its use is a gap.
    Unknown,
}

/// Who may have made an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Maker {
    /// It is of one of the program's classes.
    Program,
    /// It is of a library class, and a model describes it.
    Library,
    Unknown,
}

/// More that a call does, if some object at `when` has state and may be of one of the classes.
#[derive(Clone, Debug)]
pub struct Case {
    pub when: Vec<Place>,
    pub classes: Vec<String>,
    pub makers: Vec<Maker>,
    pub adds: Model,
}

/// What a library method may do.
#[derive(Clone, Debug, Default)]
pub struct Model {
    /// The operands that join the mix, and that `args` stands for. None means all.
    pub operands: Option<Vec<Root>>,
    /// Further effects of the call, each with a mix of its own. They give no result.
    pub steps: Vec<Model>,
    pub cases: Vec<Case>,
    /// Of its callbacks, only what they throw joins the mix and goes `to` a place.
    pub ignores_results: bool,
    /// It may do all that unknown code may, to its arguments and to the state in `reads`.
    pub unknown: bool,
    /// The objects whose contents decide the outcome.
    pub reads: Vec<Place>,
    /// The objects whose contents it may change.
    pub writes: Vec<Place>,
    /// The objects whose position it changes, such as an iterator's, but not what they share.
    pub advances: Vec<Place>,
    /// If none ends at `result`, and no callback does, a reference result is `new`.
    pub moves: Vec<Move>,
    /// Pairs of objects that have the same contents from now on: a view, a wrapper.
    pub shares: Vec<(Place, Place)>,
    pub calls: Vec<Callback>,
    /// If an object at one of these may come from unknown code, so that it may do anything, so may the call.
    pub known: Vec<Place>,
    /// The parameter, counted from 0, that picks the one entry of `this` that the call touches.
    pub key: Option<u8>,
    /// The hidden state whose entry the key picks instead.
    pub keyed: Option<String>,
    /// The hidden state of which each constant key has an object of its own.
    pub per_key: Option<String>,
    /// The objects whose classes pick the entries of `keyed`: one of the program's has its own class,
    /// and one that has the mark has those that it holds.
    pub addressee: Option<Marking>,
    /// The receiver stands for the state of `keyed`, so the call touches only its own.
    pub is_within: bool,
    /// For a method that `chains`: the same effects as a step, so that the result depends on the receiver alone.
    pub chained: Option<Box<Model>>,
    pub marks: Vec<Marking>,
    /// It applies only where no other model does.
    pub fallback: bool,
    /// The method is a framework's, which keeps the program's objects and calls them back later.
    /// Its callbacks are *detached*: their exceptions do not come back, nor their results without a `to`.
    pub framework: bool,
    /// The exception classes, by descriptor and with their subclasses, that it throws besides those
    /// of its callbacks and that of a null receiver. None means any.
    pub throws: Option<Vec<String>>,
    /// It throws `NullPointerException` if a reference argument is null.
    pub rejects_null: bool,
    /// Its result is never null.
    pub never_null: bool,
    /// It may catch what its callbacks throw.
    pub catches: bool,
    /// It holds only for objects that the platform's own classes made. With any other at a place
    /// that it reads or writes without `*`, the call is unknown code.
    pub platform_only: bool,
    /// Only what it moves or shares is data. All else decides its outcome, as the test of a branch does.
    pub decides: bool,
    pub reflection: Option<Reflection>,
    /// Why a call that is not trusted is a gap: "loads code", "uses reflection".
    pub gap: Option<String>,
    /// Lets a test tell which model was chosen.
    #[cfg(test)]
    pub origin: Option<super::Origin>,
}

impl Model {
    /// The model itself, and then each of its steps.
    pub fn with_steps(&self) -> impl Iterator<Item = &Model> {
        std::iter::once(self).chain(&self.steps)
    }

    /// Whether it has a gap, hidden state or marks, which the model of a supertype need not cover.
    pub fn outlasts_its_call(&self) -> bool {
        let has_state = self.places().any(|place| matches!(place.root, Root::State(_) | Root::Supplied(_)));
        has_state
            || self.steps.iter().any(Model::outlasts_its_call)
            || self.gap.is_some()
            || !self.marks.is_empty()
    }

    /// Whether it also holds for the program's own collections. A view would go on using them after the call.
    pub fn is_generic(&self) -> bool {
        self.decides && self.shares.is_empty()
    }

    /// The hidden state that the call may change if it is unknown code: not what a closer model only looks at.
    pub fn changed_state(&self) -> impl Iterator<Item = &Root> {
        let only_read = if self.unknown { 0 } else { self.reads.len() };
        self.places().skip(only_read).map(|place| &place.root).filter(|root| matches!(root, Root::State(_)))
    }

    /// Every place that it names, first those in `reads`.
    pub fn places(&self) -> impl Iterator<Item = &Place> {
        let moved = self.moves.iter().flat_map(|moved| [&moved.from, &moved.to]);
        let shared = self.shares.iter().flat_map(|(a, b)| [a, b]);
        let called = self.calls.iter().flat_map(|call| call.with.iter().chain([&call.on]).chain(&call.to));
        self.reads.iter().chain(&self.writes).chain(&self.advances).chain(moved).chain(shared).chain(called)
    }
}
