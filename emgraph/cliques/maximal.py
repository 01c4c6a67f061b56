"""All maximal cliques, by Goodrich and Pszona's Algorithm 4: one pivoted search for each root."""

from collections.abc import Generator
from contextlib import closing
from itertools import pairwise

import numpy as np

from emgraph.cliques.batch_search import BatchSearch
from emgraph.cliques.clique_query import Query
from emgraph.cliques.lists import Lists, prepared
from emgraph.cliques.root_work import checkpoint_cuts
from emgraph.cliques.subgraphs import CliqueTally, subgraphs
from emgraph.errors import UsageError
from emgraph.ordering import Oriented
from emgraph.rows import Rows
from emgraph.running.progress import RootProgress
from emgraph.running.root_search import Finished, Found


def search(
    oriented: Oriented, query: Query, roots: range, listing: bool, checkpoints: bool = False
) -> Found:
    """The maximal cliques whose first vertex is among ``roots``, or only their tallies.

    Each clique is in the order in which R grew. ``Finished`` follows every batch, and with
    ``checkpoints`` also every few seconds' worth of roots. Closing the search stops its threads.
    """
    if not 0 <= roots.start <= roots.stop <= oriented.vertex_count:
        raise UsageError(
            f"the roots {roots.start} to {roots.stop} are not among {oriented.vertex_count}."
        )
    return _search(oriented, query, listing, roots, checkpoints)


def _search(
    oriented: Oriented, query: Query, listing: bool, roots: range, checkpoints: bool
) -> Found:
    if query.limit == 0:
        yield Finished(roots.stop, CliqueTally())
        return
    with prepared(oriented, query) as lists:
        query = with_largest_size(lists, query)
        progress = RootProgress(lists.machine, roots.start, roots.stop)
        mode = "list" if listing or query.limit is not None else "count"
        searcher, tally = BatchSearch(lists, query, mode, progress), CliqueTally()
        with closing(subgraphs(lists, query, roots, progress, searcher.floor)) as steps:
            for step in steps:
                if isinstance(step, Finished):
                    yield Finished(step.next_root, tally + step.tally)
                    tally = CliqueTally()
                    continue
                cuts = checkpoint_cuts(step, lists, query, mode, progress) if checkpoints else []
                for first, end in pairwise([0, *cuts, step.roots]):
                    if first:
                        yield Finished(step.first + first, tally)
                        tally = CliqueTally()
                    tally += yield from _within_limit(
                        searcher.search(step, first, end), searcher, listing
                    )
                    if searcher.wanted == 0:
                        yield Finished(roots.stop, tally + CliqueTally(batches=1))
                        return


def _within_limit(
    found: Generator[Rows | CliqueTally, None, None], searcher: BatchSearch, listing: bool
) -> Generator[Rows, None, CliqueTally]:
    """Pass cliques on until the limit. Under a limit, only those that passed are tallied."""
    tally = CliqueTally()
    with closing(found):
        for item in found:
            if isinstance(item, CliqueTally):
                tally += item if searcher.wanted is None else CliqueTally(nodes=item.nodes)
                continue
            if searcher.wanted is not None:
                item = item.cut(0, min(item.size, searcher.wanted))
                searcher.wanted -= item.size
                counts = np.bincount(np.diff(item.offsets)).tolist()
                tally += CliqueTally({size: count for size, count in enumerate(counts) if count})
            if listing and item.size:
                yield item
            if searcher.wanted == 0:
                searcher.stop()
    return tally


def largest_size(oriented: Oriented, query: Query) -> int:
    """The size that ``query.largest`` means, so that ranges of roots need not each find it."""
    with prepared(oriented, query) as lists:
        return with_largest_size(lists, query).min_size


def with_largest_size(lists: Lists, query: Query) -> Query:
    """Find the largest size by branch and bound: each clique found raises the least size wanted."""
    if not query.largest:
        return query
    progress = RootProgress(lists.machine, 0, lists.vertex_count)
    searcher = BatchSearch(lists, query, "branch and bound", progress)
    with closing(
        subgraphs(lists, query, range(lists.vertex_count), progress, searcher.floor)
    ) as steps:
        for step in steps:
            if not isinstance(step, Finished):
                searcher.run(step)
    return query.of_size(max(query.min_size, searcher.floor() - 1))
