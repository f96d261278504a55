//! Results on standard output and messages on standard error. Neither panics on a closed pipe.

use std::fmt::Display;
use std::io::{self, BufWriter, StdoutLock, Write};

use anyhow::Result;
use bytesize::ByteSize;
use serde::Serialize;

/// Buffered standard output. Flush it: dropping it hides a failure to write.
pub type Out = BufWriter<Stdout>;

pub fn stdout() -> Out {
    BufWriter::with_capacity(64 << 10, Stdout(io::stdout().lock()))
}

/// Standard output, with errors that say so.
pub struct Stdout(StdoutLock<'static>);

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes).map_err(named)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush().map_err(named)
    }
}

fn named(error: io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("cannot write to standard output: {error}"))
}

/// The choice between text for people and JSON for programs.
#[derive(Debug, Clone, Copy, clap::Args)]
pub struct Style {
    /// Print the reply as one line of JSON
    #[arg(long)]
    pub json: bool,
}

impl Style {
    /// Prints `reply` as JSON, or else the lines that `text` makes of it.
    pub fn print<T: Serialize>(self, reply: &T, text: impl FnOnce(&T) -> String) -> Result<()> {
        let text = if self.json { serde_json::to_string(reply)? } else { text(reply) };
        let mut out = stdout();
        if !text.is_empty() {
            writeln!(out, "{text}")?;
        }
        Ok(out.flush()?)
    }
}

pub fn note(message: impl Display) {
    say("note", message);
}

pub fn warning(message: impl Display) {
    say("warning", message);
}

pub fn error(message: impl Display) {
    say("error", message);
}

fn say(level: &str, message: impl Display) {
    // Without standard error there is nowhere left to complain.
    let _ = io::stderr().write_all(format!("{level}: {}\n", printable(message)).as_bytes());
}

/// Text with its control characters escaped as in JSON, so that it can neither forge a line nor
/// steer the terminal.
pub fn printable(text: impl Display) -> String {
    let mut escaped = String::new();
    for character in text.to_string().chars() {
        match character {
            '\n' | '\r' | '\t' => escaped.extend(character.escape_default()),
            _ if character.is_control() => escaped.push_str(&format!("\\u{:04x}", u32::from(character))),
            _ => escaped.push(character),
        }
    }
    escaped
}

/// `1 shard`, `2 shards`, `2 copies`.
pub fn counted(count: impl Display, noun: &str) -> String {
    match (count.to_string(), noun.strip_suffix("py")) {
        (count, _) if count == "1" => format!("1 {noun}"),
        (count, Some(stem)) => format!("{count} {stem}pies"),
        (count, None) => format!("{count} {noun}s"),
    }
}

pub fn size(bytes: u64) -> String {
    ByteSize(bytes).display().iec().to_string()
}

/// A percentage that reads 0% or 100% only if it is exactly that.
pub fn share(part: u64, whole: u64) -> String {
    match part as f64 * 100.0 / whole as f64 {
        _ if part == 0 => "0%".to_owned(),
        _ if part == whole => "100%".to_owned(),
        ..1.0 => "<1%".to_owned(),
        percent @ ..=99.0 => format!("{percent:.0}%"),
        _ => ">99%".to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_are_escaped_and_nothing_else() {
        assert_eq!(printable("a\n\u{1b}[2J\u{9b}é\"\\"), r#"a\n\u001b[2J\u009bé"\"#);
    }

    #[test]
    fn a_share_is_never_rounded_to_none_or_all() {
        let shares = [0, 1, 500, 999, 1000].map(|part| share(part, 1000));
        assert_eq!(shares, ["0%", "<1%", "50%", ">99%", "100%"]);
    }
}
