# mypy: ignore-errors
"""Find the dominated roots of ``pruning``: compare each list with that of its first vertex.

Lists come as sorted edges ``u << 32 | w``.
"""

import cython
from cython import longlong, uint
from cython import ulonglong as word
from cython.cimports.libc.string import memmove


def find_dominated(edges: word[::1], shortest: longlong, room: longlong, out: uint[::1]) -> tuple:
    """Put into ``out`` each v that is first in a list which holds all of v's own.

    Only a v with at least ``shortest`` later neighbours is tried. The lists whose v is still to
    come move to the front, as far as ``room`` entries hold them. Returns how many vertices were
    put, and how many entries were moved.
    """
    lists: cython.pointer[word] = cython.address(edges[0])
    size: longlong = len(edges)
    last: word = lists[size - 1] >> 32
    found: longlong = 0
    waiting: longlong = 0
    start: longlong = 0
    with cython.nogil:
        while start < size:
            end: longlong = start + 1
            while end < size and (lists[end] ^ lists[start]) >> 32 == 0:
                end += 1
            v: word = cython.cast(uint, lists[start])
            if end - start > shortest and v <= last:
                first: longlong = first_of(lists, end, size, v)
                length: longlong = first_of(lists, first, size, v + 1) - first
                if length >= shortest and holds(
                    lists + start + 1, end - start - 1, lists + first, length
                ):
                    out[found] = v
                    found += 1
            elif end - start > shortest and waiting + end - start <= room:
                memmove(lists + waiting, lists + start, 8 * (end - start))
                waiting += end - start
            start = end
    return found, waiting


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def holds(
    outer: cython.pointer[word], outer_size: longlong, inner: cython.pointer[word], size: longlong
) -> cython.bint:
    spare: longlong = outer_size - size
    i: longlong
    for i in range(size):
        while spare > 0 and cython.cast(uint, outer[i]) < cython.cast(uint, inner[i]):
            outer, spare = outer + 1, spare - 1
        if spare < 0 or cython.cast(uint, outer[i]) != cython.cast(uint, inner[i]):
            return False
    return True


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def first_of(lists: cython.pointer[word], start: longlong, stop: longlong, u: word) -> longlong:
    """Where the lists of ``u`` and of later vertices begin."""
    while start < stop:
        middle: longlong = (start + stop) >> 1
        if lists[middle] >> 32 < u:
            start = middle + 1
        else:
            stop = middle
    return start
