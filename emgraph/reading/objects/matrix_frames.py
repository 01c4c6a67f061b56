"""A matrix in a data frame, such as ``frame.corr()`` or ``pandas.crosstab`` gives."""

import sys
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from emgraph.errors import InputError
from emgraph.external.arrow import from_mask, to_numpy
from emgraph.reading.formats import MATRIX_FORMATS
from emgraph.reading.matrices.cells import BLOCK_CELLS, Matrix
from emgraph.reading.matrices.shapes import SAMPLE_SIDE, MatrixShape, find_shape
from emgraph.reading.pieces import Piece
from emgraph.reading.request import Request

_LEAST_ROWS = 16


class _Grid(NamedTuple):
    """``rows(start, stop)`` gives the first field of each row, and the numbers after it."""

    header: list[str] | None
    height: int
    rows: Callable[[int, int], tuple[list[Any], np.ndarray]]


def read_matrix_frame(frame: Any, request: Request) -> Iterator[Piece] | None:
    """The pieces of a frame that is a matrix, or None for any other."""
    forced = request.format in MATRIX_FORMATS
    if not forced and (request.format or request.columns or request.attributes):
        return None
    grid = _pandas_grid(frame) if _is_a(frame, "pandas", "DataFrame") else _arrow_grid(frame)
    shape = None
    if grid is not None and grid.height:
        firsts, values = grid.rows(0, _LEAST_ROWS * 2)
        width = values.shape[1]
        rows = [
            [_spelt(first), *map(str, cells.tolist()), *[""] * (width - len(cells))]
            for first, cells in zip(firsts, values[:, :SAMPLE_SIDE], strict=True)
        ]
        header = [grid.header] if grid.header else []
        shape = find_shape(header + rows, grid.height + len(header), True, request, bool(header))
    if grid is not None and shape is not None:
        return _read(grid, shape, request)
    if forced:
        raise InputError(
            f"{request.reading.name}: a matrix must be a whole frame of numbers, with at most one "
            "column of labels."
        )
    return None


def _read(grid: _Grid, shape: MatrixShape, request: Request) -> Iterator[Piece]:
    step = max(_LEAST_ROWS, BLOCK_CELLS // shape.width)
    with Matrix(shape, request.reading.name, request) as matrix:
        for start in range(0, grid.height, step):
            firsts, values = grid.rows(start, start + step)
            if shape.skip:
                yield from matrix.rows(values, list(map(_spelt, firsts)))
            else:
                first = np.array([np.nan if v is None else v for v in firsts], values.dtype)
                yield from matrix.rows(np.column_stack([first, values]))
        yield from matrix.finish()


def _spelt(label: Any) -> str:
    return "" if label is None else str(label)


def _is_a(frame: Any, library: str, *kinds: str) -> bool:
    module = sys.modules.get(library)
    return module is not None and isinstance(frame, tuple(getattr(module, k) for k in kinds))


def _pandas_grid(frame: Any) -> _Grid | None:
    def is_default(index: Any) -> bool:
        return _is_a(index, "pandas", "RangeIndex") and index.name is None

    indexed = not is_default(frame.index)
    kinds = list(frame.dtypes)[not indexed :]
    if len(kinds) < 2 or frame.index.nlevels > 1 or any(k.kind not in "iufb" for k in kinds):
        return None
    names = [str(name[-1] if isinstance(name, tuple) else name) for name in frame.columns]
    dtype = np.float32 if all(kind == np.float32 for kind in kinds) else np.float64

    def rows(start: int, stop: int) -> tuple[list[Any], np.ndarray]:
        part = frame.iloc[start:stop]
        first = part.index if indexed else part.iloc[:, 0]
        firsts = [None if gap else v for v, gap in zip(first.tolist(), first.isna(), strict=True)]
        return firsts, part.iloc[:, int(not indexed) :].to_numpy(dtype, na_value=np.nan)

    header = ["", *names] if indexed else None if is_default(frame.columns) else names
    return _Grid(header, len(frame), rows)


def _arrow_grid(frame: Any) -> _Grid | None:
    if not (_is_a(frame, "pyarrow", "Table", "RecordBatch") or _is_a(frame, "polars", "DataFrame")):
        return None
    import pyarrow as pa

    def is_number(kind: Any) -> bool:
        return pa.types.is_integer(kind) or pa.types.is_floating(kind) or kind == pa.bool_()

    schema = pa.table(frame.slice(0, 0)).schema
    order = list(range(len(schema)))
    if len(order) < 3:
        return None
    if b"pandas" in (schema.metadata or {}) and not is_number(schema.types[-1]):
        order.insert(0, order.pop())  # Arrow puts pandas' index last.
    kinds = [schema.field(at).type for at in order[1:]]
    if not all(map(is_number, kinds)):
        return None
    kind = pa.float32() if set(kinds) == {pa.float32()} else pa.float64()

    def numbers(column: Any) -> np.ndarray:
        array = column.combine_chunks().cast(kind, safe=False)
        return np.where(from_mask(array.is_valid()), to_numpy(array), np.nan)

    def rows(start: int, stop: int) -> tuple[list[Any], np.ndarray]:
        part = pa.table(frame.slice(start, stop - start))
        return part[order[0]].to_pylist(), np.column_stack([numbers(part[at]) for at in order[1:]])

    return _Grid([schema.field(at).name for at in order], len(frame), rows)
