//! A workload for any corpus: patterns from random records, classed by their number of hits.

mod fragment;
pub mod scan;

use std::io;
use std::path::PathBuf;

use anyhow::Result;
use fastrand::Rng;
use foldhash::{HashMap, HashSet};
use jxbw_json::Tape;

use crate::workload::{self, Query};
use fragment::Cut;

/// How many patterns to cut in each way, before those that fit no class are dropped.
const TRIES: [(Cut, usize); 3] = [(Cut::Anywhere, 3_000), (Cut::Rooted, 1_000), (Cut::NearMiss, 1_000)];
const SOURCE_RECORDS: usize = 5_000;
const MOST_NEEDLE_HITS: u64 = 1_000;

#[derive(clap::Args)]
pub struct Sample {
    corpus: PathBuf,
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

impl Sample {
    pub fn run(self) -> Result<()> {
        let cuts = self.cuts()?;
        let patterns: Vec<_> = cuts.iter().map(|(how, text)| (text.as_str(), *how == Cut::Rooted)).collect();
        let answers = scan::answers(&patterns, workload::lines(&self.corpus)?)?;

        let mut taken: HashMap<&str, usize> = HashMap::default();
        let queries = cuts.into_iter().zip(answers).filter_map(|((how, pattern), answer)| {
            let (class, quota) = match (how, answer.count) {
                (Cut::Anywhere, 1..=MOST_NEEDLE_HITS) => ("needle", 1_000),
                (Cut::Rooted, 1..=MOST_NEEDLE_HITS) => ("rooted", 300),
                (Cut::NearMiss, ..=MOST_NEEDLE_HITS) if pattern.contains('[') => ("near-miss", 300),
                (Cut::Anywhere, 1..) => ("broad", 30),
                _ => return None,
            };
            let taken = taken.entry(class).or_default();
            *taken += 1;
            (*taken <= quota).then(|| Query::plain(class, pattern, how == Cut::Rooted, answer))
        });
        workload::write_lines(io::stdout(), queries)
    }

    fn cuts(&self) -> Result<Vec<(Cut, String)>> {
        let mut rng = Rng::with_seed(self.seed);
        let records = rng.choose_multiple(workload::lines(&self.corpus)?, SOURCE_RECORDS);
        let records = records.into_iter().collect::<io::Result<Vec<_>>>()?;
        let (mut tape, mut cuts) = (Tape::default(), Vec::new());
        let mut seen = HashSet::default();
        for how in TRIES.into_iter().flat_map(|(how, tries)| std::iter::repeat_n(how, tries)) {
            let Some(record) = rng.choice(&records) else { break };
            let pattern = fragment::cut(tape.parse(record)?, how, &mut rng);
            if seen.insert((pattern.clone(), how == Cut::Rooted)) {
                cuts.push((how, pattern));
            }
        }
        Ok(cuts)
    }
}
