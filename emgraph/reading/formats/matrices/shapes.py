"""Tell a matrix from a table of edges by its first rows, and find its labels.

Three rows of "u v weight" are square too, so a table of numbers is a matrix only on evidence.
"""

import re
from typing import NamedTuple

import numpy as np

from emgraph.reading.columns.names import (
    is_index_name,
    named_ends,
    names_measure,
    names_no_vertex,
)
from emgraph.reading.formats.names import MATRIX_FORMATS
from emgraph.reading.request import Request

SAMPLE_SIDE = 100
TOTALS = re.compile(r"(?i)all|sums?|(grand |row |column )?totals?")

Block = tuple[np.ndarray, list[str] | None]
"""Some rows of cells, and their labels if they have any."""

_WORDS = {"true": 1.0, "yes": 1.0, "x": 1.0, "false": 0.0, "no": 0.0} | dict.fromkeys(
    ("", "na", "n/a", "#n/a", "null", "none", "\\n", "-", "."), np.nan
)
_IF_EDGES = "If it is a table of edges, choose two columns with --columns."
SQUARE = f"the table is square, and was read as a matrix. {_IF_EDGES}"


class MatrixShape(NamedTuple):
    """``columns`` are the labels in the header. ``skip`` is 1 if each row starts with a field that
    is no cell, and ``named_rows`` says whether that is its label. In a matrix that is ``two_sided``
    no row is the same vertex as a column.
    """

    width: int
    columns: list[str] | None = None
    skip: int = 0
    named_rows: bool = False
    two_sided: bool = False
    numbered_alike: bool = False
    """The labels of rows and columns may collide, though they are different vertices."""
    doubt: str = ""


def cell_value(cell: str) -> float | None:
    """The number in a cell, NaN if it is missing, or None if it is other text."""
    try:
        return None if "_" in cell else float(cell.replace(",", "."))
    except ValueError:
        return _WORDS.get(cell.strip().lower())


def r_name(label: str) -> str:
    """What R's ``make.names`` does to a column's name, though not to a row's."""
    return re.sub(r"[^\w.]", ".", label if re.match(r"[^\W\d_]|\.(?!\d)", label) else "X" + label)


class Evidence:
    """What the first cells suggest. A missing value is NaN."""

    def __init__(self, values: np.ndarray, width: int) -> None:
        self.width, plain = width, np.nan_to_num(values.astype(float), posinf=0, neginf=0)
        self._side = side = min(plain.shape)
        corner, zeros = plain[:side, :side], plain == 0
        self.bits = bool((zeros | (np.abs(plain) == 1)).all() and plain.any())
        self.fractions = bool(((plain % 1 != 0).any(axis=0) | zeros.all(axis=0)).all())
        # Edges have integers in front, and then perhaps a column of fractions or of times.
        ends, whole = np.abs(plain[:, :2]), plain % 1 == 0
        weighted = whole[:, :2].all() and (~whole).all(axis=0).any()
        self.alike = not weighted and np.abs(plain).max() <= 1e4 * max(ends.max(), 1)
        self.sparse = bool(zeros.mean() >= 1 / 3 and (zeros[:, :2].mean(axis=0) >= 0.2).all())
        self.sparse &= self.alike
        self.graded = bool(zeros[:, :2].any() and len(np.unique(plain)) <= min(11, plain.size / 3))
        self.symmetric = side > 2 and bool(np.allclose(corner, corner.T, atol=0))
        self.hollow = side > 2 and not corner.diagonal().any()
        self.triangular = side > 4 and not (np.tril(corner, -1).any() and np.triu(corner, 1).any())

    @property
    def is_adjacency(self) -> bool:
        if self.width < 3:
            return False
        if self.bits or self.fractions or (self.symmetric and (self.hollow or self.width > 3)):
            return True
        return (self.width > 4 and self.sparse) or (self.width > 3 and self.hollow)

    @property
    def is_slight(self) -> bool:
        """Whether a few edges with weights could look the same by chance."""
        small = self.width < 10 and not (self.symmetric or self.hollow or self.triangular)
        tiny = self.width == 3 or (self.width == 4 and not self.symmetric)
        return not self.bits and (small or (tiny and not self.fractions))


def find_shape(
    rows: list[list[str]], height: int, whole: bool, request: Request, header: bool | None
) -> MatrixShape | None:
    """The shape of a matrix that starts with ``rows``, or None for any other table.

    It has ``height`` rows if it is known ``whole``, and otherwise at least so many.
    """
    forced, first = request.format in MATRIX_FORMATS, rows[0]
    width = len(rows[min(1, len(rows) - 1)])
    if len(first) == width - 1 and header is not False:  # R gives its row names no heading.
        first = ["", *first]
    if not forced and (len(rows) < 3 or any(len(row) != width for row in (first, *rows[1:]))):
        return None
    if re.fullmatch(r"Unnamed: 0|__index_level_0__", first[0]):
        first = ["", *first[1:]]
    if header is None:
        header = _has_header(first, rows[1:], height if whole else 0)
    body = rows[header:]
    starts, height = [row[0] for row in body], height - header
    skip = int(_has_row_labels(first if header else None, body, height if whole else 0))
    columns = first[skip:] if header else None
    names = starts if skip else None
    if columns and names and all(map(str.isdecimal, names)):
        numbered = all(re.fullmatch(r"[VX]\d+", column) for column in columns)
        columns = [column[1:] for column in columns] if numbered else columns
    shape = MatrixShape(width - skip, columns, skip, bool(skip))
    square = height == shape.width if whole else height <= shape.width
    if forced:
        if request.format == "incidence" or (not square and not (columns and names)):
            return _two_sided(shape, names)
        return shape._replace(named_rows=False) if square and _is_index(shape, names) else shape

    if not body or len(body[0]) != width:  # A first row that lacks a field can only be a header.
        return None
    cells = [[cell_value(cell) for cell in row[skip : skip + SAMPLE_SIDE]] for row in body]
    labels = [side for side in (columns, names) if side]
    if shape.width < 2 or any(len(set(side) - {""}) < len(side) for side in labels):
        return None
    # A matrix with a few words among its cells is still one, which its reader then refuses.
    words, size = sum(row.count(None) for row in cells), sum(map(len, cells))
    is_matched = len(labels) == 2 and len(set(labels[0]) & set(labels[1])) > 2
    if words > (size // 3 if is_matched else size // 100 + (size > 11)):
        return None
    values = np.array(cells, float)
    if columns and names and TOTALS.fullmatch(columns[-1]) and shape.width > 2:
        values = values[: -1 if TOTALS.fullmatch(names[-1]) else None, : shape.width - 1]
    evidence = Evidence(values, shape.width)
    if columns and names and _are_the_same_vertices(columns, names, first[0], square, evidence):
        return shape
    if (header and named_ends(first)) or np.isnan(values[:, :2]).all():
        return None
    is_plain = evidence.symmetric or evidence.fractions or (evidence.bits and height > 2)
    if _has_fields_of_edges(columns) and not (is_plain or (square and evidence.hollow)):
        return None
    if columns and names:
        found = _labelled(shape, names, not first[0], square, evidence)
        if found is None and not first[0] and _may_be_weights(columns, names):
            _warn_of_table(request, "incidence")
        return found
    if square and evidence.is_adjacency:
        return shape._replace(doubt=SQUARE * evidence.is_slight)
    if square and whole and shape.width >= 10 and not header and evidence.alike:
        return shape._replace(doubt=SQUARE)
    if evidence.bits and height > 2 and shape.width > (7 if not whole else 2 + (height < 5)):
        return _two_sided(shape, names)
    is_wide = evidence.alike and shape.width > (4 if whole else 20)
    if whole and not labels and shape.width > 2 and evidence.alike:
        is_wide |= not _are_weighted_edges(values)
    if square and (evidence.hollow or evidence.symmetric or is_wide):
        _warn_of_table(request, "matrix")
    return None


def _are_weighted_edges(values: np.ndarray) -> bool:
    """Whether a few rows close a cycle or span 1, 2, 3, ..., with no loop, repeat or zero."""
    pairs = set(map(tuple, values[:, :2].tolist()))
    is_simple = len(pairs) == len(values) and all(u != v for u, v in pairs)
    steps = np.diff(np.unique(values[:, :2]))
    is_joined = len(steps) < len(values) or (len(steps) == len(values) and len(set(steps)) == 1)
    return is_simple and is_joined and bool(values[:, 2:].all())


def _warn_of_table(request: Request, format: str) -> None:
    request.warn(
        f"{request.reading.name}: the table was read as one edge a row. If it is a matrix, "
        f"use --format {format}."
    )


def _has_fields_of_edges(columns: list[str] | None) -> bool:
    """Whether a column after the first has a name such as "weight" or "time"."""
    names = (name for name in (columns or ())[1:SAMPLE_SIDE] if not is_index_name(name))
    return any(names_measure(name) or names_no_vertex(name) for name in names)


def _may_be_weights(columns: list[str], names: list[str]) -> bool:
    return len(columns) > 2 and any(map(is_text, names))


def is_text(cell: str) -> bool:
    return cell_value(cell) is None


def counts_up(labels: list[str]) -> bool:
    return any(labels == [str(i + base) for i in range(len(labels))] for base in (0, 1))


def _has_header(first: list[str], rest: list[list[str]], height: int) -> bool:
    if any(map(is_text, first[1:])):
        return True
    if len(first) > 2 and counts_up(first) and height == len(first) + 1:
        return True
    if _are_ids(first[1:], [row[1:] for row in rest]):
        starts = [row[0] for row in rest]
        if starts == first[1 : len(rest) + 1] or (height == len(first) + 1 and first[0].isdigit()):
            return True
    distinct = len(set(first[1:]) - {""}) == len(first) - 1
    if not first[0]:
        return distinct and all(row[0] for row in rest)
    if not (distinct and is_text(first[0])):
        return False
    if not any(is_text(row[0]) for row in rest):
        return True
    # The columns may have numbers for labels, which a row of cells would not have in order.
    numbers = [int(cell) for cell in first[1:] if cell.isdecimal() and len(cell) < 20]
    in_order = len(numbers) == len(first) - 1 and numbers == sorted(numbers)
    return in_order and len(first) > 3 and height != len(first) - 1


def _are_ids(labels: list[str], rows: list[list[str]]) -> bool:
    """Whether distinct integers stand beside cells of another kind: bits, or fractions."""
    if len(labels) < 4 or len(set(labels)) < len(labels) or not all(map(str.isdecimal, labels)):
        return False
    cells = {cell for row in rows for cell in row[:SAMPLE_SIDE]} - {"0", "1", ""}
    return all("." in cell for cell in cells)


def _has_row_labels(header: list[str] | None, body: list[list[str]], height: int) -> bool:
    starts, width = [row[0] for row in body], max(map(len, body), default=0)
    if any(map(is_text, starts)) or (header is not None and not header[0]):
        return True
    if header is None and height == width - 1:
        return _are_ids(starts, [row[1:] for row in body])
    if header is None or height == width or len(set(starts)) < len(starts):
        return False
    return all(map(str.isdecimal, starts)) and (len(starts) > 2 or height == width - 1)


def _are_the_same_vertices(
    columns: list[str], names: list[str], corner: str, square: bool, evidence: Evidence
) -> bool:
    known = set(columns)
    shared = sum(name in known or r_name(name) in known for name in names)
    if not all(map(str.isdecimal, names)):
        return shared == len(names) or (len(columns) > 2 and 2 * shared > len(names))
    # pandas numbers the rows and the columns of any table.
    chosen = not corner and not counts_up(columns)
    return shared == len(names) and square and (chosen or evidence.is_adjacency)


def _is_index(shape: MatrixShape, names: list[str] | None) -> bool:
    """Whether the rows are only numbered, while the columns have names."""
    return bool(names and counts_up(names) and any(map(is_text, shape.columns or ())))


def _labelled(
    shape: MatrixShape, names: list[str], no_corner: bool, square: bool, evidence: Evidence
) -> MatrixShape | None:
    """A table whose rows and columns have different labels."""
    if square and _is_index(shape, names) and (evidence.symmetric or evidence.hollow):
        return shape._replace(named_rows=False) if evidence.is_adjacency else None
    worded = any(map(is_text, names))
    guess = f"the table was read as a matrix of its rows by its columns. {_IF_EDGES}"
    if evidence.bits:
        fits = (worded or len(names) > 2) and (shape.width > 2 or worded)
        if shape.width == 2 and not no_corner:
            fits = fits and not any(map(names_measure, shape.columns or ()))
            shape = shape._replace(doubt=guess)
    elif evidence.sparse:
        fits = shape.width + (no_corner and worded) > 3 + (not worded)
        is_narrow = shape.width < 8 and not (no_corner and worded)
        shape = shape._replace(doubt=guess * (is_narrow and not evidence.fractions))
    else:
        fits = evidence.fractions and worded and shape.width + no_corner > 3
    if not fits and evidence.graded and _may_be_weights(shape.columns or [], names):
        fits, shape = shape.width + no_corner > 3, shape._replace(doubt=guess)
    if not fits:
        return None
    numbered = counts_up(names) and counts_up(shape.columns or [])
    return _two_sided(shape, names) if numbered else shape


def _two_sided(shape: MatrixShape, names: list[str] | None) -> MatrixShape:
    columns = shape.columns
    alike = bool(columns and names) and (
        not set(names or ()).isdisjoint(columns or ())
        or all(map(str.isdecimal, [*(names or ()), *(columns or ())]))
    )
    return shape._replace(two_sided=True, numbered_alike=alike)
