"""Work out from its first lines how a table was saved: separator, titles, header and columns.

A guess that could change the graph is reported as a warning, with the option that settles it.
"""

import re
from functools import cache
from typing import NamedTuple

from emgraph.reading.bytes.text import Text
from emgraph.reading.columns.choice import choose_columns
from emgraph.reading.columns.profiles import PROFILE_ROWS, TableSample
from emgraph.reading.formats.tables.grammar_kernel import split_row
from emgraph.reading.formats.tables.parts import ends_as_before, partition_keys, second_opinion
from emgraph.reading.request import TableLayout
from emgraph.reading.sniffing.decorations import Plain
from emgraph.reading.sniffing.headers import column_names, split_header, without_titles
from emgraph.reading.sniffing.row_shapes import RowShape
from emgraph.reading.sniffing.sample_checks import refuse_other_shapes
from emgraph.reading.sniffing.sampling import (
    INTEGER,
    NUMBER,
    SAMPLE_ROWS,
    Row,
    decoded,
    find_separator,
    is_bare,
    is_comment,
    is_numeric,
    sample,
    usual_width,
)
from emgraph.reading.values.missing import MISSING_WORDS
from emgraph.reading.values.spellings import learn_spelling, whole_numbers

PROFILE_BYTES = 1 << 19


class Dialect(NamedTuple):
    shape: RowShape
    start: int
    """How many lines come before the data."""
    names: list[str] | None
    numeric: bool
    rows: list[Row]


def find_dialect(plain: Plain) -> Dialect:
    text, request = plain.text, plain.text.request
    separator = find_separator(text) if plain.separator is None else plain.separator
    rows, marked_rows = _rows_and_marks(text, separator)
    if not rows:
        if not text.is_short:
            raise text.error(1, "the comments and blank lines before the data exceed the limit")
        return Dialect(RowShape(separator), 0, None, False, [])
    is_first = request.first_part is None and not plain.has_header
    if (
        is_first
        and not (request.header or request.columns)
        and _is_bare_list(text, rows, separator)
    ):
        request.spelling = request.spelling or ("text" if request.attributes else "integers")
        return Dialect(RowShape(separator), _start(text, rows), None, True, rows)
    return _table_dialect(plain, separator, rows, marked_rows)


def _is_bare_list(text: Text, rows: list[Row], separator: int) -> bool:
    """Whether each row is two integers, and neither the first row nor a comment is a header."""
    if not is_bare(rows) or (separator and rows[0].fields == ["0", "1"]):
        return False
    comment = text.head[rows[0].at - 1] if rows[0].at else b""
    names = decoded(split_row(comment.lstrip(b"#% \t"), separator) or [], separator)
    return len(names) != 2 and any(row.fields[1] not in "01" for row in rows)


def _start(text: Text, rows: list[Row]) -> int:
    """The first line of data, which only looks like a comment if it starts with ``#N/A``."""
    start = rows[0].at
    while start and text.head[start - 1].startswith((b"#N/A", b"#DIV/0!", b"#REF!", b"#VALUE!")):
        start -= 1
    return start


def _table_dialect(plain: Plain, separator: int, rows: list[Row], marked_rows: bool) -> Dialect:
    text, request = plain.text, plain.text.request
    rows = rows if plain.has_header else without_titles(text, rows, separator)
    header, rows = split_header(text, rows, separator, plain.has_header)
    names = None if header is None else column_names(header, rows, separator)
    width = len(rows[0].fields) if rows and rows[0].filled > 1 else usual_width(rows)
    if names is not None and len(names) > 1:
        width = len(names) if separator or not rows else max(usual_width(rows), len(names))

    own = names if names is not None and len(names) > 1 else None
    refuse_other_shapes(text, rows, own, width, separator)
    earlier = request.first_part
    ends = ends_as_before(own, max(width, 2), text.name, request) or plain.ends

    def choose() -> tuple[int, int]:
        table = _table_sample(text, rows, own, width, separator)
        return choose_columns(table, text.name, request, partition_keys(text.name, own or ()))

    if ends is None:
        ends = choose()
    elif plain.ends is None:
        layout = TableLayout(own, width, ends, text.name, len(rows))
        ends = second_opinion(ends, layout, choose, request)
    if own is None and earlier is not None and earlier.width == width:
        names = earlier.names
    first, second = ends
    numeric = _are_integers([(f[first], f[second]) for _, f in rows if len(f) > max(ends)], text)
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
    start = _start(text, rows) if header is None or rows else header.at + 1
    return Dialect(shape, start, names, numeric, rows)


def _are_integers(pairs: list[tuple[str, str]], text: Text) -> bool:
    labels = [label for pair in pairs if not {*pair} & {"", *MISSING_WORDS} for label in pair]
    learn_spelling(text.request, labels)
    labels = whole_numbers(labels) if text.request.spelling == "integers" else labels
    integers = [all(map(INTEGER.fullmatch, labels[at : at + 2])) for at in range(0, len(labels), 2)]
    return bool(integers) and (all(integers[:20]) or sum(integers) >= 0.8 * len(integers))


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


def _table_sample(
    text: Text, rows: list[Row], names: list[str] | None, width: int, separator: int
) -> TableSample:
    @cache
    def split_rows() -> list[list[bytes]]:
        """More rows than the head may have. Those with a line break in quotes are left out."""
        data = text.stream.peek(PROFILE_BYTES)
        data = data[sum(map(len, text.head[: rows[0].at])) :]
        most = min(PROFILE_ROWS, max(SAMPLE_ROWS, 50 * PROFILE_ROWS // width))
        lines = re.split(rb"[\r\n]+", data, maxsplit=most)[:-1]
        found = (split_row(line, separator) for line in lines if not is_comment(line))
        return [fields for fields in found if fields and len(fields) == width]

    # Where the rest are fractions, as in "u v weight", the first rows show enough.
    further = [field for row in rows for field in row.fields[2:]] if 2 < width < 8 else []
    is_weighted = bool(further) and all(map(NUMBER.fullmatch, further))
    is_weighted = is_weighted and sum("." in field for field in further) > 0.9 * len(further)
    is_weighted = is_weighted and not all(field.endswith(".0") for field in further[:: width - 2])

    def cells(at: int) -> tuple[list[str], None]:
        if width > 2 and len(rows) > 2 and not is_weighted and len(split_rows()) > len(rows):
            return [fields[at].decode(errors="replace") for fields in split_rows()], None
        return ["".join(row.fields[at : at + 1]) for row in rows], None

    return TableSample(names, max(width, 2), cells)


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
