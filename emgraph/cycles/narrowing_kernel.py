# mypy: disable-error-code="valid-type, name-defined, type-arg, misc"
"""One chunk of a scan that updates per-vertex arrays, and the parts of a graph in memory.

A link is ``tail << 32 | head``. Where a function takes one array for tails and one for heads, an
undirected graph passes the same array twice.
"""

import cython
from cython import bint, uchar, uint, ulonglong
from cython import longlong as index

PARITY = cython.declare(uint, 0x80000000)
OPEN = cython.declare(uint, 0xFFFFFFFF)


def count_ends(links: cython.const[ulonglong][::1], outs: uint[::1], ins: uint[::1]) -> None:
    """Add each link to the degrees of its ends."""
    i: index
    with cython.nogil:
        for i in range(links.shape[0]):
            outs[links[i] >> 32] += 1
            ins[links[i] & OPEN] += 1


def count_ends_to_255(
    links: cython.const[ulonglong][::1], outs: uchar[::1], ins: uchar[::1]
) -> None:
    """The same in a byte for each vertex."""
    i: index
    with cython.nogil:
        for i in range(links.shape[0]):
            outs[links[i] >> 32] += outs[links[i] >> 32] < 255
            ins[links[i] & OPEN] += ins[links[i] & OPEN] < 255


def relax(links: cython.const[ulonglong][::1], ahead: uchar[::1], behind: uchar[::1]) -> bool:
    """Shorten the distances from the seeds and back to them; tell whether any changed."""
    i: index
    tail: uint
    head: uint
    changed: bint = False
    with cython.nogil:
        for i in range(links.shape[0]):
            tail, head = links[i] >> 32, links[i] & OPEN
            if ahead[tail] + 1 < ahead[head]:
                ahead[head] = ahead[tail] + 1
                changed = True
            if behind[head] + 1 < behind[tail]:
                behind[tail] = behind[head] + 1
                changed = True
    return changed


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def root_and_colour(forest: cython.pointer[uint], vertex: uint) -> uint:
    """Find with path halving. An entry is 0 at a root, else (parent + 1) with the parity on top."""
    colour: uint = 0
    above: uint
    while forest[vertex]:
        above = forest[(forest[vertex] & ~PARITY) - 1]
        if above:
            forest[vertex] = above ^ (forest[vertex] & PARITY)
        colour ^= forest[vertex] & PARITY
        vertex = (forest[vertex] & ~PARITY) - 1
    return vertex | colour


def two_colour(links: cython.const[ulonglong][::1], forest: uint[::1], odd: uchar[::1]) -> None:
    """Grow a two-coloured spanning forest, and mark the links whose ends have the same colour."""
    i: index
    a: uint
    b: uint
    low: uint
    high: uint
    with cython.nogil:
        for i in range(links.shape[0]):
            a = root_and_colour(cython.address(forest[0]), links[i] >> 32)
            b = root_and_colour(cython.address(forest[0]), links[i] & OPEN)
            odd[i] = a == b
            low, high = min(a & ~PARITY, b & ~PARITY), max(a & ~PARITY, b & ~PARITY)
            if low != high:
                forest[high] = (low + 1) | (~(a ^ b) & PARITY)


def place(
    tails: cython.const[uint][::1],
    heads: cython.const[uint][::1],
    ends: index[::1],
    lists: uint[::1],
) -> None:
    """Put each head into its tail's list, which fills from the back: ``ends`` become the starts."""
    i: index
    with cython.nogil:
        for i in range(tails.shape[0]):
            ends[tails[i]] -= 1
            lists[ends[tails[i]]] = heads[i]


@cython.final
@cython.cclass
class Parts:
    """Tarjan's search for strong components or, if undirected, for blocks, in resumable steps.

    ``work`` is six zeroed rows, a column for each vertex. A vertex's ``part`` is the first vertex
    of its component, or of the block that holds the edge to its parent.
    """

    starts: index[::1]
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

    def __init__(self, starts: index[::1], lists: uint[::1], work: object, directed: bint) -> None:
        self.starts, self.lists, self.directed = starts, lists, directed
        self.number, self.low, self.part, self.cursor, self.path, self.waiting = work  # type: ignore

    def advance(self, steps: index) -> bool:
        """Search on for ``steps``; tell whether every vertex has its part."""
        v: uint
        w: uint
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
                if self.starts[v] + self.cursor[v] == self.starts[v + 1]:
                    self.leave(v)
                    continue
                w = self.lists[self.starts[v] + self.cursor[v]]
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

    def measure(self, tails: cython.const[uint][::1], heads: cython.const[uint][::1]) -> None:
        """Fold links into their parts' periods: the gcd of the lengths of the closed walks."""
        i: index
        part: uint
        a: index
        b: index
        with cython.nogil:
            for i in range(tails.shape[0]):
                part = self.part_of(tails[i], heads[i])
                if part != OPEN and self.waiting[part] != 1:
                    a = cython.cast(index, self.low[tails[i]]) + 1 - self.low[heads[i]]
                    a, b = max(a, -a), self.waiting[part]
                    while b:
                        a, b = b, a % b
                    self.waiting[part] = a

    def admit(
        self,
        tails: cython.const[uint][::1],
        heads: cython.const[uint][::1],
        length: uint,
        kept: uchar[::1],
    ) -> None:
        """Mark the links whose part has the size and the period for a cycle of ``length``."""
        i: index
        part: uint
        with cython.nogil:
            for i in range(tails.shape[0]):
                part = self.part_of(tails[i], heads[i])
                kept[i] = (
                    part != OPEN
                    and self.cursor[part] >= length
                    and length % self.waiting[part] == 0
                )
