//! Turns the log of values into posting lists, and the log of arrays into their tables.

use super::leaves::DraftLeaf;
use super::log::Log;
use super::merge::DraftArray;
use super::order::{SortedPlaces, group_starts, sort_into_groups};
use crate::codec::{ListsWriter, encode_ints, encode_marks, encode_scattered};
use crate::file::{Pieces, Tag};
use crate::tree::{CROWD, POSTINGS, PRESENCE, deserve_marks};

/// Where the next occurrence of a draft leaf goes.
#[derive(Clone, Copy, Default)]
pub struct Slot {
    next: u32,
    /// The scope, doubled, plus one if the leaf lies at the scope itself.
    scope: u32,
}

/// The slot of each draft by its number, given the drafts in order.
pub fn slots(drafts: &[DraftLeaf], places: &SortedPlaces) -> Vec<Slot> {
    let mut slots = vec![Slot::default(); drafts.len()];
    let mut next = 0;
    for draft in drafts {
        let scope = places.scopes[draft.place as usize];
        slots[draft.number as usize] = Slot { next, scope: scope << 1 | u32::from(scope == draft.place) };
        next += draft.occurrences;
    }
    slots
}

/// The leaves by place, and then in value order.
pub struct LeavesByPlace {
    starts: Vec<u32>,
    leaves: Vec<u32>,
}

impl LeavesByPlace {
    pub fn new(leaves: &[DraftLeaf], places: &SortedPlaces) -> LeavesByPlace {
        let starts = group_starts(places.len(), leaves.iter().map(|leaf| leaf.place));
        LeavesByPlace {
            leaves: sort_into_groups(&starts, leaves.iter().map(|leaf| leaf.place).zip(0..)),
            starts,
        }
    }

    pub fn at(&self, place: usize) -> &[u32] {
        &self.leaves[self.starts[place] as usize..self.starts[place + 1] as usize]
    }

    pub fn encode(&self, format: u32) -> Pieces {
        vec![
            (Tag::PlaceStarts, encode_ints(&self.starts)),
            (Tag::PlaceLeaves, encode_scattered(&self.leaves, format)),
        ]
    }
}

/// The members of every leaf's list, laid end to end.
pub struct Postings {
    starts: Vec<u32>,
    members: Vec<u32>,
}

impl Postings {
    /// A counting sort. The log is in input order, so each value lies in the latest number of its
    /// scope, and a value at the scope itself opens the next.
    pub fn sort(
        values: Log<u32>,
        mut slots: Vec<Slot>,
        leaves: &[DraftLeaf],
        places: &SortedPlaces,
    ) -> Postings {
        let mut opened = vec![0; places.scope_count()];
        let mut members = vec![0; values.len()];
        values.iter().for_each(|leaf| {
            let slot = &mut slots[leaf as usize];
            let opened = &mut opened[slot.scope as usize >> 1];
            *opened += slot.scope & 1;
            members[slot.next as usize] = *opened - 1;
            slot.next += 1;
        });
        drop((values, slots));
        let mut starts = Vec::with_capacity(leaves.len() + 1);
        starts.push(0);
        leaves.iter().for_each(|leaf| starts.push(starts[starts.len() - 1] + leaf.occurrences));
        Postings { starts, members }
    }

    pub fn of(&self, leaf: usize) -> &[u32] {
        &self.members[self.starts[leaf] as usize..self.starts[leaf + 1] as usize]
    }

    pub fn encode(&self, format: u32) -> Pieces {
        let leaves = self.starts.len() - 1;
        let mut lists = ListsWriter::with_capacity(leaves);
        (0..leaves).for_each(|leaf| lists.push(self.of(leaf)));
        lists.finish(POSTINGS, format)
    }

    /// The union of the lists of each place that has many.
    pub fn encode_presence(&self, by_place: &LeavesByPlace, places: &SortedPlaces) -> Pieces {
        let (mut crowded, mut presence) = (Vec::new(), ListsWriter::with_capacity(0));
        for place in 0..places.len() {
            let leaves = by_place.at(place);
            if leaves.len() > CROWD {
                let numbers = places.values[places.scopes[place] as usize];
                crowded.push(place as u32);
                presence.push(&self.union(leaves, places.values[place], numbers));
            }
        }
        let mut pieces = presence.finish(PRESENCE, 1);
        pieces.push((Tag::Crowded, encode_ints(&crowded)));
        pieces
    }

    /// The union of disjoint lists that have `len` members in all, each less than `numbers`.
    fn union(&self, leaves: &[u32], len: u32, numbers: u32) -> Vec<u32> {
        let members = leaves.iter().flat_map(|&leaf| self.of(leaf as usize));
        let mut union = Vec::with_capacity(len as usize);
        if len == numbers {
            union.extend(0..numbers);
        } else if len < numbers / 16 {
            union.extend(members);
            union.sort_unstable();
        } else {
            let mut held = vec![false; numbers as usize];
            members.for_each(|&member| held[member as usize] = true);
            union.extend((0..numbers).filter(|&number| held[number as usize]));
        }
        union
    }
}

/// The owner and the first element of each array, by scope. Each scope ends in one more entry,
/// which holds a number past the last owner and the count of elements. Some scopes also get marks.
pub fn encode_arrays(arrays: Log<DraftArray>, places: &SortedPlaces, format: u32) -> Pieces {
    let scopes = places.scope_count();
    let scope_of = |array: DraftArray| places.ranks[array.elements as usize];
    let starts = group_starts(scopes, arrays.iter().map(scope_of).chain(1..scopes as u32));
    let column = |field: fn(DraftArray) -> u32| {
        sort_into_groups(&starts, arrays.iter().map(|array| (scope_of(array), field(array))))
    };
    let (mut owners, mut firsts) = (column(|array| array.owner), column(|array| array.first_element));
    for scope in 1..scopes {
        let last = starts[scope + 1] as usize - 1;
        (owners[last], firsts[last]) = (owners[last - 1] + 1, places.values[scope]);
    }
    let (mut mark_starts, mut marks) = (vec![0], Vec::new());
    for ends in starts.windows(2) {
        let firsts = &firsts[ends[0] as usize..ends[1] as usize];
        // A reader of format 2 takes missing marks to say that all arrays are of one length.
        let is_even = || format > 1 && firsts.windows(2).all(|ends| ends[1] - ends[0] == firsts[1]);
        let is_marked =
            firsts.last().is_some_and(|&last| deserve_marks(firsts.len() as u32 - 1, last)) && !is_even();
        let entries = if is_marked { encode_marks(firsts, &mut marks) } else { 0 };
        mark_starts.push(mark_starts[mark_starts.len() - 1] + entries);
    }
    vec![
        (Tag::MarkStarts, encode_ints(&mark_starts)),
        (Tag::Marks, marks),
        (Tag::ArrayStarts, encode_ints(&starts)),
        (Tag::Owners, encode_ints(&owners)),
        (Tag::ElementStarts, encode_ints(&firsts)),
    ]
}
