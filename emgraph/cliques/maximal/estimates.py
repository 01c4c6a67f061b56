"""What users are told before and during a search: its cliques, its bytes, and the time left."""

from typing import NamedTuple

import numpy as np

from emgraph.cliques.maximal.batch_search import STEPS_PER_SECOND
from emgraph.cliques.maximal.survey import (
    CLOSE,
    GLANCE,
    LOOK,
    ROUGH,
    WORTH_A_CLOSE_SURVEY,
    Survey,
    building_work,
    most_members,
    spread,
    survey,
)
from emgraph.cliques.query import CliqueQuery
from emgraph.cliques.subgraphs.lists import Lists
from emgraph.external.streams import counting
from emgraph.external.strings import offsets_of
from emgraph.running.progress import WorkCurve
from emgraph.store.labels import LabelTable

_CLOSER_LOOKS = [
    (STEPS_PER_SECOND / 2, LOOK),
    (4 * STEPS_PER_SECOND, ROUGH),
    (WORTH_A_CLOSE_SURVEY, CLOSE),
]
"""Each effort, after the steps of a search from which it is worth its cost."""
_BRIEF_MEMBERS = 1e7
_GLANCE_ERROR = 16
_WIDEST_INTEGER = 21  # with its separator
_GREATEST = 1e300


class Estimate(NamedTuple):
    """``bytes`` are those of a listing as text."""

    cliques: int
    bytes: int
    counting_seconds: float
    listing_seconds: float


def estimate_of(found: Survey, labels: LabelTable, limit: int | None) -> Estimate:
    """``labels`` are by rank."""
    cliques, threads = float(found.cliques.sum()), labels.run.machine.threads
    share = 1.0 if limit is None or limit >= cliques else limit / cliques
    nbytes = float(found.members.sum()) * _mean_width(found, labels)
    search = found.steps(listing=False) / threads
    writing = found.steps(listing=True) - found.steps(listing=False)  # on one thread
    return Estimate(
        round(min(cliques, _GREATEST)) if share == 1 else int(limit or 0),
        round(min(share * nbytes, _GREATEST)),
        *(min(share * s / STEPS_PER_SECOND, _GREATEST) for s in (search, search + writing)),
    )


def _mean_width(found: Survey, labels: LabelTable) -> float:
    """The bytes of a clique's vertex as text, with the character that follows it."""
    if not found.drawn:
        return 0
    ranks, places = np.unique(np.concatenate(found.drawn), return_inverse=True)
    with labels.run.machine.phase("estimate"):
        chunks = labels.take([ranks], len(ranks)).chunks(consume=True)
        if labels.type == "text":
            widths = [np.diff(offsets_of(chunk)) for chunk in chunks]
        else:
            widths = [np.array([len(str(v)) + 1 for v in chunk.tolist()]) for chunk in chunks]
    weights = np.concatenate(found.drawn_weights)
    return float(np.average(np.concatenate(widths)[places], weights=weights / weights.max()))


def text_bytes(lists: Lists, query: CliqueQuery, labels: LabelTable, at_least: int) -> int | None:
    """The likely size of the listing. None as soon as it is seen to be well below ``at_least``."""
    mean_bytes = 8 * labels.run.items / max(1, labels.count)
    few = at_least / (4 * mean_bytes if labels.type == "text" else _WIDEST_INTEGER)
    if query.limit is not None and query.limit * (lists.delta + 1) < few:
        return None
    if (
        most_members(lists) < few
        or survey(lists, query, GLANCE).members.sum() < few / _GLANCE_ERROR
    ):
        return None
    return estimate_of(survey(lists, query, ROUGH), labels, query.limit).bytes


def work_curves(
    lists: Lists, query: CliqueQuery, listing: bool
) -> tuple[WorkCurve, WorkCurve] | None:
    """The steps to build the subgraphs, and to search them. None if the search is surely brief.

    The survey takes a small part of the search's own time.
    """
    if most_members(lists) + len(lists.edges) < _BRIEF_MEMBERS:
        return None
    found = survey(lists, query, GLANCE)
    for steps, effort in _CLOSER_LOOKS:
        if found.searching(listing).sum() > max(steps, found.building / 2):
            found = survey(lists, query, effort)
    with lists.machine.phase("estimate"):
        nothing = map(np.zeros_like, counting(0, found.roots.ranks.max(initial=0) + 1, 1 << 15))
        searching = spread(found.roots.ranks, found.searching(listing), nothing)
        return WorkCurve(building_work(lists, found)), WorkCurve(searching)
