"""Results as lines: tab-separated text, JSON, JSON Lines, and Tomita's tree."""

import json
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from emgraph.rows import LabelArray, LabelledRows, Rows
from emgraph.writing.counts import as_int64
from emgraph.writing.layout import TAG_COLUMN, Layout
from emgraph.writing.sink import Sink
from emgraph.writing.spelling_kernel import LabelLists, Slots, Speller

BUFFER_BYTES = 1 << 20
TEXT_ESCAPES = {"\t": r"\t", "\n": r"\n", "\r": r"\r", "\\": r"\\"}
JSON_ESCAPES = {chr(code): f"\\u{code:04x}" for code in range(32)} | TEXT_ESCAPES
JSON_ESCAPES |= {"\b": r"\b", "\f": r"\f", '"': r"\""}


class Style(NamedTuple):
    """The punctuation of a format, as ``Speller`` uses it."""

    escapes: np.ndarray
    separator: bytes
    number_marks: np.ndarray
    opening: bytes = b""
    after_first: bytes = b""
    middle: bytes = b""
    ending: bytes = b""
    closing: bytes = b"\n"
    back: bytes = b""
    quoted: bool = False
    reserved: tuple[bytes, bytes] = (b"", b"")


def _slots(texts: Iterable[bytes], width: int) -> np.ndarray:
    """One row for each text, padded, with its length in the last byte."""
    padded = b"".join(text.ljust(width - 1) + bytes([len(text)]) for text in texts)
    return np.frombuffer(padded, np.uint8).reshape(-1, width)


def _escape_table(escapes: dict[str, str]) -> np.ndarray:
    spellings = (escapes.get(chr(byte), "").encode() or bytes([byte]) for byte in range(256))
    return _slots(spellings, 8).ravel()


def text_style(layout: Layout) -> Style:
    """Labels between tabs. Attributes follow a field that holds only a bar."""
    style = Style(_escape_table(TEXT_ESCAPES), b"\t", _slots([b"\t"] * len(layout.numbers), 64))
    return style._replace(middle=b"\t|\t", reserved=(b"|", b"")) if layout.tag_type else style


def json_style(layout: Layout) -> Style:
    """One object a line, with the keys that Parquet has as columns."""
    left, right = ("[", "]") if layout.listed else ("", "")
    return Style(
        _escape_table(JSON_ESCAPES),
        b",",
        _slots((f",{json.dumps(name)}:".encode() for name in layout.numbers), 64),
        opening=f"{{{json.dumps(layout.column)}:{left}".encode(),
        after_first=f",{json.dumps(layout.second)}:".encode() if layout.second else b"",
        middle=(f'{right},"{TAG_COLUMN}":[' if layout.tag_type else right).encode(),
        ending=b"]",
        closing=b"}\n",
        quoted=True,
    )


def tree_style() -> Style:
    """Tomita, Tanaka and Takahashi's printed sequence, with a line break after each clique."""
    escapes = _escape_table(TEXT_ESCAPES | {",": r"\,"})
    words = (b"clique", b"back")
    return Style(escapes, b",", _slots([], 64), middle=b"clique,", back=b"back,", reserved=words)


def _lists(rows: Rows, labels: LabelArray, style: Style, slots: Slots) -> LabelLists:
    values = np.ascontiguousarray(labels.values)
    if labels.offsets is None:
        table = (values.view(np.uint64), np.empty(0, np.uint8), np.empty(0, np.int64))
    else:
        table = (np.empty(0, np.uint64), values, np.ascontiguousarray(labels.offsets, np.int64))
    offsets = np.ascontiguousarray(rows.offsets, np.int64)
    ids = np.ascontiguousarray(rows.ids, np.uint32)
    return LabelLists((offsets, ids, *table), values.dtype == np.int64, style, slots)


class JsonArray:
    """Makes one array of objects that each begin with a comma and a line break."""

    def __init__(self, sink: Sink) -> None:
        self._sink, self._begun = sink, False
        self.flush = sink.flush

    def write(self, data: bytes | memoryview) -> None:
        self._sink.write(data if self._begun else b"[" + data[1:])
        self._begun = True

    def finish(self) -> None:
        self._sink.write(b"\n]\n" if self._begun else b"[]\n")


class LineWriter:
    """Spells chunks into a sink through one buffer. Labels spelt in advance take ``room``."""

    def __init__(self, sink: Sink | JsonArray, style: Style, room: int = BUFFER_BYTES) -> None:
        self._sink, self._style, self._room = sink, style, room
        self._labels: LabelArray | None = None
        self._slots = Slots(room)
        self._buffer = np.empty(BUFFER_BYTES, np.uint8)

    def add(self, chunk: LabelledRows) -> None:
        rows, style = chunk.rows, self._style
        tags = None
        if rows.tags is not None and chunk.tag_labels is not None:
            tags = _lists(rows.tags, chunk.tag_labels, style, Slots(BUFFER_BYTES))
        numbers = np.array([*map(as_int64, chunk.numbers)], np.int64)
        numbers = numbers.reshape(len(chunk.numbers), rows.size)
        if chunk.labels is not self._labels:
            self._labels, self._slots = chunk.labels, Slots(self._room)
        speller = Speller(_lists(rows, chunk.labels, style, self._slots), tags, numbers, style)
        while not speller.finished:
            if used := speller.fill(self._buffer):
                self._sink.write(self._buffer.data[:used])
            else:
                self._buffer = np.empty(2 * len(self._buffer), np.uint8)
        self._sink.flush()

    def finish(self) -> None:
        """Lines need no footer."""

    def close(self) -> None:
        """Lines need no temporary file."""


class JsonArrayWriter(LineWriter):
    """The objects of JSON Lines, as one array."""

    def __init__(self, sink: Sink, layout: Layout) -> None:
        self._array, style = JsonArray(sink), json_style(layout)
        super().__init__(self._array, style._replace(opening=b",\n" + style.opening, closing=b"}"))

    def finish(self) -> None:
        self._array.finish()
