# mypy: ignore-errors
"""Schank and Wagner's forward algorithm. A vertex's list has only its higher neighbours.

A triangle is found at its lowest vertex, as an entry that its list shares with the list of another
of its entries.
"""

import cython
from cython import longlong as index
from cython import uint, ulonglong
from cython.cimports.emgraph.cycles.walking import (
    Output,
    bit,
    data_of,
    end_row,
    fetch_list,
    flush,
    output_to,
    spend,
)
from cython.cimports.emgraph.intrinsics import prefetch, prefetch_far, trailing_zeros
from cython.cimports.libc.string import memcpy, memset

AHEAD = cython.declare(cython.const[index], 48)  # Twice this must fit in the lists' padding.
STRIDE = cython.declare(cython.const[index], 32)  # Entries are copied so many at a time.
COPIES = cython.declare(cython.const[index], 32)  # The pool holds so many strides.
FILTER = cython.declare(cython.const[uint], 16384)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def filtered(filter: cython.p_uchar, vertices: cython.p_uint) -> ulonglong:
    """A bit for each of 64 vertices, which is set if the vertex passes the filter."""
    passed: ulonglong = 0
    first: index
    i: index
    eight: uint
    for first in range(0, 64, 8):
        eight = 0
        for i in range(8):
            eight = 2 * eight + filter[vertices[first + 7 - i] % FILTER]
        passed |= cython.cast(ulonglong, eight) << first
    return passed


def work_bytes(vertex_count: int) -> int:
    return (5 * STRIDE + 4) * COPIES + 4 * (vertex_count // 32 + 1) + min(FILTER, vertex_count)


@cython.final
@cython.cclass
class Forward:
    """``work`` is ``work_bytes`` of zeros. ``credits`` gains 1 for each triangle at each corner.

    The entries of a vertex's list are its *middles*. Their lists are short, and a loop over each
    would mostly wait for its end, so they are copied into a *pool* and tested together. A *filter*,
    which is small enough for the first cache, has a byte for the low bits of each middle. Only what
    passes it is looked up in ``marks``, which has a bit for every vertex.
    """

    held: tuple
    output: Output
    starts: cython.p_uint
    entries: cython.p_uint
    pool: cython.p_uint
    middles: cython.p_uint  # For each stride in the pool, the middle whose list it is from.
    origins: cython.p_uchar  # For each entry of the pool, the stride that it is from.
    marks: cython.p_uint
    filter: cython.p_uchar
    mostly_closed: cython.bint  # The latest pool had so many triangles that the filter is skipped.
    credits: cython.pointer[ulonglong]

    def __init__(self, lists, work, credits, rows, report):
        self.held = lists, work, credits, rows, report
        self.output = output_to(report, rows)
        self.starts = cython.cast(cython.p_uint, data_of(lists.starts))
        self.entries = cython.cast(cython.p_uint, data_of(lists.entries))
        self.pool = cython.cast(cython.p_uint, data_of(work))
        self.middles = self.pool + STRIDE * COPIES
        self.origins = cython.cast(cython.p_uchar, self.middles + COPIES)
        self.marks = cython.cast(cython.p_uint, self.origins + STRIDE * COPIES)
        vertex_count: index = len(lists.starts) - 1
        self.filter = cython.cast(cython.p_uchar, self.marks + vertex_count // 32 + 1)
        self.credits = cython.cast(cython.p_ulonglong, data_of(credits))

    def search(self, first: index, stop: index) -> None:
        """The triangles whose lowest vertex is in this range. An entry of its list is a step."""
        v: index
        with cython.nogil:
            for v in range(first, stop):
                if self.starts[v + 1] - self.starts[v] > 1:
                    self.triangles(v)
                    spend(cython.address(self.output), self.starts[v + 1] - self.starts[v])
            flush(cython.address(self.output))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def triangles(self, v: uint) -> cython.int:
        starts: cython.p_uint = self.starts
        entries: cython.p_uint = self.entries
        pool: cython.p_uint = self.pool
        origins: cython.p_uchar = self.origins
        middles: cython.p_uint = self.middles
        filter: cython.p_uchar = self.filter
        marks: cython.p_uint = self.marks
        begin: index = starts[v]
        end: index = starts[v + 1]
        filled: index = 0
        copies: index = 0
        i: index
        at: index
        stop: index
        middle: uint
        for i in range(begin, end):
            middle = entries[i]
            filter[middle % FILTER] = 1
            marks[middle >> 5] |= cython.cast(uint, 1) << (middle & 31)
        for i in range(begin, end):
            prefetch(starts + entries[i + 2 * AHEAD])
            middle = entries[i + AHEAD]
            prefetch_far(marks + (middle >> 5))
            fetch_list(entries + starts[middle], starts[middle + 1] - starts[middle])

            middle = entries[i]
            at, stop = starts[middle], starts[middle + 1]
            while True:
                memcpy(pool + filled, entries + at, 4 * STRIDE)
                memset(origins + filled, copies, STRIDE)
                middles[copies] = middle
                copies += 1
                filled += min(stop - at, STRIDE)
                at += STRIDE
                if copies == COPIES:
                    self.close_wedges(v, filled)
                    filled = copies = 0
                if at >= stop:
                    break
        self.close_wedges(v, filled)
        for i in range(begin, end):
            middle = entries[i]
            filter[middle % FILTER] = marks[middle >> 5] = 0
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def close_wedges(self, v: uint, filled: index) -> cython.int:
        """Find the marked vertices among the first ``filled`` entries of the pool."""
        pool: cython.p_uint = self.pool
        marks: cython.p_uint = self.marks
        counting: cython.bint = not (self.output.rows or self.credits)
        found: index = 0
        first: index
        i: index
        passed: ulonglong
        if counting and self.mostly_closed:
            for i in range(filled):
                found += bit(marks, pool[i])
        else:
            for first in range(0, filled, 64):
                passed = filtered(self.filter, pool + first)
                passed &= ~cython.cast(ulonglong, 0) >> max(0, first + 64 - filled)
                while passed:
                    i = first + trailing_zeros(passed)
                    passed &= passed - 1
                    found += bit(marks, pool[i])
                    if not counting and bit(marks, pool[i]):
                        self.put_triangle(pool[i], self.middles[self.origins[i]], v)
        self.mostly_closed = 4 * found > filled
        if self.credits:
            self.credits[v] += found
        if not self.output.rows:
            self.output.cycles += found
        return 0

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(-1)
    def put_triangle(self, top: uint, middle: uint, bottom: uint) -> cython.int:
        """List the triangle, or credit its two upper corners."""
        if self.credits:
            self.credits[top] += 1
            self.credits[middle] += 1
            return 0
        row: cython.p_uint = self.output.rows + 3 * self.output.filled
        row[0], row[1], row[2] = top, middle, bottom
        return end_row(cython.address(self.output))
