//! From the merged tree to the sections of a file.

use std::io;

use super::columns::{ColumnEncoder, lanes};
use super::labels::Symbols;
use super::leaves::merge_drafts;
use super::merge::MergedTree;
use super::order::{SortedPlaces, group_starts, sort_into_groups};
use super::postings::{LeavesByPlace, Postings, encode_arrays, slots};
use super::times::encode_times;
use crate::codec::{encode_ints, encode_scattered};
use crate::file::{Pieces, Tag};
use crate::grams::GramsWriter;
use crate::ids::Edge;
use crate::tree::Succinct;

/// What zstd and the blocks that await it need, for the long strings of a shard of any size.
const STRING_STORE_BYTES: usize = 4 << 20;

/// An upper estimate of the heap that `tree` has needed, and that [`sections`] needs for it.
/// `parsing` is needed beside it, but only until then.
pub fn peak_memory(tree: &MergedTree, parsing: usize) -> usize {
    let MergedTree { places, leaves, values, arrays, forms, .. } = tree;
    let (leaf_memory, leaf_table) = leaves.memory();
    let held = places.memory()
        + leaf_memory
        + values.memory()
        + arrays.memory()
        + forms.memory()
        + tree.scratch_memory();
    // A vector or table that doubles holds its old half while it moves.
    let growing = leaf_table + leaf_table.max(leaf_memory).max(places.memory()) / 2;
    let texts =
        3 * leaves.long_bytes() + STRING_STORE_BYTES.min(4 * leaves.long_bytes()) + GramsWriter::MEMORY;
    // The log of values gives way to their lists, once those are sorted, and then to their columns.
    let encoding = 8 * values.len()
        + 40 * leaves.len()
        + texts
        + 2 * places.keys.bytes()
        + 56 * places.all.len()
        + 16 * (arrays.len() + forms.shape_changes.len() + forms.style_changes.len());
    held + encoding.max(growing + parsing)
}

/// Format 2 has the sections of format 1, and those that let it read values back.
pub fn sections(tree: MergedTree, format: u32) -> io::Result<Pieces> {
    let MergedTree { places, leaves, values, arrays, forms, .. } = tree;
    let (drafts, keys) = places.finish();
    let places = SortedPlaces::new(drafts, &keys);
    let (mut leaves, long) = leaves.sort(&places.ranks);
    let slots = slots(&leaves, &places);
    merge_drafts(&mut leaves, &long);

    let encode_numbers = || {
        let (postings, by_place) = rayon::join(
            || Postings::sort(values, slots, &leaves, &places),
            || LeavesByPlace::new(&leaves, &places),
        );
        let encode_columns = || {
            let mut pieces =
                ColumnEncoder::new(&places, &lanes(&arrays, &places)).encode(&postings, &by_place, forms);
            pieces.extend(encode_times(&leaves, &long, &by_place));
            pieces
        };
        let encode_lists = || {
            [postings.encode(format), postings.encode_presence(&by_place, &places), by_place.encode(format)]
        };
        let (lists, columns) = rayon::join(encode_lists, || (format > 1).then(encode_columns));
        lists.into_iter().chain(columns).chain([encode_arrays(arrays, &places, format)]).flatten()
    };
    let encode_labels = || {
        let symbols = Symbols::new(&leaves, &long, format);
        rayon::join(
            || symbols.encode(&keys, &places, format),
            || (format > 1).then(|| symbols.encode_texts()),
        )
    };
    let (numbers, ((labels, texts), tree)) =
        rayon::join(encode_numbers, || rayon::join(encode_labels, || encode_places(&places, format)));
    Ok(numbers.chain(labels).chain(texts.transpose()?.unwrap_or_default()).chain(tree?).collect())
}

fn encode_places(places: &SortedPlaces, format: u32) -> io::Result<Pieces> {
    // Places ascend by edge, so sorting them stably by parent puts each block in order.
    let children = || places.parents.iter().copied().zip(places.edges.iter().copied()).skip(1);
    let blocks = group_starts(places.len(), children().map(|(parent, _)| parent));
    let mut slots = sort_into_groups(&blocks, children());
    slots.insert(0, Edge::ROOT.0);
    let degrees = blocks.windows(2).map(|ends| (ends[1] - ends[0]) as usize);

    let edges = Edge::of_key(places.keys.len() as u32).0 as usize;
    Ok(vec![
        (Tag::Succinct, Succinct::encode(slots, degrees)?),
        (Tag::EdgeStarts, encode_ints(&group_starts(edges, places.edges.iter().copied()))),
        (Tag::Parents, encode_ints(&places.parents)),
        (Tag::Scopes, encode_scattered(&places.scopes, format)),
    ])
}
