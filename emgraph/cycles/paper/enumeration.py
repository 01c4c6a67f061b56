"""Algorithms 2 and 3 made to give every cycle once, where the paper stops at the first."""

from contextlib import closing
from functools import partial

import numpy as np

from emgraph.cycles.paper.algorithms import HALVES, THROUGH, CyclePlan, halves, mirror_images
from emgraph.cycles.paper.digraph import Digraph
from emgraph.cycles.paper.paths import Chunks, one_way_round, streamed_cycles
from emgraph.cycles.paper.slices import COPIES
from emgraph.cycles.paper.starts import Starts
from emgraph.cycles.paper.through import cycles_through, ways_home
from emgraph.cycles.phases import in_phase


def every_cycle(graph: Digraph, plan: CyclePlan, starts: Starts) -> Chunks:
    """Rows of names: the cycles that are cut at one of ``starts``."""
    yield from in_phase(graph.machine, THROUGH, _among_high(graph, plan.length, starts))
    yield from in_phase(graph.machine, HALVES, _among_low(graph, plan, starts))


def _among_high(graph: Digraph, c: int, starts: Starts) -> Chunks:
    with closing(starts.high(graph, partial(ways_home, graph, c), c + COPIES)) as slices:
        for ways in slices:
            with closing(cycles_through(ways)) as chunks:
                for cycles in chunks:
                    yield cycles if graph.directed else cycles[one_way_round(cycles)]


def _among_low(graph: Digraph, plan: CyclePlan, starts: Starts) -> Chunks:
    """All disjoint pairs of halves, in place of the first."""
    for image in mirror_images(graph, plan):
        with closing(starts.low(image, partial(halves, image, plan))) as slices:
            for out, back, runs in slices:
                with runs, closing(streamed_cycles(out, back)) as chunks:
                    for cycles in chunks:
                        if plan.long.descents:
                            cycles = cycles[_from_highest_double_descent(cycles)]
                        elif not graph.directed:
                            cycles = cycles[one_way_round(cycles)]
                        yield cycles if image is graph else cycles[:, ::-1]


def _from_highest_double_descent(cycles: np.ndarray) -> np.ndarray:
    """True for one of the ways in which a cycle of length 4k + 1 is found.

    It is found from each peak that two steps down follow, once for each side on which they do.
    """
    down = cycles > np.roll(cycles, -1, axis=1)
    peak = down & ~np.roll(down, 1, axis=1)
    onward = peak & np.roll(down, -1, axis=1)
    backward = peak & ~np.roll(down, 2, axis=1)
    highest = np.where(onward | backward, cycles, 0).max(axis=1)
    return (cycles[:, 0] == highest) & (~backward[:, 0] | one_way_round(cycles))
