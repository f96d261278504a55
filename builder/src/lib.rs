//! Every write to an index. Records are numbered, hashed into partitions and cut into batches; each
//! partition of a batch goes to a [`ShardSink`]; and one compare-and-swap of the manifest publishes the
//! result. A [`Store`] says where all that happens: in a [`Directory`], or in a cluster.
//!
//! Everything here blocks. Internal to jxbw: this interface may change in any release.

mod archive;
mod batches;
mod caller;
mod delete;
mod directory;
pub mod files;
mod ingest;
mod memory;
mod merge_policy;
mod publish;
mod rewrite;
mod store;
mod sweep;

pub use archive::{export, import};
pub use caller::{Caller, Presence};
pub use delete::{Doomed, delete, drop_index};
pub use directory::Directory;
pub use ingest::{Feed, MAX_SENT_RECORD_BYTES, ingest};
pub use memory::{GrowingShard, MemoryBudget};
pub use rewrite::{compact, reshard};
pub use store::{Chunk, Defaults, ShardSink, Store};
