"""One clique query on one dataset: labels to ranks, the search or its resumption, and back."""

from collections.abc import Generator, Iterable
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

from emgraph import cliques
from emgraph.cliques.query import Finished, Query, Tally
from emgraph.external.streams import Cursor
from emgraph.formats.writing import Layout, write
from emgraph.formats.writing.sink import Target
from emgraph.ordering import OrderOptions, Oriented
from emgraph.queries.attributes import VertexAttributes, read_attributes
from emgraph.queries.checkpoints import Checkpoints, Found
from emgraph.queries.dataset import Dataset, tables_key
from emgraph.queries.labelling import labelled, vertex_rows
from emgraph.rows import LabelledRows, Rows
from emgraph.store.labels import Label


@dataclass
class CliqueSearch:
    """``query`` is in ranks. ``notes`` is the part of the report that the search fills in."""

    dataset: Dataset
    ordering: OrderOptions
    oriented: Oriented
    query: Query
    attributes: VertexAttributes | None
    notes: dict[str, Any]

    @property
    def layout(self) -> Layout:
        tag_type = None if self.attributes is None else self.attributes.labels.type
        return Layout("clique", True, self.dataset.facts["graph"]["label_type"], (), tag_type)

    def tally(self) -> Tally:
        with closing(self._found(listing=False)) as found:
            return sum((item.tally for item in found if isinstance(item, Finished)), Tally())

    def rows(self) -> Generator[LabelledRows, None, None]:
        labels = self.dataset.ranked_labels(self.ordering)
        tag_labels = None if self.attributes is None else self.attributes.labels
        with closing(self._found(listing=True)) as found:
            rows = (item if isinstance(item, Rows) else None for item in found)
            yield from labelled(rows, labels, tag_labels)

    def membership(self) -> Generator[LabelledRows, None, None]:
        labels = self.dataset.ranked_labels(self.ordering)
        table = cliques.membership(self.oriented, self.query)
        with table, closing(Cursor(table.scan())) as cursor:
            for chunk in vertex_rows(labels):
                yield chunk._replace(numbers=tuple(cursor.take(chunk.rows.size).T.copy()))

    def write(self, rows: Iterable[LabelledRows], target: Target, tree: bool) -> int:
        """Write the cliques to ``target``. ``rows`` are those of ``self.rows``, not yet begun."""
        return write(rows, self.layout, target, self.dataset.machine, tree=tree)

    def identity(self) -> list[Any]:
        """All that the cliques of a range of roots depend on, besides the graph."""
        order = tables_key(self.dataset.ordering_bundles[self.ordering], "order")
        attributes = None if self.attributes is None else self.attributes.digest()
        return [order, repr(replace(self.query, attributes=None)), attributes]

    def discard_listing(self) -> None:
        if checkpoints := self._checkpoints(listing=True):
            checkpoints.discard()

    def _checkpoints(self, listing: bool) -> Checkpoints | None:
        if self.dataset.work is None:
            return None
        folder = self.dataset.work.entry("cliques", self.identity(), listing)
        return Checkpoints(self.dataset.machine, folder, tagged=self.attributes is not None)

    def _found(self, listing: bool) -> Found:
        def search_after(done: Finished) -> Found:
            query = self.query
            if query.limit is not None:
                query = replace(query, limit=query.limit - done.tally.count)
            if done.next_root:
                self.notes["resumed_at_root"] = done.next_root
            if not done.next_root or done.next_root < self.oriented.vertex_count:
                yield from cliques.search(
                    self.oriented,
                    query,
                    listing=listing,
                    start=done.next_root,
                    checkpoints=checkpoints is not None,
                )

        checkpoints, total = self._checkpoints(listing), Tally()
        self.notes.clear()
        found = (
            checkpoints.resume(search_after) if checkpoints else search_after(Finished(0, total))
        )
        with closing(found):
            for item in found:
                if isinstance(item, Finished):
                    total += item.tally
                    self.notes |= tally_notes(total)
                yield item


def tally_notes(tally: Tally) -> dict[str, Any]:
    figures = {name: getattr(tally, name) for name in ("nodes", "batches", "hubs", "construction")}
    return {"count": tally.count, "largest": max(tally.histogram, default=0), **figures}


def prepare(
    dataset: Dataset,
    ordering: OrderOptions,
    query: Query,
    containing: list[Label],
    attributes: Any,
    notes: dict[str, Any],
) -> CliqueSearch:
    """Order the graph, and put the query's vertices and attributes in terms of ranks."""
    ids = dataset.labels.ids_of(containing) if containing else []
    oriented = dataset.oriented(ordering)
    ranks = sorted({int(oriented.ranks.read(vertex, vertex + 1)[0]) for vertex in ids})
    read = (
        None if attributes is None else read_attributes(attributes, dataset.ranked_labels(ordering))
    )
    query = replace(query, containing=tuple(ranks), attributes=read and read.attributes)
    return CliqueSearch(dataset, ordering, oriented, query, read, notes)
