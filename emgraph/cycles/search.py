"""Cycles as a search over ranges of roots. Results are in ids.

Each length in turn has a root for every vertex, or for every seed, in the order of ``DegreeOrder``.
So shorter cycles come first. The forced method ``degenerate`` takes its roots in its own ordering.
"""

from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import accumulate
from math import inf
from pathlib import Path
from typing import Any, Self

import numpy as np

from emgraph.cycles.degree_profile import RootWork
from emgraph.cycles.methods import by_first_method
from emgraph.cycles.phases import in_phase
from emgraph.cycles.prepared_graph import PreparedGraph
from emgraph.cycles.query import CycleQuery
from emgraph.cycles.searched_graph import SearchedGraph
from emgraph.cycles.task import CycleTask, Mode, Passed
from emgraph.external import Machine
from emgraph.external.streams import sliced
from emgraph.rows import Rows
from emgraph.running.progress import RootProgress, is_watched
from emgraph.running.reduction import credit_rows
from emgraph.running.root_search import Finished, Found, RootSearch, Tally
from emgraph.store.bundle import Bundle, new_bundle
from emgraph.store.labels import LabelTable
from emgraph.store.tables import write_sequence
from emgraph.writing import Layout

MOST_IDS = 1 << 18


@dataclass(frozen=True)
class CycleTally(Tally):
    """Cycles by length. ``facts`` are for the report, and the latest of each stands."""

    facts: dict[str, Any] = field(default_factory=dict)
    witness: list[int] | None = None

    def __add__(self, other: Self) -> Self:
        return replace(super().__add__(other), facts=self.facts | other.facts)

    def notes(self) -> dict[str, Any]:
        return self.facts | {"count": self.count, "histogram": self.to_json()["histogram"]}


class CycleSearch(RootSearch):
    """``mode`` says what its rows are: the cycles as a "list", or the "credit" of each vertex that
    they pass. A search for one "witness" gives no rows, and leaves its cycle in the tally.
    """

    name, tally_type = "cycles", CycleTally

    def __init__(self, graph: SearchedGraph, query: CycleQuery, mode: Mode = "list") -> None:
        self.graph, self.query, self._mode = graph, query, mode
        self.machine, self.limit = graph.edge_set.machine, 1 if mode == "witness" else query.limit
        self._per_length = graph.edge_set.vertex_count if query.seeds is None else len(query.seeds)
        self.root_count = self._per_length * len(query.lengths)
        self.layout = Layout("cycle", True, graph.label_type, keeps_tabs=True)
        self._kept: PreparedGraph | None = None
        """A worker keeps this from one task to the next, until its machine closes."""

    def facts(self) -> dict[str, Any]:
        """What the report can say before the search begins."""
        query, lengths = self.query, self.query.lengths
        facts = {"length": lengths[-1], "directed": query.directed, "method": query.method}
        return facts | {"shortest_length": lengths[0]}

    def run(self, roots: range, *, listing: bool, limit: int | None, checkpoints: bool) -> Found:
        mode: Mode = self._mode if listing or self._mode == "witness" else "count"
        facts, left = self.facts(), inf if limit is None else limit
        tally, offsets = CycleTally(facts=facts), np.zeros(1, np.int64)
        if listing:  # Whoever stops a listing early still gets a report.
            yield Finished(roots.start, tally)
        with closing(self._outcomes(roots, mode, left, checkpoints, facts)) as outcomes:
            for c, item in outcomes:
                if isinstance(item, Passed):
                    if checkpoints and item.root < roots.stop:
                        yield Finished(item.root, replace(tally, facts=dict(facts)))
                        tally = CycleTally()
                    continue
                if isinstance(item, Rows):
                    yield item
                    continue
                count = int(min(left, item if isinstance(item, int) else len(item)))
                if count and isinstance(item, np.ndarray) and mode == "witness":
                    tally = replace(tally, witness=item[0].tolist())
                elif count and isinstance(item, np.ndarray) and mode == "credit":
                    yield credit_rows(*np.unique(item, return_counts=True))
                elif isinstance(item, np.ndarray) and listing:
                    for cycles in sliced(item[:count], MOST_IDS // c):
                        if len(offsets) <= len(cycles) or offsets[1] != c:
                            offsets = np.arange(0, cycles.size + 1, c)
                        yield Rows(offsets[: len(cycles) + 1], cycles.ravel())
                tally, left = tally + CycleTally({c: count}), left - count
                if not left:
                    break
        yield Finished(roots.stop, replace(tally, facts=facts))

    def _outcomes(
        self, roots: range, mode: Mode, wanted: float, checkpoints: bool, notes: dict[str, Any]
    ) -> Generator[tuple[int, Any], None, None]:
        """Each item that the methods yield for ``roots``, after its length."""
        if not wanted or not self.graph.edge_set.edge_count:
            return
        prepared, size = self._kept or self._prepared(), self._per_length
        own = {
            c: range(max(roots.start - i * size, 0), min(roots.stop - i * size, size))
            for i, c in enumerate(self.query.lengths)
        }
        own = {c: some for c, some in own.items() if some}
        progress, oriented = RootProgress(self.machine, 0, 1), cache(self.graph.oriented)
        try:
            weights = [1.0] * len(own)
            if len(own) > 1 and is_watched(self.machine):
                weights = [self._work(prepared, c, mode == "list").of(own[c]) for c in own]
            shares = [done / sum(weights) for done in accumulate(weights)]
            for (c, some), start, stop in zip(own.items(), [0.0, *shares], shares, strict=False):
                task = CycleTask(
                    machine=self.machine,
                    query=self.query,
                    length=c,
                    roots=some,
                    whole=len(some) == size,
                    mode=mode,
                    wanted=wanted,
                    checkpoints=checkpoints,
                    notes=notes,
                    oriented=oriented,
                    progress=progress,
                    shares=(start, stop),
                )
                first = (c - self.query.lengths[0]) * size
                outcome = by_first_method(task, prepared)
                with closing(in_phase(self.machine, "cycles", outcome)) as items:
                    for item in items:
                        if not isinstance(item, Passed):
                            yield c, item
                        elif item.root < some.stop:
                            yield c, Passed(first + item.root)
                yield c, Passed(first + some.stop)
        finally:
            if prepared is not self._kept:
                prepared.delete()

    def _prepared(self) -> PreparedGraph:
        return PreparedGraph(self.graph, self.query)

    def _work(self, prepared: PreparedGraph, c: int, listing: bool) -> RootWork:
        profile = prepared.order.profile
        return profile.in_memory(c, listing) if self.query.method == "auto" else profile.by_paths(c)

    def estimate(self) -> Iterator[np.ndarray]:
        if not self.root_count:
            return
        prepared = self._prepared()
        try:
            works = [self._work(prepared, c, False) for c in self.query.lengths]
        finally:
            prepared.delete()
        # Long cycles in dense graphs take more steps than a float32 holds.
        total = sum(work.of(range(self._per_length)) for work in works)
        for work in works:
            for steps in work.by_root(self._per_length, self.machine.chunk):
                yield (steps / total).astype(np.float32)

    def labels(self) -> LabelTable:
        return self.graph.labels()

    @property
    def _has_own_roots(self) -> bool:
        return self.query.method == "degenerate" and self.query.seeds is None

    def identity(self) -> list[Any]:
        ranked = self.graph.ranked if self._has_own_roots else None
        key = [self.query.as_json(), self._mode == "witness", ranked and ranked().key()]
        return key + ["credit"] * (self._mode == "credit")

    def stores(self) -> list[Path]:
        ranked = self.graph.ranked if self._has_own_roots else None
        own = [] if self.graph.store is None else [self.graph.store.path]
        return own + (ranked().stores() if ranked else [])

    def share(self, folder: Path, labels: bool) -> dict[str, Any]:
        graph = self.graph.share(folder, labels, self._has_own_roots)
        query, seeds = self.query.as_json(), self.query.seeds
        if seeds is not None:
            query["seeds"] = str(folder / "seeds")
            with self.machine.phase("store"), new_bundle(self.machine, folder / "seeds") as writer:
                chunks = sliced(seeds, self.machine.chunk)
                write_sequence(writer, "vertices", ("position", "id"), chunks)
        return {"graph": graph, "query": query, "mode": self._mode}

    @classmethod
    def reopen(cls, machine: Machine, shared: dict[str, Any]) -> Self:
        graph = SearchedGraph.reopen(machine, shared["graph"])
        query = dict(shared["query"])
        if query["seeds"] is not None:
            with Bundle(machine, Path(query["seeds"])).column("vertices", 1) as seeds:
                query["seeds"] = seeds.read()
        search = cls(graph, CycleQuery(**query), shared["mode"])
        search._kept = search._prepared()
        return search
