# mypy: ignore-errors
"""Chiba and Nishizeki's count of 4-cycles, on whole lists that are numbered from the highest down.

A wedge is a path of two steps, from the root by way of a *middle* to a *far end* x. With F[x]
wedges to x among later vertices, the root has Σ F[x]·(F[x] − 1)/2 cycles.
"""

import cython
from cython import longlong as index
from cython import uint, ulonglong
from cython.cimports.emgraph.cycles.walking import (
    Output,
    data_of,
    fetch_list,
    flush,
    output_to,
    spend,
)
from cython.cimports.emgraph.intrinsics import prefetch, prefetch_far
from cython.cimports.libc.string import memcpy

QUEUE = cython.declare(cython.const[index], 1024)
AHEAD = cython.declare(cython.const[index], 16)
STRIDE = cython.declare(cython.const[index], 32)  # Entries are copied so many at a time.
COPIES = cython.declare(cython.const[index], 128)  # The pool holds so many strides.


@cython.final
@cython.cclass
class Quadrangles:
    """``ways`` is a zeroed counter for each vertex. The calls of ``search`` must ascend.

    F[x] is the counter's excess over the position of the root's list. That position rises by at
    least F[x] from one root to the next, so no counter ever needs clearing.

    Most roots have too little work to hide a cache miss in. So the middles of many roots wait in a
    *queue* while their lists are fetched, and those lists in a *pool* while their counters are.
    """

    held: tuple
    output: Output
    starts: cython.p_uint
    entries: cython.p_uint
    ways: cython.p_uint
    roots: uint[1024]
    middles: uint[1056]  # The queue, with room at its end for prefetching.
    pool: uint[4224]
    part_roots: uint[129]  # The pool has a part for each root.
    part_ends: uint[129]

    def __init__(self, lists, ways, report):
        self.held = lists, ways, report
        self.output = output_to(report, None)
        self.starts = cython.cast(cython.p_uint, data_of(lists.starts))
        self.entries = cython.cast(cython.p_uint, data_of(lists.entries))
        self.ways = cython.cast(cython.p_uint, data_of(ways))

    def search(self, first: index, stop: index) -> None:
        """The cycles of the roots in this range. An entry of a root's list is a step."""
        starts: cython.p_uint = self.starts
        entries: cython.p_uint = self.entries
        queued: index = 0
        root: index
        at: index
        with cython.nogil:
            for root in range(first, stop):
                for at in range(starts[root], starts[root + 1]):
                    self.roots[queued], self.middles[queued] = root, entries[at]
                    queued += entries[at] > root
                    if queued == QUEUE:
                        self.follow_middles(queued)
                        spend(cython.address(self.output), queued)
                        queued = 0
            self.follow_middles(queued)
            flush(cython.address(self.output))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def follow_middles(self, queued: index) -> cython.void:
        starts: cython.p_uint = self.starts
        entries: cython.p_uint = self.entries
        filled: index = 0
        copies: index = 0
        part: index = 0
        i: index
        at: index
        stop: index
        self.part_ends[0] = 0
        for i in range(queued):
            prefetch(starts + self.middles[i + 2 * AHEAD])
            at, stop = starts[self.middles[i + AHEAD]], starts[self.middles[i + AHEAD] + 1]
            fetch_list(entries + at, stop - at)

            at, stop = starts[self.middles[i]], starts[self.middles[i] + 1]
            while at < stop:
                memcpy(cython.address(self.pool[filled]), entries + at, 4 * STRIDE)
                filled += min(stop - at, STRIDE)
                at += STRIDE
                part += self.roots[i] != self.part_roots[part]
                self.part_roots[part], self.part_ends[part] = self.roots[i], filled
                copies += 1
                if copies == COPIES:
                    self.count_wedges(part + 1)
                    filled = copies = part = self.part_ends[0] = 0
        self.count_wedges(part + 1)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def count_wedges(self, parts: index) -> cython.void:
        """Each wedge of the pool closes a cycle with every earlier one to its far end."""
        pool: cython.p_uint = self.pool
        ways: cython.p_uint = self.ways
        found: ulonglong = 0
        begin: index = 0
        part: index
        i: index
        root: uint
        base: uint
        x: uint
        before: uint
        for i in range(8 * AHEAD):
            prefetch_far(ways + pool[i])
        for part in range(parts):
            root = self.part_roots[part]
            base = self.starts[root]
            for i in range(begin, self.part_ends[part]):
                prefetch_far(ways + pool[i + 8 * AHEAD])
                x = pool[i]
                before = max(ways[x], base)
                ways[x] = before + 1
                found += (before - base) & -cython.cast(uint, x > root)
            begin = self.part_ends[part]
        self.output.cycles += found
