//! A mapped shard that notices when its file is written to.
//!
//! A shard checks each page once, so a change in place would go unseen, and reading past a new end of
//! the file would kill the process. Servers therefore look at the file's size and time around a search,
//! unless the system tells them that nothing has changed.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::SystemTime;

use jxbw_index::{Shard, Summary};
use parking_lot::Mutex;

use super::changes;
use crate::{Code, Error, Result};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Stamp(u64, Option<SystemTime>);

impl Stamp {
    fn of(path: &Path) -> std::io::Result<Stamp> {
        path.metadata().map(|metadata| Stamp(metadata.len(), metadata.modified().ok()))
    }
}

/// A shard as its file stood at one time.
pub(crate) struct Mapped {
    pub shard: Shard,
    stamp: Stamp,
    /// Whether [`changes::count`] covers the file, once that has been asked for.
    is_watched: OnceLock<bool>,
    /// That count when the file last had the stamp.
    unchanged_at: AtomicU64,
}

/// Puts a copy of a shard at a path unless one is there. The copy stays while the returned file is open.
type Fetch = Box<dyn Fn(&Path) -> Result<File> + Send + Sync>;

/// A shard's file, mapped on first use.
pub struct ShardFile {
    path: PathBuf,
    fetch: Option<Fetch>,
    mapped: Mutex<Option<Arc<Mapped>>>,
}

impl ShardFile {
    /// Touches nothing yet.
    pub fn new(path: PathBuf) -> ShardFile {
        ShardFile { path, fetch: None, mapped: Mutex::new(None) }
    }

    /// The local copy of a shard that is kept elsewhere. It is fetched whenever it has to be mapped.
    pub fn copy(path: PathBuf, fetch: Fetch) -> ShardFile {
        ShardFile { fetch: Some(fetch), ..ShardFile::new(path) }
    }

    /// Lets go of the mapping, once the searches that use it have ended.
    pub fn unmap(&self) {
        *self.mapped.lock() = None;
    }

    /// Whether a search may have to wait for the network.
    pub(crate) fn needs_fetch(&self) -> bool {
        self.fetch.is_some() && self.mapped.lock().is_none()
    }

    /// Removes a copy in which `error` was found, so that the next use fetches another. Says whether it did.
    pub(crate) fn discard_if_damaged(&self, error: &Error) -> bool {
        let is_discarded =
            self.fetch.is_some() && error.code == Code::Damaged && fs::remove_file(&self.path).is_ok();
        if is_discarded {
            self.unmap();
        }
        is_discarded
    }

    /// Where the file is.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Maps the file now, so that it stays readable if a later write removes it.
    pub fn pin(&self, expected: Summary) -> Result<()> {
        self.map(expected, false).map(drop)
    }

    /// Reads the whole file afresh and checks every checksum.
    pub fn verify(&self, expected: Summary) -> Result<()> {
        Ok(self.open(expected)?.shard.verify()?)
    }

    /// The mapped shard. With `watch`, a file that has changed is mapped anew.
    pub(crate) fn map(&self, expected: Summary, watch: bool) -> Result<Arc<Mapped>> {
        let known = self.mapped.lock().clone();
        if let Some(mapped) = known.filter(|mapped| !watch || self.is_unchanged(mapped)) {
            return Ok(mapped);
        }
        let retry = |error| if self.discard_if_damaged(&error) { self.open(expected) } else { Err(error) };
        let mapped = Arc::new(self.open(expected).or_else(retry)?);
        *self.mapped.lock() = Some(mapped.clone());
        Ok(mapped)
    }

    /// A file that is gone counts as unchanged: its mapping lives on.
    pub(crate) fn is_unchanged(&self, mapped: &Mapped) -> bool {
        let changes = mapped.is_watched.get_or_init(|| changes::watch(&self.path)).then(changes::count);
        if changes == Some(mapped.unchanged_at.load(Ordering::Relaxed)) {
            return true;
        }
        let is_unchanged = Stamp::of(&self.path).map_or(true, |stamp| stamp == mapped.stamp);
        mapped.unchanged_at.store(changes.filter(|_| is_unchanged).unwrap_or(0), Ordering::Relaxed);
        is_unchanged
    }

    fn open(&self, expected: Summary) -> Result<Mapped> {
        let _held = self.fetch.as_ref().map(|fetch| fetch(&self.path)).transpose()?;
        let stamp = Stamp::of(&self.path).map_err(|error| match error.kind() {
            std::io::ErrorKind::NotFound => {
                Code::Damaged.because(format!("{} is missing", self.path.display()))
            }
            _ => Error::io(&self.path, error),
        })?;
        let shard = Shard::open(&self.path)?;
        if shard.summary() != expected {
            let path = self.path.display();
            return Err(Code::Damaged.because(format!("{path} is not the file that the manifest names")));
        }
        Ok(Mapped { shard, stamp, is_watched: OnceLock::new(), unchanged_at: 0.into() })
    }
}

#[cfg(test)]
mod tests {
    use jxbw_index::ShardBuilder;

    use super::*;

    #[test]
    fn a_change_shows_at_the_next_look_however_many_went_before() {
        let (mut builder, mut bytes) = (ShardBuilder::new(), Vec::new());
        builder.push(0, b"[1,2]").unwrap();
        let summary = builder.finish(&mut bytes).unwrap();
        let directory = tempfile::tempdir().unwrap();
        let [cut, replaced, untouched] = ["cut", "replaced", "untouched"].map(|name| {
            let file = ShardFile::new(directory.path().join(name));
            fs::write(file.path(), &bytes).unwrap();
            let mapped = file.map(summary, true).unwrap();
            assert!(file.is_unchanged(&mapped) && file.is_unchanged(&mapped));
            (file, mapped)
        });
        let is_unchanged = |(file, mapped): &(ShardFile, Arc<Mapped>)| file.is_unchanged(mapped);

        File::options().write(true).open(cut.0.path()).unwrap().set_len(8).unwrap();
        assert_eq!([&untouched, &replaced, &cut, &cut].map(is_unchanged), [true, true, false, false]);
        fs::write(directory.path().join("other"), "other").unwrap();
        fs::rename(directory.path().join("other"), replaced.0.path()).unwrap();
        assert_eq!([&replaced, &untouched].map(is_unchanged), [false, true]);
    }
}
