"""Read and parse blocks on other threads while the consumer works on earlier ones."""

from collections import deque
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
    """The first slot is ready. Each block tells the next when to read, and whether to."""
    pending: deque[Future[Slot | None]] = deque()
    cores: SimpleQueue[None] = SimpleQueue()
    turn: SimpleQueue[bool] = SimpleQueue()
    wanted = True

    def fill(slot: Slot, own_turn: SimpleQueue[bool], next_turn: SimpleQueue[bool]) -> Slot | None:
        more, due = False, own_turn.get()
        cores.get()
        try:
            try:
                if not (due and wanted):
                    return None
                more = read(slot)
            finally:
                next_turn.put(more)
            parse(slot)
            return slot
        finally:
            cores.put(None)

    def begin(slot: Slot) -> None:
        nonlocal turn
        own_turn, turn = turn, SimpleQueue()
        pending.append(machine.pool.submit(fill, slot, own_turn, turn))

    turn.put(True)
    for _ in range(machine.threads):
        cores.put(None)
    try:
        for free in slots[1:]:
            begin(free)
        ready: Slot | None = slots[0]
        while ready is not None:
            yield ready
            begin(ready)
            ready = pending.popleft().result()
    finally:
        wanted = False
        for future in pending:  # One may be waiting for a pipe that nobody writes to.
            future.wait(_FAREWELL_SECONDS / len(pending))
