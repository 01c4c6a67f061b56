"""The lazy results of a graph's queries."""

import os
import weakref
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

from emgraph import writing
from emgraph.api.previews import Head, ends_in_time, require_pandas
from emgraph.api.query_lock import Chunks, Producer, QueryLock, refuse_pickling
from emgraph.errors import EmgraphError, UsageError
from emgraph.external import Machine
from emgraph.page.display import table_html
from emgraph.rows import LabelledRows
from emgraph.running.reduction import Operation, Reduced
from emgraph.running.runner import Runner
from emgraph.store.labelling import vertex_rows
from emgraph.store.labels import LabelTable
from emgraph.writing import Target
from emgraph.writing.destination import TYPED_FORMATS, keeping_tabs, refuse_inside_store

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

Digest = TypeVar("Digest")

_DISPLAYED_ROWS = 10
_DISPLAY_SECONDS = 1.0


class Result:
    """The rows that a query gives. They are produced as they are consumed.

    Iterate over a result, ``write`` it, collect it with ``head``, ``to_arrow`` or ``to_pandas``, or
    hand it to anything that reads the Arrow stream interface. Stopping early stops the work. Each
    use may run the query again, and raises UsageError once the graph is closed.

    >>> import emgraph
    >>> with emgraph.load([("a", "b"), ("b", "c"), ("c", "a"), ("c", "d")]) as graph:
    ...     sorted(graph.cores())
    [('a', 2), ('b', 2), ('c', 2), ('d', 1)]
    """

    _write_page: Callable[[str | os.PathLike[str]], None] | None = None
    _subgraph: Callable[[], "Result"] | None = None
    _before_typed_output: Callable[[], None] = staticmethod(lambda: None)
    _is_on_cluster = _is_graph = False
    _store: Path | None = None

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

    def _digest(self, digest: Callable[[Chunks, writing.Layout], Digest]) -> Digest:
        """What a function makes of the rows as they stream past."""
        with self._chunks(interleaved=False) as chunks:
            value = digest(chunks, self._layout)
        self._delivered()
        return value

    def _schema(self) -> "pa.Schema":
        return writing.schema(self._layout)

    def _batches(self, *, interleaved: bool, wait: bool = False) -> "closing[Any]":
        """The rows as Arrow batches."""

        def batches() -> Generator["pa.RecordBatch", None, None]:
            with self._chunks(interleaved=interleaved, wait=wait) as chunks:
                for chunk in chunks:
                    yield from writing.to_batches(chunk, self._layout)

        return closing(batches())

    def __iter__(self) -> Iterator[Any]:
        with self._chunks(interleaved=True) as chunks:
            for chunk in chunks:
                yield from writing.to_python(chunk, self._layout)
        self._delivered()

    def write(self, target: Target = None, *, output_format: str | None = None) -> int:
        """Write the rows, and return their number. A file appears whole or not at all.

        target: a path, an open file, or None for standard output. A path that ends in ``.gz``,
            ``.bz2``, ``.xz`` or ``.zst`` is compressed.
        output_format: "text", "csv", "json", "jsonl" or "parquet", and for edges, a subgraph or
            ``ring_rows`` also "graphml" or "gexf". Without it the path's extension decides, except
            that maximal cliques, cycles, orders and cores are text even in a ``.csv`` or ``.json``
            file. A name that promises another format gets text, and a warning.

        Raises UsageError for a format that cannot hold the result, and StorageError if the file
        cannot be written.

        >>> import emgraph, io
        >>> file = io.StringIO()
        >>> with emgraph.load([("a", "b")]) as graph:
        ...     graph.cores().write(file, output_format="csv")
        2
        >>> file.getvalue().split()
        ['vertex,core', 'a,1', 'b,1']
        """
        return self._write(self._output(target, output_format))

    def _output(self, target: Target, output_format: str | None) -> Target:
        target = self._destination(target, output_format)
        layout: writing.Layout | None = getattr(self, "_layout", None)
        written = keeping_tabs(target) if layout and layout.keeps_tabs else target
        if writing.format_of(written)[0] in TYPED_FORMATS:
            self._before_typed_output()
        return target

    def _destination(self, target: Target, output_format: str | None = None) -> Target:
        if self._store is not None:
            refuse_inside_store(target, self._store)
        return writing.in_format(target, output_format, is_graph=self._is_graph)

    def _write(self, target: Target, **options: Any) -> int:
        with self._lock.held(), self._chunks(interleaved=False) as chunks:
            rows = writing.write(chunks, self._layout, target, self._machine, **options)
        self._delivered()
        return rows

    def write_html(self, path: str | os.PathLike[str]) -> None:
        """Write a self-contained HTML page about this result to the file at ``path``.

        Cliques, k-cliques, cycles, rings, cases, components and cores have pages, and any other
        result raises UsageError. A page's size does not grow with the result.

        >>> import emgraph, pathlib
        >>> with emgraph.load([(1, 2), (2, 3), (3, 1), (3, 4)]) as graph:
        ...     graph.cliques().write_html("cliques.html")
        >>> "2 maximal cliques" in pathlib.Path("cliques.html").read_text()
        True
        """
        if self._write_page is None:
            raise UsageError(
                "this result has no page. There are pages of cliques, cycles, rings, cores and "
                "whatever else takes --html."
            )
        self._destination(path)
        self._write_page(path)

    def subgraph(self) -> "Result":
        """The edges that lie in at least one of these cliques, k-cliques or cycles.

        Returns a lazy result like that of ``Graph.edges``: each edge once, or each arc of directed
        cycles, and as a table also the kept columns. Any other result raises UsageError.

        >>> import emgraph
        >>> with emgraph.load([(1, 2), (2, 3), (3, 1), (3, 4)]) as graph:
        ...     list(graph.cliques(min_size=3).subgraph())
        [(1, 2), (1, 3), (2, 3)]
        """
        if self._subgraph is None:
            raise UsageError("only cliques, k-cliques and cycles have a subgraph.")
        with self._lock.held():
            return self._subgraph()

    def head(self, n: int = 5) -> Head:
        """The first ``n`` rows. The search stops there.

        Returns a list that a notebook displays as a table, and that has ``to_arrow`` and
        ``to_pandas`` too. Raises UsageError unless ``n`` is a whole number of at least 0.

        >>> import emgraph
        >>> with emgraph.load([(1, 2), (2, 3), (3, 4)]) as graph:
        ...     graph.edges().head(2)
        [(1, 2), (2, 3)]
        """
        if not isinstance(n, Integral) or isinstance(n, bool) or n < 0:
            raise UsageError(f"head takes a whole number of at least 0, not {n!r}.")
        parts: list[Any] = []
        self._gather(n, parts)
        return self._head_of(parts)

    def _gather(self, n: int, parts: list[Any]) -> None:
        """Put the first ``n`` rows into ``parts``, where they stay if the search is cut short."""
        with self._lock.held(), self._chunks(interleaved=False) as chunks:
            while n and (chunk := next(chunks, None)) is not None:
                chunk = chunk.cut(0, min(n, chunk.rows.size))
                batches = list(writing.to_batches(chunk, self._layout))
                parts.append((writing.to_python(chunk, self._layout), batches))
                n -= chunk.rows.size

    def _head_of(self, parts: list[Any]) -> Head:
        table = self._table([batch for _, batches in parts for batch in batches])
        return Head([row for rows, _ in parts for row in rows], table)

    def _table(self, batches: list["pa.RecordBatch"]) -> "pa.Table":
        import pyarrow as pa

        return pa.Table.from_batches(batches, self._schema())

    def to_arrow(self) -> "pa.Table":
        """All the rows, as a ``pyarrow.Table``. It lies outside the memory budget.

        >>> import emgraph
        >>> with emgraph.load([(1, 2), (2, 3)]) as graph:
        ...     graph.edges().to_arrow().to_pydict()
        {'source': [1, 2], 'target': [2, 3]}
        """
        self._before_typed_output()
        with self._lock.held(), self._batches(interleaved=False) as batches:
            table = self._table(list(batches))
        self._delivered()
        return table

    def to_pandas(self) -> "pd.DataFrame":
        """All the rows, as a ``pandas.DataFrame``. It lies outside the memory budget.

        Raises UsageError if pandas is not installed.

        >>> import emgraph
        >>> with emgraph.load([(1, 2), (2, 3)]) as graph:
        ...     graph.edges().to_pandas().shape
        (2, 2)
        """
        require_pandas()
        return self.to_arrow().to_pandas()

    def __repr__(self) -> str:
        columns = self._layout.column, self._layout.second, *self._layout.numbers
        return f"<emgraph.{type(self).__name__}: lazy rows of {', '.join(filter(None, columns))}>"

    def _repr_html_(self) -> str:
        """A notebook shows the first rows, or as many of them as turn up within a second."""
        parts: list[Any] = []
        try:
            if self._is_on_cluster:
                raise UsageError("the search would start on a cluster. head() does that.")
            with self._lock.held():
                gather = partial(self._gather, _DISPLAYED_ROWS, parts)
                in_time = ends_in_time(self._machine, gather, _DISPLAY_SECONDS)
            if not (in_time or parts):
                return table_html(None, "0 found in the first second. head() waits for more.")
            head = self._head_of(parts)
        except EmgraphError as error:
            return table_html(None, f"{self!r} is not shown: {error}")
        if not in_time:
            note = f"{len(head)} found in the first second. head() waits for more."
        elif len(head) < _DISPLAYED_ROWS:
            note = f"{len(head)} in all."
        else:
            note = f"The first {len(head)}."
        return table_html(head.to_arrow(), note)

    def __arrow_c_schema__(self) -> object:
        return self._schema().__arrow_c_schema__()

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        import pyarrow as pa

        def batches() -> Iterator[Any]:
            # DuckDB may read two results at once, on threads that the user does not control.
            with self._batches(interleaved=True, wait=True) as some:
                yield from some
            self._delivered()

        self._before_typed_output()
        reader = pa.RecordBatchReader.from_batches(self._schema(), batches())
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
    """Maximal cliques, each a list of labels. With attributes, each is (clique, attributes).

    >>> import emgraph
    >>> with emgraph.load([(1, 2), (2, 3), (3, 1), (3, 4)]) as graph:
    ...     sorted(map(sorted, graph.cliques()))
    [[1, 2, 3], [3, 4]]
    """

    def write(
        self, target: Target = None, *, tree: bool = False, output_format: str | None = None
    ) -> int:
        """Write the cliques, and return their number.

        ``target`` and ``output_format`` are as for ``Result.write``. With ``tree`` they are written
        as Tomita's compact tree, which ``read_tree`` reads. That is text, so any other format
        raises UsageError.

        >>> import emgraph
        >>> with emgraph.load([(1, 2), (2, 3), (3, 1), (3, 4)]) as graph:
        ...     graph.cliques().write("cliques.tree", tree=True)
        2
        """
        return self._write(self._output(target, output_format), tree=tree)


class PerVertex(Result):
    """For each vertex, its label and the reduction of the credits that a search gives it.

    The search runs once, when the rows or their types are first needed. The result then keeps the
    numbers, inside the budget, for as long as it lives.
    """

    def __init__(
        self,
        lock: QueryLock,
        runner: Runner,
        labels: Callable[[], LabelTable],
        layout: writing.Layout,
        operations: Sequence[Operation],
    ) -> None:
        self._machine, self._lock, self._layout = runner.search.machine, lock, layout
        self._runner, self._labels, self._operations = runner, labels, operations
        self._reduced: Reduced | None = None

    def _reduce(self) -> Reduced:
        with self._lock.held(wait=True):
            if self._reduced is None:
                self._reduced = self._runner.reduce(self._labels().count, self._operations)
                self._layout = self._layout._replace(greatest=self._reduced.greatest)
                weakref.finalize(self, self._lock.dispose, self._reduced.table.delete)
            return self._reduced

    def _produce(self) -> Iterator[LabelledRows]:  # type: ignore[override]
        return self._reduce().beside(vertex_rows(self._labels()))

    def _delivered(self) -> None:
        self._runner.discard_listing()

    def _schema(self) -> "pa.Schema":
        self._reduce()
        return super()._schema()

    def _write(self, target: Target, **options: Any) -> int:
        with self._lock.held():
            self._reduce()
            return super()._write(target, **options)


class Ordering(Result):
    """The labels in the order in which they were removed.

    No vertex has more than ``delta`` later neighbours. ``method`` names how the order was made, and
    ``rounds`` is how many rounds of removal that took.

    >>> import emgraph
    >>> with emgraph.load([(1, 2), (2, 3), (3, 1), (3, 4)]) as graph:
    ...     ordering = graph.order(order="exact")
    ...     ordering.delta, list(ordering)[0]
    (2, 4)
    """

    method: str
    delta: int
    rounds: int


class Cores(Result):
    """Pairs (label, core number). The greatest core number is the ``degeneracy``.

    >>> import emgraph
    >>> with emgraph.load([(1, 2), (2, 3), (3, 1), (3, 4)]) as graph:
    ...     graph.cores().degeneracy
    2
    """

    degeneracy: int
