"""Dropping vertices from an imported graph, with their edges and their rows.

The vertices that stay are renumbered in their old order. Sorted edges therefore stay sorted, and
each part of the graph needs only one look-up and one scan.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from heapq import nlargest
from operator import itemgetter
from typing import Any

import numpy as np

from emgraph.edges.degrees import degrees_of
from emgraph.edges.packing import endpoints, from_endpoints
from emgraph.edges.simple_graph import BACKWARD, ENDS, FORWARD, EdgeSet
from emgraph.edges.table import EdgeTable
from emgraph.external import Machine, Run
from emgraph.external.distribute import lookup, tally
from emgraph.external.streams import Cursor, numbered
from emgraph.external.strings import Strings, offsets_of
from emgraph.store.importing import Imported
from emgraph.store.labels import ABSENT, LabelTable, present

_NAMED_HUBS = 3


class Renumbering:
    """New ids for the vertices that stay. ``stays`` has a Boolean for each old id, in chunks."""

    def __init__(self, machine: Machine, stays: Iterable[np.ndarray]) -> None:
        self._machine, self.count = machine, 0
        with machine.writer(np.uint32) as writer:
            for chunk in stays:
                ids = self.count + np.cumsum(chunk) - 1
                writer.write(np.where(chunk, ids.astype(np.uint32), ABSENT))
                self.count += int(np.count_nonzero(chunk))
            self.ids = writer.finish()
        """The new id of each old one, or ABSENT."""

    def looked_up(
        self, records: Run, ids_in: Callable[[np.ndarray], np.ndarray], width: int
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The records whose ``width`` vertices all stay, in chunks, each beside its new ids."""
        found = lookup(self._machine, map(ids_in, records.scan()), self.ids)

        def chunks() -> Iterator[tuple[np.ndarray, np.ndarray]]:
            with found, closing(Cursor(found.scan())) as cursor:
                for chunk in records.scan():
                    ids = cursor.take(width * len(chunk)).reshape(-1, width)
                    stays = (ids[:, 0] != ABSENT) & (ids[:, -1] != ABSENT)
                    yield chunk[stays], ids.compress(stays, axis=0)

        return chunks()

    def labels(self, labels: LabelTable) -> LabelTable:
        def chunks() -> Iterator[np.ndarray]:
            with closing(Cursor(self.ids.scan())) as cursor:
                for chunk in labels.chunks():
                    sizes = np.diff(offsets_of(chunk)) if labels.type == "text" else None
                    stays = cursor.take(len(chunk if sizes is None else sizes)) != ABSENT
                    kept = chunk[stays if sizes is None else stays.repeat(sizes)]
                    yield kept.view(labels.run.dtype)

        return LabelTable(labels.type, self._machine.store(chunks(), labels.run.dtype), self.count)

    def appearance(self, appearance: Run | None) -> Run | None:
        if appearance is None:
            return None
        with appearance, lookup(self._machine, appearance.scan(), self.ids) as found:
            return self._machine.store(present(found), np.uint32)

    def graph(self, graph: EdgeSet) -> EdgeSet:
        chunks, arcs = self.looked_up(graph.links, lambda links: _ends(links & ENDS), 2), 0
        with graph.links, self._machine.writer() as writer:
            for links, ids in chunks:
                writer.write(from_endpoints(ids) | links & ~ENDS)
                arcs += int(np.count_nonzero(links & FORWARD) + np.count_nonzero(links & BACKWARD))
            kept = writer.finish()
        return EdgeSet(self._machine, kept, arcs, self.count, self.appearance(graph.appearance))

    def table(self, table: EdgeTable) -> EdgeTable:
        edge = table.shape.edge
        chunks = self.looked_up(table.records, lambda records: _ends(records[:, edge]), 2)
        with table.records, self._machine.writer(width=table.records.width) as writer:
            for records, ids in chunks:
                records[:, edge] = from_endpoints(ids)
                writer.write(records)
            table = replace(table, records=writer.finish())
        return _with_own_values(table) if table.payload.columns else table


def _ends(edges: np.ndarray) -> np.ndarray:
    return next(endpoints([edges]))


def _with_own_values(table: EdgeTable) -> EdgeTable:
    """Keep only the values of the rows that are left, in the order of those rows."""
    machine, old = table.records.machine, table.values()
    table.require_places("keep columns")

    def records() -> Iterator[np.ndarray]:
        for first, chunk in numbered(table.records.scan(consume=True)):
            places = np.arange(first, first + len(chunk), dtype=np.uint64)
            yield np.column_stack([chunk[:, :-1], places])

    with old.data:
        places = (chunk[:, -1].astype(np.uint32) for chunk in table.records.scan())
        values = Strings(lookup(machine, places, old), len(table))
    renumbered = machine.store(records(), width=table.records.width)
    return replace(table, records=renumbered, values=lambda: values)


def listed_vertices(labels: LabelTable, listed: LabelTable) -> Run:
    """For each vertex, as uint32: 1 if it is ``listed``, and otherwise 0."""
    with labels.find(listed) as ids:
        return tally(labels.run.machine, present(ids), labels.count)


def busiest(labels: LabelTable, degrees: Run, above: int) -> list[list[Any]]:
    """The label and the degree of the few busiest vertices whose degree is over ``above``."""
    best: list[tuple[int, int]] = []
    for first, chunk in numbered(degrees.scan()):
        hubs = np.flatnonzero(chunk > above)
        hubs = hubs[np.argsort(~chunk[hubs], kind="stable")[:_NAMED_HUBS]]
        best += zip((first + hubs).tolist(), chunk[hubs].tolist(), strict=True)
        best = nlargest(_NAMED_HUBS, best, key=itemgetter(1))
    names = labels.labels_of([vertex for vertex, _ in best]) if best else []
    return [[name, degree] for name, (_, degree) in zip(names, best, strict=True)]


def without_listed(imported: Imported, listed: LabelTable) -> Imported:
    """``--exclude-file``. The graph that is given is deleted."""
    with listed_vertices(imported.labels, listed) as marks:
        rest = _keeping(imported, (chunk == 0 for chunk in marks.scan()))
    gone = imported.labels.count - rest.labels.count
    rest.facts["graph"]["excluded"] = {"vertices": gone, "listed": listed.count}
    return rest


def without_hubs(imported: Imported, max_degree: int) -> Imported:
    """``--max-degree``. The graph that is given is deleted."""
    graph = imported.graph()
    with degrees_of(graph.machine, graph.edges(), graph.vertex_count) as degrees:
        named = busiest(imported.labels, degrees, max_degree)
        built = Imported.of_graph(graph, imported.labels, imported.table, imported.facts)
        rest = _keeping(built, (chunk <= max_degree for chunk in degrees.scan()))
    gone = graph.vertex_count - rest.labels.count
    rest.facts["graph"]["hubs"] = {"vertices": gone, "max_degree": max_degree, "busiest": named}
    return rest


def _keeping(imported: Imported, stays: Iterable[np.ndarray]) -> Imported:
    graph, labels, table = imported.graph(), imported.labels, imported.table
    counts, renumbering = imported.facts["graph"], Renumbering(graph.machine, stays)
    with renumbering.ids:
        if renumbering.count < graph.vertex_count:
            with labels.run:
                graph, labels = renumbering.graph(graph), renumbering.labels(labels)
            if table is not None:
                before, table = len(table), renumbering.table(table)
                counts["dropped_rows"] = counts.get("dropped_rows", 0) + before - len(table)
    counts.update(vertices=graph.vertex_count, edges=graph.edge_count, arcs=graph.arc_count)
    return Imported.of_graph(graph, labels, table, imported.facts)
