"""A worker's memory, divided into seats. A seat is a machine that runs one task at a time.

A seat keeps its job's inputs between tasks. Threads for which the budget has no seat of their own
join in the searches of the others.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import NamedTuple

from emgraph.cluster.inputs import Inputs
from emgraph.cluster.tasks import Job
from emgraph.errors import BudgetError
from emgraph.external import Machine, Model
from emgraph.external.model import (
    ITEM_BYTES,
    MINIMUM_MEMORY,
    items_for,
    memory_for,
    window_for,
)

_SHARE_OF_LIMIT = 0.6
"""Dask pauses a worker at 80% of its memory limit, and needs some memory itself."""

_IDLE_SECONDS = 60
"""A killed client cannot say that its job is over."""


class Seating(NamedTuple):
    """``memory`` is the worker's whole budget; ``threads`` and ``model`` are one seat's."""

    memory: int
    seats: int
    threads: int
    model: Model


def seating(job: Job, threads: int, memory_limit: int | None) -> Seating:
    """Divide the client's budget, or the part of Dask's limit that is safe if that is less."""
    items, block, disks = job.model
    least = memory_for(items) if job.modelled else MINIMUM_MEMORY
    memory = min(job.memory, int(memory_limit * _SHARE_OF_LIMIT)) if memory_limit else job.memory
    if memory < least:
        raise BudgetError(
            f"Dask's memory limit leaves a budget of {memory // 10**6}MB, and {least // 10**6}MB "
            f"are needed. Start it with --memory-limit {least / _SHARE_OF_LIMIT // 1e6 + 1:.0f}MB."
        )

    def items_each(seats: int) -> int:
        """The libraries are paid for once, but every seat has a window."""
        share = items_for(memory) // seats
        return share - (seats - 1) * window_for(memory_for(share)) // ITEM_BYTES // seats

    seats = threads
    while seats > 1 and items_each(seats) < (items if job.modelled else items_for(least)):
        seats -= 1
    model = Model(items if job.modelled else items_each(seats), block, disks)
    return Seating(memory, seats, -(-threads // seats), model)


class Seat:
    def __init__(self, job: Job, plan: Seating, scratch: str) -> None:
        self.job = job
        self.machine = Machine(plan.model, threads=plan.threads, tmp_dir=scratch)
        # Blocks are the client's size, so that the ledgers add up, even if no model was named.
        self.machine.budget.modelled = job.modelled
        self.inputs: Inputs | None = None


class Seats:
    """The seats of one process. Jobs that run at the same time share it between them."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._taken = Fraction(0)
        self._idle: dict[Seat, threading.Timer] = {}

    @contextmanager
    def take(self, job: Job, plan: Seating, scratch: str) -> Iterator[Seat]:
        """Wait for a seat. One whose task fails is not used again."""
        share, seat = Fraction(1, plan.seats), None
        with self._changed:
            self._changed.wait_for(lambda: self._taken + share <= 1)
            self._taken += share
            for idle in list(self._idle):
                if idle.job.attempts != job.attempts:
                    self._close(idle)
            if self._idle:
                seat, timer = self._idle.popitem()
                timer.cancel()
        try:
            seat = seat or Seat(job, plan, scratch)
            yield seat
        except BaseException:
            if seat is not None:
                seat.machine.close()
            raise
        else:
            with self._changed:
                self._idle[seat] = timer = threading.Timer(_IDLE_SECONDS, self._close, [seat])
                timer.daemon = True
                timer.start()
        finally:
            with self._changed:
                self._taken -= share
                self._changed.notify_all()

    def clear(self, attempts: str) -> None:
        """Free the idle seats of the job that has this folder of attempts."""
        with self._changed:
            for seat in list(self._idle):
                if seat.job.attempts == attempts:
                    self._close(seat)

    def _close(self, seat: Seat) -> None:
        with self._changed:
            if timer := self._idle.pop(seat, None):
                timer.cancel()
                seat.machine.close()
