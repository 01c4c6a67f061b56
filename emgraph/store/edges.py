"""The imported graph: a simple edge set on dense ids that remembers the arcs' directions."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from emgraph.external import Machine, Run, sort
from emgraph.external.streams import counting, sliced
from emgraph.store import edges_kernel as kernel
from emgraph.store.labels import LabelTable

FORWARD = np.uint64(1 << 63)
BACKWARD = np.uint64(1 << 31)
ENDS = ~(FORWARD | BACKWARD)


@dataclass(frozen=True)
class EdgeSet:
    """A link is the edge u << 32 | v, with u < v, and a bit for each of u→v and v→u.

    ``links`` ascend by edge. ``appearance`` lists the ids in the order of their first occurrence in
    the input, where that is not 0, 1, 2, …
    """

    machine: Machine
    links: Run
    arc_count: int
    labels: LabelTable
    appearance: Run | None = None

    @property
    def vertex_count(self) -> int:
        return self.labels.count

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


def flipped(pairs: np.ndarray) -> np.ndarray:
    return pairs << np.uint64(32) | pairs >> np.uint64(32)


def endpoints(edges: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """Both ends of every edge, as uint32."""
    return (np.ascontiguousarray(chunk).view(np.uint32) for chunk in edges)


def sort_pairs(machine: Machine, ids: Iterable[np.ndarray], directed: bool) -> Run:
    """The sorted ``edge_keys`` of a stream of interleaved ids."""

    def keys() -> Iterator[np.ndarray]:
        for chunk in ids:
            machine.advance(len(chunk) // 2)
            yield kernel.edge_keys(chunk, directed)

    return sort(machine, keys())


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


def from_pairs(machine: Machine, pairs: np.ndarray, n: int) -> EdgeSet:
    """The graph on 0 … n − 1 with the arcs ``pairs``, in which each vertex is its own label."""
    ids = np.asarray(pairs, np.uint32).reshape(-1)
    keys = sort_pairs(machine, sliced(ids, 2 * machine.chunk), directed=True)
    links, arcs = fold_links(machine, keys.scan(consume=True), symmetric=False)
    labels = machine.store(chunk.astype(np.uint64) for chunk in counting(0, n, machine.chunk))
    return EdgeSet(machine, links, arcs, LabelTable("int64", labels, n))
