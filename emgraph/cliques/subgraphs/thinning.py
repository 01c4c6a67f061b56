"""Lists that shrink as the batches pass, so that each scan of the graph reads less.

The row of v at root u and the row of u at the later root v are one set, N⁺(u) ∩ N⁺(v). So once the
batch of u is built, later batches need only those entries of N⁺(u) that are in a triangle with u.
"""

from collections.abc import Iterator
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np

from emgraph.cliques.subgraphs.batch import Batch
from emgraph.cliques.subgraphs.lists import Lists
from emgraph.cliques.subgraphs.thinning_kernel import keep_triangles
from emgraph.external import Run

LEAST_SCANS_LEFT = 2
"""So many later scans pay for writing a batch's thinned lists."""


class Stretch(NamedTuple):
    """The whole lists from ``start`` to ``stop`` of a run."""

    edges: Run
    start: int
    stop: int

    @classmethod
    def whole(cls, edges: Run) -> "Stretch":
        return cls(edges, 0, len(edges))


def thins(lists: Lists) -> bool:
    """Not under a model, where the planner must be able to tell what a scan will cost."""
    return not lists.machine.budget.modelled


class ThinnedLists:
    """Every list, in ``stretches`` that ascend. The runs that it writes end with ``held``."""

    def __init__(self, lists: Lists, held: ExitStack) -> None:
        self._lists, self._held = lists, held
        self.stretches = [Stretch.whole(lists.edges)]

    def thin(self, batch: Batch, position: int, scans_left: int) -> None:
        """Replace a filled batch's lists, which begin at ``position``, if that halves them."""
        lists, entries = self._lists, len(batch.labels)
        if scans_left < LEAST_SCANS_LEFT or not entries or not thins(lists):
            return
        size = max(lists.machine.chunk, lists.longest)
        with lists.machine.budget.reserve(size, "thinning lists"):
            thinned = lists.machine.store(_in_triangles(batch, size), on_disk=True)
        if 2 * len(thinned) > entries:
            return thinned.delete()
        rest = self.stretches.pop()
        self.stretches += [
            rest._replace(stop=position),
            Stretch.whole(self._held.enter_context(thinned)),
            rest._replace(start=position + entries),
        ]


def _in_triangles(batch: Batch, size: int) -> Iterator[np.ndarray]:
    out, root = np.empty(size, np.uint64), 0
    while batch.maximal and root < batch.roots:  # Only rows of X need an earlier list.
        root, filled = keep_triangles(batch, root, out)
        yield out[:filled]
