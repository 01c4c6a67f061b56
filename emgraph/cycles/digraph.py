"""The graph as the external algorithms see it: sorted arcs, high-degree vertices named last.

A vertex's *name* is its id, or its rank for Algorithm 3, plus ``HIGH`` if it is to be served by
cycleThrough. A path that never climbs above its start therefore avoids the high-degree vertices
when it starts at a low one, and those that have been served already when it starts at a high one.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import numpy as np

from emgraph.cycles.links import Links
from emgraph.edges.operators import both_ways, relabelled
from emgraph.edges.packing import endpoints, ends, flipped, from_endpoints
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

    def tails(self, high: bool) -> Run:
        """The names, ascending, of the high or of the low vertices that an arc leaves."""

        def distinct() -> Iterator[np.ndarray]:
            last = -1
            for chunk in self.forward.scan():
                names = ends(chunk)[0]
                yield names[(np.diff(names, prepend=last) != 0) & ((names >= HIGH) == high)]
                last = int(names[-1])

        return self.machine.store(distinct(), np.uint32)


def named_by_degree(
    links: Links, degrees: Run, threshold: float, ranks: Run | None
) -> Iterator[np.ndarray]:
    """The links by name, vertices of degree ``threshold`` or more being high."""
    machine = links.machine

    def names() -> Iterator[np.ndarray]:
        start = 0
        with machine.budget.reserve(machine.chunk, "vertex names"):
            for chunk in degrees.scan():
                stop = start + len(chunk)
                low = np.arange(start, stop) if ranks is None else ranks.read(start, stop)
                yield low.astype(np.uint32) | (chunk >= threshold).astype(np.uint32) << 31
                start = stop

    with machine.store(names(), np.uint32) as table:
        yield from relabelled(machine, links.scan(), table)


def named_by_list(links: Links, high: np.ndarray) -> Iterator[np.ndarray]:
    """The links by name, the vertices in ``high`` being high."""
    for ids in endpoints(links.scan()):
        yield from_endpoints(ids | np.isin(ids, high).astype(np.uint32) << 31)


@contextmanager
def sorted_arcs(machine: Machine, named: Iterator[np.ndarray], directed: bool) -> Iterator[Digraph]:
    """Sort the links both ways, and delete them afterwards."""
    with ExitStack() as runs:
        with machine.phase("cycles: arcs"):
            if directed:
                forward = runs.enter_context(sort(machine, named))
                backward = runs.enter_context(sort(machine, map(flipped, forward.scan())))
            else:
                forward = backward = runs.enter_context(both_ways(machine, named))
        yield Digraph(machine, forward, backward)
