"""The methods of ``Graph`` for cycles."""

from collections.abc import Iterable
from typing import Any, Unpack

from emgraph.api.methods.base import Methods, OrderKeywords, locked
from emgraph.api.queries.cycles import Cycles
from emgraph.api.results import Result
from emgraph.external.machine import Folders
from emgraph.lengths import Lengths
from emgraph.store.labels import Label


class CycleKeywords(OrderKeywords, total=False):
    directed: bool
    through: Label | Iterable[Label] | None
    through_file: Folders
    method: str
    limit: int | None
    scheduler: Any


class CycleMethods(Methods):
    @locked
    def find_cycle(
        self, length: Lengths | None = None, **options: Unpack[CycleKeywords]
    ) -> list[Label] | None:
        """The labels along one simple cycle, or None if there is none. A loop is no cycle.

        With a ``length``, it is a shortest of ``cycles``, and the keywords are those of ``cycles``.
        Without one it may have any length, and only ``directed``, ``through`` and ``through_file``
        apply. BudgetError is then raised if a large graph needs more memory for its vertices.

        >>> import emgraph
        >>> with emgraph.load([(v, (v + 1) % 40) for v in range(40)]) as graph:
        ...     graph.find_cycle((3, 6)), graph.find_cycle(directed=True, through=38)[:4]
        (None, [38, 39, 0, 1])
        """
        return Cycles(self._context, {"length": length, **options}).find()

    @locked
    def cycles(self, length: Lengths, **options: Unpack[CycleKeywords]) -> Result:
        """Every simple cycle of ``length`` vertices, once each, as the labels along it.

        ``length`` is from 3 to 16, or an inclusive range such as (3, 6), and shorter cycles come
        first. With ``directed`` a cycle follows the arcs, and may have length 2. With ``through``
        (a label or several) or ``through_file`` (one a line) it begins at one of those vertices.
        The search stops after ``limit`` cycles. ``method`` is "auto", or else "general" or
        "degenerate" to force Goodrich and Pszona's Algorithm 2 or 3. ``scheduler`` runs the search
        on Dask. The other keywords are those of ``order``. UsageError is raised for a length out
        of range, or for a label that is no vertex.

        >>> import emgraph
        >>> with emgraph.load([(1, 2), (2, 3), (3, 1), (1, 4), (3, 4)]) as graph:
        ...     list(graph.cycles((2, 4), directed=True, through=2))
        [[2, 3, 1]]
        """
        return Cycles(self._context, {"length": length, **options}).rows()

    @locked
    def count_cycles(self, length: Lengths, **options: Unpack[CycleKeywords]) -> int:
        """The number of cycles of ``length``, found without listing them.

        The keywords are those of ``cycles``.

        >>> import emgraph
        >>> with emgraph.load([(1, 2), (2, 3), (3, 1), (1, 4), (3, 4)]) as graph:
        ...     graph.count_cycles(3)
        2
        """
        return Cycles(self._context, {"length": length, **options}).count()

    @locked
    def cycle_histogram(self, length: Lengths, **options: Unpack[CycleKeywords]) -> dict[int, int]:
        """The number of cycles of each ``length`` that occurs, by ascending length.

        The keywords are those of ``cycles``.

        >>> import emgraph
        >>> with emgraph.load([(1, 2), (2, 3), (3, 1), (1, 4), (3, 4)]) as graph:
        ...     graph.cycle_histogram((3, 6))
        {3: 2, 4: 1}
        """
        return Cycles(self._context, {"length": length, **options}).histogram()

    @locked
    def cycle_membership(self, length: Lengths, **options: Unpack[CycleKeywords]) -> Result:
        """For each vertex: its label, and how many cycles of ``length`` it lies on.

        The keywords are those of ``cycles``, but a ``limit`` raises UsageError.

        >>> import emgraph
        >>> with emgraph.load([(1, 2), (2, 3), (3, 1), (1, 4), (3, 4)]) as graph:
        ...     sorted(graph.cycle_membership(3))
        [(1, 2), (2, 1), (3, 2), (4, 1)]
        """
        return Cycles(self._context, {"length": length, **options}).per_vertex()
