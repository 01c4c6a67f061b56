"""Maximal cliques as a search over ranges of roots: from labels to ranks, and back."""

import weakref
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from emgraph.cliques.attributes import VertexAttributes, read_attributes
from emgraph.cliques.maximal.estimates import Estimate, estimate_of, text_bytes
from emgraph.cliques.maximal.survey import CLOSE, ROUGH, root_steps, survey
from emgraph.cliques.maximal.task_cuts import task_cuts
from emgraph.cliques.maximum.largest import Largest, find_largest
from emgraph.cliques.query import Attributes, CliqueQuery
from emgraph.cliques.ranges import search_between
from emgraph.cliques.subgraphs.calls import CliqueTally
from emgraph.cliques.subgraphs.lists import Lists, prepared
from emgraph.cliques.subgraphs.pruning import pruned
from emgraph.errors import UsageError
from emgraph.external import Machine
from emgraph.ordering.ranked_graph import RankedGraph
from emgraph.rows import LabelledRows, Rows
from emgraph.running.root_search import Cut, Found, Product, RootSearch
from emgraph.store.bundle import Bundle
from emgraph.store.labelling import labelled
from emgraph.store.labels import LabelTable
from emgraph.store.tables import read_labels, read_pairs, share_labels
from emgraph.writing import Layout

_EDGES_RESCANNED = 1 << 26


class CliqueSearch(RootSearch):
    """``query`` is in ranks. With ``crediting``, its rows are credits: the number of cliques that
    a vertex is in, and the size of the largest.
    """

    name, tally_type = "cliques", CliqueTally

    def __init__(
        self,
        graph: RankedGraph,
        query: CliqueQuery,
        attributes: VertexAttributes | None,
        crediting: bool = False,
    ) -> None:
        self._crediting = crediting
        self._graph, self._attributes = graph, attributes
        self._query = replace(query, attributes=attributes and attributes.attributes)
        self.machine, self.root_count = graph.oriented.machine, graph.oriented.vertex_count
        self.limit = None if query.limit is None else int(query.limit)
        self._largest: Largest | None = None
        tag_type = None if attributes is None or crediting else attributes.labels.type
        self.layout = Layout("clique", True, graph.label_type, (), tag_type, keeps_tabs=True)

    @staticmethod
    def of(
        graph: RankedGraph,
        query: CliqueQuery,
        containing: list[int],
        attributes: Any,
        dispose: Callable[[Callable[[], None]], None],
        crediting: bool,
    ) -> "CliqueSearch":
        """Put the ids in ``containing``, and the attributes, in terms of ranks.

        When the search is dropped, ``dispose`` is given the function that frees its runs.
        """
        ranks = sorted({int(graph.oriented.ranks.read(v, v + 1)[0]) for v in containing})
        read = None
        if attributes is not None:
            read = read_attributes(attributes, graph.labels())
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
        oriented, query = self._graph.oriented, replace(self._query, limit=limit)
        product: Product = "count" if not listing else "credit" if self._crediting else "list"
        return search_between(oriented, query, start, stop, product, checkpoints, self._largest)

    @contextmanager
    def _lists(self) -> Iterator[Lists]:
        with (
            prepared(self._graph.oriented, self._query) as whole,
            pruned(whole, self._query, range(self.root_count)) as lists,
        ):
            yield lists

    def estimate(self) -> Iterable[np.ndarray]:
        with self._lists() as lists:
            work = root_steps(lists, survey(lists, self._query, ROUGH))
            yield from (steps.astype(np.float32) for steps in work)

    def cuts(self, least: int, most: int) -> list[Cut]:
        with self._lists() as lists:
            return task_cuts(lists, self._query, least, most)

    def expected(self) -> "Estimate":
        """What the search is likely to find and take, from a survey of a few seconds at most."""
        if self._query.largest:
            raise UsageError("the largest cliques are too rare for a sample to estimate them.")
        with self._lists() as lists:
            found = survey(lists, self._query, CLOSE)
        return estimate_of(found, self._graph.labels(), self.limit)

    def text_bytes(self, at_least: int) -> int | None:
        if self._query.largest:
            return None
        labels = self._graph.labels()
        with self._lists() as lists:
            return text_bytes(lists, self._query, labels, at_least)

    def affordable_tasks(self) -> int:
        """Every task scans the edges, whereas the search's work for each edge grows with δ."""
        oriented = self._graph.oriented
        return min(oriented.delta, _EDGES_RESCANNED // max(1, oriented.edge_count))

    def settle(self) -> int | None:
        """The size of the cliques that ``largest`` asks for."""
        if not self._query.largest or self.limit == 0:
            return None
        with prepared(self._graph.oriented, self._query) as lists:
            self._largest = find_largest(lists, self._query)
        return self._largest.size

    def settled(self, finding: int | None) -> "CliqueSearch":
        if finding is None:
            return self
        search = CliqueSearch(
            self._graph, self._query.of_size(finding), self._attributes, self._crediting
        )
        search._largest = self._largest
        return search

    def labelled(self, rows: Iterable[Rows | None]) -> Generator[LabelledRows, None, None]:
        return labelled(rows, self._graph.labels(), self._attributes and self._attributes.labels)

    def labels(self) -> LabelTable:
        return self._graph.labels()

    def identity(self) -> list[Any]:
        attributes = None if self._attributes is None else self._attributes.digest()
        # Released work directories are keyed by the query in this spelling.
        fields = vars(replace(self._query, attributes=None)).items()
        query = f"Query({', '.join(f'{name}={value!r}' for name, value in fields)})"
        return [self._graph.key(), query, attributes, *["credit"] * self._crediting]

    def stores(self) -> list[Path]:
        return self._graph.stores()

    def share(self, folder: Path, labels: bool) -> dict[str, Any]:
        shared = {"graph": self._graph.share(folder, labels), "crediting": self._crediting}
        shared["query"] = asdict(replace(self._query, attributes=None))
        if self._attributes is None:
            return shared
        pairs, names = self._attributes.attributes.pairs, self._attributes.labels
        return shared | {"attributes": share_labels(folder / "attributes", names, pairs)}

    @classmethod
    def reopen(cls, machine: Machine, shared: dict[str, Any]) -> "CliqueSearch":
        graph, attributes = RankedGraph.reopen(machine, shared["graph"]), None
        if "attributes" in shared:
            with machine.phase("read"):
                bundle = Bundle(machine, Path(shared["attributes"]))
                names, pairs = read_labels(bundle), machine.store(read_pairs(bundle, "arcs"))
            attributes = VertexAttributes(Attributes(pairs, names.count), names)
        return cls(graph, CliqueQuery(**shared["query"]), attributes, shared["crediting"])
