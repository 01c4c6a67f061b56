"""Branch and bound as a search over ranges of roots, which gives it checkpoints and the cluster."""

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from math import inf
from pathlib import Path
from typing import Any, Self

import numpy as np

from emgraph.cliques.attributes import VertexAttributes
from emgraph.cliques.maximum.incumbent import Incumbent
from emgraph.cliques.maximum.solving import Solvers, starting_clique
from emgraph.cliques.query import CliqueQuery
from emgraph.cliques.query_search import QuerySearch
from emgraph.cliques.subgraphs.calls import CliqueTally, subgraphs
from emgraph.cliques.subgraphs.lists import Lists, prepared
from emgraph.cliques.subgraphs.pruning import pruned
from emgraph.external import Machine
from emgraph.ordering.ranked_graph import RankedGraph
from emgraph.rows import Rows
from emgraph.running.progress import RootProgress
from emgraph.running.root_search import Finished, Found

CHECKPOINT_SECONDS = 3.0
_WORK_EXPONENT = 6
"""A root's work is guessed to grow as this power of its later neighbours beyond those needed."""


class SizeSearch(QuerySearch):
    """Finds the size of the largest cliques. The query's limit says how many ties are wanted.

    A range yields, and counts by size, cliques that are as large as any known when they are found.
    Those of the final size are maximum cliques. The rest mean nothing, and depend on timing.
    """

    name = "largest"

    def __init__(
        self,
        graph: RankedGraph,
        query: CliqueQuery,
        attributes: VertexAttributes | None,
        crediting: bool = False,
    ) -> None:
        super().__init__(graph, replace(query, pivot="tomita", tail=None), attributes)
        self.limit = None
        self.incumbent = Incumbent(self.machine, graph.oriented.delta + 1)
        self._started = False
        self._shared_file: Path | None = None

    def run(self, roots: range, *, listing: bool, limit: int | None, checkpoints: bool) -> Found:
        with self._lists() as lists, closing(self._search(lists, roots, checkpoints)) as found:
            for item in found:
                if isinstance(item, Rows):
                    self.incumbent.offer(item)
                yield item
                if self.incumbent.size > self.query.sizes[1] and isinstance(item, Rows):
                    yield Finished(roots.stop, CliqueTally())
                    break
        self._exchange()

    def _search(self, whole: Lists, roots: range, checkpoints: bool) -> Found:
        # Cliques of one vertex are not sought: every vertex that ``containing`` excludes is one.
        floor, best = max(2, self.query.sizes[0], self.incumbent.size), self.incumbent.clique
        if best is not None and (self.query.limit == 1 or floor > self.query.sizes[1]):
            yield best  # It will not be found again, so the range's results must include it.
            floor += 1
        query = replace(self.query, min_size=floor, max_size=None)
        # Under a named model, showing progress must not add to the I/Os.
        estimate = None if self.machine.budget.modelled else lambda: self._work(whole)
        progress = RootProgress(self.machine, roots.start, roots.stop, estimate)
        solvers = Solvers(whole, query, progress, self.incumbent)
        with (
            pruned(whole, query, roots) as lists,
            closing(subgraphs(lists, query, roots, progress, solvers.floor)) as steps,
        ):
            for step in steps:
                if isinstance(step, Finished):
                    yield step._replace(tally=step.tally + solvers.new_ties())
                else:
                    yield from solvers.search(step, CHECKPOINT_SECONDS if checkpoints else inf)

    @contextmanager
    def _lists(self) -> Iterator[Lists]:
        """The lists of the query, once the incumbent is a clique to start from."""
        self._exchange()
        with prepared(self._graph.oriented, self.query) as whole:
            lists = whole._replace(maximal=False)
            self.incumbent.tighten(lists.delta + 1)
            if not self._started:
                self._started = True
                for clique in starting_clique(lists, self.query):
                    self.incumbent.offer(clique)
            yield lists

    def _work(self, lists: Lists) -> Iterator[np.ndarray]:
        floor = max(self.query.sizes[0], self.incumbent.size)
        for _, later, _ in lists.degrees(0, lists.vertex_count):
            spare = np.clip(later + 2 - floor, 0, 1 << 16).astype(np.float32)
            yield 1 + later.astype(np.float32) + (spare / 8) ** _WORK_EXPONENT

    def estimate(self) -> Iterable[np.ndarray]:
        with self._lists() as lists:
            yield from self._work(lists)

    def _exchange(self) -> None:
        if self._shared_file is not None:
            self.incumbent.exchange(self._shared_file, self._attributes is not None)

    def share(self, folder: Path, labels: bool) -> dict[str, Any]:
        """The tasks of a cluster pass their best clique on through a file."""
        self._shared_file = folder / "incumbent.json"
        self._exchange()
        return super().share(folder, labels) | {"incumbent": str(self._shared_file)}

    @classmethod
    def reopen(cls, machine: Machine, shared: dict[str, Any]) -> Self:
        search = super().reopen(machine, shared)
        search._shared_file = Path(shared["incumbent"])
        search._exchange()
        search._started = search.incumbent.clique is not None
        return search
