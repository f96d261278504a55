"""What reads return, and how streamed replies are put together."""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

from ._values import decode
from .v1 import search_pb2


class PartialAnswer(UserWarning):
    """An answer under `allow_partial` lacks some shards."""


def warn_if_partial(coverage: search_pb2.Coverage) -> None:
    if missing := coverage.missing_shards:
        message = f"the answer lacks {len(missing)} of {coverage.shards} shards: {', '.join(missing)}"
        # Without a registry the warning shows for every such answer, not only for the first.
        warnings.warn_explicit(message, PartialAnswer, filename="jxbw", lineno=0, registry=None)


@dataclass(frozen=True)
class Record:
    """One record."""

    id: int
    json: str
    """Its text, as it came."""
    matched_at: tuple[str, ...] = ()
    """The JSON Pointers at which the pattern matched, under `where_matched`."""

    @cached_property
    def value(self) -> Any:
        """The text parsed. A number with a fraction or an exponent becomes a `Decimal`."""
        return decode(self.json)


def join(pieces: Iterable[search_pb2.Record]) -> Iterator[Record]:
    """Makes whole records of those that came in pieces."""
    texts: list[str] = []
    pointers: list[str] = []
    for piece in pieces:
        texts.append(piece.json)
        pointers.extend(piece.matched_at)
        if not piece.continued:
            yield Record(piece.id, "".join(texts), tuple(pointers))
            texts, pointers = [], []


_Reply = search_pb2.StreamSearchResponse | search_pb2.GetRecordsResponse


def _pieces(replies: Iterable[_Reply]) -> Iterator[search_pb2.Record]:
    for reply in replies:
        yield from reply.records if isinstance(reply, search_pb2.GetRecordsResponse) else reply.hits.records
    warn_if_partial(reply.coverage)


class Records(Iterator[Record]):
    """Records in ID order, read from the server as they are needed. Dropping it ends the call."""

    generation: int
    """The generation that they come from."""

    def __init__(self, replies: Iterator[_Reply]) -> None:
        first = next(replies)
        self.generation = first.generation
        self._records = join(_pieces(chain([first], replies)))

    def __next__(self) -> Record:
        return next(self._records)


@dataclass(frozen=True)
class Page:
    """One page of hits."""

    records: list[Record]
    next_token: str | None
    """What asks for the next page, if there is one."""
    generation: int


@dataclass(frozen=True)
class Facets:
    """The most frequent values at a pointer."""

    counts: list[tuple[Any, int]]
    """Each value with the number of matching records that hold it, by falling count."""
    distinct_values: int
    """The number of different values, listed or not."""
    generation: int
