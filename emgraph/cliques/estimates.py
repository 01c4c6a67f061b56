"""What users are told before and during a search: its cliques, its bytes, and the time left."""

from typing import NamedTuple

import numpy as np

from emgraph.cliques.clique_query import Query
from emgraph.cliques.lists import Lists
from emgraph.cliques.root_work import building_work, spread
from emgraph.cliques.search_progress import SearchProgress
from emgraph.cliques.survey import GLANCE, ROUGH, STEPS_PER_SECOND, Survey, survey
from emgraph.external.streams import counting
from emgraph.external.strings import offsets_of
from emgraph.running.progress import RootProgress, WorkCurve, is_watched
from emgraph.store.labels import LabelTable

_WORTH_A_SECOND_LOOK = 2 * STEPS_PER_SECOND
_BRIEF_LIMIT = 100_000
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


def quick_survey(lists: Lists, query: Query, listing: bool) -> Survey:
    """A survey that takes a small part of the search's own time."""
    found = survey(lists, query, GLANCE)
    return survey(lists, query, ROUGH) if found.steps(listing) > _WORTH_A_SECOND_LOOK else found


def progress_of(lists: Lists, query: Query, roots: range, listing: bool) -> RootProgress:
    """By work, if anyone sees it. Under a named model, looking on must not change the I/Os."""
    machine = lists.machine
    brief = query.limit is not None and query.limit < _BRIEF_LIMIT
    if not is_watched(machine) or machine.budget.modelled or brief or not roots:
        return RootProgress(machine, roots.start, roots.stop)
    found = quick_survey(lists, query, listing)
    with machine.phase("estimate"):
        nothing = map(np.zeros_like, counting(0, lists.vertex_count, 1 << 15))
        searching = spread(found.roots.ranks, found.searching(listing), nothing)
        return SearchProgress(machine, roots, WorkCurve(building_work(lists)), WorkCurve(searching))
