//! Requests that stream, read from the blocking thread that runs their write.

use std::io::{self, Cursor, Read};

use futures::executor::block_on;
use jxbw_builder::Feed;
use jxbw_engine::{Code, Result};
use jxbw_proto::v1::{ImportIndexRequest, IngestRequest};
use tonic::Streaming;

/// Feeds the records of an ingest up to its commit.
pub(super) fn feed(feed: &mut Feed, first: IngestRequest, mut rest: Streaming<IngestRequest>) -> Result<()> {
    let mut message = first;
    // The pieces so far of a record that spans messages.
    let mut begun: Option<Vec<u8>> = None;
    loop {
        if message.options.is_some() || (begun.is_some() && message.skipped > 0) {
            return Err(Code::Invalid
                .because("options go in the first message only, and skipped IDs between records"));
        }
        feed.skip(message.skipped)?;
        let count = message.records.len();
        for (number, piece) in (1..).zip(message.records) {
            let text = match begun.take() {
                None => piece.into_bytes(),
                // Past the limit the record is invalid whatever follows, so the rest is not kept.
                Some(text) if text.len() > feed.max_record_bytes() => text,
                Some(mut text) => {
                    text.extend_from_slice(piece.as_bytes());
                    text
                }
            };
            if message.continued && number == count {
                begun = Some(text);
            } else {
                feed.offer(&text)?;
            }
        }
        if message.commit {
            return begun.map_or(Ok(()), |_| Err(Code::Invalid.because("the last record is unfinished")));
        }
        let cut = || {
            Code::Invalid
                .because("the stream ended without a message that sets `commit`, so nothing was built")
        };
        message = block_on(rest.message())?.ok_or_else(cut)?;
    }
}

/// The bytes of an import.
pub(super) struct Archive {
    piece: Cursor<Vec<u8>>,
    rest: Streaming<ImportIndexRequest>,
}

impl Archive {
    pub fn new(first: Vec<u8>, rest: Streaming<ImportIndexRequest>) -> Archive {
        Archive { piece: Cursor::new(first), rest }
    }
}

impl Read for Archive {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.piece.position() == self.piece.get_ref().len() as u64 {
            match block_on(self.rest.message())
                .map_err(|status| io::Error::other(jxbw_service::describe(&status)))?
            {
                Some(message) => self.piece = Cursor::new(message.data),
                None => return Ok(0),
            }
        }
        self.piece.read(buffer)
    }
}
