"""Rows of Python values, spelt as a text table so that they are read like any other."""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from emgraph.errors import InputError
from emgraph.reading.bytes.streams import STEP, InputFile, Stream
from emgraph.reading.bytes.text import Text
from emgraph.reading.formats.matrices.text import read_matrix
from emgraph.reading.formats.matrices.text_layout import find_layout
from emgraph.reading.formats.names import MATRIX_FORMATS
from emgraph.reading.formats.tables.text import read_table
from emgraph.reading.pieces import Piece
from emgraph.reading.request import Request

_NEEDS_QUOTES = re.compile(r'[\t\r\n"]|^\s*(%|#(?!N/A$))')


class SpeltRows(str):
    """Many rows that are lines of text already."""


def spelling(value: Any) -> str:
    """A value as a cell of text. Dates and times are ISO's, from which their type is restored."""
    kind = type(value)
    if kind is str:
        return value
    if kind is float:
        if value.is_integer() and abs(value) < 2**63:
            return str(int(value))
        return "" if value != value else repr(value)
    if kind in (list, dict, bool):
        return json.dumps(value, ensure_ascii=False)
    return "" if value is None else str(value)


def _cell(value: Any) -> str:
    return (
        _exact_cell(value)
        if type(value) is str and _NEEDS_QUOTES.search(value)
        else spelling(value)
    )


def _exact_cell(value: Any) -> str:
    if type(value) in (str, list, dict):
        return '"' + spelling(value).replace('"', '""') + '"'
    return spelling(value)


def read_rows(
    rows: Iterable[Iterable[Any]], file: InputFile, request: Request, *, exact: bool = False
) -> Iterator[Piece]:
    """``exact`` text is never trimmed, or taken for a missing value as a spreadsheet's NA is."""
    produce = _producer(iter(rows), _exact_cell if exact else _cell, file.name)
    text, given = Text(file, Stream(produce), request, is_utf8=True), request.format
    try:
        guess = not (request.columns or request.attributes or given in ("edgelist", "csv", "tsv"))
        if given in MATRIX_FORMATS or (guess and find_layout(text)):
            yield from read_matrix(text)
        else:
            request.format = "tsv"
            yield from read_table(text)
    finally:
        request.format = given
        request.reading.choices.pop("separator", None)


def _producer(
    rows: Iterator[Iterable[Any]], cell: Callable[[Any], str], name: str
) -> Callable[[int], bytes]:
    def produce(_: int) -> bytes:
        lines, size = [], 0
        for row in rows:
            lines.append(row if type(row) is SpeltRows else "\t".join(map(cell, row)) + "\n")
            if (size := size + len(lines[-1])) >= STEP:
                break
        return encoded("".join(lines), name)

    return produce


def encoded(text: str, name: str) -> bytes:
    try:
        return text.encode()
    except UnicodeError:
        raise InputError(f"{name}: a string is not valid Unicode.") from None
