"""The automatic method: each shortcut, each hand-over, and the cases that hurt other tools."""

from math import comb, factorial

import networkx as nx
import numpy as np
import pytest
from cycles.oracle import (
    FORCED,
    METHODS,
    ROOMY,
    TINY,
    brute_force,
    canonical,
    clique,
    diamond_ring,
    engine,
    random_pairs,
    ring,
    shuffled,
    two_hubs,
)

from emgraph.cycles import kernel_threads, narrowing
from emgraph.cycles import methods as auto
from emgraph.cycles.adjacency import Adjacency
from emgraph.cycles.long import whole_lists
from emgraph.cycles.paper import plans
from emgraph.cycles.short import unsorted, wedges
from emgraph.edges.simple_graph import sort_pairs
from emgraph.external import Machine, Model

SMALL = Model(1 << 16, 256, 1)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("c", range(3, 11))
def test_in_memory_agrees_with_brute_force(c, directed):
    random = np.random.default_rng([c, directed])
    for _ in range(12):
        n = int(random.integers(c, 20))
        pairs = random_pairs(random, n, int(n * random.uniform(1, 3.5 if directed else 2)))
        expected = brute_force(pairs, c, directed)
        v = pairs[0][0]
        with engine(pairs) as graph:
            graph.agrees(expected, c, directed)
            assert graph.count(c, directed=directed) == len(expected)
            assert graph.count(c, directed=directed, through=v) == sum(v in x for x in expected)


@pytest.mark.parametrize("cheaper", FORCED)
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("c", range(3, 10))
def test_with_no_room_for_shortcuts_the_cheaper_method_runs(c, directed, cheaper, monkeypatch):
    monkeypatch.setattr(plans, "cost", lambda plan, *_: 1e6 if plan.method == cheaper else 1e9)
    for module in (narrowing, unsorted, wedges):
        monkeypatch.setattr(module, "spare_bytes", lambda machine: 0)
    pairs = random_pairs(np.random.default_rng([c, 1]), 40, (110 if directed else 60) + 600 // c**2)
    with engine(pairs) as graph:
        graph.agrees(brute_force(pairs, c, directed), c, directed)
        assert graph.notes["method"] == cheaper


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("c", range(3, 7))
def test_a_graph_larger_than_memory(c, directed):
    pairs = random_pairs(np.random.default_rng([c, 2]), 250, 600 if directed else 420)
    with engine(pairs, Model(2048, 16, 2)) as graph:
        graph.agrees(brute_force(pairs, c, directed), c, directed)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("steps", [1, 40, 150, 400, 900])
@pytest.mark.parametrize("through", [None, 1])
@pytest.mark.parametrize("threads", [1, 3])
def test_a_search_that_gives_up_loses_and_repeats_nothing(
    steps, directed, through, threads, monkeypatch
):
    """Rows leave three at a time, and the first roots are cut, so it stops in mid-root."""
    monkeypatch.setattr(auto, "LEAST_STEPS", steps)
    monkeypatch.setattr(auto, "STEPS_PER_PATH", 0)
    monkeypatch.setattr(kernel_threads, "STEPS_PER_CYCLE", 0)
    monkeypatch.setattr(kernel_threads, "_MOST_IDS", 18)
    monkeypatch.setattr(whole_lists, "STEPS_PER_CALL", 50)
    pairs = random_pairs(np.random.default_rng(3), 13, 90 if directed else 55)
    expected = {x for x in brute_force(pairs, 6, directed) if through in (None, *x)}
    with engine(pairs, threads=threads) as graph:
        graph.agrees(expected, 6, directed, through=through)
        assert graph.notes["method"] in ("general", "through")
        assert graph.count(6, directed=directed, through=through) == len(expected)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("seed", range(15))
def test_parts_agree_with_networkx(seed, directed):
    random = np.random.default_rng(seed)
    pairs, n = [], 1
    for _ in range(12):
        size = int(random.integers(3, 8))
        lobe = [int(random.integers(n)), *range(n, n + size - 1)]
        pairs += ring(lobe) + ([(lobe[0], lobe[2])] if random.random() < 0.3 else [])
        pairs += [(lobe[1], n + size - 1)]
        n += size
    pairs = shuffled(random, pairs)
    whole = nx.DiGraph(pairs) if directed else nx.Graph(pairs)
    parts = nx.strongly_connected_components if directed else nx.biconnected_components
    expected = set()
    for part in map(whole.subgraph, parts(whole)):
        if len(part) >= 5:
            period = np.gcd.reduce([len(cycle) for cycle in nx.simple_cycles(part)])
            if (5 % period == 0) if directed else not nx.is_bipartite(part):
                expected |= {edge if directed else tuple(sorted(edge)) for edge in part.edges}
    with Machine(ROOMY) as machine:
        links = sort_pairs(machine, [np.array(whole.edges, np.uint32).ravel()], directed)
        lists = Adjacency(links, n, directed)
        lists.drop_unfit_parts(5)
        names = lists.vertices().tolist()
        kept = {(u, names[v]) for row, u in enumerate(names) for v in lists.neighbours(row)}
    expected |= set() if directed else {(v, u) for u, v in expected}
    assert kept == expected


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("side", [0, 12, 200])
def test_a_dense_part_among_many_sparse_ones_has_many_paths(side, directed):
    dense = [(u, v) for u in range(side) for v in range(side, 2 * side)]
    pairs = np.array(ring(range(400, 900)) + dense, np.uint32)
    with Machine(ROOMY) as machine:
        lists = Adjacency(sort_pairs(machine, [pairs.ravel()], directed), 900, directed)
        assert lists.has_few_paths(6) == (not side)


def test_a_nearly_bipartite_graph_is_settled_by_scans():
    random = np.random.default_rng(4)
    pairs = (random.integers(0, 8000, (100_000, 2)) * 2 + [0, 1]).tolist()
    odd = [0, *range(16_000, 16_008)]
    with engine(pairs + ring(odd), SMALL) as graph:
        before = graph.machine.io
        assert graph.find(5) is None
        assert (graph.machine.io - before).blocks_read * SMALL.B < 6 * len(pairs)
        assert graph.find(4) is not None
        assert graph.notes["method"] == "backtracking"
    with engine(pairs[:20_000] + ring(odd), SMALL) as graph:
        graph.agrees({tuple(odd)}, 9)


@pytest.mark.parametrize("method", METHODS)
class TestCasesThatHurtOtherTools:
    def test_two_triangles_that_share_a_vertex(self, method):
        with engine(ring([0, 1, 2]) + ring([0, 3, 4]), TINY) as graph:
            graph.agrees(set(), 6, method=method)

    def test_k8_beside_a_ring_of_twelve(self, method):
        with engine(clique(range(8)) + ring(range(8, 20))) as graph:
            graph.agrees({tuple(range(8, 20))}, 12, method=method)

    @pytest.mark.parametrize("joined", [False, True])
    def test_two_hubs(self, method, joined):
        with engine(two_hubs(50_000) + [(0, 1)] * joined) as graph:
            cycles = {canonical(x, False) for x in graph.list(4, limit=20, method=method)}
            assert len(cycles) == 20
            assert all(x[0] == 0 and x[2] == 1 for x in cycles)
            assert graph.find(5, method=method) is None

    @pytest.mark.parametrize("short_cut", [False, True])
    def test_a_ring_of_wide_diamonds(self, method, short_cut):
        """A 3-cycle through one corner spoils the period, and adds no 9-cycle."""
        with engine(diamond_ring(5, 100) + ring([0, 600, 601]) * short_cut) as graph:
            graph.agrees(set(), 9, True, method=method)
            assert len(graph.list(10, directed=True, method=method, limit=7)) == 7


@pytest.mark.slow
def test_two_hubs_out_of_core():
    with engine([*two_hubs(50_000), (0, 1)], SMALL) as graph:
        assert len(graph.list(4, limit=2000)) == 2000
        assert graph.find(5) is None


@pytest.mark.parametrize("c", range(3, 10))
def test_cycles_of_a_complete_graph(c):
    edges = clique(range(9))
    with engine(edges + [(v, u) for u, v in edges], ROOMY) as graph:
        assert graph.count(c, directed=True) == comb(9, c) * factorial(c - 1)
        assert graph.count(c) == comb(9, c) * factorial(c - 1) // 2


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("c", range(11, 17))
def test_the_longest_lengths(c, method):
    pairs = shuffled(np.random.default_rng(c), [*ring(range(17)), (0, 2), (3, 6), (8, 12), (5, 9)])
    with engine(pairs) as graph:
        for directed in (False, True):
            expected = brute_force(pairs, c, directed)
            assert expected
            graph.agrees(expected, c, directed, method=method)
