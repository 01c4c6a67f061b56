# mypy: ignore-errors
"""The bound of the search for maximum cliques: which candidates must be branched on.

A clique has at most one vertex of each colour. So if it needs more than k vertices of P, it has
one that a greedy colouring with k colours leaves over (Tomita's MCS, San Segundo's BBMC).

Unit propagation then spares some of those (Li and Quan's MaxCLQ). Suppose that v is in the clique.
A colour with a single neighbour of v forces that neighbour in too, and so on. If some colour has no
vertex left, then v and the colours involved give no more vertices than those colours alone, and v
needs no branch. Each colour can serve in only one such argument.

Rows are closed neighbourhoods: a vertex has its own bit. The code is compiled once for each width
of up to four words, so that its sets stay in registers, and once for any width.
"""

import cython
from cython import int as cint
from cython import longlong
from cython.cimports.emgraph.cliques.state import word
from cython.cimports.emgraph.intrinsics import popcount, trailing_zeros

Bits = cython.typedef(cython.pointer[word])
Row = cython.typedef(cython.pointer[cython.const[word]])

# Only the sizes of these types are used.
OneWord = cython.struct(words=word[1])
TwoWords = cython.struct(words=word[2])
ThreeWords = cython.struct(words=word[3])
FourWords = cython.struct(words=word[4])
Width = cython.fused_type(OneWord, TwoWords, ThreeWords, FourWords, cython.char)

# Unit propagation is given up after so many failures, and is not worth trying with few colours.
MOST_FAILURES = cython.declare(cython.const[cint], 3)
LEAST_COLOURS = cython.declare(cython.const[cint], 4)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def choose_branches(
    rows: Row, words: cint, P: Row, colours: cint, branches: Bits, scratch: Bits
) -> cint:
    """Find vertices of P without which it has no clique of more than ``colours`` vertices.

    Returns their number. ``scratch`` needs ``(colours + 1) * (2 * words + 1)`` words.
    """
    if words == 1:
        return leftovers[OneWord](cython.NULL, rows, words, P, colours, branches, scratch)
    if words == 2:
        return leftovers[TwoWords](cython.NULL, rows, words, P, colours, branches, scratch)
    if words == 3:
        return leftovers[ThreeWords](cython.NULL, rows, words, P, colours, branches, scratch)
    if words == 4:
        return leftovers[FourWords](cython.NULL, rows, words, P, colours, branches, scratch)
    return leftovers[cython.char](cython.NULL, rows, words, P, colours, branches, scratch)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def leftovers(
    width: cython.pointer[Width],
    rows: Row,
    words: cint,
    P: Row,
    colours: cint,
    branches: Bits,
    classes: Bits,
) -> cint:
    w: longlong = cython.sizeof(width[0]) // 8 or words
    registers = cython.declare(word[8])
    left: Bits = branches
    free: Bits = classes + colours * w
    if Width is not cython.char:
        left, free = cython.address(registers[0]), cython.address(registers[4])
    c: longlong
    i: longlong
    j: longlong
    for i in range(w):
        left[i] = P[i]
    for c in range(colours):
        remaining: word = 0
        for i in range(w):
            free[i] = left[i]
        for i in range(w):
            here: word = free[i]
            members: word = 0
            while here:
                members |= here & -here
                row: Row = rows + (64 * i + cython.cast(cython.uint, trailing_zeros(here))) * w
                here &= ~row[i]
                for j in range(i + 1, w):
                    free[j] &= ~row[j]
            classes[c * w + i] = members
            left[i] ^= members
            remaining |= left[i]
        if not remaining:
            return 0

    count: cint = 0
    unspent: cint = colours
    for i in range(w):
        rest: word = left[i]
        branches[i] = rest
        while rest and count < MOST_FAILURES and unspent >= LEAST_COLOURS:
            v: longlong = 64 * i + trailing_zeros(rest)
            spent: cint = absorb(width, rows, words, v, classes, unspent)
            if spent < 0:
                count += 1
            else:
                unspent -= spent
                branches[i] ^= rest & -rest
            rest &= rest - 1
        count += popcount(rest)
    return count


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def absorb(
    width: cython.pointer[Width], rows: Row, words: cint, v: longlong, classes: Bits, colours: cint
) -> cint:
    """Try to spare the branch on ``v``. Returns how many colours that spends, or -1 if it fails.

    The colours that are spent leave ``classes``, and the rest close up.
    """
    w: longlong = cython.sizeof(width[0]) // 8 or words
    # The vertices that are still possible, before each forced vertex and after the last.
    history: Bits = classes + colours * w
    forced: Bits = history + (colours + 1) * w
    possible: Bits = history
    units: longlong = 0  # The colours that have forced a vertex are moved to the front.
    tried: longlong = -1
    c: longlong
    i: longlong
    for i in range(w):
        possible[i] = rows[v * w + i]
    while tried < units:
        tried = units
        for c in range(units, colours):
            members: Bits = classes + c * w
            count: cint = 0
            for i in range(w):
                count += popcount(members[i] & possible[i])
            if count > 1:
                continue
            if count == 0:
                return spend(width, rows, words, v, classes, colours, c, units)
            i = 0
            while not members[i] & possible[i]:
                i += 1
            u: longlong = 64 * i + trailing_zeros(members[i] & possible[i])
            for i in range(w):
                members[i], classes[units * w + i] = classes[units * w + i], members[i]
                possible[w + i] = possible[i] & rows[u * w + i]
            forced[units] = u
            possible += w
            units += 1
    return -1


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def spend(
    width: cython.pointer[Width],
    rows: Row,
    words: cint,
    v: longlong,
    classes: Bits,
    colours: cint,
    empty: longlong,
    units: longlong,
) -> cint:
    """Remove the colour that ``absorb`` found empty, and those whose forced vertices emptied it."""
    w: longlong = cython.sizeof(width[0]) // 8 or words
    history: Bits = classes + colours * w
    forced: Bits = history + (colours + 1) * w
    ruled_out: Bits = history + units * w
    last: Bits = classes + (colours - 1) * w
    spent: cint = 1
    t: longlong
    i: longlong
    for i in range(w):
        ruled_out[i] = classes[empty * w + i]
        classes[empty * w + i] = last[i]
    for t in range(units - 1, -1, -1):
        needed: word = 0
        for i in range(w):
            needed |= ruled_out[i] & history[t * w + i] & ~rows[forced[t] * w + i]
        if needed:
            last -= w
            spent += 1
            for i in range(w):
                ruled_out[i] |= classes[t * w + i]
                classes[t * w + i] = last[i]
    return spent
