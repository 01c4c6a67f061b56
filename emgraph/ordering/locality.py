"""An order of the vertices that keeps neighbours close together, whatever their ids.

The graph is contracted in rounds. Each vertex picks a *centre*: the least, by a hash, of itself and
its neighbours. Vertices with the same centre become one. A round takes O(sort(m)) I/Os, and is
expected to merge away a constant share of the vertices that have an edge. The order lists each
cluster's members together, at every scale, so a range of it is a compact patch of the graph.
"""

from collections.abc import Iterator
from contextlib import ExitStack, closing
from random import Random

import numpy as np

from emgraph.edges.operators import relabelled
from emgraph.edges.packing import ends
from emgraph.external import Machine, Run
from emgraph.external.budget import allocate, items_of
from emgraph.external.distribute import lookup, tally
from emgraph.external.streams import numbered, sliced
from emgraph.ordering import peeling_kernel as kernel
from emgraph.ordering.permutations import invert, positions_by_value
from emgraph.ordering.vertex_ranges import arcs_by_range

_NO_NEIGHBOUR = 0xFFFFFFFF


def clustered_order(edges: Run, n: int) -> Run:
    """The vertices 0 … n − 1, cluster by cluster. ``edges`` is deleted."""
    machine, random = edges.machine, Random(0)
    with ExitStack() as held:
        rounds: list[Run] = []
        held.enter_context(edges)
        while len(edges) or not rounds:
            clusters, n = _clusters(edges, n, random.getrandbits(32) | 1)
            rounds.append(held.enter_context(clusters))
            between = map(_without_loops, relabelled(machine, edges.scan(consume=True), clusters))
            edges = held.enter_context(machine.store(between))
        order = positions_by_value(rounds.pop(), consume=True)
        for clusters in reversed(rounds):
            with order:
                places = held.enter_context(invert(order))
            with places:
                keys = lookup(machine, clusters.scan(consume=True), places)
            order = positions_by_value(keys, consume=True)
            machine.advance(0)
    return order


def _without_loops(edges: np.ndarray) -> np.ndarray:
    return edges[np.not_equal(*ends(edges))]


def _clusters(edges: Run, n: int, multiplier: int) -> tuple[Run, int]:
    """Each vertex's cluster, and their number. The vertices without edges form one cluster."""
    machine, count = edges.machine, 0

    def numbers(members: Run) -> Iterator[np.ndarray]:
        nonlocal count
        for chunk in members.scan(consume=True):
            used = chunk > 0
            yield np.cumsum(used, dtype=np.uint32) - used + np.uint32(count)
            count += int(np.count_nonzero(used))

    with (
        machine.store(_centres(machine, edges, n, multiplier), np.uint32) as centres,
        machine.store(numbers(tally(machine, centres.scan(), n + 1)), np.uint32) as by_centre,
    ):
        return lookup(machine, centres.scan(), by_centre), count


def _centres(machine: Machine, edges: Run, n: int, multiplier: int) -> Iterator[np.ndarray]:
    """Each vertex's centre, or n if it has no edge. The hash is a product with ``multiplier``."""
    span = 2 * machine.budget.share(1, beside=machine.chunk)
    firsts, inverse = np.arange(0, n, span), np.uint32(pow(multiplier, -1, 2**32))
    with closing(arcs_by_range(machine, edges.scan(), firsts)) as ranges:
        for first, arcs in zip(firsts.tolist(), ranges, strict=True):
            size = min(span, n - first)
            with machine.budget.reserve(items_of(4 * size), "clustering"):
                least = allocate(size, np.uint32)
                least[:] = _NO_NEIGHBOUR
                for chunk in arcs:
                    kernel.least_hashes(chunk, first, multiplier, least)
                    machine.advance(0)
                for at, hashes in numbered(sliced(least, machine.chunk)):
                    own = np.arange(first + at, first + at + len(hashes), dtype=np.uint32)
                    centres = np.minimum(hashes, own * np.uint32(multiplier)) * inverse
                    yield np.where(hashes == _NO_NEIGHBOUR, np.uint32(n), centres)
                del least, hashes
