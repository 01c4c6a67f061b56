"""Read and parse blocks on other threads while the consumer works on earlier ones."""

import threading
from collections.abc import Callable, Generator
from queue import SimpleQueue
from typing import TypeVar

from emgraph.external import Machine
from emgraph.external.thread_pool import Future

Slot = TypeVar("Slot")

_FAREWELL_SECONDS = 0.2


def work_ahead(
    machine: Machine, slots: list[Slot], read: Callable[[Slot], bool], parse: Callable[[Slot], None]
) -> Generator[Slot, None, None]:
    """Yield a slot for each block, in order, after ``read`` and then ``parse`` have filled it.

    ``read`` runs for one block at a time and says whether more follow. A slot is used again once
    the consumer asks for the next. An error is raised in its block's turn. An input of one block
    starts no thread.
    """
    while True:
        more = read(slots[0])
        parse(slots[0])
        if more and machine.threads > 1:
            yield from _on_threads(machine, slots, read, parse)
            return
        yield slots[0]
        if not more:
            return


def _on_threads(
    machine: Machine, slots: list[Slot], read: Callable[[Slot], bool], parse: Callable[[Slot], None]
) -> Generator[Slot, None, None]:
    """The first slot is ready. A worker keeps its thread: handing one on for each block would
    cost as much as a second core gains."""
    free: SimpleQueue[Slot | None] = SimpleQueue()
    begun: SimpleQueue[tuple[Slot, SimpleQueue[BaseException | None]] | None] = SimpleQueue()
    reading = threading.Lock()  # Only workers take it, so Ctrl-C cannot leave it held.
    ended = False

    def work() -> None:
        nonlocal ended
        while (slot := free.get()) is not None:
            outcome: SimpleQueue[BaseException | None] = SimpleQueue()
            try:
                with reading:
                    if ended:
                        return
                    begun.put((slot, outcome))
                    more = False
                    try:
                        more = read(slot)
                    finally:
                        if not more:
                            ended = True
                            begun.put(None)
                parse(slot)
                outcome.put(None)
            except BaseException as error:
                outcome.put(error)

    workers: list[Future[None]] = []
    try:
        for slot in slots[1:]:
            free.put(slot)
        for _ in range(max(1, min(machine.threads, len(slots) - 1))):
            workers.append(machine.pool.submit(work))
        yield slots[0]
        free.put(slots[0])
        while (block := begun.get()) is not None:
            if (error := block[1].get()) is not None:
                raise error
            yield block[0]
            free.put(block[0])
    finally:
        ended = True
        for _ in range(machine.threads):
            free.put(None)
        for worker in workers:  # One may be waiting for a pipe that nobody writes to.
            worker.wait(_FAREWELL_SECONDS / len(workers))
