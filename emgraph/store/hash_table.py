"""The hash table that numbers labels in memory, and the budget that it grows within."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from emgraph.external import Machine
from emgraph.external.budget import allocate, items_of
from emgraph.external.model import ITEM_BYTES
from emgraph.external.runs import as_bytes
from emgraph.external.strings import TERMINATOR
from emgraph.store import dictionary_kernel as kernel

_SLOTS_PER_LABEL = 2
_FIRST_CAPACITY = 1 << 10
_REHASH_STEP = 1 << 21


class HashTable:
    """Gives labels the ids from ``first`` on, and grows by grants up to ``room`` items."""

    def __init__(self, machine: Machine, text: bool, room: int, seed: int = 0, first: int = 0):
        self._first = first
        self._machine, self._room, self._text = machine, room, text
        self._direct_for_good = False
        self._label_items = 2 * _SLOTS_PER_LABEL + text
        self._grant = machine.budget.reserve(0, "the labels")
        self.arena = allocate(room * ITEM_BYTES, np.uint8)
        offsets = allocate(room // self._label_items + 2 if text else 1, np.int64)
        self.core: Any = kernel.Table(text, seed, self.arena, offsets)
        self.core.use_slots(np.zeros(2, np.uint64))

    @property
    def count(self) -> int:
        return self.core.count

    def fill(
        self, chunks: Iterator[np.ndarray], write: Callable[[np.ndarray], object]
    ) -> np.ndarray | None:
        """Enter labels and ``write`` their ids, until the chunks end or the table is full.

        In the second case, returns the rest of the chunk that did not fit.
        """
        no_routes = np.empty(0, np.uint8)
        for labels in chunks:
            out = self._id_buffer(labels)
            while len(labels):
                used, _, found = self.core.assign(as_bytes(labels), self._first, out, no_routes, 0)
                write(out[:found])
                labels = labels[used // labels.itemsize :]
                if not len(labels):
                    break
                size = int(np.argmax(labels == TERMINATOR)) + 1 if self._text else ITEM_BYTES
                if not self._grow(size):
                    if not self.count:
                        needed = items_of(size) + 16 * self._machine.stripe + 16
                        self._machine.budget.refuse(f"a label of {size - 1:,} bytes", 2 * needed)
                    return labels
        return None

    def look_up(self, labels: np.ndarray, ways: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """The ids of the labels that the table has, and a route for every label.

        The route is 0 if the table has the label. Otherwise its hash picks one from 1 to ``ways``.
        """
        ids = self._id_buffer(labels)
        routes = np.empty(len(ids), np.uint8)
        _, _, found = self.core.assign(as_bytes(labels), self._first, ids, routes, ways)
        return ids[:found], routes

    def _id_buffer(self, labels: np.ndarray) -> np.ndarray:
        count = np.count_nonzero(labels == TERMINATOR) if self._text else len(labels)
        return np.empty(count, np.uint32)

    def _grow(self, next_size: int) -> bool:
        """Make room for a label of ``next_size`` bytes and more like it, if the budget has any."""
        core, budget = self.core, self._machine.budget
        if self._direct_for_good:
            return False
        if core.is_outgrown() and core.count < core.capacity:
            self._renew_slots(2 * _SLOTS_PER_LABEL * core.capacity)
            return True
        room = (self._grant.items + budget.share(0, self._room - self._grant.items)) * ITEM_BYTES
        needed, table_bytes = core.arena_used + next_size, self._label_items * ITEM_BYTES
        label_bytes = needed / (core.count + 1)
        factor = 4 if core.count < 1 << 21 else 2
        capacity = int(
            min(max(_FIRST_CAPACITY, factor * core.count), room / (table_bytes + label_bytes))
        )
        if capacity <= core.count + core.count // 8:
            return not self._text and self._grow_direct(room // ITEM_BYTES)
        core.use_slots(np.zeros(2, np.uint64))
        core.capacity = capacity
        core.arena_limit = min(
            room - capacity * table_bytes, max(needed, int(1.25 * capacity * label_bytes))
        )
        self._grant.resize(items_of(capacity * table_bytes + core.arena_limit))
        self._renew_slots(2 * _SLOTS_PER_LABEL * capacity)
        return needed <= core.arena_limit

    def _grow_direct(self, room: int) -> bool:
        """Give up hashing, if a direct table and its labels make more of ``room`` items.

        Integers without gaps then take 12 bytes each, not 40. One beyond the table ends its growth.
        """
        core = self.core
        slot_items = max(core.greatest // 2 + 1, room // 3)
        capacity = room - slot_items
        if capacity <= core.count + core.count // 8:
            return False
        core.use_slots(np.zeros(2, np.uint64))
        core.capacity, core.arena_limit = capacity, capacity * ITEM_BYTES
        self._grant.resize(room)
        self._renew_slots(slot_items)
        self._direct_for_good = True
        return True

    def _renew_slots(self, items: int) -> None:
        core = self.core
        core.use_slots(allocate(items, np.uint64))
        for start in range(0, core.count, _REHASH_STEP):
            core.rehash(start, min(core.count, start + _REHASH_STEP))

    def take_labels(self) -> np.ndarray:
        labels = self.arena[: self.core.arena_used]
        self.close()
        return labels

    def close(self) -> None:
        self.core, self.arena = None, np.empty(0, np.uint8)
        self._grant.release()
