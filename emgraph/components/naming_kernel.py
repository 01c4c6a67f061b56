# mypy: ignore-errors
"""The least of each group of text labels."""

import cython
from cython import longlong, uchar
from cython.cimports.libc.string import memcmp


def mark_least(
    text: cython.const[uchar][::1],
    offsets: cython.const[longlong][::1],
    bounds: cython.const[longlong][::1],
    is_least: uchar[::1],
) -> None:
    """Group g has the labels from ``bounds[g]`` up to ``bounds[g + 1]``. They compare as bytes."""
    group: longlong
    least: longlong
    i: longlong
    with cython.nogil:
        for group in range(bounds.shape[0] - 1):
            least = bounds[group]
            for i in range(least + 1, bounds[group + 1]):
                own: longlong = offsets[i + 1] - offsets[i] - 1
                other: longlong = offsets[least + 1] - offsets[least] - 1
                sign: cython.int = memcmp(
                    cython.address(text[offsets[i]]),
                    cython.address(text[offsets[least]]),
                    min(own, other),
                )
                if sign < 0 or (sign == 0 and own < other):
                    least = i
            is_least[least] = True
