"""Graphviz's DOT language, as a stream. Of the attributes, only weights and names are read."""

from collections.abc import Generator, Iterator
from itertools import pairwise

from emgraph.external.strings import strings_to_arrow
from emgraph.reading.bytes.text import Text, as_utf8, first_invalid
from emgraph.reading.formats.graph_files.display_names import Naming
from emgraph.reading.formats.graph_files.dot_tokens import ID, DotTokens
from emgraph.reading.label_arrays import PIECE_BYTES, joined, narrowed
from emgraph.reading.pieces import MAX_LABEL_BYTES, Piece
from emgraph.reading.quoting import shown
from emgraph.reading.size_limits import Allowance

MAX_SUBGRAPH_DEPTH = 100
_BYTES_PER_MEMBER = 150
_BYTES_PER_EDGE = 300

Members = dict[bytes, None]


def read_dot(text: Text) -> Iterator[Piece]:
    naming = Naming(text) if text.request.names else None
    pieces = _DotParser(text, naming).pieces()
    return pieces if naming is None else naming.applied(pieces)


class _DotParser:
    def __init__(self, text: Text, naming: Naming | None) -> None:
        self._text, self._naming, self._tokens = text, naming, DotTokens(text)
        self._allowance = Allowance(text.request, f"the subgraphs of {text.name}")
        self._subgraphs: dict[bytes, Members] = {}
        self._arrow, self._held, self._waiting = b"--", 0, 0
        self._vertices: list[bytes] = []
        self._ends: list[bytes] = []
        self._weights: list[bytes] = []
        self._strict_edges: dict[tuple[bytes, bytes], bytes] | None = None
        """In a strict graph an edge that is stated again is the same edge, perhaps with a new
        weight. That matters only to a selection, for which the edges are held until the end."""

    def pieces(self) -> Iterator[Piece]:
        tokens = self._tokens
        if tokens.skip(b"strict") and self._text.request.selection is not None:
            self._strict_edges = {}
            advice = 'Or, if no edge is stated twice, remove the word "strict".'
            self._allowance = Allowance(
                self._text.request, f"the edges of {self._text.name}", advice
            )
        if tokens.skip(b"digraph"):
            self._arrow = b"->"
        else:
            tokens.expect(b"graph")
        self._text.request.reading.symmetric = self._arrow == b"--"
        if tokens.kind == ID:
            tokens.name()
        with self._allowance:
            yield from self._block(None, b"", 0)
            for (source, target), weight in (self._strict_edges or {}).items():
                yield from self._add(source, target, weight)
        if tokens.kind:
            raise tokens.error("more follows the graph", "Save each graph in a file of its own.")
        yield from self._flush()

    def _block(self, members: Members | None, weight: bytes, depth: int) -> Iterator[Piece]:
        """Statements in braces. Their vertices join ``members``; ``weight`` is the default."""
        tokens = self._tokens
        if depth > MAX_SUBGRAPH_DEPTH:
            raise tokens.error(f"subgraphs are nested deeper than {MAX_SUBGRAPH_DEPTH}")
        tokens.expect(b"{")
        while not tokens.skip(b"}"):
            if tokens.kind in (b"graph", b"node", b"edge"):
                is_edge = tokens.expect(tokens.kind).lower() == b"edge"
                attributes = self._attributes()
                weight = attributes.get(b"weight", weight) if is_edge else weight
            elif not tokens.skip(b";"):
                yield from self._statement(members, weight, depth)

    def _statement(self, members: Members | None, weight: bytes, depth: int) -> Iterator[Piece]:
        tokens, groups = self._tokens, list[list[bytes]]()
        while not groups or tokens.skip(self._arrow):
            if tokens.kind in (b"subgraph", b"{"):
                groups.append((yield from self._subgraph(weight, depth)))
                listed = False
                continue
            name = tokens.name()
            if not groups and tokens.skip(b"="):
                tokens.name()
                return
            groups.append(self._nodes(name))
            listed = True
        if tokens.kind in (b"--", b"->"):
            kind = "a graph" if self._arrow == b"--" else "a digraph"
            raise tokens.error(
                f"{kind} has edges with {shown(self._arrow)}, not {shown(tokens.word)}"
            )
        attributes = self._attributes() if tokens.kind == b"[" else {}
        if members is not None:
            for group in groups:
                self._join(members, group)
        if len(groups) == 1 and listed:
            self._declare(groups[0], attributes)
        weight = attributes.get(b"weight", weight)
        for sources, targets in pairwise(groups):
            for source in sources:
                for target in targets:
                    if self._strict_edges is None:
                        yield from self._add(source, target, weight)
                    else:
                        self._merge(source, target, weight, b"weight" in attributes)
        if self._waiting > PIECE_BYTES:
            yield from self._flush()

    def _add(self, source: bytes, target: bytes, weight: bytes) -> Iterator[Piece]:
        self._ends += source, target
        self._weights.append(weight)
        self._waiting += len(source) + len(target) + len(weight) + 100
        if self._waiting > PIECE_BYTES:
            yield from self._flush()

    def _merge(self, source: bytes, target: bytes, weight: bytes, is_stated: bool) -> None:
        """A default weight goes only to a new edge."""
        edges = self._strict_edges
        assert edges is not None
        is_reverse = self._arrow == b"--" and (target, source) in edges
        edge = (target, source) if is_reverse else (source, target)
        if edge not in edges:
            self._held += len(source) + len(target) + len(weight) + _BYTES_PER_EDGE
            self._allowance.need(self._held)
        if is_stated or edge not in edges:
            edges[edge] = weight

    def _subgraph(self, weight: bytes, depth: int) -> Generator[Piece, None, list[bytes]]:
        """A subgraph that is named again keeps its earlier vertices."""
        tokens, members = self._tokens, Members()
        if named := tokens.skip(b"subgraph") and tokens.kind == ID:
            members = self._subgraphs.setdefault(tokens.name(), members)
        if tokens.kind == b"{" or not named:
            yield from self._block(members, weight, depth + 1)
        if not named:
            self._held -= sum(map(len, members)) + _BYTES_PER_MEMBER * len(members)
        return list(members)

    def _join(self, members: Members, vertices: list[bytes]) -> None:
        for vertex in vertices:
            if vertex not in members:
                members[vertex] = None
                self._held += len(vertex) + _BYTES_PER_MEMBER
        self._allowance.need(self._held)

    def _nodes(self, first: bytes) -> list[bytes]:
        """A vertex, or several with commas between them. A port is no part of a name."""
        tokens, names = self._tokens, [self._label(first)]
        while tokens.kind in (b":", b","):
            if tokens.expect(tokens.kind) == b",":
                names.append(self._label(tokens.name()))
            else:
                tokens.name()
        return names

    def _label(self, name: bytes) -> bytes:
        if not name.isascii() and first_invalid(name) is not None:
            self._text.note_invalid(self._tokens.line)
            name = as_utf8(name)
        if not 0 < len(name) <= MAX_LABEL_BYTES:
            raise self._tokens.error(f"a name is empty, or longer than {MAX_LABEL_BYTES:,} bytes")
        return name

    def _attributes(self) -> dict[bytes, bytes]:
        tokens, attributes = self._tokens, {}
        while tokens.skip(b"["):
            while not tokens.skip(b"]"):
                key = tokens.name()
                value = tokens.name() if tokens.skip(b"=") else b""
                if key in (b"weight", b"label", b"name"):
                    attributes[key] = as_utf8(value) if key == b"weight" else value
                tokens.skip(b",") or tokens.skip(b";")
        return attributes

    def _declare(self, vertices: list[bytes], attributes: dict[bytes, bytes]) -> None:
        name = attributes.get(b"label") or attributes.get(b"name")
        for vertex in vertices:
            self._vertices += vertex, vertex
            self._waiting += 2 * len(vertex) + 100
            if self._naming is not None and name:
                self._naming.add([vertex, self._label(name.replace(b"\\N", vertex))])

    def _flush(self) -> Iterator[Piece]:
        yield Piece(narrowed(joined(self._vertices)), "vertices")
        piece = Piece(narrowed(joined(self._ends)))
        if self._text.request.selection is not None:
            weights = strings_to_arrow(joined(self._weights), empty_is_null=True)
            piece = piece._replace(weights=weights)
        self._vertices, self._ends, self._weights, self._waiting = [], [], [], 0
        yield piece
