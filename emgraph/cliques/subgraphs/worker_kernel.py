# mypy: ignore-errors
"""How threads share out the roots of a batch, for maximal and for maximum cliques alike.

A thread takes light roots in blocks and heavy roots singly. It shows the heavy root that it has in
its *slot* of the shared state, and threads that find no root left join it there. They pass no other
state: each walks the same top of the root's tree, numbers the subtrees that hang from it, and
searches those that it is the first to claim.
"""

import cython
import numpy as np
from cython import int as cint
from cython import longlong, uchar, uint
from cython.cimports.emgraph.cliques.state import (
    BARREN,
    FLOOR,
    HEAVY,
    LISTED_STEPS,
    NEXT_ROOT,
    RECORD,
    SAMPLE,
    SLOTS,
    STOP,
    Search,
    atomic_add,
    atomic_get,
    atomic_replace,
    atomic_set,
    transpose,
    word,
    word_of,
)
from cython.cimports.emgraph.intrinsics import popcount, trailing_zeros
from cython.cimports.libc.string import memset

State = cython.typedef(cython.pointer[Search])
Bits = cython.typedef(cython.pointer[word])

ONE = cython.declare(cython.const[word], 1)
DENSE_BLOCK = cython.declare(cython.const[longlong], 128)  # fewer bits are mirrored one by one

# A slot holds one of these, or root << 32 | the number of its subtrees that have been claimed.
IDLE = cython.declare(cython.const[word], 0x7FFFFFFFFFFFFFFF)
CHOOSING = cython.declare(cython.const[word], 0x7FFFFFFFFFFFFFFE)

# Added to NEXT_ROOT, this puts it past the end of any batch.
PAUSED = cython.declare(cython.const[word], 0x100000000)


@cython.final
@cython.cclass
class SharedState:
    """The cells through which the workers of one search agree. ``state.pxd`` names them."""

    def __init__(self, workers: int, floor: int):
        self.cells = np.zeros(SLOTS + 8 * workers, np.uint64)
        self.workers = workers
        self.cells[FLOOR] = floor

    def open(self, start: int) -> None:
        """Let the workers, none of which is running, take roots from ``start`` on."""
        self.cells[NEXT_ROOT] = start
        worker: cint
        for worker in range(self.workers):
            self.cells[SLOTS + 8 * worker] = IDLE

    def pause(self) -> None:
        """Let the workers finish the roots that they have, and take no more."""
        if atomic_get(cython.address(self.cells[NEXT_ROOT])) < PAUSED:
            atomic_add(cython.address(self.cells[NEXT_ROOT]), PAUSED)

    def stop(self) -> None:
        atomic_set(cython.address(self.cells[STOP]), 1)

    @property
    def next_root(self) -> int:
        return self.cells[NEXT_ROOT] % PAUSED

    @property
    def floor(self) -> int:
        return self.cells[FLOOR]

    @property
    def record(self) -> tuple:
        """The size of the largest clique found so far, and how many have been found of it."""
        return divmod(atomic_get(cython.address(self.cells[RECORD])), 2**32)


@cython.cclass
class Worker:
    """One thread's loop over roots. A subclass says in ``visit`` what to do with each."""

    def __init__(self, shared: SharedState, number, query, first_attribute):
        self.shared, self.number, self.root = shared, number, -1
        self.s.shared = cython.address(shared.cells[0])
        self.s.worker = cython.cast(cython.p_void, self)
        self.s.attributed = query.attributes is not None
        self.s.first_attribute = first_attribute

    def list_into(
        self,
        offsets: longlong[::1],
        ids: uint[::1],
        tag_offsets: longlong[::1],
        tags: uint[::1],
        id_limit: longlong,
        list_limit: longlong,
        deliver,
    ):
        """``deliver(rows)`` is called at either limit, and returns the next ``list_limit``."""
        self.buffers = (offsets, ids, tag_offsets, tags)
        self.s.offsets, self.s.ids = cython.address(offsets[0]), cython.address(ids[0])
        self.s.tag_offsets, self.s.tags = cython.address(tag_offsets[0]), cython.address(tags[0])
        self.s.id_limit, self.s.list_limit, self.deliver = id_limit, list_limit, deliver

    def flush(self):
        listed, self.s.listed = self.s.listed, 0
        if listed:
            self.s.list_limit = self.deliver(listed)

    @cython.cfunc
    def run(self, batch, stop: longlong):
        """Visit roots of the batch below ``stop`` until none is left."""
        prefix: cython.const[uint][::1] = batch.prefix
        offsets: cython.const[uint][::1] = batch.offsets
        labels: cython.const[uint][::1] = batch.labels
        row_starts: cython.const[uint][::1] = batch.row_starts
        x_counts: cython.const[uint][::1] = batch.x_counts
        rows: cython.const[uchar][::1] = batch.rows
        self.arrays = list(vars(batch).values())  # They must last, should the batch be freed first.
        self.first, self.roots = batch.first, len(x_counts)
        self.offsets, self.labels = cython.address(offsets[0]), cython.address(labels[0])
        self.row_starts, self.x_counts = cython.address(row_starts[0]), cython.address(x_counts[0])
        self.rows = cython.address(rows[0])
        self.s.prefix = cython.address(prefix[0])
        self.s.rooted = batch.rooted
        self.s.prefix_size = len(prefix) + batch.rooted
        with cython.nogil:
            self.take_roots(stop)
            self.join_others()
        self.flush()
        self.buffers = self.arrays = self.deliver = None

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def take_roots(self, stop: longlong) -> cython.void:
        shared: Bits = self.s.shared
        slot: Bits = shared + SLOTS + 8 * self.number
        root: longlong
        while not atomic_get(shared + STOP):
            atomic_set(slot, CHOOSING)
            start: longlong = atomic_get(shared + NEXT_ROOT)
            if start >= stop:
                break
            light: cython.bint = is_light(self, start)
            end: longlong = start + 1
            while light and end < min(stop, start + 256) and is_light(self, end):
                end += 1
            self.root = start
            if not atomic_replace(shared + NEXT_ROOT, start, end):
                continue
            self.s.owner = True
            slot[1] = self.s.first_floor = atomic_get(shared + FLOOR)
            self.s.slot = cython.NULL if light or self.s.mode == SAMPLE else slot
            atomic_set(slot, start << 32 if self.s.slot else IDLE)
            for root in range(start, end):
                self.visit(root)
        atomic_set(slot, IDLE)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def join_others(self) -> cython.void:
        """Help with the heavy roots that other threads still have.

        Every root has been taken by now, so a slot never changes to another root. Otherwise this
        thread could claim a subtree number of one root and search it in the other.
        """
        step: cint
        for step in range(1, self.shared.workers):
            other: cint = (self.number + step) % self.shared.workers
            slot: Bits = self.s.shared + SLOTS + 8 * other
            shown: word = CHOOSING
            while shown == CHOOSING:
                shown = atomic_get(slot)
            if shown != IDLE and not atomic_get(self.s.shared + STOP):
                self.s.owner, self.root = False, shown >> 32
                self.s.slot, self.s.first_floor = slot, slot[1]
                self.visit(self.root)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def visit(self, root: longlong) -> cython.void:
        pass

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def load(self, root: longlong) -> cython.bint:
        """Make a root of the batch the one in hand. Returns False if it was given no rows."""
        s: State = cython.address(self.s)
        if self.row_starts[root] == BARREN:
            return False
        s.root = self.first + root
        s.labels = self.labels + self.offsets[root]
        s.columns = s.vertex_columns = self.offsets[root + 1] - self.offsets[root]
        while s.attributed and s.vertex_columns:
            if s.labels[s.vertex_columns - 1] < s.first_attribute:
                break
            s.vertex_columns -= 1
        s.rows = self.rows + self.row_starts[root]
        s.stride = (s.columns + 7) >> 3
        s.subtree = root << 32
        return True


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def is_light(worker: Worker, root: longlong) -> cython.bint:
    columns: longlong = worker.offsets[root + 1] - worker.offsets[root]
    return columns <= HEAVY or worker.row_starts[root] == BARREN


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def claim_subtree(s: State) -> cython.bint:
    """Whether this thread is the first to reach the next subtree of a shared root."""
    s.subtree += 1
    return atomic_replace(s.slot, s.subtree - 1, s.subtree)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def fill_matrix(s: State, x_count: longlong) -> cython.void:
    """Give each column its neighbours: its own row, which names later ones, and its transpose."""
    matrix: Bits = s.matrix
    words: longlong = s.x_words
    memset(matrix, 0, 8 * s.columns * words)
    last: word = ~cython.cast(word, 0) >> (-s.columns & 63)
    block = cython.declare(word[64])
    top: longlong
    u: longlong
    i: longlong
    for top in range((s.columns + x_count + 63) >> 6):
        height: longlong = min(64, s.columns + x_count - 64 * top)
        for i in range(s.p_words):
            mask: word = last if i == s.p_words - 1 else ~cython.cast(word, 0)
            ones: longlong = 0
            for u in range(height):
                block[u] = word_of(s.rows + (64 * top + u) * s.stride, i) & mask
                ones += popcount(block[u])
            for u in range(min(height, s.columns - 64 * top)):
                matrix[(64 * top + u) * words + i] |= block[u]
            mirror: Bits = matrix + 64 * i * words + top
            s.steps += 3 * height + 3 * min(ones, DENSE_BLOCK)
            if ones > DENSE_BLOCK:
                memset(block + height, 0, 8 * (64 - height))
                transpose(block)
                for u in range(min(64, s.columns - 64 * i)):
                    mirror[u * words] |= block[u]
                continue
            for u in range(height):
                rest: word = block[u]
                while rest:
                    mirror[trailing_zeros(rest) * words] |= ONE << u
                    rest &= rest - 1


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def list_clique(s: State, size: cint) -> cython.void:
    """Copy R, and the attributes that it shares, to the output buffer."""
    i: longlong
    end: longlong = s.offsets[s.listed] + size
    ids: cython.p_uint = s.ids + s.offsets[s.listed]
    for i in range(s.prefix_size - s.rooted):
        ids[i] = s.prefix[i]
    if s.rooted:
        ids[s.prefix_size - 1] = s.root
    for i in range(s.prefix_size, size):
        ids[i] = s.labels[s.clique[i]]
    s.offsets[s.listed + 1] = end

    tag_end: longlong = 0
    if s.attributed:
        tag_end = s.tag_offsets[s.listed]
        for i in range(s.p_words):
            rest: word = s.common[i]
            while rest:
                s.tags[tag_end] = s.labels[64 * i + trailing_zeros(rest)] - s.first_attribute
                tag_end += 1
                rest &= rest - 1
        s.tag_offsets[s.listed + 1] = tag_end

    s.listed += 1
    s.steps += LISTED_STEPS * size
    if s.listed >= s.list_limit or max(end, tag_end) >= s.id_limit:
        with cython.gil:
            cython.cast(object, s.worker).flush()


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def set_range(bits: Bits, start: longlong, stop: longlong) -> cython.void:
    while start < stop:
        span: longlong = min(stop - start, 64 - (start & 63))
        bits[start >> 6] |= ~cython.cast(word, 0) >> (64 - span) << (start & 63)
        start += span
