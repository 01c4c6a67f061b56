"""Feed a text to the row kernel in blocks of whole lines, and pass on the labels that it finds."""

import re
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from typing import TYPE_CHECKING

import numpy as np

from emgraph.reading.bytes.ahead import work_ahead
from emgraph.reading.bytes.text import MAX_LINE_BYTES, Text, as_utf8, count_lines, first_invalid
from emgraph.reading.formats.tables.grammar_kernel import Grammar, drop_rows
from emgraph.reading.formats.tables.parts import key_column
from emgraph.reading.formats.tables.text_blocks import Block, Fields
from emgraph.reading.pieces import MAX_LABEL_BYTES, Piece
from emgraph.reading.quoting import shown
from emgraph.reading.sniffing.footers import FOOTER_BYTES, without_footer
from emgraph.reading.sniffing.row_shapes import ODDITIES, RowShape, long_line, row_error
from emgraph.reading.values.missing import MISSING_WORDS, count_skipped
from emgraph.reading.values.odd_labels import OTHER_GAPS, ROUNDED, TOTAL, LabelWatch
from emgraph.reading.values.spellings import respelt

if TYPE_CHECKING:
    from emgraph.reading.values.selection import Chosen

__all__ = ["RowReader", "RowShape"]

MAX_BLOCK_BYTES = 1 << 19
MAX_SELECTED_BLOCK_BYTES = 1 << 22
"""DuckDB takes a millisecond for each batch, however small, so blocks are as large as the window
allows."""
_ROW_BYTES, _CELL_BYTES = 240, 40
"""The window's share for a row and for each of its wanted fields, with several blocks under way."""
_FEW_COLUMNS = 8

_PADDING = re.compile(rb"[+0](?<![^\s,;].)0*(?=\d)")
_NO_INTEGER = re.compile(rb"(?<![^\xff])(?!(0|-?[1-9][0-9]{0,18})\xff)[^\xff]+")


class RowReader:
    """The pieces of the rest of a text. ``rows`` counts the rows so far, chosen or not.

    Under a selection, the threads split out the columns that it needs. In a table, the rows that it
    leaves out are then blanked, and the labels are read from what is left. In a graph format, the
    weight is the field after the two vertices. ``keys`` are the values of further columns, the same
    in every row, by their positions. ``ends`` are the names of the labels' columns.
    """

    def __init__(
        self,
        text: Text,
        shape: RowShape,
        *,
        expect_integers: bool = False,
        is_table: bool = False,
        keys: dict[int, str] | None = None,
        ends: Sequence[str] = ("source", "target"),
    ) -> None:
        self.rows = 0
        self._text, self._shape = text, shape
        self._expect_integers = expect_integers
        self._is_table, self._keys = is_table, keys or {}
        self._has_vertices = is_table and not text.request.attributes
        self._watch = LabelWatch(ends, text.request)
        selection, window = text.request.selection, text.request.machine.window
        self._defines_ends = is_table and selection is not None and selection.defines_ends
        skip_missing = is_table and text.request.skip_missing and not self._defines_ends
        layout = {name: value for name, value in vars(shape).items() if name != "timed"}
        self._grammar = Grammar(**layout, longest=MAX_LABEL_BYTES, skip_missing=skip_missing)
        self._selection = selection if is_table else None
        self._columns = None
        if selection is not None:
            stored = [at for at in selection.positions if at not in self._keys]
            marks = {shape.mark_column} - {-1, *stored} if self._defines_ends else ()
            further = range(shape.second + 1, shape.second + 2 + shape.timed)
            self._columns = [*stored, *marks] if is_table else list(further)
        self._parses_ahead = self._selection is None or (
            self._selection.keeps_all_rows and not self._defines_ends
        )
        self._splits_once = self._parses_ahead and self._selection is not None
        self._block_bytes = min(window // 64, MAX_BLOCK_BYTES)
        if self._selection is not None:
            line = sum(map(len, text.head[-100:])) // max(1, len(text.head[-100:])) + 1
            self._most_rows = window // (_ROW_BYTES + _CELL_BYTES * len(self._selection.positions))
            self._block_bytes = min(window // 8, self._most_rows * line, MAX_SELECTED_BLOCK_BYTES)
        self._carried, self._out = b"", np.empty(0, np.uint8)
        self._oddities: dict[str, tuple[int, int]] = {}
        self._missing_word = ""

    def __iter__(self) -> Iterator[Piece]:
        return self.pieces()

    def pieces(self) -> Generator[Piece, None, None]:
        text, machine = self._text, self._text.request.machine
        # A block and its labels take at most five times its size, and all get 40% of the window.
        count = min(2 * machine.threads + 1, machine.window * 2 // (25 * self._block_bytes))
        slots = [Block() for _ in range(max(3, count))]
        unfinished = b""
        with closing(work_ahead(machine, slots, self._read, self._prepare)) as blocks:
            for block in blocks:
                if unfinished:  # the block began inside quotes, so it was parsed wrongly
                    block.hold(unfinished + block.data[: block.size])
                    self._prepare(block)
                text.file.report(block.position)
                piece = self._piece(block)
                unfinished = self._check(block)
                if block.rows and self._shape.mark_column >= 0:
                    piece = piece._replace(undirected=block.marks[: block.rows] | 32 == ord("u"))
                if block.rows:
                    yield piece
        for name, (count, line) in self._oddities.items():
            lines = "1 line" if count == 1 else f"{count:,} lines"
            text.warn(line, ODDITIES[name].format(lines=lines, word=self._missing_word))

    def _read(self, block: Block) -> bool:
        """Take the next whole lines. Return whether more follow."""
        size, cut = len(self._carried), 0
        block.hold(self._carried)
        block.final = False
        if size > MAX_LINE_BYTES:  # ``_limit_rows`` may have left many lines.
            cut = block.last_line_end(size - FOOTER_BYTES)
        while not (cut or block.final or size > MAX_LINE_BYTES):
            goal = (size // self._block_bytes + 1) * self._block_bytes
            goal = min(goal, max(self._block_bytes, MAX_LINE_BYTES + 2))
            block.make_room(goal)
            size += self._text.stream.fill(memoryview(block.data)[size:goal])
            block.final = size < goal
            # The last lines wait for the next block, so that the final one has the whole footer.
            cut = block.last_line_end(max(size - FOOTER_BYTES, 0)) or block.last_line_end(size)
        block.cut_short = not cut and size > MAX_LINE_BYTES
        block.size = 0 if block.cut_short else size if block.final else cut
        block.position = self._text.file.bytes_read
        if self._selection is not None and len(self._selection.positions) > _FEW_COLUMNS:
            self._limit_rows(block)
        self._carried = bytes(block.data[block.size : size])
        if block.final and self._is_table:
            data = bytes(block.data[:size])
            block.size, notes = without_footer(data)
            block.footnotes = [
                (count_lines(data[block.size : at]) - count_lines(data[at : block.size]), note)
                for at, note in notes
            ]
        return not (block.final or block.cut_short)

    def _limit_rows(self, block: Block) -> None:
        """Lines far shorter than the first ones must not make a block of very many cells."""
        while max(block.data.count(end, 0, block.size) for end in b"\r\n") > 2 * self._most_rows:
            if not (cut := block.last_line_end(block.size // 2)):
                cut = block.data.find(b"\n", 0, block.size) + 1 or block.data.find(b"\r") + 1
            block.size, block.final = cut, False

    def _prepare(self, block: Block) -> None:
        """All the work on a block that needs no earlier block."""
        block.first_invalid = None
        if self._columns is not None:
            self._make_utf8(block)
        if self._columns is not None and not self._splits_once:
            fields, _ = self._grammar.fields(block.data, block.size, self._columns)
            block.fields = Fields(*fields)
        if self._parses_ahead:
            self._parse(block)

    def _piece(self, block: Block) -> Piece:
        """A block's labels, with what goes with them."""
        text, fields = self._text, block.fields
        if self._columns is None:
            return Piece(block.labels)
        block.fields = Fields()
        if self._selection is None:
            lines = fields.extents[:, 2].astype(np.int64) + text.line
            weights, times = [*fields.arrays(), None][:2]
            return Piece(block.labels, weights=weights, times=times, lines=lines)
        chosen = self._chosen(block, fields)
        if self._defines_ends:
            labels = self._defined_labels(block, fields, chosen)
        else:
            if not self._parses_ahead:
                self._parse_chosen(block, fields, chosen.mask)
            labels = block.labels
        if not self._splits_once:
            words = (oddity for oddity in block.oddities if oddity[0].endswith("word"))
            block.oddities = [*fields.oddities, *words]
        self.rows += len(chosen.mask) - len(chosen.numbers)
        return Piece(labels, numbers=chosen.numbers, values=chosen.values)

    def _chosen(self, block: Block, fields: Fields) -> "Chosen":
        text, first, count = self._text, self._text.line, len(fields.extents)
        assert self._selection is not None
        if fields.fault == "shifted":
            row = block.line_at(fields.used)
            raise row_error(text, self._shape, "shifted", first + fields.lines, row)
        if block.first_invalid is not None and any(
            data.max(initial=0) > 127 for _, data in fields.columns
        ):
            text.note_invalid(first + block.first_invalid)
        stored = iter(fields.arrays())
        arrays = [
            key_column(self._keys[at], count) if at in self._keys else next(stored)
            for at in self._selection.positions
        ]
        return self._selection.choose(
            arrays,
            count,
            lambda row: f"{text.name}, line {first + int(fields.extents[row, 2])}",
            lambda _: True,
            present=fields.extents[:, 4] == 0 if text.request.skip_missing else None,
        )

    def _parse_chosen(self, block: Block, fields: Fields, mask: np.ndarray) -> None:
        """Blank the rows that are left out, and read the labels of the rest."""
        block.size = drop_rows(block.data, block.size, fields.extents, mask.view(np.uint8))
        if len(self._out) >= len(block.out):  # Only one block has labels, so all share a buffer.
            block.out = self._out
        self._out = block.out
        self._parse(block)

    def _defined_labels(self, block: Block, fields: Fields, chosen: "Chosen") -> np.ndarray:
        """The selection has the labels, so the block's fields tell all the rest."""
        block.fault, block.used, block.lines = fields.fault, fields.used, fields.lines
        block.rows, block.oddities = len(chosen.numbers), []
        self._find_zero(block)
        if self._columns and self._shape.mark_column >= 0:
            starts, data = fields.columns[self._columns.index(self._shape.mark_column)]
            firsts = np.append(data, 0)[starts[:-1]] * (np.diff(starts) > 0)
            block.marks = firsts[chosen.mask].astype(np.uint8)
        return chosen.joined_labels()

    def _make_utf8(self, block: Block) -> bool:
        """Whether any byte had to be read as Windows-1252."""
        if np.frombuffer(block.data, np.uint8, block.size).max(initial=0) < 128:
            return False
        data = bytes(block.data[: block.size])
        if (offset := first_invalid(data)) is not None:
            block.first_invalid = count_lines(data[:offset])
            block.hold(as_utf8(data))
        return offset is not None

    def _parse(self, block: Block) -> None:
        block.first_text = None
        self._scan(block, as_text=False)
        if block.fault == "not integer" and self._shape.bounds is None:
            self._parse_text(block)
        elif block.fault == "not integer":  # Where ids are numbers, +1 and 01 are 1.
            block.hold(_PADDING.sub(b"", block.data[: block.size]))
            self._scan(block, as_text=False)
        if self._is_table:
            block.labels = respelt(block.labels, self._text.request)
            block.has_signs = self._watch.has_signs(block.labels)

    def _parse_text(self, block: Block) -> None:
        if self._make_utf8(block):
            self._scan(block, as_text=False)
        if block.used < block.size:
            block.first_text = block.used
        self._scan(block, as_text=True)
        self._find_zero(block)

    @staticmethod
    def _find_zero(block: Block) -> None:
        if (offset := block.data.find(0, 0, block.used)) >= 0:
            block.fault, block.lines = "zero", count_lines(bytes(block.data[:offset]))

    def _scan(self, block: Block, as_text: bool) -> None:
        text, outputs = (block.data, block.size), (block.out, block.marks, as_text)
        if self._splits_once and self._columns is not None:
            fields, scanned = self._grammar.fields(*text, self._columns, *outputs)
            block.fields = Fields(*fields)
        else:
            scanned = self._grammar.scan(*text, *outputs)
        block.fault, block.used, block.lines, block.rows, size, unsigned, block.oddities = scanned
        dtype = np.uint8 if as_text else np.uint64 if unsigned else np.int64
        block.labels = block.out[:size].view(dtype)

    def _check(self, block: Block) -> bytes:
        """Raise a block's fault and note its oddities. Return a row that the next block ends."""
        text, unfinished = self._text, b""
        if block.fault == "open quote" and not (block.final or block.cut_short):
            unfinished = bytes(block.data[block.used : block.size])
        if block.fault and not 0 < len(unfinished) <= MAX_LINE_BYTES:
            row = block.line_at(block.used)
            raise row_error(text, self._shape, block.fault, text.line + block.lines, row)
        if block.cut_short:
            raise long_line(text, text.line)
        if (
            block.first_invalid is not None
            and block.labels[block.labels != 255].max(initial=0) > 127
        ):
            text.note_invalid(text.line + block.first_invalid)
        self._warn_of_labels(block)
        skipped = 0
        for name, count, line in block.oddities:
            if name == "missing end":
                skipped = count
            elif name in ODDITIES and (name != "missing word" or self._has_vertices):
                before, first = self._oddities.get(name, (0, text.line + line))
                self._oddities[name] = before + count, first
        if "missing word" in self._oddities and not self._missing_word:
            labels = block.labels.tobytes().decode("latin-1").split("\xff")
            self._missing_word = next(label for label in labels if label in MISSING_WORDS)
        if self._is_table:
            count_skipped(text.request, skipped)
        text.line += block.lines
        self.rows += block.rows + skipped
        for line, note in block.footnotes:
            text.warn(text.line + line, note)
        return unfinished

    def _warn_of_labels(self, block: Block) -> None:
        def warn(offset: int, message: str) -> None:
            line = self._text.line + count_lines(bytes(block.data[:offset]))
            self._text.warn(line, message)

        words = any(name == "odd word" for name, _, _ in block.oddities)
        findings = self._watch.findings(block.labels, block.has_signs, words)
        for label, message in findings if self._has_vertices else ():
            start = block.last_line_end((offset := block.find(label)) + 1)
            if not TOTAL.fullmatch(label) or re.search(rb"\d", block.line_at(start)):
                warn(offset, message)  # A row without a number holds no totals.
        if block.labels.dtype != np.uint8:
            return
        if block.first_text is not None and self._expect_integers:
            self._expect_integers = False
            found = _NO_INTEGER.search(block.labels.tobytes())
            label = found[0] if found else b""
            if label.decode() not in (*MISSING_WORDS, *OTHER_GAPS) and not ROUNDED.fullmatch(label):
                offset = block.last_line_end(block.find(label, block.first_text) + 1)
                row = shown(block.line_at(offset))
                message = f"{row} has a label that is not a plain integer, unlike most."
                warn(offset, f"{message} All labels were read as text.")
