"""What the queries of one open graph share."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import Any

from emgraph.api import reports
from emgraph.api.dataset import Dataset
from emgraph.api.query_lock import QueryLock
from emgraph.ordering import OrderOptions, Oriented
from emgraph.ordering.ranked_graph import RankedGraph


class Context:
    """An open graph's data and lock. ``sections`` has each kind of query's part of the report."""

    def __init__(self, dataset: Dataset, started: float) -> None:
        self.dataset, self.machine, self._started = dataset, dataset.machine, started
        self.lock = QueryLock(self.machine)
        self.sections: dict[str, dict[str, Any]] = {}

    @property
    def label_type(self) -> str:
        return self.dataset.facts["graph"]["label_type"]

    def oriented(self, options: OrderOptions) -> Oriented:
        oriented = self.dataset.oriented(options)
        self.sections["ordering"] = {
            "method": options.method,
            "epsilon": options.epsilon,
            "delta": oriented.delta,
            "rounds": oriented.rounds,
        }
        return oriented

    def ranked(self, options: OrderOptions) -> RankedGraph:
        self.oriented(options)
        return self.dataset.ranked(options)

    def report(self) -> dict[str, Any]:
        return reports.report(self.dataset, self.sections, perf_counter() - self._started)

    @contextmanager
    def aside(self, phase: str) -> Iterator[None]:
        """Charge the queries inside to one phase. They leave no other trace in the report."""
        sections = dict(self.sections)
        try:
            with self.machine.ledger._all_as(phase):
                yield
        finally:
            self.sections = sections
