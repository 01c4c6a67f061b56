"""What the searches for maximal and for maximum cliques tell the runner about their query."""

from collections.abc import Generator, Iterable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Self

from emgraph.cliques.attributes import VertexAttributes
from emgraph.cliques.query import Attributes, CliqueQuery
from emgraph.cliques.subgraphs.calls import CliqueTally
from emgraph.external import Machine
from emgraph.ordering.ranked_graph import RankedGraph
from emgraph.rows import LabelledRows, Rows
from emgraph.running.root_search import RootSearch
from emgraph.store.bundle import Bundle
from emgraph.store.labelling import labelled
from emgraph.store.labels import LabelTable
from emgraph.store.tables import read_labels, read_pairs, share_labels
from emgraph.writing import Layout

_EDGES_RESCANNED = 1 << 26


class QuerySearch(RootSearch):
    """``query`` is in ranks. With ``crediting``, the rows are not cliques but credits: the number
    of cliques that a vertex is in, and the size of the largest.
    """

    tally_type = CliqueTally

    def __init__(
        self,
        graph: RankedGraph,
        query: CliqueQuery,
        attributes: VertexAttributes | None,
        crediting: bool = False,
    ) -> None:
        self._graph, self._attributes, self._crediting = graph, attributes, crediting
        self.query = replace(query, attributes=attributes and attributes.attributes)
        self.machine, self.root_count = graph.oriented.machine, graph.oriented.vertex_count
        self.limit = None if query.limit is None else int(query.limit)
        tag_type = None if attributes is None or crediting else attributes.labels.type
        self.layout = Layout("clique", True, graph.label_type, (), tag_type, keeps_tabs=True)

    def affordable_tasks(self) -> int:
        """Every task scans the edges, whereas the search's work for each edge grows with δ."""
        oriented = self._graph.oriented
        return min(oriented.delta, _EDGES_RESCANNED // max(1, oriented.edge_count))

    def labelled(self, rows: Iterable[Rows | None]) -> Generator[LabelledRows, None, None]:
        return labelled(rows, self._graph.labels(), self._attributes and self._attributes.labels)

    def labels(self) -> LabelTable:
        return self._graph.labels()

    def identity(self) -> list[Any]:
        attributes = None if self._attributes is None else self._attributes.digest()
        # Released work directories are keyed by the query in this spelling.
        fields = vars(replace(self.query, attributes=None)).items()
        query = f"Query({', '.join(f'{name}={value!r}' for name, value in fields)})"
        return [self._graph.key(), query, attributes, *["credit"] * self._crediting]

    def stores(self) -> list[Path]:
        return self._graph.stores()

    def share(self, folder: Path, labels: bool) -> dict[str, Any]:
        shared = {"graph": self._graph.share(folder, labels), "crediting": self._crediting}
        shared["query"] = asdict(replace(self.query, attributes=None))
        if self._attributes is None:
            return shared
        pairs, names = self._attributes.attributes.pairs, self._attributes.labels
        return shared | {"attributes": share_labels(folder / "attributes", names, pairs)}

    @classmethod
    def reopen(cls, machine: Machine, shared: dict[str, Any]) -> Self:
        graph, attributes = RankedGraph.reopen(machine, shared["graph"]), None
        if "attributes" in shared:
            with machine.phase("read"):
                bundle = Bundle(machine, Path(shared["attributes"]))
                names, pairs = read_labels(bundle), machine.store(read_pairs(bundle, "arcs"))
            attributes = VertexAttributes(Attributes(pairs, names.count), names)
        return cls(graph, CliqueQuery(**shared["query"]), attributes, shared["crediting"])
