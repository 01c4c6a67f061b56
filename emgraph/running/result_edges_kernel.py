# mypy: disable-error-code="name-defined, valid-type, attr-defined, index, operator, assignment"
"""Turns cliques and cycles into their edges, and leaves out most of the repeats.

A hash table remembers the edges that were given. When a bucket is full it forgets one, so an edge
may be given again, and the caller must still sort out the repeats.
"""

import cython
from cython.cimports.libc.stdint import int64_t, uint32_t, uint64_t

BUCKET = cython.declare(cython.const[int64_t], 8)
"""The edges in a bucket, which fill one cache line."""
PAIRS_IN_A_CALL = cython.declare(cython.const[int64_t], 1 << 23)
"""A call returns after looking at so many pairs, so that Ctrl-C is noticed."""


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def is_new(seen: cython.pointer[uint64_t], buckets: uint64_t, edge: uint64_t) -> cython.bint:
    """Whether ``seen`` lacked the edge, which it now has. No edge is 0, since that is a loop."""
    mixed: uint64_t = edge * cython.cast(uint64_t, 0x9E3779B97F4A7C15)
    bucket: cython.pointer[uint64_t] = seen + BUCKET * ((mixed >> 32) * buckets >> 32)
    i: int64_t
    for i in range(BUCKET):
        if bucket[i] == edge:
            return False
        if bucket[i] == 0:
            bucket[i] = edge
            return True
    bucket[(mixed >> 29) % BUCKET] = edge
    return True


def new_edges(
    offsets: cython.const[int64_t][::1],
    ids: cython.const[uint32_t][::1],
    position: int64_t,
    row: int64_t,
    all_pairs: cython.bint,
    directed: cython.bint,
    seen: uint64_t[::1],
    out: uint32_t[:, ::1],
) -> tuple[int, int, int]:
    """Put new edges into ``out``, going on from ``ids[position]``, which lies in ``row``.

    Each vertex is joined to all those before it in its row if ``all_pairs``, and otherwise to the
    one before it in a cycle. ``out`` must be as long as the longest row. Returns the number of
    edges, and the position and the row at which to go on.
    """
    table: cython.pointer[uint64_t] = cython.address(seen[0])
    buckets: uint64_t = seen.shape[0] // BUCKET
    filled: int64_t = 0
    pairs: int64_t = 0
    i: int64_t
    with cython.nogil:
        while row < offsets.shape[0] - 1 and pairs < PAIRS_IN_A_CALL:
            start: int64_t = offsets[row]
            stop: int64_t = offsets[row + 1]
            if all_pairs and row and position == start:
                # The first vertices are often those of the clique before, whose edges are known.
                i = offsets[row - 1]
                while i < start and position < stop and ids[i] == ids[position]:
                    i, position = i + 1, position + 1
            if position == stop:
                row += 1
                continue
            first: int64_t = start if all_pairs else position - 1 if position > start else stop - 1
            last: int64_t = position if all_pairs else first + 1
            if filled + last - first > out.shape[0]:
                break
            for i in range(first, last):
                u: uint32_t = ids[i]
                v: uint32_t = ids[position]
                if u > v and not directed:
                    u, v = v, u
                if u != v and is_new(table, buckets, cython.cast(uint64_t, u) << 32 | v):
                    out[filled, 0], out[filled, 1] = u, v
                    filled += 1
            pairs += last - first
            position += 1
    return filled, position, row
