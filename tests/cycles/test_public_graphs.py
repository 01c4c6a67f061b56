"""Counts that igraph gives for real graphs, through the library."""

import pytest
from cycles.oracle import METHODS, SMALLEST, brute_force, canonical, clique

import emgraph

COUNTS = [
    ("soc-dolphins.mtx", False, {3: 95, 4: 278, 5: 906, 6: 3232}),
    ("football.gml", False, {3: 810, 4: 3915, 5: 19_528, 6: 101_297}),
    ("GD01_b.mtx", False, {3: 0, 4: 10, 5: 5, 6: 0}),
    ("GD01_b.mtx", True, {2: 9, 3: 0, 4: 10, 5: 0, 6: 0}),
    ("soc-sign-bitcoinalpha.csv.gz", False, {3: 22_153, 4: 615_962}),
    ("soc-sign-bitcoinalpha.csv.gz", True, {2: 10_062, 3: 28_151, 4: 686_273}),
]


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("name", "directed", "counts"), COUNTS)
def test_known_counts(shared_graphs, name, directed, counts, method):
    with emgraph.load(shared_graphs / name, threads=1) as graph:
        for c, count in counts.items():
            assert graph.count_cycles(c, directed=directed, method=method) == count
            assert (graph.find_cycle(c, directed=directed, method=method) is None) == (count == 0)


@pytest.mark.parametrize("method", METHODS)
def test_the_smallest_model_leaves_room_to_label_a_listing(method):
    pairs = clique(range(6)) + [(v, v + 1) for v in range(6, 500, 2)]
    named = [(f"vertex {u}", f"vertex {v}") for u, v in pairs]
    with emgraph.load(named, model=SMALLEST, threads=1) as graph:
        listed = [canonical(cycle, False) for cycle in graph.cycles(4, method=method)]
    assert sorted(listed) == sorted(brute_force(named, 4, False))
