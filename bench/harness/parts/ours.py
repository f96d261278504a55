"""jxbw on one corpus: building, and searching in process."""

import statistics
import time
from pathlib import Path

from ..corpus import Corpus
from ..process import Json, disk_bytes, measure, run
from ..tools import Tools
from ..workload import Pace, answer, ask_native, grade, of_class

REPEATS = 3
PROCESSES = 50


def build(tools: Tools, source: Path, index: Path, *flags: str | int) -> Json:
    done = measure([tools.jxbw, "build", source, "--index", index, "--json", *flags])
    facts = {"records": done.json()["records"], "shards": done.json()["index"]["shards"]}
    return {"seconds": done.seconds, "peak_bytes": done.peak_bytes, "bytes": disk_bytes(index), **facts}


def median_run(runs: list[Json]) -> Json:
    middle = statistics.median_low(run["seconds"] for run in runs)
    return next(run for run in runs if run["seconds"] == middle)


def embedded(tools: Tools, corpus: Corpus) -> Json:
    with tools.room() as room:
        builds = [build(tools, corpus.path, room / f"default-{repeat}") for repeat in range(REPEATS)]
        return {
            "input_bytes": corpus.path.stat().st_size,
            "build": median_run(builds),
            "four_shards": build(tools, corpus.path, room / "four", "--shards", 4),
            "one_shard": build(tools, corpus.path, room / "one", "--shards", 1),
            **ask_native(tools, ["embedded", room / "one"], corpus.queries, Pace()),
            "process": processes(tools, room / "one", of_class(corpus.queries, "needle")[:PROCESSES]),
        }


def processes(tools: Tools, index: Path, queries: list[Json]) -> Json:
    """One `jxbw search` for each query, from its start to its exit."""
    replies = []
    for query in queries:
        began = time.perf_counter()
        output = run([tools.jxbw, "search", "--index", index, "--ids", "--", query["pattern"]])
        seconds = time.perf_counter() - began
        replies.append({**answer(output.decode().split()), "seconds": [seconds]})
    return {"classes": grade(queries, replies, exact=True)}
