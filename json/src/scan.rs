//! The grammar: one pass over a value, without recursion, that tells a visitor where its tokens lie.

use crate::{Cause, SyntaxError};

/// The most objects and arrays that may be open at once.
pub const MAX_DEPTH: usize = 512;
/// The most significant digits in a number's exponent.
pub const MAX_EXPONENT_DIGITS: usize = 18;

/// What a token is.
#[allow(missing_docs)]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Object,
    Array,
    /// A string whose bytes between the quotes are its text.
    String,
    /// A string with at least one backslash.
    EscapedString,
    Number,
    /// `NaN`, `Infinity` or `-Infinity`.
    NonFinite,
    True,
    False,
    Null,
}

/// Receives the tokens of a value in order. Keys arrive as strings.
pub(crate) trait Visitor {
    fn scalar(&mut self, kind: Kind, start: usize, end: usize);
    fn open(&mut self, kind: Kind, start: usize);
    fn close(&mut self, end: usize);
}

/// What [`scan`] learned about a value.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Scanned {
    /// The offset just past the value.
    pub end: usize,
    /// Whether it holds `NaN`, `Infinity` or `-Infinity`.
    pub non_finite: bool,
}

impl Visitor for Scanned {
    #[inline(always)]
    fn scalar(&mut self, kind: Kind, _: usize, _: usize) {
        self.non_finite |= kind == Kind::NonFinite;
    }
    #[inline(always)]
    fn open(&mut self, _: Kind, _: usize) {}
    #[inline(always)]
    fn close(&mut self, _: usize) {}
}

/// Checks the grammar of the value that `text` starts with, and ignores what follows it.
///
/// Any proper prefix of a value fails with [`Cause::UnexpectedEnd`], except that a prefix of a bare
/// number can be a number. UTF-8 is left to the caller.
pub fn scan(text: &[u8]) -> Result<Scanned, SyntaxError> {
    let mut scanned = Scanned::default();
    scanned.end = walk(text, &mut scanned)?;
    Ok(scanned)
}

/// Checks that `text` is UTF-8 and holds one value, with nothing but white space around it.
pub fn validate(text: &[u8]) -> Result<Scanned, SyntaxError> {
    check_utf8(text)?;
    let scanned = scan(text)?;
    check_rest(text, scanned.end)?;
    Ok(scanned)
}

pub(crate) fn check_utf8(text: &[u8]) -> Result<(), SyntaxError> {
    // The vector code takes only whole blocks of 64 bytes.
    if text.len() < 64 && text.is_ascii() {
        return Ok(());
    }
    match simdutf8::compat::from_utf8(text) {
        Ok(_) => Ok(()),
        Err(error) => Err(SyntaxError { offset: error.valid_up_to(), cause: Cause::InvalidUtf8 }),
    }
}

pub(crate) fn check_rest(text: &[u8], end: usize) -> Result<(), SyntaxError> {
    match skip_space(text, end) {
        at if at == text.len() => Ok(()),
        at => Err(fail(text, at, Cause::TrailingText)),
    }
}

/// Appends a valid value to `out` without the white space between its tokens.
pub fn minify(text: &[u8], out: &mut Vec<u8>) {
    let mut at = skip_space(text, 0);
    while at < text.len() {
        let end = match text[at] {
            b'"' => string(text, at).map_or(text.len(), |(_, end)| end),
            _ => at + 1,
        };
        out.extend_from_slice(&text[at..end]);
        at = skip_space(text, end);
    }
}

/// The first offset from `at` on that is not JSON white space.
#[inline(always)]
pub fn skip_space(text: &[u8], mut at: usize) -> usize {
    while let Some(b' ' | b'\t' | b'\n' | b'\r') = text.get(at) {
        at += 1;
    }
    at
}

/// The next byte that is not white space and its offset. Zero, which no token starts with, stands
/// for the end of the text.
#[inline(always)]
fn peek(text: &[u8], at: usize) -> (u8, usize) {
    match text.get(at) {
        Some(&byte) if byte > b' ' => (byte, at),
        _ => {
            let at = skip_space(text, at);
            (text.get(at).copied().unwrap_or(0), at)
        }
    }
}

#[cold]
fn fail(text: &[u8], at: usize, cause: Cause) -> SyntaxError {
    if at >= text.len() {
        return SyntaxError { offset: text.len(), cause: Cause::UnexpectedEnd };
    }
    SyntaxError { offset: at, cause }
}

/// Visits the value that `text` starts with and returns the offset just past it.
#[inline]
pub(crate) fn walk(text: &[u8], visitor: &mut impl Visitor) -> Result<usize, SyntaxError> {
    // Bit `n` tells whether the container at depth `n` is an object.
    let mut objects = [0u64; MAX_DEPTH / 64];
    let mut depth = 0;
    let mut in_object = false;
    let mut at = 0;
    loop {
        if in_object {
            at = key(text, at, visitor)?;
        }
        let (first, start) = peek(text, at);
        if first == b'{' || first == b'[' {
            if depth == MAX_DEPTH {
                return Err(fail(text, start, Cause::TooDeep));
            }
            let is_object = first == b'{';
            visitor.open(if is_object { Kind::Object } else { Kind::Array }, start);
            let next;
            (next, at) = peek(text, start + 1);
            if next != if is_object { b'}' } else { b']' } {
                let word = &mut objects[depth / 64];
                *word = *word & !(1 << (depth % 64)) | u64::from(is_object) << (depth % 64);
                in_object = is_object;
                depth += 1;
                continue;
            }
            at += 1;
            visitor.close(at);
        } else {
            let kind;
            (kind, at) = scalar(text, start, first)?;
            visitor.scalar(kind, start, at);
        }
        // Close every container that ends here, up to the comma before the next value.
        loop {
            if depth == 0 {
                return Ok(at);
            }
            let (next, found) = peek(text, at);
            at = found + 1;
            match (next, in_object) {
                (b',', _) => break,
                (b'}', true) | (b']', false) => visitor.close(at),
                (_, true) => return Err(fail(text, found, Cause::ExpectedCommaOrBrace)),
                (_, false) => return Err(fail(text, found, Cause::ExpectedCommaOrBracket)),
            }
            depth -= 1;
            let parent = depth.saturating_sub(1);
            in_object = objects[parent / 64] >> (parent % 64) & 1 == 1;
        }
    }
}

#[inline(always)]
fn key(text: &[u8], at: usize, visitor: &mut impl Visitor) -> Result<usize, SyntaxError> {
    let (first, start) = peek(text, at);
    if first != b'"' {
        return Err(fail(text, start, Cause::ExpectedKey));
    }
    let (kind, end) = string(text, start)?;
    visitor.scalar(kind, start, end);
    match peek(text, end) {
        (b':', colon) => Ok(colon + 1),
        (_, other) => Err(fail(text, other, Cause::ExpectedColon)),
    }
}

#[inline(always)]
fn scalar(text: &[u8], at: usize, first: u8) -> Result<(Kind, usize), SyntaxError> {
    match first {
        b'"' => string(text, at),
        b'0'..=b'9' => number(text, at),
        b'-' if text.get(at + 1) == Some(&b'I') => word(text, at, b"-Infinity", Kind::NonFinite),
        b'-' => number(text, at + 1),
        b't' => word(text, at, b"true", Kind::True),
        b'f' => word(text, at, b"false", Kind::False),
        b'n' => word(text, at, b"null", Kind::Null),
        b'N' => word(text, at, b"NaN", Kind::NonFinite),
        b'I' => word(text, at, b"Infinity", Kind::NonFinite),
        _ => Err(fail(text, at, Cause::ExpectedValue)),
    }
}

#[inline(always)]
fn word(text: &[u8], at: usize, word: &[u8], kind: Kind) -> Result<(Kind, usize), SyntaxError> {
    let rest = &text[at..];
    if rest.starts_with(word) {
        return Ok((kind, at + word.len()));
    }
    let offset = if word.starts_with(rest) { text.len() } else { at };
    Err(fail(text, offset, Cause::ExpectedValue))
}

#[inline(always)]
fn number(text: &[u8], start: usize) -> Result<(Kind, usize), SyntaxError> {
    let mut at = digits(text, start)?;
    if text[start] == b'0' && at > start + 1 {
        return Err(fail(text, start, Cause::InvalidNumber));
    }
    if text.get(at) == Some(&b'.') {
        at = digits(text, at + 1)?;
    }
    if let Some(b'e' | b'E') = text.get(at) {
        let first = at + 1 + usize::from(matches!(text.get(at + 1), Some(b'+' | b'-')));
        at = digits(text, first)?;
        if text[first..at].iter().skip_while(|&&digit| digit == b'0').count() > MAX_EXPONENT_DIGITS {
            return Err(fail(text, first, Cause::ExponentTooLong));
        }
    }
    Ok((Kind::Number, at))
}

#[inline(always)]
fn digits(text: &[u8], start: usize) -> Result<usize, SyntaxError> {
    let mut at = start;
    while text.get(at).is_some_and(u8::is_ascii_digit) {
        at += 1;
    }
    if at == start { Err(fail(text, at, Cause::InvalidNumber)) } else { Ok(at) }
}

#[inline(always)]
fn string(text: &[u8], quote: usize) -> Result<(Kind, usize), SyntaxError> {
    let mut kind = Kind::String;
    let mut at = quote + 1;
    loop {
        at = next_special(text, at);
        match text.get(at) {
            Some(b'"') => return Ok((kind, at + 1)),
            Some(b'\\') => at = escape(text, at)?,
            _ => return Err(fail(text, at, Cause::ControlCharacter)),
        }
        kind = Kind::EscapedString;
    }
}

fn escape(text: &[u8], backslash: usize) -> Result<usize, SyntaxError> {
    match text.get(backslash + 1) {
        Some(b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't') => Ok(backslash + 2),
        Some(b'u') => (backslash + 2..backslash + 6)
            .find(|&at| !text.get(at).is_some_and(u8::is_ascii_hexdigit))
            .map_or(Ok(backslash + 6), |at| Err(fail(text, at, Cause::InvalidEscape))),
        _ => Err(fail(text, backslash + 1, Cause::InvalidEscape)),
    }
}

/// The offset of the next quote, backslash or control character, or the length of the text.
///
/// Most strings end within a few words, which plain arithmetic searches faster than a call can.
#[inline(always)]
fn next_special(text: &[u8], mut at: usize) -> usize {
    const ONES: u64 = u64::from_le_bytes([1; 8]);
    // Exact in the lowest byte that it flags, which is the only one that is read.
    let below = |word: u64, bound: u64| word.wrapping_sub(ONES * bound) & !word & (ONES * 0x80);
    for _ in 0..4 {
        let Some(word) = text.get(at..).and_then(<[u8]>::first_chunk) else { break };
        let word = u64::from_le_bytes(*word);
        let found = below(word ^ (ONES * 0x22), 1) | below(word ^ (ONES * 0x5C), 1) | below(word, 0x20);
        if found != 0 {
            return at + found.trailing_zeros() as usize / 8;
        }
        at += 8;
    }
    at + next_special_far(&text[at..])
}

/// `memchr` picks the widest vector instructions of this CPU, and `min` vectorizes too.
fn next_special_far(text: &[u8]) -> usize {
    let plain = &text[..memchr::memchr2(b'"', b'\\', text).unwrap_or(text.len())];
    if plain.iter().fold(u8::MAX, |least, &byte| least.min(byte)) >= 0x20 {
        return plain.len();
    }
    plain.iter().take_while(|&&byte| byte >= 0x20).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn error(text: &str) -> (usize, Cause) {
        let error = validate(text.as_bytes()).unwrap_err();
        (error.offset, error.cause)
    }

    #[test]
    fn every_prefix_of_a_value_ends_unexpectedly() {
        let text = r#"{"a\u00e9\n": [1.5e-3, -Infinity, NaN, true, false, null, {}, []], "b": {"c": -0}}"#;
        assert_eq!(validate(text.as_bytes()), Ok(Scanned { end: text.len(), non_finite: true }));
        for end in 0..text.len() {
            assert_eq!(error(&text[..end]), (end, Cause::UnexpectedEnd), "{}", &text[..end]);
        }
    }

    #[test]
    fn errors_name_the_place_and_the_cause() {
        assert_eq!(error("[1,]"), (3, Cause::ExpectedValue));
        assert_eq!(error(r#"{"a":1,}"#), (7, Cause::ExpectedKey));
        assert_eq!(error(r#"{"a" 1}"#), (5, Cause::ExpectedColon));
        assert_eq!(error(r#"[{"a":[]]"#), (8, Cause::ExpectedCommaOrBrace));
        assert_eq!(error(r#"{"a":[{}}"#), (8, Cause::ExpectedCommaOrBracket));
        assert_eq!(error("01"), (0, Cause::InvalidNumber));
        assert_eq!(error("[1.]"), (3, Cause::InvalidNumber));
        assert_eq!(error(r#""\x""#), (2, Cause::InvalidEscape));
        assert_eq!(error("1 2"), (2, Cause::TrailingText));
        assert_eq!(error("1e1234567890123456789"), (2, Cause::ExponentTooLong));
        assert_eq!(validate(b"\"\xff\"").unwrap_err().cause, Cause::InvalidUtf8);
    }

    #[test]
    fn control_characters_are_found_at_any_distance() {
        for length in 0..100 {
            let text = format!("\"{}\t{}\"", "a".repeat(length), "b".repeat(20));
            assert_eq!(error(&text), (length + 1, Cause::ControlCharacter));
        }
    }

    #[test]
    fn nesting_stops_at_the_limit() {
        let nested = |depth| format!("{}{}", "[".repeat(depth), "]".repeat(depth));
        assert!(validate(nested(MAX_DEPTH).as_bytes()).is_ok());
        assert_eq!(error(&nested(MAX_DEPTH + 1)), (MAX_DEPTH, Cause::TooDeep));
    }

    #[test]
    fn minify_keeps_spaces_inside_strings() {
        let mut out = Vec::new();
        minify(b" {\r\n \"a \\\" b\" : [ 1 , 2 ]\n}\n", &mut out);
        assert_eq!(out, br#"{"a \" b":[1,2]}"#);
    }
}
