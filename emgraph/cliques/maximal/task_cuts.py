"""Cut a search into a cluster's tasks of even work. The same search always gets the same cuts."""

from collections.abc import Iterator
from contextlib import closing
from itertools import pairwise

import numpy as np

from emgraph.cliques.maximal.batch_search import STEPS_PER_SECOND
from emgraph.cliques.maximal.root_work import sampler_for, split
from emgraph.cliques.maximal.survey import (
    CLOSE,
    ROUGH,
    WORTH_A_CLOSE_SURVEY,
    Survey,
    root_steps,
    survey,
)
from emgraph.cliques.query import CliqueQuery
from emgraph.cliques.subgraphs.batch import Room
from emgraph.cliques.subgraphs.lists import Lists
from emgraph.cliques.subgraphs.root_sample import batch_bytes, scattered_batches, sizes_in_a_batch
from emgraph.external.streams import numbered
from emgraph.running.progress import RootProgress
from emgraph.running.root_search import Cut, Decisions

_TASK_STEPS = STEPS_PER_SECOND / 2
_PIECES_PER_TASK = 3
_SURVEY_ERROR = 16

_Pieces = dict[int, list[tuple[Decisions, float]]]


def task_cuts(lists: Lists, query: CliqueQuery, least: int, most: int) -> list[Cut]:
    """Cuts into ``most`` ranges of equal work, or if short a lower multiple of ``least``."""
    found = survey(lists, query, ROUGH)
    if found.steps(listing=False) > WORTH_A_CLOSE_SURVEY:
        found = survey(lists, query, CLOSE)
    total = found.steps(listing=False)
    count = min(most, least * max(1, total // _TASK_STEPS // least))
    cuts, done, reached = [Cut(0)], 0.0, 0.0
    with lists.machine.phase("plan"):
        heaviest = max(1.0, total) / count / _PIECES_PER_TASK
        pieces = {} if query.tail else _heavy_pieces(lists, query, found, heaviest)
        share = max(1.0, sum(float(part[2].sum()) for part in _parts(lists, found, pieces))) / count
        for root, paths, work in _parts(lists, found, pieces):
            # A part belongs to the task in whose share its middle lies.
            tasks = (done + np.cumsum(work) - work / 2) // share
            for at in np.flatnonzero(np.diff(tasks, prepend=reached) > 0).tolist():
                cuts.append(Cut(root, paths[at]) if paths else Cut(root + at))
            done, reached = done + float(work.sum()), tasks.max(initial=reached)
    return list(dict.fromkeys([*cuts, Cut(lists.vertex_count)]))


def _parts(
    lists: Lists, found: Survey, pieces: _Pieces
) -> Iterator[tuple[int, list[Decisions], np.ndarray]]:
    """In order, the work of whole roots from some root on, or that of one root's ``paths``."""
    for first, work in numbered(root_steps(lists, found)):
        heavy = [root - first for root in pieces if first <= root < first + len(work)]
        for start, stop in pairwise([-1, *heavy, len(work)]):
            yield first + start + 1, [], work[start + 1 : stop]
            if stop < len(work):
                paths, steps = zip(*pieces[first + stop], strict=True)
                yield first + stop, [(), *paths[1:]], np.array(steps)


def _heavy_pieces(lists: Lists, query: CliqueQuery, found: Survey, most: float) -> _Pieces:
    """The pieces, with their work, of each root that may have more than ``most``, and is no hub."""
    room = Room.of(lists, False)
    nbytes, needs = sizes_in_a_batch(lists, found.roots.later, found.roots.earlier)
    heavy = (
        (found.work > most / _SURVEY_ERROR)
        & (found.weights == 1)
        & (nbytes + 8 * needs <= batch_bytes(room))
    )
    sampler = sampler_for(lists, query, RootProgress(lists.machine, 0, 0))
    roots, pieces = found.roots.pick(heavy), {}
    with closing(scattered_batches(lists, room, roots)) as batches:
        for some, batch in batches:
            for place, root in enumerate(roots.ranks[some].tolist()):
                pieces[root] = [piece[2:] for piece in split(batch, place, (), sampler, most)]
                lists.machine.advance(0)
    return pieces
