# mypy: disable-error-code="valid-type, attr-defined, index, name-defined, operator"
"""A hash table from integer labels to dense ids.

The labels lie end to end in an *arena*, in the order of their ids. A slot is two items: a label's
hash, and its id plus one. No two integers have the same hash, so a look-up never reads the arena.
We look up a group of labels together and prefetch their slots, so that the cache misses overlap.

While the labels are small enough, the same memory is a *direct* table instead: each integer
indexes 4 bytes, which hold its id plus one. Most of that table stays in the cache.
"""

import cython
import numpy as np
from cython.cimports.emgraph.intrinsics import prefetch, prefetch_far
from cython.cimports.emgraph.store.hashing import mix, way
from cython.cimports.libc.string import memcpy

u8 = cython.typedef(cython.uchar)
u32 = cython.typedef(cython.uint)
u64 = cython.typedef(cython.ulonglong)
i64 = cython.typedef(cython.longlong)
Bytes = cython.typedef(cython.pointer[cython.const[u8]])

GROUP = cython.declare(i64, 1024)
AHEAD = cython.declare(cython.const[i64], 64)
NEW = cython.declare(u32, 0x80000000)
FIRST_SIGHT = NEW
"""Set in the id of a label's first occurrence."""


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _integer(label: Bytes) -> u64:
    value: u64 = 0
    memcpy(cython.address(value), label, 8)
    return value


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _hash_integer(label: Bytes, seed: u64) -> u64:
    return mix(_integer(label) ^ seed)


@cython.final
@cython.cclass
class IntegerTable:
    """The caller owns the memory, and sets how much of it may be used."""

    seed: u64
    slots: u64[::1]
    arena: u8[::1]
    direct: cython.pointer[u32]
    direct_size: u64
    greatest = cython.declare(u64, visibility="readonly")  # of the integers offered for entry
    capacity = cython.declare(i64, visibility="public")
    arena_limit = cython.declare(i64, visibility="public")
    count = cython.declare(i64, visibility="readonly")
    arena_used = cython.declare(i64, visibility="readonly")

    def __init__(self, seed: int, arena: np.ndarray) -> None:
        self.seed, self.arena = mix(seed + 1), arena

    def use_slots(self, slots: np.ndarray) -> None:
        """Take zeroed slots, as a direct table if one has a place for every label so far."""
        self.slots = slots
        self.direct = cython.cast(cython.pointer[u32], cython.address(self.slots[0]))
        self.direct_size = 2 * self.slots.shape[0]
        if self.greatest >= self.direct_size:
            self.direct_size = 0

    def is_outgrown(self) -> bool:
        """Whether the table is direct, and has been offered a label that lies beyond it."""
        return 0 < self.direct_size <= self.greatest

    def rehash(self, start: i64, stop: i64) -> int:
        """Enter the labels in these bytes of the arena into fresh slots. Returns ``stop``."""
        hashes = cython.declare(u64[1024])
        start, stop = start // 8, stop // 8
        i: i64
        with cython.nogil:
            if self.direct_size:
                for i in range(start, stop):
                    self.direct[_integer(cython.address(self.arena[8 * i]))] = i + 1
            while start < stop and not self.direct_size:
                size: i64 = min(GROUP, stop - start)
                for i in range(size):
                    label: Bytes = cython.address(self.arena[8 * (start + i)])
                    hashes[i] = _hash_integer(label, self.seed)
                for i in range(size):
                    if i + AHEAD < size:
                        prefetch(cython.address(self.slots[self._home(hashes[i + AHEAD])]))
                    slot: i64 = self._home(hashes[i])
                    while self.slots[slot + 1]:
                        slot = self._next(slot)
                    self.slots[slot], self.slots[slot + 1] = hashes[i], start + i + 1
                start += size
        return 8 * stop

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _home(self, hashed: u64) -> i64:
        return 2 * (((hashed >> 32) * (self.slots.shape[0] >> 1)) >> 32)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _next(self, slot: i64) -> i64:
        return slot + 2 if slot + 2 < self.slots.shape[0] else 0

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _find(self, hashed: u64) -> i64:
        """The label's slot, or the empty one where it belongs."""
        slot: i64 = self._home(hashed)
        while self.slots[slot + 1] and self.slots[slot] != hashed:
            slot = self._next(slot)
        return slot

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _find_hashed(
        self, hashes: cython.pointer[u64], size: i64, known: cython.pointer[u32]
    ) -> cython.void:
        """For a group's hashes, set each label's id plus one, or 0 if the table lacks it.

        Each round probes one slot for every label that is still undecided. The loop has no branch
        on whether a probe decides, since the processor could not predict one.
        """
        undecided = cython.declare(u32[1024])
        places = cython.declare(i64[1024])
        slots: cython.pointer[u64] = cython.address(self.slots[0])
        end: i64 = self.slots.shape[0]
        i: i64
        for i in range(size):
            undecided[i], places[i] = i, self._home(hashes[i])
        while size:
            left: i64 = 0
            for i in range(min(size, AHEAD)):
                prefetch_far(slots + places[i])
            for i in range(size):
                prefetch_far(slots + places[min(i + AHEAD, size - 1)])
                label: u32 = undecided[i]
                slot: i64 = places[i]
                taken: u64 = slots[slot + 1]
                known[label] = taken
                undecided[left], places[left] = label, (slot + 2) * (slot + 2 < end)
                left += (taken != 0) & (slots[slot] != hashes[label])
            size = left

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _append(self, label: Bytes) -> cython.bint:
        """Give a new label the next id, if there is room."""
        self.greatest = max(self.greatest, _integer(label))
        full: cython.bint = self.count >= self.capacity or self.arena_used + 8 > self.arena_limit
        if full or 0 < self.direct_size <= self.greatest:
            return False
        memcpy(cython.address(self.arena[self.arena_used]), label, 8)
        self.arena_used += 8
        self.count += 1
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _find_directly(self, labels: Bytes, size: i64, known: cython.pointer[u32]) -> cython.void:
        direct: cython.pointer[u32] = self.direct
        last: u64 = self.direct_size - 1
        i: i64
        for i in range(min(size, 2 * AHEAD)):
            prefetch_far(direct + cython.cast(u32, _integer(labels + 8 * i)))
        for i in range(size):
            later: Bytes = labels + 8 * min(i + 2 * AHEAD, size - 1)
            prefetch_far(direct + cython.cast(u32, _integer(later)))
            value: u64 = _integer(labels + 8 * i)
            known[i] = direct[min(value, last)] * (value <= last)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _find_or_enter(self, label: Bytes) -> u32:
        """An integer's id plus one, with NEW if it was entered now; 0 if there is no room."""
        value: u64 = _integer(label)
        if self.direct_size:
            if value < self.direct_size and self.direct[value]:
                return self.direct[value]
            if not self._append(label):
                return 0
            self.direct[value] = self.count
        else:
            hashed: u64 = _hash_integer(label, self.seed)
            slot: i64 = self._find(hashed)
            if self.slots[slot + 1]:
                return self.slots[slot + 1]
            if not self._append(label):
                return 0
            self.slots[slot], self.slots[slot + 1] = hashed, self.count
        return self.count | NEW

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _assign(
        self,
        labels: Bytes,
        total: i64,
        base: u32,
        ids: cython.pointer[u32],
        routes: cython.pointer[u8],
        ways: u32,
        written: cython.pointer[i64],
    ) -> i64:
        """``assign`` for ``total`` integers. Returns how many were read."""
        hashes = cython.declare(u64[1024])
        known = cython.declare(u32[1024])
        found: i64 = 0
        start: i64
        i: i64
        for start in range(0, total, 1024):
            size: i64 = min(GROUP, total - start)
            group: Bytes = labels + 8 * start
            if ways or not self.direct_size:
                for i in range(size):
                    hashes[i] = _hash_integer(group + 8 * i, self.seed)
            if self.direct_size:
                self._find_directly(group, size, known)
            else:
                self._find_hashed(hashes, size, known)
            if ways:
                for i in range(size):
                    routes[start + i] = way(hashes[i], ways) * (known[i] == 0)
                    ids[found] = base + known[i] - 1
                    found += known[i] != 0
                continue
            unknown: i64 = 0
            for i in range(size):
                number: u32 = known[i]
                ids[start + i], known[unknown] = base + number - 1, i
                unknown += number == 0
            for i in range(unknown):  # It may have been entered earlier in this group.
                found = start + known[i]
                number = self._find_or_enter(labels + 8 * found)
                if not number:
                    written[0] = found
                    return found
                ids[found] = base + number - 1
            found = start + size
        written[0] = found
        return total

    def assign(
        self, labels: cython.const[u8][::1], base: u32, ids: u32[::1], routes: u8[::1], ways: u32
    ) -> tuple:
        """Write the ids of ``labels``, counted from ``base``.

        With no ``ways``, new labels are entered, and the work stops at one that does not fit.
        Otherwise the table stays as it is: a known label takes route 0 and yields an id, and a
        new one takes a route from 1 to ``ways``. Returns the bytes read, the labels read and the
        ids written.
        """
        first_route: cython.pointer[u8] = cython.address(routes[0]) if ways else cython.NULL
        done: i64 = 0
        found: i64 = 0
        with cython.nogil:
            done = self._assign(
                cython.address(labels[0]),
                labels.shape[0] // 8,
                base,
                cython.address(ids[0]),
                first_route,
                ways,
                cython.address(found),
            )
        return 8 * done, done, found
