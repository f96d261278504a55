//! Replies that stream. Each message is made only when the transport asks for it, so a slow reader
//! holds up its own search and nothing piles up, and one that leaves ends it.

use std::sync::Arc;
use std::time::Instant;

use futures::stream::{self, BoxStream};
use futures::{StreamExt, TryStreamExt};
use jxbw_engine::{Code, Query, Records, Result, Search, Session, split_records};
use jxbw_proto::v1::{
    ExportIndexResponse, GetRecordsResponse, Hits, Pattern, ResultOptions, SearchManyResponse,
    StreamSearchResponse,
};
use jxbw_service::Call;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::Status;

use crate::backend::Backend;

pub(super) type Replies<T> = BoxStream<'static, Result<T, Status>>;

/// Something that yields its messages a few at a time.
trait Producer: Send + 'static {
    type Message: Send + 'static;

    /// The next messages, and whether they are the last.
    fn next(&mut self) -> impl Future<Output = Result<(Vec<Self::Message>, bool)>> + Send;
}

fn replies<P: Producer>(producer: P, call: Call) -> Replies<P::Message> {
    let step = move |producer: Option<P>| async move {
        let Some(mut producer) = producer else { return Ok(None) };
        if call.deadline.is_some_and(|deadline| Instant::now() > deadline) {
            return Err(Status::deadline_exceeded("the search ran past its deadline"));
        }
        // Quick searches never wait, and many in a row would keep the thread from other calls.
        tokio::task::coop::consume_budget().await;
        let (messages, last) = producer.next().await?;
        Ok(Some((stream::iter(messages).map(Ok), (!last).then_some(producer))))
    };
    stream::try_unfold(Some(producer), step).try_flatten().boxed()
}

/// Hits as the contents of one or more messages.
fn split(hits: Hits) -> Vec<Hits> {
    if hits.records.is_empty() {
        return vec![hits];
    }
    let pieces = split_records(hits.records).into_iter().map(|records| Hits {
        count: records.iter().filter(|record| !record.continued).count() as u64,
        records,
        ..Hits::default()
    });
    pieces.collect()
}

struct One(Session, Search);

impl Producer for One {
    type Message = StreamSearchResponse;

    async fn next(&mut self) -> Result<(Vec<StreamSearchResponse>, bool)> {
        let One(session, search) = self;
        let pieces = split(search.next(session).await?).into_iter();
        let message = |hits| StreamSearchResponse {
            generation: session.generation(),
            coverage: session.coverage(),
            hits: Some(hits),
        };
        Ok((pieces.map(message).collect(), search.is_done()))
    }
}

pub(super) fn search(session: Session, search: Search, call: Call) -> Replies<StreamSearchResponse> {
    replies(One(session, search), call)
}

struct Many {
    session: Session,
    patterns: std::vec::IntoIter<Pattern>,
    options: ResultOptions,
    number: u32,
    running: Option<Search>,
}

impl Producer for Many {
    type Message = SearchManyResponse;

    async fn next(&mut self) -> Result<(Vec<SearchManyResponse>, bool)> {
        let mut search = match self.running.take() {
            Some(search) => search,
            None if self.patterns.len() == 0 => return Ok((Vec::new(), true)),
            None => {
                let query = Query::parse(self.patterns.next())
                    .map_err(|error| error.at(format_args!("patterns[{}]", self.number)))?;
                Search::new(query, self.options.clone())?
            }
        };
        let pieces = split(search.next(&mut self.session).await?);
        let (count, done) = (pieces.len(), search.is_done());
        let message = |(piece, hits)| SearchManyResponse {
            generation: self.session.generation(),
            coverage: self.session.coverage(),
            hits: Some(hits),
            pattern: self.number,
            last: done && piece == count,
        };
        let messages = (1..).zip(pieces).map(message).collect();
        self.number += u32::from(done);
        self.running = (!done).then_some(search);
        Ok((messages, false))
    }
}

pub(super) fn search_many(
    session: Session,
    patterns: Vec<Pattern>,
    options: ResultOptions,
    call: Call,
) -> Replies<SearchManyResponse> {
    replies(Many { session, patterns: patterns.into_iter(), options, number: 0, running: None }, call)
}

struct ById(Session, Records);

impl Producer for ById {
    type Message = GetRecordsResponse;

    async fn next(&mut self) -> Result<(Vec<GetRecordsResponse>, bool)> {
        let ById(session, records) = self;
        let pieces = split_records(records.next(session).await?).into_iter();
        let message = |records| GetRecordsResponse {
            generation: session.generation(),
            coverage: session.coverage(),
            records,
        };
        Ok((pieces.map(message).collect(), records.is_done()))
    }
}

pub(super) fn records(session: Session, records: Records, call: Call) -> Replies<GetRecordsResponse> {
    replies(ById(session, records), call)
}

pub(super) fn export(backend: Arc<dyn Backend>, index: String) -> Replies<ExportIndexResponse> {
    let (sender, pieces) = mpsc::channel(2);
    tokio::task::spawn_blocking(move || {
        let mut send = |generation, data| {
            let piece = ExportIndexResponse { generation, data };
            sender.blocking_send(Ok(piece)).map_err(|_| Code::Stopped.because("the caller left"))
        };
        if let Err(error) = backend.store(&index).and_then(|store| jxbw_builder::export(&*store, &mut send)) {
            let _ = sender.blocking_send(Err(error.into()));
        }
    });
    ReceiverStream::new(pieces).boxed()
}
