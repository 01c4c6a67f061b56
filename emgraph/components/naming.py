"""Each component's name, which is its least label, and the rows of the results that show it.

The labels are brought into the order of the components by one look-up. Scans do the rest, so
neither the labels nor a single component need fit in memory. A chunk of labels is an array of
integers, or of text in which each label ends with a terminator.
"""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import NamedTuple

import numpy as np

from emgraph.components import naming_kernel
from emgraph.components.partition import Partition
from emgraph.external import Run
from emgraph.external.streams import Cursor, high_half, low_half
from emgraph.external.strings import TERMINATOR, offsets_of
from emgraph.rows import LabelledRows, Rows
from emgraph.store.labels import LabelTable, label_array


class Named(NamedTuple):
    """``labels`` are those of ``members``, in their order. ``names`` has one for each component."""

    members: Run
    labels: LabelTable
    names: LabelTable


@contextmanager
def named(partition: Partition, labels_by_id: LabelTable) -> Iterator[Named]:
    machine, kind = partition.machine, labels_by_id.type
    with ExitStack() as held:
        with machine.phase("components: names"):
            members = held.enter_context(partition.members())
            labels = labels_by_id.take(map(low_half, members.scan()), len(members))
            dtype = held.enter_context(labels.run).dtype
            least = (chunk.view(dtype) for chunk in _least_labels(members, labels))
            names = held.enter_context(machine.store(least, dtype))
            count = sum(map(len, partition.sizes()))
        yield Named(members, labels, LabelTable(kind, names, count))


def vertex_rows(partition: Partition, labels_by_id: LabelTable) -> Iterator[LabelledRows]:
    """For each vertex, its label, its component's name and its size, component by component."""
    with (
        named(partition, labels_by_id) as found,
        closing(LabelCursor(found.names)) as names,
        closing(Cursor(partition.sizes())) as sizes,
    ):
        last_name, last_size = names.take(0), np.empty(0, np.int64)
        for chunk, is_first in _with_firsts(found.members, found.labels):
            count, begun = len(is_first), int(np.count_nonzero(is_first))
            own_sizes = np.append(last_size, sizes.take(begun)) if begun else last_size
            labels = label_array(np.concatenate([chunk, last_name, names.take(begun)]))
            component = np.cumsum(is_first) + (len(last_size) - 1)
            ids = np.stack([np.arange(count), count + component], axis=1).astype(np.uint32)
            yield LabelledRows(Rows.of_table(ids), labels, numbers=(own_sizes[component],))
            last_name, last_size = _cut_last(labels.values)[1], own_sizes[-1:]


def _with_firsts(members: Run, labels: LabelTable) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each chunk of labels, and which of them are the first of their component."""
    last = -1
    with closing(Cursor(members.scan())) as cursor:
        for chunk in labels.chunks():
            roots = high_half(cursor.take(label_count(chunk)))
            yield chunk, np.append(int(roots[0]) != last, roots[1:] != roots[:-1])
            last = int(roots[-1])
            members.machine.advance(0)


def _least_labels(members: Run, labels: LabelTable) -> Iterator[np.ndarray]:
    """The least label of a component that a chunk leaves unfinished competes again in the next."""
    unfinished = None
    for chunk, is_first in _with_firsts(members, labels):
        if unfinished is not None:
            chunk, is_first = np.concatenate([unfinished, chunk]), np.append(True, is_first)
        finished, unfinished = _cut_last(_least_of_groups(chunk, np.flatnonzero(is_first)))
        yield finished
    if unfinished is not None:
        yield unfinished


def _least_of_groups(chunk: np.ndarray, firsts: np.ndarray) -> np.ndarray:
    if chunk.dtype != np.uint8:
        return np.minimum.reduceat(chunk, firsts)
    offsets = offsets_of(chunk)
    is_least = np.zeros(len(offsets) - 1, np.uint8)
    naming_kernel.mark_least(chunk, offsets, np.append(firsts, len(is_least)), is_least)
    return chunk[is_least.view(bool).repeat(np.diff(offsets))]


def label_count(chunk: np.ndarray) -> int:
    return int(np.count_nonzero(chunk == TERMINATOR)) if chunk.dtype == np.uint8 else len(chunk)


def _cut(chunk: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The first ``count`` labels, and a copy of the rest."""
    at = offsets_of(chunk)[count] if chunk.dtype == np.uint8 else count
    return chunk[:at], chunk[at:].copy()


def _cut_last(chunk: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return _cut(chunk, label_count(chunk) - 1)


class LabelCursor:
    """Hands out a table's labels, so many at a time."""

    def __init__(self, table: LabelTable) -> None:
        self._chunks = table.chunks()
        self._rest = np.empty(0, np.uint8 if table.type == "text" else table.type)

    def take(self, count: int) -> np.ndarray:
        while label_count(self._rest) < count:
            self._rest = np.concatenate([self._rest, next(self._chunks)])
        taken, self._rest = _cut(self._rest, count)
        return taken

    def close(self) -> None:
        self._chunks.close()  # type: ignore[attr-defined]
