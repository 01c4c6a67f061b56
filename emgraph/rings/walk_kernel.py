# mypy: ignore-errors
"""The rings that start at some rows of a slab.

From a root row home → v, a depth-first search walks over *vertices*. All the parallel rows of a hop
are one step: for each of them it keeps the number of ways to arrive by that row, so a count never
lists them (Kumar and Calders, 2SCENT).

A breadth-first search backwards from home finds the latest row by which each vertex can still get
home in k hops, and the walk takes no later one. It goes one level deeper whenever the walk has
done as much work as that level will cost, so a hub on either side is paid for only if the other
side is as dear.
"""

import cython
import numpy as np
from cython.cimports.emgraph.rings.exact import add_count, compare_scaled, within_ratio

u8 = cython.typedef(cython.uchar)
u16 = cython.typedef(cython.ushort)
i32 = cython.typedef(cython.int)
u32 = cython.typedef(cython.uint)
u64 = cython.typedef(cython.ulonglong)
i64 = cython.typedef(cython.longlong)

# ``after`` is the first position that may follow the row. ``twin`` is the next parallel row, and
# ``before`` the previous one.
Row = cython.struct(source=i32, target=i32, after=i32, twin=i32)
Out = cython.struct(row=i32, target=i32, before=i32)
In = cython.struct(row=i32, source=i32)
Starts = cython.struct(outs=i32, ins=i32)
# ``bound`` is the vertex's newest Bound, and ``closing`` one more than its first row to home.
Mark = cython.struct(bound=i32, closing=i32)
# The ``latest`` row from ``vertex`` that gets home in 1 hop, or in 2 to ``level`` hops. The rows
# into the vertex from ``start`` to ``stop`` come early enough for it, but for no ``older`` Bound.
Bound = cython.struct(vertex=i32, level=i32, latest=i32, older=i32, start=i32, stop=i32)

PRODUCTS = ("count", "vertices", "positions", "membership")
COUNT = cython.declare(cython.int, 0)
VERTICES = cython.declare(cython.int, 1)
MEMBERSHIP = cython.declare(cython.int, 3)
DIGIT_BITS = 28
OUT_IDS = cython.declare(i64, 16384)
COMPLETE = cython.declare(i32, 99)


@cython.cfunc
def _address(array: object) -> cython.p_void:
    return cython.cast(
        cython.p_void, cython.cast(cython.size_t, 0 if array is None else array.ctypes.data)
    )


@cython.final
@cython.cclass
class Walker:
    """One thread's search of one slab. ``stop[0]`` ends it from outside."""

    held: object
    emit: object
    failure: object
    stop: cython.pointer[cython.volatile[u8]]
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
    ratio: cython.pointer[i64]
    size: i32
    first_position: i64
    width: i64
    amount_words: i64
    shortest: i32
    longest: i32
    ties: cython.bint
    product: cython.int
    # The root: rows lie from ``floor`` to ``deadline``. Those below ``later`` are tied with it.
    root: i32
    home: i32
    second: i32
    floor: i32
    later: i32
    deadline: i32
    all_tied: cython.bint
    merged: cython.pointer[u8]
    # The backward search. Levels up to ``known`` are done; the next starts from ``frontier``.
    marks: cython.pointer[Mark]
    bounds: cython.pointer[Bound]
    bound_count: i32
    bound_room: i32
    frontier: i32
    known: i32
    price: i64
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

    def __init__(self, slab: object, query: object, product: str, stop: object) -> None:
        """``slab.scratch`` allocates what a walker writes."""
        scratch = slab.scratch(product == "membership")
        out = np.empty(OUT_IDS + 64, np.uint32), np.zeros(OUT_IDS + 2, np.int64)
        self.held = slab, stop, scratch, out
        self.stop = cython.cast(cython.pointer[cython.volatile[u8]], _address(stop))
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
        self.ratio = cython.cast(cython.pointer[i64], _address(query.ratio))
        self.size, self.first_position = len(slab.rows), slab.first_position
        self.width, self.amount_words = query.shape.width, query.shape.amount_words
        self.shortest, self.longest = slab.shortest, query.longest
        self.ties, self.product, self.words = query.ties, PRODUCTS.index(product), slab.words
        self.merged = cython.cast(cython.pointer[u8], _address(scratch.merged))
        self.marks = cython.cast(cython.pointer[Mark], _address(scratch.marks))
        self.bounds = cython.cast(cython.pointer[Bound], _address(scratch.bounds))
        self.bound_room = len(scratch.bounds)
        self.on_path = cython.cast(cython.pointer[u8], _address(scratch.on_path))
        self.steps = cython.cast(cython.pointer[i32], _address(scratch.steps))
        self.ways = cython.cast(cython.pointer[u64], _address(scratch.ways))
        self.counts = cython.cast(cython.pointer[u64], _address(scratch.counts))
        self.counted = cython.cast(cython.pointer[i32], _address(scratch.counted))
        self.out = cython.cast(cython.pointer[u32], _address(out[0]))
        self.out_ends = cython.cast(cython.pointer[i64], _address(out[1]))

    def walk(self, first: i32, last: i32, wanted: u64, emit: object) -> np.ndarray:
        """Search the roots from ``first`` to ``last``, or until ``wanted`` rings unless that is 0.

        Return the words of the count of each length. ``emit(offsets, ids)`` gets the rings'
        vertices or positions, or for membership, triples of vertex, place and digit of its count.
        """
        totals = np.zeros((17, self.words + 1), np.uint64)
        self.totals = cython.cast(cython.pointer[u64], _address(totals))
        self.wanted, self.emit, self.halted = wanted, emit, False
        root: i32
        with cython.nogil:
            for root in range(first, last):
                if self.halted or self.stop[0]:
                    break
                if not self.merged[root] and self._allowed(root, 0):
                    self._from_root(root, last)
            if self.product == MEMBERSHIP:
                self._report_counts()
            self._flush()
        self.emit = None
        if self.failure is not None:
            raise self.failure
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
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _first_out(self, start: i32, stop: i32, row: i32) -> i32:
        while start < stop:
            middle: i32 = start + (stop - start) // 2
            if self.outs[middle].row < row:
                start = middle + 1
            else:
                stop = middle
        return start

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _first_in(self, start: i32, stop: i32, row: i32) -> i32:
        while start < stop:
            middle: i32 = start + (stop - start) // 2
            if self.ins[middle].row < row:
                start = middle + 1
            else:
                stop = middle
        return start

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _end_of_tie(self, row: i32) -> i32:
        """The first row that is later than ``row``, if ties are allowed."""
        step: i64 = 1
        tie: i32 = self.rows[row].after
        while row + step < self.size and self.rows[row + step].after == tie:
            row += step
            step *= 2
        while step > 1:
            step //= 2
            if row + step < self.size and self.rows[row + step].after == tie:
                row += step
        return row + 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _from_root(self, root: i32, last: i32) -> cython.void:
        row: Row = self.rows[root]
        stop: i32 = self.starts[row.source + 1].ins
        start: i32 = self._first_in(self.starts[row.source].ins, stop, row.after)
        beyond: i32 = self._first_in(start, stop, self.ends[root])
        if start == beyond or row.source == row.target:
            return
        self.root, self.home, self.second = root, row.source, row.target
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
        self.later = self._end_of_tie(root) if self.ties else 0
        self.floor, self.all_tied = row.after, False
        self._search(count, start, beyond)
        # A ring whose rows could all come first belongs to the one at the lowest position.
        twin = root
        while self.ties and count:
            if self._allowed(twin, 0):
                self.steps[0], self.floor, self.all_tied = twin, twin + 1, True
                start = self._first_in(start, stop, self.floor)
                self._search(1, start, self._first_in(start, stop, self.later))
                count -= 1
            twin = self.rows[twin].twin

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _search(self, roots: i32, start: i32, stop: i32) -> cython.void:
        """Find the rings of the first ``roots`` steps that end with one of these rows into home."""
        if start == stop:
            return
        self.deadline = self.ins[stop - 1].row + 1
        if self.ties:
            self.deadline = self._end_of_tie(self.deadline - 1)
        self.bounds[1] = Bound(self.home, 0, 0, 0, start, stop)
        self.bound_count, self.frontier, self.known = 2, 1, 0
        self.price, self.credit = stop - start, 0
        self.begins[0], self.begins[1] = 0, roots
        self.on_path[self.home] = True
        self._visit(
            self.second, 1, self.seed_hops == cython.NULL or not self.seed_hops[2 * self.home]
        )
        self.on_path[self.home] = False
        bound: i32
        for bound in range(2, self.bound_count):
            self.marks[self.bounds[bound].vertex] = Mark(0, 0)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _deepen(self) -> cython.void:
        """One more level of the backward search. Each row into a vertex is looked at only once."""
        level: i32 = self.known + 1
        fresh: i32 = self.bound_count
        index: i32
        at: i32
        bound: cython.pointer[Bound]
        for index in range(self.frontier, fresh):
            for at in range(self.bounds[index].start, self.bounds[index].stop):
                entry: In = self.ins[at]
                mark: cython.pointer[Mark] = self.marks + entry.source
                bound = self.bounds + mark.bound
                if level == 1 and not mark.closing:
                    mark.closing = entry.row + 1
                if bound.level == level:
                    bound.latest = max(bound.latest, entry.row)
                elif entry.source != self.home and (bound.level < 2 or entry.row > bound.latest):
                    if self.bound_count == self.bound_room:
                        self._forget_level(fresh)
                        return
                    self.bounds[self.bound_count] = Bound(
                        entry.source, level, entry.row, mark.bound, 0, 0
                    )
                    mark.bound = self.bound_count
                    self.bound_count += 1
        self.credit -= self.price
        self.frontier, self.known, self.price = fresh, level, 0
        if level + 1 == self.longest:
            self.known = COMPLETE
            return
        for index in range(fresh, self.bound_count):
            bound = self.bounds + index
            if bound.vertex != self.second:
                stop: i32 = self.starts[bound.vertex + 1].ins
                bound.start = self.bounds[bound.older].stop
                if not bound.older:
                    bound.start = self._first_in(self.starts[bound.vertex].ins, stop, self.floor)
                too_late: i32 = self._end_of_tie(bound.latest) if self.ties else bound.latest
                bound.stop = self._first_in(bound.start, stop, too_late)
                self.price += bound.stop - bound.start
        if not self.price:
            self.known = COMPLETE

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _forget_level(self, fresh: i32) -> cython.void:
        """The level does not fit, so the walk must do without it."""
        while self.bound_count > fresh:
            self.bound_count -= 1
            bound: Bound = self.bounds[self.bound_count]
            self.marks[bound.vertex].bound = bound.older
        # The walk reads ``closing`` only if level 1 is known, but the next root needs it zeroed.
        at: i32
        for at in range(self.bounds[1].start, 0 if self.known else self.bounds[1].stop):
            self.marks[self.ins[at].source].closing = 0
        self.price = cython.cast(i64, 1) << 62

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _limit(self, vertex: i32, left: i32) -> i32:
        """The position from which no row of ``vertex`` gets home in 2 to ``left`` hops."""
        if left > self.known:
            return self.deadline
        bound: cython.pointer[Bound] = self.bounds + self.marks[vertex].bound
        while bound.level > left:
            bound = self.bounds + bound.older
        return bound.latest + 1 if bound.level > 1 else 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _visit(self, vertex: i32, hops: i32, seeded: cython.bint) -> cython.void:
        """Go on from ``vertex``, which ``hops`` steps have reached."""
        if not seeded:
            to_seed: i32 = self.seed_hops[2 * vertex]
            if hops + to_seed + self.seed_hops[2 * self.home + 1] > self.longest:
                return
            seeded = not to_seed
        left: i32 = self.longest - hops
        floor: i32 = max(self.floor, self.rows[self.steps[self.begins[hops - 1]]].after)
        limit: i32 = self._limit(vertex, left)
        start: i32 = 0
        stop: i32 = 0
        at: i32
        if limit > floor:
            stop = self.starts[vertex + 1].outs
            start = self._first_out(self.starts[vertex].outs, stop, floor)
            stop = self._first_out(start, stop, limit)
            self.credit += stop - start
            if self.credit > self.price and self.known != COMPLETE:
                while self.credit > self.price and self.known != COMPLETE:
                    self._deepen()
                limit = self._limit(vertex, left)
                stop = self._first_out(start, stop, limit)
        if seeded and hops + 1 >= self.shortest:
            closing: i32 = self.marks[vertex].closing - 1
            for at in range(start, start if self.known else stop):
                if self.outs[at].target == self.home:
                    closing = self.outs[at].row
                    break
            if closing >= 0:
                self._close(closing, floor, hops)
        self.on_path[vertex] = True
        for at in range(start, stop if left > 1 else start):
            out: Out = self.outs[at]
            if out.before >= floor or self.on_path[out.target]:
                continue
            if left - 1 <= self.known and not self.marks[out.target].bound:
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
        if not self._step(row, self.deadline, hops, True):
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
                self._hand_over()
        self.out_rows = 0

    @cython.cfunc
    @cython.exceptval(check=False)
    def _hand_over(self) -> cython.void:
        try:
            ids, ends = self.held[3]
            self.emit(ends[: self.out_rows + 1].copy(), ids[: ends[self.out_rows]].copy())
        except BaseException as error:
            self.failure, self.halted = error, True
