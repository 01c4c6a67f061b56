"""The functions that NetworkX dispatches to, for its own graphs and for an ``emgraph.Graph``."""

from collections.abc import Hashable, Iterable, Iterator
from contextlib import closing
from itertools import chain
from numbers import Real
from typing import Any

import networkx as nx
import numpy as np

from emgraph.edges.packing import packed
from emgraph.errors import UsageError
from emgraph.graph import Graph, load


def find_cliques(G: Any, nodes: Iterable[Hashable] | None = None) -> Iterator[list[Any]]:
    """The maximal cliques, or those that contain ``nodes``, which then come first in each.

    As in NetworkX, loops and parallel edges are ignored, nothing happens until the first clique is
    asked for, and it is then a ValueError if ``nodes`` are not a clique.
    """
    given = [] if nodes is None else list(nodes)
    if not (G.vertex_count if isinstance(G, Graph) else len(G)):
        return
    search = _cliques_of_ours if isinstance(G, Graph) else _cliques_of_theirs
    found, named = False, set(given)
    if len(named) == len(given):
        with closing(search(G, given)) as cliques:  # type: ignore[type-var]
            for clique in cliques:
                found = True
                yield given + [node for node in clique if node not in named] if given else clique
    if not found:
        raise ValueError(f"The given `nodes` {nodes} do not form a clique")


def _cliques_of_ours(graph: Graph, nodes: list[Any]) -> Iterator[list[Any]]:
    """To NetworkX, 7 and "7" are different nodes, while 7 and 7.0 are the same."""
    if nodes and graph.report()["graph"]["label_type"] != "text":
        if not all(isinstance(node, Real) and node % 1 == 0 for node in nodes):
            return
        nodes = [int(node) for node in nodes]
    elif not all(isinstance(node, str) for node in nodes):
        return
    try:
        cliques = graph.cliques(containing=nodes)
    except UsageError as error:
        if "has no vertex" not in str(error):
            raise
        return
    yield from cliques


def _cliques_of_theirs(G: nx.Graph, nodes: list[Any]) -> Iterator[list[Any]]:
    numbers = {node: number for number, node in enumerate(G)}
    if all(node in numbers for node in nodes):
        node_of = list(numbers).__getitem__
        with _loaded(_arcs(G, numbers), len(numbers)) as graph:
            for clique in graph.cliques(containing=[numbers[node] for node in nodes]):
                yield list(map(node_of, clique))


def core_number(G: Any) -> dict[Any, int]:
    """Each node's core number. In a directed graph a node's degree counts arcs in and out."""
    if isinstance(G, Graph):
        return dict(iter(G.cores()))
    if nx.number_of_selfloops(G):
        raise nx.NetworkXNotImplemented(
            "Input graph has self loops which is not permitted; "
            "Consider using G.remove_edges_from(nx.selfloop_edges(G))."
        )
    if not (n := len(G)):
        return {}
    arcs = _arcs(G, {node: number for number, node in enumerate(G)})
    with _loaded(_simple_cover(arcs, n) if G.is_directed() else arcs, n) as graph:
        cores = dict(iter(graph.cores()))
    return {node: cores[number] for number, node in enumerate(G)}


def _simple_cover(arcs: np.ndarray, n: int) -> np.ndarray:
    """A simple graph with the digraph's core numbers, in which opposite arcs still count twice.

    It is two copies, in which each pair of opposite arcs also joins each end to the other's twin.
    Swapping the copies is an automorphism, so every core holds both twins or neither.
    """
    mutual = arcs[np.isin(packed(arcs[:, 0], arcs[:, 1]), packed(arcs[:, 1], arcs[:, 0]))]
    return np.concatenate([arcs, arcs + n, mutual + [0, n]]) if len(mutual) else arcs


def _arcs(G: nx.Graph, numbers: dict[Any, int]) -> np.ndarray:
    """The pairs (node, neighbour), by number."""
    lists = dict(G.adjacency())
    sources = np.fromiter(map(numbers.__getitem__, lists), np.int64)
    targets = np.fromiter(map(numbers.__getitem__, chain.from_iterable(lists.values())), np.int64)
    degrees = list(map(len, lists.values()))
    return np.column_stack([np.repeat(sources, degrees), targets])


def _loaded(arcs: np.ndarray, n: int) -> Graph:
    """A loop at each of the ``n`` nodes is dropped, but keeps an isolated node in the graph."""
    loops = np.arange(n).repeat(2).reshape(n, 2)
    return load(np.concatenate([loops, arcs]), **nx.config.backends.emgraph)


def convert_from_nx(G: nx.Graph, *arguments: Any, **keywords: Any) -> nx.Graph:
    """Each call reads the graph afresh, so that NetworkX caches nothing that could go stale."""
    return G


def convert_to_nx(result: Any, *, name: str | None = None) -> Any:
    """Copy an ``emgraph.Graph`` into memory. NetworkX asks only if ``fallback_to_nx`` is set."""
    if not isinstance(result, Graph):
        return result
    G = nx.Graph()
    G.add_nodes_from(result.order("input"))
    G.add_edges_from(result.edges())
    return G
