"""A matrix as text: one row a line, perhaps under a header and after a label."""

import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from emgraph.external.arrow import to_numpy
from emgraph.external.strings import strings_to_arrow
from emgraph.reading.bytes.streams import STEP
from emgraph.reading.bytes.text import Text, first_invalid
from emgraph.reading.formats.graph_files.display_names import Naming
from emgraph.reading.formats.matrices.cells import read_cells
from emgraph.reading.formats.matrices.shapes import Block, cell_value
from emgraph.reading.formats.matrices.text_layout import (
    MAX_ROW_BYTES,
    NO_ROW,
    QUOTED,
    TextLayout,
    fields_of,
    find_layout,
)
from emgraph.reading.pieces import Piece
from emgraph.reading.quoting import shown
from emgraph.reading.tokens_kernel import gather


def read_matrix(text: Text) -> Iterator[Piece]:
    layout = find_layout(text)
    if layout is None:
        raise text.error(1, "found no matrix")
    shape = layout.shape
    if layout.title is not None:
        at, title = layout.title
        text.request.choose("skipped above the matrix", f"line {at + 1}, {shown(title.strip())}")
    if not shape.named_rows or shape.columns or shape.two_sided:
        return read_cells(shape, _blocks(text, layout), text.name, text.request)
    naming = Naming(text)  # A column's label is known only once its row has come.

    def numbered() -> Iterator[Block]:
        height = 0
        for values, names in _blocks(text, layout):
            pairs = enumerate(names or (), height)
            naming.add([word for at, name in pairs for word in (b"%d" % at, name.encode())])
            height += len(values)
            yield values, None

    own = shape._replace(named_rows=False)
    return naming.applied(read_cells(own, numbered(), text.name, text.request))


def _blocks(text: Text, layout: TextLayout) -> Iterator[Block]:
    shape, separator, start, margin, _, ragged = layout
    between = re.escape(bytes([separator])) if separator else rb"[ \t]"
    field = rb" *(%b|(?:(?!%b).)*) *(?:%b|$)" % (QUOTED, between, between)
    lead = re.compile(rb"(?:%b){%d}" % (field, margin + shape.skip))  # The group is the last field.
    nothing = b" " + bytes([separator or 9])
    for block in _line_blocks(text):
        block = [
            (number, line)
            for number, line in block
            if number > start and not NO_ROW.match(line)
            if not shape.skip or line.strip(nothing)
        ]
        if not block:
            continue
        numbers, lines = [number for number, _ in block], [line for _, line in block]
        names = None
        if margin or shape.skip:
            heads = list(filter(None, map(lead.match, lines)))
            names = [fields_of(head[1], separator)[0] for head in heads] if shape.skip else None
            lines = [head.string[head.end() :] for head in heads]
        if ragged:
            cells = [line.split(bytes([separator]) if separator else None) for line in lines]
            padded = (row + [b"0"] * (shape.width - len(row)) for row in cells)
            lines = list(map(bytes([separator or 32]).join, padded))
        yield _values(text, lines, numbers, separator, shape.width), names


def _line_blocks(text: Text) -> Iterator[list[tuple[int, bytes]]]:
    for data in text.line_blocks(2 * STEP, MAX_ROW_BYTES):
        if not data.isascii() and first_invalid(data) is not None:
            text.note_invalid(text.line)
        yield list(enumerate(data.splitlines(), text.line))


def _values(
    text: Text, lines: list[bytes], numbers: list[int], separator: int, width: int
) -> np.ndarray:
    """The cells of some rows. Only those that are more than one digit are parsed."""
    if not separator:
        lines = [line.strip() for line in lines]
        lines = [b" ".join(s.split()) if b"  " in s or b"\t" in s else s for s in lines]
    sign = bytes([separator or 32])
    for at, line in enumerate(lines):
        extra = line.count(sign) + 1 - width
        if extra > 0 and (line := line.rstrip(b" ")).endswith(sign * extra):
            lines[at] = line[:-extra]
        elif extra:
            cause = f"found {width + extra:,} cells where the matrix has {width:,} columns"
            raise text.error(numbers[at], cause, "If it is no matrix, choose two with --columns.")
    # The byte 0xFF ends a word among labels, so it must not stand inside one.
    data = np.frombuffer(sign.join([*lines, b""]).replace(b"\xff", b"?"), np.uint8)
    stops = np.flatnonzero(data == sign[0]).astype(np.int32)
    starts = np.concatenate([stops[:1] * 0, stops[:-1] + 1])
    digits = data[starts] - np.uint8(48)
    single = (stops - starts == 1) & (digits < 10)
    values = np.where(single, digits, np.nan)
    rest = np.flatnonzero(~single & (stops > starts))
    if len(rest):
        words = np.empty(int((stops[rest] - starts[rest] + 1).sum()), np.uint8)
        gather(data, starts[rest].astype(np.int64), stops[rest].astype(np.int64), words)
        parsed = _numbers(words)
        if isinstance(parsed, int):
            word = data[starts[rest[parsed]] : stops[rest[parsed]]].tobytes()
            raise text.error(
                numbers[rest[parsed] // width], f"expected a number, found {shown(word)}"
            )
        values[rest] = parsed
    return values.reshape(len(lines), width)


def _numbers(words: np.ndarray) -> np.ndarray | int:
    """The values of terminated words, or else the position of the first that has none."""
    with suppress(ValueError):
        return to_numpy(strings_to_arrow(words).cast("float64"))
    spelt = words.tobytes().split(b"\xff")[:-1]
    known = {word: cell_value(word.decode("latin-1").strip(' "')) for word in set(spelt)}
    values = [known[word] for word in spelt]
    return values.index(None) if None in values else np.array(values)
