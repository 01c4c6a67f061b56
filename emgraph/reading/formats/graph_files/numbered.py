"""Formats with a header and then one pair of vertex numbers a line.

Declared vertices come last, so that a file whose header is wrong is refused without counting them.
"""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from emgraph.reading.bytes.text import Text
from emgraph.reading.formats.graph_files.declared import (
    check_entries,
    check_vertices,
    counts,
    declared_vertices,
)
from emgraph.reading.formats.graph_files.edge_events import EdgeEvents
from emgraph.reading.formats.matrices.market_array import array_entries
from emgraph.reading.formats.tables.row_reader import RowReader, RowShape
from emgraph.reading.label_arrays import numbered_vertices, two_sided
from emgraph.reading.pieces import Piece
from emgraph.reading.quoting import shown
from emgraph.reading.size_limits import check_scratch

ANY_NUMBER = (0, 2**63 - 1)

_DIMACS_NOTES = b"#%cdnstvx"
"""Lines that hold no edge: comments, vertex weights, coordinates, solutions and the like."""


def _statements(text: Text, count: int, comments: bytes = b"#%") -> list[tuple[int, list[bytes]]]:
    """The numbers and the words of the first lines that are not comments, padded to ``count``."""
    lines = ((at + 1, line.split()) for at, line in enumerate(text.head))
    found = list(islice((s for s in lines if s[1] and s[1][0][0] not in comments), count))
    return found + [(len(text.head) + 1, [])] * (count - len(found))


def _rows(text: Text, after: int, bounds: tuple[int, int], timed: bool = False) -> RowReader:
    """The pairs below line ``after``, which blanks or commas separate."""
    text.skip_head(after)
    comma = next(
        filter(None, map(re.compile(rb"\s*\+?\d+\s*([,;]?)").match, text.head[after:])), None
    )
    separator = ord(comma[1]) if comma and comma[1] else 0
    return RowReader(text, RowShape(separator, ragged=True, bounds=bounds, timed=timed))


def read_matrix_market(text: Text) -> Iterator[Piece]:
    """Each entry of the coordinate form is an edge. A matrix that is not square is bipartite."""
    first = next((line for line in text.head if line.strip()), b"").lower()
    banner = first.split() if b"matrixmarket" in first else []
    dense = b"array" in banner
    if b"vector" in banner or (dense and b"complex" in banner):
        advice = "Save it in coordinate form, as scipy.io.mmwrite does for a sparse matrix."
        raise text.error(1, "the matrix is dense and complex, or a vector", advice)
    text.request.reading.symmetric = any(
        word.endswith((b"symmetric", b"hermitian")) for word in banner
    )
    ((line, words),) = _statements(text, 1)
    if len(words) == 2 and not dense:
        text.warn(line, "the size line is missing, so this line was read as an edge.")
        yield from _rows(text, line - 1, ANY_NUMBER)
        return
    sizes = "a size line: rows, columns" + ", entries" * (not dense)
    height, width, *entries = counts(text, line, words, sizes, 3 - dense)
    check_vertices(text, line, height if height == width else height + width)
    if height != width and text.request.reading.symmetric:
        raise text.error(line, f"a symmetric matrix cannot have the size {height} by {width}")
    if height != width:
        text.request.reading.prefixes = ["L", "R"]
    reader: Any
    if dense:
        reader = array_entries(text, line, height, width, b"skew-symmetric" in banner)
    else:
        reader = _rows(text, line, (1, max(height, width)))
    for piece in reader:
        if height == width or not len(piece.labels):
            yield piece
        elif piece.labels[0::2].max() > height or piece.labels[1::2].max() > width:
            raise text.error(line, f"an entry lies outside the declared size, {height} by {width}")
        else:
            yield from two_sided(piece)
    if entries:
        check_entries(text, line, entries[0], reader.rows, "entries")
    if height == width:
        yield from declared_vertices(text, 1, height)
    else:
        text.warn(line, "the matrix is not square, so it was read as a bipartite graph.")
        yield from _two_sides(text, height, width)


def _two_sides(text: Text, left: int, right: int) -> Iterator[Piece]:
    check_scratch(text.request, text.name, left + right)
    text.request.choose(
        "bipartite", "L1, L2, ... in the first column and R1, R2, ... in the second"
    )
    yield from numbered_vertices(1, left, b"L")
    yield from numbered_vertices(1, right, b"R")


def read_konect(text: Text) -> Iterator[Piece]:
    """``% sym|asym|bip ...``, perhaps ``% edges left right``, then rows ``u v weight time``."""
    lines = [(at + 1, line.strip()) for at, line in enumerate(text.head[:20]) if line.strip()]
    (_, first), (line, second) = [*lines, (0, b""), (0, b"")][:2]
    kind = re.match(rb"%\s*(sym|asym|bip)\b|", first)
    bipartite = kind is not None and kind[1] == b"bip"
    text.request.reading.symmetric = kind is not None and kind[1] in (b"sym", b"bip")
    sizes = re.fullmatch(rb"%\s*(\d{1,99})\s+(\d{1,99})\s+(\d{1,99})", second)
    edges, left, right = map(int, sizes.groups()) if sizes else (0, 0, 0)
    if bipartite:
        text.request.reading.prefixes = ["L", "R"]
    else:
        left = right = max(left, right)
    check_vertices(text, line, left + right * bipartite)
    reader: Any
    if re.search(rb"\sdynamic\b", first):
        reader = EdgeEvents(text, text.request.reading.symmetric, bipartite)
    else:
        timed = any(len(words) > 3 for _, words in _statements(text, 100))
        reader = _rows(text, 0, ANY_NUMBER, timed)
    inside = sizes is not None
    for piece in reader:
        if not len(labels := piece.labels):
            continue
        inside = inside and labels.min() > 0
        inside = inside and labels[0::2].max() <= left and labels[1::2].max() <= right
        yield from two_sided(piece) if bipartite else [piece]
    if sizes:
        check_entries(text, line, edges, reader.rows)
    if sizes and not inside:
        text.warn(line, "the ids exceed the declared counts, so no isolated vertices were added.")
        left = right = 0
    yield from _two_sides(text, left, right) if bipartite else declared_vertices(text, 1, left)


def read_dimacs(text: Text) -> Iterator[Piece]:
    """``p kind n m``, then ``e u v`` for edges, ``a u v`` for arcs, or in PACE files ``u v``."""
    (line, problem), (_, first) = _statements(text, 2, _DIMACS_NOTES)
    if problem[:1] in ([b"e"], [b"a"]):
        text.warn(line, 'the "p" line is missing, so isolated vertices are unknown.')
        first, line, vertices, edges = problem, line - 1, None, 0
    elif problem[:1] != [b"p"] or len(problem) < 2:
        raise text.error(line, f'expected "p edge n m", found {shown(b" ".join(problem))}')
    elif problem[1] in (b"cnf", b"wcnf", b"hs", b"htd"):
        raise text.error(line, f"a {shown(problem[1])} problem is not a graph")
    else:
        sides = 2 if problem[1] == b"ocr" else 1
        sizes = counts(text, line, problem[2:], "the numbers of vertices and edges", sides + 1)
        vertices, edges = sum(sizes[:sides]), sizes[sides]
        check_vertices(text, line, vertices)
    if first:
        tag = first[0][0] if first[0] in (b"e", b"a") else 0
    else:  # the head holds only notes, so the kind of problem must tell
        tag = {b"sp": b"a", b"max": b"a", b"min": b"a"}.get(problem[1], b"e")[0]
    text.request.reading.symmetric = tag != ord("a")
    text.skip_head(line)
    column = int(tag != 0)
    bounds = ANY_NUMBER if vertices is None else (1, vertices)
    shape = RowShape(0, column, column + 1, column + 2, True, _DIMACS_NOTES, tag=tag, bounds=bounds)
    reader = RowReader(text, shape)
    yield from reader
    if vertices is not None:
        check_entries(text, line, edges, reader.rows)
        yield from declared_vertices(text, 1, vertices)


def read_quick_cliques(text: Text) -> Iterator[Piece]:
    """The number of vertices, the number of rows, then the rows."""
    (first, vertex_words), (second, row_words) = _statements(text, 2)
    (vertices,) = counts(text, first, vertex_words, "the number of vertices", 1)
    (rows,) = counts(text, second, row_words, "the number of rows", 1)
    return _read_from_either_base(text, second, vertices, rows, usual=0)


def read_counted(text: Text) -> Iterator[Piece]:
    """The number of vertices, perhaps with that of the edges, then the edges."""
    ((line, words),) = _statements(text, 1)
    vertices, *edges = counts(text, line, words, "the number of vertices", 1, 2)
    return _read_from_either_base(text, line, vertices, edges[0] if edges else None, usual=1)


def _read_from_either_base(
    text: Text, line: int, vertices: int, rows: int | None, usual: int
) -> Iterator[Piece]:
    """Vertices count from 0 if 0 occurs, from 1 if n does, and otherwise as is ``usual``."""
    check_vertices(text, line, vertices)
    reader = _rows(text, line, (0, vertices))
    bases = set()
    for piece in reader:
        bases |= {0} if piece.labels.min() == 0 else set()
        bases |= {1} if piece.labels.max() == vertices else set()
        if len(bases) > 1:
            raise text.error(line, f"{vertices} vertices are declared, but 0 and {vertices} occur")
        yield piece
    if rows is not None:
        check_entries(text, line, rows, reader.rows, "rows")
    base = min(bases, default=usual)
    text.request.choose("vertices", f"{vertices:,} declared, numbered from {base}")
    yield from declared_vertices(text, base, vertices)
