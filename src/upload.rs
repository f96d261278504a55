//! Sends an input to a router as a stream of `Ingest` messages.

use std::{mem, thread};

use anyhow::{Context, Result};
use jxbw_input::{Item, Reader};
use jxbw_proto::v1::{IngestOptions, IngestRequest, IngestResponse};
use tokio::sync::{mpsc, oneshot};
use tokio_stream::wrappers::ReceiverStream;
use tonic::Status;

use crate::session::Session;

const MESSAGE_BYTES: usize = 1 << 20;
/// At most what protobuf puts around a record.
const FRAMING_BYTES: usize = 4;
const MESSAGES_AHEAD: usize = 4;

/// Fails if the input does, and otherwise gives the router's verdict.
pub async fn ingest(
    session: &Session,
    options: IngestOptions,
    reader: Reader,
) -> Result<Result<IngestResponse, Status>> {
    let (messages, stream) = mpsc::channel(MESSAGES_AHEAD);
    let (report, mut failure) = oneshot::channel();
    // Never joined: it may be blocked on standard input long after the router has refused the build.
    thread::spawn(move || {
        if let Err(error) = read(options, reader, &messages)
            && !messages.is_closed()
        {
            let _ = report.send(error);
        }
        // Only now does the stream end, uncommitted, so the cause is there before the router's complaint.
        drop(messages);
    });
    let verdict = session.indexes().ingest(session.request(ReceiverStream::new(stream))).await;
    failure.try_recv().map_or(Ok(verdict.map(tonic::Response::into_inner)), Err)
}

fn read(options: IngestOptions, mut reader: Reader, messages: &mpsc::Sender<IngestRequest>) -> Result<()> {
    let mut send = |message| messages.blocking_send(message).ok().context("the call has ended");
    // Sent alone and at once, so that a refusal does not wait for the input.
    send(IngestRequest { options: Some(options), ..IngestRequest::default() })?;
    let mut packer = Packer::new(&mut send);
    while let Some(item) = reader.next_item()? {
        match item {
            Item::Record(record) => packer.record(str::from_utf8(record)?)?,
            Item::Skipped => packer.skip()?,
        }
    }
    packer.commit()
}

/// Packs records into messages of about [`MESSAGE_BYTES`].
struct Packer<'a> {
    message: IngestRequest,
    bytes: usize,
    send: &'a mut dyn FnMut(IngestRequest) -> Result<()>,
}

impl<'a> Packer<'a> {
    fn new(send: &'a mut dyn FnMut(IngestRequest) -> Result<()>) -> Packer<'a> {
        Packer { message: IngestRequest::default(), bytes: 0, send }
    }

    fn record(&mut self, mut text: &str) -> Result<()> {
        if self.bytes > 0 && self.bytes + text.len() > MESSAGE_BYTES {
            self.flush()?;
        }
        while text.len() > MESSAGE_BYTES {
            let (piece, rest) = text.split_at(text.floor_char_boundary(MESSAGE_BYTES));
            self.message.records.push(piece.to_owned());
            self.message.continued = true;
            self.flush()?;
            text = rest;
        }
        self.message.records.push(text.to_owned());
        self.bytes += text.len() + FRAMING_BYTES;
        Ok(())
    }

    /// A message counts only the skips that come before its records.
    fn skip(&mut self) -> Result<()> {
        if !self.message.records.is_empty() {
            self.flush()?;
        }
        self.message.skipped += 1;
        Ok(())
    }

    fn commit(mut self) -> Result<()> {
        self.message.commit = true;
        self.flush()
    }

    fn flush(&mut self) -> Result<()> {
        self.bytes = 0;
        (self.send)(mem::take(&mut self.message))
    }
}
