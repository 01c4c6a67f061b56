# mypy: ignore-errors
# ruff: noqa: F821 (the names that crediting_kernel.pxd declares)
"""Credit each row with its rings, and link the rows of a case, without listing a ring.

On its way out, the walk counts the ways to arrive by each row of a hop. On its way back, this
counts the ways onward from each row to home. Their product is the row's rings on that path. Two
rows of neighbouring hops are linked if one may follow the other and has a way onward, since some
ring then has both.

``walk_kernel`` says what roots and home are, ``path.pxd`` what the steps of a hop are, and
``crediting_kernel.pxd`` what is kept for each step and row.
"""

import cython
from cython.cimports.emgraph.long_counts import add_count
from cython.cimports.emgraph.rings.exact import add_product, add_to_wider
from cython.cimports.emgraph.rings.path import (
    Path,
    amount_fits,
    choices_above,
    is_smaller,
    set_count,
)

i32 = cython.typedef(cython.int)
i64 = cython.typedef(cython.longlong)
u64 = cython.typedef(cython.ulonglong)


def credit_closing(credits, path, hop):
    """Credit the hop that has just got home."""
    wide: i64 = path.words + 1
    step: i64
    for step in range(path.begins[hop], path.begins[hop + 1]):
        set_count(credits.onward + step * wide, 1, wide)
        credits.fewest[step] = hop + 1
        closes: cython.pointer[u64] = credits.closes + path.steps[step] * wide
        add_to_wider(closes, path.ways + step * path.words, path.words)
    credit_hop(credits, path, hop)


def credit_hop(credits, path, hop):
    """Credit a live hop that the walk is leaving, and pass its ways onward to the hop before."""
    wide: i64 = path.words + 1
    step: i64
    for step in range(path.begins[hop], path.begins[hop + 1]):
        if credits.fewest[step]:
            rings: cython.pointer[u64] = _rings_of(credits, path, step, credits.fewest[step])
            ways: cython.pointer[u64] = path.ways + step * path.words
            add_product(rings, ways, credits.onward + step * wide, path.words)
    credits.live[hop] = False
    if not hop:
        return
    if not credits.live[hop - 1]:
        credits.live[hop - 1] = True
        for step in range(path.begins[hop - 1], path.begins[hop]):
            set_count(credits.onward + step * wide, 0, wide)
            credits.fewest[step] = 0
    _pass_back(credits, path, hop)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _pass_back(
    credits: cython.pointer[Credits], path: cython.pointer[Path], hop: i32
) -> cython.void:
    """The mirror image of the walk's step: it takes the steps of the hop before from the latest.

    The steps from ``passed`` on may follow that one in time. Of those with a way home, ``later``
    sums the ways, ``latest`` is the last row, and ``least`` and ``most`` have the extreme amounts.
    Those from ``linked`` on are known to be in one case.
    """
    wide: i64 = path.words + 1
    stop: i64 = path.begins[hop + 1]
    passed: i64 = stop
    linked: i64 = stop
    later = cython.declare(u64[10])
    fewest: i32 = 0
    latest: i32 = 0
    least: i32 = 0
    most: i32 = 0
    step: i64
    other: i64
    set_count(later, 0, wide)
    for step in range(path.begins[hop] - 1, path.begins[hop - 1] - 1, -1):
        row: i32 = path.steps[step]
        while passed > path.begins[hop] and path.rows[row].after <= path.steps[passed - 1]:
            passed -= 1
            if not credits.fewest[passed]:
                continue
            if not fewest:
                latest = least = most = path.steps[passed]
            elif path.ratio != cython.NULL:
                if is_smaller(path, path.steps[passed], least):
                    least = path.steps[passed]
                elif is_smaller(path, most, path.steps[passed]):
                    most = path.steps[passed]
            add_count(later, credits.onward + passed * wide, wide)
            fewest = _fewer(fewest, credits.fewest[passed])
        if not fewest:
            continue
        onward: cython.pointer[u64] = credits.onward + step * wide
        if amount_fits(path, row, least) and (most == least or amount_fits(path, row, most)):
            add_count(onward, later, wide)
            credits.fewest[step] = _fewer(credits.fewest[step], fewest)
            _link(credits, row, latest)
            while linked > passed:
                linked -= 1
                if credits.fewest[linked] and path.steps[linked] != latest:
                    _link(credits, path.steps[linked], latest)
        elif most != least:
            for other in range(passed, stop):
                if credits.fewest[other] and amount_fits(path, row, path.steps[other]):
                    add_count(onward, credits.onward + other * wide, wide)
                    credits.fewest[step] = _fewer(credits.fewest[step], credits.fewest[other])
                    _link(credits, row, path.steps[other])


def credit_tied(credits, path, length):
    """Credit a closed path whose rows all have one time, and whose first hop has several rows.

    Such a ring is counted from the row that stands first in the table. So for each root, any choice
    of rows that stand after it, one for each other hop, is a ring. A row of another hop is thus on
    the rings of all the roots before it. The first root is before them all, and links them.
    """
    cursors = cython.declare(i32[18])
    product = cython.declare(u64[10])
    rings = cython.declare(u64[10])
    wide: i64 = path.words + 1
    hop: i32
    step: i64
    for hop in range(length):
        for step in range(length):
            cursors[step] = path.begins[step]
        root: i32 = 0
        set_count(rings, 0, wide)
        for step in range(path.begins[hop], path.begins[hop + 1]):
            row: i32 = path.steps[step]
            if not hop and not choices_above(path, length, row, 0, cursors, rings):
                break
            while hop and root < path.begins[1] and path.steps[root] < row:
                if choices_above(path, length, path.steps[root], hop, cursors, product):
                    add_to_wider(rings, product, path.words)
                root += 1
            add_count(_rings_of(credits, path, step, length), rings, wide)
            if hop == length - 1:
                add_count(credits.closes + row * wide, rings, wide)
            _link(credits, row, path.steps[0])


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _rings_of(
    credits: cython.pointer[Credits], path: cython.pointer[Path], step: i64, length: i32
) -> cython.pointer[u64]:
    """Note that a step's row is on a ring of ``length``, and return its count of rings."""
    row: i32 = path.steps[step]
    if not credits.shortest[row]:
        credits.touched[credits.touched_count] = row
        credits.touched_count += 1
    credits.shortest[row] = _fewer(credits.shortest[row], length)
    return credits.rings + row * (path.words + 1)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _fewer(so_far: i32, length: i32) -> i32:
    return length if not so_far or length < so_far else so_far


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _link(credits: cython.pointer[Credits], row: i32, other: i32) -> cython.void:
    row, other = case_of(credits, row), case_of(credits, other)
    if row != other:
        credits.links[max(row, other)] = min(row, other) + 1
