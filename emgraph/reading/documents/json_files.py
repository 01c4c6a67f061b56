"""JSON in its usual shapes. Lines and arrays are streamed; a single object is held whole."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import Any, TypeGuard

import numpy as np

from emgraph.errors import InputError
from emgraph.reading.detection import PYTHON_LIST
from emgraph.reading.documents.json_arrays import (
    by_columns,
    checked_row,
    read_array_items,
    starts_matrix,
)
from emgraph.reading.documents.json_records import read_record_lines, read_records
from emgraph.reading.documents.json_values import JsonValues
from emgraph.reading.documents.node_link import EDGE_KEYS, NODE_KEYS, is_undirected, read_node_link
from emgraph.reading.documents.python_literals import as_json
from emgraph.reading.documents.python_rows import read_rows, spelling
from emgraph.reading.matrices.cells import read_cells
from emgraph.reading.matrices.shapes import SAMPLE_SIDE, MatrixShape
from emgraph.reading.objects.in_memory_labels import label_pairs, vertex_pieces, weighted_pieces
from emgraph.reading.objects.matrix_frames import read_matrix_frame
from emgraph.reading.pieces import Piece
from emgraph.reading.quoting import shown
from emgraph.reading.size_limits import Allowance
from emgraph.reading.tables.column_names import named_ends
from emgraph.reading.text import Text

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
    return read_array_items(first, items, text)


def _read_object(document: dict[str, Any], text: Text) -> Iterator[Piece]:
    request, name = text.request, text.name
    nodes, edges = (
        [document[key] for key in keys if type(document.get(key)) in kinds]
        for keys, kinds in ((NODE_KEYS, (list, dict)), (EDGE_KEYS, (list,)))
    )
    if len(edges) > 1 and sum(map(bool, edges)) > 1:
        raise InputError(f"{name}: the object has several lists of edges.\nKeep one.")
    links: list[Any] = max(edges, key=len, default=[])
    if (
        type(objects := document.get("objects")) is list
        and type(skip := document.get("_subgraph_cnt")) is int
    ):
        nodes = [
            [node | {"id": node.get("_gvid")} for node in objects[skip:] if type(node) is dict]
        ]  # dot -Tjson
    for cells in map(document.get, () if edges else _MATRIX_KEYS):
        if _is_square(cells):
            labels = next((names for names in nodes if len(names) == len(cells)), None)
            return _read_matrix(labels, cells, text)
    if len(links) == 2 and "edge_index" in document:
        links = [
            list(pair)
            for pair in by_columns((checked_row(ends, 1, text) for ends in links), text, least=0)
        ]
    if nodes and (edges or "adjacency" in document):
        return read_node_link(document, nodes[0], links, name, request)
    if edges and all(type(link) in (list, dict) for link in links):
        request.reading.symmetric = is_undirected(document)
        return _read_items(iter(links), text)
    columns, data = document.get("columns"), document.get("data")
    if type(columns) is list and type(data) is list:  # pandas' orient="split"
        index = document.get("index")
        index = index if type(index) is list and len(index) == len(data) else range(len(data))
        rows = (checked_row(row, number, text) for number, row in enumerate(data, 1))
        first = (
            [index[at], *checked_row(row, at + 1, text)]
            for at, row in enumerate(data[:SAMPLE_SIDE])
        )
        if starts_matrix([[None, *columns], *first], text):
            labelled = ([label, *row] for label, row in zip(index, rows, strict=True))
            return read_rows(chain([[None, *columns]], labelled), text.file, request, exact=True)
        records = (dict(zip(map(str, columns), row, strict=False)) for row in rows)
        return read_records(records, name, request)
    if type(elements := document.get("elements")) is list:  # Cytoscape.js mixes the two kinds.
        sides: tuple[list[Any], list[Any]] = [], []
        for element in elements:
            data = element.get("data") if type(element) is dict else None
            sides[type(data) is dict and "source" in data].append(element)
        return read_node_link(document, *sides, name, request)
    for inner in map(document.get, _WRAPPERS):
        if type(inner) is list and len(inner) == 1 and _is_graph(inner[0]):
            inner = inner[0]
        if _is_graph(inner):
            return _read_object({"directed": document.get("directed")} | inner, text)
        if type(inner) is list and inner and type(inner[0]) in (list, dict):
            return _read_items(iter(inner), text)
    if _has_columns(document, text):
        return read_records(_records_of(document, name), name, request)
    first_value = next(iter(document.values()), None)
    if type(first_value) is dict and named_ends(list(first_value)):  # pandas' orient="index"
        return read_records(document.values(), name, request)
    if _is_square(cells := list(document.values())) and any(len(set(r)) < len(r) for r in cells):
        return _read_matrix(list(document), cells, text)
    return read_matrix_frame(document, request) or _read_neighbours(document, text)


def _is_square(cells: Any) -> TypeGuard[list[Any]]:
    if type(cells) is not list or len(cells) < 3:
        return False
    numbers = {int, float, bool, type(None)}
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
