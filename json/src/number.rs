//! Finite numbers as bytes that sort by value, at any precision.
//!
//! A number other than zero is `0.d₁d₂… × 10^e` with no zero at either end of its digits. Its first
//! byte holds the sign and, if it is near zero, `e`; otherwise eight bytes of `e` follow. Then come
//! the digits, each plus one, two to a byte. A negative number mirrors all of that, and ends in a
//! filler so that of two with the same start the shorter sorts later.

use std::ops::RangeInclusive;

const ZERO: u8 = 0x40;
/// The exponents that fit the first byte, as distances 2 to 55 from [`ZERO`].
const NEAR: RangeInclusive<i64> = -20..=33;
const BELOW_NEAR: u8 = 1;
const ABOVE_NEAR: u8 = 56;

/// Appends the label of a number that the scanner accepted.
#[inline]
pub(crate) fn encode(raw: &[u8], out: &mut Vec<u8>) {
    let negative = raw[0] == b'-';
    let raw = &raw[usize::from(negative)..];
    let integer_len = raw.iter().take_while(|byte| byte.is_ascii_digit()).count();
    let mantissa_len = integer_len + raw[integer_len..].iter().take_while(|&&byte| byte <= b'9').count();
    let (mantissa, suffix) = raw.split_at(mantissa_len);
    // The point sorts below '0', so this skips it along with the zeros.
    let Some(first) = mantissa.iter().position(|&byte| byte > b'0') else {
        return out.push(ZERO);
    };
    let last = mantissa.iter().rposition(|&byte| byte > b'0').unwrap_or(first);
    let exponent =
        integer_len as i64 - first as i64 + i64::from(first > integer_len) + written_exponent(suffix);

    let distance = match exponent {
        _ if exponent < *NEAR.start() => BELOW_NEAR,
        _ if exponent > *NEAR.end() => ABOVE_NEAR,
        _ => (exponent - NEAR.start()) as u8 + 2,
    };
    let mirror = if negative { 0xFF } else { 0 };
    out.push(if negative { ZERO - distance } else { ZERO + distance });
    if !NEAR.contains(&exponent) {
        out.extend((exponent ^ i64::MIN).to_be_bytes().map(|byte| byte ^ mirror));
    }
    let mut high = 0;
    for &byte in mantissa[first..=last].iter().filter(|&&byte| byte != b'.') {
        let nibble = byte - b'0' + 1;
        if high == 0 {
            high = nibble << 4;
        } else {
            out.push((high | nibble) ^ mirror);
            high = 0;
        }
    }
    if high != 0 || negative {
        out.push(high ^ mirror);
    }
}

/// The value of a suffix such as `e-12`, or zero for none.
fn written_exponent(suffix: &[u8]) -> i64 {
    let digits = suffix.iter().filter(|byte| byte.is_ascii_digit());
    let size = digits.fold(0, |size, digit| size * 10 + i64::from(digit - b'0'));
    if suffix.get(1) == Some(&b'-') { -size } else { size }
}

/// The shortest usual spelling of a number's label.
pub(crate) fn decode(label: &[u8]) -> String {
    let (&tag, mut rest) = label.split_first().unwrap_or((&ZERO, &[]));
    let (sign, mirror) = if tag < ZERO { ("-", 0xFF) } else { ("", 0) };
    let exponent = match (tag.abs_diff(ZERO), rest.split_first_chunk::<8>()) {
        (0, _) => return "0".into(),
        (BELOW_NEAR | ABOVE_NEAR, Some((bytes, after))) => {
            rest = after;
            i64::from_be_bytes(bytes.map(|byte| byte ^ mirror)) ^ i64::MIN
        }
        (distance, _) => i64::from(distance) - 2 + NEAR.start(),
    };
    let nibbles = rest.iter().flat_map(|byte| [(byte ^ mirror) >> 4, (byte ^ mirror) & 15]);
    let digits: String =
        nibbles.take_while(|&nibble| nibble != 0).map(|nibble| char::from(b'0' + nibble - 1)).collect();
    match exponent {
        1..=21 if digits.len() <= exponent as usize => format!("{sign}{digits:0<0$}", exponent as usize),
        1.. if digits.len() as i64 == exponent => format!("{sign}{digits}"),
        1..=21 => format!("{sign}{}.{}", &digits[..exponent as usize], &digits[exponent as usize..]),
        -5..=0 => format!("{sign}0.{}{digits}", "0".repeat(-exponent as usize)),
        _ if digits.len() <= 1 => format!("{sign}{digits}e{}", exponent - 1),
        _ => format!("{sign}{}.{}e{}", &digits[..1], &digits[1..], exponent - 1),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn label(text: &str) -> Vec<u8> {
        let mut out = Vec::new();
        encode(text.as_bytes(), &mut out);
        out
    }

    #[test]
    fn spellings_of_one_value_share_a_label() {
        for spellings in [
            &["1", "1.0", "10e-1", "0.1E+1", "0.001e3"][..],
            &["0", "-0", "0.000", "0e99"],
            &["-1200", "-12e2", "-1200.00"],
            &["0.05", "5e-2", "0.50e-1"],
            &["1e400", "10e399"],
        ] {
            for spelling in spellings {
                assert_eq!(decode(&label(spelling)), spellings[0]);
            }
        }
    }

    #[test]
    fn labels_sort_by_value() {
        let ascending = [
            "-1e999999999999999999",
            "-1e34",
            "-1e32",
            "-123",
            "-12.01",
            "-12",
            "-1.1",
            "-1",
            "-1e-21",
            "-1e-22",
            "-1e-400",
            "0",
            "1e-400",
            "1e-22",
            "1e-21",
            "0.1",
            "0.10000000000000001",
            "1",
            "1.01",
            "1.1",
            "9007199254740992",
            "9007199254740993",
            "1e32",
            "1e33",
            "1e999999999999999999",
        ];
        for pair in ascending.windows(2) {
            assert!(label(pair[0]) < label(pair[1]), "{pair:?}");
        }
        assert!(label(ascending[0])[0] > crate::label::NEGATIVE_INFINITY);
        assert!(label(ascending[ascending.len() - 1])[0] < crate::label::INFINITY);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 2000, ..ProptestConfig::default() })]

        #[test]
        fn order_and_value_agree_with_floats(a in -2000..2000, ae in -40..40, b in -2000..2000, be in -40..40) {
            let (a, b) = (format!("{a}e{ae}"), format!("{b}e{be}"));
            let (x, y): (f64, f64) = (a.parse().unwrap(), b.parse().unwrap());
            prop_assert_eq!(Some(label(&a).cmp(&label(&b))), x.partial_cmp(&y));
            prop_assert_eq!(decode(&label(&a)).parse::<f64>().unwrap(), x);
        }
    }
}
