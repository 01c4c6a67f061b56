"""The edges of a graph, or of its k-core, as rows."""

from bisect import bisect_left
from collections.abc import Generator, Iterable

import numpy as np

from emgraph.edges.operators import induced
from emgraph.edges.packing import endpoints, flipped
from emgraph.edges.simple_graph import EdgeSet
from emgraph.ordering.peeling import Peeling
from emgraph.ordering.permutations import invert
from emgraph.rows import Rows


def core_edges(
    graph: EdgeSet, peeling: Peeling, k: int, directed: bool
) -> Generator[np.ndarray, None, None]:
    """The edges, or the arcs, between vertices whose core number is at least k."""
    first = [0, *peeling.ends][bisect_left(peeling.cores, k)]
    with invert(peeling.order) as places:
        edges = graph.arcs if directed else graph.edges
        yield from induced(graph.machine, edges, places, lambda place: place >= first)


def edge_rows(edges: Iterable[np.ndarray]) -> Generator[Rows, None, None]:
    for ids in endpoints(map(flipped, edges)):
        if len(ids):
            yield Rows(np.arange(0, len(ids) + 1, 2), ids)
