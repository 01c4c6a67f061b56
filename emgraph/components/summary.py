"""A row for each component: its name, size, edges and density, the largest first."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING

import numpy as np

from emgraph.components.naming import label_count, named
from emgraph.components.partition import Partition
from emgraph.external import Run
from emgraph.external.arrow import to_arrow
from emgraph.external.sorting import sort_by_prefix
from emgraph.external.streams import Cursor, low_half, sliced
from emgraph.external.strings import offsets_of, strings_to_arrow
from emgraph.store.labels import LabelTable
from emgraph.writing import Layout, schema

if TYPE_CHECKING:
    import pyarrow as pa

_MOST_NAME_WORDS = 8
"""Components of one size are ordered by the first 64 bytes of their names."""


def summary_schema(label_type: str) -> "pa.Schema":
    import pyarrow as pa

    counts = schema(Layout("component", False, label_type, ("size", "edges")))
    return counts.append(pa.field("density", pa.float64()))


def summary_batches(
    partition: Partition, labels: LabelTable, edges: Callable[[], Iterable[np.ndarray]]
) -> Iterator["pa.RecordBatch"]:
    import pyarrow as pa

    machine, fields = partition.machine, summary_schema(labels.type)
    with ExitStack() as held:
        with machine.phase("components: summary"):
            with partition.edge_counts(edges()) as counts, named(partition, labels) as found:
                rows = held.enter_context(_sorted_rows(partition, found.names, counts))
                names = found.names.take((low_half(some[:, -2]) for some in rows.scan()), len(rows))
            held.enter_context(names.run)
        cursor = held.enter_context(closing(Cursor(rows.scan())))
        for chunk in names.chunks():
            some = cursor.take(label_count(chunk))
            sizes, inner = (~some[:, 0]).astype(np.int64), some[:, -1].astype(np.int64)
            pairs = sizes * (sizes - 1) // 2
            density = np.divide(inner, pairs, out=np.ones(len(some)), where=pairs > 0)
            own = strings_to_arrow(chunk) if labels.type == "text" else to_arrow(chunk.copy())
            columns = [own, *map(to_arrow, (sizes, inner, density))]
            yield pa.RecordBatch.from_arrays(columns, schema=fields)


def _sorted_rows(partition: Partition, names: LabelTable, edge_counts: Run) -> Run:
    """Rows of the complemented size, the name's sort key, the component's number and its edges."""
    machine, words = partition.machine, 1
    if names.type == "text":
        longest = max((np.diff(offsets_of(chunk)).max() for chunk in names.chunks()), default=1)
        words = min(-(-int(longest) // 8), _MOST_NAME_WORDS)

    def rows(sizes: Cursor, edges: Cursor) -> Iterator[np.ndarray]:
        done = 0
        for chunk in names.chunks():
            for keys in _sort_keys(chunk, words, max(1, machine.chunk // (words + 3))):
                count = len(keys)
                falling = ~sizes.take(count).astype(np.uint64)
                numbers = np.arange(done, done + count, dtype=np.uint64)
                yield np.column_stack([falling, keys, numbers, edges.take(count)])
                done += count

    with closing(Cursor(partition.sizes())) as sizes, closing(Cursor(edge_counts.scan())) as edges:
        return sort_by_prefix(machine, rows(sizes, edges), words + 3, words + 1)


def _sort_keys(labels: np.ndarray, words: int, step: int) -> Iterator[np.ndarray]:
    """For ``step`` labels at a time, rows of unsigned words that compare as the labels do."""
    if labels.dtype != np.uint8:
        sign = np.uint64((labels.dtype == np.int64) << 63)
        yield from sliced((labels.view(np.uint64) ^ sign)[:, None], step)
        return
    offsets = offsets_of(labels)
    for starts, stops in zip(sliced(offsets[:-1], step), sliced(offsets[1:], step), strict=True):
        # A label is padded with its terminator, which adding one turns from the greatest to 0.
        places = np.minimum(starts[:, None] + np.arange(8 * words), stops[:, None] - 1)
        yield (labels[places] + np.uint8(1)).view(">u8").astype(np.uint64)
