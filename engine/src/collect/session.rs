//! One caller's reads of one generation, with their budget and the account of what they left out.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Instant;

use jxbw_budget::{Budget, Reservation};
use serde::Serialize;

use super::collector::{Collected, Collector, Missing};
use super::source::Source;
use crate::{Code, Query, Result, View};

/// The most shards that an error message names.
const NAMED_SHARDS: usize = 5;
/// The usual size of one part of a stream.
const PART_BYTES: usize = 2 << 20;

/// The shards that an answer stands on. It is complete when none is missing.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
pub struct Coverage {
    /// The number of shards in the index.
    pub shards: u32,
    /// The IDs of the shards that were needed and could not be searched.
    pub missing_shards: Vec<String>,
}

/// Reads one generation. Every answer is complete, or fails, or says in its [`Coverage`] what it lacks.
pub struct Session {
    source: Source,
    budget: Budget,
    /// `None` if the caller has no such choice.
    allow_partial: Option<bool>,
    part_bytes: usize,
    pub(super) missing: BTreeSet<u32>,
    /// The budget's share of the last partial result, which the question may still hold.
    last_partial: Option<Reservation>,
}

impl Session {
    /// A session whose answers are complete or fail.
    pub fn new(source: Source, budget: Budget) -> Session {
        let (missing, last_partial) = Default::default();
        Session { source, budget, allow_partial: None, part_bytes: PART_BYTES, missing, last_partial }
    }

    /// With `allow`, a shard that cannot be read is left out from then on. Without, errors offer that.
    pub fn allow_partial(self, allow: bool) -> Session {
        Session { allow_partial: Some(allow), ..self }
    }

    /// Sets the size of one part of a stream, and so the memory that an idle reader holds.
    pub fn with_part_bytes(self, part_bytes: usize) -> Session {
        Session { part_bytes, ..self }
    }

    /// The size that one part of a stream should not pass, unless it is a single record or row.
    pub fn part_bytes(&self) -> usize {
        self.part_bytes
    }

    /// The generation.
    pub fn view(&self) -> &Arc<View> {
        self.source.view()
    }

    /// The query's memory and time in this process.
    pub fn budget(&self) -> &Budget {
        &self.budget
    }

    /// What the answers so far stand on.
    pub fn coverage(&self) -> Coverage {
        let id = |&ordinal| self.view().shard(ordinal).id.to_string();
        Coverage { shards: self.view().ordinals().end, missing_shards: self.missing.iter().map(id).collect() }
    }

    /// The merged result of every shard that can hold a match.
    pub async fn collect<C: Collector>(&mut self, query: &Query, collector: C) -> Result<C::Partial> {
        self.collect_from(self.view().route(query, 0), query, collector).await
    }

    /// The result of all shards for a step that the answer can do without: `None` if it would take too
    /// much memory, or last beyond `deadline`.
    pub(crate) async fn collect_if_cheap<C: Collector>(
        &mut self,
        query: &Query,
        collector: C,
        deadline: Instant,
    ) -> Result<Option<C::Partial>> {
        let part_of_budget = self.budget.until(deadline);
        let whole_budget = std::mem::replace(&mut self.budget, part_of_budget);
        let outcome = self.collect_from(self.view().ordinals().collect(), query, collector).await;
        self.budget = whole_budget;
        self.budget.check_time()?;
        match outcome {
            Err(error) if matches!(error.code, Code::Stopped | Code::OverBudget) => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    /// The merged result of the shards with these ordinals.
    pub(crate) async fn collect_from<C: Collector>(
        &mut self,
        shards: Vec<u32>,
        query: &Query,
        collector: C,
    ) -> Result<C::Partial> {
        let (partial, missing) = self.try_collect_from(shards, query, collector).await?;
        self.accept_missing(&missing)?;
        Ok(partial)
    }

    /// As [`Session::collect_from`], for a caller that may not need the missing shards. One that does
    /// must pass them to [`Session::accept_missing`].
    pub(crate) async fn try_collect_from<C: Collector>(
        &mut self,
        mut shards: Vec<u32>,
        query: &Query,
        collector: C,
    ) -> Result<(C::Partial, Vec<Missing>)> {
        self.release_partial();
        let _pattern_memory = query.reserve_in(&self.budget)?;
        shards.retain(|ordinal| !self.missing.contains(ordinal));
        let Collected { partial, missing, memory } =
            self.source.collect(query, collector, shards, &self.budget).await?;
        self.last_partial = Some(memory);
        Ok((partial, missing))
    }

    /// The ordinals of the shards that would have to be fetched from a bucket, and those of the others.
    pub(crate) fn unfetched_and_at_hand(&self) -> (Vec<u32>, Vec<u32>) {
        self.view().ordinals().partition(|&ordinal| self.source.needs_fetch(ordinal))
    }

    /// Whether each question to the shards crosses the network.
    pub(crate) fn is_remote(&self) -> bool {
        matches!(self.source, Source::Remote(_))
    }

    /// The size of the last partial result.
    pub(crate) fn partial_bytes(&self) -> usize {
        self.last_partial.as_ref().map_or(0, Reservation::bytes)
    }

    pub(super) fn release_partial(&mut self) {
        self.last_partial = None;
    }

    pub(crate) fn is_partial(&self) -> bool {
        !self.missing.is_empty()
    }

    /// Notes shards as missing if the caller allows that, and otherwise fails.
    pub(crate) fn accept_missing(&mut self, missing: &[Missing]) -> Result<()> {
        if missing.is_empty() || self.allow_partial == Some(true) {
            self.missing.extend(missing.iter().map(|missing| missing.shard));
            return Ok(());
        }
        let name =
            |missing: &Missing| format!("shard {} ({})", self.view().shard(missing.shard).id, missing.reason);
        let mut named: Vec<String> = missing.iter().take(NAMED_SHARDS).map(name).collect();
        if missing.len() > NAMED_SHARDS {
            named.push(format!("and {} more", missing.len() - NAMED_SHARDS));
        }
        let code =
            if missing.iter().all(|missing| missing.damaged) { Code::Damaged } else { Code::Unavailable };
        let advice = self.allow_partial.map_or("", |_| "; --allow-partial answers from the other shards");
        Err(code.because(format!("cannot read {}{advice}", named.join(", "))))
    }
}
