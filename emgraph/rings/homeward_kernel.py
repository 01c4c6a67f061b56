# mypy: ignore-errors
# ruff: noqa: F821 (the names that homeward_kernel.pxd declares)
"""The latest row by which each vertex can still get home in k hops.

Home is the source of a ring's first row. This is a breadth-first search backwards from there, a
level at a time. It ignores that a ring's vertices are distinct, and compares amounts only roughly,
with those of the first rows. So it may keep a useless row, but it never drops a row of a ring.
"""

import cython
from cython.cimports.emgraph.rings.slab_index import Band, In, band_after, first_from, in_band

i32 = cython.typedef(cython.int)


def begin(back, start, stop):
    """Start from these rows into home. Return whether any of them could close a ring."""
    band: Band = band_after(back.roots, back.change, back.longest - 1)
    while start < stop and not in_band(band, back.ins[stop - 1].magnitude):
        stop -= 1
    if start == stop:
        return False
    last: i32 = back.ins[stop - 1].row
    back.deadline = back.tie_ends[last] if back.tie_ends else last + 1
    back.bounds[1] = Bound(back.home, 0, 0, 0, start, stop)
    back.bound_count, back.frontier, back.known, back.price = 2, 1, 0, stop - start
    return True


def deepen(back):
    """Search one more level. Each row into a vertex is looked at only once."""
    level: i32 = back.known + 1
    fresh: i32 = back.bound_count
    band: Band = band_after(back.roots, back.change, back.longest - level)
    index: i32
    at: i32
    bound: cython.pointer[Bound]
    for index in range(back.frontier, fresh):
        for at in range(back.bounds[index].start, back.bounds[index].stop):
            entry: In = back.ins[at]
            if not in_band(band, entry.magnitude):
                continue
            mark: cython.pointer[Mark] = back.marks + entry.source
            bound = back.bounds + mark.bound
            if level == 1 and not mark.closing:
                mark.closing = entry.row + 1
            if bound.level == level:
                bound.latest = max(bound.latest, entry.row)
            elif entry.source != back.home and (bound.level < 2 or entry.row > bound.latest):
                if back.bound_count == back.bound_room:
                    _forget_level(back, fresh)
                    return
                back.bounds[back.bound_count] = Bound(
                    entry.source, level, entry.row, mark.bound, 0, 0
                )
                mark.bound = back.bound_count
                back.bound_count += 1
    back.frontier, back.known, back.price = fresh, level, 0
    for index in range(fresh, back.bound_count if level + 1 < back.longest else fresh):
        bound = back.bounds + index
        if bound.vertex != back.second:
            first: i32 = back.starts[bound.vertex].ins
            stop: i32 = back.starts[bound.vertex + 1].ins
            bound.start = back.bounds[bound.older].stop
            if not bound.older:
                bound.start = first_from(back.ins, first, stop, back.floor)
            late: i32 = back.tie_ends[bound.latest] if back.tie_ends else bound.latest
            bound.stop = first_from(back.ins, bound.start, stop, late)
            back.price += bound.stop - bound.start
    if not back.price:
        back.known = COMPLETE


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _forget_level(back: cython.pointer[Homeward], fresh: i32) -> cython.void:
    """The level does not fit, so the walk must do without it."""
    while back.bound_count > fresh:
        back.bound_count -= 1
        back.marks[back.bounds[back.bound_count].vertex].bound = back.bounds[back.bound_count].older
    # The walk reads ``closing`` only if level 1 is known, but the next root needs it zeroed.
    at: i32
    for at in range(back.bounds[1].start, 0 if back.known else back.bounds[1].stop):
        back.marks[back.ins[at].source].closing = 0
    back.price = cython.cast(cython.longlong, 1) << 62


def clear(back):
    """Leave the marks zeroed for the next root."""
    index: i32
    for index in range(2, back.bound_count):
        back.marks[back.bounds[index].vertex] = Mark(0, 0)
