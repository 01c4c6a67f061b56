# mypy: ignore-errors
"""What one thread does with each root in the search for maximal cliques.

This is the body of the loop in Goodrich and Pszona's Algorithm 4. The root's cliques are counted,
listed or credited to their vertices, or else its search tree is sampled.
"""

import cython
import numpy as np
from cython import int as cint
from cython import longlong, uchar, uint
from cython.cimports.emgraph.cliques.maximal.knuth_kernel import add_sizes, sample
from cython.cimports.emgraph.cliques.maximal.narrow_kernel import report
from cython.cimports.emgraph.cliques.maximal.wide_kernel import descend, open_root
from cython.cimports.emgraph.cliques.state import (
    COUNT,
    CREDIT,
    HEAVY,
    LIST,
    LISTED_STEPS,
    NARROW_X,
    NODE_STEPS,
    SAMPLE,
    Search,
    atomic_add,
    atomic_raise,
    has_avx512,
    has_fast_pext,
    word,
)
from cython.cimports.emgraph.cliques.subgraphs.worker_kernel import Worker
from cython.cimports.libc.string import memset

MODES = {"count": COUNT, "list": LIST, "credit": CREDIT, "sample": SAMPLE}

MOST_LIGHT_COLUMNS = HEAVY
STEPS_PER_LISTED_VERTEX = LISTED_STEPS


@cython.final
@cython.cclass
class Enumerator(Worker):
    """Finds the maximal cliques of roots. ``batch_search.py`` sizes every array."""

    x_stack: word[::1]
    credits: cython.pointer[word]
    spare: cython.p_uint
    samples: cython.double[:, ::1]
    seed: word
    opening: word
    workspace: cython.pointer[word]

    def __init__(self, shared, number, mode, query, first_attribute, portable):
        Worker.__init__(self, shared, number, query, first_attribute)
        self.x_stack = np.empty((NARROW_X + 64) * 58 + 8, np.uint64)
        self.s.x_stack = cython.address(self.x_stack[0])
        self.s.mode = MODES[mode]
        self.s.floor, self.s.ceiling = query.sizes
        self.s.threshold = -1 if query.threshold is None else query.threshold
        self.s.shortcuts = query.pivot == "tomita"
        self.s.pext = not portable and has_fast_pext()
        self.s.avx512 = not portable and has_avx512()

    def sample_into(self, samples, least_paths: int, share: float, most_steps: float, seed: int):
        """Spend that ``share`` of a root's work on it, within the two bounds.

        The work goes into the batch's ``spare`` as a float. ``samples``, unless it is None, gets
        (work, cliques, their vertices) for each root, and then light roots are searched in full.
        """
        self.s.least_paths, self.s.sampled_share, self.s.most_steps = least_paths, share, most_steps
        self.seed, self.samples = seed, samples

    @property
    def avx512(self) -> bool:
        return self.s.avx512

    @property
    def steps(self) -> int:
        """The work of ``search`` so far. Like ``root``, it may be read while that runs."""
        return NODE_STEPS * self.s.nodes + self.s.steps

    @property
    def sampled(self) -> tuple:
        """Of the last root sampled: its work, the steps to lay it out, and its first branch."""
        return self.s.work, self.opening, self.s.split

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
        batch_credits: word[::1] = batch.credits.reshape(-1)
        spare: uint[::1] = batch.spare
        self.credits, self.spare = cython.address(batch_credits[0]), cython.address(spare[0])
        self.workspace = cython.address(workspace[0])
        self.s.clique = cython.address(clique[0])
        self.s.histogram = cython.address(histogram[0])
        self.s.credits = cython.address(credits[0])
        self.s.nodes = self.s.steps = 0
        self.run(batch, stop)
        return self.s.nodes

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def visit(self, root: longlong) -> cython.void:
        s: cython.pointer[Search] = cython.address(self.s)
        x_count: longlong = self.x_counts[root]
        if not self.load(root):
            s.nodes += 1
            self.spare[root] = 0
            s.work, s.split = 0, -1
        elif s.mode == SAMPLE:
            self.sample_root(root, x_count)
        elif s.mode == CREDIT:
            self.credit_root(root, x_count)
        else:
            self.search_root(x_count)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def credit_root(self, root: longlong, x_count: longlong) -> cython.void:
        """Search the root, and add its credits to the batch's, as other threads may be doing."""
        s: cython.pointer[Search] = cython.address(self.s)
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
        if s.prefix_size + s.vertex_columns < s.floor:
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
        elif self.samples is not None:
            self.count_light_root(x_count)
            add_sizes(s, s.prefix_size, 1)
        else:
            s.steps += NODE_STEPS * (1 + (s.columns + x_count) // 4)
        self.opening = NODE_STEPS * s.nodes + s.steps - began
        if heavy:
            sample(s, s.matrix + s.columns * s.x_words)
        s.work += self.opening
        cython.cast(cython.p_float, self.spare)[root] = min(s.work, 1e30)
        if self.samples is not None:
            cells: cython.p_double = cython.address(self.samples[root, 0])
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
