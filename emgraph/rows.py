"""Results in bulk: what the algorithms yield, and what the writers take."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np


class Rows(NamedTuple):
    """Lists of vertices: row ``i`` is ``ids[offsets[i]:offsets[i + 1]]``.

    ``offsets`` is int64 and starts at 0; ``ids`` is uint32. ``tags``, for attributed cliques, has
    as many rows, each the numbers of the attributes that the clique shares.
    """

    offsets: np.ndarray
    ids: np.ndarray
    tags: "Rows | None" = None

    @staticmethod
    def of_table(table: np.ndarray) -> "Rows":
        """The rows of a two-dimensional array."""
        return Rows(np.arange(0, table.size + 1, table.shape[1]), table.ravel())

    @property
    def size(self) -> int:
        return len(self.offsets) - 1

    def cut(self, start: int, stop: int) -> "Rows":
        """Rows ``start`` to ``stop``."""
        offsets = self.offsets[start : stop + 1]
        tags = None if self.tags is None else self.tags.cut(start, stop)
        return Rows(offsets - offsets[0], self.ids[offsets[0] : offsets[-1]], tags)

    def sliced(self, size: int) -> Iterator["Rows"]:
        for start in range(0, self.size, size):
            yield self.cut(start, min(start + size, self.size))

    def copy(self) -> "Rows":
        tags = None if self.tags is None else self.tags.copy()
        return Rows(self.offsets.copy(), self.ids.copy(), tags)


class LabelArray(NamedTuple):
    """Labels in memory, by position.

    Integers are an int64 or uint64 array with no offsets. Text is uint8: label ``i`` is
    ``values[offsets[i]:offsets[i + 1] - 1]``, the byte left out being its terminator, 0xFF.
    """

    values: np.ndarray
    offsets: np.ndarray | None = None


class LabelledRows(NamedTuple):
    """Rows whose ids are positions in ``labels``, and whose tags are positions in ``tag_labels``.

    ``numbers`` are integer columns with one entry for each row, such as core numbers.
    """

    rows: Rows
    labels: LabelArray
    tag_labels: LabelArray | None = None
    numbers: tuple[np.ndarray, ...] = ()

    def cut(self, start: int, stop: int) -> "LabelledRows":
        """Rows ``start`` to ``stop``, with their numbers."""
        numbers = tuple(column[start:stop] for column in self.numbers)
        return self._replace(rows=self.rows.cut(start, stop), numbers=numbers)
