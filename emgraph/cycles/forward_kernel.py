# mypy: ignore-errors
"""Up-lists from the links of an ``EdgeSet``, and the triangles in them.

A vertex's *height* is its degree on a scale of one byte. Of two that are equally high, the lower id
counts as higher.
"""

import cython
from cython import longlong as index
from cython import uchar, uint, ulonglong
from cython.cimports.emgraph.cycles.walking import (
    Output,
    bit,
    data_of,
    end_row,
    flush,
    output_to,
    spend,
)
from cython.cimports.emgraph.intrinsics import (
    leading_zeros,
    prefetch,
    prefetch_far,
    trailing_zeros,
)
from cython.cimports.libc.string import memcpy, memset

ID = cython.declare(cython.const[uint], 0x7FFFFFFF)
AHEAD = cython.declare(cython.const[index], 48)
STRIDE = cython.declare(cython.const[index], 32)  # entries that are copied at a time
COPIES = cython.declare(cython.const[index], 32)  # that the pool takes
FILTER = cython.declare(cython.const[uint], 16384)
PADDING = 2 * AHEAD


def count_ends(links: cython.const[ulonglong][::1], degrees: uint[::1]) -> None:
    i: index
    with cython.nogil:
        for i in range(links.shape[0]):
            prefetch(cython.address(degrees[links[min(i + AHEAD, links.shape[0] - 1)] & ID]))
            degrees[links[i] >> 32 & ID] += 1
            degrees[links[i] & ID] += 1


def take_heights(degrees: uint[:, ::1], heights: uchar[::1]) -> None:
    """Sum the lanes' degrees, and leave zeros. A height is a float with three bits of fraction."""
    v: index
    lane: index
    degree: ulonglong
    exponent: index
    with cython.nogil:
        for v in range(heights.shape[0]):
            degree = 0
            for lane in range(degrees.shape[0]):
                degree += degrees[lane, v]
                degrees[lane, v] = 0
            exponent = 60 - leading_zeros(degree | 8)
            heights[v] = 8 * exponent + (degree >> exponent)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def lower_end(link: ulonglong, heights: cython.pointer[cython.const[uchar]]) -> uint:
    u: uint = link >> 32 & ID
    v: uint = link & ID
    return v ^ ((u ^ v) & -cython.cast(uint, heights[u] < heights[v]))


def count_entries(
    links: cython.const[ulonglong][::1], sizes: uint[::1], heights: cython.const[uchar][::1]
) -> None:
    i: index
    later: uint
    with cython.nogil:
        for i in range(links.shape[0]):
            later = links[min(i + AHEAD, links.shape[0] - 1)] & ID
            prefetch(cython.address(heights[later]))
            prefetch(cython.address(sizes[later]))
            sizes[lower_end(links[i], cython.address(heights[0]))] += 1


def accumulate(sizes: uint[:, ::1]) -> None:
    """Replace the size of each lane's part of each list by the place where that part ends."""
    total: uint = 0
    v: index
    lane: index
    with cython.nogil:
        for v in range(sizes.shape[1]):
            for lane in range(sizes.shape[0]):
                total += sizes[lane, v]
                sizes[lane, v] = total


def place_entries(
    links: cython.const[ulonglong][::1],
    ends: uint[::1],
    heights: cython.const[uchar][::1],
    entries: uint[::1],
) -> None:
    """Fill a lane's parts from the back, so that the first lane's ``ends`` become the starts."""
    last: index = links.shape[0] - 1
    i: index
    later: uint
    owner: uint
    with cython.nogil:
        for i in range(links.shape[0]):
            later = links[min(i + 2 * AHEAD, last)] & ID
            prefetch(cython.address(heights[later]))
            prefetch(cython.address(ends[later]))
            later = links[min(i + AHEAD, last)] & ID
            prefetch_far(cython.address(entries[ends[later]]) - 1)
            owner = lower_end(links[i], cython.address(heights[0]))
            ends[owner] -= 1
            entries[ends[owner]] = (links[i] >> 32 ^ links[i] ^ owner) & ID


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def filtered(filter: cython.p_uchar, vertices: cython.p_uint) -> ulonglong:
    """A bit for each of 64 vertices, set if it passes."""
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
    middles: cython.p_uint  # whose list each copy is from
    origins: cython.p_uchar  # which copy each entry of the pool is from
    marks: cython.p_uint
    filter: cython.p_uchar
    mostly_closed: cython.bint  # the latest pool had too many triangles for the filter to pay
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
            # Fetch a later middle's first stride, and its second if it has one.
            prefetch(starts + entries[i + 2 * AHEAD])
            middle = entries[i + AHEAD]
            at, stop = starts[middle], starts[middle + 1]
            prefetch_far(marks + (middle >> 5))
            prefetch_far(entries + at)
            prefetch_far(entries + at + 16)
            prefetch_far(entries + at + 31)
            at += STRIDE & -cython.cast(index, stop - at > STRIDE)
            prefetch_far(entries + at + 16)
            prefetch_far(entries + at + 31)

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
        """Find the marked among the first entries of the pool."""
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
        """List it, or credit its two upper corners."""
        if self.credits:
            self.credits[top] += 1
            self.credits[middle] += 1
            return 0
        row: cython.p_uint = self.output.rows + 3 * self.output.filled
        row[0], row[1], row[2] = top, middle, bottom
        return end_row(cython.address(self.output))
