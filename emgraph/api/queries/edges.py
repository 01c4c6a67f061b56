"""The query for the edges of a graph, or of its k-core."""

from functools import partial

from emgraph.api.edge_list import EdgeList, EdgeSource, write_edges
from emgraph.api.options import DIRECTED, Option
from emgraph.api.query import ROWS, Answer, Query
from emgraph.errors import UsageError
from emgraph.lengths import is_whole
from emgraph.ordering.k_core import core_edges
from emgraph.quantities import counted
from emgraph.writing import Target


class Edges(Query):
    name = "edges"
    help = (
        "Print the graph as it was understood, one edge a line.\n\nWith kept columns, every format "
        "but text has them too, and a line for each row. A name that ends in .graphml or .gexf "
        "gives a file for Gephi or Cytoscape."
    )
    options = (
        Option("min_core", "int", "K", "Only the edges of the K-core."),
        DIRECTED._replace(help="Print each arc, from its source to its target."),
    )
    graph_forms = (ROWS,)

    def rows(self) -> EdgeList:
        least, directed = self.keywords.get("min_core", 0), self.keywords.get("directed", False)
        if not (is_whole(least) and least >= 0):
            raise UsageError(f"min_core must be a whole number of at least 0, not {least!r}.")
        dataset = self.context.dataset
        edges: EdgeSource | None = None
        if least > 1:
            edges = partial(core_edges, dataset.edge_set, dataset.peeling, least, directed)
        elif least:  # The 1-core has every edge, and lacks only the vertices that have none.
            edges = dataset.edge_set.arcs if directed else dataset.edge_set.edges
        return self.bound(EdgeList(self.context, edges, directed))

    def answer(self, form: str, target: Target) -> Answer:
        lines, noun, remark = write_edges(self.rows(), target)
        core = f" in the {self.keywords['min_core']}-core" if "min_core" in self.keywords else ""
        return Answer(counted(lines, noun) + core, "written", lines, remark=remark)
