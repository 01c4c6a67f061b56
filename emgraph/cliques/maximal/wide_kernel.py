# mypy: ignore-errors
"""BronKerboschPivot on bit sets of any width, with every pivot rule and with attributes.

A node is four bit sets side by side: P, the attributes that R shares, the branches still to take,
and X. With Tomita's pivot, a node whose P fits one word is repacked for ``narrow_kernel``.
"""

import cython
from cython import double, longlong
from cython import int as cint
from cython.cimports.emgraph.cliques.maximal.narrow_kernel import report, search_word
from cython.cimports.emgraph.cliques.state import (
    HEAVY,
    NARROW_X,
    STOP,
    SUBTREES,
    Search,
    atomic_get,
    count,
    extract_all,
    word,
    word_of,
)
from cython.cimports.emgraph.cliques.subgraphs.worker_kernel import (
    claim_subtree,
    fill_matrix,
    set_range,
)
from cython.cimports.emgraph.intrinsics import leading_zeros, popcount, trailing_zeros
from cython.cimports.libc.string import memcpy, memset

State = cython.typedef(cython.pointer[Search])
Bits = cython.typedef(cython.pointer[word])
Row = cython.typedef(cython.p_const_uchar)

ONE = cython.declare(cython.const[word], 1)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def open_root(s: State, x_count: longlong, workspace: Bits) -> cython.bint:
    """Lay out the matrix of the root in hand, and after it the node that its path leads to.

    Its rows are those of its columns and ``x_count`` more. Returns False if no clique lies below.
    """
    w: longlong = (s.columns + 63) >> 6
    s.p_words = w
    s.x_words = (s.columns + x_count + 63) >> 6
    s.matrix = workspace
    P: Bits = workspace + s.columns * s.x_words
    memset(P, 0, 8 * (3 * w + s.x_words))
    set_range(P, 0, s.vertex_columns)
    set_range(P + w, s.vertex_columns, s.columns)
    set_range(P + 3 * w, s.columns, s.columns + x_count)
    if s.shortcuts and not s.attributed:
        u: longlong
        for u in range(s.columns, s.columns + x_count):
            if count_common(P, row_of(s, u), w) == s.columns:
                s.nodes += s.owner
                s.steps += (u - s.columns) * w
                return False
    fill_matrix(s, x_count)
    if s.attributed:
        keep_holders(s, P)
    s.size = s.prefix_size
    i: cint
    for i in range(s.path_length):
        v: cint = max(s.path[i], ~s.path[i])
        if not P[v >> 6] >> (v & 63) & 1:  # it shares no attribute with R
            if s.path[i] >= 0:
                return False
        elif s.path[i] < 0:
            exclude(s, P, v)
        else:
            s.clique[s.size] = v
            s.size += 1
            restrict(s, P, v, P)
    return True


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def descend(s: State, P: Bits, size: cint, fan: double) -> cython.void:
    """Visit a node. ``fan`` is the product of the branchings above; 0 in a claimed subtree."""
    w: longlong = s.p_words
    p: longlong = count(P, w)
    if fan and (p <= HEAVY or fan >= SUBTREES):
        if not claim_subtree(s):
            return
        fan = 0
    s.common = P + w
    plain: cython.bint = not s.attributed or count(s.common, w) == 1
    if not fan and s.shortcuts and plain and 0 < p <= 64 and repack(s, P, p, size):
        return
    s.nodes += s.owner or not fan
    if p == 0:
        if not count(P + 3 * w, s.x_words) and (plain or count(s.common, w)):
            report(s, size)
        return
    wanted: longlong = s.floor - size
    if p < wanted or size >= s.ceiling or atomic_get(s.shared + STOP):
        return

    child: Bits = P + 3 * w + s.x_words
    branches: Bits = P + 2 * w
    together: cython.bint = choose_branches(s, P, p, wanted, plain)
    if together:
        descend(s, child, add_all(s, P, child, size), fan)
        return
    fan *= count(branches, w)
    i: longlong
    for i in range(w):
        while branches[i]:
            v: longlong = 64 * i + trailing_zeros(branches[i])
            branches[i] &= branches[i] - 1
            s.clique[size] = v
            restrict(s, P, v, child)
            descend(s, child, size + 1, fan)
            exclude(s, P, v)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def choose_branches(
    s: State, P: Bits, p: longlong, wanted: longlong, plain: cython.bint
) -> cython.bint:
    """Set the node's branches to those of a pivot or, if they are fewer, those of a colouring.

    A clique needs ``wanted`` more vertices. Returns True if the branches are instead the vertices
    adjacent to all the rest of P. The space of the node's child is overwritten.
    """
    w: longlong = s.p_words
    branches: Bits = P + 2 * w
    left: Bits = P + 3 * w + s.x_words
    by_colours: longlong = left_uncoloured(s, P, wanted - 1, left) if wanted > 2 else p
    if by_colours and pivot_branches(s, P, p, plain):
        return True
    if not by_colours or (s.shortcuts and by_colours < count(branches, w)):
        memcpy(branches, left, 8 * w)
    return False


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def pivot_branches(s: State, P: Bits, p: longlong, plain: cython.bint) -> cython.bint:
    """Set the node's branches to P less the neighbours of a pivot, or of a (vertex, attribute).

    Returns True if they are instead the vertices adjacent to all the rest of P.
    """
    w: longlong = s.p_words
    common: Bits = P + w
    branches: Bits = P + 2 * w
    X: Bits = P + 3 * w
    if s.threshold < 0:
        memcpy(branches, P, 8 * w)
        return False
    memset(branches, 0, 8 * w)
    together: cython.bint = False
    most: longlong = -1
    pivot: Row = cython.NULL
    holders: Bits = P
    i: longlong
    j: longlong
    k: longlong
    for i in range(s.x_words):
        rest: word = X[i] | P[i] if i < w else X[i]
        while rest and (most < 0 or p - most > s.threshold):
            u: longlong = 64 * i + trailing_zeros(rest)
            rest &= rest - 1
            row: Row = neighbours(s, u)
            degree: longlong = count_common(P, row, w)
            s.steps += w + 3
            if plain:
                if degree == p - 1 and s.shortcuts and not X[i] >> (u & 63) & 1:
                    branches[i] |= ONE << (u & 63)
                    together = True
                if degree > most:
                    most, pivot = degree, row
                continue
            for j in range(w):
                held: word = common[j] & word_of(row, j)
                while held and degree > most:
                    others: Bits = s.matrix + (64 * j + trailing_zeros(held)) * s.x_words
                    held &= held - 1
                    shared: longlong = 0
                    for k in range(w):
                        shared += popcount(P[k] & others[k] & word_of(row, k))
                    if shared > most:
                        most, pivot, holders = shared, row, others
    if together and most < p:
        return True
    for k in range(w):
        branches[k] = P[k] & ~(word_of(pivot, k) & holders[k])
    return False


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def restrict(s: State, P: Bits, v: longlong, child: Bits) -> cython.void:
    """Make the node that follows from adding ``v`` to R. ``child`` may be ``P`` itself."""
    w: longlong = s.p_words
    adjacent: Bits = s.matrix + v * s.x_words
    s.steps += 2 * s.x_words
    i: longlong
    for i in range(w):
        child[i] = P[i] & adjacent[i]
        child[w + i] = P[w + i] & adjacent[i]
    for i in range(s.x_words):
        child[3 * w + i] = P[3 * w + i] & adjacent[i]
    if s.attributed:
        keep_holders(s, child)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def exclude(s: State, P: Bits, v: longlong) -> cython.void:
    """Move ``v`` from P to X."""
    P[v >> 6] &= ~(ONE << (v & 63))
    P[3 * s.p_words + (v >> 6)] |= ONE << (v & 63)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def add_all(s: State, P: Bits, child: Bits, size: cint) -> cint:
    """Add all the node's branches to R at once, and return its new size."""
    branches: Bits = P + 2 * s.p_words
    i: longlong
    for i in range(s.p_words):
        rest: word = branches[i]
        while rest:
            s.clique[size] = 64 * i + trailing_zeros(rest)
            restrict(s, P, s.clique[size], child)
            P = child
            size += 1
            rest &= rest - 1
    return size


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def keep_holders(s: State, P: Bits) -> cython.void:
    """Drop from P and X the vertices that hold none of the attributes that R shares."""
    w: longlong = s.p_words
    i: longlong
    j: longlong
    for i in range(s.x_words):
        holders: word = 0
        for j in range(s.vertex_columns >> 6, w):
            rest: word = P[w + j]
            while rest:
                holders |= s.matrix[(64 * j + trailing_zeros(rest)) * s.x_words + i]
                rest &= rest - 1
        P[3 * w + i] &= holders
        if i < w:
            P[i] &= holders


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def left_uncoloured(s: State, P: Bits, colours: longlong, left: Bits) -> longlong:
    """Find and count what a greedy colouring of P leaves over. Any larger clique meets that.

    It starts from the last column, since the vertices of high rank are the densest core.
    """
    w: longlong = s.p_words
    free: Bits = P + 2 * w
    memcpy(left, P, 8 * w)
    i: longlong
    j: longlong
    while colours and count(left, w):
        memcpy(free, left, 8 * w)
        for i in range(w - 1, -1, -1):
            while free[i]:
                v: longlong = 63 - leading_zeros(free[i])
                left[i] ^= ONE << v
                free[i] ^= ONE << v
                adjacent: Bits = s.matrix + (64 * i + v) * s.x_words
                for j in range(i + 1):
                    free[j] &= ~adjacent[j]
        colours -= 1
    return count(left, w)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def repack(s: State, P: Bits, p: longlong, size: cint) -> cython.bint:
    """Hand the node to the one-word search, unless its X is too large."""
    X: Bits = P + 3 * s.p_words
    if size + p < s.floor or (s.x_words > NARROW_X // 64 and count(X, s.x_words) > NARROW_X):
        return False
    # The rows of P and then of X. They are packed a word at a time, as each has its own mask.
    rows = cython.declare(Row[512])
    packed: Bits = s.x_stack
    part: Bits = packed + 64 + NARROW_X
    i: longlong
    k: longlong
    n: longlong = 0
    for i in range(s.p_words):
        rest: word = P[i]
        while rest:
            s.names[n] = 64 * i + trailing_zeros(rest)
            rows[n] = neighbours(s, s.names[n])
            n += 1
            rest &= rest - 1
    for i in range(s.x_words):
        rest = X[i]
        while rest:
            rows[n] = neighbours(s, 64 * i + trailing_zeros(rest))
            n += 1
            rest &= rest - 1
    s.steps += n * (2 * s.p_words + 3)
    memset(packed, 0, 8 * n)
    place: cint = 0
    for i in range(s.p_words):
        if P[i]:
            for k in range(n):
                part[k] = word_of(rows[k], i)
            extract_all(part, n, P[i], s.pext)
            for k in range(n):
                packed[k] |= part[k] << place
            place += popcount(P[i])
    memcpy(s.adjacent, packed, 8 * p)
    x: longlong = 0
    for k in range(p, n):
        s.x_stack[x] = packed[k]
        x += packed[k] != 0
    search_word(s, ~cython.cast(word, 0) >> (64 - p), x, size)
    return True


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def row_of(s: State, u: longlong) -> Row:
    """The row as the batch holds it. Bits past the last column belong to the next row."""
    return s.rows + u * s.stride


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def neighbours(s: State, u: longlong) -> Row:
    return cython.cast(Row, s.matrix + u * s.x_words) if u < s.columns else row_of(s, u)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def count_common(bits: Bits, row: Row, words: longlong) -> longlong:
    total: longlong = 0
    i: longlong
    for i in range(words):
        total += popcount(bits[i] & word_of(row, i))
    return total
