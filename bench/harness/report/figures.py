"""Figures drawn from results, and their spelling. What was not measured raises KeyError."""

import statistics
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from ..process import Json
from ..results import Results

T = TypeVar("T")
Columns = dict[str, Callable[[Json], str]]
MISSING = "n/a"
PEERS = {
    "duckdb": "DuckDB",
    "postgres": "PostgreSQL",
    "ptree": "Ptree",
    "suctree": "SucTree",
    "saxon": "Saxon",
}


def by_corpus(results: Results) -> dict[str, Json]:
    """For each corpus, the result of each part."""
    corpora: dict[str, Json] = {}
    for part in ("jxbw", "grpc", "extended", "append", *PEERS):
        for name, result in results.read(part).items():
            corpora.setdefault(name, {})[part] = result
    for name, result in results.read("grpc").items():
        corpora[name]["postgres"] = result["postgres"]
    return dict(sorted(corpora.items()))


def known(figure: Callable[[Json], T], result: Json) -> T | None:
    try:
        return figure(result)
    except KeyError:
        return None


def micros(result: Json, kind: str) -> list[float]:
    return list(result["classes"][kind]["micros"])


def mean(result: Json, kind: str) -> float:
    return statistics.fmean(micros(result, kind))


def median(result: Json, kind: str) -> float:
    return statistics.median(micros(result, kind))


def time_ratio(first: Json, second: Json, kind: str) -> float:
    """Mean over mean, on the queries that both answered. Those are the first ones of either."""
    pairs = list(zip(micros(first, kind), micros(second, kind), strict=False))
    return sum(time for time, _ in pairs) / sum(time for _, time in pairs)


def number(value: float) -> str:
    """Three significant digits."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if rounded >= 1000 else f"{rounded:g}"


def times(ratio: float) -> str:
    return f"{number(ratio)}\N{MULTIPLICATION SIGN}"


def duration(microseconds: float) -> str:
    scale, unit = next(
        step for step in ((1e6, "s"), (1e3, "ms"), (1, "µs")) if max(microseconds, 1) >= step[0]
    )
    return f"{number(microseconds / scale)} {unit}"


def seconds(value: float) -> str:
    return duration(value * 1e6)


def memory(size: float) -> str:
    return f"{number(size / 2**30)} GiB" if size >= 2**30 else f"{number(size / 2**20)} MiB"


def table(header: Sequence[str], rows: Iterable[Sequence[str]], labels: int = 1) -> str:
    """Markdown, with all but the first `labels` columns aligned to the right. Empty without rows."""
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in (header, *rows)]
    rule = "|" + "---|" * labels + "--:|" * (len(header) - labels)
    return "\n".join([lines[0], rule, *lines[1:]]) if lines[1:] else ""


def cells(figures: Iterable[Callable[[Json], str]], result: Json) -> list[str]:
    return [known(figure, result) or MISSING for figure in figures]


def rows_of(results: Results, part: str, columns: Columns) -> str:
    """A row for each corpus on which the part has measured anything."""
    measured = [(name, result) for name, result in sorted(results.read(part).items()) if len(result) > 1]
    return table(
        ["corpus", *columns], [[name, *cells(columns.values(), result)] for name, result in measured]
    )
