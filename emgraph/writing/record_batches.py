"""Results as Arrow record batches and as Python objects."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from emgraph.rows import LabelArray, LabelledRows, Rows
from emgraph.writing.counts import count_array, count_field, integers
from emgraph.writing.layout import TAG_COLUMN, Layout
from emgraph.writing.spelling_kernel import gather_text

if TYPE_CHECKING:
    import pyarrow as pa

BATCH_BYTES = 4 << 20


def schema(layout: Layout) -> "pa.Schema":
    """The Arrow schema of a result."""
    import pyarrow as pa

    types = {"int64": pa.int64(), "uint64": pa.uint64(), "text": pa.string()}
    label = types[layout.label_type]
    fields = [(layout.column, pa.list_(label) if layout.listed else label)]
    if layout.second:
        fields.append((layout.second, label))
    if layout.tag_type:
        fields.append((TAG_COLUMN, pa.list_(types[layout.tag_type])))
    return pa.schema(fields + [count_field(name, layout.greatest) for name in layout.numbers])


def to_batches(
    chunk: LabelledRows, layout: Layout, max_bytes: int = BATCH_BYTES
) -> Iterator["pa.RecordBatch"]:
    """The chunk as batches of about ``max_bytes`` at most, or of one row if that is larger."""
    rows = chunk.rows
    ends = _bytes_before(rows, chunk.labels)
    if rows.tags is not None and chunk.tag_labels is not None:
        ends += _bytes_before(rows.tags, chunk.tag_labels)
    ends += np.arange(rows.size + 1) * (4 + 8 * len(chunk.numbers))
    start = 0
    while start < rows.size:
        stop = max(start + 1, int(np.searchsorted(ends, ends[start] + max_bytes, "right")) - 1)
        yield to_batch(chunk.cut(start, stop), layout)
        start = stop


def to_batch(chunk: LabelledRows, layout: Layout) -> "pa.RecordBatch":
    """The chunk as one batch, which shares no memory with it."""
    import pyarrow as pa

    rows, fields = chunk.rows, schema(layout)
    if layout.listed:
        columns = [_list_array(rows, chunk.labels, fields.types[0])]
    else:
        columns = [label_array(ids, chunk.labels, fields.types[0]) for ids in _split(rows, layout)]
    if rows.tags is not None and chunk.tag_labels is not None:
        columns.append(_list_array(rows.tags, chunk.tag_labels, fields.types[1]))
    columns += map(count_array, chunk.numbers, fields.types[len(columns) :])
    return pa.RecordBatch.from_arrays(columns, schema=fields)


def side_by_side(fields: "pa.Schema", *tables: Iterable[list[Any]]) -> Iterator["pa.RecordBatch"]:
    """Join tables of equal length, each a stream of lists of columns, and cast them to ``fields``.

    A batch ends wherever one of theirs does, so it has no more bytes than theirs together.
    """
    import pyarrow as pa

    streams = [(columns for columns in table if len(columns[0])) for table in tables]
    heads = [next(stream, []) for stream in streams]
    while all(heads):
        size = min(len(columns[0]) for columns in heads)
        joined = zip((c[:size] for columns in heads for c in columns), fields.types, strict=True)
        typed = [column if column.type == kind else column.cast(kind) for column, kind in joined]
        yield pa.RecordBatch.from_arrays(typed, schema=fields)
        heads = [
            [column[size:] for column in columns] if len(columns[0]) > size else next(stream, [])
            for columns, stream in zip(heads, streams, strict=True)
        ]


def to_python(chunk: LabelledRows, layout: Layout) -> list[Any]:
    """Each row as a list of labels or one label; in a tuple if it has more columns."""
    rows = chunk.rows
    columns: list[list[Any]]
    if layout.listed:
        columns = [_lists(rows, chunk.labels)]
    else:
        columns = [_objects(ids, chunk.labels) for ids in _split(rows, layout)]
    if rows.tags is not None and chunk.tag_labels is not None:
        columns.append(_lists(rows.tags, chunk.tag_labels))
    columns += map(integers, chunk.numbers)
    return list(zip(*columns, strict=True)) if len(columns) > 1 else columns[0]


def _split(rows: Rows, layout: Layout) -> list[np.ndarray]:
    """The ids of rows that are not lists, by column."""
    return [rows.ids[0::2], rows.ids[1::2]] if layout.second else [rows.ids]


def _text_ends(ids: np.ndarray, bounds: np.ndarray, extra: int) -> np.ndarray:
    """Where each label ends if they are laid end to end with ``extra`` bytes each, after a 0."""
    ends = np.zeros(len(ids) + 1, np.int64)
    np.subtract(bounds[1:][ids], bounds[ids], out=ends[1:], casting="unsafe")
    ends[1:] += extra - 1
    return np.cumsum(ends, out=ends)


def _bytes_before(rows: Rows, labels: LabelArray) -> np.ndarray:
    if labels.offsets is None:
        return rows.offsets * 8
    return _text_ends(rows.ids, labels.offsets, 8)[rows.offsets]


def _array(kind: "pa.DataType", size: int, *buffers: np.ndarray, **children: Any) -> "pa.Array":
    """``pa.array`` would import pandas."""
    import pyarrow as pa

    return pa.Array.from_buffers(kind, size, [None, *map(pa.py_buffer, buffers)], **children)


def label_array(ids: np.ndarray, labels: LabelArray, kind: "pa.DataType") -> "pa.Array":
    if labels.offsets is None:
        return _array(kind, len(ids), labels.values.take(ids))
    bounds = np.ascontiguousarray(labels.offsets, np.int64)
    ends = _text_ends(ids, bounds, 0)
    if ends[-1] >= 2**31:
        raise OverflowError("a batch cannot hold 2 GB of text")
    text = np.empty(ends[-1], np.uint8)
    gather_text(labels.values, bounds, np.ascontiguousarray(ids, np.uint32), text)
    return _array(kind, len(ids), ends.astype(np.int32), text)


def _list_array(rows: Rows, labels: LabelArray, kind: "pa.DataType") -> "pa.Array":
    members = label_array(rows.ids, labels, kind.value_type)
    return _array(kind, rows.size, rows.offsets.astype(np.int32), children=[members])


def _objects(ids: np.ndarray, labels: LabelArray) -> list[Any]:
    if labels.offsets is None:
        return labels.values[ids].tolist()
    distinct, positions = np.unique(ids, return_inverse=True)
    starts, stops = labels.offsets[distinct].tolist(), labels.offsets[1:][distinct].tolist()
    text = labels.values.data
    decoded = np.empty(len(distinct), object)
    decoded[:] = [str(text[a : b - 1], "utf-8") for a, b in zip(starts, stops, strict=True)]
    return decoded[positions].tolist()


def _lists(rows: Rows, labels: LabelArray) -> list[list[Any]]:
    members = _objects(rows.ids, labels)
    return [members[start:stop] for start, stop in pairwise(rows.offsets.tolist())]
