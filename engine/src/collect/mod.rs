//! What all questions share: taking a collector to the shards, here or on nodes, within a budget.

mod changes;
mod collector;
mod file;
mod question;
mod resume;
mod run;
mod session;
mod source;

pub use collector::{Collected, Collector, Missing, ShardSearch};
pub use file::ShardFile;
pub use question::{Answer, Question, ReplyStream, StreamedQuestion};
pub(crate) use resume::not_a_token;
pub use resume::{ResumeToken, StreamPosition};
pub use run::Task;
pub use session::{Coverage, Session};
pub use source::{EncodedCollector, EncodedPartial, LocalSource, Nodes, Source};
