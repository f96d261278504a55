//! Reads arbitrary bytes with arbitrary options. The first two bytes choose the options.
//!
//! Whatever the bytes, records are valid, and skipping changes nothing before the first error. Where
//! the bytes are well formed, a parse of the whole text says which records must come out.

#![no_main]

use std::io::Cursor;

use jxbw_input::{Format, Item, Options, Reader, Source};
use jxbw_json::{Kind, Tape, minify, validate};
use libfuzzer_sys::fuzz_target;

/// `None` is a skipped record.
type Items = Vec<Option<Vec<u8>>>;

fuzz_target!(|data: &[u8]| {
    let &[choice, limit, ref text @ ..] = data else { return };
    let options = Options {
        format: [Format::Auto, Format::Auto, Format::Values, Format::Array][usize::from(choice & 3)],
        records: [None, None, Some("/a"), Some("/a/1")][usize::from(choice >> 2 & 3)]
            .map(|p| p.parse().unwrap()),
        encoding: (choice >> 4 & 7 == 7).then(|| "shift_jis".into()),
        // The window is no larger than the limit, so a small one puts its end everywhere.
        max_record_bytes: if limit < 128 { limit.into() } else { 1 << 16 },
        ..Options::default()
    };
    let name = if choice < 128 { "in" } else { "in.jsonl" };

    let (strict, complete) = read(name, text, options.clone());
    let (lenient, lenient_complete) = read(name, text, Options { skip_invalid: true, ..options.clone() });
    assert!(strict.iter().all(Option::is_some));
    assert!(lenient.starts_with(&strict));
    if complete {
        assert!(lenient_complete && lenient == strict);
    }
    if options.encoding.is_some() {
        return;
    }
    if let Some(expected) = expected(name, text, &options) {
        assert!(complete);
        assert_eq!(strict, expected);
    }
    if complete && options.records.is_none() && options.format == Format::Values && is_plain(text) {
        let records: Vec<u8> = strict.into_iter().flatten().flatten().collect();
        assert_eq!(without_space(&records), without_space(text), "text was lost or made up");
    }
});

/// The items up to the end or the first error, and whether it was the end.
fn read(name: &str, text: &[u8], options: Options) -> (Items, bool) {
    let limit = options.max_record_bytes;
    let source = Source::Reader { name: name.into(), reader: Box::new(Cursor::new(text.to_vec())) };
    let mut reader = Reader::new(vec![source], options, Box::new(drop)).unwrap();
    let mut items = Items::new();
    loop {
        match reader.next_item() {
            Ok(Some(Item::Record(record))) => {
                assert_eq!(validate(record).unwrap().end, record.len());
                assert!(record.len() <= limit && !spans_lines(record) && !record[0].is_ascii_whitespace());
                items.push(Some(record.to_vec()));
            }
            Ok(Some(Item::Skipped)) => items.push(None),
            Ok(None) => {
                assert_eq!(reader.skipped(), items.iter().filter(|item| item.is_none()).count() as u64);
                return (items, true);
            }
            Err(error) => {
                assert!(!error.is_io() && error.to_string().starts_with(name), "{error}");
                return (items, false);
            }
        }
    }
}

/// The records of a well-formed text that is within the limit, found without any streaming.
fn expected(name: &str, text: &[u8], options: &Options) -> Option<Items> {
    let fits = |bytes: &[u8]| bytes.len() <= options.max_record_bytes;
    let guessed = options.format == Format::Auto && name == "in";
    let mut tape = Tape::default();
    let array = match (tape.parse(text), &options.records) {
        (Ok(root), Some(pointer)) => {
            let mut scratch = Vec::new();
            let is_fit = root.descendants().all(|value| {
                let keys = value.members().take_while(|_| value.kind() == Kind::Object);
                let repeats = keys.filter(|(key, _)| key.text(&mut scratch) == b"a").count() > 1;
                !repeats && (!value.is_scalar() || fits(value.raw()))
            });
            pointer.resolve(root).filter(|_| is_fit)?
        }
        (Ok(root), None) if options.format == Format::Array || guessed && root.kind() == Kind::Array => root,
        (Ok(root), None) if name == "in" => return fits(text).then(|| vec![Some(on_one_line(root.raw()))]),
        (_, None) if options.format != Format::Array => {
            let lines =
                text.split(|byte| b"\n\r".contains(byte)).filter(|line| !without_space(line).is_empty());
            let record = |line| Some(Some(tape.parse(line).ok().filter(|_| fits(line))?.raw().to_vec()));
            // A guess looks for a second value only as far as the limit.
            return lines.map(record).collect::<Option<_>>().filter(|_| !guessed || fits(text));
        }
        _ => return None,
    };
    let longest_gap = text.split(|byte| !byte.is_ascii_whitespace()).max_by_key(|gap| gap.len())?;
    let elements =
        array.elements().map(|element| fits(element.raw()).then(|| Some(on_one_line(element.raw()))));
    (array.kind() == Kind::Array && fits(longest_gap)).then(|| elements.collect()).flatten()
}

fn on_one_line(value: &[u8]) -> Vec<u8> {
    let mut minified = Vec::new();
    minify(value, &mut minified);
    if spans_lines(value) { minified } else { value.to_vec() }
}

fn spans_lines(text: &[u8]) -> bool {
    text.contains(&b'\n') || text.contains(&b'\r')
}

/// Whether a text that was read without an error had no compression and no separator but white space.
fn is_plain(text: &[u8]) -> bool {
    let no_control = text.iter().all(|byte| *byte >= b' ' || b"\t\n\r".contains(byte));
    no_control && str::from_utf8(text).is_ok_and(|text| !text.contains('\u{FEFF}'))
}

fn without_space(text: &[u8]) -> Vec<u8> {
    text.iter().copied().filter(|byte| !b" \t\n\r".contains(byte)).collect()
}
