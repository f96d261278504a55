//! From the text of a pattern to its nodes.
//!
//! The recursion uses plain loops, which keep the frames of a pattern 512 deep small.

mod advice;
mod members;
mod nodes;
mod operators;
mod parser;
mod scalars;

use jxbw_json::{Kind, Tape, Value};

use crate::error::{PatternError, Problem};
use crate::pattern::{Pattern, Syntax};
use parser::Parser;

/// The most bytes in a pattern.
const MAX_BYTES: usize = 1 << 20;
/// The most values in a pattern.
const MAX_VALUES: usize = 10_000;
const USUAL_TOKENS: usize = 32;

impl Pattern {
    /// Parses one JSON value as a pattern.
    pub fn parse(text: &[u8], syntax: Syntax) -> Result<Pattern, PatternError> {
        if text.len() > MAX_BYTES {
            return Err(Problem::TooLong.into());
        }
        let mut tape = Tape::with_capacity(USUAL_TOKENS);
        let root = tape.parse(text).map_err(|error| {
            let (line, column) = error.line_and_column(text);
            Problem::Json { error, line, column }
        })?;
        let tokens = root.descendants().size_hint().0;
        if tokens > MAX_VALUES && tokens - count_keys(root) > MAX_VALUES {
            return Err(Problem::TooManyValues.into());
        }
        let mut parser = Parser::new(text, syntax, tokens);
        let query = parser.query(root)?;
        Ok(parser.finish(query))
    }
}

fn count_keys(root: Value) -> usize {
    let objects = root.descendants().filter(|value| value.kind() == Kind::Object);
    objects.map(|object| object.members().count()).sum()
}
