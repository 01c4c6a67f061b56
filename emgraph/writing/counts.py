"""Columns of counts, which may pass 64 bits.

Such a column is an array of Python integers, or a uint64 array with one row of words for each
count, the lowest word first.
"""

from typing import TYPE_CHECKING

import numpy as np

from emgraph.external.arrow import to_arrow, to_strings

if TYPE_CHECKING:
    import pyarrow as pa

DIGITS = {b"emgraph": b"digits"}
"""The metadata of a field of strings that are whole numbers, and so take no quotes."""


def count_field(name: str, greatest: int) -> "pa.Field":
    """The narrowest type for counts up to ``greatest``. DuckDB would round a wider decimal."""
    import pyarrow as pa

    if greatest < 2**63:
        return pa.field(name, pa.int64())
    if greatest < 10**38:
        return pa.field(name, pa.decimal128(38, 0))
    return pa.field(name, pa.string(), metadata=DIGITS)


def integers(column: np.ndarray) -> list[int]:
    if column.ndim == 1:
        return column.tolist()
    total = np.zeros(len(column), object)
    for word in column.T[::-1]:
        total = total * 2**64 + word.astype(object)
    return total.tolist()


def as_int64(column: np.ndarray) -> np.ndarray:
    """A copy of counts that must fit. One that does not is an error, and never wraps round."""
    high = column.ndim == 2 and column[:, 1:].any()
    low = column[:, 0] if column.ndim == 2 else column
    if high or (low.dtype == np.uint64 and low.max(initial=0) >= 2**63):
        raise OverflowError("a count is greater than its layout allows")
    return low.astype(np.int64)


def count_array(column: np.ndarray, kind: "pa.DataType") -> "pa.Array":
    """The counts in the type that ``count_field`` chose."""
    import pyarrow as pa

    if kind == pa.int64():
        return to_arrow(as_int64(column))
    if kind == pa.string():
        spelt = [b"%d" % count for count in integers(column)]
        offsets = np.cumsum([0, *map(len, spelt)])
        return to_strings(offsets, np.frombuffer(b"".join(spelt), np.uint8))
    if column.dtype == object:
        column = np.stack([column % 2**64, column // 2**64], axis=1)
    given = column[:, None] if column.ndim == 1 else column
    words = np.zeros((len(column), 2), np.uint64)
    words[:, : given.shape[1]] = given[:, :2]
    if given[:, 2:].any() or int(words[:, 1].max(initial=0)) > 10**38 >> 64:
        raise OverflowError("a count is greater than its layout allows")
    return pa.Array.from_buffers(kind, len(words), [None, pa.py_buffer(words)])
