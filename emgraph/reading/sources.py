"""The way in: open any source as a stream of pieces."""

import os
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, closing
from functools import partial
from typing import TYPE_CHECKING, Any

from emgraph.errors import InputError, UsageError
from emgraph.external import Machine
from emgraph.reading.bytes.files import STANDARD_INPUT, paths_of, source_bytes, source_files
from emgraph.reading.bytes.text import text_encoding
from emgraph.reading.formats.containers.unpacking import opened_files
from emgraph.reading.formats.names import FORMATS, TABLE_FORMATS
from emgraph.reading.formats.objects.in_memory import read_object
from emgraph.reading.label_arrays import part_of
from emgraph.reading.pieces import Piece, Reading, Source
from emgraph.reading.request import Request
from emgraph.reading.values.options import Columns, attach_selection

if TYPE_CHECKING:
    from emgraph.reading.values.selection import Selection

__all__ = ["open_pairs", "open_source", "source_of", "source_bytes", "source_files"]

_REPORT_THEMSELVES = (*TABLE_FORMATS, "konect", "mtx", "dimacs", "pace", "quick-cliques", "counted")
"""The readers of these formats read ahead on other threads, so they count their own I/O."""

_KINDS_OF_MEMBER = ("member", "sheet", "network", "table")

_SELECTION_ITEMS = 3_500_000
"""DuckDB, Arrow's kernels and the large batches of a selection come on top of a full M otherwise.
A named model counts only the algorithms' memory."""


def open_source(
    source: Any,
    machine: "Machine",
    *,
    format: str | None = None,
    columns: Columns = None,
    header: bool | None = None,
    encoding: str | None = None,
    names: bool = False,
    skip_missing: bool = False,
    member: str | None = None,
    two_mode: bool = False,
    **selecting: Any,
) -> Source:
    """The edges of a graph, and how its input was understood.

    ``source`` is a path, "-", a folder, a glob, a list of paths, or a graph or table in memory.
    ``columns`` are two names or positions from 1. ``names`` asks for display names in place of ids.
    ``member`` names a sheet, an archived file, an array, a network or a database's table.
    ``selecting`` are the keywords of ``selection_of``.
    The options and the existence of the files are checked at once; the rest as the pieces are read.
    """
    request = _request(source, machine, format, columns, header, encoding, names=names)
    request.skip_missing, request.two_mode = skip_missing, two_mode
    request.member = None if member is None else str(member)
    attach_selection(request, source, partial(_pieces, source), **selecting)
    return _open(source, request)


def open_pairs(
    source: Any,
    machine: "Machine",
    *,
    format: str | None = None,
    columns: Columns = None,
    header: bool | None = None,
    encoding: str | None = None,
) -> Source:
    """The same for a table of vertices and attributes, which is never taken for a graph format."""
    request = _request(source, machine, format, columns, header, encoding, attributes=True)
    return _open(source, request)


def _request(
    source: Any,
    machine: "Machine",
    format: str | None,
    columns: Columns,
    header: bool | None,
    encoding: str | None,
    **switches: Any,
) -> Request:
    if format is not None and (format := str(format).lower()) not in FORMATS:
        raise UsageError(f"unknown format {format!r}.\nThe formats are {', '.join(FORMATS)}.")
    if encoding is not None and text_encoding(encoding) is None:
        raise UsageError(f"unknown encoding {encoding!r}.\nTry utf-8, utf-16 or cp1252.")
    if isinstance(columns, str):
        columns = [column.strip() for column in columns.split(",")]
    if columns is not None and len(columns) != 2:
        raise UsageError("--columns takes two names or positions, such as source,target or 2,3.")
    pair = None if columns is None else (columns[0], columns[1])
    return Request(machine, Reading(_name(source)), format, pair, header, encoding, **switches)


def _name(source: Any) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == STANDARD_INPUT else os.fsdecode(source)
    if isinstance(source, list | tuple) and source and isinstance(source[0], str | os.PathLike):
        return _name(source[0]) + (f" and {len(source) - 1} more" if len(source) > 1 else "")
    kind = type(source)
    return f"{kind.__module__.partition('.')[0].lstrip('_')}.{kind.__name__}".removeprefix(
        "builtins."
    )


def _pieces(source: Any, request: Request) -> Iterator[Piece]:
    paths = paths_of(source)
    return read_object(source, request) if paths is None else _read_files(paths, request)


def _open(source: Any, request: Request) -> Source:
    return source_of(request.machine, _pieces(source, request), request.reading, request.selection)


def source_of(
    machine: "Machine", pieces: Iterable[Piece], reading: Reading, selection: "Selection | None"
) -> Source:
    """A reader's pieces after the selection, with the reverse of each undirected edge added."""

    def finished() -> Generator[Piece, None, None]:
        with ExitStack() as cleanup:
            if selection is not None:
                cleanup.callback(selection.close)
                items = 0 if machine.budget.modelled else _SELECTION_ITEMS
                cleanup.enter_context(machine.budget.reserve(items, "choosing rows"))
            for piece in pieces:
                piece = _selected(piece, selection, reading.name)
                if len(piece.labels):
                    yield piece
                if piece.undirected is not None and piece.undirected.any():
                    if selection is not None:
                        selection.mirrored = True
                    yield part_of(piece, piece.undirected, turned=True)._replace(role="mirrors")
            if selection is not None:
                selection.finish()

    if selection is None or not selection.keeps_columns:
        return Source(finished(), reading)
    return Source(finished(), reading, selection.payload)


def _selected(piece: Piece, selection: "Selection | None", name: str) -> Piece:
    """Apply the selection, unless the piece's row numbers show that its reader has done so."""
    due = piece.role != "mirrors" and piece.numbers is None and len(piece.labels)
    return selection.of_edges(piece, name) if selection is not None and due else piece


def _read_files(paths: list[str], request: Request) -> Iterator[Piece]:
    reading = request.reading
    if len(paths) > 1:
        request.choose("parts", str(len(paths)))
    first: tuple[str, str] | None = None
    symmetries = set()
    with closing(opened_files(paths, request)) as files:
        for file, format, pieces in files:
            if format is not None:
                kind = "a text table" if format in TABLE_FORMATS else format
                first = first or (file.name, kind)
                if kind != first[1]:
                    raise InputError(
                        f"{file.name} is {kind}, but {first[0]} is {first[1]}.\n"
                        "Parts must share a format. Select them with a glob, or use --format."
                    )
            # A table's first part may declare all parts undirected. Other formats say so in each.
            reading.symmetric &= format in (None, *TABLE_FORMATS)
            with closing(pieces):
                for piece in pieces:
                    if format not in _REPORT_THEMSELVES:
                        file.report()
                    yield _selected(piece, request.selection, file.name)
            file.report()
            if format not in (None, *TABLE_FORMATS):
                symmetries.add(reading.symmetric)
    if request.member is not None and reading.choices.keys().isdisjoint(_KINDS_OF_MEMBER):
        request.warn(f"{reading.name} holds only one graph, so --member does not apply.")
    if len(symmetries) > 1:
        raise InputError(
            f"{reading.name}: some parts declare themselves undirected, and others do not.\n"
            "Read them one at a time."
        )
    reading.format = reading.format or request.format or "edgelist"
