"""The files of ``numpy.save``, ``numpy.savez`` and ``scipy.sparse.save_npz``, read in slices.

Nothing is unpickled.
"""

import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from copy import copy
from math import prod
from tokenize import TokenError
from typing import Any

import numpy as np

from emgraph.errors import InputError
from emgraph.reading.containers.members import named_member, several, zip_failures
from emgraph.reading.label_arrays import PIECE_PAIRS
from emgraph.reading.objects.arrays import Entries, read_array, read_entries
from emgraph.reading.pieces import Piece
from emgraph.reading.request import Request
from emgraph.reading.size_limits import Allowance
from emgraph.reading.tables.column_names import named_ends
from emgraph.reading.tables.columns import given_columns

_USUAL_NAMES = ("edge_index", "edges", "edge_list", "edgelist", "adjacency", "adj")
_MOST_HANDLES = 8
_LARGEST_ITEM = 1 << 18


class StoredArray:
    """An array in a file, of which ``array[start:stop]`` reads some rows.

    If it is stored ``by_columns``, each of the first few has a handle of its own, since a packed
    file can go back only by starting again.
    """

    def __init__(self, opener: Callable[[], Any], name: str) -> None:
        self._opener, self._name = opener, name
        self._handles = {0: (file := opener())}
        try:
            with zip_failures(name):
                magic = file.read(8)
            formats = np.lib.format
            read = formats.read_array_header_1_0 if magic[6] == 1 else formats.read_array_header_2_0
            self.shape, fortran, self.dtype = read(file)
        except (ValueError, TypeError, LookupError, SyntaxError, TokenError, zipfile.BadZipFile):
            raise InputError(f"{name}: the header of the NumPy array is damaged.") from None
        if self.dtype.hasobject:
            raise InputError(
                f"{name}: the array holds pickled objects, which could run code.\n"
                "Save it with a type of numbers or of strings."
            )
        if min(self.shape, default=0) < 0 or not 0 < self.dtype.itemsize <= _LARGEST_ITEM:
            raise InputError(f"{name}: the header of the NumPy array is damaged.")
        self.by_columns, self._start = fortran and len(self.shape) == 2, file.tell()

    @property
    def T(self) -> "StoredArray":
        turned = copy(self)
        turned.shape, turned.by_columns = self.shape[::-1], not self.by_columns
        return turned

    def __getitem__(self, rows: slice) -> np.ndarray:
        height, width = self.shape[0] if self.shape else 1, prod(self.shape[1:])
        start, stop, _ = rows.indices(height)
        if self.by_columns:
            columns = (self._read(at, at * height + start, stop - start) for at in range(width))
            return np.column_stack(list(columns))
        cells = self._read(0, start * width, (stop - start) * width)
        return cells.reshape(stop - start, *self.shape[1:])

    def _read(self, column: int, first: int, count: int) -> np.ndarray:
        column, size = min(column, _MOST_HANDLES), count * self.dtype.itemsize
        if column not in self._handles:
            self._handles[column] = self._opener()
        file, parts, left = self._handles[column], [], size
        with zip_failures(self._name):
            file.seek(self._start + first * self.dtype.itemsize)
            while left and (part := file.read(min(left, 1 << 22))):
                parts.append(part)
                left -= len(part)
        if left:
            raise InputError(f"{self._name}: the array ends early, so the file is truncated.")
        values = np.frombuffer(b"".join(parts), self.dtype)
        return values.astype(self.dtype.newbyteorder("="), copy=False)


class _TwoArrays:
    """Arrays of sources and of targets, as one of shape (m, 2)."""

    def __init__(self, sources: StoredArray, targets: StoredArray) -> None:
        self._ends, self.shape = (sources, targets), (sources.shape[0], 2)
        self.dtype = sources.dtype if sources.dtype == targets.dtype else np.dtype(object)

    def __getitem__(self, rows: slice) -> np.ndarray:
        return np.column_stack([end[rows].astype(self.dtype) for end in self._ends])


def read_npy(content: Any, name: str, request: Request) -> Iterator[Piece]:
    yield from read_array(StoredArray(lambda: content, name), request, name)


def read_npz(archive: zipfile.ZipFile, name: str, request: Request) -> Iterator[Piece]:
    names = [member.removesuffix(".npy") for member in archive.namelist()]
    with ExitStack() as handles:

        def array(key: str) -> StoredArray:
            def opened() -> Any:
                with zip_failures(name):
                    return handles.enter_context(archive.open(f"{key}.npy"))

            if key not in names:
                raise InputError(f'{name}: the sparse matrix lacks its array "{key}".')
            return StoredArray(opened, f"{name}:{key}")

        if {"format", "shape", "data"} <= set(names):
            yield from _read_sparse(array, name, request)
            return
        chosen = named_member(names, "array", name, request)
        usual = names if len(names) == 1 else [key for key in names if key in _USUAL_NAMES]
        if chosen or len(usual) == 1:
            request.choose("member", chosen or usual[0])
            yield from read_array(array(chosen or usual[0]), request, name)
            return
        ends = given_columns(names, len(names), name, request) if request.columns else None
        both = [array(names[end]) for end in ends or named_ends(names) or ()]
        if not both or both[0].shape != both[1].shape or len(both[0].shape) != 1:
            raise several(names, "array", name)
        columns, request.columns = request.columns, None
        yield from read_array(_TwoArrays(*both), request, name)
        request.columns = columns


def _read_sparse(array: Callable[[str], StoredArray], name: str, request: Request) -> Iterator[Any]:
    layout = str(array("format")[:1].astype(str)[0])
    shape, data = tuple(map(int, array("shape")[:3])), array("data")
    if layout not in ("csr", "csc", "coo"):
        raise InputError(
            f"{name}: the sparse matrix is in the layout {layout!r}, which is not read.\n"
            "Save matrix.tocsr() instead."
        )
    damaged = InputError(f"{name}: the arrays of the sparse matrix do not agree with each other.")

    def entries() -> Iterator[Entries]:
        values, minor = array("data"), array("col" if layout == "coo" else "indices")
        major = array("row" if layout == "coo" else "indptr")
        sizes = shape[:: -1 if layout == "csc" else 1]
        expected = values.shape if layout == "coo" else (sizes[0] + 1,)
        if len(values.shape) != 1 or minor.shape != values.shape or major.shape != expected:
            raise damaged
        if {major.dtype.kind, minor.dtype.kind} - {"i", "u"} or values.dtype.kind not in "iufbc":
            raise damaged
        start = 0
        for lines in _slices(major) if layout == "coo" else _expanded(major, damaged):
            span = slice(start, start := start + len(lines))
            ends = [lines, minor[span]]
            for end, size in zip(ends, sizes, strict=True):
                if len(end) != len(lines) or end.min() < 0 or end.max() >= size:
                    raise damaged
            rows, columns = ends[:: -1 if layout == "csc" else 1]
            yield rows, columns, values[span]
        if start != values.shape[0]:
            raise damaged

    def summed() -> Iterator[Entries]:
        """An entry that is stored twice means the sum, which only a filter can notice."""
        if request.selection is None or _ascend(entries(), shape, layout == "csc"):
            yield from entries()
            return
        advice = "Or save the matrix as CSR, after its sum_duplicates()."
        with Allowance(request, f"the unsorted entries of {name}", advice) as allowance:
            allowance.need(100 * data.shape[0])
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


def _slices(array: StoredArray) -> Iterator[np.ndarray]:
    return (array[start : start + PIECE_PAIRS] for start in range(0, array.shape[0], PIECE_PAIRS))


def _expanded(pointers: StoredArray, damaged: InputError) -> Iterator[np.ndarray]:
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


def _ascend(entries: Iterator[Entries], shape: tuple[int, ...], by_columns: bool) -> bool:
    last = -1
    for rows, columns, _ in entries:
        major, minor = (columns, rows) if by_columns else (rows, columns)
        cells = major.astype(np.int64) * max(shape) + minor
        if (np.diff(cells, prepend=last) <= 0).any():
            return False
        last = cells[-1]
    return True
