"""Cycles through given vertices: cycleThrough (Lemma 5), and the listing that it leads to.

Many vertices are served in each pass. A path stays below its start, so a cycle through several of
them belongs to the highest.
"""

from collections.abc import Iterator
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np

from emgraph.cycles.paper.digraph import Digraph
from emgraph.cycles.paper.paths import (
    Chunks,
    Paths,
    PathShape,
    collected,
    disjoint_pairs,
    extended,
    first_arcs,
    lengthened,
    stored,
    streamed_cycles,
)
from emgraph.cycles.paper.representatives import first_cycle, represent
from emgraph.cycles.paper.slices import Quota, in_slices
from emgraph.cycles.query import MAX_LENGTH
from emgraph.external import Machine


def cycle_through(
    graph: Digraph, c: int, starts: range, quota: Quota, most_avoided: int = MAX_LENGTH
) -> np.ndarray | None:
    """A cycle of length c whose highest vertex is among ``starts``, or None.

    Paths grow outwards and backwards until they meet. After each step a family is cut down to a
    representative for the rest of the cycle, so a start never has more than O(m) paths.
    Representatives for fewer vertices, ``most_avoided``, cost less but may miss every cycle.
    """

    def step(graph: Digraph, paths: Paths) -> Paths:
        with extended(graph, paths, PathShape(c), quota) as longer:
            return represent(graph.machine, longer, min(c - longer.length - 1, most_avoided))

    def grown(graph: Digraph, length: int) -> Paths:
        paths = stored(graph.machine, first_arcs(graph, starts), 1)
        while paths.length < length:
            with paths as shorter:
                paths = step(graph, shorter)
        return paths

    with grown(graph.reversed(), c // 2) as back:
        if not len(back.run):
            return None
        if graph.directed:
            out = grown(graph, c - c // 2)
        elif c % 2:
            out = step(graph, back)
        else:
            return first_cycle(back, back)
        with out:
            return first_cycle(out, back)


class WaysHome(NamedTuple):
    """For each length j, paths of j arcs from any vertex w back to a start.

    For each neighbour of w, they hold a representative of the paths that go on through it. So they
    tell exactly which steps from w can be completed to a cycle, whatever path has led to w.
    """

    graph: Digraph
    c: int
    starts: range
    by_length: dict[int, Paths]
    runs: ExitStack


def ways_home(graph: Digraph, c: int, starts: range, quota: Quota) -> WaysHome:
    machine, back = graph.machine, graph.reversed()
    with ExitStack() as runs:
        by_length = {1: runs.enter_context(stored(machine, first_arcs(back, starts), 1))}
        for j in range(1, c - 1):
            with represent(machine, by_length[j], c - j - 1) as few:
                by_length[j + 1] = runs.enter_context(extended(back, few, PathShape(c), quota))
        return WaysHome(graph, c, starts, by_length, runs.pop_all())


def cycles_through(ways: WaysHome) -> Chunks:
    """Every cycle from the starts; an undirected one comes once each way round.

    No path is kept unless it is part of a cycle, so the work follows the size of the answer.
    """
    machine = ways.graph.machine
    with ways.runs, stored(machine, first_arcs(ways.graph, ways.starts), 1) as paths:
        yield from _completions(machine, paths, ways)


def _completions(machine: Machine, paths: Paths, ways: WaysHome) -> Chunks:
    """Depth first, a slice of the paths at a time. The ways home of two arcs are complete."""
    home = ways.by_length[ways.c - paths.length]
    if home.length <= 2:
        yield from streamed_cycles(paths, home)
        return

    def steps(some: Paths) -> Chunks:
        for names, way in disjoint_pairs(some, home):
            yield lengthened(names, some.length, way[:, home.length])

    def step_on(start: int, stop: int, quota: Quota) -> Paths:
        with stored(machine, paths.run.scan(start, stop), paths.length) as some:
            return collected(machine, steps(some), paths.length + 1, quota, unique=True)

    count = len(paths.run) if len(home.run) else 0
    slices: Iterator[tuple[int, Paths]]
    slices = in_slices(machine, count, step_on, home.run.items, size=1024)
    for _, longer in slices:
        with longer:
            yield from _completions(machine, longer, ways)
