"""Lists as a flat table: one row for each member, under the number of its list."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from emgraph.external.arrow import to_arrow
from emgraph.rows import LabelledRows
from emgraph.writing.layout import Layout
from emgraph.writing.record_batches import label_array, schema

_MOST_ROWS = 1 << 15


class LongForm:
    """Numbers the lists from 1. With attributes, a member has a row for each of them."""

    def __init__(self, layout: Layout, max_bytes: int) -> None:
        types = schema(layout).types
        fields = [(layout.column, pa.int64()), ("vertex", types[0].value_type)]
        if layout.tag_type:
            fields.append(("attribute", types[1].value_type))
        self.schema, self._max_bytes, self._lists = pa.schema(fields), max_bytes, 0

    def batches(self, chunk: LabelledRows) -> Iterator[pa.RecordBatch]:
        rows, tags = chunk.rows, chunk.rows.tags
        starts = rows.offsets
        if tags is not None:
            tag_counts = np.diff(tags.offsets)
            starts = np.concatenate([[0], np.cumsum(np.diff(rows.offsets) * tag_counts)])
        step = max(1, min(_MOST_ROWS, self._max_bytes // _widest_row(chunk)))
        for start in range(0, starts[-1], step):
            stop = min(start + step, starts[-1])
            first, last = np.searchsorted(starts, [start, stop - 1], "right") - 1
            sizes = np.diff(starts[first : last + 2].clip(start, stop))
            lists = np.repeat(np.arange(first, last + 1), sizes)
            if tags is None or chunk.tag_labels is None:
                labelled = [(rows.ids[start:stop], chunk.labels)]
            else:
                member, tag = np.divmod(np.arange(start, stop) - starts[lists], tag_counts[lists])
                labelled = [
                    (rows.ids[rows.offsets[lists] + member], chunk.labels),
                    (tags.ids[tags.offsets[lists] + tag], chunk.tag_labels),
                ]
            columns = [to_arrow(lists + (self._lists + 1))]
            for (ids, labels), kind in zip(labelled, self.schema.types[1:], strict=True):
                columns.append(label_array(ids, labels, kind))
            yield pa.RecordBatch.from_arrays(columns, schema=self.schema)
        self._lists += rows.size


def _widest_row(chunk: LabelledRows) -> int:
    size = 24
    for rows, labels in ((chunk.rows, chunk.labels), (chunk.rows.tags, chunk.tag_labels)):
        if rows is not None and labels is not None and labels.offsets is not None:
            size += int((labels.offsets[1:][rows.ids] - labels.offsets[rows.ids]).max(initial=0))
    return size
