# mypy: ignore-errors
"""Read off a batch's rows of P which entries of its lists later batches will need."""

import cython
from cython import longlong, uchar, uint
from cython.cimports.emgraph.cliques.state import BARREN, word, word_of
from cython.cimports.emgraph.intrinsics import trailing_zeros


def keep_triangles(batch, root: longlong, out: word[::1]) -> tuple:
    """Write the edges from ``root`` on whose triangle has its other two vertices past the batch.

    A barren root has no rows, and keeps every edge that leaves the batch. Returns the first root
    that might not have fitted, and the number of edges.
    """
    offsets: cython.const[uint][::1] = batch.offsets
    labels: cython.const[uint][::1] = batch.labels
    row_starts: cython.const[uint][::1] = batch.row_starts
    rows: cython.const[uchar][::1] = batch.rows
    first: word = batch.first
    roots: longlong = batch.roots
    filled: longlong = 0
    one: word = 1
    index: longlong
    column: longlong
    with cython.nogil:
        while root < roots and filled + offsets[root + 1] - offsets[root] <= out.shape[0]:
            own: cython.p_const_uint = cython.address(labels[offsets[root]])
            columns: longlong = offsets[root + 1] - offsets[root]
            stride: longlong = (columns + 7) >> 3
            inside: longlong = 0
            for column in range(columns):
                inside += own[column] < first + roots
            for index in range(inside >> 6, (columns + 63) >> 6):
                low: longlong = max(inside, 64 * index)
                high: longlong = min(columns, 64 * index + 64)
                if low == high:
                    break
                leaving: word = ~(~one << (high - 1 & 63)) & -(one << (low & 63))
                kept: word = leaving
                if row_starts[root] != BARREN:
                    matrix: cython.p_const_uchar = cython.address(rows[row_starts[root]])
                    kept = 0
                    for column in range(inside, high):
                        kept |= word_of(matrix + column * stride, index)
                    kept &= leaving
                    for column in range(low, high if kept or high < columns else low):
                        if any_set(matrix + column * stride, stride):
                            kept |= one << (column & 63)
                while kept:
                    out[filled] = (first + root) << 32 | own[64 * index + trailing_zeros(kept)]
                    filled, kept = filled + 1, kept & (kept - 1)
            root += 1
    return root, filled


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def any_set(row: cython.p_const_uchar, nbytes: longlong) -> cython.bint:
    i: longlong
    bits: uchar = 0
    for i in range(nbytes):
        bits |= row[i]
    return bits != 0
