"""The items of a JSON array: records, pairs, rows of a matrix, or lists of neighbours."""

import json
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any

from emgraph.errors import InputError
from emgraph.reading.bytes.text import Text
from emgraph.reading.formats.documents.json_records import read_records
from emgraph.reading.formats.documents.json_values import JsonValues
from emgraph.reading.formats.documents.python_rows import SpeltRows, read_rows, spelling
from emgraph.reading.formats.matrices.shapes import SAMPLE_SIDE, find_shape
from emgraph.reading.formats.names import MATRIX_FORMATS
from emgraph.reading.formats.objects.in_memory_labels import label_pairs
from emgraph.reading.label_arrays import numbered_vertices
from emgraph.reading.pieces import Piece
from emgraph.reading.quoting import shown

_SHORT_ITEM = 1 << 12


def read_array_items(
    first: list[Any], items: Iterator[Any], text: Text, values: JsonValues | None = None
) -> Iterator[Piece]:
    """Objects are records, and lists are rows; but two long lists are sources and targets."""
    request = text.request
    if len(spelling(first[-1])) < _SHORT_ITEM:
        first += islice(items, SAMPLE_SIDE)
    items = chain(first, items)
    if type(first[0]) is dict:
        keys = list(first[0])
        cells = ([row.get(key) if type(row) is dict else row for key in keys] for row in first)
        if not starts_matrix([keys, *cells], text):
            return read_records(items, text.name, request)
        bodies = (_cells(row, keys, at, text) for at, row in enumerate(items, 1))
        return read_rows(chain([keys], bodies), text.file, request, exact=True)
    rows = _checked_rows(items, text)
    if all(type(row) is list and len(row) == 3 and type(row[2]) is dict for row in first):
        records = (_with_data(row) for row in rows)  # NetworkX's edges(data=True)
        return read_records(records, text.name, request)
    is_open = request.columns is None and request.format in (None, "json")
    if is_open and len(first) == 2:
        return read_rows(by_columns(rows, text), text.file, request, exact=True)
    if is_open and not request.attributes and _are_neighbours(first):
        return _read_numbered_lists(rows, text)
    if values is not None:
        values.in_bulk = True
    return read_rows(rows, text.file, request, exact=True)


def by_columns(lists: Iterable[list[Any]], text: Text, least: int = 5) -> Iterable[Any]:
    """Two lists as rows, or if they are too long for that as the sources and the targets."""
    one, other = lists
    if len(one) == len(other) >= least:
        text.request.choose("edges", "one in each column")
        return zip(one, other, strict=True)
    if len(one) == len(other) > 2 and len(set(map(type, one + other))) == 1:
        text.request.warn(
            f"{text.name}: the two lists were read as two edges. If they are the sources and the "
            'targets, put them in an object under "source" and "target".'
        )
    return one, other


def starts_matrix(rows: list[list[Any]], text: Text) -> bool:
    """Whether a header and the first rows look like those of a matrix."""
    request = text.request
    if request.format in MATRIX_FORMATS:
        return True
    if request.columns is not None or request.attributes:
        return False
    spelt = [list(map(spelling, row)) for row in rows]
    whole = 4 < len(rows) <= SAMPLE_SIDE + 3
    return find_shape(spelt, len(rows), whole, request, True) is not None


def _cells(record: Any, keys: list[str], number: int, text: Text) -> list[Any]:
    if type(record) is not dict or record.keys() != set(keys):
        raise InputError(f"{text.name}, row {number}: the keys are not those of the first row.")
    return [record[key] for key in keys]


def _with_data(row: list[Any]) -> dict[str, Any]:
    ends = dict(zip(("source", "target"), row, strict=False))
    return ends | (row[2] if row[2:] and type(row[2]) is dict else {}) | ends


def _are_neighbours(lists: list[Any]) -> bool:
    """Whether list i names j whenever list j names i, which edges would do only by chance."""
    if not all(type(row) is list and all(type(v) is int and v >= 0 for v in row) for row in lists):
        return False
    if all(len(row) == 2 for row in lists) or any(len(set(row)) < len(row) for row in lists):
        return False
    is_whole = len(lists) < SAMPLE_SIDE
    arcs = {(i, j) for i, row in enumerate(lists) for j in row if is_whole or j < len(lists)}
    return len(arcs) > 5 and all(i != j and (j, i) in arcs for i, j in arcs)


def _read_numbered_lists(lists: Iterable[list[Any]], text: Text) -> Iterator[Piece]:
    count = 0

    def pairs() -> Iterator[tuple[int, Any]]:
        nonlocal count
        for count, others in enumerate(lists, 1):
            yield from ((count - 1, other) for other in others)

    text.request.choose("edges", "the neighbours of vertices 0, 1, ...")
    yield from map(Piece, label_pairs(pairs(), text.name))
    yield from numbered_vertices(0, count)


def _checked_rows(items: Iterator[Any], text: Text) -> Iterator[Any]:
    number = 0
    for item in items:
        is_run = type(item) is SpeltRows
        number += item.count("\n") if is_run else 1
        yield item if is_run else checked_row(item, number, text)


def checked_row(item: Any, number: int, text: Text) -> list[Any]:
    if type(item) is not list or any(type(end) in (list, dict) for end in item[:2]):
        found = shown(json.dumps(item))
        raise InputError(f"{text.name}, row {number}: expected a list of labels, found {found}.")
    return item
