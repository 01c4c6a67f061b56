"""Remove the rules, frames, brackets and arrows with which programs print a table.

A line that is removed becomes blank, so that messages still give the right line numbers.
"""

import re
from collections.abc import Callable
from copy import copy
from functools import cached_property
from io import BytesIO
from itertools import islice
from typing import NamedTuple

from emgraph.errors import InputError
from emgraph.reading.bytes.streams import STEP, Stream
from emgraph.reading.bytes.text import MAX_LINE_BYTES, Text, count_lines
from emgraph.reading.sniffing.footers import without_footer
from emgraph.reading.sniffing.notations import arrow_change, tuple_change
from emgraph.reading.sniffing.sampling import (
    BAR,
    MAX_TITLES,
    SAMPLE_ROWS,
    TAB,
    content_lines,
    is_comment,
)

_BOX_BAR = re.compile("│|┃|║|┆".encode())
_BOX_LINE = rb"\xe2[\x94\x95][\x80-\xbf]"
_RULE = re.compile(
    rb"(?m)^(?=[^\n]*(?:---|===|-[+|]|[-:] \||--[ \t]+--|%b{3}))(?:[-=+|:, \t]|%b)+$"
    % (b"(?:%b)" % _BOX_LINE, _BOX_LINE)
)
_OUTER_BARS = re.compile(rb"(?m)^[ \t]*\|(.*)\|[ \t]*$")
_TYPE = rb"(u?int\d*|[iuf]\d+|varchar|str|cat|double|float|bool(ean)?|date.*|time.*|decimal.*|uuid)"
_TYPE_ROW = re.compile(rb"(\|? *%b *)(\| *%b *)+\|?" % (_TYPE, _TYPE))

_SQL = re.compile(
    rb"(?im)^(INSERT INTO \S.*\bVALUES|CREATE TABLE \S.*\(|COPY \S.* FROM stdin;|-- \w+ .*\bdump\b)"
)
_RECORD = re.compile(rb"-\[ ?RECORD \d+ ?\]|-RECORD \d+-|\*{9,} \d+\. row \*{9,}")


class Plain(NamedTuple):
    """A text without its decoration, and what the decoration showed of its layout."""

    text: Text
    separator: int | None = None
    has_header: bool = False
    ends: tuple[int, int] | None = None


def undecorated(text: Text) -> Plain:
    text = _cut_above_footer(text)
    lines = [line.strip() for line in islice(content_lines(text), SAMPLE_ROWS)]
    if b"".join(lines).translate(None, b" \t,;.").isdigit():
        return Plain(text)
    if len(lines) == 1 and re.match(rb"\w*\(?\[\(", lines[0]):  # as Python prints a list of pairs
        return (
            undecorated(rewritten(text, _one_pair_a_line)) if b"), (" in lines[0] else Plain(text)
        )
    if not lines or any(len(line) > STEP for line in lines):
        return Plain(text)
    _refuse_dumps(text, lines)
    if any(map(_RULE.fullmatch, lines[: MAX_TITLES + 2])):
        return _without_rules(text)
    # The first line may be a header, which has neither brackets nor an arrow.
    rows = lines[len(lines) > 2 :]
    if all(b"::" in row and not re.search(rb"[\s,;|]|:::", row) for row in lines):  # MovieLens
        return Plain(rewritten(text, lambda data: data.replace(b"::", b"\t")), TAB)
    if not re.search(rb"[(\[{<>]|--|\xe2\x86", rows[0]):
        return Plain(text)
    if change := tuple_change(rows):
        return Plain(rewritten(text, change))
    if text.request.columns is None and (change := arrow_change(text, rows)):
        return Plain(rewritten(text, change), TAB, ends=(0, 1))
    return Plain(text)


def _one_pair_a_line(data: bytes) -> bytes:
    inner = data[data.index(b"[") + 1 : data.rfind(b"]")]
    return inner.replace(b"), (", b")\n(") + b"\n"


def _refuse_dumps(text: Text, lines: list[bytes]) -> None:
    if text.request.format is not None:
        return
    if _SQL.search(b"\n".join(lines)) and not any(map(_RULE.fullmatch, lines)):
        what, advice = "an SQL script", "Export the table as CSV."
    elif any(map(_RECORD.match, lines[:MAX_TITLES])):
        what, advice = "a table in expanded display", "Print it with one row a line."
    else:
        return
    raise InputError(f"{text.name}: this is {what}, which is not read.\n{advice}")


def rewritten(text: Text, change: Callable[[bytes], bytes]) -> Text:
    """The text after a ``change``, which is given some whole lines at a time, ended by LF."""
    source = text.stream

    def produce(size: int) -> bytes:
        for length in STEP, MAX_LINE_BYTES + STEP:
            data = source.peek(length)
            cut = max(data.rfind(b"\n"), data.rfind(b"\r", 0, -1)) + 1
            if cut or len(data) < length:
                break
        data = source.read(cut or len(data))
        return data and (change(data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")) or b"\n")

    return _with_stream(text, Stream(produce))


def _cut_above_footer(text: Text) -> Text:
    """In a short file, the footer would be among the rows that decide how the table is read."""
    data = b"".join(text.head) if text.is_short else b""
    end, notes = without_footer(data)
    if end == len(data):
        return text
    for at, note in notes:
        text.warn(1 + count_lines(data[:at]), note)
    return _with_stream(text, Stream(BytesIO(text.stream.read(len(data))[:end]).read))


def _with_stream(text: Text, stream: Stream) -> Text:
    changed = copy(text)
    changed.stream = stream
    for name in list(vars(changed)):
        if isinstance(getattr(type(text), name, None), cached_property):
            delattr(changed, name)
    return changed


def _without_rules(text: Text) -> Plain:
    """psql, MySQL, SQLite, Spark, DuckDB and Markdown put a rule under the header."""
    top = islice((n for n, line in enumerate(text.head) if line.strip()), MAX_TITLES + 6)
    lines = {n: _BOX_BAR.sub(b"|", text.head[n].strip()) for n in top}
    rules = [n for n in lines if _RULE.fullmatch(lines[n])]
    words = [n for n in lines if n not in rules and not is_comment(lines[n])]
    barred = [n for n in words if b"|" in lines[n]]
    has_bars = bool(barred) and 2 * len(barred) >= len([n for n in words if n > barred[0]])
    header = (barred if has_bars else words or [0])[0]
    blank = [n for n in words if n < header]
    under = header + 1
    while has_bars and under in barred + rules and under <= header + 2:  # DuckDB and Polars
        if _TYPE_ROW.fullmatch(lines[under]) and under + 1 in rules:
            blank.append(under)
        under += 1
    ruled = header + 1 in rules or header + 1 in blank
    # One unbroken rule may underline a title, or close a frame round a single row.
    has_header = ruled and (has_bars or len(re.split(rb"[\s,]+", lines[header + 1])) > 1)
    has_header = has_header and not (header == words[-1] and len(rules) == 2)
    framed = has_bars and lines[header].startswith(b"|")

    def change(data: bytes) -> bytes:
        if blank:
            rows = data.split(b"\n")
            data = b"\n".join(b"" if n in blank else row for n, row in enumerate(rows))
            blank.clear()
        data = _RULE.sub(b"", data)
        data = _BOX_BAR.sub(b"|", data) if has_bars and not data.isascii() else data
        return _OUTER_BARS.sub(rb"\1", data) if framed else data

    return Plain(rewritten(text, change), BAR if has_bars else None, has_header)
