"""Corpora that grow: by appends, and to ten times the records."""

import json
import shutil
from collections.abc import Iterator

from ..corpus import Corpus, generate
from ..process import Json, run
from ..tools import Tools
from ..workload import Pace, ask_native, of_class
from .ours import REPEATS, build, median_run

APPENDS = 1000
TURNS = 7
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

        # The two sides of each ratio take turns, so that both meet the same noise.
        fulls, appends = [], []
        for _ in range(TURNS):
            fulls.append(build(tools, corpus.path, room / "appended"))
            appends.append(build(tools, room / "hundredth.jsonl", room / "appended", "--append"))
            shutil.rmtree(room / "appended")

        build(tools, corpus.path, room / "fresh")
        build(tools, room / "head.jsonl", room / "grown")
        many = json.loads(
            run([tools.probe, "append", room / "grown", room / "tail.jsonl", "--appends", APPENDS])
        )
        asked: dict[str, list[Json]] = {"fresh": [], "grown": []}
        for _ in range(TURNS):
            for name, turns in asked.items():
                turns.append(ask_native(tools, ["embedded", room / name], needles, Pace()))
    medians = {name: sorted(turns, key=needle_total)[TURNS // 2] for name, turns in asked.items()}
    return {"full": median_run(fulls), "hundredth": median_run(appends), "many": many, **medians}


def needle_total(result: Json) -> float:
    return float(sum(result["classes"]["needle"]["micros"]))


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
