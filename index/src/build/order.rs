//! Puts places in XBW order, and groups numbers by counting.

use rayon::prelude::*;

use super::places::{DraftPlace, Keys};
use crate::ids::Edge;

/// The places of a tree by their final numbers.
pub struct SortedPlaces {
    /// The final number of each draft place.
    pub ranks: Vec<u32>,
    pub edges: Vec<u32>,
    pub parents: Vec<u32>,
    pub scopes: Vec<u32>,
    /// How many values lie at each.
    pub values: Vec<u32>,
    /// The draft numbers of the keys, in the order of their text.
    pub keys: Vec<u32>,
}

impl SortedPlaces {
    pub fn new(drafts: Vec<DraftPlace>, texts: &Keys) -> SortedPlaces {
        let mut keys: Vec<u32> = (0..texts.len() as u32).collect();
        keys.par_sort_unstable_by_key(|&key| texts.get(key));
        let key_ranks = inverse(&keys);
        let edge = |place: &DraftPlace| match place.edge.key() {
            Some(key) => Edge::of_key(key_ranks[key as usize]).0,
            None => place.edge.0,
        };
        let parents = drafts.iter().map(|place| place.parent).collect();
        let ranks = rank_by_upward_path(drafts.iter().map(edge).collect(), parents);
        let order = inverse(&ranks);
        let column = |field: &dyn Fn(&DraftPlace) -> u32| {
            order.iter().map(|&draft| field(&drafts[draft as usize])).collect()
        };
        SortedPlaces {
            edges: column(&edge),
            parents: column(&|place| ranks[place.parent as usize]),
            scopes: column(&|place| ranks[place.scope as usize]),
            values: column(&|place| place.values),
            ranks,
            keys,
        }
    }

    pub fn len(&self) -> usize {
        self.ranks.len()
    }
}

/// Prefix doubling: each round ranks twice as many edges of each path, so ten rounds settle any
/// depth that a record can have. No two places have the same path.
fn rank_by_upward_path(mut ranks: Vec<u32>, mut ancestors: Vec<u32>) -> Vec<u32> {
    let mut order: Vec<(u32, u32, u32)> = (0..ranks.len() as u32).map(|place| (0, 0, place)).collect();
    loop {
        for (own, above, place) in &mut order {
            (*own, *above) = (ranks[*place as usize], ranks[ancestors[*place as usize] as usize]);
        }
        order.par_sort_unstable();
        let mut distinct = 0;
        for tie in order.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            tie.iter().for_each(|&(_, _, place)| ranks[place as usize] = distinct);
            distinct += 1;
        }
        if distinct as usize == ranks.len() {
            return ranks;
        }
        // A draft place comes after its ancestors, so going backwards reads only old entries.
        for place in (0..ancestors.len()).rev() {
            ancestors[place] = ancestors[ancestors[place] as usize];
        }
    }
}

fn inverse(permutation: &[u32]) -> Vec<u32> {
    let mut inverse = vec![0; permutation.len()];
    (0..).zip(permutation).for_each(|(index, &value)| inverse[value as usize] = index);
    inverse
}

/// Where each of `groups` groups starts, and the last one ends, given the group of every item.
pub fn group_starts(groups: usize, items: impl Iterator<Item = u32>) -> Vec<u32> {
    let mut starts = vec![0; groups + 1];
    items.for_each(|group| starts[group as usize + 1] += 1);
    (0..groups).for_each(|group| starts[group + 1] += starts[group]);
    starts
}

/// A stable counting sort of pairs of a group and a value, which keeps only the values.
pub fn sort_into_groups(starts: &[u32], items: impl Iterator<Item = (u32, u32)>) -> Vec<u32> {
    let mut next = starts.to_vec();
    let mut sorted = vec![0; starts[starts.len() - 1] as usize];
    items.for_each(|(group, value)| {
        sorted[next[group as usize] as usize] = value;
        next[group as usize] += 1;
    });
    sorted
}
