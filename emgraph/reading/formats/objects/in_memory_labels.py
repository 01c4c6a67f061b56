"""Python's integers and strings as labels and weights."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import Any

import numpy as np

from emgraph.errors import InputError
from emgraph.external.strings import strings_to_arrow
from emgraph.reading.label_arrays import (
    PIECE_BYTES,
    gathered,
    joined,
    narrowed,
    pair_count,
    spans,
)
from emgraph.reading.pieces import MAX_LABEL_BYTES, Piece
from emgraph.reading.quoting import shown
from emgraph.reading.request import Request

OBJECT_PAIRS = 1 << 12


def spelt_values(values: list[Any]) -> Any:
    """Python's objects as Arrow strings, to be typed like the text of a file."""
    words = (b"" if v is None else v if isinstance(v, bytes) else str(v).encode() for v in values)
    return strings_to_arrow(joined(list(words)), empty_is_null=True)


def weighted_pieces(pairs: Iterator[np.ndarray], weights: Iterator[Any]) -> Iterator[Piece]:
    for labels in pairs:
        yield Piece(labels, weights=spelt_values(list(islice(weights, pair_count(labels)))))


def read_mapping(lists: Mapping[Any, Any], request: Request) -> Iterator[Piece]:
    """Each vertex with its neighbours, or with its attributes."""
    name = request.reading.name
    if not request.attributes:
        yield from vertex_pieces(lists, name)
    pairs = (
        (vertex, other)
        for vertex, others in lists.items()
        for other in (
            others if isinstance(others, Iterable) and not isinstance(others, str) else [others]
        )
    )
    yield from map(Piece, label_pairs(pairs, name))


def vertex_pieces(labels: Iterable[Any], name: str) -> Iterator[Piece]:
    return (Piece(part, "vertices") for part in label_pairs(((v, v) for v in labels), name))


def label_pairs(pairs: Iterable[Any], name: str) -> Iterator[np.ndarray]:
    remaining = iter(pairs)
    while batch := list(islice(remaining, OBJECT_PAIRS)):
        if not (set(map(type, batch)) <= {tuple, list} and set(map(len, batch)) == {2}):
            for pair in batch:
                if isinstance(pair, str | bytes) or not hasattr(pair, "__len__") or len(pair) != 2:
                    raise InputError(
                        f"{name}: expected a pair of labels, found {shown(repr(pair))}."
                    )
        labels = list(chain.from_iterable(batch))
        if _are_int64(labels):
            yield np.array(labels, np.int64)
            continue
        step = 2 * max(1, PIECE_BYTES // (2 * max(len(str(label)) + 1 for label in labels)))
        for start in range(0, len(labels), step):
            yield narrowed(
                joined([_spelling(label, name) for label in labels[start : start + step]])
            )


def relabelled(
    pairs: Iterable[np.ndarray], labels: Iterable[Any], name: str
) -> Iterator[np.ndarray]:
    """Pairs of positions in ``labels``, as pairs of labels."""
    labels = list(labels)
    if _are_int64(labels):
        yield from map(np.array(labels, np.int64).take, pairs)
        return
    text, starts, stops = spans(joined([_spelling(label, name) for label in labels]))
    for positions in pairs:
        yield from map(narrowed, gathered(text, starts[positions], stops[positions]))


def _are_int64(labels: list[Any]) -> bool:
    return set(map(type, labels)) == {int} and min(labels) >= -(2**63) and max(labels) < 2**63


def _spelling(label: object, name: str) -> bytes:
    if isinstance(label, bool) or not isinstance(label, int | np.integer | str | bytes):
        raise InputError(
            f"{name}: labels must be integers or text, but {shown(repr(label))} has type "
            f"{type(label).__name__}.\nRelabel the vertices first."
        )
    try:
        text = label.decode() if isinstance(label, bytes) else label
        spelling = (text if isinstance(text, str) else str(int(text))).encode()
    except UnicodeError:
        raise InputError(f"{name}: the label {shown(repr(label))} is not valid Unicode.") from None
    if not 0 < len(spelling) <= MAX_LABEL_BYTES:
        raise InputError(
            f"{name}: a label has {len(spelling):,} bytes; allowed are 1 to {MAX_LABEL_BYTES:,}."
        )
    return spelling
