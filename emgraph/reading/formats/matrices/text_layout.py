"""Whether a text is a matrix, and where in it the labels and the cells are."""

import re
from itertools import pairwise
from typing import NamedTuple

from emgraph.reading.bytes.text import Text, as_utf8
from emgraph.reading.formats.matrices.shapes import (
    SAMPLE_SIDE,
    MatrixShape,
    counts_up,
    find_shape,
    is_text,
)
from emgraph.reading.formats.tables.grammar_kernel import split_row
from emgraph.reading.sniffing.sampling import MAX_TITLES

MAX_ROW_BYTES = 1 << 21
QUOTED = rb'"(?:[^"]|"")*"'
NO_ROW = re.compile(rb"\s*([#%](\s|$)|$|(?=.*---)[-=+|:\s]+$|\(\d+ rows\)\s*$)")
"""A comment, a blank line, a rule, or psql's count."""
_SAMPLE_BYTES = 1 << 16

_Line = tuple[int, bytes]


class TextLayout(NamedTuple):
    """``start`` lines come before the first row of cells, and ``margin`` fields, which are empty or
    only count the rows, before each row. ``title`` is the first line above that was skipped."""

    shape: MatrixShape
    separator: int
    start: int
    margin: int
    title: _Line | None
    ragged: bool


def find_layout(text: Text) -> TextLayout | None:
    lines, whole = text.head, text.is_short
    if len(lines) < 5 and not whole:
        data = text.stream.peek(3 * MAX_ROW_BYTES)
        whole = len(data) < 3 * MAX_ROW_BYTES
        lines = data.splitlines()[: None if whole else -1]
    content = [(at, line) for at, line in enumerate(lines) if not NO_ROW.match(line)]
    while content and _is_remark(content[0][1]):
        del content[0]
    if not content:
        return None
    usual = max((line for _, line in content[: MAX_TITLES + 2][-3:]), key=len)
    separator = next((sign for sign in b"\t;,|" if sign in re.sub(QUOTED, b"", usual)), 0)
    count = MAX_TITLES + min(SAMPLE_SIDE, max(4, _SAMPLE_BYTES // len(usual)))
    count = min(count, max(4, MAX_ROW_BYTES // len(usual)))
    rows = [fields_of(line, separator) for _, line in content[:count]]
    while len(rows) > 1 and not any(rows[-1]) and any(row[0] for row in rows[-9:]):
        rows.pop()  # Where rows have labels, one without is a spreadsheet's empty row.
        del content[len(rows) :]
    # A lower triangle has a header, and then rows that each have one cell more.
    ragged = len(rows) > 3 and {len(b) - len(a) for a, b in pairwise(rows[1:])} == {1}
    ragged = ragged and len(rows[1]) < 3 and all(row[0] in rows[0] for row in rows[1:])
    if ragged:
        rows[0] = rows[0] if rows[0][0] != rows[1][0] else ["", *rows[0]]
        rows = [row + [""] * (len(rows[0]) - len(row)) for row in rows]
    skipped = [] if ragged else _titles(rows, separator)
    title = next((content[at] for at in skipped if any(rows[at])), None)
    for at in reversed(skipped):
        del rows[at], content[at]
    margin = _margin(rows)
    while all(len(row) > margin + 1 and not row[-1] for row in rows):
        rows = [row[:-1] for row in rows]
    rows = [row[margin:] for row in rows]
    shape = find_shape(rows, len(content), whole, text.request, text.request.header)
    if shape is None:
        return None
    start = content[shape.columns is not None :][:1]
    if shape.columns is None and not shape.skip and content[0][0]:
        shape = _with_commented_header(shape, lines[content[0][0] - 1], separator)
    return TextLayout(shape, separator, start[0][0] if start else len(lines), margin, title, ragged)


def fields_of(line: bytes, separator: int) -> list[str]:
    """Equal fields share one string, since a row may have a million."""
    fields = split_row(line, separator) or [line]
    decoded = {field: as_utf8(field).decode() for field in set(fields)}
    return list(map(decoded.__getitem__, fields))


def _is_remark(line: bytes) -> bool:
    """A header may start with a # too, but then it has separators."""
    marked = line.lstrip().startswith((b"#", b"%")) and not re.search(rb"[\t,;].*[\t,;]", line)
    return marked or line.startswith(b"sep=")


def _titles(rows: list[list[str]], separator: int) -> list[int]:
    """The rows at the top that are prose, a size, or the name that pandas prints for an index."""
    width, found = len(rows[-1]), list[int]()
    for row in rows[: min(MAX_TITLES, len(rows) - 3)]:
        filled = list(filter(None, row))
        is_short = len(row) < width - 1 or (len(row) == 1 and width > 1)
        is_size = is_short and set(filled) <= {str(width), str(width - 1)}
        is_prose = any(map(is_text, filled)) and (is_short or len(filled) == 1 < width - 2)
        is_gap = not filled and any(other[0] or len(other) != width for other in rows[:3])
        if not (is_size or is_prose or is_gap):
            break
        found.append(len(found))
    under = len(found) + 1
    if not separator and width > 2 and len(rows) > under + 2 and len(rows[under]) == 1:
        found.append(under)
    return found


def _margin(rows: list[list[str]]) -> int:
    margin = 0
    while all(len(row) > margin + 2 and not row[margin] for row in rows):
        margin += 1
    if len(rows) > 2 and all(len(row) > margin + 2 for row in rows):
        numbers, labels = ([row[at] for row in rows[1:]] for at in (margin, margin + 1))
        heading = rows[0][margin]
        if not heading and counts_up(numbers) and len(set(labels)) == len(labels):
            return margin + any(map(is_text, labels))
        if margin and not any(map(is_text, [heading, *numbers])):
            return 0  # Without labels, an empty column is one of cells.
    return margin


def _with_commented_header(shape: MatrixShape, line: bytes, separator: int) -> MatrixShape:
    """``numpy.savetxt`` puts a # before the names. Between blanks, they could as well be prose."""
    names = fields_of(line.strip()[1:], separator)
    fits = line.startswith(b"#") and len(set(names) - {""}) == len(names) == shape.width
    return shape._replace(columns=names) if fits and separator and not shape.two_sided else shape
