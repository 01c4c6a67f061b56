"""Choose a database's table, and read it like any other table of Arrow columns."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, suppress
from typing import Any

from emgraph.errors import InputError
from emgraph.reading.bytes.streams import InputFile, Stream
from emgraph.reading.columns.profiles import PROFILE_ROWS
from emgraph.reading.formats.containers.members import named_member, several
from emgraph.reading.formats.databases.database import Database
from emgraph.reading.formats.databases.sqlite_files import open_sqlite
from emgraph.reading.formats.tables.arrow_columns import ArrowTable
from emgraph.reading.label_arrays import PIECE_PAIRS
from emgraph.reading.pieces import Piece
from emgraph.reading.quoting import listed, shown
from emgraph.reading.request import Request


def read_database(
    format: str, file: InputFile, stream: Stream, request: Request
) -> Iterator[Piece]:
    if stream is not file or not (file.is_plain and os.path.isfile(file.name)):
        raise InputError(
            f"{file.name}: a database cannot be read from a pipe or a packed file.\n"
            "Save it as a plain file first."
        )
    with _opened(format, file, request) as database:
        name = _table_name(database, file.name, request)
        table = database.table(name)
        request.choose("table", shown(name)[1:-1])
        if table.computed:
            request.warn(f"{file.name}: generated columns are not read: {listed(table.computed)}.")
        columns = list(table.columns)

        def batches(positions: list[int], most: int) -> Iterator[list[Any]]:
            return _counted(database.batches(table, [columns[at] for at in positions], most), file)

        def first_values(at: int) -> Iterator[Any]:
            with closing(batches([at], PROFILE_ROWS)) as sample:  # type: ignore[type-var]
                yield from (batch[0] for batch in sample)

        schema = database.schema(table)
        rows = ArrowTable(schema, first_values, None, file.name, request, database.textual)
        for end, at in enumerate(request.first_part.ends if request.first_part else ()):
            declared = table.columns[columns[at]].upper() if at < len(columns) else ""
            request.reading.typed_text[end] |= "TEXT" in declared or "CHAR" in declared
        yield from rows.pieces(batches(rows.needed, PIECE_PAIRS))


def _opened(format: str, file: InputFile, request: Request) -> AbstractContextManager[Database]:
    if format == "sqlite":
        return open_sqlite(file)
    from emgraph.reading.formats.databases.duckdb_files import open_duckdb  # It loads DuckDB.

    return open_duckdb(file, request)


def _table_name(database: Database, where: str, request: Request) -> str:
    """The table that ``--member`` names, or else the only one with two columns or more."""
    tables, views = database.names()
    chosen = named_member([*tables, *views], "table", where, request)
    if chosen in views or (views and not tables):
        raise InputError(
            f"{where}: {shown(chosen or views[0])} is a view or a virtual table, and reading it "
            "would run what the file holds.\nStore its rows first: CREATE TABLE … AS SELECT …"
        )
    if not tables:
        raise InputError(f"{where}: the database holds no table.")
    if chosen is None and len(tables) > 1:
        wide = [name for name in tables if len(database.table(name).columns) > 1]
        if len(wide) != 1:
            raise several(tables, "table", where)
        return wide[0]
    return chosen or tables[0]


def _counted(batches: Any, file: InputFile) -> Iterator[list[Any]]:
    """The library reads the file itself, so the system is asked how many bytes each batch took.

    Where the system does not tell, the whole file is counted once.
    """
    with closing(batches):
        while True:
            before = _bytes_read_by_thread()
            batch = next(batches, None)
            if before is None:
                file.bytes_read = file.size
            else:
                file.bytes_read += _bytes_read_by_thread()[0] - sum(before)  # type: ignore[index]
            if batch is None:
                return
            yield batch


def _bytes_read_by_thread() -> tuple[int, int] | None:
    """Linux's count so far, and the bytes that asking for it adds."""
    with suppress(OSError), open("/proc/thread-self/io", "rb", buffering=0) as counters:
        text = counters.read(4096)
        return int(text.split()[1]), len(text)
    return None
