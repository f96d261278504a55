//! Seeded records in every layout, with windows that end anywhere, and inputs large enough to be
//! checked in parallel.

use std::io::{self, Cursor, Read};

use fastrand::Rng;
use jxbw_input::Options;

use crate::support::*;

/// A value with `~` wherever white space may stand.
fn value(rng: &mut Rng, depth: usize) -> String {
    const SCALARS: [&str; 8] =
        ["0", "-12.5e+3", "true", "null", "\"\"", r#""é\\""#, r#""]}\",[""#, "1234567"];
    let len = rng.usize(0..4);
    match rng.u8(0..if depth == 0 { 1 } else { 3 }) {
        0 => SCALARS[rng.usize(..SCALARS.len())].into(),
        1 => format!("[~{}]", (0..len).map(|_| value(rng, depth - 1)).collect::<Vec<_>>().join(",~")),
        _ => {
            let members = (0..len).map(|key| format!("\"k{key}\":{}", value(rng, depth - 1)));
            format!("{{{}~}}", members.collect::<Vec<_>>().join("~,"))
        }
    }
}

/// Gives a few bytes at a time, and is interrupted now and then.
struct Trickle(Cursor<Vec<u8>>, Rng);

impl Read for Trickle {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        match self.1.usize(0..8) {
            0 => Err(io::ErrorKind::Interrupted.into()),
            len => (&mut self.0).take(len as u64).read(out),
        }
    }
}

#[test]
fn every_layout_gives_the_same_records() {
    for seed in 0..200 {
        let mut rng = Rng::with_seed(seed);
        let values: Vec<_> = (0..rng.usize(2..30)).map(|_| value(&mut rng, 3)).collect();
        let expected: Vec<_> = values.iter().map(|value| value.replace('~', "")).collect();
        let space = ["", "\n", "\r\n  "][rng.usize(..3)];
        let values: Vec<_> = values.iter().map(|value| value.replace('~', space)).collect();
        let max_record_bytes = values.iter().map(String::len).max().unwrap() + rng.usize(8..40);
        let array = format!("[{}]", values.join(",\n"));
        for (text, options) in [
            (values.join(["\n", "\r", " ", "\n\x1E", "\u{FEFF}"][rng.usize(..5)]), Options::default()),
            (format!("{{\"a\": {array}, \"b\": {array}}}"), records_at("/b")),
            (array, Options::default()),
        ] {
            let bytes = match rng.u8(0..3) {
                0 => text.clone().into_bytes(),
                1 => utf16(&format!("\u{FEFF}{text}"), u16::to_be_bytes),
                _ => CODECS[rng.usize(..4)].1(text.as_bytes()),
            };
            let trickle = source("in", Trickle(Cursor::new(bytes), rng.fork()));
            let outcome = read_sources(vec![trickle], Options { max_record_bytes, ..options });
            assert_eq!(outcome.records(), expected, "seed {seed}: {text}");
        }
    }
}

#[test]
fn invalid_lines_deep_in_a_large_file_keep_their_places() {
    let mut lines: Vec<_> = (0..30_000).map(|n| format!("{{\"n\": {n}, \"pad\": \"{n:0100}\"}}")).collect();
    let mut expected = lines.clone();
    for at in [12_345, 12_346, 29_000] {
        lines[at].truncate(5);
        expected[at] = SKIPPED.into();
    }
    let text = lines.join("\r\n");
    assert!(read_with(&text, skipping()).records() == expected);
    read(&text).fails("in:12346:6", "cut off");
}

#[test]
fn a_line_of_values_may_be_longer_than_the_limit() {
    let record = format!("{{\"pad\":\"{:0100}\"}}", 0);
    assert!(read_with(record.repeat(25_000), limit(1000)).records() == vec![record; 25_000]);
}
