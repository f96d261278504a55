//! Decides whether an input stands for the elements of an array, when the user has not said.

use std::path::Path;

use super::text::{BYTE_ORDER_MARK, Fault, RECORD_SEPARATOR, Text, ends_line, is_space};

const COMPRESSED: [&str; 7] = ["gz", "gzip", "zst", "zstd", "bz2", "bzip2", "xz"];

/// Whether a name promises one record a line, as `a.jsonl` and `a.ndjson.gz` do.
pub(super) fn is_named_lines(name: &str) -> bool {
    let name = Path::new(name).file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    let Some((_, endings)) = name.split_once('.') else { return false };
    matches!(endings.rsplit('.').find(|ending| !COMPRESSED.contains(ending)), Some("jsonl" | "ndjson"))
}

/// Whether the text is one array and nothing more, as far as the record limit lets it be seen.
pub(super) fn is_one_array(text: &mut Text) -> bool {
    if text.pass_separators() != Some(b'[') {
        return false;
    }
    match text.value(0, text.limit) {
        Ok(array) => is_last(text, array.end),
        Err(Fault::TooLarge { .. }) => true,
        Err(Fault::Syntax(_)) => is_meant_as_one_array(text),
    }
}

fn is_last(text: &mut Text, end: usize) -> bool {
    let separates = |byte| is_space(byte) || byte == RECORD_SEPARATOR || BYTE_ORDER_MARK.contains(&byte);
    let next = text.find(end, |byte| !separates(byte));
    text.window.byte(next).is_none_or(separates)
}

/// Tells a flawed array from lines of which the first is flawed, by how the first line ends.
fn is_meant_as_one_array(text: &mut Text) -> bool {
    let line_end = text.find(0, ends_line);
    if line_end > text.limit || is_last(text, line_end) {
        return true;
    }
    let next = text.find(line_end, |byte| !is_space(byte));
    matches!(text.window.byte(next), Some(b',' | b']'))
        || matches!(text.window.bytes()[..line_end].trim_ascii_end().last(), Some(b'[' | b'{' | b','))
}
