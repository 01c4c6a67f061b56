# mypy: ignore-errors
"""Union-find with path halving, on one range of the vertices.

``forest`` has a parent for each vertex from ``first`` on. A parent is always less than its child,
and a root is its own parent. A parent may lie below ``first``, where this range cannot follow it.
The last vertex on a path that is still inside the range is the *top* of its tree.

Pairs are interleaved: the two ends of pair i are at 2i and 2i + 1.
"""

import cython
from cython import longlong, uchar, uint
from cython.cimports.emgraph.intrinsics import prefetch

# A vertex's grandparent is prefetched this many ends before its turn, and its parent twice as many.
AHEAD = cython.declare(longlong, 24)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def top_of(parents: cython.p_uint, vertex: uint, first: uint, coloured: uint) -> uint:
    """If ``coloured`` is 1, vertices and parents carry a colour in an extra, lowest bit."""
    parent: uint
    grandparent: uint
    while True:
        parent = parents[vertex >> coloured] ^ (vertex & coloured)
        if parent == vertex or parent < first:
            return vertex
        grandparent = parents[parent >> coloured] ^ (parent & coloured)
        if grandparent == parent or grandparent < first:
            return parent
        parents[vertex >> coloured] = grandparent ^ (vertex & coloured)
        vertex = grandparent


def plant(forest: uint[::1], first: uint, step: uint) -> None:
    """Make each vertex a tree of its own. ``step`` is 2 for ``two_colour``, and otherwise 1."""
    i: longlong
    with cython.nogil:
        for i in range(forest.shape[0]):
            forest[i] = first + step * i


def unite(pairs: uint[::1], first: uint, forest: uint[::1]) -> int:
    """Join the ends of each pair, and return how many ids are left over at the front of ``pairs``.

    A tree keeps one parent below ``first``: the least that it has met. When it meets a second, the
    two must be joined by whoever has their range, so they are left over as a pair.
    """
    parents: cython.p_uint = cython.address(forest[0]) - first
    filled: longlong = 0
    end: longlong
    i: longlong
    low: uint
    high: uint
    a: uint
    b: uint
    with cython.nogil:
        for i in range(0, pairs.shape[0], 2):
            if i + 2 * AHEAD < pairs.shape[0]:
                for end in range(i, i + 2):
                    prefetch(parents + max(first, pairs[end + 2 * AHEAD]))
                    prefetch(parents + max(first, parents[max(first, pairs[end + AHEAD])]))
            a = top_of(parents, pairs[i], first, 0) if pairs[i] >= first else pairs[i]
            b = top_of(parents, pairs[i + 1], first, 0) if pairs[i + 1] >= first else pairs[i + 1]
            if a == b:
                continue
            low, high = min(a, b), max(a, b)
            a = parents[low] if low >= first else low
            b = parents[high] if high >= first else high
            if high >= first:
                parents[high] = low
                parents[low if low >= first else high] = min(a, b)
            if a != b and max(a, b) < first:
                pairs[filled], pairs[filled + 1] = a, b
                filled += 2
    return filled


def unite_until_cycle(pairs: cython.const[uint][::1], forest: uint[::1]) -> int:
    """Join pairs in a forest of all the vertices, up to the first whose ends are joined already.

    Returns where that pair begins, or -1.
    """
    parents: cython.p_uint = cython.address(forest[0])
    i: longlong
    for i in range(0, pairs.shape[0], 2):
        a: uint = top_of(parents, pairs[i], 0, 0)
        b: uint = top_of(parents, pairs[i + 1], 0, 0)
        if a == b:
            return i
        parents[max(a, b)] = min(a, b)
    return -1


def flatten(first: uint, forest: uint[::1]) -> None:
    """Give each vertex the parent of its top: its root, or a vertex below ``first``."""
    i: longlong
    with cython.nogil:
        for i in range(forest.shape[0]):
            if forest[i] >= first:
                forest[i] = forest[forest[i] - first]


def two_colour(pairs: cython.const[uint][::1], forest: uint[::1], odd: uchar[::1]) -> None:
    """Grow a two-coloured spanning forest, and mark the pairs whose ends have the same colour.

    An entry is twice the parent, plus one if their colours differ.
    """
    parents: cython.p_uint = cython.address(forest[0])
    i: longlong
    a: uint
    b: uint
    with cython.nogil:
        for i in range(odd.shape[0]):
            a = top_of(parents, 2 * pairs[2 * i], 0, 1)
            b = top_of(parents, 2 * pairs[2 * i + 1], 0, 1)
            odd[i] = a == b
            if a >> 1 != b >> 1:
                parents[max(a, b) >> 1] = min(a, b) ^ (~max(a, b) & 1)
