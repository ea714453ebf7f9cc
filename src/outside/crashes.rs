//! The messages of an app's exceptions: Android logs those that nothing catches, and some quote what a call was given.

use super::Outside;
use super::library::{Call, CallId};
use crate::heap::*;
use crate::policy::Reach;

/// The hidden state that holds all that the app's callbacks let escape.
const CRASHES: &str = "crashes";

/// How the class and the name of a method start, and the exception in which it quotes its operands.
const QUOTING: [(&str, &[&str], &str); 8] = [
    ("Ljava/lang/", &["parse", "decode", "valueOf"], "Ljava/lang/NumberFormatException;"),
    ("Ljava/math/Big", &["<init>"], "Ljava/lang/NumberFormatException;"),
    ("Ljava/util/UUID;", &["fromString"], "Ljava/lang/IllegalArgumentException;"),
    ("Ljava/text/", &["parse"], "Ljava/text/ParseException;"),
    ("Ljava/time/", &["parse"], "Ljava/time/format/DateTimeParseException;"),
    ("Ljava/net/URL;", &["<init>"], "Ljava/net/MalformedURLException;"),
    ("Ljava/net/URI;", &["<init>"], "Ljava/net/URISyntaxException;"),
    ("Lorg/json/", &["<init>"], "Lorg/json/JSONException;"),
];

impl Outside<'_, '_> {
    /// Hands over what each new entry point and detached callback throws. Says whether there was one.
    pub(super) fn collect_crashes(&mut self) -> bool {
        let Some((crashes, _)) = self.heap.find(&Shared::State(CRASHES.to_owned())) else { return false };
        let first = std::mem::replace(&mut self.framework.crashes_seen, self.heap.procedures.len());
        // A framework's hub is the one that has a parameter for the receiver.
        let escapes = |procedure: &&Procedure| {
            procedure.is_root
                || procedure.method.is_none() && procedure.spreads && procedure.parameters.len() == 2
        };
        let thrown: Vec<SetId> =
            self.heap.procedures[first..].iter().filter(escapes).map(|one| one.thrown).collect();
        thrown.iter().for_each(|&thrown| self.heap.store(crashes, Part::CONTENTS, thrown));
        !thrown.is_empty()
    }

    /// If the call fails on text that it cannot parse, gives it a step that makes the exception out of that text.
    pub(super) fn quote_operands(&mut self, call: CallId) {
        let (symbols, (class, name)) = (&self.program.symbols, self.named(call));
        let Call { site, proto, thrown, .. } = *self.call(call);
        let (class, takes_text) = (symbols.descriptor(class), proto.parameters.contains(&self.types.string));
        let takes_text = takes_text || class.starts_with("Ljava/time/");
        let fits = |(start, names, _): &&(&str, &[&str], &str)| {
            class.starts_with(start) && names.iter().any(|start| name.starts_with(start))
        };
        let quoting = QUOTING
            .iter()
            .find(fits)
            .filter(|_| takes_text && self.binding.is_app() && !class.ends_with("Boolean;"));
        let Some(ty) = quoting.and_then(|(.., exception)| symbols.find_type(exception)) else { return };
        let made = self.make(call, ObjectKind::Modelled, ty);
        self.heap.copy(made, thrown);
        let read = |&objects: &SetId| Touch { objects, part: Part::Reachable(Reach::Contents) };
        let reads =
            self.call(call).arguments.iter().filter(|&&objects| !self.is_inert(objects)).map(read).collect();
        let step = LibraryCall {
            is_step: true,
            never_null: true,
            made: Some(made),
            reads,
            ..LibraryCall::default()
        };
        self.heap.sites[site.index()].library.push(step);
    }
}
