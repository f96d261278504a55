//! The side of a search that has the shards in its own process.

mod discover;
mod fetch;
mod fields;
mod file;
mod hits;
mod local;
mod run;
mod task;

pub(crate) use fields::Fields;
pub use file::ShardFile;
pub(crate) use hits::Lottery;
pub use local::LocalSource;
pub use task::Task;
