"""For each vertex, the number of maximal cliques that it is in and the size of the largest."""

from collections.abc import Iterator
from contextlib import closing

import numpy as np

from emgraph.cliques.maximal.batch_search import BatchSearch
from emgraph.cliques.maximal.watching import progress_of
from emgraph.cliques.maximum.largest import find_largest
from emgraph.cliques.query import Query
from emgraph.cliques.subgraphs.batch import Batch
from emgraph.cliques.subgraphs.calls import subgraphs
from emgraph.cliques.subgraphs.lists import Lists, prepared
from emgraph.cliques.subgraphs.pruning import pruned
from emgraph.errors import UsageError
from emgraph.external import Run, sort
from emgraph.external.budget import allocate
from emgraph.external.streams import counting, high_half, low_half, numbered, pack, sliced
from emgraph.ordering import Oriented
from emgraph.running.root_search import Finished


def membership(oriented: Oriented, query: Query) -> Run:
    """A run of uint64 (cliques, largest size) by rank, over the cliques that ``query`` selects.

    No clique is listed: the kernel credits each column of each root, and the credits are summed.
    """
    if query.limit is not None:
        raise UsageError("membership counts every clique, so it cannot have a limit.")
    machine, n = oriented.machine, oriented.vertex_count
    with prepared(oriented, query) as whole, machine.phase("search"):
        only = None
        if query.largest:
            size, only, _ = find_largest(whole, query)
            query = query.of_size(size)
        with pruned(whole, query, range(n), only) as lists:
            credits = machine.store(_credits(lists, query), width=2)
    with credits, machine.phase("search"):
        slab = machine.budget.share(2, beside=2 * machine.chunk + machine.stripe) // 2
        if n <= slab:
            return machine.store(_summed(credits, n, max(1, n)), width=2)
        with sort(machine, credits.scan(consume=True), width=2) as ordered:
            return machine.store(_summed(ordered, n, slab), width=2)


def _credits(lists: Lists, query: Query) -> Iterator[np.ndarray]:
    """Records of (a vertex packed with its largest size, cliques)."""
    roots = range(lists.vertex_count)
    progress = progress_of(lists, query, roots, "credit")
    searcher = BatchSearch(lists, query, "credit", progress)
    with closing(subgraphs(lists, query, roots, progress, searcher.floor, crediting=True)) as steps:
        for step in steps:
            if not isinstance(step, Finished):
                searcher.run(step)
                yield from _credits_of(step, max(1, lists.machine.chunk // 4))


def _credits_of(batch: Batch, step: int) -> Iterator[np.ndarray]:
    def records(vertices: np.ndarray, credits: np.ndarray) -> np.ndarray:
        earned = credits[:, 0] != 0
        return np.column_stack([pack(vertices[earned], credits[earned, 1]), credits[earned, 0]])

    for at, vertices in numbered(sliced(batch.labels, step)):
        yield records(vertices, batch.credits[at : at + len(vertices)])
    of_roots = batch.credits[len(batch.labels) :]
    if batch.rooted:
        for at, roots in numbered(counting(batch.first, batch.first + batch.roots, step)):
            yield records(roots, of_roots[at : at + len(roots)])
    else:
        yield records(batch.prefix, of_roots.repeat(len(batch.prefix), axis=0))


def _summed(credits: Run, n: int, slab: int) -> Iterator[np.ndarray]:
    """Sum the credits, ``slab`` vertices at a time. With several slabs they must be sorted."""
    grant = credits.machine.budget.reserve(2 * slab, "summing memberships")
    with grant, closing(credits.scan()) as chunks:
        records = next(chunks, None)
        for first in range(0, n, slab):
            table = allocate((min(slab, n - first), 2), np.uint64)
            while records is not None:
                places = high_half(records[:, 0]).astype(np.intp) - first
                count = int(np.count_nonzero(places < slab))
                np.add.at(table[:, 0], places[:count], records[:count, 1])
                np.maximum.at(table[:, 1], places[:count], low_half(records[:count, 0]))
                if count < len(records):
                    records = records[count:]
                    break
                records = next(chunks, None)
            yield table
