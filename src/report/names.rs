//! Smali's names, as a Java programmer knows them.

use super::Location;

pub(super) fn class_of(member: &str) -> &str {
    member.split_once("->").map_or(member, |(class, _)| class)
}

/// `com.a.B` for `Lcom/a/B;`.
pub(super) fn java_name(class: &str) -> String {
    class.strip_prefix('L').unwrap_or(class).trim_end_matches(';').replace('/', ".")
}

/// `f` for `Lcom/a/B;->f(II)I`.
pub(super) fn bare_name(member: &str) -> &str {
    let name = member.split_once("->").map_or(member, |(_, name)| name);
    name.split(['(', ':']).next().unwrap_or(name)
}

/// `B.f` for `Lcom/a/B;->f(II)I`.
pub(super) fn short_name(member: &str) -> String {
    let class = java_name(class_of(member));
    format!("{}.{}", class.rsplit('.').next().unwrap_or(&class), bare_name(member))
}

/// `com.a` for `Lcom/a/B;->f(II)I`.
pub(super) fn package_of(member: &str) -> String {
    let mut class = java_name(class_of(member));
    class.truncate(class.rfind('.').unwrap_or(0));
    class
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
