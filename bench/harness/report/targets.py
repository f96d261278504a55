"""Each target beside its measured figure."""

import statistics
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from ..process import Json
from ..results import Results
from ..workload import percentile
from .figures import MISSING, by_corpus, known, mean, median, memory, micros, number, table, time_ratio, times

AT_LEAST, AT_MOST = "≥", "≤"
SHARES = {
    "chat": 0.14,
    "compounds": 0.15,
    "deep": 0.33,
    "flat": 0.09,
    "movies": 0.42,
    "osm": 0.38,
    "rows": 0.18,
}


@dataclass(frozen=True)
class Target:
    measure: str
    figure: Callable[[Json], float]
    sense: str
    #: None where only the corpora in `special` have a target.
    bound: float | None
    special: dict[str, float] = field(default_factory=dict)
    spell: Callable[[float], str] = times

    def goal(self) -> str:
        if self.bound is None:
            return f"{self.sense} (see cell)"
        return f"{self.sense} {self.spell(self.bound)}"

    def cell(self, result: Json, corpus: str = "") -> str:
        value, bound = known(self.figure, result), self.special.get(corpus, self.bound)
        if value is None:
            return MISSING
        is_met = bound is None or (value >= bound if self.sense == AT_LEAST else value <= bound)
        text = self.spell(value) if is_met else f"**{self.spell(value)}**"
        return f"{text} ({self.spell(self.special[corpus])})" if corpus in self.special else text


def needle_speedup(parts: Json) -> float:
    """DuckDB's few queries tend to miss jxbw's rare slow ones, so jxbw's mean over all counts too."""
    overall = mean(parts["duckdb"], "needle") / mean(parts["jxbw"], "needle")
    return min(overall, time_ratio(parts["duckdb"], parts["jxbw"], "needle"))


def slowest_speedup(parts: Json) -> float:
    slowest = max(max(micros(parts["jxbw"], kind)) for kind in parts["jxbw"]["classes"])
    return mean(parts["duckdb"], "needle") / slowest


def share(build: str, parts: Json) -> float:
    return float(parts["jxbw"][build]["bytes"] / parts["jxbw"]["input_bytes"])


def rooted_ratio(server: str, parts: Json) -> float:
    return time_ratio(parts["grpc"][server], parts["postgres"], "rooted")


def median_ratio(first: str, second: str, parts: Json) -> float:
    return median(parts["grpc"][first], "rooted") / median(parts["grpc"][second], "rooted")


def build_ratio(first: str, second: str, parts: Json) -> float:
    return float(parts[first]["build"]["seconds"] / parts[second]["build"]["seconds"])


def extended_speedup(kind: str, parts: Json) -> float:
    return time_ratio(parts["extended"]["duckdb"], parts["extended"]["jxbw"], kind)


ON_EACH_CORPUS = [
    Target("`needle` mean, DuckDB / jxbw", needle_speedup, AT_LEAST, 1000, {"movies": 3000, "osm": 45_000}),
    Target("DuckDB's scan / jxbw's slowest pattern", slowest_speedup, AT_LEAST, 20),
    Target("`rooted` mean, `serve` / PostgreSQL", partial(rooted_ratio, "serve"), AT_MOST, 0.5),
    Target("`rooted` mean, router / PostgreSQL", partial(rooted_ratio, "router"), AT_MOST, 1),
    Target(
        "`rooted` queries a second, `serve` / PostgreSQL",
        lambda parts: parts["grpc"]["serve"]["per_second"] / parts["postgres"]["per_second"],
        AT_LEAST,
        2,
    ),
    Target("`rooted` median, `serve` / PostgreSQL", partial(median_ratio, "serve", "postgres"), AT_MOST, 1),
    Target("`rooted` median, router / `serve`", partial(median_ratio, "router", "serve"), AT_MOST, 2),
    Target("build time, PostgreSQL / jxbw", partial(build_ratio, "postgres", "jxbw"), AT_LEAST, 3),
    Target("build time, jxbw / DuckDB", partial(build_ratio, "jxbw", "duckdb"), AT_MOST, 2, {"osm": 3}),
    Target("bytes / input, one shard", partial(share, "one_shard"), AT_MOST, None, SHARES, number),
    Target(
        "bytes / input, four shards",
        partial(share, "four_shards"),
        AT_MOST,
        None,
        {corpus: 1.4 * bound for corpus, bound in SHARES.items()},
        number,
    ),
    Target(
        "DuckDB's scan / one `search` process",
        lambda parts: mean(parts["duckdb"], "needle") / mean(parts["jxbw"]["process"], "needle"),
        AT_LEAST,
        None,
        {"osm": 20},
    ),
    *(
        Target(f"{kind} mean, DuckDB / jxbw", partial(extended_speedup, kind), AT_LEAST, 100)
        for kind in ("range", "prefix", "facet")
    ),
    Target(
        "appending 1% / a full build",
        lambda parts: parts["append"]["hundredth"]["seconds"] / parts["append"]["full"]["seconds"],
        AT_MOST,
        0.05,
        spell=lambda ratio: f"{number(100 * ratio)}%",
    ),
    Target(
        "`needle` mean after 1,000 appends / fresh",
        lambda parts: time_ratio(parts["append"]["grown"], parts["append"]["fresh"], "needle"),
        AT_MOST,
        2,
    ),
]


def typical_speedup(found: Json) -> float:
    return statistics.geometric_mean(needle_speedup(found["corpora"][corpus]) for corpus in SHARES)


def growth_ratio(kind: str, found: Json) -> float:
    return mean(found["growth"]["large"], kind) / mean(found["growth"]["small"], kind)


def at_scale(figure: Callable[[Json], float], found: Json) -> float:
    return figure(found["scale"]["100"]) / figure(found["scale"]["1"])


def largest_process(found: Json) -> float:
    return float(
        max(max(found["scale"]["100"][phase].values()) for phase in ("build_peaks", "serving_peaks"))
    )


OVERALL = [
    Target(
        "`needle` mean, DuckDB / jxbw, geometric mean of the seven corpora", typical_speedup, AT_LEAST, 5000
    ),
    Target(
        "ten times the records: build time",
        lambda found: build_ratio("large", "small", found["growth"]),
        AT_MOST,
        11,
    ),
    Target(
        "ten times the records: peak memory / `--memory`",
        lambda found: found["growth"]["large"]["build"]["peak_bytes"] / found["growth"]["large"]["memory"],
        AT_MOST,
        1,
    ),
    Target("ten times the records: time of the `fixed` query", partial(growth_ratio, "fixed"), AT_MOST, 2),
    Target("ten times the records: `selective` mean", partial(growth_ratio, "selective"), AT_MOST, 2),
    Target(
        "100 GB / 1 GB: build throughput",
        partial(at_scale, lambda run: run["input_bytes"] / run["build_seconds"]),
        AT_LEAST,
        0.8,
    ),
    Target(
        "100 GB / 1 GB: warm p50 of `selective`",
        partial(at_scale, lambda run: percentile(micros(run["warm"], "selective"), 0.5)),
        AT_MOST,
        10,
    ),
    Target("100 GB: peak memory of any process", largest_process, AT_MOST, 4 << 30, spell=memory),
    Target(
        "100 GB: peak memory of the router, serving",
        lambda found: found["scale"]["100"]["serving_peaks"]["router"],
        AT_MOST,
        256 << 20,
        spell=memory,
    ),
]


def tables(results: Results) -> str:
    corpora = by_corpus(results)
    found = {"corpora": corpora, "growth": results.read("growth"), "scale": results.read("scale")}
    each = [
        [target.measure, target.goal(), *(target.cell(parts, name) for name, parts in corpora.items())]
        for target in ON_EACH_CORPUS
    ]
    overall = [[target.measure, target.goal(), target.cell(found)] for target in OVERALL]
    first = table(["measure", "target", *corpora], each, labels=2)
    return first + "\n\n" + table(["measure", "target", "measured"], overall, labels=2)
