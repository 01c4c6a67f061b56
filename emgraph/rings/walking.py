"""The search of each stretch, on the machine's threads."""

from bisect import bisect_left
from collections.abc import Callable, Generator
from contextlib import closing
from functools import partial
from itertools import pairwise

import numpy as np

from emgraph.rings.slab import Footprint, Slab
from emgraph.rings.stretches import LoadedStretch, Timeline
from emgraph.rings.walk_kernel import Walker
from emgraph.rows import Rows
from emgraph.running.root_search import Tally
from emgraph.running.threads import Threads

_SLAB_ROOTS = 1 << 14
"""The index of so many rows stays in the cache."""
_ROOTS_A_PART = 64
_MOST_PARTS = 256


class StretchSearch:
    """``parts`` are ranges of roots, and ``product`` is one of the walk's.

    If the windows are small, each part has a slab of its own, which its thread builds. Otherwise
    all parts share the slab of the whole stretch.
    """

    def __init__(self, timeline: Timeline, stretch: LoadedStretch) -> None:
        machine, rules, product = timeline.machine, timeline.rules, timeline.product
        self._stretch, self._rules, self.start = stretch, rules, stretch.start
        self._product, self._progress = product, timeline.progress
        self._threads, self._footprint = Threads(machine), Footprint(rules, product)
        roots, footprint = stretch.roots, self._footprint
        probes = np.arange(roots.start, roots.stop, _SLAB_ROOTS)
        step = max(_SLAB_ROOTS, 4 * int((stretch.ends[probes] - probes).mean()))
        self.parts = _parts(roots, step)
        self._slab: Slab | None = None
        self._indexed: Callable[[], Slab] | None = None
        walkers = 0
        # The number of credits depends on the parts, and I/Os must not depend on the threads.
        threads = 2 if product == "rows" else machine.threads
        if stretch.start is not None and len(self.parts) >= 2 * threads + 2:
            size = footprint.worst(max(len(self._rows_of(part)) for part in self.parts))
            walkers = stretch.spare // (footprint.slab(size) + footprint.walker(size))
        if walkers < 2:
            self.parts = _parts(roots, max(_ROOTS_A_PART, -(-len(roots) // _MOST_PARTS)))
            slab_of = partial(Slab, stretch.records, stretch.ends, stretch.start, stretch.shortest)
            background_bytes = stretch.records.nbytes if stretch.lasting else 0
            self._indexed = machine.begin(slab_of, rules, background_bytes)
            walkers = machine.threads
        self._walkers: list[Walker | None] = [None] * min(machine.threads, walkers)

    def _await_slab(self) -> None:
        """Once the shared slab is built, its size tells how many walkers have room."""
        if self._indexed is not None and self._slab is None:
            with self._progress.phase("search"):
                self._slab = self._indexed()
            size = self._slab.size
            spare = self._stretch.spare - self._footprint.slab(size)
            del self._walkers[max(1, spare // self._footprint.walker(size)) :]

    def run(self, parts: list[range], wanted: int | None) -> Generator[Rows | Tally, None, None]:
        """The results and tallies of consecutive parts. Each may stop at ``wanted`` rings."""
        self._await_slab()
        enough = wanted if wanted is not None and wanted < 2**64 else 0
        together = range(parts[0].start, parts[-1].stop)
        return self._threads.run(
            len(self._walkers),
            parts,
            lambda thread, part: self._search(thread, part, together, enough),
            lambda: self._progress.phase("search"),
        )

    def close(self) -> None:
        """Let go of the memory, since the stretch's grant is about to end."""
        del self._slab, self._indexed, self._stretch, self._walkers

    def _rows_of(self, part: range) -> range:
        """The rows that the rings of a part may have."""
        ends, start = self._stretch.ends, part.start
        if self._rules.ties:
            times = self._stretch.records[:, : self._rules.order_words]
            first = times[start].tolist()
            start = bisect_left(range(start), first, key=lambda at: times[at].tolist())
        return range(start, int(ends[part.stop - 1]))

    def _search(self, thread: int, part: range, together: range, enough: int) -> Tally:
        stretch, slab = self._stretch, self._slab
        if slab is None:
            rows = self._rows_of(part)
            shift, own = rows.start, slice(rows.start, rows.stop)
            records, ends = stretch.records[own], stretch.ends[own] - np.int32(shift)
            start = (stretch.start or 0) + shift
            slab = Slab(records, ends, start, stretch.shortest, self._rules, np.zeros)
            part = together = range(part.start - shift, part.stop - shift)
        walker = self._walkers[thread] or Walker(slab, self._rules, self._product, self._threads)
        if slab is self._slab:
            self._walkers[thread] = walker
        totals = walker.walk(part, together, enough)
        if stretch.start is not None:
            self._progress.root += len(part)
        found = np.flatnonzero(totals.any(axis=1)).tolist()
        return Tally({c: int.from_bytes(totals[c].tobytes(), "little") for c in found})


def stretch_searches(
    timeline: Timeline, roots: range, checkpoints: bool
) -> Generator[StretchSearch | int, None, None]:
    """``Timeline.stretches`` with a search for each stretch, which its consumer must close.

    Where memory allows, the next stretch is indexed on another thread while one is searched.
    """
    held_back: list[StretchSearch] = []
    with closing(timeline.stretches(roots, checkpoints)) as items:
        for item in items:
            due: list[StretchSearch | int] = [*held_back]
            held_back = []
            if isinstance(item, LoadedStretch):
                (held_back if item.lasting else due).append(StretchSearch(timeline, item))
            elif item is not None:
                due.append(item)
            del item
            yield from due


def _parts(roots: range, step: int) -> list[range]:
    return [range(*ends) for ends in pairwise([*range(roots.start, roots.stop, step), roots.stop])]
