"""One question about a graph's rings, and the four forms of its answer."""

import warnings
import weakref
from collections.abc import Callable
from typing import Any

from emgraph.api.dataset import Dataset
from emgraph.api.query_lock import QueryLock
from emgraph.api.results import Result
from emgraph.api.rings import Rings, bare_rows
from emgraph.edges.table import EdgeTable
from emgraph.errors import InputError, InputWarning
from emgraph.lengths_and_seeds import seed_ids
from emgraph.reading.quoting import shown
from emgraph.rings.hops import HopTable
from emgraph.rings.membership import counts_by_vertex, sorted_digits
from emgraph.rings.query import RingQuery
from emgraph.rings.search import RingSearch
from emgraph.running.root_search import Tally
from emgraph.running.runner import Runner
from emgraph.writing import Layout

_CALLER = 5
"""The stack level of the user's call."""


class RingQuestion:
    """``runner(search, scheduler, dataset)`` is the graph's. ``options`` are those of ``rings``."""

    def __init__(
        self,
        dataset: Dataset,
        lock: QueryLock,
        runner: Callable[..., Runner],
        length: Any,
        options: dict[str, Any],
    ) -> None:
        through = options.pop("through", None), options.pop("through_file", None)
        self._scheduler = options.pop("scheduler", None)
        self._query = query = RingQuery.of(length, **options)
        known = list(dataset.facts["input"]["warnings"])
        self._dataset = dataset.with_roles({"time": True, "amount": query.ratio is not None})
        table = self._dataset.table
        assert table is not None
        self._table, self._lock, self._runner_of = table, lock, runner
        _check(table, query, dataset.facts["input"]["name"])
        notes = dataset.facts["input"]["warnings"]
        notes += [doubt for doubt in _doubts(table, query) if doubt not in notes]
        for message in notes[len(known) :]:
            warnings.warn(message, InputWarning, stacklevel=_CALLER)
        named = through != (None, None)
        self._seeds = seed_ids(self._dataset.labels, *through) if named else None

    def _runner(self, product: str) -> Runner:
        search = RingSearch(self._table, self._query, self._seeds, product, self._dataset.store)
        return self._runner_of(search, self._scheduler, self._dataset)

    def tally(self) -> Tally:
        return self._runner("count").tally()

    def rings(self) -> Rings:
        labels = self._dataset.labels
        return Rings(self._lock, self._runner, labels, HopTable(self._table, labels))

    def membership(self) -> Result:
        """The search runs now, since the type of the counts depends on their size."""
        listed, labels = self._query.limit is not None, self._dataset.labels
        runner, machine = self._runner("vertices" if listed else "membership"), labels.run.machine
        digits = sorted_digits(machine, bare_rows(runner), listed)
        runner.discard_listing()
        total = runner.notes["count"]
        layout = Layout("vertex", False, labels.type, ("rings",), greatest=total)
        result = Result(
            machine, self._lock, layout, lambda: counts_by_vertex(digits, labels, total)
        )
        weakref.finalize(result, self._lock.dispose, digits.delete)
        return result


def _check(table: EdgeTable, query: RingQuery, name: str) -> None:
    if table.symmetric or table.mirrored:
        raise InputError(
            f"{name} has undirected edges, but a ring follows each row from source to target.\n"
            "Save the rows as a plain table of source, target and time."
        )
    amount = table.payload.amount
    if query.ratio is not None and amount is not None and amount.gap is not None:
        from emgraph.reading.values.role_reader import leave_out

        raise InputError(f"{amount.gap}, which --amount-ratio needs.\n{leave_out(amount.name)}")


def _doubts(table: EdgeTable, query: RingQuery) -> list[str]:
    """A window such as 7d takes numbers as seconds, which some plainly are not."""
    time, window = table.payload.time, query.window
    assert time is not None
    dated = str(time.type).startswith(("date", "timestamp", "duration"))
    if dated or window is None or not window.in_seconds or not len(table) or time.words > 1:
        return []
    with table.records.machine.phase("search"):
        ends = [int(table.records.read(at, at + 1)[0, 0]) for at in (0, len(table) - 1)]
    first, last = ((ticks - 2**63) // 10**time.scale for ticks in ends)
    taken = f"the column {shown(time.name)} was taken as seconds, but {first} looks like"
    if first >= 10**11:
        return [f"{taken} a finer unit. If so, give --window as a number in that unit."]
    if 1900_01_01 <= first <= last <= 2100_12_31 and all(
        1 <= day // 100 % 100 <= 12 and 1 <= day % 100 <= 31 for day in (first, last)
    ):
        return [f"{taken} a date. If so, use --time-format %Y%m%d."]
    return []
