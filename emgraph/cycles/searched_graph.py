"""What a cycle search needs of a graph, here or on a cluster's worker."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from emgraph.cycles.remaining_edges import RemainingEdges
from emgraph.edges.simple_graph import EdgeSet, from_arcs
from emgraph.external import Machine
from emgraph.ordering import Oriented, orient
from emgraph.ordering.ranked_graph import RankedGraph
from emgraph.store.bundle import Bundle, new_bundle
from emgraph.store.labels import LabelTable
from emgraph.store.tables import read_labels, read_pairs, share_labels, write_pairs, write_sequence


@dataclass(eq=False, repr=False)
class SearchedGraph:
    """``labels()`` are by id. ``ranked()`` is called only if the degeneracy ordering is needed.

    ``store`` is where the arcs lie on disk, if they do.
    """

    edge_set: EdgeSet
    label_type: str
    labels: Callable[[], LabelTable]
    ranked: Callable[[], RankedGraph] | None
    store: "Bundle | None" = None

    def edges(self, directed: bool) -> RemainingEdges:
        graph = self.edge_set
        scan, count = (graph.arcs, graph.arc_count) if directed else (graph.edges, graph.edge_count)
        return RemainingEdges(graph.machine, scan, count, graph.vertex_count, directed)

    def oriented(self) -> Oriented:
        return orient(self.edge_set) if self.ranked is None else self.ranked().oriented

    def share(self, folder: Path, labels: bool, ordering: bool) -> dict[str, Any]:
        machine, store = self.edge_set.machine, self.store
        if store is None:
            with machine.phase("store"), new_bundle(machine, folder / "graph") as writer:
                write_pairs(writer, "arcs", ("source", "target"), self.edge_set.arcs())
                if (appearance := self.edge_set.appearance) is not None:
                    write_sequence(writer, "appearance", ("position", "id"), appearance.scan())
            store = Bundle(machine, folder / "graph")
        return {
            "store": str(store.path),
            "key": store.key("arcs"),
            "vertices": self.edge_set.vertex_count,
            "label_type": self.label_type,
            "labels": share_labels(folder / "labels", self.labels()) if labels else None,
            "ordering": self.ranked().share(folder, False) if ordering and self.ranked else None,
        }

    @staticmethod
    def reopen(machine: Machine, shared: dict[str, Any]) -> "SearchedGraph":
        store = Bundle(machine, Path(shared["store"]))
        if not store.has("arcs") or store.key("arcs") != shared["key"]:
            store.damaged("it is not the one that the client opened")
        with machine.phase("read"):
            edge_set = from_arcs(machine, read_pairs(store, "arcs"), shared["vertices"])
            if store.has("appearance"):  # The numbers of the roots depend on it.
                edge_set = edge_set._replace(appearance=store.column("appearance", 1))
            labels = shared["labels"] and read_labels(Bundle(machine, Path(shared["labels"])))
        ranked = shared["ordering"] and cache(
            lambda: RankedGraph.reopen(machine, shared["ordering"])
        )
        return SearchedGraph(edge_set, shared["label_type"], lambda: labels, ranked, store)
