//! Questions about a shard beyond which records match, all answered from its tree.

mod explain;
mod facets;
mod locate;
mod outline;
mod tally;
mod twins;

pub use explain::{Explanation, explain};
pub use facets::facets;
pub use locate::where_matched;
pub use outline::{Outline, Step, outline};
pub use twins::{Among, twins};
