"""Runs: sequences of records, in memory while the budget has room and on disk otherwise."""

from bisect import bisect_right
from collections.abc import Generator
from contextlib import closing
from typing import Any, Protocol

import numpy as np
from numpy.typing import DTypeLike

from emgraph.errors import UsageError
from emgraph.external.budget import Budget, allocate, items_of
from emgraph.external.buffering import BufferPool, PendingRead, Prefetcher
from emgraph.external.model import ITEM_BYTES, Model
from emgraph.external.striped_file import StripedFile

_LARGEST_SEGMENT_BYTES = 1 << 25


class Storage(Protocol):
    """What a run needs of its machine."""

    model: Model
    budget: Budget
    stripe: int
    chunk: int
    _closed: bool
    _buffers: BufferPool

    def _new_file(self) -> "StripedFile": ...


def as_bytes(records: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(records).reshape(-1).view(np.uint8)


class _Bytes:
    """A growing string of bytes: segments in memory until it is evicted, then a striped file."""

    def __init__(self, machine: Storage) -> None:
        self.machine = machine
        self.size = 0
        self.deleted = False
        self._largest_segment = min(machine.model.M * ITEM_BYTES // 64, _LARGEST_SEGMENT_BYTES)
        self._segments: list[np.ndarray] = []
        self._starts: list[int] = [0]
        self._file: StripedFile | None = None
        self._finished = False

    def append(self, data: np.ndarray, lent: bool = False) -> None:
        while len(data) and self._file is None:
            if self.size == self._starts[-1]:
                room = items_of(min(max(len(data), self.size), self._largest_segment))
                if not self.machine.budget.keep(self, room):
                    self.evict()
                    break
                self._add_segment(allocate(room * ITEM_BYTES, np.uint8))
            offset = self.size - self._starts[-2]
            part, data = data[: self._starts[-1] - self.size], data[self._starts[-1] - self.size :]
            self._segments[-1][offset : offset + len(part)] = part
            self.size += len(part)
        if self._file is not None and len(data):
            self._file.write(data, lent)
            self.size += len(data)

    def adopt(self, data: np.ndarray) -> None:
        """Take ``data`` as the whole content, without a copy if the budget has room for it."""
        if self.machine.budget.keep(self, items_of(len(data))):
            self._add_segment(data)
            self.size = len(data)
        else:
            self.evict()
            self.append(data, lent=True)

    def _add_segment(self, segment: np.ndarray) -> None:
        self._segments.append(segment)
        self._starts.append(self._starts[-1] + len(segment))

    def finish(self) -> None:
        if self._file is not None:
            self._file.finish()
        self._finished = True

    def evict(self) -> None:
        file = self.machine._new_file()
        try:
            for start, segment in zip(self._starts, self._segments, strict=False):
                file.write(segment[: self.size - start], lent=True)
            if self._finished:
                file.finish()
            file.wait()
        except BaseException:
            file.delete()
            raise
        self._file, self._segments = file, []
        self.machine.budget.forget(self)

    def check_open(self) -> None:
        if self.deleted or self.machine._closed:
            raise UsageError("the run was deleted, or its graph or machine is closed.")

    @property
    def on_disk(self) -> bool:
        return self._file is not None

    def read_ahead(self, start: int, stop: int, gap: int) -> PendingRead:
        """Begin to read from the disks, leaving ``gap`` bytes free at the start of the buffer."""
        assert self._file is not None
        return self._file.read(start, stop, gap, awaited=False)

    def read(self, start: int, stop: int, lead: np.ndarray | None = None) -> np.ndarray:
        """Bytes ``start`` to ``stop``, in one array that begins with a copy of ``lead``."""
        self.check_open()
        at = 0 if lead is None else len(lead)
        if self._file is not None and stop > start:
            return self._file.read(start, stop, at, awaited=True).result(lead)
        index = bisect_right(self._starts, start) - 1
        if not at and index < len(self._segments) and stop <= self._starts[index + 1]:
            segment = self._segments[index]
            # A view keeps its whole segment alive, even after an eviction.
            if len(segment) <= max(self._largest_segment, stop - start):
                view = segment[start - self._starts[index] : stop - self._starts[index]]
                view.flags.writeable = False
                return view
        size = at + stop - start
        transient = size <= 2 * self.machine.chunk * ITEM_BYTES
        out = np.empty(size, np.uint8) if transient else allocate(size, np.uint8)
        if lead is not None:
            out[:at] = lead
        while at < size:
            offset = start - self._starts[index]
            part = self._segments[index][offset : offset + size - at]
            out[at : at + len(part)] = part
            at, start, index = at + len(part), start + len(part), index + 1
        return out

    def delete(self) -> None:
        self.deleted, self._segments = True, []
        self.machine.budget.forget(self)
        if self._file is not None:
            self._file.delete()


class Run:
    """A finished sequence of records: numbers of one ``dtype``, or rows of ``width`` numbers.

    Runs come from ``Machine.store``, ``Machine.writer`` and ``sort``. Leaving a ``with`` block
    deletes the run. Reading a deleted run, or one whose machine is closed, raises UsageError.

    >>> from emgraph.external import Machine
    >>> with Machine("M=1024,B=16") as machine:
    ...     run = machine.store([np.arange(100, dtype=np.uint64)])
    ...     print(run.read(2, 5), sum(int(chunk.sum()) for chunk in run.scan()))
    ...     run.delete()
    [2 3 4] 4950
    """

    def __init__(self, content: _Bytes, dtype: "DTypeLike", width: int | None) -> None:
        self._content = content
        self.machine: Any = content.machine
        self.dtype = np.dtype(dtype)
        self.width = width
        self.record_bytes = self.dtype.itemsize * (width or 1)

    def __len__(self) -> int:
        return self._content.size // self.record_bytes

    @property
    def items(self) -> int:
        """The run's size in items of 8 bytes."""
        return items_of(self._content.size)

    def read(self, start: int = 0, stop: int | None = None) -> np.ndarray:
        """Records ``start`` to ``stop`` in one array, whose memory the caller must reserve."""
        return self._records(self._content.read(*self._span(start, stop)))

    def _read_after(self, lead: np.ndarray, start: int, stop: int) -> np.ndarray:
        """``read``, with the records ``lead`` put before the others in the same array."""
        return self._records(self._content.read(*self._span(start, stop), as_bytes(lead)))

    def scan(
        self, start: int = 0, stop: int | None = None, *, consume: bool = False
    ) -> Generator[np.ndarray, None, None]:
        """Yield records ``start`` to ``stop`` in non-empty arrays, which must not be changed.

        With ``consume`` the run is deleted when the scan ends.
        """
        return self._scan(start, stop, self.machine.chunk, consume)

    def _scan(
        self, start: int, stop: int | None, items: int, consume: bool, doubled: bool = False
    ) -> Generator[np.ndarray, None, None]:
        """Scan ``items`` at a time, in aligned reads, so that no block is read twice.

        A ``doubled`` scan reads ahead into a second buffer of its own, and any other into what the
        machine's pool can spare.
        """
        content, (origin, end) = self._content, self._span(start, stop)
        position, step, lead = origin, items * ITEM_BYTES, None

        def limit_after(position: int) -> int:
            return min(end, (position // step + 1) * step)

        def read_ahead(position: int) -> PendingRead:
            gap = (position - origin) % self.record_bytes
            return content.read_ahead(position, limit_after(position), gap)

        reads_ahead = doubled or self.machine.budget.buffer_items
        ahead = Prefetcher(None if doubled else self.machine._buffers, items, read_ahead, end)
        try:
            with self.machine.budget.reserve(items * (1 + doubled), "a scan"), closing(ahead):
                while position < end:
                    limit = limit_after(position)
                    content.check_open()
                    pending = ahead.take()
                    data = pending.result(lead) if pending else content.read(position, limit, lead)
                    if reads_ahead and content.on_disk:
                        ahead.advance(limit)
                    whole = len(data) - len(data) % self.record_bytes
                    position, lead = limit, data[whole:].copy()
                    if whole:
                        yield self._records(data[:whole])
        finally:
            if consume:
                self.delete()

    def _span(self, start: int, stop: int | None) -> tuple[int, int]:
        first, last, _ = slice(start, stop).indices(len(self))
        return first * self.record_bytes, max(first, last) * self.record_bytes

    def _records(self, data: np.ndarray) -> np.ndarray:
        values = data.view(self.dtype)
        return values if self.width is None else values.reshape(-1, self.width)

    def delete(self) -> None:
        """Free the run's memory and files."""
        self._content.delete()

    def __enter__(self) -> "Run":
        return self

    def __exit__(self, *error: object) -> None:
        self.delete()


def check_records(records: np.ndarray, dtype: np.dtype, width: int | None) -> None:
    shape = () if width is None else (width,)
    if not isinstance(records, np.ndarray):
        raise UsageError(f"records come in NumPy arrays, not in a {type(records).__name__}.")
    if records.dtype != dtype or records.ndim == 0 or records.shape[1:] != shape:
        raise UsageError(
            f"expected records of type {dtype} and width {width}, found an array of "
            f"{records.dtype} with shape {records.shape}."
        )


def adopt(machine: Storage, records: np.ndarray) -> Run:
    """A run that takes over an array, whose grant the caller has released."""
    content = _Bytes(machine)
    content.adopt(as_bytes(records))
    content.finish()
    return Run(content, records.dtype, records.shape[1] if records.ndim == 2 else None)


class RunWriter:
    """Builds a run, holding one block for each disk. Get one from ``Machine.writer``.

    Leaving a ``with`` block without ``finish`` discards what was written.

    >>> from emgraph.external import Machine
    >>> with Machine("M=1024,B=16") as machine:
    ...     kept, dropped = machine.writer(), machine.writer()
    ...     kept.write(np.array([3, 1], np.uint64))
    ...     dropped.abandon()
    ...     print(kept.finish().read())
    [3 1]
    """

    def __init__(
        self, machine: Storage, dtype: "DTypeLike", width: int | None, on_disk: bool
    ) -> None:
        if np.dtype(dtype).kind not in "iufb" or (width is not None and width < 1):
            raise UsageError("a record is a number, or a row of one or more numbers.")
        self._grant = machine.budget.reserve(machine.stripe, "writing a run")
        self._run = Run(_Bytes(machine), dtype, width)
        self._open = True
        if on_disk:
            self._run._content.evict()

    def __len__(self) -> int:
        return len(self._run)

    def write(self, records: np.ndarray) -> None:
        """Append a copy of ``records``. Raises UsageError if their type or width is another."""
        if not self._open:
            raise UsageError("the writer is finished.")
        check_records(records, self._run.dtype, self._run.width)
        self._run._content.append(as_bytes(records))

    def _append_bytes(self, data: np.ndarray, lent: bool = False) -> None:
        """Append whole records. If ``lent``, they must stay unchanged until ``finish``."""
        self._run._content.append(data, lent)

    def finish(self) -> Run:
        """Write the last blocks, give back the writer's memory, and return the ``Run``."""
        self._run._content.finish()
        self._grant.release()
        self._open = False
        return self._run

    def abandon(self) -> None:
        """Discard the run, unless it is finished."""
        if self._open:
            self._open = False
            self._run.delete()
            self._grant.release()

    def __enter__(self) -> "RunWriter":
        return self

    def __exit__(self, *error: object) -> None:
        self.abandon()
