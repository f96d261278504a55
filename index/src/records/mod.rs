//! The record store: each record byte for byte, in zstd blocks that share a dictionary.
//!
//! Records are numbered from 0 within the shard. An ascending array maps those numbers to positions.

mod read;
mod write;

pub use read::{LazyDictionary, RecordCache, Records};
pub use write::RecordsWriter;

/// Ends each record in a block. No JSON text holds this byte.
const TERMINATOR: u8 = 0;
