# mypy: ignore-errors
"""Fill the rows of a batch from a window of lists: the row of u at root v is N⁺(u) ∩ N⁺(v).

A window is whole lists, as sorted ``u << 32 | w``. For each edge u → v, the rest of N⁺(u) is
stamped into a small table and N⁺(v) is run past it, so an edge in no triangle costs one short loop.
An edge that enters the batch gives an X row, one that leaves it a P row, and one inside it both.
"""

import cython
from cython import longlong, uchar, uint, ushort
from cython.cimports.emgraph.cliques.state import (
    extract,
    has_avx512,
    has_fast_pext,
    select_places,
    word,
)
from cython.cimports.emgraph.intrinsics import popcount, prefetch
from cython.cimports.libc.string import memset

STAMPS = cython.declare(cython.const[uint], 8191)  # a mask: the table stays in the first cache
NOWHERE = cython.declare(cython.const[uint], 0xFFFFFFFF)

# A sorted list of vertices. Inside a window they lie two apart, between the copies of their source.
List = cython.struct(items=cython.p_const_uint, step=longlong, size=longlong)


@cython.final
@cython.cclass
class Filler:
    """One thread's share of a batch. Each root belongs to one share, so its X rows keep order."""

    offsets: cython.const[uint][::1]
    labels: cython.const[uint][::1]
    row_starts: cython.const[uint][::1]
    x_counts: uint[::1]
    awaited: uint[::1]  # for each root, at most the next vertex past the batch whose list it needs
    rows: uchar[::1]
    first: uint
    roots: uint
    share: longlong
    shares: longlong
    mine: word  # the groups of 16 roots, modulo 64, whose X rows this share fills
    avx512: cython.bint
    stamp: ushort
    stamps: ushort[8192]

    def __init__(self, batch, share: int, shares: int):
        self.offsets, self.labels, self.row_starts = batch.offsets, batch.labels, batch.row_starts
        self.x_counts, self.awaited, self.rows = batch.x_counts, batch.spare, batch.rows
        self.first, self.roots = batch.first, len(batch.x_counts)
        self.share, self.shares = share, shares
        self.avx512 = not batch.portable and has_avx512()
        for group in range(share, 64, shares):
            self.mine |= cython.cast(word, 1) << cython.cast(uint, group)

    def fill(self, window: cython.const[word][::1], index: cython.const[uint][::1], shift: uint):
        """Windows must come in ascending order, each with what ``index_lists`` made of it."""
        edges: cython.pointer[cython.const[word]] = cython.address(window[0])
        size: longlong = len(window)
        with cython.nogil:
            if edges[0] >> 32 < self.first + self.roots:
                self.fill_entering(edges, size)
            if edges[size - 1] >> 32 >= self.first + self.roots:
                self.fill_leaving(edges, size, cython.address(index[0]), shift)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def fill_entering(
        self, edges: cython.pointer[cython.const[word]], size: longlong
    ) -> cython.void:
        hits = cython.declare(uint[2064])
        offsets: cython.p_const_uint = cython.address(self.offsets[0])
        labels: cython.p_const_uint = cython.address(self.labels[0])
        first: uint = self.first
        roots: uint = self.roots
        mine: word = self.mine
        end: longlong = 0  # of the list that is stamped
        block: longlong
        i: longlong
        h: longlong
        for block in range(0, size - 1, 2048):
            # Gather the edges into this share first, so that their lists can be fetched ahead.
            stop: longlong = min(block + 2048, size - 1)
            targets: cython.p_const_uint = cython.cast(cython.p_const_uint, edges)
            count: longlong = self.select(targets, 2, block, stop, first, roots, hits)
            kept: longlong = 0
            for h in range(count):
                i = hits[h]
                v: uint = cython.cast(uint, edges[i]) - first
                hits[kept] = i
                kept += mine >> (v >> 4 & 63) & ((edges[i] ^ edges[i + 1]) >> 32 == 0)
            for h in range(kept):
                if h + 24 < kept:
                    prefetch(offsets + (cython.cast(uint, edges[hits[h + 24]]) - first))
                if h + 8 < kept:
                    v = cython.cast(uint, edges[hits[h + 8]]) - first
                    prefetch(labels + offsets[v])
                    prefetch(labels + offsets[v] + 16)
                    prefetch(labels + offsets[v + 1] - 1)
                i = hits[h]
                if i >= end:
                    self.stamp += 1
                    end = i + 1
                    while end < size and (edges[end] ^ edges[i]) >> 32 == 0:
                        self.stamps[edges[end] & STAMPS] = self.stamp
                        end += 1
                v = cython.cast(uint, edges[i]) - first
                later: List = List(labels + offsets[v], 1, offsets[v + 1] - offsets[v])
                at: longlong = self.first_stamped(later)
                if at == later.size:
                    continue
                rest: List = List(cython.cast(cython.p_const_uint, edges + i + 1), 2, end - i - 1)
                u: uint = (edges[i] >> 32) - first
                p_row: cython.p_uchar = cython.NULL
                column: longlong = 0
                if u < roots:
                    column = offsets[u + 1] - offsets[u] - rest.size
                    p_row = self.row(u, column - 1)
                x_row: cython.p_uchar = self.row(v, later.size + self.x_counts[v])
                self.x_counts[v] += self.intersect(rest, column, p_row, later, at, x_row)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def fill_leaving(
        self,
        edges: cython.pointer[cython.const[word]],
        size: longlong,
        index: cython.p_const_uint,
        shift: uint,
    ) -> cython.void:
        hits = cython.declare(uint[2064])
        offsets: cython.p_const_uint = cython.address(self.offsets[0])
        labels: cython.p_const_uint = cython.address(self.labels[0])
        awaited: cython.p_uint = cython.address(self.awaited[0])
        base: uint = edges[0] >> 32
        low: uint = max(base, self.first + self.roots)
        high: uint = edges[size - 1] >> 32
        block: longlong = 1024 * self.share
        root: longlong
        h: longlong
        i: longlong
        while block < self.roots:
            count: longlong = 0
            while count < 1024 and block < self.roots:
                stop: longlong = min(block + 1024, self.roots)
                count += self.select(awaited, 1, block, stop, 0, high + 1, hits + count)
                block += 1024 * self.shares
            for h in range(count):
                if h + 16 < count:
                    root = hits[h + 16]
                    prefetch(offsets + root)
                    prefetch(index + ((max(awaited[root], base) - base) >> shift))
                if h + 8 < count:
                    root = hits[h + 8]
                    prefetch(labels + offsets[root])
                    prefetch(labels + offsets[root + 1] - 1)
                    i = index[(max(awaited[root], base) - base) >> shift]
                    prefetch(edges + i)
                    prefetch(edges + i + 8)
                    prefetch(edges + i + 16)
                root = hits[h]
                own: cython.p_const_uint = labels + offsets[root]
                p: longlong = offsets[root + 1] - offsets[root]
                column: longlong = 0
                self.stamp += 1
                for i in range(p):
                    column += own[i] < low
                    self.stamps[own[i] & STAMPS] = self.stamp
                while column < p - 1 and own[column] <= high:
                    later: List = find_list(
                        edges, index, (own[column] - base) >> shift, own[column]
                    )
                    at: longlong = self.first_stamped(later)
                    column += 1
                    if at < later.size:
                        rest: List = List(own + column, 1, p - column)
                        p_row: cython.p_uchar = self.row(root, column - 1)
                        self.intersect(rest, column, p_row, later, at, cython.NULL)
                awaited[root] = own[column] if column < p - 1 else NOWHERE

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def select(
        self,
        values: cython.p_const_uint,
        step: longlong,
        start: longlong,
        stop: longlong,
        low: uint,
        span: uint,
        hits: cython.p_uint,
    ) -> longlong:
        """Note the places, ``step`` apart, whose value lies in the span. Returns their number."""
        if self.avx512:
            return select_places(values, step, start, stop, low, span, hits)
        count: longlong = 0
        i: longlong
        for i in range(start, stop):
            hits[count] = i
            count += cython.cast(uint, values[i * step] - low) < span
        return count

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def first_stamped(self, later: List) -> longlong:
        stamp: ushort = self.stamp
        at: longlong = 0
        while at < later.size and self.stamps[later.items[at * later.step] & STAMPS] != stamp:
            at += 1
        return at

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def intersect(
        self,
        rest: List,
        column: longlong,
        p_row: cython.p_uchar,
        later: List,
        at: longlong,
        x_row: cython.p_uchar,
    ) -> cython.bint:
        """Set the common vertices in both rows. ``rest`` starts at ``column`` of the P row."""
        found: cython.bint = False
        stamp: ushort = self.stamp
        i: longlong = 0
        j: longlong
        for j in range(at, later.size):
            w: uint = later.items[j * later.step]
            if self.stamps[w & STAMPS] != stamp:
                continue
            while i < rest.size - 1 and rest.items[i * rest.step] < w:
                i += 1
            if rest.items[i * rest.step] == w:
                found = True
                if p_row:
                    p_row[(column + i) >> 3] |= 1 << ((column + i) & 7)
                if x_row:
                    x_row[j >> 3] |= 1 << (j & 7)
        return found

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def row(self, root: longlong, number: longlong) -> cython.p_uchar:
        stride: longlong = (self.offsets[root + 1] - self.offsets[root] + 7) >> 3
        return cython.address(self.rows[self.row_starts[root] + number * stride])


def index_lists(window: cython.const[word][::1], index: uint[::1]) -> int:
    """Make ``index[(u - first source) >> shift]`` the start of u's bucket; return the shift."""
    size: longlong = len(window)
    base: word = window[0] >> 32
    span: word = (window[size - 1] >> 32) - base
    shift: uint = 0
    while cython.cast(longlong, span >> shift) + 2 > len(index):
        shift += 1
    i: longlong
    with cython.nogil:
        memset(cython.address(index[0]), 0, 4 * ((span >> shift) + 2))
        for i in range(size):
            index[(((window[i] >> 32) - base) >> shift) + 1] = i + 1
        for i in range(cython.cast(longlong, span >> shift) + 1):
            index[i + 1] = max(index[i + 1], index[i])
    return shift


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def find_list(
    edges: cython.pointer[cython.const[word]], index: cython.p_const_uint, bucket: uint, u: word
) -> List:
    start: longlong = index[bucket]
    stop: longlong = index[bucket + 1]
    if start < stop and (edges[start] >> 32 != u or edges[stop - 1] >> 32 != u):
        start = bisect(edges, start, stop, u << 32)
        stop = bisect(edges, start, stop, (u + 1) << 32)
    return List(cython.cast(cython.p_const_uint, edges + start), 2, stop - start)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def bisect(
    edges: cython.pointer[cython.const[word]], start: longlong, stop: longlong, key: word
) -> longlong:
    while start < stop:
        middle: longlong = (start + stop) >> 1
        if edges[middle] < key:
            start = middle + 1
        else:
            stop = middle
    return start


def keep_columns(
    rows: cython.const[word][:, ::1], mask: cython.const[word][::1], out: word[:, ::1]
):
    """Pack the columns of ``rows`` that ``mask`` selects into ``out``, which is zero."""
    pext: cython.bint = has_fast_pext()
    r: longlong
    i: longlong
    with cython.nogil:
        for r in range(rows.shape[0]):
            place: longlong = 0
            for i in range(rows.shape[1]):
                bits: word = extract(rows[r, i], mask[i], pext)
                if bits:
                    out[r, place >> 6] |= bits << (place & 63)
                    if place & 63 and bits >> (-place & 63):
                        out[r, (place >> 6) + 1] |= bits >> (-place & 63)
                place += popcount(mask[i])
