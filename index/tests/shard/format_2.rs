//! A shard that was written once, in format 2, with every section and encoding of that format. Every later
//! release must read it, and damage to any part of it must give an error.

use jxbw_index::{Error, Origin, Selection, Shard, ShardBuilder};

use crate::pattern;

const GOLDEN: &[u8] = include_bytes!("format-2.shard");
/// The same, without marks for the arrays that are all of one length.
const GOLDEN_LENGTHS: &[u8] = include_bytes!("format-2-lengths.shard");
const RECORDS: u32 = 600;

/// They bring in tuples, sparse and skewed columns, palettes, changing shapes and styles, records that are stored
/// whole, times, and so much long text that it has a trained dictionary and grams.
fn record(i: u32) -> String {
    let point = format!("[{},{}.50,\"p{}\"]", i % 7, i * i % 41, i / 100);
    let day = format!("2024-{:02}-{:02}T00:00:00Z", 1 + i / 50, 1 + i % 25);
    let more = match i % 20 {
        0 => format!(r#","rare":{}e+03"#, 1 + i / 20 % 9),
        1 => r#","twice":1,"twice":2"#.into(),
        2 => format!(r#", "k{}": [ "\u00E9\/" ]"#, i / 100),
        3 => format!(r#","k{}":["\u00e9\/", {{ }}]"#, i / 100),
        _ => String::new(),
    };
    let tag = if i % 30 == 9 { i } else { i % 4 };
    let far = 1000 * (i * 7 % 3) + i % 2 * (i / 4);
    format!(
        r#"{{"id":{i},"far":{far},"point":{point},"day":"{day}","tags":[{tag}],"note":"{}"{more}}}"#,
        note(i)
    )
}

fn note(i: u32) -> String {
    format!("{i} Größe{} Слово{} {}", i / 10, i / 200, "la ".repeat(300))
}

/// Records lie at every other position.
fn origin(i: u32) -> Option<Origin<String>> {
    let origin = |file: &str, line| Some(Origin { file: file.into(), line });
    match i {
        ..300 => origin("a.jsonl", u64::from(2 * i + 1 + i / 100)),
        300..310 => None,
        _ => origin("logs/b.jsonl", (1 << 33) + u64::from(2 * i)),
    }
}

fn build() -> Vec<u8> {
    let (mut builder, mut bytes) = (ShardBuilder::new(), Vec::new());
    for i in 0..RECORDS {
        let (position, record) = (2 * i, record(i).into_bytes());
        match origin(i) {
            Some(Origin { file, line }) => builder.push_from(position, &record, Origin { file: &file, line }),
            None => builder.push(position, &record),
        }
        .unwrap();
    }
    builder.finish(&mut bytes).unwrap();
    bytes
}

/// Checks each answer that the shard gives, and returns the errors that it gives in place of others.
fn check(shard: &Shard, stride: usize) -> Vec<Error> {
    let mut errors = Vec::new();
    let mut search = |text: &str, holds: fn(u32) -> bool| {
        let expected = Vec::from_iter((0..RECORDS).filter(|&i| holds(i)).map(|i| 2 * i));
        let found = shard.search(&pattern(text), Selection::ALL, usize::MAX);
        errors.extend(found.map(|found| assert_eq!(found, expected, "{text}")).err());
        errors.extend(shard.may_match(&pattern(text)).map(|may| assert!(may, "{text}")).err());
    };
    search(r#"{"id":77}"#, |i| i == 77);
    search(r#"{"id":{"$gte":100,"$lt":400}}"#, |i| (100..400).contains(&i));
    search(r#"{"far":{"$gte":1000,"$lt":2000}}"#, |i| i * 7 % 3 == 1);
    search(r#"{"point":[3,"p2"]}"#, |i| i % 7 == 3 && i / 100 == 2);
    search(r#"{"rare":{"$gt":7000}}"#, |i| i % 20 == 0 && i / 20 % 9 > 6);
    search(r#"{"tags":[{"$gt":2}]}"#, |i| i % 4 == 3 || i % 30 == 9);
    search(r#"{"twice":2}"#, |i| i % 20 == 1);
    search(r#"["é/"]"#, |i| matches!(i % 20, 2 | 3));
    search(r#"{"day":{"$time":{"$gte":"2024-11-01"}}}"#, |i| i >= 500);
    search(&format!("\"{}\"", note(345)), |i| i == 345);
    search(r#"{"$contains":"Größe41 "}"#, |i| i / 10 == 41);
    search(r#"{"$ignoreCase":{"$contains":"GRÖẞE7 СЛОВО0"}}"#, |i| i / 10 == 7);
    search(r#"{"$suffix":"-25T00:00:00Z"}"#, |i| i % 25 == 24);

    let latest = shard.sorted(&pattern("{}"), Selection::ALL, &"time(/day)".parse().unwrap(), true, None, 1);
    errors.extend(latest.map(|latest| assert_eq!(latest[0].1, 2 * 574)).err());
    let mut reader = shard.reader();
    for i in (0..RECORDS).step_by(stride) {
        errors.extend(reader.get(2 * i).map(|held| assert_eq!(held, Some(record(i).as_bytes()))).err());
        errors.extend(reader.origin(2 * i).map(|held| assert_eq!(held, origin(i))).err());
    }
    errors
}

#[test]
fn format_2_still_reads() {
    for bytes in [GOLDEN.into(), GOLDEN_LENGTHS.into(), build()] {
        let shard = Shard::from_bytes(bytes).unwrap();
        shard.verify().unwrap();
        assert!(shard.sections().iter().all(|section| section.bytes > 0), "{:?}", shard.sections());
        assert!(check(&shard, 1).is_empty());
    }
}

#[test]
fn damage_to_any_page_gives_errors_and_no_wrong_answer() {
    // The last kilobytes hold the table of contents, without which the file does not open.
    for offset in (0..GOLDEN.len() - 2048).step_by(1021) {
        let mut bytes = GOLDEN.to_vec();
        bytes[offset] ^= 1 << (offset % 8);
        let shard = Shard::from_bytes(bytes).unwrap();
        let errors = check(&shard, 7);
        assert!(errors.iter().all(|error| matches!(error, Error::Damaged { .. })), "byte {offset}");
        assert!(!errors.is_empty() && shard.verify().is_err(), "byte {offset}");
    }
}

#[test]
fn the_same_records_give_the_same_bytes() {
    assert!(build() == build());
}
