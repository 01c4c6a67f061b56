# mypy: disable-error-code="valid-type, attr-defined, index, name-defined, operator, assignment"
"""One scan of the candidates of a large window, which clears the hops that a row cannot be.

A scan forwards in time keeps a hash table of the hops by which each vertex has been reached, and
marks the homes: the sources of roots. A scan backwards keeps the hops by which each vertex can get
home, and marks the targets of closing rows. Under a ratio, the table's key also has the *level* of
the amount, which is its logarithm in steps as wide as the ratio.

A collision can only keep a row that could have gone, so a table of any size is sound.
"""

import cython
import numpy as np
from cython.cimports.emgraph.intrinsics import prefetch, trailing_zeros
from cython.cimports.emgraph.rings.exact import absolute_size
from cython.cimports.libc.math import floor, log

u8 = cython.typedef(cython.uchar)
u16 = cython.typedef(cython.ushort)
u32 = cython.typedef(cython.uint)
u64 = cython.typedef(cython.ulonglong)
i64 = cython.typedef(cython.longlong)

# A candidate's tag takes the place of its row number. It has the row's position << TAG_BITS, the
# flag CLOSES if the row may end a ring, and a bit for each hop that it may be.
TAG_BITS = 20
SHIFT = cython.declare(cython.int, TAG_BITS)
HOPS = cython.declare(u64, 0xFFFF)
CLOSES = cython.declare(u64, 0x10000)
SAMPLE = 64
GOLDEN = cython.declare(u64, 0x9E3779B97F4A7C15)
ZERO = cython.declare(cython.double, 1e18)
"""The level of the amount 0, which follows and precedes only itself."""


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _hash(vertex: u64) -> u64:
    mixed: u64 = (vertex + 1) * GOLDEN
    return (mixed ^ mixed >> 29) * GOLDEN >> 24


@cython.final
@cython.cclass
class Pruner:
    """``slots`` and ``homes`` are zeroed, and their sizes are powers of two.

    ``census`` gets for each hop its rows and their least and greatest source, and ``samples`` the
    source and position of some of them.
    """

    census = cython.declare(i64[:, ::1], visibility="public")
    samples = cython.declare(i64[:, :, ::1], visibility="public")
    slots: u16[::1]
    homes: u8[::1]
    pins: i64[::1]
    pinned: cython.bint
    forwards: cython.bint
    ties: cython.bint
    changed: cython.bint
    tag: i64
    amount_words: i64
    shortest: i64
    longest: i64
    cut_hop: i64
    cut_by_position: cython.bint
    cut_low: i64
    cut_high: i64
    level_width: cython.double
    down: cython.double
    up: cython.double
    random: u64

    def __init__(
        self, rules: object, part: object, forwards: bool, slots: object, homes: object
    ) -> None:
        self.slots, self.homes, self.forwards, self.ties = slots, homes, forwards, rules.ties
        self.tag, self.shortest, self.longest = rules.shape.number, part.shortest, rules.longest
        self.pins = np.array(part.pins, np.int64)
        self.pinned = max(part.pins) >= 0
        self.cut_hop, self.cut_by_position, self.cut_low, self.cut_high = part.cut
        self.census = np.tile(np.array([0, 2**62, -1], np.int64), (rules.longest, 1))
        self.samples = np.zeros((rules.longest, SAMPLE, 2), np.int64)
        if rules.log_ratio is not None:
            low, high = rules.log_ratio
            self.amount_words, self.level_width = rules.shape.amount_words, max(high - low, 1e-6)
            # The margin is far more than the error of a logarithm.
            self.down = (-high if forwards else low) / self.level_width - 1e-3
            self.up = (-low if forwards else high) / self.level_width + 1e-3

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _level(self, amount: cython.pointer[cython.const[u64]]) -> cython.double:
        size: cython.double = absolute_size(amount, self.amount_words)
        return log(size) / self.level_width if size else ZERO

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _slot(self, vertex: u64, level: cython.double) -> u64:
        return (_hash(vertex) + cython.cast(i64, floor(level))) & (self.slots.shape[0] - 1)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _home(self, vertex: u64) -> cython.pointer[u8]:
        return cython.address(self.homes[_hash(vertex) >> 3 & (self.homes.shape[0] - 1)])

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _is_home(self, vertex: u64) -> cython.bint:
        return self._home(vertex)[0] >> (_hash(vertex) & 7) & 1

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _hops_at(self, vertex: u64, level: cython.double) -> u64:
        """The hops of the rows seen at ``vertex`` whose amounts may go with this one."""
        if not self.amount_words or level == ZERO:
            return self.slots[self._slot(vertex, level)]
        first: u64 = self._slot(vertex, level + self.down)
        hops: u64 = 0
        step: i64
        for step in range(cython.cast(i64, floor(level + self.up) - floor(level + self.down)) + 1):
            hops |= self.slots[(first + step) & (self.slots.shape[0] - 1)]
        return hops

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _within_part(self, tag: u64, source: i64) -> u64:
        hops: u64 = tag & HOPS
        key: i64 = tag >> SHIFT if self.cut_by_position else source
        if not self.cut_low <= key <= self.cut_high:
            hops &= ~(1 << self.cut_hop)
        hop: i64
        # A ring's vertices are distinct, so one that is pinned to a hop cannot start another. A
        # ring that ends before that hop may still have it anywhere.
        for hop in range(self.longest if self.pinned else 0):
            if self.pins[hop] == source:
                hops &= 1 << hop if hop < self.shortest else (2 << hop) - 1
        return hops

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _judge(self, tag: u64, edge: u64, level: cython.double) -> u64:
        """Return the row's new flag and hops, or 0 if it can go, and enter it in the table."""
        source: u64 = edge >> 32
        target: u64 = cython.cast(u32, edge)
        last_hops: u64 = HOPS << (self.shortest - 1)
        hops: u64
        closes: u64
        home: u64
        learner: u64
        new_home: u64
        if self.forwards:
            hops = self._within_part(tag, source) if source != target else 0
            if hops > 1:
                hops &= self._hops_at(source, level) << 1 | 1
            closes = CLOSES if hops & last_hops and self._is_home(target) else 0
            if not closes:
                hops &= ~(1 << (self.longest - 1))
            home, learner, new_home = source, target, hops & 1
        else:
            closes = tag & CLOSES
            hops = tag & HOPS & (self._hops_at(target, level) >> 1 | (last_hops if closes else 0))
            if hops & 1 and not self._is_home(source):
                hops -= 1
            home, learner, new_home = target, source, closes
        if not hops:
            return 0
        if new_home and not self._is_home(home):
            self._home(home)[0] |= 1 << (_hash(home) & 7)
            self.changed = True
        slot: u64 = self._slot(learner, level)
        self.changed |= hops & ~cython.cast(u64, self.slots[slot]) != 0
        self.slots[slot] |= hops
        return hops | closes

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _note(self, tag: u64, source: i64) -> cython.void:
        hops: u64 = tag & HOPS
        self.random = self.random * GOLDEN + 1
        while hops:
            hop: i64 = trailing_zeros(hops)
            hops &= hops - 1
            place: u64 = self.census[hop, 0]
            self.census[hop, 0] += 1
            self.census[hop, 1] = min(self.census[hop, 1], source)
            self.census[hop, 2] = max(self.census[hop, 2], source)
            if place >= 64:
                place = cython.cast(u64, (self.random >> 32) / 4294967296.0 * (place + 1))
            if place < 64:
                self.samples[hop, place, 0], self.samples[hop, place, 1] = source, tag >> SHIFT

    @cython.cfunc
    def _levels(self, records: cython.const[u64][:, :]) -> cython.double[::1]:
        levels: cython.double[::1] = np.zeros(records.shape[0])
        row: i64
        with cython.nogil:
            for row in range(records.shape[0] if self.amount_words else 0):
                if records[row, self.tag] & HOPS:
                    levels[row] = self._level(cython.address(records[row, self.tag + 2]))
        return levels

    def learn(self, records: cython.const[u64][:, :]) -> bool:
        """Only enter the rows in the table. Return whether that changed it."""
        levels: cython.double[::1] = self._levels(records)
        row: i64
        self.changed = False
        with cython.nogil:
            for row in range(records.shape[0]):
                self._judge(records[row, self.tag], records[row, self.tag + 1], levels[row])
        return self.changed

    def prune(self, records: cython.const[u64][:, :]) -> np.ndarray:
        """The records that stay, with their new tags."""
        count: i64 = records.shape[0]
        result = np.empty((count, records.shape[1]), np.uint64)
        out: u64[:, ::1] = result
        levels: cython.double[::1] = self._levels(records)
        tag: i64 = self.tag
        filled: i64 = 0
        start: i64 = 0
        row: i64
        word: i64
        with cython.nogil:
            while start < count:
                stop: i64 = start + 1
                tied: cython.bint = self.ties
                while tied and stop < count:
                    for word in range(tag):
                        tied &= records[stop, word] == records[start, word]
                    stop += tied
                self.changed = stop > start + 1
                while self.changed:  # Tied rows may follow each other in any order.
                    self.changed = False
                    for row in range(start, stop):
                        self._judge(records[row, tag], records[row, tag + 1], levels[row])
                for row in range(start, stop):
                    ahead: i64 = min(row + 16, count - 1)
                    for word in range(2):
                        vertex: u64 = cython.cast(u32, records[ahead, tag + 1] >> 32 * word)
                        prefetch(cython.address(self.slots[self._slot(vertex, levels[ahead])]))
                    kept: u64 = self._judge(records[row, tag], records[row, tag + 1], levels[row])
                    if kept:
                        for word in range(records.shape[1]):
                            out[filled, word] = records[row, word]
                        out[filled, tag] = records[row, tag] >> SHIFT << SHIFT | kept
                        if not self.forwards:
                            self._note(out[filled, tag], out[filled, tag + 1] >> 32)
                        filled += 1
                start = stop
        return result[:filled]

    def release(self) -> None:
        """Let go of the tables. The census stays."""
        self.slots = None
        self.homes = None
