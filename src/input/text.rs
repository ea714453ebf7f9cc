//! Text files as editors save them.

/// Why bytes are not text.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line} is not valid {encoding}; save the file as UTF-8")]
pub struct DecodeError {
    /// The line of the first bad byte, from 1.
    pub line: usize,
    /// The encoding that the file seemed to have.
    pub encoding: &'static str,
}

/// Decodes UTF-8, UTF-16 or UTF-32, drops a byte-order mark, and ends every line with `\n`.
///
/// Without a mark, UTF-16 is known by the zero byte of its first character. A legacy code page is an
/// error, since nothing says which one it is.
pub fn decode(bytes: &[u8]) -> Result<String, DecodeError> {
    let mut text = match bytes {
        [0xff, 0xfe, 0, 0, ..] => utf32(bytes, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] => utf32(bytes, u32::from_be_bytes),
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(bytes, u16::from_be_bytes),
        _ => match str::from_utf8(bytes) {
            Ok(text) => Ok(text.to_owned()),
            Err(error) => Err(after(&String::from_utf8_lossy(&bytes[..error.valid_up_to()]), "UTF-8")),
        },
    }?;
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    Ok(if text.contains('\r') { unix_lines(&text) } else { text })
}

fn unix_lines(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// The error for a fault that follows the text `valid`.
fn after(valid: &str, encoding: &'static str) -> DecodeError {
    DecodeError { line: unix_lines(valid).matches('\n').count() + 1, encoding }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, DecodeError> {
    let (units, rest) = bytes.as_chunks();
    collect(char::decode_utf16(units.iter().copied().map(unit)).map(Result::ok), rest, "UTF-16")
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Result<String, DecodeError> {
    let (units, rest) = bytes.as_chunks();
    collect(units.iter().copied().map(unit).map(char::from_u32), rest, "UTF-32")
}

fn collect(
    chars: impl Iterator<Item = Option<char>>,
    rest: &[u8],
    encoding: &'static str,
) -> Result<String, DecodeError> {
    let mut text = String::new();
    for c in chars {
        text.push(c.ok_or_else(|| after(&text, encoding))?);
    }
    if rest.is_empty() { Ok(text) } else { Err(after(&text, encoding)) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        for saved in ["a\né😀\n", "\u{feff}a\r\né😀\r\n", "a\ré😀\r"] {
            let little = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big = saved.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [saved.as_bytes().to_vec(), little, big] {
                assert_eq!(decode(&bytes).unwrap(), "a\né😀\n");
            }
        }
        assert_eq!(decode(b"\xff\xfe\0\0a\0\0\0").unwrap(), "a");
    }

    #[test]
    fn a_bad_byte_is_placed() {
        assert_eq!(decode(b"a\r\ncaf\xe9\n"), Err(DecodeError { line: 2, encoding: "UTF-8" }));
        assert_eq!(decode(b"\xff\xfea\0\n\0b"), Err(DecodeError { line: 2, encoding: "UTF-16" }));
    }
}
