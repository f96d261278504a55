//! The records that hold a term's best values, from the lists of those values alone. Where they fill a
//! sort's limit, no other hit need be looked at.

use jxbw_aggregate::{Term, value};
use jxbw_budget::Meter;

use super::frames::Frames;
use super::order::{Wanted, ordered_ranks, sort_key};
use super::slice::Slice;
use crate::codec::END;
use crate::error::Result;
use crate::search::SetBuilder;
use crate::tree::Route;
use crate::view::View;

pub struct Leaders {
    /// Ascending.
    pub records: Vec<u32>,
    /// No other record has a sort key below this. Empty if the order of the labels says nothing about that
    /// of the values.
    pub bound: Vec<u8>,
}

impl Leaders {
    /// Reads the lists of each of the term's places from the best on, until they have had `wanted` members.
    /// It stops short of a list that would make them more than `most`.
    pub fn find(
        view: View,
        meter: &Meter,
        (term, descending): (&Term, bool),
        wanted: usize,
        most: usize,
    ) -> Result<Leaders> {
        let (mut records, mut bound) = (SetBuilder::default(), value::LAST_SORT_KEY.to_vec());
        for lane in Slice::without_hits(view, meter, |slice| Frames::lanes_of(slice, term.pointer()))? {
            let mut leaves = view.leaves(lane.place, meter)?;
            let ordered = ordered_ranks(view, lane.place, &mut leaves, term, Wanted::Measured)?;
            let Some(mut ranks) = ordered.filter(|_| !term.is_rounded()).map(|ordered| ordered.ranks) else {
                return Ok(Leaders { records: Vec::new(), bound: Vec::new() });
            };
            let (mut route, mut postings, mut read) =
                (Route::new(view.xbw, lane.place)?, view.xbw.postings(), 0);
            while let Some(rank) = if descending { ranks.next_back() } else { ranks.next() } {
                let mut list = postings.get(leaves.leaf(rank)?.0)?;
                if read >= wanted || read + list.len() as usize > most {
                    let mut value = Vec::new();
                    term.write_value(leaves.label(rank)?, &mut value)?;
                    bound = bound.min(sort_key(&value, descending));
                    break;
                }
                read += list.len() as usize;
                meter.spend(4 * list.len())?;
                let mut number = list.seek(0);
                while number != END {
                    records.add(route.ascend(number)?);
                    number = list.seek(number + 1);
                }
            }
        }
        Ok(Leaders { records: records.finish().into_vec(), bound })
    }
}
