# mypy: disable-error-code="valid-type, attr-defined, index, name-defined, operator"
"""The inner loops of ordering: one round of Algorithm 1, and exact peeling."""

import cython
import numpy as np
from cython.cimports.emgraph.intrinsics import popcount, prefetch

u32 = cython.typedef(cython.uint)
i32 = cython.typedef(cython.int)
u64 = cython.typedef(cython.ulonglong)
i64 = cython.typedef(cython.longlong)

AHEAD = cython.declare(i64, 16)
STEP = cython.declare(i64, 1 << 23)
"""About how many neighbours a call visits before it lets the interpreter see signals."""


def mark(survivors: u64[::1], kept: cython.const[u32][::1], first: u64) -> None:
    """Record that the ascending vertices ``kept`` stay, with new numbers from ``first`` on.

    An item of ``survivors`` covers 32 vertices. Its low half has a bit for each that stays, and its
    high half has the new number of the first of those. At a quarter of a byte for each vertex, the
    table fits in the cache.
    """
    one: u64 = 1
    i: i64
    with cython.nogil:
        for i in range(kept.shape[0]):
            word: u64 = survivors[kept[i] >> 5] or (first + i) << 32
            survivors[kept[i] >> 5] = word | one << (kept[i] & 31)


def renumber(edges: cython.const[u64][::1], survivors: cython.const[u64][::1]) -> np.ndarray:
    """The edges between survivors, under their new numbers."""
    result = np.empty(edges.shape[0], np.uint64)
    out: u64[::1] = result
    one: u64 = 1
    filled: i64 = 0
    i: i64
    with cython.nogil:
        for i in range(edges.shape[0]):
            if i + 2 * AHEAD < edges.shape[0]:
                prefetch(cython.address(survivors[cython.cast(u32, edges[i + 2 * AHEAD]) >> 5]))
            u: u64 = edges[i] >> 32
            v: u64 = cython.cast(u32, edges[i])
            left: u64 = survivors[u >> 5]
            right: u64 = survivors[v >> 5]
            new_u: u64 = (left >> 32) + popcount(left & ((one << (u & 31)) - 1))
            new_v: u64 = (right >> 32) + popcount(right & ((one << (v & 31)) - 1))
            out[filled] = new_u << 32 | new_v
            filled += (left >> (u & 31)) & (right >> (v & 31)) & 1
    return result[:filled]


def scatter(edges: cython.const[u64][::1], ends: i64[::1], targets: u32[::1]) -> None:
    """Put each edge in the lists of both its vertices, which fill from ``ends`` downward."""
    size: i64 = edges.shape[0]
    i: i64
    with cython.nogil:
        for i in range(size):
            if i + 2 * AHEAD < size:
                prefetch(cython.address(ends[cython.cast(u32, edges[i + 2 * AHEAD])]))
                prefetch(cython.address(targets[ends[cython.cast(u32, edges[i + AHEAD])] - 1]))
            u: u32 = edges[i] >> 32
            v: u32 = cython.cast(u32, edges[i])
            ends[u] -= 1
            targets[ends[u]] = v
            ends[v] -= 1
            targets[ends[v]] = u


def place(arcs: cython.const[u64][::1], first: u64, ends: u32[::1], targets: u32[::1]) -> None:
    """Put each arc in the list of its source v, which fills from ``ends[v - first]`` downward."""
    size: i64 = arcs.shape[0]
    i: i64
    with cython.nogil:
        for i in range(size):
            if i + 2 * AHEAD < size:
                prefetch(cython.address(ends[(arcs[i + 2 * AHEAD] >> 32) - first]))
                prefetch(cython.address(targets[ends[(arcs[i + AHEAD] >> 32) - first] - 1]))
            source: u64 = (arcs[i] >> 32) - first
            ends[source] -= 1
            targets[ends[source]] = cython.cast(u32, arcs[i])


def least_hashes(
    arcs: cython.const[u64][::1], first: u64, multiplier: u32, least: u32[::1]
) -> None:
    """Lower ``least[source - first]`` to each arc's target times ``multiplier``, modulo 2³²."""
    size: i64 = arcs.shape[0]
    i: i64
    with cython.nogil:
        for i in range(size):
            if i + 2 * AHEAD < size:
                prefetch(cython.address(least[(arcs[i + 2 * AHEAD] >> 32) - first]))
            source: u64 = (arcs[i] >> 32) - first
            hashed: u32 = cython.cast(u32, arcs[i]) * multiplier
            least[source] = min(least[source], hashed)


def fold_neighbours(edges: cython.const[u64][::1], folded: u32[::1]) -> None:
    """XOR each end of each edge into the other end's entry."""
    i: i64
    with cython.nogil:
        for i in range(edges.shape[0]):
            folded[edges[i] >> 32] ^= cython.cast(u32, edges[i])
            folded[cython.cast(u32, edges[i])] ^= edges[i] >> 32


@cython.final
@cython.cclass
class Peeler:
    """Removes vertices level by level: at level k, all that have at most k neighbours left.

    A vertex joins ``order`` when its degree falls to the level, and is *settled* later, when its
    neighbours' degrees are lowered. So it has at most k later neighbours, and k is its core number.
    """

    degrees: i32[::1]
    offsets: i64[::1]
    order: u32[::1]
    rest: u32[::1]
    remaining: i64
    level = cython.declare(i32, visibility="readonly")
    settled = cython.declare(i64, visibility="readonly")
    queued = cython.declare(i64, visibility="readonly")

    def __init__(
        self, degrees: np.ndarray, offsets: np.ndarray, order: np.ndarray, rest: np.ndarray
    ) -> None:
        """``rest`` holds 0 … n − 1. All but ``offsets`` is overwritten."""
        self.degrees, self.offsets, self.order, self.rest = degrees, offsets, order, rest
        self.remaining, self.level = len(rest), -1

    def next_level(self, floor: i32) -> None:
        """Move up to the least degree that remains, or to ``floor``, and queue what can go."""
        least: i32 = 0x7FFFFFFF
        kept: i64 = 0
        i: i64
        with cython.nogil:
            for i in range(self.remaining):
                degree: i32 = self.degrees[self.rest[i]]
                self.rest[kept] = self.rest[i]
                kept += degree > self.level
                least = min(least, degree if degree > self.level else least)
            least = max(least, floor)
            self.remaining, self.level = kept, least
            for i in range(kept):
                self.order[self.queued] = self.rest[i]
                self.queued += self.degrees[self.rest[i]] <= least

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _lower(self, vertex: u32) -> cython.void:
        self.degrees[vertex] -= 1
        if self.degrees[vertex] == self.level:
            self.order[self.queued] = vertex
            self.queued += 1

    def settle(self, targets: cython.const[u32][::1]) -> None:
        """Settle some queued vertices, from lists that are all in memory."""
        work: i64 = 0
        i: i64
        with cython.nogil:
            while self.settled < self.queued and work < STEP:
                if self.settled + AHEAD < self.queued:
                    prefetch(cython.address(self.offsets[self.order[self.settled + AHEAD]]))
                    soon: i64 = self.offsets[self.order[self.settled + AHEAD // 2]]
                    prefetch(cython.address(targets[soon]))
                    prefetch(cython.address(targets[soon + 16]))
                vertex: u32 = self.order[self.settled]
                for i in range(self.offsets[vertex], self.offsets[vertex + 1]):
                    self._lower(targets[i])
                work += 4 + self.offsets[vertex + 1] - self.offsets[vertex]
                self.settled += 1

    def settle_leaves(self, folded: u32[::1], waiting: u32[::1]) -> int:
        """Settle the queued vertices that need no list, and return how many others are ``waiting``.

        ``folded`` is the XOR of each vertex's unsettled neighbours. If only one is left, that is
        it.
        """
        count: i64 = 0
        with cython.nogil:
            while self.settled < self.queued:
                vertex: u32 = self.order[self.settled]
                self.settled += 1
                if self.degrees[vertex] > 1:
                    waiting[count] = vertex
                    count += 1
                elif self.degrees[vertex] == 1:
                    folded[folded[vertex]] ^= vertex
                    self._lower(folded[vertex])
        return count

    def next_span(self, waiting: cython.const[u32][::1], done: i64, block: i64, most: i64) -> tuple:
        """The next stretch of the lists to read: from ``done`` on, while no block is skipped."""
        start: i64 = max(done, self.offsets[waiting[0]])
        limit: i64 = start // block * block + most
        stop: i64 = start
        i: i64
        for i in range(waiting.shape[0]):
            begins: i64 = self.offsets[waiting[i]]
            if begins >= limit or begins // block > stop // block + 1:
                break
            stop = min(limit, self.offsets[waiting[i] + 1])
        return start, stop

    def settle_span(
        self,
        waiting: cython.const[u32][::1],
        start: i64,
        targets: cython.const[u32][::1],
        folded: u32[::1],
    ) -> int:
        """Apply a stretch of the lists. Return how many waiting vertices it finishes."""
        stop: i64 = start + targets.shape[0]
        done: i64 = 0
        i: i64
        with cython.nogil:
            while done < waiting.shape[0]:
                vertex: u32 = waiting[done]
                for i in range(
                    max(start, self.offsets[vertex]), min(stop, self.offsets[vertex + 1])
                ):
                    folded[targets[i - start]] ^= vertex
                    self._lower(targets[i - start])
                if self.offsets[vertex + 1] > stop:
                    break
                done += 1
        return done
