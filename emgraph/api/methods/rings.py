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
    tie_break: str | int | None
    amount_ratio: str | Sequence[Any] | None
    same: str | int | Sequence[str | int] | None
    through: Label | Iterable[Label] | None
    through_file: Folders
    limit: int | None
    scheduler: Any


class RingMethods(Methods):
    @locked
    def rings(self, length: Lengths, **options: Unpack[RingKeywords]) -> Rings:
        """Cycles of rows in time order, on distinct vertices, in no particular order.

        Parallel rows give different rings. If ``load`` did not keep the time, the amount or a
        column that is named here, the input is read again.

        length: a number of rows, or an inclusive pair, from 2 to 16.
        window: the most time from the first row to the last: "7d", a timedelta, or a number in the
            time column's own unit.
        allow_ties: whether a row may follow another at the same time.
        tie_break: a column that orders the rows of one time, or "row" for the input's order.
        amount_ratio: a pair such as (0.9, 1), which holds each amount to between 0.9 and 1 times
            the one before.
        same: one or more columns in which all the rows of a ring must agree. A null agrees with
            nothing.
        through, through_file: vertices, or files of them. A ring must pass at least one.
        limit: the most rings to give.
        scheduler: the address of a Dask cluster to search on, a client, or "local".

        Returns a lazy result. Iterating gives the labels of each ring, and as a table it has a row
        for each hop. Raises UsageError for a bad option, and InputError if the edges are undirected
        or the rows lack a value that the options need.

        >>> import emgraph, pyarrow as pa
        >>> payments = pa.table({"from": [1, 2, 3], "to": [2, 3, 1], "day": [5, 3, 4]})
        >>> with emgraph.load(payments) as graph:
        ...     list(graph.rings((2, 6), window=7))
        [[2, 3, 1]]
        """
        return TimedRings(self._context, {"length": length, **options}).rows()

    @locked
    def count_rings(self, length: Lengths, **options: Unpack[RingKeywords]) -> int:
        """The exact number of rings of that ``length``, found without listing them.

        The keywords and errors are those of ``rings``.

        >>> import emgraph, pyarrow as pa
        >>> payments = pa.table({"from": [1, 1, 2], "to": [2, 2, 1], "day": [1, 2, 3]})
        >>> with emgraph.load(payments) as graph:
        ...     graph.count_rings(2)
        2
        """
        return TimedRings(self._context, {"length": length, **options}).count()

    @locked
    def ring_histogram(self, length: Lengths, **options: Unpack[RingKeywords]) -> dict[int, int]:
        """The number of rings of each ``length`` that occurs, by ascending length.

        The keywords and errors are those of ``rings``.

        >>> import emgraph, pyarrow as pa
        >>> payments = pa.table({"from": [1, 2, 2, 3], "to": [2, 1, 3, 1], "day": [1, 2, 3, 4]})
        >>> with emgraph.load(payments) as graph:
        ...     graph.ring_histogram((2, 6))
        {2: 1, 3: 1}
        """
        return TimedRings(self._context, {"length": length, **options}).histogram()

    @locked
    def ring_membership(self, length: Lengths, **options: Unpack[RingKeywords]) -> Result:
        """For each vertex, its label and how many rings of that ``length`` pass it.

        The keywords and errors are those of ``rings``.

        >>> import emgraph, pyarrow as pa
        >>> payments = pa.table({"from": [1, 2, 2, 3], "to": [2, 1, 3, 1], "day": [1, 2, 3, 4]})
        >>> with emgraph.load(payments) as graph:
        ...     dict(graph.ring_membership((2, 6)))
        {1: 2, 2: 2, 3: 1}
        """
        return TimedRings(self._context, {"length": length, **options}).per_vertex(at_once=True)

    @locked
    def ring_cases(self, length: Lengths, **options: Unpack[RingKeywords]) -> Result:
        """Gather the rings of that ``length`` into cases, without listing them.

        A case is a connected set of rows, where two rows are linked if some ring has both. The
        keywords and errors are those of ``rings``, but ``limit`` is the most cases to give.

        Returns a lazy table with the columns ``case``, ``vertices``, ``rows``, ``rings``,
        ``amount`` (the sum of its rows), ``first_time``, ``last_time``, ``members`` (up to ten
        labels, the busiest first) and those of ``same``. Cases are numbered from 1 by falling
        amount, then falling rows, then rising least row number. Iterating gives tuples.

        >>> import emgraph, pyarrow as pa
        >>> payments = pa.table(
        ...     {"from": [1, 1, 2], "to": [2, 2, 1], "day": [1, 2, 3], "amount": [50, 40, 85]}
        ... )
        >>> with emgraph.load(payments) as graph:
        ...     list(graph.ring_cases((2, 6)))
        [(1, 2, 3, 2, 175, 1, 3, [1, 2])]
        """
        return TimedRings(self._context, {"length": length, **options}).cases()

    @locked
    def ring_rows(self, length: Lengths, **options: Unpack[RingKeywords]) -> Result:
        """A line for each row that lies on a ring of that ``length``, by case and then by time.

        The keywords and errors are those of ``rings``, but ``limit`` is the most lines to give.

        Returns a lazy table with the columns ``row``, ``case`` (as in ``ring_cases``), ``rings``
        (that have the row), ``closes`` (whose last row it is), ``shortest`` (the least length of
        its rings), ``source``, ``target``, ``time``, ``amount`` and the kept ones. It can also be
        written as GraphML or GEXF.

        >>> import emgraph, pyarrow as pa
        >>> payments = pa.table({"from": [1, 1, 2], "to": [2, 2, 1], "day": [1, 2, 3]})
        >>> with emgraph.load(payments) as graph:
        ...     [line[:5] for line in graph.ring_rows((2, 6))]
        [(1, 1, 1, 0, 2), (2, 1, 1, 0, 2), (3, 1, 2, 2, 2)]
        """
        return TimedRings(self._context, {"length": length, **options}).case_rows()

    @locked
    def estimate_rings(self, length: Lengths, **options: Unpack[RingKeywords]) -> dict[str, int]:
        """Estimate a listing of the rings of that ``length`` from a sample of their first rows.

        The keywords and errors are those of ``rings``, except that ``scheduler`` is refused.
        Returns the likely number of "rings", their "bytes" as text, and the "seconds" to list them.

        >>> import emgraph, pyarrow as pa
        >>> payments = pa.table({"from": [1, 1, 2], "to": [2, 2, 1], "day": [1, 2, 3]})
        >>> with emgraph.load(payments) as graph:
        ...     graph.estimate_rings(2)
        {'rings': 2, 'bytes': 8, 'seconds': 0}
        """
        return TimedRings(self._context, {"length": length, **options}).estimate()
