"""Which calls the back end can take, and which of those NetworkX would finish sooner itself."""

from typing import Any

_LONGEST_CYCLE = 16

# Copying a graph and starting a search take some milliseconds. NetworkX needs about as long for
# this many edges, or for the cycles of a graph with this many paths as long as the bound.
_LEAST_EDGES, _LEAST_PATHS = 6_000, 5_000
_DENSE_DEGREE = 22
_PARAMETERS = {
    "find_cliques": ("G", "nodes"),
    "k_core": ("G", "k", "core_number"),
    "simple_cycles": ("G", "length_bound"),
    "triangles": ("G", "nodes"),
}


def _named(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> dict[str, Any]:
    return dict(zip(_PARAMETERS.get(name, "G"), args, strict=False)) | kwargs


def can_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    """True, or the reason why not."""
    if name == "simple_cycles":
        bound = _named(name, args, kwargs).get("length_bound")
        if bound is None or bound > _LONGEST_CYCLE:
            return f"length_bound must be given, and at most {_LONGEST_CYCLE}"
    return True


def should_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    """True, or the reason why not. NetworkX asks only of its own graphs, with no ``backend=``."""
    if "connected" in name:
        return "NetworkX finds components in one pass, which a copy of the graph would also take"
    given = _named(name, args, kwargs)
    if given.get("nodes") is not None or given.get("core_number") is not None:
        return "NetworkX need not look at the whole graph"
    G = given["G"]
    arcs = sum(len(neighbours) for _, neighbours in G.adjacency())
    degree = arcs / max(1, len(G))
    if name == "simple_cycles":
        worth_it = len(G) * degree ** max(0, given["length_bound"]) >= _LEAST_PATHS
    else:
        worth_it = arcs // (1 if G.is_directed() else 2) >= _LEAST_EDGES
    if name == "find_cliques":  # A small graph that is dense can have very many.
        worth_it = worth_it or degree >= _DENSE_DEGREE
    return worth_it or "the graph is small"
