//! The union of any number of cursors.

use super::{Cursor, Meter, SetBuilder};
use crate::codec::List;
use crate::error::Result;

/// How many cursors stay lazy. Each seek visits them all, so the rest are read out into a set.
const MAX_LAZY: usize = 8;

/// Keeps the largest parts lazy: they are the ones that a limit or an intersection saves most on.
#[derive(Default)]
pub struct Union<'a> {
    lazy: Vec<Cursor<'a>>,
    /// The estimate of the smallest lazy part, once there is no room for another.
    smallest: u32,
    rest: SetBuilder,
}

impl<'a> Union<'a> {
    #[inline]
    pub fn add_list(&mut self, list: List<'a>, meter: &Meter) -> Result<()> {
        if list.len() <= self.smallest {
            self.rest.add_list(list, meter)
        } else {
            self.add(Cursor::list(list), meter)
        }
    }

    pub fn add(&mut self, mut part: Cursor<'a>, meter: &Meter) -> Result<()> {
        if part.is_empty() {
            return Ok(());
        }
        if self.lazy.len() < MAX_LAZY {
            self.lazy.push(part);
            return Ok(());
        }
        if part.estimate() > self.smallest {
            self.lazy.push(part);
            self.lazy.sort_by_key(|part| std::cmp::Reverse(part.estimate()));
            self.smallest = self.lazy[MAX_LAZY - 1].estimate();
            part = self.lazy.remove(MAX_LAZY);
        }
        part.drain(&mut self.rest, meter)
    }

    pub fn finish(mut self) -> Cursor<'a> {
        if !self.rest.is_empty() {
            self.lazy.insert(0, Cursor::set(self.rest.finish()));
        }
        Cursor::or(self.lazy)
    }
}
