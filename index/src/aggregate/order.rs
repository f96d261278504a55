//! Tells when the ranks at a place are already in the order of a term's values, so that no label need
//! be read to compare them.

use std::ops::Range;

use jxbw_aggregate::{Measure, Reading, Term, value};
use jxbw_json::{Digits, Time, label};

use crate::error::Result;
use crate::ids::Place;
use crate::values::{PlaceLeaves, Times};
use crate::view::View;

/// Sorts after every label.
const PAST_LABELS: u8 = u8::MAX;

/// Which of a term's values count.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Wanted {
    /// All, as for a key.
    All,
    /// All but `null` and `NaN`.
    Measured,
    /// The finite numbers.
    Finite,
}

impl Wanted {
    pub fn by(measure: &Measure) -> Wanted {
        if measure.needs_numbers() { Wanted::Finite } else { Wanted::Measured }
    }

    /// The first bytes of the values that count.
    fn tags(self) -> Range<u8> {
        match self {
            Wanted::All => 0..PAST_LABELS,
            Wanted::Measured => value::MEASURED_TAGS,
            Wanted::Finite => value::FINITE_TAGS,
        }
    }

    pub fn admits(self, value: &[u8]) -> bool {
        value.first().is_some_and(|tag| self.tags().contains(tag))
    }
}

pub fn sort_key(value: &[u8], descending: bool) -> Vec<u8> {
    let mut key = Vec::with_capacity(value.len() + 2);
    value::write_sort_key(value, descending, &mut key);
    key
}

/// The ranks that yield values, which before any rounding never descend.
pub struct Ordered {
    pub ranks: Range<u32>,
    /// Whether no two of them yield the same value.
    pub is_strict: bool,
}

/// The ranks at `place` in which `term` has wanted values, if they are consecutive and in order.
pub fn ordered_ranks(
    view: View,
    place: Place,
    leaves: &mut PlaceLeaves,
    term: &Term,
    wanted: Wanted,
) -> Result<Option<Ordered>> {
    let tagged = |tags: Range<u8>| leaves.ranks_between(&[tags.start], &[tags.end]);
    let strict = |ranks| Ok(Some(Ordered { ranks, is_strict: true }));
    let strings = || tagged(label::STRING..PAST_LABELS);
    match term.reading() {
        Reading::Label => strict(0..leaves.len()),
        Reading::Number if !strings()?.is_empty() => Ok(None),
        Reading::Scalar | Reading::Number if wanted == Wanted::Finite || term.needs_numbers() => {
            strict(tagged(value::FINITE_TAGS)?)
        }
        // As a label it follows the booleans, and as a value it precedes them.
        Reading::Scalar | Reading::Number if !tagged(label::NAN..label::NAN + 1)?.is_empty() => Ok(None),
        Reading::Scalar => strict(tagged(wanted.tags().start.max(label::NULL)..PAST_LABELS)?),
        Reading::Number => strict(tagged(label::NAN..label::STRING)?),
        Reading::Time if wanted == Wanted::Finite && term.yields_times() => strict(0..0),
        Reading::Time => {
            let numbers = tagged(value::FINITE_TAGS)?;
            match if strings()?.is_empty() { Times::Absent } else { view.times(place)? } {
                Times::Absent if numbers.is_empty() => strict(0..0),
                Times::Absent => ordered_counts(leaves, numbers),
                Times::Present { earliest, latest, in_order: true } if numbers.is_empty() => {
                    strict(earliest..latest.saturating_add(1).min(leaves.len()))
                }
                _ => Ok(None),
            }
        }
    }
}

/// Numbers are times in order if the least and the greatest are times of one unit, and so are all
/// between them. Two may still differ by less than a nanosecond.
fn ordered_counts(leaves: &mut PlaceLeaves, ranks: Range<u32>) -> Result<Option<Ordered>> {
    let mut unit = |rank| {
        let label = leaves.label(rank)?;
        let unit = Time::of_label(label).and(Digits::of_label(label)).map(|count| {
            let larger_units =
                Time::UNITS.iter().filter(|(below, _)| count.exponent() > *below).count() as i8;
            if count.is_negative() { -larger_units } else { larger_units }
        });
        Result::<_>::Ok(unit)
    };
    let (least, greatest) = (unit(ranks.start)?, unit(ranks.end - 1)?);
    Ok((least.is_some() && least == greatest).then_some(Ordered { ranks, is_strict: false }))
}
