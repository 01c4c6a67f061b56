"""The hash table that numbers labels in memory, and grows as far as the budget lets it.

The two ``*_table_kernel`` files lay out its *slots* and its *arena*, which holds the labels.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from emgraph.external import Machine, Run
from emgraph.external.budget import allocate, items_of
from emgraph.external.model import ITEM_BYTES
from emgraph.external.runs import adopt, as_bytes
from emgraph.external.strings import TERMINATOR
from emgraph.store.integer_table_kernel import IntegerTable
from emgraph.store.text_table_kernel import TextTable

_SLOTS_PER_LABEL = 2
_ID_BYTES = 4
"""In the arena, a text label is followed by its id."""
_FIRST_CAPACITY = 1 << 10
_REHASH_BYTES = 1 << 24
"""A rehash returns to Python after so much of the arena, so that Ctrl-C is noticed."""


class HashTable:
    """Gives labels the ids from ``first`` on, and grows by grants up to ``room`` items.

    The labels are uint64 integers, or ``text`` as terminated bytes.
    """

    def __init__(
        self, machine: Machine, text: bool, room: int, seed: int = 0, first: int = 0
    ) -> None:
        self._machine, self._room, self._text, self._first = machine, room, text, first
        self._stays_direct = False
        self._label_items = _SLOTS_PER_LABEL * (1 if text else 2)
        self._grant = machine.budget.reserve(0, "the labels")
        self._arena = allocate(room * ITEM_BYTES, np.uint8)
        self._core: Any = (TextTable if text else IntegerTable)(seed, self._arena)
        self._drop_slots()

    @property
    def count(self) -> int:
        return self._core.count

    def fill(
        self, chunks: Iterator[np.ndarray], write: Callable[[np.ndarray], object]
    ) -> np.ndarray | None:
        """Enter labels and ``write`` their ids, until the chunks end or the table is full.

        In the second case, returns the rest of the chunk that did not fit.
        """
        for labels in chunks:
            rest = self._enter(labels, write)
            while len(rest):
                if not self._make_room(rest):
                    return rest
                rest = self._enter(rest, write)
        return None

    def _enter(self, labels: np.ndarray, write: Callable[[np.ndarray], object]) -> np.ndarray:
        """Enter labels up to the first that does not fit, and return the labels from there on."""
        ids, no_routes = self._room_for_ids(labels), np.empty(0, np.uint8)
        used, _, found = self._core.assign(as_bytes(labels), self._first, ids, no_routes, 0)
        write(ids[:found])
        return labels[used // labels.itemsize :]

    def look_up(self, labels: np.ndarray, ways: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """The ids of the labels that the table has, and a route for every label.

        The route says where the label is to be numbered. It is 0 if this table has the label, and
        otherwise a part from 1 to ``ways``, which the label's hash picks.
        """
        ids = self._room_for_ids(labels)
        routes = np.empty(len(ids), np.uint8)
        _, _, found = self._core.assign(as_bytes(labels), self._first, ids, routes, ways)
        return ids[:found], routes

    def _room_for_ids(self, labels: np.ndarray) -> np.ndarray:
        count = np.count_nonzero(labels == TERMINATOR) if self._text else len(labels)
        return np.empty(count, np.uint32)

    def _make_room(self, labels: np.ndarray) -> bool:
        """Grow, so that the first of ``labels`` fits. Refuses one that fits in no table."""
        size = int(np.argmax(labels == TERMINATOR)) + 1 if self._text else ITEM_BYTES
        has_grown = self._grow(size + _ID_BYTES * self._text)
        if not has_grown and not self.count:
            needed = items_of(size) + 16 * self._machine.stripe + 16
            self._machine.budget.refuse(f"a label of {size - 1:,} bytes", 2 * needed)
        return has_grown

    def _grow(self, next_size: int) -> bool:
        """Make room for ``next_size`` bytes of arena and more like them, if the budget has any."""
        core, budget = self._core, self._machine.budget
        if self._stays_direct:
            return False
        if not self._text and core.is_outgrown() and core.count < core.capacity:
            self._renew_slots(self._label_items * core.capacity)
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
        self._drop_slots()
        core.capacity = capacity
        core.arena_limit = min(
            room - capacity * table_bytes, max(needed, int(1.25 * capacity * label_bytes))
        )
        self._grant.resize(items_of(capacity * table_bytes + core.arena_limit))
        self._renew_slots(self._label_items * capacity)
        return needed <= core.arena_limit

    def _grow_direct(self, room: int) -> bool:
        """Give up hashing integers, if a direct table would hold more of them in ``room`` items.

        Integers without gaps then take 12 bytes each, not 40. The table cannot grow again.
        """
        core = self._core
        slot_items = max(core.greatest // 2 + 1, room // 3)
        capacity = room - slot_items
        if capacity <= core.count + core.count // 8:
            return False
        self._drop_slots()
        core.capacity, core.arena_limit = capacity, capacity * ITEM_BYTES
        self._grant.resize(room)
        self._renew_slots(slot_items)
        self._stays_direct = True
        return True

    def _drop_slots(self) -> None:
        self._core.use_slots(np.zeros(2, np.uint64))

    def _renew_slots(self, items: int) -> None:
        core, start = self._core, 0
        core.use_slots(allocate(items, np.uint64))
        while start < core.arena_used:
            start = core.rehash(start, min(core.arena_used, start + _REHASH_BYTES))

    def take_labels(self) -> Run:
        """The labels in the order of their ids. The table is closed."""
        machine, used = self._machine, self._core.arena_used
        if not self._text:
            labels = self._arena[:used].view(np.uint64)
            self.close()
            return adopt(machine, labels)
        self._drop_slots()
        self._grant.resize(items_of(used))
        with machine.writer(np.uint8) as writer:
            start = 0
            while start < used:
                labels, start = self._core.labels_from(start, machine.chunk * ITEM_BYTES)
                writer.write(labels)
            self.close()
            return writer.finish()

    def close(self) -> None:
        self._core, self._arena = None, np.empty(0, np.uint8)
        self._grant.release()
