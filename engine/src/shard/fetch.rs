//! Reading records by ID.

use jxbw_index::Shard;
use jxbw_proto::internal::{Answer, Fetch};
use jxbw_proto::v1::Record;

use super::Fields;
use super::run::{Held, Run};
use crate::{Batch, Code, Result};

/// The records that one shard gave, and the ID at which it stopped if they were too large.
struct Portion {
    records: Vec<Record>,
    horizon: Option<u64>,
}

impl Run<'_> {
    /// Reads the wanted records that these shards hold, up to a horizon if they are too large.
    pub fn fetch(&self, shards: &[Held], fetch: &Fetch) -> Result<Answer> {
        let fields = Fields::parse(&fetch.fields)?;
        let share = fetch.max_bytes / shards.len().max(1) as u64;
        let mut answer = Answer::default();
        for held in shards {
            let batch = self.view.batch(self.view.batch_number(held.0));
            let last = batch.last_id().min(answer.horizon.unwrap_or(u64::MAX));
            let ids = &fetch.ids[fetch.ids.partition_point(|&id| id <= batch.offset)..];
            let ids = &ids[..ids.partition_point(|&id| id <= last)];
            let portion = self.map(held).and_then(|mapped| {
                self.guard(held, &mapped, || {
                    let mut portion = self.read(&mapped.shard, batch, ids, &fields, share)?;
                    if fetch.where_matched {
                        self.locate(&mapped.shard, batch, &mut portion.records)?;
                    }
                    Ok(portion)
                })
            });
            if let Some(portion) = self.excuse(held, portion)? {
                answer.records.extend(portion.records);
                answer.horizon = portion.horizon.or(answer.horizon);
            }
        }
        answer.records.retain(|record| answer.horizon.is_none_or(|horizon| record.id <= horizon));
        answer.records.sort_by_key(|record| record.id);
        Ok(answer)
    }

    fn read(
        &self,
        shard: &Shard,
        batch: &Batch,
        ids: &[u64],
        fields: &Fields,
        share: u64,
    ) -> Result<Portion> {
        let mut reader = shard.reader();
        let (mut records, mut bytes) = (Vec::new(), 0);
        for &id in ids {
            let Some(text) = reader.get(batch.position_after(id.saturating_sub(1)))? else { continue };
            self.check_stop()?;
            let json =
                String::from_utf8(fields.project(text)?).map_err(|error| Code::Damaged.because(error))?;
            bytes += json.len() as u64;
            records.push(Record { id, json, ..Record::default() });
            if bytes >= share {
                return Ok(Portion { records, horizon: Some(id) });
            }
        }
        Ok(Portion { records, horizon: None })
    }

    fn locate(&self, shard: &Shard, batch: &Batch, records: &mut [Record]) -> Result<()> {
        let positions: Vec<u32> = records.iter().map(|record| batch.position_after(record.id - 1)).collect();
        for (record, pointers) in records.iter_mut().zip(shard.where_matched(self.pattern, &positions)?) {
            record.matched_at = pointers;
        }
        Ok(())
    }
}
