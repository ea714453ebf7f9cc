//! Smali's names, as a Java programmer knows them.

use super::Location;

pub(super) fn class_of(member: &str) -> &str {
    member.split_once("->").map_or(member, |(class, _)| class)
}

/// `com.a.B` for `Lcom/a/B;`.
pub fn java_name(class: &str) -> String {
    class.strip_prefix('L').unwrap_or(class).trim_end_matches(';').replace('/', ".")
}

/// `f` for `Lcom/a/B;->f(II)I`.
pub(super) fn bare_name(member: &str) -> &str {
    let name = member.split_once("->").map_or(member, |(_, name)| name);
    name.split(['(', ':']).next().unwrap_or(name)
}

/// `B.f` for `Lcom/a/B;->f(II)I`.
pub fn short_name(member: &str) -> String {
    let class = java_name(class_of(member));
    format!("{}.{}", class.rsplit('.').next().unwrap_or(&class), bare_name(member))
}

/// `com.a` for `Lcom/a/B;->f(II)I`.
pub fn package_of(member: &str) -> String {
    let mut class = java_name(class_of(member));
    class.truncate(class.rfind('.').unwrap_or(0));
    class
}

/// The start of a member's package, `androidx.core`, unless a minifier chose it, so that it may be anyone's.
pub fn library_of(member: &str) -> Option<String> {
    let package = package_of(member);
    let parts: Vec<&str> = package.split('.').collect();
    let is_named = parts.iter().take(2).any(|part| part.len() > 3);
    let length = if parts[0].len() <= 3 { 3 } else { 2 };
    is_named.then(|| parts[..length.min(parts.len())].join("."))
}

/// Whether a minifier seems to have named the member's class, which may then be the app's or a library's.
pub(super) fn is_minified(member: &str) -> bool {
    let class = java_name(class_of(member));
    let name = class.rsplit('.').next().unwrap_or(&class).split('$').next().unwrap_or_default();
    name.len() <= 2 && (library_of(member).is_none() || name.starts_with(|c: char| c.is_ascii_lowercase()))
}

/// `com.a.B.f` for `Lcom/a/B;->f(II)I`.
pub(super) fn full_name(member: &str) -> String {
    format!("{}.{}", java_name(class_of(member)), bare_name(member))
}

/// `com.a.B.f (B.java:7)`, much as in a stack trace.
pub(super) fn place(location: &Location) -> String {
    let file = location.file.as_deref().and_then(|file| file.rsplit('/').next());
    let at = match (file, location.line) {
        (Some(file), Some(line)) => format!("{file}:{line}"),
        _ => format!("pc {}", location.pc),
    };
    format!("{} ({at})", full_name(&location.method))
}
