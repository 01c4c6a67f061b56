"""The merge-join of two sorted runs."""

from collections.abc import Callable, Iterator
from contextlib import closing

import numpy as np

from emgraph.errors import UsageError
from emgraph.external.model import ITEM_BYTES
from emgraph.external.runs import Run

Key = Callable[[np.ndarray], np.ndarray]


def merge_join(
    left: Run, right: Run, left_key: Key, right_key: Key
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield every pair of a ``left`` and a ``right`` record with equal keys, as two aligned arrays.

    ``left_key`` and ``right_key`` map an array of records to their keys. Each run must ascend by
    its key, or UsageError is raised. Each run is scanned once, except that a group of right records
    that does not fit in a chunk is read again for each left chunk that needs it.

    >>> from emgraph.external import Machine
    >>> with Machine("M=1024,B=16") as machine:
    ...     left = machine.store([np.array([1, 2, 4], np.uint64)])
    ...     right = machine.store([np.array([20, 21, 30], np.uint64)])
    ...     for ones, tens in merge_join(left, right, lambda x: x, lambda x: x // 10):
    ...         print(ones, tens)
    [2 2] [20 21]
    """
    machine = left.machine
    pairs = max(1, machine.chunk * ITEM_BYTES // (left.record_bytes + right.record_bytes))
    with (
        machine.budget.reserve(machine.chunk, "a merge-join"),
        closing(left.scan()) as left_chunks,
        closing(_Window(right, right_key)) as window,
    ):
        last = None
        for records in left_chunks:
            keys = _ascending(left_key(records), last, "left")
            if last == keys[0]:
                window.return_to_mark()
            last, marked = keys[-1], False
            while window.keys is not None:
                if window.keys[-1] >= last and not marked:
                    window.mark()
                    marked = True
                for mine, theirs in _matches(keys, window.keys, pairs):
                    yield records[mine], window.records[theirs]
                if window.keys[-1] > last:
                    break
                window.advance()
            if not marked:
                return


def _ascending(keys: np.ndarray, previous: np.generic | None, side: str) -> np.ndarray:
    if (keys[1:] < keys[:-1]).any() or (previous is not None and keys[0] < previous):
        raise UsageError(f"the {side} run of a merge-join does not ascend by its key.")
    return keys


def _matches(
    left: np.ndarray, right: np.ndarray, size: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The positions of all equal pairs of keys, ``size`` pairs at a time."""
    base = np.searchsorted(left, right[0])
    left = left[base : np.searchsorted(left, right[-1], "right")]
    firsts = np.searchsorted(right, left)
    counts = np.searchsorted(right, left, "right") - firsts
    ends = np.cumsum(counts)
    starts = ends - counts
    for start in range(0, int(ends[-1]) if len(ends) else 0, size):
        stop = min(start + size, int(ends[-1]))
        low, high = np.searchsorted(ends, [start, stop - 1], "right")
        span = slice(low, high + 1)
        taken = np.minimum(ends[span], stop) - np.maximum(starts[span], start)
        mine = np.repeat(np.arange(low, high + 1), taken)
        yield base + mine, firsts[mine] + np.arange(start, stop) - starts[mine]


class _Window:
    """One chunk of a run, which moves forward and can return to a marked place."""

    def __init__(self, run: Run, key: Key) -> None:
        self._run, self._key = run, key
        self._mark = 0
        self._open(0)

    def _open(self, position: int) -> None:
        self._position = position
        self._chunks = self._run.scan(position)
        self.records = np.empty(0)
        self.keys: np.ndarray | None = None
        self.advance()

    def advance(self) -> None:
        self._position += len(self.records)
        self.records = next(self._chunks, np.empty(0))
        previous = None if self.keys is None else self.keys[-1]
        self.keys = None
        if len(self.records):
            self.keys = _ascending(self._key(self.records), previous, "right")

    def mark(self) -> None:
        self._mark = self._position

    def return_to_mark(self) -> None:
        if self._mark != self._position:
            self.close()
            self._open(self._mark)

    def close(self) -> None:
        self._chunks.close()
