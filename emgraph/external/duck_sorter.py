"""DuckDB, as the sorter of one memory load. It is never allowed to spill by itself."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from emgraph.external.arrow import to_arrow, to_numpy
from emgraph.external.duck import ArrowStream, connect, interruptible

_ROWS_PER_THREAD = 500_000
"""Each DuckDB thread takes about 10 MB, so one is started for every so many rows in the load."""

_ROWS_PER_BATCH = 1 << 15
_KEEP_UP_TO_ITEMS = 1 << 16


class DuckSorter:
    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._connection: Any = None
        self._threads_in_use = 1
        self._largest_load = 0

    def sort(self, load: np.ndarray) -> Iterator[np.ndarray]:
        """Yield the records of ``load`` in order."""
        with interruptible():
            batches = self._start(load)
        while True:
            with interruptible():
                batch = next(batches, None)
            if batch is None:
                return
            columns = [to_numpy(column) for column in batch.columns]
            yield columns[0] if load.ndim == 1 else np.stack(columns, axis=1)

    def _start(self, load: np.ndarray) -> Iterator[Any]:
        import pyarrow as pa

        if self._connection is None:
            self._connection, self._threads_in_use = connect(), 1
        threads = max(1, min(self._threads, len(load) // _ROWS_PER_THREAD))
        if threads != self._threads_in_use:
            self._connection.execute(f"SET threads = {threads}")
            self._threads_in_use = threads
        self._largest_load = max(self._largest_load, load.size)

        columns = [load] if load.ndim == 1 else list(load.T)
        names = [f"c{index}" for index in range(len(columns))]
        table = pa.Table.from_arrays([to_arrow(column) for column in columns], names)
        relation = self._connection.from_arrow(ArrowStream(table)).order(", ".join(names))
        return iter(relation.to_arrow_reader(_ROWS_PER_BATCH))

    def release(self) -> None:
        """Give back the memory that DuckDB keeps after large loads."""
        if self._largest_load > _KEEP_UP_TO_ITEMS:
            self.close()

    def close(self) -> None:
        if self._connection is not None:
            self._connection.close()
        self._connection, self._largest_load = None, 0
