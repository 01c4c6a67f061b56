# mypy: ignore-errors
"""``pivoter.leaves`` on bit sets, for the roots of a batch: count, list, or credit each vertex.

A node that needs at most two more vertices is settled from the vertices and edges of its P. A
vertex's credit is what a running total gains while the vertex is held, or is a pivot, so a leaf
costs the same however many vertices it has.
"""

import cython
import numpy as np
from cython import longlong, uchar, uint
from cython.cimports.emgraph.cliques.state import (
    COUNT,
    CREDIT,
    LIST,
    Search,
    atomic_get,
    count,
    extract,
    has_fast_pext,
    word,
)
from cython.cimports.emgraph.cliques.wide_kernel import open_root
from cython.cimports.emgraph.intrinsics import popcount, trailing_zeros
from cython.cimports.emgraph.k_cliques.long_counts import (
    add_count,
    add_word,
    from_digits,
    set_binomial,
    subtract_count,
    to_digits,
)
from cython.cimports.libc.string import memcpy, memset

MODES = {"count": COUNT, "list": LIST, "credit": CREDIT}

ONE = cython.declare(cython.const[word], 1)
BINOMIAL_WORDS = cython.declare(cython.const[longlong], 1 << 13)

Bits = cython.typedef(cython.pointer[word])
# The words in a row. As a char it is always 1, and the compiler drops the loops over them.
Width = cython.fused_type(cython.char, cython.longlong)

Tree = cython.struct(
    mode=cython.int,
    k=longlong,
    size=longlong,  # the words in a count
    stop=Bits,
    enough=word,  # COUNT: a root may be abandoned once it has more cliques
    nodes=word,
    pext=cython.bint,
    labels=cython.p_const_uint,
    matrix=Bits,
    # A P of at most 64 vertices, repacked: its rows, their columns, and a P for each depth.
    narrow=word[64],
    columns=uint[64],
    narrow_sets=word[66],
    clique=cython.p_uint,  # LIST: ranks, the held vertices first
    pivots=cython.p_uint,  # LIST: ranks. CREDIT: columns
    total=Bits,  # the root's cliques so far
    with_pivot=Bits,  # of the cliques at each leaf, those that have any one given pivot
    credits=Bits,  # by column
    binomials=Bits,  # a cache: in each slot n << 32 | k, and C(n, k) with its spare word
    slot_mask=longlong,
    # Rows on their way out.
    worker=cython.p_void,
    offsets=cython.p_longlong,
    ids=cython.p_uint,
    rows=longlong,
    most_rows=longlong,
    most_ids=longlong,
)
State = cython.typedef(cython.pointer[Tree])


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def visit(t: State, width: Width, P: Bits, need: longlong, pivots: longlong) -> cython.void:
    """The cliques that take ``need`` more vertices, from P and the first ``pivots`` pivots."""
    w: longlong = 1 if Width is cython.char else width
    matrix: Bits = cython.address(t.narrow[0]) if Width is cython.char else t.matrix
    child: Bits = P + w
    p: longlong = count(P, w)
    inherited: longlong = pivots
    i: longlong
    j: longlong
    v: longlong
    rest: word
    while p + pivots >= need:
        t.nodes += 1
        if p == 0 or need <= 1 or (need == 2 and t.mode != LIST):
            settle(t, width, P, p, need, pivots)
            break
        if atomic_get(t.stop) or t.total[0] > t.enough:
            break
        if Width is not cython.char and p <= 64:
            repack(t, P, w, p)
            visit[cython.char](t, 1, t.narrow_sets, need, pivots)
            break

        # A vertex adjacent to all the rest is a pivot at once, and one adjacent to too few goes.
        pivot: longlong = -1
        fewest: longlong = p + 1
        for i in range(w):
            rest = P[i]
            while rest:
                v = 64 * i + trailing_zeros(rest)
                rest &= rest - 1
                degree: longlong = common(P, matrix + v * w, w)
                if degree == p - 1:
                    set_aside(t, column_of(t, width, v), pivots)
                    pivots += 1
                elif degree + 1 + pivots >= need:
                    if p - degree < fewest:
                        pivot, fewest = v, p - degree
                    continue
                P[i] ^= ONE << (v & 63)
                p -= 1
        if pivot < 0:
            continue

        P[pivot >> 6] ^= ONE << (pivot & 63)
        for i in range(w):
            rest = P[i] & ~matrix[pivot * w + i]
            while rest:
                v = 64 * i + trailing_zeros(rest)
                rest &= rest - 1
                P[i] ^= ONE << (v & 63)
                p -= 1
                for j in range(w):
                    child[j] = P[j] & matrix[v * w + j]
                credit: Bits = t.credits + t.size * column_of(t, width, v)
                if t.mode == LIST:
                    t.clique[t.k - need] = t.labels[column_of(t, width, v)]
                elif t.mode == CREDIT:
                    subtract_count(credit, t.total, t.size)
                visit(t, width, child, need - 1, pivots)
                if t.mode == CREDIT:
                    add_count(credit, t.total, t.size)
        set_aside(t, column_of(t, width, pivot), pivots)
        pivots += 1
        p -= 1
    if t.mode == CREDIT:
        for i in range(inherited, pivots):
            add_count(t.credits + t.size * t.pivots[i], t.with_pivot, t.size)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def settle(
    t: State, width: Width, P: Bits, p: longlong, need: longlong, pivots: longlong
) -> cython.void:
    """A leaf: P is empty, or ``need`` is at most 2."""
    w: longlong = 1 if Width is cython.char else width
    matrix: Bits = cython.address(t.narrow[0]) if Width is cython.char else t.matrix
    ends: word = 0
    i: longlong
    for i in range(w if need == 2 or (need == 1 and t.mode != COUNT) else 0):
        rest: word = P[i]
        while rest:
            v: longlong = 64 * i + trailing_zeros(rest)
            rest &= rest - 1
            if t.mode == LIST:
                t.pivots[pivots] = t.labels[column_of(t, width, v)]
                pivots += 1
                continue
            degree: longlong = common(P, matrix + v * w, w) if need == 2 else 0
            ends += degree
            if t.mode == CREDIT:
                credit: Bits = t.credits + t.size * column_of(t, width, v)
                add_word(credit, pivots + degree if need == 2 else 1, t.size)
    if t.mode == LIST:
        list_choices(t, need, pivots)
        return
    if need > 2:
        add_count(t.total, binomial(t, pivots, need), t.size)
    elif need == 2:
        add_word(t.total, pivots * (pivots - 1) // 2 + pivots * p + ends // 2, t.size)
    else:
        add_word(t.total, pivots + p if need else 1, t.size)
    if t.mode == CREDIT and pivots and need:
        if need > 2:
            add_count(t.with_pivot, binomial(t, pivots - 1, need - 1), t.size)
        else:
            add_word(t.with_pivot, pivots - 1 + p if need == 2 else 1, t.size)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def column_of(t: State, width: Width, v: longlong) -> longlong:
    return t.columns[v] if Width is cython.char else v


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def common(a: Bits, b: Bits, words: longlong) -> longlong:
    total: longlong = 0
    i: longlong
    for i in range(words):
        total += popcount(a[i] & b[i])
    return total


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def set_aside(t: State, column: longlong, place: longlong) -> cython.void:
    """Make a vertex the pivot at ``place``."""
    if t.mode == LIST:
        t.pivots[place] = t.labels[column]
    elif t.mode == CREDIT:
        t.pivots[place] = column
        subtract_count(t.credits + t.size * column, t.with_pivot, t.size)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def repack(t: State, P: Bits, w: longlong, p: longlong) -> cython.void:
    """Copy the subgraph on P, of 1 to 64 vertices, into one word a row."""
    place: longlong = 0
    i: longlong
    row: longlong
    for i in range(w):
        rest: word = P[i]
        while rest:
            t.columns[place], t.narrow[place] = 64 * i + trailing_zeros(rest), 0
            place += 1
            rest &= rest - 1
    place = 0
    for i in range(w):
        if P[i]:
            for row in range(p):
                t.narrow[row] |= extract(t.matrix[t.columns[row] * w + i], P[i], t.pext) << place
            place += popcount(P[i])
    t.narrow_sets[0] = ~cython.cast(word, 0) >> (64 - p)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def binomial(t: State, n: longlong, k: longlong) -> Bits:
    slot: Bits = t.binomials + ((67 * k + n) & t.slot_mask) * (t.size + 2)
    key: word = n << 32 | k
    if slot[0] != key:
        slot[0] = key
        set_binomial(slot + 1, n, k, t.size)
    return slot + 1


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def list_choices(t: State, need: longlong, pivots: longlong) -> cython.void:
    """List the held vertices with each choice of ``need`` among the first ``pivots`` pivots."""
    i: longlong
    if need == 0 or need == pivots:
        memcpy(t.clique + t.k - need, t.pivots, 4 * need)
        list_clique(t)
        return
    for i in range(need - 1, pivots):
        t.clique[t.k - need] = t.pivots[i]
        if need == 1:
            list_clique(t)
        elif not atomic_get(t.stop):
            list_choices(t, need - 1, i)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def list_clique(t: State) -> cython.void:
    memcpy(t.ids + t.offsets[t.rows], t.clique, 4 * t.k)
    t.total[0] += 1
    end_row(t, t.k)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def list_credit(t: State, vertex: uint, credit: Bits) -> cython.void:
    row: cython.p_uint = t.ids + t.offsets[t.rows]
    row[0] = vertex
    digits: longlong = to_digits(credit, t.size, row + 1)
    if digits:
        end_row(t, 1 + digits)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def end_row(t: State, length: longlong) -> cython.void:
    t.offsets[t.rows + 1] = t.offsets[t.rows] + length
    t.rows += 1
    if t.rows == t.most_rows or t.offsets[t.rows] >= t.most_ids:
        with cython.gil:
            cython.cast(Pivoter, t.worker).flush()


@cython.final
@cython.cclass
class Pivoter:
    """One thread's search of a batch. ``pivot_trees.py`` sizes the arrays.

    ``held`` and ``pivots`` are those of the node above a batch that is not rooted. The search ends
    early once ``stop[0]`` is set.
    """

    t: Tree
    root: Search
    first: uint
    rooted: cython.bint
    offsets: cython.const[uint][::1]
    labels: cython.const[uint][::1]
    row_starts: cython.const[uint][::1]
    rows: cython.const[uchar][::1]
    held: cython.const[uint][::1]
    pivots: cython.const[uint][::1]
    workspace: word[::1]
    found: word[::1]
    arrays: list
    deliver: object

    def __init__(self, batch, held, pivots, mode, k, size, stop: word[::1], space, vertices):
        t: State = cython.address(self.t)
        self.offsets, self.labels, self.row_starts = batch.offsets, batch.labels, batch.row_starts
        self.rows, self.first, self.rooted = batch.rows, batch.first, batch.rooted
        self.held, self.pivots = held, pivots
        t.mode, t.k, t.size, t.worker = MODES[mode], k, size, cython.cast(cython.p_void, self)
        t.stop, t.pext = cython.address(stop[0]), not batch.portable and has_fast_pext()
        t.slot_mask = (1 << (BINOMIAL_WORDS // (size + 2) // 2).bit_length()) - 1
        counts: word[::1] = np.zeros(3 * size + (t.slot_mask + 1) * (size + 2), np.uint64)
        self.found, t.total = counts[:size], cython.address(counts[size])
        t.with_pivot, t.binomials = t.total + t.size, t.total + 2 * t.size
        self.workspace = space[0]
        credits: word[::1] = space[1]
        t.credits = cython.address(credits[0])
        vertices[: len(held)], vertices[k : k + len(pivots)] = held, pivots
        ranks: uint[::1] = vertices
        t.clique, t.pivots = cython.address(ranks[0]), cython.address(ranks[0]) + t.k
        self.arrays = [stop, counts, credits, ranks]

    def list_into(self, offsets: longlong[::1], ids: uint[::1], most_ids: int, deliver) -> None:
        """``deliver(rows)`` is called when either array is full, and after each ``search``."""
        self.arrays += [offsets, ids]
        self.t.offsets, self.t.ids = cython.address(offsets[0]), cython.address(ids[0])
        self.t.most_rows, self.t.most_ids, self.deliver = len(offsets) - 1, most_ids, deliver

    def flush(self):
        rows, self.t.rows = self.t.rows, 0
        if rows:
            self.deliver(rows)

    def search(self, start: longlong, stop: longlong, enough: word) -> tuple:
        """The cliques of some roots, and the nodes visited. A count above ``enough`` may be low."""
        root: longlong
        self.found[:] = 0
        self.t.nodes, self.t.enough = 0, enough
        with cython.nogil:
            for root in range(start, stop):
                if not atomic_get(self.t.stop):
                    self.search_root(root)
        self.flush()
        return int.from_bytes(bytes(self.found), "little"), self.t.nodes

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def search_root(self, root: longlong) -> cython.void:
        t: State = cython.address(self.t)
        s: cython.pointer[Search] = cython.address(self.root)
        columns: longlong = self.offsets[root + 1] - self.offsets[root]
        need: longlong = t.k - self.held.shape[0] - self.rooted
        if columns + self.pivots.shape[0] < need:
            return
        t.labels = cython.address(self.labels[0]) + self.offsets[root]
        t.matrix = cython.address(self.workspace[0])
        s.columns = s.vertex_columns = columns
        s.rows, s.stride = cython.address(self.rows[self.row_starts[root]]), (columns + 7) >> 3
        open_root(s, 0, t.matrix)
        memset(t.total, 0, 16 * t.size)
        if t.mode == CREDIT:
            memset(t.credits, 0, 8 * t.size * columns)
        if self.rooted:
            t.clique[0] = self.first + root
        visit[longlong](t, s.p_words, t.matrix + columns * s.p_words, need, self.pivots.shape[0])
        add_count(cython.address(self.found[0]), t.total, t.size)
        i: longlong
        if t.mode == CREDIT:
            for i in range(t.k - need):
                list_credit(t, t.clique[i], t.total)
            for i in range(self.pivots.shape[0]):
                list_credit(t, self.pivots[i], t.with_pivot)
            for i in range(columns):
                list_credit(t, t.labels[i], t.credits + t.size * i)


def credit_records(
    offsets: cython.const[longlong][::1], ids: cython.const[uint][::1], size: longlong
):
    """Rows of a vertex and digits, as records of the vertex and ``size`` words."""
    records = np.zeros((len(offsets) - 1, 1 + size), np.uint64)
    cells: word[:, ::1] = records
    i: longlong
    with cython.nogil:
        for i in range(cells.shape[0]):
            row: cython.p_const_uint = cython.address(ids[offsets[i]])
            cells[i, 0] = row[0]
            from_digits(cython.address(cells[i, 1]), size, row + 1, offsets[i + 1] - offsets[i] - 1)
    return records


def add_credits(records: cython.const[word][:, ::1], first: word, table: word[:, ::1]) -> None:
    """Add each record's count to the row of its vertex. The table begins at vertex ``first``."""
    i: longlong
    with cython.nogil:
        for i in range(records.shape[0]):
            row: Bits = cython.address(table[records[i, 0] - first, 0])
            add_count(row, cython.address(records[i, 1]), table.shape[1])
