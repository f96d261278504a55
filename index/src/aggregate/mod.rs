//! Sorts and aggregates in one shard, a column at a time.
//!
//! The hits are taken in batches (`slice`). In a batch, pointers lead to rows (`frames`), and each term
//! gives each row a *code*: a small integer in the order of its value, most often just the rank of its
//! leaf (`codes`). Sorting (`sort`), grouping (`groups`) and measuring (`measures`) work on codes alone.
//! Values are read last, for the groups that are sent (`table`).

mod codes;
mod dense;
mod frames;
mod groups;
mod inspect;
mod leaders;
mod least;
mod lookup;
mod measures;
mod members;
mod order;
mod slice;
mod sort;
mod sums;
mod table;
mod tuples;
mod values;

use jxbw_aggregate::{Aggregation, Partial, Window};

use crate::error::Error;
use crate::search::Selection;
use crate::{Pattern, Shard};
use slice::{CORES, Hits};
use table::Table;

impl Shard {
    /// The groups of the matching records, as far as they lie in `window`.
    pub fn aggregate(
        &self,
        pattern: &Pattern,
        selection: Selection,
        aggregation: &Aggregation,
        window: &Window,
    ) -> Result<Partial, Error> {
        self.read(|view| {
            let (meter, mut partial) = (selection.meter(), Partial::default());
            let hits = Hits::find(view, pattern, selection, &meter)?;
            hits.for_each_slice(
                view,
                &meter,
                window.memory_of_thread(*CORES, view.records.len(), meter.budget()),
                |slice| {
                    let table = Table::new(slice, aggregation, window)?;
                    let records = u64::from(view.records.len()) * slice.len as u64 / hits.len() as u64;
                    table.write(window.after(), window.writer(records, meter.budget()))
                },
                |run| {
                    partial.append(run.into());
                    Ok(partial.keep_within(window, &meter)?)
                },
            )?;
            Ok(partial)
        })
    }
}
