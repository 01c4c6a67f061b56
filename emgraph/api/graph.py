"""The graph that ``load`` returns. Its queries are in ``methods``."""

import os
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NoReturn, Unpack

from emgraph.api import reports
from emgraph.api.context import Context
from emgraph.api.methods.base import OrderKeywords, locked
from emgraph.api.methods.cliques import CliqueMethods
from emgraph.api.methods.components import ComponentMethods
from emgraph.api.methods.cycles import CycleMethods
from emgraph.api.methods.edges import EdgeMethods
from emgraph.api.methods.ordering import OrderingMethods
from emgraph.api.methods.rings import RingMethods
from emgraph.api.queries import (
    MaximalCliques,
    Order,
)
from emgraph.api.query_lock import refuse_pickling
from emgraph.external import IOCounts, Model
from emgraph.page.display import graph_html


class Graph(
    CliqueMethods, CycleMethods, RingMethods, ComponentMethods, OrderingMethods, EdgeMethods
):
    """A graph inside a memory budget. Get one from ``load``; close it to free its scratch files.

    Queries that order the vertices take the keywords of ``order``, and share the orderings that
    they compute. One thread at a time may use a graph; each forked process may use its own copy.

    >>> import emgraph, tempfile
    >>> with emgraph.load([(1, 2), (2, 1), (2, 3)]) as graph, tempfile.TemporaryDirectory() as path:
    ...     graph.save(path)
    ...     stored = emgraph.load(path)
    ...     print(stored, stored.is_directed(), stored.is_multigraph())
    ...     print(stored.info()["degrees"]["max"], graph.report()["graph"]["repeats"])
    ...     stored.close()
    <emgraph.Graph: 3 vertices, 2 edges> False False
    2 1
    """

    __networkx_backend__ = "emgraph"

    def __init__(self, context: Context, resources: ExitStack) -> None:
        self._context, self._resources = context, resources
        self._dataset, self._machine = context.dataset, context.machine

    @property
    def vertex_count(self) -> int:
        """The number of vertices, isolated ones included."""
        return self._dataset.facts["graph"]["vertices"]

    @property
    def edge_count(self) -> int:
        """The number of edges, without loops. Repeated and opposite rows count once."""
        return self._dataset.facts["graph"]["edges"]

    @property
    def model(self) -> Model:
        """The M, B and D in which I/Os are counted."""
        return self._machine.model

    @property
    def io(self) -> IOCounts:
        """A snapshot of all I/O so far. Subtract an earlier one for the cost of a query."""
        return self._machine.io

    def is_directed(self) -> bool:
        """False: direction counts only where a query asks for it. NetworkX needs to know."""
        return False

    def is_multigraph(self) -> bool:
        """False: repeated edges were merged."""
        return False

    @locked
    def save(self, path: str | os.PathLike[str], **options: Unpack[OrderKeywords]) -> None:
        """Store the graph and its ordering in the folder ``path``, for ``load`` and for DuckDB.

        The keywords are those of ``order``. An older store there is replaced, and a folder that
        holds anything else raises UsageError.
        """
        ordering = Order(self._context, options).ordering
        self._context.oriented(ordering)
        self._dataset.save(Path(path), ordering)

    @locked
    def info(self, **options: Unpack[OrderKeywords]) -> dict[str, Any]:
        """The graph's size, degrees and δ, and what a clique search should find and cost here.

        The keywords are those of ``order``.
        """
        context = self._context
        oriented = context.oriented(Order(context, options).ordering)
        search = MaximalCliques(context, options).search("count")
        return reports.info(self._dataset, oriented, context.sections["ordering"], search)

    def report(self) -> dict[str, Any]:
        """What was read, what was found, and what each phase has cost so far, as JSON values."""
        return self._context.report()

    def close(self) -> None:
        """Stop unfinished queries and delete scratch files. ``report`` and ``io`` still work."""
        with self._resources:
            self._context.lock.close()

    def __enter__(self) -> "Graph":
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<emgraph.Graph: {self.vertex_count:,} vertices, {self.edge_count:,} edges>"

    def _repr_html_(self) -> str:
        return graph_html(repr(self), self._dataset.facts, self._machine.memory)

    def __reduce__(self) -> NoReturn:
        refuse_pickling("a graph")


def context_of(graph: Graph) -> Context:
    """For the commands, which put their queries to a graph by way of their declarations."""
    return graph._context
