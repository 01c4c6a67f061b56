# mypy: disable-error-code="valid-type, attr-defined, index, name-defined, operator"
"""A hash table from labels to dense ids, and the other per-label loops of an import.

A slot is two items: a label's hash and its id plus one. An integer's hash is a bijection, so equal
hashes mean equal labels; text is compared too. Labels are hashed a group at a time, so that their
slots can be fetched ahead and the cache misses of a large table overlap.

While integer labels are small enough, the same memory is a *direct* table instead: 4 bytes for each
integer, which hold its id plus one. Most of that stays in the cache.
"""

import cython
import numpy as np
from cython.cimports.emgraph.intrinsics import prefetch, prefetch_far
from cython.cimports.libc.string import memchr, memcmp, memcpy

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
def _mix(value: u64) -> u64:
    value = (value ^ (value >> 32)) * cython.cast(u64, 0x1E3779B97F4A7C15)
    value = (value ^ (value >> 29)) * cython.cast(u64, 0x3F58476D1CE4E5B9)
    return value ^ (value >> 32)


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
    return _mix(_integer(label) ^ seed)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _hash_text(label: Bytes, size: i64, seed: u64) -> u64:
    word: u64 = 0
    while size >= 8:
        memcpy(cython.address(word), label, 8)
        seed = _mix(seed ^ word)
        label += 8
        size -= 8
    word = 0
    while size:
        size -= 1
        word = word << 8 | label[size]
    return _mix(seed ^ word)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _way(hashed: u64, ways: u32) -> u64:
    """A route from 1 to ``ways``, by bits that the choice of a slot does not use."""
    return 1 + (((hashed & 0xFFFFFF) * ways) >> 24)


@cython.final
@cython.cclass
class Table:
    """The labels seen so far, end to end in ``arena``, and the slots that find them.

    The caller owns the memory and sets how much of it may be used.
    """

    text: cython.bint
    seed: u64
    slots: u64[::1]
    arena: u8[::1]
    offsets: i64[::1]
    direct: cython.pointer[u32]
    direct_size: u64
    greatest = cython.declare(u64, visibility="readonly")  # of the integers offered for entry
    capacity = cython.declare(i64, visibility="public")
    arena_limit = cython.declare(i64, visibility="public")
    count = cython.declare(i64, visibility="readonly")
    arena_used = cython.declare(i64, visibility="readonly")

    def __init__(self, text: bool, seed: int, arena: np.ndarray, offsets: np.ndarray) -> None:
        self.text, self.seed, self.arena, self.offsets = text, _mix(seed + 1), arena, offsets

    def use_slots(self, slots: np.ndarray) -> None:
        """Take zeroed slots, as a direct table if one has a place for every label so far."""
        self.slots = slots
        self.direct = cython.cast(cython.pointer[u32], cython.address(self.slots[0]))
        self.direct_size = 2 * self.slots.shape[0]
        if self.text or self.greatest >= self.direct_size:
            self.direct_size = 0

    def is_outgrown(self) -> bool:
        """Whether the table is direct, and has been offered a label that lies beyond it."""
        return 0 < self.direct_size <= self.greatest

    def rehash(self, start: i64, stop: i64) -> None:
        """Enter the labels from ``start`` to ``stop`` into fresh slots."""
        hashes = cython.declare(u64[1024])
        i: i64
        with cython.nogil:
            if self.direct_size:
                for i in range(start, stop):
                    self.direct[_integer(cython.address(self.arena[8 * i]))] = i + 1
            while start < stop and not self.direct_size:
                size: i64 = min(GROUP, stop - start)
                for i in range(size):
                    at: i64 = self.offsets[start + i] if self.text else 8 * (start + i)
                    length: i64 = self.offsets[start + i + 1] - at if self.text else 8
                    hashes[i] = self._hash(cython.address(self.arena[at]), length)
                for i in range(size):
                    if i + AHEAD < size:
                        prefetch(cython.address(self.slots[self._home(hashes[i + AHEAD])]))
                    slot: i64 = self._home(hashes[i])
                    while self.slots[slot + 1]:
                        slot = self._next(slot)
                    self.slots[slot], self.slots[slot + 1] = hashes[i], start + i + 1
                start += size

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
    def _hash(self, label: Bytes, size: i64) -> u64:
        if self.text:
            return _hash_text(label, size, self.seed)
        return _hash_integer(label, self.seed)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _find(self, hashed: u64, label: Bytes, size: i64) -> i64:
        """The label's slot, or the empty one where it belongs."""
        slot: i64 = self._home(hashed)
        while self.slots[slot + 1]:
            if self.slots[slot] == hashed:
                if not self.text:
                    break
                start: i64 = self.offsets[self.slots[slot + 1] - 1]
                same_size: cython.bint = self.offsets[self.slots[slot + 1]] - start == size
                if same_size and not memcmp(cython.address(self.arena[start]), label, size):
                    break
            slot = self._next(slot)
        return slot

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _find_integers(
        self, hashes: cython.pointer[u64], size: i64, known: cython.pointer[u32]
    ) -> cython.void:
        """For a group's hashes, set each label's id plus one, or 0 if the table lacks it.

        Each round probes one slot for every label that is still undecided. Whether a probe decides
        is a coin toss, so it is never branched on.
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
    def _append(self, label: Bytes, size: i64) -> cython.bint:
        """Give a new label the next id, if there is room."""
        if not self.text:
            self.greatest = max(self.greatest, _integer(label))
        full: cython.bint = self.count >= self.capacity or self.arena_used + size > self.arena_limit
        if full or 0 < self.direct_size <= self.greatest:
            return False
        memcpy(cython.address(self.arena[self.arena_used]), label, size)
        self.arena_used += size
        self.count += 1
        if self.text:
            self.offsets[self.count] = self.arena_used
        return True

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _enter(self, slot: i64, hashed: u64, label: Bytes, size: i64) -> cython.bint:
        """Put a new label in its empty ``slot``, if there is room."""
        if not self._append(label, size):
            return False
        self.slots[slot], self.slots[slot + 1] = hashed, self.count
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
            if not self._append(label, 8):
                return 0
            self.direct[value] = self.count
        else:
            hashed: u64 = _hash_integer(label, self.seed)
            slot: i64 = self._find(hashed, label, 8)
            if self.slots[slot + 1]:
                return self.slots[slot + 1]
            if not self._enter(slot, hashed, label, 8):
                return 0
        return self.count | NEW

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _assign_integers(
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
                self._find_integers(hashes, size, known)
            if ways:
                for i in range(size):
                    routes[start + i] = _way(hashes[i], ways) * (known[i] == 0)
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
        hashes = cython.declare(u64[1024])
        starts = cython.declare(i64[1025])
        total: i64 = labels.shape[0]
        at: i64 = 0
        done: i64 = 0
        found: i64 = 0
        full: cython.bint = False
        i: i64
        if total and not self.text:
            first_route: cython.pointer[u8] = cython.address(routes[0]) if ways else cython.NULL
            with cython.nogil:
                done = self._assign_integers(
                    cython.address(labels[0]),
                    total // 8,
                    base,
                    cython.address(ids[0]),
                    first_route,
                    ways,
                    cython.address(found),
                )
            return 8 * done, done, found
        with cython.nogil:
            while at < total and not full:
                size: i64 = 0
                starts[0] = at
                while size < GROUP and starts[size] < total:
                    label: Bytes = cython.address(labels[starts[size]])
                    end: Bytes = cython.cast(Bytes, memchr(label, 0xFF, total - starts[size]))
                    length: i64 = end - label + 1
                    hashes[size] = self._hash(label, length)
                    starts[size + 1] = starts[size] + length
                    size += 1
                for i in range(size):
                    if i + AHEAD < size:
                        prefetch(cython.address(self.slots[self._home(hashes[i + AHEAD])]))
                    label, length = cython.address(labels[at]), starts[i + 1] - at
                    slot: i64 = self._find(hashes[i], label, length)
                    known: u64 = self.slots[slot + 1]
                    ids[found] = base + known - 1
                    if ways:
                        routes[done] = _way(hashes[i], ways) * (known == 0)
                        found += known != 0
                    elif known:
                        found += 1
                    elif self._enter(slot, hashes[i], label, length):
                        ids[found] = (base + self.count - 1) | NEW
                        found += 1
                    else:
                        full = True
                        break
                    at += length
                    done += 1
        return at, done, found


def spell(values: cython.const[u64][::1], signed: cython.bint) -> np.ndarray:
    """Integers as text labels."""
    result = np.empty(21 * values.shape[0], np.uint8)
    out: u8[::1] = result
    digits = cython.declare(u8[20])
    filled: i64 = 0
    i: i64
    with cython.nogil:
        for i in range(values.shape[0]):
            value: u64 = values[i]
            if signed and value >> 63:
                out[filled], value = 45, -value
                filled += 1
            size: i64 = 0
            while value or not size:
                digits[19 - size], value = 48 + value % 10, value // 10
                size += 1
            memcpy(cython.address(out[filled]), cython.address(digits[20 - size]), size)
            out[filled + size] = 0xFF
            filled += size + 1
    return result[:filled]


def equal_pairs(text: cython.const[u8][::1], offsets: cython.const[i64][::1]) -> int:
    """How many pairs of text labels name one vertex twice."""
    equal: i64 = 0
    i: i64
    for i in range(0, offsets.shape[0] - 2, 2):
        size: i64 = offsets[i + 1] - offsets[i]
        if size == offsets[i + 2] - offsets[i + 1]:
            first: Bytes = cython.address(text[offsets[i]])
            equal += not memcmp(first, first + size, size)
    return equal
