"""k-cliques as a search over ranges of roots. A clique belongs to its first vertex."""

from collections.abc import Generator, Iterable
from contextlib import closing
from functools import partial
from math import comb, inf
from numbers import Integral
from pathlib import Path
from typing import Any, Self

import numpy as np

from emgraph.cliques.fixed_size.disk_nodes import DiskNodes
from emgraph.cliques.fixed_size.pivot_trees import PivotTrees
from emgraph.cliques.fixed_size.tree_survey import listing_bytes, tree_steps
from emgraph.cliques.query import CliqueQuery
from emgraph.cliques.subgraphs.calls import CliqueTally, subgraphs
from emgraph.cliques.subgraphs.lists import Lists
from emgraph.errors import UsageError
from emgraph.external import Machine
from emgraph.ordering.ranked_graph import RankedGraph
from emgraph.rows import Rows
from emgraph.running.limits import limited
from emgraph.running.progress import RootProgress
from emgraph.running.root_search import Finished, Found, RootSearch
from emgraph.store.labels import LabelTable
from emgraph.writing import Layout

CHECKPOINT_SECONDS = 3.0
_BRIEF_LIMIT = 100_000


class KCliqueSearch(RootSearch):
    """With ``crediting``, its rows are credits of the number of cliques that a vertex is in."""

    name, tally_type = "k_cliques", CliqueTally

    def __init__(self, graph: RankedGraph, query: CliqueQuery, crediting: bool = False) -> None:
        self.graph, self._query, self._k = graph, query, query.min_size
        self._row_mode = "credit" if crediting else "list"
        self.machine, self.root_count = graph.oriented.machine, graph.oriented.vertex_count
        self.limit = None if query.limit is None else int(query.limit)
        self.layout = Layout("clique", True, graph.label_type)

    @staticmethod
    def query(size: Any, **options: Any) -> CliqueQuery:
        """The checked arguments. ``options`` are the limit and the construction."""
        if isinstance(size, bool) or not isinstance(size, Integral) or size < 1:
            raise UsageError(f"the size must be a whole number of at least 1, not {size!r}.")
        return CliqueQuery(int(size), int(size), **options)

    @property
    def most_cliques(self) -> int:
        """A bound: no root has more than δ later neighbours to choose from."""
        return self.root_count * comb(self.graph.oriented.delta, self._k - 1)

    def run(self, roots: range, *, listing: bool, limit: int | None, checkpoints: bool) -> Found:
        if limit == 0 or not self.most_cliques:
            return _only(Finished(roots.stop, CliqueTally()))
        found = self._search(roots, self._row_mode if listing else "count", limit, checkpoints)
        if listing and limit is not None:
            return limited(found, limit, roots.stop, listing=True, empty=CliqueTally())
        return found

    def _search(self, roots: range, mode: str, limit: int | None, checkpoints: bool) -> Found:
        # Under a named model, showing progress must not add to the I/Os.
        brief = self.machine.budget.modelled or (limit is not None and limit < _BRIEF_LIMIT)
        estimate = None if brief else partial(self._work, mode == "list")
        k, progress = self._k, RootProgress(self.machine, roots.start, roots.stop, estimate)
        trees, nodes = PivotTrees(self.machine, k, mode, limit, progress), DiskNodes(k)
        seconds, tally, reported = CHECKPOINT_SECONDS if checkpoints else inf, CliqueTally(), 0
        steps = subgraphs(
            self._lists(), self._query, roots, progress, lambda: k, fitting=nodes.fitting_calls
        )
        with closing(steps):
            for step in steps:
                items: Generator[Any, None, None]
                if isinstance(step, Finished):
                    items = _only(step)
                else:
                    items = trees.search(step, nodes.pivots, seconds)
                with closing(items):
                    for item in items:
                        if isinstance(item, Rows):
                            yield item
                        elif isinstance(item, Finished):
                            yield item._replace(tally=tally + item.tally)
                            tally, reported = CliqueTally(), reported + tally.count
                        else:
                            tally += item
                if limit is not None and trees.has_enough:
                    yield Finished(roots.stop, CliqueTally({k: limit - reported}, tally.nodes, 1))
                    return

    def _lists(self) -> Lists:
        graph, k = self.graph.oriented, self._k
        degrees = graph.later, graph.earlier, graph.delta, graph.delta
        return Lists(
            self.machine,
            self.root_count,
            graph.edges,
            *degrees,
            maximal=False,
            barren=lambda first, later: later + 1 < k,
        )

    def _work(self, listing: bool) -> Iterable[np.ndarray]:
        return tree_steps(self._lists(), self._k, listing)

    def estimate(self) -> Iterable[np.ndarray]:
        return self._work(listing=False)

    def text_bytes(self, at_least: int) -> int | None:
        labels, most = self.graph.labels(), self.most_cliques
        width = 21 if labels.type != "text" else 32 * labels.run.items // max(1, labels.count)
        if (most if self.limit is None else min(most, self.limit)) * self._k * width < at_least:
            return None
        return listing_bytes(self._lists(), self._k, labels, self.limit)

    def labels(self) -> LabelTable:
        return self.graph.labels()

    def identity(self) -> list[Any]:
        return [self.graph.key(), self._k, self.limit, self._row_mode]

    def stores(self) -> list[Path]:
        return self.graph.stores()

    def share(self, folder: Path, labels: bool) -> dict[str, Any]:
        query = {"size": self._k, "construction": self._query.construction}
        crediting = self._row_mode == "credit"
        return {"graph": self.graph.share(folder, labels), "query": query, "crediting": crediting}

    @classmethod
    def reopen(cls, machine: Machine, shared: dict[str, Any]) -> Self:
        graph = RankedGraph.reopen(machine, shared["graph"])
        return cls(graph, cls.query(**shared["query"]), shared["crediting"])


def _only(done: Finished) -> Found:
    yield done
