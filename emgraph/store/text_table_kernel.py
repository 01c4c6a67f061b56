# mypy: disable-error-code="valid-type, attr-defined, index, name-defined, operator"
"""A hash table from text labels to dense ids, and the other loops over text labels.

The labels lie end to end in an *arena*, each followed by its id. A slot is one item: 24 bits of a
label's hash, and where in the arena the label starts, plus one. Finding a label thus costs two
cache misses, one for the slot and one for the bytes. We take a group of labels through each step
together, and prefetch what the next step needs, so that the misses overlap.
"""

import cython
import numpy as np
from cython.cimports.emgraph.intrinsics import prefetch_far, trailing_zeros
from cython.cimports.emgraph.store.hashing import mix, way
from cython.cimports.libc.string import memchr, memcmp, memcpy

u8 = cython.typedef(cython.uchar)
u32 = cython.typedef(cython.uint)
u64 = cython.typedef(cython.ulonglong)
i64 = cython.typedef(cython.longlong)
Bytes = cython.typedef(cython.pointer[cython.const[u8]])

GROUP = cython.declare(cython.const[i64], 16)  # Larger groups were slower.
PLACE_BITS = cython.declare(cython.const[i64], 40)
PLACE = cython.declare(cython.const[u64], 0xFFFFFFFFFF)
NEW = cython.declare(cython.const[u32], 0x80000000)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _hash(label: Bytes, room: i64, seed: u64, hashed: cython.pointer[u64]) -> i64:
    """Hash a label that ends within ``room`` bytes, and return its size with its terminator."""
    ones: u64 = 0x0101010101010101
    size: i64 = 0
    while True:
        word: u64 = 0
        if size + 8 <= room:
            memcpy(cython.address(word), label + size, 8)
        else:
            memcpy(cython.address(word), label + size, room - size)
        ends: u64 = (~word - ones) & word & ones << 7  # The lowest bit set is in the first 0xFF.
        if ends:
            hashed[0] = mix(seed ^ (word & (ends ^ (ends - 1))))
            return size + (trailing_zeros(ends) >> 3) + 1
        seed = mix(seed ^ word)
        size += 8


@cython.final
@cython.cclass
class TextTable:
    """The caller owns the memory, and sets how much of it may be used."""

    seed: u64
    slots: u64[::1]
    arena: u8[::1]
    capacity = cython.declare(i64, visibility="public")
    arena_limit = cython.declare(i64, visibility="public")
    count = cython.declare(i64, visibility="readonly")
    arena_used = cython.declare(i64, visibility="readonly")

    def __init__(self, seed: int, arena: np.ndarray) -> None:
        self.seed, self.arena = mix(seed + 1), arena

    def use_slots(self, slots: np.ndarray) -> None:
        """Take zeroed slots."""
        self.slots = slots

    def rehash(self, start: i64, stop: i64) -> int:
        """Enter the labels from byte ``start`` of the arena into fresh slots, until one ends at
        or beyond ``stop``. Returns where it ends."""
        hashes = cython.declare(u64[16])
        places = cython.declare(i64[16])
        i: i64
        with cython.nogil:
            while start < stop:
                size: i64 = 0
                while size < GROUP and start < stop:
                    label: Bytes = cython.address(self.arena[start])
                    places[size] = start
                    start += _hash(label, self.arena_used - start, self.seed, hashes + size) + 4
                    prefetch_far(cython.address(self.slots[self._home(hashes[size])]))
                    size += 1
                for i in range(size):
                    slot: i64 = self._home(hashes[i])
                    while self.slots[slot]:
                        slot = self._next(slot)
                    self.slots[slot] = hashes[i] << PLACE_BITS | places[i] + 1
        return start

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _home(self, hashed: u64) -> i64:
        return ((hashed >> 32) * self.slots.shape[0]) >> 32

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _next(self, slot: i64) -> i64:
        return slot + 1 if slot + 1 < self.slots.shape[0] else 0

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _probe(self, slot: i64, hashed: u64) -> i64:
        """From ``slot`` on, the first that is empty or has the same bits of hash."""
        while self.slots[slot] and (self.slots[slot] ^ hashed << PLACE_BITS) > PLACE:
            slot = self._next(slot)
        return slot

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _holds(self, slot: i64, label: Bytes, size: i64) -> cython.bint:
        place: i64 = (self.slots[slot] & PLACE) - 1
        return place + size < self.arena_used and not memcmp(
            cython.address(self.arena[place]), label, size
        )

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _enter(self, slot: i64, hashed: u64, label: Bytes, size: i64) -> cython.bint:
        """Put a new label in its empty ``slot`` and give it the next id, if there is room."""
        if self.count >= self.capacity or self.arena_used + size + 4 > self.arena_limit:
            return False
        number: u32 = self.count
        memcpy(cython.address(self.arena[self.arena_used]), label, size)
        memcpy(cython.address(self.arena[self.arena_used + size]), cython.address(number), 4)
        self.slots[slot] = hashed << PLACE_BITS | self.arena_used + 1
        self.arena_used += size + 4
        self.count += 1
        return True

    def assign(
        self, labels: cython.const[u8][::1], base: u32, ids: u32[::1], routes: u8[::1], ways: u32
    ) -> tuple:
        """As ``IntegerTable.assign``."""
        hashes = cython.declare(u64[16])
        sizes = cython.declare(i64[16])
        slots = cython.declare(i64[16])
        total: i64 = labels.shape[0]
        at: i64 = 0
        done: i64 = 0
        found: i64 = 0
        number: u32 = 0
        full: cython.bint = False
        i: i64
        with cython.nogil:
            while at < total and not full:
                count: i64 = 0
                ahead: i64 = at
                while count < GROUP and ahead < total:
                    label: Bytes = cython.address(labels[ahead])
                    sizes[count] = _hash(label, total - ahead, self.seed, hashes + count)
                    slots[count] = self._home(hashes[count])
                    prefetch_far(cython.address(self.slots[slots[count]]))
                    ahead += sizes[count]
                    count += 1
                for i in range(count):
                    slots[i] = self._probe(slots[i], hashes[i])
                    likely: Bytes = cython.address(self.arena[self.slots[slots[i]] & PLACE])
                    prefetch_far(likely - 1)
                    prefetch_far(likely + sizes[i] + 2)
                for i in range(count):
                    label = cython.address(labels[at])
                    size: i64 = sizes[i]
                    slot: i64 = slots[i]  # If it was empty, an earlier label may have taken it.
                    while self.slots[slot] and not self._holds(slot, label, size):
                        slot = self._probe(self._next(slot), hashes[i])
                    if ways:
                        routes[done] = 0 if self.slots[slot] else way(hashes[i], ways)
                    if self.slots[slot]:
                        place: i64 = (self.slots[slot] & PLACE) - 1 + size
                        memcpy(cython.address(number), cython.address(self.arena[place]), 4)
                        ids[found] = base + number
                        found += 1
                    elif not ways:
                        if not self._enter(slot, hashes[i], label, size):
                            full = True
                            break
                        ids[found] = (base + self.count - 1) | NEW
                        found += 1
                    at += size
                    done += 1
        return at, done, found

    def labels_from(self, start: i64, nbytes: i64) -> tuple:
        """About ``nbytes`` of whole labels from byte ``start`` of the arena, without their ids,
        and where the next label starts."""
        stop: i64 = min(start + nbytes, self.arena_used)
        result = np.empty(stop - start, np.uint8)
        out: u8[::1] = result
        filled: i64 = 0
        size: i64 = 0
        with cython.nogil:
            while start < stop:
                label: Bytes = cython.address(self.arena[start])
                size = cython.cast(Bytes, memchr(label, 0xFF, self.arena_used - start)) - label + 1
                if start + size > stop:
                    break
                memcpy(cython.address(out[filled]), label, size)
                start, filled = start + size + 4, filled + size
        if not filled:  # The label is longer than ``nbytes``.
            return np.asarray(self.arena[start : start + size]), start + size + 4
        return result[:filled], start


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
