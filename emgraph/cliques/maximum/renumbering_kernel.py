# mypy: ignore-errors
"""Copy the candidates of a node into a subgraph of their own, with the densest core first.

A greedy colouring in that order needs fewer colours, and the rows of the copy are shorter.
"""

import cython
from cython import int as cint
from cython import longlong
from cython.cimports.emgraph.cliques.state import Subgraph, count, transpose, word
from cython.cimports.emgraph.intrinsics import leading_zeros, popcount, trailing_zeros
from cython.cimports.libc.string import memcpy, memset

Bits = cython.typedef(cython.pointer[word])
Row = cython.typedef(cython.pointer[cython.const[word]])
Graph = cython.typedef(cython.pointer[cython.const[Subgraph]])

ONE = cython.declare(cython.const[word], 1)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def peel(graph: Graph, P: Bits, wanted: cint, order: cython.p_int, scratch: Bits) -> cint:
    """Cut P to the core that a clique of ``wanted`` vertices needs, and return its size.

    ``order`` gets the core in the reverse of a degeneracy ordering. The degrees are bit-sliced:
    plane b has bit b of each, so that one word's operation serves 64 vertices. ``scratch`` needs
    a row for each plane, and one more.
    """
    w: longlong = graph.words
    size: cint = count(P, w)
    depth: longlong = 64 - leading_zeros(size | 1)
    left: Bits = scratch
    planes: Bits = left + w
    b: longlong
    i: longlong
    j: longlong
    degree: cint
    memcpy(left, P, 8 * w)
    memset(planes, 0, 8 * depth * w)
    for i in range(w):
        rest: word = P[i]
        while rest:
            row: Row = graph.rows + (64 * i + trailing_zeros(rest)) * w
            degree = 0  # It counts the vertex itself.
            for j in range(w):
                degree += popcount(row[j] & P[j])
            for b in range(depth):
                planes[i * depth + b] |= rest & -rest & -cython.cast(word, degree >> b & 1)
            rest &= rest - 1

    core: cint = 0
    while size:
        v: longlong = 0
        lowest: cint = size + 1
        for i in range(w):
            rest, degree = left[i], 0
            if rest:
                for b in range(depth - 1, -1, -1):
                    zeros: word = rest & ~planes[i * depth + b]
                    rest = zeros if zeros else rest
                    degree = 2 * degree + (zeros == 0)
                if degree <= lowest:
                    lowest, v = degree, 64 * i + 63 - leading_zeros(rest)
        if not core and lowest >= wanted:
            core = size
            memcpy(P, left, 8 * w)
        size -= 1
        order[size] = v
        left[v >> 6] ^= ONE << (v & 63)
        for i in range(w):
            borrow: word = graph.rows[v * w + i] & left[i]
            for b in range(depth):
                planes[i * depth + b] ^= borrow
                borrow &= planes[i * depth + b]
    return core


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def induce(
    graph: Graph,
    P: Row,
    size: cint,
    induced: cython.pointer[Subgraph],
    places: cython.p_int,
) -> cython.void:
    """Fill ``induced``, whose ``columns`` come holding the vertices of P in their new order.

    The matrix is symmetric, so picking rows, transposing and picking rows again permutes it.
    ``places`` needs a number for each bit of a row of ``graph``.
    """
    w: longlong = graph.words
    order: cython.p_int = induced.columns
    block = cython.declare(word[64])
    strip: longlong
    i: longlong
    u: longlong
    for u in range(size):
        places[order[u]] = u
    for strip in range(induced.words):
        height: longlong = min(64, size - 64 * strip)
        for i in range(w):
            rest: word = P[i]
            if not rest:
                continue
            for u in range(height):
                block[u] = graph.rows[order[64 * strip + u] * w + i]
            memset(block + height, 0, 8 * (64 - height))
            transpose(block)
            while rest:
                u = trailing_zeros(rest)
                induced.rows[cython.cast(longlong, places[64 * i + u]) * induced.words + strip] = (
                    block[u]
                )
                rest &= rest - 1
    if graph.columns:
        for u in range(size):
            order[u] = graph.columns[order[u]]
