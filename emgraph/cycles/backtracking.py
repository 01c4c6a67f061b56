"""Depth-first search in memory, which gives up once the external algorithms would be cheaper."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from emgraph.cycles.adjacency import STEPS_PER_CALL, Adjacency
from emgraph.cycles.backtracking_kernel import Search
from emgraph.cycles.phases import report_progress
from emgraph.external.budget import allocate

PHASE = "cycles: backtracking"
STEPS_PER_CYCLE = 200
MOST_IDS = 1 << 17


class Stop(NamedTuple):
    """Where a search gave up: the cycles whose highest vertex is above ``root`` are done, and so
    are those of ``root`` up to ``last``, in lexicographic order of places."""

    root: int
    last: np.ndarray | None


def backtrack(
    graph: Adjacency, c: int, allowance: float, wanted: float, counting: bool
) -> Generator[np.ndarray | int, None, Stop | None]:
    """Yield rows of ids, or if ``counting`` numbers of cycles, until ``wanted`` have come.

    The search may take ``allowance`` steps, and more for each cycle that it finds.
    """
    machine, n = graph.links.machine, len(graph.ids)
    few_roots = graph.root_count < n and graph.root_count <= 16
    search = Search(
        graph.forward,
        graph.backward,
        allocate(n, np.uint16),
        allocate((4, n), np.uint32),
        c,
        c - 1 if few_roots else c // 2,
        graph.links.directed,
        counting,
        n - graph.root_count,
    )
    rows = np.empty((int(max(1, min(wanted, min(machine.chunk, MOST_IDS) // c))), c), np.uint32)
    last, counted = None, 0
    while not search.done:
        left = allowance + STEPS_PER_CYCLE * search.found - search.steps
        if left <= 0:
            return Stop(search.root, last)
        filled = search.advance(int(min(left, STEPS_PER_CALL)) + 1, rows)
        report_progress(machine, PHASE, n - 1 - search.root, graph.root_count)
        if filled:
            last = rows[filled - 1].copy()
            yield graph.ids[rows[:filled]]
        elif counting:
            total = search.found if search.found >= wanted else search.finished
            yield total - counted
            counted = total
        if search.found >= wanted:
            break
    return None


def comes_after(cycles: np.ndarray, last: np.ndarray, directed: bool) -> np.ndarray:
    """For cycles in places, none above ``last[0]``: true unless the search has yielded them."""
    c = cycles.shape[1]
    from_top = (cycles.argmax(axis=1)[:, None] + np.arange(c)) % c
    cycles = np.take_along_axis(cycles, from_top, axis=1)
    if not directed:
        reflect = cycles[:, 1] > cycles[:, -1]
        cycles[reflect, 1:] = cycles[reflect, :0:-1]
    differs = (cycles != last).argmax(axis=1)
    return (cycles[:, 0] < last[0]) | (cycles[np.arange(len(cycles)), differs] > last[differs])
