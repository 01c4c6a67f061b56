"""What every reader hands to the importer: pieces of an edge stream, and a summary."""

from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from emgraph.edges.payload import Payload

END_OF_LABEL = 0xFF
"""Ends each text label. The byte never occurs in UTF-8."""

MAX_LABEL_BYTES = 1 << 16
MAX_VERTICES = 2_000_000_000
MAX_WARNINGS = 20


class Piece(NamedTuple):
    """Some whole pairs of labels, interleaved: source, target, source, target, ...

    ``labels`` is int64, uint64, or uint8 for text: valid UTF-8, each label followed by
    ``END_OF_LABEL``. The type may change from piece to piece; an integer is the same label as
    its shortest decimal spelling. The importer is done with the array before it asks for the next.

    ``role`` is "edges" for rows of the input, "vertices" for declared vertices, each given as the
    pair (v, v), and "mirrors" for the reverses of undirected edges in a file that may also hold
    arcs. A reader marks such edges in ``undirected``, and their mirrors are made for it.

    When a ``Selection`` is in force, a graph format's reader adds ``weights``, as Arrow strings or
    NumPy numbers, any ``times`` likewise, and their ``lines``.
    The selection then adds the rows' ``numbers`` in the input,
    and ``values``: an Arrow array for each kept column.
    """

    labels: np.ndarray
    role: Literal["edges", "vertices", "mirrors"] = "edges"
    undirected: np.ndarray | None = None
    weights: Any = None
    lines: np.ndarray | None = None
    numbers: np.ndarray | None = None
    values: list[Any] | None = None
    times: Any = None


@dataclass
class Reading:
    """How an input was understood. It is complete once the pieces are exhausted."""

    name: str
    format: str = ""
    symmetric: bool = False
    """The input declares every edge undirected, so that each stands for two arcs."""
    choices: dict[str, str] = field(default_factory=dict)
    """What was detected or chosen, for the summary: header, columns, separator, encoding, ..."""
    warnings: list[str] = field(default_factory=list)
    declares_vertices: bool = False
    """The input lists its vertices, so that a filter of its edges removes none."""
    typed_text: list[bool] = field(default_factory=lambda: [False, False])
    """Whether the input's own type for the sources, and for the targets, is text."""
    text_labels: bool = False
    """The user asked that the labels be text, even if all are digits."""
    prefixes: list[str] | None = None
    """If the input itself says that its sources and targets are different kinds of thing: what
    was put before the labels of each, such as "L" and "R", or nothing."""
    kept_as: dict[str, str] = field(default_factory=dict)
    """For each column that a query asked for, as the user spelt it: the name it is kept under."""
    mixed_units: list[str] = field(default_factory=list)
    """The columns of currencies or tokens that have several values."""

    def warn(self, message: str) -> None:
        if message not in self.warnings and len(self.warnings) < MAX_WARNINGS:
            self.warnings.append(message)


class Source(NamedTuple):
    pieces: Generator[Piece, None, None]
    reading: Reading
    payload: "Callable[[], tuple[Payload, list[bool], bool]] | None" = None
    """If columns are kept: ``Selection.payload``, for when the pieces are exhausted."""
