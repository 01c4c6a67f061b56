"""Cutting a batch into stretches of even work, between roots and inside heavy ones."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from emgraph.cliques.maximal.batch_search import STEPS_PER_SECOND, BatchSearch, Sampling
from emgraph.cliques.query import CliqueQuery
from emgraph.cliques.subgraphs.batch import Batch
from emgraph.cliques.subgraphs.lists import Lists
from emgraph.external.streams import numbered, sliced
from emgraph.running.progress import RootProgress
from emgraph.running.root_search import Decisions

CHECKPOINT_STEPS = {"count": 4 * STEPS_PER_SECOND, "list": STEPS_PER_SECOND / 5}
"""A few seconds between checkpoints. A listing spends most of them on writing."""
OPENINGS_PER_COLUMN = 4
"""A piece is split only if its work outweighs laying it out so often for each of its columns."""


_GLIMPSE = Sampling(share=0)
_GLIMPSE_ERROR = 3
_PROBED_SHARE = 0.005
_MOST_PROBED_STEPS = STEPS_PER_SECOND / 500
"""Without a cap, planning a search that would never end would never end either."""


class BatchPart(NamedTuple):
    """Roots ``start`` to ``stop`` of a batch, or the piece ``path`` of a single one."""

    start: int
    stop: int
    path: Decisions = ()
    work: float = 0


def sampler_for(lists: Lists, query: CliqueQuery, progress: RootProgress) -> BatchSearch:
    sampler = BatchSearch(lists, replace(query, pivot="tomita"), "sample", progress)
    sampler.sampling = Sampling(share=0.002)
    return sampler


def stretches(
    batch: Batch, pieces: Mapping[int, list[Decisions]], sampler: BatchSearch | None, most: float
) -> Iterator[BatchPart]:
    """A batch in order: whole, but for the roots that have ``pieces``.

    With a ``sampler``, each stretch has its work, and not much more of it than ``most``.
    """
    inside = range(batch.first, batch.first + batch.roots if batch.rooted else 0)
    alone = {root - batch.first: paths for root, paths in pieces.items() if root in inside}
    cuts, done = {0, batch.roots}, 0.0
    if sampler is not None:
        sampler.run(batch)
        for at, work in numbered(sliced(batch.spare.view(np.float32), 1 << 15)):
            totals = done + np.cumsum(np.minimum(work, most), dtype=np.float64)
            crossings = np.flatnonzero(np.diff(totals // most, prepend=done // most))
            cuts.update((at + 1 + crossings).tolist())
            for place in np.flatnonzero(work > most).tolist():
                alone.setdefault(at + place, [()])
            done = float(totals[-1])
    for start, stop in pairwise(sorted(cuts.union(alone, (place + 1 for place in alone)))):
        if sampler is None:
            yield from (BatchPart(start, stop, path) for path in alone.get(start, [()]))
        elif start in alone:
            for path in alone[start]:
                yield from split(batch, start, path, sampler, most)
        else:
            work = batch.spare.view(np.float32)[start:stop]
            yield BatchPart(start, stop, (), float(work.sum(dtype=np.float64)))


def split(
    batch: Batch, place: int, path: Decisions, sampler: BatchSearch, most: float
) -> Iterator[BatchPart]:
    """Halve a piece on the vertex that its search would branch on, until the halves are light."""
    columns, stack = int(batch.offsets[place + 1] - batch.offsets[place]), [path]
    while stack:
        path = stack.pop()
        work, opening, v = sampler.probe(batch, place, path, _GLIMPSE)
        enough = max(most, OPENINGS_PER_COLUMN * columns * opening)
        if work <= _GLIMPSE_ERROR * enough:  # a few paths mostly miss the largest subtrees
            steps = min(_PROBED_SHARE * enough, _MOST_PROBED_STEPS)
            closer = Sampling(least_paths=4, share=0.05, most_steps=steps)
            work = sampler.probe(batch, place, path, closer).work
        if v is None or work <= enough:
            yield BatchPart(place, place + 1, path, work)
        else:
            stack += [(*path, ~v), (*path, v)]


def share_of(batch: Batch, place: int, paths: list[Decisions], sampler: BatchSearch) -> float:
    """How much of a root's work lies in some of its pieces."""
    whole, *pieces = (sampler.probe(batch, place, path, Sampling()).work for path in [(), *paths])
    return min(1.0, sum(pieces) / max(1.0, whole))
