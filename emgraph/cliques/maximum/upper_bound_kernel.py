# mypy: ignore-errors
"""The upper bound that progress shows: the colours that the unfinished roots of a batch need."""

import cython
from cython import int as cint
from cython import longlong, uchar, uint
from cython.cimports.emgraph.cliques.state import BARREN, count, word, word_of
from cython.cimports.emgraph.cliques.subgraphs.worker_kernel import set_range
from cython.cimports.emgraph.intrinsics import leading_zeros
from cython.cimports.libc.string import memset

Bits = cython.typedef(cython.pointer[word])

ONE = cython.declare(cython.const[word], 1)


def colour_bound(batch, start: longlong, known: cint, scratch: word[::1]) -> int:
    """A size, of at least ``known``, that no clique of a root from ``start`` on exceeds.

    Each root's columns are coloured greedily from the last, for which its rows in the batch are
    enough. The bound of a root is kept in the batch's ``spare``, which must start as zeros.
    ``scratch`` needs two rows.
    """
    offsets: cython.const[uint][::1] = batch.offsets
    row_starts: cython.const[uint][::1] = batch.row_starts
    rows: cython.const[uchar][::1] = batch.rows
    bounds: uint[::1] = batch.spare
    size: cint = len(batch.prefix) + batch.rooted
    root: longlong
    with cython.nogil:
        for root in range(start, bounds.shape[0]):
            columns: cint = offsets[root + 1] - offsets[root]
            if row_starts[root] == BARREN or size + columns <= known:
                continue
            if not bounds[root]:
                own: cython.p_const_uchar = cython.address(rows[row_starts[root]])
                bounds[root] = size + colours_of(own, columns, cython.address(scratch[0]))
            known = max(known, cython.cast(cint, bounds[root]))
    return known


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def colours_of(rows: cython.p_const_uchar, columns: longlong, left: Bits) -> cint:
    w: longlong = (columns + 63) >> 6
    members: Bits = left + w
    colours: cint = 0
    i: longlong
    j: longlong
    memset(left, 0, 8 * w)
    set_range(left, 0, columns)
    while count(left, w):
        colours += 1
        memset(members, 0, 8 * w)
        for i in range(w - 1, -1, -1):
            rest: word = left[i]
            while rest:
                bit: longlong = 63 - leading_zeros(rest)
                rest ^= ONE << bit
                row: cython.p_const_uchar = rows + (64 * i + bit) * ((columns + 7) >> 3)
                j = i
                while j < w and not word_of(row, j) & members[j]:
                    j += 1
                members[i] |= cython.cast(word, j == w) << bit
            left[i] ^= members[i]
    return colours
