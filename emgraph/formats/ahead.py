"""Read and parse blocks on other threads while the consumer works on earlier ones."""

import threading
from collections.abc import Callable, Generator
from typing import Generic, TypeVar

Slot = TypeVar("Slot")


def work_ahead(
    slots: list[Slot], read: Callable[[Slot], bool], parse: Callable[[Slot], None], threads: int
) -> Generator[Slot, None, None]:
    """Yield a slot for each block, in order, after ``read`` and then ``parse`` have filled it.

    ``read`` runs for one block at a time and says whether more follow. A slot is used again once
    the consumer asks for the next. An error is raised in its block's turn. An input of one block
    starts no thread.
    """
    while True:
        more = read(slots[0])
        parse(slots[0])
        if not more or threads > 1:
            break
        yield slots[0]
    if more:
        yield from _Ring(slots, read, parse).results(min(threads, len(slots) - 1))
    else:
        yield slots[0]


class _Ring(Generic[Slot]):
    """Block ``i`` lives in slot ``i`` modulo their number. Block 0 is ready from the start."""

    def __init__(
        self, slots: list[Slot], read: Callable[[Slot], bool], parse: Callable[[Slot], None]
    ) -> None:
        self._slots, self._read, self._parse = slots, read, parse
        self._reading = threading.Lock()
        self._free = threading.Semaphore(len(slots) - 1)
        self._ready = [threading.Semaphore(int(i == 0)) for i in range(len(slots))]
        self._errors: dict[int, BaseException] = {}
        self._started = 1
        self._ended = False

    def results(self, threads: int) -> Generator[Slot, None, None]:
        # Daemons, since one may be waiting for a pipe that nobody writes to.
        workers = [threading.Thread(target=self._work, daemon=True) for _ in range(threads)]
        try:
            for worker in workers:
                worker.start()
            block = 0
            while not (self._ended and block == self._started):
                self._ready[block % len(self._slots)].acquire()
                if block in self._errors:
                    raise self._errors[block]
                yield self._slots[block % len(self._slots)]
                self._free.release()
                block += 1
        finally:
            self._ended = True
            self._free.release(threads)
            for worker in workers:
                if worker.is_alive():
                    worker.join(0.2 / threads)

    def _work(self) -> None:
        while True:
            self._free.acquire()
            with self._reading:
                if self._ended:
                    return
                block = self._started
                self._started += 1
                slot = self._slots[block % len(self._slots)]
                if not self._attempt(self._read, slot, block):
                    self._ended = True
            if block not in self._errors:
                self._attempt(self._parse, slot, block)
            self._ready[block % len(self._slots)].release()

    def _attempt(self, step: Callable[[Slot], object], slot: Slot, block: int) -> object:
        try:
            return step(slot)
        except BaseException as error:
            self._errors[block] = error
            return None
