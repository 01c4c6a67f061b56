"""Algorithms 2 and 3, forced, against brute force."""

import itertools
from math import inf
from types import SimpleNamespace

import numpy as np
import pytest
from cycles.oracle import (
    FORCED,
    METHODS,
    ROOMY,
    SMALLEST,
    TINY,
    brute_force,
    canonical,
    engine,
    force_threshold,
    random_pairs,
    ring,
    shuffled,
)

from emgraph.cycles.paper import algorithms
from emgraph.cycles.paper import slices as scratch
from emgraph.cycles.paper.algorithms import degenerate_plan, general_plan
from emgraph.cycles.paper.digraph import Digraph
from emgraph.cycles.paper.starts import Starts
from emgraph.edges.packing import flipped
from emgraph.external import Machine


def cases(longest):
    return [(2, True), *itertools.product(range(3, longest + 1), [False, True])]


@pytest.mark.slow
@pytest.mark.parametrize("method", FORCED)
@pytest.mark.parametrize(("c", "directed"), cases(10))
def test_random_graphs(c, directed, method, monkeypatch):
    random = np.random.default_rng([c, directed])
    for threshold in (None, inf, 7 if directed else 4):
        if threshold:
            force_threshold(monkeypatch, threshold)
        pairs = random_pairs(random, 14, 44 if directed else 27)
        with engine(pairs, TINY) as graph:
            graph.agrees(brute_force(pairs, c, directed), c, directed, method=method)
            assert graph.notes["method"] == method


def planted(random, c, directed):
    """One c-cycle, among trees and shorter cycles that hang from it; and the graph without it."""
    pairs, n = ring(range(c)), c
    for _ in range(12):
        size = int(random.integers(2, c)) if c > 2 else 1
        lobe = [int(random.integers(n)), *range(n, n + max(1, size - 1))]
        pairs += ring(lobe) if size > 1 else [tuple(lobe)]
        n = lobe[-1] + 1
    pairs = shuffled(random, pairs)
    assert len(brute_force(pairs, c, directed)) == 1
    return pairs, pairs[1:]


@pytest.mark.parametrize("method", FORCED)
@pytest.mark.parametrize(("c", "directed"), cases(10))
def test_exactly_one_planted_cycle(c, directed, method, monkeypatch):
    random = np.random.default_rng([c, directed, 1])
    for threshold in (None, inf):
        if threshold:
            force_threshold(monkeypatch, threshold)
        pairs, broken = planted(random, c, directed)
        with engine(pairs, TINY) as graph:
            graph.agrees(brute_force(pairs, c, directed), c, directed, method=method)
        with engine(broken, TINY) as graph:
            assert graph.find(c, directed=directed, method=method) is None


def ranks_with(ups):
    """Ranks round a cycle, whose step i climbs exactly where ``ups[i]``."""
    c, ranks = len(ups), {}
    while len(ranks) < c:
        for i in set(range(c)) - set(ranks):
            if (ups[i] or (i + 1) % c in ranks) and (not ups[i - 1] or (i - 1) % c in ranks):
                ranks[i] = len(ranks)
    assert [ranks[i] < ranks[(i + 1) % c] for i in range(c)] == list(ups)
    return [ranks[i] for i in range(c)]


def lone_cycles(c):
    patterns = (ups for ups in itertools.product([False, True], repeat=c) if len(set(ups)) == 2)
    return [ranks_with(ups) for ups in patterns]


@pytest.mark.slow
@pytest.mark.parametrize("method", FORCED)
@pytest.mark.parametrize(("c", "directed"), cases(9))
def test_a_lone_cycle_is_found_under_every_pattern_of_ranks(c, directed, method):
    plan = general_plan(c, c) if method == "general" else degenerate_plan(c, c, 2)
    with Machine(ROOMY, threads=1) as machine:
        for cycle in {canonical(ranks, True) for ranks in lone_cycles(c)}:
            arcs = np.array([u << 32 | v for u, v in ring(cycle)], np.uint64)
            if directed:
                runs = [machine.store([np.sort(side)]) for side in (arcs, flipped(arcs))]
            else:
                runs = [machine.store([np.sort(np.append(arcs, flipped(arcs)))])] * 2
            witness = algorithms.short_cycle(Digraph(machine, *runs), plan, Starts())
            assert canonical(witness.tolist(), directed) == canonical(cycle, directed)


@pytest.mark.parametrize("method", FORCED)
@pytest.mark.parametrize(("c", "directed"), cases(9))
def test_every_pattern_is_listed_once(c, directed, method, monkeypatch):
    force_threshold(monkeypatch, inf)
    cycles = [[c * i + rank for rank in ranks] for i, ranks in enumerate(lone_cycles(c))]
    with engine([arc for cycle in cycles for arc in ring(cycle)]) as graph:
        same = graph.machine.store([np.arange(c * len(cycles), dtype=np.uint32)], np.uint32)
        graph.oriented = lambda: SimpleNamespace(delta=2, ranks=same, order=same)
        graph.agrees({canonical(cycle, directed) for cycle in cycles}, c, directed, method=method)


@pytest.mark.parametrize("method", FORCED)
@pytest.mark.parametrize(("c", "directed"), cases(9)[1:])
def test_a_lone_cycle_on_either_side_of_the_threshold(c, directed, method, monkeypatch):
    """Leaves bring each vertex to the threshold exactly, or to one short of it."""
    force_threshold(monkeypatch, 4)
    random = np.random.default_rng([c, directed, 2])
    for high_count in sorted({0, 1, 2, c - 1, c}):
        high = random.permutation(c) < high_count
        pairs = ring(range(c))
        for v in range(c):
            pairs += [(v, c + 2 * v + leaf) for leaf in range(1 + high[v])]
        pairs = shuffled(random, pairs)
        with engine(pairs) as graph:
            graph.agrees(brute_force(pairs, c, directed), c, directed, method=method)
            assert graph.notes["high_degree_vertices"] == high_count


@pytest.mark.parametrize(
    ("c", "general", "degenerate"),
    [(3, 64, 1024), (4, 64, 1024), (5, 16, 256), (6, 16, 32), (7, 8, 16), (8, 8, 16), (9, None, 8)],
)
def test_thresholds_are_the_papers(c, general, degenerate):
    assert general_plan(c, 4096).threshold == pytest.approx(general or 2**2.4)
    assert degenerate_plan(c, 4096, 4).threshold == pytest.approx(degenerate)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("c", "directed"), cases(7))
def test_through_a_vertex(c, directed, method):
    pairs = random_pairs(np.random.default_rng([c, directed, 3]), 12, 45 if directed else 26)
    cycles = brute_force(pairs, c, directed)
    with engine([*pairs, (13, 13)], TINY) as graph:
        for v in (0, 7, 13):
            options = {"through": v, "method": method}
            graph.agrees({cycle for cycle in cycles if v in cycle}, c, directed, **options)
            assert {cycle[0] for cycle in graph.list(c, directed=directed, **options)} <= {v}


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("c", "directed"), [(3, True), (4, False), (5, True), (6, False)])
def test_the_smallest_model(c, directed, method):
    pairs = random_pairs(np.random.default_rng([c, 4]), 20, 60 if directed else 40)
    pairs += [(v, 600 - v) for v in range(20)]
    with engine(pairs, SMALLEST) as graph:
        expected = brute_force(pairs, c, directed)
        assert expected
        graph.agrees(expected, c, directed, method=method)
        assert graph.count(c, directed=directed, method=method) == len(expected)


@pytest.mark.parametrize("directed", [False, True])
def test_slices_that_overflow_are_retried_smaller(directed, monkeypatch):
    overflows = []

    class Counted(scratch.Overflow):
        def __init__(self):
            overflows.append(self)

    monkeypatch.setattr(scratch, "SMALLEST_VOLUME", 1)
    monkeypatch.setattr(scratch, "SCANS_PER_SLICE", 1)
    monkeypatch.setattr(scratch, "Overflow", Counted)
    pairs = random_pairs(np.random.default_rng(5), 12, 70 if directed else 40)
    with engine(pairs) as graph:
        graph.agrees(brute_force(pairs, 7, directed), 7, directed, method="general")
    assert overflows
