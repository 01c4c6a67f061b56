"""Rows as one flat stream of uint32, in which the top bit marks the end of each list.

A row with tags is two lists: its ids, then its tags. No list is empty.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from emgraph.rows import Rows

_END = np.uint32(1 << 31)


def flatten(rows: Rows) -> np.ndarray:
    if rows.tags is not None:
        sizes = np.stack([np.diff(rows.offsets), np.diff(rows.tags.offsets)], axis=1).reshape(-1)
        is_tag = _odd_lists(sizes)
        flat = np.empty(len(is_tag), np.uint32)
        flat[~is_tag], flat[is_tag] = (
            rows.ids[: rows.offsets[-1]],
            rows.tags.ids[: rows.tags.offsets[-1]],
        )
        flat[np.cumsum(sizes) - 1] |= _END
        return flat
    flat = rows.ids[: rows.offsets[-1]].copy()
    flat[rows.offsets[1:] - 1] |= _END
    return flat


def unflatten(chunks: Iterable[np.ndarray], tagged: bool) -> Iterator[Rows]:
    lead = np.empty(0, np.uint32)
    for chunk in chunks:
        flat = np.concatenate([lead, chunk])
        ends = np.flatnonzero(flat >= _END) + 1
        offsets = np.append(0, ends[: len(ends) - len(ends) % (1 + tagged)])
        values, lead = flat[: offsets[-1]] & ~_END, flat[offsets[-1] :]
        if not len(values):
            continue
        if tagged:
            sizes = np.diff(offsets)
            is_tag = _odd_lists(sizes)
            tags = Rows(np.append(0, np.cumsum(sizes[1::2])), values[is_tag])
            yield Rows(np.append(0, np.cumsum(sizes[::2])), values[~is_tag], tags)
        else:
            yield Rows(offsets, values)


def _odd_lists(sizes: np.ndarray) -> np.ndarray:
    return np.repeat(np.arange(len(sizes)) % 2 == 1, sizes)
