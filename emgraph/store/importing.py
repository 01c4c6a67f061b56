"""From a reader's pieces to a graph: number the labels, sort the pairs, merge the repeats."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from emgraph.edges.packing import endpoints, flipped
from emgraph.edges.simple_graph import EdgeSet, simple_graph
from emgraph.edges.table import EdgeTable
from emgraph.edges.time_spool import TableWriter
from emgraph.external import Machine, Run
from emgraph.external.streams import started
from emgraph.external.strings import offsets_of
from emgraph.reading.label_arrays import pair_count
from emgraph.reading.pieces import Source
from emgraph.store.dictionary import ID_BITS
from emgraph.store.labels import LabelTable, Numbering, number_labels
from emgraph.store.text_table_kernel import equal_pairs


class Imported(NamedTuple):
    """``table`` is None unless columns are kept. ``facts`` are the report's "graph" and "input".

    ``graph()`` builds the simple graph and fills in the counts of its edges, so it is called at
    most once. Until then, ``pairs()`` scans the ids of the ends, with any loops and repeats.
    """

    graph: Callable[[], EdgeSet]
    pairs: Callable[[], Iterator[np.ndarray]]
    labels: LabelTable
    table: "EdgeTable | None"
    facts: dict[str, Any]
    numbering: Numbering | None = None
    """What ``graph`` and ``pairs`` read from, if they do not read from ``table``."""

    @staticmethod
    def of_graph(
        graph: EdgeSet, labels: LabelTable, table: EdgeTable | None, facts: dict[str, Any]
    ) -> "Imported":
        return Imported(lambda: graph, lambda: interleaved(graph.arcs()), labels, table, facts)


def import_graph(
    machine: Machine, source: Source, size: int | None, lazy: bool = False
) -> Imported:
    """Import ``source``, whose files hold ``size`` bytes if that is known.

    ``lazy`` says that the simple graph may never be asked for.
    """
    extra, reading = _ExtraPairs(), source.reading
    writer: TableWriter | None = None

    def labels() -> Generator[np.ndarray, None, None]:
        nonlocal writer
        with machine.phase("read", size, "B"), ExitStack() as writing:
            pieces = started(source.pieces)
            if source.payload is not None:
                writer = writing.enter_context(TableWriter(machine))
            for piece in pieces:
                if piece.role != "edges":
                    extra.add(piece.labels, declared=piece.role == "vertices")
                    reading.declares_vertices |= piece.role == "vertices"
                if writer is not None and piece.numbers is not None and piece.values:
                    writer.add(piece.numbers, piece.values)
                elif writer is not None:
                    writer.skip(pair_count(piece.labels))
                yield piece.labels
            if writer is not None:
                writer.flush()

    with machine.phase("labels"), closing(source.pieces), closing(labels()) as stream:
        numbering = number_labels(machine, stream)
    pairs, n, table = len(numbering.ids) // 2, numbering.labels.count, None
    if writer is not None and source.payload is not None:
        with machine.phase("rows", pairs - extra.pairs, "rows"):
            ends = (ids & ID_BITS for ids in numbering.ids.scan())
            table = writer.table(ends, *source.payload(), reading.symmetric)
    counts: dict[str, Any] = {"vertices": n, "edges": None, "arcs": None}
    counts |= {"label_type": numbering.labels.type, "rows": pairs - extra.pairs}
    counts |= {"loops": None, "repeats": None}

    def view(ids: Iterable[np.ndarray], appearance: Run | None) -> EdgeSet:
        with machine.phase("edges", pairs, "edges"):
            graph, proper = simple_graph(machine, ids, n, reading.symmetric)
        loops = pairs - proper - extra.loops
        counts.update(edges=graph.edge_count, arcs=graph.arc_count, loops=loops)
        counts.update(repeats=counts["rows"] - loops - graph.edge_count)
        return graph._replace(appearance=appearance)

    facts = {"graph": counts, "input": asdict(source.reading)}
    if lazy and table is not None:  # The table has the ends too, so the ids need not be kept.
        with numbering.ids:
            appearance = numbering.appearance()
        return Imported(
            lambda: view(interleaved(table.edges()), appearance),
            lambda: interleaved(table.edges()),
            numbering.labels,
            table,
            facts,
        )
    return Imported(
        lambda: view(numbering.ids.scan(consume=True), numbering.appearance()),
        lambda: (ids & ID_BITS for ids in numbering.ids.scan()),
        numbering.labels,
        table,
        facts,
        numbering,
    )


def interleaved(edges: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """Packed edges as the ids of their ends: source, target, source, target, ..."""
    return endpoints(map(flipped, edges))


class _ExtraPairs:
    """Counts the pairs that readers add to the rows: declared vertices, and reversed edges."""

    def __init__(self) -> None:
        self.pairs = 0
        self.loops = 0

    def add(self, labels: np.ndarray, declared: bool) -> None:
        if labels.dtype == np.uint8:
            offsets = offsets_of(labels)
            pairs = len(offsets) // 2
            loops = pairs if declared else equal_pairs(labels, offsets)
        else:
            pairs, loops = len(labels) // 2, int(np.count_nonzero(labels[::2] == labels[1::2]))
        self.pairs += pairs
        self.loops += loops
