"""The cases of one query of rings, and the two results that show them."""

import weakref
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import cache, cached_property

from emgraph.api.query_lock import QueryLock
from emgraph.api.tables import EdgeRows, Table, ends_of
from emgraph.edges.table import EdgeTable
from emgraph.quantities import counted
from emgraph.rings.case_tables import CaseRowTable, CaseTable
from emgraph.rings.cases import Cases, find_cases
from emgraph.running.runner import Runner
from emgraph.store.labels import LabelTable

_SPRAWLING_ROWS = 100
_SPRAWLING_SHARE = 0.25
"""The summary remarks on a case that has so many rows, and this share of all the rows on rings."""


class CaseFinder:
    """The search runs once, when the cases are first needed. They then stay inside the budget for
    as long as this object or one of its results lives.

    ``runner`` runs a search that credits the rows of ``table``. Once that has ended, ``histogram``
    gives the number of rings of each length.
    """

    def __init__(
        self,
        lock: QueryLock,
        runner: Runner,
        histogram: Callable[[], dict[int, int]],
        table: EdgeTable,
        labels: LabelTable,
    ) -> None:
        self._lock, self._runner, self._histogram = lock, runner, histogram
        self._table, self._labels = table, labels

    @cached_property
    def found(self) -> Cases:
        self._table.require_places("be gathered into cases")
        with self._lock.held(wait=True), closing(self._runner.results()) as credits:
            cases = find_cases(self._table, credits, self._histogram)
        weakref.finalize(self, self._lock.dispose, cases.delete)
        return cases

    def cases(self, same: Sequence[str], limit: int | None) -> Table:
        @cache
        def lines() -> CaseTable:
            return CaseTable(self.found, self._labels, same, _at_most(self.found.count, limit))

        machine = self._labels.run.machine
        result = Table(machine, self._lock, lambda: lines().schema, lambda: lines().batches())
        result._delivered = self._runner.discard_listing  # type: ignore[method-assign]
        return result

    def rows(self, cases: int | None, limit: int | None) -> EdgeRows:
        """The rows of the first so many ``cases``, but no more than ``limit`` rows."""

        @cache
        def lines() -> CaseRowTable:
            size = _at_most(self.found.rows_of_first(cases), limit)
            return CaseRowTable(self.found, self._labels, size)

        result = EdgeRows(
            self._labels.run.machine,
            self._lock,
            lambda: lines().schema,
            lambda: lines().batches(),
            lambda: ends_of(lines().edges(), self._labels),
            directed=True,
        )
        result._delivered = self._runner.discard_listing  # type: ignore[method-assign]
        return result

    def remark(self) -> str:
        largest, rows = self.found.largest, self.found.rows
        if largest < max(_SPRAWLING_ROWS, _SPRAWLING_SHARE * rows):
            return ""
        return (
            f"; one case has {counted(largest, 'row')}, {largest / rows:.0%} of them. To split it, "
            "try a shorter --window, --amount-ratio or --max-degree"
        )


def _at_most(count: int, limit: int | None) -> int:
    return count if limit is None else min(count, limit)
