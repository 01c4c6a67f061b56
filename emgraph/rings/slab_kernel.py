# mypy: disable-error-code="valid-type, attr-defined, index, name-defined, operator, assignment"
"""The index of a slab: each vertex's rows out and in, by time.

A row is known by its position in time order, so the search compares no times. Loops are in no list.
``slab_index.pxd`` names the columns of the arrays.
"""

import cython
from cython.cimports.emgraph.intrinsics import prefetch
from cython.cimports.emgraph.rings.exact import absolute_size
from cython.cimports.emgraph.rings.slab_index import ANY_MAGNITUDE, ZERO_MAGNITUDE, In, first_from
from cython.cimports.libc.math import log2

u8 = cython.typedef(cython.uchar)
i32 = cython.typedef(cython.int)
u32 = cython.typedef(cython.uint)
u64 = cython.typedef(cython.ulonglong)
i64 = cython.typedef(cython.longlong)

NONE = cython.declare(i32, 2147483647)
GOLDEN = cython.declare(u32, 2654435761)


def window_ends(
    records: cython.const[u64][:, ::1], keys: i64, window: cython.const[u64][::1], ends: i32[::1]
) -> None:
    """For each row, find the first row that has another key, or is more than ``window`` later.

    A record starts with ``keys`` words of its key, and then those of its time, highest first.
    """
    count: i64 = records.shape[0]
    words: i64 = window.shape[0]
    end: i64 = 0
    row: i64
    word: i64
    with cython.nogil:
        for row in range(count):
            while end < count:
                borrow: u64 = 0
                beyond: cython.bint = False
                for word in range(words - 1, -1, -1):
                    late: u64 = records[end, keys + word]
                    early: u64 = records[row, keys + word]
                    span: u64 = late - early - borrow
                    borrow = late < early or (late == early and borrow)
                    if span != window[word]:
                        beyond = span > window[word]
                for word in range(keys):
                    beyond |= records[end, word] != records[row, word]
                if beyond:
                    break
                end += 1
            ends[row] = end


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _slot(vertex: u32, size: u64) -> u64:
    return cython.cast(u64, cython.cast(u32, vertex * GOLDEN)) * size >> 32


def number_vertices(
    records: cython.const[u64][:, ::1], edge: i64, slots: i32[::1], ids: u32[::1], rows: i32[:, ::1]
) -> int:
    """Put local numbers for each row's ends in ``rows``, and return how many there are.

    ``slots`` is a zeroed hash table, and ``ids`` gets the graph's id for each number.
    """
    count: i32 = 0
    size: u64 = slots.shape[0]
    row: i64
    end: i64
    with cython.nogil:
        for row in range(records.shape[0]):
            ahead: u64 = records[min(row + 12, records.shape[0] - 1), edge]
            for end in range(2):
                prefetch(cython.address(slots[_slot(ahead >> 32 * end, size)]))
                vertex: u32 = records[row, edge] >> 32 * (1 - end)
                slot: u64 = _slot(vertex, size)
                while slots[slot] and ids[slots[slot] - 1] != vertex:
                    slot = slot + 1 if slot + 1 < size else 0
                if not slots[slot]:
                    ids[count] = vertex
                    count += 1
                    slots[slot] = count
                rows[row, end] = slots[slot] - 1
    return count


def order_ties(
    records: cython.const[u64][:, ::1], words: i64, rows: i32[:, ::1], tie_ends: i32[::1]
) -> None:
    """Give each row the first position from which a row may follow it.

    Rows are tied if their first ``words`` are equal. ``tie_ends`` is empty unless tied rows may
    follow each other, and then gets for each row the first position that is later.
    """
    ties: cython.bint = tie_ends.shape[0] > 0
    start: i64 = 0
    row: i64
    word: i64
    with cython.nogil:
        for row in range(1, records.shape[0] + 1):
            later: cython.bint = row == records.shape[0]
            for word in range(0 if later else words):
                later |= records[row, word] != records[start, word]
            if later:
                first: i64 = start if ties else row
                while start < row:
                    rows[start, 2] = first
                    if ties:
                        tie_ends[start] = row
                    start += 1


def build_lists(
    rows: i32[:, ::1], starts: i32[:, ::1], outs: i32[:, ::1], ins: i32[:, ::1], seen: i32[:, ::1]
) -> int:
    """Fill the lists, and chain parallel rows into bundles. Return the size of the largest.

    ``starts`` has two more entries than there are vertices, and it and ``seen`` are zeroed.
    """
    vertices: i64 = starts.shape[0] - 2
    largest: i32 = 1
    row: i64
    vertex: i64
    at: i64
    with cython.nogil:
        for row in range(rows.shape[0]):
            if rows[row, 0] != rows[row, 1]:
                starts[rows[row, 0] + 2, 0] += 1
                starts[rows[row, 1] + 2, 1] += 1
        for vertex in range(2, vertices + 2):
            starts[vertex, 0] += starts[vertex - 1, 0]
            starts[vertex, 1] += starts[vertex - 1, 1]
        for row in range(rows.shape[0]):
            source: i32 = rows[row, 0]
            target: i32 = rows[row, 1]
            rows[row, 3] = NONE
            if source != target:
                at = starts[source + 1, 0]
                outs[at, 0], outs[at, 1] = row, target
                starts[source + 1, 0] += 1
                at = starts[target + 1, 1]
                ins[at, 0], ins[at, 1] = row, source
                starts[target + 1, 1] += 1
        # ``seen`` has, for each target, one more than its last entry, and that bundle's size.
        for vertex in range(vertices):
            for at in range(starts[vertex, 0], starts[vertex + 1, 0]):
                target = outs[at, 1]
                if seen[target, 0] > starts[vertex, 0]:
                    outs[at, 2] = outs[seen[target, 0] - 1, 0]
                    rows[outs[at, 2], 3] = outs[at, 0]
                    seen[target, 1] += 1
                    largest = max(largest, seen[target, 1])
                else:
                    outs[at, 2], seen[target, 1] = -1, 1
                seen[target, 0] = at + 1
    return largest


def group_roots(
    rows: cython.const[i32][:, ::1],
    starts: cython.const[i32][:, ::1],
    outs: cython.const[i32][:, ::1],
    ins: cython.const[i32][:, ::1],
    ends: cython.const[i32][::1],
    ties: cython.bint,
    by_amount: cython.bint,
    shares: i32[::1],
) -> None:
    """Give each row the previous row of its bundle if the two can share a walk, or else -1.

    Parallel roots can share one if the same rows may close their rings. So no row into their source
    may lie in the window of only the later. And if a root is tied with a row into its source, the
    other must be tied with it too, and amounts must not count.
    """
    vertex: i64
    at: i64
    with cython.nogil:
        shares[:] = -1
        for vertex in range(starts.shape[0] - 2):
            stop: i32 = starts[vertex + 1, 1]
            beyond: i32 = starts[vertex, 1]
            for at in range(starts[vertex, 0], starts[vertex + 1, 0]):
                row: i32 = outs[at, 0]
                before: i32 = outs[at, 2]
                if before < 0:
                    continue
                while beyond < stop and ins[beyond, 0] < ends[row]:
                    beyond += 1
                if beyond > starts[vertex, 1] and ins[beyond - 1, 0] >= ends[before]:
                    continue
                apart: cython.bint = False
                if ties and (by_amount or rows[before, 2] != rows[row, 2]):
                    apart = _is_tied_with_a_row_in(rows, starts, ins, before)
                    apart = apart or _is_tied_with_a_row_in(rows, starts, ins, row)
                shares[row] = -1 if apart else before


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _is_tied_with_a_row_in(
    rows: cython.const[i32][:, ::1],
    starts: cython.const[i32][:, ::1],
    ins: cython.const[i32][:, ::1],
    row: i32,
) -> cython.bint:
    entries: cython.pointer[In] = cython.cast(cython.pointer[In], cython.address(ins[0, 0]))
    stop: i32 = starts[rows[row, 0] + 1, 1]
    at: i32 = first_from(entries, starts[rows[row, 0], 1], stop, rows[row, 2])
    return at < stop and rows[ins[at, 0], 2] == rows[row, 2]


def add_magnitudes(
    amounts: cython.const[u64][:, :],
    rows: cython.const[i32][:, ::1],
    outs: i32[:, ::1],
    ins: i32[:, ::1],
    magnitudes: i32[::1],
) -> None:
    """Work out each row's magnitude, and copy it into the lists."""
    at: i64
    with cython.nogil:
        for at in range(rows.shape[0]):
            size: cython.double = absolute_size(cython.address(amounts[at, 0]), amounts.shape[1])
            magnitudes[at] = cython.cast(i32, 1024 * log2(size)) if size else ZERO_MAGNITUDE
        for at in range(rows.shape[0]):
            row: i32 = outs[at, 0]
            outs[at, 3] = magnitudes[row] if rows[row, 3] == NONE else ANY_MAGNITUDE
            ins[at, 2] = magnitudes[ins[at, 0]]


def spread_distances(rows: cython.const[i32][:, ::1], hops: u8[:, ::1], most: u8) -> None:
    """Find each vertex's distance to a seed and from one, up to ``most`` hops, ignoring time."""
    row: i64
    with cython.nogil:
        for _ in range(most):
            for row in range(rows.shape[0]):
                source: i32 = rows[row, 0]
                target: i32 = rows[row, 1]
                hops[source, 0] = min(hops[source, 0], hops[target, 0] + 1)
                hops[target, 1] = min(hops[target, 1], hops[source, 1] + 1)
