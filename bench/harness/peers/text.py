"""The peers that look for a word in the text of each record, each on one thread and in several forms.

As a program it speaks like `probe latency`. None of them tells a key from a value, or reads escapes.
"""

import json
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from .. import workload
from ..process import Json
from .worker import latency_parser, replies

Ask = Callable[[Json], list[int]]
#: The columns and the engine of each of ClickHouse's tables.
TABLES = {
    "memory": "(id UInt32, doc String) ENGINE = Memory",
    "ngrams": """(id UInt32, doc String, INDEX grams doc TYPE text(tokenizer = ngrams(4)))
        ENGINE = MergeTree ORDER BY id SETTINGS index_granularity = 128""",
}
FORMS = [("ripgrep", "file"), ("duckdb", "memory"), *(("clickhouse", table) for table in TABLES)]


def ripgrep(corpus: Path) -> Ask:
    def ask(query: Json) -> list[int]:
        command = ["rg", "--no-config", "--threads=1", "--line-number", "--only-matching", "--fixed-strings"]
        found = subprocess.run([*command, query["word"], corpus], stdout=subprocess.PIPE, check=False)
        return list({int(line.partition(b":")[0]) for line in found.stdout.splitlines()})

    return ask


def ripgrep_start_seconds(room: Path) -> float:
    """What a search of an empty file takes. The other contenders are already running."""
    (room / "empty").touch()
    ask, seconds = ripgrep(room / "empty"), []
    for _ in range(21):
        began = time.perf_counter()
        ask({"word": "word"})
        seconds.append(time.perf_counter() - began)
    return statistics.median(seconds)


def duckdb(corpus: Path) -> tuple[Ask, str]:
    from . import duck

    connection = duck.connect(":memory:")
    connection.execute("SET threads = 1; SET enable_progress_bar = false")
    connection.execute(duck.LOAD.replace("json AS doc", "json::VARCHAR AS doc"), [str(corpus)])

    def ask(query: Json) -> list[int]:
        rows = connection.execute("SELECT rowid + 1 FROM records WHERE contains(doc, ?)", [query["word"]])
        return [number for (number,) in rows.fetchall()]

    return ask, connection.execute("SELECT version()").fetchall()[0][0]


def clickhouse(corpus: Path, table: str, room: Path) -> tuple[Ask, str]:
    from chdb.session import Session

    session = Session(str(room / "clickhouse"))
    session.query("SET max_threads = 1, use_query_condition_cache = 0, input_format_parallel_parsing = 0")
    session.query(f"CREATE TABLE records {TABLES[table]}")
    rows = "SELECT rowNumberInAllBlocks() + 1, line FROM file({path:String}, LineAsString)"
    session.query(f"INSERT INTO records {rows}", params={"path": str(corpus.resolve())})
    if table != "memory":
        session.query("OPTIMIZE TABLE records FINAL")

    def ask(query: Json) -> list[int]:
        # The words are of letters alone.
        found = session.query(f"SELECT id FROM records WHERE doc LIKE '%{query['word']}%'", "TabSeparated")
        return [int(line) for line in found.bytes().split()]

    return ask, session.query("SELECT version()", "TabSeparated").bytes().decode().strip()


def main() -> None:
    parser = latency_parser()
    parser.add_argument("peer")
    parser.add_argument("form")
    parser.add_argument("corpus", type=Path)
    flags = parser.parse_args()
    queries, pace = workload.read(flags.workload), workload.Pace(flags.budget, flags.at_least, flags.passes)
    # ClickHouse merges on until the process ends. The caller removes what that leaves.
    with tempfile.TemporaryDirectory(dir=flags.workload.parent, ignore_cleanup_errors=True) as name:
        start_seconds = 0.0
        if flags.peer == "ripgrep":
            version = subprocess.check_output(["rg", "--version"], text=True).split()[1]
            ask, start_seconds = ripgrep(flags.corpus), ripgrep_start_seconds(Path(name))
        elif flags.peer == "duckdb":
            ask, version = duckdb(flags.corpus)
        else:
            ask, version = clickhouse(flags.corpus, flags.form, Path(name))
        made = replies(ask, queries, pace)
    for reply in made:
        reply["seconds"] = [max(seconds - start_seconds, 0) for seconds in reply["seconds"]]
    print(json.dumps({"replies": made, "version": version}))


if __name__ == "__main__":
    main()
