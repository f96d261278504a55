//! Records and patterns that arrive by themselves.

use jxbw_input::{decode_text, likely_cause, single_record};

use crate::support::utf16;

fn single(text: &[u8]) -> Result<String, String> {
    let mut scratch = b"stale".to_vec();
    let record = single_record(text, 16, &mut scratch).map_err(|error| error.to_string())?;
    Ok(String::from_utf8(record.to_vec()).unwrap())
}

#[test]
fn a_single_record_is_trimmed_and_put_on_one_line() {
    assert_eq!(single(b" [1, 2]\r\n").unwrap(), "[1, 2]");
    assert_eq!(single(b"[1,\r \"a b\"]").unwrap(), "[1,\"a b\"]");
    assert_eq!(single(b"\xEF\xBB\xBF\"16 in  all\"\n").unwrap(), "\"16 in  all\"");
}

#[test]
fn a_single_record_is_checked() {
    assert_eq!(single(b"").unwrap_err(), "1:1: the text ends before the value does");
    assert_eq!(single(b"{}\n{}").unwrap_err(), "2:1: unexpected text after the value");
    assert_eq!(single(b"\"\xE9\"").unwrap_err(), "1:2: bytes that are not UTF-8");
    assert_eq!(single(b"[1,]").unwrap_err(), "1:4: expected a value (JSON allows no trailing comma)");
    for text in [b"\"seventeen bytes\"", b"1                "] {
        assert!(single(text).unwrap_err().starts_with("the record is past the limit of 16 bytes"));
    }
}

#[test]
fn a_pattern_that_lost_its_quotes_gets_a_hint() {
    let cause =
        |text: &str| likely_cause(text.as_bytes(), &jxbw_json::validate(text.as_bytes()).unwrap_err());
    for pattern in ["{name:Ann}", "{\"name\":Ann}", "[a,b]", "Ann", "name:Ann", "Ann,Bob", "{$gt:1}", "{:1}"]
    {
        assert!(cause(pattern).is_some_and(|cause| cause.contains("the shell")), "{pattern}");
    }
    assert!(cause("{'a': 1}").unwrap().contains("single quotes"));
    assert!(cause("{\"a\": 1").unwrap().contains("bracket is missing"));
    assert_eq!(cause("[1 2]"), None);
    assert_eq!(cause(""), None);
}

#[test]
fn a_pattern_file_becomes_utf8() {
    let marked = "\u{FEFF}\"é😀\"\n";
    for bytes in
        [marked.into(), marked[3..].into(), utf16(marked, u16::to_le_bytes), utf16(marked, u16::to_be_bytes)]
    {
        assert_eq!(decode_text(bytes).unwrap(), &marked.as_bytes()[3..]);
    }
    let error = |bytes: &[u8]| decode_text(bytes.to_vec()).unwrap_err().to_string();
    assert_eq!(error(b"1\n\"\xE9\""), "2:2: bytes that are not UTF-8 (save it as UTF-8)");
    assert_eq!(error(b"\xFF\xFE1\0\x3D\xD8"), "1:2: bytes that are not UTF-16LE (save it as UTF-8)");
}
