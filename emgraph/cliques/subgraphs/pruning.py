"""Roots that are known to have no wanted clique before any of their rows is built.

Root v is *dominated* if an earlier neighbour u has N⁺(v) ⊆ N⁺(u), since u extends all its cliques.
In a clique of k vertices that is every root but one, and each would take k rows of k bits to find
it out. Trying only the u whose first later neighbour is v takes one scan.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

from emgraph.cliques.query import CliqueQuery
from emgraph.cliques.subgraphs.domination_kernel import find_dominated
from emgraph.cliques.subgraphs.lists import Lists
from emgraph.edges.degrees import count_sorted
from emgraph.edges.packing import edge_of, sources
from emgraph.external import Run
from emgraph.external.budget import allocate

SHORTEST_TRIED = 64
"""The rows of a shorter list cost too little to be worth the scan."""
_LARGEST_WINDOW = 1 << 19


@contextmanager
def pruned(lists: Lists, query: CliqueQuery, roots: range) -> Iterator[Lists]:
    """The lists, with those of ``roots`` barren that are dominated or too small for ``query``."""
    least, base, dominated = query.sizes[0], 0, None

    def barren(first: int, later: np.ndarray) -> np.ndarray:
        stop = first + len(later)
        flags = later + 1 < least
        if dominated is not None and stop > base:
            found = dominated.read(max(first, base) - base, stop - base) != 0
            flags[max(0, base - first) :][: len(found)] |= found
        return flags

    with ExitStack() as held:
        # The other pivot rules are there to be compared as published, so they get no shortcut.
        if query.pivot == "tomita" and lists.longest > SHORTEST_TRIED:
            with lists.machine.phase("subgraphs"):
                base, dominated = _dominated(lists, roots)
            if dominated is not None:
                held.enter_context(dominated)
        needless = dominated is None and least == 1
        yield lists if needless else lists._replace(barren=barren)


def _dominated(lists: Lists, roots: range) -> tuple[int, Run | None]:
    """A rank, and from it on a number for each rank that is not 0 if it is dominated."""
    machine, budget = lists.machine, lists.machine.budget
    base, stop, entries = _long_lists(lists, roots.stop)
    least, beside = lists.longest + 1, 2 * machine.stripe
    if stop <= roots.start or not budget.affords(3 * least, beside=beside):
        return 0, None
    most = 3 * max(least, min(len(entries), _LARGEST_WINDOW))
    size = budget.share(3 * least, most, beside=beside, one_in=8) // 3
    with budget.reserve(3 * size, "comparing lists"):
        ranks = machine.store(_dominated_ranks(lists.edges, entries, size), np.uint32)
    with ranks:
        if not len(ranks):
            return 0, None
        return base, count_sorted(machine, (some - base for some in ranks.scan()), stop - base)


def _long_lists(lists: Lists, stop: int) -> tuple[int, int, range]:
    """The ranks from the first long list to the last one below ``stop``, and their entries."""
    low = high = begin = end = position = 0
    with lists.machine.budget.reserve(lists.machine.chunk, "reading degrees"):
        for first, later, _ in lists.degrees(0, stop):
            if len(long := np.flatnonzero(later >= SHORTEST_TRIED)):
                if not high:
                    low, begin = first + int(long[0]), position + int(later[: long[0]].sum())
                high, end = first + int(long[-1]) + 1, position + int(later[: long[-1] + 1].sum())
            position += int(later.sum())
    return low, high, range(begin, end)


def _dominated_ranks(edges: Run, entries: range, size: int) -> Iterator[np.ndarray]:
    """Each window of lists is compared with itself, and with the earlier lists that wait for it.

    A list that finds no room to wait is dropped, which only leaves a root to be searched.
    """
    both, waiting, position = allocate(2 * size, np.uint64), 0, entries.start
    found = np.empty(2 * size // SHORTEST_TRIED + 1, np.uint32)
    while position < entries.stop:
        window = edges.read(position, min(entries.stop, position + size))
        if position + size < entries.stop:
            window = window[: np.searchsorted(window, edge_of(int(sources(window[-1:])[0])))]
        position, filled = position + len(window), waiting + len(window)
        both[waiting:filled] = window
        count, waiting = find_dominated(both[:filled], SHORTEST_TRIED, size, found)
        yield np.unique(found[:count])
        edges.machine.advance(0)
