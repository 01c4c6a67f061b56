"""The functions that NetworkX dispatches to, for its own graphs and for an ``emgraph.Graph``.

NetworkX imports this file even to ask ``should_run``, so the engine is imported only by a call.
"""

from collections.abc import Hashable, Iterable, Iterator
from contextlib import closing
from numbers import Real
from typing import TYPE_CHECKING, Any

import networkx as nx

from emgraph.errors import UsageError
from emgraph.networkx_backend.components import (  # noqa: F401
    connected_components,
    is_connected,
    is_strongly_connected,
    is_weakly_connected,
    node_connected_component,
    number_connected_components,
    number_strongly_connected_components,
    number_weakly_connected_components,
    strongly_connected_components,
    weakly_connected_components,
)
from emgraph.networkx_backend.dispatching import can_run as can_run
from emgraph.networkx_backend.dispatching import should_run as should_run
from emgraph.networkx_backend.graphs import copied, is_ours, node_count

if TYPE_CHECKING:
    from emgraph.api.graph import Graph


def find_cliques(G: Any, nodes: Iterable[Hashable] | None = None) -> Iterator[list[Any]]:
    """The maximal cliques, or those that contain ``nodes``, which then come first in each.

    As in NetworkX, loops and parallel edges are ignored, nothing happens until the first clique is
    asked for, and it is then a ValueError if ``nodes`` are not a clique.
    """
    given = [] if nodes is None else list(nodes)
    if not node_count(G):
        return
    search = _cliques_of_ours if is_ours(G) else _cliques_of_theirs
    found, named = False, set(given)
    if len(named) == len(given):
        with closing(search(G, given)) as cliques:  # type: ignore[type-var]
            for clique in cliques:
                found = True
                yield given + [node for node in clique if node not in named] if given else clique
    if not found:
        raise ValueError(f"The given `nodes` {nodes} do not form a clique")


def _cliques_of_ours(graph: "Graph", nodes: list[Any]) -> Iterator[list[Any]]:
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
        with copied(G) as graph:
            for clique in graph.cliques(containing=[numbers[node] for node in nodes]):
                yield list(map(node_of, clique))


def core_number(G: Any) -> dict[Any, int]:
    """Each node's core number. In a directed graph a node's degree counts arcs in and out."""
    if is_ours(G):
        return dict(iter(G.cores()))
    if nx.number_of_selfloops(G):
        raise nx.NetworkXNotImplemented(
            "Input graph has self loops which is not permitted; "
            "Consider using G.remove_edges_from(nx.selfloop_edges(G))."
        )
    with copied(G, doubling_mutual_arcs=G.is_directed()) as graph:
        return _by_node(G, graph.cores())


_core_number = core_number
"""``k_core`` has a parameter of the same name."""


def _by_node(G: nx.Graph, pairs: Iterable[tuple[int, int]]) -> dict[Any, int]:
    by_number = dict(iter(pairs))
    return {node: by_number[number] for number, node in enumerate(G)}


def k_core(G: Any, k: float | None = None, core_number: Any = None) -> nx.Graph:
    """The subgraph of the nodes whose core number is at least ``k``, by default the greatest.

    It is a NetworkX graph, with the attributes of ``G`` if that is one too.
    """
    cores = _core_number(G) if core_number is None else core_number
    least = max(cores.values()) if k is None else k
    nodes = [node for node, core in cores.items() if core >= least]
    if not is_ours(G):
        return G.subgraph(nodes).copy()
    core = nx.Graph()
    if core_number is None:
        core.add_nodes_from(nodes)
        core.add_edges_from(G.edges(min_core=min(cores[v] for v in nodes)) if nodes else ())
    else:
        core.add_nodes_from(filter(set(nodes).__contains__, G.order("input")))
        core.add_edges_from((u, v) for u, v in G.edges() if u in core and v in core)
    return core


def triangles(G: Any, nodes: Any = None) -> dict[Any, int] | int:
    """The number of triangles at each node, at each of several ``nodes``, or at one."""
    if is_ours(G):
        counts = dict(iter(G.cycle_membership(3)))
    else:
        with copied(G) as graph:
            counts = _by_node(G, graph.cycle_membership(3))
    if nodes is None:
        return counts
    named = nx.empty_graph(counts) if is_ours(G) else G
    return counts[nodes] if nodes in named else {v: counts[v] for v in named.nbunch_iter(nodes)}


def simple_cycles(G: Any, length_bound: int) -> Iterator[list[Any]]:
    """The cycles of at most ``length_bound`` nodes.

    As in NetworkX, a loop is a cycle, and so are two opposite arcs or two parallel edges.
    """
    if length_bound < 0:
        raise ValueError("length bound must be non-negative")
    if is_ours(G):
        if (longest := int(min(length_bound, G.vertex_count))) >= 3:
            yield from G.cycles((3, longest))
        return
    if length_bound >= 1:
        yield from ([node] for node in nx.nodes_with_selfloops(G))
    if length_bound >= 2 and G.is_multigraph() and not G.is_directed():
        yield from _parallel_pairs(G)
    shortest, longest = 2 if G.is_directed() else 3, int(min(length_bound, len(G)))
    if longest >= shortest:
        node_of = list(G).__getitem__
        with copied(G) as graph:
            for cycle in graph.cycles((shortest, longest), directed=G.is_directed()):
                yield list(map(node_of, cycle))


def _parallel_pairs(G: nx.MultiGraph) -> Iterator[list[Any]]:
    earlier = set()
    for u, neighbours in G.adjacency():
        yield from ([u, v] for v, keys in neighbours.items() if len(keys) > 1 and v in earlier)
        earlier.add(u)


def convert_from_nx(G: nx.Graph, *arguments: Any, **keywords: Any) -> nx.Graph:
    """Each call reads the graph afresh, so that NetworkX caches nothing that could go stale."""
    return G


def convert_to_nx(result: Any, *, name: str | None = None) -> Any:
    """Copy an ``emgraph.Graph`` into memory. NetworkX asks only if ``fallback_to_nx`` is set."""
    if not is_ours(result):
        return result
    G = nx.Graph()
    G.add_nodes_from(result.order("input"))
    G.add_edges_from(result.edges())
    return G
