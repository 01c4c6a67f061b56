"""For each vertex, the number of cycles that it lies on."""

from collections.abc import Generator, Iterator
from contextlib import closing
from math import inf
from typing import Any

import numpy as np

from emgraph.cycles.search import CycleSearch
from emgraph.cycles.task import VertexCredits
from emgraph.errors import UsageError
from emgraph.external import Machine, Run, sort
from emgraph.external.budget import allocate
from emgraph.external.runs import adopt
from emgraph.external.streams import Cursor
from emgraph.rows import LabelledRows
from emgraph.store.labelling import vertex_rows

MOST_CYCLES = (1 << 63) - 1
"""Credits are sums modulo 2⁶⁴, of twice the cycles at most, and no vertex has more than all."""


def vertex_counts(
    search: CycleSearch, notes: dict[str, Any]
) -> Generator[LabelledRows, None, None]:
    """Every vertex's label and count. ``notes`` receives what the report should say."""
    machine, n = search.machine, search.graph.edge_set.vertex_count
    notes |= search.facts()
    with closing(_credits(search, notes)) as credits, machine.ledger.phase("cycles"):
        if machine.budget.affords(n, beside=8 * machine.chunk, one_in=4):
            counts = _summed_in_memory(machine, credits, n)
        else:
            counts = _summed_by_sort(machine, credits, n)
    with counts, closing(Cursor(counts.scan())) as cursor:
        for chunk in vertex_rows(search.graph.labels()):
            yield chunk._replace(numbers=(cursor.take(chunk.rows.size),))


def _credits(search: CycleSearch, notes: dict[str, Any]) -> Generator[VertexCredits, None, None]:
    notes["count"] = 0
    with closing(search.outcomes(range(search.root_count), "credit", inf, False, notes)) as items:
        for _, item in items:
            if isinstance(item, VertexCredits):
                yield item
            elif isinstance(item, np.ndarray):
                notes["count"] += len(item)
                ids, counts = np.unique(item, return_counts=True)
                yield VertexCredits(ids, counts.astype(np.uint64))
            elif isinstance(item, int):
                notes["count"] += item
            if notes["count"] > MOST_CYCLES:
                raise UsageError(
                    f"there are over {MOST_CYCLES:,} cycles, too many to count for each vertex. "
                    "--count and --histogram have no such limit."
                )


def _summed_in_memory(machine: Machine, credits: Iterator[VertexCredits], n: int) -> Run:
    with machine.budget.reserve(n, "a count for each vertex"):
        totals = allocate(n, np.uint64)
        for ids, counts in credits:
            totals[ids] += counts
    return adopt(machine, totals)


def _summed_by_sort(machine: Machine, credits: Iterator[VertexCredits], n: int) -> Run:
    def totals(ordered: Run) -> Iterator[np.ndarray]:
        with machine.budget.reserve(machine.chunk, "counting"), closing(ordered.scan()) as chunks:
            records = next(chunks, None)
            for first in range(0, n, machine.chunk):
                window = np.zeros(min(machine.chunk, n - first), np.uint64)
                while records is not None:
                    end = np.searchsorted(records[:, 0], np.uint64(first + len(window)))
                    np.add.at(window, records[:end, 0] - np.uint64(first), records[:end, 1])
                    if end < len(records):
                        records = records[end:]
                        break
                    records = next(chunks, None)
                yield window

    # The sort waits for the search to end, since each has use for all the memory.
    spool = machine.store((np.column_stack([ids, counts]) for ids, counts in credits), width=2)
    with spool, sort(machine, spool.scan(consume=True), width=2) as ordered:
        return machine.store(totals(ordered))
