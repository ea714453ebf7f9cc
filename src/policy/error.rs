//! What is wrong with a policy, and where.

use std::fmt;

use super::Origin;

/// A policy that cannot be read, or that does not fit the program.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct Error {
    pub file: String,
    /// Absent when the fault is the whole file's.
    pub line: Option<u32>,
    pub message: String,
}

impl Error {
    pub(super) fn at(origin: &Origin, message: impl Into<String>) -> Self {
        Self { file: origin.file.clone(), line: Some(origin.line), message: message.into() }
    }

    pub(super) fn in_file(file: impl Into<String>, message: impl Into<String>) -> Self {
        Self { file: file.into(), line: None, message: message.into() }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "{}:{line}: {}", self.file, self.message),
            None => write!(f, "{}: {}", self.file, self.message),
        }
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)
    }
}

/// Longer names are compared by their beginnings, since the distance takes quadratic time.
const COMPARED_CHARS: usize = 120;

/// How many edits, apart from changes of case, turn one name into the other.
pub(super) fn distance(a: &str, b: &str) -> usize {
    let fold = |text: &str| text.chars().take(COMPARED_CHARS).collect::<String>().to_lowercase();
    strsim::osa_distance(&fold(a), &fold(b))
}

/// "unknown `kind` `word`", with the choice that was probably meant, or else the choices.
pub(super) fn unknown<'a>(kind: &str, word: &str, choices: impl IntoIterator<Item = &'a str>) -> String {
    const LISTED: usize = 20;
    let choices: Vec<&str> = choices.into_iter().collect();
    let nearest = choices.iter().map(|choice| (distance(word, choice), choice)).min_by_key(|pair| pair.0);
    let hint = match nearest {
        None => "there is none".to_owned(),
        Some((edits, choice)) if edits * 3 <= word.chars().count().max(choice.chars().count()) => {
            format!("did you mean `{choice}`?")
        }
        Some(_) => {
            let listed: Vec<String> = choices.iter().take(LISTED).map(|c| format!("`{c}`")).collect();
            format!(
                "expected one of {}{}",
                listed.join(", "),
                if choices.len() > LISTED { ", …" } else { "" }
            )
        }
    };
    format!("unknown {kind} `{}`; {hint}", word.escape_debug())
}
