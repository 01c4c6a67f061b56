"""NumPy's arrays, as edges or as a matrix, and SciPy's sparse matrices.

An array may also be one that stays in its file: it needs only a shape, a dtype, slices of rows,
and a transpose.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from emgraph.errors import InputError
from emgraph.external.arrow import to_arrow
from emgraph.reading.columns.choice import given_columns
from emgraph.reading.formats.matrices.cells import (
    BLOCK_CELLS,
    read_cells,
    typed_numbers,
    warn_of_fullness,
    warn_of_two_sides,
)
from emgraph.reading.formats.matrices.shapes import SAMPLE_SIDE, SQUARE, Evidence, MatrixShape
from emgraph.reading.formats.names import MATRIX_FORMATS
from emgraph.reading.formats.objects.in_memory_labels import (
    OBJECT_PAIRS,
    label_pairs,
    spelt_values,
)
from emgraph.reading.label_arrays import (
    PIECE_PAIRS,
    inexact,
    integer_pairs,
    numbered_vertices,
    two_sided,
)
from emgraph.reading.pieces import MAX_VERTICES, Piece
from emgraph.reading.request import Request
from emgraph.reading.size_limits import check_scratch

Entries = tuple[np.ndarray, np.ndarray, np.ndarray]
"""Some rows, columns and values of a sparse matrix."""


def read_array(array: Any, request: Request, name: str = "") -> Iterator[Piece]:
    """Shape (m, 2) is one edge a row, (2, m) one edge a column, and (n, n) a matrix."""
    name, shape = name or request.reading.name, array.shape
    if 0 in shape:
        return
    if np.any(getattr(array, "mask", False)):
        raise InputError(f"{name}: some entries are masked.\nRemove their rows first.")
    array = np.asarray(array) if isinstance(array, np.ndarray) else array
    if array.dtype.names and len(shape) == 1:
        yield from _read_records(array, request, name)
    elif len(shape) != 2:
        raise _unknown_shape(name, shape)
    elif request.format in MATRIX_FORMATS:
        yield from _read_matrix(array, request, name)
    elif shape[1] == 2 or request.columns is not None:
        if shape[0] == 2 and shape[1] > 4:
            request.warn(
                f"{name}: --columns was applied to the two rows of shape {shape}. If each column "
                "is an edge, leave it out."
            )
        yield from _read_edges(array, request, name)
    elif shape[0] == 2 and array.dtype.kind != "b":
        request.choose("edges", "one in each column")
        if shape[1] == 3:
            request.warn(
                f"{name}: shape (2, 3) was read as three edges. If it is two edges with weights, "
                "use --columns 1,2."
            )
        yield from _read_edges(array.T, request, name)
    elif array.dtype.kind in "iufb" and _is_matrix(array):
        yield from _read_matrix(array, request, name)
    else:
        raise _unknown_shape(name, shape)


def _unknown_shape(name: str, shape: tuple[int, ...]) -> InputError:
    return InputError(
        f"{name}: expected edges in shape (m, 2) or (2, m), or a matrix, found shape {shape}.\n"
        "Choose two columns with --columns, or say what it is with --format matrix or --format "
        "incidence. In Python these are columns= and format=."
    )


def _is_matrix(array: Any) -> bool:
    height, width = array.shape
    turned = getattr(array, "by_columns", False) and width > SAMPLE_SIDE
    lines = array.T if turned else array
    first = lines[: max(3, min(SAMPLE_SIDE, BLOCK_CELLS // lines.shape[1]))][:, :SAMPLE_SIDE]
    evidence = Evidence(first, width)
    if height == width:
        return width > 4 or evidence.is_adjacency or not first.any()
    return width > 2 and (
        evidence.bits or array.dtype.kind == "b" or (width > 4 and evidence.sparse)
    )


def _read_matrix(array: Any, request: Request, name: str) -> Iterator[Piece]:
    if array.dtype.kind not in "iufb":
        raise InputError(f"{name}: a matrix must hold real numbers, not {array.dtype}.")
    turned = getattr(array, "by_columns", False)
    array = array.T if turned else array
    height, width = array.shape
    shape = MatrixShape(width, two_sided=height != width or request.format == "incidence")
    if request.format is None and height == width < 10 and array[:].any():
        shape = shape._replace(doubt=SQUARE * (not Evidence(array[:], width).is_adjacency))
    step = max(1, BLOCK_CELLS // width)
    blocks = ((array[start : start + step], None) for start in range(0, height, step))
    return read_cells(shape, blocks, name, request, turned)


def _read_records(array: Any, request: Request, name: str) -> Iterator[Piece]:
    """A structured array is a table."""
    import pyarrow as pa

    from emgraph.reading.formats.tables.arrow import read_batches

    names = list(array.dtype.names)

    def batch(start: int) -> Any:
        part = array[start : start + OBJECT_PAIRS]
        return pa.RecordBatch.from_arrays([_arrow_column(part[field]) for field in names], names)

    batches = map(batch, range(0, array.shape[0], OBJECT_PAIRS))
    return read_batches(batches, batch(0).schema, name, request, textual=True)


def _read_edges(array: Any, request: Request, name: str) -> Iterator[Piece]:
    first, second = (
        given_columns(None, array.shape[1], name, request) if request.columns else (0, 1)
    )
    selection = request.selection
    if selection is not None:
        selection.bind(
            None, array.shape[1], (first, second), name, lambda at: array[:200][:, at].tolist()
        )
    step = max(1, 4 * PIECE_PAIRS // array.shape[1])
    for start in range(0, array.shape[0], step):
        part = array[start : start + step]
        indexes: Any = range(start, start + len(part))
        if selection is None:
            yield from map(Piece, _array_pairs(part[:, first], part[:, second], indexes, name))
            continue
        chosen = selection.choose(
            [_arrow_column(part[:, at]) for at in selection.positions],
            len(part),
            lambda at, start=start: f"{name}, index {start + at}",  # type: ignore[misc]
            lambda _: array.dtype.kind not in "iuf",
        )
        stay = np.flatnonzero(chosen.mask)
        pairs = _array_pairs(part[stay, first], part[stay, second], start + stay, name)
        yield from chosen.pieces(pairs)


def _array_pairs(
    sources: np.ndarray, targets: np.ndarray, indexes: Any, name: str
) -> Iterator[np.ndarray]:
    if sources.dtype.kind not in "iuf":
        for at in range(0, len(sources), OBJECT_PAIRS):
            columns = (end[at : at + OBJECT_PAIRS].tolist() for end in (sources, targets))
            yield from label_pairs(zip(*columns, strict=True), name)
        return
    if sources.dtype.kind == "f" and (faulty := inexact(sources) | inexact(targets)).any():
        at = int(np.argmax(faulty))
        pair = np.array([sources[at], targets[at]])
        raise InputError(f"{name}, index {indexes[at]}: {pair} is not a pair of exact integers.")
    yield integer_pairs(sources, targets)


def _arrow_column(values: np.ndarray) -> Any:
    if values.dtype.kind in "iuf":
        return to_arrow(typed_numbers(values))
    return spelt_values(values.tolist())


def sums_matter(values: Iterable[np.ndarray], request: Request) -> bool:
    """Entries that are stored twice add up, which matters to a filter, or if the sum is zero."""
    return request.selection is not None or any(
        some.dtype.kind == "c" or some.min(initial=0) < 0 for some in values
    )


def read_sparse(matrix: Any, request: Request, name: str = "") -> Iterator[Piece]:
    """Entry (i, j), unless it is zero, is an arc from i to j."""

    def entries(matrix: Any) -> Iterator[Entries]:
        is_canonical = getattr(matrix, "has_canonical_format", True)
        if not is_canonical and sums_matter([matrix.data], request):
            matrix = matrix.copy()
            matrix.sum_duplicates()
        if matrix.format not in ("coo", "csr", "csc"):
            matrix = matrix.tocoo()
        for start in range(0, matrix.nnz, PIECE_PAIRS):
            at = np.arange(start, min(start + PIECE_PAIRS, matrix.nnz))
            if matrix.format == "coo":
                rows, columns = matrix.row[at], matrix.col[at]
            else:
                rows = np.searchsorted(matrix.indptr, at.astype(matrix.indptr.dtype), "right") - 1
                columns = matrix.indices[at]
            if matrix.format == "csc":
                rows, columns = columns, rows
            yield rows, columns, matrix.data[at]

    return read_entries(entries(matrix), matrix.shape, request, name or request.reading.name)


def read_entries(
    entries: Iterable[Entries], shape: tuple[int, ...], request: Request, name: str
) -> Iterator[Piece]:
    """A sparse matrix that is not square is a bipartite graph."""
    if len(shape) != 2 or min(shape) < 0:
        raise InputError(f"{name}: a matrix must have two dimensions, found shape {shape}.")
    bipartite = shape[0] != shape[1] or request.format == "incidence"
    vertices = shape[0] + shape[1] * bipartite
    if vertices > MAX_VERTICES:
        raise InputError(f"{name}: more vertices than the limit of {MAX_VERTICES:,}.")
    check_scratch(request, name, vertices)
    if bipartite:
        request.reading.prefixes = ["L", "R"]
    count = 0
    for rows, columns, values in entries:
        if request.selection is not None and values.dtype.kind == "c":
            raise InputError(f"{name}: a weight cannot be complex.\nPass abs(matrix).")
        at = np.flatnonzero(values)
        count += int(np.count_nonzero((rows[at] != columns[at]) | bipartite))
        labels = integer_pairs(rows[at], columns[at])
        piece = Piece(labels, weights=request.selection and typed_numbers(values[at]))
        yield from two_sided(piece) if bipartite else [piece]
    if 2 < count == shape[0] * (shape[1] - (not bipartite)) and not request.filtered:
        warn_of_fullness(request, name)
    if bipartite and request.format != "incidence":
        warn_of_two_sides(request, name)
    yield from numbered_vertices(0, shape[0], b"L" * bipartite)
    yield from numbered_vertices(0, shape[1] * bipartite, b"R")
