"""Cutting a search into parts of even work, between roots and inside heavy ones, repeatably."""

from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from emgraph.cliques.batch import Batch, Room
from emgraph.cliques.batch_search import BatchSearch, Sampling
from emgraph.cliques.clique_query import Query
from emgraph.cliques.lists import Lists
from emgraph.cliques.root_sample import batch_bytes, scattered_batches
from emgraph.cliques.survey import ROUGH, STEPS_PER_SECOND, Survey, building_steps, survey
from emgraph.external.streams import numbered, sliced
from emgraph.running.progress import RootProgress
from emgraph.running.root_search import Cut, Decisions

CHECKPOINT_STEPS = {"count": 4 * STEPS_PER_SECOND, "list": STEPS_PER_SECOND / 5}
"""A few seconds. A listing takes many more steps to write its cliques than to find them."""
OPENINGS_PER_COLUMN = 8
"""A piece is split only if its work outweighs laying it out so often for each of its columns."""
_TASK_STEPS = STEPS_PER_SECOND / 2
_PIECES_PER_TASK = 3
_PROBING = Sampling(least_paths=4, share=0.002)


class Stretch(NamedTuple):
    """Roots ``start`` to ``stop`` of a batch, or the piece ``path`` of a single one."""

    start: int
    stop: int
    path: Decisions = ()
    work: float = 0


def sampler_for(lists: Lists, query: Query, progress: RootProgress) -> BatchSearch:
    sampler = BatchSearch(lists, replace(query, pivot="tomita"), "sample", progress)
    sampler.sampling = _PROBING._replace(least_paths=2)
    return sampler


def stretches(
    batch: Batch, pieces: Mapping[int, list[Decisions]], sampler: BatchSearch | None, most: float
) -> Iterator[Stretch]:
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
            yield from (Stretch(start, stop, path) for path in alone.get(start, [()]))
        elif start in alone:
            for path in alone[start]:
                yield from _split(batch, start, path, sampler, most)
        else:
            work = batch.spare.view(np.float32)[start:stop]
            yield Stretch(start, stop, (), float(work.sum(dtype=np.float64)))


def _split(
    batch: Batch, place: int, path: Decisions, sampler: BatchSearch, most: float
) -> Iterator[Stretch]:
    """Halve a piece on the vertex that its search would branch on, until the halves are light."""
    columns, stack = int(batch.offsets[place + 1] - batch.offsets[place]), [path]
    while stack:
        path = stack.pop()
        work, opening, v = sampler.probe(batch, place, path)
        if v is None or work <= max(most, OPENINGS_PER_COLUMN * columns * opening):
            yield Stretch(place, place + 1, path, work)
        else:
            stack += [(*path, ~v), (*path, v)]


def building_work(lists: Lists) -> Iterator[np.ndarray]:
    """The steps to build each root's subgraph."""
    for first, later, earlier in lists.degrees(0, lists.vertex_count):
        steps = building_steps(later, earlier)
        yield steps if lists.barren is None else np.where(lists.barren(first, later), later, steps)


def spread(ranks: np.ndarray, work: np.ndarray, like: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
    """Add the ``work`` of some ascending ``ranks`` to that of every root."""
    for first, steps in numbered(like):
        here = slice(*np.searchsorted(ranks, [first, first + len(steps)]))
        steps = steps.astype(np.float64)
        steps[ranks[here] - first] += work[here]
        yield steps


def root_work(lists: Lists, found: Survey) -> Iterator[np.ndarray]:
    """Each root's steps in turn. A sampled root has the search of all those that it stands for."""
    return spread(found.roots.ranks, np.minimum(found.work, 1e30), building_work(lists))


def task_cuts(lists: Lists, query: Query, least: int, most: int) -> list[Cut]:
    """Cuts into ``most`` ranges of equal work, or as few as ``least`` if those would be short."""
    found = survey(lists, query, ROUGH)
    total = found.steps(listing=False)
    share = max(1.0, total) / min(most, max(least, total // _TASK_STEPS))
    with lists.machine.phase("plan"):
        inside = {} if query.tail else _heavy_pieces(lists, query, found, share / _PIECES_PER_TASK)
        found.work[np.isin(found.roots.ranks, list(inside))] = 0
        cuts, done = [Cut(0)], 0.0

        def places(work: np.ndarray) -> list[int]:
            """Those of the next parts whose middle is the first past a multiple of the share."""
            nonlocal done
            middles = done + np.cumsum(work) - work / 2
            tasks, first = np.unique(middles // share, return_index=True)
            done += float(work.sum())
            fresh = first[tasks > last[0]]
            last[0] = max(last[0], tasks.max(initial=0))
            return fresh.tolist()

        last = [0.0]
        for first, work in numbered(root_work(lists, found)):
            heavy = [root - first for root in inside if first <= root < first + len(work)]
            for start, stop in pairwise([-1, *heavy, len(work)]):
                cuts += (Cut(first + start + 1 + at) for at in places(work[start + 1 : stop]))
                if stop < len(work):
                    paths, steps = zip(*inside[first + stop], strict=True)
                    cuts += (
                        Cut(first + stop, paths[at] if at else ()) for at in places(np.array(steps))
                    )
    return list(dict.fromkeys([*cuts, Cut(lists.vertex_count)]))


def _heavy_pieces(
    lists: Lists, query: Query, found: Survey, most: float
) -> dict[int, list[tuple[Decisions, float]]]:
    """The pieces, with their work, of each root that has more than ``most`` and is no hub."""
    room = Room.of(lists, False)
    nbytes, needs = found.roots.sizes(lists)
    heavy = (found.work > most) & (found.weights == 1) & (nbytes + 8 * needs <= batch_bytes(room))
    sampler = sampler_for(lists, query, RootProgress(lists.machine, 0, 0))
    sampler.sampling, pieces = _PROBING, {}
    roots = found.roots.pick(heavy)
    with closing(scattered_batches(lists, room, roots)) as batches:
        for some, batch in batches:
            for place, root in enumerate(roots.ranks[some].tolist()):
                pieces[root] = [piece[2:] for piece in _split(batch, place, (), sampler, most)]
                lists.machine.advance(0)
    return pieces
