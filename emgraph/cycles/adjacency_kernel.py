# mypy: ignore-errors
"""Adjacency lists from sorted edges in three scans, and the pruning of their unfit parts."""

import cython
from cython import bint, uint, ulonglong
from cython import int as cint
from cython import longlong as index
from cython.cimports.emgraph.cycles.walking import Lists, first_below, lists_of, row_of
from cython.cimports.emgraph.intrinsics import prefetch, prefetch_far

MARK, COUNT, PLACE, PLACE_ROWS = range(4)
NO_PART = cython.declare(uint, 0xFFFFFFFF)
BATCH = cython.declare(cint, 64)  # So many edges are handled together, to overlap cache misses.


def scan(
    adjacency: object,
    edges: cython.const[ulonglong][::1],
    directed: bint,
    both_ways: bint,
    low: uint,
    high: uint,
    step: cint,
) -> bool:
    """Take one ``step`` of the construction for each entry from ``low`` up to ``high``, and tell
    whether there was any.

    An edge gives an entry in its tail's list and, with ``both_ways``, one in its head's. Lists fill
    from the back, so ``starts`` must hold their ends, and they descend since the edges ascend.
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
        while done < edges.shape[0]:
            size = 0
            for i in range(done, min(done + BATCH, edges.shape[0])):
                tail, head = edges[i] >> 32, cython.cast(uint, edges[i]) >> directed
                if edges[i] & directed:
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
    """The strong components of whole lists or, if they are undirected, their blocks.

    ``parts`` and ``depths`` come from Tarjan's search. ``work`` is two zeroed rows, with a column
    for each vertex.
    """

    starts: uint[::1]
    lists: uint[::1]
    parts: uint[::1]
    depths: uint[::1]
    sizes: uint[::1]
    periods: uint[::1]
    directed: bint

    def __init__(self, adjacency: object, parts: object, depths: object, work: object) -> None:
        self.starts, self.lists = adjacency.starts, adjacency.entries
        self.parts, self.depths, self.directed = parts, depths, adjacency.shift
        self.sizes, self.periods = work
        if not self.directed:
            self.sizes[:] = 1  # A block also has the parent of its first vertex.
            self.periods[:] = 2  # Each edge can be walked there and back.

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def part_of(self, source: uint, target: uint) -> uint:
        """The part that holds an edge, or NO_PART for an arc between two strong components."""
        if self.directed:
            return self.parts[source] if self.parts[source] == self.parts[target] else NO_PART
        return self.parts[source if self.depths[source] > self.depths[target] else target]

    def measure(self) -> None:
        """Find each part's size, and its period: the gcd of the lengths of its closed walks."""
        v: index
        at: index
        part: uint
        a: index
        b: index
        with cython.nogil:
            for v in range(self.parts.shape[0]):
                self.sizes[self.parts[v]] += 1
                for at in range(
                    self.starts[v << self.directed], self.starts[(v << self.directed) + 1]
                ):
                    part = self.part_of(v, self.lists[at])
                    if part != NO_PART and self.periods[part] != 1:
                        a = cython.cast(index, self.depths[v]) + 1 - self.depths[self.lists[at]]
                        a, b = max(a, -a), self.periods[part]
                        while b:
                            a, b = b, a % b
                        self.periods[part] = a

    def prune(self, length: uint) -> None:
        """Keep in the lists the edges whose part has the size and the period for ``length``."""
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
                        part != NO_PART
                        and self.sizes[part] >= length
                        and length % self.periods[part] == 0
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
