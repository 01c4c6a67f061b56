# mypy: disable-error-code="valid-type, name-defined, type-arg, misc"
"""One chunk of a scan that updates per-vertex arrays.

An edge is ``tail << 32 | head``. Where a function takes one array for tails and one for heads, an
undirected graph passes the same array twice.
"""

import cython
from cython import bint, uchar, uint, ulonglong
from cython import longlong as index

LOW_HALF = cython.declare(uint, 0xFFFFFFFF)


def count_ends_to_255(
    edges: cython.const[ulonglong][::1], outs: uchar[::1], ins: uchar[::1]
) -> None:
    """Add each edge to the degrees of its ends, in a byte for each vertex."""
    i: index
    with cython.nogil:
        for i in range(edges.shape[0]):
            outs[edges[i] >> 32] += outs[edges[i] >> 32] < 255
            ins[edges[i] & LOW_HALF] += ins[edges[i] & LOW_HALF] < 255


def relax(edges: cython.const[ulonglong][::1], ahead: uchar[::1], behind: uchar[::1]) -> bool:
    """Shorten the distances from the seeds and back to them; tell whether any changed."""
    i: index
    tail: uint
    head: uint
    changed: bint = False
    with cython.nogil:
        for i in range(edges.shape[0]):
            tail, head = edges[i] >> 32, edges[i] & LOW_HALF
            if ahead[tail] + 1 < ahead[head]:
                ahead[head] = ahead[tail] + 1
                changed = True
            if behind[head] + 1 < behind[tail]:
                behind[tail] = behind[head] + 1
                changed = True
    return changed


def mark_near(
    edges: cython.const[ulonglong][::1], distances: uchar[::1], length: uint, near: uchar[::1]
) -> None:
    """Mark the edges that lie on a walk of at most ``length`` steps from a seed to a seed."""
    i: index
    with cython.nogil:
        for i in range(edges.shape[0]):
            near[i] = distances[edges[i] >> 32] + distances[edges[i] & LOW_HALF] < length
