//! Matches an array pattern in all the arrays of a scope at once, 64 elements at a time.
//!
//! There is a bit for each element, and a *mark* on the first of each array and one past the last.
//! The greedy pick then is an addition: its carry runs from a match to the end of that array.

use jxbw_budget::Meter;

use super::build::Cursor;
use crate::codec::BitSet;
use crate::cpu::Cpu;
use crate::error::Result;
use crate::tree::Arrays;

/// The numbers of the arrays that hold a member of each of `parts` in turn.
pub fn matches<'a>(
    arrays: &Arrays,
    parts: impl Iterator<Item = Cursor<'a>>,
    meter: &Meter,
) -> Result<Vec<u32>> {
    let (elements, mut reach) = (arrays.elements(), None::<BitSet>);
    meter.allocate(elements as usize / 2)?;
    let words = arrays.marks()?;
    let marks = words.iter().copied();
    for part in parts {
        let mut picks = part.into_bits(elements, meter)?;
        meter.spend(picks.words.len() as u32)?;
        match &reach {
            None => pass_on(&mut picks, marks.clone().map(|marks| (marks, u64::MAX))),
            Some(reach) => {
                let allowed = marks.clone().zip(&reach.words).map(|(marks, reach)| (marks, reach & !marks));
                pass_on(&mut picks, allowed)
            }
        }
        reach = Some(picks);
    }
    meter.release(elements as usize / 2);
    Ok(finished(&reach.unwrap_or_default(), marks))
}

/// Replaces the allowed picks with the elements that follow them in their arrays, and the marks that
/// end those. `words` has the marks, and then what is allowed.
#[inline]
fn pass_on(picks: &mut BitSet, words: impl Iterator<Item = (u64, u64)>) {
    let (mut shifted_out, mut carry) = (0, false);
    for (word, (marks, allowed)) in picks.words.iter_mut().zip(words) {
        let picked = *word & allowed;
        let (next, inside) = (picked << 1 | shifted_out, !marks);
        let sum;
        (sum, carry) = (next & inside).carrying_add(inside, carry);
        (shifted_out, *word) = (picked >> 63, (sum ^ inside) | next);
    }
}

/// The numbers of the arrays whose ends are reached.
fn finished(reach: &BitSet, marks: impl Iterator<Item = u64>) -> Vec<u32> {
    Cpu::detect().run(
        #[inline(always)]
        |_| {
            let (mut arrays, mut before) = (Vec::new(), 0);
            for (reach, marks) in reach.words.iter().zip(marks) {
                let mut ends = reach & marks;
                // An array ends at the mark after its own.
                arrays.extend((0..ends.count_ones()).map(move |_| {
                    let earlier = marks & !ends & (ends - 1);
                    ends &= ends - 1;
                    before + earlier.count_ones() - 1
                }));
                before += marks.count_ones();
            }
            arrays
        },
    )
}
