# mypy: disable-error-code="valid-type, attr-defined, index, name-defined, operator"
"""A hash table from labels to dense ids, and the other per-label loops of an import.

A slot is two items: a label's hash and its id plus one. An integer's hash is a bijection, so equal
hashes mean equal labels; text is compared too. Labels are hashed a group at a time, so that their
slots can be fetched ahead and the cache misses of a large table overlap.
"""

import cython
import numpy as np
from cython.cimports.emgraph.intrinsics import prefetch
from cython.cimports.libc.string import memchr, memcmp, memcpy

u8 = cython.typedef(cython.uchar)
u32 = cython.typedef(cython.uint)
u64 = cython.typedef(cython.ulonglong)
i64 = cython.typedef(cython.longlong)
Bytes = cython.typedef(cython.pointer[cython.const[u8]])

GROUP = cython.declare(i64, 1024)
AHEAD = cython.declare(i64, 24)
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
    capacity = cython.declare(i64, visibility="public")
    arena_limit = cython.declare(i64, visibility="public")
    count = cython.declare(i64, visibility="readonly")
    arena_used = cython.declare(i64, visibility="readonly")

    def __init__(self, text: bool, seed: int, arena: np.ndarray, offsets: np.ndarray) -> None:
        self.text, self.seed, self.arena, self.offsets = text, _mix(seed + 1), arena, offsets

    def use_slots(self, slots: np.ndarray) -> None:
        self.slots = slots

    def rehash(self, start: i64, stop: i64) -> None:
        """Enter the labels from ``start`` to ``stop`` into fresh slots."""
        hashes = cython.declare(u64[1024])
        i: i64
        with cython.nogil:
            while start < stop:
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
        hashed: u64 = 0
        if self.text:
            hashed = _hash_text(label, size, self.seed)
        else:
            memcpy(cython.address(hashed), label, 8)
            hashed = _mix(hashed ^ self.seed)
        return hashed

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
        with cython.nogil:
            while at < total and not full:
                size: i64 = 0
                starts[0] = at
                while size < GROUP and starts[size] < total:
                    label: Bytes = cython.address(labels[starts[size]])
                    length: i64 = 8
                    if self.text:
                        length = (
                            cython.cast(Bytes, memchr(label, 0xFF, total - starts[size])) - label
                        )
                        length += 1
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
                        way: u64 = 1 + (((hashes[i] & 0xFFFFFF) * ways) >> 24)
                        routes[done] = way * (known == 0)
                        found += known != 0
                    elif known:
                        found += 1
                    elif (
                        self.count < self.capacity and self.arena_used + length <= self.arena_limit
                    ):
                        ids[found] = (base + self.count) | NEW
                        found += 1
                        memcpy(cython.address(self.arena[self.arena_used]), label, length)
                        self.arena_used += length
                        self.count += 1
                        self.slots[slot], self.slots[slot + 1] = hashes[i], self.count
                        if self.text:
                            self.offsets[self.count] = self.arena_used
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
