"""SQLite's files. A value may have another type in each row, so all are handed on as text."""

import os
import sqlite3
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from emgraph.errors import InputError
from emgraph.external.arrow import to_strings
from emgraph.reading.bytes.streams import InputFile
from emgraph.reading.bytes.text import MAX_LINE_BYTES
from emgraph.reading.formats.databases.database import Table, unreadable
from emgraph.reading.label_arrays import PIECE_BYTES
from emgraph.reading.quoting import sql_name

_FETCHED_ROWS = 16
_BYTES_PER_VALUE = 24
"""A value is charged so much beside its text, since Python's objects take several times that."""

_AS_TEXT = """CASE typeof({0}) WHEN 'null' THEN '' WHEN 'blob' THEN lower(
    CASE length({0}) WHEN 16 THEN printf('%s-%s-%s-%s-%s', hex(substr({0}, 1, 4)),
        hex(substr({0}, 5, 2)), hex(substr({0}, 7, 2)), hex(substr({0}, 9, 2)),
        hex(substr({0}, 11)))
    ELSE '0x' || hex({0}) END) ELSE {0} END"""
"""A blob of 16 bytes becomes a UUID, as in Parquet, and any other hexadecimal."""


@contextmanager
def open_sqlite(file: InputFile) -> Iterator["_SQLite"]:
    path = Path(file.name).resolve()
    before = path.stat().st_mtime_ns
    options = _read_only_options(path, uses_log=file.peek(20)[18:19] == b"\2")
    try:
        uri = f"{path.as_uri()}?{options}"
        with closing(sqlite3.connect(uri, uri=True, check_same_thread=False)) as connection:
            if "unix-none" in options:
                connection.execute("PRAGMA locking_mode = EXCLUSIVE")
            connection.execute("PRAGMA trusted_schema = OFF")
            connection.execute("PRAGMA cell_size_check = ON")
            connection.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, MAX_LINE_BYTES)
            yield _SQLite(connection)
    except (sqlite3.Error, UnicodeError) as error:
        raise unreadable(file.name, "an SQLite", error) from None
    is_unlocked = "immutable" in options or "unix-none" in options
    if is_unlocked and path.stat().st_mtime_ns != before:
        raise InputError(f"{file.name}: the database changed while it was read.\nRead a copy.")


def _read_only_options(path: Path, uses_log: bool) -> str:
    """Even a reader would create a write-ahead log and its index, in a database that uses them."""
    log = f"{path}-wal"
    if not uses_log:
        return "mode=ro"
    if os.path.isfile(log) and os.path.isfile(f"{path}-shm"):
        return "mode=ro&readonly_shm=1"
    if os.path.isfile(log) and os.path.getsize(log):
        return "mode=ro&vfs=unix-none"  # With the exclusive mode, the index is built in memory.
    return "immutable=1"


class _SQLite:
    textual = True

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def names(self) -> tuple[list[str], list[str]]:
        found = self._connection.execute(
            "SELECT name, type, rootpage FROM sqlite_master WHERE type IN ('table', 'view') "
            "AND name NOT LIKE 'sqlite!_%' ESCAPE '!' ORDER BY name"
        ).fetchall()
        # A virtual table has no pages, and keeps its data in tables that are named after it.
        virtual = tuple(f"{name}_" for name, kind, page in found if kind == "table" and not page)
        tables = [name for name, _, page in found if page and not name.startswith(virtual)]
        return tables, [name for name, _, page in found if not page]

    def table(self, name: str) -> Table:
        described = self._connection.execute(f"PRAGMA table_xinfo({sql_name(name)})").fetchall()
        computed = [column[1] for column in described if column[6] == 2]  # 3 is a stored one.
        columns = {column[1]: column[2] for column in described if column[6] != 2}
        return Table(sql_name(name), columns, computed)

    def schema(self, table: Table) -> Any:
        return pa.schema((name, pa.string()) for name in table.columns)

    def batches(
        self, table: Table, columns: list[str], most: int
    ) -> Generator[list[Any], None, None]:
        names = list(map(sql_name, columns))
        lengths = " + ".join(f"ifnull(length(CAST({name} AS BLOB)), 0)" for name in names)
        # An index that holds the columns would give the rows in its own order.
        values = ", ".join(map(_AS_TEXT.format, names))
        query = f"SELECT {values}, {lengths} FROM {table.sql} NOT INDEXED"
        cursor = self._connection.execute(query)
        rows: list[Any] = []
        size = 0
        while fetched := cursor.fetchmany(_FETCHED_ROWS):
            rows += fetched
            size += sum(map(itemgetter(-1), fetched)) + _BYTES_PER_VALUE * len(names) * len(fetched)
            if size >= PIECE_BYTES or len(rows) >= most:
                yield _arrays(rows)
                rows, size = [], 0
        if rows:
            yield _arrays(rows)


def _arrays(rows: list[Any]) -> list[Any]:
    """Python formats the floats, since SQLite would round them to 15 digits. Empty text is null."""
    arrays = []
    for at in range(len(rows[0]) - 1):
        words = list(map(str.encode, map(str, map(itemgetter(at), rows))))
        sizes = np.fromiter(map(len, words), np.int64, len(words))
        data = np.frombuffer(b"".join(words), np.uint8)
        arrays.append(to_strings(np.concatenate([[0], np.cumsum(sizes)]), data, sizes > 0))
    return arrays
