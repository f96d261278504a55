//! The encodings that sections are made of, each with its writer beside its reader.

mod ascending;
mod bitmap;
mod bits;
mod bitset;
mod columns;
mod dictionary;
mod elias_fano;
mod entry;
mod filter;
mod finger;
mod ints;
pub mod kernels;
mod lanes;
mod list;
mod lists;
mod marks;
#[cfg(test)]
mod tests;
mod unpack;

pub use ascending::Ascending;
pub use bitmap::{Bitmap, common_words, first_common};
pub use bitset::{BitSet, append_bits};
pub use columns::{ColumnsWriter, StoredColumn};
pub use dictionary::{
    CUT_ABOVE, Dictionary, DictionaryReader, DictionaryWriter, Found, cut_len, digest, past_prefix,
};
pub use entry::{Cut, Digest};
pub use filter::{Filter, FilterWriter, LabelHash};
pub use finger::Finger;
pub use ints::{ABSENT, IntArray, IntReader, IntsWriter, encode_ints, encode_scattered};
pub use list::List;
pub use lists::{Lists, ListsWriter};
pub use marks::{Marks, encode_marks};

/// Past every number that a list can hold: what a seek returns when nothing is left.
pub const END: u32 = u32::MAX;
