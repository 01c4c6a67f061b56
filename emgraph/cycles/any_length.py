"""One simple cycle of any length, or the proof that there is none.

The components decide whether there is a cycle, and give a vertex to start from. A breadth-first
search then finds the cycle itself, so that it is a short one.
"""

from collections.abc import Iterator
from contextlib import closing

import numpy as np

from emgraph.components import union_find_kernel
from emgraph.components.connected import component_roots
from emgraph.components.strong import strongly_connected_pairs
from emgraph.cycles.breadth_first import first_cycle
from emgraph.edges.packing import edge_of, endpoints, ends, flipped, sources, targets
from emgraph.edges.simple_graph import EdgeSet
from emgraph.external import Run, sort
from emgraph.external.budget import allocate, items_of
from emgraph.external.distribute import lookup, tally
from emgraph.external.streams import numbered
from emgraph.rows import LabelledRows, Rows
from emgraph.store.labels import LabelTable


def any_cycle(graph: EdgeSet, directed: bool, seeds: np.ndarray | None) -> Run | None:
    """The ids along a cycle, or None. With ascending ``seeds``, it begins at one of them."""
    machine, n = graph.machine, graph.vertex_count
    if not graph.edge_count or (seeds is not None and not len(seeds)):
        return None
    with machine.phase("cycles: components"):
        if directed:
            start, arcs = _on_directed_cycle(graph, seeds), graph.arcs()
        elif seeds is None:
            start, arcs = _connected_to_cycle(graph), _both_ways(graph)
        elif edge := _closing_edge(graph, seeds):
            start, arcs = edge[0], _returning_only_by(graph, *edge)
        else:
            start = None
    if start is None:
        return None
    with machine.phase("cycles: search"), sort(machine, arcs) as lists:
        return first_cycle(lists, n, start, symmetric=not directed and seeds is None)


def one_row(cycle: Run, labels: LabelTable, copies: int) -> Iterator[LabelledRows]:
    """The cycle as one row. Its writer needs memory for so many ``copies`` of its labels."""
    machine = cycle.machine
    with machine.phase("write"):
        own = labels.take(cycle.scan(), len(cycle))
    items, purpose = cycle.items + copies * own.items, f"writing a cycle of {len(cycle):,} vertices"
    with own.run, machine.budget.reserve(items, purpose):
        places = allocate(len(cycle), np.uint32)
        union_find_kernel.plant(places, 0, 1)
        yield LabelledRows(Rows(np.array([0, len(cycle)]), places), own.load())


def _are_seeds(ids: np.ndarray, seeds: np.ndarray | None) -> np.ndarray:
    """Without seeds, every vertex counts as one."""
    if seeds is None:
        return np.ones(ids.shape, bool)
    return seeds.take(seeds.searchsorted(ids), mode="clip") == ids


def _on_directed_cycle(graph: EdgeSet, seeds: np.ndarray | None) -> int | None:
    """A seed that shares its strong component with another vertex."""
    found = strongly_connected_pairs(graph.machine, graph.arcs(), graph.vertex_count)
    with closing(found):
        for pairs in found:
            if len(among := pairs[_are_seeds(pairs, seeds)]):
                return int(among.min())
    return None


def _closing_edge(graph: EdgeSet, seeds: np.ndarray | None) -> tuple[int, int] | None:
    """An edge on a cycle, as a seed and its other end.

    Union-find takes the edges at seeds last. So if a cycle has a seed, one of those closes it.
    """
    machine, items = graph.machine, items_of(4 * graph.vertex_count)
    machine.require(items, 1, "a spanning forest")

    def pairs(at_seeds: bool) -> Iterator[np.ndarray]:
        for edges in graph.edges():
            machine.advance(0)
            lower, higher = (_are_seeds(ids, seeds) for ids in ends(edges))
            yield edges[(lower | higher) == at_seeds].view(np.uint32)

    with machine.budget.reserve(items, "a spanning forest"):
        forest = allocate(graph.vertex_count, np.uint32)
        union_find_kernel.plant(forest, 0, 1)
        for some in () if seeds is None else pairs(at_seeds=False):
            union_find_kernel.unite(some, 0, forest)
        for some in pairs(at_seeds=True):
            if (at := union_find_kernel.unite_until_cycle(some, forest)) >= 0:
                higher, lower = edge = some[at : at + 2]
                seed, other = (lower, higher) if _are_seeds(edge, seeds)[1] else edge
                return int(seed), int(other)
    return None


def _connected_to_cycle(graph: EdgeSet) -> int | None:
    """A vertex on a cycle if union-find fits, and else the root of a component that is no tree."""
    machine, n = graph.machine, graph.vertex_count
    if machine.budget.affords(items_of(4 * n), beside=machine.chunk):
        edge = _closing_edge(graph, None)
        return None if edge is None else edge[0]
    with (
        component_roots(machine, endpoints(graph.edges()), n) as roots,
        lookup(machine, map(sources, graph.edges()), roots) as owners,
        tally(machine, owners.scan(), n) as edge_counts,
        tally(machine, roots.scan(), n) as sizes,
    ):
        for (first, size), edges in zip(numbered(sizes.scan()), edge_counts.scan(), strict=True):
            if (is_no_tree := (edges >= size) & (size > 0)).any():
                return first + int(is_no_tree.argmax())
    return None


def _both_ways(graph: EdgeSet) -> Iterator[np.ndarray]:
    return (arcs for edges in graph.edges() for arcs in (edges, flipped(edges)))


def _returning_only_by(graph: EdgeSet, seed: int, last: int) -> Iterator[np.ndarray]:
    """The edges as arcs, in which a cycle through ``seed`` must end with the edge from ``last``."""
    for arcs in _both_ways(graph):
        yield arcs[
            ((targets(arcs) != seed) | (sources(arcs) == last)) & (arcs != edge_of(seed, last))
        ]
