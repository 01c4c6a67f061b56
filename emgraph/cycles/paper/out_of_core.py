"""Run Algorithm 2 or 3 on a task: choose a plan, name and sort the arcs, and give back ids."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from math import isfinite

import numpy as np

from emgraph.cycles.degree_order import SEED, DegreeOrder, translated
from emgraph.cycles.degree_profile import STEPS_PER_PATH, RootWork
from emgraph.cycles.paper import algorithms, plans
from emgraph.cycles.paper.algorithms import THROUGH, CyclePlan, short_cycle
from emgraph.cycles.paper.digraph import HIGH, Digraph, named_by_degree, sorted_arcs
from emgraph.cycles.paper.enumeration import every_cycle
from emgraph.cycles.paper.feasibility import announce_if_long, require_room_for_halves
from emgraph.cycles.paper.paths import Chunks
from emgraph.cycles.paper.slices import require_room
from emgraph.cycles.paper.starts import Starts
from emgraph.cycles.paper.through import cycle_through
from emgraph.cycles.remaining_edges import RemainingEdges
from emgraph.cycles.task import SEARCH, CycleTask, Outcome, Passed
from emgraph.edges.degrees import degrees_of

ORDERING_COST = 8  # in sorted records for each edge of the whole graph

Filter = Callable[[np.ndarray], np.ndarray]


def by_paths(
    task: CycleTask, edges: RemainingEdges, order: DegreeOrder, wanted: Filter | None = None
) -> Outcome:
    """The task's cycles, or those that are ``wanted`` when they are given in numbers.

    The seeds of the order, if it has any, are the only roots, and they go to cycleThrough.
    A forced method generates all of its paths at once, as the paper does.
    """
    machine, n, forced = task.machine, edges.vertex_count, task.query.method != "auto"
    require_room(machine, 4 * edges.count, f"sorting {edges.count:,} edges both ways")
    plan, high_count = _plan(task, edges, order)
    ranking = order if plan.delta is None else task.oriented()
    if wanted is not None or (plan.delta is not None and not forced):
        task = replace(task, checkpoints=False)
    named = named_by_degree(edges, order.degrees, plan.threshold, ranking.ranks)
    with sorted_arcs(machine, named, edges.directed) as graph:
        halves = 0
        if forced and order.seed_count is None:
            halves = task.notes["estimated_paths"] = require_room_for_halves(graph, plan)
        long = forced and announce_if_long(task, order.profile, high_count, halves)
        work = order.profile.by_paths(task.length)
        for stretch in task.stretches(work, STEPS_PER_PATH * edges.count):
            starts = _starts(stretch, n, work, sliced=not forced or order.seed_count is not None)
            with ExitStack() as held:
                if task.mode == "witness":
                    chunks = _one_cycle(graph, plan, starts, glance=long)
                else:
                    chunks = every_cycle(graph, plan, starts)
                ranks = (names % np.uint32(HIGH) for names in held.enter_context(closing(chunks)))
                if wanted is not None:
                    ranks = (rows[wanted(n - 1 - rows)] for rows in ranks)
                if task.mode == "count":
                    yield from ranks
                else:
                    yield from translated(machine, ranks, ranking.order, task.length)
            yield Passed(stretch.roots.stop)


def _starts(task: CycleTask, n: int, work: RootWork, sliced: bool) -> Starts:
    def passed(rank: int) -> None:
        task.advance_to(work.of(range(task.roots.start, n - rank)) / work.of(task.roots))
        with task.progress.phase(SEARCH):
            pass

    passed(n - task.roots.start)
    return Starts(range(n - task.roots.stop, n - task.roots.start), sliced, passed)


def _one_cycle(graph: Digraph, plan: CyclePlan, starts: Starts, glance: bool) -> Chunks:
    """With ``glance``, first try the highest vertex with the smallest representatives."""
    cycle = None
    if glance:
        tries = starts._replace(passed=lambda rank: None).high(
            graph, lambda names, quota: cycle_through(graph, plan.length, names, quota, 1)
        )
        with graph.machine.phase(THROUGH), closing(tries):
            cycle = next(tries, None)
    if cycle is None:
        cycle = short_cycle(graph, plan, starts)
    if cycle is not None:
        yield cycle[None]


def _plan(task: CycleTask, edges: RemainingEdges, order: DegreeOrder) -> tuple[CyclePlan, int]:
    """The plan and the number of its high vertices, which are also put in the notes."""
    if order.seed_count is not None:
        task.notes["method"] = "through" if task.query.method == "auto" else task.query.method
        plan = algorithms.general_plan(task.length, edges.count)
        return plan._replace(threshold=SEED), order.seed_count
    with task.machine.phase("cycles: arcs"):
        plan = _forced_or_cheaper(task, edges, order)
        high_count = sum(int((chunk >= plan.threshold).sum()) for chunk in order.degrees.scan())
    task.notes.update(method=plan.method, high_degree_vertices=high_count)
    task.notes["threshold"] = plan.threshold if isfinite(plan.threshold) else None
    if plan.delta is not None:
        task.notes["delta"] = plan.delta
    return plan, high_count


def _forced_or_cheaper(task: CycleTask, edges: RemainingEdges, order: DegreeOrder) -> CyclePlan:
    """Algorithm 3 gives the cycles other roots, so ``auto`` considers it only for a whole task.

    The graph is ordered only if that could pay.
    """
    c, method = task.length, task.query.method
    general = algorithms.general_plan(c, edges.count)
    # Narrowing lowers the threshold, but the high vertices must remain the first roots.
    general = general._replace(threshold=max(general.threshold, order.sorted_from))
    if method == "degenerate":
        return algorithms.degenerate_plan(c, edges.count, task.oriented().delta)
    if method == "general" or not task.whole:
        return general
    with degrees_of(task.machine, edges.scan(), edges.vertex_count) as degrees:
        general_cost = plans.cost(general, degrees.scan(), edges.directed)
        if general_cost <= ORDERING_COST * order.edge_count:
            return general
        degenerate = plans.tuned(algorithms.degenerate_plan(c, edges.count, task.oriented().delta))
        degenerate_cost = plans.cost(degenerate, degrees.scan(), edges.directed)
    return degenerate if degenerate_cost <= general_cost else general
