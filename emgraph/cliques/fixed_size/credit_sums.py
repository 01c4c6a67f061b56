"""For each vertex, the number of k-cliques that it is in. No clique is listed.

Each root gives a credit to itself and to each later neighbour. The credits are the results of a
search, so they get checkpoints and the cluster, and are then summed by vertex.
"""

import weakref
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from typing import cast

import numpy as np

from emgraph.cliques.fixed_size import pivoter_kernel as kernel
from emgraph.cliques.fixed_size.pivot_trees import words_for
from emgraph.cliques.fixed_size.search import CreditSearch
from emgraph.external import Run
from emgraph.external.budget import allocate
from emgraph.external.streams import Cursor, sliced
from emgraph.ordering.vertex_ranges import by_range
from emgraph.rows import LabelledRows, Rows
from emgraph.running.runner import Runner
from emgraph.store.labelling import vertex_rows
from emgraph.writing.counts import integers

_WORDS_AT_ONCE = 1 << 17


class CreditSums:
    """Runs a ``CreditSearch``, and keeps the counts by rank."""

    def __init__(self, runner: Runner) -> None:
        search = cast(CreditSearch, runner.search)
        machine, size = search.machine, words_for(search.most_cliques)
        self._labels, self._step = search.graph.labels, max(1, _WORDS_AT_ONCE // (1 + size))
        self.greatest = 0
        with closing(runner.rows()) as found:
            parts = (part for chunk in found for part in self._parts(chunk.rows))
            records = (kernel.credit_records(rows.offsets, rows.ids, size) for rows in parts)
            with machine.writer(width=1 + size) as writer:
                for some in records:
                    with machine.ledger.phase("search"):
                        writer.write(some)
                with machine.ledger.phase("search"):
                    credits = writer.finish()
        with credits, machine.phase("search"):
            self._table = machine.store(self._summed(credits, search.root_count, size), width=size)
        runner.discard_listing()

    def _parts(self, rows: Rows) -> Iterator[Rows]:
        for first in range(0, rows.size, self._step):
            yield rows.cut(first, min(rows.size, first + self._step))

    def _summed(self, credits: Run, n: int, size: int) -> Iterator[np.ndarray]:
        machine = credits.machine
        span = machine.budget.share(size, max(1, n) * size, beside=2 * machine.chunk) // size
        firsts = np.arange(0, max(1, n), span)
        records = credits.scan(consume=True)
        ranges = by_range(machine, records, _vertices, firsts, np.uint64, 1 + size)
        with closing(records), closing(ranges):
            for first, own in zip(firsts.tolist(), ranges, strict=True):
                with machine.budget.reserve(span * size, "summing counts"):
                    table = allocate((min(span, n - first), size), np.uint64)
                    for some in own:
                        kernel.add_credits(some, first, table)
                        machine.advance(0)
                    # Copies, since a view would keep this table alive beside the next.
                    for part in map(np.copy, sliced(table, max(1, machine.chunk // size))):
                        self.greatest = max(self.greatest, _greatest(part))
                        yield part
                    del table

    def rows(self) -> Generator[LabelledRows, None, None]:
        with closing(Cursor(self._table.scan())) as cursor:
            for chunk in vertex_rows(self._labels()):
                for rows in self._parts(chunk.rows):
                    counts = cursor.take(rows.size)[:, : words_for(self.greatest)]
                    column = counts[:, 0] if self.greatest < 2**63 else counts
                    yield chunk._replace(rows=rows, numbers=(column.copy(),))

    def delete_when_dropped(self, dispose: Callable[[Callable[[], None]], None]) -> None:
        weakref.finalize(self, dispose, self._table.delete)


def _vertices(records: np.ndarray) -> np.ndarray:
    return records[:, 0].astype(np.uint32)


def _greatest(counts: np.ndarray) -> int:
    for word in reversed(range(counts.shape[1])):
        counts = counts[counts[:, word] == counts[:, word].max()]
    return integers(counts[:1])[0]
