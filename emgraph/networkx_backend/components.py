"""NetworkX's functions for components. NetworkX itself refuses a graph of the wrong direction."""

from collections.abc import Hashable, Iterator
from itertools import groupby
from operator import itemgetter
from typing import Any

import networkx as nx

from emgraph.networkx_backend.graphs import copied, is_ours, node_count


def _components(G: Any, strong: bool) -> Iterator[set[Any]]:
    """The components of a NetworkX graph come in the order of their first nodes."""
    if is_ours(G):
        for _, rows in groupby(G.components(strong=strong), itemgetter(1)):
            yield {row[0] for row in rows}
        return
    nodes, by_name = list(G), dict[int, set[Any]]()
    with copied(G) as graph:
        for number, name, _ in graph.components(strong=strong):
            by_name.setdefault(name, set()).add(nodes[number])
    yield from (by_name[name] for name in sorted(by_name))


def _count(G: Any, strong: bool) -> int:
    if is_ours(G):
        return G.count_components(strong=strong)
    with copied(G) as graph:
        return graph.count_components(strong=strong)


def _is_one(G: Any, strong: bool) -> bool:
    if not node_count(G):
        raise nx.NetworkXPointlessConcept("Connectivity is undefined for the null graph.")
    return _count(G, strong) == 1


def connected_components(G: Any) -> Iterator[set[Any]]:
    return _components(G, strong=False)


def number_connected_components(G: Any) -> int:
    return _count(G, strong=False)


def is_connected(G: Any) -> bool:
    return _is_one(G, strong=False)


def node_connected_component(G: Any, n: Hashable) -> set[Any]:
    for component in connected_components(G):
        if n in component:
            return component
    raise KeyError(n)


def strongly_connected_components(G: Any) -> Iterator[set[Any]]:
    return _components(G, strong=True)


def number_strongly_connected_components(G: Any) -> int:
    return _count(G, strong=True)


def is_strongly_connected(G: Any) -> bool:
    return _is_one(G, strong=True)


weakly_connected_components = connected_components
number_weakly_connected_components = number_connected_components
is_weakly_connected = is_connected
