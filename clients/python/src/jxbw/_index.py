"""The calls on one index. Wherever they take a pattern, it is a JSON value or a `Pattern`."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from pyroaring import BitMap64

from . import _upload
from ._connection import Connection
from ._results import Facets, Page, Records, join, warn_if_partial
from ._values import decode, pattern_message
from .v1 import discovery_pb2, indexes_pb2, search_pb2
from .v1.search_pb2 import OUTPUT_BITMAP, OUTPUT_COUNT, ResultOptions, Sample


class Index:
    """A handle from `Client.index`. It reads its own writes, through whichever router answers."""

    name: str
    min_generation: int
    """Reads see this generation or a later one. Each write through this handle raises it."""

    def __init__(self, connection: Connection, name: str, min_generation: int, allow_partial: bool) -> None:
        self.name = name
        self.min_generation = min_generation
        self._allow_partial = allow_partial
        self._stub, self._call, self._stream = connection.stub, connection.call, connection.stream
        self._connection = connection

    def search(
        self,
        pattern: Any,
        *,
        limit: int | None = None,
        after: int = 0,
        fields: Iterable[str] = (),
        where_matched: bool = False,
        sample: int | None = None,
        seed: int = 0,
    ) -> Records:
        """The records that contain the pattern, past the ID `after`.

        With `fields`, each becomes an object of its values at those JSON Pointers. `sample` chooses
        so many hits uniformly, the same ones for the same `seed`.
        """
        results = ResultOptions(
            limit=limit,
            after=after,
            fields=_pointers(fields),
            where_matched=where_matched,
            sample=_sample(sample, seed),
        )
        return Records(self._search(pattern, results))

    def page(
        self,
        pattern: Any,
        *,
        size: int | None = None,
        token: str | None = None,
        fields: Iterable[str] = (),
        where_matched: bool = False,
    ) -> Page:
        """One page of hits. Its `next_token` gives the next page of the same generation."""
        request = search_pb2.SearchRequest(
            index=self.name,
            pattern=pattern_message(pattern),
            results=ResultOptions(limit=size, fields=_pointers(fields), where_matched=where_matched),
            read=self._read(),
            page_token=token or "",
        )
        if token:
            # The token's generation may be older than this handle's last write.
            request.read.min_generation = 0
        reply = self._call(self._stub.Search, request)
        warn_if_partial(reply.coverage)
        return Page(list(join(reply.hits.records)), reply.next_page_token or None, reply.generation)

    def count(self, pattern: Any) -> int:
        """The number of records that contain the pattern."""
        *_, last = self._search(pattern, ResultOptions(output=OUTPUT_COUNT))
        warn_if_partial(last.coverage)
        return last.hits.count

    def ids(
        self,
        pattern: Any,
        *,
        limit: int | None = None,
        after: int = 0,
        sample: int | None = None,
        seed: int = 0,
    ) -> BitMap64:
        """The IDs of the records that `search` gives."""
        results = ResultOptions(output=OUTPUT_BITMAP, limit=limit, after=after, sample=_sample(sample, seed))
        ids = BitMap64()
        for reply in self._search(pattern, results):
            ids |= _bitmap(reply.hits)
        warn_if_partial(reply.coverage)
        return ids

    def ids_of_each(self, patterns: Iterable[Any]) -> Iterator[BitMap64]:
        """The IDs for each pattern in turn, all from one generation and one call."""
        request = search_pb2.SearchManyRequest(
            index=self.name,
            patterns=map(pattern_message, patterns),
            results=ResultOptions(output=OUTPUT_BITMAP),
            read=self._read(),
        )
        ids = BitMap64()
        for reply in self._stream(self._stub.SearchMany, request):
            ids |= _bitmap(reply.hits)
            if reply.last:
                warn_if_partial(reply.coverage)
                yield ids
                ids = BitMap64()

    def get(self, ids: Iterable[int], *, fields: Iterable[str] = ()) -> Records:
        """The records with these IDs, in ID order. An ID without a record is passed over."""
        request = search_pb2.GetRecordsRequest(
            index=self.name, ids=ids, fields=_pointers(fields), read=self._read()
        )
        return Records(self._stream(self._stub.GetRecords, request))

    def facets(self, group_by: str, pattern: Any = ..., *, top: int | None = None) -> Facets:
        """Counts the matching records, or all, by the value at a JSON Pointer; `*` is any element."""
        request = discovery_pb2.GetFacetsRequest(
            index=self.name, pattern=_optional(pattern), group_by=group_by, top=top, read=self._read()
        )
        reply = self._call(self._stub.GetFacets, request)
        warn_if_partial(reply.coverage)
        counts = [(decode(facet.json), facet.count) for facet in reply.facets]
        return Facets(counts, reply.distinct_values, reply.generation)

    def schema(
        self,
        *,
        depth: int | None = None,
        top: int | None = None,
        examples: int | None = None,
        max_paths: int | None = None,
    ) -> discovery_pb2.GetSchemaResponse:
        """The paths that the records have, with their types, counts and example values."""
        request = discovery_pb2.GetSchemaRequest(
            index=self.name, depth=depth, top=top, examples=examples, max_paths=max_paths, read=self._read()
        )
        reply = self._call(self._stub.GetSchema, request)
        warn_if_partial(reply.coverage)
        return reply

    def explain(self, pattern: Any) -> discovery_pb2.ExplainResponse:
        """Runs a search, and reports the work of each step and node."""
        request = discovery_pb2.ExplainRequest(
            index=self.name, pattern=pattern_message(pattern), read=self._read()
        )
        reply = self._call(self._stub.Explain, request)
        warn_if_partial(reply.coverage)
        return reply

    def diagnose(self, pattern: Any) -> discovery_pb2.DiagnoseResponse:
        """The parts of a pattern that no record holds, and their near twins that some do."""
        request = discovery_pb2.DiagnoseRequest(
            index=self.name, pattern=pattern_message(pattern), read=self._read()
        )
        reply = self._call(self._stub.Diagnose, request)
        warn_if_partial(reply.coverage)
        return reply

    def info(self) -> indexes_pb2.DescribeIndexResponse:
        """The records, shards and bytes of the index."""
        request = indexes_pb2.DescribeIndexRequest(index=self.name, read=self._read())
        reply = self._call(self._stub.DescribeIndex, request)
        warn_if_partial(reply.coverage)
        return reply

    def ingest(
        self,
        records: Iterable[Any],
        *,
        append: bool = False,
        replace: bool = False,
        shards: int | None = None,
        replicas: int | None = None,
        key: str | None = None,
        request_id: str = "",
        skip_invalid: bool = False,
        max_record_bytes: int | None = None,
    ) -> indexes_pb2.IngestResponse:
        """Builds the index from JSON values. If it exists, that needs `append` or `replace`.

        Records are sent as they come. If the iterable raises, so does this call, and nothing is built.
        """
        if isinstance(records, str | bytes | Mapping):
            raise TypeError(f"records must be an iterable of JSON values, not one {type(records).__name__}")
        if append and replace:
            raise ValueError("give append or replace, not both")
        options = indexes_pb2.IngestOptions(
            index=self.name,
            partitions=shards,
            replicas=replicas,
            key=key,
            request_id=request_id,
            skip_invalid=skip_invalid,
            max_record_bytes=max_record_bytes,
        )
        if append or replace:
            options.mode = indexes_pb2.INGEST_MODE_APPEND if append else indexes_pb2.INGEST_MODE_REPLACE
        reply = _upload.ingest(self._connection, options, records)
        self._wrote(reply.generation)
        return reply

    def delete(
        self, *, ids: Iterable[int] | None = None, pattern: Any = ..., dry_run: bool = False
    ) -> indexes_pb2.DeleteRecordsResponse:
        """Hides the records with these IDs, or those that contain a pattern."""
        if (ids is None) == (pattern is ...):
            raise ValueError("give either ids or pattern")
        request = indexes_pb2.DeleteRecordsRequest(
            index=self.name, ids=ids, pattern=_optional(pattern), dry_run=dry_run
        )
        reply = self._call(self._stub.DeleteRecords, request)
        self._wrote(reply.generation)
        return reply

    def compact(self) -> indexes_pb2.CompactIndexResponse:
        """Merges small batches, and removes deleted records from disk."""
        reply = self._call(self._stub.CompactIndex, indexes_pb2.CompactIndexRequest(index=self.name))
        self._wrote(reply.index.generation)
        return reply

    def reshard(self, shards: int) -> indexes_pb2.ReshardIndexResponse:
        """Changes the number of partitions. Every record keeps its ID."""
        request = indexes_pb2.ReshardIndexRequest(index=self.name, partitions=shards)
        reply = self._call(self._stub.ReshardIndex, request)
        self._wrote(reply.index.generation)
        return reply

    def drop(self) -> None:
        """Removes the index."""
        self._call(self._stub.DropIndex, indexes_pb2.DropIndexRequest(index=self.name))
        self.min_generation = 0

    def _search(self, pattern: Any, results: ResultOptions) -> Iterator[search_pb2.StreamSearchResponse]:
        request = search_pb2.StreamSearchRequest(
            index=self.name, pattern=pattern_message(pattern), results=results, read=self._read()
        )
        return self._stream(self._stub.StreamSearch, request)

    def _read(self) -> search_pb2.ReadOptions:
        return search_pb2.ReadOptions(min_generation=self.min_generation, allow_partial=self._allow_partial)

    def _wrote(self, generation: int) -> None:
        self.min_generation = max(self.min_generation, generation)


def _optional(pattern: Any) -> search_pb2.Pattern | None:
    """`None` is the pattern `null`, so `...` stands for no pattern."""
    return None if pattern is ... else pattern_message(pattern)


def _pointers(fields: Iterable[str]) -> Iterable[str]:
    return [fields] if isinstance(fields, str) else fields


def _sample(size: int | None, seed: int) -> Sample | None:
    return None if size is None else Sample(size=size, seed=seed)


def _bitmap(hits: search_pb2.Hits) -> BitMap64:
    return BitMap64.deserialize(hits.bitmap) if hits.bitmap else BitMap64()
