"""The graph as the external algorithms see it: sorted arcs, high-degree vertices named last.

A vertex's *name* is its id, or its rank for Algorithm 3, plus ``HIGH`` if it is to be served by
cycleThrough. A path that never climbs above its start therefore avoids the high-degree vertices
when it starts at a low one, and those that have been served already when it starts at a high one.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import numpy as np

from emgraph.cycles.links import Links, ends
from emgraph.external import Machine, Run, sort
from emgraph.external.distribute import lookup, tally
from emgraph.store.edges import endpoints, flipped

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


def degrees_of(links: Links) -> Run:
    """The number of links at each vertex, in and out."""
    return tally(links.machine, endpoints(links.scan()), links.vertex_count)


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
        renamed = lookup(machine, endpoints(links.scan()), table)
    with renamed:
        for pairs in in_rows(renamed, 2):
            yield pairs.view(np.uint64).ravel()


def named_by_list(links: Links, high: np.ndarray) -> Iterator[np.ndarray]:
    """The links by name, the vertices in ``high`` being high."""
    for chunk in links.scan():
        ids = chunk.view(np.uint32)
        yield (ids | np.isin(ids, high).astype(np.uint32) << 31).view(np.uint64)


def in_rows(run: Run, width: int) -> Iterator[np.ndarray]:
    """Scan a flat run as rows, wherever its chunks happen to end."""
    rest = np.empty(0, np.uint32)
    for chunk in run.scan():
        values = np.concatenate([rest, chunk])
        whole = len(values) - len(values) % width
        rest = values[whole:].copy()
        if whole:
            yield values[:whole].reshape(-1, width)


@contextmanager
def sorted_arcs(machine: Machine, named: Iterator[np.ndarray], directed: bool) -> Iterator[Digraph]:
    """Sort the links both ways, and delete them afterwards."""
    with ExitStack() as runs:
        with machine.phase("cycles: arcs"):
            if directed:
                forward = runs.enter_context(sort(machine, named))
                backward = runs.enter_context(sort(machine, map(flipped, forward.scan())))
            else:
                both = (arcs for chunk in named for arcs in (chunk, flipped(chunk)))
                forward = backward = runs.enter_context(sort(machine, both))
        yield Digraph(machine, forward, backward)
