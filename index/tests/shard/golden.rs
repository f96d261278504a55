//! Shards that were written once, in format 1, and must be read by every later release.

use jxbw_index::Shard;

use crate::{hits, pattern};

/// Record `i` of the 600 in a shard without marks. They bring in bitmaps, Elias-Fano, runs, cut strings,
/// a search through the wavelet matrix and a record dictionary.
fn record(i: u32) -> String {
    let head = format!(r#""id":{i},"era":{},"odd":{},"day":{}"#, i / 200, i % 2 == 1, i % 30);
    let parts = format!(r#""parts":[{{"n":{}}},{{"n":{}}}]"#, i % 3, i % 5);
    format!(r#"{{{head},{parts},"k{}":{{"in":[{}]}},"note":"{}"}}"#, i % 150, i % 4, note(i))
}

fn note(i: u32) -> String {
    format!("{} {}", i % 3, "la ".repeat(300))
}

#[test]
fn format_1_still_reads() {
    let shard = Shard::from_bytes(include_bytes!("format-1.shard").into()).unwrap();
    shard.verify().unwrap();
    let check = |text: &str, holds: fn(u32) -> bool| {
        assert_eq!(hits(&shard, text), Vec::from_iter((0..600).filter(|&i| holds(i))), "{text}");
        assert!(shard.may_match(&pattern(text)).unwrap(), "{text}");
    };
    check(r#"{"id":77}"#, |i| i == 77);
    check(r#"{"era":1,"odd":true}"#, |i| i / 200 == 1 && i % 2 == 1);
    check(r#"{"day":7}"#, |i| i % 30 == 7);
    check(r#"[{"n":2},{"n":{"$gt":2}}]"#, |i| i % 3 == 2 && i % 5 > 2);
    check(r#"{"in":[3]}"#, |i| i % 4 == 3);
    check(r#"{"k9":{"in":[1]},"id":{"$exists":true}}"#, |i| i % 150 == 9 && i % 4 == 1);
    check(&format!("\"{}\"", note(1)), |i| i % 3 == 1);
    check(r#"{"$prefix":"2 la la"}"#, |i| i % 3 == 2);

    let mut reader = shard.reader();
    for i in 0..600 {
        assert_eq!(reader.get(i).unwrap(), Some(record(i).as_bytes()));
    }
}

#[test]
fn format_1_with_marks_still_reads() {
    let record = |i: u32| Vec::from_iter((0..i % 7).map(|at| if i % 50 == at { 9 } else { (i + at) % 3 }));
    let shard = Shard::from_bytes(include_bytes!("format-1-marks.shard").into()).unwrap();
    shard.verify().unwrap();
    for wanted in [&[0][..], &[9], &[2, 1], &[0, 0], &[9, 1]] {
        let holds = |&i: &u32| {
            let mut rest = record(i).into_iter();
            wanted.iter().all(|&value| rest.any(|held| held == value))
        };
        assert_eq!(
            hits(&shard, &format!("{wanted:?}")),
            Vec::from_iter((0..300).filter(holds)),
            "{wanted:?}"
        );
    }
}
