//! Top-level values one after another: JSON Lines, and values that span lines or share one.
//!
//! An invalid line takes one ID, so that IDs stay line numbers. So does an invalid value that was
//! printed over many lines, whose extent is told by its indentation.

use jxbw_json::{Cause, validate};

use super::lines;
use super::text::{Batch, Fault, Step, Text, ends_line, is_blank, is_space};
use crate::report::Report;
use crate::{Error, Notice};

const MIN_BLOCK_BYTES: usize = 512;
const MAX_BLOCK_BYTES: usize = 4 << 20;
/// Values that share a line stand or fall together, up to about this many bytes of them.
const SHARED_LINE_BYTES: usize = 1 << 20;
/// How many times over the text may be read by values that turn out to be invalid.
const MAX_REREADS: u64 = 4;

#[derive(Default)]
pub(super) struct Values {
    /// Whether the input's name promises one record a line.
    named_lines: bool,
    warned_of_shared_line: bool,
    /// The bytes of clean lines just read. A block is no longer than this, so the work that an
    /// unclean line wastes is paid for by the lines before it.
    streak: usize,
    /// The bytes read by values that turned out to be invalid.
    wasted: u64,
}

impl Values {
    pub fn named_lines() -> Values {
        Values { named_lines: true, ..Values::default() }
    }

    pub fn step(&mut self, text: &mut Text, batch: &mut Batch, report: &mut Report) -> Result<Step, Error> {
        let Some(first) = text.pass_separators() else { return Ok(Step::End) };
        let block_len = self.streak.clamp(MIN_BLOCK_BYTES, MAX_BLOCK_BYTES).min(text.limit);
        let limit = text.limit;
        let bytes = text.window.fill(block_len);
        let all_clean = lines::take_clean(&bytes[..bytes.len().min(block_len)], limit, batch);
        self.streak = if all_clean { self.streak.saturating_add(batch.len) } else { 0 };
        if !batch.spans.is_empty() {
            return Ok(Step::Records);
        }

        let refuses_long_array = self.named_lines && first == b'[';
        let read = self.read_line(text, batch);
        // A line that was only too long for the block carries the streak on.
        let is_long_line = all_clean && read.is_ok() && batch.len >= block_len;
        self.streak = if is_long_line { self.streak.saturating_add(batch.len) } else { 0 };
        match read {
            Ok(()) if refuses_long_array && batch.spans[0].multi_line => Err(long_array(text)),
            Ok(()) => {
                if self.named_lines && batch.spans.len() > 1 && !self.warned_of_shared_line {
                    self.warned_of_shared_line = true;
                    let problem =
                        "several values share a line: each is a record, so IDs run ahead of line numbers";
                    report.notify(Notice::warning(text.error_at(batch.spans[1].start, problem)));
                }
                Ok(Step::Records)
            }
            Err(fault) => {
                self.wasted += fault.reached() as u64;
                skip(text, fault, refuses_long_array, report).map(|()| Step::Skipped)
            }
        }
    }

    /// Reads the values that start on this line.
    fn read_line(&self, text: &mut Text, batch: &mut Batch) -> Result<(), Fault> {
        // Lines that each open a bracket could have the same text read again for every one of them.
        let may_span = self.wasted <= MAX_REREADS * (text.window.consumed() + text.limit as u64);
        let limit = if may_span { text.limit } else { text.find(0, ends_line).min(text.limit) };
        let mut start = 0;
        loop {
            let span = text.value(start, limit).map_err(|fault| match fault {
                Fault::TooLarge { .. } if limit < text.limit => Fault::syntax(limit, Cause::UnexpectedEnd),
                Fault::Syntax(error) if start > 0 && error.offset == start => {
                    Fault::syntax(start, Cause::TrailingText)
                }
                fault => fault,
            })?;
            batch.spans.push(span);
            batch.len = span.end;
            start = text.find(span.end, |byte| !is_blank(byte));
            let Some(next) = text.window.byte(start) else { return Ok(()) };
            if ends_line(next) || is_blank(next) || text.has_mark_at(start) {
                return Ok(());
            }
            // `1-2` and `truefalse` are not two values.
            if start == span.end && !matches!(text.window.bytes()[start - 1], b'}' | b']' | b'"') {
                return Err(Fault::syntax(start, Cause::TrailingText));
            }
            let stands_alone = span.multi_line || start > SHARED_LINE_BYTES;
            if stands_alone && (next.is_ascii_digit() || b"{[\"-tfnNI".contains(&next)) {
                return Ok(());
            }
        }
    }
}

fn long_array(text: &mut Text) -> Error {
    text.error_at(0, "an array over many lines, in a file that is named as JSON Lines")
        .hint("--format array takes its elements as the records")
        .hint("--format values takes it as one record")
}

/// Reports the invalid record that the window starts with, and sets it aside.
fn skip(
    text: &mut Text,
    mut fault: Fault,
    refuses_long_array: bool,
    report: &mut Report,
) -> Result<(), Error> {
    let indent = text.window.position(0).indent;
    let line_end = text.find(0, ends_line);
    let is_block = opens_block(text, line_end, indent);
    let left_line = line_end <= text.limit && fault.reached() >= line_end;
    if refuses_long_array && left_line && (is_block || matches!(fault, Fault::TooLarge { .. })) {
        return Err(long_array(text));
    }
    if left_line && !is_block && is_record_or_nothing(text, line_end) {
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
    text.set_aside(report, ends_line)?;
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
    start == end || validate(&text.window.bytes()[start..end]).is_ok()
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
