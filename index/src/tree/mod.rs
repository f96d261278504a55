//! The merged tree of a shard's records, as its file holds it.
//!
//! Its nodes are *places*: one for each path of keys and array elements that some record has. A
//! value at a place is a *leaf*; so is the fact that an object, or an array, is there. A place's
//! *scope* is the nearest element place at or above it, or else the root. Records are numbered,
//! and so are the elements at each element place; a leaf's posting list holds the numbers of its
//! scope in which it occurs.

mod arrays;
mod known_keys;
mod leaves;
mod succinct;
#[cfg(test)]
mod tests;
mod xbw;

pub use arrays::{Arrays, Route, deserve_marks};
pub use leaves::CROWD;
pub use succinct::Succinct;
pub use xbw::{LoadedTree, Xbw};

use crate::file::Tag;

pub const KEYS: [Tag; 2] = [Tag::Keys, Tag::KeyOffsets];
pub const VALUES: [Tag; 2] = [Tag::Values, Tag::ValueOffsets];
pub const POSTINGS: [Tag; 3] = [Tag::PostingFirsts, Tag::PostingOffsets, Tag::Postings];
pub const PRESENCE: [Tag; 3] = [Tag::PresenceFirsts, Tag::PresenceOffsets, Tag::Presence];
