//! Reads a cursor whole, for a search that wants all or most of its members.
//!
//! A seek costs as much as decoding a dozen members in a row. So wherever a part would be sought
//! often enough, it is read out into bits instead, and then tested or combined without a branch.
//! Parts that are long for what is asked of them are still sought, and cost still follows the shortest.

use std::mem::replace;

use jxbw_budget::Meter;

use super::build::{Cursor, Source};
use super::cost::{Cost, SEEK, clearing_cost, common_work};
use super::set::{Set, SetBuilder};
use crate::codec::{BitSet, END, append_bits, common_words};
use crate::cpu::Cpu;
use crate::error::Result;

/// For fewer members than this, nothing beats seeking them.
const FEW: u32 = 16;

impl Cursor<'_> {
    /// Every member, in order. Their memory counts while they are found, and then is the caller's to count.
    pub fn into_vec(self, meter: &Meter) -> Result<Vec<u32>> {
        let likely = if matches!(self.source, Source::Or(_)) { 0 } else { 4 * self.estimate() as usize };
        meter.allocate(likely)?;
        let members = self.members(meter)?;
        meter.release(likely);
        meter.spend(members.len() as u32)?;
        Ok(members)
    }

    fn members(mut self, meter: &Meter) -> Result<Vec<u32>> {
        let is_short = self.estimate() < FEW && self.known_len().is_none() && self.bitmaps().is_none();
        if is_short || matches!(self.source, Source::Computed(_)) {
            return read_out(|target| self.seek(target, END, meter), meter);
        }
        match self.source {
            Source::And(parts) => intersect(parts, meter),
            Source::Without(pair) => subtract(*pair, meter),
            Source::Array(array) => array.into_vec(meter),
            Source::Or(_) => Cursor::set(self.into_set(meter)?).into_vec(meter),
            Source::List(list) => {
                let mut members = Vec::with_capacity(list.len() as usize);
                list.append_to(&mut members);
                Ok(members)
            }
            Source::Set(set, _) => Ok(set.into_vec()),
            Source::Bitmaps(bitmaps, _) => {
                let mut members = Vec::new();
                meter.spend(common_work(&bitmaps, bitmaps[0].span()))?;
                append_bits(common_words(&bitmaps), &mut members);
                Ok(members)
            }
            Source::Empty | Source::Computed(_) => Ok(Vec::new()),
        }
    }

    pub fn into_set(self, meter: &Meter) -> Result<Set> {
        if let Source::Set(set, _) = self.source {
            return Ok(set);
        }
        let mut set = SetBuilder::default();
        self.drain(&mut set, meter)?;
        Ok(set.finish())
    }

    /// Adds every member to `set`.
    pub fn drain(self, set: &mut SetBuilder, meter: &Meter) -> Result<()> {
        match self.source {
            Source::Or(parts) => parts.into_iter().try_for_each(|part| part.drain(set, meter)),
            Source::List(list) => set.add_list(list, meter),
            _ => self.into_vec(meter).map(|members| members.into_iter().for_each(|member| set.add(member))),
        }
    }

    /// The members up to `greatest`, and perhaps a few more.
    pub(super) fn into_bits(self, greatest: u32, meter: &Meter) -> Result<BitSet> {
        meter.allocate(greatest as usize / 8)?;
        let mut bits = BitSet::up_to(greatest);
        self.insert_into(&mut bits, meter)?;
        meter.release(greatest as usize / 8);
        Ok(bits)
    }

    fn insert_into(self, bits: &mut BitSet, meter: &Meter) -> Result<()> {
        match self.source {
            Source::Or(parts) => return parts.into_iter().try_for_each(|part| part.insert_into(bits, meter)),
            Source::List(list) => {
                meter.spend(list.stored())?;
                list.insert_into(bits);
            }
            Source::Bitmaps(bitmaps, _) => {
                meter.spend(common_work(&bitmaps, bitmaps[0].span()))?;
                common_words(&bitmaps).for_each(|(index, word)| bits.insert_word(index, word));
            }
            _ => bits.insert_all(&self.into_vec(meter)?),
        }
        Ok(())
    }

    /// Keeps those of some ascending numbers that are members, or else those that are not.
    fn filter(mut self, numbers: &mut Vec<u32>, wanted: bool, meter: &Meter) -> Result<()> {
        let Some(&greatest) = numbers.last() else { return Ok(()) };
        meter.spend(numbers.len() as u32)?;
        if let Some(bitmaps) = self.bitmaps()
            && (wanted || bitmaps.len() == 1)
        {
            return bitmaps.iter().try_for_each(|&bitmap| {
                meter.spend(numbers.len() as u32 / 8)?;
                bitmap.sift(numbers, wanted);
                Ok(())
            });
        }
        if let Source::Set(set, _) = &self.source
            && let Some(bits) = set.as_bits()
        {
            bits.sift(numbers, wanted);
            return Ok(());
        }
        if clearing_cost(greatest) + self.cost() < (SEEK - 1) * numbers.len() as Cost {
            let bits = match &self.source {
                // A bit is tested several times as fast as it is set, so the fewer numbers become the bits.
                Source::List(list)
                    if wanted && list.stored() as usize > numbers.len() && !list.has_runs() =>
                {
                    Cursor::of_sorted(replace(numbers, self.into_vec(meter)?)).into_bits(greatest, meter)?
                }
                _ => self.into_bits(greatest, meter)?,
            };
            bits.sift(numbers, wanted);
            return Ok(());
        }
        match self.source {
            Source::List(mut list) => Cpu::detect().run(
                #[inline(always)]
                |cpu| {
                    keep(
                        numbers,
                        #[inline(always)]
                        |number| Ok((list.seek_on(cpu, number) == number) == wanted),
                    )
                },
            ),
            Source::Array(mut array) if wanted && numbers.len() >= FEW as usize => {
                array.filter(numbers, meter)
            }
            Source::And(parts) if wanted => {
                parts.into_iter().try_for_each(|part| part.filter(numbers, true, meter))
            }
            _ => keep(numbers, |number| Ok(self.contains(number, meter)? == wanted)),
        }
    }
}

/// All that `seek` finds, from zero on.
pub fn read_out(mut seek: impl FnMut(u32) -> Result<u32>, meter: &Meter) -> Result<Vec<u32>> {
    let mut members = Vec::new();
    let mut member = seek(0)?;
    while member != END {
        meter.tick()?;
        members.push(member);
        member = seek(member + 1)?;
    }
    Ok(members)
}

fn intersect(mut parts: Vec<Cursor>, meter: &Meter) -> Result<Vec<u32>> {
    // Bitmaps are tested where they lie, so they thin the members out first.
    parts[1..].sort_by_key(|part| part.bitmaps().is_none());
    let mut parts = parts.into_iter();
    let mut members = parts.next().unwrap_or(Cursor::EMPTY).members(meter)?;
    parts.try_for_each(|part| part.filter(&mut members, true, meter))?;
    Ok(members)
}

fn subtract([kept, excluded]: [Cursor; 2], meter: &Meter) -> Result<Vec<u32>> {
    let mut members = kept.members(meter)?;
    excluded.filter(&mut members, false, meter)?;
    Ok(members)
}

/// `Vec::retain` without a branch on the outcome, which no processor could predict.
#[inline(always)]
pub fn keep(numbers: &mut Vec<u32>, mut test: impl FnMut(u32) -> Result<bool>) -> Result<()> {
    keep_changed(
        numbers,
        #[inline(always)]
        |number| test(*number),
    )
}

/// The same for `Vec::retain_mut`.
#[inline(always)]
pub fn keep_changed<T: Copy>(items: &mut Vec<T>, mut test: impl FnMut(&mut T) -> Result<bool>) -> Result<()> {
    let (slots, mut kept) = (&mut items[..], 0);
    for index in 0..slots.len() {
        let mut item = slots[index];
        let is_kept = test(&mut item)?;
        slots[kept] = item;
        kept += usize::from(is_kept);
    }
    items.truncate(kept);
    Ok(())
}
