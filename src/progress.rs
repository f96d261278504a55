//! A progress bar on standard error, drawn only if that is a terminal.

use std::thread;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use jxbw_input::{Notice, Progress};

use crate::output;

const TICK: Duration = Duration::from_millis(100);
const WITH_TOTAL: &str = "{msg} {wide_bar} {bytes}/{total_bytes} {bytes_per_sec} {elapsed}";
const WITHOUT_TOTAL: &str = "{msg} {spinner} {bytes} {bytes_per_sec} {elapsed}";

/// Erased when dropped.
pub struct Bar(ProgressBar);

impl Bar {
    pub fn new() -> Bar {
        Bar(ProgressBar::no_length())
    }

    /// Prints a reader's notices above the bar.
    pub fn notifier(&self) -> Box<dyn FnMut(Notice) + Send> {
        let bar = self.0.clone();
        Box::new(move |notice| {
            bar.suspend(|| if notice.is_warning() { output::warning(notice) } else { output::note(notice) });
        })
    }

    pub fn follow(&self, progress: Progress) {
        let bar = self.0.clone();
        if bar.is_hidden() {
            return;
        }
        let template = if progress.total().is_some() { WITH_TOTAL } else { WITHOUT_TOTAL };
        bar.set_style(ProgressStyle::with_template(template).expect("the templates are valid"));
        thread::spawn(move || {
            loop {
                thread::sleep(TICK);
                if bar.is_finished() {
                    break;
                }
                let (read, total) = (progress.read(), progress.total());
                bar.set_message(if Some(read) == total { "indexing" } else { "reading" });
                bar.update(|state| {
                    state.set_len(total.unwrap_or(read));
                    state.set_pos(read);
                });
            }
        });
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
