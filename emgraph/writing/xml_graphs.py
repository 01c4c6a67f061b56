"""GraphML and GEXF: a line for each vertex, and then one for each edge, with typed attributes."""

import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from emgraph.errors import UsageError
from emgraph.external.arrow import from_mask
from emgraph.rows import LabelArray
from emgraph.writing.counts import DIGITS
from emgraph.writing.lines import Cells, LineWriter, Style, escape_table
from emgraph.writing.sink import Sink
from emgraph.writing.table_lines import bytes_of, cells_of, slices_of, text_cells

ENDS = ("source", "target")

# A parser would turn a bare tab or line break in an attribute into a space.
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"}
_ESCAPES |= {"\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}
_NOT_XML = "[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]"
"""The characters that XML 1.0 cannot hold, even escaped."""
_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
_SHOWN_CHARACTERS = 60


class XmlGraphWriter:
    """Takes batches of one column, which are the vertices, and then batches of ``schema``.

    The columns ``source`` and ``target`` are an edge's ends, and the others are its attributes.
    A null is an attribute that the edge lacks.
    """

    def __init__(self, sink: Sink, kind: str, schema: pa.Schema, directed: bool) -> None:
        self._sink, self._kind, self._edge_count = sink, kind, 0
        self._attributes = [field for field in schema if field.name not in ENDS]
        for field in self._attributes:
            if re.search(_NOT_XML, field.name):
                raise _refusal("the column name", field.name)
        styles = _graphml_styles if kind == "graphml" else _gexf_styles
        direction = "directed" if directed else "undirected"
        vertex_style, self._edge_style, self._footer = styles(self._attributes, direction)
        self._lines, self._at_edges = LineWriter(sink, vertex_style), False

    def add(self, batch: pa.RecordBatch) -> None:
        for some in slices_of(batch):
            self._lines_for(some).add(self._cells(some))

    def _lines_for(self, batch: pa.RecordBatch | None) -> LineWriter:
        if not self._at_edges and (batch is None or batch.num_columns > 1):
            self._lines, self._at_edges = LineWriter(self._sink, self._edge_style), True
        return self._lines

    def _cells(self, batch: pa.RecordBatch) -> list[Cells]:
        if not self._at_edges:
            return [_xml_cells(batch.column(0), batch.field(0))] * 2  # an id and a name
        fields = [*map(batch.schema.field, ENDS), *self._attributes]
        cells = [_xml_cells(batch.column(field.name), field) for field in fields]
        if self._kind == "gexf":
            numbers = np.arange(self._edge_count, self._edge_count + len(batch))
            self._edge_count += len(batch)
            cells.insert(0, Cells.in_turn(LabelArray(numbers)))
        return cells

    def finish(self) -> None:
        self._lines_for(None)
        self._sink.write(self._footer.encode())

    def close(self) -> None:
        """There is nothing to clean up."""


def _graphml_styles(attributes: list[pa.Field], direction: str) -> tuple[Style, Style, str]:
    """The style of the vertices, that of the edges, and the end of the file."""
    header = _DECLARATION + '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    # Readers show a vertex by its name. igraph also garbles an ampersand in an id.
    header += '<key id="name" for="node" attr.name="name" attr.type="string"/>\n'
    for at, field in enumerate(attributes):
        name, kind = _escaped(field.name), _attribute_type(field)
        header += f'<key id="d{at}" for="edge" attr.name="{name}" attr.type="{kind}"/>\n'
    header += f'<graph edgedefault="{direction}">\n'
    data = [(f'<data key="d{at}">', "</data>") for at in range(len(attributes))]
    return (
        _style(header, [('<node id="', '">'), ('<data key="name">', "</data>")], "</node>\n"),
        _style("", [('<edge source="', '"'), (' target="', '">'), *data], "</edge>\n"),
        "</graph>\n</graphml>\n",
    )


def _gexf_styles(attributes: list[pa.Field], direction: str) -> tuple[Style, Style, str]:
    """The same for GEXF 1.2, which more programs read than 1.3."""
    header = _DECLARATION + '<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">\n'
    header += f'<graph mode="static" defaultedgetype="{direction}">\n<attributes class="edge">\n'
    for at, field in enumerate(attributes):
        name, kind = _escaped(field.name), _attribute_type(field)
        header += f'<attribute id="{at}" title="{name}" type="{kind}"/>\n'
    header += "</attributes>\n<nodes>\n"
    opening, closing = ("><attvalues>", "</attvalues></edge>\n") if attributes else ("", "/>\n")
    ends = [('<edge id="', '"'), (' source="', '"'), (' target="', '"' + opening)]
    data = [(f'<attvalue for="{at}" value="', '"/>') for at in range(len(attributes))]
    return (
        _style(header, [('<node id="', '"'), (' label="', '"')], "/>\n"),
        _style("</nodes>\n<edges>\n", ends + data, closing),
        "</edges>\n</graph>\n</gexf>\n",
    )


def _style(header: str, around: list[tuple[str, str]], closing: str) -> Style:
    before, after = zip(*around, strict=True)
    return Style([*before, closing], escape_table(_ESCAPES), " ", header, endings=after)


def _attribute_type(field: pa.Field) -> str:
    """Whole numbers that a long may not hold are strings, since a double would round them."""
    kind, types = field.type, pa.types
    if types.is_boolean(kind):
        return "boolean"
    if types.is_decimal(kind):
        return "double" if kind.scale > 0 else "long" if kind.precision <= 18 else "string"
    if types.is_integer(kind) and kind != pa.uint64() and field.metadata != DIGITS:
        return "long"
    return "double" if types.is_floating(kind) else "string"


def _xml_cells(column: Any, field: pa.Field) -> Cells:
    if pa.types.is_floating(column.type):  # Gephi and Cytoscape read only Java's spellings.
        text = pc.replace_substring(column.cast(pa.string()), "inf", "Infinity")
        return text_cells(pc.replace_substring(text, "nan", "NaN"), spelt=True)
    if column.type in (pa.string(), pa.large_string(), pa.string_view()):
        column = column.cast(pa.string())
        data = bytes_of(column)
        if ((data < 0x20) | (data == 0xEF)).any():  # U+FFFE and U+FFFF begin with 0xEF.
            for at in np.flatnonzero(from_mask(pc.match_substring_regex(column, _NOT_XML))):
                what = "the label" if field.name in ("vertex", *ENDS) else f"{field.name}'s value"
                raise _refusal(what, column[at].as_py())
    return cells_of(column, field, "xml")


def _escaped(text: str) -> str:
    return text.translate(str.maketrans(_ESCAPES))


def _refusal(what: str, text: str) -> UsageError:
    character = re.findall(_NOT_XML, text)[0]
    shown = repr(text[:_SHOWN_CHARACTERS]) + "…" * (len(text) > _SHOWN_CHARACTERS)
    return UsageError(
        f"{what} {shown} has the character U+{ord(character):04X}, which XML cannot hold.\n"
        "Write Parquet or JSON instead, or replace the character with --define."
    )
