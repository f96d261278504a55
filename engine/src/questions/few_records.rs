//! Hits that bring their records along where they are few, which saves a second trip to the nodes.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::fetch::{Fetch, Record, RecordOptions};
use super::hits::{FindHits, HitSet};
use crate::{Batch, Collector, Result, ShardSearch};

/// With more hits than this, many of the records might be read for nothing.
const FEW: u64 = 16;
/// The most bytes of records that one shard sends unasked.
const MAX_BYTES: usize = 32 << 10;

/// Finds the first hits, and may read the records of some.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct FindWithRecords {
    pub find: FindHits,
    /// What to say about each record, if any is wanted.
    pub options: Option<RecordOptions>,
}

impl Collector for FindWithRecords {
    const NAME: &str = "hits-with-records";
    type Partial = (HitSet, Vec<Record>);

    fn collect(&self, search: &ShardSearch) -> Result<Self::Partial> {
        let (hits, mut records) = (self.find.collect(search)?, Vec::new());
        // A shard that reaches the limit by itself may well lose its hits to other shards.
        let are_few = (1..=FEW).contains(&hits.len()) && hits.len() < self.find.limit;
        if let Some(options) = self.options.as_ref().filter(|_| are_few) {
            let (ids, options) = (hits.clone().into_ids().collect(), options.clone());
            let fetch = Fetch { ids, max_bytes: MAX_BYTES as u64, options, with_dropped: false };
            // A record that fails here may never be wanted. If it is, it fails again.
            records = fetch.collect(search).map(|fetched| fetched.records).unwrap_or_default();
            records.pop_if(|last| last.bytes() > MAX_BYTES);
        }
        Ok((hits, records))
    }

    fn merge(
        &self,
        (hits, records): &mut Self::Partial,
        (more_hits, more_records): Self::Partial,
    ) -> Result<()> {
        self.find.merge(hits, more_hits)?;
        records.extend(more_records);
        records.sort_by_key(|record| record.id);
        records.truncate(FEW as usize);
        Ok(())
    }

    fn bytes((hits, records): &Self::Partial) -> usize {
        FindHits::bytes(hits) + records.iter().map(Record::bytes).sum::<usize>()
    }

    fn narrow(&self, batch: &Batch, (hits, records): &Self::Partial) -> Option<Cow<'_, Self>> {
        self.find.narrow(batch, hits)?;
        let has_all = hits.len() == records.len() as u64 && hits.horizon.is_none();
        Some(if has_all {
            Cow::Borrowed(self)
        } else {
            Cow::Owned(FindWithRecords { options: None, ..*self })
        })
    }
}
