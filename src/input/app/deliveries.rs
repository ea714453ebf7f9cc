//! The intents in which the system hands private data to an app.

use super::classes::Classes;

/// The file describes its own format.
const TABLE: &str = crate::program::platform::DELIVERIES;

/// A kind of intent.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Delivery {
    cause: &'static str,
    extras: &'static str,
}

impl Delivery {
    pub fn all() -> impl Iterator<Item = Delivery> {
        let lines = TABLE.lines().filter(|line| !line.starts_with('#'));
        lines.filter_map(|line| line.split_once(' ')).map(|(cause, extras)| Delivery { cause, extras })
    }

    pub fn extras(self) -> impl Iterator<Item = &'static str> {
        self.extras.split_whitespace()
    }

    /// None unless it is a broadcast.
    pub fn action(self) -> Option<&'static str> {
        self.cause.strip_prefix("action:")
    }

    /// Whether the code may ask for it.
    pub fn is_asked_for(self, classes: &Classes) -> bool {
        match self.cause.split_once(':') {
            Some(("call", name)) => classes.calls_with(name, "Landroid/app/PendingIntent;"),
            Some((_, text)) => classes.symbols.find_string(text).is_some(),
            None => false,
        }
    }
}
