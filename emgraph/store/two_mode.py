"""Tables whose two columns hold different kinds of thing, such as users and films."""

from collections.abc import Callable, Generator, Iterable
from contextlib import closing

import numpy as np

from emgraph.errors import InputError
from emgraph.external.strings import offsets_of
from emgraph.reading.label_arrays import gathered, narrowed, spans, two_sided
from emgraph.reading.pieces import Piece, Source

PREFIXES = ["L", "R"]


def no_sides(name: str, option: str) -> InputError:
    return InputError(
        f"{name} has undirected edges, so it has no first and second column for {option}.\n"
        "Save the pairs as a plain table, with one kind of thing in each column."
    )


def with_prefixes(source: Source) -> Source:
    """``--two-mode``: sources become L1, L2, ... and targets R1, R2, ...

    An input that declares two modes itself is left as it is. Any other loses the vertices that it
    declares, since they belong to neither column.
    """
    reading = source.reading

    def prefixed(piece: Piece) -> Iterable[Piece]:
        if reading.prefixes is not None:
            return [piece]
        if piece.role != "edges":
            return []
        if piece.labels.dtype != np.uint8:
            return two_sided(piece)
        starts = offsets_of(piece.labels)[:-1]
        letters = np.tile(np.frombuffer("".join(PREFIXES).encode(), np.uint8), len(starts) // 2)
        return [piece._replace(labels=np.insert(piece.labels, starts, letters))]

    def pieces() -> Generator[Piece, None, None]:
        yield from _changed(source, prefixed, "--two-mode")
        reading.prefixes = reading.prefixes or PREFIXES

    return source._replace(pieces=pieces())


def without_prefixes(source: Source) -> Source:
    """For ``--project``: only the rows, with their labels bare and no kept columns."""
    reading = source.reading

    def bare(piece: Piece) -> Iterable[Piece]:
        if piece.role != "edges":
            return []
        if not any(reading.prefixes or ()):
            return [piece]
        text, starts, stops = spans(piece.labels)
        first, second = (prefix.encode() for prefix in reading.prefixes or ())
        # A store has both arcs of an undirected edge. Keep the one that starts in the first column.
        kept = (text[starts[::2]] == first[0]).repeat(2) if first else slice(None)
        starts = starts + np.tile([len(first), len(second)], len(starts) // 2)
        return (Piece(narrowed(part)) for part in gathered(text, starts[kept], stops[kept]))

    return Source(_changed(source, bare, "--project"), reading)


def _changed(
    source: Source, change: Callable[[Piece], Iterable[Piece]], option: str
) -> Generator[Piece, None, None]:
    reading = source.reading
    with closing(source.pieces):
        for piece in source.pieces:
            if reading.prefixes is None and (reading.symmetric or piece.role == "mirrors"):
                raise no_sides(reading.name, option)
            yield from change(piece)
    if reading.prefixes is None and reading.symmetric:  # Some formats say so only at their end.
        raise no_sides(reading.name, option)
