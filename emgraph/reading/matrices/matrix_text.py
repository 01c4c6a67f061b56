"""A matrix as text: one row a line, perhaps under a header and after a label."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import dropwhile
from typing import NamedTuple

import numpy as np

from emgraph.external.arrow import to_numpy
from emgraph.external.strings import strings_to_arrow
from emgraph.reading.byte_streams import STEP
from emgraph.reading.grammar_kernel import split_row
from emgraph.reading.graph_files.display_names import Naming
from emgraph.reading.matrices.cells import Matrix
from emgraph.reading.matrices.shapes import SAMPLE_SIDE, MatrixShape, cell_value, find_shape
from emgraph.reading.pieces import Piece
from emgraph.reading.quoting import shown
from emgraph.reading.text import Text, as_utf8, first_invalid
from emgraph.reading.tokens_kernel import gather

MAX_ROW_BYTES = 1 << 21
_SAMPLE_BYTES = 1 << 16
_COMMENT = re.compile(rb"\s*([#%](\s|$)|$)")
_QUOTED = rb'"(?:[^"]|"")*"'


class _Found(NamedTuple):
    shape: MatrixShape
    separator: int
    start: int
    """The number of lines before the first row of cells."""


def is_matrix(text: Text) -> bool:
    return _find(text) is not None


def _find(text: Text) -> _Found | None:
    lines, whole = text.head, text.is_short
    if len(lines) < 5 and not whole:
        data = text.stream.peek(3 * MAX_ROW_BYTES)
        whole = len(data) < 3 * MAX_ROW_BYTES
        lines = data.splitlines()[: None if whole else -1]
    content = list(dropwhile(lambda pair: _is_preamble(pair[1]), enumerate(lines)))
    content = [(at, line) for at, line in content if not _COMMENT.match(line)]
    if not content:
        return None
    last = re.sub(_QUOTED, b"", content[min(2, len(content) - 1)][1])
    separator = next((sign for sign in b"\t;,|" if sign in last), 0)
    count = min(SAMPLE_SIDE, max(4, _SAMPLE_BYTES // len(content[-1][1])))
    rows = [_fields(line, separator) for _, line in content[:count]]
    while all(len(row) > 1 and not row[-1] for row in rows):
        rows = [row[:-1] for row in rows]
    shape = find_shape(rows, len(content), whole, text.request, text.request.header)
    return shape and _Found(shape, separator, content[0][0] + (shape.columns is not None))


def _is_preamble(line: bytes) -> bool:
    """A header may start with a #, but then it has separators."""
    marked = line.lstrip().startswith((b"#", b"%")) and not re.search(rb"[\t,;].*[\t,;]", line)
    return marked or bool(_COMMENT.match(line)) or line.startswith(b"sep=")


def _fields(line: bytes, separator: int) -> list[str]:
    return [as_utf8(field).decode() for field in split_row(line, separator) or [line]]


def read_matrix(text: Text) -> Iterator[Piece]:
    found = _find(text)
    if found is None:
        raise text.error(1, "found no matrix")
    if found.shape.named_rows and not (found.shape.columns or found.shape.two_sided):
        naming = Naming(text)  # A column's label is known only once its row has come.
        return naming.applied(_read(text, found, naming))
    return _read(text, found, None)


def _read(text: Text, found: _Found, naming: Naming | None) -> Iterator[Piece]:
    shape, separator, start = found
    between = re.escape(bytes([separator])) if separator else rb"[ \t]"
    label = re.compile(rb" *(%b|(?:(?!%b).)*) *(?:%b|$)" % (_QUOTED, between, between))
    nothing = b" " + bytes([separator or 9])
    own, height = shape if naming is None else shape._replace(named_rows=False), 0
    with Matrix(own, text.name, text.request) as matrix:
        for block in _line_blocks(text):
            block = [
                (number, line)
                for number, line in block
                if number > start and not _COMMENT.match(line)
                if not shape.skip or line.strip(nothing)
            ]
            if not block:
                continue
            numbers, lines = [number for number, _ in block], [line for _, line in block]
            names = None
            if shape.skip:
                heads = [label.match(line) for line in lines]
                names = [_fields(head[0], separator)[0] for head in heads if head]
                lines = [head.string[head.end() :] for head in heads if head]
            if naming is not None and names is not None:
                numbered = enumerate(names, height)
                naming.add([word for at, s in numbered for word in (b"%d" % at, s.encode())])
            height += len(lines)
            yield from matrix.rows(_values(text, lines, numbers, separator, shape.width), names)
        yield from matrix.finish()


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
        if extra > 0 and line.endswith(sign * extra):
            lines[at] = line[:-extra]
        elif extra:
            cause = f"found {width + extra:,} cells where the matrix has {width:,} columns"
            raise text.error(numbers[at], cause, "If it is no matrix, choose two with --columns.")
    data = np.frombuffer(sign.join([*lines, b""]), np.uint8)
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
