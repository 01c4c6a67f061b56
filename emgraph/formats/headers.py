"""Tell the titles and the header of a table from its data."""

import re

from emgraph.formats.columns import is_index_name, named_ends
from emgraph.formats.request import shown
from emgraph.formats.rows_kernel import split_row
from emgraph.formats.sampling import (
    MAX_TITLES,
    NUMBER,
    Row,
    counts_up,
    decoded,
    is_comment,
    is_numeric,
    usual_width,
)
from emgraph.formats.text import Text


def without_titles(text: Text, rows: list[Row], separator: int) -> list[Row]:
    """Drop the lines of prose above the header, or above the data."""
    width, numeric = usual_width(rows), is_numeric(rows[-20:])

    def is_title(row: Row) -> bool:
        if all(NUMBER.fullmatch(field) for field in row.fields[:2] if field):
            return False
        if len(row.fields) == width and row.filled > 1:
            return separator == 0 and numeric and not any(map(NUMBER.fullmatch, row.fields[:1]))
        return True

    for count, row in enumerate(rows[:MAX_TITLES]):
        if _has_known_names(text, row, rows[count + 1 :]) and len(row.fields) >= width - 1:
            if count + 1 < len(rows) and is_title(rows[count + 1]) and len(row.fields) != width:
                continue
            if all(map(is_title, rows[:count])) or count == 1 == text.head[1].isspace():
                if count:
                    text.request.choose("title", shown(text.head[rows[0].at].strip()))
                return rows[count:]
            break
    count = 0
    while count < min(MAX_TITLES, len(rows) - 1) and is_title(rows[count]):
        row, line = rows[count], text.head[rows[count].at].strip()
        prose = row.filled == 1 and b" " in line and separator and text.head[row.at + 1].isspace()
        followed = _looks_like_header(rows[count + 1], rows[count + 2 :])
        if len(row.fields) == width and row.filled > 1 and not followed:
            break
        if len(row.fields) == width - 1 > 1 and counts_up(rows[count + 1 :]):
            break
        if not (numeric or prose or (followed and row.filled < width) or line.startswith(b"sep=")):
            if not (text.request.header and row.filled == 1):
                break
        if not line.startswith(b"sep="):
            text.warn(row.at + 1, f"{shown(line)} was taken for a title, and skipped.")
        count += 1
    return rows[count:]


def _recurs(labels: list[str], rows: list[Row], header: Row) -> bool:
    return any(
        label in row.fields for row in rows if row.fields != header.fields for label in labels
    )


def _has_known_names(text: Text, row: Row, rest: list[Row]) -> bool:
    """Whether the row names a source and a target, by words that are not also labels."""
    request = text.request
    wanted = [
        c.casefold() for c in request.columns or () if isinstance(c, str) and not c.isdecimal()
    ]
    if wanted and set(wanted) <= {field.casefold().lstrip("#%") for field in row.fields}:
        return True
    ends = named_ends(row.fields, request.attributes)
    if ends is None:
        return False
    labels = [row.fields[end] for end in ends]
    stem = labels[0][:-1]
    series = labels[0][-1] == "1" and any(f.startswith(stem) for r in rest for f in r.fields[:2])
    return not _recurs(labels, rest, row) and not (
        series and row.fields not in [r.fields for r in rest]
    )


def _looks_like_header(row: Row, rest: list[Row]) -> bool:
    """Whether the row has only words, one of them above a column of numbers."""
    if not rest or any(map(NUMBER.fullmatch, row.fields)) or _recurs(row.fields[:2], rest, row):
        return False
    for column, name in enumerate(row.fields):
        below = [r.fields[column] for r in rest[:20] if len(r.fields) > column]
        if name and any(below) and all(NUMBER.fullmatch(field) for field in below if field):
            return True
    return False


def split_header(text: Text, rows: list[Row], separator: int) -> tuple[Row | None, list[Row]]:
    request, first, rest = text.request, rows[0], rows[1:]
    earlier, line = request.dialect, shown(text.head[first.at].strip())
    if request.header is False:
        return None, rows
    if _has_known_names(text, first, rest):
        return first, rest
    if earlier is not None and earlier.names is not None and first.fields == earlier.names:
        return first, rest
    if not _looks_like_header(first, rest):
        above = _header_in_comment(text, first, separator)
        if above is not None:
            return above, rows
    if request.header:
        return first, rest
    if len(first.fields) > 2 and is_index_name(first.fields[0]) and all(first.fields[1:]):
        if counts_up(rest) or all(row.fields[0] for row in rest):
            return first, rest
    if len(first.fields) == usual_width(rest) - 1 > 1 and counts_up(rest):
        if not any(map(NUMBER.fullmatch, first.fields)):
            return first, rest
    positions = first.fields == [str(i) for i in range(len(first.fields))] and len(rest) > 1
    if positions and not any(NUMBER.fullmatch(f) for row in rest for f in row.fields[:2]):
        text.warn(
            first.at + 1, f"{line} was taken for a header. If it is an edge, use --no-header."
        )
        return first, rest
    if _looks_like_header(first, rest):
        if len(first.fields) == 2 and first.fields != ["u", "v"]:
            message = f"{line} was taken for a header. If it is an edge, use --no-header."
            text.warn(first.at + 1, message)
        return first, rest
    if earlier is None and rest and _stands_out(first, rest):
        text.warn(first.at + 1, f"{line} was read as an edge. If it is a header, use --header.")
    return None, rows


def _stands_out(first: Row, rest: list[Row]) -> bool:
    """Whether a first row of text might be a header with unfamiliar names."""
    labels = first.fields[:2]
    if any(map(NUMBER.fullmatch, labels)) or _recurs(labels, rest, first):
        return False
    if all(len(field) == 1 for row in (first, *rest) for field in row.fields[:2]):
        return False
    numbered = re.compile(r"\d").search
    return not (all(map(numbered, labels)) and all(map(numbered, rest[0].fields[:2])))


def _header_in_comment(text: Text, first: Row, separator: int) -> Row | None:
    """The comment just above the data, if it names the columns."""
    if first.at == 0 or not is_comment(line := text.head[first.at - 1]):
        return None
    fields = decoded(split_row(line.lstrip(b"#% \t"), separator) or [], separator)
    row = Row(first.at - 1, fields)
    return (
        row if len(fields) == len(first.fields) and _has_known_names(text, row, [first]) else None
    )


def column_names(header: Row, rows: list[Row], width: int, separator: int) -> list[str]:
    names = [header.fields[0].lstrip("#%"), *header.fields[1:]]
    if separator == 0:
        names = [name for part in names for name in re.split("[,;]", part) if name]
    if (
        len(names) == width - 1 > 1
        and counts_up(rows)
        and (separator == 0 or rows[0].filled == width)
    ):
        return ["", *names]  # R gives its column of row names no heading
    return names
