"""The cycle kernels on their threads: their rows, their steps, and when they give up."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import AbstractContextManager, closing, suppress
from math import inf
from typing import Any, NamedTuple, Self

import numpy as np

from emgraph.cycles import adjacency_kernel
from emgraph.cycles.task import SEARCH, CycleTask
from emgraph.errors import UsageError
from emgraph.external.streams import sliced
from emgraph.rows import Rows
from emgraph.running.reduction import credit_rows
from emgraph.running.threads import QUEUED, Threads

STEPS_PER_CYCLE = 200
"""Each cycle found adds this many steps to the limit at which we fall back to Algorithm 2 or 3."""
MOST_CYCLES = (1 << 63) - 1
"""A kernel's credits are sums modulo 2⁶⁴, of twice its cycles at most."""
_MOST_IDS = 1 << 18


class Interrupted(Exception):
    """Unwinds a kernel."""


class KernelCall(NamedTuple):
    """The arguments of one call of a kernel's ``search``, and its estimated steps."""

    arguments: tuple[Any, ...]
    steps: float


def buffer_rows(task: CycleTask) -> int:
    ids = min(max(task.machine.chunk, task.machine.model.M // 64), _MOST_IDS)
    return int(max(1, min(task.wanted, ids // task.length)))


def buffer_bytes(task: CycleTask) -> int:
    """For one thread's rows: those that it fills, those on their way out, and a pool as large."""
    return (3 + QUEUED) * 4 * task.length * buffer_rows(task)


class KernelSlot:
    """What one thread's kernel has reported. ``call`` is the number of its unfinished call, and
    ``last`` the latest row of that call.
    """

    def __init__(self, threads: "KernelThreads", rows: np.ndarray | None) -> None:
        self._threads, self.rows = threads, rows
        self.steps = self.steps_of_call = self.cycles = 0
        self.call: int | None = None
        self.last: np.ndarray | None = None

    def report(self, filled: int, steps: int, cycles: int) -> int:
        """Pass on the filled rows, and return the address of the array to fill next."""
        if filled:
            assert self.rows is not None
            rows = self.rows
            self.last = rows[filled - 1].copy()
            named = self._threads.named(rows, filled)
            if named.ids.base is rows:
                self.rows = np.empty_like(rows)
            self._threads.emit(named)
        self.steps += steps
        self.steps_of_call += steps
        self.cycles += cycles
        if self._threads.must_stop():
            raise Interrupted
        return 0 if self.rows is None else self.rows.ctypes.data


class KernelThreads(Threads):
    """Up to ``count`` kernels, each ``make(rows, report)``; without ``listing``, rows is None.

    Rows leave as ``names[rows]``, if there are names. The kernels count each cycle ``repeats``
    times. They give up after ``allowance`` steps, and more for each cycle that they find.
    """

    def __init__(
        self,
        task: CycleTask,
        count: int,
        make: Callable[[np.ndarray | None, Callable[[int, int, int], int]], Any],
        *,
        listing: bool,
        names: np.ndarray | None = None,
        repeats: int = 1,
        allowance: float = inf,
    ) -> None:
        super().__init__(task.machine)
        self._wanted, self._length = task.wanted, task.length
        self._names, self._repeats, self._allowance = names, repeats, allowance
        shape = buffer_rows(task), task.length
        self._offsets = np.arange(shape[0] + 1) * task.length if listing else np.empty(0)
        self.slots = [
            KernelSlot(self, np.empty(shape, np.uint32) if listing else None)
            for _ in range(min(count, task.machine.threads))
        ]
        self._kernels = [make(slot.rows, slot.report) for slot in self.slots]
        self.gave_up = False

    @property
    def found(self) -> int:
        """Exact when the calls so far are whole roots and have ended; otherwise at most that."""
        return sum(slot.cycles for slot in self.slots) // self._repeats

    def must_stop(self) -> bool:
        found, steps = self.found, sum(slot.steps for slot in self.slots)
        if found >= self._wanted:
            self.stop()
        elif steps > self._allowance + STEPS_PER_CYCLE * found:
            self.gave_up = True
            self.stop()
        return self.stopped

    def named(self, rows: np.ndarray, count: int) -> Rows:
        """The first rows. A full array that needs no names is given away, not copied."""
        ids = rows[:count].ravel()
        if self._names is not None:
            vertices, ids = ids, np.empty_like(ids)
            adjacency_kernel.rename(vertices, self._names, ids)
        elif count < len(rows):
            ids = ids.copy()
        return Rows(self._offsets[: count + 1], ids)

    def call(
        self, task: CycleTask, calls: Sequence[KernelCall]
    ) -> Generator[np.ndarray, None, None]:
        """Make the calls, which are all of the progress of ``task``, and yield their rows."""
        total = sum(call.steps for call in calls) or 1
        ended: list[float] = []

        def search(thread: int, number: int) -> None:
            slot = self.slots[thread]
            slot.call, slot.last, slot.steps_of_call = number, None, 0
            with suppress(Interrupted):
                self._kernels[thread].search(*calls[number].arguments)
                slot.call = None
                ended.append(calls[number].steps)

        def waiting() -> AbstractContextManager[None]:
            done = sum(ended)
            for slot in self.slots:
                if (number := slot.call) is not None:
                    done += min(slot.steps_of_call, 0.9 * calls[number].steps)
            task.advance_to(done / total)
            return task.progress.phase(SEARCH)

        with closing(self.run(len(self.slots), range(len(calls)), search, waiting)) as found:
            for rows in found:
                yield rows.ids.reshape(-1, self._length)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        """Kernels and slots refer to each other, which would keep their arrays alive."""
        self._kernels, self.slots, self._names = [], [], None


def taken_credits(
    task: CycleTask, credits: list[np.ndarray], ids: np.ndarray, cycles: int, repeats: int = 1
) -> Iterator[Rows]:
    """Take the credits of so many ``cycles`` out of the threads' arrays, which follow ``ids``."""
    if cycles > MOST_CYCLES:
        raise UsageError(
            f"one range of roots has over {MOST_CYCLES:,} cycles, too many to count for each "
            "vertex. --count and --histogram have no such limit."
        )
    size = task.machine.chunk
    for vertices, *parts in zip(*(sliced(array, size) for array in (ids, *credits)), strict=True):
        counts = np.sum(parts, axis=0)
        for part in parts:
            part[:] = 0
        if (earned := counts != 0).any():
            yield credit_rows(vertices[earned], counts[earned] // np.uint64(repeats))
