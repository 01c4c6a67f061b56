"""From the rows of a matrix to arcs: one for each cell that is neither zero nor missing."""

import re
from collections.abc import Iterator

import numpy as np

from emgraph.errors import InputError
from emgraph.reading.formats.matrices.shapes import Block, MatrixShape, r_name
from emgraph.reading.formats.matrices.totals import without_totals
from emgraph.reading.label_arrays import (
    PIECE_PAIRS,
    Spans,
    joined,
    narrowed,
    spans,
    split_like,
    text_pairs,
)
from emgraph.reading.pieces import MAX_LABEL_BYTES, Piece
from emgraph.reading.quoting import shown
from emgraph.reading.request import Request
from emgraph.reading.size_limits import Allowance

BLOCK_CELLS = 1 << 16
_BYTES_PER_LABEL = 200
_NEARLY_FULL = 0.9


def read_cells(
    shape: MatrixShape, blocks: Iterator[Block], name: str, request: Request, turned: bool = False
) -> Iterator[Piece]:
    """``blocks`` are all the rows in order, or if ``turned`` the columns of the user's matrix."""
    shape, blocks = without_totals(shape, blocks, lambda cause: request.warn(f"{name}: {cause}"))
    with _Matrix(shape, name, request, turned) as matrix:
        for values, names in blocks:
            yield from matrix.rows(values, names)
        yield from matrix.finish()


class _Matrix(Allowance):
    """Holds the labels of a matrix, and counts what may call for a warning at the end."""

    def __init__(self, shape: MatrixShape, name: str, request: Request, turned: bool):
        super().__init__(request, f"the labels of the matrix {name}")
        self._shape, self._name, self._request, self._turned = shape, name, request, turned
        self._prefixes = ("R", "L") if turned else ("L", "R")
        if shape.two_sided:
            is_named = shape.named_rows, shape.columns is not None
            sides = zip(self._prefixes, is_named, strict=True)
            used = [prefix * (shape.numbered_alike or not named) for prefix, named in sides]
            request.reading.prefixes = used[:: -1 if turned else 1]
        self._height = self._held = self._infinite = self._above = self._below = 0
        self._weighted, self._filled = False, np.zeros(shape.width, np.int64)
        self._rows: set[str] = set()
        self._columns = self._labels(shape.columns, range(shape.width), self._prefixes[1])
        self._places = {label: at for at, label in enumerate(self._columns)}
        self._spelt_columns = _spans(self._columns)
        if len(self._columns) != shape.width:
            raise self._error(f"{len(self._columns):,} labels head {shape.width:,} columns")
        if len(self._places) < shape.width:
            twice = next(c for at, c in enumerate(self._columns) if self._places[c] != at)
            raise self._error(f"several columns are labelled {shown(twice)}")

    def _error(self, cause: str, advice: str = "") -> InputError:
        return InputError(f"{self._name}: {cause}.\n{advice}".strip())

    def _labels(self, given: list[str] | None, numbers: range, prefix: str) -> list[str]:
        shape = self._shape
        if given is not None or prefix == self._prefixes[1]:  # Rows' numbers are not held.
            self._held += len(numbers) * _BYTES_PER_LABEL + sum(map(len, given or ()))
            self.need(self._held)
        prefix *= shape.two_sided and (given is None or shape.numbered_alike)
        for label in given or ():
            if not 0 < len(label.encode()) <= MAX_LABEL_BYTES:
                raise self._error(f"a label is empty, or longer than {MAX_LABEL_BYTES:,} bytes")
        return [f"{prefix}{label}" for label in (numbers if given is None else given)]

    def _row_labels(self, names: list[str] | None, numbers: range) -> list[str]:
        shape, places = self._shape, self._places
        if not (shape.named_rows or shape.two_sided):
            if numbers.stop > shape.width:
                raise self._not_square(f"more than {shape.width:,}")
            return self._columns[numbers.start : numbers.stop]
        labels = self._labels(names if shape.named_rows else None, numbers, self._prefixes[0])
        if not shape.two_sided:
            labels = [r_name(s) if s not in places and r_name(s) in places else s for s in labels]
        for label in labels if shape.named_rows else ():
            if label in self._rows:
                raise self._error(f"several rows are labelled {shown(label)}")
            if shape.two_sided and label in places:
                raise self._error(f"{shown(label)} labels both a row and a column", "Rename one.")
            self._rows.add(label)
        return labels

    def _not_square(self, height: str) -> InputError:
        return self._error(
            f"the matrix has {self._shape.width:,} columns, but {height} rows",
            "If it is whole, and its rows and columns are different vertices, use --format "
            "incidence.\nIf it is a table of edges, choose two columns with --columns.",
        )

    def rows(self, values: np.ndarray, names: list[str] | None) -> Iterator[Piece]:
        numbers = range(self._height, self._height + len(values))
        labels, self._height = self._row_labels(names, numbers), numbers.stop
        own, others = _spans(labels), self._spelt_columns
        yield from _declared(own)
        filled = values != 0
        if values.dtype.kind == "f":
            self._infinite += int(np.count_nonzero(np.isinf(values)))
            filled &= np.isfinite(values)
        cells = np.flatnonzero(filled)
        self._filled += filled.sum(axis=0)
        diagonal = np.array([self._places.get(label, -1) for label in labels], int)
        for start in range(0, len(cells), PIECE_PAIRS):
            rows, columns = np.divmod(cells[start : start + PIECE_PAIRS], values.shape[1])
            weights = values[rows, columns]
            self._above += int(np.count_nonzero(columns > diagonal[rows]))
            self._below += int(np.count_nonzero(columns < diagonal[rows]))
            self._weighted |= bool((weights != 1).any())
            ends = [_taken(own, rows), _taken(others, columns)][:: -1 if self._turned else 1]
            piece = Piece(np.empty(0), weights=self._request.selection and typed_numbers(weights))
            yield from split_like(piece, map(narrowed, text_pairs(*ends)))

    def finish(self) -> Iterator[Piece]:
        shape, request, height = self._shape, self._request, self._height
        shared = len(self._rows & self._places.keys()) if shape.named_rows else 0
        if not (shape.named_rows or shape.two_sided):
            if (shared := height) != shape.width:
                raise self._not_square(f"{height:,}")
        elif shared and request.format is None and not shared == height == shape.width:
            self._doubt_labels(shared)
        if shape.named_rows and request.format != "incidence":
            self._refuse_near_matches()
        size = " by ".join(f"{n:,}" for n in (height, shape.width)[:: -1 if self._turned else 1])
        request.choose("matrix", size + ("" if shared else ", rows and columns different vertices"))
        if shape.two_sided and request.format != "incidence":
            warn_of_two_sides(request, self._name)
        if not shared and request.format is None and shape.width > 3 and all(self._filled == 2):
            self._warn(
                "each column has two entries, and was read as a vertex that joins those two rows. "
                "If the columns are edges, save them as pairs; if not, use --format incidence."
            )
        if shape.doubt:
            self._warn(shape.doubt)
        if self._infinite:
            self._warn(f"{self._infinite:,} cells are infinite, and were read as no edge.")
        pairs = shared * (shared - 1) // 2 if shared == shape.width else height * shape.width
        needed = pairs * (_NEARLY_FULL if self._weighted else 1)
        if pairs > 2 and max(self._above, self._below) >= needed and not request.filtered:
            warn_of_fullness(request, self._name)
        yield from _declared(self._spelt_columns)

    def _refuse_near_matches(self) -> None:
        """A row "Ann Lee" and a column "ann_lee" would be two vertices, and no edge mutual."""

        def plain(label: str) -> str:
            return re.sub(r"[\W_]", "", label).casefold()

        columns = {plain(label): label for label in self._places.keys() - self._rows}
        rows = sorted(row for row in self._rows - self._places.keys() if plain(row) in columns)
        if rows and 2 * len(rows) >= min(len(columns), len(self._rows - self._places.keys())):
            raise self._error(
                f"the row {shown(rows[0])} and the column {shown(columns[plain(rows[0])])} are "
                "spelt differently",
                "If they are one vertex, spell them alike; if not, use --format incidence.",
            )

    def _doubt_labels(self, shared: int) -> None:
        cause = f"{shared:,} of the {self._height:,} rows have the label of a column"
        advice = (
            "If equal labels are one vertex, use --format matrix; if rows and columns are "
            "different things, --format incidence."
        )
        if all(map(str.isdecimal, self._columns)):
            raise self._error(f"{cause}, and the matrix is not square in them", advice)
        if 2 * shared < min(self._height, self._shape.width):
            self._warn(f"{cause}, and were read as the same vertices. {advice}")
        elif shared == self._height:
            self._warn(f"only {shared:,} of the {self._shape.width:,} columns have a row. {advice}")

    def _warn(self, message: str) -> None:
        self._request.warn(f"{self._name}: {message}")


def warn_of_fullness(request: Request, name: str) -> None:
    request.warn(
        f"{name}: only zero is no edge, so the matrix joins every pair, or nearly. To keep the "
        'strong ones, use --where, as in --where "abs(weight) >= 0.8".'
    )


def warn_of_two_sides(request: Request, name: str) -> None:
    request.warn(
        f"{name}: the matrix is not square, so it was read as a bipartite graph of its rows and "
        "its columns. To confirm that, use --format incidence."
    )


def typed_numbers(values: np.ndarray) -> np.ndarray:
    """In a type that Arrow and DuckDB have."""
    if values.dtype.kind in "iub":
        return values.astype(np.uint64 if values.dtype == np.uint64 else np.int64)
    return values.astype(np.float32 if values.dtype == np.float32 else np.float64)


def _spans(labels: list[str]) -> Spans:
    return spans(joined([label.encode() for label in labels]))


def _taken(labels: Spans, places: np.ndarray) -> Spans:
    return labels[0], labels[1][places], labels[2][places]


def _declared(labels: Spans) -> Iterator[Piece]:
    return (Piece(narrowed(pairs), "vertices") for pairs in text_pairs(labels, labels))
