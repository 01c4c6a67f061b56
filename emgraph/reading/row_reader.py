"""Feed a text to the row kernel in blocks of whole lines, and put what it finds into words."""

import re
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from emgraph.errors import InputError
from emgraph.external.arrow import to_strings
from emgraph.reading.ahead import work_ahead
from emgraph.reading.grammar_kernel import SLACK, Grammar, drop_rows, split_row
from emgraph.reading.pieces import MAX_LABEL_BYTES, Piece
from emgraph.reading.quoting import shown
from emgraph.reading.text import MAX_LINE_BYTES, Text, as_utf8, count_lines, first_invalid

MAX_BLOCK_BYTES = 1 << 19
MAX_SELECTED_BLOCK_BYTES = 1 << 22
"""DuckDB takes a millisecond for each batch, however small, so blocks are as large as the window
allows. Besides its text, a row takes some 50 bytes on its way."""

_ODDITIES = {
    "ragged": "the number of fields differs from that of the first rows ({lines} in all). Two were "
    "read from each. If each line lists a vertex and its neighbours, use --format adjlist.",
    "marked row": "a line that starts with # or % has the shape of a row, and was read as one "
    "({lines} in all). To make it a comment, put a space after the sign.",
    "marked comment": "a line that starts with # or % has the shape of a row, but was skipped as a "
    "comment ({lines} in all). To make it a row, put the label in quotes.",
    "header": "the header occurs again, and was skipped ({lines} in all).",
}


@dataclass(frozen=True)
class RowShape:
    """The arguments of a ``Grammar``. With ``bounds``, labels must be integers between them."""

    separator: int = 0
    first: int = 0
    second: int = 1
    width: int = 2
    ragged: bool = False
    comments: bytes = b"#%"
    marked_rows: bool = False
    tag: int = 0
    bounds: tuple[int, int] | None = None
    mark_column: int = -1
    header: bytes = b""


class _Fields(NamedTuple):
    """What ``Grammar.fields`` returns."""

    fault: str = ""
    used: int = 0
    lines: int = 0
    oddities: Sequence[tuple[str, int, int]] = ()
    extents: np.ndarray = np.empty((0, 4), np.int32)
    columns: Sequence[tuple[np.ndarray, np.ndarray]] = ()

    def arrays(self) -> list[Any]:
        """An empty field is null."""
        return [to_strings(ends, data, ends[1:] > ends[:-1]) for ends, data in self.columns]


class _Block:
    """Some lines, and after parsing their labels. The buffers serve one block after another."""

    def __init__(self) -> None:
        self.data = bytearray()
        self.size = self.position = 0
        self.final = self.cut_short = False
        self.out = self.marks = self.labels = np.empty(0, np.uint8)
        self.fault = ""
        self.used = self.lines = self.rows = 0
        self.oddities: Sequence[tuple[str, int, int]] = []
        self.first_text: tuple[int, int] | None = None
        self.first_invalid: int | None = None
        self.fields = _Fields()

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


class RowReader:
    """The pieces of the rest of a text. ``rows`` counts the rows so far, chosen or not.

    Under a selection, the threads split out the columns that it needs. In a table, the rows that it
    leaves out are then blanked, and the labels are read from what is left. In a graph format, the
    weight is the field after the two vertices.
    """

    def __init__(
        self, text: Text, shape: RowShape, *, expect_integers: bool = False, is_table: bool = False
    ) -> None:
        self.rows = 0
        self._text, self._shape = text, shape
        self._expect_integers = expect_integers
        self._grammar = Grammar(**vars(shape), longest=MAX_LABEL_BYTES)
        selection, window = text.request.selection, text.request.machine.window
        self._selection = selection if is_table else None
        self._columns = None
        if selection is not None:
            self._columns = selection.positions if is_table else [shape.second + 1]
        self._block_bytes = min(window // 64, MAX_BLOCK_BYTES)
        if self._selection is not None:
            line = sum(map(len, text.head[-100:])) // max(1, len(text.head[-100:])) + 1
            self._block_bytes = min(window // 8, window // 320 * line, MAX_SELECTED_BLOCK_BYTES)
        self._carried, self._out = b"", np.empty(0, np.uint8)
        self._oddities: dict[str, tuple[int, int]] = {}

    def __iter__(self) -> Iterator[Piece]:
        text, machine = self._text, self._text.request.machine
        # A block and its labels take at most five times its size, and all get 40% of the window.
        count = min(2 * machine.threads + 1, machine.window * 2 // (25 * self._block_bytes))
        slots = [_Block() for _ in range(max(3, count))]
        unfinished = b""
        with closing(work_ahead(machine, slots, self._read, self._prepare)) as blocks:
            for block in blocks:
                if unfinished:  # the block began inside quotes, so it was parsed wrongly
                    block.hold(unfinished + block.data[: block.size])
                    self._prepare(block)
                text.file.report(block.position)
                piece = self._attachments(block)
                unfinished = self._check(block)
                if block.rows and self._shape.mark_column >= 0:
                    piece = piece._replace(undirected=block.marks[: block.rows] | 32 == ord("u"))
                if block.rows:
                    yield piece._replace(labels=block.labels)
        for name, (count, line) in self._oddities.items():
            lines = "1 line" if count == 1 else f"{count:,} lines"
            text.warn(line, _ODDITIES[name].format(lines=lines))

    def _read(self, block: _Block) -> bool:
        """Take the next whole lines. Return whether more follow."""
        size, cut = len(self._carried), 0
        block.hold(self._carried)
        block.final = False
        while not (cut or block.final or size > MAX_LINE_BYTES):
            goal = (size // self._block_bytes + 1) * self._block_bytes
            goal = min(goal, max(self._block_bytes, MAX_LINE_BYTES + 2))
            block.make_room(goal)
            size += self._text.stream.fill(memoryview(block.data)[size:goal])
            block.final = size < goal
            cut = block.data.rfind(b"\n", 0, size) + 1
            cut = max(cut, block.data.rfind(b"\r", cut, max(size - 1, 0)) + 1)
        block.cut_short = not cut and size > MAX_LINE_BYTES
        block.size = 0 if block.cut_short else size if block.final else cut
        block.position = self._text.file.bytes_read
        self._carried = bytes(block.data[block.size : size])
        return not (block.final or block.cut_short)

    def _prepare(self, block: _Block) -> None:
        """All the work on a block that needs no earlier block."""
        block.first_invalid = None
        if self._columns is not None:
            self._make_utf8(block)
            block.fields = _Fields(*self._grammar.fields(block.data, block.size, self._columns))
        if self._selection is None:
            self._parse(block)

    def _attachments(self, block: _Block) -> Piece:
        """A piece with what goes with the block's labels. In a table, only now are those read."""
        text, fields, piece = self._text, block.fields, Piece(block.labels)
        if self._columns is None:
            return piece
        block.fields, lines = _Fields(), fields.extents[:, 2].astype(np.int64) + text.line
        if self._selection is None:
            return piece._replace(weights=fields.arrays()[0], lines=lines)
        if fields.fault == "shifted":
            raise self._error("shifted", text.line + fields.lines, block.line_at(fields.used))
        if block.first_invalid is not None and any(
            data.max(initial=0) > 127 for _, data in fields.columns
        ):
            text.note_invalid(text.line + block.first_invalid)
        chosen = self._selection.choose(
            fields.arrays(),
            len(lines),
            lambda row: f"{text.name}, line {lines[row]}",
            lambda _: True,
        )
        block.size = drop_rows(block.data, block.size, fields.extents, chosen.mask.view(np.uint8))
        if len(self._out) >= len(
            block.out
        ):  # One block at a time has labels, so all share a buffer.
            block.out = self._out
        self._out = block.out
        self._parse(block)
        block.oddities = fields.oddities
        self.rows += len(lines) - len(chosen.numbers)
        return piece._replace(numbers=chosen.numbers, values=chosen.values)

    def _make_utf8(self, block: _Block) -> bool:
        """Whether any byte had to be read as Windows-1252."""
        if np.frombuffer(block.data, np.uint8, block.size).max(initial=0) < 128:
            return False
        data = bytes(block.data[: block.size])
        if (offset := first_invalid(data)) is not None:
            block.first_invalid = count_lines(data[:offset])
            block.hold(as_utf8(data))
        return offset is not None

    def _parse(self, block: _Block) -> None:
        block.first_text = None
        self._scan(block, as_text=False)
        if block.fault != "not integer" or self._shape.bounds is not None:
            return
        if self._make_utf8(block):
            self._scan(block, as_text=False)
        if block.used < block.size:
            block.first_text = block.lines, block.used
        self._scan(block, as_text=True)
        if (offset := block.data.find(0, 0, block.used)) >= 0:
            block.fault, block.lines = "zero", count_lines(bytes(block.data[:offset]))

    def _scan(self, block: _Block, as_text: bool) -> None:
        block.fault, block.used, block.lines, block.rows, size, unsigned, block.oddities = (
            self._grammar.scan(block.data, block.size, block.out, block.marks, as_text)
        )
        dtype = np.uint8 if as_text else np.uint64 if unsigned else np.int64
        block.labels = block.out[:size].view(dtype)

    def _check(self, block: _Block) -> bytes:
        """Raise a block's fault and note its oddities. Return a row that the next block ends."""
        text, unfinished = self._text, b""
        if block.fault == "open quote" and not (block.final or block.cut_short):
            unfinished = bytes(block.data[block.used : block.size])
        if block.fault and not 0 < len(unfinished) <= MAX_LINE_BYTES:
            raise self._error(block.fault, text.line + block.lines, block.line_at(block.used))
        if block.cut_short:
            raise long_line(text, text.line)
        if (
            block.first_invalid is not None
            and block.labels[block.labels != 255].max(initial=0) > 127
        ):
            text.note_invalid(text.line + block.first_invalid)
        if block.first_text is not None and self._expect_integers:
            self._expect_integers = False
            line, offset = block.first_text
            row = shown(block.line_at(offset))
            message = f"{row} has a label that is not a plain integer, unlike most."
            text.warn(text.line + line, f"{message} All labels were read as text.")
        for name, count, line in block.oddities:
            before, first = self._oddities.get(name, (0, text.line + line))
            self._oddities[name] = before + count, first
        text.line += block.lines
        self.rows += block.rows
        return unfinished

    def _error(self, fault: str, line: int, row: bytes) -> InputError:
        shape = self._shape
        found = len(split_row(row, shape.separator) or ())
        needed = max(shape.first, shape.second) + 1
        lowest, highest = shape.bounds or (0, 0)
        quoting = 'Inside a quoted field, write a quote twice ("").'
        cause, advice = {
            "missing": (
                f"expected two vertices, found one ({shown(row)})"
                if found == needed - 1 and needed == 2 + bool(shape.tag)
                else f"expected {needed} fields, found {found} ({shown(row)})",
                ""
                if shape.bounds
                else "If the file is not cut short or mixed in its separators, name its format "
                "with --format.\nA vertex without edges is written as a loop: its label twice.",
            ),
            "empty": (f"a label is empty ({shown(row)})", "Fill it in, or remove the row."),
            "ragged": (
                f"found {found} fields where the first rows have {shape.width} ({shown(row)})",
                "Quote labels that contain spaces or separators. If the fields are as meant, "
                "choose two with --columns, or use --format adjlist.",
            ),
            "shifted": (
                f"found {found} fields where the first rows have {shape.width} ({shown(row)})",
                "Its values may be in the wrong columns. Quote those that contain separators, and "
                'write a missing one as "".',
            ),
            "open quote": (f"a quote is never closed ({shown(row)})", quoting),
            "stray quote": (f"text follows a closing quote ({shown(row)})", quoting),
            "long label": (f"a label is longer than the limit of {MAX_LABEL_BYTES:,} bytes", ""),
            "not integer": (f"expected two vertex numbers, found {shown(row)}", ""),
            "out of range": (
                f"{shown(row)} has a vertex outside the declared range, {lowest} to {highest}",
                "",
            ),
            "wrong tag": (f'expected a line that starts with "{shape.tag:c}": {shown(row)}', ""),
            "zero": ("found a zero byte, so the file is damaged or is not text", ""),
        }[fault]
        return self._text.error(line, cause, advice)


def long_line(text: Text, line: int) -> InputError:
    return text.error(
        line,
        f"the line is longer than the limit of {MAX_LINE_BYTES:,} bytes",
        "If it lists a vertex and its neighbours, use --format adjlist.",
    )
