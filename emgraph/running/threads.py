"""The threads of a search, and the bounded queue through which their results leave."""

import os
import sys
from collections.abc import Callable, Generator, Iterable
from contextlib import AbstractContextManager, suppress
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from emgraph.external import Machine
from emgraph.external.thread_pool import Future
from emgraph.rows import Rows
from emgraph.running.root_search import Tally

Part = TypeVar("Part")
Emit = Callable[[Rows], None]

QUEUED = 2
"""How many lots of results may wait for the consumer."""
_TICK_SECONDS = 0.2


def on_threads(
    machine: Machine,
    parts: Iterable[Part],
    search: Callable[[Part, Emit], Tally],
    *,
    stop: Callable[[], None],
    waiting: Callable[[], AbstractContextManager[None]],
) -> Generator[Any, None, None]:
    """Call ``search(part, emit)`` for each part, and yield the rows emitted and tallies returned.

    The machine's threads take the parts in order. ``search`` must do no I/O and reserve nothing;
    ``emit`` blocks while the consumer is behind. If the generator is closed or a call fails,
    ``stop()`` must make the calls return soon. The consumer waits inside ``waiting()``, which is
    entered afresh several times a second and so can show progress.
    """
    # Ctrl-C can leave the lock of a bounded Queue held; SimpleQueue is safe from that.
    messages: SimpleQueue[Rows | Tally | BaseException | None] = SimpleQueue()
    places: SimpleQueue[None] = SimpleQueue()
    left, process, stopped = list(parts), os.getpid(), False
    untaken = iter(left)
    futures: list[Future[None]] = []

    def emit(rows: Rows) -> None:
        places.get()
        if stopped:
            places.put(None)
        else:
            messages.put(rows)

    def work() -> None:
        try:
            for part in untaken:
                if not stopped:
                    messages.put(search(part, emit))
        except BaseException as error:
            messages.put(error)
        messages.put(None)

    def receive() -> Rows | Tally | BaseException | None:
        while True:
            with waiting(), suppress(Empty):
                return messages.get(timeout=_TICK_SECONDS)

    for _ in range(QUEUED):
        places.put(None)
    running = min(machine.threads, len(left))
    try:
        for _ in range(running):
            futures.append(machine.pool.submit(work))
        while running:
            message = receive()
            if isinstance(message, BaseException):
                raise message
            if message is None:
                running -= 1
                continue
            if isinstance(message, Rows):
                places.put(None)
            yield message
    finally:
        if running:
            stopped = True
            stop()
            places.put(None)
        # At exit, and in a forked child, the threads are gone and would never answer.
        if process == os.getpid() and not sys.is_finalizing():
            for future in futures:
                future.wait()
