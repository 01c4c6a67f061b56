"""JSON in its usual shapes. Lines and arrays are streamed; a single object is held whole."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import Any

from emgraph.errors import InputError
from emgraph.reading.documents.json_records import read_record_lines, read_records
from emgraph.reading.documents.json_values import JsonValues
from emgraph.reading.documents.node_link import EDGE_KEYS, NODE_KEYS, is_undirected, read_node_link
from emgraph.reading.documents.python_rows import read_rows
from emgraph.reading.objects.in_memory_labels import label_pairs, vertex_pieces, weighted_pieces
from emgraph.reading.pieces import Piece
from emgraph.reading.quoting import shown
from emgraph.reading.size_limits import Allowance
from emgraph.reading.tables.column_names import named_ends
from emgraph.reading.text import Text

_WRAPPERS = ("graph", "graphs", "elements", "data", "rows", "records", "results", "items")


def read_json(text: Text) -> Iterator[Piece]:
    request = text.request
    start = text.stream.peek(4096).lstrip()
    if start.startswith(b"{") and _has_an_object_a_line(text):
        request.reading.format = "jsonl"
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
        return len(lines) == 2 and type(json.loads(lines[0])) is dict
    return False


def _read_items(
    items: Iterator[Any], text: Text, values: JsonValues | None = None
) -> Iterator[Any]:
    """Objects are records, and lists are rows; but two long lists are sources and targets."""
    request, first = text.request, list(islice(items, 3))
    if values is not None:
        values.allowance = None  # Another thread may read on, and must not ask the budget.
    if not first:
        return iter(())
    if type(first[0]) is dict:
        return read_records(chain(first, items), text.name, request)
    rows: Iterable[Any] = (_row(row, at, text) for at, row in enumerate(chain(first, items), 1))
    if len(first) == 2 and request.columns is None and request.format in (None, "json"):
        sources, targets = rows = list(rows)
        if len(sources) == len(targets) > 4:
            request.choose("edges", "one in each column")
            rows = zip(sources, targets, strict=True)
    return read_rows(rows, text.file, request, exact=True)


def _row(item: Any, number: int, text: Text) -> list[Any]:
    if type(item) is not list or any(type(end) in (list, dict) for end in item[:2]):
        found = shown(json.dumps(item))
        raise InputError(f"{text.name}, row {number}: expected a list of labels, found {found}.")
    return item


def _read_object(document: dict[str, Any], text: Text) -> Iterator[Piece]:
    request, name = text.request, text.name
    nodes, edges = (
        [document[key] for key in keys if type(document.get(key)) in kinds]
        for keys, kinds in ((NODE_KEYS, (list, dict)), (EDGE_KEYS, (list,)))
    )
    if len(edges) > 1 and sum(map(bool, edges)) > 1:
        raise InputError(f"{name}: the object has several lists of edges.\nKeep one.")
    links = max(edges, key=len, default=[])
    if nodes and (edges or "adjacency" in document):
        return read_node_link(document, nodes[0], links, name, request)
    if edges and all(type(link) in (list, dict) for link in links):
        request.reading.symmetric = is_undirected(document)
        return _read_items(iter(links), text)
    columns, data = document.get("columns"), document.get("data")
    if type(columns) is list and type(data) is list:  # pandas' orient="split"
        rows = (_row(row, number, text) for number, row in enumerate(data, 1))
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
    return _read_neighbours(document, text)


def _is_graph(value: Any) -> bool:
    return type(value) is dict and any(type(value.get(key)) is list for key in EDGE_KEYS)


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
