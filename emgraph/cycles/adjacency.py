"""Links that fit the budget, as ascending lists over vertices renumbered by degree."""

from collections.abc import Iterator

import numpy as np

from emgraph.cycles import narrowing_kernel as kernel
from emgraph.cycles.links import Links
from emgraph.edges.packing import ends, packed, targets
from emgraph.external.budget import allocate
from emgraph.external.streams import pack

STEPS_PER_CALL = 5_000_000

CompressedLists = tuple[np.ndarray, np.ndarray]  # where each vertex's list starts, and the lists


def bytes_needed(vertex_count: int, touched: int, link_count: int, directed: bool) -> int:
    """For the lists, and for the largest of the searches that run on them."""
    return 4 * vertex_count + (44 if directed else 36) * (touched + 1) + 8 * link_count


class Adjacency:
    """``place[id]`` is a vertex's number here and ``ids[place]`` its id; ``pivots`` come last.

    The caller holds a grant of ``bytes_needed``.
    """

    def __init__(self, links: Links, pivots: np.ndarray | None) -> None:
        self.links = links
        self.place = allocate(links.vertex_count, np.uint32)
        for chunk in links.scan():
            kernel.count_ends(chunk, self.place, self.place)
        self.ids, self.root_count = _by_degree(self.place, pivots)
        self.place[self.ids] = np.arange(len(self.ids), dtype=np.uint32)
        if links.directed:
            self.forward, self.backward = self._lists([False]), self._lists([True])
        else:
            self.forward = self.backward = self._lists([False, True])

    def degrees(self) -> Iterator[np.ndarray]:
        step = max(self.links.machine.chunk, 1024)
        sides = [self.forward, self.backward] if self.links.directed else [self.forward]
        for start in range(0, len(self.ids), step):
            yield np.sum([np.diff(starts[start : start + step + 1]) for starts, _ in sides], axis=0)

    def drop_unfit_parts(self, c: int) -> bool:
        """Drop from the links the blocks, or strong components, that cannot hold a c-cycle.

        They have fewer than c vertices, or the lengths of their closed walks have a common divisor
        that c lacks. Returns whether any link went, which leaves these lists out of date.
        """
        work = allocate((6, len(self.ids)), np.uint32)
        parts = kernel.Parts(*self.forward, work, self.links.directed)
        while not parts.advance(STEPS_PER_CALL):
            pass
        for tails, heads in map(ends, self.links.scan()):
            parts.measure(self.place[tails], self.place[heads])

        def fit(tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
            kept = np.empty(len(tails), np.uint8)
            parts.admit(self.place[tails], self.place[heads], c, kept)
            return kept.view(bool)

        before = self.links.count
        kept = sum(np.count_nonzero(fit(*ends(chunk))) for chunk in self.links.scan())
        if 32 * (before - kept) <= before:
            return False
        self.links.keep(fit)
        return True

    def _lists(self, turnings: list[bool]) -> CompressedLists:
        def arcs() -> Iterator[tuple[np.ndarray, np.ndarray]]:
            for tails, heads in map(ends, self.links.scan()):
                tails, heads = self.place[tails], self.place[heads]
                for turn in turnings:
                    yield (heads, tails) if turn else (tails, heads)

        starts = allocate(len(self.ids) + 1, np.int64)
        for tails, _ in arcs():
            np.add.at(starts, tails, 1)
        np.cumsum(starts, out=starts)
        lists = allocate(int(starts[-1]), np.uint32)
        for tails, heads in arcs():
            kernel.place(tails, heads, starts, lists)
        _sort_each(starts, lists, max(self.links.machine.chunk // 2, 1024))
        return starts, lists


def _by_degree(degrees: np.ndarray, pivots: np.ndarray | None) -> tuple[np.ndarray, int]:
    """The vertices that have a link, by degree and then id; and how many of the last are roots."""
    if pivots is not None:
        pivots = pivots[degrees[pivots] > 0]
        degrees[pivots] = 0xFFFFFFFF
    ids = np.flatnonzero(degrees)
    keys = pack(degrees[ids], ids)
    keys.sort()
    return keys.astype(np.uint32), len(ids if pivots is None else pivots)


def _sort_each(starts: np.ndarray, lists: np.ndarray, size: int) -> None:
    """Sort the lists in place: a long one alone, short ones ``size`` entries at a time."""
    first = 0
    while first < len(starts) - 1:
        last = int(np.searchsorted(starts, starts[first] + size, side="right")) - 1
        last = max(first + 1, min(last, first + size))
        entries = lists[starts[first] : starts[last]]
        if last == first + 1:
            entries.sort()
        else:
            owners = np.arange(last - first, dtype=np.uint32)
            keys = packed(np.repeat(owners, np.diff(starts[first : last + 1])), entries)
            keys.sort()
            entries[:] = targets(keys)
        first = last
