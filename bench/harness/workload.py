"""Queries with their expected answers, and the grading of a contender's replies."""

import hashlib
import json
import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from .process import BenchError, Command, Json, measure, run
from .tools import Tools

CLIENTS = 16


def read(path: Path) -> list[Json]:
    with path.open("rb") as lines:
        return [json.loads(line) for line in lines if line.strip()]


def write(path: Path, queries: Iterable[Json]) -> Path:
    path.write_text("".join(json.dumps(query) + "\n" for query in queries))
    return path


def of_class(queries: Iterable[Json], *names: str) -> list[Json]:
    return [query for query in queries if query["class"] in names]


def answer(hits: Sequence[int] | Sequence[str]) -> Json:
    """What stands for ascending IDs in a workload file."""
    return {"count": len(hits), "digest": hashlib.sha256(",".join(map(str, hits)).encode()).hexdigest()[:16]}


def facet_answer(facets: Iterable[tuple[str, int]]) -> Json:
    """The same for counts by value, the values being JSON in any spelling."""
    return answer(sorted(f"{json.loads(value, parse_int=float)!r}={count}" for value, count in facets))


def grade(queries: Sequence[Json], replies: Sequence[Json], *, exact: bool) -> Json:
    """By class: each answered query's microseconds, in order, and the number of wrong answers."""
    classes: Json = {}
    for query, reply in zip(queries, replies, strict=False):
        found = facet_answer(reply["facets"]) if "facets" in reply else reply
        wrong = (found["count"], found["digest"]) != (query["count"], query["digest"])
        if wrong and exact:
            hits = f"{found['count']} hits where {query['count']} are expected"
            raise BenchError(f"a wrong answer from jxbw, {hits}: {query['pattern']:.500}")
        first, *later = reply["seconds"]
        graded = classes.setdefault(query["class"], {"micros": [], "wrong": 0})
        graded["micros"].append(float(f"{statistics.median(later or [first]) * 1e6:.4g}"))
        graded["wrong"] += wrong
    return classes


@dataclass(frozen=True)
class Pace:
    """How long a contender may take over a workload."""

    budget: float = math.inf
    at_least: int = 1
    passes: int = 3
    timeout: float | None = None


def ask(tools: Tools, program: Command, contender: Command, queries: list[Json], pace: Pace) -> Json:
    """Runs `probe latency`, or a program that speaks like it, and grades the replies."""
    with tools.room() as room:
        flags: Command = ["--budget", pace.budget, "--at-least", pace.at_least, "--passes", pace.passes]
        done = measure([*program, write(room / "workload", queries), *flags, *contender], pace.timeout)
    report: Json = done.json()
    classes = grade(queries, report.pop("replies"), exact=contender[0] in ("embedded", "grpc", "http"))
    report = {name: value for name, value in report.items() if value is not None}
    return {**report, "classes": classes, "peak_bytes": done.peak_bytes}


def ask_native(tools: Tools, contender: Command, queries: list[Json], pace: Pace) -> Json:
    return ask(tools, [tools.probe, "latency"], contender, queries, pace)


def in_turns(
    tools: Tools, contenders: dict[str, Command], queries: list[Json], turns: int, pace: Pace
) -> Json:
    """What `ask_native` gives for each, with a query's median over the turns. They alternate, to meet the
    same noise."""
    asked = [
        {name: ask_native(tools, c, queries, pace) for name, c in contenders.items()} for _ in range(turns)
    ]
    for name, result in asked[0].items():
        for kind, graded in result["classes"].items():
            graded["micros"] = medians(turn[name]["classes"][kind]["micros"] for turn in asked)
    return asked[0]


def medians(turns: Iterable[Iterable[float]]) -> list[float]:
    """For each query, the middle one of its times."""
    return [statistics.median_low(times) for times in zip(*turns, strict=False)]


def throughput(tools: Tools, contender: Command, queries: list[Json]) -> float:
    """Queries a second."""
    with tools.room() as room:
        flags: Command = ["--clients", CLIENTS, "--seconds", tools.patience]
        return float(run([tools.probe, "throughput", write(room / "workload", queries), *flags, *contender]))


def percentile(values: Sequence[float], share: float) -> float:
    """By nearest rank."""
    return sorted(values)[max(math.ceil(share * len(values)), 1) - 1]
