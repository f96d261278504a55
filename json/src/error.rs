//! Why a text is not JSON, and where.

use crate::{MAX_DEPTH, MAX_EXPONENT_DIGITS};

/// The first place at which a text stops being acceptable JSON.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("{cause}")]
pub struct SyntaxError {
    /// Bytes from the start of the text.
    pub offset: usize,
    /// What is wrong there.
    pub cause: Cause,
}

impl SyntaxError {
    /// The line and the column in characters, both from 1, within the text that was scanned.
    pub fn line_and_column(&self, text: &[u8]) -> (usize, usize) {
        let before = &text[..self.offset.min(text.len())];
        let line_start = memchr::memrchr(b'\n', before).map_or(0, |at| at + 1);
        let characters = before[line_start..].iter().filter(|&&byte| byte & 0xC0 != 0x80);
        (memchr::memchr_iter(b'\n', before).count() + 1, characters.count() + 1)
    }
}

/// What the scanner found wrong.
#[allow(missing_docs)] // The messages say it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Cause {
    #[error("the text ends before the value does")]
    UnexpectedEnd,
    #[error("expected a value")]
    ExpectedValue,
    #[error("expected a key in double quotes")]
    ExpectedKey,
    #[error("expected ':'")]
    ExpectedColon,
    #[error("expected ',' or '}}'")]
    ExpectedCommaOrBrace,
    #[error("expected ',' or ']'")]
    ExpectedCommaOrBracket,
    #[error("unexpected text after the value")]
    TrailingText,
    #[error("invalid number")]
    InvalidNumber,
    #[error("invalid escape in a string")]
    InvalidEscape,
    #[error("unescaped control character in a string")]
    ControlCharacter,
    #[error("bytes that are not UTF-8")]
    InvalidUtf8,
    #[error("nesting is past the limit of {MAX_DEPTH} levels")]
    TooDeep,
    #[error("a number's exponent is past the limit of {MAX_EXPONENT_DIGITS} digits")]
    ExponentTooLong,
    #[error("the text is past the limit of 4 GiB")]
    TooLong,
}
