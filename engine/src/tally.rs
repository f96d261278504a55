//! Adding up the answers of shards. No record is in two shards, so counts simply add, first within a
//! node and then across nodes.

use jxbw_proto::internal::{LabelCount, Outline};
use jxbw_proto::v1::{NodeWork, SectionSize};

/// One entry for each label, in label order.
pub fn sum_by_label(mut counts: Vec<LabelCount>) -> Vec<LabelCount> {
    counts.sort_by(|a, b| a.label.cmp(&b.label));
    counts.dedup_by(|next, kept| {
        let same = next.label == kept.label;
        if same {
            kept.records += next.records;
        }
        same
    });
    counts
}

pub fn add_each(totals: &mut Vec<u64>, counts: &[u64]) {
    totals.resize(totals.len().max(counts.len()), 0);
    totals.iter_mut().zip(counts).for_each(|(total, count)| *total += count);
}

/// Leaves repeats among the keys and examples, for the caller to sum once all parts are in.
pub fn add_outline(total: &mut Outline, part: Outline) {
    total.records += part.records;
    total.elements += part.elements;
    add_each(&mut total.types, &part.types);
    total.examples.extend(part.examples);
    total.keys.extend(part.keys);
}

pub fn add_work(total: &mut NodeWork, part: &NodeWork) {
    total.shards += part.shards;
    total.candidate_roots += part.candidate_roots;
    total.hits += part.hits;
    total.subpath_search_nanos += part.subpath_search_nanos;
    total.candidate_roots_nanos += part.candidate_roots_nanos;
    total.collection_nanos += part.collection_nanos;
}

pub fn add_sections(totals: &mut Vec<SectionSize>, parts: impl IntoIterator<Item = SectionSize>) {
    for part in parts {
        match totals.iter_mut().find(|total| total.name == part.name) {
            Some(total) => total.bytes += part.bytes,
            None => totals.push(part),
        }
    }
}
