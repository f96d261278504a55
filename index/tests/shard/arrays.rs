//! Many arrays of many lengths, with values from common to rare, so that a search meets both sides of
//! each choice between seeking and reading in bulk.

use fastrand::Rng;

use crate::{hits, shard_of};

type Element = [u32; 2];
type Test = Box<dyn Fn(&Element) -> bool>;

/// Each number is half as likely as the one before.
fn skewed(rng: &mut Rng) -> u32 {
    rng.u32(..).trailing_zeros()
}

/// A pattern for one element, and what it means.
fn condition(rng: &mut Rng) -> (String, Test) {
    let (a, b) = (rng.u32(..9).saturating_sub(2), rng.u32(..4));
    match rng.u8(..5) {
        0 => (format!(r#"{{"a":{a},"b":{b}}}"#), Box::new(move |held| *held == [a, b])),
        1 => (format!(r#"{{"a":{{"$gt":{a}}}}}"#), Box::new(move |held| held[0] > a)),
        2 => {
            (format!(r#"{{"a":{a},"b":{{"$not":{b}}}}}"#), Box::new(move |held| held[0] == a && held[1] != b))
        }
        _ => (format!(r#"{{"a":{a}}}"#), Box::new(move |held| held[0] == a)),
    }
}

#[test]
fn elements_match_in_order_within_one_array() {
    let mut telling = 0;
    for (seed, lengths) in (1..).zip([0..4, 8..9, 1..40, 0..120, 60..200, 1..2, 7..8]) {
        let mut rng = Rng::with_seed(seed);
        let mut record = |_| {
            let array =
                (0..rng.usize(lengths.clone())).map(|_| [skewed(&mut rng), skewed(&mut rng)]).collect();
            (skewed(&mut rng), array)
        };
        let records: Vec<(u32, Vec<Element>)> = (0..1500).map(&mut record).collect();
        let shard = shard_of(records.iter().map(|(kind, array)| {
            let elements: Vec<_> = array.iter().map(|[a, b]| format!(r#"{{"a":{a},"b":{b}}}"#)).collect();
            format!(r#"{{"kind":{kind},"list":[{}]}}"#, elements.join(","))
        }));
        for _ in 0..150 {
            let (texts, tests): (Vec<_>, Vec<_>) = (0..rng.usize(1..5)).map(|_| condition(&mut rng)).unzip();
            let kind = rng.bool().then(|| rng.u32(..7));
            let list = format!("[{}]", texts.join(","));
            let text = kind.map_or(list.clone(), |kind| format!(r#"{{"kind":{kind},"list":{list}}}"#));
            let matching = (0..).zip(&records).filter(|(_, (held, array))| {
                let mut rest = array.iter();
                kind.is_none_or(|kind| kind == *held) && tests.iter().all(|test| rest.any(test))
            });
            let expected: Vec<u32> = matching.map(|(position, _)| position).collect();
            assert_eq!(hits(&shard, &text), expected, "seed {seed}: {text}");
            telling += usize::from((1..records.len()).contains(&expected.len()));
        }
    }
    assert!(telling > 400, "only {telling} patterns tell records apart");
}
