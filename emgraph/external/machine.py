"""The machine: one model, its budget, its disks, its ledger and its threads."""

import os
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from emgraph.errors import BudgetError, UsageError
from emgraph.external import host
from emgraph.external.budget import Budget
from emgraph.external.buffering import BufferPool, buffer_items_for
from emgraph.external.disks import Disks
from emgraph.external.duck_sorter import DuckSorter
from emgraph.external.ledger import IOCounts, Ledger
from emgraph.external.model import (
    MINIMUM_MEMORY,
    Model,
    choose_model,
    items_for,
    memory_for,
    parse_size,
    window_for,
)
from emgraph.external.runs import Run, RunWriter
from emgraph.external.scratch import Scratch
from emgraph.external.striped_file import StripedFile
from emgraph.external.thread_pool import ThreadPool
from emgraph.suggestions import unknown

Argument = TypeVar("Argument")
Value = TypeVar("Value")
Folders = str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None
Observer = Callable[[str, int, int | None, str], None]

SORTERS = ("auto", "duckdb", "radix")
DEFAULT_MEMORY_SHARE = 0.5
_LARGEST_CHUNK = 1 << 16
_OVERLAP_FROM_BYTES = 1 << 17


_MACHINES: "weakref.WeakSet[Machine]" = weakref.WeakSet()
_INHERITED: list[DuckSorter] = []
"""The sorters that a forked child inherited. Closing one would wait for the parent's threads."""


def _after_fork() -> None:
    for machine in _MACHINES:
        machine._after_fork()


os.register_at_fork(after_in_child=_after_fork)


def check_sorter(sorter: object) -> None:
    if not isinstance(sorter, str) or sorter not in SORTERS:
        raise UsageError(unknown("sorter", sorter, SORTERS))


def folders_of(folders: Folders) -> list[Path]:
    if isinstance(folders, str | os.PathLike):
        return [Path(folders)]
    return [Path(folder) for folder in folders or ()]


@dataclass(eq=False)
class _Progress:
    name: str
    total: int | None
    unit: str
    done: int = 0


class Machine:
    """A computer in the external-memory model. Close it, or use it in a ``with`` block.

    ``model`` is a ``Model``, or text such as "M=65536,B=256,D=4". Without one, M and B follow from
    ``memory``, which is bytes or a size such as "1GB", and by default half of what is available.
    ``tmp_dir`` is the folder for scratch files, or a list with a folder for each disk. With
    ``direct_io`` those files bypass the page cache. ``threads`` is by default the number of cores.
    ``sorter`` says what sorts the memory loads of a merge sort: "duckdb", "radix" or "auto".

    Raises BudgetError if the memory is below 256MB or cannot hold the model, and UsageError for any
    other bad argument. One thread at a time may use a machine.

    >>> machine = Machine("M=1024,B=16,D=2")
    >>> run = machine.store([np.arange(160, dtype=np.uint64)], on_disk=True)
    >>> machine.close()
    >>> machine.io.blocks_written, machine.io.parallel_ios
    (10, 5)
    """

    def __init__(
        self,
        model: Model | str | None = None,
        *,
        memory: int | str | None = None,
        threads: int | None = None,
        tmp_dir: Folders = None,
        direct_io: bool = False,
        sorter: str = "auto",
    ) -> None:
        check_sorter(sorter)
        if not isinstance(direct_io, bool | np.bool_):
            raise UsageError(f"direct_io must be True or False, not {direct_io!r}.")
        if threads is not None and (not isinstance(threads, Integral) or threads < 1):
            raise UsageError(f"threads must be a positive integer, not {threads!r}.")
        if memory is None:
            self.memory = max(MINIMUM_MEMORY, int(host.available_memory() * DEFAULT_MEMORY_SHARE))
        else:
            self.memory = parse_size(memory)
        if self.memory < MINIMUM_MEMORY:
            raise BudgetError(
                f"a memory budget of {memory} is below the minimum, {MINIMUM_MEMORY // 10**6}MB."
            )
        folders = folders_of(tmp_dir) or [host.temporary_folder()]
        self.model = choose_model(model, self.memory, len(folders))
        if items_for(self.memory) < self.model.M:
            if memory is not None:
                raise BudgetError(
                    f"M={self.model.M} does not fit in {memory}: it needs --memory "
                    f"{memory_for(self.model.M) // 10**6}MB."
                )
            self.memory = memory_for(self.model.M)
        self.threads = int(threads or host.available_cores())
        self.stripe = self.model.D * self.model.B
        self.chunk = self._chunk_for(self.model.M)
        self.window = window_for(memory_for(self.model.M))
        self.ledger = Ledger(self.model)
        buffer_items = buffer_items_for(self.model, self.chunk)
        self.budget = Budget(self.model.M, model is not None, self.ledger.record_held, buffer_items)
        self.memory_is_default = memory is None and model is None
        self.direct_io, self.sorter = bool(direct_io), sorter
        self.observer: Observer | None = None
        self._scratch = Scratch(folders)
        self._disks = Disks(self.model, folders, self.direct_io)
        self._buffers = BufferPool(self.budget, self.stripe, self.chunk)
        self._duck_sorter = DuckSorter(self.threads)
        self._progress: list[_Progress] = []
        self.pool = ThreadPool()
        self._files = 0
        self._closed = False
        _MACHINES.add(self)

    def _chunk_for(self, items: int) -> int:
        return max(1, min(items // 64, _LARGEST_CHUNK) // self.stripe) * self.stripe

    def require(self, items: int, chunks: int, purpose: str) -> None:
        """Raise BudgetError unless ``items`` and so many ``chunks`` fit."""
        smallest = items = self.budget.granted + items
        if items + chunks * self.chunk > self.model.M:
            while smallest < (needed := items + chunks * self._chunk_for(smallest)):
                smallest = needed
            self.budget.refuse(purpose, smallest)

    @property
    def io(self) -> IOCounts:
        """A snapshot of all I/O so far."""
        return self.ledger.total

    @property
    def scratch_bytes(self) -> int:
        return self._scratch.bytes

    @property
    def peak_scratch_bytes(self) -> int:
        return self._scratch.peak_bytes

    def device_report(self) -> dict[str, Any]:
        """The bytes that the devices moved by the system's count, beside the ledger's count."""
        read, written = self.ledger.scratch_bytes
        ledger = {"ledger_scratch_bytes_read": read, "ledger_scratch_bytes_written": written}
        return self._disks.device_report() | ledger

    def scratch_free(self) -> int:
        """Bytes that the scratch disks can still take."""
        return self._scratch.free_bytes()

    def writer(
        self, dtype: "DTypeLike" = np.uint64, width: int | None = None, *, on_disk: bool = False
    ) -> RunWriter:
        """Return a ``RunWriter`` for records of one number of ``dtype``, or ``width`` of them.

        The run stays in memory while the budget has room, unless ``on_disk`` is set.

        >>> with Machine("M=1024,B=16") as machine, machine.writer(np.int32, 2) as writer:
        ...     writer.write(np.zeros((5, 2), np.int32))
        ...     len(writer.finish())
        5
        """
        return RunWriter(self, dtype, width, on_disk)

    def store(
        self,
        chunks: Iterable[np.ndarray],
        dtype: "DTypeLike" = np.uint64,
        width: int | None = None,
        *,
        on_disk: bool = False,
    ) -> Run:
        """Return a ``Run`` of all the records in ``chunks``, which are NumPy arrays.

        ``dtype``, ``width`` and ``on_disk`` are as for ``writer``. Raises UsageError for an array
        of another type or shape.
        """
        with self.writer(dtype, width, on_disk=on_disk) as writer:
            for chunk in chunks:
                writer.write(chunk)
            return writer.finish()

    @contextmanager
    def phase(
        self, name: str, total: int | None = None, unit: str = "", done: int = 0
    ) -> Iterator[None]:
        """Charge the I/O and time of a ``with`` block to ``name``, less those of inner phases.

        A progress bar shows the phase as having ``done`` of its ``total``, counted in ``unit``.

        >>> with Machine("M=1024,B=16") as machine, machine.phase("filling"):
        ...     run = machine.store([np.arange(160, dtype=np.uint64)], on_disk=True)
        >>> machine.ledger.phases["filling"].io.blocks_written
        10
        """
        progress = _Progress(name, total, unit, done)
        self._progress.append(progress)
        try:
            with self.ledger.phase(name):
                self.advance(0)
                yield
        finally:
            self._progress.remove(progress)

    def advance(self, amount: int) -> None:
        """Tell the observer that the innermost phase has done ``amount`` more of its total."""
        if self._progress:
            progress = self._progress[-1]
            progress.done += int(amount)
            if self.observer is not None:
                self.observer(progress.name, progress.done, progress.total, progress.unit)

    def parallel(
        self, function: Callable[[Argument], Value], arguments: Iterable[Argument]
    ) -> list[Value]:
        """Map ``function``, which must do no I/O and reserve nothing, on the machine's threads."""
        tasks = list(arguments)
        if self.threads == 1 or len(tasks) < 2:
            return [function(task) for task in tasks]
        waiting, results = enumerate(tasks), {}

        def work() -> None:
            for number, task in waiting:
                results[number] = function(task)

        futures = [self.pool.submit(work) for _ in range(min(self.threads, len(tasks)))]
        try:
            for future in futures:
                future.result()
        finally:
            deque(waiting, maxlen=0)  # After a failure, no thread begins another task.
        return [results[number] for number in range(len(tasks))]

    def overlapped(
        self, function: Callable[[np.ndarray], Value], chunks: Iterable[np.ndarray]
    ) -> Iterator[Value]:
        """Map ``function`` over ``chunks`` on another thread, while this thread does the I/O.

        One call runs at a time, in order. It must do no I/O, and a chunk must stay as it is while
        the next one is made. This thread's I/O has the same order with any number of threads.
        """
        pending: list[Callable[[], Value]] = []
        for chunk in chunks:
            done = [result() for result in pending]
            pending = [self.begin(function, chunk, chunk.nbytes)]
            yield from done
        yield from [result() for result in pending]

    def begin(
        self, function: Callable[[Argument], Value], argument: Argument, nbytes: int
    ) -> Callable[[], Value]:
        """Return a function that gives the result of ``function(argument)``.

        The call starts now on another thread if its data, of ``nbytes``, is large enough to be
        worth that. Otherwise it is made when the result is asked for.
        """
        if self.threads > 1 and nbytes >= _OVERLAP_FROM_BYTES:
            return self.pool.submit(function, argument).result
        return partial(function, argument)

    def _after_fork(self) -> None:
        """Start new threads in a forked child, which has none of its parent's."""
        _INHERITED.append(self._duck_sorter)
        self.pool, self._duck_sorter = ThreadPool(), DuckSorter(self.threads)
        self._disks.after_fork()

    def _new_file(self) -> "StripedFile":
        """Files begin on each disk in turn, so that short runs do not crowd the first."""
        self._files += 1
        first_disk = (self._files - 1) % self.model.D
        return StripedFile(
            self.model, self.ledger, self._scratch, self._disks, self._buffers, first_disk
        )

    def close(self) -> None:
        """Delete every run and stop the threads. The ledger stays readable."""
        self._closed = True
        self._buffers.close()
        self._disks.close()
        self._scratch.close()
        self.budget.clear()
        self._duck_sorter.close()
        self.pool.close()

    def __enter__(self) -> "Machine":
        return self

    def __exit__(self, *error: object) -> None:
        self.close()
