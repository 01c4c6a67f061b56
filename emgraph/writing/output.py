"""Writing a whole result, in the format of its target."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from itertools import chain
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from emgraph.errors import UsageError
from emgraph.external import Machine
from emgraph.rows import LabelArray, LabelledRows, Rows
from emgraph.writing.counts import as_int64
from emgraph.writing.destination import Target, format_of, keeping_tabs
from emgraph.writing.layout import TAG_COLUMN, Layout
from emgraph.writing.lines import (
    BUFFER_BYTES,
    Cells,
    LineWriter,
    json_style,
    tagged_text_style,
    text_style,
    tree_style,
)
from emgraph.writing.record_batches import schema, to_batches
from emgraph.writing.sink import Sink, open_sink

if TYPE_CHECKING:
    import pyarrow as pa


class ResultWriter(Protocol):
    def add(self, rows: Any, /) -> None: ...
    def finish(self) -> None: ...
    def close(self) -> None: ...


def table_writer(sink: Sink, kind: str, fields: "pa.Schema", window: int) -> ResultWriter:
    """The writer of Arrow batches, which holds at most ``window`` bytes.

    A Parquet row group gets a fifth of that, because it is in memory both raw and encoded.
    """
    if kind == "parquet":
        from emgraph.writing.parquet import ParquetWriter

        return ParquetWriter(sink, fields, window // 5)
    from emgraph.writing.table_lines import TableLineWriter

    return TableLineWriter(sink, kind, fields)


class _RowsAsTable:
    """Hands labelled rows to a writer of Arrow batches."""

    def __init__(self, sink: Sink, kind: str, layout: Layout, window: int) -> None:
        self._batches: Callable[[LabelledRows], Iterable[pa.RecordBatch]]
        if kind == "csv" and layout.listed:
            from emgraph.writing.long_form import LongForm

            form = LongForm(layout, window // 20)
            fields, self._batches = form.schema, form.batches
        else:
            fields = schema(layout)
            self._batches = lambda chunk: to_batches(chunk, layout, window // 20)
        self._table = table_writer(sink, kind, fields, window)
        self.finish, self.close = self._table.finish, self._table.close

    def add(self, chunk: LabelledRows) -> None:
        for batch in self._batches(chunk):
            self._table.add(batch)


class _RowsAsLines:
    """Hands labelled rows to the row formatter."""

    def __init__(self, sink: Sink, kind: str, layout: Layout, window: int) -> None:
        tagged, numbers = layout.tag_type is not None, len(layout.numbers)
        if kind == "tree":
            style = tree_style(tagged)
        elif kind == "text":
            style = tagged_text_style() if tagged else text_style(1 + numbers)
        else:
            names = [layout.column, layout.second, tagged and TAG_COLUMN, *layout.numbers]
            style = json_style([n for n in names if n], kind == "json", layout.listed + tagged)
        self._splits_pairs = layout.second is not None and kind != "text"
        self._lines = LineWriter(sink, style, max(BUFFER_BYTES, window // 2))
        self.finish, self.close = self._lines.finish, self._lines.close

    def add(self, chunk: LabelledRows) -> None:
        rows = chunk.rows
        columns = [Cells(rows, chunk.labels)]
        if self._splits_pairs:
            each = np.arange(rows.size + 1)
            columns = [Cells(Rows(each, rows.ids[end::2]), chunk.labels) for end in (0, 1)]
        if rows.tags is not None and chunk.tag_labels is not None:
            columns.append(Cells(rows.tags, chunk.tag_labels))
        columns += (Cells.in_turn(LabelArray(as_int64(numbers))) for numbers in chunk.numbers)
        self._lines.add(columns)


def row_writer(sink: Sink, kind: str, layout: Layout, window: int) -> ResultWriter:
    """The writer for an output format or "tree", holding at most ``window`` bytes."""
    as_table = kind in ("parquet", "csv") or layout.greatest >= 2**63
    return (_RowsAsTable if as_table else _RowsAsLines)(sink, kind, layout, window)


def write(
    chunks: Iterable[LabelledRows],
    layout: Layout,
    target: Target,
    machine: "Machine",
    *,
    tree: bool = False,
) -> int:
    """Write every chunk to ``target``, and return the number of rows.

    The target is opened before the first chunk is asked for. The time and I/O of making the
    chunks stay outside the phase "write". A generator of chunks is closed, however this ends.
    """
    if layout.keeps_tabs or tree:
        target = keeping_tabs(target, warn=not tree)
    kind = format_of(target)[0]
    if tree and kind != "text":
        raise UsageError(f"a clique tree is text, so it cannot be written to {target} as {kind}.")

    def writer(sink: Sink) -> ResultWriter:
        return row_writer(sink, "tree" if tree else kind, layout, machine.window)

    return _stream(chunks, lambda chunk: chunk.rows.size, writer, target, machine)


def write_batches(
    batches: Iterable["pa.RecordBatch"], fields: "pa.Schema", target: Target, machine: "Machine"
) -> int:
    """As ``write``, for a table of any columns. A batch must not change once it is yielded."""

    def writer(sink: Sink) -> ResultWriter:
        return table_writer(sink, format_of(target)[0], fields, machine.window)

    return _stream(batches, len, writer, target, machine)


def write_graph(
    vertices: Iterable[LabelledRows],
    edges: Iterable["pa.RecordBatch"],
    fields: "pa.Schema",
    directed: bool,
    target: Target,
    machine: "Machine",
) -> int:
    """Write GraphML or GEXF, and return the number of edges. They have the columns ``fields``."""
    from emgraph.writing.xml_graphs import XmlGraphWriter

    label_type = str(fields.field("source").type).replace("string", "text")
    layout = Layout("vertex", False, label_type)
    batches = chain((batch for chunk in vertices for batch in to_batches(chunk, layout)), edges)

    def writer(sink: Sink) -> ResultWriter:
        return XmlGraphWriter(sink, format_of(target)[0], fields, directed)

    def edges_in(batch: "pa.RecordBatch") -> int:
        return len(batch) if batch.num_columns > 1 else 0

    return _stream(batches, edges_in, writer, target, machine)


def _stream(
    chunks: Iterable[Any],
    size_of: Callable[[Any], int],
    writer_for: Callable[[Sink], ResultWriter],
    target: Target,
    machine: "Machine",
) -> int:
    with ExitStack() as opened, ExitStack() as source:
        if close := getattr(chunks, "close", None):
            source.callback(close)
        with machine.phase("write"):
            sink = opened.enter_context(open_sink(target, machine.ledger.meter("write").add))
            writer = writer_for(sink)
            opened.callback(writer.close)
        rows = 0
        for chunk in chunks:
            with machine.phase("write"):
                writer.add(chunk)
            rows += size_of(chunk)
        with machine.phase("write"):
            writer.finish()
            opened.close()
    return rows
