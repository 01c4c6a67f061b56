from collections import Counter
from itertools import chain, combinations
from math import comb

import igraph
import networkx as nx
import numpy as np
import pytest
from mapped_memory import mapped_bytes  # noqa: F401

import emgraph
from emgraph.cliques.fixed_size import pivoter
from emgraph.cliques.subgraphs.batch import Batch

TINY = "M=256,B=16"


def igraph_cliques(peer, k):
    return sorted(map(sorted, igraph.Graph(len(peer), list(peer.edges)).cliques(k, k)))


def check_all_three(graph, peer, k, **options):
    expected = igraph_cliques(peer, k)
    assert sorted(map(sorted, graph.k_cliques(k, **options))) == expected
    assert graph.count_k_cliques(k, **options) == len(expected)
    members = Counter(chain.from_iterable(expected))
    assert dict(graph.k_clique_membership(k, **options)) == {v: members[v] for v in peer}
    return graph.report()["k_cliques"]


def without_matching(n, pairs):
    """The complete graph, less the edges 0-1, 2-3 and so on."""
    peer = nx.complete_graph(n)
    peer.remove_edges_from((2 * i, 2 * i + 1) for i in range(pairs))
    return peer


def cliques_without_matching(n, pairs, k):
    return sum(comb(pairs, i) * 2**i * comb(n - 2 * pairs, k - i) for i in range(k + 1))


def independent_sets(gaps, k):
    """By multiplying the components' polynomials, each found by brute force."""
    product, edges = np.ones(1, object), list(gaps.edges)
    for part in nx.connected_components(nx.Graph(edges)):
        own = [set(edge) for edge in edges if edge[0] in part]
        counts = [
            sum(not any(edge <= set(some) for edge in own) for some in combinations(part, size))
            for size in range(len(part))
        ]
        product = np.convolve(product, np.array(counts, object))
    lone = len(gaps) - len(set(chain.from_iterable(edges)))
    return sum(ways * comb(lone, k - size) for size, ways in enumerate(product[: k + 1]))


@pytest.mark.slow
@pytest.mark.parametrize("model", [None, TINY, "M=300,B=8,D=2"])
@pytest.mark.parametrize("seed", range(2))
def test_random_graphs_agree_with_igraph(model, seed):
    peer = nx.gnp_random_graph(24, 0.6, seed=seed)
    peer = nx.disjoint_union(peer, nx.gnp_random_graph(60, 0.03, seed=seed))
    with emgraph.load(peer, model=model, threads=1 + 2 * seed) as graph:
        for k in (1, 2, 3, 4, 6, 9, 40):
            notes = check_all_three(graph, peer, k, construction=("scan", "sort")[k % 2])
            assert k != 3 or (notes["batches"] > 1) == (model is not None)


@pytest.mark.parametrize("portable", [False, True])
def test_rows_of_several_words(portable, monkeypatch):
    monkeypatch.setattr(Batch, "portable", portable)
    peer = nx.gnp_random_graph(210, 0.12, seed=1)
    peer.add_edges_from((hub, v) for hub in range(3) for v in range(hub + 1, 210))
    with emgraph.load(peer) as graph:
        for k in (2, 3, 4, 5, 7):
            check_all_three(graph, peer, k, order="input")
        assert graph.report()["ordering"]["delta"] > 192


@pytest.mark.slow
@pytest.mark.parametrize("k", [1, 2, 3, 4, 6])
def test_hubs_are_split_on_disk(k):
    peer = nx.gnp_random_graph(70, 0.15, seed=k)
    peer.add_edges_from((hub, v) for hub in range(3) for v in range(hub + 1, 70) if (v + hub) % 9)
    with emgraph.load(peer, model="M=400,B=8") as graph:
        assert check_all_three(graph, peer, k, order="input")["hubs"] > 0
        assert (graph._machine.budget.granted, graph.count_k_cliques(k, limit=5)) == (0, 5)


@pytest.mark.parametrize("seed", range(3))
def test_the_plain_version_agrees_with_igraph_and_the_kernel(seed):
    peer = nx.gnp_random_graph(26, 0.8, seed=seed)
    neighbours = {v: set(peer[v]) for v in peer}
    found = [
        sorted(held + chosen)
        for held, pivots in pivoter.leaves(neighbours, 4, set(peer))
        for chosen in combinations(pivots, 4 - len(held))
    ]
    assert sorted(found) == igraph_cliques(peer, 4)
    with emgraph.load(peer) as graph:
        for k in range(1, 14):
            assert graph.count_k_cliques(k) == pivoter.count(neighbours, k)


@pytest.mark.parametrize("k", [12, 13, 30, 100, 199, 200, 201])
def test_a_complete_graph_is_counted_without_enumeration(k):
    with emgraph.load(np.array(list(combinations(range(200), 2)))) as graph:
        assert graph.count_k_cliques(k) == comb(200, k)
        assert graph.report()["k_cliques"]["nodes"] <= 3 * 200
        assert dict(graph.k_clique_membership(k)) == dict.fromkeys(range(200), comb(199, k - 1))


@pytest.mark.slow
@pytest.mark.parametrize(
    "n, pairs, k, model", [(200, 50, 30, None), (150, 60, 88, None), (80, 3, 35, "M=700,B=32")]
)
def test_counts_past_64_bits_with_branches_and_hubs(n, pairs, k, model):
    with emgraph.load(without_matching(n, pairs), model=model) as graph:
        assert graph.count_k_cliques(k) == cliques_without_matching(n, pairs, k) > 2**64
        assert (graph.report()["k_cliques"]["hubs"] > 0) == (model is not None)
        paired = cliques_without_matching(n - 2, pairs - 1, k - 1)
        single = cliques_without_matching(n - 1, pairs, k - 1)
        expected = {v: paired if v < 2 * pairs else single for v in range(n)}
        assert dict(graph.k_clique_membership(k)) == expected


@pytest.mark.parametrize("seed", range(3))
def test_near_cliques_with_pairs_among_other_gaps(seed):
    peer = nx.complement(nx.gnm_random_graph(72, 9 + 3 * seed, seed=seed))
    gaps = nx.complement(peer)
    with emgraph.load(peer) as graph:
        for k in (3, 4, 33, 61):
            assert graph.count_k_cliques(k) == independent_sets(gaps, k)
            assert dict(graph.k_clique_membership(k)) == {
                v: independent_sets(gaps.subgraph(peer[v]), k - 1) for v in peer
            }


@pytest.mark.parametrize("k, kind", [(13, "int64"), (14, "decimal128(38, 0)"), (100, "string")])
def test_the_column_of_counts_is_as_narrow_as_they_allow(k, kind):
    with emgraph.load(nx.complete_graph(190)) as graph:
        column = graph.k_clique_membership(k).to_arrow()["cliques"]
    assert (str(column.type), int(column[0].as_py())) == (kind, comb(189, k - 1))


@pytest.mark.slow
@pytest.mark.parametrize("model", [None, "M=700,B=32"])
def test_a_limit_ends_a_search_that_would_never_end(model):
    peer = without_matching(84, 42)
    with emgraph.load(peer, model=model) as graph:
        for limit in (0, 1, 700):
            found = {frozenset(clique) for clique in graph.k_cliques(36, limit=limit)}
            assert len(found) == graph.count_k_cliques(36, limit=limit) == limit
            assert all(len({v // 2 for v in clique}) == 36 for clique in found)
        assert len(graph.k_cliques(36).head(3)) == 3
        assert graph.count_k_cliques(2, limit=10**30) == peer.number_of_edges()
        assert graph._machine.budget.granted == 0


def test_an_empty_graph_and_a_size_beyond_every_integer_type():
    with emgraph.load(nx.Graph()) as graph:
        assert graph.count_k_cliques(1) == 0 and list(graph.k_clique_membership(1)) == []
    with emgraph.load([("a", "b")]) as graph:
        assert dict(graph.k_clique_membership(10**30)) == {"a": 0, "b": 0}


def test_bad_arguments_are_refused_at_the_call():
    with emgraph.load([(1, 2)]) as graph:
        for size in (0, -1, 2.0, True, "3", None):
            with pytest.raises(emgraph.UsageError, match="the size must be"):
                graph.k_cliques(size)
        with pytest.raises(emgraph.UsageError, match="the limit must be"):
            graph.k_cliques(2, limit=-1)
        with pytest.raises(emgraph.UsageError, match="cannot have a limit"):
            graph.k_clique_membership(2, limit=1)


def test_dropped_counts_free_their_run():
    with emgraph.load(nx.cycle_graph(500), model=TINY) as graph:
        list(graph.k_clique_membership(2))
        before = graph._machine.scratch_bytes
        counts = graph.k_clique_membership(2)
        assert graph._machine.scratch_bytes > before
        del counts
        assert graph._machine.scratch_bytes == before


@pytest.mark.parametrize(
    "name, counts",
    [
        ("wiki-Vote.txt", {4: 2_077_903, 5: 4_514_137, 6: 6_931_312}),
        ("facebook_combined.txt.gz", {4: 30_004_668, 5: 517_965_151, 6: 7_830_937_838}),
    ],
)
def test_published_counts(shared_graphs, name, counts):
    with emgraph.load(shared_graphs / name) as graph:
        assert {k: graph.count_k_cliques(k) for k in counts} == counts
        assert sum(count for _, count in graph.k_clique_membership(5)) == 5 * counts[5]


def test_counts_are_summed_inside_the_budget(mapped_bytes):  # noqa: F811
    n = 200_000
    with emgraph.load(np.c_[np.arange(n), np.arange(1, n + 1) % n], model="M=65536,B=512") as graph:
        graph.order()
        mapped_bytes.peak = 0
        counts = graph.k_clique_membership(2)
        assert 0.7 < mapped_bytes.peak / (8 * 65536) < 1.15
        assert Counter(count for _, count in counts) == {2: n}
