//! The tokens of smali. What a word is depends on where it stands, so the parser asks for the kind it needs.

use std::borrow::Cow;

use super::Result;
use crate::input::error::{Malformed, excerpt};
use crate::program::{names, strings};

/// A position in the text, always at a token or at the end. Copy it to look ahead.
#[derive(Clone, Copy)]
pub(super) struct Scanner<'a> {
    rest: &'a str,
    /// The line of the next token.
    pub line: usize,
    /// The line of the last token.
    last_line: usize,
}

/// Whether `c` may appear in a name without quotes.
fn is_bare(c: char) -> bool {
    names::is_name_char(c) && !c.is_whitespace()
}

/// The length of the longest prefix of `text` whose characters pass `test`.
fn span(text: &str, test: impl Fn(char) -> bool) -> usize {
    text.find(|c| !test(c)).unwrap_or(text.len())
}

/// The length of the name that starts `text`, with its backticks if it has them.
fn name_length(text: &str) -> usize {
    match text.strip_prefix('`') {
        Some(inner) => match span(inner, names::is_name_char) {
            length if length > 0 && inner[length..].starts_with('`') => length + 2,
            _ => 0,
        },
        None => span(text, is_bare),
    }
}

fn unquote(text: &str) -> Cow<'_, str> {
    if text.contains('`') { text.replace('`', "").into() } else { text.into() }
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str) -> Self {
        let mut scanner = Self { rest: text, line: 1, last_line: 1 };
        scanner.take(0);
        scanner
    }

    /// Takes a token of `length` bytes, and skips the spaces and comments after it.
    fn take(&mut self, length: usize) -> &'a str {
        let (token, mut rest) = self.rest.split_at(length);
        self.last_line = self.line;
        while let Some(c) = rest.chars().next() {
            match c {
                '#' => rest = &rest[rest.find('\n').unwrap_or(rest.len())..],
                // Files that were joined together may each have brought a byte-order mark.
                _ if c.is_whitespace() || c == '\u{feff}' => {
                    self.line += usize::from(c == '\n');
                    rest = &rest[c.len_utf8()..];
                }
                _ => break,
            }
        }
        self.rest = rest;
        token
    }

    pub fn peek(&self) -> Option<char> {
        self.rest.chars().next()
    }

    /// Whether the next token is on the line of the last.
    pub fn on_same_line(&self) -> bool {
        self.line == self.last_line
    }

    /// Places errors at the next token, which is not the continuation of a statement.
    pub fn start_statement(&mut self) {
        if self.peek().is_some() {
            self.last_line = self.line;
        }
    }

    /// An error in the last token.
    pub fn error(&self, message: impl Into<String>) -> Malformed {
        Malformed::line(self.last_line, message)
    }

    /// An error for a statement that lacks `what`. It is placed where the statement broke off.
    pub fn expected(&self, what: &str) -> Malformed {
        if !self.on_same_line() && self.peek().is_some() {
            self.error(format!("expected {what} before the end of the line"))
        } else {
            self.unexpected(what)
        }
    }

    /// An error for a token that stands where `what` should start.
    pub fn unexpected(&self, what: &str) -> Malformed {
        match self.rest.split_whitespace().next() {
            Some(found) => Malformed::line(self.line, format!("expected {what}, found {}", excerpt(found))),
            None => self.error(format!("expected {what}, found the end of the file")),
        }
    }

    pub fn eat(&mut self, punctuation: &str) -> bool {
        let found = self.rest.starts_with(punctuation);
        if found {
            self.take(punctuation.len());
        }
        found
    }

    pub fn expect(&mut self, punctuation: &str) -> Result<()> {
        if self.eat(punctuation) { Ok(()) } else { Err(self.expected(&format!("`{punctuation}`"))) }
    }

    /// Takes the next directive, mnemonic, keyword, register or number, if `parse` accepts it.
    pub fn word<T>(&mut self, parse: impl FnOnce(&'a str) -> Option<T>) -> Option<T> {
        let bytes = self.rest.as_bytes();
        let continues = |&(index, c): &(usize, char)| match c {
            '.' => bytes.get(index + 1) != Some(&b'.'),
            '-' => bytes.get(index + 1) != Some(&b'>'),
            _ => c == '/' || c == '+' || is_bare(c),
        };
        let end = self.rest.char_indices().find(|next| !continues(next));
        let length = end.map_or(bytes.len(), |(index, _)| index);
        let value = parse(&self.rest[..length])?;
        self.take(length);
        Some(value)
    }

    /// Takes all of `words`, or none.
    pub fn eat_words(&mut self, words: &[&str]) -> bool {
        let mut ahead = *self;
        let found = words.iter().all(|&wanted| ahead.word(|word| (word == wanted).then_some(())).is_some());
        if found {
            *self = ahead;
        }
        found
    }

    /// The name of a member, a label or an annotation's element.
    pub fn name(&mut self) -> Option<Cow<'a, str>> {
        let length = match self.rest.strip_prefix('<') {
            Some(inner) => match span(inner, is_bare) {
                length if length > 0 && inner[length..].starts_with('>') => length + 2,
                _ => 0,
            },
            None => name_length(self.rest),
        };
        (length > 0).then(|| unquote(self.take(length)))
    }

    /// Whether a member's name comes next, with its type or prototype hard against it.
    pub fn at_member(&self) -> bool {
        let mut ahead = *self;
        ahead.name().is_some() && matches!(ahead.peek(), Some(':' | '(')) && {
            let name = &self.rest[..self.rest.len() - ahead.rest.len()];
            !name.ends_with(char::is_whitespace)
        }
    }

    pub fn descriptor(&mut self) -> Option<Cow<'a, str>> {
        let mut end = span(self.rest, |c| c == '[');
        let first = self.rest[end..].chars().next()?;
        end += first.len_utf8();
        let mut in_class = first == 'L';
        while in_class {
            end += name_length(&self.rest[end..]);
            in_class = match self.rest.as_bytes().get(end)? {
                b'/' => true,
                b';' => false,
                _ => return None,
            };
            end += 1;
        }
        let descriptor = unquote(&self.rest[..end]);
        names::is_descriptor(&descriptor).then(|| {
            self.take(end);
            descriptor
        })
    }

    pub fn string(&mut self) -> Result<String> {
        Ok(strings::from_utf16(&self.quoted('"', "a string")?))
    }

    pub fn character(&mut self) -> Result<u16> {
        match self.quoted('\'', "a character")?[..] {
            [unit] => Ok(unit),
            _ => Err(self.error("a character literal holds exactly one character")),
        }
    }

    fn quoted(&mut self, quote: char, what: &str) -> Result<Vec<u16>> {
        let mut chars = self.rest.strip_prefix(quote).ok_or_else(|| self.expected(what))?.chars();
        let mut units = Vec::new();
        loop {
            match chars.next() {
                None | Some('\n') => return Err(Malformed::line(self.line, format!("{what} is not closed"))),
                Some('\\') => {
                    let known = r#"the escapes are \b \t \n \f \r \' \" \\ and \u with four hex digits"#;
                    units.push(escape(&mut chars).ok_or_else(|| Malformed::line(self.line, known))?);
                }
                Some(c) if c == quote => break,
                Some(c) => units.extend_from_slice(c.encode_utf16(&mut [0; 2])),
            }
        }
        self.take(self.rest.len() - chars.as_str().len());
        Ok(units)
    }
}

/// The code unit of the escape whose backslash has just been read.
fn escape(chars: &mut std::str::Chars) -> Option<u16> {
    Some(match chars.next()? {
        'b' => 0x08,
        't' => 0x09,
        'n' => 0x0a,
        'f' => 0x0c,
        'r' => 0x0d,
        c @ ('\'' | '"' | '\\') => c as u16,
        'u' => (0..4).try_fold(0, |unit, _| Some(unit << 4 | chars.next()?.to_digit(16)? as u16))?,
        _ => return None,
    })
}
