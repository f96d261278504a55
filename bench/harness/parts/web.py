"""The same searches over gRPC and over HTTP/JSON, from one `jxbw serve`."""

import statistics

from ..cluster import launch, url_of
from ..corpus import Corpus
from ..process import Command, Json, free_port
from ..tools import Tools, say
from ..workload import Pace, in_turns, of_class
from .ours import build

TURNS = 5
QUERIES = 200


def measure(tools: Tools, corpus: Corpus) -> Json:
    needles = of_class(corpus.queries, "needle")[:QUERIES]
    address = f"127.0.0.1:{free_port()}"
    with tools.room() as room:
        build(tools, corpus.path, room / "corpus", "--shards", 1)
        server = launch(tools, ["serve", room / "corpus", "--http-listen", address], room / "serve.log")
        try:
            ways: dict[str, Command] = {"grpc": ["grpc", url_of(server)], "http": ["http", address]}
            result = {
                "ids": compare(tools, ways, ["corpus"], needles),
                "records": compare(tools, ways, ["corpus", "--records"], needles),
            }
        finally:
            server.stop()
    say(
        ", ".join(f"{form}: {times['http'] / times['grpc']:.2f} times gRPC" for form, times in result.items())
    )
    return result


def compare(tools: Tools, ways: dict[str, Command], flags: Command, queries: list[Json]) -> Json:
    """The mean microseconds of each way."""
    asked = in_turns(tools, {name: [*way, *flags] for name, way in ways.items()}, queries, TURNS, Pace())
    return {name: round(statistics.fmean(asked[name]["classes"]["needle"]["micros"]), 1) for name in ways}
