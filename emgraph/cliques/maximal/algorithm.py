"""All maximal cliques, by Goodrich and Pszona's Algorithm 4: one pivoted search for each root."""

from collections.abc import Generator, Iterator
from contextlib import closing
from itertools import chain

import numpy as np

from emgraph.cliques.maximal import root_work
from emgraph.cliques.maximal.batch_search import BatchSearch
from emgraph.cliques.maximal.progress import SearchProgress
from emgraph.cliques.maximal.watching import progress_of
from emgraph.cliques.query import CliqueQuery
from emgraph.cliques.subgraphs.batch import Batch
from emgraph.cliques.subgraphs.calls import CliqueTally, subgraphs
from emgraph.cliques.subgraphs.lists import Lists
from emgraph.external.streams import counting, sliced
from emgraph.rows import Rows
from emgraph.running.reduction import credit_rows
from emgraph.running.root_search import Decisions, Finished, Found, Product

_BATCH_STEPS = 1e7
"""The fixed cost of a batch. It gives checkpoints even to a hub that comes as many small ones."""


def search(
    lists: Lists,
    query: CliqueQuery,
    roots: range,
    pieces: dict[int, list[Decisions]],
    product: Product,
    checkpoints: bool,
) -> Found:
    """The maximal cliques of some roots, their credits, or only their tallies.

    A clique's root is its first vertex, and it is in the order in which R grew. Of a root that has
    ``pieces``, only those are searched. ``Finished`` follows every batch, and with ``checkpoints``
    also every few seconds of work. Closing the search stops its threads.
    """
    mode, crediting = product if query.limit is None else "list", product == "credit"
    progress = progress_of(lists, query, roots, mode)
    searcher, tally = BatchSearch(lists, query, mode, progress), CliqueTally()
    sampler = root_work.sampler_for(lists, query, progress) if checkpoints else None
    most, unkept = root_work.CHECKPOINT_STEPS["list" if mode == "list" else "count"], 0.0
    with closing(
        subgraphs(lists, query, roots, progress, lambda: query.sizes[0], crediting, pieces)
    ) as steps:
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
                tally += yield from _within_limit(found, searcher, product == "list")
                if crediting:
                    yield from _credits(step, first, end, max(1, lists.machine.chunk // 4))
                unkept += work
                if searcher.wanted == 0:
                    yield Finished(roots.stop, tally + CliqueTally(batches=1))
                    return
            unkept += _BATCH_STEPS


def _credits(batch: Batch, start: int, stop: int, size: int) -> Iterator[Rows]:
    """Take out of a batch what some of its roots have credited: (cliques, largest size) by rank.

    They have credited their columns, and either themselves or the vertices of the batch's R.
    """
    columns, count = slice(batch.offsets[start], batch.offsets[stop]), len(batch.labels)
    of_columns, of_roots = batch.credits[columns], batch.credits[count + start : count + stop]
    parts = zip(sliced(batch.labels[columns], size), sliced(of_columns, size), strict=True)
    if batch.rooted:
        roots = counting(batch.first + start, batch.first + stop, size)
        rest = zip(roots, sliced(of_roots, size), strict=True)
    else:
        rest = zip([batch.prefix], [of_roots.repeat(len(batch.prefix), axis=0)], strict=True)
    for vertices, credits in chain(parts, rest):
        if (earned := credits[:, 0] != 0).any():
            yield credit_rows(vertices[earned], *credits[earned].T)
    of_columns[:] = of_roots[:] = 0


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
