"""The automatic method: bounded shortcuts first, then an external algorithm for what is left."""

from collections.abc import Generator
from contextlib import closing
from math import inf

import numpy as np

from emgraph.cycles import narrowing, plans
from emgraph.cycles.adjacency import Adjacency, bytes_needed
from emgraph.cycles.backtracking import PHASE, Stop, backtrack, comes_after
from emgraph.cycles.links import Links
from emgraph.cycles.out_of_core import CycleSearch, by_halves, through_vertices
from emgraph.cycles.paths import Chunks
from emgraph.cycles.phases import in_phase
from emgraph.external.budget import items_of

Found = Generator[np.ndarray | int, None, None]  # rows of ids, or a number of cycles

LEAST_STEPS = 50_000_000
STEPS_PER_PATH = 20  # what one path costs the external algorithms, in steps of the search
PROBE_STEPS_PER_LINK = 50
PROBE_SHARE = 32  # of a graph that fits, a probe takes one link in so many
FEW_PIVOTS = 16


def automatic(links: Links, task: CycleSearch) -> Found:
    machine, c = links.machine, task.query.length
    task.notes["method"] = "narrowing"
    with machine.phase("cycles: narrowing"):
        pivots = _narrow(links, task)
    if links.count < c or (pivots is not None and not len(pivots)):
        return
    fits = _bytes_for(links) <= narrowing.spare_bytes(machine)
    with machine.phase(PHASE):
        enough = _probe(links, task, pivots, links.count // PROBE_SHARE if fits else links.count)
    if enough is not None:
        task.notes["method"] = "backtracking"
        yield enough
    elif fits:
        yield from in_phase(machine, PHASE, _in_memory(links, task, pivots))
    else:
        yield from _external(links, task, pivots)


def _narrow(links: Links, task: CycleSearch) -> np.ndarray | None:
    """Drop what is cheap to drop. Returns vertices that meet every wanted cycle, if few do."""
    query, pivots = task.query, None
    if query.through is not None:
        pivots = np.array([query.through], np.uint32)
    elif query.length % 2:
        pivots = narrowing.odd_cycle_pivots(links)
    if pivots is not None:
        if not len(pivots):
            return pivots
        narrowing.keep_near(links, pivots, query.length)
    narrowing.trim(links)
    return pivots


def _in_memory(links: Links, task: CycleSearch, pivots: np.ndarray | None) -> Found:
    """Search the lists; if that takes as long as going out of core would, go out of core."""
    machine, c = links.machine, task.query.length
    with machine.budget.reserve(items_of(_bytes_for(links)), "the graph in memory") as grant:
        graph = Adjacency(links, pivots)
        if graph.drop_unfit_parts(c):
            del graph
            if not links.count:
                return
            graph = Adjacency(links, pivots)
        task.notes["method"] = "backtracking"
        paths = plans.cost(plans.general_plan(c, links.count), graph.degrees(), links.directed)
        if pivots is not None:
            paths = min(paths, len(pivots) * links.arc_count * c)
        allowance = LEAST_STEPS + STEPS_PER_PATH * paths
        stop: Stop | None = yield from backtrack(graph, c, allowance, _wanted(task), task.counting)
        if stop is None:
            return
        place = graph.place
        del graph
        grant.resize(items_of(place.nbytes))
        links.keep(lambda tails, heads: np.maximum(place[tails], place[heads]) <= stop.root)
        if stop.last is None or stop.last[0] != stop.root:
            place = place[:0].copy()
            grant.resize(0)
        if links.count < c:
            return
        with closing(_external(links, task, pivots)) as chunks:
            for cycles in chunks:
                if len(place) and stop.last is not None:
                    cycles = cycles[comes_after(place[cycles], stop.last, links.directed)]
                yield cycles


def _probe(
    links: Links, task: CycleSearch, pivots: np.ndarray | None, most: int
) -> np.ndarray | None:
    """As many cycles as are wanted, if a short search of the ``most`` densest links finds them."""
    machine, c, wanted = links.machine, task.query.length, _wanted(task)
    if wanted * c > machine.chunk:
        return None
    fixed = bytes_needed(links.vertex_count, 0, 0, links.directed)
    each = bytes_needed(0, 2, 1, links.directed) - bytes_needed(0, 0, 0, links.directed)
    most = min(most, (narrowing.spare_bytes(machine) - fixed) // each)
    with links.view() as dense:
        if most < c or not narrowing.keep_densest(dense, most):
            return None
        with machine.budget.reserve(items_of(_bytes_for(dense)), "the densest part of the graph"):
            allowance = PROBE_STEPS_PER_LINK * dense.count
            found = list(backtrack(Adjacency(dense, pivots), c, allowance, wanted, False))
    cycles = np.concatenate([np.empty((0, c), np.uint32), *found])
    return cycles if len(cycles) >= wanted else None


def _external(links: Links, task: CycleSearch, pivots: np.ndarray | None) -> Chunks:
    if pivots is None or len(pivots) > FEW_PIVOTS:
        return by_halves(links, task)
    task.notes["method"] = "through"
    return through_vertices(links, task, pivots)


def _bytes_for(links: Links) -> int:
    return bytes_needed(links.vertex_count, links.touched, links.count, links.directed)


def _wanted(task: CycleSearch) -> float:
    if not task.every:
        return 1
    return inf if task.query.limit is None else task.query.limit
