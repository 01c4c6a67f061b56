"""Rings as users get them: lists of labels, a table of hops, or a count for each vertex."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from typing import Any

from emgraph import writing
from emgraph.query_lock import QueryLock
from emgraph.results import Result
from emgraph.rings.hops import HopTable
from emgraph.rows import LabelledRows, Rows
from emgraph.running.runner import Runner
from emgraph.store.labelling import labelled
from emgraph.store.labels import LabelTable


def bare_rows(runner: Runner) -> Generator[Rows, None, None]:
    with closing(runner.rows()) as chunks:
        yield from (chunk.rows for chunk in chunks)


class Rings(Result):
    """Rings. Iterating gives the labels of each, from the source of its first row.

    As a table, through ``write`` or the Arrow stream interface, there is one row for each hop:
    ``ring``, ``hop``, ``source``, ``target``, ``time``, ``amount``, ``row`` and the kept columns.
    ``write`` returns the number of rings.
    """

    def __init__(
        self, lock: QueryLock, runner: Callable[[str], Runner], labels: LabelTable, hops: HopTable
    ) -> None:
        def lists() -> Iterator[LabelledRows]:
            with closing(self._rows("vertices")) as rows:
                yield from labelled(rows, labels)

        super().__init__(labels.run.machine, lock, writing.Layout("ring", True, labels.type), lists)
        self._runner_for, self._hops = runner, hops
        self._runner: Runner | None = None

    def _rows(self, product: str) -> Generator[Rows, None, None]:
        self._runner = self._runner_for(product)
        return bare_rows(self._runner)

    def _batches(self, **how: bool) -> "closing[Any]":
        return closing(
            self._lock.chunks(lambda: self._hops.batches(self._rows("positions")), **how)
        )

    def _delivered(self) -> None:
        if self._runner is not None:
            self._runner.discard_listing()

    def _write(self, target: writing.Target, **options: Any) -> int:
        if writing.format_of(target)[0] == "text":
            rings = super()._write(target)
        else:
            with self._lock.held(), self._batches(interleaved=False) as batches:
                writing.write_batches(batches, self._hops.schema, target, self._machine)
            rings = self._hops.rings
        self._delivered()
        return rings

    def __arrow_c_schema__(self) -> object:
        with self._lock.held(wait=True):
            return self._hops.schema.__arrow_c_schema__()

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        import pyarrow as pa

        def batches() -> Iterator[Any]:
            with self._batches(interleaved=True, wait=True) as some:
                yield from some
            self._delivered()

        with self._lock.held(wait=True):
            reader = pa.RecordBatchReader.from_batches(self._hops.schema, batches())
        return reader.__arrow_c_stream__(requested_schema)
