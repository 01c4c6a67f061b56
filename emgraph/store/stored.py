"""An edge set in a bundle. docs/store.md describes the format."""

from typing import Any

from emgraph.store import edges_kernel, tables
from emgraph.store.bundle import Bundle, BundleWriter
from emgraph.store.edges import EdgeSet, endpoints, flipped, fold_links
from emgraph.store.labels import LabelTable


def write_graph(writer: BundleWriter, graph: EdgeSet, facts: dict[str, Any]) -> None:
    """Write ``graph``, and into the manifest ``facts``: its "graph" and its "input"."""
    writer.manifest |= facts
    with graph.machine.phase("store", graph.vertex_count + graph.arc_count, "rows"):
        tables.write_labels(writer, graph.labels)
        tables.write_pairs(writer, "arcs", ("source", "target"), graph.arcs())
        if graph.appearance is not None:
            tables.write_sequence(writer, "appearance", ("position", "id"), graph.appearance.scan())


def read_graph(bundle: Bundle, labels: LabelTable) -> EdgeSet:
    machine = bundle.machine
    with machine.phase("read", bundle.manifest["graph"]["arcs"], "arcs"):
        ids = endpoints(map(flipped, tables.read_pairs(bundle, "arcs")))
        keys = (edges_kernel.edge_keys(chunk, True) for chunk in ids)
        links, arcs = fold_links(machine, keys, symmetric=False)
        appearance = bundle.column("appearance", 1) if bundle.has("appearance") else None
    return EdgeSet(machine, links, arcs, labels, appearance)
