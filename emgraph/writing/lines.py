"""Rows as lines: tab-separated text, CSV, JSON, JSON Lines, XML, and Tomita's tree.

A ``Style`` has the punctuation of a format. Whatever the rows come from, they are handed to a
``LineWriter`` as one ``Cells`` for each column.
"""

import json
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from emgraph.rows import LabelArray, Rows
from emgraph.writing.csv_cells import csv_cell
from emgraph.writing.sink import Sink
from emgraph.writing.spelling_kernel import Field, Mark, Slots, Speller

BUFFER_BYTES = 1 << 20
TEXT_ESCAPES = {"\t": r"\t", "\n": r"\n", "\r": r"\r", "\\": r"\\"}
JSON_ESCAPES = {chr(code): f"\\u{code:04x}" for code in range(32)} | TEXT_ESCAPES
JSON_ESCAPES |= {"\b": r"\b", "\f": r"\f", '"': r"\""}


class Cells(NamedTuple):
    """One column of some rows: for each a list of ``labels``, a single one, or none for a null.

    Text that is already ``spelt`` is copied as it is. Text that is not ``terminated`` lacks the
    byte that ends each label of a ``LabelArray``.
    """

    rows: Rows
    labels: LabelArray
    spelt: bool = False
    terminated: bool = True

    @staticmethod
    def in_turn(labels: LabelArray, valid: np.ndarray | None = None, **how: bool) -> "Cells":
        """Row i has label i, unless it is not ``valid``."""
        size = len(labels.values) if labels.offsets is None else len(labels.offsets) - 1
        rows = Rows(np.arange(size + 1), np.arange(size, dtype=np.uint32))
        if valid is not None:
            rows = Rows(np.append(0, np.cumsum(valid)), rows.ids[valid])
        return Cells(rows, labels, **how)


class Style(NamedTuple):
    """``marks`` stand before each column, and then at the end of the row.

    ``separator`` stands between the labels of a list, and ``nulls`` has what each column writes
    for no label. If there are ``endings``, each column has one after it, and a column with no label
    is left out together with its mark. The rows of an ``array`` each begin with a comma, which the
    first one loses.
    """

    marks: list[str]
    escapes: np.ndarray
    separator: str
    header: str = ""
    nulls: Sequence[str] = ()
    endings: Sequence[str] = ()
    quoted: bool = False
    array: bool = False
    back: str = ""
    reserved: tuple[bytes, bytes] = (b"", b"")


def escape_table(escapes: dict[str, str]) -> np.ndarray:
    """For each byte, its spelling padded to seven bytes, and then the spelling's length."""
    spellings = (escapes.get(chr(byte), "").encode() or bytes([byte]) for byte in range(256))
    return np.frombuffer(b"".join(s.ljust(7) + bytes([len(s)]) for s in spellings), np.uint8)


def text_style(columns: int, between: str = "\t") -> Style:
    return Style(["", *[between] * (columns - 1), "\n"], escape_table(TEXT_ESCAPES), between)


def tagged_text_style() -> Style:
    """A clique's attributes follow a field that holds only a bar."""
    return text_style(2)._replace(marks=["", "\t|\t", "\n"], reserved=(b"|", b""))


def csv_style(names: Sequence[str], between: str = ",") -> Style:
    """Text must come already spelt, as ``csv_cell`` spells it."""
    header = between.join(map(csv_cell, names)) + "\n"
    return text_style(len(names), between)._replace(header=header)


def json_style(names: Sequence[str], array: bool, lists: int = 0, space: str = "") -> Style:
    """An object for each row. The first ``lists`` columns hold lists."""
    marks = [",\n{" if array else "{"]
    for at, name in enumerate(names):
        marks[-1] += f",{space}" * (at > 0) + f"{json.dumps(name)}:{space}" + "[" * (at < lists)
        marks.append("]" * (at < lists))
    marks[-1] += "}" if array else "}\n"
    nulls = [""] * lists + ["null"] * (len(names) - lists)
    return Style(marks, escape_table(JSON_ESCAPES), ",", nulls=nulls, quoted=True, array=array)


def tree_style(tagged: bool) -> Style:
    """Tomita, Tanaka and Takahashi's printed sequence, with a line break after each clique."""
    marks = ["", "clique,", "\n"] if tagged else ["", "clique,\n"]
    escapes = escape_table(TEXT_ESCAPES | {",": r"\,"})
    return Style(marks, escapes, ",", back="back,", reserved=(b"clique", b"back"))


def table_style(kind: str, names: Sequence[str], space: str = "") -> Style:
    """The style of an output format, for columns that hold no lists."""
    if kind in ("json", "jsonl"):
        return json_style(names, kind == "json", space=space)
    return csv_style(names) if kind == "csv" else text_style(len(names))


class LineWriter:
    """Spells rows into a sink through one buffer. Labels spelt in advance take ``room`` bytes."""

    def __init__(self, sink: Sink, style: Style, room: int = BUFFER_BYTES) -> None:
        self._sink, self._style, self._room, self._begun = sink, style, room, False
        self._marks = [Mark(mark.encode()) for mark in style.marks[:-1]]
        self._nulls = [Mark(null.encode()) for null in style.nulls or [""] * len(self._marks)]
        self._endings = [Mark(end.encode()) for end in style.endings or [""] * len(self._marks)]
        self._labels: LabelArray | None = None
        self._slots = Slots(room)
        self._buffer = np.empty(BUFFER_BYTES, np.uint8)
        if style.header:
            sink.write(style.header.encode(errors="backslashreplace"))

    def add(self, columns: Sequence[Cells]) -> None:
        style = self._style
        if columns[0].labels is not self._labels:
            self._labels, self._slots = columns[0].labels, Slots(self._room)
        fields = list(map(self._field, columns, self._marks, self._endings, self._nulls))
        speller = Speller(fields, style.marks[-1].encode(), style.back.encode())
        while not speller.finished:
            if used := speller.fill(self._buffer):
                if style.array and not self._begun:
                    self._buffer[0] = ord("[")
                self._begun = True
                self._sink.write(self._buffer.data[:used])
            else:
                self._buffer = np.empty(2 * len(self._buffer), np.uint8)
        self._sink.flush()

    def _field(self, cells: Cells, before: Mark, after: Mark, null: Mark) -> Field:
        rows, labels = cells.rows, cells.labels
        values, bounds = np.ascontiguousarray(labels.values), labels.offsets
        if bounds is None:
            table = (values.view(np.uint64), np.empty(0, np.uint8), np.empty(0, np.int64))
        else:
            table = (np.empty(0, np.uint64), values, np.ascontiguousarray(bounds, np.int64))
        offsets = np.ascontiguousarray(rows.offsets, np.int64)
        ids = np.ascontiguousarray(rows.ids, np.uint32)
        slots = self._slots if labels is self._labels else Slots(BUFFER_BYTES)
        return Field((offsets, ids, *table), cells, (before, after, null), self._style, slots)

    def finish(self) -> None:
        if self._style.array:
            self._sink.write(b"\n]\n" if self._begun else b"[]\n")

    def close(self) -> None:
        """There is nothing to clean up."""
