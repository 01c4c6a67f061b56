# mypy: ignore-errors
"""Adjacency lists from sorted links in three scans, and the parts of a graph in memory."""

import cython
from cython import bint, uint, ulonglong
from cython import int as cint
from cython import longlong as index
from cython.cimports.emgraph.cycles.walking import Lists, first_below, lists_of, row_of
from cython.cimports.emgraph.intrinsics import prefetch, prefetch_far

MARK, COUNT, PLACE, PLACE_ROWS = range(4)
OPEN = cython.declare(uint, 0xFFFFFFFF)
BATCH = cython.declare(cint, 64)  # links whose cache misses overlap


def scan(
    adjacency: object,
    links: cython.const[ulonglong][::1],
    directed: bint,
    both_ways: bint,
    low: uint,
    high: uint,
    step: cint,
) -> bool:
    """Take one ``step`` of the construction for each entry from ``low`` up to ``high``, and tell
    whether there was any.

    A link gives an entry in its tail's list and, with ``both_ways``, one in its head's. Lists fill
    from the back, so ``starts`` must hold their ends, and they descend since the links ascend.
    """
    lists: Lists = lists_of(adjacency)
    owners = cython.declare(uint[130])
    entries = cython.declare(uint[130])
    slots = cython.declare(index[130])
    done: index = 0
    found: bint = False
    size: cint
    i: index
    tail: uint
    head: uint
    with cython.nogil:
        while done < links.shape[0]:
            size = 0
            for i in range(done, min(done + BATCH, links.shape[0])):
                tail, head = links[i] >> 32, cython.cast(uint, links[i]) >> directed
                if links[i] & directed:
                    tail, head = head, tail
                owners[size], entries[size], slots[size] = tail, head, 0
                size += head - low < high - low
                owners[size], entries[size], slots[size] = head, tail, lists.shift
                size += both_ways & (tail - low < high - low)
            done += BATCH
            found |= size > 0
            if step == 0:
                for i in range(size):
                    lists.index[owners[i] >> 5] |= cython.cast(ulonglong, 1) << (owners[i] & 31)
                continue
            for i in range(size):
                slots[i] += row_of(lists.index, owners[i]) << lists.shift
                prefetch(lists.starts + slots[i])
            if step == 1:
                for i in range(size):
                    lists.starts[slots[i]] += 1
                continue
            for i in range(size):
                lists.starts[slots[i]] -= 1
                slots[i] = lists.starts[slots[i]]
                prefetch_far(lists.entries + slots[i])
            for i in range(size):
                lists.entries[slots[i]] = (
                    row_of(lists.index, entries[i]) if step == 3 else entries[i]
                )
    return found


@cython.final
@cython.cclass
class Parts:
    """Tarjan's search for strong components or, if undirected, for blocks, in resumable steps.

    ``work`` is six zeroed rows, a column for each vertex. A vertex's ``part`` is the first vertex
    of its component, or of the block that holds the edge to its parent.
    """

    starts: uint[::1]
    lists: uint[::1]
    number: uint[::1]
    low: uint[::1]  # of a finished vertex: its depth
    part: uint[::1]
    cursor: uint[::1]  # of a part's first vertex, once finished: the part's size
    path: uint[::1]
    waiting: uint[::1]  # once the search is over: each part's period
    directed: bint
    root: index
    depth: index
    waiting_count: index
    numbered: uint

    def __init__(self, adjacency: object, work: object) -> None:
        self.starts, self.lists = adjacency.starts, adjacency.entries
        self.directed = adjacency.shift
        self.number, self.low, self.part, self.cursor, self.path, self.waiting = work

    def advance(self, steps: index) -> bool:
        """Search on for ``steps``; tell whether every vertex has its part."""
        v: uint
        w: uint
        at: uint
        with cython.nogil:
            while steps > 0 and self.root < self.number.shape[0]:
                steps -= 1
                if self.depth == 0:
                    if self.number[self.root]:
                        self.root += 1
                    else:
                        self.enter(self.root)
                    continue
                v = self.path[self.depth - 1]
                at = self.starts[v << self.directed] + self.cursor[v]
                if at == self.starts[(v << self.directed) + 1]:
                    self.leave(v)
                    continue
                w = self.lists[at]
                self.cursor[v] += 1
                if not self.number[w]:
                    self.enter(w)
                elif self.part[w] == OPEN:
                    self.low[v] = min(self.low[v], self.number[w])
        if self.root < self.number.shape[0]:
            return False
        self.waiting[:] = 0 if self.directed else 2
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def enter(self, v: uint) -> cython.void:
        self.numbered += 1
        self.number[v] = self.low[v] = self.numbered
        self.part[v] = OPEN
        self.path[self.depth] = self.waiting[self.waiting_count] = v
        self.depth += 1
        self.waiting_count += 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def leave(self, v: uint) -> cython.void:
        self.depth -= 1
        parent: uint = self.path[self.depth - 1] if self.depth else v
        if self.low[v] >= self.number[v if self.directed else parent]:
            self.cursor[v] = 0 if self.directed else 1
            while self.part[v] == OPEN:
                self.waiting_count -= 1
                self.part[self.waiting[self.waiting_count]] = v
                self.cursor[v] += 1
        else:
            self.low[parent] = min(self.low[parent], self.low[v])
        self.low[v] = self.depth

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def part_of(self, tail: uint, head: uint) -> uint:
        if self.directed:
            return self.part[tail] if self.part[tail] == self.part[head] else OPEN
        return self.part[tail if self.number[tail] > self.number[head] else head]

    def measure(self) -> None:
        """Find each part's period: the gcd of the lengths of its closed walks."""
        v: index
        at: index
        part: uint
        a: index
        b: index
        with cython.nogil:
            for v in range(self.number.shape[0]):
                for at in range(
                    self.starts[v << self.directed], self.starts[(v << self.directed) + 1]
                ):
                    part = self.part_of(v, self.lists[at])
                    if part != OPEN and self.waiting[part] != 1:
                        a = cython.cast(index, self.low[v]) + 1 - self.low[self.lists[at]]
                        a, b = max(a, -a), self.waiting[part]
                        while b:
                            a, b = b, a % b
                        self.waiting[part] = a

    def prune(self, length: uint) -> None:
        """Keep in the lists the links whose part has the size and the period for ``length``."""
        slot: index
        at: index
        part: uint
        kept: index = 0
        begin: index
        with cython.nogil:
            for slot in range(self.starts.shape[0] - 1):
                begin, self.starts[slot] = self.starts[slot], kept
                for at in range(begin, self.starts[slot + 1]):
                    part = self.part_of(slot >> self.directed, self.lists[at])
                    self.lists[kept] = self.lists[at]
                    kept += (
                        part != OPEN
                        and self.cursor[part] >= length
                        and length % self.waiting[part] == 0
                    )
            self.starts[self.starts.shape[0] - 1] = kept


def split(adjacency: object, splits: uint[::1]) -> None:
    """Find where, in each list of a whole graph, the vertices before its own begin."""
    lists: Lists = lists_of(adjacency)
    slot: index
    with cython.nogil:
        for slot in range(splits.shape[0]):
            splits[slot] = first_below(cython.address(lists), slot, slot >> lists.shift)


def name_rows(
    adjacency: object, last: index, ids: cython.const[uint][::1], named: uint[::1]
) -> None:
    """Give each row its vertex's id. ``ids`` are those of the vertices from ``last`` backwards.

    ``named`` has one entry more than there are rows, to take the vertices that have none.
    """
    lists: Lists = lists_of(adjacency)
    row: index
    i: index
    with cython.nogil:
        for i in range(ids.shape[0]):
            row = row_of(lists.index, last - i)
            named[row if row >= 0 else named.shape[0] - 1] = ids[i]


def rename(vertices: uint[::1], names: uint[::1], named: uint[::1]) -> None:
    """``named[:] = names[vertices]``, without NumPy's widening of the indices."""
    i: index
    with cython.nogil:
        for i in range(vertices.shape[0]):
            named[i] = names[vertices[i]]
