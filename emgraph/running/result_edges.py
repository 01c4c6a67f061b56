"""The edges that lie in at least one result of a search.

Results become edges where they are found, so checkpoints and a cluster's parts hold edges, which
may be fewer than the results by any factor.
"""

from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, NamedTuple, Self

import numpy as np

from emgraph.edges.packing import flipped, from_endpoints
from emgraph.external import Machine, Run, sort
from emgraph.external.budget import allocate
from emgraph.external.distribute import lookup
from emgraph.external.model import MINIMUM_STRIPES
from emgraph.external.streams import in_rows
from emgraph.rows import Rows
from emgraph.running.result_edges_kernel import new_edges
from emgraph.running.root_search import Cut, Found, RootSearch, RunSearch

_LEAST_SLOTS = 8
_SLOTS_FOR_AN_EDGE = 3
_EDGES_AT_ONCE = 1 << 15


class Shape(NamedTuple):
    """Which edges a result has: one between ``all_pairs`` of its vertices, or those of a cycle.

    The edges of a ``directed`` result are arcs. If a search numbers the vertices in its own way,
    as by rank, ``ids`` has the id of each number.
    """

    all_pairs: bool
    directed: bool = False
    ids: Run | None = None


class EdgeSearch(RootSearch):
    """Runs a search that lists, and gives the edges of its results, as pairs with some repeats.

    Its tallies are those of that search. ``most_edges`` is the number in the graph.
    """

    def __init__(self, search: RootSearch, shape: Shape, most_edges: int) -> None:
        self._search, self._shape, self._most_edges = search, shape, most_edges
        self.name, self.tally_type = search.name, search.tally_type  # type: ignore[misc]
        self.machine, self.root_count, self.limit = search.machine, search.root_count, search.limit
        self.layout = search.layout._replace(tag_type=None)

    def run(self, roots: range, *, listing: bool, limit: int | None, checkpoints: bool) -> Found:
        start, stop = Cut(roots.start), Cut(roots.stop)
        return self.run_between(start, stop, listing=listing, limit=limit, checkpoints=checkpoints)

    def run_between(
        self, start: Cut, stop: Cut, *, listing: bool, limit: int | None, checkpoints: bool
    ) -> Found:
        budget, least = self.machine.budget, MINIMUM_STRIPES * self.machine.stripe
        most = _LEAST_SLOTS + _SLOTS_FOR_AN_EDGE * self._most_edges
        slots = budget.share(_LEAST_SLOTS, most, beside=least, one_in=4)
        with budget.reserve(slots, "the edges of the results"):
            seen = allocate(slots, np.uint64)
            found = self._search.run_between(
                start, stop, listing=listing, limit=limit, checkpoints=checkpoints
            )
            with closing(found):
                for item in found:
                    yield from self._edges(item, seen) if isinstance(item, Rows) else [item]

    def _edges(self, rows: Rows, seen: np.ndarray) -> Iterator[Rows]:
        offsets = np.ascontiguousarray(rows.offsets, np.int64)
        ids, shape = np.ascontiguousarray(rows.ids, np.uint32), self._shape
        out = np.empty((np.diff(offsets).max(initial=_EDGES_AT_ONCE), 2), np.uint32)
        position = row = 0
        while row < rows.size:
            filled, position, row = new_edges(
                offsets, ids, position, row, shape.all_pairs, shape.directed, seen, out
            )
            if filled:
                yield Rows.of_table(out[:filled].copy())

    def estimate(self) -> Iterable[np.ndarray]:
        return self._search.estimate()

    def cuts(self, least: int, most: int) -> list[Cut]:
        return self._search.cuts(least, most)

    def affordable_tasks(self) -> int:
        return self._search.affordable_tasks()

    def settle(self, run: RunSearch) -> Any:
        return self._search.settle(run)

    def settled(self, finding: Any) -> Self:
        return type(self)(self._search.settled(finding), self._shape, self._most_edges)

    def identity(self) -> list[Any]:
        return [*self._search.identity(), "edges"]

    def stores(self) -> list[Path]:
        return self._search.stores()

    def share(self, folder: Path, labels: bool) -> dict[str, Any]:
        kind = type(self._search)
        return {
            "search": f"{kind.__module__}:{kind.__qualname__}",
            "shared": self._search.share(folder, labels),
            "shape": [self._shape.all_pairs, self._shape.directed],
            "most_edges": self._most_edges,
        }

    @classmethod
    def reopen(cls, machine: Machine, shared: dict[str, Any]) -> Self:
        search = resolve_name(shared["search"]).reopen(machine, shared["shared"])
        return cls(search, Shape(*shared["shape"]), shared["most_edges"])


def distinct_edges(machine: Machine, pairs: Iterable[Rows], shape: Shape) -> Run:
    """What an ``EdgeSearch`` gave, as ascending edges between ids. An edge u–v has u < v."""
    with machine.writer(np.uint32) as writer:
        for rows in pairs:
            with machine.ledger.phase("write"):
                writer.write(rows.ids)
        with machine.ledger.phase("write"):
            ends = writer.finish()
    with machine.phase("write"):
        if shape.ids is not None:
            with ends as numbers:
                ends = lookup(machine, numbers.scan(consume=True), shape.ids)
        with ends:
            turned = map(from_endpoints, in_rows(ends.scan(consume=True), 2))
            edges = (flipped(e) if shape.directed else np.minimum(e, flipped(e)) for e in turned)
            return sort(machine, edges, unique=True)
