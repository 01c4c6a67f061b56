"""The query for maximal or maximum cliques, as a search that the runner can cut into ranges."""

import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from emgraph.cliques.attributes import read_attributes
from emgraph.cliques.maximal.estimates import Estimate, estimate_of, text_bytes
from emgraph.cliques.maximal.survey import CLOSE, ROUGH, root_steps, survey
from emgraph.cliques.maximal.task_cuts import task_cuts
from emgraph.cliques.maximum.algorithm import find_largest
from emgraph.cliques.maximum.interruptions import noting_proven
from emgraph.cliques.maximum.largest import Largest
from emgraph.cliques.maximum.search import SizeSearch
from emgraph.cliques.query import CliqueQuery
from emgraph.cliques.query_search import QuerySearch
from emgraph.cliques.ranges import search_between
from emgraph.cliques.subgraphs.lists import Lists, prepared
from emgraph.cliques.subgraphs.pruning import pruned
from emgraph.errors import UsageError
from emgraph.external import Machine
from emgraph.ordering.ranked_graph import RankedGraph
from emgraph.running.root_search import Cut, Found, Product, RunSearch


class CliqueSearch(QuerySearch):
    """A query for the largest cliques is settled by a search of their own, in ``maximum``.

    Only if that finds too many to keep are they sought again, as the maximal cliques of their size.
    """

    name = "cliques"
    _largest: Largest | None = None

    @staticmethod
    def of(
        graph: RankedGraph,
        query: CliqueQuery,
        containing: list[int],
        attributes: Any,
        dispose: Callable[[Callable[[], None]], None],
        crediting: bool,
        warn: Callable[[str], None],
    ) -> "CliqueSearch":
        """Put the ids in ``containing``, and the attributes, in terms of ranks.

        When the search is dropped, ``dispose`` is given the function that frees its runs.
        """
        ranks = sorted({int(graph.oriented.ranks.read(v, v + 1)[0]) for v in containing})
        read = None
        if attributes is not None:
            read = read_attributes(attributes, graph.labels(), warn)
        search = CliqueSearch(graph, replace(query, containing=tuple(ranks)), read, crediting)
        if read is not None:
            weakref.finalize(search, dispose, read.delete)
        return search

    def run(self, roots: range, *, listing: bool, limit: int | None, checkpoints: bool) -> Found:
        start, stop = Cut(roots.start), Cut(roots.stop)
        return self.run_between(start, stop, listing=listing, limit=limit, checkpoints=checkpoints)

    def run_between(
        self, start: Cut, stop: Cut, *, listing: bool, limit: int | None, checkpoints: bool
    ) -> Found:
        oriented, query = self._graph.oriented, replace(self.query, limit=limit)
        product: Product = "count" if not listing else "credit" if self._crediting else "list"
        everything = (start, stop) == (Cut(0), Cut(self.root_count))
        if self._largest and everything and self._largest.answers(product, limit):
            return self._largest.results(product, limit, self.root_count)
        found = search_between(oriented, query, start, stop, product, checkpoints)
        kept = self._largest and self._largest.kept
        return noting_proven(found, self, kept) if kept else found

    @contextmanager
    def _lists(self) -> Iterator[Lists]:
        with (
            prepared(self._graph.oriented, self.query) as whole,
            pruned(whole, self.query, range(self.root_count)) as lists,
        ):
            yield lists

    def estimate(self) -> Iterable[np.ndarray]:
        with self._lists() as lists:
            work = root_steps(lists, survey(lists, self.query, ROUGH))
            yield from (steps.astype(np.float32) for steps in work)

    def cuts(self, least: int, most: int) -> list[Cut]:
        if self._largest and self._largest.answers("list", self.limit):
            return [Cut(0), Cut(self.root_count)]
        with self._lists() as lists:
            return task_cuts(lists, self.query, least, most)

    def expected(self) -> Estimate:
        """What the search is likely to find and take, from a survey of a few seconds at most."""
        if self.query.largest:
            raise UsageError("the largest cliques are too rare for a sample to estimate them.")
        with self._lists() as lists:
            found = survey(lists, self.query, CLOSE)
        return estimate_of(found, self._graph.labels(), self.limit)

    def text_bytes(self, at_least: int) -> int | None:
        if self.query.largest:
            return None
        labels = self._graph.labels()
        with self._lists() as lists:
            return text_bytes(lists, self.query, labels, at_least)

    def settle(self, run: RunSearch) -> dict[str, Any] | None:
        if not self.query.largest or self.limit == 0:
            return None

        def find_one(least: int, most: int) -> Found:
            query = replace(self.query, largest=False, min_size=least, max_size=most, limit=1)
            return run(CliqueSearch(self._graph, query, self._attributes))

        sizing = SizeSearch(self._graph, self.query, self._attributes)
        return find_largest(sizing, run, find_one).to_json()

    def settled(self, finding: Any) -> "CliqueSearch":
        if finding is None:
            return self
        largest = Largest.from_json(finding, tagged=self._attributes is not None)
        query = self.query.of_size(largest.size)
        search = CliqueSearch(self._graph, query, self._attributes, self._crediting)
        search._largest = largest
        return search

    def share(self, folder: Path, labels: bool) -> dict[str, Any]:
        return super().share(folder, labels) | {
            "largest": self._largest and self._largest.to_json()
        }

    @classmethod
    def reopen(cls, machine: Machine, shared: dict[str, Any]) -> Any:
        return super().reopen(machine, shared).settled(shared["largest"])
