"""Results that are tables of any columns, and those whose rows are edges."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from typing import TYPE_CHECKING, Any

import numpy as np

from emgraph import writing
from emgraph.api.query_lock import QueryLock
from emgraph.api.results import Head, Result
from emgraph.edges.packing import endpoints
from emgraph.external import Machine
from emgraph.external.distribute import tally
from emgraph.external.streams import Cursor
from emgraph.rings.row_table import in_phase
from emgraph.rows import LabelledRows, Rows
from emgraph.store.labelling import vertex_rows
from emgraph.store.labels import LabelTable
from emgraph.writing import Target
from emgraph.writing.destination import GRAPH_FORMATS

if TYPE_CHECKING:
    import pyarrow as pa

Batches = Callable[[], Iterable["pa.RecordBatch"]]


class Table(Result):
    """A result with named, typed columns. Iterating gives a tuple for each row."""

    def __init__(
        self, machine: Machine, lock: QueryLock, schema: Callable[[], "pa.Schema"], batches: Batches
    ) -> None:
        self._machine, self._lock, self._columns, self._rows = machine, lock, schema, batches

    def _schema(self) -> "pa.Schema":
        with self._lock.held(wait=True):
            return self._columns()

    def _batches(self, *, interleaved: bool, wait: bool = False) -> "closing[Any]":
        produce: Any = self._rows
        return closing(self._lock.chunks(produce, interleaved=interleaved, wait=wait))

    def __iter__(self) -> Iterator[Any]:
        with self._batches(interleaved=True) as batches:
            for batch in batches:
                yield from _tuples(batch)
        self._delivered()

    def _write(self, target: Target, **options: Any) -> int:
        with self._lock.held(), self._batches(interleaved=False) as batches:
            rows = writing.write_batches(batches, self._schema(), target, self._machine)
        self._delivered()
        return rows

    def _gather(self, n: int, parts: list[Any]) -> None:
        with self._lock.held(), self._batches(interleaved=False) as batches:
            while n and (batch := next(batches, None)) is not None:
                parts.append(batch.slice(0, n))
                n -= len(parts[-1])

    def _head_of(self, parts: list[Any]) -> Head:
        return Head([row for batch in parts for row in _tuples(batch)], self._table(parts))

    def __repr__(self) -> str:
        return f"<emgraph.{type(self).__name__}: a lazy table>"


def _tuples(batch: "pa.RecordBatch") -> Iterator[tuple[Any, ...]]:
    return zip(*(column.to_pylist() for column in batch.columns), strict=True)


class EdgeRows(Table):
    """A table whose rows are edges from ``source`` to ``target``.

    It can also be written as GraphML or GEXF, with the other columns as attributes of the edges.
    """

    _is_graph = True

    def __init__(
        self,
        machine: Machine,
        lock: QueryLock,
        schema: Callable[[], "pa.Schema"],
        batches: Batches,
        vertices: Callable[[], Any],
        directed: bool,
    ) -> None:
        """``vertices()`` generates chunks of ``LabelledRows``, with a row for each vertex."""
        super().__init__(machine, lock, schema, batches)
        self._vertices, self._directed = vertices, directed

    def _write(self, target: Target, **options: Any) -> int:
        if writing.format_of(target)[0] not in GRAPH_FORMATS:
            return super()._write(target)
        vertices = self._lock.chunks(
            lambda: in_phase(self._machine, self._vertices()), interleaved=False
        )
        with self._lock.held(), closing(vertices), self._batches(interleaved=False) as edges:
            rows = writing.write_graph(
                vertices, edges, self._schema(), self._directed, target, self._machine
            )
        self._delivered()
        return rows


def ends_of(edges: Iterable[np.ndarray], labels: LabelTable) -> Generator[LabelledRows, None, None]:
    """A row for each vertex that is an end of some of the ``edges``."""
    machine = labels.run.machine
    degrees = tally(machine, endpoints(edges), labels.count)
    with degrees, closing(Cursor(degrees.scan())) as cursor:
        for chunk in vertex_rows(labels):
            ids = chunk.rows.ids[cursor.take(chunk.rows.size) > 0]
            yield chunk._replace(rows=Rows.of_table(ids[:, None]))
