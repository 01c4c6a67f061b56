"""The methods of finding cycles, in one table. A task goes to the first that can take it."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial

import numpy as np

from emgraph.cycles import narrowing
from emgraph.cycles.degree_order import NumberedEdges
from emgraph.cycles.degree_profile import STEPS_PER_PATH
from emgraph.cycles.long.near_roots import by_neighbourhoods
from emgraph.cycles.long.whole_lists import in_memory, least_bytes
from emgraph.cycles.paper import algorithms, plans
from emgraph.cycles.paper.out_of_core import by_paths
from emgraph.cycles.prepared_graph import PreparedGraph, lists_fit
from emgraph.cycles.query import MAX_LENGTH
from emgraph.cycles.short.unsorted import by_unsorted_lists, plan_unsorted
from emgraph.cycles.short.wedges import by_wedges, opposite_arcs, plan_slabs
from emgraph.cycles.task import CycleTask, Outcome, Passed

LEAST_STEPS = 50_000_000
PROBE_STEPS_PER_EDGE = 50
PROBE_SHARE = 32  # If the graph fits in memory, a probe takes one edge in 32.


def _forced(task: CycleTask, prepared: PreparedGraph) -> Outcome | None:
    return None if task.query.method == "auto" else by_paths(task, prepared.edges, prepared.order)


def _unsorted(task: CycleTask, prepared: PreparedGraph) -> Outcome | None:
    plan = plan_unsorted(task, prepared.edge_set)
    if plan is None or prepared.has_small_transversal(task):
        return None
    return by_unsorted_lists(task, prepared.edge_set, plan)


def _probed(task: CycleTask, graph: NumberedEdges) -> Outcome | None:
    enough = _probe(task, graph)
    return None if enough is None else (cycles for cycles in [enough])


def _wedges(task: CycleTask, graph: NumberedEdges) -> Outcome | None:
    if (plan := plan_slabs(task, graph)) is None:
        return None
    task.notes["slabs"] = len(plan.slabs)
    return by_wedges(task, graph, plan)


def _depth_first(task: CycleTask, graph: NumberedEdges) -> Outcome:
    """Search in memory until that has cost what the paper's methods would. They do the rest."""
    edges, order, steps = graph.edges, graph.order, _allowance(task, graph)
    if lists_fit(task, edges):
        left = yield from in_memory(task, graph.run, edges.touched, order, steps)
    else:
        left = yield from by_neighbourhoods(task, graph, steps)
    if left:
        wanted = None if left.intervals is None else partial(left.among, directed=edges.directed)
        yield from by_paths(left.task, edges, order, wanted)


def _paths(task: CycleTask, graph: NumberedEdges) -> Outcome:
    return by_paths(task, graph.edges, graph.order)


_METHODS: tuple[tuple[int, int, bool, Callable[..., Outcome | None], str | None], ...] = (
    # The least and the greatest length, whether the graph is narrowed first, the method, and its
    # name in the report. A method that has variants reports the one that it ran.
    (2, MAX_LENGTH, False, _forced, None),
    (3, 4, False, _unsorted, None),
    (3, MAX_LENGTH, True, _probed, "backtracking"),
    (2, 2, True, opposite_arcs, "wedges"),
    (3, 4, True, _wedges, "wedges"),
    (5, MAX_LENGTH, True, _depth_first, None),
    (3, 4, True, _paths, None),
)


def by_first_method(task: CycleTask, prepared: PreparedGraph) -> Outcome:
    """The task's cycles. A method declines a task by returning None."""
    graph, has_own_roots = None, False
    for least, greatest, narrowed, method, name in _METHODS:
        if not least <= task.length <= greatest:
            continue
        if narrowed and graph is None:
            task.notes["method"] = "narrowing"
            with task.machine.phase("cycles: narrowing"):
                if (graph := prepared.narrowed(task)) is None:
                    return
            if task.query.seeds is None and (count := graph.order.seed_count) is not None:
                task, has_own_roots = replace(task, roots=range(count), checkpoints=False), True
        if (outcome := method(task, graph if narrowed else prepared)) is not None:
            if name is not None:
                task.notes["method"] = name
            with closing(outcome):
                # A transversal is numbered in an order of its own, which no checkpoint may record.
                yield from (i for i in outcome if not (has_own_roots and isinstance(i, Passed)))
            return


def _allowance(task: CycleTask, graph: NumberedEdges) -> float:
    """The steps in memory that take as long as going out of core would."""
    edges, order = graph.edges, graph.order
    if order.seed_count is None:
        plan = algorithms.general_plan(task.length, edges.count)
        paths = plans.cost(plan, order.degrees.scan(), edges.directed)
    else:
        paths = order.seed_count * edges.arc_count * task.length
    return LEAST_STEPS + STEPS_PER_PATH * paths


def _probe(task: CycleTask, graph: NumberedEdges) -> np.ndarray | None:
    """As many cycles as are wanted, if a short search of the densest edges finds them.

    It runs on one thread, so that it finds the same ones every time.
    """
    machine, edges, c = task.machine, graph.edges, task.length
    if task.wanted * c > machine.chunk:
        return None
    probe = replace(task.portion(0, 0), mode="list", checkpoints=False, notes={})
    fixed = least_bytes(probe, edges.vertex_count, 0, 0)
    each = least_bytes(probe, edges.vertex_count, 2, 1) - fixed
    most = edges.count // PROBE_SHARE if lists_fit(task, edges) else edges.count
    most = int(min(most, (narrowing.spare_bytes(machine) - fixed) // each))
    with edges.view() as dense, ExitStack() as held:
        if most < c or not narrowing.keep_densest(dense, most) or not lists_fit(probe, dense):
            return None
        numbered = NumberedEdges(dense, graph.order)
        held.callback(numbered.delete)
        steps = PROBE_STEPS_PER_EDGE * dense.count
        found = in_memory(probe, numbered.run, dense.touched, graph.order, steps, most_threads=1)
        chunks = [rows for rows in found if isinstance(rows, np.ndarray)]
    return np.concatenate(chunks) if sum(map(len, chunks)) >= task.wanted else None
