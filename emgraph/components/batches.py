"""Strong components with a few words a vertex in memory, and the arcs on disk.

Each vertex has a *height*, which is the length of the longest path known from it, and keeps the
first arc of that path. An arc that does not lead to a lower vertex joins a batch. A full batch is
searched together with the kept arcs: their cycles are contracted, and the heights are worked out
anew. Once a whole scan finds that every arc leads down, no cycle is left.
"""

from collections.abc import Iterator
from contextlib import ExitStack

import numpy as np

from emgraph.components import strong_kernel, union_find_kernel
from emgraph.components.digraph import (
    MOST_ARCS_IN_MEMORY,
    Digraph,
    adjacency_lists,
    search_items,
    strong_parts,
)
from emgraph.edges.packing import ends, from_endpoints, packed
from emgraph.external import RunWriter
from emgraph.external.budget import allocate, items_of
from emgraph.external.streams import counting, sliced

CHUNKS = 6
"""The scans and writers of this search hold so many chunks, beside ``least_items``."""
_VERTICES_PER_CALL = 1 << 18


def least_items(n: int) -> int:
    """The memory for a batch of n arcs, beside the n that are kept."""
    return _own_items(n) + search_items(n, 2 * n)


def _own_items(n: int) -> int:
    """Each vertex's root, height and successor, and its place in Tarjan's order."""
    return 2 * n + 2


def pairs_by_batches(graph: Digraph) -> Iterator[np.ndarray]:
    machine, n = graph.machine, graph.n
    room = machine.budget.share(least_items(n), beside=CHUNKS * machine.chunk)
    batch_size = min(n + 2 * (room - least_items(n)), MOST_ARCS_IN_MEMORY - n - machine.chunk)
    with machine.budget.reserve(_own_items(n), "strong components"):
        contraction = _Contraction(graph, batch_size)
        while contraction.scan():
            pass
        yield from graph.pairs_with(contraction.roots)


class _Contraction:
    """Each set of vertices that has been contracted goes by one of them, its *root*."""

    def __init__(self, graph: Digraph, batch_size: int) -> None:
        self._graph, self._machine, self._batch_size = graph, graph.machine, batch_size
        self.roots, self._heights, self._successors, self._order = (
            allocate(graph.n, np.uint32) for _ in range(4)
        )
        union_find_kernel.plant(self.roots, 0, 1)

    def scan(self) -> bool:
        """Take each arc once, and tell whether any did not lead down."""
        graph, machine, changed = self._graph, self._machine, False
        with machine.writer() as remaining, ExitStack() as held:
            batch = held.enter_context(machine.writer())
            for chunk in graph.arcs.scan(consume=True):
                machine.advance(0)
                arcs = from_endpoints(self.roots.take(chunk.view(np.uint32)))
                arcs = arcs[np.not_equal(*ends(arcs))]
                remaining.write(arcs)
                batch.write(arcs[np.less_equal(*map(self._heights.take, ends(arcs)))])
                changed |= len(batch) > 0
                if len(batch) >= self._batch_size:
                    self._absorb(batch)
                    batch = held.enter_context(machine.writer())
            if len(batch):
                self._absorb(batch)
            graph.arcs = remaining.finish()
        return changed

    def _absorb(self, batch: RunWriter) -> None:
        machine, n = self._machine, self._graph.n
        for own in counting(0, n, machine.chunk):
            high = own[self._heights[own] > 0]
            batch.write(packed(high, self._successors[high]))
        with (
            adjacency_lists(machine, batch.finish(), n) as lists,
            machine.budget.reserve(items_of(4 * n), "strong components"),
        ):
            parts = strong_parts(machine, lists, self._order)
            self._heights[:] = 0
            for some in sliced(self._order, _VERTICES_PER_CALL):
                strong_kernel.longest_paths(
                    lists[0], lists[1], parts, some, self._heights, self._successors
                )
            for roots in sliced(self.roots, machine.chunk):
                roots[:] = parts[roots]
