"""A worker's memory, divided into slots. A slot is a machine that runs one task at a time.

A slot keeps the graph and its search open between the tasks of one job. If the budget has fewer
slots than the worker has threads, each slot's search runs on several threads.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import NamedTuple

from emgraph.errors import BudgetError
from emgraph.external import Machine, Model
from emgraph.external.model import (
    ITEM_BYTES,
    MINIMUM_MEMORY,
    items_for,
    memory_for,
    window_for,
)
from emgraph.running.cluster.tasks import ClusterJob
from emgraph.running.root_search import RootSearch

SHARE_OF_LIMIT = 0.6
"""Dask pauses a worker at 80% of its memory limit, and needs some memory itself."""

_IDLE_SECONDS = 60
"""An idle slot is freed after this long, since a killed client cannot say that its job is over."""


class SlotSizes(NamedTuple):
    """``memory`` is the worker's whole budget; ``threads`` and ``model`` are one slot's."""

    memory: int
    slots: int
    threads: int
    model: Model


def slot_sizes(job: ClusterJob, threads: int, memory_limit: int | None) -> SlotSizes:
    """Divide the client's budget, or the part of Dask's limit that is safe if that is less."""
    items, block, disks = job.model
    least = memory_for(items) if job.modelled else MINIMUM_MEMORY
    memory = min(job.memory, int(memory_limit * SHARE_OF_LIMIT)) if memory_limit else job.memory
    if memory < least:
        raise BudgetError(
            f"Dask's memory limit leaves a budget of {memory // 10**6}MB, and {least // 10**6}MB "
            f"are needed. Start it with --memory-limit {least / SHARE_OF_LIMIT // 1e6 + 1:.0f}MB."
        )

    def items_each(slots: int) -> int:
        """Each slot's M. The slots share the libraries' memory, but each needs its own window."""
        share = items_for(memory) // slots
        return share - (slots - 1) * window_for(memory_for(share)) // ITEM_BYTES // slots

    slots = threads
    while slots > 1 and items_each(slots) < (items if job.modelled else items_for(least)):
        slots -= 1
    model = Model(items if job.modelled else items_each(slots), block, disks)
    return SlotSizes(memory, slots, -(-threads // slots), model)


class WorkerSlot:
    def __init__(self, job: ClusterJob, plan: SlotSizes, scratch: str) -> None:
        self.job = job
        self.machine = Machine(
            plan.model,
            threads=plan.threads,
            tmp_dir=scratch,
            direct_io=job.direct_io,
            sorter=job.sorter,
        )
        # Blocks are the client's size, so that the ledgers add up, even if no model was named.
        self.machine.budget.modelled = job.modelled
        self.search: RootSearch | None = None


class WorkerSlots:
    """The slots of one process. Jobs that run at the same time share it between them."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._taken = Fraction(0)
        self._idle: dict[WorkerSlot, threading.Timer] = {}

    @contextmanager
    def take(self, job: ClusterJob, plan: SlotSizes, scratch: str) -> Iterator[WorkerSlot]:
        """Wait for a slot. One whose task fails is not used again."""
        share, slot = Fraction(1, plan.slots), None
        with self._changed:
            self._changed.wait_for(lambda: self._taken + share <= 1)
            self._taken += share
            for idle in list(self._idle):
                if idle.job.attempts != job.attempts:
                    self._close(idle)
            if self._idle:
                slot, timer = self._idle.popitem()
                timer.cancel()
        try:
            slot = slot or WorkerSlot(job, plan, scratch)
            yield slot
        except BaseException:
            if slot is not None:
                slot.machine.close()
            raise
        else:
            with self._changed:
                self._idle[slot] = timer = threading.Timer(_IDLE_SECONDS, self._close, [slot])
                timer.daemon = True
                timer.start()
        finally:
            with self._changed:
                self._taken -= share
                self._changed.notify_all()

    def clear(self, attempts: str) -> None:
        """Free the idle slots of the job that has this folder of attempts."""
        with self._changed:
            for slot in list(self._idle):
                if slot.job.attempts == attempts:
                    self._close(slot)

    def _close(self, slot: WorkerSlot) -> None:
        with self._changed:
            if timer := self._idle.pop(slot, None):
                timer.cancel()
                slot.machine.close()
