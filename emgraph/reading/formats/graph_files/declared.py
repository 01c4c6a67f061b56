"""Check a file against the counts of vertices and edges that its header declares."""

import re
from collections.abc import Iterator

from emgraph.reading.bytes.text import Text
from emgraph.reading.label_arrays import numbered_vertices
from emgraph.reading.pieces import MAX_VERTICES, Piece
from emgraph.reading.quoting import shown
from emgraph.reading.size_limits import check_scratch


def counts(text: Text, line: int, words: list[bytes], expected: str, *allowed: int) -> list[int]:
    """The numbers on a size line. ``allowed`` says how many there may be."""
    if len(words) not in allowed or not all(re.fullmatch(rb"\+?\d{1,99}", word) for word in words):
        raise text.error(line, f"expected {expected}, found {shown(b' '.join(words))}")
    return [int(word) for word in words]


def check_vertices(text: Text, line: int, count: int) -> None:
    """Refuse too many vertices. A short file is read first, since it may have a plainer fault."""
    if count > MAX_VERTICES:
        raise text.error(line, f"{count:,} vertices are declared; the limit is {MAX_VERTICES:,}")
    if not text.is_short:
        check_scratch(text.request, f"{text.name}, line {line}", count)


def declared_vertices(text: Text, first: int, count: int) -> Iterator[Piece]:
    check_scratch(text.request, text.name, count)
    return numbered_vertices(first, count)


def check_entries(text: Text, line: int, declared: int, found: int, what: str = "edges") -> None:
    message = f"the header declares {declared:,} {what}, but {found:,} follow"
    if found < declared:
        raise text.error(line, message, "The file is truncated, or its header is wrong.")
    if found > declared:
        text.warn(line, f"{message}. All were read.")
