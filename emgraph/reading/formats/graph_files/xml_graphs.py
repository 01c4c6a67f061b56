"""GraphML and GEXF, as a stream of tags. No entity is expanded, and nothing is fetched."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from xml.parsers import expat

import numpy as np

from emgraph.errors import InputError
from emgraph.external.strings import strings_to_arrow
from emgraph.reading.bytes.streams import STEP
from emgraph.reading.bytes.text import MAX_DEPTH, MAX_LINE_BYTES, Text, count_lines
from emgraph.reading.formats.graph_files.declared import check_entries
from emgraph.reading.formats.graph_files.display_names import Naming
from emgraph.reading.label_arrays import joined, narrowed
from emgraph.reading.pieces import MAX_LABEL_BYTES, Piece
from emgraph.reading.quoting import shown

_PARENTS = {
    "graphml": {"node": "graph", "edge": "graph"},
    "gexf": {"node": "nodes", "edge": "edges"},
}
_ENTITY = re.compile(rb"&(?!(amp|lt|gt|quot|apos);)[A-Za-z_][\w.-]{0,60};")
_NO_ENTITIES = "Entities are not expanded. Write their text in place."


def read_xml(text: Text) -> Iterator[Piece]:
    naming = Naming(text) if text.request.names else None
    pieces = _XmlDocument(text, naming).pieces()
    return pieces if naming is None else naming.applied(pieces)


class _XmlDocument:
    def __init__(self, text: Text, naming: Naming | None) -> None:
        self._text, self._naming = text, naming
        self._parser = parser = expat.ParserCreate("utf-8", intern=None)  # type: ignore[arg-type]
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.StartDoctypeDeclHandler = self._doctype
        self._has_doctype = False
        self._path: list[str] = []
        self._parents: dict[str, str] = {}
        self._directed: list[bool] = []
        """What edges are by default, for each graph that is open."""
        self._graphs = 0
        self._declared: dict[str, tuple[int, int]] = {}
        self._found = {"node": 0, "edge": 0}
        self._vertices: list[bytes] = []
        self._ends: list[bytes] = []
        self._undirected: list[bool] = []
        self._weighted = text.request.selection is not None
        self._weights: list[bytes] = []
        self._lines: list[int] = []
        self._weight_keys: set[str] = set()
        """NetworkX declares the weight once for each type that it has."""
        self._describes_edges = False
        self._key = self._default_weight = ""
        self._spelt: Callable[[str], None] = self._name
        self._name_keys: dict[str, set[str]] = {}
        self._names: list[bytes] = []
        self._unnamed: bytes | None = None
        self._spelling = ""
        self._spelling_depth = 0

    def pieces(self) -> Iterator[Piece]:
        text, parser = self._text, self._parser
        while (start := text.stream.peek(STEP))[:1].isspace():
            text.line += count_lines(text.stream.read(len(start) - len(start.lstrip())))
        fed, data, symmetric = 0, b"-", True
        while data:
            tail, data = data[-64:], text.stream.read(STEP)
            fed += len(data)
            try:
                parser.Parse(data, not data)
            except expat.ExpatError as error:
                cause = f"the XML is not well formed: {expat.ErrorString(error.code)}"
                advice = "Check that it is whole, and that its encoding is as it declares."
                raise self._error(cause, advice) from None
            # Expat may put off a long tag until its input has doubled.
            if fed - parser.CurrentByteIndex > 2 * MAX_LINE_BYTES + STEP:
                raise self._error(f"a tag is longer than the limit of {MAX_LINE_BYTES:,} bytes")
            # Expat drops unknown entities without a word when a DTD might have defined them.
            if self._has_doctype and (entity := _ENTITY.search(tail + data)):
                raise self._error(f"found the entity {shown(entity[0])}", _NO_ENTITIES)
            symmetric = symmetric and all(self._undirected)
            yield from self._flush()
        for kind, (line, count) in self._declared.items():
            check_entries(text, line, count, self._found[kind], f"{kind}s")
        text.request.reading.symmetric = symmetric

    def _flush(self) -> Iterator[Piece]:
        if self._naming is not None:
            self._naming.add(self._names)
        yield Piece(narrowed(joined(self._vertices)), "vertices")
        self._vertices, self._names = [], []
        # The weight of an edge that is still open may be yet to come.
        count = max(0, len(self._undirected) - (self._weighted and "edge" in self._path))
        labels = narrowed(joined(self._ends[: 2 * count]))
        piece = Piece(labels, undirected=np.array(self._undirected[:count], bool))
        if self._weighted:
            weights = strings_to_arrow(joined(self._weights[:count]), empty_is_null=True)
            piece = piece._replace(weights=weights, lines=np.array(self._lines[:count]))
        del self._ends[: 2 * count], self._undirected[:count]
        del self._weights[:count], self._lines[:count]
        yield piece

    def _line(self) -> int:
        return self._parser.CurrentLineNumber + self._text.line - 1

    def _error(self, cause: str, advice: str = "") -> InputError:
        return self._text.error(self._line(), cause, advice)

    def _doctype(self, name: str, system: str | None, public: str | None, has_subset: bool) -> None:
        if has_subset:
            raise self._error("the DOCTYPE has declarations, which may be entities", _NO_ENTITIES)
        self._has_doctype = True

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag, path = tag.rpartition(":")[2], self._path
        if not path:
            if tag not in _PARENTS:
                raise self._error(f"the document is {shown(tag)}, not GraphML or GEXF")
            self._parents, self._text.request.reading.format = _PARENTS[tag], tag
        elif path[-1] == self._parents.get(tag) and "data" not in path:
            self._found[tag] += 1
            self._edge(attributes) if tag == "edge" else self._node(attributes)
        elif tag == "graph":
            self._graph(attributes)
        elif tag == "hyperedge":
            raise self._error("found a hyperedge", "Save each of its pairs as an edge.")
        elif tag == "edges" and len(path) == 2:
            self._declare("edge", attributes.get("count"))
        else:
            if self._naming is not None:
                self._seek_name(tag, attributes)
            if self._weighted:
                self._seek_weight(tag, attributes)
        path.append(tag[:20])
        if len(path) > MAX_DEPTH:
            raise self._error(f"elements are nested deeper than the limit of {MAX_DEPTH}")

    def _end(self, tag: str) -> None:
        if len(self._path) == self._spelling_depth:
            self._parser.CharacterDataHandler, self._spelling_depth = None, 0
            self._spelt(self._spelling.strip())
        if self._path.pop() == "graph":
            self._directed.pop()

    def _graph(self, attributes: dict[str, str]) -> None:
        default = attributes.get("edgedefault") or attributes.get("defaultedgetype")
        self._directed.append(default == "directed" if default else any(self._directed[-1:]))
        if len(self._path) == 1:
            self._graphs += 1
            if self._graphs > 1:
                raise self._error("a second graph begins", "Save each in a file of its own.")
            self._declare("node", attributes.get("parse.nodes"))
            self._declare("edge", attributes.get("parse.edges"))

    def _declare(self, kind: str, count: str | None) -> None:
        if count and count.isdecimal() and len(count) < 100:
            self._declared[kind] = self._line(), int(count)

    def _label(self, value: str | None, what: str) -> bytes:
        if not value:
            raise self._error(f"{what} is missing or empty")
        if len(label := value.encode()) > MAX_LABEL_BYTES:
            raise self._error(f"{what} is longer than the limit of {MAX_LABEL_BYTES:,} bytes")
        return label

    def _node(self, attributes: dict[str, str]) -> None:
        self._unnamed = label = self._label(attributes.get("id"), "a node's id")
        self._vertices += label, label
        if self._naming is not None:
            self._name(attributes.get("label", ""))

    def _edge(self, attributes: dict[str, str]) -> None:
        kind = attributes.get("directed") or attributes.get("type")
        directed = kind in ("true", "1", "directed") if kind else any(self._directed[-1:])
        self._ends += (
            self._label(attributes.get("source"), "an edge's source"),
            self._label(attributes.get("target"), "an edge's target"),
        )
        self._undirected.append(not directed)
        if self._weighted:
            self._weights.append(attributes.get("weight", self._default_weight).strip().encode())
            self._lines.append(self._line())

    def _seek_weight(self, tag: str, attributes: dict[str, str]) -> None:
        """A weight may be declared by a GraphML key or a GEXF attribute that is named "weight"."""
        parent = self._path[-1]
        if tag in ("key", "attributes"):
            kind = attributes.get("for") or attributes.get("class", "all")
            self._describes_edges = kind in ("edge", "all")
        if tag in ("key", "attribute"):
            self._key = attributes.get("id", "")
            name = attributes.get("attr.name") or attributes.get("title", self._key)
            if self._describes_edges and name.lower() == "weight":
                self._weight_keys.add(self._key)
        elif tag == "default" and self._describes_edges and self._key in self._weight_keys:
            self._collect_text(partial(setattr, self, "_default_weight"))
        elif not self._weights:
            return
        elif tag == "data" and parent == "edge" and attributes.get("key") in self._weight_keys:
            self._collect_text(self._weigh)
        elif tag == "attvalue" and "edge" in self._path:
            key = attributes.get("for") or attributes.get("id")
            if key == "weight" or key in self._weight_keys:
                self._weigh(attributes.get("value", "").strip())

    def _weigh(self, weight: str) -> None:
        self._weights[-1], self._lines[-1] = weight.encode(), self._line()

    def _collect_text(self, taker: Callable[[str], None]) -> None:
        """Hand the text of the element that begins now to ``taker``, when it ends."""
        self._spelling, self._spelling_depth, self._spelt = "", len(self._path) + 1, taker
        self._parser.CharacterDataHandler = self._spell

    def _seek_name(self, tag: str, attributes: dict[str, str]) -> None:
        """In GraphML a name is the text of a node's "label" or "name" data, or yEd's NodeLabel."""
        if tag == "key" and attributes.get("for", "all") in ("node", "all"):
            if (name := attributes.get("attr.name", "").lower()) in ("label", "name"):
                self._name_keys.setdefault(name, set()).add(attributes.get("id", ""))
            return
        keys = self._name_keys.get("label") or self._name_keys.get("name") or ()
        is_data = tag == "data" and self._path[-1] == "node" and attributes.get("key") in keys
        if is_data or tag == "NodeLabel":
            self._collect_text(self._name)

    def _spell(self, characters: str) -> None:
        self._spelling += characters
        if len(self._spelling) > MAX_LABEL_BYTES:
            self._label(self._spelling, "a node's name")

    def _name(self, name: str) -> None:
        if name and self._unnamed is not None:
            self._names += self._unnamed, self._label(name, "a node's name")
            self._unnamed = None
