"""The plot: mean latency by corpus, in process and over a socket."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from ..process import Json
from .figures import duration, known, mean
from .tables import CONTENDERS

# Colours that stay apart for colour-blind readers, and a shape for each as well.
PANELS = {
    ("needle", "Any depth, in process, one thread"): {
        "jxbw": ("#0072b2", "o"),
        "Ptree": ("#009e73", "^"),
        "SucTree": ("#cc79a7", "v"),
        "Saxon": ("#777777", "x"),
        "DuckDB": ("#e69f00", "s"),
    },
    ("rooted", "At the root, over loopback"): {
        "jxbw, `serve`": ("#0072b2", "o"),
        "jxbw, router": ("#56b4e9", "D"),
        "PostgreSQL": ("#d55e00", "s"),
    },
}


def draw(corpora: dict[str, Json], path: Path) -> None:
    figure = Figure(figsize=(10, 1.8 + 0.35 * len(corpora)), layout="constrained")
    for place, ((kind, title), contenders) in enumerate(PANELS.items(), 1):
        axes = figure.add_subplot(1, len(PANELS), place, title=title, xscale="log")
        panel(axes, corpora, kind, contenders)
    # Without a salt and a date, equal results give an equal file.
    with matplotlib.rc_context({"svg.hashsalt": "jxbw", "svg.fonttype": "none"}):
        figure.savefig(path, metadata={"Date": None})


def mean_of(locate: Callable[[Json], Json], kind: str, parts: Json) -> float:
    return mean(locate(parts), kind)


def panel(axes: Axes, corpora: dict[str, Json], kind: str, contenders: dict[str, tuple[str, str]]) -> None:
    for name, (colour, marker) in contenders.items():
        means = [known(partial(mean_of, CONTENDERS[name], kind), parts) for parts in corpora.values()]
        if points := {row: value for row, value in enumerate(means) if value}:
            axes.scatter(
                list(points.values()), list(points), c=colour, marker=marker, label=name.replace("`", "")
            )
    axes.set_yticks(range(len(corpora)), list(corpora), parse_math=False)
    axes.set_ylim(len(corpora) - 0.5, -0.5)
    axes.set_xlabel(f"mean time of a {kind} query; less is better")
    low, high = axes.get_xlim()
    axes.set_xlim(low / 3, high * 3)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: duration(value)))
    axes.tick_params(which="minor", labelbottom=False)
    axes.grid(color="#e5e5e5")
    axes.set_axisbelow(True)
    if axes.collections:
        axes.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, -0.55 / (0.6 + 0.35 * len(corpora))),
            ncols=5,
            frameon=False,
            columnspacing=0.6,
            handletextpad=0,
        )
