# mypy: disable-error-code="valid-type, attr-defined, index, name-defined, operator"
"""Turns pairs of ids into sort keys, and sorted keys into links: edges with their directions."""

import cython
import numpy as np

u32 = cython.typedef(cython.uint)
u64 = cython.typedef(cython.ulonglong)
i64 = cython.typedef(cython.longlong)


def edge_keys(ids: cython.const[u32][::1], directed: cython.bint) -> np.ndarray:
    """low << 32 | high for each pair that is no loop, whatever the top bits of its ids.

    If ``directed``, high moves up by one bit, and the last bit says that it was the source.
    """
    result = np.empty(ids.shape[0] // 2, np.uint64)
    keys: u64[::1] = result
    filled: i64 = 0
    i: i64
    with cython.nogil:
        for i in range(keys.shape[0]):
            source: u64 = ids[2 * i] & 0x7FFFFFFF
            target: u64 = ids[2 * i + 1] & 0x7FFFFFFF
            low: u64 = min(source, target)
            keys[filled] = low << 32 | (source + target - low) << directed
            keys[filled] |= directed & (source > target)
            filled += source != target
    return result[:filled]


def fold(keys: cython.const[u64][::1], last: u64, always: u64) -> np.ndarray:
    """Merge sorted directed keys into links, after the link ``last`` (0 for none).

    The first link of the result is ``last``, perhaps with another direction.
    """
    result = np.empty(keys.shape[0] + 1, np.uint64)
    links: u64[::1] = result
    one: u64 = 1
    ends: u64 = ~(one << 63 | one << 31)
    filled: i64 = 0
    i: i64
    links[0] = last
    with cython.nogil:
        for i in range(keys.shape[0]):
            edge: u64 = (keys[i] >> 32) << 32 | cython.cast(u32, keys[i]) >> 1
            fresh: u64 = edge != last & ends
            filled += fresh
            last = (last & (fresh - 1)) | edge | always | one << (63 - 32 * (keys[i] & 1))
            links[filled] = last
    return result[: filled + 1]
