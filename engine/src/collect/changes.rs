//! Tells at once that none of many files has changed. Looking at each file instead takes longer than most
//! searches of it do.

pub(super) use system::{count, watch};

#[cfg(target_os = "linux")]
mod system {
    use std::os::fd::OwnedFd;
    use std::path::Path;
    use std::sync::LazyLock;

    use parking_lot::Mutex;
    use rustix::fs::inotify::{self, CreateFlags, WatchFlags};
    use rustix::io::{self, Errno};

    /// The kernel's queue of changes, and how often it was found to hold some.
    static QUEUE: LazyLock<Option<(OwnedFd, Mutex<u64>)>> = LazyLock::new(|| {
        Some((inotify::init(CreateFlags::CLOEXEC | CreateFlags::NONBLOCK).ok()?, Mutex::new(1)))
    });

    /// Has [`count`] cover a file until it is gone. False if the system will not.
    pub fn watch(path: &Path) -> bool {
        let changes = WatchFlags::MODIFY | WatchFlags::ATTRIB | WatchFlags::MOVE_SELF;
        QUEUE.as_ref().is_some_and(|(queue, _)| inotify::add_watch(queue, path, changes).is_ok())
    }

    /// A number above zero that differs from its last value if a watched file has changed since.
    pub fn count() -> u64 {
        let Some((queue, count)) = &*QUEUE else { return 1 };
        let mut count = count.lock();
        loop {
            let events = io::read(queue, &mut [0; 512]);
            *count += u64::from(events != Err(Errno::AGAIN));
            if events.is_err() {
                return *count;
            }
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    pub fn watch(_: &std::path::Path) -> bool {
        false
    }

    pub fn count() -> u64 {
        1
    }
}
