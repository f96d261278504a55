//! One caller's reads of one generation, with the account of what they left out.

use std::collections::BTreeSet;
use std::sync::Arc;

use futures::future::BoxFuture;
use jxbw_proto::internal::question::Kind;
use jxbw_proto::internal::{Answer, Missing};
use jxbw_proto::v1::Coverage;

use crate::{Code, Query, Result, View};

/// The most shards that an error message names.
const NAMED_SHARDS: usize = 5;

/// A way to the shards of one generation.
pub trait Source: Send + Sync {
    /// The generation.
    fn view(&self) -> &Arc<View>;

    /// Puts a question to the shards with these ordinals. Each counts in exactly one of the answers, or
    /// is listed as missing.
    fn ask<'a>(
        &'a self,
        query: &'a Query,
        kind: Kind,
        shards: Vec<u32>,
    ) -> BoxFuture<'a, Result<Vec<Answer>>>;
}

/// Reads one generation. Every answer is complete, or fails, or is flagged in [`Session::coverage`].
pub struct Session {
    source: Box<dyn Source>,
    /// `None` if the caller has no such choice.
    allow_partial: Option<bool>,
    missing: BTreeSet<u32>,
}

impl Session {
    /// With `allow_partial`, a shard that cannot be read is left out from then on.
    pub fn new(source: Box<dyn Source>, allow_partial: bool) -> Session {
        Session { source, allow_partial: Some(allow_partial), missing: BTreeSet::new() }
    }

    /// For a caller that cannot do with a partial answer, such as a write.
    pub fn complete(source: Box<dyn Source>) -> Session {
        Session { source, allow_partial: None, missing: BTreeSet::new() }
    }

    /// The generation.
    pub fn view(&self) -> &Arc<View> {
        self.source.view()
    }

    /// The number of the generation.
    pub fn generation(&self) -> u64 {
        self.view().manifest().generation
    }

    /// What the answers so far stand on.
    pub fn coverage(&self) -> Option<Coverage> {
        let missing_shards =
            self.missing.iter().map(|&ordinal| self.view().shard(ordinal).id.to_string()).collect();
        Some(Coverage { shards: self.view().ordinals().end, missing_shards })
    }

    pub(super) fn is_partial(&self) -> bool {
        !self.missing.is_empty()
    }

    /// Asks every shard that can hold a match above `after`.
    pub(super) async fn ask(&mut self, query: &Query, after: u64, kind: Kind) -> Result<Vec<Answer>> {
        let shards = self.view().route(query, after);
        let answers = self.ask_some(query, kind, shards).await?;
        self.account_for(&answers)?;
        Ok(answers)
    }

    /// Leaves it to the caller to call [`Session::account_for`] if the missing shards matter.
    pub(super) async fn ask_some(
        &self,
        query: &Query,
        kind: Kind,
        mut shards: Vec<u32>,
    ) -> Result<Vec<Answer>> {
        shards.retain(|ordinal| !self.missing.contains(ordinal));
        if shards.is_empty() {
            return Ok(Vec::new());
        }
        self.source.ask(query, kind, shards).await
    }

    pub(super) fn account_for(&mut self, answers: &[Answer]) -> Result<()> {
        let missing: Vec<&Missing> = answers.iter().flat_map(|answer| &answer.missing).collect();
        if missing.is_empty() || self.allow_partial == Some(true) {
            self.missing.extend(missing.iter().map(|missing| missing.shard));
            return Ok(());
        }
        let name = |missing: &&Missing| {
            format!("shard {} ({})", self.view().shard(missing.shard).id, missing.reason)
        };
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
