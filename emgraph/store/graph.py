"""A graph in a bundle. docs/reference/store.md describes the format."""

from typing import Any

from emgraph.edges.simple_graph import EdgeSet, from_arcs
from emgraph.store import tables as stored_tables
from emgraph.store.bundle import Bundle, BundleWriter
from emgraph.store.labels import LabelTable


def write_graph(
    writer: BundleWriter, graph: EdgeSet, labels: LabelTable, facts: dict[str, Any]
) -> None:
    """Write ``graph``, and into the manifest ``facts``: its "graph" and its "input"."""
    writer.manifest |= facts
    with graph.machine.phase("store", graph.vertex_count + graph.arc_count, "rows"):
        stored_tables.write_labels(writer, labels)
        stored_tables.write_pairs(writer, "arcs", ("source", "target"), graph.arcs())
        if graph.appearance is not None:
            names = ("position", "id")
            stored_tables.write_sequence(writer, "appearance", names, graph.appearance.scan())


def read_graph(bundle: Bundle) -> EdgeSet:
    machine, facts = bundle.machine, bundle.manifest["graph"]
    with machine.phase("read", facts["arcs"], "arcs"):
        graph = from_arcs(machine, stored_tables.read_pairs(bundle, "arcs"), facts["vertices"])
        appearance = bundle.column("appearance", 1) if bundle.has("appearance") else None
    return graph._replace(appearance=appearance)
