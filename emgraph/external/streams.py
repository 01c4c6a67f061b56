"""Small tools for streams of record chunks."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

import numpy as np

Chunk = TypeVar("Chunk")


def started(chunks: Iterable[Chunk]) -> Iterator[Chunk]:
    """Fetch the first chunk now, so that the source reserves its memory before the caller does."""
    rest = iter(chunks)
    head = [chunk for _, chunk in zip(range(1), rest, strict=False)]

    def resumed() -> Iterator[Chunk]:
        if head:
            yield head.pop()
            yield from rest

    return resumed()


def sliced(records: np.ndarray, size: int) -> Iterator[np.ndarray]:
    for start in range(0, len(records), size):
        yield records[start : start + size]


def coalesced(chunks: Iterable[np.ndarray], nbytes: int) -> Iterator[np.ndarray]:
    """The same stream in new arrays, with small chunks joined until they have ``nbytes``."""
    parts: list[np.ndarray] = []
    for chunk in chunks:
        if sum(part.nbytes for part in parts) + chunk.nbytes < nbytes:
            parts.append(chunk.copy())
        else:
            yield np.concatenate([*parts, chunk])
            parts = []
    if parts:
        yield np.concatenate(parts)


def in_rows(chunks: Iterable[np.ndarray], width: int) -> Iterator[np.ndarray]:
    """A flat stream as rows, wherever its chunks happen to end."""
    rest = np.empty(0)
    for chunk in chunks:
        values = np.concatenate([rest, chunk]) if len(rest) else chunk
        whole = len(values) - len(values) % width
        rest = values[whole:].copy()
        if whole:
            yield values[:whole].reshape(-1, width)


def counting(start: int, stop: int, size: int) -> Iterator[np.ndarray]:
    """The numbers from ``start`` to ``stop``, as uint32, ``size`` at a time."""
    for first in range(start, stop, size):
        yield np.arange(first, min(stop, first + size), dtype=np.uint32)


def numbered(chunks: Iterable[np.ndarray]) -> Iterator[tuple[int, np.ndarray]]:
    """Yield each chunk as a pair: the position of its first record, and the chunk."""
    position = 0
    for chunk in chunks:
        yield position, chunk
        position += len(chunk)


def distinct(chunks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """A sorted stream without its repeats."""
    last = None
    for chunk in chunks:
        if not len(chunk):
            continue
        keep = np.empty(len(chunk), bool)
        keep[0] = last is None or bool(np.any(chunk[0] != last))
        differs = chunk[1:] != chunk[:-1]
        keep[1:] = differs if chunk.ndim == 1 else differs.any(axis=1)
        last = chunk[-1].copy()
        yield chunk if keep.all() else chunk[keep]


def pack(high: np.ndarray, low: np.ndarray) -> np.ndarray:
    """Pairs of 32-bit numbers as single items, which sort by ``high`` and then by ``low``."""
    items = high.astype(np.uint64)
    items <<= np.uint64(32)
    items |= low.astype(np.uint32, copy=False)
    return items


def high_half(items: np.ndarray) -> np.ndarray:
    return (items >> np.uint64(32)).astype(np.uint32)


def low_half(items: np.ndarray) -> np.ndarray:
    return items.astype(np.uint32)


class Cursor:
    """Hands out a stream's records in pieces of the sizes asked for."""

    def __init__(self, chunks: Iterable[np.ndarray]) -> None:
        self._chunks = iter(chunks)
        self._rest = np.empty(0)

    def take(self, count: int) -> np.ndarray:
        """The next ``count`` records, which must be at least one and must exist."""
        parts = []
        while count:
            if not len(self._rest):
                self._rest = next(self._chunks)
            parts.append(self._rest[:count])
            self._rest = self._rest[count:]
            count -= len(parts[-1])
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def close(self) -> None:
        getattr(self._chunks, "close", lambda: None)()
