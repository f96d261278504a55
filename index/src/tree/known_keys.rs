//! Where the keys that searches ask for lead. Patterns differ in their values far more than in their keys,
//! and a key's look-up in the dictionary takes as long as reading its list.

use std::hash::BuildHasher;
use std::sync::OnceLock;

use foldhash::fast::FixedState;

use crate::error::Result;
use crate::ids::{Edge, Place, Span};

const SLOTS: usize = 128;
const MAX_KEY_BYTES: usize = 64;

/// The edge of a key, and all the places that it leads to.
pub type KeyEdge = (Edge, Span<Place>);
type Slot = OnceLock<(Box<[u8]>, KeyEdge)>;

/// The first key to come to a slot keeps it, so reading takes no lock. A shard's table has 5 KiB, and
/// is made by the first search that gets past its filter.
#[derive(Default)]
pub struct KnownKeys(OnceLock<Box<[Slot; SLOTS]>>);

impl KnownKeys {
    #[inline]
    pub fn get_or_find(
        &self,
        key: &[u8],
        find: impl FnOnce() -> Result<Option<KeyEdge>>,
    ) -> Result<Option<KeyEdge>> {
        let slots = self.0.get_or_init(|| Box::new([const { OnceLock::new() }; SLOTS]));
        let slot = &slots[FixedState::default().hash_one(key) as usize % SLOTS];
        if let Some((_, edge)) = slot.get().filter(|(known, _)| **known == *key) {
            return Ok(Some(*edge));
        }
        let found = find()?;
        if let Some(edge) = found.filter(|_| key.len() <= MAX_KEY_BYTES) {
            slot.get_or_init(|| (key.into(), edge));
        }
        Ok(found)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_that_share_a_slot_keep_their_own_edges_and_only_the_first_is_remembered() {
        let (known, mut look_ups) = (KnownKeys::default(), 0);
        for number in (0..10_000).chain(0..10_000) {
            let edge = (number % 5 > 0).then(|| (Edge(number), Span::new(number..number + 2)));
            let find = || {
                look_ups += 1;
                Ok(edge)
            };
            assert_eq!(known.get_or_find(number.to_string().as_bytes(), find), Ok(edge));
        }
        assert_eq!(look_ups, 20_000 - SLOTS);
    }
}
