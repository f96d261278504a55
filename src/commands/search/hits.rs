//! Prints hits as they stream in: a line for each hit, or a line for each pattern.

use std::collections::BTreeSet;
use std::io::{self, Write};

use anyhow::{Result, ensure};
use jxbw_proto::v1::{
    Coverage, Hits, Output, Pattern, ReadOptions, Record, ResultOptions, SearchManyRequest,
    StreamSearchRequest,
};

use super::{Subject, why};
use crate::exit;
use crate::output::{self, Out};

/// With a last pattern of the largest size, a request stays under gRPC's 4 MiB.
const BATCH_BYTES: usize = 2 << 20;
/// At most what protobuf puts around a pattern.
const FRAMING_BYTES: usize = 16;

pub async fn of_one(subject: &Subject<'_>, pattern: Pattern, results: ResultOptions) -> Result<()> {
    let mut printer = Printer::new(&results, Layout::Lines);
    let request = StreamSearchRequest {
        index: subject.index.clone(),
        pattern: Some(pattern.clone()),
        results: Some(results),
        read: Some(subject.read),
    };
    let mut stream =
        subject.session.indexes().stream_search(subject.session.request(request)).await?.into_inner();
    let mut coverage = None;
    while let Some(reply) = stream.message().await? {
        printer.add(reply.hits.unwrap_or_default())?;
        printer.out.flush()?;
        coverage = reply.coverage;
    }
    let found = printer.end_answer()?;
    printer.out.flush()?;
    exit::complete(coverage)?;
    if found == 0 {
        why::no_hits(subject, pattern).await;
    }
    Ok(())
}

pub async fn of_each(subject: &Subject<'_>, patterns: Vec<Pattern>, results: ResultOptions) -> Result<()> {
    let mut printer = Printer::new(&results, Layout::Array);
    let mut missing = BTreeSet::new();
    let mut read = subject.read;
    let mut patterns = patterns.into_iter().peekable();
    // Even without a pattern there is one call, which reports a missing index.
    loop {
        let batch = next_batch(&mut patterns);
        let mut unanswered = batch.len();
        let request = SearchManyRequest {
            index: subject.index.clone(),
            patterns: batch,
            results: Some(results.clone()),
            read: Some(read),
        };
        let mut stream =
            subject.session.indexes().search_many(subject.session.request(request)).await?.into_inner();
        while let Some(reply) = stream.message().await? {
            // Behind a load balancer, the next batch must not be answered from an earlier generation.
            read = ReadOptions { min_generation: reply.generation, ..read };
            missing.extend(reply.coverage.unwrap_or_default().missing_shards);
            printer.add(reply.hits.unwrap_or_default())?;
            if reply.last {
                printer.end_answer()?;
                unanswered = unanswered.saturating_sub(1);
            }
        }
        ensure!(unanswered == 0, "the server left {unanswered} of the patterns unanswered");
        if patterns.peek().is_none() {
            break;
        }
    }
    printer.out.flush()?;
    exit::complete(Some(Coverage { missing_shards: missing.into_iter().collect(), ..Coverage::default() }))
}

fn next_batch(patterns: &mut impl Iterator<Item = Pattern>) -> Vec<Pattern> {
    let (mut batch, mut bytes) = (Vec::new(), 0);
    while bytes < BATCH_BYTES
        && let Some(pattern) = patterns.next()
    {
        bytes += pattern.json.len() + FRAMING_BYTES;
        batch.push(pattern);
    }
    batch
}

#[derive(Clone, Copy, PartialEq)]
enum Layout {
    /// Each hit on its own line.
    Lines,
    /// All hits of an answer in one JSON array.
    Array,
}

struct Printer {
    out: Out,
    layout: Layout,
    count_only: bool,
    where_matched: bool,
    /// The hits of the current answer so far.
    found: u64,
    /// The pointers of a record whose last piece is still to come.
    open_record: Option<Vec<String>>,
}

impl Printer {
    fn new(results: &ResultOptions, layout: Layout) -> Printer {
        Printer {
            out: output::stdout(),
            layout,
            count_only: results.output() == Output::Count,
            where_matched: results.where_matched,
            found: 0,
            open_record: None,
        }
    }

    fn add(&mut self, hits: Hits) -> Result<()> {
        if self.count_only {
            self.found = hits.count;
        }
        for id in hits.ids {
            self.begin_hit()?;
            write!(self.out, "{id}")?;
            self.end_hit()?;
        }
        hits.records.into_iter().try_for_each(|piece| self.add_piece(piece))
    }

    fn add_piece(&mut self, piece: Record) -> Result<()> {
        if self.open_record.is_none() {
            self.begin_hit()?;
            if self.where_matched {
                write!(self.out, r#"{{"id":{},"record":"#, piece.id)?;
            }
        }
        self.out.write_all(piece.json.as_bytes())?;
        let mut pointers = self.open_record.take().unwrap_or_default();
        pointers.extend(piece.matched_at);
        if piece.continued {
            self.open_record = Some(pointers);
            return Ok(());
        }
        if self.where_matched {
            write!(self.out, r#","matched_at":{}}}"#, serde_json::to_string(&pointers)?)?;
        }
        Ok(self.end_hit()?)
    }

    fn begin_hit(&mut self) -> io::Result<()> {
        match self.layout {
            Layout::Lines => Ok(()),
            Layout::Array => self.out.write_all(if self.found == 0 { b"[" } else { b"," }),
        }
    }

    fn end_hit(&mut self) -> io::Result<()> {
        self.found += 1;
        match self.layout {
            Layout::Lines => self.out.write_all(b"\n"),
            Layout::Array => Ok(()),
        }
    }

    /// Finishes one pattern's answer, and gives its number of hits.
    fn end_answer(&mut self) -> io::Result<u64> {
        let found = std::mem::take(&mut self.found);
        if self.count_only {
            writeln!(self.out, "{found}")?;
        } else if self.layout == Layout::Array {
            writeln!(self.out, "{}", if found == 0 { "[]" } else { "]" })?;
        }
        Ok(found)
    }
}
