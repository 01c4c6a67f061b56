"""The first rows of a text table, and the separator that splits them."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from emgraph.reading.bytes.streams import STEP
from emgraph.reading.bytes.text import Text, as_utf8
from emgraph.reading.columns.names import named_ends
from emgraph.reading.formats.tables.grammar_kernel import split_row

SAMPLE_ROWS = 100
SAMPLE_FIELDS = 1 << 14
MAX_TITLES = 10

HIVE, TAB, COMMA, SEMICOLON, BAR = b"\x01\t,;|"
SEPARATORS = {TAB: "tab", COMMA: "comma", SEMICOLON: "semicolon", BAR: "bar", 0: "blanks"}
SEPARATORS[HIVE] = "byte 1"
_ALLOWED = {"csv": (COMMA, SEMICOLON, BAR), "tsv": (TAB,)}

INTEGER = re.compile(r"0|-?[1-9][0-9]{0,19}")
NUMBER = re.compile(r"[-+]?(\d[\d.,]*|\.\d+)([eE][-+]?\d+)?")
_SPACED = re.compile(rb"\s*[^\s,;]+ +[^\s,;]+ +[-+.,\d ]*\d\s*")
_BRACED = re.compile(rb"[^{]*[^,;|{] \{('.*)?\}\s*")


class Row(NamedTuple):
    at: int
    """The position in the head of the row's first line."""
    fields: list[str]

    @property
    def filled(self) -> int:
        """The number of fields up to the last that is not empty."""
        count = len(self.fields)
        while count and not self.fields[count - 1]:
            count -= 1
        return count


def is_comment(line: bytes) -> bool:
    return line.lstrip().startswith((b"#", b"%"))


def content_lines(text: Text) -> Iterator[bytes]:
    return (line for line in text.head if not (line.isspace() or is_comment(line)))


def sample(text: Text, separator: int, *, marked: bool = False) -> list[Row]:
    """The first rows that are not blank. ``marked`` includes lines like ``#a,b``, not ``# a,b``."""
    rows: list[Row] = []
    at = total = 0
    while at < len(text.head) and len(rows) < SAMPLE_ROWS:
        line, count = text.head[at], 1
        if not is_comment(line) or (marked and line.lstrip()[1:2].strip()):
            fields = split_row(line, separator)
            while fields is None and count < 50 and line.count(b'"') % 2 and len(line) < STEP:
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


class _Merit(NamedTuple):
    """How well a separator splits the sample. Earlier fields outweigh later ones."""

    integer_rows: int = 0
    likelihood: float = 0
    even_rows: int = 0
    is_tab: bool = False
    width: int = 0


def find_separator(text: Text) -> int:
    """The separator that splits most rows evenly, and preferably into integers."""
    if text.head and (hint := re.fullmatch(rb'"?sep=([\t,;|])"?\s*', text.head[0])):
        return hint[1][0]
    lines = [line[:4096] for line in islice(content_lines(text), SAMPLE_ROWS)]
    if lines and all(HIVE in line for line in lines[:2]):
        return HIVE
    marked = len(lines) < 2
    joined = b"".join(text.head[:SAMPLE_ROWS] if marked else lines)
    allowed = _ALLOWED.get(text.request.format or "", tuple(SEPARATORS))
    candidates = [separator for separator in allowed if separator == 0 or separator in joined]
    if len(candidates) < 2:
        return (candidates or allowed)[0]
    if 0 in candidates and lines and TAB not in joined and all(map(_BRACED.fullmatch, lines)):
        return 0

    samples = {separator: sample(text, separator, marked=marked) for separator in candidates}
    merits = {separator: _merit(samples[separator], separator, lines) for separator in candidates}
    best, other = sorted(candidates, key=merits.__getitem__, reverse=True)[:2]
    if best == 0:
        return other if _beats_blanks(samples[other], other, merits[other]) else 0
    if other:
        tied = merits[best][:3] == merits[other][:3] and merits[best].likelihood > 0
        tied = tied and not (other == COMMA and not re.search(rb"\D,|,\D", joined))
    else:  # as in "1,2 3,4"
        halves = [line.split() for line in lines]
        tied = all(len(pair) == 2 and all(best in w[1:-1] for w in pair) for pair in halves)
        tied = tied and not re.search(rb"\d \d\d?:\d\d", joined)  # the blank in a timestamp
    if tied and lines and best != TAB and text.request.format is None:
        text.request.warn(
            f"{text.name}: both {SEPARATORS[best]} and {SEPARATORS[other]} split the rows evenly, "
            f"and {SEPARATORS[best]} was taken as the separator. Quoted labels would settle it."
        )
    return best


def _merit(rows: list[Row], separator: int, lines: list[bytes]) -> _Merit:
    split = [row for row in rows if sum(map(bool, row.fields)) > 1]
    if not split:
        return _Merit()
    integers = sum(all(map(INTEGER.fullmatch, row.fields[:2])) for row in split)
    integers *= 2 * integers > len(rows)
    if separator == 0:
        padding = any(f[-1:] in (",", ";", "|") for row in split[-3:] for f in row.fields[:2])
        spaced = all(map(_SPACED.fullmatch, lines[1:] or lines))
        return _Merit() if padding else _Merit(integers, 1.5 if spaced else 0.5)
    if any(named_ends(row.fields) for row in split[:MAX_TITLES]):
        likelihood = 2
    else:
        aligned = separator == TAB and 2 * sum(not row.fields[1] for row in split) > len(split)
        likelihood = 2 * len(split) >= len(rows) and not aligned
    ((width, even),) = Counter(len(row.fields) for row in split).most_common(1)
    return _Merit(integers, likelihood, even, separator == TAB, width)


def _beats_blanks(rows: list[Row], separator: int, merit: _Merit) -> bool:
    """Whether blanks find more integers only by skipping empty fields or cutting up a label."""
    if merit.even_rows < max(len(rows), 2) or not merit.likelihood:
        return False
    spaced = any(" " in field for row in rows for field in row.fields[:2])
    return merit.likelihood == 2 or (separator == TAB and not spaced)


def usual_width(rows: list[Row]) -> int:
    return Counter(len(row.fields) for row in reversed(rows)).most_common(1)[0][0] if rows else 2


def is_numeric(rows: list[Row]) -> bool:
    """Whether at least half of the rows begin with two integers."""
    count = sum(len(f) > 1 and all(map(INTEGER.fullmatch, f[:2])) for _, f in rows)
    return count > 0 and 2 * count >= len(rows)


def is_bare(rows: list[Row]) -> bool:
    """Whether every row is two plain integers, so that there is nothing to choose or to doubt."""
    return bool(rows) and all(len(f) == 2 and all(map(INTEGER.fullmatch, f)) for _, f in rows)


def counts_up(rows: list[Row]) -> bool:
    """Whether the first column numbers the rows."""
    column = [row.fields[0] for row in rows]
    return bool(rows) and any(
        column == [str(i + base) for i in range(len(rows))] for base in (0, 1)
    )
