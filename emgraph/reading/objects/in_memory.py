"""Graphs that are already in memory. Their libraries are recognised, never imported."""

import sys
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import Any

import numpy as np

from emgraph.errors import InputError, UsageError
from emgraph.external.arrow import to_arrow
from emgraph.external.strings import strings_to_arrow
from emgraph.reading.label_arrays import (
    PIECE_BYTES,
    PIECE_PAIRS,
    gathered,
    inexact,
    integer_pairs,
    joined,
    narrowed,
    numbered_vertices,
    pair_count,
    spans,
)
from emgraph.reading.objects.bulk_edges import igraph_edges, networkx_edges
from emgraph.reading.pieces import MAX_LABEL_BYTES, MAX_VERTICES, Piece
from emgraph.reading.quoting import shown
from emgraph.reading.request import Request
from emgraph.reading.tables.columns import given_columns

OBJECT_PAIRS = 1 << 12


def read_object(source: Any, request: Request) -> Iterator[Piece]:
    """Choose a reader at once, so that an unknown type is refused before any work."""
    reading = request.reading
    if isinstance(source, np.ndarray):
        reading.format, pieces = "numpy", _read_array(source, request)
    elif "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(source):
        reading.format, pieces = "scipy", _read_sparse(source, request)
    elif _is_graph_of("networkx", source):
        reading.format, pieces = "networkx", _read_networkx(source, request)
    elif _is_graph_of("igraph", source):
        reading.format, pieces = "igraph", _read_igraph(source, request)
    elif hasattr(source, "__arrow_c_stream__"):
        from emgraph.reading.tables.arrow_tables import read_arrow_stream

        reading.format, pieces = "arrow", read_arrow_stream(source, request)
    elif isinstance(source, Mapping):
        reading.format, pieces = "mapping", _read_mapping(source, request)
    elif isinstance(source, Iterable) and not (
        isinstance(source, bytes) or hasattr(source, "read")
    ):
        reading.format, pieces = "pairs", map(Piece, _pairs(source, reading.name))
    else:
        raise UsageError(
            f"cannot read a graph from an object of type {type(source).__name__}.\nGive a path, "
            "an array of edges, a sparse matrix, an Arrow table, or a NetworkX or igraph graph."
        )
    return pieces


def _is_graph_of(library: str, source: object) -> bool:
    return library in sys.modules and isinstance(source, sys.modules[library].Graph)


def _read_array(array: np.ndarray, request: Request) -> Iterator[Piece]:
    name = request.reading.name
    if array.size == 0:
        return
    if array.ndim != 2 or (array.shape[1] != 2 and request.columns is None):
        raise InputError(
            f"{name}: expected one edge a row, in shape (m, 2), found shape {array.shape}.\n"
            "Transpose it, choose two columns with columns=, or pass an adjacency matrix as a "
            "SciPy sparse array."
        )
    if np.any(getattr(array, "mask", False)):
        raise InputError(f"{name}: some entries are masked.\nRemove their rows first.")
    array = np.asarray(array)
    first, second = (
        given_columns(None, array.shape[1], name, request) if request.columns else (0, 1)
    )
    selection = request.selection
    if selection is not None:
        selection.bind(
            None, array.shape[1], (first, second), name, lambda at: array[:200, at].tolist()
        )
    for start in range(0, len(array), 2 * PIECE_PAIRS):
        part = array[start : start + 2 * PIECE_PAIRS]
        indexes: Any = range(start, start + len(part))
        if selection is None:
            yield from map(Piece, _array_pairs(part[:, first], part[:, second], indexes, name))
            continue
        chosen = selection.choose(
            [_arrow_column(part[:, at]) for at in selection.positions],
            len(part),
            lambda at, start=start: f"{name}, index {start + at}",  # type: ignore[misc]
            lambda _: array.dtype.kind not in "iuf",
        )
        stay = np.flatnonzero(chosen.mask)
        pairs = _array_pairs(part[stay, first], part[stay, second], start + stay, name)
        yield from chosen.pieces(pairs)


def _array_pairs(
    sources: np.ndarray, targets: np.ndarray, indexes: Any, name: str
) -> Iterator[np.ndarray]:
    if sources.dtype.kind not in "iuf":
        for at in range(0, len(sources), OBJECT_PAIRS):
            columns = (end[at : at + OBJECT_PAIRS].tolist() for end in (sources, targets))
            yield from _pairs(zip(*columns, strict=True), name)
        return
    if sources.dtype.kind == "f" and (faulty := inexact(sources) | inexact(targets)).any():
        at = int(np.argmax(faulty))
        pair = np.array([sources[at], targets[at]])
        raise InputError(f"{name}, index {indexes[at]}: {pair} is not a pair of exact integers.")
    yield integer_pairs(sources, targets)


def _arrow_column(values: np.ndarray) -> Any:
    if values.dtype.kind in "iuf":
        return to_arrow(_numbers(values))
    return _spelt_values(values.tolist())


def _numbers(values: np.ndarray) -> np.ndarray:
    """In a type that Arrow and DuckDB have."""
    if values.dtype.kind in "iub":
        return values.astype(np.uint64 if values.dtype == np.uint64 else np.int64)
    return values.astype(np.float32 if values.dtype == np.float32 else np.float64)


def _spelt_values(values: list[Any]) -> Any:
    """Python's objects as Arrow strings, to be typed like the text of a file."""
    words = (b"" if v is None else v if isinstance(v, bytes) else str(v).encode() for v in values)
    return strings_to_arrow(joined(list(words)), empty_is_null=True)


def _weighted(pairs: Iterator[np.ndarray], weights: Iterator[Any]) -> Iterator[Piece]:
    for labels in pairs:
        yield Piece(labels, weights=_spelt_values(list(islice(weights, pair_count(labels)))))


def _read_sparse(matrix: Any, request: Request) -> Iterator[Piece]:
    """An adjacency matrix: entry (i, j), unless it is zero, is an arc from i to j."""
    name = request.reading.name
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{name}: an adjacency matrix must be square, found {matrix.shape}.")
    if matrix.shape[0] > MAX_VERTICES:
        raise InputError(f"{name}: more vertices than the limit of {MAX_VERTICES:,}.")
    if request.selection is not None:
        if matrix.dtype.kind == "c":
            raise InputError(f"{name}: a weight cannot be complex.\nPass abs(matrix).")
        if not getattr(matrix, "has_canonical_format", True):
            matrix = matrix.copy()
            matrix.sum_duplicates()  # An entry that is stored twice means the sum.
    if matrix.format not in ("coo", "csr", "csc"):
        matrix = matrix.tocoo()
    for start in range(0, matrix.nnz, PIECE_PAIRS):
        stop = min(start + PIECE_PAIRS, matrix.nnz)
        at = start + np.flatnonzero(matrix.data[start:stop])
        if matrix.format == "coo":
            rows, columns = matrix.row[at], matrix.col[at]
        else:
            rows = np.searchsorted(matrix.indptr, at.astype(matrix.indptr.dtype), "right") - 1
            columns = matrix.indices[at]
        labels = integer_pairs(*((columns, rows) if matrix.format == "csc" else (rows, columns)))
        yield Piece(labels, weights=request.selection and _numbers(matrix.data[at]))
    yield from numbered_vertices(0, matrix.shape[0])


def _read_networkx(graph: Any, request: Request) -> Iterator[Piece]:
    name = request.reading.name
    request.reading.symmetric = not graph.is_directed()
    for node in graph:
        if isinstance(node, str) and _as_integer(node) in graph:
            raise InputError(f"{name}: the nodes {node} and {node!r} would become one vertex.")
    yield from _vertices(graph, name)
    pairs = _relabelled(networkx_edges(graph), graph, name)
    weights = (weight for _, _, weight in graph.edges(data="weight"))
    yield from map(Piece, pairs) if request.selection is None else _weighted(pairs, weights)


def _as_integer(label: str) -> int | None:
    canonical = label.removeprefix("-").isdecimal() and len(label) < 99 and str(int(label)) == label
    return int(label) if canonical else None


def _read_igraph(graph: Any, request: Request) -> Iterator[Piece]:
    """Vertices are their indices, or with ``names`` their attribute "name"."""
    name = request.reading.name
    request.reading.symmetric = not graph.is_directed()
    pairs = igraph_edges(graph)
    if request.names and "name" in graph.vs.attributes():
        names = graph.vs["name"]
        if len(set(map(str, names))) < len(names):
            raise InputError(f"{name}: several vertices have the same name.\nLeave out names=True.")
        yield from _vertices(names, name)
        pairs = _relabelled(pairs, names, name)
    else:
        yield from numbered_vertices(0, graph.vcount())
    if request.selection is not None and "weight" in graph.es.attributes():
        yield from _weighted(pairs, iter(graph.es["weight"]))
    else:
        yield from map(Piece, pairs)


def _relabelled(
    pairs: Iterable[np.ndarray], labels: Iterable[Any], name: str
) -> Iterator[np.ndarray]:
    """Pairs of positions in ``labels``, as pairs of labels."""
    labels = list(labels)
    if _are_int64(labels):
        yield from map(np.array(labels, np.int64).take, pairs)
        return
    text, starts, stops = spans(joined([_spelling(label, name) for label in labels]))
    for positions in pairs:
        yield from map(narrowed, gathered(text, starts[positions], stops[positions]))


def _are_int64(labels: list[Any]) -> bool:
    return set(map(type, labels)) == {int} and min(labels) >= -(2**63) and max(labels) < 2**63


def _read_mapping(lists: Mapping[Any, Any], request: Request) -> Iterator[Piece]:
    """Each vertex with its neighbours, or with its attributes."""
    name = request.reading.name
    if not request.attributes:
        yield from _vertices(lists, name)
    pairs = (
        (vertex, other)
        for vertex, others in lists.items()
        for other in (
            others if isinstance(others, Iterable) and not isinstance(others, str) else [others]
        )
    )
    yield from map(Piece, _pairs(pairs, name))


def _vertices(labels: Iterable[Any], name: str) -> Iterator[Piece]:
    return (Piece(part, "vertices") for part in _pairs(((v, v) for v in labels), name))


def _pairs(pairs: Iterable[Any], name: str) -> Iterator[np.ndarray]:
    remaining = iter(pairs)
    while batch := list(islice(remaining, OBJECT_PAIRS)):
        if not (set(map(type, batch)) <= {tuple, list} and set(map(len, batch)) == {2}):
            for pair in batch:
                if isinstance(pair, str | bytes) or not hasattr(pair, "__len__") or len(pair) != 2:
                    raise InputError(
                        f"{name}: expected a pair of labels, found {shown(repr(pair))}."
                    )
        labels = list(chain.from_iterable(batch))
        if _are_int64(labels):
            yield np.array(labels, np.int64)
            continue
        step = 2 * max(1, PIECE_BYTES // (2 * max(len(str(label)) + 1 for label in labels)))
        for start in range(0, len(labels), step):
            yield narrowed(
                joined([_spelling(label, name) for label in labels[start : start + step]])
            )


def _spelling(label: object, name: str) -> bytes:
    if isinstance(label, bool) or not isinstance(label, int | np.integer | str | bytes):
        raise InputError(
            f"{name}: labels must be integers or text, but {shown(repr(label))} has type "
            f"{type(label).__name__}.\nRelabel the vertices first."
        )
    try:
        text = label.decode() if isinstance(label, bytes) else label
        spelling = (text if isinstance(text, str) else str(int(text))).encode()
    except UnicodeError:
        raise InputError(f"{name}: the label {shown(repr(label))} is not valid Unicode.") from None
    if not 0 < len(spelling) <= MAX_LABEL_BYTES:
        raise InputError(
            f"{name}: a label has {len(spelling):,} bytes; allowed are 1 to {MAX_LABEL_BYTES:,}."
        )
    return spelling
