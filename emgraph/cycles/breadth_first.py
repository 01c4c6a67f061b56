"""A cycle by breadth-first search, with a bit for each vertex and two levels in memory.

The arcs stay in memory if they fit. Otherwise each level is sorted, and reads just the blocks that
hold its lists: at most a scan for each level, and O(n + scan(m)) I/Os in all.
"""

from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

import numpy as np

from emgraph.cycles import breadth_first_kernel as kernel
from emgraph.edges.packing import sources, targets
from emgraph.external import Machine, Run, RunWriter
from emgraph.external.budget import allocate, items_of
from emgraph.external.streams import sliced

_STEPS_PER_CALL = 500_000
_BEYOND_ALL = 2**64 - 1
_PURPOSE = "the search for a cycle"


def first_cycle(arcs: Run, n: int, start: int, symmetric: bool) -> Run:
    """The ids along a shortest cycle through ``start`` of the ascending ``arcs``, which have one.

    If the arcs are ``symmetric``, it is the first cycle of three vertices or more that the search
    meets, and need not pass through ``start``.
    """
    machine = arcs.machine
    with ExitStack() as held:
        visits, closing_arc = _search(arcs, n, start, symmetric)
        held.enter_context(visits)
        back, forth = (
            held.enter_context(machine.store(_way_back(visits, int(end(closing_arc))), np.uint32))
            for end in (sources, targets)
        )
        # Both ways end at the start. The cycle begins at the last vertex that they share.
        with machine.budget.reserve(back.items + forth.items, _PURPOSE):
            down, up = back.read()[::-1], forth.read()[::-1]
            common = min(len(down), len(up))
            shared = int(np.count_nonzero(down[:common] == up[:common]))
            halves = down[shared - 1 :], up[: shared - 1 : -1]
            pieces = (piece for half in halves for piece in sliced(half, machine.chunk))
            return machine.store(pieces, np.uint32)


def _search(arcs: Run, n: int, start: int, symmetric: bool) -> tuple[Run, np.ndarray]:
    """Every entry that the queue has had, in order, and the arc that closed a cycle.

    How wide the levels get is not known beforehand. If they outgrow the queue, the search begins
    again with the arcs on disk, and at last with room for every vertex.
    """
    machine: Machine = arcs.machine
    budget, bits = machine.budget, items_of(n // 8 + 1)
    fits = budget.affords(arcs.items, beside=bits + machine.chunk + machine.stripe)
    for window, least in [(len(arcs), 2)] * fits + [(machine.stripe, 2), (machine.stripe, n + 1)]:
        machine.require(_Windows.items(arcs, window) + bits + least, 1, _PURPOSE)
        with ExitStack() as held:
            windows, visits = _Windows(arcs, window, held), held.enter_context(machine.writer())
            room = budget.share(least, n + 1, beside=bits)
            held.enter_context(budget.reserve(bits + room, _PURPOSE))
            queue, seen = allocate(room, np.uint64), allocate(8 * bits, np.uint8)
            search = kernel.BreadthFirst(queue, seen, start, symmetric)
            if _closes_cycle(search, queue, windows, visits):
                return visits.finish(), np.array(search.arc, np.uint64)
            del search, queue, seen
    raise AssertionError("a queue with room for every vertex cannot overflow")


def _closes_cycle(search: Any, queue: np.ndarray, windows: "_Windows", visits: RunWriter) -> bool:
    """False if the queue is too short."""
    window = windows.around(0)
    while (stop := search.advance(*window, windows.count > 1, _STEPS_PER_CALL)) != kernel.CLOSED:
        assert stop != kernel.EXHAUSTED
        windows.machine.advance(0)
        if stop == kernel.NEEDS_ARCS:
            window = windows.around(search.arc)
        elif stop == kernel.NEW_LEVEL:
            queue[search.head : search.tail].sort()
        elif stop == kernel.NEEDS_ROOM:
            if 8 * search.head < len(queue):  # Moving the rest would free too little to pay.
                return False
            visits.write(queue[: search.head])
            search.forget_visited()
    visits.write(queue[: search.tail])
    return True


class _Windows:
    """Ascending arcs, ``size`` at a time, in memory that ``held`` keeps."""

    def __init__(self, arcs: Run, size: int, held: ExitStack) -> None:
        self.machine, self.count = arcs.machine, -(-len(arcs) // size)
        held.enter_context(self.machine.budget.reserve(self.items(arcs, size), _PURPOSE))
        self._arcs, self._size = arcs, size
        self._bounds = np.zeros(self.count + 1, np.uint64)
        for window in range(1, self.count):
            self._bounds[window] = arcs.read(window * size, window * size + 1)[0]
        self._bounds[self.count] = _BEYOND_ALL

    @staticmethod
    def items(arcs: Run, size: int) -> int:
        return size + len(arcs) // size + 2

    def around(self, arc: int) -> tuple[np.ndarray, int, int]:
        """The window in which ``arc`` would stand, and the packed arcs that bound it."""
        at = int(self._bounds.searchsorted(np.uint64(arc), "right")) - 1
        low, high = self._bounds[at : at + 2].tolist()
        return self._arcs.read(at * self._size, (at + 1) * self._size), low, high


def _way_back(visits: Run, vertex: int) -> Iterator[np.ndarray]:
    """``vertex`` and its ancestors. A parent entered the queue before its child."""
    step = visits.machine.chunk
    with visits.machine.budget.reserve(2 * step, _PURPOSE):
        found = np.empty(step, np.uint32)
        for first in reversed(range(0, len(visits), step)):
            count, vertex = kernel.ancestors(visits.read(first, first + step), vertex, found)
            yield found[:count]
