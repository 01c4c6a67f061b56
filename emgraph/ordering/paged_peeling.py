"""Exact peeling with nothing in memory for each vertex.

A *page* is a range of vertices, with their lists and a counter of each one's remaining neighbours.
Among the pages that are in memory, removals cascade without I/O. A decrement for any other page
waits in a buffer until that page is visited. A counter is thus never below the truth, so a vertex
whose counter is down to the level may go at once; and a level ends when no decrement waits.
"""

from contextlib import ExitStack

import numpy as np

from emgraph.external import Run, RunWriter
from emgraph.external.budget import allocate
from emgraph.ordering import paging_kernel as kernel
from emgraph.ordering.peeling import STALL_SCANS, Edges, Peeling
from emgraph.ordering.vertex_ranges import cut_by_degree, whole_lists

_REBUILD_SCANS = 16
"""Building pages again from the graph that is left costs about this many scans."""

_FUTILE_ONE_IN, _FUTILE_WEIGHT = 256, 3
"""A visit that removes less than 1 in 256 of its page counts three times towards a stall."""

_ENOUGH_PAGES = 4096
"""Beyond this many pages we make them larger, since each costs a file and some memory."""


def peel_by_pages(degrees: Run, edges: Edges, level: int, few: int, stalls_from: int) -> Peeling:
    """Peel from ``level`` on, until the graph is gone or it pays to start a new stage.

    That is so if a level of at least ``stalls_from`` stalls. It is also so if half of the lists, or
    all but ``few`` vertices, are gone, and this stage has read as much as a new start costs.
    """
    machine, end_of = degrees.machine, {}
    with ExitStack() as held:
        lists = held.enter_context(whole_lists(edges(), degrees))
        order = held.enter_context(machine.writer(np.uint32))
        pages, delay = _Pages(degrees, lists, order, held), 0.0
        pages.begin_level(level)
        while len(order) < len(degrees):
            if (page := pages.next_page()) is None:
                pages.begin_level(pages.level + 1)
                delay = 0.0
                continue
            before, scans = len(order), pages.scans
            pages.visit(page)
            if len(order) > before:
                end_of[pages.level] = len(order)
            futile = (len(order) - before + 1) * _FUTILE_ONE_IN < pages.vertices_in(page)
            delay += (pages.scans - scans) * (_FUTILE_WEIGHT if futile else 1)
            stalled = pages.level >= stalls_from and delay > STALL_SCANS
            shrunk = pages.half_gone or len(degrees) - len(order) <= few
            if end_of and (stalled or (shrunk and pages.scans > _REBUILD_SCANS)):
                return Peeling(order.finish(), list(end_of), list(end_of.values()), not shrunk)
        return Peeling(order.finish(), list(end_of), list(end_of.values()))


class _Pages:
    """The pages on disk, and the slots that hold those most recently visited.

    A slot has a page's counters, then the offsets of its lists, then the lists.
    """

    def __init__(self, degrees: Run, lists: Run, order: RunWriter, held: ExitStack) -> None:
        machine, budget = degrees.machine, degrees.machine.budget
        self._machine, self._degrees, self._lists, self._order = machine, degrees, lists, order
        self._block = 2 * machine.model.B  # in words; a read touches about one beyond its size
        self._words = 2 * len(degrees) + len(lists)
        items = max(min(2 * machine.chunk, budget.items // 64), self._words // 2 // _ENOUGH_PAGES)
        items = budget.share(max(16, machine.model.B), max(16, machine.model.B, items), one_in=16)
        self._firsts, self._starts = cut_by_degree(degrees, 2 * items - 1, 2)
        count = len(self._firsts) - 1

        # Beside the slots and the buffer: a page in transit, removed vertices, and one writer.
        held.enter_context(budget.reserve(2 * items, "pages of adjacency lists"))
        self._removed = np.empty(items, np.uint32)
        room = budget.share(items + kernel.CELL_ITEMS, beside=machine.stripe)
        cells = max(1, min(room // 4, room - items, 1 << 30) // kernel.CELL_ITEMS)
        slots = max(1, min(count, room * 5 // 8 // items))
        held.enter_context(budget.reserve(slots * items + cells * kernel.CELL_ITEMS, "peeling"))
        self._slots = allocate((slots, 2 * items), np.uint32)
        self._page_in = [-1] * slots
        self._next_slot = self._words_read = 0

        self._least = np.zeros(count, np.int64)  # the least counter, when last looked at
        self._waiting = np.zeros(count, np.int64)  # decrements in the buffer
        self._slot_of = np.full(count, -1, np.int64)
        self._counters: dict[int, Run] = {}  # of the pages whose counters are not their degrees
        held.callback(self._delete)
        buffer = allocate((cells, 2 * kernel.CELL_ITEMS), np.uint32)
        self._cascade = kernel.Cascade(
            self._firsts, self._least, self._waiting, self._slot_of, self._slots, buffer
        )
        for page in range(count):
            self._least[page] = self._read_counters(page).min()

    @property
    def level(self) -> int:
        return self._cascade.level

    @property
    def scans(self) -> float:
        """How much has been read, where a scan of all the pages counts as 1."""
        return self._words_read / self._words

    @property
    def half_gone(self) -> bool:
        return 2 * (2 * len(self._order) + self._cascade.entries_used) >= self._words

    def vertices_in(self, page: int) -> int:
        return int(self._firsts[page + 1] - self._firsts[page])

    def begin_level(self, level: int) -> None:
        """Move up to ``level``, or to the least counter if that is higher."""
        for page in self._page_in:
            if page >= 0:
                self._cascade.absorb(page, self._resident_counters(page))
        self._cascade.level = max(level, int(self._least.min()))

    def next_page(self) -> int | None:
        """The page with the most decrements waiting, among those that have any work to do."""
        due = self._waiting + (self._least <= self.level)
        page = int(np.argmax(due))
        return page if due[page] else None

    def visit(self, page: int) -> None:
        """Apply a page's decrements, and let the removals cascade through the pages in memory."""
        if self._slot_of[page] < 0:
            counters = self._read_counters(page)
            changed = self._waiting[page]
            self._cascade.absorb(page, counters)
            if self._least[page] > self.level:
                if changed:
                    self._write_counters(page, counters)
                return
            start, stop = self._starts[page : page + 2].tolist()
            self._words_read += len(counters) + stop - start + 2 * self._block
            if 2 * len(counters) + 1 + stop - start > self._slots.shape[1]:
                self._remove_hub(page, start, stop)
                return
            self._admit(page, counters, start, stop)
            del counters
        self._cascade.queue_ready(page)
        self._settle()

    def _settle(self) -> None:
        while self._cascade.busy:
            self._emit(self._removed[: self._cascade.settle(self._removed)])
            self._make_room()

    def _remove_hub(self, page: int, start: int, stop: int) -> None:
        """Remove a vertex whose list is too long for a slot. It has its own page, which we
        stream."""
        self._least[page], step = kernel.EMPTY, self._slots.shape[1] // 2
        self._emit(self._firsts[page : page + 1].astype(np.uint32))
        for at in range(start, stop, step):
            neighbours = self._lists.read(at, min(stop, at + step))
            while len(neighbours):
                neighbours = neighbours[self._cascade.lower_all(neighbours) :]
                self._make_room()
        self._settle()

    def _emit(self, vertices: np.ndarray) -> None:
        self._order.write(vertices)
        self._machine.advance(len(vertices))

    def _make_room(self) -> None:
        """If the buffer is full, apply the decrements of the page that has most."""
        if self._cascade.full:
            page = int(np.argmax(self._waiting))
            counters = self._read_counters(page, counted=False)
            self._cascade.absorb(page, counters)
            self._write_counters(page, counters)

    def _admit(self, page: int, counters: np.ndarray, start: int, stop: int) -> None:
        slot, count = self._next_slot, len(counters)
        self._next_slot = (slot + 1) % len(self._page_in)
        if (evicted := self._page_in[slot]) >= 0:
            self._cascade.absorb(evicted, self._resident_counters(evicted))
            self._write_counters(evicted, self._resident_counters(evicted))
            self._slot_of[evicted] = -1
        words, first = self._slots[slot], int(self._firsts[page])
        words[:count], words[count] = counters, 0
        np.cumsum(self._degrees.read(first, first + count), out=words[count + 1 : 2 * count + 1])
        words[2 * count + 1 :][: stop - start] = self._lists.read(start, stop)
        self._page_in[slot], self._slot_of[page] = page, slot

    def _resident_counters(self, page: int) -> np.ndarray:
        return self._slots[self._slot_of[page], : self.vertices_in(page)]

    def _read_counters(self, page: int, counted: bool = True) -> np.ndarray:
        """Read a page's counters. A read that only empties the buffer is not ``counted`` as
        delay."""
        first, stop = self._firsts[page : page + 2].tolist()
        self._words_read += counted * (stop - first + self._block)
        kept = self._counters.get(page)
        counters = self._degrees.read(first, stop) if kept is None else kept.read()
        return counters if counters.flags.writeable else counters.copy()

    def _write_counters(self, page: int, counters: np.ndarray) -> None:
        if page in self._counters:
            self._counters.pop(page).delete()
        if self._least[page] != kernel.EMPTY:
            self._counters[page] = self._machine.store([counters], np.uint32)

    def _delete(self) -> None:
        for run in self._counters.values():
            run.delete()
