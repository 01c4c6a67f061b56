"""Some edges of a graph as a result: what ``edges`` and ``subgraph`` give."""

import weakref
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, Any

import numpy as np

from emgraph import writing
from emgraph.api.context import Context
from emgraph.api.results import Head, Result
from emgraph.api.tables import EdgeRows, ends_of
from emgraph.edges.rows_of_edges import rows_of_edges
from emgraph.edges.table import EdgeTable
from emgraph.external import Run
from emgraph.ordering.k_core import edge_rows
from emgraph.reading.columns.naming import distinct_names
from emgraph.rings.row_table import in_phase
from emgraph.rows import LabelledRows
from emgraph.running.runner import Runner
from emgraph.store.labelling import labelled, vertex_rows
from emgraph.writing import Layout, Target
from emgraph.writing.destination import GRAPH_FORMATS
from emgraph.writing.record_batches import side_by_side

if TYPE_CHECKING:
    import pyarrow as pa

EdgeSource = Callable[[], Iterable[np.ndarray]]


class EdgeList(EdgeRows):
    """Edges. Iterating over them, or writing them as text, gives each once, as a pair of labels.

    If the graph has kept columns, its tables and the other formats have them too. Those have a line
    for each row of the input that lies on one of the edges.
    """

    def __init__(self, context: Context, edges: EdgeSource | None, directed: bool) -> None:
        """Without ``edges`` it is the whole graph, with the vertices that have no edge."""
        self._dataset, self._chosen = context.dataset, edges
        self._layout = Layout("source", False, context.label_type, second="target")
        super().__init__(
            context.machine, context.lock, self._fields, self._table_rows, self._ends, directed
        )
        self._produce = lambda: self._labelled(self._edges())
        self._pairs = Result(self._machine, self._lock, self._layout, self._produce)

    def _edges(self) -> Iterable[np.ndarray]:
        graph = self._dataset.edge_set
        return (self._chosen or (graph.arcs if self._directed else graph.edges))()

    def _labelled(self, edges: Iterable[np.ndarray]) -> Generator[LabelledRows, None, None]:
        return labelled(edge_rows(edges), self._dataset.labels)

    def _ends(self) -> Iterable[LabelledRows]:
        labels = self._dataset.labels
        return vertex_rows(labels) if self._chosen is None else ends_of(self._edges(), labels)

    def _fields(self) -> "pa.Schema":
        import pyarrow as pa

        ends = writing.schema(self._layout)
        if (table := self._dataset.table) is None:
            return ends
        with self._machine.phase("write"):
            types = ends.types + table.typed()
        return pa.schema(zip(distinct_names(ends.names + table.payload.names), types, strict=True))

    def _pair_batches(self, edges: Iterable[np.ndarray]) -> Generator["pa.RecordBatch", None, None]:
        with closing(self._labelled(edges)) as chunks:
            for chunk in chunks:
                yield from writing.to_batches(chunk, self._layout)

    def _table_rows(self) -> Iterator["pa.RecordBatch"]:
        """A search for the edges runs first, outside the phase "write"."""
        if (table := self._dataset.table) is None:
            batches = self._pair_batches(self._edges())
        else:
            batches = self._kept_batches(table, self._chosen and self._chosen())
        return in_phase(self._machine, batches)

    def _kept_batches(
        self, table: EdgeTable, chosen: Iterable[np.ndarray] | None
    ) -> Generator["pa.RecordBatch", None, None]:
        schema = self._fields()
        with ExitStack() as held:
            records = held.enter_context(rows_of_edges(table, chosen, self._directed))
            rows = held.enter_context(closing(table.batches(records)))  # type: ignore[type-var]
            edges = (some[:, table.shape.edge] for some in records.scan())
            ends = held.enter_context(closing(self._pair_batches(edges)))
            yield from side_by_side(schema, (b.columns for b in ends), (r.values for r in rows))

    def __iter__(self) -> Iterator[Any]:
        yield from self._pairs
        self._delivered()

    def _write(self, target: Target, **options: Any) -> int:
        kind = writing.format_of(target)[0]
        if kind in GRAPH_FORMATS or (kind != "text" and self._dataset.payload is not None):
            return super()._write(target)
        rows = self._pairs._write(target)
        self._delivered()
        return rows

    def _head_of(self, parts: list[Any]) -> Head:
        table = self._table(parts)
        return Head(self._pairs.head(len(table)), table)

    def __repr__(self) -> str:
        return repr(self._pairs)


class Subgraph(EdgeList):
    """The edges of some results. The search runs once, and the edges are kept inside the budget."""

    def __init__(
        self, context: Context, find: Callable[[], tuple[Run, Runner]], directed: bool
    ) -> None:
        super().__init__(context, self._found_edges, directed)
        self._find = find
        self._found: tuple[Run, Runner] | None = None

    def _found_edges(self) -> Iterator[np.ndarray]:
        if self._found is None:
            self._found = self._find()
            weakref.finalize(self, self._lock.dispose, self._found[0].delete)
        return self._found[0].scan()

    def _delivered(self) -> None:
        if self._found is not None:
            self._found[1].discard_listing()


def write_edges(edges: EdgeList, target: Target) -> tuple[int, str, str]:
    """Write them for a command. Returns the number of lines, what one is called, and a remark."""
    lines, noun = edges.write(target), "arc" if edges._directed else "edge"
    if edges._dataset.payload is None:
        return lines, noun, ""
    if writing.format_of(edges._destination(target))[0] != "text":
        return lines, "row", ""
    return lines, noun, "; for the kept columns too, write CSV, JSON, Parquet, GraphML or GEXF"
