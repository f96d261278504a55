//! The encodings that sections are made of, each with its writer beside its reader.

mod bitmap;
mod bits;
mod dictionary;
mod elias_fano;
mod filter;
mod finger;
mod ints;
mod list;
mod lists;
#[cfg(test)]
mod tests;

pub use bitmap::{Bitmap, first_common};
pub use dictionary::{CUT_ABOVE, Dictionary, DictionaryWriter, Digest, Found, digest, past_prefix};
pub use filter::{Filter, FilterWriter, LabelHash};
pub use finger::Finger;
pub use ints::{Ascending, IntArray, IntReader, encode_ints};
pub use list::List;
pub use lists::{Lists, ListsWriter};

/// Past every number that a list can hold: what a seek returns when nothing is left.
pub const END: u32 = u32::MAX;
