"""The graph as the external algorithms see it: sorted arcs, high-degree vertices named last.

A vertex's *name* is its rank, by degree or in Algorithm 3's ordering, plus ``HIGH`` if it goes to
cycleThrough. A path that never climbs above its start therefore avoids the high-degree vertices
when it starts at a low one, and those that have been served already when it starts at a high one.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import numpy as np

from emgraph.cycles.remaining_edges import RemainingEdges
from emgraph.edges.operators import both_ways, relabelled
from emgraph.edges.packing import ends, flipped
from emgraph.external import Machine, Run, sort

HIGH = 1 << 31


class Digraph(NamedTuple):
    """Arcs sorted by tail, and the same arcs turned round. An edge is an arc each way."""

    machine: Machine
    forward: Run
    backward: Run

    @property
    def directed(self) -> bool:
        return self.forward is not self.backward

    def reversed(self) -> "Digraph":
        return Digraph(self.machine, self.backward, self.forward)

    def tails(self, among: range) -> Run:
        """The names, ascending, of those vertices that an arc leaves."""

        def distinct() -> Iterator[np.ndarray]:
            last = -1
            for chunk in self.forward.scan():
                names = ends(chunk)[0]
                wanted = (names >= among.start) & (names < among.stop)
                yield names[wanted & (np.diff(names, prepend=last) != 0)]
                last = int(names[-1])

        return self.machine.store(distinct(), np.uint32)


def named_by_degree(
    edges: RemainingEdges, degrees: Run, threshold: float, ranks: Run
) -> Iterator[np.ndarray]:
    """The edges by name, vertices of degree ``threshold`` or more being high."""
    machine = edges.machine

    def names() -> Iterator[np.ndarray]:
        start = 0
        with machine.budget.reserve(machine.chunk, "vertex names"):
            for chunk in degrees.scan():
                stop = start + len(chunk)
                yield ranks.read(start, stop) | (chunk >= threshold).astype(np.uint32) << 31
                start = stop

    with machine.store(names(), np.uint32) as table:
        yield from relabelled(machine, edges.scan(), table)


@contextmanager
def sorted_arcs(machine: Machine, named: Iterator[np.ndarray], directed: bool) -> Iterator[Digraph]:
    """Sort the edges both ways, and delete them afterwards."""
    with ExitStack() as runs:
        with machine.phase("cycles: arcs"):
            if directed:
                forward = runs.enter_context(sort(machine, named))
                backward = runs.enter_context(sort(machine, map(flipped, forward.scan())))
            else:
                forward = backward = runs.enter_context(both_ways(machine, named))
        yield Digraph(machine, forward, backward)
