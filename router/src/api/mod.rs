//! `jxbw.v1.IndexService`. Each call is a few lines here; reads go on in the engine, and writes in the
//! builder.

mod streams;
mod uploads;

use std::sync::Arc;
use std::time::Instant;

use jxbw_builder::{Caller, Doomed, Store};
use jxbw_engine::{Code, PageToken, Query, Records, Result, Search, Session};
use jxbw_input::Reader;
use jxbw_proto::v1::index_service_server::{IndexService, IndexServiceServer};
use jxbw_proto::v1::*;
use jxbw_service::Call;
use tonic::service::Routes;
use tonic::{Request, Response, Status, Streaming};

use self::streams::Replies;
use crate::backend::{Backend, Generation, blocking};

type Reply<T> = Result<Response<T>, Status>;

/// The public API over some backend. Cheap to clone.
#[derive(Clone)]
pub struct Api {
    backend: Arc<dyn Backend>,
}

impl Api {
    pub(crate) fn new(backend: Arc<dyn Backend>) -> Api {
        Api { backend }
    }

    /// The API as a service, to serve or to call in this process.
    pub fn routes(&self) -> Routes {
        Routes::new(IndexServiceServer::new(self.clone()))
    }

    /// Builds from files, without the detour through gRPC messages.
    pub async fn build(
        &self,
        options: IngestOptions,
        mut reader: Reader,
        deadline: Option<Instant>,
    ) -> Result<IngestResponse> {
        self.write(options.index.clone(), deadline, move |store, caller| {
            jxbw_builder::ingest(store, caller, &options, |feed| feed.read(&mut reader))
        })
        .await
    }

    async fn read(
        &self,
        call: Call,
        index: &str,
        options: Option<ReadOptions>,
        page: Option<&PageToken>,
    ) -> Result<Session> {
        let ReadOptions { min_generation, allow_partial } = options.unwrap_or_default();
        let generation =
            page.map_or(Generation::AtLeast(min_generation), |page| Generation::Pinned(&page.manifest));
        Ok(Session::new(self.backend.clone().open(index, generation, call).await?, allow_partial))
    }

    /// Runs a write, which stops short of its commit at the deadline or when this future is dropped.
    async fn write<T: Send + 'static>(
        &self,
        index: String,
        deadline: Option<Instant>,
        work: impl FnOnce(&dyn Store, &Caller) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let backend = self.backend.clone();
        let (caller, _presence) = Caller::until(deadline);
        blocking(move || work(&*backend.store(&index)?, &caller)).await
    }
}

/// Takes a search's request apart, and tells the slow-query log what it asks.
fn begin<T>(request: Request<T>, subject: impl Fn(&T) -> (&String, Option<&Pattern>)) -> (Call, T) {
    let (index, pattern) = subject(request.get_ref());
    Call::note(&request, index, pattern.map_or("", |pattern| &pattern.json));
    (Call::of(&request), request.into_inner())
}

#[tonic::async_trait]
impl IndexService for Api {
    type StreamSearchStream = Replies<StreamSearchResponse>;
    type SearchManyStream = Replies<SearchManyResponse>;
    type GetRecordsStream = Replies<GetRecordsResponse>;
    type ExportIndexStream = Replies<ExportIndexResponse>;

    async fn search(&self, request: Request<SearchRequest>) -> Reply<SearchResponse> {
        let (call, request) = begin(request, |request| (&request.index, request.pattern.as_ref()));
        let token = Some(&request.page_token).filter(|token| !token.is_empty());
        let page: Option<PageToken> = token.map(|token| token.parse()).transpose()?;
        let mut results = request.results.unwrap_or_default();
        results.after = page.as_ref().map_or(results.after, |page| page.after);
        let search = Search::new(Query::parse(request.pattern)?, results)?;
        let mut session = self.read(call, &request.index, request.read, page.as_ref()).await?;
        let (hits, next) = search.page(&mut session).await?;
        Ok(Response::new(SearchResponse {
            generation: session.generation(),
            coverage: session.coverage(),
            hits: Some(hits),
            next_page_token: next.map(|token| token.to_string()).unwrap_or_default(),
        }))
    }

    async fn stream_search(&self, request: Request<StreamSearchRequest>) -> Reply<Self::StreamSearchStream> {
        let (call, request) = begin(request, |request| (&request.index, request.pattern.as_ref()));
        let search = Search::new(Query::parse(request.pattern)?, request.results.unwrap_or_default())?;
        let session = self.read(call.clone(), &request.index, request.read, None).await?;
        Ok(Response::new(streams::search(session, search, call)))
    }

    async fn search_many(&self, request: Request<SearchManyRequest>) -> Reply<Self::SearchManyStream> {
        let (call, request) = begin(request, |request| (&request.index, request.patterns.first()));
        let session = self.read(call.clone(), &request.index, request.read, None).await?;
        Ok(Response::new(streams::search_many(
            session,
            request.patterns,
            request.results.unwrap_or_default(),
            call,
        )))
    }

    async fn get_records(&self, request: Request<GetRecordsRequest>) -> Reply<Self::GetRecordsStream> {
        let (call, request) = begin(request, |request| (&request.index, None));
        let session = self.read(call.clone(), &request.index, request.read, None).await?;
        let records = Records::by_id(&session, request.ids, request.fields)?;
        Ok(Response::new(streams::records(session, records, call)))
    }

    async fn get_facets(&self, request: Request<GetFacetsRequest>) -> Reply<GetFacetsResponse> {
        let (call, request) = begin(request, |request| (&request.index, request.pattern.as_ref()));
        let query = Query::parse_optional(request.pattern)?;
        let mut session = self.read(call, &request.index, request.read, None).await?;
        Ok(Response::new(session.facets(&query, &request.group_by, request.top).await?))
    }

    async fn get_schema(&self, request: Request<GetSchemaRequest>) -> Reply<GetSchemaResponse> {
        let (call, request) = begin(request, |request| (&request.index, None));
        Ok(Response::new(self.read(call, &request.index, request.read, None).await?.schema(&request).await?))
    }

    async fn explain(&self, request: Request<ExplainRequest>) -> Reply<ExplainResponse> {
        let (call, request) = begin(request, |request| (&request.index, request.pattern.as_ref()));
        let query = Query::parse(request.pattern)?;
        Ok(Response::new(self.read(call, &request.index, request.read, None).await?.explain(&query).await?))
    }

    async fn diagnose(&self, request: Request<DiagnoseRequest>) -> Reply<DiagnoseResponse> {
        let (call, request) = begin(request, |request| (&request.index, request.pattern.as_ref()));
        let query = Query::parse(request.pattern)?;
        Ok(Response::new(self.read(call, &request.index, request.read, None).await?.diagnose(&query).await?))
    }

    async fn list_indexes(&self, _: Request<ListIndexesRequest>) -> Reply<ListIndexesResponse> {
        Ok(Response::new(self.backend.clone().list().await?))
    }

    async fn describe_index(&self, request: Request<DescribeIndexRequest>) -> Reply<DescribeIndexResponse> {
        let (call, request) = begin(request, |request| (&request.index, None));
        Ok(Response::new(
            self.read(call, &request.index, request.read, None).await?.describe(&request.index).await?,
        ))
    }

    async fn ingest(&self, request: Request<Streaming<IngestRequest>>) -> Reply<IngestResponse> {
        let deadline = Call::of(&request).deadline;
        let mut messages = request.into_inner();
        let mut first = messages.message().await?.unwrap_or_default();
        let options =
            first.options.take().ok_or_else(|| Code::Invalid.because("the first message has no options"))?;
        let ingest = self.write(options.index.clone(), deadline, move |store, caller| {
            jxbw_builder::ingest(store, caller, &options, |feed| uploads::feed(feed, first, messages))
        });
        Ok(Response::new(ingest.await?))
    }

    async fn delete_records(&self, request: Request<DeleteRecordsRequest>) -> Reply<DeleteRecordsResponse> {
        let deadline = Call::of(&request).deadline;
        let DeleteRecordsRequest { index, ids, pattern, dry_run } = request.into_inner();
        let doomed = match pattern {
            None => Doomed::Ids(ids),
            Some(_) if ids.is_empty() => Doomed::Matching(Query::parse(pattern)?),
            Some(_) => return Err(Status::invalid_argument("give IDs or a pattern, not both")),
        };
        Ok(Response::new(
            self.write(index, deadline, move |store, caller| {
                jxbw_builder::delete(store, caller, &doomed, dry_run)
            })
            .await?,
        ))
    }

    async fn compact_index(&self, request: Request<CompactIndexRequest>) -> Reply<CompactIndexResponse> {
        let deadline = Call::of(&request).deadline;
        let name = request.into_inner().index;
        let manifest = self.write(name.clone(), deadline, jxbw_builder::compact).await?;
        Ok(Response::new(CompactIndexResponse { index: Some(manifest.info(&name)) }))
    }

    async fn reshard_index(&self, request: Request<ReshardIndexRequest>) -> Reply<ReshardIndexResponse> {
        let deadline = Call::of(&request).deadline;
        let ReshardIndexRequest { index, partitions } = request.into_inner();
        let (manifest, moved) = self
            .write(index.clone(), deadline, move |store, caller| {
                jxbw_builder::reshard(store, caller, partitions)
            })
            .await?;
        Ok(Response::new(ReshardIndexResponse { index: Some(manifest.info(&index)), moved }))
    }

    async fn drop_index(&self, request: Request<DropIndexRequest>) -> Reply<DropIndexResponse> {
        let deadline = Call::of(&request).deadline;
        let generation = self.write(request.into_inner().index, deadline, jxbw_builder::drop_index).await?;
        Ok(Response::new(DropIndexResponse { generation }))
    }

    async fn verify_index(&self, request: Request<VerifyIndexRequest>) -> Reply<VerifyIndexResponse> {
        Ok(Response::new(self.backend.clone().verify(&request.into_inner().index).await?))
    }

    async fn export_index(&self, request: Request<ExportIndexRequest>) -> Reply<Self::ExportIndexStream> {
        Ok(Response::new(streams::export(self.backend.clone(), request.into_inner().index)))
    }

    async fn import_index(
        &self,
        request: Request<Streaming<ImportIndexRequest>>,
    ) -> Reply<ImportIndexResponse> {
        let deadline = Call::of(&request).deadline;
        let mut messages = request.into_inner();
        let ImportIndexRequest { index, replace, replicas, data } =
            messages.message().await?.unwrap_or_default();
        let mut archive = uploads::Archive::new(data, messages);
        let import = self.write(index.clone(), deadline, move |store, caller| {
            jxbw_builder::import(store, caller, &mut archive, replace, replicas)
        });
        Ok(Response::new(ImportIndexResponse { index: Some(import.await?.info(&index)) }))
    }
}
