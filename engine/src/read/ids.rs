//! The hits of a query as one ascending stream of IDs: the union of the shards' sets of positions,
//! batch by batch, each moved by its batch's global offset.

use std::collections::BTreeMap;
use std::iter::{self, Peekable};

use jxbw_proto::internal::question::Kind;
use jxbw_proto::internal::{Answer, Find};
use jxbw_proto::v1::Sample;
use roaring::RoaringBitmap;

use crate::shard::Lottery;
use crate::{Code, Query, Result, Session, View};

/// The most IDs in one message: under 4 MiB, as a list and as a bitmap.
pub(super) const CHUNK_IDS: u64 = 1 << 18;

type Buffer = Peekable<Box<dyn Iterator<Item = u64> + Send + Sync>>;

fn buffer(ids: impl Iterator<Item = u64> + Send + Sync + 'static) -> Buffer {
    (Box::new(ids) as Box<dyn Iterator<Item = u64> + Send + Sync>).peekable()
}

pub(super) struct Ids {
    query: Query,
    sample: Option<Sample>,
    found: Buffer,
    /// Where to ask next. `None` once the shards have no more.
    after: Option<u64>,
    remaining: u64,
}

impl Ids {
    pub fn new(query: Query, sample: Option<Sample>, after: u64, limit: u64) -> Ids {
        Ids { query, sample, found: buffer(iter::empty()), after: Some(after), remaining: limit }
    }

    /// Whether no ID follows. `false` does not promise that one does.
    pub fn is_done(&mut self) -> bool {
        self.remaining == 0 || (self.after.is_none() && self.found.peek().is_none())
    }

    /// Up to `most` further IDs; none only at the end.
    pub async fn take(&mut self, session: &mut Session, most: u64) -> Result<Vec<u64>> {
        while self.remaining > 0
            && self.found.peek().is_none()
            && let Some(after) = self.after
        {
            self.refill(session, after).await?;
        }
        let ids: Vec<u64> = self.found.by_ref().take(most.min(self.remaining) as usize).collect();
        self.remaining -= ids.len() as u64;
        Ok(ids)
    }

    async fn refill(&mut self, session: &mut Session, after: u64) -> Result<()> {
        if let Some(sample) = self.sample {
            let answers = session.ask(&self.query, 0, Kind::Sample(sample)).await?;
            let mut lottery = Lottery::new(&sample);
            lottery.enter(union(session.view(), &answers)?);
            self.found = buffer(lottery.winners().into_iter().filter(move |&id| id > after));
            self.after = None;
            return Ok(());
        }
        let find =
            Find { after, limit: self.remaining.min(CHUNK_IDS), whole_batches: self.remaining > CHUNK_IDS };
        let answers = session.ask(&self.query, after, Kind::Find(find)).await?;
        // Past the nearest horizon, some node may have hits that it has not told.
        self.after = answers.iter().filter_map(|answer| answer.horizon).min();
        let horizon = self.after.unwrap_or(u64::MAX);
        self.found = buffer(union(session.view(), &answers)?.take_while(move |&id| id <= horizon));
        Ok(())
    }
}

fn union(view: &View, answers: &[Answer]) -> Result<impl Iterator<Item = u64> + use<>> {
    let mut by_offset: BTreeMap<u64, RoaringBitmap> = BTreeMap::new();
    for hits in answers.iter().flat_map(|answer| &answer.hits) {
        let batch = view.manifest().batches.get(hits.batch as usize);
        let positions = RoaringBitmap::deserialize_from(&hits.positions[..]).ok();
        let (batch, positions) = batch
            .zip(positions)
            .ok_or_else(|| Code::Internal.because("a node sent a malformed set of hits"))?;
        *by_offset.entry(batch.id_at(0)).or_default() |= positions;
    }
    Ok(by_offset
        .into_iter()
        .flat_map(|(first, set)| set.into_iter().map(move |position| first + u64::from(position))))
}
