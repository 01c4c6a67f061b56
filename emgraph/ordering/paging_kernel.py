# mypy: ignore-errors
"""Removals that cascade through the pages in memory, and the buffer of decrements for the rest."""

import cython
import numpy as np

u32 = cython.typedef(cython.uint)
i64 = cython.typedef(cython.longlong)

EMPTY = 0x80000000
"""The least counter of a page whose vertices are all gone."""
CELL_ITEMS = 8

GONE = cython.declare(cython.const[u32], 0x80000000)
NONE = cython.declare(cython.const[u32], 0x7FFFFFFF)
PER_CELL = cython.declare(cython.const[u32], 15)


@cython.final
@cython.cclass
class Cascade:
    """Removes vertices in the pages that are in memory, and buffers decrements for the others.

    Once a vertex is queued or removed, its counter has the bit GONE, and the lower bits link to the
    next vertex in the queue. The decrements for one page form a linked list of cells. A cell holds
    15 vertices and the number of the next cell, and only the first can be partly filled.
    """

    firsts: i64[::1]
    least: i64[::1]
    waiting: i64[::1]
    slot_of: i64[::1]
    slots: u32[:, ::1]
    cells: u32[:, ::1]
    heads: u32[::1]
    directory: u32[::1]  # the page of every vertex whose last `shift` bits are zero
    shift: u32
    free: u32  # the first of the cells that were given back
    fresh: u32  # the first cell that was never used
    top: u32
    at: cython.p_uint  # what is left of the list being applied
    end: cython.p_uint
    level = cython.declare(u32, visibility="public")
    full = cython.declare(cython.bint, visibility="readonly")
    entries_used = cython.declare(i64, visibility="readonly")

    def __init__(self, firsts, least, waiting, slot_of, slots, cells):
        self.firsts, self.least, self.waiting, self.slot_of = firsts, least, waiting, slot_of
        self.slots, self.cells, self.heads = slots, cells, np.zeros(len(least), np.uint32)
        self.free = self.top = NONE
        n, shift = int(firsts[len(least)]), (int(firsts[len(least)]) // len(least)).bit_length()
        self.shift = shift = max(0, shift - 4)
        marks = np.arange((n >> shift) + 2) << shift
        self.directory = (np.searchsorted(firsts[: len(least)], marks, "right") - 1).astype("u4")

    @property
    def busy(self):
        return self.top != NONE or self.at != self.end

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def page_of(self, vertex: u32) -> i64:
        low: i64 = self.directory[vertex >> self.shift]
        size: i64 = self.directory[(vertex >> self.shift) + 1] - low + 1
        while size > 1:
            low += (size >> 1) * (self.firsts[low + (size >> 1)] <= vertex)
            size -= size >> 1
        return low

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def lower(self, vertex: u32) -> cython.bint:
        """Decrement a counter, or buffer that if its page is on disk. Fails if the buffer is
        full."""
        page: i64 = self.page_of(vertex)
        if self.slot_of[page] >= 0:
            counter: cython.p_uint = cython.address(self.slots[self.slot_of[page], 0])
            counter += vertex - self.firsts[page]
            if counter[0] < GONE:
                counter[0] -= 1
                if counter[0] <= self.level:
                    counter[0], self.top = GONE | self.top, vertex
        elif self.least[page] < GONE:
            place: u32 = cython.cast(cython.ulonglong, self.waiting[page]) % PER_CELL
            if place == 0:
                cell: u32 = self.free
                if cell != NONE:
                    self.free = self.cells[cell, PER_CELL]
                elif self.fresh < self.cells.shape[0]:
                    cell = self.fresh
                    self.fresh += 1
                else:
                    self.full = True
                    return False
                self.cells[cell, PER_CELL], self.heads[page] = self.heads[page], cell
            self.cells[self.heads[page], place] = vertex
            self.waiting[page] += 1
        return True

    def lower_all(self, vertices: cython.const[u32][::1]) -> int:
        """Lower the first of ``vertices``, and return how many the buffer had room for."""
        done: i64 = 0
        with cython.nogil:
            while done < vertices.shape[0] and self.lower(vertices[done]):
                done += 1
        self.entries_used += done
        return done

    def settle(self, removed: u32[::1]) -> int:
        """Move queued vertices to ``removed``, and lower their neighbours. Return how many."""
        count: i64 = 0
        with cython.nogil:
            while True:
                while self.at != self.end and self.lower(self.at[0]):
                    self.at += 1
                if self.full or self.top == NONE or count == removed.shape[0]:
                    break
                removed[count] = self.top
                count += 1
                page: i64 = self.page_of(self.top)
                size: i64 = self.firsts[page + 1] - self.firsts[page]
                place: i64 = self.top - self.firsts[page]
                words: cython.p_uint = cython.address(self.slots[self.slot_of[page], 0])
                self.top = words[place] & NONE
                self.at = words + 2 * size + 1 + words[size + place]
                self.end = words + 2 * size + 1 + words[size + place + 1]
                self.entries_used += self.end - self.at
        return count

    def absorb(self, page: i64, counters: u32[::1]) -> None:
        """Apply the decrements that wait for a page, and note its least counter."""
        first: u32 = self.firsts[page]
        least: u32 = GONE
        values: cython.p_uint = cython.address(counters[0])
        i: i64
        with cython.nogil:
            while self.waiting[page]:
                cell: u32 = self.heads[page]
                count: i64 = (self.waiting[page] - 1) % PER_CELL + 1
                for i in range(count):
                    place: u32 = self.cells[cell, i] - first
                    values[place] -= values[place] < GONE
                self.waiting[page] -= count
                self.heads[page] = self.cells[cell, PER_CELL]
                self.cells[cell, PER_CELL], self.free, self.full = self.free, cell, False
            for i in range(counters.shape[0]):
                least = min(least, values[i])
        self.least[page] = least

    def queue_ready(self, page: i64) -> None:
        """Queue the vertices of a page in memory whose counters are down to the level."""
        counters: cython.p_uint = cython.address(self.slots[self.slot_of[page], 0])
        first: i64 = self.firsts[page]
        level: u32 = self.level
        i: i64
        with cython.nogil:
            for i in range(self.firsts[page + 1] - first - 1, -1, -1):
                if counters[i] <= level:
                    counters[i], self.top = GONE | self.top, first + i
        self.least[page] = cython.cast(i64, level) + 1  # a lower bound, until the next `absorb`
