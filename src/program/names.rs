//! The syntax of names and type descriptors.

/// The most dimensions that an array type may have.
const MAX_DIMENSIONS: usize = 255;

/// Whether `c` may appear in a simple name, in any version of DEX.
pub(crate) fn is_name_char(c: char) -> bool {
    matches!(c,
        'a'..='z' | 'A'..='Z' | '0'..='9' | '$' | '-' | '_' | ' '
        | '\u{a0}'..='\u{200a}' | '\u{2010}'..='\u{2027}' | '\u{202f}'..='\u{ffef}'
        // The last code point marks lone surrogates in strings.
        | '\u{10000}'..='\u{10fffe}')
}

fn is_simple_name(text: &str) -> bool {
    !text.is_empty() && text.chars().all(is_name_char)
}

/// Whether `text` can name a field or a method.
pub(crate) fn is_member_name(text: &str) -> bool {
    is_simple_name(text.strip_prefix('<').and_then(|rest| rest.strip_suffix('>')).unwrap_or(text))
}

/// Whether the JVM takes `text` as the name of a member, or as a part of a class's. Names with a colon or a control
/// character are refused all the same, since they could not be written down.
pub(crate) fn is_jvm_name(text: &str) -> bool {
    !text.is_empty() && !text.contains(|c: char| ".;[/<>:".contains(c) || c.is_control())
}

/// Whether `text` is a type descriptor, `V` included.
pub(crate) fn is_descriptor(text: &str) -> bool {
    is_descriptor_of(text, is_simple_name)
}

/// Likewise, where `is_name` says what the parts of a class's name may be.
pub(crate) fn is_descriptor_of(text: &str, is_name: fn(&str) -> bool) -> bool {
    let element = text.trim_start_matches('[');
    let dimensions = text.len() - element.len();
    dimensions <= MAX_DIMENSIONS
        && match element {
            "V" => dimensions == 0,
            "Z" | "B" | "S" | "C" | "I" | "J" | "F" | "D" => true,
            _ => element
                .strip_prefix('L')
                .and_then(|rest| rest.strip_suffix(';'))
                .is_some_and(|name| name.split('/').all(is_name)),
        }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn descriptors() {
        for good in ["V", "I", "[[J", "La;", "[La/b$1;", "Lcafé/a b;"] {
            assert!(is_descriptor(good), "{good}");
        }
        let deep = "[".repeat(256) + "I";
        for bad in ["", "[", "[V", "II", "L;", "La", "La//b;", "La.b;", "La;;", "La\n;", &deep] {
            assert!(!is_descriptor(bad), "{bad}");
        }
    }

    #[test]
    fn member_names() {
        assert!(["<init>", "-$$Nest$fget", "a b"].into_iter().all(is_member_name));
        assert!(!["", "<>", "<a", "a:b", "a(", "\u{1b}"].into_iter().any(is_member_name));
    }
}
