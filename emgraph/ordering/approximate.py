"""Goodrich and Pszona's Algorithm 1: a (2 + ε)d-degeneracy ordering in O(sort(dn)) I/Os."""

from collections.abc import Callable, Iterator
from contextlib import closing
from fractions import Fraction
from functools import partial
from math import ceil
from typing import NamedTuple

import numpy as np

from emgraph.edges.degrees import degrees_of, stored_with_degrees
from emgraph.edges.operators import relabelled_by_sort
from emgraph.edges.packing import packed
from emgraph.edges.simple_graph import EdgeSet
from emgraph.external import Machine, Run, RunWriter
from emgraph.external.budget import allocate
from emgraph.external.streams import Cursor, counting, high_half, low_half, numbered, pack
from emgraph.ordering import peeling_kernel as kernel
from emgraph.ordering.peeling import fits_in_memory, peel_in_memory


def approximate_order(
    edge_set: EdgeSet, epsilon: float, *, by_sort: bool, finish_exactly: bool
) -> tuple[Run, int]:
    """The vertices in an order that leaves each at most (2 + ε)d later neighbours, and the rounds.

    With ``finish_exactly``, the rounds stop as soon as the rest can be peeled in memory.
    """
    machine = edge_set.machine
    graph, rounds = _Remaining.whole(edge_set, by_sort), 0
    with machine.writer(np.uint32) as order:
        while graph.vertex_count and not (finish_exactly and graph.fits_in_memory()):
            quota = ceil(graph.vertex_count * _share(epsilon))
            kept = graph.peel_lowest_degree(quota, order)
            graph = graph.restricted_to(kept)
            rounds += 1
            machine.advance(quota)
        graph.peel_exactly(order)
        return order.finish(), rounds


def _share(epsilon: float) -> Fraction:
    """ε/(2 + ε), exactly, for ε as it was written."""
    return Fraction(str(epsilon)) / (2 + Fraction(str(epsilon)))


class _Remaining(NamedTuple):
    """The graph that is left, renumbered from 0, so that every round's arrays are smaller.

    ``names`` are the vertices' ids in the whole graph. Each method deletes the runs that it reads.
    """

    machine: Machine
    by_sort: bool
    names: Run
    degrees: Run
    edge_count: int
    edges: Callable[[], Iterator[np.ndarray]]
    own_edges: Run | None = None

    @staticmethod
    def whole(graph: EdgeSet, by_sort: bool) -> "_Remaining":
        machine, n = graph.machine, graph.vertex_count
        degrees = degrees_of(machine, graph.edges(), n, by_sort)
        names = machine.store(counting(0, n, machine.chunk), np.uint32)
        return _Remaining(machine, by_sort, names, degrees, graph.edge_count, graph.edges)

    @property
    def vertex_count(self) -> int:
        return len(self.names)

    def fits_in_memory(self) -> bool:
        return fits_in_memory(self.machine, self.vertex_count, self.edge_count)

    def peel_lowest_degree(self, quota: int, order: RunWriter) -> Run:
        """Append the ``quota`` vertices of least degree to ``order``; ties go to the lowest ids.

        Returns the others, each as its number packed with its name.
        """
        threshold, ties = self._threshold(quota)
        with self.machine.writer() as kept, self.names, closing(Cursor(self.names.scan())) as names:
            for first, degrees in numbered(self.degrees.scan(consume=True)):
                peeled = degrees < threshold
                tied = np.flatnonzero(degrees == threshold)[:ties]
                peeled[tied], ties = True, ties - len(tied)
                chunk, stay = names.take(len(degrees)), np.flatnonzero(~peeled)
                order.write(chunk[peeled])
                kept.write(pack(stay + first, chunk[stay]))
            return kept.finish()

    def _threshold(self, quota: int) -> tuple[int, int]:
        """The greatest degree that this round removes, and how many vertices of that degree go."""
        bins, base = self.machine.chunk, 0
        with self.machine.budget.reserve(bins, "a histogram of degrees"):
            while True:
                counts = np.zeros(bins, np.int64)
                for degrees in self.degrees.scan():
                    # Degrees below the base wrap round, and so fall outside as well.
                    shifted = degrees - np.uint32(base)
                    seen = np.bincount(shifted[shifted < bins])
                    counts[: len(seen)] += seen
                reached = int(np.searchsorted(np.cumsum(counts), quota))
                quota -= int(counts[:reached].sum())
                if reached < bins:
                    return base + reached, quota
                base += bins

    def restricted_to(self, kept: Run) -> "_Remaining":
        machine = self.machine
        table_items = self.vertex_count // 32 + 1
        beside = machine.chunk + machine.stripe
        degrees = None
        if self.by_sort or not machine.budget.affords(table_items, beside=beside):
            edges = self._renumber_by_sort(kept)
        else:
            with machine.budget.reserve(table_items, "the surviving vertices"):
                renumbered = self._renumbered_by_scan(kept, allocate(table_items, np.uint64))
                edges, degrees = stored_with_degrees(machine, renumbered, len(kept))
        self._delete_edges()
        names = machine.store(map(low_half, kept.scan(consume=True)), np.uint32)
        if degrees is None:
            degrees = degrees_of(machine, edges.scan(), len(names), self.by_sort)
        return _Remaining(machine, self.by_sort, names, degrees, len(edges), edges.scan, edges)

    def _renumbered_by_scan(self, kept: Run, survivors: np.ndarray) -> Iterator[np.ndarray]:
        for first, chunk in numbered(kept.scan()):
            kernel.mark(survivors, high_half(chunk), first)
        return map(partial(kernel.renumber, survivors=survivors), self.edges())

    def _renumber_by_sort(self, kept: Run) -> Run:
        machine = self.machine
        numbers = (
            packed(high_half(chunk), np.arange(first, first + len(chunk)))
            for first, chunk in numbered(kept.scan())
        )
        with machine.store(numbers) as renaming:
            edges = self.own_edges if self.own_edges is not None else machine.store(self.edges())
            return relabelled_by_sort(edges, renaming)

    def peel_exactly(self, order: RunWriter) -> None:
        with self.names, self.degrees:
            if self.vertex_count:
                peeling = peel_in_memory(self.machine, self.degrees, self.edges)
                with peeling.order, self.machine.budget.reserve(self.names.items, "vertex names"):
                    names = self.names.read()
                    for chunk in peeling.order.scan():
                        order.write(names[chunk])
        self._delete_edges()

    def _delete_edges(self) -> None:
        if self.own_edges is not None:
            self.own_edges.delete()
