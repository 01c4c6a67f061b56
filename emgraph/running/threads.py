"""The threads of a search: they take its parts in order, and their results leave by a queue."""

import os
import sys
from collections.abc import Callable, Generator, Sequence
from contextlib import AbstractContextManager, suppress
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

import numpy as np

from emgraph.external import Machine
from emgraph.external.thread_pool import Future
from emgraph.rows import Rows
from emgraph.running.root_search import Tally

Part = TypeVar("Part")

MOST_THREADS = 64
QUEUED = 2
"""How many batches of results may wait for the consumer."""
_MOST_IDS = 1 << 17
_TICK_SECONDS = 0.2


class Threads:
    """Drives the kernels of one search, one on each thread. Once stopped, it stays so.

    A kernel learns that it must return by reading ``flag[0]``, or else through ``on_stop``.
    """

    def __init__(self, machine: Machine, on_stop: Callable[[], None] = lambda: None) -> None:
        self._machine, self._on_stop = machine, on_stop
        self.flag = np.zeros(1, np.uint64)
        self.in_hand: dict[int, Any] = {}
        """The part that each busy thread is searching."""
        self.begun = 0
        """How many parts the latest ``run`` began, if it has ended."""
        # Ctrl-C can leave the lock of a bounded Queue held; SimpleQueue is safe from that.
        self._messages: SimpleQueue[Rows | Tally | BaseException | None] = SimpleQueue()
        self._places: SimpleQueue[None] = SimpleQueue()
        self._abandoned = False
        for _ in range(QUEUED):
            self._places.put(None)

    @property
    def stopped(self) -> bool:
        return bool(self.flag[0])

    def stop(self) -> None:
        """Make the kernels return soon. What they emit until then still reaches the consumer."""
        self.flag[0] = 1
        self._on_stop()

    def run(
        self,
        count: int,
        parts: Sequence[Part],
        search: Callable[[int, Part], Tally | None],
        waiting: Callable[[], AbstractContextManager[None]],
        until: Callable[[], bool] = lambda: False,
    ) -> Generator[Any, None, None]:
        """Call ``search(thread, part)`` for each part, and yield the rows and the tallies.

        The threads are numbered from 0, and there are at most ``count``. Each takes no further
        part once ``until()`` holds. ``search`` must do no I/O and reserve nothing. The consumer
        waits inside ``waiting()``, which is entered several times a second and so can show
        progress. Closing the generator stops the threads, and so does a failure of one.
        """
        untaken, process = iter(range(len(parts))), os.getpid()
        running = min(count, self._machine.threads, len(parts))
        futures: list[Future[None]] = []

        def work(thread: int) -> None:
            try:
                while not self.stopped and (number := next(untaken, None)) is not None:
                    self.in_hand[thread] = parts[number]
                    if (tally := search(thread, parts[number])) is not None:
                        self._messages.put(tally)
                    if until():
                        break
            except BaseException as error:
                self._messages.put(error)
            self.in_hand.pop(thread, None)
            self._messages.put(None)

        try:
            for thread in range(running):
                futures.append(self._machine.pool.submit(work, thread))
            while running:
                message = self._receive(waiting)
                if isinstance(message, BaseException):
                    raise message
                if message is None:
                    running -= 1
                else:
                    yield message
            self.begun = next(untaken, len(parts))
        finally:
            if running:
                self._abandoned = True
                self.stop()
                self._places.put(None)
            # At exit, and in a forked child, the threads are gone and would never answer.
            if process == os.getpid() and not sys.is_finalizing():
                for future in futures:
                    future.wait()

    def _receive(self, waiting: Callable[[], AbstractContextManager[None]]) -> Any:
        while True:
            with waiting(), suppress(Empty):
                message = self._messages.get(timeout=_TICK_SECONDS)
                break
        if isinstance(message, Rows):
            self._places.put(None)
        return message

    def emit(self, rows: Rows) -> None:
        """Give rows to the consumer, and block while it is behind."""
        self._places.get()
        if self._abandoned:
            self._places.put(None)
        else:
            self._messages.put(rows)

    def emit_copy(self, buffer: Rows, count: int) -> None:
        """Emit the first rows of a kernel's buffer. It never raises, so a kernel may call it."""
        try:
            self.emit(buffer.cut(0, count).copy())
        except BaseException as error:
            self._messages.put(error)
            self.stop()

    def buffer(self, longest: int, tagged: bool = False) -> tuple[Rows, int]:
        """Room for one kernel's rows, and the number of ids at which it must emit them.

        All the buffers, and the copies on their way out, take an eighth of the window.
        """
        copies = 2 * min(self._machine.threads, MOST_THREADS) + QUEUED + 1
        most = max(64, min(_MOST_IDS, self._machine.window // 8 // copies // (8 << tagged)))

        def empty() -> Rows:
            return Rows(np.zeros(most // 2 + 1, np.int64), np.empty(most + longest, np.uint32))

        return empty()._replace(tags=empty() if tagged else None), most
