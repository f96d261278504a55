//! Runs a collector over the shards of this process.
//!
//! Most questions take microseconds, less than handing them to another thread would, so each starts on
//! the caller's thread. One that takes longer gets workers. Those come from a pool that grows on demand,
//! so that the operating system shares the cores among long queries and none queues behind another.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock, OnceLock};
use std::time::{Duration, Instant};

use jxbw_budget::Budget;
use jxbw_index::{Selection, Shard};
use parking_lot::Mutex;

use super::collector::{Collected, Collector, Missing, ShardSearch};
use super::file::ShardFile;
use crate::{Code, Error, Query, Result, View};

/// How long a question may hold a thread that other calls need too.
const SHARED_THREAD_TIME: Duration = Duration::from_micros(500);
/// How long a caller with a thread of its own works before it gets help.
const ALONE_TIME: Duration = Duration::from_micros(150);
/// The least number of workers for shards that must be fetched, since those mostly wait.
const FETCHING_WORKERS: usize = 4;

static CORES: LazyLock<usize> = LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
/// The workers of all queries that have started and not ended.
static WORKERS: AtomicUsize = AtomicUsize::new(0);

/// A query for some shards that this process holds.
pub struct Task {
    /// The generation.
    pub view: Arc<View>,
    /// The shards with their ordinals, ascending.
    pub shards: Vec<(u32, Arc<ShardFile>)>,
    /// The pattern.
    pub query: Query,
    /// The query's memory and time.
    pub budget: Budget,
    /// The ID of this node, if it is one.
    pub node: Option<Arc<str>>,
    /// Whether to look for changes to the files around each search.
    pub watch_files: bool,
    /// Whether the caller's thread is its own, to block for as long as the work takes.
    pub may_block: bool,
}

impl Task {
    /// Collects from every shard. One that fails is reported as missing, and the others go on. Dropping
    /// the future cancels the work.
    pub async fn run<C: Collector>(self, collector: C) -> Result<Collected<C::Partial>> {
        let progress = Progress { next: 0, total: Ok(Collected::nothing(self.budget.reservation())) };
        let run = Arc::new(Run { task: self, collector, progress: progress.into(), ended: false.into() });
        let _cancel = CancelOnDrop(&run.ended);
        let workers = if run.task.shards.iter().any(|(_, file)| file.needs_fetch()) && !is_forked() {
            run.start_workers(idle_cores().max(FETCHING_WORKERS))
        } else if run.task.may_block {
            run.work_with_help()
        } else {
            run.work_briefly()
        };
        for worker in workers {
            worker.await;
        }
        let taken = Err(Error { code: Code::Internal, message: String::new() });
        std::mem::replace(&mut run.progress.lock().total, taken)
    }
}

struct CancelOnDrop<'a>(&'a AtomicBool);

impl Drop for CancelOnDrop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

struct Run<C: Collector> {
    task: Task,
    collector: C,
    progress: Mutex<Progress<C::Partial>>,
    /// The caller has left, or the query has failed.
    ended: AtomicBool,
}

struct Progress<T> {
    /// The first of the task's shards that no thread has taken.
    next: usize,
    total: Result<Collected<T>>,
}

type Interrupt<'a> = &'a (dyn Fn() -> bool + Sync);

impl<C: Collector> Run<C> {
    /// Works on the caller's thread to the end. Returns the workers that it called for help meanwhile.
    fn work_with_help(self: &Arc<Self>) -> Vec<blocking::Task<()>> {
        if self.task.shards.len() == 1 {
            self.work(&|| self.has_ended());
            return Vec::new();
        }
        let (help_at, helpers) = (Instant::now() + ALONE_TIME, OnceLock::new());
        self.work(&|| {
            if helpers.get().is_none() && (self.collector.is_slow() || Instant::now() > help_at) {
                helpers.get_or_init(|| self.start_workers(possible_helpers()));
            }
            self.has_ended()
        });
        helpers.into_inner().unwrap_or_default()
    }

    /// Works on the caller's thread for a moment. Returns the workers that do the rest, if any is left.
    fn work_briefly(self: &Arc<Self>) -> Vec<blocking::Task<()>> {
        if !self.collector.is_slow() {
            let end = Instant::now() + SHARED_THREAD_TIME;
            while let Some(number) = self.take_shard() {
                match self.collect_shard(number, &|| Instant::now() > end) {
                    Err(error) if error.code == Code::Stopped => {
                        self.progress.lock().next = number;
                        break;
                    }
                    outcome => self.note(outcome),
                }
            }
        }
        self.start_workers(idle_cores().max(1))
    }

    fn start_workers(self: &Arc<Self>, most: usize) -> Vec<blocking::Task<()>> {
        let shards_left =
            if self.has_ended() { 0 } else { self.task.shards.len() - self.progress.lock().next };
        let start = |run: Arc<Self>| {
            blocking::unblock(move || {
                WORKERS.fetch_add(1, Ordering::Relaxed);
                run.work(&|| run.has_ended());
                WORKERS.fetch_sub(1, Ordering::Relaxed);
            })
        };
        (0..most.min(shards_left)).map(|_| start(self.clone())).collect()
    }

    fn work(&self, interrupt: Interrupt) {
        while let Some(number) = self.take_shard() {
            self.note(self.collect_shard(number, interrupt));
        }
    }

    fn has_ended(&self) -> bool {
        self.ended.load(Ordering::Relaxed)
    }

    fn take_shard(&self) -> Option<usize> {
        let mut progress = self.progress.lock();
        let number =
            Some(progress.next).filter(|&next| next < self.task.shards.len() && !self.has_ended())?;
        progress.next += 1;
        Some(number)
    }

    /// Ends the query at its first error.
    fn note(&self, outcome: Result<()>) {
        if let Err(error) = outcome
            && !self.ended.swap(true, Ordering::Relaxed)
        {
            self.progress.lock().total = Err(error);
        }
    }

    /// Searches one shard and merges its result. Fails only if the whole query must.
    fn collect_shard(&self, number: usize, interrupt: Interrupt) -> Result<()> {
        let Task { view, query, budget, node, .. } = &self.task;
        let (ordinal, file) = &self.task.shards[number];
        let batch_number = view.batch_number(*ordinal);
        let batch = view.batch(batch_number);
        let narrowed = match &self.progress.lock().total {
            Ok(total) => self.collector.narrow(batch, &total.partial),
            Err(_) => None,
        };
        let Some(collector) = narrowed else { return Ok(()) };

        let selection =
            Selection { from: 0, hidden: view.hidden(batch_number), budget: Some(budget), stop: interrupt };
        selection.meter().poll()?;
        let outcome = self.with_shard(*ordinal, file, |shard| {
            let (node, is_only_shard) = (node.as_deref().unwrap_or("local"), view.ordinals().len() == 1);
            let pattern = query.pattern();
            collector.collect(&ShardSearch { shard, batch, pattern, selection, node, is_only_shard })
        });

        let Ok(total) = &mut self.progress.lock().total else { return Ok(()) };
        match outcome {
            Ok(part) => total.add(&self.collector, part),
            Err(Error { code: code @ (Code::Damaged | Code::Unavailable | Code::Internal), message }) => {
                total.missing.push(Missing {
                    shard: *ordinal,
                    reason: message,
                    damaged: code == Code::Damaged,
                });
                Ok(())
            }
            Err(error) => Err(error),
        }
    }

    /// Runs `work`, and distrusts its result if the file changed meanwhile. Such a change can also
    /// break what the shard has checked, and with it an index bound.
    fn with_shard<T>(
        &self,
        ordinal: u32,
        file: &ShardFile,
        work: impl FnOnce(&Shard) -> Result<T>,
    ) -> Result<T> {
        let Task { view, watch_files, .. } = &self.task;
        let mapped = file.map(view.shard(ordinal).summary(), *watch_files)?;
        let result = catch_unwind(AssertUnwindSafe(|| work(&mapped.shard)));
        let path = file.path().display();
        if *watch_files && !file.is_unchanged(&mapped) {
            return Err(Code::Unavailable.because(format!("{path} changed while it was read")));
        }
        match result {
            Ok(Err(error)) if file.discard_if_damaged(&error) => Err(error
                .code
                .because(format!("{error}; that was a copy, and the next search fetches it anew"))),
            Ok(result) => result,
            Err(_) => Err(Code::Internal.because(format!("a search of {path} panicked"))),
        }
    }
}

fn idle_cores() -> usize {
    CORES.saturating_sub(WORKERS.load(Ordering::Relaxed))
}

/// A forked process inherits the pool without its threads, and would wait for a helper for ever.
fn is_forked() -> bool {
    static POOL_PROCESS: LazyLock<u32> = LazyLock::new(std::process::id);
    *POOL_PROCESS != std::process::id()
}

fn possible_helpers() -> usize {
    if is_forked() { 0 } else { idle_cores().saturating_sub(1) }
}
