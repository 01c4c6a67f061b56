"""The largest cliques among those that a query selects.

One pass of branch and bound finds their size. On the way it counts and keeps the *ties*, the
cliques of the largest size so far, unless they are very many. So that pass is usually the whole
search.
"""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace

import numpy as np

from emgraph.cliques.maximum import solving
from emgraph.cliques.maximum.interruptions import noting_unproven
from emgraph.cliques.maximum.largest import Largest
from emgraph.cliques.maximum.search import SizeSearch
from emgraph.cliques.subgraphs.calls import CliqueTally
from emgraph.rows import Rows
from emgraph.running.root_search import Finished, Found, RunSearch
from emgraph.store.flat_rows import flatten, unflatten


def find_largest(
    search: SizeSearch, run: RunSearch, find_one: Callable[[int, int], Found]
) -> Largest:
    """``find_one(least, most)`` searches for one maximal clique within those sizes."""
    with noting_unproven(search, search.incumbent), closing(run(search)) as found:
        largest = _ties_among(found, search)
        if largest.size > search.query.sizes[1]:
            found.close()
            largest = _within_sizes(search, find_one)
    search.incumbent.tighten(0)
    return largest


def _ties_among(found: Found, search: SizeSearch) -> Largest:
    """Gather the cliques of the greatest size. Stop at one that is too large for the query."""
    (least, most), incumbent = search.query.sizes, search.incumbent
    tally, size, ids = CliqueTally(), 0, 0
    kept: list[np.ndarray] = []
    for item in found:
        if isinstance(item, Finished):
            tally += item.tally
            continue
        incumbent.offer(item)
        if incumbent.size > most:
            return Largest(incumbent.size)
        if incumbent.size > size:
            size, kept, ids = incumbent.size, [], 0
        if ids <= solving.MOST_LISTED and (ties := _of_size(item, size)).size:
            kept.append(flatten(ties))
            ids += len(kept[-1])
    if not size:  # The search does not look for single vertices.
        return Largest(least, replace(tally, histogram={}), whole=least > 1)
    rows = next(unflatten([np.concatenate(kept)], search.query.attributes is not None))
    count = max(tally.histogram.get(size, 0), rows.size)
    whole = not solving.enough_ties(count, size, search.query.limit)
    return Largest(size, replace(tally, histogram={size: count}, nodes=0), whole, rows)


def _within_sizes(search: SizeSearch, find_one: Callable[[int, int], Found]) -> Largest:
    """The largest maximal clique that ``max_size`` allows, where the graph has larger ones.

    Bounds say nothing of whether a clique is maximal, so this bisects with the search for maximal
    cliques. It tries ``max_size`` itself first, which is the likeliest answer.
    """
    (least, most), incumbent = search.query.sizes, search.incumbent
    incumbent.clique, tried = None, most
    while (low := max(least, incumbent.size + 1)) <= most:
        incumbent.tighten(most)
        with closing(find_one(tried, most)) as found:
            for item in found:
                if isinstance(item, Rows):
                    incumbent.offer(item)
        if incumbent.size < tried:
            most = tried - 1
        tried = (max(low, incumbent.size + 1) + most + 1) // 2
    if not incumbent.size:
        return Largest(least, whole=True)
    return Largest(incumbent.size, CliqueTally({incumbent.size: 1}), False, incumbent.clique)


def _of_size(rows: Rows, size: int) -> Rows:
    def chosen(lists: Rows) -> Rows:
        lengths = np.diff(lists.offsets)
        ids = lists.ids[: lists.offsets[-1]][np.repeat(wanted, lengths)]
        return Rows(np.append(0, np.cumsum(lengths[wanted])), ids)

    wanted = np.diff(rows.offsets) == size
    return chosen(rows)._replace(tags=rows.tags and chosen(rows.tags))
