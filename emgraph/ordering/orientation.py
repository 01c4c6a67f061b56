"""Choose an order, renumber the vertices by rank, and keep each one's later neighbours."""

from dataclasses import dataclass
from math import isfinite
from numbers import Real

import numpy as np

from emgraph.edges.degrees import degrees_of, greatest, in_degrees, out_degrees
from emgraph.edges.operators import oriented_by
from emgraph.edges.simple_graph import EdgeSet
from emgraph.errors import UsageError
from emgraph.external import Machine, Run
from emgraph.ordering.approximate import approximate_order
from emgraph.ordering.exact import peel
from emgraph.ordering.permutations import invert, positions_by_value

METHODS = ("auto", "approx", "exact", "degree", "input")


@dataclass(frozen=True)
class OrderOptions:
    """``rounds="sort"`` runs Algorithm 1 by sorts and merge-joins, even where scans would do."""

    method: str = "auto"
    epsilon: float = 1.0
    rounds: str = "auto"

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise UsageError(f"the order is one of {', '.join(METHODS)}, not {self.method!r}.")
        number = isinstance(self.epsilon, Real) and not isinstance(self.epsilon, bool)
        if not number or not isfinite(self.epsilon) or self.epsilon <= 0:
            raise UsageError(f"epsilon must be a number above 0, not {self.epsilon!r}.")
        if self.rounds not in ("auto", "sort"):
            raise UsageError(f"rounds is auto or sort, not {self.rounds!r}.")
        object.__setattr__(self, "epsilon", float(self.epsilon))


@dataclass(eq=False, repr=False)
class Oriented:
    """A graph whose vertices are ranks, so that u < v means that u was removed first.

    ``edges`` holds each edge uv with u < v, ascending: the lists N⁺(u), of at most ``delta`` each.
    ``order`` maps ranks to ids and ``ranks`` ids to ranks. ``later`` and ``earlier`` count each
    rank's neighbours on either side.
    """

    machine: Machine
    method: str
    rounds: int
    delta: int
    edges: Run
    order: Run
    ranks: Run
    later: Run
    earlier: Run

    @property
    def vertex_count(self) -> int:
        return len(self.order)

    @property
    def edge_count(self) -> int:
        return len(self.edges)

    def delete(self) -> None:
        for run in (self.edges, self.order, self.ranks, self.later, self.earlier):
            run.delete()


def orient(
    graph: EdgeSet, method: str = "auto", epsilon: float = 1.0, rounds: str = "auto"
) -> Oriented:
    """Order ``graph`` and orient its edges by rank."""
    options, machine = OrderOptions(method, epsilon, rounds), graph.machine
    with machine.phase("order", graph.vertex_count, "vertices"):
        order, round_count = _order(graph, options)
    with machine.phase("orient", graph.edge_count, "edges"):
        ranks = invert(order)
        edges = oriented_by(machine, graph.edges(), ranks)
        return assemble(method, round_count, edges, order, ranks)


def assemble(method: str, rounds: int, edges: Run, order: Run, ranks: Run) -> Oriented:
    """Count the neighbours on each side of every rank."""
    later, earlier = out_degrees(edges, len(order)), in_degrees(edges, len(order))
    delta = greatest(later)
    return Oriented(edges.machine, method, rounds, delta, edges, order, ranks, later, earlier)


def _order(graph: EdgeSet, options: OrderOptions) -> tuple[Run, int]:
    machine, n, by_sort = graph.machine, graph.vertex_count, options.rounds == "sort"
    if options.method == "input":
        return machine.store(graph.input_order(), np.uint32), 0
    if options.method == "degree":
        return positions_by_value(degrees_of(machine, graph.edges(), n), consume=True), 0
    if options.method == "exact":
        return peel(graph).order, 0
    finish_exactly = options.method == "auto" and not by_sort
    return approximate_order(graph, options.epsilon, by_sort=by_sort, finish_exactly=finish_exactly)
