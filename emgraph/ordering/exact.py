"""Exact peeling: a true degeneracy ordering, and every vertex's core number.

The per-vertex arrays must fit in memory; the adjacency lists need not. On disk they are read in
waves, each touching only the blocks that hold the lists of the vertices just removed. A vertex with
one neighbour left needs no list at all, so chains and trees unravel without I/O.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from emgraph.edges.degrees import degrees_of, out_degrees
from emgraph.edges.operators import both_ways
from emgraph.edges.packing import targets
from emgraph.edges.simple_graph import EdgeSet
from emgraph.external import Machine, Run
from emgraph.external.budget import allocate, items_of
from emgraph.external.model import ITEM_BYTES
from emgraph.external.runs import adopt
from emgraph.external.streams import counting, numbered
from emgraph.ordering import ordering_kernel as kernel

_VERTEX_BYTES = 20
"""A degree, an offset, a place in the order, and a place among the remaining vertices."""

_DISK_VERTEX_BYTES = _VERTEX_BYTES + 8
"""Also the XOR of its neighbours, and a place among the vertices that wait for their lists."""


class Peeling(NamedTuple):
    """The vertices ``order[ends[i - 1]:ends[i]]`` have the core number ``cores[i]``."""

    order: Run
    cores: list[int]
    ends: list[int]


def _items_in_memory(n: int, m: int) -> int:
    return items_of(_VERTEX_BYTES * (n + 1)) + m


def fits_in_memory(machine: Machine, n: int, m: int) -> bool:
    return machine.budget.affords(_items_in_memory(n, m), beside=2 * machine.chunk)


def peel(graph: EdgeSet) -> Peeling:
    """Peel a graph, or refuse if its per-vertex arrays exceed the budget."""
    machine, n = graph.machine, graph.vertex_count
    if fits_in_memory(machine, n, graph.edge_count):
        with degrees_of(machine, graph.edges(), n) as degrees:
            return peel_in_memory(machine, degrees, graph.edges)
    items = items_of(_DISK_VERTEX_BYTES * (n + 1))
    machine.require(
        items, 1, f"peeling {n:,} vertices exactly (the approximate order has no such limit)"
    )
    return _peel_on_disk(graph, items)


def _vertex_arrays(degree_run: Run, lag: int) -> tuple[np.ndarray, np.ndarray, kernel.Peeler]:
    """The order, the offsets and their peeler. Offsets are lists' starts, or with no lag ends."""
    n, total = len(degree_run), 0
    degrees, offsets = allocate(n, np.int32), allocate(n + 1, np.int64)
    order, rest = allocate(n + 1, np.uint32), allocate(n, np.uint32)
    for first, chunk in numbered(degree_run.scan()):
        degrees[first : first + len(chunk)] = chunk
        ends = offsets[first + lag : first + lag + len(chunk)]
        np.cumsum(chunk, dtype=np.int64, out=ends)
        ends += total
        total = int(ends[-1])
    offsets[n] = total
    for first, chunk in numbered(counting(0, n, degree_run.machine.chunk)):
        rest[first : first + len(chunk)] = chunk
    return order[:n], offsets, kernel.Peeler(degrees, offsets, order, rest)


def _peel_levels(
    machine: Machine, peeler: kernel.Peeler, n: int, settle: Callable[[], None]
) -> tuple[list[int], list[int]]:
    cores, ends = [], []
    while peeler.queued < n:
        peeler.next_level()
        while peeler.settled < peeler.queued:
            before = peeler.settled
            settle()
            machine.advance(peeler.settled - before)
        cores.append(peeler.level)
        ends.append(peeler.queued)
    return cores, ends


def peel_in_memory(
    machine: Machine, degrees: Run, edges: Callable[[], Iterator[np.ndarray]]
) -> Peeling:
    n = len(degrees)
    with machine.budget.reserve(_items_in_memory(n, 0), "exact peeling") as grant:
        order, offsets, peeler = _vertex_arrays(degrees, lag=0)
        grant.resize(_items_in_memory(n, int(offsets[n]) // 2))
        lists = allocate(int(offsets[n]), np.uint32)
        for chunk in edges():
            kernel.scatter(chunk, offsets, lists)
        levels = _peel_levels(machine, peeler, n, lambda: peeler.settle(lists))
    return Peeling(adopt(machine, order), *levels)


def _peel_on_disk(graph: EdgeSet, items: int) -> Peeling:
    machine, n = graph.machine, graph.vertex_count
    with both_ways(machine, graph.edges()) as arcs:
        degrees = out_degrees(arcs, n)
        lists = machine.store(map(targets, arcs.scan()), np.uint32)
        with lists, degrees, machine.budget.reserve(items, "exact peeling"):
            order, _, peeler = _vertex_arrays(degrees, lag=1)
            folded, waiting = allocate(n, np.uint32), allocate(n, np.uint32)
            for chunk in arcs.scan(consume=True):
                kernel.fold_neighbours(chunk, folded)
            with machine.budget.reserve(machine.chunk, "adjacency lists"):
                levels = _peel_levels(
                    machine, peeler, n, lambda: _settle_wave(peeler, lists, folded, waiting)
                )
    return Peeling(adopt(machine, order), *levels)


def _settle_wave(peeler: kernel.Peeler, lists: Run, folded: np.ndarray, spare: np.ndarray) -> None:
    waiting = spare[: peeler.settle_leaves(folded, spare)]
    waiting.sort()
    per_item, stop = ITEM_BYTES // lists.record_bytes, 0
    block, most = per_item * lists.machine.model.B, per_item * lists.machine.chunk
    while len(waiting):
        start, stop = peeler.next_span(waiting, stop, block, most)
        waiting = waiting[peeler.settle_span(waiting, start, lists.read(start, stop), folded) :]
