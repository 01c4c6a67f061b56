"""Cycles of up to four vertices, in memory or out of it: no path is ever written or sorted.

Memory holds the lists' entries that fall in one *slab* of far ends, and the roots are scanned
against them. Each slab costs four scans of the edges, which is quadratic in m/M, so there is no
plan where Algorithm 2 or 3 would sort less. ``wedges_kernel`` has the sums.
"""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from emgraph.cycles.adjacency import MOST_ENTRIES, Adjacency, index_bytes, list_bytes
from emgraph.cycles.degree_order import NumberedEdges, translated
from emgraph.cycles.degree_profile import DegreeProfile, RootWork
from emgraph.cycles.kernel_threads import (
    KernelCall,
    KernelThreads,
    buffer_bytes,
    taken_credits,
)
from emgraph.cycles.narrowing import spare_bytes
from emgraph.cycles.short.wedges_kernel import Wedges
from emgraph.cycles.task import CycleTask, Outcome, Passed
from emgraph.edges.operators import list_start
from emgraph.edges.packing import edge_of, ends, sources
from emgraph.external import Run
from emgraph.external.budget import allocate, items_of
from emgraph.running.threads import MOST_THREADS

SLABS_PER_PATH = 16
"""One edge can be scanned for so many slabs at the cost of generating and sorting one path."""
STEPS_PER_CALL = 500_000
MOST_CALLS = 256
_LARGEST_WINDOW = 1 << 21
_LARGEST_POOL = 1 << 18


class SlabPlan(NamedTuple):
    """How the memory is spent. Neither this nor the I/O depends on the number of threads.

    The roots' edges are read ``window`` at a time. The kernels list their cycles if
    ``listing``; a listing of 4-cycles pairs ``pool`` wedges at a time.
    """

    slabs: list[range]
    window: int
    listing: bool
    pool: int
    work_rows: int
    threads: int
    nbytes: int


def plan_slabs(task: CycleTask, graph: NumberedEdges) -> SlabPlan | None:
    """None if a vertex's list does not fit, or if there would be too many slabs."""
    edges, profile, c = graph.edges, graph.order.profile, task.length
    n, spare = edges.vertex_count, spare_bytes(task.machine)
    longest = int(min(profile.greatest.max(), edges.count))
    crediting = task.mode == "credit" and 8 * n <= spare // 8
    listing = task.mode != "count" and not crediting
    window = max(longest + 1, min(edges.count, _LARGEST_WINDOW, spare // 128))
    pool = max(longest + 1, min(2 * edges.count, _LARGEST_POOL, spare // 512))
    pool *= listing and c == 4

    work_rows = 2 if crediting and edges.directed and c == 4 else 1
    for_threads = spare // (2 if crediting else 4)
    each = 12 * pool + 8 * n * crediting + buffer_bytes(task) * listing
    width = min(n, max(for_threads // 2 - each, for_threads // 8) // (4 * work_rows))
    each += 4 * work_rows * width
    threads = max(1, min(MOST_THREADS, for_threads // each))
    # A listing holds the ids of a window's roots, of the slab, and of each vertex that has a list.
    id_bytes = 4 * listing
    fixed = index_bytes(n) + 8 * window + id_bytes * (window + width + 1) + 4 * n * crediting
    fixed += threads * each
    room = spare - fixed

    entries, two_sided = edges.count * (c - 2), edges.directed and c == 4
    needed = list_bytes(entries, edges.touched, two_sided) + id_bytes * min(entries, edges.touched)
    if needed <= room and entries <= MOST_ENTRIES:
        capacity = np.inf
    else:
        # Either every vertex has a list, or every entry has one to itself.
        all_lists = list_bytes(n, edges.touched, two_sided) - 4 * n + id_bytes * edges.touched
        capacity = max((room - all_lists) // 4, (room - 4) // (4 + (4 << two_sided) + id_bytes))
        capacity, needed = min(capacity, MOST_ENTRIES), room
    paths = profile.paths_through(c, 2, n) + 2 * edges.count
    slabs = _slabs(
        profile, task.roots.start + 1, capacity, width, SLABS_PER_PATH * paths / edges.count
    )
    if slabs is None:
        return None
    return SlabPlan(slabs, window, listing, pool, work_rows, threads, fixed + needed)


def _slabs(
    profile: DegreeProfile, first: int, capacity: float, width: int, most: float
) -> list[range] | None:
    """Cut the vertices from ``first`` so that no slab has more degrees or vertices than allowed."""
    cuts, at, room = [first], first, capacity
    bands = (column.tolist() for column in (profile.bounds[1:], profile.greatest, profile.sums))
    for stop, degree, total in zip(*bands, strict=True):
        while at < stop:
            fitting = stop if total <= max(room, 0) else max(room / max(degree, 1), 0)
            if taken := int(min(stop - at, cuts[-1] + width - at, fitting)):
                at, room = at + taken, room - min(taken * degree, total)
            elif at == cuts[-1] or len(cuts) >= most:
                return None
            else:
                cuts.append(at)
                room = capacity
    return [range(low, high) for low, high in pairwise([*cuts, at]) if low < high]


def by_wedges(task: CycleTask, graph: NumberedEdges, plan: SlabPlan) -> Outcome:
    """The triangles or the 4-cycles."""
    machine, edges, order = task.machine, graph.run, graph.order
    work = order.profile.in_memory(task.length, plan.listing)
    with machine.budget.reserve(items_of(plan.nbytes), "a slab of the graph"):
        credits = []
        if task.mode == "credit" and not plan.listing:
            credits = [
                allocate(order.vertex_count, np.uint64)
                for _ in range(min(plan.threads, machine.threads))
            ]
        for stretch in task.stretches(work, len(edges) * len(plan.slabs)):
            slabs = [slab for slab in plan.slabs if slab.stop > stretch.roots.start + 1]
            found = 0
            for number, slab in enumerate(slabs):
                portion = stretch.portion(number / len(slabs), (number + 1) / len(slabs))
                with _kernels(portion, graph, plan, slab, credits) as threads:
                    yield from _scan_roots(portion, graph, plan, slab, work, threads)
                    if not plan.listing:
                        found += threads.found
                        yield threads.found
            if credits:
                yield from taken_credits(task, credits, order.order.read()[::-1], found, 2)
            yield Passed(stretch.roots.stop)


def _kernels(
    task: CycleTask,
    graph: NumberedEdges,
    plan: SlabPlan,
    slab: range,
    credits: list[np.ndarray],
) -> KernelThreads:
    """Load a slab. An edge with an end in it begins before the slab's end."""
    edges, directed, unused = graph.run, graph.edges.directed, list(credits)
    with task.machine.phase("cycles: lists"):
        span = _span(edges, range(task.roots.start, slab.stop))
        lists = Adjacency(edges, graph.edges.vertex_count, directed, task.length == 4, slab, span)
        order = graph.order
        names = (lists.ids(order.order), order.ids_of(slab)) if plan.listing else (None, None)

    def make(rows: np.ndarray | None, report: Callable[..., int]) -> Wedges:
        work = allocate((plan.work_rows, len(slab)), np.uint32)
        pool = allocate((3, plan.pool), np.uint32) if plan.pool else None
        own = unused.pop() if unused else None
        return Wedges(lists, directed, slab.start, slab.stop, work, pool, names, own, rows, report)

    return KernelThreads(task, plan.threads, make, listing=plan.listing)


def _scan_roots(
    task: CycleTask,
    graph: NumberedEdges,
    plan: SlabPlan,
    slab: range,
    work: RootWork,
    threads: KernelThreads,
) -> Generator[np.ndarray, None, None]:
    roots = range(task.roots.start, min(task.roots.stop, slab.stop - 1))
    total, done = work.of(roots), 0.0
    for window in _windows(graph.run, *_span(graph.run, roots), plan.window):
        first, last = sources(window[[0, -1]]).tolist()
        ids = graph.order.ids_of(range(first, last + 1)) if plan.listing else None
        spans = work.cut(range(first, last + 1), STEPS_PER_CALL, MOST_CALLS)
        cuts = np.searchsorted(window, [edge_of(span.start) for span in spans]).tolist()
        calls = [
            KernelCall((window[start:stop], task.length, ids, last), work.of(span))
            for (start, stop), span in zip(pairwise([*cuts, len(window)]), spans, strict=True)
        ]
        before, done = done, done + sum(call.steps for call in calls)
        yield from threads.call(task.portion(before / total, done / total), calls)
        del window, calls, ids
        if threads.must_stop():
            return


def _span(edges: Run, roots: range) -> tuple[int, int]:
    """Where the edges of these roots begin and end."""
    return list_start(edges, roots.start), list_start(edges, roots.stop)


def _windows(edges: Run, start: int, stop: int, size: int) -> Iterator[np.ndarray]:
    """The edges of whole roots, at most ``size`` at a time and from a range of as many roots.

    Every root must have fewer.
    """
    while start < stop:
        window = edges.read(start, min(stop, start + size))
        first, last = sources(window[[0, -1]]).tolist()
        end = min(first + size, last if start + size < stop else last + 1)
        window = window[: np.searchsorted(window, edge_of(end))]
        start += len(window)
        yield window
        del window


def opposite_arcs(task: CycleTask, graph: NumberedEdges) -> Outcome:
    """The 2-cycles. The two arcs of one are neighbours among the sorted edges."""
    edges, last = graph.run, np.uint32(graph.order.vertex_count - 1)

    def pairs() -> Generator[np.ndarray, None, None]:
        before = np.empty(0, np.uint64)
        for chunk in edges.scan(*_span(edges, task.roots)):
            keys = np.concatenate([before, chunk])
            roots, others = ends(keys[1:][keys[1:] ^ keys[:-1] == 1])
            before = keys[-1:]
            yield last - np.stack([roots, others >> 1], axis=1)

    with closing(pairs()) as ranks:
        if task.mode == "count":
            yield from ranks
        else:
            yield from translated(task.machine, ranks, graph.order.order, 2)
