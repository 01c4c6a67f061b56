"""The edges of an igraph or a NetworkX graph, with no Python code run for each edge.

Both come as int64 arrays of source, target, source, target, …, in the library's order of edges.
A vertex is its position in the library's order of vertices.
"""

from collections.abc import Iterator
from itertools import chain, islice
from operator import attrgetter, methodcaller
from typing import Any

import numpy as np

from emgraph.external.budget import Budget, items_of
from emgraph.external.streams import sliced
from emgraph.reading.label_arrays import PIECE_PAIRS, interleaved

_BYTES_PER_TUPLE = 136


def igraph_edges(graph: Any, budget: Budget) -> Iterator[np.ndarray]:
    """``get_edgelist`` is four times as fast as ``graph.es``, but makes all its tuples at once."""
    items = items_of(_BYTES_PER_TUPLE * graph.ecount())
    at_once = budget.affords(items, one_in=2)
    with budget.reserve(items * at_once, "igraph's list of edges"):
        pairs = graph.get_edgelist() if at_once else map(attrgetter("tuple"), graph.es)
        ends = chain.from_iterable(pairs)
        while len(some := np.fromiter(islice(ends, 2 * PIECE_PAIRS), np.int64)):
            yield some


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
