# mypy: ignore-errors
"""``pivoter.leaves`` on bit sets, for the roots of a batch: count, list, or credit each vertex.

A node that needs at most two more vertices is settled from the vertices and edges of its P. Two
vertices that are adjacent to all of P but each other are set aside as a *pair*, of which a clique
may take one; otherwise each edge that a large clique lacks would double its tree.

A vertex's credit is what a running total gains while the vertex is held or set aside, so a leaf
costs the same however many vertices it has. A sample follows one random branch at each depth, and
weighs it by the inverse of its chance, which is Knuth's estimator.
"""

import cython
import numpy as np
from cython import double, longlong, uchar, uint
from cython.cimports.emgraph.cliques.maximal.wide_kernel import open_root
from cython.cimports.emgraph.cliques.state import (
    COUNT,
    CREDIT,
    LIST,
    NODE_STEPS,
    SAMPLE,
    Search,
    atomic_get,
    count,
    extract_all,
    has_fast_pext,
    word,
)
from cython.cimports.emgraph.intrinsics import popcount, trailing_zeros
from cython.cimports.emgraph.long_counts import (
    add_count,
    add_word,
    set_choices,
    subtract_count,
    to_digits,
    to_double,
)
from cython.cimports.libc.string import memcpy, memset

MODES = {"count": COUNT, "list": LIST, "credit": CREDIT, "sample": SAMPLE}

ONE = cython.declare(cython.const[word], 1)
CACHE_WORDS = cython.declare(cython.const[longlong], 1 << 15)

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
    steps=word,
    pext=cython.bint,
    labels=cython.p_const_uint,
    matrix=Bits,
    # A P of at most 64 vertices, repacked: its rows, their columns, and two sets for each depth.
    narrow=word[64],
    columns=uint[64],
    narrow_sets=word[136],
    clique=cython.p_uint,  # LIST: ranks, the held vertices first
    pivots=cython.p_uint,  # LIST: ranks. CREDIT: 2 * column, + 1 if it is in a pair
    total=Bits,  # the root's cliques so far
    with_one=Bits,  # of the cliques at each leaf, those with a given pivot; then, half of a pair
    credits=Bits,  # by column
    cache=Bits,  # of ``choices``: in each slot two words of arguments, the count, and a spare word
    slot_mask=longlong,
    spare=Bits,
    # SAMPLE: how many nodes the next one stands for, and the root's estimates.
    random=word,
    weight=double,
    work=double,
    cliques=double,
    # Rows on their way out.
    worker=cython.p_void,
    offsets=cython.p_longlong,
    ids=cython.p_uint,
    rows=longlong,
    most_rows=longlong,
    most_ids=longlong,
)
State = cython.typedef(cython.pointer[Tree])
# SAMPLE: the weight of a node, and the branch that has been drawn from it.
Draw = cython.struct(weight=double, all_odds=double, odds=double, pivots=longlong, pairs=longlong)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def visit(
    t: State, width: Width, P: Bits, need: longlong, pivots: longlong, pairs: longlong
) -> cython.void:
    """The cliques that take ``need`` more vertices, from P, the pivots and the pairs."""
    w: longlong = 1 if Width is cython.char else width
    matrix: Bits = cython.address(t.narrow[0]) if Width is cython.char else t.matrix
    child: Bits = P + 2 * w
    p: longlong = count(P, w)
    inherited: longlong = pivots + 2 * pairs
    drawn = cython.declare(Draw)
    drawn.weight, drawn.all_odds = t.weight, 0
    i: longlong
    j: longlong
    v: longlong
    rest: word
    while p + pivots + pairs >= need:
        t.nodes += 1
        t.steps += p * w
        if p == 0 or need <= 1 or (need == 2 and t.mode != LIST):
            settle(t, width, P, p, need, pivots, pairs)
            break
        if atomic_get(t.stop) or t.total[0] > t.enough:
            break
        if Width is not cython.char and p <= 64:
            repack(t, P, w, p)
            visit[cython.char](t, 1, t.narrow_sets, need, pivots, pairs)
            break

        # Take out the vertices that need no branch, and choose the pivot among the others.
        pivot: longlong = -1
        fewest: longlong = p + 1
        for i in range(w):
            rest = P[i]
            while rest:
                v = 64 * i + trailing_zeros(rest)
                rest &= rest - 1
                degree: longlong = common(P, matrix + v * w, w)
                u: longlong = -1
                if degree == p - 2 and t.mode != LIST:
                    u = partner(P, matrix, w, v, degree)
                if degree == p - 1:
                    set_aside(t, column_of(t, width, v), pivots + 2 * pairs, 0)
                    pivots += 1
                elif u >= 0:
                    set_aside(t, column_of(t, width, v), pivots + 2 * pairs, 1)
                    set_aside(t, column_of(t, width, u), pivots + 2 * pairs + 1, 1)
                    pairs += 1
                    P[u >> 6] ^= ONE << (u & 63)
                    p -= 1
                    rest &= P[i]
                elif degree + 1 + pivots + pairs >= need:
                    if p - degree < fewest:
                        pivot, fewest = v, p - degree
                    continue
                P[i] ^= ONE << (v & 63)
                p -= 1
        if pivot < 0 or not P[pivot >> 6] >> (pivot & 63) & 1:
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
                if t.mode == COUNT:
                    visit(t, width, child, need - 1, pivots, pairs)
                elif t.mode == LIST:
                    t.clique[t.k - need] = t.labels[column_of(t, width, v)]
                    visit(t, width, child, need - 1, pivots, pairs)
                elif t.mode == CREDIT:
                    credit: Bits = t.credits + t.size * column_of(t, width, v)
                    subtract_count(credit, t.total, t.size)
                    visit(t, width, child, need - 1, pivots, pairs)
                    add_count(credit, t.total, t.size)
                elif draws(t, cython.address(drawn), count(child, w), need - 1, pivots, pairs):
                    memcpy(P + w, child, 8 * w)
        set_aside(t, column_of(t, width, pivot), pivots + 2 * pairs, 0)
        pivots += 1
        p -= 1
    if t.mode == CREDIT:
        for i in range(inherited, pivots + 2 * pairs):
            gained: Bits = t.with_one + t.size * (t.pivots[i] & 1)
            add_count(t.credits + t.size * (t.pivots[i] >> 1), gained, t.size)
    elif t.mode == SAMPLE:
        weigh(t, drawn.weight)
        if drawn.all_odds:
            t.weight = drawn.weight * drawn.all_odds / drawn.odds
            memcpy(child, P + w, 8 * w)
            visit(t, width, child, need - 1, drawn.pivots, drawn.pairs)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def settle(
    t: State, width: Width, P: Bits, p: longlong, need: longlong, pivots: longlong, pairs: longlong
) -> cython.void:
    """A leaf: P is empty, or ``need`` is at most 2."""
    w: longlong = 1 if Width is cython.char else width
    matrix: Bits = cython.address(t.narrow[0]) if Width is cython.char else t.matrix
    aside: longlong = pivots + 2 * pairs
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
                add_word(credit, aside + degree if need == 2 else 1, t.size)
    if t.mode == LIST:
        list_choices(t, need, pivots)
        return
    if need > 2:
        add_count(t.total, choices(t, pivots, pairs, need), t.size)
    elif need == 2:
        add_word(t.total, aside * (aside - 1) // 2 - pairs + aside * p + ends // 2, t.size)
    else:
        add_word(t.total, aside + p if need else 1, t.size)
    for i in range(2 if t.mode == CREDIT and need else 0):
        if pairs if i else pivots:
            gained: Bits = t.with_one + t.size * i
            if need > 2:
                add_count(gained, choices(t, pivots - 1 + i, pairs - i, need - 1), t.size)
            else:
                add_word(gained, aside - 1 - i + p if need == 2 else 1, t.size)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def partner(P: Bits, matrix: Bits, w: longlong, v: longlong, degree: longlong) -> longlong:
    """The only other vertex of P that is not adjacent to v, if it has v's degree too; or -1."""
    i: longlong
    for i in range(w):
        others: word = P[i] & ~matrix[v * w + i] & ~(cython.cast(word, i == v >> 6) << (v & 63))
        if others:
            u: longlong = 64 * i + trailing_zeros(others)
            return u if common(P, matrix + u * w, w) == degree else -1
    return -1


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def draws(
    t: State,
    drawn: cython.pointer[Draw],
    p: longlong,
    need: longlong,
    pivots: longlong,
    pairs: longlong,
) -> cython.bint:
    """Whether a branch replaces the one drawn so far. Those with a large P are the likeliest."""
    if p + pivots + pairs < need:
        return False
    odds: double = (p + 1.0) * (p + 1.0)
    drawn.all_odds += odds
    t.random = t.random * cython.cast(word, 6364136223846793005) + 1
    if (t.random >> 32) * drawn.all_odds >= odds * 4294967296.0:
        return False
    drawn.odds, drawn.pivots, drawn.pairs = odds, pivots, pairs
    return True


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def weigh(t: State, weight: double) -> cython.void:
    """Move what has been done and found since the last call into the estimates."""
    t.work += weight * (NODE_STEPS * t.nodes + t.steps)
    t.cliques += weight * to_double(t.total, t.size)
    t.nodes = t.steps = 0
    memset(t.total, 0, 8 * t.size)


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
def set_aside(t: State, column: longlong, place: longlong, paired: longlong) -> cython.void:
    """Make a vertex a pivot, or one of a pair."""
    if t.mode == LIST:
        t.pivots[place] = t.labels[column]
    elif t.mode == CREDIT:
        t.pivots[place] = 2 * column + paired
        subtract_count(t.credits + t.size * column, t.with_one + t.size * paired, t.size)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def repack(t: State, P: Bits, w: longlong, p: longlong) -> cython.void:
    """Copy the subgraph on P, of 1 to 64 vertices, into one word a row."""
    part = cython.declare(word[64])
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
                part[row] = t.matrix[t.columns[row] * w + i]
            extract_all(part, p, P[i], t.pext)
            for row in range(p):
                t.narrow[row] |= part[row] << place
            place += popcount(P[i])
    t.narrow_sets[0] = ~cython.cast(word, 0) >> (64 - p)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def choices(t: State, pivots: longlong, pairs: longlong, need: longlong) -> Bits:
    """The ways to take ``need`` > 0 of the vertices set aside. It lasts until the next call."""
    slot: Bits = t.cache + ((pivots + 67 * need + 1031 * pairs) & t.slot_mask) * (t.size + 3)
    key: word = pivots << 32 | pairs
    if slot[0] != key or slot[1] != need:
        slot[0], slot[1] = key, need
        set_choices(slot + 2, t.spare, pivots, pairs, need, t.size)
    return slot + 2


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
        slots = 1 << (CACHE_WORDS // (size + 3) // 2).bit_length()
        counts: word[::1] = np.zeros(5 * size + 1 + slots * (size + 3), np.uint64)
        self.found, t.total = counts[:size], cython.address(counts[size])
        t.with_one, t.spare = t.total + t.size, t.total + 3 * t.size
        t.cache, t.slot_mask = t.spare + t.size + 1, slots - 1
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

    def sample(self, root: longlong, paths: longlong) -> tuple:
        """The likely steps and cliques of a root, from so many random paths."""
        self.t.work = self.t.cliques = 0
        self.t.enough = ~cython.cast(word, 0)
        with cython.nogil:
            for _ in range(paths):
                self.t.weight = 1
                self.search_root(root)
        return self.t.work / paths, self.t.cliques / paths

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
        memset(t.total, 0, 24 * t.size)
        if t.mode == CREDIT:
            memset(t.credits, 0, 8 * t.size * columns)
        if self.rooted:
            t.clique[0] = self.first + root
        P: Bits = t.matrix + columns * s.p_words
        visit[longlong](t, s.p_words, P, need, self.pivots.shape[0], 0)
        add_count(cython.address(self.found[0]), t.total, t.size)
        i: longlong
        if t.mode == CREDIT:
            for i in range(t.k - need):
                list_credit(t, t.clique[i], t.total)
            for i in range(self.pivots.shape[0]):
                list_credit(t, self.pivots[i], t.with_one)
            for i in range(columns):
                list_credit(t, t.labels[i], t.credits + t.size * i)
