"""Measured I/Os against Theorems 2 and 3, on graphs that make the search run to its end."""

from math import factorial, log

import numpy as np
import pytest
from cycles.oracle import engine

from emgraph.external import Model

MODEL = Model(4096, 32, 2)


def cactus(n):
    """Triangles hung from earlier vertices: degeneracy 2, one hub, and no longer cycle."""
    new = np.arange(1, n, 2)
    old = (new * np.random.default_rng(n).random(len(new))).astype(int)
    old[::10] = 0
    return np.stack([old, new, new, new + 1, new + 1, old], axis=1).reshape(-1, 2)


def scan(items):
    return items / (MODEL.D * MODEL.B)


def sort(items):
    return scan(items) * log(items / MODEL.B, MODEL.M / MODEL.B)


def bound(method, c, m, delta):
    if method == "general":
        k = (c + 1) // 2
        return k * sort(m ** (2 - 1 / k)) + factorial(2 * k - 1) * scan(m ** (2 - 1 / k))
    k = (c + 2) // 4
    factor = delta ** {4 * k - 2: 1 - 1 / k, 4 * k + 1: 1 + 1 / k}.get(c, 1)
    return factor * (k * sort(m ** (2 - 1 / k)) + factorial(4 * k) * scan(m ** (2 - 1 / k)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "c"),
    [("general", 4), ("degenerate", 4)],
)
def test_the_ratio_to_the_bound_holds_while_the_graph_grows_sixteenfold(method, c):
    ratios = []
    for n in (2800, 44_800):
        with engine(cactus(n), MODEL) as graph:
            m = graph.edges.edge_count
            assert m > MODEL.M
            if method == "degenerate":
                graph.oriented()
            before = graph.machine.io
            assert graph.find(c, method=method) is None
            measured = (graph.machine.io - before).parallel_ios
            assert measured > scan(m)
            assert graph.machine.ledger.peak_items <= MODEL.M
            ratios.append(measured / bound(method, c, m, delta=3 * 2))
    assert ratios[1] <= 1.5 * ratios[0]
