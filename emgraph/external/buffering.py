"""Buffers for reading ahead and writing behind, as STXXL's prefetch and write pools.

They are part of M. Who gets one depends only on the order of the engine's own calls, never on how
far the disks have got, so the same blocks are read ahead on every run.
"""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from emgraph.external.block_io import page_aligned
from emgraph.external.budget import Budget
from emgraph.external.disks import Transfer
from emgraph.external.model import ITEM_BYTES, Model

_POOL_FROM_STRIPES = 64
"""A memory of fewer stripes has no pool, because wider merges save more than overlapping would."""

_MOST_CHUNKS = 32
_DEEPEST = 4


def buffer_items_for(model: Model, chunk: int) -> int:
    """The pool's size: M/16 up to a limit, in two halves of whole stripes."""
    stripe = model.D * model.B
    if _POOL_FROM_STRIPES * stripe > model.M:
        return 0
    return min(model.M // 16, _MOST_CHUNKS * chunk) // (2 * stripe) * (2 * stripe)


class BufferPool:
    """Half is lent to scans for reading ahead. Half is a ring buffer for writes under way."""

    def __init__(self, budget: Budget, stripe: int, chunk: int) -> None:
        self._budget = budget
        self._half = budget.buffer_items // 2
        two_in_flight = self._half // (2 * stripe) * stripe
        self.largest_write = min(chunk, two_in_flight or chunk) * ITEM_BYTES
        self._ring: np.ndarray | None = None
        self._head = 0
        self._writes: deque[tuple[int, Transfer]] = deque()
        self._borrowers: dict[Prefetcher, int] = {}
        budget.on_squeeze = self._give_up

    def write_behind(self, size: int, begin: Callable[[np.ndarray], Transfer]) -> Transfer | None:
        """Call ``begin`` with ``size`` bytes of the ring, which stay its own until it is done.

        Returns None if there is no ring, or it is too small.
        """
        if size > self._half * ITEM_BYTES or not self._budget.claim_buffers():
            return None
        if self._ring is None:
            self._ring = page_aligned(self._half * ITEM_BYTES, mapped=True)
        # Positions never wrap around, so that a later write always has a greater position.
        length = len(self._ring)
        if self._head % length + size > length:
            self._head += -self._head % length
        while self._writes and self._writes[0][0] + length < self._head + size:
            self._writes[0][1].settle()
            self._writes.popleft()
        start, self._head = self._head, self._head + size
        transfer = begin(self._ring[start % length :][:size])
        self._writes.append((start, transfer))
        return transfer

    def lend(self, borrower: "Prefetcher", held: int, more: int) -> bool:
        """Whether a scan may borrow ``more`` items than it holds. All scans get an equal share."""
        if not self._budget.claim_buffers():
            return False
        self._borrowers[borrower] = held
        fair = max(more, self._half // len(self._borrowers))
        if held + more > fair or sum(self._borrowers.values()) + more > self._half:
            return False
        self._borrowers[borrower] += more
        return True

    def take_back(self, borrower: "Prefetcher") -> None:
        self._borrowers.pop(borrower, None)

    def _give_up(self) -> None:
        for _, transfer in self._writes:
            transfer.settle()
        self.close()

    def close(self) -> None:
        for borrower in list(self._borrowers):
            borrower.close()
        self._writes.clear()
        self._ring = None


class PendingRead(NamedTuple):
    """A read that has been issued, into ``out``, of a file's bytes up to ``stop``."""

    out: np.ndarray
    stop: int
    transfer: Transfer

    def result(self, lead: np.ndarray | None) -> np.ndarray:
        """Wait for the bytes, and put ``lead`` in the gap that was left before them."""
        self.transfer.wait()
        if lead is not None:
            self.out[: len(lead)] = lead
        return self.out


class Prefetcher:
    """Reads ahead for one scan, in chunks of ``items``.

    Without a ``pool`` it is one chunk ahead, in the scan's own memory. With a pool it starts with
    none and gets further ahead with each chunk, so a scan that stops early wastes less than it
    used.
    """

    def __init__(
        self, pool: BufferPool | None, items: int, begin: Callable[[int], PendingRead], end: int
    ) -> None:
        self._pool, self._items, self._begin, self._end = pool, items, begin, end
        self._reads: deque[PendingRead] = deque()
        self._depth = -1

    def take(self) -> PendingRead | None:
        """The read of the next chunk, if it has been issued."""
        return self._reads.popleft() if self._reads else None

    def advance(self, position: int) -> None:
        """Issue reads from byte ``position`` on, where the chunk that was just taken ends."""
        pool, reads = self._pool, self._reads
        self._depth = 1 if pool is None else min(self._depth + 1, _DEEPEST)
        position = reads[-1].stop if reads else position
        while position < self._end and len(reads) < self._depth:
            if pool is not None and not pool.lend(self, len(reads) * self._items, self._items):
                return
            reads.append(self._begin(position))
            position = reads[-1].stop

    def close(self) -> None:
        """Drop what was read ahead. The scan may go on, and then reads it again."""
        while self._reads:
            self._reads.popleft().transfer.discard()
        if self._pool is not None:
            self._pool.take_back(self)
