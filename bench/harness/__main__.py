"""Measures jxbw at scale."""

import argparse
import signal
import sys
from pathlib import Path

from . import scale
from .process import BenchError
from .results import Results
from .tools import ROOT, TARGET, prepare, say


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("part", choices=["scale"])
    parser.add_argument("--gigabytes", type=float, default=1)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--scratch", type=Path, default=Path("/var/tmp"))
    parser.add_argument("--output", type=Path)
    parser.add_argument("--debug", action="store_true")
    parser.add_argument("--no-build", action="store_true")
    flags = parser.parse_args()
    results = Results(flags.output or (TARGET / "bench/trial" if flags.debug else ROOT / "bench/results"))
    with prepare(flags.scratch, debug=flags.debug, build=not flags.no_build) as tools:
        result = scale.measure(tools, round(flags.gigabytes * 1e9), flags.seed)
    results.record("scale", f"{flags.gigabytes:g}", result)
    say(f"results are in {results.directory}")


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        main()
    except BenchError as error:
        sys.exit(f"error: {error}")
