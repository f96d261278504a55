//! What the layers between a file and its text share: a stream, its failures, and a look ahead.

use std::io::{self, Cursor, Read};

pub(crate) type Stream = Box<dyn Read + Send>;

/// Why a stream ended early. It travels inside an [`io::Error`], so that the layer that met it
/// names it and the layers above pass it on.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Failure {
    #[error(transparent)]
    Io(io::Error),
    #[error("the {0} archive is cut off")]
    Cut(&'static str),
    #[error("the {0} archive cannot be unpacked: {1}")]
    Damaged(&'static str, io::Error),
}

impl Failure {
    /// The failure inside `error`, or else the one that `otherwise` makes of it.
    pub fn of(error: io::Error, otherwise: impl FnOnce(io::Error) -> Failure) -> Failure {
        error.downcast().unwrap_or_else(otherwise)
    }
}

/// The first `len` bytes of a stream, and a stream that still yields them. An error among them
/// comes again in its place.
pub(crate) fn peek(mut stream: Stream, len: usize) -> (Vec<u8>, Stream) {
    let mut head = Vec::new();
    let rest: Stream = match stream.by_ref().take(len as u64).read_to_end(&mut head) {
        Ok(read) if read == len => stream,
        // A terminal that is read past its end waits for more.
        Ok(_) => Box::new(Ended(None)),
        Err(error) => Box::new(Ended(Some(error))),
    };
    (head.clone(), Box::new(Cursor::new(head).chain(rest)))
}

struct Ended(Option<io::Error>);

impl Read for Ended {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.0.take().map_or(Ok(0), Err)
    }
}
