# mypy: disable-error-code="valid-type, attr-defined, index, name-defined, operator"
"""The inner loops of sorting: a radix sort for keys that fit in memory, and a k-way merge."""

import cython
import numpy as np
from cython.cimports.emgraph.intrinsics import leading_zeros, trailing_zeros
from cython.cimports.libc.string import memcpy, memset

u32 = cython.typedef(cython.uint)
u64 = cython.typedef(cython.ulonglong)
i64 = cython.typedef(cython.longlong)

BITS = cython.declare(cython.int, 11)
BUCKET_BITS = BITS
DIGIT = cython.declare(cython.const[u64], 2047)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _varying(keys: cython.pointer[cython.const[u64]], size: i64, first: u64) -> u64:
    bits: u64 = 0
    i: i64
    for i in range(size):
        bits |= keys[i] ^ first
    return bits


def varying_bits(keys: cython.const[u64][::1], first: u64) -> int:
    """The bits in which some key differs from ``first``."""
    with cython.nogil:
        bits: u64 = _varying(cython.address(keys[0]), keys.shape[0], first)
    return bits


def count(keys: cython.const[u64][::1], shift: cython.int) -> np.ndarray:
    """The size of each bucket, a key's bucket being its BUCKET_BITS bits from ``shift`` up."""
    result = np.zeros(1 << BITS, np.int64)
    counts: i64[::1] = result
    mask: u64 = (1 << BITS) - 1
    i: i64
    with cython.nogil:
        for i in range(keys.shape[0]):
            counts[(keys[i] >> shift) & mask] += 1
    return result


def deal(keys: cython.const[u64][::1], shift: cython.int, places: i64[::1], out: u64[::1]) -> None:
    """Put each key at the next place of its bucket."""
    mask: u64 = (1 << BITS) - 1
    i: i64
    with cython.nogil:
        for i in range(keys.shape[0]):
            key: u64 = keys[i]
            bucket: u64 = (key >> shift) & mask
            out[places[bucket]] = key
            places[bucket] += 1


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _insertion_sort(keys: cython.pointer[u64], size: i64) -> cython.void:
    i: i64
    for i in range(1, size):
        key: u64 = keys[i]
        j: i64 = i
        while j and keys[j - 1] > key:
            keys[j] = keys[j - 1]
            j -= 1
        keys[j] = key


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _sort_by_three_digits(
    keys: cython.pointer[u64], spare: cython.pointer[u64], size: i64, varying: u64
) -> cython.bint:
    """Least significant digit first, if three digits cover the ``varying`` bits.

    No branch depends on a key, so this is the faster way for as long as the keys stay in the cache.
    """
    places = cython.declare(u32[6144])
    shifts = cython.declare(cython.int[3])
    digit: i64
    i: i64
    for digit in range(3):  # If fewer would do, the last is repeated, which changes nothing.
        shifts[digit] = trailing_zeros(varying) if varying else shifts[digit - 1]
        varying &= ~(DIGIT << shifts[digit])
    if varying:
        return False
    memset(places, 0, 6144 * cython.sizeof(u32))
    for i in range(size):
        key: u64 = keys[i]
        spare[i] = key
        for digit in range(3):
            places[(digit << BITS) + ((key >> shifts[digit]) & DIGIT)] += 1
    for digit in range(3):
        next_place: cython.pointer[u32] = cython.address(places[digit << BITS])
        shift: cython.int = shifts[digit]
        start: u32 = 0
        for i in range(1 << BITS):
            start, next_place[i] = start + next_place[i], start
        for i in range(size):
            key = spare[i]
            place: u32 = next_place[(key >> shift) & DIGIT]
            next_place[(key >> shift) & DIGIT] = place + 1
            keys[place] = key
        keys, spare = spare, keys
    return True


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _sort(keys: cython.pointer[u64], spare: cython.pointer[u64], size: i64) -> cython.void:
    """Most significant digit first, skipping the bits in which the keys agree."""
    ends = cython.declare(i64[2048])
    i: i64
    if size <= 12:
        _insertion_sort(keys, size)
        return
    varying: u64 = _varying(keys, size, keys[0])
    if not varying:
        return
    if 512 <= size <= 1 << 17 and _sort_by_three_digits(keys, spare, size, varying):
        return
    bits: cython.int = min(BITS, 65 - leading_zeros(size))
    shift: cython.int = max(0, 64 - leading_zeros(varying) - bits)
    buckets: i64 = 1 << bits
    memset(ends, 0, buckets * cython.sizeof(i64))
    for i in range(size):
        ends[(keys[i] >> shift) & (buckets - 1)] += 1
    start: i64 = 0
    largest: i64 = 0
    for i in range(buckets):
        largest = max(largest, ends[i])
        start, ends[i] = start + ends[i], start
    for i in range(size):
        bucket: u64 = (keys[i] >> shift) & (buckets - 1)
        spare[ends[bucket]] = keys[i]
        ends[bucket] += 1
    memcpy(keys, spare, size * cython.sizeof(u64))
    if largest <= 12:
        _insertion_sort(keys, size)
        return
    start = 0
    for i in range(buckets):
        if ends[i] - start > 1:
            _sort(keys + start, spare + start, ends[i] - start)
        start = ends[i]


def sort_buckets(keys: u64[::1], spare: u64[::1], bounds: i64[::1]) -> None:
    """Sort the keys between each two neighbouring ``bounds``, overwriting ``spare`` there."""
    i: i64
    with cython.nogil:
        for i in range(bounds.shape[0] - 1):
            start: i64 = bounds[i]
            _sort(cython.address(keys[start]), cython.address(spare[start]), bounds[i + 1] - start)


@cython.final
@cython.cclass
class Tournament:
    """Merges sorted inputs, which are fed to it one buffer at a time, by a tree of losers.

    Each node of the tree records a *game*: a comparison of two inputs' next records. It keeps the
    input that lost and the first item of that record, so most games read nothing else. The leaves
    are the nodes from ``inputs`` up.
    """

    inputs: i64
    width: i64
    live: i64
    buffers: list
    cursors: u64[::1]
    ends: u64[::1]
    players: i64[::1]
    heads: u64[::1]

    def __init__(self, inputs: int, width: int) -> None:
        self.inputs, self.live, self.width = inputs, inputs, width
        self.buffers = [None] * inputs
        self.cursors, self.ends = np.zeros((2, inputs), np.uint64)
        self.players, self.heads = np.zeros(inputs, np.int64), np.zeros(inputs, np.uint64)

    def feed(self, index: i64, records: object) -> None:
        """Give an input its next records, or None when it has no more."""
        self.buffers[index] = records
        if records is None:
            self.cursors[index] = 0
            self.live -= 1
        else:
            self.cursors[index] = records.ctypes.data
            self.ends[index] = records.ctypes.data + records.nbytes

    def finished(self) -> bool:
        return self.live == 0

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _head(self, player: i64) -> u64:
        if not self.cursors[player]:
            return ~cython.cast(u64, 0)
        return cython.cast(cython.pointer[u64], self.cursors[player])[0]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _precedes(self, left: i64, right: i64) -> cython.bint:
        column: i64
        if not self.cursors[left] or not self.cursors[right]:
            return self.cursors[left] != 0
        first = cython.cast(cython.pointer[u64], self.cursors[left])
        second = cython.cast(cython.pointer[u64], self.cursors[right])
        for column in range(self.width):
            if first[column] != second[column]:
                return first[column] < second[column]
        return False

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _seed(self, node: i64) -> i64:
        """Play the games under ``node``, and return their winner."""
        if node >= self.inputs:
            return node - self.inputs
        winner: i64 = self._seed(2 * node)
        loser: i64 = self._seed(2 * node + 1)
        if self._precedes(loser, winner):
            winner, loser = loser, winner
        self.players[node], self.heads[node] = loser, self._head(loser)
        return winner

    def play(self, out: u64[::1]) -> tuple:
        """Merge into ``out``. Return the items written, and the input that ran dry or else -1."""
        filled: i64 = 0
        empty: i64 = -1
        width: i64 = self.width
        players: cython.pointer[i64] = cython.address(self.players[0])
        heads: cython.pointer[u64] = cython.address(self.heads[0])
        column: i64
        with cython.nogil:
            winner: i64 = self._seed(1)
            while filled < out.shape[0]:
                record = cython.cast(cython.pointer[u64], self.cursors[winner])
                out[filled] = record[0]
                for column in range(1, width):
                    out[filled + column] = record[column]
                filled += width
                self.cursors[winner] += 8 * width
                if self.cursors[winner] == self.ends[winner]:
                    empty = winner
                    break
                head: u64 = record[width]
                node: i64 = (winner + self.inputs) >> 1
                while node:
                    rival: i64 = players[node]
                    rival_head: u64 = heads[node]
                    # All ones if the rival wins: swapping by mask spares an unpredictable branch.
                    swap: u64 = -cython.cast(u64, rival_head < head)
                    if rival_head == head:
                        swap = -cython.cast(u64, self._precedes(rival, winner))
                    heads[node] = rival_head ^ ((rival_head ^ head) & swap)
                    head ^= (rival_head ^ head) & swap
                    players[node] = rival ^ ((rival ^ winner) & swap)
                    winner ^= (rival ^ winner) & swap
                    node >>= 1
        return filled, empty
