//! A hash table of numbers that stand for things kept elsewhere.

use std::hash::{BuildHasher, Hash};

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

/// Each entry carries its hash, so that growing the table does not visit the things themselves.
#[derive(Default)]
pub struct Table {
    entries: HashTable<(u32, u32)>,
    /// Seeded at random, against input made to collide. Nothing that is written depends on it.
    hasher: foldhash::fast::RandomState,
}

impl Table {
    /// The number under `key` that `is_it` accepts. If there is none, `new` becomes it.
    #[inline(always)]
    pub fn intern(&mut self, key: impl Hash, new: u32, is_it: impl Fn(u32) -> bool) -> u32 {
        let hash = self.hasher.hash_one(key) as u32;
        let spread = |hash: u32| u64::from(hash).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let is_match = |&(held, number): &(u32, u32)| held == hash && is_it(number);
        match self.entries.entry(spread(hash), is_match, |entry| spread(entry.0)) {
            Entry::Occupied(entry) => entry.get().1,
            Entry::Vacant(entry) => entry.insert((hash, new)).get().1,
        }
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn clear(&mut self) {
        self.entries.clear();
    }

    pub fn memory(&self) -> usize {
        self.entries.allocation_size()
    }
}
