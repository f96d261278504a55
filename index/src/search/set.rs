//! Sets of numbers gathered in any order: sorted while they are sparse, and bits once dense.

use std::rc::Rc;

use super::Meter;
use crate::codec::{BitSet, END, List, append_bits};
use crate::error::Result;

/// A set turns to bits when there is a member for this many of them.
const SPARSEST_BITS: usize = 256;

#[derive(Default)]
pub struct SetBuilder {
    /// The members that lie past the end of `bits`, perhaps more than once.
    listed: Vec<u32>,
    greatest: u32,
    bits: BitSet,
}

impl SetBuilder {
    pub fn is_empty(&self) -> bool {
        self.listed.is_empty() && self.bits.words.is_empty()
    }

    #[inline(always)]
    pub fn add(&mut self, member: u32) {
        match self.bits.words.get_mut(member as usize / 64) {
            Some(word) => *word |= 1 << (member % 64),
            None => self.add_past_bits(member),
        }
    }

    #[inline]
    pub fn add_list(&mut self, list: List, meter: &Meter) -> Result<()> {
        meter.spend(list.len())?;
        match list.bound().filter(|&bound| list.len() as usize * SPARSEST_BITS > bound as usize) {
            Some(bound) => {
                self.greatest = self.greatest.max(bound);
                self.cover_listed();
                list.insert_into(&mut self.bits);
            }
            None => list.for_each(|member| self.add(member)),
        }
        Ok(())
    }

    fn add_past_bits(&mut self, member: u32) {
        self.listed.push(member);
        self.greatest = self.greatest.max(member);
        let uncovered = self.greatest as usize - 64 * self.bits.words.len();
        if self.listed.len() >= 64 && self.listed.len() * SPARSEST_BITS > uncovered {
            self.cover_listed();
        }
    }

    fn cover_listed(&mut self) {
        self.bits.words.resize(self.greatest as usize / 64 + 1, 0);
        self.listed.drain(..).for_each(|member| self.bits.insert(member));
    }

    pub fn finish(mut self) -> Set {
        if self.bits.words.is_empty() {
            self.listed.sort_unstable();
            self.listed.dedup();
            return Set::of_sorted(self.listed);
        }
        self.cover_listed();
        Set {
            len: self.bits.words.iter().map(|word| word.count_ones()).sum(),
            members: Members::Bits(self.bits.words.into()),
        }
    }
}

/// Cheap to clone.
#[derive(Clone)]
pub struct Set {
    len: u32,
    members: Members,
}

#[derive(Clone)]
enum Members {
    Sorted(Rc<[u32]>),
    Bits(Rc<[u64]>),
}

impl Set {
    /// `members` must ascend strictly.
    pub fn of_sorted(members: Vec<u32>) -> Set {
        Set { len: members.len() as u32, members: Members::Sorted(members.into()) }
    }

    pub fn len(&self) -> u32 {
        self.len
    }

    pub fn to_vec(&self) -> Vec<u32> {
        match &self.members {
            Members::Sorted(members) => members.to_vec(),
            Members::Bits(words) => {
                let mut members = Vec::with_capacity(self.len as usize);
                append_bits((0..).zip(words.iter().copied()), &mut members);
                members
            }
        }
    }

    /// As [`Cursor::seek`](super::Cursor::seek). `hint` starts at zero and carries over between
    /// targets that do not descend.
    #[inline]
    pub fn seek(&self, target: u32, limit: u32, hint: &mut usize) -> u32 {
        match &self.members {
            Members::Sorted(members) => {
                let mut step = 1;
                while members.get(*hint + step).is_some_and(|&member| member < target) {
                    (*hint, step) = (*hint + step, step * 2);
                }
                *hint += members[*hint..members.len().min(*hint + step)]
                    .partition_point(|&member| member < target);
                members.get(*hint).copied().unwrap_or(END)
            }
            Members::Bits(words) => {
                let (mut index, mut wanted) = (target / 64, u64::MAX << (target % 64));
                while let Some(word) = words.get(index as usize) {
                    if word & wanted != 0 {
                        return index * 64 + (word & wanted).trailing_zeros();
                    }
                    (index, wanted) = (index + 1, u64::MAX);
                    if index * 64 >= limit {
                        return index * 64;
                    }
                }
                END
            }
        }
    }
}
