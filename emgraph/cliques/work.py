"""Estimates of each root's work, for cutting a search into even parts. They are repeatable."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from emgraph.cliques.batch import Batch, Room, plan
from emgraph.cliques.crew import Crew
from emgraph.cliques.lists import Lists, prepared
from emgraph.cliques.query import Finished, Query
from emgraph.cliques.subgraphs import Progress, subgraphs
from emgraph.external.streams import numbered, sliced

if TYPE_CHECKING:
    from emgraph.ordering import Oriented

CHECKPOINT_NODES = {"count": 100_000_000, "list": 5_000_000}
_MOST_SAMPLED_BATCHES = 4


def sampled_nodes(batch: Batch, lists: Lists, query: Query, progress: Progress) -> np.ndarray:
    """The nodes below each root of a batch, from random paths of its search tree."""
    Crew(lists, replace(query, pivot="tomita"), "sample", progress).run(batch)
    return batch.spare.view(np.float32)


def checkpoint_cuts(
    batch: Batch, lists: Lists, query: Query, mode: str, progress: Progress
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


def cut_by_work(oriented: "Oriented", query: Query, parts: int) -> list[int]:
    """Ascending root boundaries, from 0 to n, of at most ``parts`` ranges of about equal work."""
    n = oriented.vertex_count
    with (
        prepared(oriented, query) as lists,
        lists.machine.store(_root_work(lists, query), np.float32) as work,
        lists.machine.phase("subgraphs"),
    ):
        total = sum(float(part.sum(dtype=np.float64)) for part in work.scan())
        marks = total * np.arange(1, parts) / parts
        cuts, done = {0, n}, 0.0
        for at, part in numbered(work.scan()):
            totals = done + np.cumsum(part, dtype=np.float64)
            here = marks[(marks > done) & (marks <= totals[-1])]
            cuts.update((at + np.searchsorted(totals - part / 2, here)).tolist())
            done = float(totals[-1])
    return sorted(cuts)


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
    progress, query = Progress(lists.machine, 0, n), replace(query, tail=None)
    with closing(subgraphs(lists, query, range(n), progress, lambda: query.min_size)) as steps:
        for step in steps:
            if not isinstance(step, Finished):
                nodes = sampled_nodes(step, lists, query, progress)
                yield from (np.minimum(part, most) for part in sliced(nodes, lists.machine.chunk))
