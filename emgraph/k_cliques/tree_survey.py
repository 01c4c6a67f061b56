"""What a search for k-cliques will find and cost, from random paths below a sample of its roots."""

from contextlib import closing
from math import ceil

import numpy as np

from emgraph.cliques.batch import Room
from emgraph.cliques.lists import Lists
from emgraph.cliques.root_sample import scattered_batches
from emgraph.cliques.survey import Effort, Survey, choose_roots
from emgraph.k_cliques.pivot_trees import PivotTrees
from emgraph.running.progress import RootProgress

_GREATEST = 1e200


def survey_trees(lists: Lists, k: int, effort: Effort) -> Survey:
    """The same sample of roots as for maximal cliques, less its hubs. It is seeded."""
    machine, paths = lists.machine, 2 * effort.least_paths
    with machine.phase("estimate"):
        room = Room.of(lists, False)
        roots, weights, is_hub, building = choose_roots(lists, room, effort)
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
    survey = Survey(roots, weights, work, cliques, min(k, lists.delta + 1) * cliques, building)
    if cliques.any():  # the labels of the roots stand for those of their cliques
        survey.drawn, survey.drawn_weights = [roots.ranks.astype(np.uint32)], [cliques]
    return survey
