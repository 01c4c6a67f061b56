# mypy: ignore-errors
"""Tarjan's depth-first search for the strong components of a digraph, or the blocks of a graph.

It follows Pearce in saving memory: the path and the vertices that wait for their component share
one array, and for strong components a vertex's low link overwrites its number.
"""

import cython
from cython import bint, longlong, uchar, uint

from emgraph.external.budget import allocate

DONE = cython.declare(uint, 0x80000000)  # Above every number, so that no low link can take it.
BYTES_PER_VERTEX = 9
"""What a search for strong components allocates. One for blocks takes 4 more."""


@cython.final
@cython.cclass
class Tarjan:
    """The list of v is ``entries[starts[v << shift] : starts[(v << shift) + 1]]``.

    Once ``advance`` returns True, ``parts`` has for each vertex the first vertex of its strong
    component or, with ``blocks``, of the block that holds the edge to its parent. Two arrays are
    optional: ``depths`` receives each vertex's depth in the search, and ``order`` the vertices part
    by part, with every part after those that it can reach.
    """

    parts = cython.declare(object, visibility="readonly")
    starts: cython.const[uint][::1]
    entries: cython.const[uint][::1]
    number: uint[::1]  # 0 before the visit, and DONE | part once the part is known.
    low: uint[::1]
    # From the front, the entry at which each vertex of the path stands. From the back, the vertices
    # that have left the path and wait for their part.
    stack: uint[::1]
    lowered: uchar[::1]  # By depth: whether the vertex of the path has a low link below its number.
    depths: uint[::1]
    order: uint[::1]
    shift: uint
    blocks: bint
    root: longlong
    depth: longlong
    waiting: longlong
    finished: longlong
    numbered: uint

    def __init__(self, starts, entries, shift=0, blocks=False, depths=None, order=None) -> None:
        self.starts, self.entries, self.shift, self.blocks = starts, entries, shift, blocks
        n = self.waiting = (len(starts) - 1) >> shift
        self.number = self.parts = allocate(n, "uint32")
        self.low = allocate(n, "uint32") if blocks else self.parts
        self.stack, self.lowered = allocate(n, "uint32"), allocate(n, "uint8")
        self.depths, self.order = depths, order

    def advance(self, steps: longlong) -> bool:
        """Search on for at most ``steps``, and tell whether every vertex has its part."""
        v: uint
        at: uint
        i: longlong
        with cython.nogil:
            while steps > 0 and self.root < self.number.shape[0]:
                steps -= 1
                if self.depth == 0:
                    if self.number[self.root]:
                        self.root += 1
                    else:
                        self.enter(self.root)
                    continue
                v, at = self.last_on_path(), self.stack[self.depth - 1]
                if at == self.starts[(v << self.shift) + 1]:
                    self.leave(v)
                elif self.number[self.entries[at]]:
                    self.lower(v, self.number[self.entries[at]])
                    self.stack[self.depth - 1] += 1
                else:
                    self.enter(self.entries[at])
        if self.root < self.number.shape[0]:
            return False
        for i in range(self.number.shape[0]):
            self.number[i] &= ~DONE
        return True

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def last_on_path(self) -> uint:
        return self.entries[self.stack[self.depth - 2]] if self.depth > 1 else self.root

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def lower(self, v: uint, number: uint) -> cython.void:
        if number < self.low[v]:
            self.low[v], self.lowered[self.depth - 1] = number, True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def enter(self, v: uint) -> cython.void:
        self.numbered += 1
        self.number[v] = self.low[v] = self.numbered
        self.stack[self.depth], self.lowered[self.depth] = self.starts[v << self.shift], False
        if self.depths is not None:
            self.depths[v] = self.depth
        self.depth += 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def leave(self, v: uint) -> cython.void:
        self.depth -= 1
        parent: uint = self.last_on_path()
        reaches_back: bint = self.lowered[self.depth]
        if self.blocks:
            reaches_back = self.low[v] < self.number[parent]
        if reaches_back:
            self.lower(parent, self.low[v])
            self.waiting -= 1
            self.stack[self.waiting] = v
            return
        while (
            self.waiting < self.stack.shape[0]
            and self.number[self.stack[self.waiting]] >= self.number[v]
        ):
            self.finish(self.stack[self.waiting], v)
            self.waiting += 1
        self.finish(v, v)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def finish(self, v: uint, part: uint) -> cython.void:
        self.number[v] = DONE | part
        if self.order is not None:
            self.order[self.finished] = v
            self.finished += 1
