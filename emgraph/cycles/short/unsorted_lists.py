"""Lists of an undirected graph in memory, from scans of its edges and no sort.

A vertex's *height* is its degree on a scale of one byte. Of two that are equally high, the lower id
counts as higher. The entries of a list are in no order.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from emgraph.cycles.short import unsorted_lists_kernel as kernel
from emgraph.edges.simple_graph import EdgeSet
from emgraph.external.budget import allocate

PADDING = 96
"""The zeros after the last list, into which the kernels may read ahead."""


class UnsortedLists(NamedTuple):
    """The list of v is ``entries[starts[v] : starts[v + 1]]``."""

    starts: np.ndarray
    entries: np.ndarray


class ListBuilder:
    """Reads the edges ``window`` at a time, and cuts each window among ``lanes`` that run at once.

    A lane has a counter for every vertex, and its own part of every list. The caller reserves the
    memory.
    """

    def __init__(self, graph: EdgeSet, window: int, lanes: int) -> None:
        self._graph, self._window = graph, window
        self._counters = allocate((lanes, graph.vertex_count + 1), np.uint32)
        self._heights = allocate(graph.vertex_count, np.uint8)
        self._scan(kernel.count_ends)
        kernel.take_heights(self._counters, self._heights)

    def up_lists(self) -> UnsortedLists:
        """Each edge in the list of its lower end, so that none is longer than O(√m). By id."""
        entries = allocate(self._graph.edge_count + PADDING, np.uint32)
        self._counters[:] = 0
        self._scan(kernel.count_entries, self._heights)
        kernel.accumulate(self._counters)
        self._scan(kernel.place_entries, self._heights, entries)
        return UnsortedLists(self._counters[0], entries)

    def whole_lists(self) -> UnsortedLists:
        """Each edge in both lists, with the vertices numbered from the highest down."""
        n, m = self._graph.vertex_count, self._graph.edge_count
        numbers, starts = allocate(n, np.uint32), allocate(n + 1, np.uint32)
        entries = allocate(2 * m + PADDING, np.uint32)
        kernel.number_by_height(self._heights, numbers)
        kernel.lay_out(self._counters, numbers, starts)
        self._scan(kernel.place_both_ends, numbers, entries)
        return UnsortedLists(starts, entries)

    def _scan(self, step: Callable[..., None], *arrays: np.ndarray) -> None:
        links = self._graph.links
        for start in range(0, len(links), self._window):
            parts = np.array_split(links.read(start, start + self._window), len(self._counters))
            lanes = zip(parts, self._counters, strict=True)
            links.machine.parallel(lambda lane: step(*lane, *arrays), lanes)
            del parts, lanes  # or two windows would be held during the next read
