"""Cycles of five vertices or more in a graph that fits: sums of walks, and backtracking.

Either gives up once its fruitless steps have cost what Algorithm 2 would, and says what is left.
"""

from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from emgraph.cycles import adjacency_kernel
from emgraph.cycles.adjacency import MOST_ENTRIES, Adjacency, index_bytes, list_bytes
from emgraph.cycles.degree_order import DegreeOrder
from emgraph.cycles.degree_profile import RootWork
from emgraph.cycles.kernel_threads import (
    KernelCall,
    KernelThreads,
    buffer_bytes,
    taken_credits,
)
from emgraph.cycles.long import backtracking_kernel, walk_sums_kernel
from emgraph.cycles.narrowing import spare_bytes
from emgraph.cycles.task import CycleTask, Passed
from emgraph.external import Run
from emgraph.external.budget import allocate, items_of
from emgraph.rows import Rows
from emgraph.running.threads import MOST_THREADS

STEPS_PER_CALL = 200_000
MOST_CALLS = 512
FEW_ROOTS = 16
NO_VERTEX = 1 << 31


class Unsearched(NamedTuple):
    """What a search that gave up has not yielded: of the roots of ``task``, the cycles that lie in
    one of ``intervals``, if there are any.

    An interval is two bounds in the order of the search, the second exclusive. A bound is a root's
    number and then the negated numbers of the next vertices, so that bounds ascend.
    """

    task: CycleTask
    intervals: list[tuple[list[int], list[int]]] | None = None

    def among(self, cycles: np.ndarray, directed: bool) -> np.ndarray:
        """Which of these cycles, each in numbers and beginning at its root, are left."""
        keys = cycles.astype(np.int64)
        if not directed:
            reflect = keys[:, 1] > keys[:, -1]
            keys[reflect, 1:] = keys[reflect, :0:-1]
        keys[:, 1:] *= -1

        def before(bound: list[int]) -> np.ndarray:
            gaps = keys[:, : len(bound)] - bound
            return gaps[np.arange(len(gaps)), (gaps != 0).argmax(axis=1)] < 0

        assert self.intervals is not None
        return np.any([before(stop) & ~before(start) for start, stop in self.intervals], axis=0)


Searched = Generator[np.ndarray | int | Rows | Passed, None, Unsearched | None]


def least_bytes(task: CycleTask, vertex_count: int, touched: int, edge_count: int) -> float:
    """For the lists and one thread that backtracks, if ``touched`` vertices have an edge."""
    if 2 * edge_count > MOST_ENTRIES:
        return np.inf
    return _shared_bytes(task, vertex_count, touched, edge_count) + _backtracking_bytes(
        task, touched
    )


def _shared_bytes(task: CycleTask, vertex_count: int, touched: int, edge_count: int) -> int:
    """The lists, and each row's vertex, id and splits."""
    lists = list_bytes(2 * edge_count, touched, task.query.directed)
    return index_bytes(vertex_count) + lists + touched * (8 + (4 << task.query.directed))


def _backtracking_bytes(task: CycleTask, rows: int) -> int:
    """For one thread, or for dropping the unfit parts beforehand."""
    return (36 if task.mode == "credit" else 24) * rows + buffer_bytes(task) * task.listing


def _sums_bytes(task: CycleTask, rows: int) -> int:
    return 4 * walk_sums_kernel.work_rows(task.length, task.query.directed) * (rows + 1)


def in_memory(
    task: CycleTask,
    edges: Run,
    touched: int,
    order: DegreeOrder,
    allowance: float,
    most_threads: int = MOST_THREADS,
    seconds: range = range(NO_VERTEX),
) -> Searched:
    """Search the task's roots. ``edges`` are a ``NumberedEdges.run``, or part of one, with at most
    ``touched`` vertices. The budget must afford ``least_bytes``.

    A listing of one root may be confined to the cycles whose second vertex is among ``seconds``.
    """
    machine = task.machine
    shared = _shared_bytes(task, order.vertex_count, touched, len(edges))
    least, spare = _backtracking_bytes(task, touched), spare_bytes(machine) - shared
    summing = task.mode == "count" and task.length <= 6 and _sums_bytes(task, touched) <= spare
    each = max(least, _sums_bytes(task, touched) * summing)
    for_threads = min(most_threads * each, max(each, min(spare, 2 * each), spare // 2))
    with machine.budget.reserve(items_of(shared + for_threads), "the graph in memory"):
        with machine.phase("cycles: lists"):
            lists = Adjacency(edges, order.vertex_count, task.query.directed)
            search = WholeLists(lists, order, for_threads, most_threads, seconds)
        work, is_piece = (
            order.profile.in_memory(task.length, task.listing),
            len(seconds) < NO_VERTEX,
        )
        pruned = is_piece  # For part of one root, pruning would cost more than the search.
        for stretch in task.stretches(work, len(edges)):
            left: Unsearched | None = Unsearched(stretch)
            if summing:
                task.notes["method"] = "sums"
                left = yield from search.sum_walks(stretch, work, allowance)
                summing = left is None
            if left is not None:
                task.notes["method"] = "backtracking"
                if not pruned and not lists.has_few_paths(task.length - 1):
                    lists.drop_unfit_parts(task.length)
                pruned = True
                left = yield from search.backtrack(stretch, work, allowance)
            if left is not None:
                rest = range(stretch.roots.start, task.roots.stop)
                shares = stretch.shares[0], task.shares[1]
                return left._replace(task=replace(task, roots=rest, shares=shares, whole=False))
            if not is_piece:
                yield Passed(stretch.roots.stop)
    return None


class WholeLists:
    """The searches of whole lists, whose threads may take ``for_threads`` bytes between them."""

    def __init__(
        self,
        lists: Adjacency,
        order: DegreeOrder,
        for_threads: int,
        most_threads: int,
        seconds: range,
    ) -> None:
        self._lists, self._order = lists, order
        self._for_threads, self._most_threads = for_threads, most_threads
        self._vertices = lists.vertices()
        self._low, self._high = self._rows_of(seconds)

    def _rows_of(self, vertices: range) -> list[int]:
        return self._vertices.searchsorted(
            np.array([vertices.start, vertices.stop], np.uint32)
        ).tolist()

    def sum_walks(self, task: CycleTask, work: RootWork, allowance: float) -> Searched:
        """Count the 5-cycles or the 6-cycles."""
        lists, rows = self._lists, self._lists.row_count
        splits = allocate(rows << lists.shift, np.uint32)
        adjacency_kernel.split(lists, splits)

        def make(_: None, report: Callable[..., int]) -> Any:
            shape = walk_sums_kernel.work_rows(task.length, task.query.directed), rows + 1
            arrays = allocate(shape, np.uint32)
            return walk_sums_kernel.WalkSums(lists, splits, arrays, task.length, report)

        count = self._thread_count(_sums_bytes(task, rows))
        with KernelThreads(task, count, make, listing=False, allowance=allowance) as threads:  # type: ignore[arg-type]
            yield from threads.call(task, list(self._calls(task, work)))
            if threads.gave_up and threads.found < task.wanted:
                return Unsearched(task)
            yield threads.found
        return None

    def backtrack(self, task: CycleTask, work: RootWork, allowance: float) -> Searched:
        lists, rows, c = self._lists, self._lists.row_count, task.length
        seeds, credits = self._order.seed_count, []
        radius = c - 1 if seeds is not None and seeds <= FEW_ROOTS else c // 2

        def make(buffer: np.ndarray | None, report: Callable[..., int]) -> Any:
            arrays = allocate((backtracking_kernel.WORK_ROWS, rows), np.uint32)
            own = allocate((2, rows), np.uint64) if task.mode == "credit" else None
            credits.extend([] if own is None else [own[0]])
            pool = None if buffer is None else np.empty_like(buffer)
            return backtracking_kernel.Backtracker(
                lists, arrays, pool, own, buffer, c, radius, report
            )

        ids = None if task.mode == "count" else lists.ids(self._order.order)
        repeats = 1 if task.listing or task.query.directed else 2
        calls = [
            piece for call in self._calls(task, work) for piece in self._pieces(call, task, work)
        ]
        with KernelThreads(
            task,
            self._thread_count(_backtracking_bytes(task, rows)),
            make,
            listing=task.listing,
            names=ids,
            repeats=repeats,
            allowance=allowance,
        ) as threads:
            yield from threads.call(task, calls)
            if threads.gave_up and threads.found < task.wanted:
                return Unsearched(task, self._intervals(calls, threads) if task.listing else None)
            if not task.listing:
                yield threads.found
            if credits and ids is not None:
                yield from taken_credits(task, credits, ids, threads.found, repeats)
        return None

    def _thread_count(self, each: int) -> int:
        return max(1, min(self._most_threads, self._for_threads // max(1, each)))

    def _calls(self, task: CycleTask, work: RootWork) -> Iterator[KernelCall]:
        """Ranges of rows of about equal work."""
        for roots in work.cut(task.roots, STEPS_PER_CALL, MOST_CALLS):
            start, stop = self._rows_of(roots)
            if start < stop:
                yield KernelCall((start, stop), work.of(roots))

    def _pieces(self, call: KernelCall, task: CycleTask, work: RootWork) -> Iterator[KernelCall]:
        """Cut a heavy root by its second vertex. Each piece repeats the walk back from the root."""
        start, stop = call.arguments
        cuts = [self._high, self._low]
        if stop == start + 1:
            walk_back = max(STEPS_PER_CALL, task.length * len(self._lists.entries))
            seconds = self._lists.neighbours(start)
            seconds = seconds[(seconds > start) & (seconds >= self._low) & (seconds < self._high)]
            count = min(len(seconds), call.steps / max(work.of(task.roots) / MOST_CALLS, walk_back))
            places = np.linspace(0, len(seconds), int(count) + 1).astype(int)[1:-1]
            cuts[1:1] = (seconds[places] + 1).tolist()
        for high, low in pairwise(cuts):
            yield KernelCall((start, stop, high, low), call.steps / (len(cuts) - 1))

    def _intervals(
        self, calls: list[KernelCall], threads: KernelThreads
    ) -> list[tuple[list[int], list[int]]]:
        """The rest of each interrupted call, and everything from the first that was not begun."""

        def beginning(number: int) -> list[int]:
            if number == len(calls):
                return [int(self._vertices[calls[-1].arguments[1] - 1]) + 1]
            start, _, high, _ = calls[number].arguments
            return [int(self._vertices[start]), -int(self._vertices[high - 1])]

        def after(last: np.ndarray) -> list[int]:
            root, *others = self._vertices[last].tolist()
            return [root, *(-vertex for vertex in others[:-1]), 1 - others[-1]]

        return [(beginning(threads.begun), [NO_VERTEX])] + [
            (
                beginning(slot.call) if slot.last is None else after(slot.last),
                beginning(slot.call + 1),
            )
            for slot in threads.slots
            if slot.call is not None
        ]
