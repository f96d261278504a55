"""Where a peer wins: every like-for-like comparison in which jxbw has the worse figure."""

from collections.abc import Callable, Iterator
from functools import partial

from ..process import Json
from ..results import Results
from .figures import PEERS, by_corpus, known, table, time_ratio, times
from .tables import build_of
from .targets import extended_speedup, rooted_ratio

#: A peer, a measure, and how many times better the peer is.
Comparison = tuple[str, str, Callable[[Json], float]]


def query_lead(peer: str, kind: str, parts: Json) -> float:
    return time_ratio(parts["jxbw"], parts[peer], kind)


def build_lead(peer: str, figure: str, parts: Json) -> float:
    return float(parts["jxbw"]["build"][figure] / build_of(parts[peer])[figure])


def extended_lead(kind: str, parts: Json) -> float:
    return 1 / extended_speedup(kind, parts)


def comparisons() -> Iterator[Comparison]:
    yield "postgres", "`rooted` mean, against `serve`", partial(rooted_ratio, "serve")
    yield "postgres", "`rooted` mean, against the router", partial(rooted_ratio, "router")
    yield (
        "postgres",
        "queries a second",
        lambda parts: parts["postgres"]["per_second"] / parts["grpc"]["serve"]["per_second"],
    )
    for kind in ("range", "prefix", "facet"):
        yield "duckdb", f"{kind} mean", partial(extended_lead, kind)
    for peer in PEERS:
        for kind in ("needle", "near-miss", "broad", "shape"):
            yield peer, f"`{kind}` mean", partial(query_lead, peer, kind)
        for figure, measure in {
            "seconds": "build time",
            "peak_bytes": "build memory",
            "bytes": "bytes",
        }.items():
            yield peer, measure, partial(build_lead, peer, figure)


def listing(results: Results) -> str:
    subjects = {**by_corpus(results), **results.read("shapes")}
    rows = []
    for peer, measure, lead in comparisons():
        leads = {name: known(lead, parts) or 0 for name, parts in subjects.items()}
        if wins := [f"{name} {times(ratio)}" for name, ratio in leads.items() if ratio > 1]:
            rows.append([PEERS[peer], measure, "; ".join(wins)])
    if not subjects:
        return ""
    return (
        table(["peer", "measure", "ahead on, and by"], sorted(rows), labels=3) or "In none of these results."
    )
