"""Rings as a search over ranges of roots. A root is a row, by its position in time order."""

import hashlib
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from time import perf_counter
from typing import Any, Self

import numpy as np

from emgraph.edges.table import EdgeTable
from emgraph.errors import storage_errors
from emgraph.external import Machine
from emgraph.external.budget import Grant, items_of
from emgraph.rings import walk_kernel
from emgraph.rings.arrangement import arranged
from emgraph.rings.estimates import Effort, Estimate, estimate
from emgraph.rings.query import RingQuery, TimeSpan
from emgraph.rings.rules import RingRules
from emgraph.rings.stretches import Timeline
from emgraph.rings.walking import stretch_searches
from emgraph.rows import Rows
from emgraph.running.limits import limited
from emgraph.running.progress import RootProgress
from emgraph.running.reduction import DIGIT_BITS, credit_rows
from emgraph.running.root_search import Finished, Found, RootSearch, Tally
from emgraph.store.bundle import Bundle, new_bundle
from emgraph.store.rows import read_rows, stored_payload, write_rows
from emgraph.writing import Layout

_ROUND_SECONDS = 1.0
_ESTIMATE_PROBES = 64
_SHARE_IN_HAND = 1 / 20
_LISTED_SEEDS = 1 << 16
"""The key of a checkpoint lists up to so many seeds, and has a digest of more."""


@dataclass(frozen=True)
class RingTally(Tally):
    """``pruned_windows`` counts the times that a window did not fit in memory."""

    pruned_windows: int = 0


class RingSearch(RootSearch):
    """Its results are bare numbers, which the library turns into labels, hops, counts or cases.

    ``product`` says which: ``walk_kernel.Walker`` describes them. Positions are those of ``table``,
    which is the given one as the query arranges it. ``store`` is a bundle that holds the given
    table, if there is one.
    """

    name, tally_type, layout = "rings", RingTally, Layout("ring", True, "int64")

    def __init__(
        self,
        table: EdgeTable,
        vertex_count: int,
        query: RingQuery,
        seeds: np.ndarray | None,
        product: str,
        store: Bundle | None = None,
    ) -> None:
        self._given, self.table, self._query = table, arranged(table, query), query
        self._rules = RingRules.of(query, self.table, vertex_count, seeds)
        self._seeds, self.product, self._store = seeds, product, store
        self.machine, self.root_count = table.records.machine, len(self.table)
        self.limit = query.limit
        self._progress: RootProgress | None = None

    @property
    def share_begun(self) -> float:
        """About what share of the roots the latest run on this machine has reached, or else 1."""
        if self._progress is None:
            return 1.0
        return min(1.0, self._progress.root / self.root_count + _SHARE_IN_HAND)

    def run(self, roots: range, *, listing: bool, limit: int | None, checkpoints: bool) -> Found:
        product = self.product if listing else "count"
        if limit is not None and listing:
            found = self._found(roots, product, None, checkpoints)
            return limited(found, limit, roots.stop, listing=True, empty=RingTally())
        return self._found(roots, product, limit, checkpoints)

    def _found(self, roots: range, product: str, limit: int | None, checkpoints: bool) -> Found:
        """Only a count has a ``limit`` here: it ends without ever listing so many rings."""
        tally = RingTally()
        searched = range(0) if limit == 0 or self._has_no_seed() else roots
        with (
            self._holding_seeds(),
            closing(self._walked(searched, product, limit, checkpoints)) as items,
        ):
            for item in items:
                if isinstance(item, Rows):
                    yield item
                elif isinstance(item, int):
                    if checkpoints and item < roots.stop:
                        yield Finished(item, tally)
                        limit, tally = limit and limit - tally.count, RingTally()
                else:
                    tally += RingTally(**vars(item))
                    if limit is not None and tally.count >= limit:
                        tally = replace(tally, histogram=_first(tally.histogram, limit))
                        break
        yield Finished(roots.stop, tally)

    def _has_no_seed(self) -> bool:
        return self._seeds is not None and not len(self._seeds)

    def _holding_seeds(self) -> Grant:
        nbytes = 0 if self._seeds is None else self._seeds.nbytes
        return self.machine.budget.reserve(items_of(nbytes), "the vertices that rings must pass")

    def _walked(
        self, roots: range, product: str, limit: int | None, checkpoints: bool
    ) -> Generator[Rows | Tally | int, None, None]:
        """Results, tallies, and from time to time the root below which all is done."""
        machine = self.machine
        self._progress = progress = RootProgress(machine, roots.start, roots.stop, self.estimate)
        timeline = Timeline(self.table.records, self._rules, product, progress)
        at_once = 2 * machine.threads
        with closing(stretch_searches(timeline, roots, checkpoints)) as searches:
            for search in searches:
                if isinstance(search, int):
                    yield RingTally(pruned_windows=1)
                    yield search
                    continue
                start = search.start
                with closing(search):
                    left = search.parts
                    while left:
                        count = at_once if checkpoints and start is not None else len(left)
                        parts, left, began = left[:count], left[count:], perf_counter()
                        yield from search.run(parts, limit)
                        if start is not None:
                            quick = perf_counter() - began < _ROUND_SECONDS
                            at_once = max(
                                2 * machine.threads, 2 * len(parts) if quick else at_once // 2
                            )
                            yield start + parts[-1].stop

    def estimate(self) -> Iterator[np.ndarray]:
        """A root's work grows with the rows in its window, which a few probes tell well enough."""
        size, progress = self.root_count, RootProgress(self.machine, 0, self.root_count)
        timeline = Timeline(self.table.records, self._rules, "count", progress)
        probes = np.unique(np.linspace(0, max(0, size - 1), _ESTIMATE_PROBES).astype(np.int64))
        rows = [timeline.window_end(at) - at for at in probes[: size and None].tolist()]
        for start in range(0, size, 1 << 16):
            roots = np.arange(start, min(size, start + (1 << 16)))
            yield np.interp(roots, probes, rows).astype(np.float32)

    def expected(self, effort: Effort) -> Estimate:
        """About how many rings there are, whatever the limit."""
        if not self.root_count or self._has_no_seed():
            return Estimate(0, 0, 0.0)
        with self._holding_seeds():
            return estimate(self.table.records, self._rules, effort)

    def credits(self, results: Rows) -> Rows:
        """A listed ring credits each of its vertices with 1. The walk gives a vertex's count in
        digits of its own size, each as a triple of vertex, place and digit.
        """
        if self.product == "vertices":
            return credit_rows(results.ids, np.ones_like(results.ids))
        vertices, places, digits = results.ids.reshape(-1, 3).T.astype(np.int64)
        first, shifts = np.divmod(places * walk_kernel.DIGIT_BITS, DIGIT_BITS)
        high, low = np.divmod(digits << shifts, 1 << DIGIT_BITS)
        table, each = np.zeros((len(digits), first.max() + 3), np.uint32), np.arange(len(digits))
        table[:, 0], table[each, first + 1], table[each, first + 2] = vertices, low, high
        return Rows.of_table(table if table[:, -1].any() else table[:, :-1])

    def identity(self) -> list[Any]:
        query, seeds = self._query, self._seeds
        known: Any = None
        if seeds is not None:
            few = len(seeds) <= _LISTED_SEEDS
            known = seeds.tolist() if few else hashlib.sha256(seeds.data).hexdigest()
        order = [query.same, query.tie_break] if query.same or query.tie_break else []
        return [repr(query), known, self.product, *order]

    def stores(self) -> list[Path]:
        return [] if self._store is None else [self._store.path]

    def share(self, folder: Path, labels: bool) -> dict[str, Any]:
        path = folder / "rows" if self._store is None else self._store.path
        query = self._query
        if self._store is None:
            with new_bundle(self.machine, path) as writer:
                write_rows(writer, self._given if query.columns else self._given.without_columns())
        if self._seeds is not None:
            with storage_errors(folder):
                self._seeds.tofile(folder / "seeds.u32")
        return {
            "rows": str(path),
            "vertices": self._rules.vertex_count,
            "seeds": None if self._seeds is None else str(folder / "seeds.u32"),
            "lengths": [query.lengths.start, query.lengths.stop],
            "window": query.window and [str(query.window.size), query.window.in_seconds],
            "ratio": query.ratio
            and [bound if bound is None else str(bound) for bound in query.ratio],
            "query": [query.allow_ties, query.limit, query.same, query.tie_break, self.product],
        }

    @classmethod
    def reopen(cls, machine: Machine, shared: dict[str, Any]) -> Self:
        window = shared["window"] and TimeSpan(Fraction(shared["window"][0]), shared["window"][1])
        ratio: Any = shared["ratio"] and tuple(
            bound and Fraction(bound) for bound in shared["ratio"]
        )
        ties, limit, same, breaker, product = shared["query"]
        lengths = range(*shared["lengths"])
        query = RingQuery(lengths, window, ties, ratio, limit, tuple(same), breaker)
        bundle = Bundle(machine, Path(shared["rows"]))
        payload = stored_payload(bundle)
        needed = tuple(column for column in payload.columns if column.name in query.columns)
        table = read_rows(bundle, payload._replace(columns=needed))
        seeds = shared["seeds"] and np.fromfile(shared["seeds"], np.uint32)
        return cls(table, shared["vertices"], query, seeds, product, bundle)


def _first(histogram: dict[int, int], limit: int) -> dict[int, int]:
    """``limit`` of the rings, the shortest first."""
    kept = {}
    for length, count in histogram.items():
        if limit:
            kept[length] = min(count, limit)
            limit -= kept[length]
    return kept
