"""How many rings there are, and how long listing them takes, from a sample of the roots.

The sample has two stages: some evenly spaced ranges of time, and random roots within each. A root
whose walk is too long is estimated from a random part of its branches (Knuth, 1975).
"""

from contextlib import closing
from time import perf_counter
from typing import NamedTuple

import numpy as np

from emgraph.external import Run
from emgraph.rings.rules import RingRules
from emgraph.rings.slab import Slab
from emgraph.rings.stretches import LoadedStretch, Timeline
from emgraph.rings.walk_kernel import Walker
from emgraph.running.progress import RootProgress
from emgraph.running.threads import Threads
from emgraph.store.labels import LabelTable

_MOST_RANGES = 64
_WINDOW_PROBES = 8
_SPELT_LABELS = 1024
_LISTED_A_SECOND = 50e6
"""About so many vertices of rings are listed and written as text in a second."""


class Effort(NamedTuple):
    """An estimate loads the table's rows divided by ``one_in``, but at least ``least_rows``.

    Its walks look at ``work`` rows in all, and a long one is thinned to about ``paths`` paths.
    """

    least_rows: int
    one_in: int
    work: int
    paths: int


QUICK = Effort(least_rows=1 << 20, one_in=16, work=1 << 20, paths=256)
THOROUGH = Effort(least_rows=1 << 24, one_in=4, work=1 << 25, paths=4096)


class Estimate(NamedTuple):
    """``hops`` is the sum of the rings' lengths."""

    rings: int
    hops: int
    seconds: float


def estimate(table: Run, rules: RingRules, effort: Effort) -> Estimate:
    machine, size = table.machine, len(table)
    progress = RootProgress(machine, 0, size)
    timeline = Timeline(table, rules, "estimate", progress)
    with progress.phase("search"):
        ranges = _ranges(timeline, size, effort)
    sampled, rings, seconds = sum(map(len, ranges)), np.zeros(17), 0.0
    for roots in ranges:
        progress.root, began = roots.start, perf_counter()
        with closing(timeline.stretches(roots, checkpoints=False)) as stretches:
            for stretch in (item for item in stretches if isinstance(item, LoadedStretch)):
                work = effort.work * min(len(stretch.roots), len(roots)) // sampled
                sample = _Sample(Threads(machine), rules, effort._replace(work=work))
                sample.take(stretch, progress)
                rings, seconds = rings + sample.rings, seconds + sample.seconds_saved
                del stretch
        seconds += perf_counter() - began
    scale = size / max(1, sampled)
    hops = float(rings @ np.arange(17)) * scale
    seconds = seconds * scale / machine.threads + hops / _LISTED_A_SECOND
    return Estimate(round(rings.sum() * scale), round(hops), seconds)


def mean_text_bytes(labels: LabelTable) -> float:
    """The bytes of a label with its separator. Integers are judged by the first of them."""
    if labels.type == "text" or not labels.count:
        return len(labels.run) / max(1, labels.count)
    with labels.run.machine.phase("search"):
        first = labels.run.read(0, _SPELT_LABELS).view(labels.type).tolist()
    return 1 + sum(len(str(label)) for label in first) / len(first)


def _ranges(timeline: Timeline, size: int, effort: Effort) -> list[range]:
    """Each range needs a window of rows after it, so long windows allow only a few."""
    rows, room = max(effort.least_rows, size // effort.one_in), timeline.room()
    if size <= min(rows, room):
        return [range(size)]
    probes = range(0, size, -(-size // _WINDOW_PROBES))
    window = max(timeline.window_end(root) - root for root in probes)
    fits = 2 * window <= room
    if (fits and size <= rows) or (size <= room and size <= 4 * window):
        return [range(size)]
    count = max(2, min(_MOST_RANGES, rows // (4 * window)))
    # A window that does not fit is pruned, which leaves little if the roots are few.
    length = max(1, min(size, rows) // (2 * count) if fits else room // 256)
    starts = ((2 * at + 1) * (size - length) // (2 * count) for at in range(count))
    return [range(start, start + length) for start in starts]


class _Sample:
    """The estimate for one stretch: its ``rings`` by length, and the time that sampling saved."""

    def __init__(self, threads: Threads, rules: RingRules, effort: Effort) -> None:
        self._threads, self._rules, self._effort = threads, rules, effort
        self.rings, self.seconds_saved = np.zeros(17), 0.0

    def take(self, stretch: LoadedStretch, progress: RootProgress) -> None:
        for _ in self._threads.run(1, [stretch], self._walk, lambda: progress.phase("search")):
            pass

    def _walk(self, thread: int, stretch: LoadedStretch) -> None:
        rules, roots, effort = self._rules, stretch.roots, self._effort
        slab = Slab(stretch.records, stretch.ends, stretch.start, stretch.shortest, rules)
        walker = Walker(slab, rules, "estimate", self._threads)
        fanout = effort.paths ** (1 / max(1, rules.longest - 2))
        # Walks that several roots share may hold most of the rings, so they are sampled first.
        shares = slab.shares[roots.start : roots.stop]
        first, shared = shares < roots.start, np.zeros(len(roots), bool)
        shared[shares[~first] - roots.start] = True
        if slab.masks is not None:
            first &= shared | (slab.masks & 1).astype(bool)
        for stratum in (first & shared, first & ~shared):
            order = np.flatnonzero(stratum)
            np.random.default_rng(0).shuffle(order)
            order += roots.start
            began = perf_counter()
            sums, walks, work = walker.sample(order, roots.stop, effort.work // 2, fanout)
            if walks:
                sums *= len(order) / walks
                self.rings[1:] += sums[1:]
                self.seconds_saved += (perf_counter() - began) * max(0, sums[0] / work - 1)
