//! Errors as users read them: where, what, and in brackets the likely cause and the way out.

use std::fmt::{self, Display};
use std::io;

/// Why reading stopped.
#[derive(Debug, Clone, thiserror::Error)]
pub struct Error {
    message: String,
    hints: Vec<String>,
    is_io: bool,
}

impl Error {
    pub(crate) fn new(message: impl Display) -> Error {
        Error { message: message.to_string(), hints: Vec::new(), is_io: false }
    }

    pub(crate) fn at(place: impl Display, problem: impl Display) -> Error {
        Error::new(format_args!("{place}: {problem}"))
    }

    pub(crate) fn io(place: impl Display, error: &io::Error) -> Error {
        Error { is_io: true, ..Error::at(place, error) }
    }

    pub(crate) fn hint(mut self, hint: impl Display) -> Error {
        self.hints.push(hint.to_string());
        self
    }

    pub(crate) fn hints(self, hints: impl IntoIterator<Item = impl Display>) -> Error {
        hints.into_iter().fold(self, Error::hint)
    }

    /// Whether the system failed to read or write, as opposed to the input being wrong.
    pub fn is_io(&self) -> bool {
        self.is_io
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)?;
        if self.hints.is_empty() { Ok(()) } else { write!(f, " ({})", self.hints.join("; ")) }
    }
}

/// A user's text with its control characters escaped, so that it cannot forge a line of output.
pub(crate) fn printable(text: impl Display) -> String {
    let mut out = String::new();
    for character in text.to_string().chars() {
        if character.is_control() { out.extend(character.escape_default()) } else { out.push(character) }
    }
    out
}

/// What is wrong with a record of more than `limit` bytes.
pub(crate) fn past_limit(limit: usize) -> String {
    let mut units = [(30, "GiB"), (20, "MiB"), (10, "KiB")].into_iter();
    let (shift, unit) = units.find(|&(shift, _)| limit.trailing_zeros() >= shift).unwrap_or((0, "bytes"));
    format!("the record is past the limit of {} {unit}", limit >> shift)
}
