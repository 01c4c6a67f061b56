# mypy: disable-error-code="valid-type, name-defined, type-arg, misc"
"""One chunk of a scan that updates per-vertex arrays.

A link is ``tail << 32 | head``. Where a function takes one array for tails and one for heads, an
undirected graph passes the same array twice.
"""

import cython
from cython import bint, uchar, uint, ulonglong
from cython import longlong as index

PARITY = cython.declare(uint, 0x80000000)
OPEN = cython.declare(uint, 0xFFFFFFFF)


def count_ends_to_255(
    links: cython.const[ulonglong][::1], outs: uchar[::1], ins: uchar[::1]
) -> None:
    """Add each link to the degrees of its ends, in a byte for each vertex."""
    i: index
    with cython.nogil:
        for i in range(links.shape[0]):
            outs[links[i] >> 32] += outs[links[i] >> 32] < 255
            ins[links[i] & OPEN] += ins[links[i] & OPEN] < 255


def relax(links: cython.const[ulonglong][::1], ahead: uchar[::1], behind: uchar[::1]) -> bool:
    """Shorten the distances from the seeds and back to them; tell whether any changed."""
    i: index
    tail: uint
    head: uint
    changed: bint = False
    with cython.nogil:
        for i in range(links.shape[0]):
            tail, head = links[i] >> 32, links[i] & OPEN
            if ahead[tail] + 1 < ahead[head]:
                ahead[head] = ahead[tail] + 1
                changed = True
            if behind[head] + 1 < behind[tail]:
                behind[tail] = behind[head] + 1
                changed = True
    return changed


def mark_near(
    links: cython.const[ulonglong][::1], distances: uchar[::1], length: uint, near: uchar[::1]
) -> None:
    """Mark the links that lie on a walk of at most ``length`` steps from a seed to a seed."""
    i: index
    with cython.nogil:
        for i in range(links.shape[0]):
            near[i] = distances[links[i] >> 32] + distances[links[i] & OPEN] < length


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def root_and_colour(forest: cython.pointer[uint], vertex: uint) -> uint:
    """Find with path halving. An entry is 0 at a root, else (parent + 1) with the parity on top."""
    colour: uint = 0
    above: uint
    while forest[vertex]:
        above = forest[(forest[vertex] & ~PARITY) - 1]
        if above:
            forest[vertex] = above ^ (forest[vertex] & PARITY)
        colour ^= forest[vertex] & PARITY
        vertex = (forest[vertex] & ~PARITY) - 1
    return vertex | colour


def two_colour(links: cython.const[ulonglong][::1], forest: uint[::1], odd: uchar[::1]) -> None:
    """Grow a two-coloured spanning forest, and mark the links whose ends have the same colour."""
    i: index
    a: uint
    b: uint
    low: uint
    high: uint
    with cython.nogil:
        for i in range(links.shape[0]):
            a = root_and_colour(cython.address(forest[0]), links[i] >> 32)
            b = root_and_colour(cython.address(forest[0]), links[i] & OPEN)
            odd[i] = a == b
            low, high = min(a & ~PARITY, b & ~PARITY), max(a & ~PARITY, b & ~PARITY)
            if low != high:
                forest[high] = (low + 1) | (~(a ^ b) & PARITY)
