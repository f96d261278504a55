"""Corpora that grow: by appends, and to ten times the records."""

import json
from collections.abc import Iterator

from ..corpus import Corpus, generate
from ..process import Json, run
from ..tools import Tools
from ..workload import Pace, ask_native, of_class
from .ours import REPEATS, build, median_run

APPENDS = 1000
GROWTH_BYTES = {"small": 40_000_000, "large": 400_000_000}
GROWTH_MEMORY = 256 << 20


def append(tools: Tools, corpus: Corpus) -> Json:
    lines, needles = corpus.lines(), of_class(corpus.queries, "needle")
    split = len(lines) * 9 // 10
    with tools.room() as room:
        pieces = {
            "hundredth": lines[-max(len(lines) // 100, 1) :],
            "head": lines[:split],
            "tail": lines[split:],
        }
        for name, piece in pieces.items():
            (room / f"{name}.jsonl").write_bytes(b"".join(piece))

        full = build(tools, corpus.path, room / "fresh")
        fresh = ask_native(tools, ["embedded", room / "fresh"], needles, Pace())
        appends = [build(tools, room / "hundredth.jsonl", room / "fresh", "--append") for _ in range(REPEATS)]

        build(tools, room / "head.jsonl", room / "grown")
        many = json.loads(
            run([tools.probe, "append", room / "grown", room / "tail.jsonl", "--appends", APPENDS])
        )
        grown = ask_native(tools, ["embedded", room / "grown"], needles, Pace())
    return {"full": full, "hundredth": median_run(appends), "many": many, "fresh": fresh, "grown": grown}


def growth(tools: Tools) -> Iterator[tuple[str, Json]]:
    for name, size in GROWTH_BYTES.items():
        with tools.room() as room:
            corpus = generate(tools, room / "orders.jsonl", size)
            indexes = [room / f"index-{repeat}" for repeat in range(REPEATS)]
            builds = [build(tools, corpus.path, index, "--memory", GROWTH_MEMORY) for index in indexes]
            queries = of_class(corpus.queries, "fixed", "selective")
            answered = ask_native(tools, ["embedded", indexes[0]], queries, Pace(passes=21))
        yield (
            name,
            {
                "input_bytes": size,
                "memory": GROWTH_MEMORY,
                "build": median_run(builds),
                **answered,
            },
        )
