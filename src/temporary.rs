//! A directory that is removed when its command ends, even by a signal.

use std::path::PathBuf;
use std::{fs, io, process, thread};

use anyhow::{Context, Result};
use futures::future::select_all;
use tempfile::TempDir;
use tokio::runtime::Builder;
use tokio::signal::unix::{Signal, SignalKind, signal};

/// A build that is still running may add files while they are being removed.
const REMOVAL_ATTEMPTS: usize = 100;

pub fn directory() -> Result<TempDir> {
    // The handlers come first, so that there is no moment at which a signal leaves the directory.
    let runtime = Builder::new_current_thread().enable_io().build()?;
    let signals = runtime.block_on(async { listen() })?;
    let directory =
        TempDir::with_prefix("jxbw-").context("cannot make a temporary directory (see TMPDIR)")?;
    let path = directory.path().to_owned();
    if !signals.is_empty() {
        thread::spawn(move || remove_and_exit(path, runtime.block_on(first_of(signals))));
    }
    Ok(directory)
}

fn listen() -> io::Result<Vec<(i32, Signal)>> {
    let ignored = ignored_signals().unwrap_or(0);
    [SignalKind::hangup(), SignalKind::interrupt(), SignalKind::terminate()]
        .into_iter()
        .filter(|kind| (ignored >> (kind.as_raw_value() - 1)) & 1 == 0)
        .map(|kind| Ok((kind.as_raw_value(), signal(kind)?)))
        .collect()
}

/// A mask of the signals that the parent, such as `nohup`, wants ignored, where the system tells.
fn ignored_signals() -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    u64::from_str_radix(status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?.trim(), 16).ok()
}

async fn first_of(mut signals: Vec<(i32, Signal)>) -> i32 {
    let (_, which, _) = select_all(signals.iter_mut().map(|(_, signal)| Box::pin(signal.recv()))).await;
    signals[which].0
}

fn remove_and_exit(path: PathBuf, signal: i32) {
    // Keeps the main thread from reporting that its files have vanished.
    let _silence = io::stderr().lock();
    for _ in 0..REMOVAL_ATTEMPTS {
        if fs::remove_dir_all(&path).is_err_and(|error| error.kind() == io::ErrorKind::NotFound) {
            break;
        }
    }
    process::exit(128 + signal);
}
