"""All the undirected triangles, or the number of all 4-cycles, from ``unsorted_lists``.

These searches need no order of roots, and so cannot take a range of them.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from math import inf
from typing import Any, NamedTuple

import numpy as np

from emgraph.cycles.adjacency import MOST_ENTRIES
from emgraph.cycles.kernel_threads import (
    KernelCall,
    KernelThreads,
    buffer_bytes,
    taken_credits,
)
from emgraph.cycles.narrowing import spare_bytes
from emgraph.cycles.short.forward_kernel import Forward, work_bytes
from emgraph.cycles.short.quadrangles_kernel import Quadrangles
from emgraph.cycles.short.unsorted_lists import PADDING, ListBuilder, UnsortedLists
from emgraph.cycles.task import CycleTask, Outcome
from emgraph.edges.simple_graph import EdgeSet
from emgraph.external.budget import allocate, items_of
from emgraph.running.threads import MOST_THREADS

MOST_MEAN_DEGREE = 64
"""In a denser graph a sort pays for itself in counting 4-cycles: sorted lists end at the root."""
_LARGEST_WINDOW = 1 << 20
_EDGES_PER_LANE = 1 << 16
_MOST_LANES = 8
_ENTRIES_PER_CALL = 1 << 15


class UnsortedPlan(NamedTuple):
    """How the memory is spent. Neither this nor the I/O depends on the number of threads.

    ``window`` and ``lanes`` are for the ``ListBuilder``. Fewer lanes and threads may run.
    """

    window: int
    lanes: int
    threads: int
    nbytes: int


def plan_unsorted(task: CycleTask, graph: EdgeSet) -> UnsortedPlan | None:
    """None if the task is of another kind, or if the lists do not fit beside two threads."""
    everything = task.whole and task.wanted == inf and task.query.seeds is None
    if task.query.directed or task.checkpoints or not everything:
        return None
    n, m, chunk = graph.vertex_count, graph.edge_count, task.machine.chunk
    lane, spare = 4 * (n + 1), spare_bytes(task.machine)
    if task.length == 3:
        crediting = task.mode == "credit"
        entries, tables = m, 4 * n * crediting
        each = work_bytes(n) + 8 * n * crediting + buffer_bytes(task) * task.listing
    elif task.length == 4 and task.mode == "count" and 2 * m <= MOST_MEAN_DEGREE * n:
        entries, tables, each = 2 * m, 2 * lane, lane
    else:
        return None
    window = min(m, chunk * max(1, min(_LARGEST_WINDOW, spare // 128) // chunk))
    fixed = 4 * (entries + PADDING) + n + tables + 8 * window
    room = spare - fixed - lane - 2 * each
    if room < 0 or entries > MOST_ENTRIES:
        return None
    lanes = 1 + min(_MOST_LANES - 1, room // 4 // lane, window // _EDGES_PER_LANE)
    threads = 2 + min(MOST_THREADS - 2, room // 4 // each)
    return UnsortedPlan(window, lanes, threads, fixed + lanes * lane + threads * each)


def by_unsorted_lists(task: CycleTask, graph: EdgeSet, plan: UnsortedPlan) -> Outcome:
    machine, n = task.machine, graph.vertex_count
    credits: list[np.ndarray] = []

    def make(rows: np.ndarray | None, report: Callable[..., int]) -> Any:
        if task.length == 4:
            return Quadrangles(lists, allocate(n, np.uint32), report)
        if task.mode == "credit":
            credits.append(allocate(n, np.uint64))
        work = allocate(work_bytes(n), np.uint8)
        return Forward(lists, work, credits[-1] if credits else None, rows, report)

    task.notes["method"] = "forward" if task.length == 3 else "quadrangles"
    with machine.budget.reserve(items_of(plan.nbytes), "the lists"):
        with machine.phase("cycles: lists"):
            builder = ListBuilder(graph, plan.window, min(plan.lanes, machine.threads))
            lists = builder.up_lists() if task.length == 3 else builder.whole_lists()
            del builder
        with KernelThreads(task, plan.threads, make, listing=task.listing) as threads:
            yield from threads.call(task, list(_calls(lists)))
            if not task.listing:
                yield threads.found
            found = threads.found
        if credits:
            yield from taken_credits(task, credits, np.arange(n, dtype=np.uint32), found)


def _calls(lists: UnsortedLists) -> Iterator[KernelCall]:
    """Ascending ranges of vertices, with about as many entries each."""
    starts = lists.starts
    cuts = np.searchsorted(starts, np.arange(0, starts[-1], _ENTRIES_PER_CALL, dtype=np.uint32))
    for first, stop in pairwise([*cuts.tolist(), len(starts) - 1]):
        yield KernelCall((first, stop), int(starts[stop] - starts[first]))
