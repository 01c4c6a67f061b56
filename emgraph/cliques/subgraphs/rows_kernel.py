# mypy: ignore-errors
"""Fill the rows of a batch from a window of lists: the row of u at root v is N⁺(u) ∩ N⁺(v).

A window is whole lists, as sorted ``u << 32 | w``. For each edge u → v, the rest of N⁺(u) is
stamped into a small table and N⁺(v) is run past it, so an edge in no triangle costs one short loop.
For a long list, a second table gives the column of each stamped vertex.
An edge that enters the batch gives an X row, one that leaves it a P row, and one inside it both.
Long lists that are nearly the same, as in a large clique, are compared a run at a time instead.
"""

import cython
from cython import longlong, uchar, uint, ushort
from cython.cimports.emgraph.cliques.state import (
    BARREN,
    common_run,
    extract_all,
    has_avx512,
    has_fast_pext,
    meets_targets,
    select_places,
    set_bits,
    word,
)
from cython.cimports.emgraph.intrinsics import popcount, prefetch, prefetch_far
from cython.cimports.libc.string import memset

STAMPS = cython.declare(cython.const[uint], 8191)  # a mask: the table stays in the first cache
NOWHERE = cython.declare(cython.const[uint], 0xFFFFFFFF)
LONG = cython.declare(cython.const[longlong], 64)
FEW = cython.declare(cython.const[longlong], 16)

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
    pruned: cython.bint
    maximal: cython.bint
    scattered: cython.bint
    ranks: cython.const[uint][::1]
    sieve: uchar[::1]  # a bit for each of ``ranks``, modulo 2²⁰
    stamp: ushort
    stamps: ushort[8192]
    from_end: ushort[8192]  # beside a stamp, how far from the end of its list the vertex lies

    def __init__(self, batch, share: int, shares: int):
        self.offsets, self.labels, self.row_starts = batch.offsets, batch.labels, batch.row_starts
        self.x_counts, self.awaited, self.rows = batch.x_counts, batch.spare, batch.rows
        self.first, self.roots = batch.first, len(batch.x_counts)
        self.share, self.shares = share, shares
        self.avx512 = not batch.portable and has_avx512()
        self.pruned, self.scattered = batch.pruned, batch.ranks is not None
        self.maximal = batch.maximal
        if self.scattered:
            self.ranks, self.sieve = batch.ranks, bytearray(1 << 17)
            root: longlong
            for root in range(self.roots):
                if (root >> 4) % shares == share:
                    self.sieve[self.ranks[root] >> 3 & 0x1FFFF] |= 1 << (self.ranks[root] & 7)
        for group in range(share, 64, shares):
            self.mine |= cython.cast(word, 1) << cython.cast(uint, group)

    def fill(self, window: cython.const[word][::1], index: cython.const[uint][::1], shift: uint):
        """Windows must come in ascending order, each with what ``index_lists`` made of it."""
        edges: cython.pointer[cython.const[word]] = cython.address(window[0])
        size: longlong = len(window)
        with cython.nogil:
            stop: uint = 0 if self.scattered else self.first + self.roots
            if self.scattered:
                self.fill_scattered(edges, size)
            elif edges[0] >> 32 < stop:
                self.fill_entering(edges, size)
            if edges[size - 1] >> 32 >= stop:
                self.fill_leaving(edges, size, cython.address(index[0]), shift, stop)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def fill_scattered(
        self, edges: cython.pointer[cython.const[word]], size: longlong
    ) -> cython.void:
        """The X rows of roots that are not consecutive. All their P rows count as leaving."""
        sieve: cython.p_const_uchar = cython.address(self.sieve[0])
        end: longlong = 0
        i: longlong
        for i in range(size - 1):
            v: uint = cython.cast(uint, edges[i])
            if not sieve[v >> 3 & 0x1FFFF] >> (v & 7) & 1:
                continue
            root: longlong = place_in(List(cython.address(self.ranks[0]), 1, self.roots), 0, v)
            if root == self.roots or self.ranks[root] != v:
                continue
            if (root >> 4) % self.shares != self.share:
                continue
            if i >= end:
                end = self.stamp_rest(edges, i, size)
            own: cython.p_const_uint = cython.address(self.labels[self.offsets[root]])
            later: List = List(own, 1, self.offsets[root + 1] - self.offsets[root])
            rest: List = List(cython.cast(cython.p_const_uint, edges + i + 1), 2, end - i - 1)
            if rest.size:
                x_row: cython.p_uchar = self.row(root, later.size + self.x_counts[root])
                self.x_counts[root] += self.intersect(rest, 0, cython.NULL, later, 0, x_row)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def stamp_rest(
        self, edges: cython.pointer[cython.const[word]], i: longlong, size: longlong
    ) -> longlong:
        """Stamp what follows edge ``i`` in its list, and return where the list ends."""
        self.stamp += 1
        end: longlong = i + 1
        j: longlong
        while end < size and (edges[end] ^ edges[i]) >> 32 == 0:
            self.stamps[edges[end] & STAMPS] = self.stamp
            end += 1
        if end - i > FEW:
            for j in range(i + 1, end):
                self.from_end[edges[j] & STAMPS] = end - j
        return end

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def keep_wanted(
        self, edges: cython.pointer[cython.const[word]], hits: cython.p_uint, count: longlong
    ) -> longlong:
        """Keep the edges with an end that has rows in the batch, and return their number."""
        starts: cython.p_const_uint = cython.address(self.row_starts[0])
        kept: longlong = 0
        h: longlong
        for h in range(count):
            u: uint = (edges[hits[h]] >> 32) - self.first
            v: uint = cython.cast(uint, edges[hits[h]]) - self.first
            hits[kept] = hits[h]
            kept += (u < self.roots and starts[u] != BARREN) or (
                self.maximal and starts[v] != BARREN
            )
        return kept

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
            if self.pruned or not self.maximal:
                kept = self.keep_wanted(edges, hits, kept)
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
                    end = self.stamp_rest(edges, i, size)
                v = cython.cast(uint, edges[i]) - first
                later: List = List(labels + offsets[v], 1, offsets[v + 1] - offsets[v])
                at: longlong = 0 if later.size >= LONG else self.first_stamped(later)
                if at == later.size:
                    continue
                rest: List = List(cython.cast(cython.p_const_uint, edges + i + 1), 2, end - i - 1)
                u: uint = (edges[i] >> 32) - first
                p_row: cython.p_uchar = cython.NULL
                column: longlong = 0
                if u < roots and self.row_starts[u] != BARREN:
                    column = offsets[u + 1] - offsets[u] - rest.size
                    p_row = self.row(u, column - 1)
                if not self.maximal or self.row_starts[v] == BARREN:
                    self.intersect(rest, column, p_row, later, at, cython.NULL)
                    continue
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
        past: uint,
    ) -> cython.void:
        hits = cython.declare(uint[2064])
        offsets: cython.p_const_uint = cython.address(self.offsets[0])
        labels: cython.p_const_uint = cython.address(self.labels[0])
        awaited: cython.p_uint = cython.address(self.awaited[0])
        base: uint = edges[0] >> 32
        low: uint = max(base, past)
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
                if h + 24 < count:
                    root = hits[h + 24]
                    prefetch_far(offsets + root)
                    prefetch_far(index + ((max(awaited[root], base) - base) >> shift))
                if h + 8 < count:
                    root = hits[h + 8]
                    prefetch_far(labels + offsets[root])
                    prefetch_far(labels + offsets[root + 1] - 1)
                    i = index[(max(awaited[root], base) - base) >> shift]
                    prefetch_far(edges + i)
                    prefetch_far(edges + i + 8)
                    prefetch_far(edges + i + 16)
                root = hits[h]
                if self.pruned and self.row_starts[root] == BARREN:
                    awaited[root] = NOWHERE
                    continue
                own: cython.p_const_uint = labels + offsets[root]
                p: longlong = offsets[root + 1] - offsets[root]
                column: longlong = 0
                stamped: cython.bint = False
                for i in range(p):
                    column += own[i] < low
                while column < p - 1 and own[column] <= high:
                    later: List = find_list(
                        edges, index, (own[column] - base) >> shift, own[column]
                    )
                    column += 1
                    rest: List = List(own + column, 1, p - column)
                    if self.avx512 and rest.size <= FEW and later.size <= 4 * LONG:
                        listed = cython.cast(cython.pointer[cython.const[word]], later.items)
                        if not meets_targets(rest.items, rest.size, listed, later.size):
                            continue
                    if not stamped:
                        stamped = True
                        self.stamp += 1
                        for i in range(rest.size):
                            self.stamps[rest.items[i] & STAMPS] = self.stamp
                        for i in range(rest.size if rest.size >= FEW else 0):
                            self.from_end[rest.items[i] & STAMPS] = rest.size - i
                    at: longlong = 0 if later.size >= LONG else self.first_stamped(later)
                    if at < later.size:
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
        if later.size >= LONG:
            if 16 * rest.size < later.size or alike(rest, later):
                return intersect_runs(rest, column, p_row, later, x_row)
            at = self.first_stamped(later)
        if rest.size >= FEW:
            return self.intersect_by_table(rest, column, p_row, later, at, x_row)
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
    @cython.nogil
    @cython.exceptval(check=False)
    def intersect_by_table(
        self,
        rest: List,
        column: longlong,
        p_row: cython.p_uchar,
        later: List,
        at: longlong,
        x_row: cython.p_uchar,
    ) -> cython.bint:
        """``intersect`` without a merge, whose jumps are unpredictable if many vertices match."""
        hits = cython.declare(uint[256])
        found: cython.bint = False
        stamp: ushort = self.stamp
        j: longlong
        h: longlong
        while at < later.size:
            count: longlong = 0
            for j in range(at, min(at + 256, later.size)):
                hits[count] = j
                count += self.stamps[later.items[j * later.step] & STAMPS] == stamp
            at += 256
            for h in range(count):
                j = hits[h]
                w: uint = later.items[j * later.step]
                i: longlong = rest.size - self.from_end[w & STAMPS]
                if not 0 <= i < rest.size or rest.items[i * rest.step] != w:
                    i = place_in(rest, 0, w)  # Another vertex has the same place in the table.
                    if i == rest.size or rest.items[i * rest.step] != w:
                        continue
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


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def alike(a: List, b: List) -> cython.bint:
    """Whether two lists begin in step, as unrelated ones rarely do."""
    if a.size <= 24 or a.items[8 * a.step] != b.items[8 * b.step]:
        return False
    return a.items[24 * a.step] == b.items[24 * b.step]


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def intersect_runs(
    rest: List, column: longlong, p_row: cython.p_uchar, later: List, x_row: cython.p_uchar
) -> cython.bint:
    """``Filler.intersect`` in time that depends on how often the lists part and meet again."""
    found: cython.bint = False
    i: longlong = 0
    j: longlong = 0
    while i < rest.size and j < later.size:
        a: cython.p_const_uint = rest.items + i * rest.step
        b: cython.p_const_uint = later.items + j * later.step
        if a[0] < b[0]:
            i = place_in(rest, i + 1, b[0])
        elif b[0] < a[0]:
            j = place_in(later, j + 1, a[0])
        else:
            run: longlong = min(rest.size - i, later.size - j)
            run = common_run(a, b, run) if rest.step == 2 else common_run(b, a, run)
            if p_row:
                set_bits(p_row, column + i, run)
            if x_row:
                set_bits(x_row, j, run)
            found, i, j = True, i + run, j + run
    return found


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def place_in(vertices: List, start: longlong, v: uint) -> longlong:
    """The first place from ``start`` on whose vertex is at least ``v``, by galloping."""
    reach: longlong = 1
    stop: longlong = start
    while stop < vertices.size and vertices.items[stop * vertices.step] < v:
        start, stop, reach = stop + 1, stop + reach, 2 * reach
    stop = min(stop, vertices.size)
    while start < stop:
        middle: longlong = (start + stop) >> 1
        if vertices.items[middle * vertices.step] < v:
            start = middle + 1
        else:
            stop = middle
    return start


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
    has_pext: cython.bint = has_fast_pext()
    values = cython.declare(word[64])
    top: longlong
    r: longlong
    i: longlong
    with cython.nogil:
        for top in range(0, rows.shape[0], 64):
            height: longlong = min(64, rows.shape[0] - top)
            place: longlong = 0
            for i in range(rows.shape[1]):
                for r in range(height):
                    values[r] = rows[top + r, i]
                extract_all(values, height, mask[i], has_pext)
                for r in range(height):
                    if values[r]:
                        out[top + r, place >> 6] |= values[r] << (place & 63)
                        if place & 63 and values[r] >> (-place & 63):
                            out[top + r, (place >> 6) + 1] |= values[r] >> (-place & 63)
                place += popcount(mask[i])
