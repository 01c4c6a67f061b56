"""Pajek: ``*Vertices n``, then sections of arcs and edges as pairs, lists or a matrix."""

import html
import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from emgraph.external.arrow import to_arrow
from emgraph.reading.bytes.text import Text, as_utf8
from emgraph.reading.formats.containers.members import named_member
from emgraph.reading.formats.graph_files.declared import (
    check_entries,
    check_vertices,
    counts,
    declared_vertices,
)
from emgraph.reading.formats.graph_files.display_names import Naming, split_labels
from emgraph.reading.formats.tokens import TokenReader, Tokens
from emgraph.reading.label_arrays import interleaved
from emgraph.reading.pieces import Piece
from emgraph.reading.quoting import listed, shown
from emgraph.reading.tokens_kernel import ZERO

_LINKS = (b"*arcs", b"*edges", b"*arcslist", b"*edgeslist", b"*matrix")
_TABLES = (b"*partition", b"*vector", b"*permutation", b"*cluster", b"*hierarchy")
"""Sections of a project file that describe the vertices, each under a ``*Vertices`` of its own."""
_MOST_NAMES = _MOST_NOTES = 100
_ESCAPE = re.compile(rb"&(#\d{1,7}|#[xX][\da-fA-F]{1,6}|amp|quot|apos|lt|gt);")


def read_pajek(text: Text) -> Iterator[Piece]:
    text.skip_head(notes_above(text) or 0)
    naming = Naming(text) if text.request.names else None
    pieces = _Network(text, naming).pieces()
    return pieces if naming is None else naming.applied(pieces)


def notes_above(text: Text) -> int | None:
    """How many lines of prose stand above the first section, or None if no section comes early."""
    for at, line in enumerate(text.head[:_MOST_NOTES]):
        if re.match(rb"(?i)\s*\*(vertices\s+\d|network(\s|\Z))", line):
            return at
        if re.match(rb"\s*(\d+\s+\d+\s|\*[A-Za-z])", line):
            break
    return None


def _unescaped(name: bytes) -> bytes:
    """Pajek and igraph write a quote, and other signs, as in HTML. Some writers use a backslash."""
    name = name.replace(b'\\"', b'"')
    return _ESCAPE.sub(lambda code: html.unescape(code[0].decode()).encode() or code[0], name)


def _without_remarks(tokens: Tokens) -> Tokens:
    """Drop the rest of each line from a word that starts a comment."""
    marks = np.isin(tokens.data[tokens.starts], list(b"%#/"))
    if not marks.any():
        return tokens
    return tokens.select(np.maximum.accumulate(np.where(marks, tokens.lines, 0)) != tokens.lines)


class _Network:
    def __init__(self, text: Text, naming: Naming | None) -> None:
        self._text, self._naming = text, naming
        self._reader = TokenReader(text, comments=b"%#/", quotes=True)
        self._section, self._section_line = b"", 1
        self._vertices = -1
        self._first_mode = 0
        self._cells = 0
        self._head = 0
        self._networks: list[str] = []
        self._skipping = text.request.member is not None

    def pieces(self) -> Iterator[Piece]:
        for tokens in self._reader:
            starred = (tokens.columns == 0) & (tokens.data[tokens.starts] == ord("*"))
            for start, stop in pairwise(sorted({0, *np.flatnonzero(starred), tokens.size})):
                part = tokens.select(slice(start, stop))
                if starred[start]:
                    words = int(np.searchsorted(part.lines, part.lines[0], "right"))
                    self._begin(int(part.lines[0]), [part.word(at) for at in range(min(words, 40))])
                    part = part.select(slice(words, None))
                if part.size and not self._skipping:
                    yield from self._read(part)
        self._finish_section()
        if self._vertices < 0:
            named_member(self._networks, "network", self._text.name, self._text.request)
            raise self._text.error(1, 'found no "*Vertices" line')
        yield from declared_vertices(self._text, 1, self._vertices)

    def _begin(self, line: int, words: list[bytes]) -> None:
        self._finish_section()
        text, section = self._text, words[0].lower()
        if section == b"*network":
            name = as_utf8(b" ".join(words[1:])).decode()
            self._networks = [*self._networks[:_MOST_NAMES], name]
            if (wanted := text.request.member) is not None:
                self._skipping = wanted != name
                text.request.choose("network", wanted)
        if self._skipping:
            self._section = b""
            return
        if section == b"*vertices" and self._section in _TABLES:
            return
        if section == b"*vertices":
            if self._vertices >= 0:
                advice = "Save each in a file of its own."
                if len(self._networks) > 1:
                    advice = f"Choose one with --member: {listed(self._networks)}, or a later one."
                raise text.error(line, "a second network begins", advice)
            sizes = counts(text, line, words[1:], "the number of vertices", 1, 2)
            self._vertices, self._first_mode = sizes[0], sum(sizes[1:])
            check_vertices(text, line, self._vertices)
            if self._first_mode > self._vertices:
                raise text.error(line, "the first mode has more vertices than the network")
        elif section in _LINKS and self._vertices < 0:
            raise text.error(line, f'expected "*Vertices" before {shown(words[0])}')
        elif section not in (b"*network", *_LINKS, *_TABLES):
            raise text.error(line, f"{shown(words[0])} is not a section of a Pajek network")
        self._section, self._section_line, self._cells = section, line, 0

    def _finish_section(self) -> None:
        if self._section == b"*matrix":
            cells = (self._first_mode or self._vertices) * (self._vertices - self._first_mode)
            check_entries(self._text, self._section_line, cells, self._cells, "matrix entries")

    def _read(self, tokens: Tokens) -> Iterator[Piece]:
        reader, section = self._reader, self._section
        if section in (b"", b"*network"):
            raise reader.error(tokens, tokens.columns >= 0, 'expected "*Vertices", found {}')
        if section == b"*vertices":
            reader.vertices(tokens.select(tokens.columns == 0), self._vertices)
            self._name(tokens)
        elif section in _LINKS:
            tokens = _without_remarks(tokens)
            piece = self._matrix(tokens) if section == b"*matrix" else self._lists(tokens)
            if section.startswith(b"*edges"):
                piece = piece._replace(undirected=np.ones(len(piece.labels) // 2, bool))
            yield piece

    def _weighted(self, labels: np.ndarray, tokens: Tokens, ends: np.ndarray, step: int) -> Piece:
        """The weight of each pair is ``step`` tokens after its token in ``ends``, if it has one."""
        if self._text.request.selection is None:
            return Piece(labels)
        at = np.minimum(ends + step, tokens.size - 1)
        given = (tokens.columns[at] == tokens.columns[ends] + step) & _numeric(tokens)[at]
        weights = tokens.spellings(np.where(given, at, -1))
        return Piece(labels, weights=weights, lines=tokens.lines[ends])

    def _name(self, tokens: Tokens) -> None:
        if self._naming is not None:
            at = np.flatnonzero((tokens.columns == 1) & (tokens.stops > tokens.starts))
            at = at[at > 0]
            for labels in self._reader.text_pairs(tokens.select(interleaved(at - 1, at))):
                self._naming.add(list(map(_unescaped, split_labels(labels))))

    def _lists(self, whole: Tokens) -> Piece:
        """A line may start with the number of its relation, as in ``2: 1 3``."""
        marks = (whole.columns == 0) & (whole.data[whole.stops - 1] == ord(":"))
        if marks.any():
            shift = np.append(marks, False)[whole.heads()]
            whole = whole._replace(columns=whole.columns - shift).select(~marks)
        tokens, is_list = whole, self._section.endswith(b"list")
        if is_list:  # A minus gives the line to that vertex the value -1.
            negative = tokens.data[tokens.starts] == ord("-")
            tokens = _without_signs(tokens, negative) if negative.any() else tokens
        else:
            if (faulty := tokens.ends_line() & (tokens.columns == 0)).any():
                raise self._reader.error(tokens, faulty, "expected two vertices, found one ({})")
            tokens = tokens.select(tokens.columns < 2)
        values = self._reader.vertices(tokens, self._vertices)
        heads = np.append(values, self._head)[tokens.heads()]
        self._head = heads[-1] if tokens.size else self._head
        targets = tokens.columns > 0
        labels = interleaved(heads[targets], values[targets])
        if not is_list:
            return self._weighted(labels, whole, np.flatnonzero(whole.columns == 1), 1)
        if self._text.request.selection is None or not negative.any():
            return Piece(labels)
        weights = to_arrow(1 - 2 * negative[targets].astype(np.int64)).cast("string")
        return Piece(labels, weights=weights, lines=tokens.lines[targets])

    def _matrix(self, tokens: Tokens) -> Piece:
        height, width = self._first_mode or self._vertices, self._vertices - self._first_mode
        if (faulty := ~_numeric(tokens)).any():
            raise self._reader.error(tokens, faulty, "expected a number, found {}")
        cells = self._cells + np.arange(tokens.size)
        if cells[-1] >= height * width:
            cause = f"the matrix has more than {height} rows of {width} entries"
            raise self._reader.error(tokens, cells >= height * width, cause)
        self._cells += tokens.size
        filled = np.flatnonzero((tokens.values != 0) & (tokens.values != ZERO))
        rows, columns = np.divmod(cells[filled], width)
        labels = interleaved(rows + 1, columns + 1 + self._first_mode)
        return self._weighted(labels, tokens, filled, 0)


def _without_signs(tokens: Tokens, negative: np.ndarray) -> Tokens:
    data = tokens.data.copy()
    data[tokens.starts[negative]] = ord("+")
    return tokens._replace(data=data)


def _numeric(tokens: Tokens) -> np.ndarray:
    first = tokens.data[tokens.starts]
    return (first >= ord("+")) & (first <= ord("9"))
