"""All maximal cliques, by Goodrich and Pszona's Algorithm 4: one pivoted search for each root."""

from collections.abc import Generator
from contextlib import closing

import numpy as np

from emgraph.cliques.maximal import root_work
from emgraph.cliques.maximal.batch_search import BatchSearch
from emgraph.cliques.maximal.progress import SearchProgress
from emgraph.cliques.maximal.root_pieces import pieces_between, roots_between
from emgraph.cliques.maximal.watching import progress_of
from emgraph.cliques.maximum.largest import Largest, find_largest
from emgraph.cliques.query import Query
from emgraph.cliques.subgraphs.calls import CliqueTally, subgraphs
from emgraph.cliques.subgraphs.lists import Lists, prepared
from emgraph.cliques.subgraphs.pruning import pruned
from emgraph.errors import UsageError
from emgraph.ordering import Oriented
from emgraph.rows import Rows
from emgraph.running.root_search import Cut, Decisions, Finished, Found

_BATCH_STEPS = 1e7
"""What a batch costs however little it holds, so that a hub of many small ones is kept too."""


def search(
    oriented: Oriented,
    query: Query,
    start: Cut,
    stop: Cut,
    listing: bool,
    checkpoints: bool = False,
    largest: Largest | None = None,
) -> Found:
    """The maximal cliques between two cuts, or only their tallies. A root is a first vertex.

    Each clique is in the order in which R grew. ``Finished`` follows every batch, and with
    ``checkpoints`` also every few seconds of work. Closing the search stops its threads.
    ``largest`` is what a first pass found, if ``query`` asks for the size that it found.
    """
    roots = roots_between(start, stop)
    if not 0 <= roots.start <= roots.stop <= oriented.vertex_count:
        raise UsageError(
            f"the roots {roots.start} to {roots.stop} are not among {oriented.vertex_count}."
        )
    return _search(oriented, query, start, stop, listing, checkpoints, largest)


def _search(
    oriented: Oriented,
    query: Query,
    start: Cut,
    stop: Cut,
    listing: bool,
    checkpoints: bool,
    largest: Largest | None,
) -> Found:
    tally, roots = CliqueTally(), roots_between(start, stop)
    if query.limit == 0:
        yield Finished(stop.root, tally, stop.path)
        return
    with prepared(oriented, query) as whole:
        if query.largest:
            largest = find_largest(whole, query)
            query = query.of_size(largest.size)
        everything = (start, stop) == (Cut(0), Cut(whole.vertex_count))
        if largest and largest.tally and everything and not listing and query.limit is None:
            yield Finished(stop.root, largest.tally)
            return
        if largest is not None:
            roots = largest.narrowed(roots)
        with (
            pruned(whole, query, roots, largest and largest.roots) as lists,
            closing(
                _between(lists, query, roots, pieces_between(start, stop), listing, checkpoints)
            ) as found,
        ):
            for item in found:
                if isinstance(item, Finished) and item.next_root == roots.stop:
                    yield Finished(stop.root, item.tally, stop.path)
                else:
                    yield item


def _between(
    lists: Lists,
    query: Query,
    roots: range,
    pieces: dict[int, list[Decisions]],
    listing: bool,
    checkpoints: bool,
) -> Found:
    mode = "list" if listing or query.limit is not None else "count"
    progress = progress_of(lists, query, roots, mode)
    searcher, tally = BatchSearch(lists, query, mode, progress), CliqueTally()
    sampler = root_work.sampler_for(lists, query, progress) if checkpoints else None
    most, unkept = root_work.CHECKPOINT_STEPS[mode], 0.0
    with closing(subgraphs(lists, query, roots, progress, searcher.floor, pieces=pieces)) as steps:
        for step in steps:
            if isinstance(step, Finished):
                yield Finished(step.next_root, tally + step.tally)
                tally, unkept = CliqueTally(), 0
                continue
            resumed = step.rooted and step.first == roots.start and roots.start in pieces
            if resumed and sampler is not None and isinstance(progress, SearchProgress):
                progress.first_share = root_work.share_of(step, 0, pieces[roots.start], sampler)
            for first, end, path, work in root_work.stretches(step, pieces, sampler, most):
                if checkpoints and unkept and unkept + work > most:
                    yield Finished(step.root_at(first), tally, step.origin.path + path)
                    tally, unkept = CliqueTally(), 0
                found = searcher.search(step, first, end, path)
                tally += yield from _within_limit(found, searcher, listing)
                unkept += work
                if searcher.wanted == 0:
                    yield Finished(roots.stop, tally + CliqueTally(batches=1))
                    return
            unkept += _BATCH_STEPS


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
                searcher.take(item.size)
                counts = np.bincount(np.diff(item.offsets)).tolist()
                tally += CliqueTally({size: count for size, count in enumerate(counts) if count})
            if listing and item.size:
                yield item
            if searcher.wanted == 0:
                searcher.threads.stop()
    return tally
