"""Labels to dense ids, in any amount of memory.

Labels enter a hash table until it has all the memory. From then on the table only answers: the
labels that it lacks are sorted into parts by their hash, each part is numbered in the same way,
and one scan gathers the ids back into the order of the input. Frequent labels tend to come early,
so most occurrences never reach the disk.
"""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from itertools import chain
from typing import Any

import numpy as np

from emgraph.errors import InputError
from emgraph.external import Machine, Run, RunWriter
from emgraph.external.budget import allocate, items_of
from emgraph.external.distribute import Partitioner, gather, ways_for
from emgraph.external.model import ITEM_BYTES
from emgraph.external.runs import adopt, as_bytes
from emgraph.external.streams import coalesced, sliced, started
from emgraph.external.strings import TERMINATOR, whole_strings
from emgraph.reading.pieces import MAX_VERTICES
from emgraph.store import dictionary_kernel as kernel

FIRST_SIGHT = np.uint32(kernel.FIRST_SIGHT)
ID_BITS = ~FIRST_SIGHT

_MOST_WAYS = 48
_SLOTS_PER_LABEL = 2
_FIRST_CAPACITY = 1 << 10
_REHASH_STEP = 1 << 21


class _Table:
    """A hash table that grows by grants, up to ``room`` items."""

    def __init__(self, machine: Machine, text: bool, seed: int, room: int) -> None:
        self._machine, self._room, self._text = machine, room, text
        self._direct_for_good = False
        self._label_items = 2 * _SLOTS_PER_LABEL + text
        self._grant = machine.budget.reserve(0, "the labels")
        self.arena = allocate(room * ITEM_BYTES, np.uint8)
        offsets = allocate(room // self._label_items + 2 if text else 1, np.int64)
        self.core: Any = kernel.Table(text, seed, self.arena, offsets)
        self.core.use_slots(np.zeros(2, np.uint64))

    def grow(self, next_size: int) -> bool:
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


class Dictionary:
    """Numbers one stream of labels: uint64 integers, or text as terminated bytes."""

    def __init__(self, machine: Machine, text: bool) -> None:
        self._machine, self._text = machine, text
        self._dtype = np.dtype(np.uint8 if text else np.uint64)
        self._segments: list[Run] = []
        self.count = 0
        self.in_order = True
        """Whether the ids follow the labels' first occurrences."""

    def number(self, chunks: Iterable[np.ndarray], depth: int = 0) -> Run:
        """The id of each label, with FIRST_SIGHT set where it first occurs."""
        machine = self._machine
        chunks = started(chunks)
        with ExitStack() as held:
            ids = held.enter_context(machine.writer(np.uint32))
            ways = ways_for(machine, _MOST_WAYS, one_in=3)
            room = machine.budget.share(1, beside=(ways + 1) * machine.stripe)
            table = held.enter_context(closing(_Table(machine, self._text, depth, room)))
            rest = self._fill(table, chunks, ids)
            parts: list[Run] = []
            if rest is not None:
                self.in_order = False
                routes, parts = self._partition(table, chain([rest], chunks), ids, ways)
            self.count += table.core.count
            if self.count > MAX_VERTICES:
                raise InputError(f"the graph has more than {MAX_VERTICES:,} vertices, the limit.")
            known = ids.finish()
            self._segments.append(adopt(machine, table.take_labels().view(self._dtype)))
        if not parts:
            return known
        answers = [self.number(self._labels_in(part), depth + 1) for part in parts]
        return gather(machine, routes, [known, *answers])

    def labels(self) -> Run:
        """All the labels, by id."""
        if len(self._segments) == 1:
            return self._segments[0]
        scans = (segment.scan(consume=True) for segment in self._segments)
        return self._machine.store(chain.from_iterable(scans), self._dtype)

    def _labels_in(self, part: Run) -> Iterator[np.ndarray]:
        chunks = part.scan(consume=True)
        return whole_strings(chunks) if self._text else chunks

    def _id_buffer(self, labels: np.ndarray) -> np.ndarray:
        count = np.count_nonzero(labels == TERMINATOR) if self._text else len(labels)
        return np.empty(count, np.uint32)

    def _fill(
        self, table: _Table, chunks: Iterator[np.ndarray], ids: RunWriter
    ) -> np.ndarray | None:
        """Enter labels until they end, or return the rest of the chunk that did not fit."""
        no_routes = np.empty(0, np.uint8)
        for labels in chunks:
            out = self._id_buffer(labels)
            while len(labels):
                used, _, found = table.core.assign(as_bytes(labels), self.count, out, no_routes, 0)
                ids.write(out[:found])
                labels = labels[used // labels.itemsize :]
                if not len(labels):
                    break
                size = int(np.argmax(labels == TERMINATOR)) + 1 if self._text else ITEM_BYTES
                if not table.grow(size):
                    if not table.core.count:
                        needed = items_of(size) + 16 * self._machine.stripe + 16
                        self._machine.budget.refuse(f"a label of {size - 1:,} bytes", 2 * needed)
                    return labels
        return None

    def _partition(
        self, table: _Table, chunks: Iterable[np.ndarray], ids: RunWriter, ways: int
    ) -> tuple[Run, list[Run]]:
        """Answer from the full table where it can. Return every label's route, and the parts."""
        machine, core = self._machine, table.core

        def look_up(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray, Any]:
            out = self._id_buffer(labels)
            chosen = np.empty(len(out), np.uint8)
            _, _, found = core.assign(as_bytes(labels), self.count, out, chosen, ways)
            # Route 0 wraps round, to no part.
            return out[:found], chosen, partitioner.grouped(labels, chosen - np.uint8(1))

        with (
            machine.writer(np.uint8) as routes,
            closing(Partitioner(machine, ways, self._dtype)) as partitioner,
        ):
            for zeros in sliced(np.broadcast_to(np.uint8(0), len(ids)), machine.chunk * ITEM_BYTES):
                routes.write(zeros)
            joined = coalesced(chunks, 2 * machine.chunk * ITEM_BYTES)
            for known, chosen, grouped in machine.overlapped(look_up, joined):
                ids.write(known)
                routes.write(chosen)
                partitioner.add_grouped(*grouped)
            return routes.finish(), partitioner.finish()
