"""What a search for k-cliques will find and cost, from random paths below a sample of its roots."""

from collections.abc import Iterator
from contextlib import closing
from math import ceil

import numpy as np

from emgraph.cliques.fixed_size.pivot_trees import PivotTrees
from emgraph.cliques.maximal.batch_search import STEPS_PER_SECOND
from emgraph.cliques.maximal.estimates import estimate_of
from emgraph.cliques.maximal.survey import (
    GLANCE,
    LOOK,
    ROUGH,
    Effort,
    Survey,
    building_work,
    choose_roots,
    spread,
)
from emgraph.cliques.subgraphs.batch import Room
from emgraph.cliques.subgraphs.lists import Lists
from emgraph.cliques.subgraphs.root_sample import scattered_batches
from emgraph.running.progress import RootProgress
from emgraph.store.labels import LabelTable

_GREATEST = 1e200
_CLOSER_LOOKS = [(STEPS_PER_SECOND / 8, LOOK), (2 * STEPS_PER_SECOND, ROUGH)]
"""Each effort, after the steps of a search from which it is worth its cost."""


def tree_steps(lists: Lists, k: int, listing: bool) -> Iterator[np.ndarray]:
    """Each root's work in turn, as float32."""
    found = _quick_survey(lists, k, listing)
    work = found.searching(listing)
    work *= min(1.0, 1e30 / work.max(initial=1))
    for steps in spread(found.roots.ranks, work, building_work(lists, found)):
        yield steps.astype(np.float32)


def listing_bytes(lists: Lists, k: int, labels: LabelTable, limit: int | None) -> int:
    return estimate_of(_quick_survey(lists, k, listing=True), labels, limit).bytes


def _quick_survey(lists: Lists, k: int, listing: bool) -> Survey:
    """A survey that takes a small part of the search's own time."""
    found = _survey(lists, k, GLANCE)
    for steps, effort in _CLOSER_LOOKS:
        if found.searching(listing).sum() > steps:
            found = _survey(lists, k, effort)
    return found


def _survey(lists: Lists, k: int, effort: Effort) -> Survey:
    """The same sample of roots as for maximal cliques, less its hubs. It is seeded."""
    machine, paths = lists.machine, 2 * effort.least_paths
    with machine.phase("estimate"):
        room = Room.of(lists, False)
        roots, weights, is_hub, building, per_byte = choose_roots(lists, room, effort)
        # A path may choose a pivot for each column, and scan the matrix each time.
        places = np.flatnonzero(~is_hub)
        steps = paths * float((roots.later[places] ** 3.0).sum()) / 256
        one_in = max(1, min(len(places), ceil(steps / effort.sampling)))
        places = places[one_in // 2 :: one_in]
        roots, weights = roots.pick(places), weights[places] * one_in

        trees = PivotTrees(machine, k, "sample", None, RootProgress(machine, 0, 0))
        found = np.zeros((len(places), 2))
        with closing(scattered_batches(lists, room, roots)) as batches:
            for some, batch in batches:
                found[some] = trees.sample(batch, paths)
    work, cliques = np.fmin(found, _GREATEST).T * weights
    members = min(k, lists.delta + 1) * cliques
    survey = Survey(roots, weights, work, cliques, members, building, per_byte)
    if cliques.any():  # the labels of the roots stand for those of their cliques
        survey.drawn, survey.drawn_weights = [roots.ranks.astype(np.uint32)], [cliques]
    return survey
