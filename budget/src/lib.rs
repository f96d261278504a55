//! The memory and time that one query may use.
//!
//! A process has [`Limits`], from which each query gets a [`Budget`]. Whatever grows with the pattern or
//! the data draws on that budget: through a [`Meter`] while one thread works, or through a
//! [`Reservation`] if the memory outlives the work.
//!
//! Internal to jxbw: this interface may change in any release.

mod budget;
mod meter;

pub use budget::{Budget, DEFAULT_QUERY_MEMORY, Limits, Reservation};
pub use meter::Meter;

/// Why a query must stop. It is one plain word, so that hot loops can return it in a register.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[repr(u32)]
pub enum Exceeded {
    /// The query's own memory is spent.
    #[error("the query needs more memory than --query-memory allows")]
    QueryMemory,
    /// The memory that all queries of the process share is spent.
    #[error("the running queries need more memory than --total-query-memory allows; try again shortly")]
    TotalMemory,
    /// The query has worked for too long without a result.
    #[error("the query worked for longer than --query-time allows")]
    QueryTime,
    /// The caller's deadline has passed.
    #[error("the deadline passed")]
    Deadline,
    /// The function given to [`Meter::interrupted_by`] returned true.
    #[error("the query was cancelled")]
    Interrupted,
}
