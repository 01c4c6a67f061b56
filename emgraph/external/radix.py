"""Radix sorts of one memory load, of plain keys or of rows."""

import numpy as np

from emgraph.external import sort_kernel
from emgraph.external.budget import allocate
from emgraph.external.machine import Machine
from emgraph.external.streams import sliced

_FEW_KEYS = 2048
_SLICE = 1 << 19
_CACHED_ROWS = 1 << 14


def sort_keys(machine: Machine, keys: np.ndarray, out: np.ndarray) -> None:
    """Deal ``keys`` into buckets by their leading bits, then sort each bucket in the cache."""
    if len(keys) <= _FEW_KEYS:
        out[:] = np.sort(keys)
        return
    slices = list(sliced(keys, max(_SLICE, min(len(keys) // 16, 4 * _SLICE))))
    varying = 0
    for bits in machine.parallel(lambda part: sort_kernel.varying_bits(part, keys[0]), slices):
        varying |= bits
    shift = max(0, varying.bit_length() - sort_kernel.BUCKET_BITS)
    counts = np.array(machine.parallel(lambda part: sort_kernel.count(part, shift), slices))
    starts = (np.cumsum(counts.T) - counts.T.reshape(-1)).reshape(counts.T.shape).T.copy()
    bounds = np.append(starts[0], len(keys))
    machine.parallel(
        lambda index: sort_kernel.deal(slices[index], shift, starts[index], out), range(len(slices))
    )
    step = _SLICE // 4
    cuts = sorted(set(np.searchsorted(bounds, np.arange(0, len(keys) + step, step)).tolist()))
    machine.parallel(
        lambda index: sort_kernel.sort_buckets(
            out, keys, bounds[cuts[index] : cuts[index + 1] + 1]
        ),
        range(len(cuts) - 1),
    )


def sort_rows(machine: Machine, rows: np.ndarray, out: np.ndarray, key_width: int) -> None:
    """Sort by the first ``key_width`` columns. Rows that tie in those keep their order.

    Finding the order takes three items for each row.
    """
    order = _stable_order(rows[:, :key_width])

    def fetch(start: int) -> None:
        part = slice(start, start + _SLICE)
        rows.take(order[part], axis=0, out=out[part], mode="clip")

    machine.parallel(fetch, range(0, len(rows), _SLICE))


def _stable_order(keys: np.ndarray) -> np.ndarray:
    """The positions of the rows in sorted order, by a radix sort from the last digit.

    Each pass packs a digit and a row's position into one word and sorts the words, so a digit has
    all the bits that the position leaves free.
    """
    count = len(keys)
    order, packed = None, allocate(count, np.uint64)
    place_bits = count.bit_length()
    for column in keys.T[::-1] if count else ():
        least = column.min()
        for shift in range(0, int(column.max() - least).bit_length(), 64 - place_bits):
            for start in range(0, count, _CACHED_ROWS):
                rows = slice(start, min(count, start + _CACHED_ROWS))
                values = column[rows if order is None else order[rows]] - least
                places = np.arange(rows.start, rows.stop, dtype=np.uint64)
                packed[rows] = values >> np.uint64(shift) << np.uint64(place_bits) | places
            packed.sort()
            packed &= np.uint64((1 << place_bits) - 1)
            moved = allocate(count, np.int64)
            if order is None:
                moved[:] = packed
            else:
                order.take(packed.view(np.int64), out=moved, mode="clip")
            order = moved
    return np.arange(count) if order is None else order
