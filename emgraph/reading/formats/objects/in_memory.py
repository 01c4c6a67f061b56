"""Graphs that are already in memory. Their libraries are recognised, never imported."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from typing import Any

import numpy as np

from emgraph.errors import InputError, UsageError
from emgraph.reading.formats.names import MATRIX_FORMATS
from emgraph.reading.formats.objects.arrays import read_array, read_sparse
from emgraph.reading.formats.objects.bulk_edges import igraph_edges, networkx_edges
from emgraph.reading.formats.objects.in_memory_labels import (
    label_pairs,
    read_mapping,
    relabelled,
    vertex_pieces,
    weighted_pieces,
)
from emgraph.reading.formats.objects.matrix_frames import read_matrix_frame
from emgraph.reading.label_arrays import numbered_vertices
from emgraph.reading.pieces import Piece
from emgraph.reading.request import Request


def read_object(source: Any, request: Request) -> Iterator[Piece]:
    """Choose a reader at once, so that an unknown type is refused before any work."""
    reading = request.reading
    if isinstance(source, np.ndarray):
        reading.format, pieces = "numpy", read_array(source, request)
    elif "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(source):
        reading.format, pieces = "scipy", read_sparse(source, request)
    elif _is_graph_of("networkx", source):
        reading.format, pieces = "networkx", _read_networkx(source, request)
    elif _is_graph_of("igraph", source):
        reading.format, pieces = "igraph", _read_igraph(source, request)
    elif hasattr(source, "__arrow_c_stream__"):
        from emgraph.reading.formats.tables.arrow import read_arrow_stream

        reading.format, pieces = (
            "arrow",
            read_matrix_frame(source, request) or read_arrow_stream(source, request),
        )
    elif isinstance(source, list | tuple) and _is_matrix(source, request):
        reading.format, pieces = "numpy", read_array(np.array(source), request)
    elif isinstance(source, Mapping):
        reading.format, pieces = (
            "mapping",
            read_matrix_frame(source, request) or read_mapping(source, request),
        )
    elif isinstance(source, Iterable) and not (
        isinstance(source, bytes) or hasattr(source, "read")
    ):
        reading.format, pieces = "pairs", map(Piece, label_pairs(source, reading.name))
    else:
        raise UsageError(
            f"cannot read a graph from an object of type {type(source).__name__}.\nGive a path, "
            "an array of edges, a sparse matrix, an Arrow table, or a NetworkX or igraph graph."
        )
    return pieces


def _is_matrix(rows: Sequence[Any], request: Request) -> bool:
    """Whether lists of one length are square and too long for pairs, or are said to be a matrix."""
    if request.format not in MATRIX_FORMATS and not (
        len(rows) > 2 and isinstance(rows[0], list) and len(rows[0]) == len(rows)
    ):
        return False
    return all(isinstance(row, Sized) and len(row) == len(rows[0]) for row in rows)


def _is_graph_of(library: str, source: object) -> bool:
    return library in sys.modules and isinstance(source, sys.modules[library].Graph)


def _read_networkx(graph: Any, request: Request) -> Iterator[Piece]:
    name = request.reading.name
    request.reading.symmetric = not graph.is_directed()
    for node in graph:
        if isinstance(node, str) and _as_integer(node) in graph:
            raise InputError(f"{name}: the nodes {node} and {node!r} would become one vertex.")
    yield from vertex_pieces(graph, name)
    pairs = relabelled(networkx_edges(graph), graph, name)
    weights = (weight for _, _, weight in graph.edges(data="weight"))
    yield from map(Piece, pairs) if request.selection is None else weighted_pieces(pairs, weights)


def _as_integer(label: str) -> int | None:
    canonical = label.removeprefix("-").isdecimal() and len(label) < 99 and str(int(label)) == label
    return int(label) if canonical else None


def _read_igraph(graph: Any, request: Request) -> Iterator[Piece]:
    """Vertices are their indices, or with ``names`` their attribute "name"."""
    name = request.reading.name
    request.reading.symmetric = not graph.is_directed()
    pairs = igraph_edges(graph, request.machine.budget)
    if request.names and "name" in graph.vs.attributes():
        names = graph.vs["name"]
        if len(set(map(str, names))) < len(names):
            raise InputError(f"{name}: several vertices have the same name.\nLeave out names=True.")
        yield from vertex_pieces(names, name)
        pairs = relabelled(pairs, names, name)
    else:
        yield from numbered_vertices(0, graph.vcount())
    if request.selection is not None and "weight" in graph.es.attributes():
        yield from weighted_pieces(pairs, iter(graph.es["weight"]))
    else:
        yield from map(Piece, pairs)
