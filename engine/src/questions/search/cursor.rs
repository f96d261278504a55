//! The hits of a search in their order. The shards are asked for them in rounds of bounded size, each of
//! which starts after the last hit of the one before.

use super::request::{Output, ResultOptions, Search};
use crate::questions::count::Count;
use crate::questions::fetch::{Record, RecordOptions};
use crate::questions::few_records::FindWithRecords;
use crate::questions::hits::FindHits;
use crate::questions::ranked::{FindRanked, RankedHit, Ranking};
use crate::questions::sample::Sample;
use crate::{Code, Query, Result, Session};

/// The most hits that one round asks for.
pub(super) const ROUND_HITS: u64 = 1 << 18;
/// The most hits in the first round of a ranking. Later ones grow, since each searches every shard again.
const FIRST_RANKED_ROUND: u64 = 1 << 12;

type Found = Box<dyn Iterator<Item = RankedHit> + Send + Sync>;

pub(super) struct HitCursor {
    query: Query,
    sample: Option<Sample>,
    ranking: Option<Ranking>,
    /// The hits of the last round that have not been taken, and their number.
    found: (Found, u64),
    /// The memory of that round.
    pub round_bytes: usize,
    /// The hit after which the next round starts; ID 0 at first. `None` once the shards have no more.
    after: Option<RankedHit>,
    /// How many more hits the limit allows.
    allowed: u64,
    ranked_round: u64,
    /// What to say about each record, if the hits' records are wanted.
    record_options: Option<RecordOptions>,
    /// The records that came with the last round.
    pub records: Vec<Record>,
}

impl HitCursor {
    /// A cursor over the first `limit` hits after `after`.
    pub fn new(search: &Search, after: RankedHit, limit: u64) -> HitCursor {
        let ResultOptions { output, sample, ranking, records, .. } = search.results.clone();
        HitCursor {
            query: search.query.clone(),
            sample,
            ranking,
            found: (Box::new(std::iter::empty()), 0),
            round_bytes: 0,
            after: Some(after),
            allowed: limit,
            ranked_round: if limit <= ROUND_HITS { limit } else { FIRST_RANKED_ROUND },
            record_options: (output == Output::Records).then_some(records),
            records: Vec::new(),
        }
    }

    /// Makes a cursor that has not been read go on after a hit, of which `taken` came up to there.
    pub fn seek(&mut self, after: RankedHit, taken: u64) {
        self.after = Some(after);
        self.allowed = self.allowed.saturating_sub(taken);
    }

    /// Whether no hit follows. `false` does not promise that one does.
    pub fn is_done(&self) -> bool {
        self.allowed == 0 || (self.after.is_none() && self.found.1 == 0)
    }

    /// Up to `most` further hits; none only at the end.
    pub async fn take(
        &mut self,
        session: &mut Session,
        most: u64,
    ) -> Result<impl Iterator<Item = RankedHit> + use<'_>> {
        while self.found.1 == 0
            && self.allowed > 0
            && let Some(after) = self.after.take()
        {
            match (self.sample, self.ranking.clone()) {
                (Some(sample), _) => self.sample(session, sample, after.id).await?,
                (None, Some(ranking)) => self.next_ranked_round(session, ranking, after).await?,
                (None, None) => self.next_round(session, after.id).await?,
            }
            self.round_bytes = session.partial_bytes();
        }
        let count = most.min(self.allowed).min(self.found.1);
        self.allowed -= count;
        self.found.1 -= count;
        Ok(self.found.0.by_ref().take(count as usize))
    }

    /// The number of the hits that are left.
    pub async fn count(&mut self, session: &mut Session) -> Result<u64> {
        let needs_the_hits = self.sample.is_some() || matches!(self.ranking, Some(Ranking::Nearest { .. }));
        if !needs_the_hits && let Some(RankedHit { id: after, .. }) = self.after.take() {
            let shards = session.view().route(&self.query, after);
            return Ok(session.collect_from(shards, &self.query, Count { after }).await?.min(self.allowed));
        }
        let mut count = 0;
        while !self.is_done() {
            count += self.take(session, u64::MAX).await?.count() as u64;
        }
        Ok(count)
    }

    async fn next_round(&mut self, session: &mut Session, after: u64) -> Result<()> {
        let find =
            FindHits { after, limit: self.allowed.min(ROUND_HITS), whole_batches: self.allowed > ROUND_HITS };
        let shards = session.view().route(&self.query, after);
        // In this process a second trip costs less than the records that would be read for nothing.
        let options = self.record_options.clone().filter(|_| session.is_remote());
        let hits;
        (hits, self.records) =
            session.collect_from(shards, &self.query, FindWithRecords { find, options }).await?;
        self.after = hits.horizon.map(in_id_order);
        let count = hits.len();
        self.found = (Box::new(hits.into_ids().map(in_id_order)), count);
        Ok(())
    }

    async fn sample(&mut self, session: &mut Session, sample: Sample, after: u64) -> Result<()> {
        let mut ids = Sample::ids(session.collect(&self.query, sample).await?);
        ids.retain(|&id| id > after);
        let count = ids.len() as u64;
        self.found = (Box::new(ids.into_iter().map(in_id_order)), count);
        Ok(())
    }

    async fn next_ranked_round(
        &mut self,
        session: &mut Session,
        ranking: Ranking,
        after: RankedHit,
    ) -> Result<()> {
        let shards = match ranking {
            // A record that is only near to the pattern need not have the pattern's key.
            Ranking::Nearest { .. } => session.view().ordinals().collect(),
            Ranking::Sort { .. } => session.view().route(&self.query, 0),
        };
        let limit = self.allowed.min(self.ranked_round);
        let start = Some(after.clone()).filter(|after| after.id > 0);
        let find = FindRanked { ranking, after: start, limit: limit as usize, worst_key: None };
        match session.collect_from(shards, &self.query, find).await {
            // The keys are long, so fewer fit in a round.
            Err(error) if error.code == Code::OverBudget && limit > 1 => {
                (self.ranked_round, self.after) = (limit.div_ceil(16), Some(after));
            }
            outcome => {
                let hits = outcome?;
                let count = hits.len() as u64;
                self.after = hits.last().filter(|_| count == limit).cloned();
                self.found = (Box::new(hits.into_iter()), count);
                self.ranked_round = ROUND_HITS.min(4 * limit);
            }
        }
        Ok(())
    }
}

pub(super) fn in_id_order(id: u64) -> RankedHit {
    RankedHit { key: Vec::new(), id }
}
