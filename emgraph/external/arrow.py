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


def to_numpy(array: Any) -> np.ndarray:
    """A numeric Arrow array without nulls as a read-only NumPy array."""
    name = str(array.type)
    dtype = np.dtype({"float": "float32", "halffloat": "float16"}.get(name, name))
    if not len(array):
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, len(array), array.offset * dtype.itemsize)
