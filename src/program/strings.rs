//! Java's strings as Rust's.
//!
//! A Java string may hold a lone surrogate, and a Rust string may not. Each is stored as [`MARK`] and a
//! private-use character, and a real `MARK` is doubled, so distinct strings stay distinct.

use std::fmt::Write;

const MARK: char = '\u{10ffff}';

/// Moves the surrogates, U+D800 to U+DFFF, into the private-use area.
const SHIFT: u16 = 0x800;

/// The interned form of the Java string with these UTF-16 code units.
pub fn from_utf16(units: &[u16]) -> String {
    let mut text = String::with_capacity(units.len());
    for decoded in char::decode_utf16(units.iter().copied()) {
        match decoded {
            Ok(MARK) => text.extend([MARK, MARK]),
            Ok(c) => text.push(c),
            Err(lone) => {
                text.push(MARK);
                text.extend(char::from_u32(u32::from(lone.unpaired_surrogate() + SHIFT)));
            }
        }
    }
    text
}

/// The UTF-16 code units of an interned string.
pub fn to_utf16(text: &str) -> Vec<u16> {
    let mut units = Vec::with_capacity(text.len());
    let mut chars = text.chars();
    while let Some(c) = chars.next() {
        match if c == MARK { chars.next() } else { None } {
            Some(shifted) if shifted != MARK => units.push((shifted as u16).wrapping_sub(SHIFT)),
            _ => units.extend_from_slice(c.encode_utf16(&mut [0; 2])),
        }
    }
    units
}

/// An interned string as a smali literal, all in printable ASCII.
pub fn quote(text: &str) -> String {
    let mut quoted = String::from('"');
    for unit in to_utf16(text) {
        match u8::try_from(unit) {
            Ok(byte @ (b'\t' | b'\n' | b'\r' | b' '..=b'~')) => {
                quoted.extend(char::from(byte).escape_default())
            }
            _ => _ = write!(quoted, "\\u{unit:04x}"),
        }
    }
    quoted + "\""
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_java_string_round_trips() {
        let alphabet = [0, 0x41, 0xd800, 0xdbff, 0xdc00, 0xdfff, 0xe000, 0xe7ff, 0xfffd];
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let units: Vec<u16> = (0..random.usize(..6)).filter_map(|_| random.choice(alphabet)).collect();
            assert_eq!(to_utf16(&from_utf16(&units)), units);
        }
    }

    #[test]
    fn quoting_escapes_as_smali_does() {
        assert_eq!(quote("a\"'\\\n\u{1b}é😀"), r#""a\"\'\\\n\u001b\u00e9\ud83d\ude00""#);
        assert_eq!(quote(&from_utf16(&[0xdc00])), r#""\udc00""#);
    }
}
