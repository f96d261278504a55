//! What the tests share. They are plain blocking code that waits on conditions.

mod alias;
mod client;
mod cluster;
mod etcd;
mod ledger;
mod load;
mod process;
mod records;
mod repeat;
mod server;

use std::sync::LazyLock;
use std::time::{Duration, Instant};

use tokio::runtime::{Builder, Runtime};

pub use self::alias::Alias;
pub use self::client::{Client, is_retriable, options, search_request};
pub use self::cluster::{Cluster, INDEX, Placement, Setup};
pub use self::ledger::Ledger;
pub use self::load::{Load, Truth};
pub use self::process::{JXBW, Outcome, Port, Process, jxbw, run};
pub use self::records::{Probe, Records, bulky};
pub use self::repeat::build_repeated;
pub use self::server::Server;

/// How long anything may take on a busy machine before a test calls it stuck.
pub const PATIENCE: Duration = Duration::from_secs(60);

static RUNTIME: LazyLock<Runtime> =
    LazyLock::new(|| Builder::new_multi_thread().worker_threads(2).enable_all().build().unwrap());

pub fn block_on<T>(work: impl Future<Output = T>) -> T {
    RUNTIME.block_on(async { tokio::time::timeout(2 * PATIENCE, work).await.expect("a call is stuck") })
}

/// Repeats `attempt` until it succeeds.
#[track_caller]
pub fn eventually<T, E: std::fmt::Debug>(what: &str, mut attempt: impl FnMut() -> Result<T, E>) -> T {
    let began = Instant::now();
    loop {
        match attempt() {
            Ok(value) => return value,
            Err(error) => assert!(began.elapsed() < PATIENCE, "gave up waiting for {what}: {error:?}"),
        }
        std::thread::sleep(
            (began.elapsed() / 4).clamp(Duration::from_millis(10), Duration::from_millis(200)),
        );
    }
}

#[track_caller]
pub fn wait_for(what: &str, mut condition: impl FnMut() -> bool) {
    eventually(what, || condition().then_some(()).ok_or("not yet"));
}
