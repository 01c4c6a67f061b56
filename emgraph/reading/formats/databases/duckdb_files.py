"""DuckDB's files.

The file is attached under another name to an empty database that may open no other file and load
no extension. Its macros are thus never in scope, and only stored columns are selected.
"""

import os
import re
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from typing import Any

import duckdb

from emgraph.errors import BudgetError
from emgraph.external.duck import connect, interruptible
from emgraph.reading.bytes.streams import InputFile
from emgraph.reading.formats.databases.database import Table, unreadable
from emgraph.reading.label_arrays import PIECE_BYTES
from emgraph.reading.quoting import sql_name, sql_text
from emgraph.reading.request import Request
from emgraph.reading.size_limits import Allowance

_LIBRARY_BYTES = 28_000_000
_LEAST_CACHE_BYTES = 12_000_000
_MOST_CACHE_BYTES = 8_000_000_000
_CACHE_BYTES_PER_COLUMN = 1_000_000
_VECTOR_ROWS = 2048
"""DuckDB decodes so many rows at once, however long they are."""
_SPELT_TYPES = ("UHUGEINT", "BIGNUM", "VARINT")
"""Arrow has no type for these integers, so they are read as their digits."""


@contextmanager
def open_duckdb(file: InputFile, request: Request) -> Iterator["_DuckDB"]:
    what = f"reading the database {file.name}"
    with Allowance(request, what) as allowance, closing(connect()) as connection:
        try:
            yield _DuckDB(connection, os.path.realpath(file.name), allowance, request)
        except (duckdb.Error, OSError) as error:  # Arrow passes DuckDB's errors on as OSError.
            raise unreadable(file.name, "a DuckDB", error) from None


class _DuckDB:
    textual = False

    def __init__(self, connection: Any, path: str, allowance: Allowance, request: Request) -> None:
        self._connection, self._allowance, self._request = connection, allowance, request
        # Changes that are still in the write-ahead log are replayed in memory.
        logs = [f"{path}.wal{stage}" for stage in ("", ".checkpoint", ".recovery")]
        self._least = _LEAST_CACHE_BYTES + 4 * sum(
            map(os.path.getsize, filter(os.path.isfile, logs))
        )
        self._limit = self._longest = 0
        self._hold(0)
        self._ask(f"SET allowed_paths = [{', '.join(map(sql_text, [path, *logs]))}]")
        self._ask("SET enable_external_access = false")
        self._ask(f"ATTACH {sql_text(path)} AS input (READ_ONLY, TYPE duckdb)")
        self._tables = self._listed("table")

    def _ask(self, sql: str) -> list[Any]:
        with interruptible():
            return self._connection.execute(sql).fetchall()

    def _hold(self, extra: int) -> None:
        """Let DuckDB cache so many bytes more than the least, and charge them to the budget."""
        self._limit = max(self._limit, self._least + extra)
        # A named model counts only the algorithms. A selection has reserved DuckDB's own memory.
        if not self._request.machine.budget.modelled:
            self._allowance.need(self._limit + _LIBRARY_BYTES * (self._request.selection is None))
        self._ask(f"SET memory_limit = '{self._limit}B'")

    def _listed(self, kind: str) -> dict[str, tuple[str, str, str]]:
        """The schema, the name and the definition of each "table" or "view"."""
        found = self._ask(
            f"SELECT schema_name, {kind}_name, sql FROM duckdb_{kind}s() "
            "WHERE database_name = 'input' AND NOT internal ORDER BY ALL"
        )
        return {f"{row[0]}.{row[1]}".removeprefix("main."): row for row in found}

    def names(self) -> tuple[list[str], list[str]]:
        return list(self._tables), list(self._listed("view"))

    def table(self, name: str) -> Table:
        sql = ".".join(map(sql_name, ("input", *self._tables[name][:2])))
        described = self._ask(
            f"SELECT name, type, dflt_value FROM pragma_table_info({sql_text(sql)})"
        )
        # A generated column shows its expression as a default, and has nothing stored.
        computed = []
        if "GENERATED ALWAYS" in self._tables[name][2]:
            stored = self._ask(
                f"SELECT DISTINCT column_name FROM pragma_storage_info({sql_text(sql)})"
            )
            computed = [n for n, _, default in described if default and (n,) not in stored]
        return Table(sql, {n: kind for n, kind, _ in described if n not in computed}, computed)

    def _select(self, table: Table, columns: list[str]) -> str:
        casts = ("::VARCHAR" * (table.columns[name] in _SPELT_TYPES) for name in columns)
        items = (
            f"{sql_name(n)}{cast} AS {sql_name(n)}" for n, cast in zip(columns, casts, strict=True)
        )
        return f"SELECT {', '.join(items)} FROM {table.sql}"

    def schema(self, table: Table) -> Any:
        query = self._connection.sql(self._select(table, list(table.columns)) + " LIMIT 0")
        return query.to_arrow_table().schema

    def _longest_row(self, table: Table, columns: list[str]) -> int:
        """The most bytes that a row can take, by the statistics in the file."""
        texts = [sql_name(name) for name in columns if table.columns[name] in ("VARCHAR", "BLOB")]
        wanted = ", ".join(f"stats(any_value({text}))::VARCHAR" for text in texts)
        # No row has a negative number, so no long value is decoded just to ask this.
        rows = f"{table.sql} WHERE rowid < 0"
        if "rowid" in map(str.lower, [*table.columns, *table.computed]):
            rows = f"({self._select(table, columns)} LIMIT 1)"
        statistics = self._ask(f"SELECT {wanted} FROM {rows}") if texts else []
        lengths = re.findall(r"(?i)max.string.length\W+(\d+)", str(statistics))
        return 16 * len(columns) + sum(map(int, lengths))

    def batches(
        self, table: Table, columns: list[str], most: int
    ) -> Generator[list[Any], None, None]:
        """Long values show only as they are read. The scan then goes on with a larger cache."""
        self._hold(_CACHE_BYTES_PER_COLUMN * len(columns))
        done = 0
        while True:
            try:
                for batch in self._scan(table, columns, most, done):
                    done += len(batch)
                    yield batch.columns
                return
            except (duckdb.Error, OSError) as error:
                if "Out of Memory" not in str(error) or self._limit > _MOST_CACHE_BYTES:
                    raise
            try:
                self._hold(2 * self._limit - self._least)
            except BudgetError:  # The budget that the refusal names must do for the longest rows.
                self._hold(4 * _VECTOR_ROWS * self._longest)
                raise

    def _scan(self, table: Table, columns: list[str], most: int, start: int) -> Iterator[Any]:
        self._longest = self._longest_row(table, columns)
        rows = max(1, min(most, 2 * PIECE_BYTES // self._longest))
        query = self._select(table, columns) + f" OFFSET {start}" * bool(start)
        with closing(self._connection.cursor()) as cursor:
            with interruptible():
                reader = cursor.sql(query).to_arrow_reader(rows)
            with reader:
                while True:
                    with interruptible():
                        batch = next(reader, None)
                    if batch is None:
                        return
                    yield batch
