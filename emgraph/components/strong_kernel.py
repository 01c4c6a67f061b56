# mypy: ignore-errors
"""The loops that ``strong`` and ``batches`` run beside Tarjan's search."""

import cython
from cython import longlong, uchar, uint, ulonglong

FROM_CENTRE = cython.declare(uchar, 1)
TO_CENTRE = cython.declare(uchar, 2)
BOTH_WAYS = FROM_CENTRE | TO_CENTRE


def spread(arcs: cython.const[ulonglong][::1], marks: uchar[::1]) -> int:
    """Pass one mark along each arc and the other against it. Return how many marks are new."""
    news: longlong = 0
    i: longlong
    source: uint
    target: uint
    with cython.nogil:
        for i in range(arcs.shape[0]):
            source, target = arcs[i] >> 32, cython.cast(uint, arcs[i])
            if marks[source] & ~marks[target] & FROM_CENTRE:
                marks[target] |= FROM_CENTRE
                news += 1
            if marks[target] & ~marks[source] & TO_CENTRE:
                marks[source] |= TO_CENTRE
                news += 1
    return news


def longest_paths(
    starts: cython.const[uint][::1],
    targets: cython.const[uint][::1],
    parts: cython.const[uint][::1],
    order: cython.const[uint][::1],
    heights: uint[::1],
    successors: uint[::1],
) -> None:
    """Give each part the length of the longest path from it, and the next part on that path.

    ``parts`` and ``order`` are Tarjan's, and ``heights`` start at 0.
    """
    i: longlong
    at: longlong
    own: uint
    other: uint
    with cython.nogil:
        for i in range(order.shape[0]):
            own = parts[order[i]]
            for at in range(starts[order[i]], starts[order[i] + 1]):
                other = parts[targets[at]]
                if other != own and heights[other] >= heights[own]:
                    heights[own], successors[own] = heights[other] + 1, other
