"""Exact peeling at any size: a true degeneracy ordering, and every vertex's core number.

At level k = 0, 1, 2, … every vertex with at most k neighbours left is removed, and k is its core
number. That may stop anywhere and go on, at the same level, in the graph that is left. So each
stage takes the fastest way that its graph allows: in memory, in waves, or by pages.

A level *stalls* when its removals follow one another in a long line through scattered ids, as in a
band or a grid. The rest is then renumbered so that neighbours share pages.
"""

from collections.abc import Iterator
from contextlib import ExitStack
from itertools import chain

import numpy as np

from emgraph.edges.degrees import degrees_of, greatest
from emgraph.edges.operators import induced, relabelled
from emgraph.edges.packing import ends
from emgraph.edges.simple_graph import EdgeSet
from emgraph.external import Run
from emgraph.external.distribute import lookup, tally
from emgraph.external.streams import numbered
from emgraph.ordering.locality import clustered_order
from emgraph.ordering.paged_peeling import peel_by_pages
from emgraph.ordering.peeling import (
    Edges,
    Peeling,
    fits_in_memory,
    most_vertices_in_waves,
    peel_in_memory,
    peel_in_waves,
)
from emgraph.ordering.permutations import invert

_GONE = np.uint32(0xFFFFFFFF)

_CLUSTERED_DEGREE = 8
"""At level k, vertices whose degree exceeds this multiple of k are not clustered, because a hub
would make all its neighbours look close. Those that the level removes average at most 2k."""

_REDONE_ONE_IN = 16
"""If a stalled stage removed less than 1 in 16 of the vertices, we discard it and peel again after
clustering. That is cheaper than renumbering the graph twice."""


def peel(whole: EdgeSet) -> Peeling:
    machine, level, clustered_at = whole.machine, 0, 0
    stages: list[Peeling] = []
    with ExitStack() as held:
        graph = _Unpeeled(whole)
        held.callback(graph.delete)
        while True:
            degrees, n = graph.degrees, len(graph.degrees)
            # A page passes a cascade on without I/O, which a wave cannot, so pages stay in use.
            in_waves = 0 if clustered_at else most_vertices_in_waves(machine)
            if fits_in_memory(machine, n, graph.edge_count):
                stage = peel_in_memory(machine, degrees, graph.edges, level)
            elif n <= in_waves:
                stage = peel_in_waves(machine, degrees, graph.edges, level)
            else:
                stage = peel_by_pages(degrees, graph.edges, level, in_waves, 2 * clustered_at)
            if not stages and not clustered_at and len(stage.order) == n:
                return stage
            with stage.order as removed:
                if stage.stalled and len(removed) * _REDONE_ONE_IN < n:
                    machine.advance(-len(removed))
                else:
                    stages.append(stage._replace(order=held.enter_context(graph.named(removed))))
                    if len(removed) == n:
                        return _joined(stages)
                    graph.remove(removed)
                    level = stage.cores[-1]
            if stage.stalled and not fits_in_memory(machine, len(graph.degrees), graph.edge_count):
                clustered_at = max(1, stage.cores[-1])
                graph.cluster(_CLUSTERED_DEGREE * clustered_at)


def _joined(stages: list[Peeling]) -> Peeling:
    end_of: dict[int, int] = {}
    before = 0
    for stage in stages:
        end_of |= {core: before + end for core, end in zip(stage.cores, stage.ends, strict=True)}
        before += len(stage.order)
    chunks = chain.from_iterable(stage.order.scan(consume=True) for stage in stages)
    order = stages[0].order.machine.store(chunks, np.uint32)
    return Peeling(order, list(end_of), list(end_of.values()))


class _Unpeeled:
    """The graph that is left, numbered from 0. Its edges are in no order."""

    def __init__(self, whole: EdgeSet) -> None:
        self._machine, self.edge_count = whole.machine, whole.edge_count
        self.edges: Edges = whole.edges
        self.degrees = degrees_of(whole.machine, whole.edges(), whole.vertex_count)
        self._own_edges: Run | None = None
        self._names: Run | None = None

    def named(self, vertices: Run) -> Run:
        """A new run with the ids that ``vertices`` have in the whole graph."""
        if self._names is None:
            return self._machine.store(vertices.scan(), np.uint32)
        return lookup(self._machine, vertices.scan(), self._names)

    def remove(self, vertices: Run) -> None:
        """Drop the removed vertices. The others keep their order, and so their locality."""
        machine = self._machine

        def numbers(gone: Run) -> Iterator[np.ndarray]:
            count = np.uint32(0)
            for chunk in gone.scan():
                yield np.where(chunk, _GONE, count + np.cumsum(chunk == 0, dtype=np.uint32) - 1)
                count += np.uint32(len(chunk) - np.count_nonzero(chunk))

        with tally(machine, vertices.scan(), len(self.degrees)) as gone:
            stay = (at + np.flatnonzero(chunk == 0) for at, chunk in numbered(gone.scan()))
            with (
                machine.store((chunk.astype(np.uint32) for chunk in stay), np.uint32) as kept,
                machine.store(numbers(gone), np.uint32) as by_vertex,
            ):
                self._renumber(kept, by_vertex)

    def cluster(self, most_degree: int) -> None:
        """Give close numbers to neighbours that both have at most ``most_degree``."""
        machine = self._machine
        if greatest(self.degrees) <= most_degree:
            edges = self.edges()
        else:
            edges = induced(machine, self.edges, self.degrees, lambda degree: degree <= most_degree)
        with (
            clustered_order(machine.store(edges), len(self.degrees)) as order,
            invert(order) as numbers,
        ):
            self._renumber(order, numbers)

    def _renumber(self, kept: Run, numbers: Run) -> None:
        """Give vertex ``kept[i]`` the number i. ``numbers`` is the inverse: new numbers by old."""
        machine, names = self._machine, self.named(kept)
        renamed = relabelled(machine, self.edges(), numbers)
        edges = machine.store(chunk[np.maximum(*ends(chunk)) != _GONE] for chunk in renamed)
        self.delete()
        self._names, self._own_edges = names, edges
        self.edges, self.edge_count = edges.scan, len(edges)
        self.degrees = degrees_of(machine, edges.scan(), len(names))

    def delete(self) -> None:
        for run in (self.degrees, self._names, self._own_edges):
            if run is not None:
                run.delete()
