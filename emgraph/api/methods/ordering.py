"""The methods of ``Graph`` for orderings and core numbers."""

from emgraph.api.methods.base import Methods, locked
from emgraph.api.queries.ordering import CoreNumbers, Order
from emgraph.api.results import Cores, Ordering


class OrderingMethods(Methods):
    @locked
    def order(self, order: str = "auto", epsilon: float = 1.0, rounds: str = "auto") -> Ordering:
        """Order the vertices so that each has few neighbours later in the order.

        Let d be the degeneracy, and δ the most later neighbours that any vertex has.

        ``order`` is the method. "approx" is Goodrich and Pszona's Algorithm 1, and "auto" finishes
        that by exact peeling once the rest fits in memory. Both give δ ≤ (2 + ε)d, where ε is
        ``epsilon``, any positive number. "exact" gives δ = d. "degree" and "input" promise nothing.
        ``rounds="sort"`` makes Algorithm 1 sort in each round, even where a scan would do.

        Returns an ``Ordering``: the labels, first removed first, with ``delta``, ``rounds`` and
        ``method``. Raises UsageError for an unknown method, or an ε that is not positive.

        >>> import emgraph
        >>> with emgraph.load([(1, 2), (2, 3), (1, 3), (3, 4)]) as graph:
        ...     ordering = graph.order("exact")
        ...     list(ordering)[0], ordering.delta
        (4, 2)
        """
        return Order(self._context, {"order": order, "epsilon": epsilon, "rounds": rounds}).rows()

    @locked
    def cores(self) -> Cores:
        """Find each vertex's core number: the greatest k for which it lies in the k-core.

        The k-core is what remains when vertices with fewer than k neighbours are removed until
        there are none. Returns ``Cores``: a pair of label and core number for each vertex, and the
        greatest core number as ``degeneracy``.

        >>> import emgraph
        >>> with emgraph.load([(1, 2), (2, 3), (1, 3), (3, 4)]) as graph:
        ...     cores = graph.cores()
        ...     sorted(cores), cores.degeneracy
        ([(1, 2), (2, 2), (3, 2), (4, 1)], 2)
        """
        return CoreNumbers(self._context, {}).rows()
