//! An invalid top-level value: which line to blame, and where the next value starts.
//!
//! An invalid line takes one ID, so that IDs stay line numbers. So does an invalid value that was
//! printed over many lines, whose extent is told by its indentation.

use jxbw_json::{Cause, validate};

use super::text::{Fault, Text, ends_line, is_blank, is_space};
use crate::report::Report;
use crate::{Error, Notice};

/// A line this long may hold many values, which a count of one would hide.
const LONG_LINE_BYTES: u64 = 1 << 20;

pub(super) fn long_array(text: &mut Text) -> Error {
    text.error_at(0, "an array over many lines, in a file that is named as JSON Lines")
        .hint("--format array takes its elements as the records")
        .hint("--format values takes it as one record")
}

/// Reports the invalid record that the window starts with, and sets it aside.
pub(super) fn skip(
    text: &mut Text,
    mut fault: Fault,
    refuses_long_array: bool,
    report: &mut Report,
) -> Result<(), Error> {
    let position = text.window.position(0);
    let indent = position.indent;
    let line_end = text.find(0, ends_line);
    let is_block = opens_block(text, line_end, indent);
    let left_line = line_end <= text.limit && fault.reached() >= line_end;
    if refuses_long_array && left_line && (is_block || matches!(fault, Fault::TooLarge { .. })) {
        return Err(long_array(text));
    }
    if left_line && !is_block && (is_record_or_nothing(text, line_end) || starts_alike(text, line_end)) {
        // The lines after it are not to blame for this one's being unfinished.
        fault = Fault::syntax(line_end, Cause::UnexpectedEnd);
    }
    let remedy = match (fault, text.window.byte(0)) {
        (Fault::TooLarge { .. }, Some(b'[')) => {
            Some("--format array takes an array's elements as the records")
        }
        (Fault::TooLarge { .. }, Some(b'{')) => {
            Some("--records POINTER takes the records from an array inside")
        }
        _ => None,
    };
    report.skip(text.describe(fault).hints(remedy))?;
    let before = text.window.consumed();
    text.set_aside(report, ends_line)?;
    let len = text.window.consumed() - before;
    if len > LONG_LINE_BYTES && matches!(fault, Fault::Syntax(_)) {
        let problem = format!("{len} bytes up to the end of this line are skipped as one record");
        report.notify(Notice::warning(Error::at(format_args!("{}:{position}", text.name), problem)));
    }
    if is_block {
        set_block_aside(text, indent, report)?;
    }
    report.keep(b"\n")
}

/// The start and the indentation of the next line after `line_end` that is not blank.
fn next_line(text: &mut Text, line_end: usize) -> (usize, u64) {
    let start = text.find(line_end, |byte| !is_space(byte));
    let blanks = text.window.bytes()[line_end..start].iter().rev().take_while(|&&byte| is_blank(byte));
    (start, blanks.count() as u64)
}

/// Whether the line after `line_end` has nothing to do with the one before.
fn is_record_or_nothing(text: &mut Text, line_end: usize) -> bool {
    let (start, _) = next_line(text, line_end);
    let end = text.find(start, ends_line);
    text.window.byte(start).is_none() || validate(&text.window.bytes()[start..end]).is_ok()
}

/// Whether the line after `line_end` starts as the first does, and not as one of a list.
fn starts_alike(text: &mut Text, line_end: usize) -> bool {
    let (start, _) = next_line(text, line_end);
    let end = text.find(start, ends_line);
    let bytes = text.window.bytes();
    bytes.get(start) == bytes.first() && !bytes[start..end].trim_ascii_end().ends_with(b",")
}

/// Whether the first line looks like the start of a value that was printed over many.
fn opens_block(text: &mut Text, line_end: usize, indent: u64) -> bool {
    let line = text.window.bytes()[..line_end].trim_ascii_end();
    if !matches!(line.first(), Some(b'{' | b'[')) || line_end > text.limit {
        return false;
    }
    let is_lone_bracket = line.len() == 1;
    let (start, next_indent) = next_line(text, line_end);
    if next_indent > indent {
        return is_lone_bracket || !is_record_or_nothing(text, line_end);
    }
    is_lone_bracket && text.window.byte(start) == Some(b'"') && !is_record_or_nothing(text, line_end)
}

/// Sets aside the lines of a block after its first: those that are indented further or start with
/// a key, and the one that closes it.
fn set_block_aside(text: &mut Text, indent: u64, report: &mut Report) -> Result<(), Error> {
    loop {
        let (start, line_indent) = next_line(text, 0);
        let closes = match text.window.byte(start) {
            None => return Ok(()),
            Some(_) if line_indent > indent => false,
            Some(b'}' | b']') => true,
            Some(b'"') if !is_record_or_nothing(text, 0) => false,
            Some(_) => return Ok(()),
        };
        report.keep(&text.window.bytes()[..=start])?;
        text.window.consume(start + 1);
        // After `}{` the next value has begun.
        if !closes || !matches!(text.window.byte(0), Some(b'{' | b'[')) {
            text.set_aside(report, ends_line)?;
        }
        if closes {
            return Ok(());
        }
    }
}
