"""The peers that are programs of their own: DuckDB, PostgreSQL and Saxon."""
