# mypy: disable-error-code="valid-type, name-defined, type-arg, misc"
"""Depth-first search for the cycles whose highest vertex is the root, in resumable steps.

Before it descends from a root, the search walks backwards from it and notes, for each vertex, the
lengths of the walks that lead home. A path is extended only where one of them has exactly the
length that is left. A count stops two steps short: the ways home from there are already known.
"""

import cython
from cython import bint, uint, ushort
from cython import int as cint
from cython import longlong as index

ON_PATH = cython.declare(ushort, 1)  # bit j > 0 of a mark: a walk of j steps leads to the root


@cython.final
@cython.cclass
class Search:
    """Roots are taken from the highest down to ``last_root``; a root's cycles come in
    lexicographic order. Lists are ascending. ``work`` is four zeroed rows, a column per vertex.
    """

    starts: index[::1]
    lists: uint[::1]
    back_starts: index[::1]
    back_lists: uint[::1]
    marks: ushort[::1]
    ways_home: uint[::1]  # in two steps
    touched: uint[::1]
    frontiers: uint[:, ::1]
    length: cint
    radius: cint
    directed: bint
    counting: bint
    last_root: index

    touched_count: index
    level: cint
    frontier_at: index
    frontier_size: index
    next_size: index
    depth: cint
    path: uint[16]
    cursor: index[16]
    filled: index

    root = cython.declare(index, visibility="readonly")
    steps = cython.declare(index, visibility="readonly")
    finished = cython.declare(index, visibility="readonly")  # cycles of the roots that are done
    closed: index  # of this root; an undirected count meets each of them twice

    def __init__(
        self,
        forward: tuple,
        backward: tuple,
        marks: ushort[::1],
        work: uint[:, ::1],
        length: cint,
        radius: cint,
        directed: bint,
        counting: bint,
        last_root: index,
    ) -> None:
        assert 2 <= length <= 16 and min(2, length // 2) <= radius < length
        self.starts, self.lists = forward
        self.back_starts, self.back_lists = backward
        self.marks, self.ways_home, self.touched, self.frontiers = marks, work[0], work[1], work[2:]
        self.length, self.radius, self.last_root = length, radius, last_root
        self.directed, self.counting = directed, counting
        self.root = marks.shape[0]
        self.next_root()

    @property
    def done(self) -> bool:
        return self.root < self.last_root

    @property
    def found(self) -> int:
        """At least this many cycles exist."""
        return self.finished + self.of_this_root()

    def advance(self, steps: index, rows: uint[:, ::1]) -> int:
        """Search on for about ``steps``, or until ``rows`` is full; return the rows written."""
        stop: index = self.steps + steps
        self.filled = 0
        with cython.nogil:
            while self.root >= self.last_root and self.steps < stop and self.filled < rows.shape[0]:
                if self.level <= self.radius:
                    self.walk_back()
                elif self.depth >= 0:
                    self.descend(stop, cython.address(rows[0, 0]), rows.shape[0])
                else:
                    self.next_root()
        return self.filled

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def of_this_root(self) -> index:
        twice: bint = self.counting and not self.directed and self.length > 3
        return self.closed >> twice

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def next_root(self) -> cython.void:
        i: index
        for i in range(self.touched_count):
            self.marks[self.touched[i]] = 0
            self.ways_home[self.touched[i]] = 0
        self.finished += self.of_this_root()
        self.closed = self.touched_count = self.frontier_at = self.next_size = self.depth = 0
        self.root -= 1
        self.steps += 1
        if self.root >= 0:
            self.level = self.frontier_size = 1
            self.path[0] = self.frontiers[1, 0] = self.root
            self.cursor[0] = self.starts[self.root]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def walk_back(self) -> cython.void:
        """Mark the vertices one step behind the next vertex of the frontier."""
        if self.frontier_at == self.frontier_size:
            self.level += 1
            self.frontier_at, self.frontier_size, self.next_size = 0, self.next_size, 0
            return
        v: uint = self.frontiers[self.level & 1, self.frontier_at]
        bit: ushort = 1 << self.level
        at: index = self.back_starts[v]
        w: uint
        self.frontier_at += 1
        while at < self.back_starts[v + 1] and self.back_lists[at] < self.root:
            w = self.back_lists[at]
            at += 1
            if not self.marks[w]:
                self.touched[self.touched_count] = w
                self.touched_count += 1
            if not self.marks[w] & bit:
                self.marks[w] |= bit
                self.frontiers[~self.level & 1, self.next_size] = w
                self.next_size += 1
            if self.level == 2:
                self.ways_home[w] += 1
        self.steps += 1 + at - self.back_starts[v]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def descend(self, stop: index, rows: cython.pointer[uint], capacity: index) -> cython.void:
        """Try the neighbours of the path's last vertex, until one is entered or none is left."""
        depth: cint = self.depth
        v: uint = self.path[depth]
        left: cint = self.length - depth - 1
        needed: ushort = 1 << left if left <= self.radius else 0
        lists: cython.pointer[uint] = cython.address(self.lists[0])
        marks: cython.pointer[ushort] = cython.address(self.marks[0])
        root: uint = self.root
        at: index = self.cursor[depth]
        end: index = self.starts[v + 1]
        w: uint
        i: cint
        while at < end and lists[at] < root:
            w = lists[at]
            at += 1
            if marks[w] & (needed | ON_PATH) != needed:
                continue
            self.path[depth + 1] = w
            if left == 1:
                if not self.directed and w < self.path[1]:
                    continue
                self.closed += 1
                if self.counting:
                    continue
                for i in range(self.length):
                    rows[self.filled * self.length + i] = self.path[i]
                self.filled += 1
                if self.filled < capacity:
                    continue
            elif left == 2 and self.counting and self.length > 3:
                self.closed += self.ways_home[w]
                for i in range(1, depth + 1):
                    if marks[self.path[i]] & 2:
                        self.closed -= (i == depth and not self.directed) or self.leads(w, i)
                if self.steps < stop:
                    continue
            else:
                marks[w] |= ON_PATH
                self.depth += 1
                self.cursor[depth + 1] = self.starts[w]
            self.steps += 1 + at - self.cursor[depth]
            self.cursor[depth] = at
            return
        self.steps += 1 + at - self.cursor[depth]
        marks[v] &= ~ON_PATH
        self.depth -= 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def leads(self, w: uint, position: cint) -> bint:
        """Is there an arc from ``w`` to the vertex at this position of the path?"""
        low: index = self.starts[w]
        high: index = self.starts[w + 1]
        middle: index
        self.steps += 4
        while low < high:
            middle = (low + high) >> 1
            if self.lists[middle] < self.path[position]:
                low = middle + 1
            else:
                high = middle
        return low < self.starts[w + 1] and self.lists[low] == self.path[position]
