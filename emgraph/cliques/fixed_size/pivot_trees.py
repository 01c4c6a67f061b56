"""Search the pivot trees of a batch in memory, with one kernel on each thread."""

from collections.abc import Generator
from contextlib import AbstractContextManager
from functools import partial
from itertools import pairwise
from math import comb, inf
from time import monotonic
from typing import NamedTuple

import numpy as np

from emgraph.cliques.fixed_size.pivoter_kernel import Pivoter
from emgraph.cliques.subgraphs.batch import Batch
from emgraph.cliques.subgraphs.calls import CliqueTally
from emgraph.external import Machine
from emgraph.external.budget import allocate, items_of
from emgraph.rows import Rows
from emgraph.running.progress import RootProgress
from emgraph.running.reduction import words_for
from emgraph.running.root_search import Finished
from emgraph.running.threads import Threads

_MOST_BLOCKS = 4096
_BLOCK_WORK = 1e6
_NO_LIMIT = 2**64 - 1
_SLICE = 1 << 15


def _rough_work(later: np.ndarray, k: int) -> np.ndarray:
    """A guess from the number of later neighbours alone, which is enough to size the blocks."""
    columns = later.astype(np.float64)
    trees = columns**2 * (1 + np.minimum(columns, 256) / 16) ** min(max(k - 3, 0), 4)
    return np.where(later + 1 < k, 4, 100 + 30 * columns + trees)


class _Space(NamedTuple):
    """The lengths of one thread's arrays."""

    count_words: int
    workspace: int
    credits: int
    vertices: int

    @property
    def items(self) -> int:
        return self.workspace + self.credits + items_of(4 * self.vertices)


class PivotTrees:
    """Searches batches in one mode: "count", "list", "credit" or "sample".

    Each root gives a credit, of the cliques that they share, to itself and each later neighbour.
    A count stops soon after it reaches ``limit``, and a listing sends its rows in lots of so many.
    """

    def __init__(
        self, machine: Machine, k: int, mode: str, limit: int | None, progress: RootProgress
    ) -> None:
        self._machine, self._k, self._mode, self._progress = machine, k, mode, progress
        self._limit, self._found = inf if limit is None else limit, 0
        self._threads = Threads(machine)

    @property
    def has_enough(self) -> bool:
        return self._mode == "count" and self._found >= self._limit

    def search(
        self, batch: Batch, pivots: np.ndarray, seconds: float = inf
    ) -> Generator[Rows | CliqueTally | Finished, None, None]:
        """Yield rows and tallies. Roots begun after ``seconds`` come after a ``Finished``."""
        machine, budget = self._machine, self._machine.budget
        with self._progress.phase("search"):
            blocks, columns = self._blocks(batch)
            space = self._space(batch, columns, len(pivots))
            least = max(0, space.items - batch.thread_items)
            most = max(least, min((machine.threads - 1) * space.items + least, budget.items // 8))
            spare = budget.share(least, most, beside=machine.stripe)
            grant = budget.reserve(spare, f"counts of {64 * space.count_words} bits")
        with grant:
            threads = min(machine.threads, (spare + batch.thread_items) // space.items)
            while blocks and not self.has_enough:
                yield from self._round(batch, pivots, space, blocks, threads, seconds)
                blocks = blocks[self._threads.begun :]
                if blocks and not self.has_enough:
                    yield Finished(batch.first + blocks[0][0], CliqueTally())

    def _round(
        self,
        batch: Batch,
        pivots: np.ndarray,
        space: _Space,
        blocks: list[tuple[int, int]],
        threads: int,
        seconds: float,
    ) -> Generator[Rows | CliqueTally, None, None]:
        """Search the first blocks: all those that are begun within ``seconds``."""
        kernels = [self._kernel(batch, pivots, space) for _ in blocks[:threads]]
        for kernel in kernels if self._mode != "count" else ():
            self._give_buffer(kernel, max(self._k, 3 * space.count_words + 1))
        enough = min(self._limit, _NO_LIMIT) if self._mode == "count" else _NO_LIMIT
        cliques, nodes, deadline = [0] * threads, [0] * threads, monotonic() + seconds

        def search(thread: int, block: tuple[int, int]) -> None:
            found, visited = kernels[thread].search(*block, enough)
            cliques[thread] += found
            nodes[thread] += visited
            self._found += found

        yield from self._threads.run(
            threads,
            blocks,
            search,
            partial(self._waiting, batch),
            until=lambda: self.has_enough or monotonic() > deadline,
        )
        yield CliqueTally({self._k: sum(cliques)} if any(cliques) else {}, sum(nodes))

    def sample(self, batch: Batch, paths: int) -> np.ndarray:
        """The likely steps and cliques of each root, on this thread and in the batch's memory."""
        no_pivots, found = batch.prefix, np.empty((batch.roots, 2))
        kernel = self._kernel(batch, no_pivots, self._space(batch, self._blocks(batch)[1], 0))
        for root in range(batch.roots):
            found[root] = kernel.sample(root, paths)
            self._machine.advance(0)
        return found

    def _kernel(self, batch: Batch, pivots: np.ndarray, space: _Space) -> Pivoter:
        arrays = allocate(space.workspace, np.uint64), allocate(space.credits, np.uint64)
        vertices, size = allocate(space.vertices, np.uint32), space.count_words
        return Pivoter(
            batch,
            batch.prefix,
            pivots,
            self._mode,
            self._k,
            size,
            self._threads.flag,
            arrays,
            vertices,
        )

    def _waiting(self, batch: Batch) -> AbstractContextManager[None]:
        if batch.rooted and (blocks := list(self._threads.in_hand.values())):
            self._progress.root = max(self._progress.root, batch.first + min(blocks)[0])
        return self._progress.phase("search")

    def _blocks(self, batch: Batch) -> tuple[list[tuple[int, int]], int]:
        """The ranges of roots that threads take one at a time, and the most columns of a root."""
        firsts = range(0, batch.roots, _SLICE)

        def columns(first: int) -> np.ndarray:
            return np.diff(batch.offsets[first : first + _SLICE + 1])

        total = sum(float(_rough_work(columns(first), self._k).sum()) for first in firsts)
        share, cuts, most = max(_BLOCK_WORK, total / _MOST_BLOCKS), {batch.roots}, 0
        for first in firsts:
            later = columns(first)
            work = _rough_work(later, self._k)
            starts = np.flatnonzero(np.diff((np.cumsum(work) - work) // share, prepend=-1))
            cuts.update((first + starts).tolist())
            most = max(most, int(later.max()))
        return list(pairwise(sorted(cuts))), most

    def _space(self, batch: Batch, columns: int, pivots: int) -> _Space:
        need, row = self._k - len(batch.prefix) - batch.rooted, (columns + 63) >> 6
        widest = comb(columns + pivots, min(need, (columns + pivots) // 2))
        greatest = 0 if self._mode == "list" else batch.roots * widest
        size = words_for(greatest)
        workspace = (columns + 4 + 2 * min(need, columns)) * row + 1
        credits = columns * size * (self._mode == "credit") + 1
        return _Space(size, workspace, credits, self._k + pivots + columns + 1)

    def _give_buffer(self, kernel: Pivoter, longest: int) -> None:
        rows, most_ids = self._threads.buffer(longest)
        offsets = rows.offsets[: int(min(rows.size, self._limit)) + 1]
        kernel.list_into(offsets, rows.ids, most_ids, partial(self._threads.emit_copy, rows))
