"""The channel to a router or to `jxbw serve`."""

from pathlib import Path

import grpc

from ._connection import Connection
from ._index import Index
from .v1.index_service_pb2_grpc import IndexServiceStub
from .v1.indexes_pb2 import IndexInfo, ListIndexesRequest

# A page holds at least one record, however large.
_OPTIONS = [("grpc.max_receive_message_length", -1)]


class Client:
    """Connects on its first call, and again whenever it must. Threads may share it.

    `address` is `http://HOST:PORT`, `https://HOST:PORT`, or `HOST:PORT`, which means TLS if a TLS
    file is given. `timeout` is the seconds that each call may take, a whole stream included.
    """

    channel: grpc.Channel
    """For the stubs in `jxbw.v1`. It does not add the token to their calls."""

    def __init__(
        self,
        address: str = "127.0.0.1:7700",
        *,
        token: str | None = None,
        tls_ca: str | Path | None = None,
        tls_cert: str | Path | None = None,
        tls_key: str | Path | None = None,
        timeout: float | None = None,
    ) -> None:
        scheme, _, target = address.rstrip("/").rpartition("://")
        if scheme not in ("", "http", "https"):
            raise ValueError(f"{address!r} is not HOST:PORT, http://HOST:PORT or https://HOST:PORT")
        if (tls_cert is None) != (tls_key is None):
            raise ValueError("tls_cert and tls_key go together")
        pems = [None if path is None else Path(path).read_bytes() for path in (tls_ca, tls_key, tls_cert)]
        has_tls_files = any(pem is not None for pem in pems)
        if scheme == "http" and has_tls_files:
            raise ValueError(f"{address!r} is a plain http:// address, but TLS files are given")
        if scheme == "https" or has_tls_files:
            self.channel = grpc.secure_channel(target, grpc.ssl_channel_credentials(*pems), _OPTIONS)
        else:
            self.channel = grpc.insecure_channel(target, _OPTIONS)
        metadata = (("authorization", f"Bearer {token.strip()}"),) if token else ()
        self._connection = Connection(IndexServiceStub(self.channel), metadata, timeout)

    def index(self, name: str, *, min_generation: int = 0, allow_partial: bool = False) -> Index:
        """A handle on an index, which need not exist yet.

        With `allow_partial`, reads answer from the shards that can be reached, and warn of the
        others with a `PartialAnswer`.
        """
        return Index(self._connection, name, min_generation, allow_partial)

    def indexes(self) -> list[IndexInfo]:
        """All indexes, in order of name."""
        return list(self._connection.call(self._connection.stub.ListIndexes, ListIndexesRequest()).indexes)

    def close(self) -> None:
        """Closes the channel, and with it any open call."""
        self.channel.close()

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
