# mypy: ignore-errors
"""The steps that build ``unsorted_lists``.

A step that scans takes part of ``EdgeSet.links``, and the counters of one *lane*, or thread.
"""

import cython
from cython import longlong as index
from cython import uchar, uint, ulonglong
from cython.cimports.emgraph.intrinsics import leading_zeros, prefetch, prefetch_far

ID = cython.declare(cython.const[uint], 0x7FFFFFFF)
AHEAD = cython.declare(cython.const[index], 48)


def count_ends(links: cython.const[ulonglong][::1], degrees: uint[::1]) -> None:
    i: index
    with cython.nogil:
        for i in range(links.shape[0]):
            prefetch(cython.address(degrees[links[min(i + AHEAD, links.shape[0] - 1)] & ID]))
            degrees[links[i] >> 32 & ID] += 1
            degrees[links[i] & ID] += 1


def take_heights(degrees: uint[:, ::1], heights: uchar[::1]) -> None:
    """Sum the lanes' degrees. A height is a float with three bits of fraction."""
    v: index
    lane: index
    degree: ulonglong
    exponent: index
    with cython.nogil:
        for v in range(heights.shape[0]):
            degree = 0
            for lane in range(degrees.shape[0]):
                degree += degrees[lane, v]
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


def number_by_height(heights: cython.const[uchar][::1], numbers: uint[::1]) -> None:
    """Number the vertices from the highest down."""
    firsts = cython.declare(uint[256])
    total: uint = 0
    v: index
    height: index
    with cython.nogil:
        for height in range(256):
            firsts[height] = 0
        for v in range(heights.shape[0]):
            firsts[heights[v]] += 1
        for height in range(255, -1, -1):
            total, firsts[height] = total + firsts[height], total
        for v in range(heights.shape[0]):
            numbers[v] = firsts[heights[v]]
            firsts[heights[v]] += 1


def lay_out(degrees: uint[:, ::1], numbers: cython.const[uint][::1], starts: uint[::1]) -> None:
    """``accumulate``, for whole lists in the order of the numbers. ``starts`` begins as zeros."""
    v: index
    lane: index
    end: uint
    with cython.nogil:
        for v in range(numbers.shape[0]):
            for lane in range(degrees.shape[0]):
                starts[numbers[v] + 1] += degrees[lane, v]
        for v in range(numbers.shape[0]):
            starts[v + 1] += starts[v]
        for v in range(numbers.shape[0]):
            end = starts[numbers[v]]
            for lane in range(degrees.shape[0]):
                end += degrees[lane, v]
                degrees[lane, v] = end


def place_both_ends(
    links: cython.const[ulonglong][::1],
    ends: uint[::1],
    numbers: cython.const[uint][::1],
    entries: uint[::1],
) -> None:
    """Put the number of each end in the list of the other."""
    last: index = links.shape[0] - 1
    i: index
    u: uint
    v: uint
    with cython.nogil:
        for i in range(links.shape[0]):
            v = links[min(i + 2 * AHEAD, last)] & ID
            prefetch(cython.address(numbers[v]))
            prefetch(cython.address(ends[v]))
            v = links[min(i + AHEAD, last)] & ID
            prefetch_far(cython.address(entries[ends[v]]) - 1)
            u, v = links[i] >> 32 & ID, links[i] & ID
            ends[u] -= 1
            ends[v] -= 1
            entries[ends[u]], entries[ends[v]] = numbers[v], numbers[u]
