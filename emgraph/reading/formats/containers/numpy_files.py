"""The files of ``numpy.save``, ``numpy.savez`` and ``scipy.sparse.save_npz``, read in slices.

Nothing is unpickled.
"""

import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from copy import copy
from math import prod
from tokenize import TokenError
from typing import Any

import numpy as np

from emgraph.errors import InputError
from emgraph.reading.columns.choice import given_columns
from emgraph.reading.columns.names import named_ends
from emgraph.reading.formats.containers.members import named_member, several, zip_failures
from emgraph.reading.formats.containers.sparse_files import read_stored_sparse
from emgraph.reading.formats.objects.arrays import read_array
from emgraph.reading.label_arrays import numbered_vertices
from emgraph.reading.pieces import MAX_VERTICES, Piece
from emgraph.reading.request import Request
from emgraph.reading.size_limits import check_scratch

_USUAL_NAMES = ("edge_index", "edges", "edge_list", "edgelist", "adjacency", "adj")
_COUNT_NAME = re.compile(r"(?i)(n|num|number_of)_?(nodes|vertices)(_list)?|(node|vertex)_count")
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


class _Columns:
    """Arrays of one length, as a structured array."""

    def __init__(self, columns: dict[str, StoredArray]) -> None:
        self._columns, self.shape = columns, next(iter(columns.values())).shape
        self.dtype = np.dtype([(key, c.dtype.newbyteorder("=")) for key, c in columns.items()])

    def __getitem__(self, rows: slice) -> np.ndarray:
        return np.rec.fromarrays([column[rows] for column in self._columns.values()], self.dtype)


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

        if request.member is None and (sparse := _sparse_layout(names, array, name, request)):
            layout, prefix = sparse
            yield from read_stored_sparse(lambda key: array(prefix + key), layout, name, request)
            return
        chosen = named_member(names, "array", name, request)
        counts = [key for key in names if _COUNT_NAME.fullmatch(key)]
        usual = [key for key in names if key not in counts]
        usual = usual if len(usual) == 1 else [key for key in usual if key in _USUAL_NAMES]
        if chosen or len(usual) == 1:
            request.choose("member", chosen or usual[0])
            edges: Any = array(chosen or usual[0])
        else:
            ends = given_columns(names, len(names), name, request) if request.columns else None
            both = [array(names[end]) for end in ends or named_ends(names) or ()]
            if not both or both[0].shape != both[1].shape or len(both[0].shape) != 1:
                raise several(names, "array", name)
            edges = _Columns({key: a for key in names if (a := array(key)).shape == both[0].shape})
        pieces = read_array(edges, request, name)
        if counts and not request.attributes:
            pieces = _with_declared(pieces, array(counts[0]), f"{name}:{counts[0]}", request)
        yield from pieces


def _with_declared(
    pieces: Iterator[Piece], stored: StoredArray, where: str, request: Request
) -> Iterator[Piece]:
    """The edges, and then the vertices of a ``stored`` count. They start at 0, unless n occurs."""
    if prod(stored.shape) != 1 or stored.dtype.kind not in "iu":
        request.warn(f"{where} is not one integer, so vertices without edges were left out.")
        yield from pieces
        return
    count = int(stored[:1].item())
    if not 0 <= count <= MAX_VERTICES:
        raise InputError(f"{where}: the number of vertices must be from 0 to {MAX_VERTICES:,}.")
    check_scratch(request, where, count)
    lowest, highest, are_numbers = count, -1, True
    for piece in pieces:
        are_numbers &= piece.labels.dtype != np.uint8
        if are_numbers and len(piece.labels):
            lowest = min(lowest, int(piece.labels.min()))
            highest = max(highest, int(piece.labels.max()))
        yield piece
    first = int(highest == count)
    if are_numbers and first <= lowest and highest <= count:
        yield from numbered_vertices(first, count)
    else:
        request.warn(
            f"{where} declares {count:,} vertices, but the edges do not number them so. Vertices "
            "without edges were left out."
        )


def _sparse_layout(
    names: list[str], array: Callable[[str], StoredArray], name: str, request: Request
) -> tuple[str, str] | None:
    """A sparse matrix's layout, and what the names of its arrays start with."""
    if {"format", "shape", "data"} <= set(names):
        return str(array("format")[:1].astype(str)[0]), ""
    if {"row", "col", "shape", "data"} <= set(names):
        return "coo", ""
    for prefix in ("", "adj_", "adj_matrix."):
        if {prefix + key for key in ("indices", "indptr", "shape", "data")} <= set(names):
            request.warn(
                f"{name} names no layout, and was read as CSR. CSC would reverse the arcs."
            )
            return "csr", prefix
    return None
