//! Where a question runs. Most take microseconds, less than handing them to another thread would, so
//! each starts on the caller's thread. One that overruns starts again on a pool, shards in parallel.

use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use futures::channel::oneshot;
use jxbw_proto::internal::Answer;
use jxbw_proto::internal::question::Kind;
use parking_lot::Mutex;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::run::{Held, Run};
use crate::{Code, Query, Result, ShardFile, View};

/// How long a question may hold the caller's thread.
const QUICK: Duration = Duration::from_micros(500);
/// A fetch of more records than this is not worth a quick try.
const QUICK_RECORDS: usize = 16;

/// Apart from rayon's global pool, so that searches do not queue behind a build.
static POOL: LazyLock<Option<ThreadPool>> =
    LazyLock::new(|| ThreadPoolBuilder::new().thread_name(|number| format!("search-{number}")).build().ok());

/// A query for some shards that this process holds.
pub struct Task {
    /// The generation.
    pub view: Arc<View>,
    /// The shards with their ordinals, ascending.
    pub shards: Vec<(u32, Arc<ShardFile>)>,
    /// The pattern.
    pub query: Query,
    /// When to give up.
    pub deadline: Option<Instant>,
    /// Whether to look for changes to the files, at two system calls a shard.
    pub watch: bool,
}

impl Task {
    /// Answers a question. Dropping the future cancels the work.
    pub async fn answer(self, kind: Kind) -> Result<Answer> {
        if !matches!(&kind, Kind::Fetch(fetch) if fetch.ids.len() > QUICK_RECORDS)
            && let Some(result) = self.try_quickly(|run| ask(run, &self.shards, &kind))
        {
            return result;
        }
        let Some(pool) = POOL.as_ref() else {
            return Err(Code::Exhausted.because("cannot start the search threads"));
        };
        let (sender, receiver) = oneshot::channel();
        pool.spawn(move || {
            let stop = || sender.is_canceled() || self.deadline.is_some_and(|end| Instant::now() > end);
            let result = ask(&self.run(&stop, true), &self.shards, &kind);
            // The caller may have left.
            let _ = sender.send(result);
        });
        receiver.await.map_err(|_| Code::Internal.because("the search ended without an answer"))?
    }

    /// All hits in ID order, for a caller in this process that can wait and needs every shard.
    pub fn ids(&self) -> Result<Vec<u64>> {
        let collect = |run: &Run| {
            let parts = run.positions(&self.shards, 0, usize::MAX)?;
            if let Some(missing) = run.missing.lock().pop() {
                return Err(
                    if missing.damaged { Code::Damaged } else { Code::Internal }.because(missing.reason)
                );
            }
            let mut ids = Vec::with_capacity(parts.iter().map(|(_, positions)| positions.len()).sum());
            for (number, positions) in &parts {
                let batch = self.view.batch(*number);
                ids.extend(positions.iter().map(|&position| batch.id_at(position)));
            }
            if parts.len() > 1 {
                // The stable sort merges the shards' ascending runs.
                ids.sort();
            }
            Ok(ids)
        };
        let quick = if self.shards.len() > 1 { self.try_quickly(collect) } else { None };
        quick.unwrap_or_else(|| collect(&self.run(&|| false, true)))
    }

    fn try_quickly<T>(&self, work: impl FnOnce(&Run) -> Result<T>) -> Option<Result<T>> {
        let end = Instant::now() + QUICK;
        match work(&self.run(&|| Instant::now() > end, false)) {
            Err(error) if error.code == Code::Stopped => None,
            result => Some(result),
        }
    }

    fn run<'a>(&'a self, stop: &'a (dyn Fn() -> bool + Sync), parallel: bool) -> Run<'a> {
        let (view, pattern) = (&self.view, self.query.pattern());
        Run { view, pattern, stop, parallel, watch: self.watch, missing: Mutex::default() }
    }
}

fn ask(run: &Run, shards: &[Held], kind: &Kind) -> Result<Answer> {
    let mut answer = match kind {
        Kind::Find(find) => run.find(shards, find),
        Kind::CountAfter(after) => run.count(shards, *after),
        Kind::Sample(sample) => run.sample(shards, sample),
        Kind::Fetch(fetch) => run.fetch(shards, fetch),
        Kind::Facets(pointer) => run.facets(shards, pointer),
        Kind::Survey(survey) => run.survey(shards, survey),
        Kind::Explain(_) => run.explain(shards),
        Kind::Twins(twins) => run.twins(shards, twins),
        Kind::Sections(_) => run.sections(shards),
    }?;
    answer.missing = std::mem::take(&mut run.missing.lock());
    Ok(answer)
}
