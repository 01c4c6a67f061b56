"""A NetworkX graph in the engine, with each node's position as its label."""

import networkx as nx
import numpy as np

from emgraph.api.graph import Graph
from emgraph.api.loading import load
from emgraph.edges.packing import packed
from emgraph.reading.formats.objects.bulk_edges import networkx_edges


def numbered_copy(G: nx.Graph, doubling_mutual_arcs: bool) -> Graph:
    """A loop at each node is dropped, but keeps an isolated node in the graph."""
    arcs = np.concatenate([np.arange(len(G)).repeat(2), *networkx_edges(G)]).reshape(-1, 2)
    if doubling_mutual_arcs:
        arcs = np.concatenate([arcs[: len(G)], _simple_cover(arcs[len(G) :], len(G))])
    return load(arcs, **nx.config.backends.emgraph)


def _simple_cover(arcs: np.ndarray, n: int) -> np.ndarray:
    """A simple graph with the digraph's core numbers, in which opposite arcs still count twice.

    It is two copies, in which each pair of opposite arcs also joins each end to the other's twin.
    Swapping the copies is an automorphism, so every core holds both twins or neither.
    """
    mutual = arcs[np.isin(packed(arcs[:, 0], arcs[:, 1]), packed(arcs[:, 1], arcs[:, 0]))]
    return np.concatenate([arcs, arcs + n, mutual + [0, n]]) if len(mutual) else arcs
