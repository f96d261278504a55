//! An index of many shards, wherever they are: what it consists of ([`Manifest`]), how the shards in
//! one process answer a question ([`Task`]), and how such answers merge into one ([`Session`]).
//! Embedded and clustered use differ only in the [`Source`] between the two.
//!
//! Internal to jxbw: this interface may change in any release.

mod error;
mod manifest;
mod name;
mod partition;
mod query;
mod read;
mod shard;
mod tally;
mod view;

pub use error::{Code, Error, Result};
pub use manifest::{Batch, Manifest, Receipt, ShardEntry};
pub use name::{Id, IndexName};
pub use partition::{MAX_PARTITIONS, RecordHasher, partition_of};
pub use query::Query;
pub use read::{PageToken, Records, Search, Session, Source, split_records};
pub use shard::{LocalSource, ShardFile, Task};
pub use view::View;
