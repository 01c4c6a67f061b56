"""Strongly connected components.

A digraph that fits in memory goes to Tarjan's search. A larger one is first shrunk by scans, for as
long as that pays: vertices that no walk can both enter and leave are trimmed, and the component of
the busiest vertex is contracted. If what is left still does not fit, it is searched in batches.
"""

from collections.abc import Generator, Iterable, Iterator
from contextlib import closing

import numpy as np

from emgraph.components import batches, strong_kernel
from emgraph.components.connected import component_roots
from emgraph.components.digraph import (
    MOST_ARCS_IN_MEMORY,
    Digraph,
    adjacency_lists,
    search_items,
    strong_parts,
)
from emgraph.edges.packing import from_endpoints
from emgraph.external import Machine, Run
from emgraph.external.budget import allocate, items_of
from emgraph.external.streams import numbered, sliced
from emgraph.quantities import counted

_LEAST_GAIN = 32
"""Keep shrinking while a round removes at least 1/32 of the graph, so the cost is geometric."""
_LEAST_GROWTH = 8
"""Keep spreading marks while a scan adds at least 1/8 more."""
_CHUNKS = 3
"""The chunks that scans and writers hold beside Tarjan's search."""


def strong_roots(machine: Machine, pairs: Iterable[np.ndarray], n: int) -> Run:
    """As ``component_roots``, for the strong components of the arcs ``pairs``."""
    # Read as one item, a pair is its arc reversed. That changes no strong component.
    with closing(strongly_connected_pairs(machine, map(from_endpoints, pairs), n)) as found:
        joined = machine.store(found, np.uint32, 2)
    return component_roots(machine, joined.scan(consume=True), n)


def strongly_connected_pairs(
    machine: Machine, arcs: Iterable[np.ndarray], n: int
) -> Generator[np.ndarray, None, None]:
    """Rows of two different ids of one strong component, enough to hold each component together.

    Raises BudgetError if the vertices that shrinking leaves do not fit in memory.
    """
    with closing(Digraph(machine, arcs, n)) as graph:
        while len(graph.arcs) and not _fits(graph):
            before = _memory_for_tarjan(graph)
            enough = before - max(1, before // _LEAST_GAIN)
            centre = _trim(graph)
            if _memory_for_tarjan(graph) > enough:
                yield from _contract_around(graph, centre)
            if _memory_for_tarjan(graph) > enough:
                break
        if not len(graph.arcs):
            return
        what = f"strong components of the {counted(graph.n, 'vertex', 'vertices')} left by trimming"
        if _fits(graph) or _tarjan_needs_less(graph):
            machine.require(_memory_for_tarjan(graph), _CHUNKS, what)
            yield from _pairs_by_tarjan(graph)
        else:
            machine.require(batches.least_items(graph.n), batches.CHUNKS, what)
            yield from batches.pairs_by_batches(graph)


def _memory_for_tarjan(graph: Digraph) -> int:
    return search_items(graph.n, len(graph.arcs)) + 1


def _fits(graph: Digraph) -> bool:
    budget, beside = graph.machine.budget, _CHUNKS * graph.machine.chunk
    indexable = len(graph.arcs) <= MOST_ARCS_IN_MEMORY
    return indexable and budget.affords(_memory_for_tarjan(graph), beside=beside)


def _tarjan_needs_less(graph: Digraph) -> bool:
    """With few arcs, the whole search takes less memory than batches would."""
    indexable = len(graph.arcs) <= MOST_ARCS_IN_MEMORY
    return indexable and _memory_for_tarjan(graph) <= batches.least_items(graph.n)


def _pairs_by_tarjan(graph: Digraph) -> Iterator[np.ndarray]:
    machine = graph.machine
    with machine.budget.reserve(0, "strong components") as grant:
        with adjacency_lists(machine, graph.arcs, graph.n) as lists:
            grant.resize(items_of(4 * graph.n))
            parts = strong_parts(machine, lists)
        yield from graph.pairs_with(parts)


def _trim(graph: Digraph) -> int:
    """Drop the vertices that lack an arc in or an arc out. Return the busiest of the others."""
    busiest = greatest = kept = 0
    with graph.lesser_degrees() as degrees:
        for chunk in degrees.scan():
            if chunk[at := int(chunk.argmax())] > greatest:
                busiest, greatest = kept + int(np.count_nonzero(chunk[:at])), int(chunk[at])
            kept += int(np.count_nonzero(chunk))
        if kept < graph.n:
            graph.keep(lambda: (chunk > 0 for chunk in degrees.scan()))
    return busiest


def _contract_around(graph: Digraph, centre: int) -> Iterator[np.ndarray]:
    """Merge into ``centre`` the vertices that a few scans show to reach it and be reached from it.

    In most real graphs they are nearly all of the one giant component. It takes a byte a vertex.
    """
    machine = graph.machine
    if not machine.budget.affords(items_of(graph.n), beside=_CHUNKS * machine.chunk):
        return
    with machine.budget.reserve(items_of(graph.n), "a mark for each vertex"):
        marks = allocate(graph.n, np.uint8)
        marks[centre], news, total = strong_kernel.BOTH_WAYS, 1, 0
        while _LEAST_GROWTH * news > total:
            news = sum(strong_kernel.spread(arcs, marks) for arcs in graph.arcs.scan())
            total += news
            machine.advance(0)
        marks[centre] = 0
        others = (some != strong_kernel.BOTH_WAYS for some in sliced(marks, machine.chunk))
        stays = machine.store(others, bool)
        del marks
    with stays:
        centre_id, new_centre = graph.ids.read(centre, centre + 1)[0], centre
        for first, ids in numbered(graph.ids.scan()):
            merged = ~stays.read(first, first + len(ids))
            new_centre -= int(np.count_nonzero(merged[: max(0, centre - first)]))
            yield np.stack([ids[merged], np.full_like(ids[merged], centre_id)], axis=1)
        graph.keep(
            lambda: (part for mask in stays.scan() for part in sliced(mask, machine.chunk)),
            new_centre,
        )
