"""The rows of the edge table that lie on some edges of the simple graph."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack

import numpy as np

from emgraph.edges.packing import flipped
from emgraph.edges.table import EdgeTable
from emgraph.external import Run, merge_join, sort
from emgraph.external.distribute import lookup
from emgraph.external.sorting import sort_by_prefix
from emgraph.external.streams import numbered


def rows_of_edges(table: EdgeTable, edges: Iterable[np.ndarray] | None, directed: bool) -> Run:
    """The records of the rows on ``edges``, or on any edge if that is None, in the table's order.

    An edge u–v has u < v, and matches rows in both directions. If ``directed``, the edges are arcs,
    and a row that stands for both arcs of its edge comes once for each. A loop is on no edge.
    """
    machine, at = table.records.machine, table.shape.edge
    records = (some[some[:, at] != flipped(some[:, at])] for some in table.records.scan())
    if directed and table.symmetric:
        records = (both for some in records for both in _both_ways(some, at))
    rows = machine.store(records, width=table.records.width)
    if edges is None and (directed or not table.mirrored):
        return rows
    with rows, ExitStack() as held:
        table.require_places("be written with their kept columns")
        keyed = held.enter_context(sort_by_prefix(machine, _keyed(table, rows, directed), 3, 2))
        matches = keyed.scan()
        if edges is not None:
            wanted = held.enter_context(sort(machine, edges))
            pairs = merge_join(keyed, wanted, lambda some: some[:, 0], lambda some: some)
            matches = (some for some, _ in pairs)
        with sort(machine, _first_places(matches)) as places:
            held.close()
            return lookup(machine, (some.astype(np.uint32) for some in places.scan()), rows)


def _both_ways(records: np.ndarray, at: int) -> list[np.ndarray]:
    doubled = records.repeat(2, axis=0)
    doubled[1::2, at] = flipped(records[:, at])
    return np.array_split(doubled, 2)


def _keyed(table: EdgeTable, rows: Run, directed: bool) -> Iterator[np.ndarray]:
    """Each row's edge, its number in the input, and its place among ``rows``."""
    for first, some in numbered(rows.scan()):
        edges = some[:, table.shape.edge]
        edges = edges if directed else np.minimum(edges, flipped(edges))
        places = np.arange(first, first + len(some), dtype=np.uint64)
        yield np.column_stack([edges, some[:, table.shape.number], places])


def _first_places(keyed: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """The places of the rows. The second copy of a row that stands for both arcs is dropped."""
    last = np.zeros((1, 2), np.uint64)
    for some in keyed:
        keys = np.concatenate([last, some[:, :2]])
        last = keys[-1:]
        yield some[(keys[1:] != keys[:-1]).any(axis=1), 2]
