"""The threads that search a batch, and the bounded queue through which their cliques leave."""

import sys
import threading
from collections.abc import Generator
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue

import numpy as np

from emgraph.cliques import roots_kernel
from emgraph.cliques.batch import Batch, thread_items, workspace_items
from emgraph.cliques.lists import Lists
from emgraph.cliques.query import Query, Tally
from emgraph.cliques.subgraphs import Progress
from emgraph.external.budget import allocate
from emgraph.rows import Rows

MOST_THREADS = 64
_QUEUED = 2
_MOST_IDS = 1 << 17


class Crew:
    """Searches batches in one mode: "count", "list", "credit", "outdo" or "sample"."""

    def __init__(self, lists: Lists, query: Query, mode: str, progress: Progress) -> None:
        self._machine, self._query, self._mode = lists.machine, query, mode
        self._first_attribute, self._progress = lists.vertex_count, progress
        self._threads = min(lists.machine.threads, MOST_THREADS)
        self._board = roots_kernel.Board(self._threads, query.sizes[0])
        # Ctrl-C can leave the lock of a bounded Queue held; SimpleQueue is safe from that.
        self._queue: SimpleQueue[Rows | Tally | BaseException] = SimpleQueue()
        self._places: SimpleQueue[None] = SimpleQueue()
        self._offer_places(_QUEUED)
        self._stopped = False
        self._failure: BaseException | None = None
        self.wanted = query.limit  # cliques still wanted: near a limit they leave in smaller lots

    def floor(self) -> int:
        """The least size still wanted. It rises in the mode "outdo"."""
        return self._board.floor

    def stop(self) -> None:
        """Make the threads drop what they find and end, for good."""
        self._stopped = True
        self._board.stop()
        self._offer_places(self._threads)

    def _offer_places(self, count: int) -> None:
        """A thread takes a place in the queue before it puts cliques there."""
        for _ in range(count):
            self._places.put(None)

    def run(self, batch: Batch) -> None:
        """Search a whole batch for what the mode leaves in it, or in the floor."""
        for _ in self.search(batch, 0, batch.roots):
            pass

    def search(self, batch: Batch, start: int, stop: int) -> Generator[Rows | Tally, None, None]:
        """Search roots ``start`` to ``stop`` of a batch: yield cliques, and each thread's tally."""
        machine, budget = self._machine, self._machine.budget
        room = min(budget.available - machine.stripe, budget.items // 8)
        spare = max(0, min(room, (MOST_THREADS - 1) * batch.thread_items))
        threads: list[threading.Thread] = []
        ended = 0
        with self._progress.phase("search"):
            grant = budget.reserve(spare, "the threads' workspaces")
        try:
            with self._progress.phase("search"):
                columns, workspace, need = self._sizes(batch, start, stop)
                self._board.open(start)
                for number in range(
                    min(self._threads, max(1, (spare + batch.thread_items) // need))
                ):
                    work = partial(self._work, number, batch, stop, columns, workspace)
                    threads.append(
                        threading.Thread(target=work, name="emgraph-search", daemon=True)
                    )
                    threads[-1].start()
            while ended < len(threads):
                message = self._receive(batch)
                if isinstance(message, BaseException):
                    raise message
                ended += isinstance(message, Tally)
                self._offer_places(isinstance(message, Rows))
                yield message
        finally:
            if ended < len(threads):
                self._abandon(threads)
            grant.release()

    def _sizes(self, batch: Batch, start: int, stop: int) -> tuple[int, int, int]:
        """The most columns of a root; and the workspace, and all the items, that a thread needs."""
        most = workspace = need = 1
        step = min(self._machine.chunk, 1 << 15)
        for first in range(start, stop, step):
            end = min(stop, first + step)
            columns, x = np.diff(batch.offsets[first : end + 1]), batch.x_counts[first:end]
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

    def _receive(self, batch: Batch) -> Rows | Tally | BaseException:
        while True:
            if batch.rooted and self._mode != "sample":
                self._progress.root = batch.first + self._board.next_root
            with self._progress.phase("search"), suppress(Empty):
                return self._queue.get(timeout=0.2)

    def _abandon(self, threads: list[threading.Thread]) -> None:
        self.stop()
        for thread in threads:
            if thread.is_alive() and not sys.is_finalizing():
                thread.join()

    def _work(self, number: int, batch: Batch, stop: int, columns: int, workspace: int) -> None:
        try:
            worker = roots_kernel.Worker(
                self._board, number, self._mode, self._query, self._first_attribute, batch.portable
            )
            largest = len(batch.prefix) + 1 + min(columns, batch.depth)
            if self._mode == "list":
                self._give_buffer(worker, max(largest, columns))
            histogram = np.zeros(largest + 9, np.uint64)  # a settled P adds to eight sizes
            credits = np.empty(2 * columns + 2 if self._mode == "credit" else 1, np.uint64)
            clique = np.empty(largest + 1, np.int32)
            nodes = worker.search(
                batch, stop, allocate(workspace, np.uint64), clique, histogram, credits
            )
            low, high = self._query.sizes
            sizes = [size for size in np.flatnonzero(histogram).tolist() if low <= size <= high]
            tally = Tally({size: int(histogram[size]) for size in sizes}, nodes)
            self._queue.put(self._failure or tally)
        except BaseException as error:
            self._queue.put(error)

    def _give_buffer(self, worker: roots_kernel.Worker, longest: int) -> None:
        """All the buffers, and the copies on their way out, take an eighth of the window."""
        copies = 2 * self._threads + _QUEUED + 1
        tagged = self._query.attributes is not None
        limit = max(64, min(_MOST_IDS, self._machine.window // 8 // copies // (8 << tagged)))
        offsets, tag_offsets = np.empty((2, limit // 2 + 1), np.int64)
        ids, tags = np.empty((2, limit + longest), np.uint32)
        offsets[0] = tag_offsets[0] = 0

        def lot() -> int:
            if self.wanted is None:
                return limit // 2
            return max(1, min(limit // 2, self.wanted // (2 * self._threads)))

        def copy(offsets: np.ndarray, ids: np.ndarray, count: int) -> Rows:
            return Rows(offsets[: count + 1].copy(), ids[: offsets[count]].copy())

        def deliver(count: int) -> int:
            try:
                if not self._stopped:
                    shared = copy(tag_offsets, tags, count) if tagged else None
                    self._places.get()
                    self._queue.put(copy(offsets, ids, count)._replace(tags=shared))
            except BaseException as error:  # it could not pass through the kernel
                self._failure = error
                self._board.stop()
            return lot()

        worker.list_into(offsets, ids, tag_offsets, tags, limit, lot(), deliver)
