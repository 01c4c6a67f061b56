"""Undirected triangles and 4-cycles from unsorted lists, against NetworkX and closed forms."""

from collections import Counter
from itertools import combinations
from math import comb

import networkx as nx
import numpy as np
import pytest
from cycles.oracle import ROOMY, clique, engine, random_pairs, ring, shuffled, two_hubs

import emgraph
from emgraph.cycles.short import unsorted
from emgraph.external import Model
from emgraph.running import reduction

ON_DISK = Model(16_384, 32, 2)
"""The lists of 13,000 edges fit, but not beside the edges themselves."""


def triangles_of(pairs):
    graph = nx.Graph((u, v) for u, v in pairs if u != v)
    return sorted(
        (u, v, w)
        for u, v in map(sorted, graph.edges)
        for w in graph[u].keys() & graph[v].keys()
        if w > v
    )


def assert_agrees(graph, pairs):
    expected = triangles_of(pairs)
    on = Counter(vertex for triangle in expected for vertex in triangle)
    for ask, answer in (
        (lambda: graph.count_cycles(3), len(expected)),
        (lambda: sorted(tuple(sorted(cycle)) for cycle in graph.cycles(3)), expected),
        (lambda: +Counter(dict(graph.cycle_membership(3))), on),
    ):
        assert ask() == answer
        assert graph.report()["cycles"]["method"] == "forward"


def count_quadrangles(pairs):
    """Each has two diagonals, whose ends have the other two vertices as common neighbours."""
    graph = nx.Graph((u, v) for u, v in pairs if u != v)
    shared = Counter(ends for v in graph for ends in combinations(sorted(graph[v]), 2))
    return sum(comb(count, 2) for count in shared.values()) // 2


@pytest.fixture
def small_parts(monkeypatch):
    """Spread even a small graph over the lanes and the threads."""
    monkeypatch.setattr(unsorted, "_EDGES_PER_LANE", 16)
    monkeypatch.setattr(unsorted, "_ENTRIES_PER_CALL", 100)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize(("n", "m"), [(90, 9000), (300, 20_000), (2500, 12_000)])
def test_in_memory(n, m, threads, small_parts):
    pairs = random_pairs(np.random.default_rng([n, threads]), n, m)
    with emgraph.load(pairs, model=ROOMY, threads=threads) as graph:
        assert_agrees(graph, pairs)


@pytest.mark.parametrize(("model", "threads"), [(ROOMY, 1), (ROOMY, 3), (ON_DISK, 2)])
@pytest.mark.parametrize(("n", "m"), [(5, 12), (60, 3000), (300, 7000), (1500, 5000)])
def test_quadrangles(n, m, model, threads, small_parts):
    pairs = random_pairs(np.random.default_rng([n, threads]), n, m)
    with engine(pairs, model, threads=threads) as graph:
        assert graph.count(4) == count_quadrangles(pairs)
        assert graph.notes["method"] == "quadrangles"
        assert graph.machine.ledger.peak_items <= model.M


def test_quadrangles_of_hubs_whose_lists_outrun_the_pool():
    """The count is beyond 32 bits."""
    pairs = [(hub, spoke) for hub in range(5) for spoke in range(5, 100_005)]
    with engine(shuffled(np.random.default_rng(5), pairs), threads=2) as graph:
        assert graph.count(4) == comb(5, 2) * comb(100_000, 2)
        assert graph.notes["method"] == "quadrangles"
    pairs = [(u, v) for u in range(8) for v in range(8, 16)]
    pairs += [(u, 16 + 5000 * u + leaf) for u in range(16) for leaf in range(5000)]
    with engine(shuffled(np.random.default_rng(6), pairs), threads=2) as graph:
        assert graph.count(4) == comb(8, 2) ** 2


def test_the_quadrangles_of_a_dense_graph_are_counted_in_sorted_lists():
    with engine(clique(range(80))) as graph:
        assert graph.count(4) == 3 * comb(80, 4)
        assert graph.notes["method"] == "wedges"


def test_vertices_that_the_filter_confuses():
    """Loops declare the vertices in order, so those with edges have ids that differ by 4,096."""
    pairs = [(v, v) for v in range(60 * 4096)]
    pairs += (4096 * np.random.default_rng(1).integers(60, size=(700, 2))).tolist()
    pairs += clique(range(1, 80))
    with emgraph.load(np.array(pairs), model=ROOMY) as graph:
        assert_agrees(graph, pairs)


def test_edges_on_disk_are_scanned_three_times_on_any_threads(small_parts):
    pairs, ios = random_pairs(np.random.default_rng(2), 900, 13_500), []
    for threads in (1, 4):
        with engine(pairs, ON_DISK, threads=threads) as graph:
            before = graph.machine.io
            assert sorted(map(tuple, map(sorted, graph.list(3)))) == triangles_of(pairs)
            assert graph.notes["method"] == "forward"
            assert graph.machine.ledger.peak_items <= ON_DISK.M
            ios.append(graph.machine.io - before)
    assert ios[0] == ios[1]
    assert 3 <= ios[0].blocks_read * ON_DISK.B / graph.edges.edge_count < 3.5


def test_credits_that_are_summed_on_disk(monkeypatch):
    monkeypatch.setattr(reduction, "_table_fits", lambda machine, cells: False)
    pairs = random_pairs(np.random.default_rng(3), 150, 5000)
    with emgraph.load(pairs, model=ROOMY) as graph:
        assert_agrees(graph, pairs)


def test_long_lists_and_hubs():
    """A list in the clique is longer than the pool. A hub has no list, or this would take hours."""
    wheel = [*two_hubs(200_000), *ring(range(2, 200_002))]
    pairs = shuffled(np.random.default_rng(4), wheel + clique(range(200_002, 201_102)))
    with engine(pairs, threads=2) as graph:
        assert graph.count(3) == 2 * 200_000 + comb(1100, 3)
        assert graph.notes["method"] == "forward"


@pytest.mark.parametrize("options", [{"directed": True}, {"through": [0, 1]}, {"limit": 10**6}])
def test_other_queries_keep_to_their_roots(options):
    with engine(clique(range(70)) + [(v, u) for u, v in clique(range(70))]) as graph:
        whole = comb(70, 3)
        expected = {"directed": 2 * whole, "through": whole - comb(68, 3), "limit": whole}
        assert graph.count(3, **options) == expected[next(iter(options))]
        assert graph.notes["method"] == "wedges"


def test_a_nearly_bipartite_graph_is_narrowed_instead():
    pairs = [(u, v) for u in range(100) for v in range(100, 200)]
    with engine([*pairs, *ring([199, 200, 201])]) as graph:
        assert graph.count(3) == 1
        assert graph.notes["method"] != "forward"
