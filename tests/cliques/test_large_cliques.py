"""Large cliques and near-cliques: dominated roots, lists compared in runs, and the largest."""

import igraph
import networkx as nx
import numpy as np
import pytest
from clique_oracles import by_induced_subgraphs, by_networkx, histogram, moon_moser

from emgraph.cliques.maximal import algorithm as maximal
from emgraph.cliques.maximum import solving
from emgraph.cliques.query import CliqueQuery
from emgraph.cliques.subgraphs import pruning
from emgraph.cliques.subgraphs.calls import subgraphs
from emgraph.cliques.subgraphs.lists import prepared
from emgraph.generators import edge_chunks
from emgraph.running.progress import RootProgress
from emgraph.running.root_search import Finished


def groups(seed, **shape):
    shape = {"groups": 250, "vertices": 700, "low": 90, "high": 170} | shape
    pairs = np.concatenate(list(edge_chunks("groups", seed=seed, **shape)))
    cliques = igraph.Graph(pairs.tolist()).simplify().maximal_cliques()
    return pairs, sorted(tuple(sorted(clique)) for clique in cliques)


def barren_roots(graph):
    everyone = range(graph.oriented.vertex_count)
    with (
        prepared(graph.oriented, CliqueQuery()) as whole,
        pruning.pruned(whole, CliqueQuery(), everyone) as lists,
    ):
        return lists.barren(0, whole.later.read().astype(int))


@pytest.mark.parametrize(
    "model, order, construction",
    [
        (None, "auto", "scan"),
        (None, "input", "scan"),
        pytest.param((8192, 64, 2), "approx", "sort", marks=pytest.mark.slow),
        pytest.param((3000, 64, 1), "auto", "scan", marks=pytest.mark.slow),
    ],
)
@pytest.mark.parametrize("shape", [{}, {"overlap": 0.4, "missing": 3}])
def test_groups_match_igraph(subject, model, order, construction, shape):
    pairs, expected = groups(1, **shape)
    graph = subject(pairs, model, order=order)
    assert graph.cliques(construction=construction) == expected
    size = max(map(len, expected))
    assert graph.cliques(largest=True) == [c for c in expected if len(c) == size]


@pytest.mark.parametrize("model", [None, (1024, 16, 1)])
def test_a_lone_clique_has_one_long_root_to_search(subject, model):
    graph = subject(np.transpose(np.triu_indices(200, 1)), model)
    assert np.flatnonzero(barren_roots(graph)).tolist() == [*range(1, 200 - pruning.SHORTEST_TRIED)]
    assert graph.cliques() == [tuple(range(200))]


@pytest.mark.parametrize("model", [None, (600, 8, 1)])
@pytest.mark.parametrize("seed", range(3))
def test_only_roots_without_a_clique_are_dominated(subject, monkeypatch, model, seed):
    monkeypatch.setattr(pruning, "SHORTEST_TRIED", 1)
    pairs, expected = groups(seed, groups=40, vertices=150, low=8, high=25, overlap=0.5, missing=2)
    graph = subject(pairs, model)
    barren = barren_roots(graph)
    assert barren.sum() > 20
    assert not any(barren[min(graph.ranks[v] for v in clique)] for clique in expected)
    assert graph.cliques() == expected
    counts = np.bincount([graph.ranks[v] for clique in expected for v in clique])
    assert [count for count, _ in graph.membership()] == counts.tolist()


@pytest.mark.parametrize("model", [None, (900, 16, 1)])
def test_a_root_with_an_attribute_of_its_own_is_not_dominated(subject, model):
    graph = nx.complete_graph(100)
    graph.remove_edges_from([(3, 70), (11, 12)])
    held = {v: [0] * (v % 9 > 0) + [1] * (v > 20) + [2] * (v % 30 == 5) for v in graph}
    searched = subject(graph, model, order="input", attributes=held)
    assert searched.cliques() == by_induced_subgraphs(graph, held)


@pytest.mark.parametrize("construction", ["scan", "sort"])
def test_subgraphs_without_x_have_the_same_rows_of_p(subject, construction):
    graph = subject(groups(2, groups=100, low=20, high=80)[0], (6000, 32, 1))

    def rows(lists):
        n, query = lists.vertex_count, CliqueQuery(construction=construction)
        for batch in subgraphs(lists, query, range(n), RootProgress(graph.machine, 0, n), int):
            if not isinstance(batch, Finished):
                for start, p in zip(batch.row_starts, np.diff(batch.offsets), strict=True):
                    yield batch.rows[start : start + p * ((p + 7) // 8)].tobytes()

    with prepared(graph.oriented, CliqueQuery()) as lists:
        assert list(rows(lists._replace(maximal=False))) == list(rows(lists))


@pytest.mark.parametrize("model", [None, (700, 8, 2)])
@pytest.mark.parametrize("listed, counted", [(10**5, 10**6), (10, 10**6), (10, 10)])
@pytest.mark.parametrize(
    "graph",
    [
        nx.random_regular_graph(5, 120, 1),
        nx.gnp_random_graph(70, 0.55, 2),
        nx.disjoint_union_all([moon_moser(9), nx.complete_bipartite_graph(40, 40), moon_moser(9)]),
        nx.disjoint_union_all([nx.complete_graph(n) for n in (35, 34, 35)]),
    ],
    ids=["sparse", "dense", "light roots win", "heavy roots tie"],
)
def test_the_largest_with_ties(subject, monkeypatch, graph, model, listed, counted):
    monkeypatch.setattr(solving, "MOST_COUNTED", counted)
    monkeypatch.setattr(solving, "MOST_LISTED", listed)
    every, graph = by_networkx(graph), subject(graph, model, threads=3)
    for high in (None, max(map(len, every)) - 1):
        size = max(len(c) for c in every if len(c) <= (high or 99))
        expected = [c for c in every if len(c) == size]
        assert graph.cliques(largest=True, max_size=high) == expected
        assert graph.tally(largest=True, max_size=high).histogram == histogram(expected)


def test_ties_that_no_colouring_reveals_are_counted_in_one_pass(subject, monkeypatch):
    """The largest cliques of this Johnson graph are the perfect matchings of 14 points."""
    monkeypatch.delattr(maximal, "search")
    graph = subject(np.concatenate(list(edge_chunks("johnson", bits=14, weight=2, distance=4))))
    assert graph.tally(largest=True).histogram == {7: 13 * 11 * 9 * 7 * 5 * 3}


@pytest.mark.parametrize("options", [{}, {"min_size": 30}, {"limit": 1}])
def test_countless_ties_do_not_hide_a_larger_clique(subject, options):
    graph = subject(nx.disjoint_union(moon_moser(90), nx.complete_graph(31)), order="input")
    assert graph.cliques(largest=True, **options) == [tuple(range(90, 121))]
