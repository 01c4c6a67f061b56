# mypy: ignore-errors
"""A breadth-first search that stops at the first arc that closes a cycle.

It sees the sorted arcs through a window, and returns to its caller whenever it needs another window
or more room. An entry of the queue is ``vertex << 32 | parent``.
"""

import cython
from cython import bint, longlong, uchar, uint, ulonglong

CLOSED, EXHAUSTED, NEEDS_ARCS, NEEDS_ROOM, NEW_LEVEL, PAUSED = range(6)
VERTEX = cython.declare(ulonglong, 1 << 32)  # What one more vertex adds to a packed arc.


@cython.final
@cython.cclass
class BreadthFirst:
    """An arc into ``start`` closes a cycle. If the arcs are ``symmetric``, so does any arc to a
    vertex that was seen before, other than the parent. ``seen`` has a bit for each vertex.

    The queue's entries from ``head`` to ``tail`` are still to be visited. After CLOSED, ``arc`` is
    the closing arc. After NEEDS_ARCS, it is the packed arc that the next window must cover.
    """

    head = cython.declare(longlong, visibility="readonly")
    tail = cython.declare(longlong, visibility="readonly")
    arc = cython.declare(ulonglong, visibility="readonly")
    queue: ulonglong[::1]
    seen: uchar[::1]
    level_end: longlong
    start: uint
    symmetric: bint

    def __init__(self, queue, seen, start: uint, symmetric: bint) -> None:
        self.queue, self.seen, self.start, self.symmetric = queue, seen, start, symmetric
        self.queue[0], self.tail = start * VERTEX + start, 1
        self.seen[start >> 3] = 1 << (start & 7)

    def forget_visited(self) -> None:
        """Move the rest of the queue to its front."""
        i: longlong
        for i in range(self.head, self.tail):
            self.queue[i - self.head] = self.queue[i]
        self.tail -= self.head
        self.level_end -= self.head
        self.head = 0

    def advance(
        self,
        arcs: cython.const[ulonglong][::1],
        low: ulonglong,
        high: ulonglong,
        by_levels: bint,
        steps: longlong,
    ) -> int:
        """Search on, and say why it stopped. ``arcs`` are all those from ``low`` up to ``high``.

        With ``by_levels`` it stops before each level, so that the caller can sort it.
        """
        while steps > 0:
            if self.head == self.tail:
                return EXHAUSTED
            if self.head == self.level_end:
                self.level_end = self.tail
                if by_levels and self.tail > self.head + 1:
                    return NEW_LEVEL
            vertex: uint = self.queue[self.head] >> 32
            parent: uint = cython.cast(uint, self.queue[self.head])
            self.arc = max(self.arc, vertex * VERTEX)
            if not low <= self.arc < high:
                return NEEDS_ARCS
            at: longlong = first_from(cython.address(arcs[0]), arcs.shape[0], self.arc)
            while at < arcs.shape[0] and arcs[at] >> 32 == vertex:
                self.arc = arcs[at]
                target: uint = cython.cast(uint, self.arc)
                if not self.seen[target >> 3] & 1 << (target & 7):
                    if self.tail == self.queue.shape[0]:
                        return NEEDS_ROOM
                    self.seen[target >> 3] |= 1 << (target & 7)
                    self.queue[self.tail] = target * VERTEX + vertex
                    self.tail += 1
                elif (target != parent) if self.symmetric else (target == self.start):
                    return CLOSED
                at += 1
                steps -= 1
            if high < (vertex + 1) * VERTEX:
                self.arc = high
            else:
                self.head, self.arc = self.head + 1, 0
            steps -= 1
        return PAUSED


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def first_from(arcs: cython.p_const_ulonglong, count: longlong, arc: ulonglong) -> longlong:
    """The place of the first of the sorted ``arcs`` that is not below ``arc``."""
    low: longlong = 0
    while count > 0:
        half: longlong = count // 2
        if arcs[low + half] < arc:
            low, count = low + half + 1, count - half - 1
        else:
            count = half
    return low


def ancestors(entries: cython.const[ulonglong][::1], vertex: uint, found: uint[::1]) -> tuple:
    """Go back through entries of the queue, and write ``vertex`` and its ancestors to ``found``.

    Returns how many were among these entries, and the next to look for among earlier ones.
    """
    count: longlong = 0
    i: longlong
    for i in range(entries.shape[0] - 1, -1, -1):
        if entries[i] >> 32 == vertex:
            found[count] = vertex
            count, vertex = count + 1, cython.cast(uint, entries[i])
    return count, vertex
