"""Goodrich and Pszona's Algorithms 2 and 3: one cycle of an exact length, out of core.

The two share every line but the first, which sets the degree Δ from which a vertex is *high*, and
the ninth, which says which paths to generate. A ``CyclePlan`` holds those, and ``short_cycle`` is
the rest, under Algorithm 2's line numbers. docs/theory/cycles.md derives the four residues of
Algorithm 3.
"""

from contextlib import ExitStack, closing
from functools import partial
from typing import NamedTuple

import numpy as np

from emgraph.cycles.degree_profile import high_degree
from emgraph.cycles.paper.digraph import Digraph
from emgraph.cycles.paper.paths import Paths, PathShape, extended, first_arcs, stored
from emgraph.cycles.paper.representatives import find_disjoint
from emgraph.cycles.paper.slices import Quota
from emgraph.cycles.paper.starts import Starts
from emgraph.cycles.paper.through import cycle_through

THROUGH, HALVES = "cycles: through", "cycles: paths"


class CyclePlan(NamedTuple):
    """Vertices of degree ``threshold`` or more go to cycleThrough; the rest meet by halves."""

    method: str
    threshold: float
    long: PathShape
    short: PathShape
    delta: int | None = None

    @property
    def length(self) -> int:
        return self.long.length + self.short.length


def general_plan(c: int, m: int) -> CyclePlan:
    """Algorithm 2, for c = 2k - 1 or 2k."""
    k = (c + 1) // 2
    return CyclePlan("general", high_degree(c, m), PathShape(k), PathShape(c - k))


def degenerate_plan(c: int, m: int, delta: int) -> CyclePlan:
    """Algorithm 3, for c = 4k - 2, 4k - 1, 4k or 4k + 1, in a δ-degeneracy ordering.

    A half that stays below its start begins with a step down, which is all that the first three
    residues ask. The fourth needs two, which the highest vertex of a cycle may not offer.
    """
    k = (c + 2) // 4
    exponent = {4 * k - 2: 1 - 1 / k, 4 * k + 1: 1 + 1 / k}.get(c, 1)
    threshold = m ** (1 / k) / max(delta, 1) ** exponent
    if c == 4 * k + 1:
        return CyclePlan(
            "degenerate", threshold, PathShape(2 * k + 1, 2), PathShape(2 * k, 1), delta
        )
    return CyclePlan("degenerate", threshold, PathShape(c - c // 2), PathShape(c // 2), delta)


def short_cycle(graph: Digraph, plan: CyclePlan, starts: Starts) -> np.ndarray | None:
    """The names along a cycle of the plan's length that is cut at one of ``starts``, or None."""
    # Line 1: the graph's names already say which vertices have degree Δ or more.
    # Lines 2-7: cycleThrough (Lemma 5) on each of those.
    through_high = starts.high(graph, partial(cycle_through, graph, plan.length))
    with graph.machine.phase(THROUGH), closing(through_high):
        for cycle in through_high:
            if cycle is not None:
                return cycle

    # Line 8: no path from a low vertex enters a high one, which is as good as removing them.
    for image in mirror_images(graph, plan):
        # Lines 9-11: generate the paths, sort them by their ends, and so group them into families.
        families = starts.low(image, partial(halves, image, plan))
        with graph.machine.phase(HALVES), closing(families):
            for out, back, runs in families:
                # Lines 12-17: findDisjoint (Lemma 4) on every pair F(u, v), F(v, u), in one merge.
                with runs:
                    cycle = find_disjoint(graph.machine, out, back)
                if cycle is not None:
                    return cycle if image is graph else cycle[::-1]
    return None  # Line 18.


def mirror_images(graph: Digraph, plan: CyclePlan) -> list[Digraph]:
    """Two steps down, or a valley, may run with a directed cycle or against it."""
    lopsided = plan.long.descents or plan.long.valley
    return [graph, graph.reversed()] if graph.directed and lopsided else [graph]


class Halves(NamedTuple):
    """Paths out of the starts and paths back into them."""

    out: Paths
    back: Paths
    runs: ExitStack


def halves(graph: Digraph, plan: CyclePlan, starts: range, quota: Quota) -> Halves:
    """Lines 9-11. Each arc more is a merge-join with the arcs, and a sort."""
    with ExitStack() as runs:
        back = runs.enter_context(_generate(graph.reversed(), plan.short, starts, quota))
        if graph.directed or plan.long.descents:
            out = runs.enter_context(_generate(graph, plan.long, starts, quota))
        elif plan.long != plan.short:
            out = runs.enter_context(extended(graph, back, plan.long, quota))
        else:
            out = back
        return Halves(out, back, runs.pop_all())


def _generate(graph: Digraph, shape: PathShape, starts: range, quota: Quota) -> Paths:
    paths = stored(graph.machine, first_arcs(graph, starts), 1)
    while paths.length < shape.length:
        with paths as shorter:
            paths = extended(graph, shorter, shape, quota)
    return paths
