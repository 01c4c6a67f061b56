"""Bounded digests of a result that streams past: its first rows, and its leading vertices."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from emgraph.rows import LabelledRows
from emgraph.store.labels import Label
from emgraph.writing import Layout, to_python

LEADERS = 15
MOST_ROWS = 10_000
_MOST_BYTES = 4 << 20
_BYTES_FOR_A_LABEL = 60


def first_rows(chunks: Iterable[LabelledRows], layout: Layout) -> list[Any]:
    """Rows as iteration gives them, until there are MOST_ROWS or they take a few megabytes."""
    rows: list[Any] = []
    room = _MOST_BYTES
    for chunk in chunks:
        chunk = chunk.cut(0, min(chunk.rows.size, MOST_ROWS - len(rows)))
        used = _bytes_before(chunk)
        fitting = min(chunk.rows.size, int(np.searchsorted(used, room)))
        rows += to_python(chunk.cut(0, fitting), layout)
        room -= int(used[fitting])
        if room <= 0 or len(rows) == MOST_ROWS:
            break
    return rows


def _bytes_before(chunk: LabelledRows) -> np.ndarray:
    """What the rows before each one take as Python objects."""
    rows, bounds = chunk.rows, chunk.labels.offsets
    used = rows.offsets * _BYTES_FOR_A_LABEL
    if rows.tags is not None:
        used += rows.tags.offsets * _BYTES_FOR_A_LABEL
    if bounds is not None:
        used[1:] += np.cumsum(bounds[1:][rows.ids] - bounds[rows.ids])[rows.offsets[1:] - 1]
    return used


class Leaders(NamedTuple):
    """The vertices with the greatest numbers, and how many have a number above 0."""

    top: list[tuple[Label, int]]
    involved: int

    @staticmethod
    def among(lists: list[list[Label]]) -> "Leaders":
        counts = Counter(label for members in lists for label in members)
        return Leaders(counts.most_common(LEADERS), len(counts))

    @staticmethod
    def of(
        chunks: Iterable[LabelledRows], layout: Layout, histogram: Counter[int] | None = None
    ) -> "Leaders":
        """By the first number in each vertex's row, which is also counted in ``histogram``."""
        top: list[tuple[Label, int]] = []
        involved = 0
        for chunk in chunks:
            numbers = chunk.numbers[0]
            nonzero = numbers if numbers.ndim == 1 else numbers.any(axis=1)
            involved += int(np.count_nonzero(nonzero))
            if histogram is not None:
                values, counts = np.unique(numbers, return_counts=True)
                histogram.update(dict(zip(values.tolist(), counts.tolist(), strict=True)))
            top += (row[:2] for row in _greatest(chunk, layout) if row[1])
            top = sorted(top, key=lambda row: -row[1])[:LEADERS]
        return Leaders(top, involved)


def _greatest(chunk: LabelledRows, layout: Layout) -> Iterator[Any]:
    """A number may be a row of words, the lowest first, which is how ``lexsort`` takes its keys."""
    numbers = chunk.numbers[0]
    order = np.lexsort(numbers.T) if numbers.ndim == 2 else np.argsort(numbers, kind="stable")
    for at in sorted(order[-LEADERS:].tolist()):
        yield from to_python(chunk.cut(at, at + 1), layout)
