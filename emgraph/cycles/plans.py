"""What tells Algorithms 2 and 3 apart: the degree threshold, and the halves that are generated.

docs/cycles.md derives the four residues of Algorithm 3.
"""

from collections.abc import Iterable
from math import inf
from typing import NamedTuple

import numpy as np

from emgraph.cycles.paths import PathShape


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
    return CyclePlan("general", m ** (1 / k), PathShape(k), PathShape(c - k))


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


def tuned(plan: CyclePlan) -> CyclePlan:
    """Algorithm 3 without what it does not need when k = 1.

    The number of halves is O(mδ²) whatever the degrees, so no vertex need be high. And one way
    round a triangle visits its lowest vertex first, so only valleys need be sorted.
    """
    if plan.length == 3:
        plan = plan._replace(long=PathShape(2, valley=True))
    return plan._replace(threshold=inf) if plan.length <= 5 else plan


def cost(plan: CyclePlan, degrees: Iterable[np.ndarray], directed: bool) -> float:
    """Roughly how many paths the plan sorts, were the links joined at random."""
    high_count = high_ends = high_turns = low_ends = low_turns = 0.0
    for chunk in degrees:
        degree = chunk.astype(float)
        high = degree >= max(plan.threshold, 1)
        turns = degree * (degree - 1) / (2 if directed else 1)
        high_count += np.count_nonzero(high)
        high_ends, low_ends = high_ends + degree[high].sum(), low_ends + degree[~high].sum()
        high_turns, low_turns = high_turns + turns[high].sum(), low_turns + turns[~high].sum()
    arcs = high_ends + low_ends
    branching = max(1, (high_turns + low_turns) / max(arcs, 1))
    low_branching = max(1, low_turns / max(low_ends, 1))
    steps = plan.long.length - 1
    through = min(high_ends * branching**steps, high_count * arcs * plan.length)
    if plan.delta is None:
        return arcs + through + low_ends * low_branching**steps
    descents = plan.long.length - (2 * ((plan.length + 2) // 4) - 1)
    down = min(low_branching, plan.delta) / (2 if plan.long.valley else 1)
    return arcs + through + low_ends * low_branching ** (steps - descents) * down**descents
