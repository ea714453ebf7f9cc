//! Modified UTF-8: one to three bytes for each UTF-16 code unit, and two for zero.

use std::borrow::Cow;

use crate::program::strings;

/// The interned form of a string, unless its bytes are malformed or longer than they need be.
pub fn decode(bytes: &[u8]) -> Option<Cow<'_, str>> {
    if bytes.is_ascii() {
        return str::from_utf8(bytes).ok().map(Cow::Borrowed);
    }
    let mut units = Vec::with_capacity(bytes.len());
    let mut bytes = bytes.iter().copied();
    while let Some(first) = bytes.next() {
        let mut more = || bytes.next().filter(|byte| byte & 0xc0 == 0x80).map(|byte| u16::from(byte & 0x3f));
        let first = u16::from(first);
        units.push(match first {
            0x00..=0x7f => first,
            0xc0..=0xdf => Some((first & 0x1f) << 6 | more()?).filter(|&unit| unit == 0 || unit >= 0x80)?,
            0xe0..=0xef => {
                Some((first & 0x0f) << 12 | more()? << 6 | more()?).filter(|&unit| unit >= 0x800)?
            }
            _ => return None,
        });
    }
    Some(strings::from_utf16(&units).into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn zero_and_surrogates() {
        assert_eq!(decode(b"a\xc0\x80\xc3\xa9\xed\xa0\xbd\xed\xb8\x80").unwrap(), "a\0é😀");
        assert_ne!(decode(b"\xed\xa0\x80").unwrap(), decode(b"\xed\xa0\x81").unwrap());
    }

    #[test]
    fn malformed_bytes() {
        for bytes in [&b"\x80"[..], b"\xc3", b"\xc3a", b"\xc1\x81", b"\xe0\x81\x81", b"\xf0\x9f\x98\x80"] {
            assert_eq!(decode(bytes), None, "{bytes:x?}");
        }
    }
}
