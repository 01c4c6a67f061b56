"""Edge lists and text tables: SNAP, CSV, TSV and their relatives."""

import re
from collections.abc import Generator, Iterator
from contextlib import closing

import numpy as np

from emgraph.errors import InputError
from emgraph.reading.bytes.text import MAX_LINE_BYTES, Text
from emgraph.reading.columns.naming import column_names
from emgraph.reading.formats.graph_files.declared import declared_vertices
from emgraph.reading.formats.tables.grammar_kernel import split_row
from emgraph.reading.formats.tables.key_columns import with_keyed_ends
from emgraph.reading.formats.tables.parts import note_layout, partition_keys
from emgraph.reading.formats.tables.row_reader import RowReader
from emgraph.reading.label_arrays import integer_pairs
from emgraph.reading.pieces import MAX_VERTICES, Piece
from emgraph.reading.quoting import shown
from emgraph.reading.request import TableLayout
from emgraph.reading.sniffing.decorations import undecorated
from emgraph.reading.sniffing.dialects import Dialect, find_dialect
from emgraph.reading.sniffing.row_shapes import long_line
from emgraph.reading.sniffing.sample_checks import warn_of_doubtful_rows
from emgraph.reading.sniffing.sampling import INTEGER, SAMPLE_FIELDS, SEPARATORS, TAB
from emgraph.reading.values.spellings import id_spaces, in_spaces

_SNAP_COUNTS = re.compile(rb"#\s*Nodes:\s*\d+\s+Edges:\s*(\d{1,19})\b", re.IGNORECASE)


def read_table(text: Text) -> Iterator[Piece]:
    request = text.request
    if len(longest := max(text.head, key=len, default=b"")) > MAX_LINE_BYTES + 2:
        raise long_line(text, text.head.index(longest) + 1)
    if not text.head and "parts" not in request.reading.choices:
        request.warn(f"{text.name} is empty.")
    plain = with_keyed_ends(undecorated(text))
    text, dialect = plain.text, find_dialect(plain)
    shape, names = dialect.shape, dialect.names or []
    if shape.width >= SAMPLE_FIELDS and dialect.rows:
        shape.width = _whole_width(text, dialect)
    ends, keys = (shape.first, shape.second), partition_keys(text.name, names)
    names = [*names, *[""] * (shape.width - len(names))]
    preamble = text.head[: dialect.start] if dialect.rows else text.head
    declared = next(filter(None, map(_SNAP_COUNTS.match, preamble)), None)
    if any(re.match(rb"#\s*Undirected graph", line) for line in preamble):
        request.reading.symmetric = True
    if dialect.rows or dialect.names:
        _describe(text, dialect, declared is not None)
        warn_of_doubtful_rows(text, dialect.rows, shape, bool(dialect.names or dialect.numeric))
        note_layout(
            TableLayout(dialect.names, shape.width, ends, text.name, len(dialect.rows)), request
        )
        if request.selection is not None:
            cells = [[*row.fields, *[""] * shape.width][: len(names)] for row in dialect.rows[:200]]
            request.selection.bind(
                [*names, *keys],
                len(names) + len(keys),
                ends,
                text.name,
                lambda at: [[*row, *keys.values()][at] for row in cells],
            )

    sizes = _possible_size_line(text, dialect)
    held_back = sizes is not None and request.selection is None
    text.skip_head(dialect.start + held_back)
    reader = RowReader(
        text,
        shape,
        expect_integers=dialect.numeric,
        is_table=True,
        keys=dict(enumerate(keys.values(), len(names))),
        ends=[column_names(names[: max(ends) + 1], 0)[end] for end in ends],
    )
    is_defined = request.selection is not None and request.selection.defines_ends
    spaces = ("", "") if is_defined else id_spaces([names[end] for end in ends], request)
    pieces = (
        _after_possible_size_line(text, reader, sizes) if sizes and held_back else reader.pieces()
    )
    with closing(pieces):
        for piece in pieces:
            yield piece._replace(labels=in_spaces(piece.labels, spaces))
    rows = reader.rows + held_back
    if sizes and not held_back and _counts_the_rows(sizes, rows - 1):
        cause = "the first row may be a size line, and not an edge"
        raise text.error(dialect.start + 1, cause, "Settle it with --header or --no-header.")
    # SNAP counts some undirected graphs by edges and lists them in both directions.
    if declared and rows != int(declared[1]) and rows != 2 * int(declared[1]):
        request.warn(
            f"{text.name}: a comment declares {int(declared[1]):,} edges, but {rows:,} rows "
            f"follow.{' The file may be truncated.' if rows < int(declared[1]) else ''}"
        )


def _whole_width(text: Text, dialect: Dialect) -> int:
    """The number of columns of a table that is too wide for the sample to show them all."""
    line = text.head[dialect.rows[0].at]
    width = max(SAMPLE_FIELDS, len(split_row(line, dialect.shape.separator) or ()))
    if width > SAMPLE_FIELDS and text.request.selection is not None:
        raise InputError(
            f"{text.name} has {width:,} columns. To choose rows or keep columns, a text table may "
            f"have at most {SAMPLE_FIELDS:,}.\nExport only the columns that are needed."
        )
    return width


def _describe(text: Text, dialect: Dialect, snap: bool) -> None:
    request, shape = text.request, dialect.shape
    kind = "snap" if snap else {0: "edgelist", TAB: "tsv"}.get(shape.separator, "csv")
    request.reading.format = request.reading.format or request.format or kind
    request.choose("separator", SEPARATORS[shape.separator])
    request.choose("header", "yes" if dialect.names else "no")
    names = dialect.names or []
    ends = [names[i] if i < len(names) else str(i + 1) for i in (shape.first, shape.second)]
    request.choose("columns", ", ".join(shown(name)[1:-1] for name in ends))


def _possible_size_line(text: Text, dialect: Dialect) -> list[int] | None:
    """The first row, if it might be "n m" or "n n m". Only the end of the file can tell."""
    request = text.request
    if request.header is not None or request.columns or request.attributes or dialect.names:
        return None
    if (
        not dialect.numeric
        or len(dialect.rows) < 2
        or dialect.shape.first + dialect.shape.second != 1
    ):
        return None
    fields = dialect.rows[0].fields
    if not all(INTEGER.fullmatch(field) and 0 < int(field) < 2**63 for field in fields):
        return None
    sizes = [int(field) for field in fields]
    if sizes[0] > MAX_VERTICES or not (len(sizes) == 2 or sizes[:-1] == [sizes[0]] * 2):
        return None
    labels = [field for row in dialect.rows[1:] for field in row.fields[:2]]
    fits = all(INTEGER.fullmatch(label) and 0 <= int(label) <= sizes[0] for label in labels)
    return sizes if fits else None


def _counts_the_rows(sizes: list[int], rows: int) -> bool:
    """Among a few small numbers, the counts can fit by chance, and are not believed."""
    return rows == sizes[-1] and (len(sizes) == 3 or rows >= 100 or rows > max(sizes[0], 5))


def _after_possible_size_line(
    text: Text, reader: RowReader, sizes: list[int]
) -> Generator[Piece, None, None]:
    """The rows, and then the vertices that the first line declares, or the edge that it is."""
    line, vertices, edges = text.line - 1, sizes[0], sizes[-1]
    fits, lowest, highest = True, 1, 0
    for piece in reader.pieces():
        fits = fits and piece.labels.dtype == np.int64 and reader.rows <= edges
        if fits:
            lowest = min(lowest, int(piece.labels.min()))
            highest = max(highest, int(piece.labels.max()))
            fits = lowest >= 0 and highest < lowest + vertices
        yield piece
    if fits and reader.rows == edges:
        row = shown(" ".join(map(str, sizes)))
        if _counts_the_rows(sizes, reader.rows):
            text.warn(line, f"{row} was taken for a size line. If it is an edge, use --no-header.")
            yield from declared_vertices(text, lowest, vertices)
            return
        text.warn(line, f"{row} was read as an edge. If it is a size line, use --header.")
    yield Piece(integer_pairs(np.array(sizes[:1]), np.array(sizes[1:2])))
