"""The pages of rings and of cases, which reuse what the query's own search found."""

import weakref
from abc import abstractmethod
from collections import deque
from collections.abc import Generator
from contextlib import closing
from functools import cached_property
from math import inf
from typing import Any

import numpy as np

from emgraph.api.dataset import Dataset
from emgraph.api.results import Result
from emgraph.api.search_query import SearchQuery
from emgraph.api.tables import Table
from emgraph.edges.packing import sources
from emgraph.edges.table import EdgeTable
from emgraph.external.distribute import lookup
from emgraph.external.streams import Cursor
from emgraph.page.choosing import PICTURES
from emgraph.page.digests import Leaders
from emgraph.page.findings import Findings
from emgraph.quantities import counted
from emgraph.rings.cases import Cases
from emgraph.rings.hops import HopTable
from emgraph.rings.query import RingQuery
from emgraph.rings.search import RingSearch
from emgraph.rows import Rows
from emgraph.running.reduction import credit_rows
from emgraph.running.root_search import Finished, Found, RootSearch, Tally
from emgraph.running.runner import Runner
from emgraph.store.flat_rows import flatten, unflatten

MOST_RECORDED = 1_000_000
"""Before a page, so many rings are listed and kept. If that is all of them, no search follows."""


class RingPages(SearchQuery):
    """The part of the query for rings that makes its pages."""

    _query: RingQuery
    _dataset: Dataset
    _shows_cases = _expects_page = False
    _credited: Result | None = None

    @abstractmethod
    def _search(self, product: str, **changes: Any) -> RingSearch: ...

    @property
    @abstractmethod
    def found_cases(self) -> Cases: ...

    @abstractmethod
    def cases(self, most: int | None = None) -> Table: ...

    @abstractmethod
    def case_rows(self, cases: int | None = None) -> Table: ...

    def expect_page(self) -> None:
        self._expects_page = True

    @cached_property
    def _recording(self) -> "_Recording":
        most = min(MOST_RECORDED, self.keywords.get("limit", MOST_RECORDED))
        search = self._search("positions", limit=most)
        recording = _Recording(super().runner(search), search.table, self._notes)
        weakref.finalize(recording, self.context.lock.dispose, recording.rings.delete)
        return recording

    @property
    def _has_every_ring(self) -> bool:
        count = self._recording.tally.count
        return count < MOST_RECORDED or count == self.keywords.get("limit")

    def runner(self, search: RootSearch) -> Runner:
        assert isinstance(search, RingSearch)
        if self._expects_page and not self._shows_cases and self._has_every_ring:
            return self._replayed(search.product)
        return super().runner(search)

    def _replayed(self, product: str) -> Runner:
        self._notes = self.context.sections["rings"] = dict(self._recording.notes)
        return Runner(_Replay(self._recording, product), None, {})

    def per_vertex(self, *, at_once: bool = False) -> Result:
        if self._credited is None or not self._expects_page:
            self._credited = super().per_vertex(at_once=at_once)
        return self._credited

    def histogram(self) -> dict[int, int]:
        """Crediting the vertices costs no more than counting, and a page needs both."""
        if not self._expects_page or self._has_every_ring or "limit" in self.keywords:
            return super().histogram()
        self.per_vertex(at_once=True)
        return {int(length): count for length, count in self._notes["histogram"].items()}

    def prepare_page(self) -> None:
        if self._shows_cases:
            self._histogram = self.found_cases.histogram
        super().prepare_page()

    def findings(self) -> Findings:
        return self._case_findings() if self._shows_cases else self._ring_findings()

    def _case_findings(self) -> Findings:
        from emgraph.page.cases import case_findings  # It loads PyArrow.

        found = self.found_cases
        assert found.table.payload.time is not None
        return case_findings(
            lambda most: self.cases(most)._batches(interleaved=False),
            lambda most: self.case_rows(most)._batches(interleaved=False),
            found.count,
            found.histogram,
            found.table.payload.time.unit,
        )

    def _ring_findings(self) -> Findings:
        from emgraph.page.top_rings import (  # It loads PyArrow.
            MOST_RANKED,
            ring_pictures,
            top_rings,
        )

        histogram, recording, scope = self._histogram or {}, self._recording, ""
        total, time = sum(histogram.values()), recording.table.payload.time
        found = Findings(counted(total, "ring"), "ring", "length", histogram)
        if not total or time is None:
            return found
        if total == self.keywords.get("limit"):
            histogram = recording.tally.histogram
            scope = "The search stopped at its limit. This page covers the first "
            scope += f"{recording.tally.count:,} found."
        credited = self.credited_by(self._replayed("vertices")) if scope else self.per_vertex()
        leaders, involved = credited._digest(Leaders.of)
        table, labels = recording.table, self._dataset.labels
        bare = HopTable(table.without_columns(), labels)
        ranked = min(MOST_RANKED, recording.tally.count)
        best = top_rings(bare.batches(recording.first(ranked)), PICTURES)
        drawn = HopTable(table, labels).batches(recording.ring(number) for number in best)
        pictures = ring_pictures(drawn, self._query.same, time.unit)
        title = "The longest rings"
        if any("amount" in picture.hops for picture in pictures):
            title = "The rings that carried most, by their least amount"
        return found._replace(
            histogram=histogram,
            scope=scope,
            leaders=leaders,
            leaders_by="the rings that each is in",
            involved=involved,
            pictures=pictures,
            pictures_title=title + f", of the first {ranked:,} found" * (total > ranked),
        )


class _Recording:
    """What a search listed, kept in a run: each ring as the positions of its rows in ``table``."""

    def __init__(self, runner: Runner, table: EdgeTable, notes: dict[str, Any]) -> None:
        self.table, self.notes, machine = table, notes, runner.search.machine
        with machine.writer(np.uint32) as writer, closing(runner.results()) as found:
            for rings in found:
                with machine.ledger.phase("html"):
                    writer.write(flatten(rings))
            with machine.ledger.phase("html"):
                self.rings = writer.finish()
        runner.discard_listing()
        self.tally = Tally({int(n): count for n, count in notes.get("histogram", {}).items()})

    def first(self, most: float) -> Generator[Rows, None, None]:
        with closing(self.rings.scan()) as chunks:
            for rings in unflatten(chunks, tagged=False):
                yield rings.cut(0, int(min(most, rings.size)))
                if (most := most - rings.size) <= 0:
                    return

    def ring(self, number: int) -> Rows:
        """The ring with that number, from 1."""
        (last,) = deque(self.first(number), maxlen=1)
        return last.cut(last.size - 1, last.size)

    def vertices(self) -> Generator[Rows, None, None]:
        machine, table = self.rings.machine, self.table
        with machine.phase("html"):
            records = lookup(machine, (rings.ids for rings in self.first(inf)), table.records)
        with records, closing(Cursor(records.scan())) as cursor:
            for rings in self.first(inf):
                yield rings._replace(ids=sources(cursor.take(len(rings.ids))[:, table.shape.edge]))


class _Replay(RingSearch):
    """Stands in for a search, and gives the recorded rings in the form of its ``product``."""

    def __init__(self, recording: _Recording, product: str) -> None:
        self._recording, self.product = recording, product
        self.machine, self.root_count, self.limit = recording.rings.machine, 1, None

    def run(self, roots: range, *, listing: bool, limit: int | None, checkpoints: bool) -> Found:
        recording = self._recording
        if listing:
            yield from recording.first(inf) if self.product == "positions" else recording.vertices()
        yield Finished(1, self.tally_type(recording.tally.histogram))

    def credits(self, results: Rows) -> Rows:
        return credit_rows(results.ids, np.ones_like(results.ids))
