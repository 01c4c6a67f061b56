"""The order that gives each cycle its root: seeds first, and then by falling degree.

A cycle belongs to the first of its vertices, and so is found among later vertices of lower degree.
The order depends on the graph and the query alone, never on the budget or on what narrowing drops.
So any method, on any machine, can search any range of roots.

Among vertices of small degree the order hardly changes the work, so those keep the input's
order. Where neighbours are close in that, as in a road map or a mesh, a range of roots then has a
small neighbourhood; sorted by degree, it would be spread over the whole graph.
"""

from collections.abc import Iterator
from contextlib import ExitStack, closing
from functools import cached_property
from itertools import chain

import numpy as np

from emgraph.cycles.degree_profile import DegreeProfile
from emgraph.cycles.remaining_edges import RemainingEdges
from emgraph.edges.degrees import degrees_of
from emgraph.edges.packing import endpoints
from emgraph.edges.simple_graph import sort_pairs
from emgraph.external import Machine, Run, sort
from emgraph.external.distribute import looked_up, lookup
from emgraph.external.streams import high_half, in_rows, low_half, numbered, pack
from emgraph.ordering.orientation import invert

SEED = 1 << 31


class DegreeOrder:
    """``order`` maps ranks to ids and ``ranks`` ids to ranks. As in every ordering the highest
    degree has the highest rank, so the vertex of rank r is *number* n − 1 − r among the roots.

    ``degrees`` are by id, with ``SEED`` added for the ``seeds``, which ascend. The vertices of
    degree below ``sorted_from`` take the lowest ranks, by ``appearance`` or else by id.
    """

    def __init__(
        self,
        edges: RemainingEdges,
        seeds: np.ndarray | None,
        sorted_from: int = 0,
        appearance: Run | None = None,
    ) -> None:
        self.sorted_from = sorted_from
        self.machine = machine = edges.machine
        self.vertex_count = n = edges.vertex_count
        self.edge_count = edges.count
        self.seed_count = None if seeds is None else len(seeds)
        with ExitStack() as runs, machine.phase("cycles: degrees"):
            self.degrees = runs.enter_context(degrees_of(machine, edges.scan(), n))
            if seeds is not None:
                marked = machine.store(_marked(self.degrees, seeds), np.uint32)
                self.degrees = runs.enter_context(marked)
            with (
                self._small_keys(appearance) as small,
                sort(machine, self._large_keys()) as large,
                machine.writer(np.uint32) as ids,
            ):

                def degrees_by_rank() -> Iterator[np.ndarray]:
                    for keys in chain(small.scan(), large.scan()):
                        ids.write(low_half(keys))
                        yield high_half(keys) % SEED

                self.profile = DegreeProfile(degrees_by_rank(), n, self.seed_count, edges.directed)
                self.order = runs.enter_context(ids.finish())
            self.ranks = runs.enter_context(invert(self.order))
            self.delete = runs.pop_all().close

    def _large_keys(self) -> Iterator[np.ndarray]:
        """Pairs of a degree and an id, for the vertices that are sorted."""
        for first, degrees in numbered(self.degrees.scan()):
            if len(places := np.flatnonzero(degrees >= self.sorted_from)):
                yield pack(degrees[places], places + first)

    def _small_keys(self, appearance: Run | None) -> Run:
        """The same for the others, in their order."""
        machine = self.machine

        def keys(in_order: Run) -> Iterator[np.ndarray]:
            for first, degrees in numbered(in_order.scan()):
                span = first, first + len(degrees)
                ids = np.arange(*span) if appearance is None else appearance.read(*span)
                yield pack(degrees, ids)[degrees < self.sorted_from]

        if not self.sorted_from or appearance is None:
            return machine.store(keys(self.degrees) if self.sorted_from else ())
        with (
            lookup(machine, appearance.scan(), self.degrees) as in_order,
            machine.budget.reserve(machine.chunk, "vertex ids"),
        ):
            return machine.store(keys(in_order))

    def ids_of(self, numbers: range) -> np.ndarray:
        """Their ids, from the last to the first. The caller reserves the memory."""
        return self.order.read(self.vertex_count - numbers.stop, self.vertex_count - numbers.start)


def _marked(degrees: Run, seeds: np.ndarray) -> Iterator[np.ndarray]:
    for first, chunk in numbered(degrees.scan(consume=True)):
        start, stop = seeds.searchsorted(np.array([first, first + len(chunk)], seeds.dtype))
        chunk = chunk.copy()
        chunk[seeds[start:stop] - first] += SEED
        yield chunk


class NumberedEdges:
    """``edges`` in the numbers of an order, sorted when they are first needed."""

    def __init__(self, edges: RemainingEdges, order: DegreeOrder) -> None:
        self.edges, self.order = edges, order

    @cached_property
    def run(self) -> Run:
        """Ascending ``edge_keys``: each edge from its earlier end, with a bit if it points back."""
        machine, last = self.edges.machine, np.uint32(self.edges.vertex_count - 1)
        with (
            machine.phase("cycles: arcs", self.edges.count, "edges"),
            closing(looked_up(machine, endpoints(self.edges.scan()), self.order.ranks)) as ranks,
        ):
            # ``endpoints`` gives an edge's head before its tail.
            pairs = in_rows(ranks, 2)
            if self.edges.directed:
                pairs = (pair[:, ::-1] for pair in pairs)
            return sort_pairs(
                machine, ((last - pair).ravel() for pair in pairs), self.edges.directed
            )

    def delete(self) -> None:
        if "run" in vars(self):
            self.run.delete()


def translated(
    machine: Machine, chunks: Iterator[np.ndarray], order: Run, c: int
) -> Iterator[np.ndarray]:
    """Rows of ranks as rows of ids, in batches that outweigh the table, so that it stays cheap."""
    more = True

    def batch() -> Iterator[np.ndarray]:
        nonlocal more
        size = 0
        for cycles in chunks:
            yield cycles.ravel()
            size += cycles.size
            if size >= len(order):
                return
        more = False

    while more:
        with machine.store(batch(), np.uint32) as ranks:
            if not len(ranks):
                return
            ids = lookup(machine, ranks.scan(), order)
        with ids:
            yield from in_rows(ids.scan(), c)
