//! Sorts and aggregates over several shards.

use jxbw_aggregate::{Aggregation, Next, Partial, Reducer, Term, Window};
use jxbw_budget::{Budget, Exceeded, Limits};
use jxbw_index::{Error, Pattern, Selection, Shard, Syntax};
use jxbw_json::Pointer;
use roaring::RoaringBitmap;
use serde_json::{Value as Json, json};

use crate::terms::{Draw, text_of};
use crate::{EXTENDED, bytes_of, pattern, shard_of};

const EVERYTHING: &str = r#"{"$and":[]}"#;

/// The rows of an aggregate, and how many rounds they took. The windows are sized for `memory`. After the
/// third row a new reducer takes over, as when a stream is resumed.
fn rows_of(
    shards: &[Shard],
    pattern: &Pattern,
    selection: Selection,
    aggregation: &Aggregation,
    memory: u64,
) -> Result<(Vec<Vec<String>>, usize), jxbw_aggregate::Error> {
    let (meter, budget) = (selection.meter(), Limits::new(memory, None, None).budget(None));
    let records = shards.iter().map(|shard| u64::from(shard.summary().records)).sum();
    let (mut reducer, mut rows, mut rounds) =
        (Reducer::new(aggregation.clone(), records, &budget), Vec::new(), 0_usize);
    loop {
        match reducer.next(&meter)? {
            Next::Row(row) => {
                rows.push(row);
                if rows.len() == 3 {
                    let bookmark = reducer.bookmark().unwrap();
                    (reducer, rounds) =
                        (Reducer::new(aggregation.clone(), records, &budget), rounds.saturating_sub(1));
                    reducer.seek(bookmark)?;
                }
            }
            Next::Done => return Ok((rows, rounds)),
            Next::Ask(window) => {
                let mut merged = Partial::default();
                for shard in shards {
                    let partial = shard.aggregate(pattern, selection, aggregation, &window).unwrap();
                    let sent = serde_json::to_vec(&partial).unwrap();
                    merged.append(serde_json::from_slice(&sent).unwrap());
                    merged.keep_within(&window, &meter)?;
                }
                reducer.supply(merged)?;
                rounds += 1;
            }
        }
    }
}

/// Every label at a pointer, with its count of records.
pub fn facets(
    shard: &Shard,
    pattern: &Pattern,
    by: Pointer,
    selection: Selection,
) -> Result<Vec<(Vec<u8>, u64)>, Error> {
    let partial =
        shard.aggregate(pattern, selection, &Aggregation::facets(by, u64::MAX), &Window::whole())?;
    Ok(partial.into_label_counts(&mut Budget::unlimited().reservation()).unwrap())
}

fn aggregation(keys: &[impl AsRef<str>], measures: &[impl AsRef<str>]) -> Aggregation {
    let keys = keys.iter().map(|key| key.as_ref().parse().unwrap()).collect();
    Aggregation::new(keys, measures.iter().map(|measure| measure.as_ref().parse().unwrap()).collect())
        .unwrap()
}

struct Corpus {
    records: Vec<Json>,
    shards: Vec<Shard>,
    hidden: RoaringBitmap,
}

impl Corpus {
    fn new(draw: &mut Draw) -> Corpus {
        let (len, depth) = [(3, 2), (40, 2), (150, 2), (1500, 1)][draw.rng.usize(..4)];
        let records: Vec<Json> = (0..len).map(|_| draw.record(depth)).collect();
        let count = draw.rng.usize(1..=3);
        let shard = |first| {
            Shard::from_bytes(bytes_of((0..).zip(records.iter().map(text_of)).skip(first).step_by(count)))
        };
        let shards = (0..count).map(|first| shard(first).unwrap()).collect();
        Corpus { records, shards, hidden: (0..len).filter(|_| draw.rng.u8(..4) == 0).collect() }
    }

    /// All records or some, with the pattern and the selection that pick them.
    fn pick(&self, draw: &mut Draw) -> (Pattern, Selection<'_>, Vec<(u32, &Json)>) {
        let (filters, hidden) = (draw.rng.bool(), draw.rng.bool().then_some(&self.hidden));
        let text = if filters { r#"{"even":true}"# } else { EVERYTHING };
        let hits = (0..).zip(&self.records).filter(|(position, record)| {
            (!filters || record["even"] == true) && !hidden.is_some_and(|hidden| hidden.contains(*position))
        });
        let pattern = Pattern::parse(text.as_bytes(), Syntax { root: true, ..EXTENDED }).unwrap();
        (pattern, Selection { hidden, ..Selection::ALL }, hits.collect())
    }
}

#[test]
fn aggregates_agree_with_plain_code_in_windows_of_any_size() {
    let (mut rows, mut extra_rounds) = (0, 0);
    for seed in 0..70 {
        let draw = &mut Draw::new(seed);
        let corpus = Corpus::new(draw);
        for _ in 0..20 {
            let (question, (pattern, selection, hits)) = (draw.question(), corpus.pick(draw));
            let mut asked = aggregation(&question.keys(), &question.measures()).limited_to(question.limit);
            if let Some((column, descending)) = question.order() {
                asked = asked.sorted_by(&column, descending).unwrap();
            }
            let expected = question.rows(&hits);
            let memory = if draw.rng.bool() { 1 << 30 } else { 400 + 12 * (hits.len() + expected.len()) };
            let (found, rounds) =
                rows_of(&corpus.shards, &pattern, selection, &asked, memory as u64).unwrap();
            assert_eq!(found, expected, "seed {seed}: {question:?}");
            (rows, extra_rounds) = (rows + found.len(), extra_rounds + rounds.saturating_sub(1));
        }
    }
    assert!(rows > 10_000 && extra_rounds > 200, "{rows} rows, {extra_rounds} extra rounds");
}

#[test]
fn pages_of_a_sort_agree_with_plain_code() {
    for seed in 0..70 {
        let draw = &mut Draw::new(seed);
        let corpus = Corpus::new(draw);
        for _ in 0..10 {
            let (plain, descending, (pattern, selection, hits)) =
                (draw.term(), draw.rng.bool(), corpus.pick(draw));
            let (term, limit) =
                (plain.text().parse::<Term>().unwrap(), draw.rng.usize(1..4) + hits.len() / 7);
            let mut found: Vec<(Vec<u8>, u32)> = Vec::new();
            for _ in 0..=hits.len() / limit {
                let (after, mut page) = (found.last().map(|(key, last)| (&key[..], last + 1)), Vec::new());
                for shard in &corpus.shards {
                    let own = shard.sorted(&pattern, selection, &term, descending, after, limit).unwrap();
                    let bound = shard.best_sort_key(&term, descending).unwrap();
                    assert!(own.is_sorted() && own.iter().all(|hit| hit.0 >= bound), "seed {seed}: {term}");
                    page.extend(own);
                }
                page.sort();
                found.extend(page.into_iter().take(limit));
            }
            let positions: Vec<u32> = found.iter().map(|hit| hit.1).collect();
            assert_eq!(
                positions,
                plain.sort(&hits, descending),
                "seed {seed}: {term}, descending: {descending}"
            );
        }
    }
}

#[test]
fn a_short_sort_is_the_start_of_the_whole_one() {
    let mut rng = fastrand::Rng::with_seed(0);
    let shard = shard_of((0..3000).map(|n| {
        let [tied, a, b] = [300, 5000, 5000].map(|most| rng.u32(..most));
        let many = if n % 3 == 0 { json!({ "*": a, "1": b }) } else { json!([a, b]) };
        let time = format!("1.{:012}", 7 * a);
        json!({"n": n, "even": n % 2 == 0, "tied": tied, "many": many, "time": time.parse::<Json>().unwrap()})
            .to_string()
    }));
    let hidden: RoaringBitmap = (0..3000).filter(|n| n % 7 == 0 || *n > 2990).collect();
    let terms = ["/n", "/even", "/tied", "/many/*", "/many/1", "time(/time)", "hour(/n)", "/missing"];
    for (term, descending) in terms.iter().flat_map(|term| [(term, false), (term, true)]) {
        let term: Term = term.parse().unwrap();
        for text in [EVERYTHING, r#"{"even":true}"#, r#"{"n":{"$gt":1000}}"#] {
            let (pattern, selection) = (pattern(text), Selection { hidden: Some(&hidden), ..Selection::ALL });
            let sort =
                |after, limit| shard.sorted(&pattern, selection, &term, descending, after, limit).unwrap();
            let all = sort(None, usize::MAX);
            for limit in 1..12 {
                let after = Some((&all[limit].0[..], all[limit].1));
                assert_eq!(
                    [sort(None, limit), sort(after, limit)].concat(),
                    all[..2 * limit],
                    "{term} of {text}"
                );
            }
        }
    }
}

#[test]
fn the_top_ten_of_many_hits_take_little_work() {
    let (shard, term) = (shard_of((0..50_000).map(|n| format!("[{n}]"))), "/*".parse().unwrap());
    // A search first asks whether to stop after as much work as a pass over these records is.
    let impatient = Selection { stop: &|| true, ..Selection::ALL };
    let sort = |limit| shard.sorted(&pattern(EVERYTHING), impatient, &term, true, None, limit);
    assert!(sort(10).unwrap().iter().map(|hit| hit.1).eq((49_990..50_000).rev()));
    assert!(matches!(sort(5000), Err(Error::Exceeded(Exceeded::Interrupted))));
}

#[test]
fn counts_that_differ_by_less_than_a_nanosecond_tie() {
    let shard = shard_of(["1.0000000003", "2", "1.0000000002", "1.0000000001", "1.0000000004"]);
    let term = "time()".parse().unwrap();
    let first =
        |descending| shard.sorted(&pattern(EVERYTHING), Selection::ALL, &term, descending, None, 2).unwrap();
    assert_eq!(
        [first(false), first(true)].concat().iter().map(|hit| hit.1).collect::<Vec<_>>(),
        [0, 2, 1, 0]
    );
}

#[test]
fn the_bound_of_a_sort_is_the_shards_best_key() {
    let shard = shard_of([r#"{"t":1700000300}"#, r#"{"t":null}"#, r#"{"t":1700000100}"#]);
    for (term, descending) in [("/t", false), ("/t", true), ("time(/t)", true), ("/missing", false)] {
        let term = term.parse().unwrap();
        let first = shard.sorted(&pattern(EVERYTHING), Selection::ALL, &term, descending, None, 1).unwrap();
        assert_eq!(shard.best_sort_key(&term, descending).unwrap(), first[0].0, "{term}");
    }
}

#[test]
fn sums_are_exact_however_their_numbers_are_spread_over_shards() {
    let wide = Err(jxbw_aggregate::TooManyDigits.into());
    for (numbers, expected) in [
        (&["0.1", "0.2", "0"][..], Ok(["0.3", "0.1"])),
        (&["1e30", "1e-30", "-1e30"], Ok(["1e-30", "3.3333333333333333e-31"])),
        (&["1e38", "15"], Ok(["1.0000000000000000000000000000000000002e38", "5e37"])),
        (&["1e999", "1", "-1e999"], Ok(["1", "0.33333333333333333"])),
        (&["1e1000", "-1e1000", "1"], wide),
    ] {
        for shards in [vec![shard_of(numbers)], numbers.iter().map(|number| shard_of([number])).collect()] {
            let asked = aggregation(&[""; 0], &["sum()", "avg()"]);
            let found = rows_of(&shards, &pattern(EVERYTHING), Selection::ALL, &asked, 1 << 20);
            assert_eq!(
                found.map(|found| found.0.concat()),
                expected.map(|row| row.map(String::from).to_vec())
            );
        }
    }
}

#[test]
fn a_record_whose_arrays_multiply_past_the_budget_fails() {
    let numbers = Vec::from_iter(0..5000);
    let shard = shard_of([json!({"a": numbers, "b": numbers, "c": numbers}).to_string()]);
    let (asked, budget) = (aggregation(&["/a/*", "/b/*", "/c/*"], &["count"]), Budget::default());
    let selection = Selection { budget: Some(&budget), ..Selection::ALL };
    let Ok(Next::Ask(window)) = Reducer::new(asked.clone(), 1, &budget).next(&selection.meter()) else {
        panic!()
    };
    let outcome = shard.aggregate(&pattern(EVERYTHING), selection, &asked, &window);
    assert!(matches!(outcome, Err(Error::Exceeded(Exceeded::QueryMemory))), "{outcome:?}");
}

#[test]
fn a_term_that_yields_nothing_gets_its_likely_cause() {
    let shard =
        shard_of([r#"{"price":"12","tags":["a"],"items":[{"n":1}],"user":{"name":null},"on":"2024-01-01"}"#]);
    let note = |term: &str| {
        let term = term.parse().unwrap();
        shard.inspect(&term, true, Selection::ALL).unwrap().note(&term)
    };
    assert_eq!(note("/items/*/n"), None);
    for (term, hint) in [
        ("/price", "try number(/price)"),
        ("/on", "try time(/on)"),
        ("/tags", "try /tags/*"),
        ("/items/n", "try /items/*/n"),
        ("/user/nmae", "did you mean /user/name?"),
        ("/User/name", "did you mean /user/name?"),
        ("/user/name", "only null"),
        ("/user", "objects"),
        ("hour(/price)", "no ISO 8601 dates"),
        ("/zebra", "no record has that field"),
    ] {
        assert!(note(term).is_some_and(|note| note.contains(hint)), "{:?}", note(term));
    }
}
