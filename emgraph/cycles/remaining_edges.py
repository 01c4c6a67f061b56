"""The part of the graph that may still hold a cycle."""

from collections.abc import Callable, Iterator

import numpy as np

from emgraph.edges.packing import ends
from emgraph.external import Machine, Run


class RemainingEdges:
    """Each edge once, in no order. They can only become fewer.

    Throughout this package, an edge of a ``directed`` graph is an arc from its tail to its head.
    """

    def __init__(
        self,
        machine: Machine,
        scan: Callable[[], Iterator[np.ndarray]],
        count: int,
        vertex_count: int,
        directed: bool,
    ) -> None:
        self.machine = machine
        self.scan = scan
        self.count = count
        self.vertex_count = vertex_count
        self.directed = directed
        self.touched = min(vertex_count, 2 * count)  # no more vertices than this have an edge
        self._run: Run | None = None

    @property
    def arc_count(self) -> int:
        return self.count if self.directed else 2 * self.count

    def keep(self, wanted: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> None:
        """Drop every edge but those for which ``wanted(tails, heads)`` is true."""
        run = self.machine.store(chunk[wanted(*ends(chunk))] for chunk in self.scan())
        self.delete()
        self._run, self.scan, self.count = run, run.scan, len(run)
        self.touched = min(self.touched, 2 * self.count)

    def view(self) -> "RemainingEdges":
        """The same edges, to be narrowed without changing these."""
        return RemainingEdges(self.machine, self.scan, self.count, self.vertex_count, self.directed)

    def delete(self) -> None:
        if self._run is not None:
            self._run.delete()
            self._run = None

    def __enter__(self) -> "RemainingEdges":
        return self

    def __exit__(self, *_: object) -> None:
        self.delete()
