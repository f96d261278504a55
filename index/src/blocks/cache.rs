//! Keeps the blocks that were unpacked last, of all the shards of a process. Unpacking a block takes a
//! hundred times as long as searching its text.

use std::sync::{Arc, LazyLock};

use quick_cache::sync::{Cache, DefaultLifecycle};
use quick_cache::{DefaultHashBuilder, OptionsBuilder, Weighter};

use super::block::Block;
use crate::error::Result;
use crate::file::{ShardFile, Tag};

const CAPACITY_BYTES: u64 = 64 << 20;
/// Each part has a lock, and an equal share of the room. A block that is larger than that is not kept.
const PARTS: usize = 16;
const USUAL_BLOCK_BYTES: u64 = 8 << 10;

/// A file's [serial number](ShardFile::serial), a section, and the number of a block there.
type Key = (u64, u8, u32);

#[derive(Clone)]
struct BySize;

impl Weighter<Key, Arc<Block>> for BySize {
    fn weight(&self, _: &Key, block: &Arc<Block>) -> u64 {
        block.memory() as u64
    }
}

/// The blocks of a closed shard are never asked for again, and so give way to others.
static CACHE: LazyLock<Cache<Key, Arc<Block>, BySize>> = LazyLock::new(|| {
    let options = OptionsBuilder::new()
        .shards(PARTS)
        .weight_capacity(CAPACITY_BYTES)
        .estimated_items_capacity((CAPACITY_BYTES / USUAL_BLOCK_BYTES) as usize)
        .build()
        .expect("the options are constant and valid");
    Cache::with_options(options, BySize, DefaultHashBuilder::default(), DefaultLifecycle::default())
});

/// The block with this number in a section of `file`, if it is kept.
pub fn cached(file: &ShardFile, section: Tag, number: u32) -> Option<Arc<Block>> {
    CACHE.get(&(file.serial(), section as u8, number))
}

/// The same block in any case. Threads that miss together each unpack it.
pub fn get_or_unpack(
    file: &ShardFile,
    section: Tag,
    number: u32,
    unpack: impl FnOnce() -> Result<Block>,
) -> Result<Arc<Block>> {
    if let Some(block) = cached(file, section, number) {
        return Ok(block);
    }
    let block = Arc::new(unpack()?);
    CACHE.insert((file.serial(), section as u8, number), block.clone());
    Ok(block)
}
