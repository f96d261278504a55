//! Forms of top-level values that give the same records as the clean file.

use std::fs;
use std::path::Path;

use jxbw_input::{Format, Options};

use crate::support::*;

const RECORDS: [&str; 4] = [r#"{"name": "Zoë 😀", "n": 1.0}"#, "[1, 2]", r#""a\nb""#, "-0.5e3"];

fn clean() -> String {
    RECORDS.join("\n") + "\n"
}

#[track_caller]
fn assert_same_as_clean(bytes: impl AsRef<[u8]>) {
    for name in ["in", "in.jsonl"] {
        let outcome = read_as(name, &bytes, Options::default());
        assert_eq!(outcome.records(), RECORDS);
        assert_eq!(outcome.notices, []);
    }
}

#[test]
fn line_ends_blank_lines_and_padding() {
    let [a, b, c, d] = RECORDS;
    for end in ["\n", "\r\n", "\r", "\n\n \t\r\n", " \t\n  "] {
        assert_same_as_clean(RECORDS.join(end));
        assert_same_as_clean(format!("{end}{}{end}", RECORDS.join(end)));
    }
    assert_same_as_clean(format!("{a}\r{b}\r\n{c}\n{d}"));
}

#[test]
fn byte_order_marks_at_the_start_and_at_joins() {
    assert_same_as_clean(RECORDS.map(|record| format!("\u{FEFF}{record}\n")).concat());
    assert_same_as_clean(RECORDS.map(|record| format!("\u{FEFF}{record}")).concat());
    assert_eq!(read("\"\u{FEFF}\"").records(), ["\"\u{FEFF}\""]);
}

#[test]
fn record_separators() {
    assert_same_as_clean(RECORDS.map(|record| format!("\x1E{record}\n")).concat());
    assert_same_as_clean(RECORDS.map(|record| format!("\x1E{record}")).concat());
}

#[test]
fn utf16_with_its_mark() {
    let joined = RECORDS.map(|record| format!("\u{FEFF}{record}\r\n")).concat();
    assert_same_as_clean(utf16(&joined, u16::to_le_bytes));
    assert_same_as_clean(utf16(&joined, u16::to_be_bytes));
    assert_same_as_clean(gzip(&utf16(&joined, u16::to_le_bytes)));
}

#[test]
fn characters_that_straddle_reads_are_decoded_whole() {
    let record = format!("\"{}\"", "😀é".repeat(40_000));
    assert_eq!(read(utf16(&format!("\u{FEFF}{record}"), u16::to_le_bytes)).records(), [record]);
}

#[test]
fn legacy_code_pages() {
    for name in ["windows-1252", "cp1252", "latin1", "latin-1", "ISO_8859_1"] {
        assert_eq!(read_with(b"\"caf\xE9\"", encoded_as(name)).records(), ["\"café\""], "{name}");
    }
    // The second byte of this character is a backslash.
    for name in ["Shift_JIS", "cp932"] {
        assert_eq!(read_with(b"\"\x95\x5C\"", encoded_as(name)).records(), ["\"表\""], "{name}");
    }
    assert_eq!(read_with(utf16(&clean(), u16::to_le_bytes), encoded_as("utf-16-le")).records(), RECORDS);
}

#[test]
fn a_mark_outranks_the_named_encoding() {
    assert_eq!(read_with("\u{FEFF}\"é\"", encoded_as("latin1")).records(), ["\"é\""]);
}

#[test]
fn compression_is_known_by_content() {
    let text = clean();
    let (first, second) = text.as_bytes().split_at(17);
    for (_, compress) in CODECS {
        assert_same_as_clean(compress(text.as_bytes()));
        assert_same_as_clean([compress(first), compress(b""), compress(second)].concat());
        assert_same_as_clean(gzip(&compress(text.as_bytes())));
    }
    assert_eq!(read_as("plain.gz", &text, Options::default()).records(), RECORDS);
}

#[test]
fn zstd_may_start_with_a_skippable_frame() {
    assert_same_as_clean(
        [&b"P*M\x18\x01\0\0\0x"[..], &zstd::encode_all(clean().as_bytes(), 1).unwrap()].concat(),
    );
}

#[test]
fn pretty_printed_values_lose_the_space_between_tokens() {
    let text =
        "{\r\n  \"a b\": [\n    1,\n    \" \\\" \"\n  ]\n}\n{\"c\": 1}\n{\n  \"d\": 2\n}{\n  \"e\": 3\n}";
    for name in ["in.json", "in.jsonl"] {
        let outcome = read_as(name, text, Options::default());
        assert_eq!(outcome.records(), [r#"{"a b":[1," \" "]}"#, r#"{"c": 1}"#, r#"{"d":2}"#, r#"{"e":3}"#]);
    }
}

#[test]
fn values_may_share_a_line() {
    let text = "{}{}[1] 2 \"x\"null\n3 4\n";
    assert_eq!(read(text).records(), ["{}", "{}", "[1]", "2", "\"x\"", "null", "3", "4"]);
    assert_eq!(read(text).notices, []);
    let warnings = read_as("in.jsonl", text, Options::default()).warnings();
    assert!(
        matches!(&warnings[..], [only] if only.starts_with("in.jsonl:1:3: several values")),
        "{warnings:?}"
    );
}

#[test]
fn non_finite_numbers_get_one_warning() {
    let lines = ["\"NaN\"", r#"{"a": NaN}"#, "[Infinity]", "-Infinity"];
    assert_eq!(read(lines[0]).notices, []);
    for text in [lines.join("\n"), format!("[{}]", lines.join(","))] {
        let outcome = read_sources(
            vec![source("a", std::io::Cursor::new(text)), source("b", &b"NaN"[..])],
            Options::default(),
        );
        assert_eq!(outcome.records()[..4], lines);
        assert!(matches!(&outcome.warnings()[..], [only] if only.starts_with("a: NaN")), "{outcome:?}");
    }
}

#[test]
fn a_lone_surrogate_is_kept() {
    assert_eq!(read(r#"{"cut": "\ud83d"}"#).records(), [r#"{"cut": "\ud83d"}"#]);
}

#[test]
fn an_empty_input_gets_a_warning() {
    for bytes in [&b""[..], b" \r\n\n", b"\xEF\xBB\xBF", b"\xFF\xFE", b"[]", &gzip(b"")] {
        let outcome = read(bytes);
        assert!(outcome.records().is_empty());
        assert_eq!(outcome.warnings(), ["in: no records: the input is empty"]);
    }
}

#[test]
fn every_accepted_file_of_the_json_test_suite_is_one_record() {
    let suite = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/json-test-suite");
    let Ok(entries) = fs::read_dir(suite) else { return };
    let mut checked = 0;
    for entry in
        entries.map(Result::unwrap).filter(|entry| entry.file_name().to_string_lossy().starts_with("y_"))
    {
        let text = fs::read(entry.path()).unwrap();
        let mut expected = text.trim_ascii().to_vec();
        if expected.contains(&b'\n') {
            expected.clear();
            jxbw_json::minify(&text, &mut expected);
        }
        let outcome = read_with(&text, format(Format::Values));
        assert_eq!(outcome.records(), [String::from_utf8(expected).unwrap()], "{entry:?}");
        checked += 1;
    }
    assert!(checked > 0);
}
