"""The query for the edges of a graph, or of its k-core."""

from collections.abc import Callable
from functools import partial
from typing import Any

from emgraph.api.options import DIRECTED, Option
from emgraph.api.query import Answer, Query
from emgraph.api.results import Result
from emgraph.errors import UsageError
from emgraph.lengths import is_whole
from emgraph.ordering.k_core import core_edges, edge_rows
from emgraph.quantities import counted
from emgraph.store.labelling import labelled
from emgraph.writing import Target


class Edges(Query):
    name = "edges"
    help = "Print the graph as it was understood, one edge a line."
    options = (
        Option("min_core", "int", "K", "Only the edges of the K-core."),
        DIRECTED._replace(help="Print each arc, from its source to its target."),
    )

    def rows(self) -> Result:
        least, directed = self.keywords.get("min_core", 0), self.keywords.get("directed", False)
        if not (is_whole(least) and least >= 0):
            raise UsageError(f"min_core must be a whole number of at least 0, not {least!r}.")
        dataset = self.context.dataset
        graph, labels = dataset.edge_set, dataset.labels
        edges: Callable[[], Any] = graph.arcs if directed else graph.edges
        if least > 1:
            edges = partial(core_edges, graph, dataset.peeling, least, directed)
        layout = self.layout("source", second="target")
        return self.result(Result, layout, lambda: labelled(edge_rows(edges()), labels))

    def answer(self, form: str, target: Target) -> Answer:
        rows, noun = self.rows().write(target), "arc" if self.keywords.get("directed") else "edge"
        core = f" in the {self.keywords['min_core']}-core" if "min_core" in self.keywords else ""
        return Answer(counted(rows, noun) + core, "written", rows)
