"""The table of rows, cut into stretches of time that fit in memory.

A ring lies within one window of its first row, so a stretch of roots and one more window are
independent of the rest. Windows that are too large for that go through ``large_windows``.
"""

from bisect import bisect_left
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from emgraph.external import Run
from emgraph.external.budget import Grant, allocate, items_of
from emgraph.external.model import ITEM_BYTES
from emgraph.rings.large_windows import Candidates, LargeWindow
from emgraph.rings.slab import Footprint, RingRules
from emgraph.running.progress import RootProgress

LEAST_ROWS = 256
"""So many rows are searched in memory whatever the model, like the stack of the search."""
_USUAL_ROWS = 1 << 20
_MOST_ROWS = 1 << 29
_MOST_OVERLAP = 8
"""A row is loaded at most so many times before pruning takes over."""
_CHECKPOINTS_A_WINDOW = 8


class LoadedStretch(NamedTuple):
    """Records in memory, with the ``ends`` of their windows, and which of them are ``roots``.

    ``start`` is the first one's position in the table, or None for candidates. ``spare`` bytes are
    granted for indexes and walkers.
    """

    records: np.ndarray
    ends: np.ndarray
    roots: range
    start: int | None
    shortest: int
    spare: int


class Timeline:
    def __init__(
        self, table: Run, rules: RingRules, membership: bool, progress: RootProgress
    ) -> None:
        self._table, self._rules, self._progress = table, rules, progress
        self._machine, self._membership = table.machine, membership

    def stretches(
        self, roots: range, checkpoints: bool
    ) -> Generator[LoadedStretch | int, None, None]:
        """Stretches that hold each ring of ``roots`` once. Each is valid until the next is asked.

        A number follows the candidates of a large window: every root below it is done.
        """
        root, wanted = roots.start, _USUAL_ROWS
        with self._progress.phase("search"):
            end = self.window_end(roots.stop - 1) if roots else 0
        while root < roots.stop:
            with self._machine.budget.reserve(0, "a stretch of rows") as grant:
                with self._progress.phase("search"):
                    start, room = self._tie_start(root), self._room()
                    size = min(room, wanted, end - start)
                    spare = self._reserve(grant, size)
                    records = self._table.read(start, start + size)
                    ends = self._rules.window_ends(records)
                whole = size if start + size == end else int(np.searchsorted(ends, size))
                stop = min(roots.stop, start + whole)
                needed = size // (_MOST_OVERLAP if size == room else 2)
                if found := stop - root >= min(needed, roots.stop - root):
                    own = range(root - start, stop - start)
                    yield LoadedStretch(records, ends, own, start, self._rules.shortest, spare)
                del records, ends
            if found:
                root = stop
            elif size < room:
                wanted *= 4
            else:
                with self._progress.phase("prune"):
                    stop = self._end_of_large_window(root, roots, end, checkpoints)
                    rows = range(start, self.window_end(stop - 1))
                yield from self._pruned(rows, range(root, stop))
                self._progress.root = root = stop
                yield stop

    def _end_of_large_window(self, root: int, roots: range, end: int, checkpoints: bool) -> int:
        """Half a window of roots needs one and a half of rows, unless the rows end sooner."""
        beyond = self.window_end(root)
        count = end - root if beyond == end else (beyond - root) // 2
        if checkpoints:
            count = min(count, len(roots) // _CHECKPOINTS_A_WINDOW)
        return min(roots.stop, root + max(count, self._room() // _MOST_OVERLAP))

    def _pruned(self, rows: range, roots: range) -> Generator[LoadedStretch, None, None]:
        progress = self._progress
        window = LargeWindow(self._table, self._rules, self._room, lambda: progress.phase("prune"))
        progress.root = roots.start
        for candidates, part in window.parts(rows, roots):
            if candidates.size >= part.shortest:
                with self._machine.budget.reserve(0, "a stretch of rows") as grant:
                    yield self._loaded(candidates, part.shortest, grant)
            progress.root += part.share * len(roots)

    def _loaded(self, candidates: Candidates, shortest: int, grant: Grant) -> LoadedStretch:
        size = candidates.size
        with self._progress.phase("search"):
            spare = self._reserve(grant, size)
            records = allocate((size, self._rules.shape.width), np.uint64)
            records[:] = candidates.read(0, size)
            return LoadedStretch(
                records, self._rules.window_ends(records), range(size), None, shortest, spare
            )

    def _free_bytes(self) -> int:
        return ITEM_BYTES * self._machine.budget.spare(beside=self._machine.stripe)

    def _room(self) -> int:
        """How many rows fit with two walkers. More threads must not change the I/O."""
        free = self._free_bytes()
        footprint = Footprint.of(self._rules, free // 128, self._membership)
        return min(_MOST_ROWS, max(LEAST_ROWS, free // footprint.bytes_with(2)))

    def _reserve(self, grant: Grant, rows: int) -> int:
        """Take memory for so many rows, and return the bytes that their records leave."""
        machine, footprint = self._machine, Footprint.of(self._rules, rows, self._membership)
        walkers = 2 if machine.budget.modelled else max(2, machine.threads)
        grant.resize(items_of(min(self._free_bytes(), rows * footprint.bytes_with(walkers))))
        return grant.items * ITEM_BYTES - rows * footprint.records

    def _time(self, position: int) -> int:
        words = self._table.read(position, position + 1)[0, : self._rules.shape.time_words]
        return int.from_bytes(words.astype(">u8").tobytes())

    def window_end(self, root: int) -> int:
        last, size = self._time(root) + self._rules.window, len(self._table)
        if root + 1 == size or self._time(size - 1) <= last:
            return size
        return self._first_after(last, root, 1)

    def _tie_start(self, root: int) -> int:
        """The first row that may follow ``root``, if that is not a later one."""
        return self._first_after(self._time(root) - 1, root, -1) if self._rules.ties else root

    def _first_after(self, time: int, near: int, step: int) -> int:
        """The first row later than ``time``, sought from ``near`` in the direction of ``step``."""
        size = len(self._table)
        while 0 <= near + step < size and (self._time(near + step) > time) == (step < 0):
            near, step = near + step, 4 * step
        low, high = sorted((near, min(size, max(0, near + step))))
        return bisect_left(range(size), True, low, high, key=lambda at: self._time(at) > time)
