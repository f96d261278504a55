"""A stub with the token and the time limit that every call carries."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TypeVar

import grpc

from .v1.index_service_pb2_grpc import IndexServiceStub

Request = TypeVar("Request")
Reply = TypeVar("Reply")


@dataclass(frozen=True)
class Connection:
    stub: IndexServiceStub
    metadata: tuple[tuple[str, str], ...] = field(repr=False)
    timeout: float | None

    def call(self, method: "grpc.UnaryUnaryMultiCallable[Request, Reply]", request: Request) -> Reply:
        return method(request, metadata=self.metadata, timeout=self.timeout)

    def stream(
        self, method: "grpc.UnaryStreamMultiCallable[Request, Reply]", request: Request
    ) -> Iterator[Reply]:
        replies = method(request, metadata=self.metadata, timeout=self.timeout)
        try:
            yield from replies
        finally:
            replies.cancel()
