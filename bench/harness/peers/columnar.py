"""DuckDB's VARIANT and ClickHouse's JSON type, on all cores. As a program: loads and times one.

Each pattern's SQL is written off the clock, with the exact types that the corpus has at its paths.
"""

import argparse
import json
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .. import workload
from ..process import Json, disk_bytes
from . import conditions
from .conditions import Condition
from .worker import replies


@dataclass(frozen=True)
class Engine:
    #: The forms of a pattern in SQL, the fastest first. A later one serves if an earlier one fails.
    statements: Callable[[list[Condition]], list[str]]
    run: Callable[[str], list[int]]
    error: type[Exception]
    version: str


def variant(corpus: Path, room: Path) -> Engine:
    import duckdb

    from .duck import LOAD, connect

    connection = connect(":memory:")
    connection.execute(f"ATTACH {text(str(room / 'db'))} AS db (STORAGE_VERSION 'latest'); USE db")
    connection.execute("SET enable_progress_bar = false")
    connection.execute(LOAD.replace("json AS doc", "json::VARIANT AS doc"), [str(corpus)])
    connection.execute("CHECKPOINT")

    def test(condition: Condition, cast: str, number: str) -> str:
        column = "doc" + "".join(f"[{text(key)}]" for key in condition.key_steps())
        kind = {str: "VARCHAR", bool: "BOOLEAN", int: number, float: "DOUBLE"}[type(condition.value)]
        value = text(condition.value) if kind == "VARCHAR" else f"'{condition.value}'::{kind}"
        if condition.is_in_array():
            return f"list_contains({cast}({column} AS {kind}[]), {value})"
        return f"{cast}({column} AS {kind}) = {value}"

    def statements(wanted: list[Condition]) -> list[str]:
        # A cast to BIGINT would round the fractions that a path may also have, so DOUBLE stands by.
        forms = [("CAST", "BIGINT"), ("CAST", "DOUBLE"), ("TRY_CAST", "DOUBLE")]
        tests = (" AND ".join(test(condition, *form) for condition in wanted) for form in forms)
        return [f"SELECT rowid + 1 FROM records WHERE {where}" for where in dict.fromkeys(tests)]

    def run(sql: str) -> list[int]:
        return [number for (number,) in connection.execute(sql).fetchall()]

    return Engine(statements, run, duckdb.Error, duckdb.__version__)


def text(value: str) -> str:
    return "'" + value.replace("'", "''") + "'"


def clickhouse(corpus: Path, room: Path) -> Engine:
    from chdb.session import Session

    session = Session(str(room / "db"))

    def rows(sql: str) -> list[Any]:
        return [json.loads(line) for line in session.query(sql, "JSONCompactEachRow").bytes().splitlines()]

    session.query(
        "SET use_query_condition_cache = 0, input_format_try_infer_dates = 0, "
        "input_format_try_infer_datetimes = 0, type_json_skip_duplicated_paths = 1"
    )
    session.query(
        "CREATE TABLE records (id UInt32 CODEC(Delta, ZSTD(1)), "
        "doc JSON(max_dynamic_paths = 128) CODEC(ZSTD(1))) "
        "ENGINE = MergeTree ORDER BY id SETTINGS old_parts_lifetime = 0"
    )
    lines = f"SELECT rowNumberInAllBlocks() + 1, line FROM file({quoted(str(corpus))}, LineAsString)"
    session.query(f"INSERT INTO records {lines} SETTINGS max_threads = 1, input_format_parallel_parsing = 0")
    session.query("OPTIMIZE TABLE records FINAL")
    types: dict[str, list[str]] = rows("SELECT distinctJSONPathsAndTypes(doc) FROM records")[0][0]

    def test(condition: Condition) -> str:
        path, is_text = ".".join(condition.key_steps()), isinstance(condition.value, str)
        value = quoted(condition.value) if is_text else json.dumps(condition.value)
        wanted = {str: ["String"], bool: ["Bool"]}.get(type(condition.value), ["Int64", "UInt64", "Float64"])
        tests = []
        for kind in types.get(path, []):
            column = f"doc.{quoted(path, '`')}.:`{kind}`"
            if not condition.is_in_array() and kind in wanted:
                tests.append(f"{column} = {value}")
            elif condition.is_in_array() and kind in [f"Array(Nullable({name}))" for name in wanted]:
                tests.append(f"has({column}, {value})")
            elif condition.is_in_array() and kind == "Array(Dynamic)":
                tests += [
                    f"arrayExists(x -> dynamicElement(x, '{name}') = {value}, {column})" for name in wanted
                ]
        return f"({' OR '.join(tests) or 'false'})"

    def statements(wanted: list[Condition]) -> list[str]:
        return [f"SELECT id FROM records WHERE {' AND '.join(map(test, wanted))}"]

    def run(sql: str) -> list[int]:
        return [int(line) for line in session.query(sql, "TabSeparated").bytes().split()]

    return Engine(statements, run, RuntimeError, rows("SELECT version()")[0][0])


def quoted(value: str, quote: str = "'") -> str:
    """As ClickHouse writes a string or a name."""
    return quote + value.replace("\\", "\\\\").replace(quote, "\\" + quote) + quote


def best_form(engine: Engine, query: Json) -> str | None:
    """The first statement that gives the right answer, or else the last that gives any."""
    runnable = None
    for sql in engine.statements(conditions.of(query["pattern"])):
        try:
            found = workload.answer(sorted(engine.run(sql)))
        except engine.error:
            continue
        runnable = sql
        if found["digest"] == query["digest"]:
            break
    return runnable


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("peer", choices=["variant", "clickhouse"])
    parser.add_argument("corpus", type=Path)
    parser.add_argument("workload", type=Path)
    parser.add_argument("budget", type=float)
    parser.add_argument("at_least", type=int)
    flags = parser.parse_args()
    # ClickHouse merges on until the process ends. The caller removes what that leaves.
    with tempfile.TemporaryDirectory(dir=flags.workload.parent, ignore_cleanup_errors=True) as name:
        began = time.perf_counter()
        engine = {"variant": variant, "clickhouse": clickhouse}[flags.peer](
            flags.corpus.resolve(), Path(name)
        )
        report: Json = {"setup_seconds": time.perf_counter() - began, "version": engine.version}
        deadline = time.perf_counter() + flags.budget
        made: list[Json | None] = []
        for query in workload.read(flags.workload):
            if len(made) >= flags.at_least and time.perf_counter() > deadline:
                break
            # Finding the form warms the columns that it reads.
            sql = best_form(engine, query)
            once = workload.Pace(passes=0)
            made.append(
                replies(lambda timed: engine.run(timed["sql"]), [{"sql": sql}], once)[0] if sql else None
            )
        print(json.dumps({**report, "replies": made, "bytes": stored_bytes(flags.peer, engine, Path(name))}))


def stored_bytes(peer: str, engine: Engine, room: Path) -> int:
    if peer == "variant":
        return disk_bytes(room)
    return engine.run("SELECT sum(bytes_on_disk) FROM system.parts WHERE active AND table = 'records'")[0]


if __name__ == "__main__":
    main()
