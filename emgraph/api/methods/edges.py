"""The methods of ``Graph`` for edges."""

from emgraph.api.methods.base import Methods, locked
from emgraph.api.queries.edges import Edges
from emgraph.api.results import Result


class EdgeMethods(Methods):
    @locked
    def edges(self, *, min_core: int | None = None, directed: bool = False) -> Result:
        """The graph as it was understood: each edge once, without loops.

        min_core: give only the edges of this k-core, whose ends both have at least that core
            number. Core numbers ignore direction.
        directed: give each arc, from its source to its target.

        Returns a lazy result, and iterating gives pairs of labels. If ``load`` kept columns, its
        tables and every format but text have those too, with a line for each row of the input. It
        can be written as GraphML or GEXF. Raises UsageError for a negative ``min_core``.

        >>> import emgraph, pyarrow as pa
        >>> links = pa.table({"source": [1, 2], "target": [2, 1], "score": [0.5, 0.9]})
        >>> with emgraph.load(links, keep=["score"]) as graph:
        ...     list(graph.edges()), graph.edges().to_arrow().to_pydict()
        ([(1, 2)], {'source': [1, 2], 'target': [2, 1], 'score': [0.5, 0.9]})
        """
        return Edges(self._context, {"min_core": min_core, "directed": directed}).rows()
