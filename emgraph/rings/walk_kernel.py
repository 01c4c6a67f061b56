# mypy: ignore-errors
"""The rings that start at some rows of a slab.

A ring's first row is its *root*, and the root's source is *home*. From the root, a depth-first
search walks over vertices, not rows. All the parallel rows of a hop are taken at once, and the walk
keeps the number of ways to arrive by each of them, so a count never lists the rings (Kumar and
Calders, 2SCENT). ``path.pxd`` has that state.

The walk takes no row that is too late to get home, which ``homeward_kernel`` finds out by searching
backwards. That search goes one level deeper whenever the walk has done as much work as the level
will cost. So a hub on one side is paid for only if the other side costs as much.
"""

from functools import partial

import cython
import numpy as np
from cython.cimports.emgraph.intrinsics import prefetch
from cython.cimports.emgraph.long_counts import to_digits, to_double
from cython.cimports.emgraph.rings.crediting_kernel import (
    Credits,
    case_of,
    credit_closing,
    credit_hop,
    credit_tied,
)
from cython.cimports.emgraph.rings.exact import add_to_wider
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
from cython.cimports.emgraph.rings.path import (
    Path,
    add_ways,
    amount_fits,
    is_smaller,
    set_count,
    tied_ways,
)
from cython.cimports.emgraph.rings.slab_index import (
    ANY_MAGNITUDE,
    Band,
    In,
    Out,
    Row,
    Starts,
    band_after,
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

PRODUCTS = ("vertices", "positions", "count", "membership", "rows", "estimate")
VERTICES = cython.declare(cython.int, 0)
POSITIONS = cython.declare(cython.int, 1)
MEMBERSHIP = cython.declare(cython.int, 3)
ROWS = cython.declare(cython.int, 4)
ESTIMATE = cython.declare(cython.int, 5)
DIGIT_BITS = 28
OUT_IDS = cython.declare(i64, 16384)
KNUTH_MULTIPLIER = cython.declare(u64, 6364136223846793005)
LEAST_WALKS = cython.declare(i64, 32)
ROOT_WORK = cython.declare(i64, 16)
"""Starting a walk costs about as much as looking at so many rows."""


@cython.cfunc
def _address(array: object) -> cython.p_void:
    return cython.cast(
        cython.p_void, cython.cast(cython.size_t, 0 if array is None else array.ctypes.data)
    )


@cython.final
@cython.cclass
class Walker:
    """One thread's search of one slab. It emits through ``threads``, which may also stop it.

    What it emits depends on the product:

    - "vertices" or "positions": a row for each ring, with its vertices or its rows' positions;
    - "membership": triples of a vertex, a place and the digit that its count has in that place;
    - "rows": for each row on a ring, its position, that of a row in the same case, its shortest
      ring, and then in turn the 31-bit digits of the rings that have it and that it closes.
    """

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
    shares: cython.pointer[i32]
    ids: cython.pointer[u32]
    masks: cython.pointer[u16]
    positions: cython.pointer[u32]
    seed_hops: cython.pointer[u8]
    magnitudes: cython.pointer[i32]
    first_position: i64
    shortest: i32
    longest: i32
    product: cython.int
    # The first root of the walk. The rows below ``later`` are tied with it. ``all_tied`` is set
    # during the search for rings whose rows could each come first.
    root: i32
    later: i32
    all_tied: cython.bint
    # The backward search, and the work of the walk that it has not yet matched.
    back: Homeward
    credit: i64
    # The walk, and the ring that is being listed.
    path: Path
    on_path: cython.pointer[u8]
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
    credits: Credits
    # An estimate follows at most ``fanout`` branches from a vertex, and gives up at ``most_work``.
    # The path stands for ``weights[h]`` paths of h hops. ``sums`` has the weighted rings of each
    # length, and at 0 the weighted work.
    fanout: cython.double
    work: i64
    most_work: i64
    random: u64
    weights: cython.double[18]
    sums: cython.double[17]

    def __init__(self, slab: object, rules: object, product: str, threads: object) -> None:
        scratch = slab.scratch(product)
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
        self.shares = cython.cast(cython.pointer[i32], _address(slab.shares))
        self.magnitudes = cython.cast(cython.pointer[i32], _address(slab.magnitudes))
        self.first_position, self.product = slab.first_position, PRODUCTS.index(product)
        self.shortest, self.longest = slab.shortest, rules.longest
        self.back.marks = cython.cast(cython.pointer[Mark], _address(scratch["marks"]))
        self.back.bounds = cython.cast(cython.pointer[Bound], _address(scratch["bounds"]))
        self.back.tie_ends = cython.cast(cython.pointer[i32], _address(slab.tie_ends))
        self.back.ins, self.back.starts, self.back.longest = self.ins, self.starts, self.longest
        self.back.bound_room = len(scratch["bounds"])
        self.back.change.low, self.back.change.high = rules.magnitude_change
        self.path.rows, self.path.words = self.rows, slab.words
        self.path.amounts = cython.cast(cython.pointer[u64], _address(slab.amounts))
        self.path.ratio = cython.cast(cython.pointer[i64], _address(rules.ratio))
        self.path.width, self.path.amount_words = rules.shape.width, rules.shape.amount_words
        self.path.steps = cython.cast(cython.pointer[i32], _address(scratch["steps"]))
        self.path.ways = cython.cast(cython.pointer[u64], _address(scratch["ways"]))
        self.on_path = cython.cast(cython.pointer[u8], _address(scratch["on_path"]))
        self.counts = cython.cast(cython.pointer[u64], _address(scratch.get("counts")))
        self.counted = cython.cast(cython.pointer[i32], _address(scratch.get("counted")))
        self.credits.onward = cython.cast(cython.pointer[u64], _address(scratch.get("onward")))
        self.credits.fewest = cython.cast(cython.pointer[u8], _address(scratch.get("fewest")))
        self.credits.rings = cython.cast(cython.pointer[u64], _address(scratch.get("rings")))
        self.credits.closes = cython.cast(cython.pointer[u64], _address(scratch.get("closes")))
        self.credits.shortest = cython.cast(cython.pointer[u8], _address(scratch.get("shortest")))
        self.credits.links = cython.cast(cython.pointer[i32], _address(scratch.get("links")))
        self.credits.touched = cython.cast(cython.pointer[i32], _address(scratch.get("touched")))
        self.out = cython.cast(cython.pointer[u32], _address(out[0]))
        self.out_ends = cython.cast(cython.pointer[i64], _address(out[1]))

    def walk(self, part: range, together: range, wanted: u64) -> np.ndarray:
        """Search the roots of ``part``, or until ``wanted`` rings are found unless that is 0.

        Parallel roots among ``together`` share a walk where they can, and the part that has the
        first of them searches them all. Return the words of the count of each length.
        """
        totals = np.zeros((17, self.path.words + 1), np.uint64)
        self.totals = cython.cast(cython.pointer[u64], _address(totals))
        self.wanted, self.halted = wanted, False
        first: i32 = part.start
        last: i32 = part.stop
        lowest: i32 = together.start
        beyond: i32 = together.stop
        root: i32
        with cython.nogil:
            for root in range(first, last):
                if self.halted or self.stop[0]:
                    break
                prefetch(self.starts + self.rows[min(root + 16, last - 1)].source)
                prefetch(self.ins + self.starts[self.rows[min(root + 8, last - 1)].source].ins)
                if self.shares[root] < lowest:
                    self._from_root(root, beyond)
            self._report_vertices()
            self._report_rows()
            self._flush()
        return totals

    def sample(self, roots: i64[::1], beyond: i32, work: i64, fanout: cython.double) -> tuple:
        """Estimate the rings of the walks of ``roots`` in turn, until about ``work`` is done.

        A walk is exact unless it takes more than a share of that work. It then starts again, and
        follows a random ``fanout`` of the branches at each vertex. No root lies from ``beyond`` on.
        Return the total of the ``sums``, the number of walks, and the work that was really done.
        """
        totals: cython.double[::1] = np.zeros(17)
        walks: i64 = 0
        attempt: i32
        length: i32
        self.work, self.weights[1] = 0, 1
        with cython.nogil:
            while walks < roots.shape[0] and (walks < LEAST_WALKS or self.work < work):
                for attempt in range(2):
                    for length in range(17):
                        self.sums[length] = 0
                    self.halted, self.fanout = False, fanout * attempt
                    self.most_work = 0 if attempt else self.work + work // LEAST_WALKS + 1
                    self._from_root(roots[walks], beyond)
                    if not self.halted:
                        break
                self.sums[0] += ROOT_WORK
                self.work += ROOT_WORK
                for length in range(17):
                    totals[length] += self.sums[length]
                walks += 1
                if self.stop[0]:
                    break
        return np.asarray(totals), walks, self.work

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _allowed(self, row: i32, hop: i32) -> cython.bint:
        return self.masks == cython.NULL or self.masks[row] >> hop & 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _from_root(self, root: i32, last: i32) -> cython.void:
        """Search from ``root`` and the rows of its bundle below ``last`` that share its walk."""
        row: Row = self.rows[root]
        stop: i32 = self.starts[row.source + 1].ins
        start: i32 = first_from(self.ins, self.starts[row.source].ins, stop, row.after)
        stop = first_from(self.ins, start, stop, self.ends[root])
        if start == stop or row.source == row.target:
            return
        count: i32 = 0
        twin: i32 = root
        while twin < last and (twin == root or self.shares[twin] >= 0):
            if self._allowed(twin, 0):
                self.path.steps[count] = twin
                set_count(self.path.ways + count * self.path.words, 1, self.path.words)
                count += 1
            twin = self.rows[twin].twin
        if not count:
            return
        self.root, self.back.home, self.back.second = self.path.steps[0], row.source, row.target
        self.back.floor, self.all_tied = self.rows[self.root].after, False
        start = first_from(self.ins, start, stop, self.back.floor)
        if self.back.tie_ends == cython.NULL:
            self._search(count, start, stop)
            return
        # A ring whose rows could each come first belongs to its lowest row, so it needs a search
        # of its own. Without a ratio, that is every ring that closes at the time of its root.
        self.later = self.back.tie_ends[self.root]
        untied: i32 = first_from(self.ins, start, stop, self.later)
        self._search(count, untied if self.path.ratio == cython.NULL else start, stop)
        self.back.floor, self.all_tied = self.root + 1, True
        self._search(count, first_from(self.ins, start, untied, self.back.floor), untied)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _search(self, roots: i32, start: i32, stop: i32) -> cython.void:
        """Find the rings of the first ``roots`` steps that end with one of these rows into home."""
        self.path.begins[0], self.path.begins[1] = 0, roots
        self.back.roots, self.credit = self._band_of(0), 0
        if not begin(cython.address(self.back), start, stop):
            return
        home: i32 = self.back.home
        self.on_path[home] = True
        self._visit(
            self.back.second, 1, self.seed_hops == cython.NULL or not self.seed_hops[2 * home]
        )
        self.on_path[home] = False
        if self.credits.live[0]:
            credit_hop(cython.address(self.credits), cython.address(self.path), 0)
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
        for step in range(self.path.begins[hop], self.path.begins[hop + 1]):
            magnitude: i64 = self.magnitudes[self.path.steps[step]]
            band = Band(min(band.low, magnitude), max(band.high, magnitude))
        return band

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _visit(self, vertex: i32, hops: i32, seeded: cython.bint) -> cython.void:
        """Go on from ``vertex``, the end of a path of ``hops``. It is ``seeded`` past a seed."""
        if not seeded:
            to_seed: i32 = self.seed_hops[2 * vertex]
            if hops + to_seed + self.seed_hops[2 * self.back.home + 1] > self.longest:
                return
            seeded = not to_seed
        left: i32 = self.longest - hops
        floor: i32 = max(
            self.back.floor, self.rows[self.path.steps[self.path.begins[hops - 1]]].after
        )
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
        share: cython.double = 1
        due: cython.double = 0
        if self.product == ESTIMATE:
            share, due = self._share(start, stop, band, floor, hops), self._uniform()
        for at in range(start, stop if left > 1 else start):
            out: Out = self.outs[at]
            if not self._may_enter(out, band, floor, left):
                continue
            if self.halted or self.stop[0]:
                break
            due += share
            if due < 1:
                continue
            due -= 1
            if self._step(out.row, limit, hops, False):
                self._visit(out.target, hops + 1, seeded)
                if self.credits.live[hops]:
                    credit_hop(cython.address(self.credits), cython.address(self.path), hops)
        self.on_path[vertex] = False

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _may_enter(self, out: Out, band: Band, floor: i32, left: i32) -> cython.bint:
        """Whether ``out`` is its bundle's first row from ``floor`` on, and may lead home."""
        if not in_band(band, out.magnitude) and out.magnitude != ANY_MAGNITUDE:
            return False
        if out.before >= floor or self.on_path[out.target]:
            return False
        return left - 1 > self.back.known or self.back.marks[out.target].bound != 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _share(self, start: i32, stop: i32, band: Band, floor: i32, hops: i32) -> cython.double:
        """The share of a vertex's branches that an estimate follows. It also counts the work."""
        self.work += 1 + stop - start
        self.sums[0] += self.weights[hops] * (1 + stop - start)
        self.halted |= 0 < self.most_work < self.work
        branches: i32 = 0
        at: i32
        for at in range(start, stop if self.fanout else start):
            branches += self._may_enter(self.outs[at], band, floor, self.longest - hops)
        share: cython.double = self.fanout / branches if branches > self.fanout else 1
        self.weights[hops + 1] = self.weights[hops] / share
        return share

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _uniform(self) -> cython.double:
        self.random = self.random * KNUTH_MULTIPLIER + 1
        return (self.random >> 11) / 9007199254740992.0

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _may_close(self, row: i32) -> cython.bint:
        """Whether a ring that ends with ``row`` belongs to this one of the root's two searches."""
        if row >= self.later:
            return True
        return amount_fits(cython.address(self.path), row, self.root) == self.all_tied

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _step(self, row: i32, limit: i32, hop: i32, closes: cython.bint) -> cython.bint:
        """Make ``row`` and its twins below ``limit`` the next hop. Return whether any can be."""
        path: cython.pointer[Path] = cython.address(self.path)
        first: i32 = path.begins[hop - 1]
        stop: i32 = path.begins[hop]
        filled: i32 = stop
        passed: i32 = first
        # ``earlier`` sums the ways of the steps that ``row`` may follow in time. If its amount may
        # follow the ``least`` and the ``most`` of theirs, it may follow them all.
        earlier = cython.declare(u64[10])
        least: i32 = path.steps[first]
        most: i32 = least
        word: i64
        step: i32
        set_count(earlier, 0, path.words)
        while row < limit:
            while passed < stop and self.rows[path.steps[passed]].after <= row:
                add_ways(path, earlier, passed)
                if path.ratio != cython.NULL and passed > first:
                    if is_smaller(path, path.steps[passed], least):
                        least = path.steps[passed]
                    elif is_smaller(path, most, path.steps[passed]):
                        most = path.steps[passed]
                passed += 1
            if passed > first and self._allowed(row, hop) and (not closes or self._may_close(row)):
                ways: cython.pointer[u64] = path.ways + filled * path.words
                found: cython.bint = amount_fits(path, least, row) and (
                    most == least or amount_fits(path, most, row)
                )
                if found:
                    for word in range(path.words):
                        ways[word] = earlier[word]
                elif most != least:
                    set_count(ways, 0, path.words)
                    for step in range(first, passed):
                        if amount_fits(path, path.steps[step], row):
                            add_ways(path, ways, step)
                            found = True
                    if self.stop[0]:
                        return False
                path.steps[filled] = row
                filled += found
            row = self.rows[row].twin
        path.begins[hop + 1] = filled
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
        path: cython.pointer[Path] = cython.address(self.path)
        rings = cython.declare(u64[10])
        word: i64
        step: i32
        set_count(rings, 0, path.words)
        if self.all_tied and path.begins[1] > 1:
            tied_ways(path, hops + 1, rings)
            if self.product == ROWS:
                credit_tied(cython.address(self.credits), path, hops + 1)
        else:
            for step in range(path.begins[hops], path.begins[hops + 1]):
                add_ways(path, rings, step)
            if self.product == ROWS:
                credit_closing(cython.address(self.credits), path, hops)
        if self.product == ESTIMATE:
            self.sums[hops + 1] += self.weights[hops] * to_double(rings, path.words)
            return
        if self.product <= POSITIONS:
            for step in range(path.begins[hops], path.begins[hops + 1]):
                self.chosen[hops] = path.steps[step]
                self._list(hops, hops + 1, path.steps[step])
        elif self.product == MEMBERSHIP:
            self._credit_vertices(rings, hops + 1)
        add_to_wider(self.totals + (hops + 1) * (path.words + 1), rings, path.words)
        if self.wanted:
            for word in range(path.words):
                self.halted |= rings[word] >= (1 if word else self.wanted)
            self.wanted -= rings[0]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _list(self, hop: i32, length: i32, lowest: i32) -> cython.void:
        """List each choice of rows for the hops before ``hop``. ``lowest`` is the least so far."""
        step: i32
        if not hop:
            out: cython.pointer[u32] = self._new_result(length)
            for step in range(length):
                row: i32 = self.chosen[step]
                if self.product == VERTICES:
                    out[step] = self.ids[self.rows[row].source]
                else:
                    out[step] = self._position(row)
            return
        for step in range(self.path.begins[hop - 1], self.path.begins[hop]):
            before: i32 = self.path.steps[step]
            if self.rows[before].after > self.chosen[hop] or self.halted or self.stop[0]:
                return
            if hop == 1 and self.all_tied and before > lowest:
                return
            if amount_fits(cython.address(self.path), before, self.chosen[hop]):
                self.chosen[hop - 1] = before
                self._list(hop - 1, length, min(lowest, before))

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _position(self, row: i32) -> u32:
        """Where a row of the slab stands in the whole table."""
        return self.first_position + row if self.positions == cython.NULL else self.positions[row]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _credit_vertices(self, rings: cython.pointer[u64], length: i32) -> cython.void:
        hop: i32
        word: i64
        for hop in range(length):
            vertex: i32 = self.rows[self.path.steps[self.path.begins[hop]]].source
            count: cython.pointer[u64] = self.counts + vertex * (self.path.words + 1)
            so_far: u64 = 0
            for word in range(self.path.words + 1):
                so_far |= count[word]
            self.counted[self.counted_size] = vertex
            self.counted_size += not so_far
            add_to_wider(count, rings, self.path.words)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _report_rows(self) -> cython.void:
        """Emit the credits of the rows, and clear them for the next part."""
        credits: cython.pointer[Credits] = cython.address(self.credits)
        words: i64 = self.path.words + 1
        rings = cython.declare(u32[24])
        closes = cython.declare(u32[24])
        at: i64
        place: i64
        for at in range(credits.touched_count):
            row: i32 = credits.touched[at]
            digits: i64 = to_digits(credits.rings + row * words, words, rings)
            fewer: i64 = to_digits(credits.closes + row * words, words, closes)
            out: cython.pointer[u32] = self._new_result(3 + 2 * digits)
            out[0], out[1] = self._position(row), self._position(case_of(credits, row))
            out[2] = credits.shortest[row]
            for place in range(digits):
                out[3 + 2 * place] = rings[place]
                out[4 + 2 * place] = closes[place] if place < fewer else 0
        for at in range(credits.touched_count):
            row = credits.touched[at]
            set_count(credits.rings + row * words, 0, words)
            set_count(credits.closes + row * words, 0, words)
            credits.shortest[row] = credits.links[row] = 0
        credits.touched_count = 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _report_vertices(self) -> cython.void:
        """Emit the counts of the vertices in digits of DIGIT_BITS, and clear them."""
        at: i64
        word: i64
        place: i64
        for at in range(self.counted_size):
            count: cython.pointer[u64] = self.counts + self.counted[at] * (self.path.words + 1)
            for place in range((64 * (self.path.words + 1) + 27) // 28):
                word = 28 * place // 64
                shift: i64 = 28 * place % 64
                digit: u64 = count[word] >> shift
                if shift > 36 and word < self.path.words:
                    digit |= count[word + 1] << 64 - shift
                if digit & 0xFFFFFFF:
                    out: cython.pointer[u32] = self._new_result(3)
                    out[0], out[1], out[2] = self.ids[self.counted[at]], place, digit & 0xFFFFFFF
            for word in range(self.path.words + 1):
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
