"""jxbw beside the strongest peers and beside its last release, all in one run on one corpus."""

import statistics
import sys
from collections.abc import Callable
from functools import cache, partial
from importlib import metadata
from pathlib import Path

from .. import workload
from ..corpus import Corpus
from ..peers import conditions
from ..peers.conditions import Condition
from ..process import Command, Json, disk_bytes, measure, run
from ..tools import ROOT, TARGET, Tools, released, say
from ..workload import Pace, answer, ask, medians, of_class
from .ours import build
from .rivals import attempt

PASSES = 3
TURNS = 9
#: A column store gets this long on a corpus, and at least so many queries.
SECONDS, AT_LEAST = 8, 40
#: A peer that has not loaded the corpus and answered by then counts as failed.
TIMEOUT_SECONDS = 90


def measure_all(tools: Tools, corpus: Corpus) -> Json:
    rooted, needles = of_class(corpus.queries, "rooted"), of_class(corpus.queries, "needle")
    with tools.room() as room, tools.room() as store:
        result = {"input_bytes": corpus.path.stat().st_size, "needle": own(tools, corpus, needles, room)}
        # tantivy is close enough for noise to matter, so the two take turns.
        ours, theirs = [], []
        for _ in range(TURNS):
            asked = ask(tools, [tools.probe, "latency"], ["embedded", room / "one shard"], rooted, Pace())
            ours.append(asked["classes"]["rooted"]["micros"])
            theirs.append(
                ask_peer(
                    tools, rooted, Condition.is_term, lambda q: [tantivy(), corpus.path, q, store, PASSES]
                )
            )
        result |= {"micros": medians(ours), "bytes": disk_bytes(room / "one shard"), "tantivy": theirs[0]}
        if all("micros" in turn for turn in theirs):
            middle = medians(turn["micros"].values() for turn in theirs)
            theirs[0] |= {
                "micros": dict(zip(theirs[0]["micros"], middle, strict=True)),
                "bytes": disk_bytes(store),
            }
    for name in ("variant", "clickhouse"):
        result[name] = ask_peer(tools, rooted, Condition.is_column, partial(columnar, tools, name, corpus))
    return {**result, "clp": attempt(lambda: clp(tools, corpus))}


def own(tools: Tools, corpus: Corpus, needles: list[Json], room: Path) -> Json:
    """The mean microseconds of the needles, in each set-up's best turn."""
    old = released()
    build(tools, corpus.path, room / "one shard", "--shards", 1)
    build(tools, corpus.path, room / "default")
    run([old, "build", corpus.path, "--index", room / "released", "--shards", 1])
    probes = {"one shard": tools.probe, "default": tools.probe, "released": old.parent / "examples/probe"}

    def mean(name: str) -> float:
        asked = ask(tools, [probes[name], "latency"], ["embedded", room / name], needles, Pace())
        return statistics.fmean(asked["classes"]["needle"]["micros"])

    turns = [{name: mean(name) for name in probes} for _ in range(TURNS)]
    return {name: round(min(turn[name] for turn in turns), 2) for name in probes}


def ask_peer(
    tools: Tools,
    rooted: list[Json],
    can_state: Callable[[Condition], bool],
    command: Callable[[Path], Command],
) -> Json:
    """`micros` has an entry for each query that was timed, under its place in the workload."""
    stated = {at: q for at, q in enumerate(rooted) if all(map(can_state, conditions.of(q["pattern"])))}

    def work() -> Json:
        with tools.room() as room:
            queries = workload.write(room / "workload", stated.values())
            report = measure(command(queries), TIMEOUT_SECONDS * tools.patience).json()
        micros, wrong, failed = {}, 0, 0
        for (at, query), reply in zip(stated.items(), report.pop("replies"), strict=False):
            if reply is None:
                failed += 1
                continue
            wrong += (answer(reply["ids"]) if "ids" in reply else reply)["digest"] != query["digest"]
            micros[at] = float(f"{statistics.median(reply['seconds'][1:] or reply['seconds']) * 1e6:.4g}")
        return {**report, "stated": len(stated), "micros": micros, "wrong": wrong, "refused": failed}

    return attempt(work)


@cache
def tantivy() -> Path:
    say("building the tantivy contender")
    manifest, target = ROOT / "bench/tantivy/Cargo.toml", TARGET / "bench/tantivy"
    run(["cargo", "build", "--quiet", "--release", "--manifest-path", manifest, "--target-dir", target])
    return target / "release/jxbw-bench-tantivy"


def columnar(tools: Tools, peer: str, corpus: Corpus, queries: Path) -> Command:
    budget = SECONDS * tools.patience
    return [sys.executable, "-m", "harness.peers.columnar", peer, corpus.path, queries, budget, AT_LEAST]


def clp(tools: Tools, corpus: Corpus) -> Json:
    """CLP-S compresses without an index, so only its size is of interest."""
    with tools.room() as room:
        run([Path(sys.executable).parent / "clp-s", "c", room, corpus.path.resolve()])
        return {"bytes": disk_bytes(room), "version": metadata.version("yscope-clp-core")}
