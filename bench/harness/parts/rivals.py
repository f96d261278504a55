"""Each peer on one corpus."""

import sys
from collections.abc import Callable
from pathlib import Path

from ..corpus import Corpus
from ..process import BenchError, Json, TooSlowError, measure
from ..tools import Tools, say
from ..workload import Pace, ask, ask_native

WORKER = [sys.executable, "-m", "harness.peers.worker"]
# Converting more to XML would take most of the benchmark's time.
SAXON_MAX_BYTES = 25_000_000


def attempt(work: Callable[[], Json]) -> Json:
    """A peer's failure is a result, and does not end the benchmark."""
    try:
        return work()
    except BenchError as error:
        say(f"a peer failed: {error}")
        return {"failed": str(error) if isinstance(error, TooSlowError) else "error"}


def load_duckdb(corpus: Corpus, database: Path) -> Json:
    done = measure([sys.executable, "-m", "harness.peers.duck", corpus.path, database])
    return {**done.json(), "peak_bytes": done.peak_bytes, "bytes": database.stat().st_size}


def ask_duckdb(tools: Tools, corpus: Corpus, queries: list[Json], pace: Pace) -> Json:
    with tools.room() as room:
        built = load_duckdb(corpus, room / "database")
        answered = ask(tools, WORKER, ["duckdb", room / "database"], queries, pace)
    return {"version": built.pop("version"), "build": built, **answered}


def duckdb(tools: Tools, corpus: Corpus) -> Json:
    return attempt(
        lambda: ask_duckdb(tools, corpus, corpus.anywhere(), Pace(6 * tools.patience, at_least=16))
    )


def ptree(tools: Tools, corpus: Corpus) -> Json:
    return baseline(tools, corpus, "ptree")


def suctree(tools: Tools, corpus: Corpus) -> Json:
    return baseline(tools, corpus, "suctree")


def baseline(tools: Tools, corpus: Corpus, name: str) -> Json:
    return ask_native(tools, [name, corpus.path], corpus.anywhere(), Pace(1.5 * tools.patience, at_least=50))


def saxon(tools: Tools, corpus: Corpus) -> Json:
    if corpus.path.stat().st_size > SAXON_MAX_BYTES * tools.patience:
        return {}
    pace = Pace(6 * tools.patience, at_least=16)
    return attempt(lambda: ask(tools, WORKER, ["saxon", corpus.path], corpus.anywhere(), pace))
