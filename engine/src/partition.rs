//! Which partition a record belongs to: jump consistent hashing (Lamping and Veach) over XXH3.
//! Shards on disk depend on both, so neither may change.

use jxbw_json::{Pointer, Tape};
use xxhash_rust::xxh3::xxh3_64;

use crate::{Code, Result};

/// The most partitions that an index can have. A build holds a shard of each in memory.
pub const MAX_PARTITIONS: u32 = 1024;

/// Hashes records by the scalar at their key or, without one, by their bytes.
pub struct RecordHasher {
    key: Option<Pointer>,
    tape: Tape,
    label: Vec<u8>,
}

impl RecordHasher {
    /// A hasher for an index with this key.
    pub fn new(key: Option<&str>) -> Result<RecordHasher> {
        Ok(RecordHasher { key: key.map(str::parse).transpose()?, tape: Tape::default(), label: Vec::new() })
    }

    /// The hash of one record.
    pub fn hash(&mut self, record: &[u8]) -> Result<u64> {
        let Some(key) = &self.key else { return Ok(xxh3_64(record)) };
        let root = self.tape.parse(record).map_err(|error| Code::Invalid.because(error))?;
        let Some(value) = key.resolve(root).filter(|value| value.is_scalar()) else {
            return Ok(xxh3_64(record));
        };
        self.label.clear();
        value.write_label(&mut self.label);
        Ok(hash_key(&self.label))
    }
}

/// The hash of every record whose key has this label.
pub(crate) fn hash_key(label: &[u8]) -> u64 {
    xxh3_64(label)
}

/// The partition of a hash. One more partition takes its share from all others and moves nothing else.
pub fn partition_of(mut hash: u64, partitions: u32) -> u32 {
    let (mut partition, mut next) = (0, 0);
    while next < u64::from(partitions) {
        partition = next;
        hash = hash.wrapping_mul(2_862_933_555_777_941_757).wrapping_add(1);
        next = ((partition + 1) << 31) / ((hash >> 33) + 1);
    }
    partition as u32
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_partition_takes_its_share_and_nothing_else_moves() {
        for before in [1, 4, 9] {
            let hashes = (0..20_000u32).map(|n| xxh3_64(&n.to_le_bytes()));
            let moved: Vec<u64> =
                hashes.filter(|&hash| partition_of(hash, before) != partition_of(hash, before + 1)).collect();
            assert!(moved.iter().all(|&hash| partition_of(hash, before + 1) == before));
            let fair = 20_000 / (before as usize + 1);
            assert!(moved.len().abs_diff(fair) < fair / 10, "{} of {fair}", moved.len());
        }
    }

    #[test]
    fn equal_keys_go_together() {
        let mut hasher = RecordHasher::new(Some("/id")).unwrap();
        let mut hash = |record: &str| hasher.hash(record.as_bytes()).unwrap();
        assert_eq!(hash(r#"{"id":10,"a":1}"#), hash(r#"{"id":0,"id":1.0e1}"#));
        assert_eq!(hash(r#"{"id":"a"}"#), hash(r#"{"id":"\u0061"}"#));
        assert_ne!(hash(r#"{"id":10}"#), hash(r#"{"id":"10"}"#));
    }
}
