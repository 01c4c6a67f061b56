"""Exact peeling with an array for each vertex in memory, and the lists in memory or on disk.

On disk the lists are read in waves, each touching only the blocks that hold the lists of the
vertices just removed. A vertex with one neighbour left needs no list at all, so chains and trees
unravel without I/O.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from emgraph.external import Machine, Run
from emgraph.external.budget import allocate, items_of
from emgraph.external.model import ITEM_BYTES
from emgraph.external.runs import adopt
from emgraph.external.streams import counting, numbered
from emgraph.ordering import peeling_kernel as kernel
from emgraph.ordering.vertex_ranges import whole_lists

Edges = Callable[[], Iterator[np.ndarray]]

STALL_SCANS = 24
"""A level has stalled once it has read as much as this many scans of the lists."""

_VERTEX_BYTES = 20
"""Each vertex has a degree, an offset, a place in the order, and one in the list of those left."""

_DISK_VERTEX_BYTES = _VERTEX_BYTES + 8
"""In waves it also has the XOR of its neighbours, and a place in the queue for its list."""


class Peeling(NamedTuple):
    """The vertices ``order[ends[i - 1]:ends[i]]`` have the core number ``cores[i]``.

    A peeling that stopped early has only the vertices that it removed, and may have ``stalled``.
    """

    order: Run
    cores: list[int]
    ends: list[int]
    stalled: bool = False


def _items_in_memory(n: int, m: int) -> int:
    return items_of(_VERTEX_BYTES * (n + 1)) + m


def fits_in_memory(machine: Machine, n: int, m: int) -> bool:
    return machine.budget.affords(_items_in_memory(n, m), beside=2 * machine.chunk)


def most_vertices_in_waves(machine: Machine) -> int:
    return machine.budget.spare(beside=machine.chunk) * ITEM_BYTES // _DISK_VERTEX_BYTES - 1


def peel_in_memory(machine: Machine, degrees: Run, edges: Edges, level: int = 0) -> Peeling:
    """Peel the whole graph, beginning at ``level``."""
    n = len(degrees)
    with machine.budget.reserve(_items_in_memory(n, 0), "exact peeling") as grant:
        order, offsets, peeler = _vertex_arrays(degrees, lag=0)
        grant.resize(_items_in_memory(n, int(offsets[n]) // 2))
        lists = allocate(int(offsets[n]), np.uint32)
        for chunk in edges():
            kernel.scatter(chunk, offsets, lists)
        cores, ends, _ = _peel_levels(machine, peeler, n, level, lambda: peeler.settle(lists))
    return Peeling(adopt(machine, order), cores, ends)


def peel_in_waves(machine: Machine, degrees: Run, edges: Edges, level: int) -> Peeling:
    """Peel from ``level`` on, until the graph is gone or a level stalls."""
    n = len(degrees)
    with (
        whole_lists(edges(), degrees) as lists,
        machine.budget.reserve(items_of(_DISK_VERTEX_BYTES * (n + 1)), "exact peeling"),
    ):
        order, _, peeler = _vertex_arrays(degrees, lag=1)
        folded, waiting = allocate(n, np.uint32), allocate(n, np.uint32)
        for chunk in edges():
            kernel.fold_neighbours(chunk, folded)
        patience = STALL_SCANS * (lists.items // machine.model.B + 1)
        with machine.budget.reserve(machine.chunk, "adjacency lists"):
            cores, ends, stalled = _peel_levels(
                machine, peeler, n, level, lambda: _wave(peeler, lists, folded, waiting), patience
            )
    return Peeling(adopt(machine, order[: peeler.queued]), cores, ends, stalled)


def _vertex_arrays(degree_run: Run, lag: int) -> tuple[np.ndarray, np.ndarray, kernel.Peeler]:
    """Allocate the order and the lists' offsets, and return them with a peeler that uses them.

    ``offsets[v]`` is where v's list starts if ``lag`` is 1, and where it ends if ``lag`` is 0.
    """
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
    machine: Machine,
    peeler: kernel.Peeler,
    n: int,
    level: int,
    settle: Callable[[], int | None],
    patience: int = 0,
) -> tuple[list[int], list[int], bool]:
    """Peel level by level. One stalls if its calls of ``settle`` read over ``patience`` blocks."""
    cores, ends, blocks = [], [], 0
    while peeler.queued < n and blocks <= patience:
        peeler.next_level(level)
        blocks = 0
        while peeler.settled < peeler.queued and blocks <= patience:
            before = peeler.settled
            blocks += settle() or 0
            machine.advance(peeler.settled - before)
        cores.append(peeler.level)
        ends.append(peeler.queued)
    machine.advance(peeler.queued - peeler.settled)
    return cores, ends, peeler.queued < n


def _wave(peeler: kernel.Peeler, lists: Run, folded: np.ndarray, spare: np.ndarray) -> int:
    """Settle the vertices that are queued, and return how many blocks of lists that touched."""
    waiting = spare[: peeler.settle_leaves(folded, spare)]
    waiting.sort()
    per_item, stop, blocks = ITEM_BYTES // lists.record_bytes, 0, 0
    block, most = per_item * lists.machine.model.B, per_item * lists.machine.chunk
    while len(waiting):
        start, stop = peeler.next_span(waiting, stop, block, most)
        waiting = waiting[peeler.settle_span(waiting, start, lists.read(start, stop), folded) :]
        blocks += (stop - 1) // block - start // block + 1
    return blocks
