"""Rings as users get them: as lists of labels, as a table of hops, or gathered into cases."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from functools import partial
from itertools import groupby
from operator import itemgetter
from typing import Any
from warnings import warn

from emgraph import writing
from emgraph.api.query_lock import QueryLock
from emgraph.api.results import Head, Result
from emgraph.quantities import roughly
from emgraph.rings.hops import HopTable
from emgraph.rows import LabelledRows, Rows
from emgraph.running.runner import Runner
from emgraph.store.labelling import labelled
from emgraph.store.labels import LabelTable

MANY_RINGS = 100_000_000
"""A listing of more rings than this comes with a warning."""
_TELLING_PART = 10
"""Once a listing has one in so many of those, its pace tells how many it will have."""


class Rings(Result):
    """Rings. Iterating gives the labels of each, from the source of its first row.

    As a table, through ``write`` or the Arrow stream interface, there is one row for each hop:
    ``ring``, ``hop``, ``source``, ``target``, ``time``, ``amount``, ``row`` and the kept columns.
    ``write`` returns the number of rings.
    """

    def __init__(
        self,
        lock: QueryLock,
        runner: Callable[[str], Runner],
        labels: LabelTable,
        hops: HopTable,
        likely_count: Callable[[], int],
    ) -> None:
        def lists() -> Iterator[LabelledRows]:
            with closing(self._rows("vertices")) as rows:
                yield from labelled(rows, labels)

        super().__init__(labels.run.machine, lock, writing.Layout("ring", True, labels.type), lists)
        self._runner_for, self._hops, self._likely_count = runner, hops, likely_count
        self._runner: Runner | None = None
        self._warned = False

    def _rows(self, product: str) -> Generator[Rows, None, None]:
        """The estimate may miss a burst of rings, so the pace of the listing is watched too."""
        self._runner, listed = self._runner_for(product), 0
        search: Any = self._runner.search
        with closing(self._runner.results()) as found:
            for rings in found:
                if (listed := listed + rings.size) > MANY_RINGS // _TELLING_PART:
                    pace = round(listed / search.share_begun)
                    self._warn_of(pace if search.limit is None else min(pace, search.limit))
                yield rings

    def _warn_of(self, rings: int) -> None:
        if rings > MANY_RINGS and not self._warned:
            self._warned = True
            warn(
                f"this listing is likely to have about {roughly(rings)} rings. For a short list, "
                "use --cases (in Python, ring_cases). --count and --per-row list no rings either.",
                stacklevel=1,
            )

    def _batches(self, **how: bool) -> "closing[Any]":
        def batches() -> Iterator[Any]:
            self._warn_of(self._likely_count())
            yield from self._hops.batches(self._rows("positions"))

        return closing(self._lock.chunks(batches, **how))

    def _delivered(self) -> None:
        if self._runner is not None:
            self._runner.discard_listing()

    def _write(self, target: writing.Target, **options: Any) -> int:
        with self._lock.held():
            if writing.format_of(target)[0] == "text":
                self._warn_of(self._likely_count())
                return super()._write(target)
            with self._batches(interleaved=False) as batches:
                writing.write_batches(batches, self._hops.schema, target, self._machine)
        self._delivered()
        return self._hops.rings

    def _schema(self) -> Any:
        with self._lock.held(wait=True):
            return self._hops.schema

    def _gather(self, n: int, parts: list[Any]) -> None:
        """The table of hops waits for its last ring, so the search is stopped before that."""
        produce: Any = partial(self._rows, "positions")
        positions: Any = self._lock.chunks(produce, interleaved=False)
        with self._lock.held(), closing(positions):
            while n and (rings := next(positions, None)) is not None:
                rings = rings.cut(0, min(n, rings.size))
                parts.append(rings._replace(ids=rings.ids.copy()))
                n -= rings.size

    def _head_of(self, parts: list[Any]) -> Head:
        with self._lock.held():
            table = self._table(list(self._hops.batches(rings for rings in parts)))
        hops = zip(table["ring"].to_pylist(), table["source"].to_pylist(), strict=True)
        rings = [[source for _, source in ring] for _, ring in groupby(hops, itemgetter(0))]
        return Head(rings, table)
