"""Shapes of data and of patterns that break other engines. Their answers are known by construction."""

import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..corpus import Corpus
from ..peers.postgres import postgres
from ..process import Json
from ..tools import Tools, say
from ..workload import Pace, answer, ask_native
from .ours import build
from .rivals import ask_duckdb, attempt

PEER_SECONDS = 5


@dataclass(frozen=True)
class Shape:
    records: Iterable[Any]
    #: Patterns, each with its hits.
    cases: list[tuple[Any, Iterable[int]]]
    #: Whether the patterns match at the root, so that PostgreSQL can be asked.
    rooted: bool = True


def distinct_keys() -> Shape:
    records = ({f"key-{n}-{key}": key for key in range(10)} for n in range(1, 100_001))
    return Shape(records, [({f"key-{n}-3": 3}, [n]) for n in (1, 33_333, 66_666, 100_000)])


def long_array() -> Shape:
    records = [{"values": list(range(1_000_000))}, {"values": [17, 999_999]}]
    cases = [([17, 999_999], [1, 2]), ([250_000, 500_000, 750_000], [1]), ([999_999, 17], [])]
    return Shape(records, [({"values": values}, hits) for values, hits in cases])


def sibling_arrays() -> Shape:
    numbers = range(1, 501)
    records = ({"rows": [[n % 100, 1000 + row, -(n + row)] for row in range(1000)]} for n in numbers)
    cases = [([[7, 1500]], numbers[6::100]), ([[1001], [1999]], numbers), ([[1005, 1006]], numbers[:0])]
    return Shape(records, [({"rows": rows}, hits) for rows, hits in cases])


def many_paths() -> Shape:
    numbers = range(1, 100_001)
    records = ({f"path-{n}": {"status": "ok", "tenth": n % 10}} for n in numbers)
    cases: list[tuple[Any, Iterable[int]]] = [("ok", numbers), ({"status": "ok", "tenth": 0}, numbers[9::10])]
    return Shape(records, cases, rooted=False)


def large_pattern() -> Shape:
    members = {f"key-{key}": key for key in range(9_998)}
    records = ({**members, "odd": n % 2} for n in range(1, 21))
    return Shape(records, [({**members, "odd": 1}, range(1, 21, 2))])


SHAPES: dict[str, Callable[[], Shape]] = {
    "a million distinct keys": distinct_keys,
    "an array of a million elements": long_array,
    "1,000 sibling arrays a record": sibling_arrays,
    "one value under 100,000 paths": many_paths,
    "a pattern of 10,000 values": large_pattern,
}


def measure(tools: Tools) -> Iterator[tuple[str, Json]]:
    for name, make in SHAPES.items():
        say(name)
        with tools.room() as room:
            yield name, compare(tools, make(), room)


def compare(tools: Tools, shape: Shape, room: Path) -> Json:
    queries = [
        {"class": "shape", "pattern": json.dumps(pattern), "root": False, **answer(list(hits))}
        for pattern, hits in shape.cases
    ]
    corpus = Corpus("shape", room / "shape.jsonl", queries)
    corpus.path.write_text(
        "".join(json.dumps(record, separators=(",", ":")) + "\n" for record in shape.records)
    )
    built = build(tools, corpus.path, room / "index", "--shards", 1)
    result = {"jxbw": {"build": built, **ask_native(tools, ["embedded", room / "index"], queries, Pace())}}

    pace = Pace(0.5, at_least=len(queries), timeout=PEER_SECONDS * tools.patience)
    result["duckdb"] = attempt(lambda: ask_duckdb(tools, corpus, queries, pace))
    if shape.rooted:
        rooted = [{**query, "root": True} for query in queries]
        with postgres(tools) as running:
            loaded = running.load(corpus)
            answered = attempt(lambda: ask_native(tools, running.contender("generic"), rooted, pace))
        result["postgres"] = {"build": loaded, **answered}
    return result
