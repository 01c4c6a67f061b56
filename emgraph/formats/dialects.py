"""Work out from its first lines how a table was saved: separator, titles, header and columns.

A guess that could change the graph is reported as a warning, with the option that settles it.
"""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from emgraph.formats.columns import choose_columns, given_columns, is_index_name, named_ends
from emgraph.formats.request import shown
from emgraph.formats.rows import Shape
from emgraph.formats.rows_kernel import split_row
from emgraph.formats.text import Text, as_utf8

SAMPLE_ROWS = 200
SAMPLE_FIELDS = 1 << 14
MAX_TITLES = 10

SEPARATORS = {9: "tab", 44: "comma", 59: "semicolon", 124: "bar", 0: "blanks"}

INTEGER = re.compile(r"0|-?[1-9][0-9]{0,19}")
NUMBER = re.compile(r"[-+]?(\d[\d.,]*|\.\d+)([eE][-+]?\d+)?")
_SPACED = re.compile(rb"\s*[^\s,;]+ +[^\s,;]+ +(\{.*\}|[-+.,\d ]*\d)\s*")


class Row(NamedTuple):
    at: int
    """The position in the head of the row's first line."""
    fields: list[str]

    @property
    def filled(self) -> int:
        return max((i + 1 for i, field in enumerate(self.fields) if field), default=0)


@dataclass
class Dialect:
    shape: Shape
    start: int
    """How many lines come before the data."""
    names: list[str] | None
    numeric: bool
    rows: list[Row]


def is_comment(line: bytes) -> bool:
    return line.lstrip().startswith((b"#", b"%"))


def sample(text: Text, separator: int, *, marked: bool = False) -> list[Row]:
    """The first rows that are not blank. ``marked`` includes lines like ``#a,b``, not ``# a,b``."""
    rows: list[Row] = []
    at = total = 0
    while at < len(text.head) and len(rows) < SAMPLE_ROWS:
        line, count = text.head[at], 1
        if not is_comment(line) or (marked and line.lstrip()[1:2].strip()):
            fields = split_row(line, separator)
            while fields is None and count < 50 and line.count(b'"') % 2:
                count += 1
                line = b"".join(text.head[at : at + count])
                fields = split_row(line, separator)
            row = Row(at, _decoded(fields or [text.head[at].strip()], separator))
            count = count if fields else 1
            rows += [row] if row.filled else []
            total += len(row.fields)
            if total > SAMPLE_FIELDS and len(rows) > 2:
                break
        at += count
    return rows


def _decoded(fields: list[bytes], separator: int) -> list[str]:
    """Fields as the kernel counts them: without a closing comment, and braces as one."""
    for at, field in enumerate(fields if separator == 0 else ()):
        if (at and field == b"#") or (at > 1 and field.startswith((b"{", b"#"))):
            fields = fields[:at] + [b"{}"] * field.startswith(b"{")
            break
    return [(f if f.isascii() else as_utf8(f)).decode() for f in fields[:SAMPLE_FIELDS]]


def find_separator(text: Text) -> int:
    """The separator that splits most rows evenly, and preferably into integers."""
    if text.head and (hint := re.fullmatch(rb'"?sep=([\t,;|])"?\s*', text.head[0])):
        return hint[1][0]
    lines = list(islice((line for line in text.head if line.strip() and not is_comment(line)), 200))
    marked = len(lines) < 2
    joined = b"".join(text.head[:200] if marked else lines)
    allowed = {"csv": (44, 59, 124), "tsv": (9,)}.get(text.request.format or "", tuple(SEPARATORS))
    candidates = [separator for separator in allowed if separator == 0 or separator in joined]
    if len(candidates) < 2:
        return (candidates or allowed)[0]

    def merit(separator: int) -> tuple[float, ...]:
        rows = sample(text, separator, marked=marked)
        split = [row for row in rows if sum(map(bool, row.fields)) > 1]
        if not split:
            return (0, 0, 0, 0, 0)
        integers = sum(all(map(INTEGER.fullmatch, row.fields[:2])) for row in split)
        if separator == 0:
            # "1 , 2" and "a, b" have blanks as padding.
            if any(f[-1:] in (",", ";", "|") for row in split[-3:] for f in row.fields[:2]):
                return (0, 0, 0, 0, 0)
            spaced = all(map(_SPACED.fullmatch, lines[1:] or lines))
            return (integers if 2 * integers > len(rows) else 0, 0.5 + spaced, 0, 0, 0)
        named = any(named_ends(row.fields) for row in split[:MAX_TITLES])
        most = named or 2 * len(split) >= len(rows)
        gaps = sum(not all(row.fields[1:2]) for row in split) * 2 > len(split) and not named
        even = Counter(len(row.fields) for row in split).most_common(1)[0]
        return (
            integers if 2 * integers > len(rows) else 0,
            (1 + named) * (most and not (gaps and separator == 9)),
            even[1],
            separator == 9,
            even[0],
        )

    merits = {separator: merit(separator) for separator in candidates}
    ranked = sorted(candidates, key=merits.__getitem__, reverse=True)
    best, next_best = ranked[:2]
    if best == 0 and _has_named_header(text, next_best) and merits[next_best][2] > 1:
        return next_best  # a column of dates or the like has put blanks between integers
    if best != 9 and next_best and merits[best][:3] == merits[next_best][:3] and merits[best][1]:
        text.request.warn(
            f"{text.name}: both {SEPARATORS[best]} and {SEPARATORS[next_best]} split the rows "
            f"evenly, and {SEPARATORS[best]} was taken as the separator. A header would settle it."
        )
    return best


def _has_named_header(text: Text, separator: int) -> bool:
    rows = sample(text, separator)
    return bool(rows and named_ends(rows[0].fields)) and len({len(r.fields) for r in rows}) == 1


def find_dialect(text: Text) -> Dialect:
    request = text.request
    separator = find_separator(text)
    rows = sample(text, separator)
    if not _is_numeric(rows[-20:]):
        marked = sample(text, separator, marked=True)
        width = _usual_width(rows or marked)
        rows = [r for r in marked if len(r.fields) == width or not is_comment(text.head[r.at])]
    if not rows:
        return Dialect(Shape(separator), 0, None, False, [])
    rows = _without_titles(text, rows, separator)
    header, rows = _split_header(text, rows, separator)
    width = _usual_width(rows) if rows else len(header.fields if header else ())
    names = None if header is None else _column_names(header, rows, width, separator)
    if names is not None and len(names) > 1:
        width = max(width, len(names)) if not separator else len(names)
    elif rows and rows[0].filled > 1:
        width = len(rows[0].fields)

    earlier = request.dialect
    if names is not None and len(names) > 1:
        first, second = choose_columns(names, text.name, request)
    elif earlier is not None and earlier.shape.width == width:
        first, second, names = earlier.shape.first, earlier.shape.second, earlier.names
    elif request.columns is not None:
        first, second = given_columns(None, max(width, 2), text.name, request)
    else:
        first, second = _unnamed_columns(text, rows, width)

    pairs = [Row(at, [f[first], f[second]]) for at, f in rows if len(f) > max(first, second)]
    numeric = bool(pairs) and all(INTEGER.fullmatch(f) for row in pairs[:20] for f in row.fields)
    shape = Shape(
        separator,
        first,
        second,
        max(width, 2),
        ragged=request.columns is not None and names is None,
        marked_rows=not numeric,
        mark_column=_direction_column(names, rows, (first, second)),
        header=text.head[header.at].rstrip(b"\r\n") if header and request.header is None else b"",
    )
    start = rows[0].at if rows else len(text.head)
    return Dialect(shape, start, names, numeric, rows)


def _usual_width(rows: list[Row]) -> int:
    return Counter(len(row.fields) for row in reversed(rows)).most_common(1)[0][0] if rows else 2


def _is_numeric(rows: list[Row]) -> bool:
    """Whether at least half of the rows begin with two integers."""
    count = sum(len(f) > 1 and all(map(INTEGER.fullmatch, f[:2])) for _, f in rows)
    return count > 0 and 2 * count >= len(rows)


def _without_titles(text: Text, rows: list[Row], separator: int) -> list[Row]:
    """Drop the lines of prose above the header, or above the data."""
    width, numeric = _usual_width(rows), _is_numeric(rows[-20:])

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
        if len(row.fields) == width - 1 > 1 and _counts_up(rows[count + 1 :]):
            break
        if not (numeric or prose or (followed and row.filled < width) or line.startswith(b"sep=")):
            if not (text.request.header and row.filled == 1):
                break
        if not line.startswith(b"sep="):
            text.warn(row.at + 1, f"{shown(line)} was taken for a title, and skipped.")
        count += 1
    return rows[count:]


def _recurs(labels: list[str], rows: list[Row], header: Row) -> bool:
    return any(label in row.fields for row in rows if row.fields != header.fields for label in labels)


def _has_known_names(text: Text, row: Row, rest: list[Row]) -> bool:
    """Whether the row names a source and a target, by words that are not also labels."""
    request = text.request
    wanted = [c.casefold() for c in request.columns or () if isinstance(c, str) and not c.isdecimal()]
    if wanted and set(wanted) <= {field.casefold().lstrip("#%") for field in row.fields}:
        return True
    ends = named_ends(row.fields, request.attributes)
    if ends is None:
        return False
    labels = [row.fields[end] for end in ends]
    stem = labels[0][:-1]
    series = labels[0][-1] == "1" and any(f.startswith(stem) for r in rest for f in r.fields[:2])
    return not _recurs(labels, rest, row) and not (series and row.fields not in [r.fields for r in rest])


def _looks_like_header(row: Row, rest: list[Row]) -> bool:
    """Whether the row has only words, one of them above a column of numbers."""
    if not rest or any(map(NUMBER.fullmatch, row.fields)) or _recurs(row.fields[:2], rest, row):
        return False
    for column, name in enumerate(row.fields):
        below = [r.fields[column] for r in rest[:20] if len(r.fields) > column]
        if name and any(below) and all(NUMBER.fullmatch(field) for field in below if field):
            return True
    return False


def _split_header(text: Text, rows: list[Row], separator: int) -> tuple[Row | None, list[Row]]:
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
        if _counts_up(rest) or all(row.fields[0] for row in rest):
            return first, rest
    if len(first.fields) == _usual_width(rest) - 1 > 1 and _counts_up(rest):
        if not any(map(NUMBER.fullmatch, first.fields)):
            return first, rest
    positions = first.fields == [str(i) for i in range(len(first.fields))] and len(rest) > 1
    if positions and not any(NUMBER.fullmatch(f) for row in rest for f in row.fields[:2]):
        text.warn(first.at + 1, f"{line} was taken for a header. If it is an edge, use --no-header.")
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
    fields = _decoded(split_row(line.lstrip(b"#% \t"), separator) or [], separator)
    row = Row(first.at - 1, fields)
    return row if len(fields) == len(first.fields) and _has_known_names(text, row, [first]) else None


def _column_names(header: Row, rows: list[Row], width: int, separator: int) -> list[str]:
    names = [header.fields[0].lstrip("#%"), *header.fields[1:]]
    if separator == 0:
        names = [name for part in names for name in re.split("[,;]", part) if name]
    if len(names) == width - 1 > 1 and _counts_up(rows) and (separator == 0 or rows[0].filled == width):
        return ["", *names]  # R gives its column of row names no heading
    return names


def _counts_up(rows: list[Row]) -> bool:
    """Whether the first column numbers the rows."""
    column = [row.fields[0] for row in rows]
    return bool(rows) and any(column == [str(i + base) for i in range(len(rows))] for base in (0, 1))


def _unnamed_columns(text: Text, rows: list[Row], width: int) -> tuple[int, int]:
    wide = [row.fields for row in rows if len(row.fields) > 2]
    if width > 2 and len(wide) == len(rows) > 2 and _counts_up(rows):
        message = "the first column counts the rows, and was {}. If that is wrong, use --columns {}."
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
        if name.casefold() == "type" and column not in ends and values <= {"directed", "undirected"}:
            return column
    return -1
