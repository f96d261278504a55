"""The measurements behind the targets."""

import statistics
from collections.abc import Callable, Iterator
from functools import partial

from ..process import Json
from ..results import Results
from ..workload import percentile
from .figures import (
    MISSING,
    PEERS,
    by_corpus,
    cells,
    duration,
    known,
    mean,
    median,
    memory,
    number,
    seconds,
    table,
    time_ratio,
    times,
)

#: Where each contender's timings lie among the parts of a corpus.
CONTENDERS: dict[str, Callable[[Json], Json]] = {
    "jxbw": lambda parts: parts["jxbw"],
    "jxbw, a `search` process": lambda parts: parts["jxbw"]["process"],
    "jxbw, `serve`": lambda parts: parts["grpc"]["serve"],
    "jxbw, router": lambda parts: parts["grpc"]["router"],
    "jxbw, extended": lambda parts: parts["extended"]["jxbw"],
    **{name: partial(lambda part, parts: parts[part], part) for part, name in PEERS.items()},
    "DuckDB, extended": lambda parts: parts["extended"]["duckdb"],
}
PAPER_PEERS = ("duckdb", "ptree", "suctree", "saxon")


def against(peer: str, parts: Json) -> str:
    return (
        f"{duration(mean(parts[peer], 'needle'))} ({times(time_ratio(parts[peer], parts['jxbw'], 'needle'))})"
    )


def per_corpus(results: Results, columns: dict[str, Callable[[Json], str]]) -> str:
    rows = [[name, *cells(columns.values(), parts)] for name, parts in by_corpus(results).items()]
    return table(["corpus", *columns], rows)


def needles(results: Results) -> str:
    peers = {PEERS[peer]: partial(against, peer) for peer in PAPER_PEERS}
    return per_corpus(results, {"jxbw": lambda parts: duration(mean(parts["jxbw"], "needle")), **peers})


def median_call(name: str, parts: Json) -> str:
    return duration(median(parts["grpc"][name], "rooted"))


def rate(name: str, parts: Json) -> str:
    return number(parts["grpc"][name]["per_second"])


def rooted(results: Results) -> str:
    columns: dict[str, Callable[[Json], str]] = {
        "`serve`": partial(median_call, "serve"),
        "router": partial(median_call, "router"),
        "PostgreSQL": partial(median_call, "postgres"),
        "bare gRPC call": partial(median_call, "bare"),
        "`serve`, a second": partial(rate, "serve"),
        "PostgreSQL, a second": partial(rate, "postgres"),
    }
    return per_corpus(results, columns)


def calls(results: Results) -> str:
    columns: dict[str, Callable[[Json], str]] = {
        "bare gRPC call": partial(median_call, "bare"),
        "`serve`, empty call": partial(median_call, "empty"),
        "`serve`, IDs": partial(median_call, "serve"),
        "router, IDs": partial(median_call, "router"),
        "`serve`, records": partial(median_call, "serve, records"),
        "router, records": partial(median_call, "router, records"),
        "empty calls a second": partial(rate, "empty"),
    }
    return per_corpus(results, columns)


def build_of(result: Json) -> Json:
    """The paper's baselines build in memory, in the process that then searches."""
    return dict(result["build"]) if "build" in result else {**result, "seconds": result["setup_seconds"]}


def builds(results: Results) -> str:
    names = {"jxbw": "jxbw", **PEERS}

    def grid(title: str, spell: Callable[[Json, Json], str]) -> str:
        def cell(part: str, parts: Json) -> str:
            return spell(build_of(parts[part]), parts)

        made = per_corpus(results, {name: partial(cell, part) for part, name in names.items()})
        return made and f"{title}\n\n{made}\n\n"

    inputs: dict[str, Callable[[Json], str]] = {
        "records": lambda parts: f"{parts['jxbw']['build']['records']:,}",
        "input": lambda parts: f"{number(parts['jxbw']['input_bytes'] / 1e6)} MB",
    }
    return (
        per_corpus(results, inputs)
        + "\n\n"
        + grid("Build time:", lambda build, _: seconds(build["seconds"]))
        + grid("Peak memory:", lambda build, _: memory(build["peak_bytes"]))
        + grid(
            "Bytes as a share of the input:",
            lambda build, parts: number(build["bytes"] / parts["jxbw"]["input_bytes"]),
        )
    ).strip()


def class_rows(result: Json) -> Iterator[list[str]]:
    for kind, graded in sorted(result.get("classes", {}).items()):
        taken = graded["micros"]
        spread = (statistics.fmean(taken), percentile(taken, 0.5), percentile(taken, 0.99), max(taken))
        yield [kind, f"{len(taken):,}", f"{graded['wrong']:,}", *map(duration, spread)]


def classes(results: Results) -> str:
    header = ["contender", "class", "queries", "disagree", "mean", "p50", "p99", "slowest"]
    sections = []
    for name, parts in by_corpus(results).items():
        found = {contender: known(locate, parts) or {} for contender, locate in CONTENDERS.items()}
        rows = [[contender, *row] for contender, result in found.items() for row in class_rows(result)]
        sections.append(
            f"<details><summary>{name}</summary>\n\n{table(header, rows, labels=2)}\n\n</details>"
        )
    return "\n".join(sections)


def shapes(results: Results) -> str:
    def answered(result: Json) -> str:
        if "failed" in result:
            return str(result["failed"])
        graded = result["classes"]["shape"]
        wrong = f", {graded['wrong']} of {len(graded['micros'])} wrong" if graded["wrong"] else ""
        return duration(mean(result, "shape")) + wrong

    def row(name: str, engines: Json) -> list[str]:
        three = [engines.get(engine, {}) for engine in ("jxbw", "duckdb", "postgres")]
        built = [known(lambda result: seconds(result["build"]["seconds"]), result) for result in three]
        return [name, *(cell or MISSING for cell in [*(known(answered, result) for result in three), *built])]

    header = [
        "shape",
        *(f"{engine} {what}" for what in ("query", "build") for engine in ("jxbw", "DuckDB", "PostgreSQL")),
    ]
    return table(header, [row(name, engines) for name, engines in results.read("shapes").items()])
