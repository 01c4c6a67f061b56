"""The two kinds of graph that a call may bring: NetworkX's own, and an ``emgraph.Graph``."""

from typing import TYPE_CHECKING, Any

import networkx as nx

if TYPE_CHECKING:
    from emgraph.api.graph import Graph


def is_ours(G: Any) -> bool:
    return getattr(G, "__networkx_backend__", None) == "emgraph"


def node_count(G: Any) -> int:
    return G.vertex_count if is_ours(G) else len(G)


def copied(G: nx.Graph, *, doubling_mutual_arcs: bool = False) -> "Graph":
    """The engine is imported only now, since NetworkX loads the back end even to ask about it."""
    from emgraph.networkx_backend.numbered_copy import numbered_copy

    return numbered_copy(G, doubling_mutual_arcs)
