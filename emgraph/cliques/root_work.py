"""Estimates of each root's work, for cutting a search into even parts. They are repeatable."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np

from emgraph.cliques.batch import Batch, Room, plan
from emgraph.cliques.batch_search import BatchSearch
from emgraph.cliques.clique_query import Query
from emgraph.cliques.lists import Lists, prepared
from emgraph.cliques.subgraphs import subgraphs
from emgraph.external.streams import numbered, sliced
from emgraph.ordering import Oriented
from emgraph.running.progress import RootProgress
from emgraph.running.root_search import Finished

CHECKPOINT_NODES = {"count": 100_000_000, "list": 5_000_000}
_MOST_SAMPLED_BATCHES = 4


def sampled_nodes(batch: Batch, lists: Lists, query: Query, progress: RootProgress) -> np.ndarray:
    """The nodes below each root of a batch, from random paths of its search tree."""
    BatchSearch(lists, replace(query, pivot="tomita"), "sample", progress).run(batch)
    return batch.spare.view(np.float32)


def checkpoint_cuts(
    batch: Batch, lists: Lists, query: Query, mode: str, progress: RootProgress
) -> list[int]:
    """Places inside a batch that are a few seconds of work apart."""
    if batch.roots == 1:
        return []
    cuts: list[int] = []
    done, step = 0.0, CHECKPOINT_NODES[mode]
    for at, nodes in numbered(sliced(sampled_nodes(batch, lists, query, progress), 1 << 15)):
        totals = done + np.cumsum(np.minimum(nodes, step), dtype=np.float64)
        cuts += (at + 1 + np.flatnonzero(np.diff(totals // step, prepend=done // step))).tolist()
        done = float(totals[-1])
    return [cut for cut in cuts if cut < batch.roots]


def root_work(oriented: Oriented, query: Query) -> Iterator[np.ndarray]:
    """Each root's work in turn, in nodes of the search tree or the like."""
    with prepared(oriented, query) as lists:
        yield from _root_work(lists, query)


def _root_work(lists: Lists, query: Query) -> Iterator[np.ndarray]:
    """Sampling builds every subgraph, so a graph of many batches is judged by its degrees."""
    n, most = lists.vertex_count, np.float32(1e30)

    def by_degrees(start: int, stop: int) -> Iterator[np.ndarray]:
        for _, later, earlier in lists.degrees(start, stop):
            yield (1 + (later + earlier) * (1 + later / 32)).astype(np.float32)

    with lists.machine.phase("subgraphs"), plan(lists, Room.of(lists, False), 0, n) as spans:
        sampled = len(spans) <= _MOST_SAMPLED_BATCHES and not spans.read()[:, -1].any()
    if not sampled:
        yield from by_degrees(0, n)
        return
    progress, query = RootProgress(lists.machine, 0, n), replace(query, tail=None)
    with closing(subgraphs(lists, query, range(n), progress, lambda: query.min_size)) as steps:
        for step in steps:
            if not isinstance(step, Finished):
                nodes = sampled_nodes(step, lists, query, progress)
                yield from (np.minimum(part, most) for part in sliced(nodes, lists.machine.chunk))
