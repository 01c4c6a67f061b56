"""A hub whose neighbourhood does not fit is searched by ranges of its neighbours."""

from collections import Counter

import numpy as np
import pytest
from cycles.oracle import brute_force, canonical, ring, shuffled

import emgraph
from emgraph.cycles import kernel_threads
from emgraph.cycles.long import near_roots

MODEL = "M=4096,B=32"


def wheel(n, random):
    """Spokes point either way, or both. A few chords cross the rim."""
    rim = list(range(1, n + 1))
    spokes = [(0, v) for v in rim if v % 3] + [(v, 0) for v in rim if v % 4]
    chords = [(u, v) for u, v in random.integers(1, n, size=(20, 2)).tolist() if u != v]
    return spokes + ring(rim) + chords


def check(pairs, c, directed):
    """Return the method that ran last."""
    expected = brute_force(pairs, c, directed)
    with emgraph.load(pairs, model=MODEL) as graph:
        found = [canonical(cycle, directed) for cycle in graph.cycles(c, directed=directed)]
        assert sorted(found) == sorted(expected)
        members = dict(graph.cycle_membership(c, directed=directed))
        assert +Counter(members) == Counter(v for cycle in expected for v in cycle)
        assert graph.count_cycles(c, directed=directed) == len(expected)
        return graph.report()["cycles"]["method"]


@pytest.mark.parametrize(("c", "directed"), [(5, False), (5, True), (7, False), (6, True)])
def test_a_wheel_needs_no_sort_of_paths(c, directed):
    random = np.random.default_rng(c)
    pairs = wheel(700, random)
    pairs = shuffled(random, pairs) if c == 5 else pairs
    assert check(pairs, c, directed) in ("sums", "backtracking")


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("piece", [pytest.param(0, marks=pytest.mark.slow), 2])
def test_a_piece_that_gives_up_loses_and_repeats_nothing(piece, directed, monkeypatch):
    search, seen = near_roots._search, Counter()

    def impatient(task, graph, near, touched, allowance, **how):
        seen[graph] += bool(how)
        return search(task, graph, near, touched, 0 if seen[graph] > piece else allowance, **how)

    monkeypatch.setattr(near_roots, "_search", impatient)
    monkeypatch.setattr(kernel_threads, "STEPS_PER_CYCLE", 0)
    pairs = wheel(700, np.random.default_rng(0))
    assert check(pairs, 5, directed) == "general"
