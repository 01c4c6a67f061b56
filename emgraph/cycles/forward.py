"""All the undirected triangles, by Schank and Wagner's forward algorithm, with no sort.

Each edge goes in the *up-list* of its end of lower degree, so no list is longer than O(√m). A
triangle is found at its lowest vertex, as an entry that its list shares with that of another entry.
The vertices keep their ids, and the lists are in no order.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from math import inf
from typing import NamedTuple

import numpy as np

from emgraph.cycles import forward_kernel as kernel
from emgraph.cycles.adjacency import MOST_ENTRIES
from emgraph.cycles.cycle_task import CycleTask, Outcome
from emgraph.cycles.kernel_threads import (
    MOST_THREADS,
    KernelCall,
    KernelThreads,
    buffer_bytes,
    summed_credits,
)
from emgraph.cycles.narrowing import spare_bytes
from emgraph.edges.simple_graph import EdgeSet
from emgraph.external.budget import allocate, items_of

_LARGEST_WINDOW = 1 << 20
_LINKS_PER_LANE = 1 << 16
_MOST_LANES = 8
_ENTRIES_PER_CALL = 1 << 15


class ForwardPlan(NamedTuple):
    """How the memory is spent. Neither this nor the I/O depends on the number of threads.

    The links are read ``window`` at a time, and cut among up to so many ``lanes``, each of which
    has its own counter for every vertex.
    """

    window: int
    lanes: int
    threads: int
    nbytes: int


class UpLists(NamedTuple):
    """The list of v is ``entries[starts[v] : starts[v + 1]]``. Padding follows the last."""

    starts: np.ndarray
    entries: np.ndarray


def plan_forward(task: CycleTask, graph: EdgeSet) -> ForwardPlan | None:
    """None unless the task is all the undirected triangles at once, and the lists fit."""
    everything = task.whole and task.wanted == inf and task.query.seeds is None
    if task.length != 3 or task.query.directed or task.checkpoints or not everything:
        return None
    n, m, chunk = graph.vertex_count, graph.edge_count, task.machine.chunk
    lane, spare = 4 * (n + 1), spare_bytes(task.machine)
    window = min(m, chunk * max(1, min(_LARGEST_WINDOW, spare // 128) // chunk))
    crediting = task.mode == "credit"
    fixed = 4 * (m + kernel.PADDING) + n + 8 * window + 4 * n * crediting
    each = kernel.work_bytes(n) + 8 * n * crediting + buffer_bytes(task) * task.listing
    room = spare - fixed - lane - each
    if room < 0 or m > MOST_ENTRIES:
        return None
    lanes = 1 + min(_MOST_LANES - 1, room // 4 // lane, window // _LINKS_PER_LANE)
    threads = 1 + min(MOST_THREADS - 1, room // 4 // each)
    return ForwardPlan(window, lanes, threads, fixed + lanes * lane + threads * each)


def by_forward(task: CycleTask, graph: EdgeSet, plan: ForwardPlan) -> Outcome:
    machine, n = task.machine, graph.vertex_count
    credits: list[np.ndarray] = []

    def make(rows: np.ndarray | None, report: Callable[..., int]) -> kernel.Forward:
        if task.mode == "credit":
            credits.append(allocate(n, np.uint64))
        work = allocate(kernel.work_bytes(n), np.uint8)
        return kernel.Forward(lists, work, credits[-1] if credits else None, rows, report)

    with machine.budget.reserve(items_of(plan.nbytes), "the up-lists"):
        with machine.phase("cycles: lists"):
            lists = _up_lists(graph, plan)
        with KernelThreads(task, plan.threads, make, listing=task.listing) as threads:
            yield from threads.run(task, list(_calls(lists)))
            if not task.listing:
                yield threads.found
        if credits:
            yield from summed_credits(task, credits, np.arange(n, dtype=np.uint32))


def _up_lists(graph: EdgeSet, plan: ForwardPlan) -> UpLists:
    """Three scans: for the degrees, for the sizes of the lists, and for their entries."""
    machine, n, m = graph.machine, graph.vertex_count, graph.edge_count
    counters = allocate((min(plan.lanes, machine.threads), n + 1), np.uint32)

    def scan(step: Callable[..., None], *arrays: np.ndarray) -> None:
        for start in range(0, m, plan.window):
            parts = np.array_split(graph.links.read(start, start + plan.window), len(counters))
            machine.parallel(lambda lane: step(*lane, *arrays), zip(parts, counters, strict=True))
            del parts  # or two windows would be held during the next read

    heights, entries = allocate(n, np.uint8), allocate(m + kernel.PADDING, np.uint32)
    scan(kernel.count_ends)
    kernel.take_heights(counters, heights)
    scan(kernel.count_entries, heights)
    kernel.accumulate(counters)
    scan(kernel.place_entries, heights, entries)
    return UpLists(counters[0], entries)


def _calls(lists: UpLists) -> Iterator[KernelCall]:
    """Ranges of vertices with about as many entries each."""
    starts = lists.starts
    cuts = np.searchsorted(starts, np.arange(0, starts[-1], _ENTRIES_PER_CALL, dtype=np.uint32))
    for first, stop in pairwise([*cuts.tolist(), len(starts) - 1]):
        yield KernelCall((first, stop), int(starts[stop] - starts[first]))
