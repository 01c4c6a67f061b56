# mypy: ignore-errors
"""Depth-first search for the cycles whose first vertex is the root.

Before it descends from a root, the search walks backwards from it and notes, for each vertex, the
lengths of the walks that lead home. A path is extended only where one of them has exactly the
length that is left. A count stops two steps short: the ways home from there are already known.
"""

import cython
from cython import bint, uint, ulonglong
from cython import int as cint
from cython import longlong as index
from cython.cimports.emgraph.cycles.walking import (
    Lists,
    Output,
    data_of,
    end_row,
    first_below,
    flush,
    lists_of,
    output_to,
    spend,
)
from cython.cimports.libc.string import memcpy

# Bit 0 of a vertex's mark says that it is on the path, and bit j that a walk of j steps leads home,
# which is to the root.
ON_PATH = cython.declare(uint, 1)
NEXT_TO_HOME = cython.declare(uint, 2)
WORK_ROWS = 5


@cython.final
@cython.cclass
class Backtracker:
    """Lists a root's cycles into ``rows`` in descending lexicographic order, or else counts them.

    ``work`` is ``WORK_ROWS`` zeroed rows, a column for each vertex, and ``credits`` is two more,
    of which the first gains each cycle at each of its vertices. An undirected cycle is
    counted and credited once each way round, and listed only with its last vertex after its second.
    A listing keeps in ``pool``, while it has room, each vertex's neighbours that are next to home.
    """

    held: tuple
    lists: Lists
    output: Output
    marks: cython.p_uint
    ways_home: cython.p_uint  # How many walks of two steps lead home and avoid the path.
    marked: cython.p_uint
    frontier: cython.p_uint
    pooled: cython.p_uint  # Where a vertex's list in the pool ends, or 0 if it has none.
    pool: cython.p_uint
    pool_size: index
    pool_used: index
    credits: cython.p_ulonglong
    arrivals: cython.p_ulonglong  # How many paths end here two steps short of a cycle.
    length: cint
    radius: cint
    marked_count: index
    closed: ulonglong
    path: uint[16]

    def __init__(self, adjacency, work, pool, credits, rows, length, radius, report):
        assert 3 <= length <= 16 and min(2, length // 2) <= radius < length
        assert rows is not None or length >= 4
        self.held = adjacency, work, pool, credits, rows, report
        self.lists, self.output = lists_of(adjacency), output_to(report, rows)
        self.length, self.radius = length, radius
        self.marks = cython.cast(cython.p_uint, data_of(work))
        columns: index = work.shape[1]
        self.ways_home, self.marked = self.marks + columns, self.marks + 2 * columns
        self.frontier, self.pooled = self.marks + 3 * columns, self.marks + 4 * columns
        if pool is not None and radius >= 2:
            self.pool, self.pool_size = cython.cast(cython.p_uint, data_of(pool)), pool.size
        if credits is not None:
            self.credits = cython.cast(cython.p_ulonglong, data_of(credits))
            self.arrivals = self.credits + columns

    def search(self, start: index, stop: index, high: index, low: index) -> None:
        """The cycles of these roots whose second vertex is from ``low`` up to ``high``."""
        root: index
        with cython.nogil:
            for root in range(start, stop):
                self.path[0] = root
                self.walk_back()
                self.descend(0, high, max(low, root + 1))
                self.end_root()
            flush(cython.address(self.output))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def walk_back(self) -> cint:
        entries: cython.p_uint = self.lists.entries
        marks: cython.p_uint = self.marks
        root: uint = self.path[0]
        size: index = 1
        level: cint
        i: index
        slot: index
        at: index
        w: uint
        self.frontier[0] = root
        for level in range(1, self.radius + 1):
            for i in range(size):
                slot = (self.frontier[i] << self.lists.shift) + self.lists.shift
                at = self.lists.starts[slot]
                while at < self.lists.starts[slot + 1] and entries[at] > root:
                    w = entries[at]
                    at += 1
                    self.marked[self.marked_count] = w
                    self.marked_count += marks[w] == 0
                    marks[w] |= 1 << level
                    self.ways_home[w] += level == 2
                spend(cython.address(self.output), 1 + at - self.lists.starts[slot])
            size = 0
            for i in range(self.marked_count if level < self.radius else 0):
                self.frontier[size] = self.marked[i]
                size += marks[self.marked[i]] >> level & 1
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def end_root(self) -> cython.void:
        i: index
        for i in range(self.marked_count if self.credits else 0):
            if self.marks[self.marked[i]] & NEXT_TO_HOME:
                self.credits[self.marked[i]] += self.add_ways(self.marked[i], 0)
        for i in range(self.marked_count):
            self.marks[self.marked[i]] = self.ways_home[self.marked[i]] = 0
            if self.pool_used:
                self.pooled[self.marked[i]] = 0
            if self.credits:
                self.arrivals[self.marked[i]] = 0
        self.marked_count = self.pool_used = 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def add_ways(self, last: uint, amount: cint) -> ulonglong:
        """Add ``amount`` to ``ways_home`` of each vertex before ``last``; sum their arrivals."""
        entries: cython.p_uint = self.lists.entries
        slot: index = (last << self.lists.shift) + self.lists.shift
        at: index = self.lists.starts[slot]
        end: index = self.lists.starts[slot + 1]
        root: uint = self.path[0]
        arrived: ulonglong = 0
        while at < end and entries[at] > root:
            self.ways_home[entries[at]] += amount
            if self.credits:
                arrived += self.arrivals[entries[at]]
            at += 1
        return arrived

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def add_to_pool(self, v: uint) -> cython.void:
        entries: cython.p_uint = self.lists.entries
        begin: index = self.lists.starts[v << self.lists.shift]
        at: index = begin
        used: index = self.pool_used
        end: index = used + self.ways_home[v]
        while used < end:
            self.pool[used] = entries[at]
            used += self.marks[entries[at]] & NEXT_TO_HOME != 0
            at += 1
        self.pooled[v] = self.pool_used = end
        self.output.steps += at - begin

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(-1)
    def close(self, v: uint) -> cint:
        """List the cycles that the path, which ends at v, makes with one vertex more."""
        marks: cython.p_uint = self.marks
        length: cint = self.length
        after: uint = self.path[1 - self.lists.shift]
        lasts: cython.p_uint = self.lists.entries
        at: index = self.lists.starts[v << self.lists.shift]
        end: index = self.lists.starts[(v << self.lists.shift) + 1]
        row: cython.p_uint
        w: uint
        i: cint
        if self.pool and not self.pooled[v] and self.pool_used + self.ways_home[v] < self.pool_size:
            self.add_to_pool(v)
        if self.pooled[v]:
            lasts, at, end = self.pool, self.pooled[v] - self.ways_home[v], self.pooled[v]
        begin: index = at
        while at < end and lasts[at] > after:
            w = lasts[at]
            at += 1
            if marks[w] & (NEXT_TO_HOME | ON_PATH) == NEXT_TO_HOME:
                row = self.output.rows + length * self.output.filled
                if 5 <= length <= 9:  # Two overlapping copies of a fixed size are faster.
                    memcpy(row, self.path, 16)
                    memcpy(row + length - 5, self.path + length - 5, 16)
                else:
                    for i in range(length - 1):
                        row[i] = self.path[i]
                row[length - 1] = w
                end_row(cython.address(self.output))
        return spend(cython.address(self.output), 1 + at - begin)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def descend(self, depth: cint, high: index, low: uint) -> cint:
        """Extend the path by each neighbour of its last vertex from ``low`` up to ``high``."""
        entries: cython.p_uint = self.lists.entries
        marks: cython.p_uint = self.marks
        slot: index = self.path[depth] << self.lists.shift
        begin: index = first_below(cython.address(self.lists), slot, high)
        end: index = self.lists.starts[slot + 1]
        at: index = begin
        left: cint = self.length - depth - 1
        needed: uint = 1 << left if left <= self.radius else 0
        before: ulonglong = self.closed
        found: ulonglong = 0
        blocks: bint
        w: uint
        ways: uint
        if left == 2 and self.output.rows:
            while at < end and entries[at] >= low:
                w = entries[at]
                at += 1
                if marks[w] & (needed | ON_PATH) == needed:
                    self.path[depth + 1] = w
                    self.close(w)
        elif left == 2:
            while at < end and entries[at] >= low:
                w = entries[at]
                at += 1
                ways = self.ways_home[w] * (~marks[w] & ON_PATH)
                found += ways
                if self.credits:
                    self.credits[w] += ways
                    self.arrivals[w] += marks[w] & (needed | ON_PATH) == needed
            self.closed += found
            self.output.cycles += found
        else:
            while at < end and entries[at] >= low:
                w = entries[at]
                at += 1
                if marks[w] & (needed | ON_PATH) != needed:
                    continue
                # While w is on the path, no cycle may end with it, nor credit it for that.
                blocks = marks[w] & NEXT_TO_HOME and not self.output.rows
                found = self.add_ways(w, -1) if blocks else 0
                self.path[depth + 1] = w
                marks[w] |= ON_PATH
                self.descend(depth + 1, 0x80000000, self.path[0] + 1)
                marks[w] &= ~ON_PATH
                found -= self.add_ways(w, 1) if blocks else 0
                if self.credits:
                    self.credits[w] += found
        if self.credits:
            self.credits[self.path[depth]] += self.closed - before
        return spend(cython.address(self.output), 1 + at - begin)
