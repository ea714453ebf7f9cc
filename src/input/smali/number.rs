//! Numeric literals.

use crate::program::Constant;

/// The value of an integer, floating-point or boolean literal.
pub(super) fn parse(word: &str) -> Option<Constant> {
    match word {
        "true" => Some(Constant::Integer(1)),
        "false" => Some(Constant::Integer(0)),
        _ => {
            let word = word.to_ascii_lowercase();
            let (negative, digits) = word.strip_prefix('-').map_or((false, &*word), |rest| (true, rest));
            integer(negative, digits).map(Constant::Integer).or_else(|| floating(negative, digits))
        }
    }
}

/// The suffix gives the width. A positive literal may fill it: `0xfft` is -1.
fn integer(negative: bool, text: &str) -> Option<i64> {
    let (text, bits) = [('l', 64), ('s', 16), ('t', 8)]
        .into_iter()
        .find_map(|(suffix, bits)| Some((text.strip_suffix(suffix)?, bits)))
        .unwrap_or((text, 32));
    let (digits, radix) = match text.strip_prefix("0x") {
        Some(digits) => (digits, 16),
        None => (text, if text.starts_with('0') { 8 } else { 10 }),
    };
    let magnitude = unsigned(digits, radix)?;
    let largest = if negative { 1 << (bits - 1) } else { (1 << bits) - 1 };
    let value = if negative { (magnitude as i64).wrapping_neg() } else { magnitude as i64 };
    (magnitude <= largest).then_some(value << (64 - bits) >> (64 - bits))
}

fn unsigned(digits: &str, radix: u32) -> Option<u128> {
    u128::from_str_radix(digits, radix).ok().filter(|_| !digits.starts_with('+'))
}

fn floating(negative: bool, text: &str) -> Option<Constant> {
    let single = text.ends_with('f');
    let bare = text.strip_suffix(['f', 'd']).unwrap_or(text);
    let value = if let Some(digits) = bare.strip_prefix("0x") {
        hexadecimal(digits, single)?
    } else {
        // Digits alone are an integer that is out of range, and Rust's `inf` is not smali's.
        let numeral = bare.starts_with(|c: char| c == '.' || c.is_ascii_digit());
        let marked = bare.len() < text.len() || bare.contains(['.', 'e']);
        if !(numeral && marked || matches!(bare, "infinity" | "nan")) {
            return None;
        }
        if single { f64::from(bare.parse::<f32>().ok()?) } else { bare.parse().ok()? }
    };
    let value = if negative { -value } else { value };
    // Rust leaves the bits of a NaN open, and Java does not.
    Some(match (single, value.is_nan()) {
        (true, true) => Constant::Float(0x7fc0 << 16),
        (true, false) => Constant::Float((value as f32).to_bits()),
        (false, true) => Constant::Double(0x7ff8 << 48),
        (false, false) => Constant::Double(value.to_bits()),
    })
}

/// `1.8p3`, after its `0x`.
fn hexadecimal(text: &str, single: bool) -> Option<f64> {
    let (digits, exponent) = text.split_once('p')?;
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let mantissa = unsigned(&format!("{whole}{fraction}"), 16)?;
    let exponent =
        (i64::from(exponent.parse::<i32>().ok()?) - 4 * fraction.len() as i64).clamp(-2000, 2000) as i32;
    let rounded = if single { f64::from(mantissa as f32) } else { mantissa as f64 };
    // In two steps, since the whole power may be out of range when the product is not.
    let power = |exponent: i32| f64::from_bits(((1023 + exponent) as u64) << 52);
    Some(rounded * power(exponent / 2) * power(exponent - exponent / 2))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers() {
        for (word, value) in [
            ("0", 0),
            ("-12", -12),
            ("017", 15),
            ("0X1F", 31),
            ("0xffffffff", -1),
            ("-0x80000000", i32::MIN.into()),
            ("0xffffffffL", 0xffff_ffff),
            ("-0x8000000000000000L", i64::MIN),
            ("0xfft", -1),
            ("-0x8000s", -0x8000),
            ("true", 1),
        ] {
            assert_eq!(parse(word), Some(Constant::Integer(value)), "{word}");
        }
    }

    #[test]
    fn floats() {
        for (word, value) in
            [("1.5f", 1.5), ("-0.0F", -0.0), ("3f", 3.0), ("0x1.8p1f", 3.0), ("1.4E-45f", 1e-45)]
        {
            assert_eq!(parse(word), Some(Constant::Float(f32::to_bits(value))), "{word}");
        }
        for (word, value) in
            [(".5", 0.5), ("1e3", 1e3), ("2d", 2.0), ("0x1p-1074", 5e-324), ("-Infinity", -f64::INFINITY)]
        {
            assert_eq!(parse(word), Some(Constant::Double(f64::to_bits(value))), "{word}");
        }
        assert_eq!(parse("NaNf"), Some(Constant::Float(0x7fc0_0000)));
    }

    #[test]
    fn what_is_not_a_number() {
        for word in [
            "",
            "-",
            "--1",
            "+1",
            "0x",
            "0x+1",
            "09",
            "0x100000000",
            "4294967296",
            "-129t",
            "inf",
            "1.2.3",
            "v0",
        ] {
            assert_eq!(parse(word), None, "{word}");
        }
    }
}
