"""A digraph on disk that shrinks as its strong components are found, and its lists in memory."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from typing import Any

import numpy as np

from emgraph.components import tarjan_kernel
from emgraph.edges.packing import endpoints, from_endpoints, sources, targets
from emgraph.external import Machine, Run, sort
from emgraph.external.budget import allocate, items_of
from emgraph.external.distribute import looked_up, tally
from emgraph.external.streams import Cursor, counting, in_rows, numbered

DROPPED = np.uint32(2**32 - 1)
MOST_ARCS_IN_MEMORY = 2**32 - 1
_STEPS_PER_CALL = 2_000_000


class Digraph:
    """``arcs`` join the vertices 0 … n − 1 and include no loop. ``ids`` has their original ids."""

    def __init__(self, machine: Machine, arcs: Iterable[np.ndarray], n: int) -> None:
        self.machine = machine
        self.arcs = machine.store(map(without_loops, arcs))
        self.ids = machine.store(counting(0, n, machine.chunk), np.uint32)

    @property
    def n(self) -> int:
        return len(self.ids)

    def lesser_degrees(self) -> Run:
        """For each vertex, the lesser of its in-degree and its out-degree."""
        machine = self.machine
        with (
            tally(machine, map(sources, self.arcs.scan()), self.n) as outs,
            tally(machine, map(targets, self.arcs.scan()), self.n) as ins,
        ):
            return machine.store(map(np.minimum, outs.scan(), ins.scan()), np.uint32)

    def keep(self, kept: Callable[[], Iterable[np.ndarray]], others: Any = DROPPED) -> None:
        """Keep the vertices for which the stream ``kept()`` is true, and number them afresh.

        The rest are dropped with their arcs, or else merged into the vertex whose new number is
        ``others``.
        """
        machine, ids = self.machine, self.ids

        def new_numbers() -> Iterator[np.ndarray]:
            count = 0
            for mask in kept():
                yield np.where(mask, np.cumsum(mask) + (count - 1), others).astype(np.uint32)
                count += int(np.count_nonzero(mask))

        with (
            machine.store(new_numbers(), np.uint32) as numbers,
            closing(looked_up(machine, endpoints(self.arcs.scan(consume=True)), numbers)) as ends,
        ):
            self.arcs = machine.store(map(self._remaining, in_rows(ends, 2)))
        with ids, closing(Cursor(ids.scan())) as cursor:
            self.ids = machine.store((cursor.take(len(mask))[mask] for mask in kept()), np.uint32)

    def _remaining(self, ends: np.ndarray) -> np.ndarray:
        self.machine.advance(0)
        a, b = ends.T
        return from_endpoints(ends)[(a != b) & (a != DROPPED) & (b != DROPPED)]

    def pairs_with(self, roots: np.ndarray) -> Iterator[np.ndarray]:
        """Pairs of original ids: each vertex that is not its own root, and its root."""
        machine = self.machine
        with machine.budget.reserve(items_of(4 * self.n), "the ids of the vertices"):
            ids = self.ids.read()
            for own in counting(0, self.n, machine.chunk):
                led = own[roots[own] != own]
                yield np.stack([ids[led], ids[roots[led]]], axis=1)

    def close(self) -> None:
        self.arcs.delete()
        self.ids.delete()


def without_loops(arcs: np.ndarray) -> np.ndarray:
    return arcs[sources(arcs) != targets(arcs)]


def search_items(n: int, arc_count: int) -> int:
    """The memory that ``adjacency_lists`` and ``strong_parts`` take together."""
    return _list_items(n, arc_count) + items_of(tarjan_kernel.BYTES_PER_VERTEX * n)


def _list_items(n: int, arc_count: int) -> int:
    return items_of(4 * (n + 1 + arc_count))


@contextmanager
def adjacency_lists(machine: Machine, arcs: Run, n: int) -> Iterator[list[np.ndarray]]:
    """Where the list of each vertex starts, and the lists' targets. This uses up ``arcs``."""
    with (
        sort(machine, arcs.scan(consume=True), unique=True) as ordered,
        machine.budget.reserve(_list_items(n, len(ordered)), "the arcs in memory"),
    ):
        starts, entries = allocate(n + 1, np.uint32), allocate(len(ordered), np.uint32)
        for at, chunk in numbered(ordered.scan(consume=True)):
            entries[at : at + len(chunk)] = targets(chunk)
            owners = sources(chunk)
            lasts = np.flatnonzero(np.append(owners[1:] != owners[:-1], True))
            starts[owners[lasts] + 1] = at + lasts + 1
        np.maximum.accumulate(starts, out=starts)  # An empty list ends where the one before it did.
        lists = [starts, entries]
        del starts, entries
        try:
            yield lists
        finally:
            lists.clear()  # The memory goes with its grant, even if the caller keeps the name.


def strong_parts(
    machine: Machine, lists: list[np.ndarray], order: np.ndarray | None = None
) -> np.ndarray:
    """One member of each vertex's strong component. The caller reserves 4 bytes a vertex for it."""
    workspace = (tarjan_kernel.BYTES_PER_VERTEX - 4) * (len(lists[0]) - 1)
    with machine.budget.reserve(items_of(workspace), "a depth-first search"):
        search = tarjan_kernel.Tarjan(lists[0], lists[1], order=order)
        while not search.advance(_STEPS_PER_CALL):
            machine.advance(0)
        return search.parts
