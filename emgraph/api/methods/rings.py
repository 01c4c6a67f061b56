"""The methods of ``Graph`` for rings."""

from collections.abc import Iterable, Sequence
from typing import Any, TypedDict, Unpack

from emgraph.api.methods.base import Methods, locked
from emgraph.api.queries.rings import TimedRings
from emgraph.api.results import Result
from emgraph.api.rings import Rings
from emgraph.external.machine import Folders
from emgraph.lengths import Lengths
from emgraph.store.labels import Label


class RingKeywords(TypedDict, total=False):
    window: Any
    allow_ties: bool
    amount_ratio: str | Sequence[Any] | None
    through: Label | Iterable[Label] | None
    through_file: Folders
    limit: int | None
    scheduler: Any


class RingMethods(Methods):
    @locked
    def rings(self, length: Lengths, **options: Unpack[RingKeywords]) -> Rings:
        """Cycles of rows in time order, on distinct vertices, in no particular order.

        ``length`` is a number of rows or an inclusive pair, from 2 to 16. Parallel rows give
        different rings. ``window`` bounds the time from first row to last: "7d", a timedelta, or a
        number in the column's unit. ``allow_ties`` lets times be equal. ``amount_ratio=(0.9, 1)``
        holds each amount to between 0.9 and 1 times the one before. With ``through`` or
        ``through_file``, only those that pass one of these vertices. If ``load`` named no time or
        amount, the input is read again to find them.

        >>> import emgraph, pyarrow as pa
        >>> payments = pa.table({"from": [1, 2, 3], "to": [2, 3, 1], "day": [5, 3, 4]})
        >>> with emgraph.load(payments) as graph:
        ...     list(graph.rings((2, 6), window=7))
        [[2, 3, 1]]
        """
        return TimedRings(self._context, {"length": length, **options}).rows()

    @locked
    def count_rings(self, length: Lengths, **options: Unpack[RingKeywords]) -> int:
        """The number of ``rings`` with the same options, found without listing them."""
        return TimedRings(self._context, {"length": length, **options}).count()

    @locked
    def ring_histogram(self, length: Lengths, **options: Unpack[RingKeywords]) -> dict[int, int]:
        """The number of ``rings`` of each length that occurs, by ascending length."""
        return TimedRings(self._context, {"length": length, **options}).histogram()

    @locked
    def ring_membership(self, length: Lengths, **options: Unpack[RingKeywords]) -> Result:
        """For each vertex: its label, and how many ``rings`` pass it."""
        return TimedRings(self._context, {"length": length, **options}).per_vertex(at_once=True)
