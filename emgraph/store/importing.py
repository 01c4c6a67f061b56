"""From a reader's pieces to an edge set: number the labels, sort the pairs, merge the repeats."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import asdict
from typing import Any

import numpy as np

from emgraph.external import Machine, Run
from emgraph.external.strings import offsets_of
from emgraph.formats.pieces import Source
from emgraph.store import dictionary_kernel
from emgraph.store.dictionary import FIRST_SIGHT, ID_BITS
from emgraph.store.edges import EdgeSet, fold_links, sort_pairs
from emgraph.store.labels import number_labels


def import_graph(
    machine: Machine, source: Source, size: int | None
) -> tuple[EdgeSet, dict[str, Any]]:
    """Import ``source``, whose files hold ``size`` bytes if that is known.

    Also returns what was read and dropped: the "graph" and "input" sections of the report.
    """
    extra = _ExtraPairs()

    def labels() -> Generator[np.ndarray, None, None]:
        with machine.phase("read", size, "B"):
            for piece in source.pieces:
                if piece.role != "edges":
                    extra.add(piece.labels, declared=piece.role == "vertices")
                yield piece.labels

    with machine.phase("labels"), closing(source.pieces), closing(labels()) as stream:
        numbering = number_labels(machine, stream)
        appearance = None if numbering.in_order else _first_sights(machine, numbering.ids)
    pairs = len(numbering.ids) // 2
    with machine.phase("edges", pairs, "edges"):
        keys = sort_pairs(machine, numbering.ids.scan(consume=True), directed=True)
        rows, loops = pairs - extra.pairs, pairs - len(keys) - extra.loops
        links, arcs = fold_links(machine, keys.scan(consume=True), source.reading.symmetric)
    graph = {
        "vertices": numbering.labels.count,
        "edges": len(links),
        "arcs": arcs,
        "label_type": numbering.labels.type,
        "rows": rows,
        "loops": loops,
        "repeats": rows - loops - len(links),
    }
    facts = {"graph": graph, "input": asdict(source.reading)}
    return EdgeSet(machine, links, arcs, numbering.labels, appearance), facts


def _first_sights(machine: Machine, ids: Run) -> Run:
    return machine.store((chunk[chunk >= FIRST_SIGHT] & ID_BITS for chunk in ids.scan()), np.uint32)


class _ExtraPairs:
    """Counts the pairs that are no rows of the input: declared vertices, and mirrored edges."""

    def __init__(self) -> None:
        self.pairs = 0
        self.loops = 0

    def add(self, labels: np.ndarray, declared: bool) -> None:
        if labels.dtype == np.uint8:
            offsets = offsets_of(labels)
            pairs = len(offsets) // 2
            loops = pairs if declared else dictionary_kernel.equal_pairs(labels, offsets)
        else:
            pairs, loops = len(labels) // 2, int(np.count_nonzero(labels[::2] == labels[1::2]))
        self.pairs += pairs
        self.loops += loops
