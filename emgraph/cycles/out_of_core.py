"""Out of core: choose a plan, name and sort the arcs, run both stages, and give back ids."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from math import isfinite

import numpy as np

from emgraph.cycles import plans
from emgraph.cycles.algorithms import among_high, among_low, require_room_for_halves
from emgraph.cycles.cycle_query import CycleQuery
from emgraph.cycles.digraph import (
    HIGH,
    named_by_degree,
    named_by_list,
    sorted_arcs,
)
from emgraph.cycles.links import Links
from emgraph.cycles.paths import Chunks
from emgraph.cycles.slices import require_room
from emgraph.edges.degrees import degrees_of
from emgraph.external import Machine, Run
from emgraph.external.distribute import lookup
from emgraph.external.streams import in_rows
from emgraph.ordering import Oriented

ORDERING_COST = 8  # in sorted records for each edge of the whole graph


@dataclass
class CycleSearch:
    """A query in progress. ``every`` cycle is wanted or one; ``counting`` needs no true ids."""

    query: CycleQuery
    oriented: Callable[[], Oriented]
    edge_count: int
    notes: dict
    every: bool
    counting: bool


def through_vertices(links: Links, task: CycleSearch, vertices: np.ndarray) -> Chunks:
    """The cycles that pass through any of a few vertices."""
    _require_room_for_arcs(links)
    with (
        sorted_arcs(links.machine, named_by_list(links, vertices), links.directed) as graph,
        closing(among_high(graph, task.query.length, task.every)) as chunks,
    ):
        for cycles in chunks:
            yield cycles & np.uint32(HIGH - 1)


def by_halves(links: Links, task: CycleSearch) -> Chunks:
    """Algorithm 2 or 3. A forced method generates all of its paths at once, as the paper does."""
    machine, forced = links.machine, task.query.method != "auto"
    _require_room_for_arcs(links)
    with ExitStack() as stack:
        with machine.phase("cycles: arcs"):
            degrees = stack.enter_context(degrees_of(machine, links.scan(), links.vertex_count))
            plan = choose_plan(links, task, degrees)
            high_count = sum(int((chunk >= plan.threshold).sum()) for chunk in degrees.scan())
        oriented = None if plan.delta is None else task.oriented()
        ranks = None if oriented is None else oriented.ranks
        named = named_by_degree(links, degrees, plan.threshold, ranks)
        graph = stack.enter_context(sorted_arcs(machine, named, links.directed))
        degrees.delete()
        task.notes.update(method=plan.method, high_degree_vertices=high_count)
        task.notes["threshold"] = plan.threshold if isfinite(plan.threshold) else None
        if plan.delta is not None:
            task.notes["delta"] = plan.delta
        if forced:
            task.notes["estimated_paths"] = require_room_for_halves(graph, plan)

        def both_stages() -> Chunks:
            if high_count:
                with closing(among_high(graph, plan.length, task.every)) as chunks:
                    for cycles in chunks:
                        yield cycles & np.uint32(HIGH - 1)
                        if not task.every:
                            return
            yield from among_low(graph, plan, task.every, sliced=not forced)

        chunks = stack.enter_context(closing(both_stages()))
        if oriented is None or task.counting:
            yield from chunks
        else:
            yield from _translated(machine, chunks, oriented.order, plan.length)


def choose_plan(links: Links, task: CycleSearch, degrees: Run) -> plans.CyclePlan:
    """The forced method or the cheaper one; the graph is ordered only if that could pay."""
    c, method = task.query.length, task.query.method
    general = plans.general_plan(c, links.count)
    if method == "general":
        return general
    if method == "degenerate":
        return plans.degenerate_plan(c, links.count, task.oriented().delta)
    general_cost = plans.cost(general, degrees.scan(), links.directed)
    if general_cost <= ORDERING_COST * task.edge_count:
        return general
    degenerate = plans.tuned(plans.degenerate_plan(c, links.count, task.oriented().delta))
    degenerate_cost = plans.cost(degenerate, degrees.scan(), links.directed)
    return degenerate if degenerate_cost <= general_cost else general


def _require_room_for_arcs(links: Links) -> None:
    require_room(links.machine, 4 * links.count, f"sorting {links.count:,} links both ways")


def _translated(machine: Machine, chunks: Chunks, table: Run, c: int) -> Chunks:
    """``table[cycles]``, in batches that outweigh the table, so that looking up stays cheap."""
    more = True

    def batch() -> Chunks:
        nonlocal more
        size = 0
        for cycles in chunks:
            yield cycles.ravel()
            size += cycles.size
            if size >= len(table):
                return
        more = False

    while more:
        with machine.store(batch(), np.uint32) as ranks:
            if not len(ranks):
                return
            ids = lookup(machine, ranks.scan(), table)
        with ids:
            yield from in_rows(ids.scan(), c)
