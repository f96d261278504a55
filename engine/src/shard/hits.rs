//! Finding, counting and sampling hits.

use std::collections::BinaryHeap;

use jxbw_proto::internal::{Answer, BatchHits, Find};
use jxbw_proto::v1::Sample;
use roaring::RoaringBitmap;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::run::{Held, Run};
use crate::Result;

impl Run<'_> {
    /// The first `limit` hits of each shard, as positions.
    pub fn positions(&self, shards: &[Held], after: u64, limit: usize) -> Result<Vec<(u32, Vec<u32>)>> {
        self.each(shards, after, |shard, selection| match self.may_match(shard)? {
            true => shard.search(self.pattern, selection, limit),
            false => Ok(Vec::new()),
        })
    }

    /// Searches batch after batch until there are enough hits.
    pub fn find(&self, mut shards: &[Held], find: &Find) -> Result<Answer> {
        let mut answer = Answer::default();
        let mut wanted = find.limit;
        while !shards.is_empty() {
            let wave;
            (wave, shards) = shards.split_at(self.wave_length(shards));
            let limit = if find.whole_batches { usize::MAX } else { wanted.try_into().unwrap_or(usize::MAX) };
            let found = self.positions(wave, find.after, limit)?;
            for parts in found.chunk_by(|a, b| a.0 == b.0) {
                let number = parts[0].0;
                let mut positions = union(parts.iter().map(|(_, positions)| positions));
                let batch = self.view.batch(number);
                if positions.len() >= wanted {
                    answer.horizon = Some(batch.last_id());
                    if !find.whole_batches {
                        positions.remove_biggest(positions.len() - wanted);
                        answer.horizon = positions.max().map(|last| batch.id_at(last));
                    }
                }
                wanted = wanted.saturating_sub(positions.len());
                answer.hits.extend(pack(number, positions));
                if wanted == 0 {
                    return Ok(answer);
                }
            }
        }
        Ok(answer)
    }

    /// How many shards to search at once: whole batches, and enough to keep the threads busy.
    fn wave_length(&self, shards: &[Held]) -> usize {
        let least = if self.parallel { rayon::current_num_threads().min(shards.len()) } else { 1 };
        let batch = self.view.batch_number(shards[least - 1].0);
        least + shards[least..].iter().take_while(|held| self.view.batch_number(held.0) == batch).count()
    }

    pub fn count(&self, shards: &[Held], after: u64) -> Result<Answer> {
        let counts = self.each(shards, after, |shard, selection| match self.may_match(shard)? {
            true => shard.count(self.pattern, selection),
            false => Ok(0),
        })?;
        Ok(Answer { count: counts.iter().map(|(_, count)| count).sum(), ..Answer::default() })
    }

    pub fn sample(&self, mut shards: &[Held], sample: &Sample) -> Result<Answer> {
        let mut lottery = Lottery::new(sample);
        while !shards.is_empty() {
            let wave;
            (wave, shards) = shards.split_at(self.wave_length(shards));
            for (number, positions) in self.positions(wave, 0, usize::MAX)? {
                lottery.enter(positions.into_iter().map(|position| self.view.batch(number).id_at(position)));
            }
        }
        let winners = lottery.winners();
        let mut rest = &winners[..];
        let mut answer = Answer::default();
        while let Some(number) = rest.first().and_then(|&id| self.view.batch_spanning(id)) {
            let batch = self.view.batch(number);
            let ids;
            (ids, rest) = rest.split_at(rest.partition_point(|&id| id <= batch.last_id()));
            answer.hits.extend(pack(number, ids.iter().map(|id| batch.position_after(id - 1)).collect()));
        }
        Ok(answer)
    }
}

fn union<'a>(lists: impl Iterator<Item = &'a Vec<u32>>) -> RoaringBitmap {
    let sets = lists.filter(|list| !list.is_empty()).map(|list| {
        RoaringBitmap::from_sorted_iter(list.iter().copied()).unwrap_or_else(|_| list.iter().collect())
    });
    sets.reduce(|all, set| all | set).unwrap_or_default()
}

/// The hits of one batch as they travel, if there are any.
fn pack(batch: u32, set: RoaringBitmap) -> Option<BatchHits> {
    if set.is_empty() {
        return None;
    }
    let mut positions = Vec::with_capacity(set.serialized_size());
    set.serialize_into(&mut positions).expect("writing to a vector cannot fail");
    Some(BatchHits { batch, positions })
}

/// Keeps the IDs whose hashes are least. The winners of parts hold the winners of the whole, so the
/// sample does not depend on how records are sharded.
pub(crate) struct Lottery {
    sample: Sample,
    best: BinaryHeap<(u64, u64)>,
}

impl Lottery {
    pub fn new(sample: &Sample) -> Lottery {
        Lottery { sample: *sample, best: BinaryHeap::new() }
    }

    pub fn enter(&mut self, ids: impl Iterator<Item = u64>) {
        for id in ids {
            let ticket = (xxh3_64_with_seed(&id.to_le_bytes(), self.sample.seed), id);
            if (self.best.len() as u64) < self.sample.size {
                self.best.push(ticket);
            } else if let Some(mut worst) = self.best.peek_mut().filter(|worst| ticket < **worst) {
                *worst = ticket;
            }
        }
    }

    /// In ID order.
    pub fn winners(self) -> Vec<u64> {
        let mut ids: Vec<u64> = self.best.into_iter().map(|(_, id)| id).collect();
        ids.sort_unstable();
        ids
    }
}
