"""Writing a whole result, in the format that its file's name asks for."""

from collections.abc import Iterable
from contextlib import ExitStack
from typing import TYPE_CHECKING

from emgraph.errors import UsageError
from emgraph.rows import LabelledRows
from emgraph.writing.layout import Layout
from emgraph.writing.lines import LineWriter, json_style, text_style, tree_style
from emgraph.writing.record_batches import schema, to_batches
from emgraph.writing.sink import Sink, Target, format_of, open_sink

if TYPE_CHECKING:
    from emgraph.external import Machine


class _ParquetRows:
    """A row group gets a fifth of the window, since it is held raw and encoded at once."""

    def __init__(self, sink: Sink, layout: Layout, window: int) -> None:
        from emgraph.writing.parquet import ParquetWriter

        self._layout, self._batch_bytes = layout, window // 20
        self._file = ParquetWriter(sink, schema(layout), window // 5)
        self.finish, self.close = self._file.finish, self._file.close

    def add(self, chunk: LabelledRows) -> None:
        for batch in to_batches(chunk, self._layout, self._batch_bytes):
            self._file.add(batch)


def row_writer(sink: Sink, kind: str, layout: Layout, window: int) -> LineWriter | _ParquetRows:
    """The writer for "text", "jsonl", "tree" or "parquet", holding at most ``window`` bytes."""
    if kind == "parquet":
        return _ParquetRows(sink, layout, window)
    if kind == "tree":
        return LineWriter(sink, tree_style())
    return LineWriter(sink, json_style(layout) if kind == "jsonl" else text_style(layout))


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
    with ExitStack() as opened, ExitStack() as source:
        if close := getattr(chunks, "close", None):
            source.callback(close)
        kind = format_of(target)[0]
        if tree and kind != "text":
            raise UsageError(f"a clique tree is text, so it cannot be written to {target}.")
        with machine.phase("write"):
            sink = opened.enter_context(open_sink(target, machine.ledger.meter("write").add))
            writer = row_writer(sink, "tree" if tree else kind, layout, machine.window)
            opened.callback(writer.close)
        rows = 0
        for chunk in chunks:
            with machine.phase("write"):
                writer.add(chunk)
            rows += chunk.rows.size
        with machine.phase("write"):
            writer.finish()
            opened.close()
    return rows
