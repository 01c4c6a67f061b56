"""Byte strings of any length in a run, each ended by a byte that none of them contains."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from emgraph.external.arrow import to_strings
from emgraph.external.runs import Run

TERMINATOR = 0xFF


@dataclass(eq=False, repr=False)
class Strings:
    data: Run
    count: int

    def __len__(self) -> int:
        return self.count

    @property
    def items(self) -> int:
        """The memory that the strings take with their offsets."""
        return self.data.items + self.count + 1

    def delete(self) -> None:
        self.data.delete()


def offsets_of(data: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """Where each string in ``data`` starts, and where the last one ends."""
    if out is None:
        out = np.empty(np.count_nonzero(data == TERMINATOR) + 1, np.int64)
    out[0], filled, step = 0, 1, 1 << 18
    for start in range(0, len(data), step):
        ends = np.flatnonzero(data[start : start + step] == TERMINATOR)
        out[filled : filled + len(ends)] = ends + (start + 1)
        filled += len(ends)
    return out


def strings_to_arrow(data: np.ndarray, *, empty_is_null: bool = False) -> Any:
    """Some whole strings as an Arrow array."""
    offsets = offsets_of(data)
    offsets -= np.arange(len(offsets))
    valid = np.diff(offsets) > 0 if empty_is_null else None
    return to_strings(offsets, data[data != TERMINATOR], valid)


def strings_from_arrow(column: Any) -> np.ndarray:
    """The inverse, for an array with 32-bit offsets and no nulls."""
    _, ends, data = column.buffers()
    offsets = np.frombuffer(ends, np.int32, len(column) + 1, 4 * column.offset)
    text = np.frombuffer(data or b"", np.uint8)[offsets[0] : offsets[-1]]
    return np.insert(text, offsets[1:] - offsets[0], TERMINATOR)


def whole_strings(chunks: Iterable[np.ndarray], group: int = 1) -> Iterator[np.ndarray]:
    """The same bytes, cut only after a multiple of ``group`` strings."""
    lead = np.empty(0, np.uint8)
    for chunk in chunks:
        data = np.concatenate([lead, chunk]) if len(lead) else chunk
        ends = np.flatnonzero(data == TERMINATOR)
        whole = len(ends) - len(ends) % group
        cut = int(ends[whole - 1]) + 1 if whole else 0
        lead = data[cut:].copy()
        if cut:
            yield data[:cut]
