"""The methods of ``Graph`` for orderings and core numbers."""

from emgraph.api.methods.base import Methods, locked
from emgraph.api.queries.ordering import CoreNumbers, Order
from emgraph.api.results import Cores, Ordering


class OrderingMethods(Methods):
    @locked
    def order(self, order: str = "auto", epsilon: float = 1.0, rounds: str = "auto") -> Ordering:
        """The vertices in an order that leaves each at most (2 + ε)d later neighbours.

        d is the degeneracy. ``order`` is "approx" for Goodrich and Pszona's Algorithm 1, "auto" to
        finish that exactly once the rest fits in memory, or "exact" for at most d; "degree" and
        "input" promise nothing. ``rounds="sort"`` runs Algorithm 1 by sorting alone.
        """
        return Order(self._context, {"order": order, "epsilon": epsilon, "rounds": rounds}).rows()

    @locked
    def cores(self) -> Cores:
        """Each vertex's core number: the greatest k for which it lies in the k-core."""
        return CoreNumbers(self._context, {}).rows()
