"""Work out from its first lines how a table was saved: separator, titles, header and columns.

A guess that could change the graph is reported as a warning, with the option that settles it.
"""

from dataclasses import dataclass
from itertools import islice

from emgraph.reading.row_reader import RowShape
from emgraph.reading.sampling import (
    INTEGER,
    NUMBER,
    Row,
    counts_up,
    find_separator,
    is_comment,
    is_numeric,
    sample,
    usual_width,
)
from emgraph.reading.tables.columns import choose_columns, given_columns
from emgraph.reading.tables.headers import column_names, split_header, without_titles
from emgraph.reading.text import Text


@dataclass
class Dialect:
    shape: RowShape
    start: int
    """How many lines come before the data."""
    names: list[str] | None
    numeric: bool
    rows: list[Row]


def find_dialect(text: Text) -> Dialect:
    request = text.request
    separator = find_separator(text)
    rows, marked_rows = _rows_and_marks(text, separator)
    if not rows:
        if not text.is_short:
            raise text.error(1, "the comments and blank lines before the data exceed the limit")
        return Dialect(RowShape(separator), 0, None, False, [])
    header, rows = split_header(text, without_titles(text, rows, separator), separator)
    names = None if header is None else column_names(header, rows, separator)
    width = len(rows[0].fields) if rows and rows[0].filled > 1 else usual_width(rows)
    if names is not None and len(names) > 1:
        width = len(names) if separator or not rows else max(usual_width(rows), len(names))

    earlier = request.first_part
    if names is not None and len(names) > 1:
        first, second = choose_columns(names, text.name, request)
    elif earlier is not None and earlier.width == width:
        (first, second), names = earlier.ends, earlier.names
    elif request.columns is not None:
        first, second = given_columns(None, max(width, 2), text.name, request)
    else:
        first, second = _unnamed_columns(text, rows, width)

    pairs = [(f[first], f[second]) for _, f in rows if len(f) > max(first, second)]
    integers = [all(map(INTEGER.fullmatch, pair)) for pair in pairs]
    numeric = bool(pairs) and (all(integers[:20]) or sum(integers) >= 0.8 * len(pairs))
    shape = RowShape(
        separator,
        first,
        second,
        max(width, 2),
        ragged=request.columns is not None and names is None,
        marked_rows=marked_rows and not numeric,
        mark_column=_direction_column(names, rows, (first, second)),
        header=text.head[header.at].rstrip(b"\r\n") if header and request.header is None else b"",
    )
    start = rows[0].at if header is None or rows else header.at + 1
    return Dialect(shape, start, names, numeric, rows)


def _rows_and_marks(text: Text, separator: int) -> tuple[list[Row], bool]:
    """The first rows, and whether a line like ``#a,b`` is one of them or a comment."""
    rows = sample(text, separator)
    if is_numeric(rows[-20:]):
        return rows, False
    marked = sample(text, separator, marked=True)
    width = usual_width(rows or marked)
    marked = [r for r in marked if len(r.fields) == width or not is_comment(text.head[r.at])]
    tags = any(field.startswith(("#", "%")) for row in marked for field in row.fields[1:2])
    if separator or tags or len(marked) > 2 * len(rows) + 1:
        return marked, True
    return rows, False


def _unnamed_columns(text: Text, rows: list[Row], width: int) -> tuple[int, int]:
    used = list(islice((i for i in range(width) if any(any(f[i : i + 1]) for _, f in rows)), 2))
    if len(used) == 2 and used != [0, 1] and len(rows) > 1:
        return used[0], used[1]  # a spreadsheet's empty columns
    wide = [row.fields for row in rows if len(row.fields) > 2]
    if width > 2 and len(wide) == len(rows) > 2 and counts_up(rows):
        message = (
            "the first column counts the rows, and was {}. If that is wrong, use --columns {}."
        )
        if not any(NUMBER.fullmatch(field) for fields in wide for field in fields[1:3]):
            text.warn(rows[0].at + 1, message.format("taken for an index", "1,2"))
            return 1, 2
        if len(rows) > 4 and all(INTEGER.fullmatch(fields[2]) for fields in wide):
            text.warn(rows[0].at + 1, message.format("read as vertices", "2,3"))
    return 0, 1


def _direction_column(names: list[str] | None, rows: list[Row], ends: tuple[int, int]) -> int:
    """The column in which Gephi says "Directed" or "Undirected", or -1."""
    for column, name in enumerate(names or ()):
        values = {row.fields[column].casefold() for row in rows if len(row.fields) > column}
        if (
            name.casefold() == "type"
            and column not in ends
            and values <= {"directed", "undirected"}
        ):
            return column
    return -1
