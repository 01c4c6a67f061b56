# mypy: ignore-errors
"""The triangles and 4-cycles of some roots whose far end lies in one slab.

A wedge is a path of two steps between the root s and a far end x, by way of a middle; both come
after s. With F[x] wedges out to x and B[x] back, there are Σ F[x] triangles over the arcs x → s,
and Σ F[x]·B[x] 4-cycles less the pairs of wedges with one middle. Undirected, the lists hold only
the later neighbours for triangles, and the 4-cycles are Σ F[x]·(F[x] − 1)/2.
"""

import cython
from cython import bint, uint, ulonglong
from cython import int as cint
from cython import longlong as index
from cython.cimports.emgraph.cycles.walking import (
    IN,
    OUT,
    Lists,
    Output,
    bit,
    data_of,
    end_row,
    first_below,
    flush,
    has_row,
    lists_of,
    output_to,
    row_of,
    spend,
    wide,
)
from cython.cimports.emgraph.intrinsics import prefetch, prefetch_far

AHEAD = cython.declare(cython.const[cint], 16)
BATCH = cython.declare(cython.const[cint], 256)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def raise_counters(
    ways: cython.p_uint, base: uint, far_ends: cython.p_uint, count: index
) -> ulonglong:
    """Add one at each of the far ends, and return the sum of what they held before."""
    total: ulonglong = 0
    i: index
    before: uint
    for i in range(count):
        before = max(ways[far_ends[i]], base)
        ways[far_ends[i]] = before + 1
        total += before - base
    return total


@cython.final
@cython.cclass
class Wedges:
    """The far ends are ``low`` up to ``high``. ``work`` is a zeroed row with a column for each, or
    two rows to credit directed 4-cycles. Listing 4-cycles needs a ``pool`` of three rows, with more
    columns than a root has edges. ``credits`` gains 2 for each cycle at each of its vertices.

    A listing is in ids. ``names`` has those of the lists' rows, and those of the far ends from the
    last to the first.

    In a count, a counter holds its excess over ``base``, so raising that clears them all. Triangles
    need only a bit for each far end, which keeps more of them in the cache.
    """

    held: tuple
    lists: Lists
    output: Output
    directed: bint
    low: uint
    high: uint
    ways: cython.pointer[uint][2]  # F and B, indexed by vertex
    work: cython.p_uint
    work_size: index
    base: uint
    row_ids: cython.p_uint
    far_ids: cython.p_uint
    root_id: uint
    far_ends: cython.p_uint  # the first row of the pool
    far_count: index
    groups: cython.p_uint  # the other two
    pool_size: index
    credits: cython.pointer[ulonglong]
    edges: cython.pointer[ulonglong]
    edge_count: index
    root: uint
    begin: index  # the root's edges
    end: index

    def __init__(self, adjacency, directed, low, high, work, pool, names, credits, rows, report):
        self.held = adjacency, work, pool, names, credits, rows, report
        self.lists, self.output = lists_of(adjacency), output_to(report, rows)
        self.directed, self.low, self.high = directed, low, high
        self.work, self.work_size = cython.cast(cython.p_uint, data_of(work)), work.size
        self.ways[OUT] = self.work - self.low
        self.ways[IN] = self.ways[OUT] + self.work_size - (self.high - self.low)
        self.row_ids = cython.cast(cython.p_uint, data_of(names[0]))
        self.far_ids = cython.cast(cython.p_uint, data_of(names[1]))
        self.far_ends = cython.cast(cython.p_uint, data_of(pool))
        self.pool_size = 0 if pool is None else pool.shape[1]
        self.groups = self.far_ends + self.pool_size
        self.credits = cython.cast(cython.p_ulonglong, data_of(credits))

    def search(self, edges: object, length: cint, root_ids: object, last_root: uint) -> None:
        """``edges`` are all those of some roots, contiguous and ascending. A listing needs the
        ids of the roots, from ``last_root`` backwards.
        """
        ids: cython.p_uint = cython.cast(cython.p_uint, data_of(root_ids))
        self.edges = cython.cast(cython.p_ulonglong, data_of(edges))
        self.edge_count, self.end = len(edges), 0
        with_lists: index
        with cython.nogil:
            while self.end < self.edge_count:
                self.begin, self.root = self.end, self.edges[self.end] >> 32
                with_lists = 0
                while self.end < self.edge_count and self.edges[self.end] >> 32 == self.root:
                    with_lists += has_row(self.lists.index, self.middle(self.end))
                    self.end += 1
                self.root_id = ids[last_root - self.root] if ids else 0
                if with_lists < length - 2:
                    pass  # Out of core, most roots are too far from the slab.
                elif length == 3:
                    self.triangles()
                elif self.output.rows:
                    self.list_squares(max(self.low, self.root + 1), self.high)
                else:
                    self.count_squares()
                spend(cython.address(self.output), self.end - self.begin)
            flush(cython.address(self.output))

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def side_of(self, edge: index) -> cint:
        return self.edges[edge] & self.directed

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def middle(self, edge: index) -> uint:
        return cython.cast(uint, self.edges[edge]) >> self.directed

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def far_id(self, x: uint) -> uint:
        return self.far_ids[self.high - 1 - x]

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def middle_id(self, slot: index) -> uint:
        return self.row_ids[slot >> self.lists.shift]

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def slot(self, edge: index, side: cint) -> index:
        """The list in which an edge of the root goes on, out of the root or into it; or -1."""
        if self.side_of(edge) != side:
            return -1
        row: index = row_of(self.lists.index, self.middle(edge))
        return row if row < 0 else (row << self.lists.shift) + side

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def slot_prefetching(self, edge: index, side: cint) -> index:
        later: index
        if edge + 2 * AHEAD < self.edge_count:
            prefetch(self.lists.starts + self.slot(edge + 2 * AHEAD, side))
            later = self.slot(edge + AHEAD, side)
            if later >= 0:
                prefetch_far(self.lists.entries + self.lists.starts[later])
                prefetch_far(self.lists.entries + self.lists.starts[later] + 16)
                prefetch_far(self.lists.entries + self.lists.starts[later] + 32)
        return self.slot(edge, side)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def flip_last_steps(self) -> cython.void:
        edge: index
        x: uint
        for edge in range(self.begin, self.end):
            x = self.middle(edge) - self.low
            if self.side_of(edge) == self.directed and x < self.high - self.low:
                self.work[x >> 5] ^= cython.cast(uint, 1) << (x & 31)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def triangles(self) -> cint:
        entries: cython.p_uint = self.lists.entries
        closes: cython.p_uint = self.work
        low: uint = self.low
        root: uint = self.root
        row: cython.p_uint
        edge: index
        slot: index
        at: index
        end: index
        found: ulonglong
        self.flip_last_steps()
        for edge in range(self.begin, self.end):
            slot = self.slot_prefetching(edge, OUT)
            if slot < 0:
                continue
            at, end, found = self.lists.starts[slot], self.lists.starts[slot + 1], 0
            while at < end and entries[at] > root:
                found += bit(closes, entries[at] - low)
                at += 1
            self.output.steps += at - self.lists.starts[slot]
            if not self.output.rows:
                self.output.cycles += found
            if not found or not (self.output.rows or self.credits):
                continue
            end = at
            for at in range(self.lists.starts[slot], end):
                if not bit(closes, entries[at] - low):
                    continue
                if self.credits:
                    self.credits[root] += 2
                    self.credits[self.middle(edge)] += 2
                    self.credits[entries[at]] += 2
                else:
                    row = self.output.rows + 3 * self.output.filled
                    row[0], row[1] = self.root_id, self.middle_id(slot)
                    row[2] = self.far_id(entries[at])
                    end_row(cython.address(self.output))
        self.flip_last_steps()
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def count_squares(self) -> cython.void:
        self.make_room(self.end - self.begin)
        found: wide = self.spread(OUT)
        if self.directed:
            found = self.weigh(IN, self.ways[OUT]) - self.retraced()
        if self.credits:
            if self.directed:
                self.spread(IN)
            self.weigh(OUT, self.ways[IN])
            self.credits[self.root] += 2 * found
        self.base += self.end - self.begin
        self.output.cycles += found

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def make_room(self, most: index) -> cython.void:
        """Clear the counters if adding ``most`` to one could overflow it."""
        i: index
        if self.base + most >> 32:
            self.base = 0
            for i in range(self.work_size):
                self.work[i] = 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def spread(self, side: cint) -> wide:
        """Count the wedges at each far end. Return how many pairs of them have the same one.

        The far ends wait in a batch while their counters are fetched.
        """
        entries: cython.p_uint = self.lists.entries
        ways: cython.p_uint = self.ways[side]
        root: uint = self.root
        batch = cython.declare(uint[256])
        filled: index = 0
        stop: index
        shift: index
        pairs: wide = 0
        edge: index
        slot: index
        at: index
        end: index
        x: uint
        for edge in range(self.begin, self.end):
            slot = self.slot_prefetching(edge, side)
            if slot < 0:
                continue
            at, end = self.lists.starts[slot], self.lists.starts[slot + 1]
            while True:
                prefetch_far(entries + at + 48)
                prefetch_far(entries + at + 64)
                stop, shift = min(end, at + BATCH - filled), filled - at
                while at < stop and (x := entries[at]) > root:
                    batch[at + shift] = x
                    prefetch_far(ways + x)
                    at += 1
                filled = at + shift
                if filled < BATCH:
                    break
                pairs += raise_counters(ways, self.base, batch, filled)
                filled = 0
            self.output.steps += at - self.lists.starts[slot]
        return pairs + raise_counters(ways, self.base, batch, filled)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def weigh(self, side: cint, ways: cython.p_uint) -> wide:
        """Sum ``ways`` over the far ends of the wedges.

        Each cycle has two wedges, and is credited at both middles. Its far end gets half from each.
        """
        entries: cython.p_uint = self.lists.entries
        credits: cython.p_ulonglong = self.credits
        itself: uint = not self.directed
        base: uint = self.base
        total: wide = 0
        some: ulonglong
        others: uint
        edge: index
        slot: index
        at: index
        end: index
        for edge in range(self.begin, self.end):
            slot = self.slot_prefetching(edge, side)
            if slot < 0:
                continue
            at, end, some = self.lists.starts[slot], self.lists.starts[slot + 1], 0
            while at < end and entries[at] > self.root:
                others = max(ways[entries[at]], base) - base - itself
                some += others
                if credits:
                    credits[entries[at]] += others
                at += 1
            total += some
            if credits:
                credits[self.middle(edge)] += 2 * some
        return total

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def retraced(self) -> ulonglong:
        """Count the walks s → a → x → a → s, which are no cycles, and take back their credit."""
        entries: cython.p_uint = self.lists.entries
        starts: cython.p_uint = self.lists.starts
        total: ulonglong = 0
        edge: index
        slot: index
        i: index
        j: index
        x: uint
        y: uint
        for edge in range(self.begin, self.end - 1):
            if self.middle(edge) != self.middle(edge + 1) or self.slot(edge, OUT) < 0:
                continue
            slot = self.slot(edge, OUT)
            i, j = starts[slot], starts[slot + 1]
            while i < starts[slot + 1] and j < starts[slot + 2] and entries[i] > self.root:
                x, y = entries[i], entries[j]
                total += x == y
                if self.credits and x == y:
                    self.credits[self.middle(edge)] -= 4
                    self.credits[x] -= 2
                i += x >= y
                j += y >= x
        return total

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def list_squares(self, low: index, high: index) -> cint:
        """Group the wedges out by their far ends, and pair each wedge back with its end's group.

        An undirected wedge is paired with those before it in its group.
        """
        ways: cython.p_uint = self.ways[OUT]
        group: cython.p_uint
        i: index
        j: index
        wedges: index = self.count_wedges(low, high)
        if wedges < self.pool_size and (self.directed or wedges > self.far_count):
            self.group_wedges(low, high)
            if self.directed:
                self.pair_wedges_back(low, high)
            for i in range(0 if self.directed else self.far_count):
                group = self.groups + ways[self.far_ends[i]]
                for j in range(1, group[-1]):
                    self.put_squares(group, j, self.far_id(self.far_ends[i]), group[j])
        for i in range(self.far_count):
            ways[self.far_ends[i]] = 0
        if wedges == self.pool_size:
            self.list_squares(low, (low + high) >> 1)
            self.list_squares((low + high) >> 1, high)
        return spend(cython.address(self.output), wedges)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def count_wedges(self, low: index, high: index) -> index:
        """Count the wedges out to each far end, and note those ends. Stop at ``pool_size``."""
        entries: cython.p_uint = self.lists.entries
        ways: cython.p_uint = self.ways[OUT]
        far_ends: cython.p_uint = self.far_ends
        far_count: index = 0
        wedges: index = 0
        edge: index
        slot: index
        at: index
        end: index
        x: uint
        for edge in range(self.begin, self.end):
            slot = self.slot_prefetching(edge, OUT)
            if slot < 0:
                continue
            at = first_below(cython.address(self.lists), slot, high)
            end = min(self.lists.starts[slot + 1], at + self.pool_size - wedges)
            while at < end and entries[at] >= low:
                x = far_ends[far_count] = entries[at]
                far_count += ways[x] == 0
                ways[x] += 1
                wedges += 1
                at += 1
        self.far_count = far_count
        return wedges

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def group_wedges(self, low: index, high: index) -> cython.void:
        """Leave in ``ways`` where the ids of each far end's middles begin, after their number."""
        entries: cython.p_uint = self.lists.entries
        ways: cython.p_uint = self.ways[OUT]
        groups: cython.p_uint = self.groups
        used: uint = 0
        i: index
        slot: index
        at: index
        end: index
        x: uint
        middle: uint
        for i in range(self.far_count):
            x = self.far_ends[i]
            groups[used] = ways[x]
            used += 1 + ways[x]
            ways[x] = used
        for i in range(self.begin, self.end):
            slot = self.slot(i, OUT)
            if slot < 0:
                continue
            at = first_below(cython.address(self.lists), slot, high)
            end, middle = self.lists.starts[slot + 1], self.middle_id(slot)
            while at < end and entries[at] >= low:
                x = entries[at]
                ways[x] -= 1
                groups[ways[x]] = middle
                at += 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def pair_wedges_back(self, low: index, high: index) -> cint:
        entries: cython.p_uint = self.lists.entries
        ways: cython.p_uint = self.ways[OUT]
        group: cython.p_uint
        edge: index
        slot: index
        at: index
        middle: uint
        for edge in range(self.begin, self.end):
            slot = self.slot(edge, IN)
            if slot < 0:
                continue
            at = first_below(cython.address(self.lists), slot, high)
            middle = self.middle_id(slot)
            while at < self.lists.starts[slot + 1] and entries[at] >= low:
                if ways[entries[at]]:
                    group = self.groups + ways[entries[at]]
                    self.put_squares(group, group[-1], self.far_id(entries[at]), middle)
                at += 1
        return 0

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(-1)
    def put_squares(self, firsts: cython.p_uint, count: index, far: uint, last: uint) -> cint:
        """The cycles root, first, far, last, in ids, for each of ``firsts`` but ``last``."""
        root: uint = self.root_id
        row: cython.p_uint = self.output.rows + 4 * self.output.filled
        full: cython.p_uint = self.output.rows + 4 * self.output.capacity
        first: uint
        i: index
        for i in range(count):
            first = firsts[i]
            row[0], row[1], row[2], row[3] = root, first, far, last
            if first != last:
                row += 4
            if row == full:
                self.output.filled = self.output.capacity
                flush(cython.address(self.output))
                row = self.output.rows
                full = row + 4 * self.output.capacity
        self.output.filled = (row - self.output.rows) >> 2
        return 0
