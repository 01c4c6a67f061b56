"""All maximal cliques, by Goodrich and Pszona's Algorithm 4: one pivoted search for each root."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from emgraph.cliques.crew import Crew
from emgraph.cliques.lists import Lists, prepared
from emgraph.cliques.query import Finished, Query, Tally
from emgraph.cliques.subgraphs import Progress, subgraphs
from emgraph.cliques.work import checkpoint_cuts
from emgraph.errors import UsageError
from emgraph.rows import Rows

if TYPE_CHECKING:
    from emgraph.ordering import Oriented


def search(
    oriented: "Oriented",
    query: Query,
    *,
    listing: bool,
    start: int = 0,
    stop: int | None = None,
    checkpoints: bool = False,
) -> Generator[Rows | Finished, None, None]:
    """The maximal cliques whose first vertex is in ``start`` to ``stop``, or only their tallies.

    Each clique is in the order in which R grew. ``Finished`` follows every batch, and with
    ``checkpoints`` also every few seconds' worth of roots; the last has ``next_root == stop``.
    The search takes the memory that is free when it starts. Closing it stops its threads.
    """
    roots = range(start, oriented.vertex_count if stop is None else stop)
    if not 0 <= roots.start <= roots.stop <= oriented.vertex_count:
        raise UsageError(f"the roots {start} to {stop} are not among {oriented.vertex_count}.")
    return _search(oriented, query, listing, roots, checkpoints)


def _search(
    oriented: "Oriented", query: Query, listing: bool, roots: range, checkpoints: bool
) -> Generator[Rows | Finished, None, None]:
    if query.limit == 0:
        yield Finished(roots.stop, Tally())
        return
    with prepared(oriented, query) as lists:
        query = with_largest_size(lists, query)
        progress = Progress(lists.machine, roots.start, roots.stop)
        mode = "list" if listing or query.limit is not None else "count"
        crew, tally = Crew(lists, query, mode, progress), Tally()
        with closing(subgraphs(lists, query, roots, progress, crew.floor)) as steps:
            for step in steps:
                if isinstance(step, Finished):
                    yield Finished(step.next_root, tally + step.tally)
                    tally = Tally()
                    continue
                cuts = checkpoint_cuts(step, lists, query, mode, progress) if checkpoints else []
                for first, end in pairwise([0, *cuts, step.roots]):
                    if first:
                        yield Finished(step.first + first, tally)
                        tally = Tally()
                    tally += yield from _within_limit(crew.search(step, first, end), crew, listing)
                    if crew.wanted == 0:
                        yield Finished(roots.stop, tally + Tally(batches=1))
                        return


def _within_limit(
    found: Generator[Rows | Tally, None, None], crew: Crew, listing: bool
) -> Generator[Rows, None, Tally]:
    """Pass cliques on until the limit. Under a limit, only those that passed are tallied."""
    tally = Tally()
    with closing(found):
        for item in found:
            if isinstance(item, Tally):
                tally += item if crew.wanted is None else Tally(nodes=item.nodes)
                continue
            if crew.wanted is not None:
                item = item.cut(0, min(item.size, crew.wanted))
                crew.wanted -= item.size
                counts = np.bincount(np.diff(item.offsets)).tolist()
                tally += Tally({size: count for size, count in enumerate(counts) if count})
            if listing and item.size:
                yield item
            if crew.wanted == 0:
                crew.stop()
    return tally


def resolve_largest(oriented: "Oriented", query: Query) -> Query:
    """The same query with ``largest`` turned into a size, so that root ranges need not find it."""
    if not query.largest:
        return query
    with prepared(oriented, query) as lists:
        return with_largest_size(lists, query)


def with_largest_size(lists: Lists, query: Query) -> Query:
    """Find the largest size by branch and bound: each clique found raises the least size wanted."""
    if not query.largest:
        return query
    progress = Progress(lists.machine, 0, lists.vertex_count)
    crew = Crew(lists, query, "outdo", progress)
    with closing(subgraphs(lists, query, range(lists.vertex_count), progress, crew.floor)) as steps:
        for step in steps:
            if not isinstance(step, Finished):
                crew.run(step)
    size = max(query.min_size, crew.floor() - 1)
    return replace(query, largest=False, min_size=size, max_size=size)
