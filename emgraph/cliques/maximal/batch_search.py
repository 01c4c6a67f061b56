"""Search the roots of a batch in memory, with one kernel worker on each thread."""

from collections.abc import Generator
from contextlib import AbstractContextManager
from functools import partial
from typing import NamedTuple

import numpy as np

from emgraph.cliques.maximal.progress import SearchProgress
from emgraph.cliques.maximal.roots_kernel import Enumerator
from emgraph.cliques.query import CliqueQuery
from emgraph.cliques.subgraphs.batch import BARREN, Batch, thread_items, workspace_items
from emgraph.cliques.subgraphs.calls import CliqueTally
from emgraph.cliques.subgraphs.lists import Lists
from emgraph.cliques.subgraphs.worker_kernel import SharedState
from emgraph.external.budget import allocate
from emgraph.rows import Rows
from emgraph.running.progress import RootProgress
from emgraph.running.root_search import Decisions
from emgraph.running.threads import MOST_THREADS, Threads

STEPS_PER_SECOND = 1.1e9
"""Of one thread with AVX-512. Without it, a search takes two or three times as long."""


class Sampling(NamedTuple):
    """What to spend on a root: at least so many paths, and then a share of its work, within a cap.

    ``samples`` gets each root's work, cliques and their vertices.
    """

    samples: np.ndarray | None = None
    least_paths: int = 2
    share: float = 0.01
    most_steps: float = 1e7
    seed: int = 0


class Probe(NamedTuple):
    """A piece's estimated steps, the steps to build its matrix, and its first branch's rank."""

    work: float
    opening: int
    branch: int | None


class BatchSearch:
    """Searches batches in one mode: "count", "list", "credit" or "sample"."""

    def __init__(self, lists: Lists, query: CliqueQuery, mode: str, progress: RootProgress) -> None:
        self._machine, self._query, self._mode = lists.machine, query, mode
        self._first_attribute, self._progress = lists.vertex_count, progress
        self._most_threads = min(lists.machine.threads, MOST_THREADS)
        self._shared = SharedState(self._most_threads, query.sizes[0])
        self.threads = Threads(lists.machine, self._shared.stop)
        self.wanted = query.limit  # cliques still wanted: near a limit they leave in smaller lots
        self.sampling = Sampling()
        self._prober: Enumerator | None = None

    def take(self, cliques: int) -> None:
        """Count so many cliques against the limit."""
        assert self.wanted is not None and self._query.limit is not None
        self.wanted -= cliques
        if isinstance(self._progress, SearchProgress):
            self._progress.share = 1 - self.wanted / self._query.limit

    def run(self, batch: Batch) -> CliqueTally:
        """Search a whole batch, in a mode that lists nothing."""
        tallies = (item for item in self.search(batch, 0, batch.roots))
        return sum((item for item in tallies if isinstance(item, CliqueTally)), CliqueTally())

    def probe(self, batch: Batch, place: int, path: Decisions, sampling: Sampling) -> Probe:
        """Sample one piece of one root, on this thread."""
        worker = self._prober = self._prober or self._worker(0, batch)
        worker.sample_into(*sampling)
        columns = int(batch.offsets[place + 1] - batch.offsets[place])
        workspace = workspace_items(columns, int(batch.x_counts[place]), min(columns, batch.depth))
        self._shared.open(place)
        self._run_worker(
            worker, batch, place + 1, columns, workspace, _columns_of(path, batch, place)
        )
        work, opening, column = worker.sampled
        rank = None if column < 0 else int(batch.labels[batch.offsets[place] + column])
        return Probe(work, opening, rank)

    def search(
        self, batch: Batch, start: int, stop: int, path: Decisions = ()
    ) -> Generator[Rows | CliqueTally, None, None]:
        """Search roots ``start`` to ``stop`` of a batch: yield cliques, and each thread's tally.

        With a ``path``, only that piece of a single root.
        """
        machine, budget = self._machine, self._machine.budget
        most = min((MOST_THREADS - 1) * batch.thread_items, budget.items // 8)
        with self._progress.phase("search"):
            spare = budget.share(0, most, beside=machine.stripe)
            grant = budget.reserve(spare, "the threads' workspaces")
        with grant:
            with self._progress.phase("search"):
                columns, workspace, need = self._sizes(batch, start, stop)
            self._shared.open(start)
            count = min(self._most_threads, max(1, (spare + batch.thread_items) // need))
            workers = [self._worker(number, batch) for number in range(count)]
            decided = _columns_of(path, batch, start)
            # The workers share out the roots themselves, so each is one part.
            yield from self.threads.run(
                count,
                workers,
                lambda _, worker: self._work(worker, batch, stop, columns, workspace, decided),
                partial(self._waiting, batch, stop, workers),
            )

    def _sizes(self, batch: Batch, start: int, stop: int) -> tuple[int, int, int]:
        """The most columns of a root; and the workspace, and all the items, that a thread needs."""
        most = workspace = need = 1
        step = min(self._machine.chunk, 1 << 15)
        for first in range(start, stop, step):
            end = min(stop, first + step)
            columns, x = np.diff(batch.offsets[first : end + 1]), batch.x_counts[first:end]
            if batch.pruned:
                columns[batch.row_starts[first:end] == BARREN] = 0
            most = max(most, int(columns.max()))
            # Of the roots whose rows fit one word, that with most columns needs most.
            large = columns + x > 64
            small = columns.max(initial=0, where=~large)
            columns = np.append(columns[large], small).astype(np.int64)
            x = np.append(x[large], small == 0).astype(np.int64)
            depth = np.minimum(columns, batch.depth)
            workspace = max(workspace, int(workspace_items(columns, x, depth).max()))
            need = max(need, int(thread_items(columns, x, depth, self._mode == "credit").max()))
        return most, workspace, need

    def _waiting(
        self, batch: Batch, stop: int, workers: list[Enumerator]
    ) -> AbstractContextManager[None]:
        if self._mode != "sample":
            untaken = min(stop, self._shared.next_root)
            if isinstance(self._progress, SearchProgress):
                self._progress.observe(batch, untaken, workers)
            elif batch.rooted:
                self._progress.root = batch.first + untaken
        return self._progress.phase("search")

    def _worker(self, number: int, batch: Batch) -> Enumerator:
        worker = Enumerator(
            self._shared, number, self._mode, self._query, self._first_attribute, batch.portable
        )
        worker.sample_into(*self.sampling)
        return worker

    def _run_worker(
        self,
        worker: Enumerator,
        batch: Batch,
        stop: int,
        columns: int,
        workspace: int,
        path: np.ndarray,
    ) -> tuple[int, np.ndarray]:
        """The nodes that the worker visits, and the cliques that it finds, by size."""
        largest = _largest_possible(batch, columns)
        histogram = np.zeros(largest + 9, np.uint64)  # a settled P adds to eight sizes
        credits = np.empty(2 * columns + 2 if self._mode == "credit" else 1, np.uint64)
        clique, space = np.empty(largest + 1, np.int32), allocate(workspace, np.uint64)
        return worker.search(batch, stop, space, clique, histogram, credits, path), histogram

    def _work(
        self,
        worker: Enumerator,
        batch: Batch,
        stop: int,
        columns: int,
        workspace: int,
        path: np.ndarray,
    ) -> CliqueTally:
        if self._mode == "list":
            self._give_buffer(worker, max(_largest_possible(batch, columns), columns))
        nodes, histogram = self._run_worker(worker, batch, stop, columns, workspace, path)
        low, high = self._query.sizes
        sizes = [size for size in np.flatnonzero(histogram).tolist() if low <= size <= high]
        return CliqueTally({size: int(histogram[size]) for size in sizes}, nodes)

    def _give_buffer(self, worker: Enumerator, longest: int) -> None:
        rows, most_ids = self.threads.buffer(longest, self._query.attributes is not None)

        def lot() -> int:
            if self.wanted is None:
                return rows.size
            return max(1, min(rows.size, self.wanted // (2 * self._most_threads)))

        def deliver(count: int) -> int:
            self.threads.emit_copy(rows, count)
            return lot()

        tags = rows.tags or rows  # Without attributes, the kernel writes no tag.
        worker.list_into(rows.offsets, rows.ids, tags.offsets, tags.ids, most_ids, lot(), deliver)


def _largest_possible(batch: Batch, columns: int) -> int:
    return len(batch.prefix) + 1 + min(columns, batch.depth)


def _columns_of(path: Decisions, batch: Batch, place: int) -> np.ndarray:
    """The same decisions, on the root's columns in place of ranks."""
    decided = np.array(path, np.int32)
    labels = batch.labels[batch.offsets[place] : batch.offsets[place + 1]]
    columns = np.searchsorted(labels, np.maximum(decided, ~decided).astype(np.uint32))
    return np.where(decided < 0, ~columns, columns).astype(np.int32)
