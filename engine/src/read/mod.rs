//! The side of a search that asks shards and merges their answers.

mod diagnose;
mod ids;
mod records;
mod schema;
mod search;
mod session;
mod summaries;
mod variants;

pub use records::{Records, split_records};
pub use search::{PageToken, Search};
pub use session::{Session, Source};
