"""The size of the largest cliques, by branch and bound, and which roots have one."""

from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from emgraph.cliques.maximal.batch_search import BatchSearch
from emgraph.cliques.maximal.watching import progress_of
from emgraph.cliques.query import CliqueQuery
from emgraph.cliques.subgraphs.calls import CliqueTally, subgraphs
from emgraph.cliques.subgraphs.lists import Lists
from emgraph.cliques.subgraphs.pruning import pruned
from emgraph.external.streams import numbered, sliced
from emgraph.running.root_search import Finished

_MOST_ROOTS = 1 << 15


class Largest(NamedTuple):
    """``roots`` ascend, and are None if too many to keep. ``tally`` is there if it is whole."""

    size: int
    roots: np.ndarray | None
    tally: CliqueTally | None

    def narrowed(self, roots: range) -> range:
        """The part of a range in which any clique of this size lies."""
        if self.roots is None:
            return roots
        inside = self.roots[slice(*np.searchsorted(self.roots, [roots.start, roots.stop]))]
        return range(int(inside[0]), int(inside[-1]) + 1) if len(inside) else roots[:0]


def find_largest(whole: Lists, query: CliqueQuery) -> Largest:
    """Each clique found raises the least size wanted. Those of just that size are counted too,
    unless they are very many. A second pass, if one is needed, builds only the roots with some."""
    everyone = range(whole.vertex_count)
    size, counted, total = query.sizes[0], True, CliqueTally()
    roots: np.ndarray | None = np.empty(0, np.int64)
    with pruned(whole, query, everyone) as lists:
        progress = progress_of(lists, replace(query, limit=None), everyone, "branch and bound")
        searcher = BatchSearch(lists, query, "branch and bound", progress)
        with closing(subgraphs(lists, query, everyone, progress, searcher.floor)) as steps:
            for step in steps:
                if isinstance(step, Finished):
                    total += step.tally
                    continue
                step.spare[:] = 0
                total += searcher.run(step)
                if searcher.floor() > size:
                    size, counted, roots = searcher.floor(), True, np.empty(0, np.int64)
                for at, notes in numbered(sliced(step.spare, _MOST_ROOTS)):
                    places = at + np.flatnonzero(notes >> 1 == size)
                    counted &= not (notes == 2 * size + 1).any()
                    if roots is not None and len(places):
                        roots = np.union1d(roots, step.root_at(0) + places)
                        roots = roots if len(roots) <= _MOST_ROOTS else None
    histogram = {size: total.histogram[size]} if size in total.histogram else {}
    # The nodes of this pass depend on which thread raises the size first, so they are not reported.
    tally = replace(total, histogram=histogram, nodes=0) if counted else None
    return Largest(max(size, query.min_size), None if query.tail else roots, tally)
