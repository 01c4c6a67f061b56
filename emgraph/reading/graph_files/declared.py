"""Hold a file to the counts that its header declares."""

from emgraph.reading.pieces import MAX_VERTICES
from emgraph.reading.quoting import shown
from emgraph.reading.text import Text


def counts(text: Text, line: int, words: list[bytes], expected: str, *allowed: int) -> list[int]:
    """The numbers on a size line, of which there must be one of ``allowed`` many."""
    if len(words) not in allowed or not all(word.isdigit() and len(word) < 100 for word in words):
        raise text.error(line, f"expected {expected}, found {shown(b' '.join(words))}")
    return [int(word) for word in words]


def check_vertices(text: Text, line: int, count: int) -> None:
    if count > MAX_VERTICES:
        raise text.error(line, f"{count:,} vertices are declared; the limit is {MAX_VERTICES:,}")


def check_entries(text: Text, line: int, declared: int, found: int, what: str = "edges") -> None:
    message = f"the header declares {declared:,} {what}, but {found:,} follow"
    if found < declared:
        raise text.error(line, message, "The file is truncated, or its header is wrong.")
    if found > declared:
        text.warn(line, f"{message}. All were read.")
