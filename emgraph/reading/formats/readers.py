"""The reader of each format that is text."""

from collections.abc import Callable, Iterator

from emgraph.reading.bytes.text import Text
from emgraph.reading.formats.graph_files import (
    adjacency_lists,
    dot,
    gml,
    metis,
    numbered,
    pajek,
    xml_graphs,
)
from emgraph.reading.formats.matrices.text import read_matrix
from emgraph.reading.formats.names import MATRIX_FORMATS, TABLE_FORMATS
from emgraph.reading.formats.tables.text import read_table
from emgraph.reading.pieces import Piece


def _read_json(text: Text) -> Iterator[Piece]:
    from emgraph.reading.formats.documents.json_files import read_json  # It loads PyArrow.

    return read_json(text)


TEXT_READERS: dict[str, Callable[[Text], Iterator[Piece]]] = {
    **dict.fromkeys(TABLE_FORMATS, read_table),
    "konect": numbered.read_konect,
    "mtx": numbered.read_matrix_market,
    "dimacs": numbered.read_dimacs,
    "pace": numbered.read_dimacs,
    "quick-cliques": numbered.read_quick_cliques,
    "counted": numbered.read_counted,
    "metis": metis.read_metis,
    "pajek": pajek.read_pajek,
    "gml": gml.read_gml,
    "graphml": xml_graphs.read_xml,
    "gexf": xml_graphs.read_xml,
    "sif": adjacency_lists.read_sif,
    "adjlist": adjacency_lists.read_adjacency_list,
    "dot": dot.read_dot,
    **dict.fromkeys(MATRIX_FORMATS, read_matrix),
    **dict.fromkeys(("json", "jsonl"), _read_json),
}
