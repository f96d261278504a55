"""The tables of a cluster at several sizes, and what they imply for a far larger one."""

from collections.abc import Callable
from functools import partial

from ..process import Json
from ..results import Results
from ..workload import percentile
from .figures import MISSING, cells, duration, known, memory, micros, number, seconds, table

COMMANDS = ("text", "top ten", "aggregate of an eighth", "aggregate of all")
ESTIMATED_BYTES = 10e12
ESTIMATED_NODES = 20


def in_order(results: Results, part: str) -> Json:
    return dict(sorted(results.read(part).items(), key=lambda item: float(item[0])))


def runs(results: Results) -> str:
    def p50(phase: str, kind: str, run: Json) -> str:
        return duration(percentile(micros(run[phase], kind), 0.5))

    def peak(phase: str, prefix: str, run: Json) -> str:
        return memory(max(size for name, size in run[f"{phase}_peaks"].items() if name.startswith(prefix)))

    processes = {"build": ("builder", "node", "router", "etcd"), "serving": ("node", "router", "etcd")}
    figures: dict[str, Callable[[Json], str]] = {
        "records": lambda run: f"{run['records']:,}",
        "shards": lambda run: f"{run['shards']:,}",
        "index": lambda run: f"{number(run['index_bytes'] / 1e9)} GB",
        "build time": lambda run: seconds(run["build_seconds"]),
        "build throughput": lambda run: f"{number(run['input_bytes'] / run['build_seconds'] / 1e6)} MB/s",
        **{
            f"peak memory, {phase}: {name}": partial(peak, phase, name)
            for phase, names in processes.items()
            for name in names
        },
        "restart": lambda run: seconds(run["restart_seconds"]),
        "first cold query": lambda run: duration(micros(run["cold"], "selective")[0]),
        "cold p50, `selective`": partial(p50, "cold", "selective"),
        **{
            f"warm p50, `{kind}`": partial(p50, "warm", kind)
            for kind in ("selective", "point", "fixed", "sparse")
        },
        "CPU of a `point`: nodes": lambda run: duration(run["cpu_micros"]["nodes"]),
        "CPU of a `point`: router": lambda run: duration(run["cpu_micros"]["router"]),
        **{
            f"a process: {name}": partial(lambda name, run: seconds(run["commands"][name]), name)
            for name in COMMANDS
        },
        "`large`: IDs streamed": lambda run: f"{run['stream']['ids']:,}",
        "`large`: time": lambda run: seconds(run["stream"]["seconds"]),
        "planted answers, all exact": lambda run: str(run["exact_answers"]),
    }
    sizes = in_order(results, "scale")
    rows = [
        [name, *(known(figure, run) or MISSING for run in sizes.values())] for name, figure in figures.items()
    ]
    return table(["", *(f"{size} GB" for size in sizes)], rows) if sizes else ""


def shards(results: Results) -> str:
    columns: dict[str, Callable[[Json], str]] = {
        "p50": lambda run: duration(percentile(micros(run, "point"), 0.5)),
        "CPU, nodes": lambda run: duration(run["cpu_micros"]["nodes"]),
        "CPU, router": lambda run: duration(run["cpu_micros"]["router"]),
        "memory, a node": lambda run: memory(run["peaks"]["node-1"]),
        "memory, router": lambda run: memory(run["peaks"]["router"]),
        "restart": lambda run: seconds(run["restart_seconds"]),
    }
    rows = [[count, *cells(columns.values(), run)] for count, run in in_order(results, "shards").items()]
    return table(["shards", *columns], rows)


def estimate(results: Results) -> str:
    """Each figure goes on along the line through the smallest run and the largest."""
    sizes = list(in_order(results, "scale").values())
    if len(sizes) < 2:
        return ""
    small, large = sizes[0], sizes[-1]
    count = large["shards"] * ESTIMATED_BYTES / large["input_bytes"]

    def row(name: str, figure: Callable[[Json], float], spell: Callable[[float], str]) -> list[str]:
        each = max(figure(large) - figure(small), 0) / (large["shards"] - small["shards"])
        return [name, spell(each), spell(each * count), spell(figure(small) + each * count / ESTIMATED_NODES)]

    def on_nodes(run: Json) -> float:
        return float(sum(size for name, size in run["serving_peaks"].items() if name.startswith("node")))

    def cpu(command: str, run: Json) -> float:
        return float(run["command_cpu"][command])

    rows = [
        row("index", lambda run: run["index_bytes"], lambda size: f"{number(size / 1e9)} GB"),
        row("the nodes' own memory", on_nodes, memory),
        row("CPU: a `point`", lambda run: run["cpu_micros"]["nodes"], duration),
        *(row(f"CPU: {command}", partial(cpu, command), seconds) for command in COMMANDS),
    ]
    return table(["", "a shard", f"10 TB, {number(count)} shards", f"each of {ESTIMATED_NODES} nodes"], rows)
