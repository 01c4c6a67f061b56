# mypy: ignore-errors
"""A large clique, found quickly and without proof, for the exact search to start from.

A move adds a vertex if it can. Otherwise it swaps in one that lacks a single edge to the clique and
has not been in it lately. When neither is possible, a random vertex is forced in, and its
non-neighbours leave. This is plateau search, as in Pullan and Hoos's DLS-MC.
"""

import cython
from cython import int as cint
from cython import longlong
from cython.cimports.emgraph.cliques.state import STOP, Search, atomic_get, count, word
from cython.cimports.emgraph.intrinsics import popcount, trailing_zeros
from cython.cimports.libc.string import memcpy, memset

State = cython.typedef(cython.pointer[Search])
Bits = cython.typedef(cython.pointer[word])
Row = cython.typedef(cython.pointer[cython.const[word]])

ONE = cython.declare(cython.const[word], 1)
MULTIPLIER = cython.declare(cython.const[word], 6364136223846793005)  # Knuth's, for MMIX


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def local_search(s: State, P: Row, moves: longlong, scratch: Bits) -> cint:
    """Append to R the largest clique of P that so many moves find, and return the size of R.

    The rows of ``s.matrix`` are closed neighbourhoods. ``scratch`` needs three rows, and half a
    word for each vertex of P.
    """
    w: longlong = s.p_words
    addable: Bits = scratch
    swappable: Bits = addable + w
    used: Bits = swappable + w  # the vertices that have been in the clique since one was forced in
    members: cython.p_int = cython.cast(cython.p_int, used + w)
    size: cint = 0
    best: cint = 0
    i: longlong
    k: longlong
    memcpy(addable, P, 8 * w)
    memset(swappable, 0, 16 * w)
    while True:
        v: longlong = random_member(s, addable)
        if v < 0:
            if size > best:
                best = size
                memcpy(s.clique + s.prefix_size, members, 4 * size)
            if moves <= 0 or size == 0 or atomic_get(s.shared + STOP):
                return s.prefix_size + best
            for i in range(w):
                swappable[i] &= ~used[i]
            v = random_member(s, swappable)
            if v < 0:
                v = random_member(s, P)
                memset(used, 0, 8 * w)
            kept: cint = 0
            for k in range(size):
                u: cint = members[k]
                members[kept] = u
                kept += s.matrix[v * w + (u >> 6)] >> (u & 63) & (u != v)
            size = kept
            memcpy(addable, P, 8 * w)
            memset(swappable, 0, 8 * w)
            for k in range(size):
                account_for(s, members[k], addable, swappable)
        moves -= 1
        members[size] = v
        size += 1
        used[v >> 6] |= ONE << (v & 63)
        account_for(s, v, addable, swappable)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def account_for(s: State, v: longlong, addable: Bits, swappable: Bits) -> cython.void:
    """Update for a member ``v`` the vertices that lack no edge, and one edge, to the clique."""
    w: longlong = s.p_words
    row: Row = s.matrix + v * w
    i: longlong
    for i in range(w):
        swappable[i] = swappable[i] & row[i] | addable[i] & ~row[i]
        addable[i] &= row[i]
    addable[v >> 6] &= ~(ONE << (v & 63))
    swappable[v >> 6] &= ~(ONE << (v & 63))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def random_member(s: State, vertices: Row) -> longlong:
    """Returns -1 if there is none."""
    size: word = count(vertices, s.p_words)
    if not size:
        return -1
    s.random = s.random * MULTIPLIER + 1
    skipped: longlong = (s.random >> 32) * size >> 32
    i: longlong = 0
    while skipped >= popcount(vertices[i]):
        skipped -= popcount(vertices[i])
        i += 1
    rest: word = vertices[i]
    while skipped:
        rest &= rest - 1
        skipped -= 1
    return 64 * i + trailing_zeros(rest)
