"""A client for jxbw: exact structural search over JSON Lines.

    with jxbw.Client("127.0.0.1:7700") as client:
        for record in client.index("molecules").search({"symbol": "N", "charge": 1}):
            print(record.id, record.value)

A failed call raises `grpc.RpcError`. The generated messages and stubs are in `jxbw.v1`.
"""

from ._client import Client
from ._index import Index
from ._results import Facets, Page, PartialAnswer, Record, Records
from ._values import Pattern, Raw

__all__ = ["Client", "Facets", "Index", "Page", "PartialAnswer", "Pattern", "Raw", "Record", "Records"]
