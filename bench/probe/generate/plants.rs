//! The planted patterns. Which records hold one follows from the record number alone, so its answer
//! is known at any size without reading the corpus.

use fastrand::Rng;

use crate::workload::Query;

/// The records `first`, `first + step` and so on, up to `last`.
pub struct Progression {
    first: u64,
    step: u64,
    last: u64,
}

impl Progression {
    const fn endless(first: u64, step: u64) -> Progression {
        Progression { first, step, last: u64::MAX }
    }

    pub fn holds(&self, n: u64) -> bool {
        (self.first..=self.last).contains(&n) && (n - self.first).is_multiple_of(self.step)
    }

    fn up_to(&self, records: u64) -> impl Iterator<Item = u64> + use<> {
        (self.first..=self.last.min(records)).step_by(self.step as usize)
    }
}

/// Over ten million hits at 100 GB.
pub const VOUCHER: Progression = Progression::endless(8, 8);
pub const INSURED: Progression = Progression::endless(3, 3);
/// The same hundred hits in every corpus that has 10,000 records.
pub const AUDITED: Progression = Progression { first: 97, step: 97, last: 9_700 };
pub const RECALLED: Progression = Progression::endless(1_000, 100_003);
/// The two members of the recalled item, in different items.
pub const DECOY: Progression = Progression::endless(2_000, 100_003);
pub const RETURNED: Progression = Progression::endless(3_000, 100_003);
/// The two events of a return, in the wrong order.
pub const REVERSED: Progression = Progression::endless(4_000, 100_003);

const PALLET_SIZE: u64 = 24;
/// How many `point` and how many `selective` queries there are.
const DRAWS: usize = 200;

pub fn pallet(n: u64) -> u64 {
    n / PALLET_SIZE
}

pub fn workload(records: u64, seed: u64) -> Vec<Query> {
    let planted = [
        ("fixed", r#"{"audit":{"reason":"spot_check","passed":true}}"#, AUDITED),
        ("sparse", r#"{"items":[{"sku":"SKU-RECALL","quantity":2}]}"#, RECALLED),
        ("sparse", r#"[{"stage":"refused"},{"stage":"returned"}]"#, RETURNED),
        ("sparse", r#"[{"stage":"returned"},{"stage":"refused"}]"#, REVERSED),
        ("large", r#"{"payment":{"method":"voucher"}}"#, VOUCHER),
    ];
    let planted = planted.map(|(class, pattern, holders)| {
        Query::plain(class, pattern.into(), false, holders.up_to(records).collect())
    });

    let mut queries = Vec::from(planted);
    let mut rng = Rng::with_seed(seed);
    for _ in 0..DRAWS {
        let n = rng.u64(1..=records.max(1));
        let hit = (n <= records).then_some(n);
        queries.push(Query::plain("point", format!(r#"{{"order":{n}}}"#), false, hit.into_iter().collect()));

        let pallet = pallet(rng.u64(..=records));
        let pattern = format!(r#"{{"shipment":{{"pallet":"P-{pallet}","insured":true}}}}"#);
        let load = pallet * PALLET_SIZE..(pallet + 1) * PALLET_SIZE;
        let hits = load.filter(|&n| n <= records && INSURED.holds(n));
        queries.push(Query::plain("selective", pattern, false, hits.collect()));
    }
    queries
}

#[cfg(test)]
mod tests {
    use super::super::order::Orders;
    use crate::sample::scan;

    #[test]
    fn a_scan_finds_the_planted_answers() {
        let (records, seed) = (4_100, 7);
        let mut orders = Orders::new(seed);
        let mut corpus = String::new();
        (1..=records).for_each(|n| orders.write(n, &mut corpus));

        let queries = super::workload(records, seed);
        let patterns: Vec<_> = queries.iter().map(|query| (query.pattern.as_str(), query.root)).collect();
        let found = scan::answers(&patterns, corpus.lines().map(|line| Ok(line.into()))).unwrap();
        for (query, found) in queries.iter().zip(found) {
            assert_eq!(found, query.expected, "{}", query.pattern);
        }
    }
}
