"""A block of whole lines of a text, and what the row kernel finds in it."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from emgraph.external.arrow import to_strings
from emgraph.reading.formats.tables.grammar_kernel import SLACK


class Fields(NamedTuple):
    """What ``Grammar.fields`` returns."""

    fault: str = ""
    used: int = 0
    lines: int = 0
    oddities: Sequence[tuple[str, int, int]] = ()
    extents: np.ndarray = np.empty((0, 5), np.int32)
    columns: Sequence[tuple[np.ndarray, np.ndarray]] = ()

    def arrays(self) -> list[Any]:
        """An empty field is null."""
        return [to_strings(ends, data, ends[1:] > ends[:-1]) for ends, data in self.columns]


class Block:
    """Some lines, and after parsing their labels. The buffers serve one block after another."""

    def __init__(self) -> None:
        self.data = bytearray()
        self.size = self.position = 0
        self.final = self.cut_short = self.has_signs = False
        self.out = self.marks = self.labels = np.empty(0, np.uint8)
        self.fault = ""
        self.used = self.lines = self.rows = 0
        self.oddities: Sequence[tuple[str, int, int]] = []
        self.first_text: int | None = None
        self.first_invalid: int | None = None
        self.fields = Fields()
        self.footnotes: list[tuple[int, str]] = []
        """Warnings about the lines after the last row, which count from 0."""

    def make_room(self, size: int) -> None:
        if len(self.data) < size + SLACK:
            self.data = self.data + bytes(size + SLACK - len(self.data))
            self.out = np.empty(4 * size + SLACK, np.uint8)
            self.marks = np.empty(size // 4 + 1, np.uint8)

    def hold(self, data: bytes) -> None:
        self.make_room(len(data))
        self.data[: len(data)], self.size = data, len(data)

    def line_at(self, offset: int) -> bytes:
        return re.split(rb"[\r\n]", bytes(self.data[offset : self.size]), maxsplit=1)[0]

    def find(self, label: bytes, start: int = 0) -> int:
        """Where a field has this label, or else ``start``."""
        field = rb'(?<![^\s,;|"\x01])%b(?![^\s,;|"\x01])' % re.escape(label)
        found = re.compile(field).search(self.data, start, self.size)
        return found.start() if found else start

    def last_line_end(self, size: int) -> int:
        cut = self.data.rfind(b"\n", 0, size) + 1
        return max(cut, self.data.rfind(b"\r", cut, max(size - 1, 0)) + 1)
