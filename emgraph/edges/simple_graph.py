"""The simple graph of a table's rows: no loops, no repeats, but the arcs' directions."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import NamedTuple

import numpy as np

from emgraph.edges import links_kernel as kernel
from emgraph.edges.packing import endpoints, flipped
from emgraph.external import Machine, Run, sort
from emgraph.external.sorting import sorted_stream
from emgraph.external.streams import counting, sliced, started

FORWARD = np.uint64(1 << 63)
BACKWARD = np.uint64(1 << 31)
ENDS = ~(FORWARD | BACKWARD)


class EdgeSet(NamedTuple):
    """A link is the edge u << 32 | v, with u < v, and a bit for each of u→v and v→u.

    ``links`` ascend by edge. ``appearance`` lists the ids in the order of their first occurrence in
    the input, where that is not 0, 1, 2, …
    """

    machine: Machine
    links: Run
    arc_count: int
    vertex_count: int
    appearance: Run | None = None

    @property
    def edge_count(self) -> int:
        return len(self.links)

    def edges(self) -> Iterator[np.ndarray]:
        """Chunks of u << 32 | v, with u < v, in ascending order."""
        return (links & ENDS for links in self.links.scan())

    def arcs(self) -> Iterator[np.ndarray]:
        """Chunks of source << 32 | target. The arcs of an edge are neighbours; edges ascend."""
        for chunk in self.links.scan():
            for links in sliced(chunk, max(1, self.machine.chunk // 2)):
                edges = links & ENDS
                both = np.stack([edges, flipped(edges)], axis=1)
                yield both[np.stack([links & FORWARD != 0, links & BACKWARD != 0], axis=1)]

    def input_order(self) -> Iterator[np.ndarray]:
        if self.appearance is None:
            return counting(0, self.vertex_count, self.machine.chunk)
        return self.appearance.scan()


def pair_keys(machine: Machine, ids: Iterable[np.ndarray], directed: bool) -> Iterator[np.ndarray]:
    """The ``edge_keys`` of a stream of interleaved ids."""
    for chunk in ids:
        machine.advance(len(chunk) // 2)
        yield kernel.edge_keys(chunk, directed)


def sort_pairs(machine: Machine, ids: Iterable[np.ndarray], directed: bool) -> Run:
    return sort(machine, pair_keys(machine, ids, directed))


def fold_links(machine: Machine, keys: Iterable[np.ndarray], symmetric: bool) -> tuple[Run, int]:
    """Merge sorted directed keys into links. Return them, and the number of arcs."""
    always = FORWARD | BACKWARD if symmetric else 0
    arcs, last = 0, np.zeros(1, np.uint64)
    with machine.writer() as writer:

        def write(links: np.ndarray) -> int:
            links = links if len(links) and links[0] else links[1:]
            writer.write(links)
            return int(np.count_nonzero(links.view(np.int32) < 0))

        for chunk in keys:
            links = kernel.fold(chunk, last[0], always)
            arcs, last = arcs + write(links[:-1]), links[-1:].copy()
        arcs += write(last)
        return writer.finish(), arcs


def simple_graph(
    machine: Machine, ids: Iterable[np.ndarray], n: int, symmetric: bool = False
) -> tuple[EdgeSet, int]:
    """The view of some rows, given as interleaved ids below n, and how many are no loops."""
    rows = 0

    def counted(chunks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        nonlocal rows
        for chunk in chunks:
            rows += len(chunk)
            yield chunk

    keys = pair_keys(machine, ids, directed=True)
    with closing(sorted_stream(machine, keys, beside=machine.stripe)) as ordered:
        links, arcs = fold_links(machine, counted(started(ordered)), symmetric)
    return EdgeSet(machine, links, arcs, n), rows


def from_arcs(machine: Machine, arcs: Iterable[np.ndarray], n: int) -> EdgeSet:
    """The inverse of ``EdgeSet.arcs``, which needs no sort."""
    keys = (kernel.edge_keys(ids, True) for ids in endpoints(map(flipped, arcs)))
    return EdgeSet(machine, *fold_links(machine, keys, symmetric=False), n)


def from_pairs(machine: Machine, pairs: np.ndarray, n: int) -> EdgeSet:
    """The graph on 0 … n − 1 with the arcs ``pairs``."""
    ids = np.asarray(pairs, np.uint32).reshape(-1)
    return simple_graph(machine, sliced(ids, 2 * machine.chunk), n)[0]
