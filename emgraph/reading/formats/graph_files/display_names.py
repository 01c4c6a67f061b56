"""Replace the ids of a format by its display names.

An edge may come before the names of its ends, so the pieces wait in a run until all are known.
The names are held in memory, under a grant.
"""

import pickle
from collections.abc import Iterator

import numpy as np

from emgraph.errors import InputError
from emgraph.reading.bytes.text import Text
from emgraph.reading.label_arrays import (
    PIECE_BYTES,
    TERMINATOR,
    joined,
    narrowed,
    spelt,
    split_like,
)
from emgraph.reading.pieces import Piece
from emgraph.reading.quoting import shown

_BYTES_PER_NAME = 280
"""Two bytes objects, and their entries in a dict and a set while those grow."""


class Naming(dict[bytes, bytes]):
    """Names by id. A vertex without a name keeps its id."""

    def __init__(self, text: Text) -> None:
        self._text, self._machine = text, text.request.machine
        self._taken: set[bytes] = set()
        self._bytes = self._longest = 0
        self._grant = self._machine.budget.reserve(0, f"the vertex names of {text.name}")

    def add(self, labels: list[bytes]) -> None:
        """Take ids and their names, interleaved."""
        self._bytes += sum(map(len, labels)) + _BYTES_PER_NAME * len(labels) // 2
        self._longest = max([self._longest, *map(len, labels)])
        self._grant.resize(max(0, self._bytes - self._machine.window // 4) // 8)
        for vertex, name in zip(labels[0::2], labels[1::2], strict=True):
            if self.get(vertex) != name:
                self[vertex] = self._unless_taken(name)
                self._taken.add(name)

    def _unless_taken(self, name: bytes) -> bytes:
        if name in self._taken:
            raise InputError(
                f"{self._text.name}: several vertices are named {shown(name)}, and would become "
                "one.\nLeave out --names to get the ids."
            )
        return name

    __missing__ = _unless_taken

    def applied(self, pieces: Iterator[Piece]) -> Iterator[Piece]:
        self._text.request.choose("labels", "names")
        with self._grant, self._machine.store(_framed(pieces)) as run:
            position = 0
            while position < len(run):
                size = int(run.read(position, position + 1)[0])
                start, position = position + 1, position + 1 + (size + 7) // 8
                text, *attached = pickle.loads(run.read(start, position).tobytes()[:size])
                yield from split_like(Piece(np.empty(0), *attached), self._named(text))

    def _named(self, text: bytes) -> Iterator[np.ndarray]:
        ids = text.split(TERMINATOR)[:-1]
        step = 2 * max(1, PIECE_BYTES // (2 * self._longest + 42))
        for at in range(0, len(ids), step):
            yield narrowed(joined(list(map(self.__getitem__, ids[at : at + step]))))


def _framed(pieces: Iterator[Piece]) -> Iterator[np.ndarray]:
    """Each piece as words: its size, then the pickle of its labels as text and its other fields."""
    for labels, *attached in pieces:
        text = (labels if labels.dtype == np.uint8 else spelt(labels)).tobytes()
        data = pickle.dumps((text, *attached))
        yield np.array([len(data)], np.uint64)
        yield np.frombuffer(data + bytes(-len(data) % 8), np.uint64)


def split_labels(text: np.ndarray) -> list[bytes]:
    return text.tobytes().split(TERMINATOR)[:-1]
