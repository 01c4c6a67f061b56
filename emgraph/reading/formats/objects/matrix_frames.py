"""A matrix in a data frame, such as ``frame.corr()`` or ``pandas.crosstab`` gives."""

import sys
from collections.abc import Callable, Iterator, Mapping
from itertools import islice
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from emgraph.errors import InputError
from emgraph.external.arrow import from_mask, to_numpy
from emgraph.reading.columns.names import named_ends
from emgraph.reading.formats.matrices.cells import BLOCK_CELLS, read_cells
from emgraph.reading.formats.matrices.shapes import SAMPLE_SIDE, Block, MatrixShape, find_shape
from emgraph.reading.formats.names import MATRIX_FORMATS
from emgraph.reading.pieces import Piece
from emgraph.reading.request import Request

_LEAST_ROWS = 16


_Rows = tuple[list[Any], np.ndarray]
"""The first field of some rows, and the numbers after it."""


class _Grid(NamedTuple):
    """Each call of ``blocks`` starts again from the first row, with about so many rows a block."""

    header: list[str] | None
    height: int
    blocks: Callable[[int], Iterator[_Rows]]
    whole: bool = True


def read_matrix_frame(frame: Any, request: Request) -> Iterator[Piece] | None:
    """The pieces of a frame or a dict of dicts that is a matrix, or None for any other."""
    if not (_may_be_matrix(request) and (is_frame(frame) or isinstance(frame, Mapping))):
        return None
    if isinstance(frame, Mapping):
        grid = _mapping_grid(frame)
    else:
        grid = _pandas_grid(frame) if _is_a(frame, "pandas", "DataFrame") else _arrow_grid(frame)
    return _read_grid(grid, request.reading.name, request)


def read_matrix_file(
    schema: Any,
    columns: Callable[[list[int]], Iterator[list[Any]]],
    height: int | None,
    name: str,
    request: Request,
    whole: bool = True,
) -> Iterator[Piece] | None:
    """The same for Parquet and Arrow. ``columns`` gives batches of those at some positions.

    Of a stream that is not known ``whole``, the ``height`` is that of its first batches.
    """
    if not _may_be_matrix(request) or ("parts" in request.reading.choices and not request.format):
        return None
    order, grid = _column_order(schema), None
    if order and request.format is None:
        # Most tables of edges are ruled out here, before any of their rows is read.
        is_tall = height is None or height > 2 * len(order)
        if named_ends(schema.names) or (
            is_tall and _is_number(schema.types[order[0]]) and len(order) < 8
        ):
            return None
    if order:
        height = sum(len(batch[0]) for batch in columns([0])) if height is None else height
        grid = _columns_grid(schema, order, height, lambda _: columns(sorted(order)))
        grid = grid._replace(whole=whole)
    return _read_grid(grid, name, request)


def may_hold_cells(schema: Any, request: Request) -> bool:
    """Whether the rows of a stream must be looked at to tell if it is a matrix."""
    has_cells = bool(_column_order(schema)) and not named_ends(schema.names)
    return request.format in MATRIX_FORMATS or (has_cells and _may_be_matrix(request))


def _may_be_matrix(request: Request) -> bool:
    told = request.format or request.columns or request.attributes
    return request.format in MATRIX_FORMATS or not told


def _read_grid(grid: _Grid | None, name: str, request: Request) -> Iterator[Piece] | None:
    if grid is not None and grid.height and (shape := _shape_of(grid, request)):
        return read_cells(shape, _blocks(grid, shape), name, request)
    if request.format in MATRIX_FORMATS:
        raise InputError(
            f"{name}: a matrix must be a whole table of numbers, with at most one column of labels."
        )
    return None


def _shape_of(grid: _Grid, request: Request) -> MatrixShape | None:
    blocks = grid.blocks(_LEAST_ROWS)
    sample = islice((row for block in blocks for row in zip(*block, strict=True)), 2 * _LEAST_ROWS)
    rows = [
        [_spelt(first), *map(str, cells[:SAMPLE_SIDE].tolist()), *[""] * (len(cells) - SAMPLE_SIDE)]
        for first, cells in sample
    ]
    header = [grid.header] if grid.header else []
    return find_shape(header + rows, grid.height + len(header), grid.whole, request, bool(header))


def _blocks(grid: _Grid, shape: MatrixShape) -> Iterator[Block]:
    for firsts, values in grid.blocks(max(_LEAST_ROWS, BLOCK_CELLS // shape.width)):
        if shape.skip:
            yield values, list(map(_spelt, firsts))
        else:
            first = np.array([np.nan if v is None else v for v in firsts], values.dtype)
            yield np.column_stack([first, values]), None


def _spelt(label: Any) -> str:
    return "" if label is None else str(label)


def _is_a(frame: Any, library: str, *kinds: str) -> bool:
    module = sys.modules.get(library)
    return module is not None and isinstance(frame, tuple(getattr(module, k) for k in kinds))


def is_frame(source: Any) -> bool:
    """Whether a table is at hand whole, unlike a stream or a query."""
    is_arrow = _is_a(source, "pyarrow", "Table", "RecordBatch")
    return is_arrow or _is_a(source, "pandas", "DataFrame") or _is_a(source, "polars", "DataFrame")


def _pandas_grid(frame: Any) -> _Grid | None:
    def is_default(index: Any) -> bool:
        return _is_a(index, "pandas", "RangeIndex") and index.name is None

    if len(frame) <= frame.shape[1] + 1:
        frame = frame.infer_objects()  # A matrix that was filled cell by cell holds objects.
    indexed = not is_default(frame.index)
    kinds = list(frame.dtypes)[not indexed :]
    if len(kinds) < 2 or frame.index.nlevels > 1 or any(k.kind not in "iufb" for k in kinds):
        return None
    names = [str(name[-1] if isinstance(name, tuple) else name) for name in frame.columns]
    dtype = np.float32 if all(kind == np.float32 for kind in kinds) else np.float64

    def blocks(step: int) -> Iterator[_Rows]:
        for start in range(0, len(frame), step):
            part = frame.iloc[start : start + step]
            first = part.index if indexed else part.iloc[:, 0]
            gaps = zip(first.tolist(), first.isna(), strict=True)
            cells = part.iloc[:, int(not indexed) :].to_numpy(dtype, na_value=np.nan)
            yield [None if gap else value for value, gap in gaps], cells

    header = ["", *names] if indexed else None if is_default(frame.columns) else names
    return _Grid(header, len(frame), blocks)


def _mapping_grid(rows: Mapping[Any, Any]) -> _Grid | None:
    """``frame.to_dict()`` has a number for every pair. Lists of neighbours have only the edges."""
    first = next(iter(rows.values()), None)
    if not isinstance(first, dict) or len(first) < 2 or first.keys().isdisjoint(rows):
        return None
    for row in rows.values():
        if not isinstance(row, dict) or row.keys() != first.keys():
            return None
        if not all(cell is None or isinstance(cell, Real | np.bool_) for cell in row.values()):
            return None

    def blocks(step: int) -> Iterator[_Rows]:
        rest = iter(rows)
        while labels := list(islice(rest, step)):
            yield labels, np.array([[rows[label][key] for key in first] for label in labels], float)

    return _Grid(["", *map(str, first)], len(rows), blocks)


def _arrow_grid(frame: Any) -> _Grid | None:
    import pyarrow as pa

    def batches(step: int) -> Iterator[list[Any]]:
        for start in range(0, len(frame), step):
            yield [column.combine_chunks() for column in pa.table(frame.slice(start, step)).columns]

    schema = pa.table(frame.slice(0, 0)).schema
    order = _column_order(schema)
    return _columns_grid(schema, order, len(frame), batches) if order else None


def _is_number(kind: Any) -> bool:
    import pyarrow as pa

    return pa.types.is_integer(kind) or pa.types.is_floating(kind) or kind == pa.bool_()


def _column_order(schema: Any) -> list[int]:
    """The columns with the labels first, or none unless all the others hold numbers."""
    order, types = list(range(len(schema))), schema.types
    if len(order) < 3:
        return []
    if b"pandas" in (schema.metadata or {}) and schema.pandas_metadata["index_columns"] == [
        schema.names[-1]
    ]:
        order.insert(0, order.pop())  # Arrow puts pandas' index last.
    return order if all(_is_number(types[at]) for at in order[1:]) else []


def _columns_grid(
    schema: Any, order: list[int], height: int, batches: Callable[[int], Iterator[list[Any]]]
) -> _Grid:
    import pyarrow as pa

    types, names = schema.types, schema.names
    kind = pa.float32() if {types[at] for at in order[1:]} == {pa.float32()} else pa.float64()

    def numbers(column: Any) -> np.ndarray:
        array = column.cast(kind, safe=False)
        return np.where(from_mask(array.is_valid()), to_numpy(array), np.nan)

    def blocks(step: int) -> Iterator[_Rows]:
        for batch in batches(step):
            for start in range(0, len(batch[0]), step):
                first, *rest = (batch[at].slice(start, step) for at in order)
                yield first.to_pylist(), np.column_stack(list(map(numbers, rest)))

    return _Grid([names[at] for at in order], height, blocks)
