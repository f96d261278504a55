//! What becomes of invalid records: an error, or a count, a warning and a copy in the rejects file.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::PathBuf;

use crate::source::failed;
use crate::{Error, Notice, Options, PendingRejects, rejects};

/// How many skipped records get a warning of their own.
const SHOWN: u64 = 10;

pub(crate) struct Report {
    notify: Box<dyn FnMut(Notice) + Send>,
    skip_invalid: bool,
    rejects: Option<(PathBuf, BufWriter<File>)>,
    pub pending_rejects: Option<PendingRejects>,
    skipped: u64,
}

impl Report {
    pub fn new(options: &Options, notify: Box<dyn FnMut(Notice) + Send>) -> Result<Report, Error> {
        let (rejects, pending_rejects) = match &options.rejects {
            Some(path) => {
                let (file, pending) = rejects::open(path).map_err(failed(path))?;
                (Some((path.clone(), BufWriter::new(file))), pending)
            }
            None => (None, None),
        };
        Ok(Report { notify, skip_invalid: options.skip_invalid, rejects, pending_rejects, skipped: 0 })
    }

    pub fn notify(&mut self, notice: Notice) {
        (self.notify)(notice);
    }

    pub fn skipped(&self) -> u64 {
        self.skipped
    }

    /// Counts an invalid record, or refuses to go on. The caller then hands over its text.
    pub fn skip(&mut self, error: Error) -> Result<(), Error> {
        if !self.skip_invalid {
            return Err(error.hint("--skip-invalid skips such records"));
        }
        self.skipped += 1;
        if self.skipped <= SHOWN {
            self.notify(Notice::warning(format_args!("skipped {error}")));
        } else if self.skipped == SHOWN + 1 {
            self.notify(Notice::warning("further invalid records are counted but not shown"));
        }
        Ok(())
    }

    /// Warns of a flaw that lies outside every record, or refuses to go on.
    pub fn tolerate(&mut self, error: Error) -> Result<(), Error> {
        if !self.skip_invalid {
            return Err(error.hint("--skip-invalid keeps the records that are whole"));
        }
        self.notify(Notice::warning(error));
        Ok(())
    }

    /// Appends to the rejects file, if there is one.
    pub fn keep(&mut self, text: &[u8]) -> Result<(), Error> {
        self.rejects.as_mut().map_or(Ok(()), |(path, file)| file.write_all(text).map_err(failed(path)))
    }

    pub fn flush(&mut self) -> Result<(), Error> {
        self.rejects.as_mut().map_or(Ok(()), |(path, file)| file.flush().map_err(failed(path)))
    }
}
