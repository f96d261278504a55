"""Fills the marked places of the two pages, and leaves their prose alone."""

import re
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

from ..results import Results
from ..tools import ROOT
from . import aggregates, edges, endurance, operators, peers, scale, scan, storage, tables, targets, wins
from .figures import PEERS, by_corpus, table

PAGES = ("docs/performance.md", "bench/README.md")
PLOT = "performance.svg"
PLACE = re.compile(r"(<!-- bench: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def hardware(results: Results) -> str:
    runs: dict[tuple[str, ...], dict[str, None]] = defaultdict(dict)
    for part in results.parts():
        for result in results.read(part).values():
            run = result["run"]
            # Saxon's version comes inside a sentence.
            version = re.search(r"\d[\d.]*", result.get("version", ""))
            peer = PEERS.get("postgres" if part == "grpc" else part)
            name = f"{part} ({peer} {version[0]})" if version and peer else part
            if len(result) > 1:
                runs[run["machine"], run["date"], run["commit"] or "", str(run.get("seed", ""))][name] = None
    rows = [[*run, ", ".join(parts)] for run, parts in sorted(runs.items())]
    return table(["machine", "date", "commit", "seed", "parts"], rows, labels=5)


def picture(directory: Path, results: Results) -> str:
    if not (corpora := results.read("peers")):
        return ""
    # Matplotlib starts threads and takes memory, which must wait until the measuring is over.
    from . import plot

    plot.draw(corpora, by_corpus(results), directory / "docs" / PLOT)
    return f"![Median query time of jxbw and its peers on each corpus]({PLOT})"


def write(results: Results, directory: Path) -> list[Path]:
    places: dict[str, Callable[[Results], str]] = {
        "plot": lambda results: picture(directory, results),
        "targets": targets.tables,
        "wins": wins.listing,
        "needles": tables.needles,
        "rooted": tables.rooted,
        "builds": tables.builds,
        "leads": peers.leads,
        "bytes": peers.sizes,
        "peers": peers.details,
        "text": operators.text,
        "nearest": operators.nearest,
        "aggregates": aggregates.beside_peers,
        "aggregate_limits": aggregates.limits,
        "files": scan.files,
        "writes": endurance.writes,
        "readers": endurance.readers,
        "edges": edges.http_and_python,
        "buckets": edges.buckets,
        "sizes": storage.sizes,
        "speeds": storage.speeds,
        "shapes": tables.shapes,
        "scale": scale.runs,
        "shards": scale.shards,
        "estimate": scale.estimate,
        "calls": tables.calls,
        "classes": tables.classes,
        "hardware": hardware,
    }

    def fill(place: re.Match[str]) -> str:
        return f"{place[1]}\n{places[place[2]](results) or 'Not measured.'}\n\n{place[3]}"

    for page in PAGES:
        (directory / page).parent.mkdir(parents=True, exist_ok=True)
        (directory / page).write_text(PLACE.sub(fill, (ROOT / page).read_text("utf-8")), "utf-8")
    return [directory / page for page in PAGES]
