"""The table of rows, cut into stretches of time that fit in memory.

A ring lies within one window of its first row, its root. So the rings of some consecutive roots
need only those rows and one more window. A window that is too large goes to ``large_windows``.
"""

from bisect import bisect_left
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from emgraph.external import Run
from emgraph.external.budget import Grant, allocate, items_of
from emgraph.external.model import ITEM_BYTES
from emgraph.rings.large_windows import Candidates, LargeWindow
from emgraph.rings.rules import RingRules
from emgraph.rings.slab import Footprint
from emgraph.running.progress import RootProgress

LEAST_ROWS = 256
"""So many rows are searched in memory whatever the model, like the stack of the search."""
_USUAL_ROWS = 1 << 20
_MOST_ROWS = 1 << 29
_MOST_OVERLAP = 8
"""A row is loaded at most so many times before pruning takes over."""
_CHECKPOINTS_A_WINDOW = 8
_PURPOSE = "a stretch of rows"


class LoadedStretch(NamedTuple):
    """Records in memory, with the ``ends`` of their windows, and which of them are ``roots``.

    ``start`` is the first one's position in the table, or None for candidates. ``spare`` bytes are
    granted for indexes and walkers. If it is ``lasting``, it may be searched while the next stretch
    is in memory too.
    """

    records: np.ndarray
    ends: np.ndarray
    roots: range
    start: int | None
    shortest: int
    spare: int
    lasting: bool = False


class Timeline:
    """The table as a search for ``product`` reads it."""

    def __init__(self, table: Run, rules: RingRules, product: str, progress: RootProgress) -> None:
        self._table, self.rules, self.progress = table, rules, progress
        self.machine, self.product = table.machine, product
        self._footprint = Footprint(rules, product)

    def stretches(
        self, roots: range, checkpoints: bool
    ) -> Generator[LoadedStretch | int | None, None, None]:
        """Stretches that hold each ring of ``roots`` once.

        Each is valid until the next item is asked for, or if it is lasting, the one after that.
        None only says that a lasting stretch is about to end. A number follows the candidates of a
        large window: every root below it is done.
        """
        root, wanted, budget = roots.start, _USUAL_ROWS, self.machine.budget
        with self.progress.phase("search"):
            end = self.window_end(roots.stop - 1) if roots else 0
        with budget.reserve(0, _PURPOSE) as grant, budget.reserve(0, _PURPOSE) as previous:
            while root < roots.stop:
                if previous.items and self.room() <= wanted:
                    yield None
                    previous.release()
                with self.progress.phase("search"):
                    start, room = self._tie_start(root), self.room()
                    size = min(room, wanted, end - start)
                    spare = self._reserve(grant, size)
                    records = self._table.read(start, start + size)
                    ends = self.rules.window_ends(records)
                whole = size if start + size == end else int(np.searchsorted(ends, size))
                stop = min(roots.stop, start + whole)
                needed = size // (_MOST_OVERLAP if size == room else 2)
                if found := stop - root >= min(needed, roots.stop - root):
                    own, shortest = range(root - start, stop - start), self.rules.shortest
                    lasting = 3 * size <= room
                    yield LoadedStretch(records, ends, own, start, shortest, spare, lasting)
                    previous.release()
                    grant, previous = (previous, grant) if lasting else (grant, previous)
                del records, ends
                grant.release()
                if found:
                    root = stop
                elif (hopeful := self._first_hopeful(root)) > root:
                    self.progress.root += min(hopeful, roots.stop) - root
                    root = min(hopeful, roots.stop)
                elif size < room:
                    wanted *= 4
                else:
                    with self.progress.phase("prune"):
                        stop = self._end_of_large_window(root, roots, end, checkpoints)
                        rows = range(start, self.window_end(stop - 1))
                    yield from self._pruned(rows, range(root, stop))
                    self.progress.root = root = stop
                    yield stop
            yield None

    def _first_hopeful(self, root: int) -> int:
        """Skip the rows tied with ``root`` if nothing within their window may follow them."""
        with self.progress.phase("search"):
            later = self._hop_starts(root, 2)[1]
            return later if later == self.window_end(root) else root

    def _hop_starts(self, root: int, hops: int) -> list[int]:
        """For each hop, the first row that may be that hop in a ring from ``root`` or later."""
        if not self.rules.needs_later_times:
            return [0] * hops
        starts = [root]
        while len(starts) < hops:
            last = starts[-1]
            ended = last == len(self._table)
            starts.append(last if ended else self._first_after(self._time(last), last, 1))
        return starts

    def _end_of_large_window(self, root: int, roots: range, end: int, checkpoints: bool) -> int:
        """Take half a window of roots, whose rings lie within the next 1.5 windows.

        If the first root's window reaches the last row, take all the roots.
        """
        beyond = self.window_end(root)
        count = end - root if beyond == end else (beyond - root) // 2
        if checkpoints:
            count = min(count, len(roots) // _CHECKPOINTS_A_WINDOW)
        return min(roots.stop, root + max(count, self.room() // _MOST_OVERLAP))

    def _pruned(self, rows: range, roots: range) -> Generator[LoadedStretch, None, None]:
        progress = self.progress
        window = LargeWindow(self._table, self.rules, self.room, lambda: progress.phase("prune"))
        progress.root = roots.start
        with progress.phase("prune"):
            hop_starts = self._hop_starts(roots.start, self.rules.longest)
        for candidates, part in window.parts(rows, roots, hop_starts):
            if candidates.size >= part.shortest:
                with self.machine.budget.reserve(0, _PURPOSE) as grant:
                    yield self._loaded(candidates, part.shortest, grant)
            progress.root += part.share * len(roots)

    def _loaded(self, candidates: Candidates, shortest: int, grant: Grant) -> LoadedStretch:
        size = candidates.size
        with self.progress.phase("search"):
            spare = self._reserve(grant, size)
            records = allocate((size, self.rules.shape.width), np.uint64)
            records[:] = candidates.read(0, size)
            return LoadedStretch(
                records, self.rules.window_ends(records), range(size), None, shortest, spare
            )

    def _free_bytes(self) -> int:
        return ITEM_BYTES * self.machine.budget.spare(beside=self.machine.stripe)

    def room(self) -> int:
        """How many rows fit with two walkers. More threads must not change the I/O."""
        rows = self._footprint.rows_within(self._free_bytes(), walkers=2)
        return min(_MOST_ROWS, max(LEAST_ROWS, rows))

    def _reserve(self, grant: Grant, rows: int) -> int:
        """Take memory for so many rows, and return the bytes that their records leave."""
        machine, footprint = self.machine, self._footprint
        walkers = 2 if machine.budget.modelled else max(2, machine.threads)
        grant.resize(items_of(min(self._free_bytes(), footprint.total(rows, walkers))))
        return grant.items * ITEM_BYTES - footprint.records(rows)

    def _time(self, position: int) -> int:
        """A row's key, if it has one, and its time, as one ascending number."""
        words = self._table.read(position, position + 1)[0, : self.rules.shape.time.stop]
        return int.from_bytes(words.astype(">u8").tobytes())

    def window_end(self, root: int) -> int:
        """The first row that lies beyond the window of ``root``."""
        time, size = self._time(root), len(self._table)
        last_of_key = time | 2 ** (64 * self.rules.shape.time_words) - 1
        last = min(time + self.rules.window, last_of_key)
        if root + 1 == size or self._time(size - 1) <= last:
            return size
        return self._first_after(last, root, 1)

    def _tie_start(self, root: int) -> int:
        """The first row that the rings of ``root`` may have. Under ties it may lie before it."""
        return self._first_after(self._time(root) - 1, root, -1) if self.rules.ties else root

    def _first_after(self, time: int, near: int, step: int) -> int:
        """The first row later than ``time``, sought from ``near`` in the direction of ``step``."""
        size = len(self._table)
        while 0 <= near + step < size and (self._time(near + step) > time) == (step < 0):
            near, step = near + step, 4 * step
        low, high = sorted((near, min(size, max(0, near + step))))
        return bisect_left(range(size), True, low, high, key=lambda at: self._time(at) > time)
