"""The edges of an igraph or a NetworkX graph, with no Python code run for each edge.

Both come as int64 arrays of source, target, source, target, …, in the library's order of edges.
A vertex is its position in the library's order of vertices.
"""

import ctypes
import sys
from collections.abc import Iterator
from itertools import chain
from operator import methodcaller
from typing import Any

import numpy as np

from emgraph.external.streams import sliced
from emgraph.reading.label_arrays import PIECE_PAIRS, interleaved

_KNOWN_IGRAPH_CORES = ("0.10.", "1.")


class _IgraphVector(ctypes.Structure):
    _fields_ = [(name, ctypes.c_size_t) for name in ("begin", "capacity_end", "end")]


class _IgraphStruct(ctypes.Structure):
    """The start of ``igraph_t``, as igraph_datatype.h declares it."""

    _fields_ = [
        ("n", ctypes.c_int64),
        ("directed", ctypes.c_bool),
        ("sources", _IgraphVector),
        ("targets", _IgraphVector),
    ]


def igraph_edges(graph: Any) -> Iterator[np.ndarray]:
    """Copy igraph's own two arrays of ends, a slice at a time.

    Its ``get_edgelist`` makes a tuple for every edge at once, which takes several times as long
    and 120 bytes an edge. That is the way only where the arrays are not laid out as we expect.
    """
    count = graph.ecount()
    if not _has_known_layout(graph):
        ends = np.fromiter(chain.from_iterable(graph.get_edgelist()), np.int64, 2 * count)
        yield from sliced(ends, 2 * PIECE_PAIRS)
        return
    for start in range(0, count, PIECE_PAIRS):
        yield _igraph_slice(graph, start, min(count, start + PIECE_PAIRS))


def _has_known_layout(graph: Any) -> bool:
    """No pointer is followed until the struct's counts and lengths agree with the graph's."""
    version = getattr(sys.modules["igraph"], "__igraph_version__", "")
    if not (version.startswith(_KNOWN_IGRAPH_CORES) and hasattr(graph, "_raw_pointer")):
        return False
    struct, count = _IgraphStruct.from_address(graph._raw_pointer()), graph.ecount()
    lengths = {vector.end - vector.begin for vector in (struct.sources, struct.targets)}
    if (struct.n, struct.directed, lengths) != (graph.vcount(), graph.is_directed(), {8 * count}):
        return False
    probes = range(0, count, count // 8 + 1)
    return all(tuple(_igraph_slice(graph, at, at + 1)) == graph.es[at].tuple for at in probes)


def _igraph_slice(graph: Any, start: int, stop: int) -> np.ndarray:
    """The pointers are read afresh, since adding an edge would move the arrays."""
    struct = _IgraphStruct.from_address(graph._raw_pointer())
    if stop > graph.ecount():
        raise RuntimeError("the igraph graph lost edges while it was being read")
    sources, targets = (
        np.frombuffer(ctypes.string_at(vector.begin + 8 * start, 8 * (stop - start)), np.int64)
        for vector in (struct.sources, struct.targets)
    )
    # igraph stores an undirected edge with its greater end first, and shows it the other way.
    return interleaved(sources, targets) if struct.directed else interleaved(targets, sources)


def networkx_edges(graph: Any) -> Iterator[np.ndarray]:
    """What ``graph.edges()`` gives, from the adjacency dicts by iterators that run in C."""
    lists = [neighbours for _, neighbours in graph.adjacency()]
    positions = dict(zip(graph, range(len(lists)), strict=True))
    owners = np.fromiter((positions[node] for node, _ in graph.adjacency()), np.int64, len(lists))
    degrees = np.fromiter(map(len, lists), np.int64, len(lists))
    ends, first = np.cumsum(degrees), 0
    turns = np.argsort(owners)
    while first < len(lists):
        last = int(np.searchsorted(ends, ends[first] + PIECE_PAIRS, "right"))
        some = lists[first:last]
        sources = owners[first:last].repeat(degrees[first:last])
        neighbours = map(positions.__getitem__, chain.from_iterable(some))
        targets = np.fromiter(neighbours, np.int64, len(sources))
        # An undirected edge is in both its ends' dicts, and belongs to the one that comes first.
        copies = np.logical_or(graph.is_directed(), turns[sources] <= turns[targets]).astype(int)
        if graph.is_multigraph():
            parallel = chain.from_iterable(map(methodcaller("values"), some))
            copies *= np.fromiter(map(len, parallel), np.int64, len(sources))
        pairs = interleaved(sources.repeat(copies), targets.repeat(copies))
        yield from sliced(pairs, 2 * PIECE_PAIRS)
        first = last
