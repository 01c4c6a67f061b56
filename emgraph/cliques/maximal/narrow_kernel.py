# mypy: ignore-errors
"""BronKerboschPivot once P fits one word, and the reporting of the cliques that it finds.

P is a word, and X a list of rows, each the neighbours in P of one excluded vertex. Two shortcuts
remove most of the tree: the vertices adjacent to all the rest of P join R in one step, and a P of
at most eight vertices is settled by one truth table over its 256 subsets.
"""

import cython
from cython import int as cint
from cython import longlong
from cython.cimports.emgraph.cliques.state import (
    COUNT,
    CREDIT,
    LIST,
    STOP,
    Search,
    Tables,
    atomic_get,
    extract_few,
    filter_rows,
    pext,
    rank_vertices,
    settle_rows,
    word,
)
from cython.cimports.emgraph.cliques.subgraphs.worker_kernel import list_clique
from cython.cimports.emgraph.intrinsics import leading_zeros, popcount, trailing_zeros

ONE = cython.declare(cython.const[word], 1)
SMALL = cython.declare(cython.const[cint], 8)

TABLES = cython.declare(Tables)


@cython.cfunc
def fill_tables() -> cython.void:
    subset: cint
    i: cint
    for subset in range(1, 256):
        bit: word = ONE << (subset & 63)
        TABLES.of_size[subset >> 6][popcount(subset) - 1] |= bit
        for i in range(256):
            if subset & ~i == 0:
                TABLES.inside[i][subset >> 6] |= bit
        for i in range(8):
            if subset >> i & 1:
                TABLES.holding[i][subset >> 6] |= bit


fill_tables()


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def search_word(s: cython.pointer[Search], P: word, x_count: longlong, size: cint) -> cython.void:
    """Search below R, given ``s.adjacent`` and the rows of X at the bottom of ``s.x_stack``."""
    descend(s, P, s.x_stack, x_count, 0, size)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def descend(
    s: cython.pointer[Search],
    P: word,
    rows: cython.p_ulonglong,
    n: longlong,
    added: word,
    size: cint,
) -> cython.void:
    """Visit a node. Its X is those of its parent's ``n`` rows that are adjacent to ``added``."""
    s.nodes += 1
    s.steps += n
    if size + popcount(P) < s.floor:
        return
    if P == 0:
        extended: word = 0
        i: longlong
        for i in range(n):
            extended |= if_adjacent(rows[i], added)
        if not extended:
            report(s, size)
    elif popcount(P) <= SMALL:
        settle(s, P, rows, n, added, size)
    elif size < s.ceiling and not atomic_get(s.shared + STOP):
        branch(s, P, rows, n, added, size)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def branch(
    s: cython.pointer[Search],
    P: word,
    rows: cython.p_ulonglong,
    n: longlong,
    added: word,
    size: cint,
) -> cython.void:
    p: cint = popcount(P)
    X: cython.p_ulonglong = rows + n
    x: longlong = 0
    best_x: longlong = 0  # neighbours in P << 16 | place
    if s.avx512:
        x = filter_rows(rows, n, P, added, X, cython.address(s.best))
        best_x = s.best
    else:
        i: longlong
        for i in range(n):
            row: word = if_adjacent(rows[i], added) & P
            X[x] = row
            best_x = max(best_x, popcount(row) << 16 | x)
            x += row != 0
    if best_x >> 16 == p:
        return

    best_p: longlong = 0
    universal: word = 0
    rest: word = P
    if s.avx512:
        universal = rank_vertices(s.adjacent, P, cython.address(s.best))
        best_p = s.best
    else:
        while rest:
            u: cint = trailing_zeros(rest)
            degree: longlong = popcount(s.adjacent[u] & P)
            universal |= cython.cast(word, degree == p - 1) << u
            best_p = max(best_p, degree << 16 | u)
            rest &= rest - 1
    if universal:
        if s.mode != COUNT:
            push(s, universal, size)
        descend(s, P & ~universal, X, x, universal, size + popcount(universal))
        return

    pivot: word = s.adjacent[best_p & 63]
    if x and best_x >> 16 >= best_p >> 16:
        pivot = X[best_x & 0xFFFF]
    rest = P & ~pivot
    if s.floor - size > 2:
        left: word = left_uncoloured(s, P, s.floor - size - 1)
        if popcount(left) < popcount(rest):
            rest = left
    while rest:
        v: cint = trailing_zeros(rest)
        s.clique[size] = s.names[v]
        descend(s, P & s.adjacent[v], X, x, ONE << v, size + 1)
        P &= ~(ONE << v)
        X[x] = s.adjacent[v]
        x += 1
        rest &= rest - 1


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def if_adjacent(row: word, vertices: word) -> word:
    """The row if it has all of ``vertices``, else 0, without a jump."""
    return row & -cython.cast(word, row & vertices == vertices)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def left_uncoloured(s: cython.pointer[Search], P: word, colours: cint) -> word:
    """What a greedy colouring of P leaves over. Any clique larger than ``colours`` meets it."""
    while P and colours:
        free: word = P
        while free:
            v: cint = 63 - leading_zeros(free)
            P ^= ONE << v
            free &= P & ~s.adjacent[v]
        colours -= 1
    return P


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def settle(
    s: cython.pointer[Search],
    P: word,
    rows: cython.p_ulonglong,
    n: longlong,
    added: word,
    size: cint,
) -> cython.void:
    """Report the subsets of a small P that are cliques and that no vertex of P or X extends."""
    cliques = cython.declare(word[4])
    # A count takes in sizes out of bounds too; they are dropped when the histogram is read.
    counts: cython.p_ulonglong = s.histogram + size + 1 if s.mode == COUNT else cython.NULL
    if s.avx512:
        settle_rows(cython.address(TABLES), s.adjacent, P, rows, n, added, cliques, counts)
    else:
        maximal_subsets(s, P, rows, n, added, cliques)
        if counts:
            count_subsets(cliques, counts)
    if not counts:
        report_subsets(s, P, cliques, size)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def maximal_subsets(
    s: cython.pointer[Search],
    P: word,
    rows: cython.p_ulonglong,
    n: longlong,
    added: word,
    cliques: cython.p_ulonglong,
) -> cython.void:
    spoilt = cython.declare(word[4])
    i: longlong
    k: cint
    row: word
    rest: word = P
    packed: cython.p_ulonglong = rows + n
    if not s.pext:  # The rows of X, and then those of P, are packed beforehand and all together.
        x: longlong = 0
        for i in range(n):
            packed[x] = rows[i]
            x += rows[i] & added == added
        n = x
        while rest:
            packed[x] = s.adjacent[trailing_zeros(rest)]
            x += 1
            rest &= rest - 1
        extract_few(packed, x, P)
    for k in range(4):
        spoilt[k] = 0
    for i in range(n):
        row = pext(if_adjacent(rows[i], added), P) if s.pext else packed[i]
        for k in range(4):
            spoilt[k] |= TABLES.inside[row][k]
    i, rest = 0, P
    while rest:  # A member must be adjacent to all the others, and an outsider must not be.
        row = pext(s.adjacent[trailing_zeros(rest)], P) if s.pext else packed[n + i]
        for k in range(4):
            spoilt[k] |= TABLES.inside[row | ONE << i][k] ^ TABLES.holding[i][k]
        rest &= rest - 1
        i += 1
    for k in range(4):
        cliques[k] = TABLES.inside[(1 << i) - 1][k] & ~spoilt[k]


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def count_subsets(family: cython.p_ulonglong, counts: cython.p_ulonglong) -> cython.void:
    size: cint
    k: cint
    for size in range(8):
        found: word = 0
        for k in range(4):
            found += popcount(family[k] & TABLES.of_size[k][size])
        counts[size] += found


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def report_subsets(
    s: cython.pointer[Search], P: word, cliques: cython.p_ulonglong, size: cint
) -> cython.void:
    columns = cython.declare(cint[8])
    k: cint = 0
    while P:
        columns[k] = s.names[trailing_zeros(P)]
        k += 1
        P &= P - 1
    found: word = 0
    largest: cint = 0
    for k in range(4):
        family: word = cliques[k]
        while family:
            subset: word = k << 6 | trailing_zeros(family)
            family &= family - 1
            end: cint = size
            while subset:
                s.clique[end] = columns[trailing_zeros(subset)]
                end += 1
                subset &= subset - 1
            if s.mode != CREDIT:
                report(s, end)
            elif s.floor <= end <= s.ceiling:  # R is credited once, for all these cliques
                s.histogram[end] += 1
                credit(s, size, end, 1, end)
                found += 1
                largest = max(largest, end)
    if found:
        credit_clique(s, size, found, largest)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def push(s: cython.pointer[Search], vertices: word, size: cint) -> cython.void:
    while vertices:
        s.clique[size] = s.names[trailing_zeros(vertices)]
        size += 1
        vertices &= vertices - 1


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def report(s: cython.pointer[Search], size: cint) -> cython.void:
    """R, of ``size`` vertices, is a maximal clique."""
    if not s.floor <= size <= s.ceiling:
        return
    s.histogram[size] += 1
    if s.mode == LIST:
        list_clique(s, size)
    elif s.mode == CREDIT:
        credit_clique(s, size, 1, size)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def credit_clique(s: cython.pointer[Search], size: cint, count: word, largest: word) -> cython.void:
    s.clique[size] = s.columns  # the prefix is credited as one more column
    credit(s, s.prefix_size, size + 1, count, largest)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def credit(
    s: cython.pointer[Search], start: cint, stop: cint, count: word, largest: word
) -> cython.void:
    i: cint
    for i in range(start, stop):
        entry: cython.p_ulonglong = s.credits + 2 * s.clique[i]
        entry[0] += count
        entry[1] = max(entry[1], largest)
