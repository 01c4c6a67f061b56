"""Which rows are read, and which columns stay with them.

A table's reader calls ``bind`` with its header, and then ``choose`` on each batch *before* it looks
at the ends, so that a row which is left out cannot make it fail. A graph format's reader only
attaches weights to its pieces, and ``of_edges`` does the rest.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from emgraph.edges.payload import Payload
from emgraph.reading.label_arrays import spelt, split_like
from emgraph.reading.pieces import Piece

__all__ = ["Chosen", "Place", "Sample", "Selection"]

Place = Callable[[int], str]
"""Says where a batch's row is: ``pay.csv, line 12``."""

Sample = Callable[[int], Any]
"""Gives the first values of the column at a position: a list of text, or an Arrow array."""


class Chosen(NamedTuple):
    """Which rows of a batch stay, and for those their numbers in the input and their values.

    The values are the ``Readings`` of the time and the amount, and an array for each other column.
    ``labels`` are given if the ends are defined columns.
    """

    mask: np.ndarray
    numbers: np.ndarray
    values: list[Any]
    labels: Iterable[np.ndarray] | None = None

    def pieces(self, labels: Iterable[np.ndarray]) -> Iterator[Piece]:
        """The rows that stay. ``labels`` are the reader's, unused if the ends are defined."""
        attached = Piece(np.empty(0), numbers=self.numbers, values=self.values)
        return split_like(attached, labels if self.labels is None else self.labels)

    def joined_labels(self) -> np.ndarray:
        """The labels of the defined ends, in one array."""
        parts = list(self.labels or ()) or [np.empty(0, np.int64)]
        if len({part.dtype for part in parts}) > 1:
            parts = [part if part.dtype == np.uint8 else spelt(part) for part in parts]
        return np.concatenate(parts)


class Selection(ABC):
    """What readers see of ``--define``, ``--where``, ``--time``, ``--amount`` and ``--keep``."""

    keeps_columns: bool
    keeps_all_rows: bool
    defines_ends: bool
    """Whether the labels come from ``choose``, so that the reader's own ends mean nothing."""
    positions: list[int]
    """The columns that ``choose`` must be given, of the table that was bound last."""
    conventions: dict[str, tuple[str | None, str | None]]
    """The time format and the decimal mark that a store has recorded for some of its columns."""
    mirrored = False
    """Whether some rows stand for undirected edges, and so come once for each arc."""

    @abstractmethod
    def bind(
        self,
        header: Sequence[str] | None,
        width: int,
        ends: tuple[int, int],
        table: str,
        sample: Sample | None = None,
    ) -> None:
        """Find the columns that the options name in a table, or in its next part."""

    @abstractmethod
    def choose(
        self,
        arrays: Sequence[Any],
        count: int,
        place: Place,
        textual: Callable[[int], bool],
        numbers: np.ndarray | None = None,
        present: np.ndarray | None = None,
    ) -> Chosen:
        """Judge ``count`` rows, given an Arrow array for each of ``positions``.

        ``textual`` says of a position whether its strings came from a file that has no types. Rows
        that are not ``present`` lack an end: they are numbered, but their values are not looked at.
        """

    @abstractmethod
    def of_edges(self, piece: Piece, name: str) -> Piece:
        """The rows that stay of a graph format's piece. An edge without a weight has weight 1."""

    @abstractmethod
    def finish(self) -> None:
        """Settle what the rows left open, and say in the summary what was chosen."""

    @abstractmethod
    def payload(self) -> tuple[Payload, list[bool], bool]:
        """After ``finish``: the columns, whether the time and the amount turned out to have the
        second of their two conventions, and ``mirrored``.
        """

    @abstractmethod
    def close(self) -> None:
        """Release DuckDB, if an expression needed it."""
