"""Drive the solver's kernel: on a batch with threads, and on the densest core for a start."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, closing
from dataclasses import replace
from functools import partial
from time import monotonic

import numpy as np

from emgraph.cliques.maximum.incumbent import Incumbent
from emgraph.cliques.maximum.solver_kernel import Solver
from emgraph.cliques.maximum.upper_bound_kernel import colour_bound
from emgraph.cliques.query import UNBOUNDED, CliqueQuery
from emgraph.cliques.subgraphs.batch import Batch
from emgraph.cliques.subgraphs.calls import CliqueTally, fitting_tail
from emgraph.cliques.subgraphs.lists import Lists
from emgraph.cliques.subgraphs.worker_kernel import SharedState
from emgraph.external.budget import allocate
from emgraph.rows import Rows
from emgraph.running.progress import RootProgress, is_watched
from emgraph.running.root_search import Finished, Found
from emgraph.running.threads import MOST_THREADS, Threads

MOST_COUNTED = 1 << 25
"""Ties are counted until they have so many vertices in all. A larger clique voids the count."""
MOST_LISTED = 1 << 18
"""Ties are kept while they have at most so many vertices in all."""

_MOST_CORE = 1024
_MOVES_PER_VERTEX = 15


def enough_ties(count: int, size: int, limit: int | None) -> bool:
    """Whether a solver that has found so many cliques of a size looks only for larger ones."""
    return count >= (limit or UNBOUNDED) or count * size >= MOST_COUNTED


class Solvers:
    """The threads of one search. They share the best size from batch to batch."""

    def __init__(
        self, lists: Lists, query: CliqueQuery, progress: RootProgress, incumbent: Incumbent
    ) -> None:
        self._machine, self._lists, self._query = lists.machine, lists, query
        self._progress, self._incumbent = progress, incumbent
        self._most_threads = min(lists.machine.threads, MOST_THREADS)
        self._shared = SharedState(self._most_threads, query.sizes[0])
        self._threads = Threads(lists.machine, self._shared.stop)
        self._tallied = (0, 0)

    def floor(self) -> int:
        """The least size that is still wanted."""
        return self._shared.floor

    def new_ties(self) -> CliqueTally:
        """The cliques of the best size that have been found since the last call."""
        (old_size, old_count), (size, count) = self._tallied, self._shared.record
        self._tallied = size, count
        count -= old_count if size == old_size else 0
        return CliqueTally({size: count} if count else {})

    def search(self, batch: Batch, seconds: float, moves: int = 0) -> Found:
        """Yield the cliques that the solvers list, and a ``Finished`` after every ``seconds``.

        With ``moves``, one thread makes a local search instead.
        """
        machine, budget, need = self._machine, self._machine.budget, max(1, batch.thread_items)
        most = 0 if moves else min((self._most_threads - 1) * need, budget.items // 8)
        with self._progress.phase("search"):
            spare = budget.share(0, most, beside=machine.stripe)
            grant = budget.reserve(spare, "the threads' workspaces")
        batch.spare[:], start = 0, 0
        with grant:
            while start < batch.roots:
                solvers = [self._solver(number) for number in range(1 + spare // need)]
                self._shared.open(start)
                # The solvers share out the roots themselves, so each is one part.
                yield from self._threads.run(
                    len(solvers),
                    solvers,
                    lambda _, solver: self._work(solver, batch, moves),
                    partial(self._waiting, batch, start, solvers, monotonic() + seconds),
                )
                if (start := self._shared.next_root) < batch.roots:
                    yield Finished(batch.first + start, self.new_ties())

    def _solver(self, number: int) -> Solver:
        caps = min(self._query.limit or UNBOUNDED, UNBOUNDED), MOST_COUNTED, MOST_LISTED
        return Solver(self._shared, number, self._query, self._lists.vertex_count, *caps)

    def _work(self, solver: Solver, batch: Batch, moves: int) -> None:
        rows, most_ids = self._threads.buffer(
            self._lists.longest + 1, self._query.attributes is not None
        )

        def deliver(count: int) -> int:
            self._threads.emit_copy(rows, count)
            return rows.size

        tags = rows.tags or rows  # Without attributes, the kernel writes no tag.
        solver.list_into(
            rows.offsets, rows.ids, tags.offsets, tags.ids, most_ids, rows.size, deliver
        )
        # The kernel needs half a word for each vertex of R and P. The batch allows for that only
        # if its calls are roots, whose R is one vertex and whose P has at most δ.
        more = 0 if batch.rooted else (len(batch.prefix) + len(batch.labels)) // 2
        solver.search(batch, allocate(batch.thread_items + more + 8, np.uint64), moves)

    def _waiting(
        self, batch: Batch, start: int, solvers: list[Solver], deadline: float
    ) -> AbstractContextManager[None]:
        if batch.rooted:
            if monotonic() > deadline and self._shared.next_root > start:
                self._shared.pause()
            place = max(start, min(solver.root for solver in solvers))
            self._progress.root = max(self._progress.root, batch.first + place)
            if is_watched(self._machine):
                self._incumbent.tighten(self._bound(batch, place))
        return self._progress.phase("search")

    def _bound(self, batch: Batch, place: int) -> int:
        """A size that no clique exceeds, given that the roots before ``place`` are finished."""
        lists = self._lists
        past_batch = min(lists.delta + 1, lists.vertex_count - batch.first - batch.roots)
        scratch = np.empty(lists.longest // 32 + 2, np.uint64)
        return colour_bound(batch, place, max(past_batch, self.floor()), scratch)


def starting_clique(lists: Lists, query: CliqueQuery) -> Iterator[Rows]:
    """What a local search finds among the last vertices of the order: the densest core."""
    machine = lists.machine
    query = replace(query, min_size=max(2, query.min_size), max_size=None, limit=1)
    progress = RootProgress(machine, 0, lists.vertex_count)
    with machine.phase("subgraphs"):
        batch = fitting_tail(lists, query, min(_MOST_CORE, 4 * lists.delta))
    if batch is not None:
        solvers = Solvers(lists, query, progress, Incumbent(machine, 0))
        with (
            batch,
            closing(solvers.search(batch, 0, _MOVES_PER_VERTEX * len(batch.labels))) as found,
        ):
            yield from (item for item in found if isinstance(item, Rows))
