"""The client's half of Ingest: records cut into messages, and sent from the caller's thread."""

import queue
import threading
from collections.abc import Iterable, Iterator
from typing import Any

from ._connection import Connection
from ._values import encode
from .v1.indexes_pb2 import IngestOptions, IngestRequest, IngestResponse

# A character takes at most four bytes, so a message stays far below gRPC's 4 MiB.
MESSAGE_CHARACTERS = 1 << 19
MESSAGES_AHEAD = 4


def requests(options: IngestOptions, records: Iterable[Any]) -> Iterator[IngestRequest]:
    yield IngestRequest(options=options)
    texts: list[str] = []
    room = MESSAGE_CHARACTERS
    for record in records:
        text, start = encode(record), 0
        while len(text) - start > room:
            yield IngestRequest(records=[*texts, text[start : start + room]], continued=True)
            texts, start, room = [], start + room, MESSAGE_CHARACTERS
        texts.append(text[start:])
        # An empty text takes room too.
        room -= len(text) - start + 1
        if room <= 0:
            yield IngestRequest(records=texts)
            texts, room = [], MESSAGE_CHARACTERS
    yield IngestRequest(records=texts, commit=True)


def ingest(connection: Connection, options: IngestOptions, records: Iterable[Any]) -> IngestResponse:
    """Given an iterator, grpcio would read it on a thread of its own and swallow its exceptions."""
    outbox: queue.SimpleQueue[IngestRequest | None] = queue.SimpleQueue()
    room = threading.Semaphore(MESSAGES_AHEAD)

    def sent() -> Iterator[IngestRequest]:
        while (request := outbox.get()) is not None:
            room.release()
            yield request

    call = connection.stub.Ingest.future(sent(), metadata=connection.metadata, timeout=connection.timeout)
    call.add_done_callback(lambda _: room.release())
    try:
        for request in requests(options, records):
            room.acquire()
            if call.done():
                break
            outbox.put(request)
    except BaseException:
        call.cancel()
        raise
    finally:
        outbox.put(None)
    return call.result()
