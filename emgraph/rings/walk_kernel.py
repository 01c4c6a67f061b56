# mypy: ignore-errors
"""The rings that start at some rows of a slab.

From a root row home → v, a depth-first search walks over *vertices*. All the parallel rows of a hop
are one step: for each of them it keeps the number of ways to arrive by that row, so a count never
lists them (Kumar and Calders, 2SCENT).

The walk takes no row that is too late to get home, as ``homeward_kernel`` tells. That search goes
one level deeper whenever the walk has done as much work as the level will cost, so a hub on either
side is paid for only if the other side is as dear.
"""

from functools import partial

import cython
import numpy as np
from cython.cimports.emgraph.intrinsics import prefetch
from cython.cimports.emgraph.rings.exact import add_count, compare_scaled, within_ratio
from cython.cimports.emgraph.rings.homeward_kernel import (
    COMPLETE,
    Bound,
    Homeward,
    Mark,
    begin,
    clear,
    deepen,
    limit_of,
)
from cython.cimports.emgraph.rings.slab_index import (
    ANY_MAGNITUDE,
    Band,
    In,
    Out,
    Row,
    Starts,
    band_after,
    end_of_tie,
    first_from,
    in_band,
)

from emgraph.rows import Rows

u8 = cython.typedef(cython.uchar)
u16 = cython.typedef(cython.ushort)
i32 = cython.typedef(cython.int)
u32 = cython.typedef(cython.uint)
u64 = cython.typedef(cython.ulonglong)
i64 = cython.typedef(cython.longlong)

PRODUCTS = ("count", "vertices", "positions", "membership")
COUNT = cython.declare(cython.int, 0)
VERTICES = cython.declare(cython.int, 1)
MEMBERSHIP = cython.declare(cython.int, 3)
DIGIT_BITS = 28
OUT_IDS = cython.declare(i64, 16384)


@cython.cfunc
def _address(array: object) -> cython.p_void:
    return cython.cast(
        cython.p_void, cython.cast(cython.size_t, 0 if array is None else array.ctypes.data)
    )


@cython.final
@cython.cclass
class Walker:
    """One thread's search of one slab. Its results and its stop go by way of ``threads``."""

    held: object
    emit: object
    stop: cython.pointer[cython.volatile[u64]]
    halted: cython.bint
    # The slab and the query.
    rows: cython.pointer[Row]
    outs: cython.pointer[Out]
    ins: cython.pointer[In]
    starts: cython.pointer[Starts]
    ends: cython.pointer[i32]
    ids: cython.pointer[u32]
    masks: cython.pointer[u16]
    positions: cython.pointer[u32]
    seed_hops: cython.pointer[u8]
    amounts: cython.pointer[u64]
    magnitudes: cython.pointer[i32]
    ratio: cython.pointer[i64]
    size: i32
    first_position: i64
    width: i64
    amount_words: i64
    shortest: i32
    longest: i32
    ties: cython.bint
    product: cython.int
    # The root. The rows below ``later`` are tied with it.
    root: i32
    later: i32
    all_tied: cython.bint
    merged: cython.pointer[u8]
    # The backward search, and the work of the walk that it has not yet matched.
    back: Homeward
    credit: i64
    # The walk. Hop h has the rows ``steps[begins[h]:begins[h + 1]]``, each with its ``ways``.
    on_path: cython.pointer[u8]
    steps: cython.pointer[i32]
    ways: cython.pointer[u64]
    words: i64
    begins: i32[18]
    chosen: i32[17]
    # The results.
    totals: cython.pointer[u64]
    wanted: u64
    counts: cython.pointer[u64]
    counted: cython.pointer[i32]
    counted_size: i64
    out: cython.pointer[u32]
    out_ends: cython.pointer[i64]
    out_rows: i64

    def __init__(self, slab: object, query: object, product: str, threads: object) -> None:
        """``slab.scratch`` allocates what a walker writes."""
        scratch = slab.scratch(product == "membership")
        out = np.empty(OUT_IDS + 64, np.uint32), np.zeros(OUT_IDS + 2, np.int64)
        self.held = slab, threads, scratch, out
        self.emit = partial(threads.emit_copy, Rows(out[1], out[0]))
        self.stop = cython.cast(cython.pointer[cython.volatile[u64]], _address(threads.flag))
        self.rows = cython.cast(cython.pointer[Row], _address(slab.rows))
        self.outs = cython.cast(cython.pointer[Out], _address(slab.outs))
        self.ins = cython.cast(cython.pointer[In], _address(slab.ins))
        self.starts = cython.cast(cython.pointer[Starts], _address(slab.starts))
        self.ends = cython.cast(cython.pointer[i32], _address(slab.ends))
        self.ids = cython.cast(cython.pointer[u32], _address(slab.ids))
        self.masks = cython.cast(cython.pointer[u16], _address(slab.masks))
        self.positions = cython.cast(cython.pointer[u32], _address(slab.positions))
        self.seed_hops = cython.cast(cython.pointer[u8], _address(slab.seed_hops))
        self.amounts = cython.cast(cython.pointer[u64], _address(slab.amounts))
        self.magnitudes = cython.cast(cython.pointer[i32], _address(slab.magnitudes))
        self.ratio = cython.cast(cython.pointer[i64], _address(query.ratio))
        self.size, self.first_position = len(slab.rows), slab.first_position
        self.width, self.amount_words = query.shape.width, query.shape.amount_words
        self.shortest, self.longest = slab.shortest, query.longest
        self.ties, self.product, self.words = query.ties, PRODUCTS.index(product), slab.words
        self.merged = cython.cast(cython.pointer[u8], _address(scratch.merged))
        self.back.marks = cython.cast(cython.pointer[Mark], _address(scratch.marks))
        self.back.bounds = cython.cast(cython.pointer[Bound], _address(scratch.bounds))
        self.back.bound_room = len(scratch.bounds)
        self.back.rows, self.back.ins, self.back.starts = self.rows, self.ins, self.starts
        self.back.size, self.back.longest, self.back.ties = self.size, self.longest, self.ties
        self.back.change.low, self.back.change.high = query.magnitude_change
        self.on_path = cython.cast(cython.pointer[u8], _address(scratch.on_path))
        self.steps = cython.cast(cython.pointer[i32], _address(scratch.steps))
        self.ways = cython.cast(cython.pointer[u64], _address(scratch.ways))
        self.counts = cython.cast(cython.pointer[u64], _address(scratch.counts))
        self.counted = cython.cast(cython.pointer[i32], _address(scratch.counted))
        self.out = cython.cast(cython.pointer[u32], _address(out[0]))
        self.out_ends = cython.cast(cython.pointer[i64], _address(out[1]))

    def walk(self, first: i32, last: i32, wanted: u64) -> np.ndarray:
        """Search the roots from ``first`` to ``last``, or until ``wanted`` rings unless that is 0.

        Return the words of the count of each length. The rows that it emits are the rings'
        vertices or positions, or for membership, triples of vertex, place and digit of its count.
        """
        totals = np.zeros((17, self.words + 1), np.uint64)
        self.totals = cython.cast(cython.pointer[u64], _address(totals))
        self.wanted, self.halted = wanted, False
        root: i32
        with cython.nogil:
            for root in range(first, last):
                if self.halted or self.stop[0]:
                    break
                prefetch(self.starts + self.rows[min(root + 16, last - 1)].source)
                prefetch(self.ins + self.starts[self.rows[min(root + 8, last - 1)].source].ins)
                if not self.merged[root] and self._allowed(root, 0):
                    self._from_root(root, last)
            if self.product == MEMBERSHIP:
                self._report_counts()
            self._flush()
        return totals

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _allowed(self, row: i32, hop: i32) -> cython.bint:
        return self.masks == cython.NULL or self.masks[row] >> hop & 1

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _amount_fits(self, before: i32, row: i32) -> cython.bint:
        earlier: cython.pointer[u64] = self.amounts + before * self.width
        return within_ratio(earlier, self.amounts + row * self.width, self.amount_words, self.ratio)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _from_root(self, root: i32, last: i32) -> cython.void:
        row: Row = self.rows[root]
        stop: i32 = self.starts[row.source + 1].ins
        start: i32 = first_from(self.ins, self.starts[row.source].ins, stop, row.after)
        beyond: i32 = first_from(self.ins, start, stop, self.ends[root])
        if start == beyond or row.source == row.target:
            return
        self.root, self.back.home, self.back.second = root, row.source, row.target
        # Parallel roots share a walk if the same rows into home are within their windows. Under
        # ties, which of those rows may close a ring also depends on the root's time and amount.
        count: i32 = 0
        twin: i32 = root
        by_amount: cython.bint = self.ratio != cython.NULL
        while twin < last and (beyond == stop or self.ins[beyond].row >= self.ends[twin]):
            if self._allowed(twin, 0):
                self.steps[count], self.merged[twin] = twin, True
                self._set_ways(count, 1)
                count += 1
            twin = self.rows[twin].twin
            if twin < last and self.ties and (by_amount or self.rows[twin].after != row.after):
                break
        self.later = end_of_tie(self.rows, self.size, root) if self.ties else 0
        self.back.floor, self.all_tied = row.after, False
        self._search(count, start, beyond)
        # A ring whose rows could all come first belongs to the one at the lowest position.
        twin = root
        while self.ties and count:
            if self._allowed(twin, 0):
                self.steps[0], self.back.floor, self.all_tied = twin, twin + 1, True
                start = first_from(self.ins, start, stop, self.back.floor)
                self._search(1, start, first_from(self.ins, start, stop, self.later))
                count -= 1
            twin = self.rows[twin].twin

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _search(self, roots: i32, start: i32, stop: i32) -> cython.void:
        """Find the rings of the first ``roots`` steps that end with one of these rows into home."""
        self.begins[0], self.begins[1] = 0, roots
        self.back.roots, self.credit = self._band_of(0), 0
        if not begin(cython.address(self.back), start, stop):
            return
        home: i32 = self.back.home
        self.on_path[home] = True
        self._visit(
            self.back.second, 1, self.seed_hops == cython.NULL or not self.seed_hops[2 * home]
        )
        self.on_path[home] = False
        clear(cython.address(self.back))

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _band_of(self, hop: i32) -> Band:
        """The least and the greatest magnitude among a hop's steps."""
        if self.magnitudes == cython.NULL:
            return Band(0, 0)
        band: Band = Band(ANY_MAGNITUDE, -ANY_MAGNITUDE)
        step: i32
        for step in range(self.begins[hop], self.begins[hop + 1]):
            magnitude: i64 = self.magnitudes[self.steps[step]]
            band = Band(min(band.low, magnitude), max(band.high, magnitude))
        return band

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _visit(self, vertex: i32, hops: i32, seeded: cython.bint) -> cython.void:
        """Go on from ``vertex``, which ``hops`` steps have reached."""
        if not seeded:
            to_seed: i32 = self.seed_hops[2 * vertex]
            if hops + to_seed + self.seed_hops[2 * self.back.home + 1] > self.longest:
                return
            seeded = not to_seed
        left: i32 = self.longest - hops
        floor: i32 = max(self.back.floor, self.rows[self.steps[self.begins[hops - 1]]].after)
        limit: i32 = limit_of(cython.address(self.back), vertex, left)
        start: i32 = 0
        stop: i32 = 0
        at: i32
        if limit > floor:
            stop = self.starts[vertex + 1].outs
            start = first_from(self.outs, self.starts[vertex].outs, stop, floor)
            stop = first_from(self.outs, start, stop, limit)
            self.credit += stop - start
            if self.credit > self.back.price and self.back.known != COMPLETE:
                while self.credit > self.back.price and self.back.known != COMPLETE:
                    self.credit -= self.back.price
                    deepen(cython.address(self.back))
                limit = limit_of(cython.address(self.back), vertex, left)
                stop = first_from(self.outs, start, stop, limit)
        if seeded and hops + 1 >= self.shortest:
            closing: i32 = self.back.marks[vertex].closing - 1
            for at in range(start, start if self.back.known else stop):
                if self.outs[at].target == self.back.home:
                    closing = self.outs[at].row
                    break
            if closing >= 0:
                self._close(closing, floor, hops)
        self.on_path[vertex] = True
        band: Band = band_after(self._band_of(hops - 1), self.back.change, 1)
        for at in range(start, stop if left > 1 else start):
            out: Out = self.outs[at]
            if not in_band(band, out.magnitude) and out.magnitude != ANY_MAGNITUDE:
                continue
            if out.before >= floor or self.on_path[out.target]:
                continue
            if left - 1 <= self.back.known and not self.back.marks[out.target].bound:
                continue
            if self.halted or self.stop[0]:
                break
            if self._step(out.row, limit, hops, False):
                self._visit(out.target, hops + 1, seeded)
        self.on_path[vertex] = False

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _set_ways(self, step: i64, ways: u64) -> cython.void:
        self.ways[step * self.words] = ways
        word: i64
        for word in range(1, self.words):
            self.ways[step * self.words + word] = 0

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _add_ways(self, total: cython.pointer[u64], step: i64) -> cython.void:
        if self.words == 1:
            total[0] += self.ways[step]
        else:
            add_count(total, self.ways + step * self.words, self.words)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _may_close(self, row: i32) -> cython.bint:
        """A ring of tied rows has a search of its own, unless only the root can be first."""
        if row >= self.later:
            return True
        rotates: cython.bint = self.ratio == cython.NULL or self._amount_fits(row, self.root)
        return rotates == self.all_tied

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _is_smaller(self, row: i32, other: i32) -> cython.bint:
        mine: cython.pointer[u64] = self.amounts + row * self.width
        return compare_scaled(mine, 1, self.amounts + other * self.width, 1, self.amount_words) < 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _step(self, row: i32, limit: i32, hop: i32, closes: cython.bint) -> cython.bint:
        """Make ``row`` and its twins below ``limit`` the next hop. Return whether any can be."""
        first: i32 = self.begins[hop - 1]
        stop: i32 = self.begins[hop]
        filled: i32 = stop
        passed: i32 = first
        least: i32 = self.steps[first]
        most: i32 = least
        earlier = cython.declare(u64[10])
        word: i64
        step: i32
        for word in range(self.words):
            earlier[word] = 0
        while row < limit:
            # ``earlier`` sums the ways of the steps that ``row`` may follow in time.
            while passed < stop and self.rows[self.steps[passed]].after <= row:
                self._add_ways(earlier, passed)
                if self.ratio != cython.NULL and passed > first:
                    if self._is_smaller(self.steps[passed], least):
                        least = self.steps[passed]
                    elif self._is_smaller(most, self.steps[passed]):
                        most = self.steps[passed]
                passed += 1
            if passed > first and self._allowed(row, hop) and (not closes or self._may_close(row)):
                ways: cython.pointer[u64] = self.ways + filled * self.words
                found: cython.bint = self.ratio == cython.NULL or (
                    self._amount_fits(least, row)
                    and (most == least or self._amount_fits(most, row))
                )
                if found:
                    for word in range(self.words):
                        ways[word] = earlier[word]
                elif most != least:
                    self._set_ways(filled, 0)
                    for step in range(first, passed):
                        if self._amount_fits(self.steps[step], row):
                            self._add_ways(ways, step)
                            found = True
                    if self.stop[0]:
                        return False
                self.steps[filled] = row
                filled += found
            row = self.rows[row].twin
        self.begins[hop + 1] = filled
        return filled > stop

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _close(self, row: i32, floor: i32, hops: i32) -> cython.void:
        """Report the rings that ``row`` and its twins take home."""
        while row < floor:
            row = self.rows[row].twin
        if not self._step(row, self.back.deadline, hops, True):
            return
        rings = cython.declare(u64[10])
        word: i64
        step: i32
        hop: i32
        for word in range(self.words):
            rings[word] = 0
        for step in range(self.begins[hops], self.begins[hops + 1]):
            self._add_ways(rings, step)
            if self.product != COUNT and self.product != MEMBERSHIP:
                self.chosen[hops] = self.steps[step]
                self._list(hops, hops + 1)
        add_count(self.totals + (hops + 1) * (self.words + 1), rings, self.words)
        if self.wanted:
            for word in range(self.words):
                self.halted |= rings[word] >= (1 if word else self.wanted)
            self.wanted -= rings[0]
        for hop in range(hops + 1 if self.product == MEMBERSHIP else 0):
            vertex: i32 = self.rows[self.steps[self.begins[hop]]].source
            count: cython.pointer[u64] = self.counts + vertex * (self.words + 1)
            so_far: u64 = 0
            for word in range(self.words + 1):
                so_far |= count[word]
            self.counted[self.counted_size] = vertex
            self.counted_size += not so_far
            add_count(count, rings, self.words)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _list(self, hop: i32, length: i32) -> cython.void:
        """Choose a row for each hop before ``hop``, in every way. Each step has at least one."""
        step: i32
        if not hop:
            out: cython.pointer[u32] = self._new_result(length)
            for step in range(length):
                row: i32 = self.chosen[step]
                if self.product == VERTICES:
                    out[step] = self.ids[self.rows[row].source]
                elif self.positions == cython.NULL:
                    out[step] = self.first_position + row
                else:
                    out[step] = self.positions[row]
            return
        for step in range(self.begins[hop - 1], self.begins[hop]):
            before: i32 = self.steps[step]
            if self.rows[before].after > self.chosen[hop] or self.halted or self.stop[0]:
                return
            if self.ratio == cython.NULL or self._amount_fits(before, self.chosen[hop]):
                self.chosen[hop - 1] = before
                self._list(hop - 1, length)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _report_counts(self) -> cython.void:
        at: i64
        word: i64
        place: i64
        for at in range(self.counted_size):
            count: cython.pointer[u64] = self.counts + self.counted[at] * (self.words + 1)
            for place in range((64 * (self.words + 1) + 27) // 28):
                word = 28 * place // 64
                shift: i64 = 28 * place % 64
                digit: u64 = count[word] >> shift
                if shift > 36 and word < self.words:
                    digit |= count[word + 1] << 64 - shift
                if digit & 0xFFFFFFF:
                    out: cython.pointer[u32] = self._new_result(3)
                    out[0], out[1], out[2] = self.ids[self.counted[at]], place, digit & 0xFFFFFFF
            for word in range(self.words + 1):
                count[word] = 0
        self.counted_size = 0

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _new_result(self, size: i64) -> cython.pointer[u32]:
        if self.out_ends[self.out_rows] >= OUT_IDS:
            self._flush()
        self.out_rows += 1
        self.out_ends[self.out_rows] = self.out_ends[self.out_rows - 1] + size
        return self.out + self.out_ends[self.out_rows - 1]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _flush(self) -> cython.void:
        if self.out_rows:
            with cython.gil:
                self.emit(self.out_rows)
        self.out_rows = 0
