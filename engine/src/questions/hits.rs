//! Hits in ID order. A shard finds positions in its batch. Those of one batch are united as roaring
//! bitmaps, and the batch's global offset makes them IDs.

use std::borrow::Cow;
use std::collections::BTreeMap;

use roaring::RoaringBitmap;
use serde::{Deserialize, Serialize};

use crate::{Batch, Collector, Result, ShardSearch};

/// Finds the first hits.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct FindHits {
    /// Leave out this ID and all before it.
    pub after: u64,
    /// Stop after this many.
    pub limit: u64,
    /// Finish the batch in which the limit is reached, so that a stream searches no shard twice.
    pub whole_batches: bool,
}

/// All the hits of some shards, up to a horizon.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct HitSet {
    /// The positions in each batch, by the batch's first and last ID.
    batches: BTreeMap<(u64, u64), RoaringBitmap>,
    len: u64,
    /// If set, there may be further hits above this ID.
    pub horizon: Option<u64>,
}

impl HitSet {
    /// The first ID of each batch that has hits, and their positions.
    pub fn into_batches(self) -> impl Iterator<Item = (u64, RoaringBitmap)> + Send + Sync {
        self.batches.into_iter().map(|((first_id, _), positions)| (first_id, positions))
    }

    /// The IDs, ascending.
    pub fn into_ids(self) -> impl Iterator<Item = u64> + Send + Sync {
        self.into_batches()
            .flat_map(|(first_id, set)| set.into_iter().map(move |at| first_id + u64::from(at)))
    }

    pub(super) fn len(&self) -> u64 {
        self.len
    }

    /// The ID of the hit with this rank, from 0, and the last ID of its batch.
    fn select(&self, mut rank: u64) -> Option<(u64, u64)> {
        for (&(first_id, last_id), positions) in &self.batches {
            match rank.checked_sub(positions.len()) {
                Some(later) => rank = later,
                None => return Some((first_id + u64::from(positions.select(rank as u32)?), last_id)),
            }
        }
        None
    }

    /// Drops the hits above `horizon`.
    fn cut(&mut self, horizon: u64) {
        self.horizon = Some(horizon);
        while let Some(mut last) = self.batches.last_entry().filter(|last| last.key().1 > horizon) {
            let Some(position) = horizon.checked_sub(last.key().0) else {
                self.len -= last.remove().len();
                continue;
            };
            self.len -= last.get_mut().remove_range(position as u32 + 1..);
            break;
        }
    }
}

impl Collector for FindHits {
    const NAME: &str = "hits";
    type Partial = HitSet;

    fn collect(&self, search: &ShardSearch) -> Result<HitSet> {
        if !search.may_match()? {
            return Ok(HitSet::default());
        }
        let limit = if self.whole_batches { usize::MAX } else { self.limit.try_into().unwrap_or(usize::MAX) };
        let found = search.shard.search(search.pattern, search.after(self.after), limit)?;
        let mut hits = HitSet { len: found.len() as u64, ..HitSet::default() };
        if !found.is_empty() {
            let positions = RoaringBitmap::from_sorted_iter(found.iter().copied());
            let ids = (search.batch.id_at(0), search.batch.last_id());
            hits.batches.insert(ids, positions.unwrap_or_else(|_| found.iter().collect()));
        }
        Ok(hits)
    }

    fn merge(&self, total: &mut HitSet, part: HitSet) -> Result<()> {
        total.len += part.len;
        for (ids, positions) in part.batches {
            *total.batches.entry(ids).or_default() |= positions;
        }
        let at_limit =
            (total.len >= self.limit).then(|| total.select(self.limit.saturating_sub(1))).flatten();
        let at_limit = at_limit.map(|(id, batch_end)| if self.whole_batches { batch_end } else { id });
        if let Some(horizon) = [total.horizon, part.horizon, at_limit].into_iter().flatten().min() {
            total.cut(horizon);
        }
        Ok(())
    }

    fn bytes(hits: &HitSet) -> usize {
        2 * hits.len as usize + 256 * hits.batches.len()
    }

    fn narrow(&self, batch: &Batch, so_far: &HitSet) -> Option<Cow<'_, FindHits>> {
        so_far.horizon.is_none_or(|horizon| batch.offset < horizon).then_some(Cow::Borrowed(self))
    }
}

/// Lists every hit, in ascending runs, for a caller in the process that holds the shards. It saves the
/// microsecond that bitmaps cost. The list is the caller's result, and so outside the budget.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct AllIds;

impl Collector for AllIds {
    const NAME: &str = "all-ids";
    type Partial = Vec<u64>;

    fn collect(&self, search: &ShardSearch) -> Result<Vec<u64>> {
        if !search.may_match()? {
            return Ok(Vec::new());
        }
        let positions = search.shard.search(search.pattern, search.selection, usize::MAX)?;
        Ok(positions.into_iter().map(|position| search.batch.id_at(position)).collect())
    }

    fn merge(&self, total: &mut Vec<u64>, part: Vec<u64>) -> Result<()> {
        if total.is_empty() {
            *total = part;
        } else {
            total.extend(part);
        }
        Ok(())
    }

    fn bytes(_: &Vec<u64>) -> usize {
        0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The first hits of shards of batches of ten, merged in this order.
    fn merged(limit: u64, whole_batches: bool, shards: &[(u64, &[u32])]) -> (Vec<u64>, Option<u64>) {
        let mut total = HitSet::default();
        for &(offset, positions) in shards {
            let batches = [((offset + 1, offset + 10), positions.iter().collect())].into();
            let part = HitSet { batches, len: positions.len() as u64, horizon: None };
            FindHits { after: 0, limit, whole_batches }.merge(&mut total, part).unwrap();
        }
        let horizon = total.horizon;
        (total.into_ids().collect(), horizon)
    }

    #[test]
    fn the_first_hits_do_not_depend_on_the_order_of_merging() {
        let mut shards: [(u64, &[u32]); 4] = [(0, &[4]), (10, &[0, 5, 9]), (10, &[2]), (20, &[0, 1, 2])];
        for _ in 0..shards.len() {
            shards.rotate_left(1);
            assert_eq!(merged(3, false, &shards), (vec![5, 11, 13], Some(13)));
            assert_eq!(merged(3, true, &shards), (vec![5, 11, 13, 16, 20], Some(20)));
            assert_eq!(merged(9, false, &shards).1, None);
        }
    }
}
