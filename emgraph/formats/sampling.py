"""The first rows of a text table, and the separator that splits them."""

import re
from collections import Counter
from itertools import islice
from typing import NamedTuple

from emgraph.formats.columns import named_ends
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
            row = Row(at, decoded(fields or [text.head[at].strip()], separator))
            count = count if fields else 1
            rows += [row] if row.filled else []
            total += len(row.fields)
            if total > SAMPLE_FIELDS and len(rows) > 2:
                break
        at += count
    return rows


def decoded(fields: list[bytes], separator: int) -> list[str]:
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


def usual_width(rows: list[Row]) -> int:
    return Counter(len(row.fields) for row in reversed(rows)).most_common(1)[0][0] if rows else 2


def is_numeric(rows: list[Row]) -> bool:
    """Whether at least half of the rows begin with two integers."""
    count = sum(len(f) > 1 and all(map(INTEGER.fullmatch, f[:2])) for _, f in rows)
    return count > 0 and 2 * count >= len(rows)


def counts_up(rows: list[Row]) -> bool:
    """Whether the first column numbers the rows."""
    column = [row.fields[0] for row in rows]
    return bool(rows) and any(
        column == [str(i + base) for i in range(len(rows))] for base in (0, 1)
    )
