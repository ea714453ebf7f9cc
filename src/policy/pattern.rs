//! Names of methods and fields, with `*` as a wildcard.

use std::fmt;

use crate::program::mapping::parts;

/// Alternatives multiply, so both their number and their length are limited.
const MAX_ALTERNATIVES: usize = 256;
const MAX_LENGTH: usize = 4096;

/// A text in which `*` stands for any run of characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Glob<'a>(pub &'a str);

impl<'a> Glob<'a> {
    /// The one text that it matches, if it has no wildcard.
    pub fn exact(self) -> Option<&'a str> {
        (!self.0.contains('*')).then_some(self.0)
    }

    /// The name that it spells out: `getDeviceId` for that and for `getDeviceId*`.
    pub fn spelled(self) -> Option<&'a str> {
        Glob(self.0.trim_end_matches('*')).exact().filter(|name| !name.is_empty())
    }

    /// What every match starts with.
    pub fn prefix(self) -> &'a str {
        self.0.split_once('*').map_or(self.0, |(prefix, _)| prefix)
    }

    pub fn is_any(self) -> bool {
        self.0 == "*"
    }

    pub fn matches(self, text: &str) -> bool {
        // Most texts differ early, so the prefix is compared before the wildcards are looked for.
        let same = self.0.bytes().zip(text.bytes()).take_while(|&(a, b)| a == b && a != b'*').count();
        if self.0.as_bytes().get(same) != Some(&b'*') {
            return same == self.0.len() && same == text.len();
        }
        let rest = &self.0[same + 1..];
        if rest.is_empty() {
            return true;
        }
        let (middle, suffix) = rest.rsplit_once('*').unwrap_or(("", rest));
        let mut parts = middle.split('*');
        let inside = text[same..].strip_suffix(suffix);
        inside
            .and_then(|inside| parts.try_fold(inside, |rest, part| Some(rest.split_once(part)?.1)))
            .is_some()
    }

    /// How much of a match it fixes. An exact text beats any with a wildcard.
    fn specificity(self) -> (bool, usize) {
        (self.exact().is_some(), self.0.bytes().filter(|&byte| byte != b'*').count())
    }
}

/// What a pattern names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Member {
    Method,
    Field,
}

/// `class->name(parameters)result` or `class->name:type`. A wildcard stays within its part.
#[derive(Clone, Debug)]
pub(super) struct Pattern {
    text: Box<str>,
    class_end: usize,
    name_end: usize,
    /// It is one of several for the same written name, of which any may be the one that matches.
    is_one_reading: bool,
}

impl Pattern {
    /// A pattern for each way to choose among the alternatives in braces: `La/B;->{f,g}`.
    pub fn parse_all(written: &str, member: Member) -> Result<Vec<Self>, String> {
        let mut patterns = Vec::new();
        for text in choices(written)? {
            let pattern = Self::parse(&text, member)?;
            // `com.a.*` is a package as well as a class, unless a capital letter says which.
            let is_small = |path: &&str| {
                path.rsplit('.').next().is_some_and(|last| last.starts_with(char::is_lowercase))
            };
            match text.strip_suffix(".*").filter(|_| !text.contains("->")).filter(is_small) {
                Some(package) => {
                    let classes = Self::parse(&format!("L{}/*", package.replace('.', "/")), member)?;
                    patterns.extend([classes, pattern].map(Self::into_one_reading));
                }
                None => patterns.push(pattern),
            }
        }
        Ok(patterns)
    }

    pub fn into_one_reading(self) -> Self {
        Self { is_one_reading: true, ..self }
    }

    pub fn is_one_reading(&self) -> bool {
        self.is_one_reading
    }

    /// Whether it matches a member as smali spells it. Inheritance plays no part.
    pub fn matches(&self, member: &str) -> bool {
        parts(member).is_some_and(|(class, name, ty)| {
            self.class().matches(class)
                && self.name().matches(name)
                && self.ty().matches(ty.trim_start_matches(':'))
        })
    }

    /// The items whose members it matches. They must be sorted by those.
    pub fn among<'a, T>(&self, sorted: &'a [T], member: fn(&T) -> &str) -> impl Iterator<Item = &'a T> {
        let prefix = self.class().prefix();
        let from = &sorted[sorted.partition_point(|item| member(item) < prefix)..];
        let candidates = from.iter().take_while(move |item| member(item).starts_with(prefix));
        candidates.filter(move |item| self.matches(member(item)))
    }

    pub fn parse(written: &str, member: Member) -> Result<Self, String> {
        let (opener, example) = match member {
            Member::Method => ('(', "a method is written like `Lcom/a/B;->f(II)I`"),
            Member::Field => (':', "a field is written like `Lcom/a/B;->x:I`"),
        };
        let bad = |why: &str| format!("`{}` {why}; {example}", written.escape_debug());
        if written.contains([',', '}']) {
            return Err(bad("has a `,` or a `}` outside braces"));
        }
        let java_class;
        let (class, rest) = match written.split_once("->") {
            Some((class, rest)) => (class.trim_end(), rest.trim_start()),
            None => match written.rsplit_once('.').filter(|_| !written.contains(['/', ';', '(', ':', ' '])) {
                Some((class, name)) => {
                    java_class = format!("L{};", class.replace('.', "/"));
                    (java_class.as_str(), name)
                }
                None if written.ends_with('*') => (written, "*"),
                None => return Err(bad("has no `->`")),
            },
        };
        let (name, ty) = rest.split_at(rest.find(opener).unwrap_or(rest.len()));
        let class_is_valid = match Glob(class).exact() {
            Some(class) => class.starts_with(['L', '[']) && after_type(class) == Some(""),
            None => class.starts_with(['L', '[', '*']) && !class.contains('.'),
        };
        if !class_is_valid {
            return Err(bad("does not start with a class descriptor"));
        }
        if name.is_empty() || name.contains(['(', ')', ':', ';', '/', '.', '[']) {
            return Err(bad("has no valid name after `->`"));
        }
        let type_is_valid = match (Glob(ty).exact(), member) {
            (None, _) => !ty.contains('.'),
            (Some(""), _) => true,
            (Some(proto), Member::Method) => is_proto(proto),
            (Some(ty), Member::Field) => after_type(&ty[1..]) == Some(""),
        };
        if !type_is_valid || written.contains(char::is_control) {
            return Err(bad("has a malformed type"));
        }
        let text = [class, "->", rest].concat().into();
        Ok(Self {
            text,
            class_end: class.len(),
            name_end: class.len() + 2 + name.len(),
            is_one_reading: false,
        })
    }

    pub fn class(&self) -> Glob<'_> {
        Glob(&self.text[..self.class_end])
    }

    pub fn name(&self) -> Glob<'_> {
        Glob(&self.text[self.class_end + 2..self.name_end])
    }

    /// A method's prototype or a field's type. If it is left out, any matches.
    pub fn ty(&self) -> Glob<'_> {
        match &self.text[self.name_end..] {
            "" => Glob("*"),
            ty => Glob(ty.strip_prefix(':').unwrap_or(ty)),
        }
    }

    /// Whether it names at most one member.
    pub fn is_exact(&self) -> bool {
        !self.has_wildcard() && self.name_end < self.text.len()
    }

    pub fn has_wildcard(&self) -> bool {
        self.text.contains('*')
    }

    /// Orders patterns that match one member from the loosest to the tightest.
    pub fn specificity(&self) -> [(bool, usize); 3] {
        [self.class(), self.name(), self.ty()].map(Glob::specificity)
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// A text for each way to choose among the alternatives in braces.
pub(super) fn choices(written: &str) -> Result<Vec<String>, String> {
    if written.len() > MAX_LENGTH {
        return Err(format!("a pattern may have at most {MAX_LENGTH} bytes"));
    }
    let mut texts = Vec::new();
    let mut pending = vec![written.to_owned()];
    while let Some(text) = pending.pop() {
        match text.split_once('{') {
            None => texts.push(text),
            Some((before, rest)) => {
                let (choices, after) = alternatives(rest).ok_or("a `{` is not closed")?;
                pending.extend(choices.iter().rev().map(|choice| [before, choice, after].concat()));
            }
        }
        if texts.len() + pending.len() > MAX_ALTERNATIVES {
            return Err(format!("a pattern may have at most {MAX_ALTERNATIVES} alternatives"));
        }
    }
    Ok(texts)
}

/// The choices up to the `}` that closes the group which `text` is inside, and what follows that.
fn alternatives(text: &str) -> Option<(Vec<&str>, &str)> {
    let (mut choices, mut start, mut depth) = (Vec::new(), 0, 0);
    for (at, byte) in text.bytes().enumerate() {
        match byte {
            b'{' => depth += 1,
            b'}' if depth > 0 => depth -= 1,
            b',' | b'}' if depth == 0 => {
                choices.push(text[start..at].trim());
                start = at + 1;
                if byte == b'}' {
                    return Some((choices, &text[start..]));
                }
            }
            _ => {}
        }
    }
    None
}

/// What follows the type descriptor that `text` starts with, if it starts with one.
fn after_type(text: &str) -> Option<&str> {
    let element = text.trim_start_matches('[');
    match element.strip_prefix('L') {
        Some(class) => {
            let (name, rest) = class.split_once(';')?;
            (!name.is_empty() && !name.contains(['.', '[', '(', ')', '*'])).then_some(rest)
        }
        None => element.strip_prefix(['Z', 'B', 'S', 'C', 'I', 'J', 'F', 'D']),
    }
}

fn is_proto(text: &str) -> bool {
    let mut rest = text.strip_prefix('(');
    while let Some(parameters) = rest {
        if let Some(result) = parameters.strip_prefix(')') {
            return result == "V" || after_type(result) == Some("");
        }
        rest = after_type(parameters);
    }
    false
}

/// Accepts the descriptor of a class.
pub(super) fn class_descriptor(text: &str) -> Result<String, String> {
    if text.starts_with('L') && after_type(text) == Some("") {
        return Ok(text.to_owned());
    }
    Err(format!("`{}` is not a class descriptor like `Ljava/io/IOException;`", text.escape_debug()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wildcards_match_any_run() {
        for (glob, text) in [("*", ""), ("a*", "a"), ("a*c", "abc"), ("*b*b*", "abcb"), ("a**é", "aé")] {
            assert!(Glob(glob).matches(text), "{glob} on {text}");
        }
        for (glob, text) in [("a", "ab"), ("a*a", "a"), ("*b*b*", "abc"), ("a*bc*c", "abc")] {
            assert!(!Glob(glob).matches(text), "{glob} on {text}");
        }
    }

    #[test]
    fn patterns_split_into_class_name_and_type() {
        for (text, member, parts) in [
            ("La/B;->f(I[La/B;)V", Member::Method, ["La/B;", "f", "(I[La/B;)V"]),
            ("La/B; -> get*", Member::Method, ["La/B;", "get*", "*"]),
            ("La/*", Member::Method, ["La/*", "*", "*"]),
            ("a.b.C$D.<init>", Member::Method, ["La/b/C$D;", "<init>", "*"]),
            ("[Ljava/lang/Object;->clone", Member::Method, ["[Ljava/lang/Object;", "clone", "*"]),
            ("*->x:[I", Member::Field, ["*", "x", "[I"]),
        ] {
            let pattern = Pattern::parse(text, member).unwrap();
            assert_eq!([pattern.class().0, pattern.name().0, pattern.ty().0], parts);
        }
    }

    #[test]
    fn braces_list_alternatives() {
        let all = |text: &str| Pattern::parse_all(text, Member::Method);
        let texts: Vec<_> = all("L{a, b};->{f,g{,2}}").unwrap().iter().map(Pattern::to_string).collect();
        assert_eq!(texts, ["La;->f", "La;->g", "La;->g2", "Lb;->f", "Lb;->g", "Lb;->g2"]);
        for text in ["La;->{f,g", "La;->f}", "La;->f,g", &format!("La;->{}", "{a,b}".repeat(40))] {
            assert!(all(text).is_err(), "{text}");
        }
    }

    #[test]
    fn malformed_patterns_are_refused() {
        for text in ["", "f", "a.B->f", "La/B->f", "La/B;->", "La/B;->f(I)", "La/B;->f(int)V", "La/B;->x:I"] {
            assert!(Pattern::parse(text, Member::Method).is_err(), "{text}");
        }
        for text in ["La/B;->f()V", "La/B;->x:", "La/B;->x:V"] {
            assert!(Pattern::parse(text, Member::Field).is_err(), "{text}");
        }
    }
}
