"""Small results that are already Python objects: a table of plain values, or a few label lists."""

import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from typing import TYPE_CHECKING, Any

import numpy as np

from emgraph.rows import LabelArray, LabelledRows, Rows
from emgraph.writing.counts import count_array, count_field
from emgraph.writing.csv_cells import csv_cell
from emgraph.writing.destination import Target, format_of
from emgraph.writing.layout import Layout
from emgraph.writing.lines import Cells, LineWriter, csv_style, table_style
from emgraph.writing.output import row_writer
from emgraph.writing.sink import Sink, open_sink

if TYPE_CHECKING:
    import pyarrow as pa

_WINDOW = 16 << 20


def write_table(
    columns: Mapping[str, type],
    rows: Sequence[Sequence[Any]],
    target: Target,
    *,
    header: bool = False,
) -> None:
    """Write rows of int, float, str or None. Text with a ``header`` is CSV with tabs."""
    kind = format_of(target)[0]
    with open_sink(target) as sink:
        if kind == "parquet":
            return _write_parquet(columns, rows, sink)
        spell: Callable[[Any], str] = json.dumps if kind in ("json", "jsonl") else _csv_cell
        style, plain = table_style(kind, list(columns), space=" "), kind == "text" and not header
        if kind == "text" and header:
            style = csv_style(list(columns), "\t")
        writer = LineWriter(sink, style)
        texts = (_text([*map(str if plain else spell, some)]) for some in zip(*rows, strict=True))
        if rows:
            writer.add([Cells.in_turn(labels, spelt=not plain) for labels in texts])
        writer.finish()


def _csv_cell(value: Any) -> str:
    return "" if value is None else csv_cell(value) if isinstance(value, str) else str(value)


def _text(labels: Sequence[str]) -> LabelArray:
    return LabelArray(*_joined([t.encode(errors="backslashreplace") + b"\xff" for t in labels]))


def _write_parquet(columns: Mapping[str, type], rows: Sequence[Sequence[Any]], sink: Sink) -> None:
    import pyarrow as pa

    from emgraph.writing.parquet import ParquetWriter

    arrays = [_column([row[i] for row in rows], kind) for i, kind in enumerate(columns.values())]
    batch = pa.RecordBatch.from_arrays(arrays, list(columns))
    with closing(ParquetWriter(sink, batch.schema, _WINDOW)) as writer:
        writer.add(batch)
        writer.finish()


def write_json(value: Any, target: Target) -> None:
    """Write one JSON value: on one line if the target is JSON Lines, and otherwise indented."""
    indent = None if format_of(target)[0] == "jsonl" else 2
    with open_sink(target) as sink:
        sink.write(json.dumps(value, indent=indent, allow_nan=False).encode() + b"\n")


def write_lists(lists: Sequence[Sequence[Any]], layout: Layout, target: Target) -> None:
    """Write lists of labels exactly as a streamed result with this layout would be."""
    members = [label for row in lists for label in row]
    is_text = layout.label_type == "text"
    labels = _text(members) if is_text else LabelArray(np.array(members, layout.label_type))
    rows = Rows(np.cumsum([0, *map(len, lists)]), np.arange(len(members), dtype=np.uint32))
    with (
        open_sink(target) as sink,
        closing(row_writer(sink, format_of(target)[0], layout, _WINDOW)) as writer,
    ):
        writer.add(LabelledRows(rows, labels))
        writer.finish()


def _joined(texts: list[bytes]) -> tuple[np.ndarray, np.ndarray]:
    return np.frombuffer(b"".join(texts), np.uint8), np.cumsum([0, *map(len, texts)])


def _column(values: list[Any], kind: type) -> "pa.Array":
    """``pa.array`` would import pandas, which the smallest budget has no room for."""
    import pyarrow as pa

    buffers = [np.packbits(np.array([v is not None for v in values], bool), bitorder="little")]
    if kind is int:
        counts = np.array([int(v or 0) for v in values], object)
        array = count_array(counts, count_field("", counts.max(initial=0)).type)
        valid = pa.py_buffer(buffers[0])
        return pa.Array.from_buffers(array.type, len(values), [valid, *array.buffers()[1:]])
    if kind is str:
        text, bounds = _joined([(v or "").encode(errors="backslashreplace") for v in values])
        buffers += [bounds.astype(np.int32), text]
    else:
        buffers.append(np.array([v or 0 for v in values], kind))
    arrow_type = pa.string() if kind is str else pa.float64()
    return pa.Array.from_buffers(arrow_type, len(values), list(map(pa.py_buffer, buffers)))
