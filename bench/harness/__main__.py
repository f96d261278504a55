"""Measures jxbw beside its peers, and writes the figures into docs/performance.md and bench/README.md.

The result of each part on each corpus replaces the one before it, and all others stay.
"""

import argparse
import signal
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from . import corpus
from .corpus import Corpus
from .parts import (
    aggregates,
    buckets,
    change,
    extended,
    nearest,
    ours,
    peers,
    python,
    readers,
    rivals,
    scale,
    scan,
    served,
    shapes,
    storage,
    text,
    web,
    writes,
)
from .process import BenchError, Json
from .report import page
from .results import Results
from .tools import ROOT, TARGET, Tools, compile_programs, prepare, say

ON_EACH_CORPUS: dict[str, Callable[[Tools, Corpus], Json]] = {
    "jxbw": ours.embedded,
    "duckdb": rivals.duckdb,
    "grpc": served.measure,
    "http": web.measure,
    "ptree": rivals.ptree,
    "suctree": rivals.suctree,
    "saxon": rivals.saxon,
    "extended": extended.measure,
    "append": change.append,
    "storage": storage.measure,
    "peers": peers.measure_all,
    "text": text.measure,
    "nearest": nearest.measure,
    "scan": scan.measure_corpus,
    "buckets": buckets.measure,
    "python": python.count,
    "meaning": python.meaning,
}
ON_OWN_DATA: dict[str, Callable[[Tools], Iterator[tuple[str, Json]]]] = {
    "growth": change.growth,
    "shapes": shapes.measure,
    "shards": scale.many_shards,
    "writes": writes.measure,
    "readers": readers.measure,
}
USUAL = [*ON_EACH_CORPUS, *ON_OWN_DATA, "aggregates"]
SHARED = ROOT.parent / "shared"


def parse_flags() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    flag = parser.add_argument
    flag(
        "parts",
        nargs="*",
        metavar="PART",
        help=f"by default {', '.join(USUAL)}; also scale, or report alone",
    )
    flag("--corpus", action="append", help='a name in --data, a JSONL file or "generated"; may repeat')
    flag("--data", type=Path, default=SHARED / "data", metavar="DIR", help="has NAME.jsonl or NAME.jsonl.zst")
    flag(
        "--workloads",
        type=Path,
        default=SHARED / "workloads",
        metavar="DIR",
        help="has NAME.jsonl, or else sample",
    )
    flag("--gigabytes", type=float, default=1, metavar="N", help="the size of the scale run")
    flag("--patience", type=float, default=1, metavar="X", help="multiplies the time that peers are given")
    flag("--seed", type=int, default=1, help="of the generator, of sampling and of the order of queries")
    flag("--scratch", type=Path, default=Path("/var/tmp"), metavar="DIR", help="on the disk to be measured")
    flag(
        "--output", type=Path, metavar="DIR", help="write results, pages and plot here, not into the checkout"
    )
    flag("--debug", action="store_true", help="try the harness on debug builds; output goes under target/")
    flag("--no-build", action="store_true", help="use the programs as they were last built")
    flags = parser.parse_args()
    for unknown in set(flags.parts) - {*USUAL, "scale", "report"}:
        parser.error(f"no part is named {unknown}")
    return flags


def measure(tools: Tools, flags: argparse.Namespace, results: Results) -> None:
    chosen = flags.parts or USUAL
    parts = [part for part in ON_EACH_CORPUS if part in chosen]
    for given in (flags.corpus or corpus.available(flags.data)) if parts else []:
        with tools.room() as room:
            loaded = corpus.load(tools, room, given, flags.data, flags.workloads)
            for part in parts:
                say(f"{loaded.name}: {part}")
                results.record(part, loaded.name, ON_EACH_CORPUS[part](tools, loaded))
    for part in (part for part in ON_OWN_DATA if part in chosen):
        say(part)
        for subject, result in ON_OWN_DATA[part](tools):
            results.record(part, subject, result)
    if "aggregates" in chosen:
        for subject, result in aggregates.measure(tools, flags.data, is_trial=flags.debug):
            results.record("aggregates", subject, result)
    if "scale" in chosen:
        results.record("scale", f"{flags.gigabytes:g}", scale.measure(tools, round(flags.gigabytes * 1e9)))


def main() -> None:
    flags = parse_flags()
    output = flags.output or (TARGET / "bench/trial" if flags.debug else None)
    results = Results(output or ROOT / "bench/results", flags.seed)
    if flags.parts != ["report"]:
        if not flags.no_build:
            compile_programs(debug=flags.debug)
        with prepare(flags.scratch, flags.seed, flags.patience, debug=flags.debug) as tools:
            measure(tools, flags, results)
    for written in page.write(results, output or ROOT):
        say(f"wrote {written}")


if __name__ == "__main__":
    # Unwinds, so that every server is stopped and the scratch directory goes.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        main()
    except (BenchError, OSError) as error:
        sys.exit(f"error: {error}")
