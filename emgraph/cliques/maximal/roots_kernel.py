# mypy: ignore-errors
"""One thread's loop over the roots of a batch: Algorithm 4 of Goodrich and Pszona.

Threads take light roots in blocks and heavy roots singly. A thread shows the heavy root that it has
in its slot of the shared state, and threads that find no root left join it there.
"""

import cython
import numpy as np
from cython import int as cint
from cython import longlong, uchar, uint
from cython.cimports.emgraph.cliques.maximal.knuth_kernel import add_sizes, sample
from cython.cimports.emgraph.cliques.maximal.narrow_kernel import raise_floor, report
from cython.cimports.emgraph.cliques.maximal.wide_kernel import descend, open_root
from cython.cimports.emgraph.cliques.state import (
    BARREN,
    BRANCH_AND_BOUND,
    COUNT,
    CREDIT,
    FLOOR,
    FOUND,
    HEAVY,
    LIST,
    LISTED_STEPS,
    NARROW_X,
    NEXT_ROOT,
    NODE_STEPS,
    SAMPLE,
    SLOTS,
    STOP,
    Search,
    atomic_add,
    atomic_get,
    atomic_raise,
    atomic_raise_half,
    atomic_replace,
    atomic_set,
    has_avx512,
    has_fast_pext,
    word,
)
from cython.cimports.libc.string import memset

MODES = {
    "count": COUNT,
    "list": LIST,
    "credit": CREDIT,
    "branch and bound": BRANCH_AND_BOUND,
    "sample": SAMPLE,
}

MOST_LIGHT_COLUMNS = HEAVY
MOST_TIES = 1e6
STEPS_PER_LISTED_VERTEX = LISTED_STEPS

# A slot holds one of these, or root << 32 | the number of its subtrees that have been claimed.
IDLE = cython.declare(cython.const[word], 0x7FFFFFFFFFFFFFFF)
CHOOSING = cython.declare(cython.const[word], 0x7FFFFFFFFFFFFFFE)


@cython.final
@cython.cclass
class SharedState:
    """The cells through which the workers of one search agree."""

    cells: word[::1]
    workers: cint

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

    def stop(self) -> None:
        atomic_set(cython.address(self.cells[STOP]), 1)

    @property
    def floor(self) -> int:
        return self.cells[FLOOR]

    @property
    def next_root(self) -> int:
        return self.cells[NEXT_ROOT]


@cython.final
@cython.cclass
class Worker:
    """Searches roots. The caller sizes every array; see ``batch_search.py`` and ``batch.py``."""

    s: Search
    number: cint
    shared: SharedState
    deliver: object
    held: list
    # The batch.
    first: uint
    roots: longlong
    offsets: cython.p_const_uint
    labels: cython.p_const_uint
    row_starts: cython.p_const_uint
    x_counts: cython.p_const_uint
    rows: cython.p_const_uchar
    credits: cython.pointer[word]
    spare: cython.p_uint
    samples: cython.p_double
    current: longlong
    largest: longlong  # the last size in the histogram
    seed: word
    opening: word
    workspace: cython.pointer[word]

    def __init__(self, shared: SharedState, number, mode, query, first_attribute, portable):
        self.shared, self.number = shared, number
        x_stack: word[::1] = np.empty((NARROW_X + 64) * 58 + 8, np.uint64)
        self.held = [x_stack, None, None, None]
        self.current = -1
        self.s.x_stack = cython.address(x_stack[0])
        self.s.shared = cython.address(shared.cells[0])
        self.s.worker = cython.cast(cython.p_void, self)
        self.s.mode = MODES[mode]
        self.s.floor, self.s.ceiling = query.sizes
        self.s.most_ties = MOST_TIES if query.limit is None else 0
        self.s.threshold = -1 if query.threshold is None else query.threshold
        self.s.shortcuts = query.pivot == "tomita"
        self.s.attributed = query.attributes is not None
        self.s.first_attribute = first_attribute
        self.s.pext = not portable and has_fast_pext()
        self.s.avx512 = not portable and has_avx512()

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
        self.held[1] = (offsets, ids, tag_offsets, tags)
        self.s.offsets, self.s.ids = cython.address(offsets[0]), cython.address(ids[0])
        self.s.tag_offsets, self.s.tags = cython.address(tag_offsets[0]), cython.address(tags[0])
        self.s.id_limit, self.s.list_limit, self.deliver = id_limit, list_limit, deliver

    def sample_into(self, samples, least_paths: int, share: float, most_steps: float, seed: int):
        """Spend that ``share`` of a root's work on it, within the two bounds.

        The work goes into the batch's ``spare`` as a float. ``samples``, unless it is None, gets
        (work, cliques, their vertices) for each root, and then light roots are searched in full.
        """
        self.s.least_paths, self.s.sampled_share, self.s.most_steps = least_paths, share, most_steps
        self.seed, self.held[3], self.samples = seed, samples, cython.NULL
        if samples is not None:
            cells: cython.double[:, ::1] = samples
            self.samples = cython.address(cells[0, 0])

    @property
    def avx512(self) -> bool:
        return self.s.avx512

    @property
    def steps(self) -> int:
        """The work of ``search`` so far. Like ``root``, it may be read while that runs."""
        return NODE_STEPS * self.s.nodes + self.s.steps

    @property
    def root(self) -> int:
        """The place in the batch of the last root taken, or -1."""
        return self.current

    @property
    def sampled(self) -> tuple:
        """Of the last root sampled: its work, the steps to lay it out, and its first branch."""
        return self.s.work, self.opening, self.s.split

    def flush(self):
        listed, self.s.listed = self.s.listed, 0
        if listed:
            self.s.list_limit = self.deliver(listed)

    def search(
        self,
        batch,
        stop: longlong,
        workspace: word[::1],
        clique: cint[::1],
        histogram: word[::1],
        credits: word[::1],
        path: cython.const[cint][::1],
    ):
        """Take roots of the batch below ``stop`` until none is left. Returns the nodes visited.

        With a ``path`` of columns, there must be one root, and only that piece of it is searched.
        """
        self.s.path, self.s.path_length = cython.address(path[0]), len(path)
        self.attach(batch)
        self.workspace = cython.address(workspace[0])
        self.s.clique = cython.address(clique[0])
        self.s.histogram, self.largest = cython.address(histogram[0]), len(histogram) - 1
        self.s.credits = cython.address(credits[0])
        self.s.nodes = self.s.steps = 0
        with cython.nogil:
            self.take_roots(stop)
            self.join_others()
        self.flush()
        self.held[1] = self.held[2] = self.deliver = None
        return self.s.nodes

    @cython.cfunc
    def attach(self, batch):
        prefix: cython.const[uint][::1] = batch.prefix
        offsets: cython.const[uint][::1] = batch.offsets
        labels: cython.const[uint][::1] = batch.labels
        row_starts: cython.const[uint][::1] = batch.row_starts
        x_counts: cython.const[uint][::1] = batch.x_counts
        rows: cython.const[uchar][::1] = batch.rows
        credits: word[::1] = batch.credits.reshape(-1)
        spare: uint[::1] = batch.spare
        self.held[2] = list(vars(batch).values())  # the arrays, should the batch be freed first
        self.first, self.roots = batch.first, len(x_counts)
        self.offsets, self.labels = cython.address(offsets[0]), cython.address(labels[0])
        self.row_starts, self.x_counts = cython.address(row_starts[0]), cython.address(x_counts[0])
        self.rows, self.credits = cython.address(rows[0]), cython.address(credits[0])
        self.spare = cython.address(spare[0])
        self.s.prefix = cython.address(prefix[0])
        self.s.rooted = batch.rooted
        self.s.prefix_size = len(prefix) + batch.rooted

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def take_roots(self, stop: longlong) -> cython.void:
        shared: cython.pointer[word] = self.s.shared
        slot: cython.pointer[word] = shared + SLOTS + 8 * self.number
        root: longlong
        while not atomic_get(shared + STOP):
            atomic_set(slot, CHOOSING)
            start: longlong = atomic_get(shared + NEXT_ROOT)
            if start >= stop:
                break
            end: longlong = start + 1
            while self.light(start) and end < min(stop, start + 256) and self.light(end):
                end += 1
            self.current = start
            if not atomic_replace(shared + NEXT_ROOT, start, end):
                continue
            self.s.owner = True
            self.s.floor = slot[1] = self.s.shared_floor = atomic_get(shared + FLOOR)
            if self.light(start) or self.s.mode == SAMPLE:
                atomic_set(slot, IDLE)
                for root in range(start, end):
                    self.visit(root, cython.NULL)
            else:
                atomic_set(slot, start << 32)
                self.visit(start, slot)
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
            slot: cython.pointer[word] = self.s.shared + SLOTS + 8 * other
            shown: word = CHOOSING
            while shown == CHOOSING:
                shown = atomic_get(slot)
            if shown != IDLE and not atomic_get(self.s.shared + STOP):
                self.s.owner, self.current = False, shown >> 32
                self.s.shared_floor = slot[1]
                self.visit(shown >> 32, slot)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def light(self, root: longlong) -> cython.bint:
        columns: longlong = self.offsets[root + 1] - self.offsets[root]
        return columns <= HEAVY or self.row_starts[root] == BARREN

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def visit(self, root: longlong, slot: cython.pointer[word]) -> cython.void:
        s: cython.pointer[Search] = cython.address(self.s)
        if self.row_starts[root] == BARREN:
            s.nodes += 1
            self.spare[root] = 0
            s.work, s.split = 0, -1
            return
        x_count: longlong = self.x_counts[root]
        s.root = self.first + root
        s.labels = self.labels + self.offsets[root]
        s.columns = s.vertex_columns = self.offsets[root + 1] - self.offsets[root]
        while s.attributed and s.vertex_columns:
            if s.labels[s.vertex_columns - 1] < s.first_attribute:
                break
            s.vertex_columns -= 1
        s.rows = self.rows + self.row_starts[root]
        s.stride = (s.columns + 7) >> 3
        s.slot = slot
        s.subtree = root << 32
        if s.mode == SAMPLE:
            self.sample_root(root, x_count)
        elif s.mode == BRANCH_AND_BOUND:
            self.bound_root(root, x_count)
        elif s.mode != CREDIT:
            self.search_root(x_count)
        else:
            memset(s.credits, 0, 16 * (s.columns + 1))
            self.search_root(x_count)
            i: longlong
            for i in range(s.columns + 1):
                entry: longlong = self.offsets[root] + i
                if i == s.columns:
                    entry = self.offsets[self.roots] + root
                if s.credits[2 * i]:
                    atomic_add(self.credits + 2 * entry, s.credits[2 * i])
                    atomic_raise(self.credits + 2 * entry + 1, s.credits[2 * i + 1])

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def search_root(self, x_count: longlong) -> cython.void:
        s: cython.pointer[Search] = cython.address(self.s)
        whole: cython.bint = not s.attributed and not s.path_length
        if s.prefix_size + s.vertex_columns < s.shared_floor:
            s.nodes += s.owner
        elif whole and (s.columns == 0 or (x_count == 0 and edgeless(s))):
            if s.owner:
                report_edges(s, x_count)
        elif open_root(s, x_count, self.workspace):
            descend(s, s.matrix + s.columns * s.x_words, s.size, 1 if s.slot else 0)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def count_light_root(self, x_count: longlong) -> cython.void:
        """Count into ``sizes``, whatever the mode."""
        s: cython.pointer[Search] = cython.address(self.s)
        mode: cint = s.mode
        histogram: cython.pointer[word] = s.histogram
        memset(s.sizes, 0, cython.sizeof(s.sizes))
        s.mode, s.histogram = COUNT, cython.address(s.sizes[0]) - s.prefix_size
        self.search_root(x_count)
        s.mode, s.histogram = mode, histogram

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def bound_root(self, root: longlong, x_count: longlong) -> cython.void:
        """Count the root's cliques of the largest size so far, and note that size in ``spare``.

        The note is twice the size, plus one if the root may have some that were not counted.
        """
        s: cython.pointer[Search] = cython.address(self.s)
        s.found, s.skipped = atomic_get(s.shared + FOUND), 0
        floor: cint = atomic_get(s.shared + FLOOR)
        s.floor = floor
        most: cint = min(s.prefix_size + s.columns, s.ceiling)
        size: cint = 0
        if s.columns > HEAVY:
            before: word = s.histogram[floor] if floor <= self.largest else 0
            self.search_root(x_count)
            if s.floor <= self.largest and s.histogram[s.floor] > before * (s.floor == floor):
                size = s.floor
        elif most >= floor:  # in so small a tree, bounds cost more than they save
            self.count_light_root(x_count)
            size = most
            while size >= max(floor, s.prefix_size) and not s.sizes[size - s.prefix_size]:
                size -= 1
            if size < max(floor, s.prefix_size):
                return
            s.histogram[size] += s.sizes[size - s.prefix_size]
            if size > s.found:
                raise_floor(s, size)
        atomic_raise_half(self.spare + root, max(2 * size, 2 * s.skipped + 1))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def sample_root(self, root: longlong, x_count: longlong) -> cython.void:
        s: cython.pointer[Search] = cython.address(self.s)
        began: word = NODE_STEPS * s.nodes + s.steps
        s.work = s.cliques = s.members = 0
        s.split = -1
        s.random = (self.seed << 32 | s.root) * cython.cast(word, 0x9E3779B97F4A7C15)
        s.random ^= s.random >> 29
        heavy: cython.bint = s.vertex_columns > HEAVY
        if heavy:
            heavy = open_root(s, x_count, self.workspace)
        elif self.samples:
            self.count_light_root(x_count)
            add_sizes(s, s.prefix_size, 1)
        else:
            s.steps += NODE_STEPS * (1 + (s.columns + x_count) // 4)
        self.opening = NODE_STEPS * s.nodes + s.steps - began
        if heavy:
            sample(s, s.matrix + s.columns * s.x_words)
        s.work += self.opening
        cython.cast(cython.p_float, self.spare)[root] = min(s.work, 1e30)
        if self.samples:
            cells: cython.p_double = self.samples + 3 * root
            cells[0], cells[1], cells[2] = s.work, s.cliques, s.members


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def edgeless(s: cython.pointer[Search]) -> cython.bint:
    seen: uchar = 0
    i: longlong
    for i in range(s.columns * s.stride):
        seen |= s.rows[i]
    return seen == 0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def report_edges(s: cython.pointer[Search], x_count: longlong) -> cython.void:
    """Settle a root that lies in no triangle: each vertex of P makes a clique with R."""
    s.nodes += 1 + s.columns
    if s.columns == 0:
        if x_count == 0 and s.prefix_size:
            report(s, s.prefix_size)
    elif s.mode == COUNT:
        s.histogram[s.prefix_size + 1] += s.columns
    else:
        v: cint
        for v in range(s.columns):
            s.clique[s.prefix_size] = v
            report(s, s.prefix_size + 1)
