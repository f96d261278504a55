//! From the merged tree to the sections of a file.

use std::io;

use jxbw_json::label::STRING;

use super::leaves::{DraftLeaf, LongLabels, merge_drafts};
use super::merge::MergedTree;
use super::order::{SortedPlaces, group_starts, sort_into_groups};
use super::places::Keys;
use super::postings::{Postings, encode_arrays, slots};
use crate::codec::{DictionaryWriter, FilterWriter, LabelHash, encode_ints};
use crate::file::{Pieces, Tag};
use crate::ids::Edge;
use crate::tree::{KEYS, Succinct, VALUES};

/// An upper estimate of the heap that `tree` has needed, and that [`sections`] needs for it.
/// `parsing` is needed beside it, but only until then.
pub fn peak_memory(tree: &MergedTree, parsing: usize) -> usize {
    let MergedTree { places, leaves, values, arrays, .. } = tree;
    let (leaf_memory, leaf_table) = leaves.memory();
    let held = places.memory() + leaf_memory + values.memory() + arrays.memory() + tree.scratch_memory();
    // A vector or table that doubles holds its old half while it moves.
    let growing = leaf_table + leaf_table.max(leaf_memory).max(places.memory()) / 2;
    // The log of values gives way to their lists, once those are sorted.
    let encoding = 6 * values.len()
        + 36 * leaves.len()
        + 2 * (leaves.long_bytes() + places.keys.bytes())
        + 40 * places.all.len()
        + 16 * arrays.len();
    held + encoding.max(growing + parsing)
}

pub fn sections(tree: MergedTree) -> io::Result<Pieces> {
    let MergedTree { places, leaves, values, arrays, .. } = tree;
    let (drafts, keys) = places.finish();
    let places = SortedPlaces::new(drafts, &keys);
    let (mut leaves, long) = leaves.sort(&places.ranks);
    let slots = slots(&leaves, &places);
    merge_drafts(&mut leaves, &long);

    let encode_postings = || {
        let postings = Postings::sort(values, slots, &leaves, &places);
        rayon::join(|| postings.encode(), || postings.encode_by_place(&leaves, &places))
    };
    let encode_tree = || (encode_places(&places), encode_arrays(arrays, &places));
    let ((by_leaf, by_place), (labels, (tree, arrays))) = rayon::join(encode_postings, || {
        rayon::join(|| encode_labels(&leaves, &long, &keys, &places), encode_tree)
    });
    Ok([by_leaf, by_place, labels, tree?, arrays].into_iter().flatten().collect())
}

fn encode_places(places: &SortedPlaces) -> io::Result<Pieces> {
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
        (Tag::Scopes, encode_ints(&places.scopes)),
    ])
}

fn encode_labels(leaves: &[DraftLeaf], long: &LongLabels, keys: &Keys, places: &SortedPlaces) -> Pieces {
    let mut starts = Vec::with_capacity(leaves.len() + 1);
    starts.push(0);
    for symbol in leaves.chunk_by(|a, b| a.has_label_of(b, long)) {
        starts.push(starts[starts.len() - 1] + symbol.len() as u32);
    }
    let values = || starts[..starts.len() - 1].iter().map(|&leaf| leaves[leaf as usize].label(long));
    let keys = || places.keys.iter().map(|&key| keys.get(key));

    let mut pieces = dictionary(values(), |label| label[0] == STRING).finish(VALUES);
    pieces.extend(dictionary(keys(), |_| false).finish(KEYS));
    let mut filter = FilterWriter::new(starts.len() + places.keys.len());
    values()
        .map(LabelHash::of_value)
        .chain(keys().map(LabelHash::of_key))
        .for_each(|hash| filter.insert(hash));
    pieces.push((Tag::Filter, filter.finish()));
    pieces.push((Tag::SymbolStarts, encode_ints(&starts)));

    starts.clear();
    starts.extend(leaves.iter().map(|leaf| leaf.place));
    pieces.push((Tag::LeafPlaces, encode_ints(&starts)));
    pieces
}

fn dictionary<'a>(texts: impl Iterator<Item = &'a [u8]>, may_cut: fn(&[u8]) -> bool) -> DictionaryWriter {
    let mut writer = DictionaryWriter::default();
    let (mut previous, mut texts) = (&[][..], texts.peekable());
    while let Some(text) = texts.next() {
        writer.push(previous, text, texts.peek().copied().unwrap_or_default(), may_cut(text));
        previous = text;
    }
    writer
}
