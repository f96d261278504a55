"""DuckDB, with each record in one JSON column. As a program: loads CORPUS into DATABASE."""

import json
import sys
import time

import duckdb

from ..process import Json

LOAD = """
CREATE TABLE records AS SELECT json AS doc
FROM read_json_objects(?, format = 'newline_delimited', maximum_object_size = 67108864)
"""
SEARCH = "SELECT rowid + 1 AS id FROM records WHERE json_contains(doc, ?)"


def connect(database: str) -> duckdb.DuckDBPyConnection:
    return duckdb.connect(database, config={"autoinstall_known_extensions": False})


class Duck:
    def __init__(self, database: str) -> None:
        self.connection = connect(database)
        self.connection.execute("SET threads = 1; SET enable_progress_bar = false")
        # Brings the column into the buffer pool, and NumPy into the process.
        self.connection.execute("SELECT max(hash(doc)) FROM records").fetchnumpy()

    def ask(self, query: Json) -> list[int] | list[tuple[str, int]]:
        sql, parameters = query.get("sql", (SEARCH, [query["pattern"]]))
        rows = self.connection.execute(sql, parameters)
        return rows.fetchall() if query.get("group_by") else list(rows.fetchnumpy()["id"].tolist())


def load(corpus: str, database: str) -> Json:
    connection = connect(database)
    connection.execute("SET enable_progress_bar = false")
    # The first parameter makes the package import what it can convert from.
    connection.execute("SELECT ?", [corpus])
    began = time.perf_counter()
    connection.execute(LOAD, [corpus])
    connection.execute("CHECKPOINT")
    seconds = time.perf_counter() - began
    connection.close()
    return {"seconds": seconds, "version": duckdb.__version__}


if __name__ == "__main__":
    print(json.dumps(load(*sys.argv[1:])))
