"""The components of a graph once they are found: their sizes, their edges, and their members."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing

import numpy as np

from emgraph.edges.packing import endpoints
from emgraph.external import Run, sort
from emgraph.external.distribute import lookup, tally
from emgraph.external.streams import Cursor, in_rows, numbered, pack
from emgraph.running.reduction import credit_rows, reduce_by_key


class Partition:
    """``roots`` has the root of each vertex. Components smaller than ``min_size`` are left out.

    Whatever has one value for each component goes by ascending root. Closing deletes ``roots``.
    """

    def __init__(self, roots: Run, min_size: int = 1) -> None:
        self.machine, self.roots, self.min_size = roots.machine, roots, max(1, min_size)
        self._size_by_id = tally(self.machine, roots.scan(), len(roots))

    def sizes(self) -> Iterator[np.ndarray]:
        return (sizes[sizes >= self.min_size] for sizes in self._size_by_id.scan())

    def histogram(self) -> dict[int, int]:
        """How many components have each size. There are fewer than √(2n) different sizes."""
        counts: Counter[int] = Counter()
        for sizes in self.sizes():
            distinct, repeats = np.unique(sizes, return_counts=True)
            counts.update(dict(zip(distinct.tolist(), repeats.tolist(), strict=True)))
        return dict(sorted(counts.items()))

    def members(self) -> Run:
        """Each vertex as a packed pair of its root and its id, in ascending order."""
        machine = self.machine
        pairs = (
            pack(roots, np.arange(first, first + len(roots), dtype=np.uint32))
            for first, roots in numbered(self.roots.scan())
        )
        if self.min_size == 1:
            return sort(machine, pairs)
        with (
            lookup(machine, self.roots.scan(), self._size_by_id) as found,
            closing(Cursor(found.scan())) as sizes,
        ):
            return sort(machine, (some[sizes.take(len(some)) >= self.min_size] for some in pairs))

    def edge_counts(self, edges: Iterable[np.ndarray]) -> Run:
        """How many of ``edges`` lie inside each component."""
        with lookup(self.machine, endpoints(edges), self.roots) as found:
            inner = (roots[roots[:, 0] == roots[:, 1], 0] for roots in in_rows(found.scan(), 2))
            credits = (credit_rows(*np.unique(some, return_counts=True)) for some in inner)
            counts = reduce_by_key(self.machine, credits, len(self.roots), ["sum"]).table
        with counts, closing(Cursor(self._size_by_id.scan())) as sizes:
            return self.machine.store(
                some[sizes.take(len(some)) >= self.min_size, 0] for some in counts.scan()
            )

    def close(self) -> None:
        self.roots.delete()
        self._size_by_id.delete()
