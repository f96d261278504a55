//! Ascending sets of scope numbers that are computed as they are read.
//!
//! Every combination seeks in its rarest part and only probes the others, so cost follows the
//! shortest list. A probe carries a limit, so that a costly part never runs far ahead for nothing.

use super::array::ArrayCursor;
use super::{Meter, Set};
use crate::codec::{Bitmap, END, List, first_common};
use crate::cpu::Cpu;
use crate::error::Result;
use crate::tree::Arrays;

pub struct Cursor<'a> {
    /// Roughly how many members there are. Zero only if there is surely none.
    estimate: u32,
    /// No member lies from the last target up to here.
    reached: u32,
    /// Whether `reached` is known to be a member.
    on_member: bool,
    pub(super) source: Source<'a>,
}

pub(super) enum Source<'a> {
    Empty,
    List(List<'a>),
    /// With the hint that [`Set::seek`] keeps.
    Set(Set, usize),
    /// Their intersection.
    Bitmaps(Vec<Bitmap<'a>>, Cpu),
    /// Rarest first.
    And(Vec<Cursor<'a>>),
    Or(Vec<Cursor<'a>>),
    /// The first without the second.
    Without(Box<[Cursor<'a>; 2]>),
    Array(Box<ArrayCursor<'a>>),
}

impl<'a> Cursor<'a> {
    pub const EMPTY: Cursor<'a> =
        Cursor { estimate: 0, reached: END, on_member: true, source: Source::Empty };

    fn new(estimate: u32, source: Source<'a>) -> Cursor<'a> {
        if estimate == 0 { Cursor::EMPTY } else { Cursor { estimate, reached: 0, on_member: false, source } }
    }

    /// All numbers less than `len`.
    pub fn all(len: u32) -> Cursor<'a> {
        Cursor::list(List::run(0, len))
    }

    pub fn list(list: List<'a>) -> Cursor<'a> {
        Cursor::new(list.len(), Source::List(list))
    }

    pub fn set(set: Set) -> Cursor<'a> {
        Cursor::new(set.len(), Source::Set(set, 0))
    }

    /// The intersection. That of no parts is empty.
    pub fn and(mut parts: Vec<Cursor<'a>>) -> Cursor<'a> {
        if parts.iter().filter_map(Cursor::as_bitmap).count() > 1 {
            let mut dense: Vec<_> = parts.extract_if(.., |part| part.as_bitmap().is_some()).collect();
            dense.sort_unstable_by_key(Cursor::estimate);
            let bitmaps: Vec<_> = dense.iter().filter_map(Cursor::as_bitmap).collect();
            // As if they were independent: each keeps its share of the rarest.
            let shares = dense.iter().zip(&bitmaps).skip(1);
            let estimate = shares.fold(u64::from(dense[0].estimate), |estimate, (part, bitmap)| {
                estimate * u64::from(part.estimate) / bitmap.span().max(1) + 1
            });
            parts.push(Cursor::new(estimate as u32, Source::Bitmaps(bitmaps, Cpu::detect())));
        }
        if parts.len() <= 1 {
            return parts.pop().unwrap_or(Cursor::EMPTY);
        }
        parts.sort_unstable_by_key(Cursor::estimate);
        Cursor::new(parts[0].estimate, Source::And(parts))
    }

    /// The union of a few parts.
    pub fn or(mut parts: Vec<Cursor<'a>>) -> Cursor<'a> {
        if parts.len() <= 1 {
            return parts.pop().unwrap_or(Cursor::EMPTY);
        }
        Cursor::new(parts.iter().map(Cursor::estimate).fold(0, u32::saturating_add), Source::Or(parts))
    }

    pub fn without(self, excluded: Cursor<'a>) -> Cursor<'a> {
        if excluded.is_empty() {
            return self;
        }
        Cursor::new(self.estimate, Source::Without(Box::new([self, excluded])))
    }

    /// The owners of the arrays that hold a member of each of `elements`, in order.
    pub fn array(arrays: Arrays<'a>, elements: Vec<Cursor<'a>>) -> Cursor<'a> {
        let estimate = elements.iter().map(Cursor::estimate).fold(arrays.len(), u32::min);
        Cursor::new(estimate, Source::Array(Box::new(ArrayCursor::new(arrays, elements))))
    }

    pub fn estimate(&self) -> u32 {
        self.estimate
    }

    /// Whether there is surely no member.
    pub fn is_empty(&self) -> bool {
        self.estimate == 0
    }

    /// How many members there are, if that takes no work to tell.
    pub fn known_len(&self) -> Option<u32> {
        matches!(self.source, Source::Empty | Source::List(_) | Source::Set(..)).then_some(self.estimate)
    }

    /// Whether this surely holds all of the `len` numbers of its scope.
    pub fn is_all(&self, len: u32) -> bool {
        self.known_len() == Some(len)
    }

    fn as_bitmap(&self) -> Option<Bitmap<'a>> {
        match &self.source {
            Source::List(list) => list.as_bitmap().copied(),
            _ => None,
        }
    }

    /// The bitmaps that this is the intersection of, if it is that.
    pub(super) fn bitmaps(&self) -> Option<&[Bitmap<'a>]> {
        match &self.source {
            Source::List(list) => list.as_bitmap().map(std::slice::from_ref),
            Source::Bitmaps(bitmaps, _) => Some(bitmaps),
            _ => None,
        }
    }

    /// The first member in `target..limit`. If there is none, a number from `limit` on that comes
    /// no later than the next member. Targets must not descend.
    ///
    /// Seeks nest as deep as records do. Forcing this inline would swell their unoptimized frames.
    #[inline]
    pub fn seek(&mut self, target: u32, limit: u32, meter: &Meter) -> Result<u32> {
        if let Source::List(list) = &mut self.source {
            return Ok(list.seek(target));
        }
        if target <= self.reached && (self.on_member || self.reached >= limit) {
            return Ok(self.reached);
        }
        self.advance(target.max(self.reached), limit, meter)
    }

    /// A seek that need not tell where the next member is. Numbers must not descend.
    #[inline]
    pub(super) fn contains(&mut self, number: u32, meter: &Meter) -> Result<bool> {
        match &mut self.source {
            Source::Array(array) => array.contains(number, meter),
            Source::And(parts) => {
                parts.iter_mut().try_fold(true, |all, part| Ok(all && part.contains(number, meter)?))
            }
            _ => Ok(self.seek(number, number + 1, meter)? == number),
        }
    }

    fn advance(&mut self, target: u32, limit: u32, meter: &Meter) -> Result<u32> {
        self.reached = match &mut self.source {
            _ if target >= limit => Ok(target),
            Source::Empty => Ok(END),
            Source::List(list) => Ok(list.seek(target)),
            Source::Set(set, hint) => Ok(set.seek(target, limit, hint)),
            Source::Bitmaps(bitmaps, cpu) => Ok(first_common(bitmaps, target, limit, *cpu)),
            Source::And(parts) => seek_in_all(parts, target, limit, meter),
            Source::Or(parts) => seek_in_any(parts, target, limit, meter),
            Source::Without(pair) => seek_without(pair, target, limit, meter),
            Source::Array(array) => array.seek(target, limit, meter),
        }?;
        self.on_member = self.reached < limit;
        Ok(self.reached)
    }
}

fn seek_in_all(parts: &mut [Cursor], mut target: u32, limit: u32, meter: &Meter) -> Result<u32> {
    let [rarest, others @ ..] = parts else { return Ok(END) };
    'candidates: while target < limit {
        meter.tick()?;
        let candidate = rarest.seek(target, limit, meter)?;
        if candidate >= limit {
            return Ok(candidate);
        }
        for other in &mut *others {
            target = other.seek(candidate, candidate + 1, meter)?;
            if target > candidate {
                continue 'candidates;
            }
        }
        return Ok(candidate);
    }
    Ok(target)
}

fn seek_in_any(parts: &mut [Cursor], target: u32, limit: u32, meter: &Meter) -> Result<u32> {
    let mut first = END;
    for part in parts {
        first = first.min(part.seek(target, limit.min(first), meter)?);
        if first == target {
            break;
        }
    }
    Ok(first)
}

fn seek_without(
    [kept, excluded]: &mut [Cursor; 2],
    mut target: u32,
    limit: u32,
    meter: &Meter,
) -> Result<u32> {
    loop {
        meter.tick()?;
        let candidate = kept.seek(target, limit, meter)?;
        if candidate >= limit || excluded.seek(candidate, candidate + 1, meter)? > candidate {
            return Ok(candidate);
        }
        target = candidate + 1;
    }
}
