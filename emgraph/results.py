"""The lazy results of a graph's queries."""

from collections.abc import Iterator
from contextlib import closing
from numbers import Integral
from time import monotonic
from typing import TYPE_CHECKING, Any, NoReturn

from emgraph import writing
from emgraph.errors import EmgraphError, UsageError
from emgraph.external import Machine
from emgraph.query_lock import Chunks, Producer, QueryLock, refuse_pickling
from emgraph.rows import LabelledRows
from emgraph.running.progress import Heartbeat
from emgraph.running.runner import Runner
from emgraph.writing import Target

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

_DISPLAYED_ROWS = 10
_DISPLAY_SECONDS = 1.0


class Head(list[Any]):
    """The first rows of a result, as iteration gives them. They outlive the graph."""

    def __init__(self, rows: list[Any], table: "pa.Table") -> None:
        super().__init__(rows)
        self._table = table

    def to_arrow(self) -> "pa.Table":
        return self._table

    def to_pandas(self) -> "pd.DataFrame":
        _require_pandas()
        return self._table.to_pandas()

    def _repr_html_(self) -> str:
        from emgraph.display import table_html

        return table_html(self._table)


def _require_pandas() -> None:
    from importlib.util import find_spec

    if find_spec("pandas") is None:
        raise UsageError("to_pandas needs pandas. Install it, or use to_arrow.")


class _OutOfTime(BaseException):
    """Unwinds a query as Ctrl-C would."""


class Result:
    """Rows that are produced as they are consumed. Stopping early stops the work.

    Iterate over it, ``write`` it, collect it with ``head``, ``to_arrow`` or ``to_pandas``, or hand
    it to anything that reads the Arrow stream interface. Each use runs the query again, and needs
    the graph to be open.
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

    def _schema(self) -> "pa.Schema":
        return writing.schema(self._layout)

    def _batches(self, chunk: LabelledRows) -> Iterator["pa.RecordBatch"]:
        return writing.to_batches(chunk, self._layout)

    def _python_rows(self, chunk: LabelledRows) -> list[Any]:
        return writing.to_python(chunk, self._layout)

    def __iter__(self) -> Iterator[Any]:
        with self._chunks(interleaved=True) as chunks:
            for chunk in chunks:
                yield from self._python_rows(chunk)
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

    def head(self, n: int = 5) -> Head:
        """The first ``n`` rows, as a list that displays as a table. The search stops there."""
        if not isinstance(n, Integral) or isinstance(n, bool) or n < 0:
            raise UsageError(f"head takes a whole number of at least 0, not {n!r}.")
        rows: list[Any] = []
        batches: list[pa.RecordBatch] = []
        self._take(n, rows, batches)
        return Head(rows, self._table(batches))

    def _take(self, n: int, rows: list[Any], batches: list["pa.RecordBatch"]) -> None:
        """Append the first ``n`` rows in both forms. What came before an exception stays."""
        with self._lock.held(), self._chunks(interleaved=False) as chunks:
            while len(rows) < n and (chunk := next(chunks, None)) is not None:
                wanted = min(chunk.rows.size, n - len(rows))
                numbers = tuple(column[:wanted] for column in chunk.numbers)
                chunk = chunk._replace(rows=chunk.rows.cut(0, wanted), numbers=numbers)
                batches += self._batches(chunk)
                rows += self._python_rows(chunk)

    def _table(self, batches: list["pa.RecordBatch"]) -> "pa.Table":
        import pyarrow as pa

        return pa.Table.from_batches(batches, self._schema())

    def to_arrow(self) -> "pa.Table":
        """All the rows, in a table that lies outside the memory budget."""
        with self._lock.held(), self._chunks(interleaved=False) as chunks:
            table = self._table([batch for chunk in chunks for batch in self._batches(chunk)])
        self._delivered()
        return table

    def to_pandas(self) -> "pd.DataFrame":
        """All the rows, in a frame that lies outside the memory budget."""
        _require_pandas()
        return self.to_arrow().to_pandas()

    def __repr__(self) -> str:
        return f"<emgraph.{type(self).__name__}: lazy rows of {', '.join(self._schema().names)}>"

    def _repr_html_(self) -> str:
        """A notebook shows the first rows, or as many of them as turn up within a second."""
        from emgraph.display import table_html

        rows: list[Any] = []
        batches: list[pa.RecordBatch] = []
        try:
            self._take_in_time(_DISPLAYED_ROWS, rows, batches)
        except _OutOfTime:
            note = f"{len(rows)} found in the first second. head() waits for more."
        except EmgraphError as error:
            note = f"Not shown: {error}"
        else:
            whole = len(rows) < _DISPLAYED_ROWS
            note = f"{len(rows)} in all." if whole else f"The first {len(rows)}."
        return table_html(self._table(batches), note)

    def _take_in_time(self, n: int, rows: list[Any], batches: list["pa.RecordBatch"]) -> None:
        deadline = monotonic() + _DISPLAY_SECONDS

        def stop_when_late() -> None:
            nonlocal deadline
            if monotonic() > deadline:
                deadline = float("inf")  # The clean-up reports progress too, and must finish.
                raise _OutOfTime

        with self._lock.held():
            observer, self._machine.observer = self._machine.observer, Heartbeat(stop_when_late)
            try:
                self._take(n, rows, batches)
            finally:
                self._machine.observer = observer

    def __arrow_c_schema__(self) -> object:
        return self._schema().__arrow_c_schema__()

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        import pyarrow as pa

        def batches() -> Iterator[Any]:
            # DuckDB may read two results at once, on threads that the user does not control.
            with self._chunks(interleaved=True, wait=True) as chunks:
                for chunk in chunks:
                    yield from self._batches(chunk)
            self._delivered()

        reader = pa.RecordBatchReader.from_batches(self._schema(), batches())
        return reader.__arrow_c_stream__(requested_schema)


class Listing(Result):
    """The results of a search over ranges of roots."""

    def __init__(self, lock: QueryLock, runner: Runner) -> None:
        super().__init__(runner.search.machine, lock, runner.search.layout, runner.rows)
        self._runner = runner

    def _delivered(self) -> None:
        self._runner.discard_listing()

    def _take_in_time(self, n: int, rows: list[Any], batches: list["pa.RecordBatch"]) -> None:
        if type(self._runner) is not Runner:
            raise UsageError("the search would start on a cluster. head() does that.")
        super()._take_in_time(n, rows, batches)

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
