"""The graph of one query, narrowed to the edges that may lie on a cycle of each length."""

from contextlib import ExitStack
from functools import cached_property

import numpy as np

from emgraph.cycles import narrowing
from emgraph.cycles.degree_order import DegreeOrder, NumberedEdges
from emgraph.cycles.degree_profile import high_degree
from emgraph.cycles.long.whole_lists import least_bytes
from emgraph.cycles.query import CycleQuery
from emgraph.cycles.remaining_edges import RemainingEdges
from emgraph.cycles.searched_graph import SearchedGraph
from emgraph.cycles.task import CycleTask
from emgraph.external.budget import items_of

SMALL_DEGREE = 16
TINY_TRANSVERSAL = 16
SMALL_TRANSVERSAL_SHARE = 64
"""A transversal is small if it has at most one vertex in so many."""


class PreparedGraph:
    """What the tasks of one query share: the order of the roots, and the latest sorted edges."""

    def __init__(self, graph: SearchedGraph, query: CycleQuery) -> None:
        self.edge_set, self.edges = graph.edge_set, graph.edges(query.directed)
        self._query, self._seeds = query, query.seeds
        self._latest: tuple[object, NumberedEdges | None] = (), None
        self._runs = ExitStack()
        seed_bytes = 0 if query.seeds is None else query.seeds.nbytes
        self._grant = self.edges.machine.budget.reserve(items_of(seed_bytes), "the seeds")

    @cached_property
    def order(self) -> DegreeOrder:
        """The vertices that Algorithm 2 calls high are always sorted, since it takes them first."""
        high = high_degree(self._query.lengths[-1], self.edges.count)
        sorted_from = int(min(SMALL_DEGREE, high)) if self._query.method == "auto" else 0
        return DegreeOrder(self.edges, self._seeds, sorted_from, self.edge_set.appearance)

    @cached_property
    def transversal(self) -> np.ndarray | None:
        return narrowing.odd_cycle_transversal(self.edges)

    def has_small_transversal(self, task: CycleTask) -> bool:
        """Whether the length is odd, and the two-colouring will leave little to search."""
        with task.machine.phase("cycles: narrowing"):
            return task.length % 2 == 1 and _is_small(self.transversal, self.edges)

    def narrowed(self, task: CycleTask) -> NumberedEdges | None:
        """The edges that may lie on a cycle of the task, or None if too few are left.

        A *transversal* is a set of vertices that meets every such cycle: the seeds, or else what
        the two-colouring finds. If it is small, a whole task takes its vertices as the only roots.
        """
        c, key = task.length, (task.length, task.whole)
        if self._latest[0] == key:
            return self._latest[1]
        transversal = self._seeds
        if transversal is None and c % 2:
            transversal = self.transversal
        if transversal is not None and not len(transversal):
            return None
        if transversal is None and self._latest[0] == "trimmed":
            return self._latest[1]
        self._forget()
        edges = self._runs.enter_context(self.edges.view())
        if transversal is not None:
            narrowing.keep_near(edges, transversal, c)
        narrowing.trim(edges)
        graph = None
        if edges.count >= c:
            if (
                self._seeds is None
                and transversal is not None
                and _serves_as_seeds(task, edges, transversal)
            ):
                graph = NumberedEdges(edges, DegreeOrder(edges, transversal))
                self._runs.callback(graph.order.delete)
            else:
                graph = NumberedEdges(edges, self.order)
            self._runs.callback(graph.delete)
        self._latest = "trimmed" if transversal is None and graph else key, graph
        return graph

    def _forget(self) -> None:
        self._latest = (), None
        self._runs.close()

    def delete(self) -> None:
        self._forget()
        self._grant.release()
        if "order" in vars(self):
            vars(self).pop("order").delete()


def _is_small(transversal: np.ndarray | None, edges: RemainingEdges) -> bool:
    return transversal is not None and SMALL_TRANSVERSAL_SHARE * len(transversal) <= edges.touched


def _serves_as_seeds(task: CycleTask, edges: RemainingEdges, transversal: np.ndarray) -> bool:
    cheap = len(transversal) <= TINY_TRANSVERSAL or (task.length > 4 and lists_fit(task, edges))
    return task.whole and _is_small(transversal, edges) and cheap


def lists_fit(task: CycleTask, edges: RemainingEdges) -> bool:
    needed = least_bytes(task, edges.vertex_count, edges.touched, edges.count)
    return needed <= narrowing.spare_bytes(task.machine)
