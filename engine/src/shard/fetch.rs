//! Reading records by ID.

use jxbw_index::{Selection, Shard};
use jxbw_proto::internal::{Answer, Fetch};
use jxbw_proto::v1::Record;

use super::Fields;
use super::run::{Held, Run};
use crate::{Batch, Code, Result};

/// The records that one shard gave, and the ID at which it stopped if they were too large.
struct Portion {
    records: Vec<Record>,
    bytes: u64,
    horizon: Option<u64>,
}

impl Run<'_> {
    /// Reads the wanted records that these shards hold, up to a horizon if they are too large.
    pub fn fetch(&self, shards: &[Held], fetch: &Fetch) -> Result<Answer> {
        let fields = Fields::parse(&fetch.fields)?;
        let (mut answer, mut bytes) = (Answer::default(), 0);
        for shards in shards.chunk_by(|a, b| self.view.batch_number(a.0) == self.view.batch_number(b.0)) {
            let batch = self.view.batch(self.view.batch_number(shards[0].0));
            let ids = &fetch.ids[fetch.ids.partition_point(|&id| id <= batch.offset)..];
            let ids = &ids[..ids.partition_point(|&id| id <= batch.last_id())];
            let share = fetch.max_bytes / shards.len() as u64;
            let portions = self.each_with(shards, |shard, _| {
                let mut portion = self.read(shard, batch, ids, &fields, share)?;
                if fetch.where_matched {
                    self.locate(shard, batch, &mut portion, share)?;
                }
                Ok(portion)
            })?;
            answer.horizon = portions.iter().filter_map(|(_, portion)| portion.horizon).min();
            for (_, portion) in portions {
                bytes += portion.bytes;
                answer.records.extend(portion.records);
            }
            if answer.horizon.is_some() || bytes >= fetch.max_bytes {
                let horizon = *answer.horizon.get_or_insert(batch.last_id());
                answer.records.retain(|record| record.id <= horizon);
                break;
            }
        }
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
            bytes += text.len().max(json.len()) as u64;
            records.push(Record { id, json, ..Record::default() });
            if bytes >= share {
                return Ok(Portion { records, bytes, horizon: Some(id) });
            }
        }
        Ok(Portion { records, bytes, horizon: None })
    }

    /// Adds the pointers, and ends the portion earlier if they make it too large.
    fn locate(&self, shard: &Shard, batch: &Batch, portion: &mut Portion, share: u64) -> Result<()> {
        let Portion { records, bytes, horizon } = portion;
        let mut positions: Vec<u32> =
            records.iter().map(|record| batch.position_after(record.id - 1)).collect();
        let pointers = loop {
            match shard.where_matched(
                self.pattern,
                &positions,
                Selection { stop: self.stop, ..Selection::ALL },
            ) {
                Err(jxbw_index::Error::TooManyPointers) if positions.len() > 1 => {
                    positions.truncate(positions.len() / 2)
                }
                result => break result?,
            }
        };
        let (mut located, mut added) = (0, 0);
        for (record, pointers) in records.iter_mut().zip(pointers) {
            added += pointers.iter().map(|pointer| (size_of::<String>() + pointer.len()) as u64).sum::<u64>();
            record.matched_at = pointers;
            located += 1;
            if added >= share {
                break;
            }
        }
        if located < records.len() {
            records.truncate(located);
            *horizon = records.last().map(|record| record.id);
        }
        *bytes += added;
        Ok(())
    }
}
