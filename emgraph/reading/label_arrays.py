"""Build and rearrange the label arrays of pieces."""

from collections.abc import Callable, Iterable, Iterator
from operator import itemgetter
from typing import Any

import numpy as np

from emgraph.external.arrow import to_mask
from emgraph.external.streams import sliced
from emgraph.reading import tokens_kernel
from emgraph.reading.pieces import END_OF_LABEL, Piece

PIECE_PAIRS = 1 << 15
PIECE_BYTES = 1 << 19

TERMINATOR = bytes([END_OF_LABEL])


def interleaved(sources: np.ndarray, targets: np.ndarray, dtype: type = np.int64) -> np.ndarray:
    labels: np.ndarray = np.empty(2 * len(sources), dtype)
    labels[0::2], labels[1::2] = sources, targets
    return labels


def integer_pairs(sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Labels for two columns of any integer types."""
    columns = sources, targets
    if not any(c.dtype.kind == "u" and c.max(initial=0) >= 2**63 for c in columns):
        return interleaved(*columns)
    if all(column.min() >= 0 for column in columns):
        return interleaved(*columns, np.uint64)
    return np.concatenate(list(text_pairs(spans(spelt(sources)), spans(spelt(targets)))))


def spelt(values: np.ndarray, prefixes: bytes = b"") -> np.ndarray:
    """Integers as text labels, which start with the bytes of ``prefixes`` in turn."""
    signed = values.dtype.kind != "u"
    words = np.ascontiguousarray(values, np.int64 if signed else np.uint64).view(np.uint64)
    out = np.empty(22 * len(values), np.uint8)
    return out[: tokens_kernel.spell_integers(words, signed, prefixes, out)]


def narrowed(text: np.ndarray) -> np.ndarray:
    """Text labels as integers if they all are integers, and otherwise as they are."""
    if not len(text) or text[0] > ord("9"):
        return text
    values = np.empty(np.count_nonzero(text == END_OF_LABEL), np.uint64)
    padded = np.concatenate([text, np.zeros(tokens_kernel.SLACK, np.uint8)])
    dtype = tokens_kernel.read_integers(padded, values)
    return text if dtype is None else values.view(dtype)


def joined(labels: list[bytes]) -> np.ndarray:
    return np.frombuffer(TERMINATOR.join([*labels, b""]), np.uint8)


Spans = tuple[np.ndarray, np.ndarray, np.ndarray]
"""Bytes, and where in them some labels start and stop."""


def spans(text: np.ndarray) -> Spans:
    stops = np.flatnonzero(text == END_OF_LABEL)
    return text, np.concatenate([[0], stops + 1])[:-1], stops


def gathered(data: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> Iterator[np.ndarray]:
    """An even number of spans as text labels, in arrays of whole pairs and bounded size."""
    ends = np.cumsum(stops - starts + 1)[1::2]
    done = 0
    while done < len(ends):
        before = ends[done - 1] if done else 0
        stop = max(done + 1, int(np.searchsorted(ends, before + PIECE_BYTES, "right")))
        out = np.empty(ends[stop - 1] - before, np.uint8)
        tokens_kernel.gather(data, starts[2 * done : 2 * stop], stops[2 * done : 2 * stop], out)
        yield out
        done = stop


def text_pairs(sources: Spans, targets: Spans) -> Iterator[np.ndarray]:
    data, shift = sources[0], 0
    if targets[0] is not data:
        data, shift = np.concatenate([data, targets[0]]), len(data)
    starts = interleaved(sources[1], targets[1] + shift)
    return gathered(data, starts, interleaved(sources[2], targets[2] + shift))


def pair_count(labels: np.ndarray) -> int:
    return (
        int(np.count_nonzero(labels == END_OF_LABEL)) if labels.dtype == np.uint8 else len(labels)
    ) // 2


def part_of(piece: Piece, chosen: np.ndarray, *, turned: bool = False) -> Piece:
    """The pairs that a mask chooses, perhaps reversed, with all that is attached to them."""

    def pairs(values: np.ndarray) -> np.ndarray:
        return values.reshape(-1, 2)[chosen, :: -1 if turned else 1].flatten()

    def rows(values: Any) -> Any:
        return values[chosen] if isinstance(values, np.ndarray) else values.filter(to_mask(chosen))

    labels = piece.labels
    if labels.dtype == np.uint8:
        _, starts, stops = spans(labels)
        labels = np.concatenate([labels[:0], *gathered(labels, pairs(starts), pairs(stops))])
    else:
        labels = pairs(labels)
    return _with_rows(piece, labels, rows)


def _with_rows(piece: Piece, labels: np.ndarray, rows: Callable[[Any], Any]) -> Piece:
    """A piece of ``labels``, with those ``rows`` of each column that is attached to ``piece``."""
    names = ("undirected", "weights", "times", "lines", "numbers")
    attached = {name: rows(v) for name in names if (v := getattr(piece, name)) is not None}
    values = None if piece.values is None else list(map(rows, piece.values))
    return piece._replace(labels=labels, values=values, **attached)


def split_like(piece: Piece, labels: Iterable[np.ndarray]) -> Iterator[Piece]:
    """Pieces of ``labels``, which stand for the piece's pairs in order, with what is attached."""
    start = 0
    for chunk in labels:
        rows = slice(start, start := start + pair_count(chunk))
        yield _with_rows(piece, chunk, itemgetter(rows))


def numbered_vertices(first: int, count: int, prefix: bytes = b"") -> Iterator[Piece]:
    for start in range(first, first + count, PIECE_PAIRS):
        labels = np.arange(start, min(start + PIECE_PAIRS, first + count)).repeat(2)
        yield Piece(spelt(labels, prefix) if prefix else labels, "vertices")


def two_sided(piece: Piece) -> Iterator[Piece]:
    """Pairs whose columns number different things: ``3 3`` joins ``L3`` to ``R3``."""
    return split_like(piece, (spelt(part, b"LR") for part in sliced(piece.labels, 2 * PIECE_PAIRS)))


def inexact(numbers: np.ndarray) -> np.ndarray:
    """Which floating-point numbers are not whole, or so large that they may have been rounded."""
    limit = 2.0 ** min(np.finfo(numbers.dtype).nmant + 1, 63)
    with np.errstate(invalid="ignore"):
        return ~((np.abs(numbers) < limit) & (numbers == np.floor(numbers)))
