"""The automatic method: bounded shortcuts first, then the cheapest search of what is left."""

from contextlib import ExitStack, closing
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from emgraph.cycles import narrowing
from emgraph.cycles.degree_order import DegreeOrder, NumberedLinks
from emgraph.cycles.degree_profile import STEPS_PER_PATH, high_degree
from emgraph.cycles.links import Links
from emgraph.cycles.long.near_roots import by_neighbourhoods
from emgraph.cycles.long.whole_lists import in_memory, least_bytes
from emgraph.cycles.paper import algorithms, plans
from emgraph.cycles.paper.out_of_core import by_paths
from emgraph.cycles.query import CycleQuery
from emgraph.cycles.searched_graph import SearchedGraph
from emgraph.cycles.short.unsorted import by_unsorted_lists, plan_unsorted
from emgraph.cycles.short.wedges import by_wedges, opposite_arcs, plan_slabs
from emgraph.cycles.task import CycleTask, Outcome, Passed

LEAST_STEPS = 50_000_000
PROBE_STEPS_PER_LINK = 50
PROBE_SHARE = 32  # of a graph that fits, a probe takes one link in so many
SMALL_DEGREE = 16
FEW_PIVOTS = 16
VERTICES_PER_PIVOT = 64


class PreparedGraph:
    """What the tasks of one query share: the order of the roots, and the latest sorted links."""

    def __init__(self, graph: SearchedGraph, query: CycleQuery) -> None:
        self.edge_set, self.links = graph.edge_set, graph.links(query.directed)
        self._query, self._seeds = query, query.seeds
        self._latest: tuple[object, NumberedLinks | None] = (), None
        self._runs = ExitStack()

    @cached_property
    def order(self) -> DegreeOrder:
        """The vertices that Algorithm 2 calls high are always sorted, since it takes them first."""
        high = high_degree(self._query.lengths[-1], self.links.count)
        sorted_from = int(min(SMALL_DEGREE, high)) if self._query.method == "auto" else 0
        return DegreeOrder(self.links, self._seeds, sorted_from, self.edge_set.appearance)

    @cached_property
    def odd_cycle_pivots(self) -> np.ndarray | None:
        return narrowing.odd_cycle_pivots(self.links)

    def narrowed(self, task: CycleTask) -> NumberedLinks | None:
        """The links that may lie on a cycle of the task, or None if too few are left.

        If a few *pivots* meet every such cycle, a whole task gets an order with them as its seeds.
        """
        c, key = task.length, (task.length, task.whole)
        if self._latest[0] == key:
            return self._latest[1]
        pivots = None if self._seeds is None else np.array(self._seeds, np.uint32)
        if pivots is None and c % 2:
            pivots = self.odd_cycle_pivots
        if pivots is not None and not len(pivots):
            return None
        if pivots is None and self._latest[0] == "trimmed":
            return self._latest[1]
        self._forget()
        links = self._runs.enter_context(self.links.view())
        if pivots is not None:
            narrowing.keep_near(links, pivots, c)
        narrowing.trim(links)
        graph = None
        if links.count >= c:
            if self._seeds is None and pivots is not None and _worth_pivoting(task, links, pivots):
                graph = NumberedLinks(links, DegreeOrder(links, pivots.tolist()))
                self._runs.callback(graph.order.delete)
            else:
                graph = NumberedLinks(links, self.order)
            self._runs.callback(graph.delete)
        self._latest = "trimmed" if pivots is None and graph else key, graph
        return graph

    def _forget(self) -> None:
        self._latest = (), None
        self._runs.close()

    def delete(self) -> None:
        self._forget()
        if "order" in vars(self):
            vars(self).pop("order").delete()


def _are_few(pivots: np.ndarray | None, links: Links) -> bool:
    return pivots is not None and VERTICES_PER_PIVOT * len(pivots) <= links.touched


def _worth_pivoting(task: CycleTask, links: Links, pivots: np.ndarray) -> bool:
    cheap = len(pivots) <= FEW_PIVOTS or (task.length > 4 and _fits(task, links))
    return task.whole and _are_few(pivots, links) and cheap


def _has_few_pivots(task: CycleTask, prepared: PreparedGraph) -> bool:
    """Whether the length is odd, and the two-colouring will leave little to search."""
    with task.machine.phase("cycles: narrowing"):
        return task.length % 2 == 1 and _are_few(prepared.odd_cycle_pivots, prepared.links)


def automatic(task: CycleTask, prepared: PreparedGraph) -> Outcome:
    task.notes["method"] = "narrowing"
    plan = plan_unsorted(task, prepared.edge_set)
    if plan and not _has_few_pivots(task, prepared):
        yield from by_unsorted_lists(task, prepared.edge_set, plan)
        return
    with task.machine.phase("cycles: narrowing"):
        graph = prepared.narrowed(task)
    if graph is None:
        return
    if task.query.seeds is None and graph.order.seed_count is not None:
        task = replace(task, roots=range(graph.order.seed_count), checkpoints=False)
        with closing(_search(task, graph)) as outcome:
            yield from (item for item in outcome if not isinstance(item, Passed))
    else:
        yield from _search(task, graph)


def _search(task: CycleTask, graph: NumberedLinks) -> Outcome:
    links, order = graph.links, graph.order
    if (enough := _probe(task, graph)) is not None:
        task.notes["method"] = "backtracking"
        yield enough
    elif task.length == 2:
        task.notes["method"] = "wedges"
        yield from opposite_arcs(task, graph)
    elif task.length <= 4 and (plan := plan_slabs(task, graph)):
        task.notes.update(method="wedges", slabs=len(plan.slabs))
        yield from by_wedges(task, graph, plan)
    elif task.length > 4:
        if _fits(task, links):
            search = in_memory(task, graph.run, links.touched, order, _allowance(task, graph))
        else:
            search = by_neighbourhoods(task, graph, _allowance(task, graph))
        if left := (yield from search):
            wanted = (
                None if left.intervals is None else partial(left.among, directed=links.directed)
            )
            yield from by_paths(left.task, links, order, wanted)
    else:
        yield from by_paths(task, links, order)


def _fits(task: CycleTask, links: Links) -> bool:
    needed = least_bytes(task, links.vertex_count, links.touched, links.count)
    return needed <= narrowing.spare_bytes(task.machine)


def _allowance(task: CycleTask, graph: NumberedLinks) -> float:
    """The steps in memory that take as long as going out of core would."""
    links, order = graph.links, graph.order
    if order.seed_count is None:
        plan = algorithms.general_plan(task.length, links.count)
        paths = plans.cost(plan, order.degrees.scan(), links.directed)
    else:
        paths = order.seed_count * links.arc_count * task.length
    return LEAST_STEPS + STEPS_PER_PATH * paths


def _probe(task: CycleTask, graph: NumberedLinks) -> np.ndarray | None:
    """As many cycles as are wanted, if a short search of the densest links finds them.

    It runs on one thread, so that it finds the same ones every time.
    """
    machine, links, c = task.machine, graph.links, task.length
    if c == 2 or task.wanted * c > machine.chunk:
        return None
    probe = replace(task.portion(0, 0), mode="list", checkpoints=False, notes={})
    fixed = least_bytes(probe, links.vertex_count, 0, 0)
    each = least_bytes(probe, links.vertex_count, 2, 1) - fixed
    most = links.count // PROBE_SHARE if _fits(task, links) else links.count
    most = int(min(most, (narrowing.spare_bytes(machine) - fixed) // each))
    with links.view() as dense, ExitStack() as held:
        if most < c or not narrowing.keep_densest(dense, most) or not _fits(probe, dense):
            return None
        numbered = NumberedLinks(dense, graph.order)
        held.callback(numbered.delete)
        steps = PROBE_STEPS_PER_LINK * dense.count
        found = in_memory(probe, numbered.run, dense.touched, graph.order, steps, most_threads=1)
        chunks = [rows for rows in found if isinstance(rows, np.ndarray)]
    return np.concatenate(chunks) if sum(map(len, chunks)) >= task.wanted else None
