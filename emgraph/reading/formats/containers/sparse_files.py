"""The arrays of ``scipy.sparse.save_npz``, as slices of entries.

An array is anything with a shape, a dtype and slices of rows.
"""

from collections.abc import Callable, Iterator
from math import prod
from typing import Any

import numpy as np

from emgraph.errors import InputError
from emgraph.external.streams import sliced
from emgraph.reading.formats.objects.arrays import Entries, read_entries, sums_matter
from emgraph.reading.label_arrays import PIECE_PAIRS
from emgraph.reading.pieces import Piece
from emgraph.reading.request import Request
from emgraph.reading.size_limits import Allowance

_Arrays = Callable[[str], Any]
_Shape = tuple[int, ...]


def read_stored_sparse(array: _Arrays, layout: str, name: str, request: Request) -> Iterator[Piece]:
    shape, data = tuple(map(int, array("shape")[:3])), array("data")
    damaged = InputError(f"{name}: the arrays of the sparse matrix do not agree with each other.")
    dimensions = {"csr": 1, "csc": 1, "coo": 1, "dia": 2, "bsr": 3}.get(layout)
    if len(data.shape) != dimensions or data.dtype.kind not in "iufbc":
        raise damaged

    def entries() -> Iterator[Entries]:
        if layout == "dia":
            return _diagonals(array, shape, damaged)
        return (_blocks if layout == "bsr" else _listed)(array, layout, shape, damaged)

    def summed() -> Iterator[Entries]:
        may_repeat = layout != "dia" and sums_matter(_slices(data), request)
        if not may_repeat or _ascend(entries(), shape, layout == "csc"):
            yield from entries()
            return
        advice = "Or save the matrix as CSR, after its sum_duplicates()."
        with Allowance(request, f"the unsorted entries of {name}", advice) as allowance:
            allowance.need(100 * prod(data.shape))
            rows, columns, values = map(np.concatenate, zip(*entries(), strict=True))
            cells, places = np.unique(
                rows.astype(np.int64) * shape[1] + columns, return_inverse=True
            )
            sums = np.zeros(len(cells), values.dtype)
            np.add.at(sums, places, values)
            for start in range(0, len(cells), PIECE_PAIRS):
                span = slice(start, start + PIECE_PAIRS)
                yield *np.divmod(cells[span], shape[1]), sums[span]

    return read_entries(summed(), shape, request, name)


def _listed(array: _Arrays, layout: str, shape: _Shape, damaged: InputError) -> Iterator[Entries]:
    values, minor = array("data"), array("col" if layout == "coo" else "indices")
    major = array("row" if layout == "coo" else "indptr")
    sizes, count = shape[:: -1 if layout == "csc" else 1], values.shape[0]
    expected = count if layout == "coo" else sizes[0] + 1
    if minor.shape != (count,) or major.shape != (expected,):
        raise damaged
    if {major.dtype.kind, minor.dtype.kind} - {"i", "u"}:
        raise damaged
    start, step = 0, max(1, PIECE_PAIRS // max(1, prod(values.shape[1:])))
    for some in _slices(major) if layout == "coo" else _expanded(major, damaged):
        for lines in sliced(some, step):
            span = slice(start, start := start + len(lines))
            ends = [lines, minor[span]]
            for end, size in zip(ends, sizes, strict=True):
                if len(end) != len(lines) or end.min() < 0 or end.max() >= size:
                    raise damaged
            rows, columns = ends[:: -1 if layout == "csc" else 1]
            yield rows, columns, values[span]
    if start != count:
        raise damaged


def _blocks(array: _Arrays, layout: str, shape: _Shape, damaged: InputError) -> Iterator[Entries]:
    """BSR is CSR with a dense block for each entry."""
    height, width = array("data").shape[1:]
    if not height * width or shape[0] % height or shape[1] % width:
        raise damaged
    grid = shape[0] // height, shape[1] // width
    for rows, columns, values in _listed(array, layout, grid, damaged):
        at, down, across = np.nonzero(values)
        yield rows[at] * height + down, columns[at] * width + across, values[at, down, across]


def _diagonals(array: _Arrays, shape: _Shape, damaged: InputError) -> Iterator[Entries]:
    """DIA has a row of data for each diagonal, in which a value stands at its column."""
    data, offsets = array("data"), array("offsets")
    if offsets.shape != data.shape[:1] or offsets.dtype.kind != "i":
        raise damaged
    for at, offset in enumerate(int(offset) for some in _slices(offsets) for offset in some):
        values = data[at : at + 1][0]
        stop = min(len(values), shape[1], shape[0] + offset)
        for start in range(max(offset, 0), stop, PIECE_PAIRS):
            columns = np.arange(start, min(start + PIECE_PAIRS, stop))
            yield columns - offset, columns, values[columns]


def _slices(array: Any) -> Iterator[np.ndarray]:
    step = max(1, PIECE_PAIRS // max(1, prod(array.shape[1:])))
    return (array[start : start + step] for start in range(0, array.shape[0], step))


def _expanded(pointers: Any, damaged: InputError) -> Iterator[np.ndarray]:
    """The line of each entry of a compressed matrix, given where each line starts."""
    first = done = 0
    for starts in _slices(pointers):
        starts = starts.astype(np.int64)
        if (np.diff(starts, prepend=done) < 0).any() or (first == 0 and starts[0]):
            raise damaged
        for start in range(done, int(starts[-1]), PIECE_PAIRS):
            entries = np.arange(start, min(start + PIECE_PAIRS, starts[-1]))
            yield first + np.searchsorted(starts, entries, "right") - 1
        first, done = first + len(starts), int(starts[-1])


def _ascend(entries: Iterator[Entries], shape: _Shape, by_columns: bool) -> bool:
    last = -1
    for rows, columns, _ in entries:
        major, minor = (columns, rows) if by_columns else (rows, columns)
        cells = major.astype(np.int64) * max(shape) + minor
        if (np.diff(cells, prepend=last) <= 0).any():
            return False
        last = cells.max(initial=last)
    return True
