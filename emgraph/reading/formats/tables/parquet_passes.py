"""Read more Parquet columns than can be decoded at once, in passes of a few columns each.

Every column that is being decoded holds a page and a dictionary. Each pass therefore writes its
columns to scratch in small batches, and the rows are then put together from all the passes.
"""

import sys
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, closing
from typing import Any

import numpy as np
import pyarrow as pa

from emgraph.external import Machine, Run
from emgraph.reading.formats.tables.arrow_labels import plain_column, row_bytes
from emgraph.reading.values.typed_columns import plain_array

Batches = Generator[list[Any], None, None]

_JOINED_BYTES = 1 << 21
_HEADER_BYTES = 8


def passes_of(sizes: list[int], most: int) -> list[range]:
    """Consecutive columns whose ``sizes`` come to at most ``most``, or else a single column."""
    starts, total = [0], 0
    for at, size in enumerate(sizes):
        if total and total + size > most:
            starts.append(at)
            total = 0
        total += size
    return list(map(range, starts, [*starts[1:], len(sizes)]))


def joined_passes(
    machine: Machine, passes: list[range], decode: Callable[[range], Batches]
) -> Batches:
    """Batches of all the columns. ``decode`` gives the batches of one pass."""
    with ExitStack() as runs:
        readers = []
        for columns in passes:
            with closing(decode(columns)) as batches:
                frames = _frames(batches, _JOINED_BYTES // len(passes))
                readers.append(_batches(runs.enter_context(machine.store(frames, np.uint8))))
            pa.default_memory_pool().release_unused()
        held: list[Any] = [next(reader, ()) for reader in readers]
        while count := min(map(len, held)):
            yield [column for batch in held for column in batch[:count].columns]
            held = [
                batch[count:] if len(batch) > count else next(reader, ())
                for batch, reader in zip(held, readers, strict=True)
            ]
        if any(map(len, held)):
            raise pa.ArrowInvalid("its columns differ in length")


def _frames(batches: Iterable[list[Any]], size: int) -> Iterator[np.ndarray]:
    """Arrow streams of about ``size`` bytes, each after its length. A length of 0 ends them."""
    for columns in batches:
        step = max(1, int(size / sum(map(row_bytes, columns))))
        for start in range(0, len(columns[0]), step):
            some = [plain_array(plain_column(column[start : start + step])) for column in columns]
            batch, sink = (
                pa.RecordBatch.from_arrays(some, [""] * len(some)),
                pa.BufferOutputStream(),
            )
            with pa.ipc.new_stream(sink, batch.schema) as writer:
                writer.write_batch(batch)
            data = np.frombuffer(sink.getvalue(), np.uint8)
            yield np.array([len(data)], np.int64).view(np.uint8)
            yield data
    yield np.zeros(_HEADER_BYTES, np.uint8)


def _batches(run: Run) -> Iterator[Any]:
    position, data = _HEADER_BYTES, run.read(0, _HEADER_BYTES)
    while length := int.from_bytes(data[-_HEADER_BYTES:].tobytes(), sys.byteorder):
        data = run.read(position, position := position + length + _HEADER_BYTES).copy()
        yield pa.ipc.open_stream(pa.py_buffer(data[:length])).read_next_batch()
