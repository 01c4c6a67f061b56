"""Build and rearrange the label arrays of pieces."""

from collections.abc import Iterator

import numpy as np

from emgraph.formats import tokens_kernel
from emgraph.formats.pieces import END_OF_LABEL, Piece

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


def mirrors(labels: np.ndarray, chosen: np.ndarray | slice = slice(None)) -> Iterator[Piece]:
    """The reverses of the chosen pairs."""

    def swap(values: np.ndarray) -> np.ndarray:
        return values.reshape(-1, 2)[chosen, ::-1].flatten()

    if labels.dtype == np.uint8:
        _, starts, stops = spans(labels)
        for text in gathered(labels, swap(starts), swap(stops)):
            yield Piece(text, "mirrors")
    elif len(swapped := swap(labels)):
        yield Piece(swapped, "mirrors")


def numbered_vertices(first: int, count: int, prefix: bytes = b"") -> Iterator[Piece]:
    for start in range(first, first + count, PIECE_PAIRS):
        labels = np.arange(start, min(start + PIECE_PAIRS, first + count)).repeat(2)
        yield Piece(spelt(labels, prefix) if prefix else labels, "vertices")


def two_sided(labels: np.ndarray) -> Iterator[Piece]:
    """Pairs whose columns number different things: ``3 3`` joins ``L3`` to ``R3``."""
    for start in range(0, len(labels), 2 * PIECE_PAIRS):
        yield Piece(spelt(labels[start : start + 2 * PIECE_PAIRS], b"LR"))


def inexact(numbers: np.ndarray) -> np.ndarray:
    """Which floating-point numbers are not whole, or so large that they may have been rounded."""
    limit = 2.0 ** min(np.finfo(numbers.dtype).nmant + 1, 63)
    with np.errstate(invalid="ignore"):
        return ~((np.abs(numbers) < limit) & (numbers == np.floor(numbers)))
