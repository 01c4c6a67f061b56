"""JSON in its usual shapes. Lines and arrays are streamed; a single object is held whole."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import Any, TypeGuard

import numpy as np

from emgraph.errors import InputError
from emgraph.reading.bytes.text import Text
from emgraph.reading.columns.names import named_ends
from emgraph.reading.formats.documents.json_arrays import (
    by_columns,
    checked_row,
    read_array_items,
    starts_matrix,
)
from emgraph.reading.formats.documents.json_records import read_record_lines, read_records
from emgraph.reading.formats.documents.json_values import JsonValues, LongDecimal
from emgraph.reading.formats.documents.node_link import (
    EDGE_KEYS,
    is_undirected,
    node_and_edge_lists,
    read_node_link,
)
from emgraph.reading.formats.documents.python_literals import as_json
from emgraph.reading.formats.documents.python_rows import read_rows, spelling
from emgraph.reading.formats.matrices.cells import read_cells
from emgraph.reading.formats.matrices.shapes import SAMPLE_SIDE, MatrixShape
from emgraph.reading.formats.objects.in_memory_labels import (
    label_pairs,
    vertex_pieces,
    weighted_pieces,
)
from emgraph.reading.formats.objects.matrix_frames import read_matrix_frame
from emgraph.reading.pieces import Piece
from emgraph.reading.quoting import shown
from emgraph.reading.size_limits import Allowance
from emgraph.reading.sniffing.detection import PYTHON_LIST

_WRAPPERS = ("graph", "graphs", "elements", "data", "rows", "records", "results", "items")
_MATRIX_KEYS = ("matrix", "adjacency", "adjacency_matrix", "adj")


def read_json(text: Text) -> Iterator[Piece]:
    request = text.request
    start = text.stream.peek(4096).lstrip()
    if PYTHON_LIST.match(start):
        text.stream = as_json(text.stream)
        start = text.stream.peek(4096).lstrip()
    elif start.startswith(b"{") and _has_an_object_a_line(text):
        request.reading.format = "jsonl"
        if not _may_be_cells(text):
            yield from read_record_lines(text)
            return
    advice = "Or save the edges as JSON Lines, which are streamed."
    with Allowance(request, f"the JSON in {text.name}, which is held whole", advice) as allowance:
        values = JsonValues(text, allowance)
        if re.match(rb"\[\s*[\[{\]]", start):
            yield from _read_items(values.items(), text, values)
        elif start:
            first = values.value(share=start.startswith(b"{"))
            if type(first) is dict and not values.next_sign():
                yield from _read_object(first, text)
            else:
                yield from _read_items(chain([first], values.sequence()), text, values)


def _has_an_object_a_line(text: Text) -> bool:
    lines = list(islice((line for line in text.head if line.strip()), 2))
    with suppress(ValueError, RecursionError):
        first = json.loads(lines[0]) if len(lines) == 2 else None
        return type(first) is dict and not _is_graph(first)
    return False


def _may_be_cells(text: Text) -> bool:
    """Whether lines of objects start like a matrix, which the reader of arrays can tell."""
    first = json.loads(next(line for line in text.head if line.strip()))
    numbers = sum(type(value) is not str for value in first.values())
    is_square = len(text.head) <= len(first) + 1
    return numbers >= max(3, len(first) - 1) and is_square and not named_ends(list(first))


def _read_items(
    items: Iterator[Any], text: Text, values: JsonValues | None = None
) -> Iterator[Any]:
    first = list(islice(items, 3))
    if values is not None:
        values.allowance = None  # Another thread may read on, and must not ask the budget.
    if not first:
        return iter(())
    if _is_graph(first[0]):
        if first[1:]:
            raise InputError(f"{text.name} holds several graphs.\nSave each in a file of its own.")
        return _read_object(first[0], text)
    return read_array_items(first, items, text, values)


def _read_object(document: dict[str, Any], text: Text) -> Iterator[Piece]:
    """Each of the readers gives None unless the object has its shape."""
    return (
        _read_graph(document, text)
        or _read_split(document, text)
        or _read_wrapped(document, text)
        or _read_keyed_table(document, text)
        or read_matrix_frame(document, text.request)
        or _read_neighbours(document, text)
    )


def _read_graph(document: dict[str, Any], text: Text) -> Iterator[Piece] | None:
    """Edges or a matrix under a known key, perhaps beside the nodes."""
    nodes, edges = node_and_edge_lists(document, text.name)
    for cells in map(document.get, _MATRIX_KEYS if edges is None else ()):
        if _is_square(cells):
            return _read_matrix(nodes if nodes and len(nodes) == len(cells) else None, cells, text)
    if edges is not None and len(edges) == 2 and "edge_index" in document:
        ends = (checked_row(row, number, text) for number, row in enumerate(edges, 1))
        edges = list(map(list, by_columns(ends, text, least=0)))
    if nodes is not None and (edges is not None or "adjacency" in document):
        return read_node_link(document, nodes, edges or [], text.name, text.request)
    if edges is None or not all(type(edge) in (list, dict) for edge in edges):
        return None
    text.request.reading.symmetric = is_undirected(document)
    return _read_items(iter(edges), text)


def _read_split(document: dict[str, Any], text: Text) -> Iterator[Piece] | None:
    """pandas' ``orient="split"``."""
    columns, index, data = map(document.get, ("columns", "index", "data"))
    if type(columns) is not list or type(data) is not list:
        return None
    labels = index if type(index) is list and len(index) == len(data) else range(len(data))

    def labelled() -> Iterator[list[Any]]:
        yield [None, *columns]
        for at, row in enumerate(data):
            yield [labels[at], *checked_row(row, at + 1, text)]

    if starts_matrix(list(islice(labelled(), SAMPLE_SIDE)), text):
        return read_rows(labelled(), text.file, text.request, exact=True)
    names, rows = list(map(str, columns)), islice(labelled(), 1, None)
    records = (dict(zip(names, row[1:], strict=False)) for row in rows)
    return read_records(records, text.name, text.request)


def _read_wrapped(document: dict[str, Any], text: Text) -> Iterator[Piece] | None:
    for inner in map(document.get, _WRAPPERS):
        if type(inner) is list and len(inner) == 1 and _is_graph(inner[0]):
            inner = inner[0]
        if _is_graph(inner):
            return _read_object({"directed": document.get("directed")} | inner, text)
        if type(inner) is list and inner and type(inner[0]) in (list, dict):
            return _read_items(iter(inner), text)
    return None


def _read_keyed_table(document: dict[str, Any], text: Text) -> Iterator[Piece] | None:
    """A table whose keys are its columns or its rows, or a matrix with a list for each label."""
    values = list(document.values())
    if _has_columns(document, text):
        return read_records(_records_of(document, text.name), text.name, text.request)
    if values and type(values[0]) is dict and named_ends(list(values[0])):
        return read_records(values, text.name, text.request)
    if _is_square(values) and any(len(set(row)) < len(row) for row in values):
        return _read_matrix(list(document), values, text)
    return None


def _is_square(cells: Any) -> TypeGuard[list[Any]]:
    if type(cells) is not list or len(cells) < 3:
        return False
    numbers = {int, float, LongDecimal, bool, type(None)}
    return all(
        type(r) is list and len(r) == len(cells) and {*map(type, r)} <= numbers for r in cells
    )


def _read_matrix(labels: Any, cells: list[list[Any]], text: Text) -> Iterator[Piece]:
    if labels is not None:
        labels = [v.get("id", v.get("name")) if type(v) is dict else v for v in labels]
    columns = None if labels is None else list(map(spelling, labels))
    blocks = ((np.array([row], float), None) for row in cells)
    return read_cells(MatrixShape(len(cells), columns), blocks, text.name, text.request)


def _is_graph(value: Any) -> TypeGuard[dict[str, Any]]:
    lists = (value.get(key) for key in EDGE_KEYS) if type(value) is dict else ()
    is_edge = type(value) is dict and named_ends(list(islice(value, 100)))
    return not is_edge and any(type(v) is list and {*map(type, v)} <= {list, dict} for v in lists)


def _has_columns(document: dict[str, Any], text: Text) -> bool:
    """Whether the keys are the names of columns, and not vertices."""
    keys = list(islice(document, 1000))
    return text.request.columns is not None or (len(keys) < 1000 and bool(named_ends(keys)))


def _records_of(columns: dict[str, Any], name: str) -> Iterator[dict[str, Any]]:
    """From lists of values, or from pandas' objects of values by row. Plain values are one row."""
    kinds = set(map(type, columns.values()))
    if kinds == {dict}:
        rows = dict.fromkeys(chain.from_iterable(columns.values()))
        return ({key: column.get(row) for key, column in columns.items()} for row in rows)
    if kinds != {list}:
        return iter([columns])
    if len(set(map(len, columns.values()))) > 1:
        raise InputError(f"{name}: the lists of the columns differ in length.")
    return (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))


def _read_neighbours(lists: dict[str, Any], text: Text) -> Iterator[Piece]:
    """Each vertex with a list of its neighbours, or with an object that has them as its keys."""
    request, name = text.request, text.name
    if request.attributes:
        lists = {key: value if type(value) is list else [value] for key, value in lists.items()}
    kinds = set(map(type, lists.values()))
    fits = kinds in ({list}, {dict}, set())
    if fits and any(lists.values()) and not request.attributes:
        # A table by columns, as pandas writes it, has keys that are nobody's neighbours.
        linked = any(str(other) in lists for others in lists.values() for other in others)
        fits = linked or (kinds == {list} and len(set(map(len, lists.values()))) > 1)
    if not fits:
        raise InputError(
            f"{name}: the JSON object is no graph of a known shape. Its keys are "
            f"{', '.join(map(shown, islice(lists, 12)))}.\nIf two are columns of sources and "
            "targets, name them with --columns."
        )
    if not request.attributes:
        yield from vertex_pieces(lists, name)
    pairs = label_pairs(((key, other) for key, others in lists.items() for other in others), name)
    if request.selection is None or kinds != {dict}:
        yield from map(Piece, pairs)
    else:
        values = chain.from_iterable(others.values() for others in lists.values())
        yield from weighted_pieces(
            pairs, (v.get("weight") if type(v) is dict else v for v in values)
        )
