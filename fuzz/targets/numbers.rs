//! Spells numbers from arbitrary bytes, and holds the scanner and the labels to a model in big
//! integers: the same texts are numbers, labels compare as values do, and a label reads back.

#![no_main]

use std::cmp::Ordering;

use jxbw_json::{Kind, MAX_EXPONENT_DIGITS, Tape, label};
use libfuzzer_sys::fuzz_target;
use num_bigint::BigInt;

/// Zeros come more often, since they make different texts of one value.
const ALPHABET: &[u8] = b"0123456789000-+.eE  ";

fuzz_target!(|data: &[u8]| {
    let text: String =
        data.iter().map(|&byte| char::from(ALPHABET[usize::from(byte) % ALPHABET.len()])).collect();
    let mut numbers = Vec::new();
    for word in text.split_whitespace().take(8) {
        let (value, label) = (Decimal::parse(word), label_of(word));
        assert_eq!(value.is_some(), label.is_some(), "{word}");
        let (Some(value), Some(label)) = (value, label) else { continue };
        assert!(label[0] > label::NEGATIVE_INFINITY && label[0] < label::INFINITY, "{word}");

        let written = label::to_json(&label);
        assert!(
            Decimal::parse_any(&written).unwrap().0.compare(&value).is_eq(),
            "{word} reads back as {written}"
        );
        let respelled = format!("{}e{}", &value.digits * 100, value.exponent - 2);
        assert!(label_of(&respelled).is_none_or(|other| other == label), "{word} is not {respelled}");
        numbers.push((word, value, label));
    }
    for (a, a_value, a_label) in &numbers {
        for (b, b_value, b_label) in &numbers {
            assert_eq!(a_label.cmp(b_label), a_value.compare(b_value), "{a} against {b}");
        }
    }
});

fn label_of(text: &str) -> Option<Vec<u8>> {
    let mut tape = Tape::default();
    tape.parse(text.as_bytes()).ok().filter(|value| value.kind() == Kind::Number).map(|value| value.label())
}

/// `digits × 10^exponent`.
struct Decimal {
    digits: BigInt,
    exponent: i128,
}

impl Decimal {
    fn parse(text: &str) -> Option<Decimal> {
        let (value, written_exponent) = Decimal::parse_any(text)?;
        (written_exponent.unsigned_abs() < 10u128.pow(MAX_EXPONENT_DIGITS as u32)).then_some(value)
    }

    /// A number by the grammar of RFC 8259, and its exponent as written.
    fn parse_any(text: &str) -> Option<(Decimal, i128)> {
        let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let (integer, fraction) = mantissa.split_once('.').unwrap_or((mantissa, "0"));
        let unsigned = integer.strip_prefix('-').unwrap_or(integer);
        if !is_digits(unsigned) || !is_digits(fraction) || unsigned.len() > 1 && unsigned.starts_with('0') {
            return None;
        }
        let written: i128 = exponent.parse().ok()?;
        let digits = format!("{integer}{fraction}").parse().ok()?;
        Some((Decimal { digits, exponent: written.checked_sub(fraction.len() as i128)? }, written))
    }

    fn compare(&self, other: &Decimal) -> Ordering {
        if self.exponent < other.exponent {
            return other.compare(self).reverse();
        }
        // Scaling further than the other number is long cannot change the outcome.
        let shift = (self.exponent - other.exponent).min(i128::from(other.digits.bits()) + 1);
        (&self.digits * BigInt::from(10).pow(shift as u32)).cmp(&other.digits)
    }
}
