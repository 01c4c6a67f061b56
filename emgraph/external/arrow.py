"""Zero-copy passage between NumPy and Arrow.

``pyarrow.array`` and ``Array.to_numpy`` import pandas where it is installed, which costs a
quarter of a second and 35 MB. Going through buffers does not.
"""

from typing import Any

import numpy as np


def to_arrow(values: np.ndarray) -> Any:
    """A one-dimensional numeric array as an Arrow array."""
    import pyarrow as pa

    values = np.ascontiguousarray(values)
    kind = pa.type_for_alias(values.dtype.name)
    return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(values)])


def to_mask(flags: np.ndarray) -> Any:
    """NumPy's booleans as Arrow's."""
    import pyarrow as pa

    return pa.Array.from_buffers(pa.bool_(), len(flags), [None, _bitmap(flags)])


def from_mask(mask: Any) -> np.ndarray:
    """Arrow's booleans as NumPy's. A null is false."""
    if not len(mask):
        return np.empty(0, bool)
    valid, bits = (
        buffer and np.unpackbits(np.frombuffer(buffer, np.uint8), bitorder="little")
        for buffer in mask.buffers()
    )
    return (bits if valid is None else bits & valid)[mask.offset :][: len(mask)].view(bool)


def to_strings(offsets: np.ndarray, data: np.ndarray, valid: np.ndarray | None = None) -> Any:
    """The strings ``data[offsets[i]:offsets[i + 1]]``, null where they are not ``valid``."""
    import pyarrow as pa

    nulls = None if valid is None or valid.all() else _bitmap(valid)
    buffers = [nulls, pa.py_buffer(offsets.astype(np.int32, copy=False)), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.string(), len(offsets) - 1, buffers)


def string_scalar(text: bytes) -> Any:
    return to_strings(np.array([0, len(text)]), np.frombuffer(text, np.uint8))[0]


def _bitmap(flags: np.ndarray) -> Any:
    import pyarrow as pa

    return pa.py_buffer(np.packbits(flags, bitorder="little"))


def to_numpy(array: Any) -> np.ndarray:
    """A numeric Arrow array without nulls as a read-only NumPy array."""
    name = str(array.type)
    dtype = np.dtype({"float": "float32", "halffloat": "float16"}.get(name, name))
    if not len(array):
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, len(array), array.offset * dtype.itemsize)
