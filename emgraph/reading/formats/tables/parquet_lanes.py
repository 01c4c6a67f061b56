"""Decode a Parquet file's columns on other threads, a batch ahead of their consumer.

The columns are dealt out to a few *lanes*, each with a reader of its own. The lanes, the batches
and the moments at which bytes are counted are the same for any number of threads.
"""

import threading
from collections.abc import Callable, Generator
from typing import Any

import pyarrow as pa

from emgraph.external import Machine
from emgraph.external.thread_pool import Future, ThreadPool
from emgraph.reading.bytes.streams import InputFile
from emgraph.reading.formats.tables.arrow_labels import row_bytes

_FIRST_ROWS = 16
_MOST_LANES = 4
_BATCHES_PER_WINDOW = 8
"""Large batches keep a core busy although a page is decompressed only now and then."""


class _View:
    """A file for PyArrow with a position of its own. It tallies what it reads."""

    closed = False

    def __init__(self, file: InputFile, lock: threading.Lock, check: Callable[[int], None]) -> None:
        self._file, self._lock, self._check = file.file, lock, check
        self._position = self.bytes_read = self.largest_read = 0

    def seek(self, offset: int, whence: int = 0) -> int:
        with self._lock:
            self._position = self._file.seek(offset, whence)
        return self._position

    def tell(self) -> int:
        return self._position

    def close(self) -> None:
        self.closed = True

    def read(self, size: int) -> bytes:
        self._check(size)
        with self._lock:
            self._file.seek(self._position)
            data = self._file.read(size)
        self._position += len(data)
        self.bytes_read, self.largest_read = (
            self.bytes_read + len(data),
            max(self.largest_read, size),
        )
        return data


class _Lane:
    """``columns`` are decoded and not yet handed on. They are empty at the end of the file."""

    def __init__(self, view: _View, parquet: Any, names: list[str]) -> None:
        self.view, self._parquet, self._names = view, parquet, names
        self._batches = parquet.iter_batches(_FIRST_ROWS, columns=names, use_threads=False)
        self.columns: dict[str, Any] = {}

    def __len__(self) -> int:
        return len(self.columns[self._names[0]]) if self.columns else 0

    def refill(self, rows: int) -> None:
        if self.columns:
            self._parquet.reader.set_batch_size(rows)
        batch = next(filter(len, self._batches), None)
        self.columns = {} if batch is None else {name: batch.column(name) for name in self._names}

    def take(self, count: int) -> dict[str, Any]:
        taken = {name: column[:count] for name, column in self.columns.items()}
        self.columns = {name: column[count:] for name, column in self.columns.items()}
        return taken


def decoded_columns(
    file: InputFile,
    machine: Machine,
    reopen: Callable[[Any], Any],
    memory: Any,
    names: list[str],
    most_rows: int,
    ahead: bool,
) -> Generator[list[Any], None, None]:
    """Batches that grow to a modest size: how long values are shows only once they are decoded.

    ``reopen`` makes a ``ParquetFile`` of a source. ``memory`` can ``check`` from any thread that a
    read would fit the budget, and ``hold`` it there. Unless ``ahead``, nothing is read before it
    is asked for.
    """
    lock, lanes, count = threading.Lock(), [], min(len(names), _MOST_LANES if ahead else 1)
    for first in range(count):
        view = _View(file, lock, memory.check)
        lanes.append(_Lane(view, reopen(pa.PythonFile(view, mode="r")), names[first::count]))
    # Arrow's allocator keeps what a thread has freed until that thread ends, so these are our own.
    pool = ThreadPool()
    running: list[Future[None]] = []

    def refill(some: list[_Lane], rows: int) -> None:
        for lane in some:
            lane.refill(rows)

    rows = _FIRST_ROWS
    try:
        while True:
            for future in running:
                future.result()
            if not running:
                refill([lane for lane in lanes if not len(lane)], rows)
            for view in (lane.view for lane in lanes):
                file.bytes_read, view.bytes_read = file.bytes_read + view.bytes_read, 0
                memory.hold(view.largest_read)
            if not (count := min(map(len, lanes))):
                if any(map(len, lanes)):
                    raise pa.ArrowInvalid("its columns differ in length")
                return
            columns = {name: c for lane in lanes for name, c in lane.take(count).items()}
            fitting = int(
                machine.window / _BATCHES_PER_WINDOW / sum(map(row_bytes, columns.values()))
            )
            rows = max(1, min(8 * rows, fitting, most_rows))
            if ahead and machine.threads > 1:
                empty = [lane for lane in lanes if not len(lane)]
                shares = (
                    empty[at :: machine.threads] for at in range(min(machine.threads, len(empty)))
                )
                running = [pool.submit(refill, share, rows) for share in shares]
            yield [columns[name] for name in names]
    finally:
        for future in running:
            future.wait()
        lanes.clear()
        pool.close()
