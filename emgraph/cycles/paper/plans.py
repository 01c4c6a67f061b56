"""For ``auto``: the estimated cost of Algorithms 2 and 3, and steps that Algorithm 3 can omit."""

from collections.abc import Iterable
from math import inf

import numpy as np

from emgraph.cycles.paper.algorithms import CyclePlan
from emgraph.cycles.paper.paths import PathShape


def tuned(plan: CyclePlan) -> CyclePlan:
    """Algorithm 3 without what it does not need when k = 1.

    The number of halves is O(mδ²) whatever the degrees, so no vertex need be high. And one way
    round a triangle visits its lowest vertex first, so only valleys need be sorted.
    """
    if plan.length == 3:
        plan = plan._replace(long=PathShape(2, valley=True))
    return plan._replace(threshold=inf) if plan.length <= 5 else plan


def cost(plan: CyclePlan, degrees: Iterable[np.ndarray], directed: bool) -> float:
    """Roughly how many paths the plan sorts, were the edges joined at random."""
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
