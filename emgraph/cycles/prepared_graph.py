"""The graph of one query, narrowed to the links that may lie on a cycle of each length."""

from contextlib import ExitStack
from functools import cached_property

import numpy as np

from emgraph.cycles import narrowing
from emgraph.cycles.degree_order import DegreeOrder, NumberedLinks
from emgraph.cycles.degree_profile import high_degree
from emgraph.cycles.links import Links
from emgraph.cycles.long.whole_lists import least_bytes
from emgraph.cycles.query import CycleQuery
from emgraph.cycles.searched_graph import SearchedGraph
from emgraph.cycles.task import CycleTask
from emgraph.external.budget import items_of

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
        seed_bytes = 0 if query.seeds is None else query.seeds.nbytes
        self._grant = self.links.machine.budget.reserve(items_of(seed_bytes), "the seeds")

    @cached_property
    def order(self) -> DegreeOrder:
        """The vertices that Algorithm 2 calls high are always sorted, since it takes them first."""
        high = high_degree(self._query.lengths[-1], self.links.count)
        sorted_from = int(min(SMALL_DEGREE, high)) if self._query.method == "auto" else 0
        return DegreeOrder(self.links, self._seeds, sorted_from, self.edge_set.appearance)

    @cached_property
    def odd_cycle_pivots(self) -> np.ndarray | None:
        return narrowing.odd_cycle_pivots(self.links)

    def has_few_pivots(self, task: CycleTask) -> bool:
        """Whether the length is odd, and the two-colouring will leave little to search."""
        with task.machine.phase("cycles: narrowing"):
            return task.length % 2 == 1 and _are_few(self.odd_cycle_pivots, self.links)

    def narrowed(self, task: CycleTask) -> NumberedLinks | None:
        """The links that may lie on a cycle of the task, or None if too few are left.

        If a few *pivots* meet every such cycle, a whole task gets an order with them as its seeds.
        """
        c, key = task.length, (task.length, task.whole)
        if self._latest[0] == key:
            return self._latest[1]
        pivots = self._seeds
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
                graph = NumberedLinks(links, DegreeOrder(links, pivots))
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
        self._grant.release()
        if "order" in vars(self):
            vars(self).pop("order").delete()


def _are_few(pivots: np.ndarray | None, links: Links) -> bool:
    return pivots is not None and VERTICES_PER_PIVOT * len(pivots) <= links.touched


def _worth_pivoting(task: CycleTask, links: Links, pivots: np.ndarray) -> bool:
    cheap = len(pivots) <= FEW_PIVOTS or (task.length > 4 and lists_fit(task, links))
    return task.whole and _are_few(pivots, links) and cheap


def lists_fit(task: CycleTask, links: Links) -> bool:
    needed = least_bytes(task, links.vertex_count, links.touched, links.count)
    return needed <= narrowing.spare_bytes(task.machine)
