"""The lazy results of a graph's queries."""

from collections.abc import Iterator
from contextlib import closing
from typing import Any, NoReturn

from emgraph import writing
from emgraph.external import Machine
from emgraph.query_lock import Chunks, Producer, QueryLock, refuse_pickling
from emgraph.running.runner import Runner
from emgraph.writing import Target


class Result:
    """Rows that are produced as they are consumed. Stopping early stops the work.

    Iterate over it, ``write`` it, or hand it to anything that reads the Arrow stream interface.
    Each use runs the query again, and needs the graph to be open.
    """

    def __init__(
        self, machine: Machine, lock: QueryLock, layout: writing.Layout, produce: Producer
    ) -> None:
        self._machine, self._lock, self._layout, self._produce = machine, lock, layout, produce

    def _chunks(self, *, interleaved: bool, wait: bool = False) -> "closing[Chunks]":
        return closing(self._lock.chunks(self._produce, interleaved=interleaved, wait=wait))

    def __reduce__(self) -> NoReturn:
        refuse_pickling("a lazy result")

    def _delivered(self) -> None:
        """Called when the last row has reached the user."""

    def __iter__(self) -> Iterator[Any]:
        with self._chunks(interleaved=True) as chunks:
            for chunk in chunks:
                yield from writing.to_python(chunk, self._layout)
        self._delivered()

    def write(self, target: Target = None, *, output_format: str | None = None) -> int:
        """Write the rows to a path, an open file or standard output, and return their number.

        ``output_format`` is "text", "csv", "json", "jsonl" or "parquet". Without it a path's
        extension decides, but maximal cliques, cycles, orders and cores are text even in a
        ``.csv`` or ``.json`` file. The file appears whole or not at all.
        """
        return self._write(writing.in_format(target, output_format))

    def _write(self, target: Target, **options: Any) -> int:
        with self._lock.held(), self._chunks(interleaved=False) as chunks:
            return writing.write(chunks, self._layout, target, self._machine, **options)

    def __arrow_c_schema__(self) -> object:
        return writing.schema(self._layout).__arrow_c_schema__()

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        import pyarrow as pa

        def batches() -> Iterator[Any]:
            # DuckDB may read two results at once, on threads that the user does not control.
            with self._chunks(interleaved=True, wait=True) as chunks:
                for chunk in chunks:
                    yield from writing.to_batches(chunk, self._layout)
            self._delivered()

        reader = pa.RecordBatchReader.from_batches(writing.schema(self._layout), batches())
        return reader.__arrow_c_stream__(requested_schema)


class Listing(Result):
    """The results of a search over ranges of roots."""

    def __init__(self, lock: QueryLock, runner: Runner) -> None:
        super().__init__(runner.search.machine, lock, runner.search.layout, runner.rows)
        self._runner = runner

    def _delivered(self) -> None:
        self._runner.discard_listing()

    def _write(self, target: Target, **options: Any) -> int:
        with self._lock.held(), self._chunks(interleaved=False) as chunks:
            rows = self._runner.write(chunks, target, **options)
        self._delivered()
        return rows


class Cliques(Listing):
    """Maximal cliques, each a list of labels; with attributes, pairs (clique, attributes)."""

    def write(
        self, target: Target = None, *, tree: bool = False, output_format: str | None = None
    ) -> int:
        """As ``Result.write``. With ``tree``, in the compact form that ``read_tree`` reads."""
        return self._write(writing.in_format(target, output_format), tree=tree)


class Ordering(Result):
    """The labels, first removed first. No vertex has more than ``delta`` later neighbours."""

    method: str
    delta: int
    rounds: int


class Cores(Result):
    """Pairs (label, core number). The greatest core number is the ``degeneracy``."""

    degeneracy: int
