import random

import networkx as nx
import pytest
from clique_oracles import (
    by_brute_force,
    by_induced_subgraphs,
    by_networkx,
    histogram,
    moon_moser,
    nearly_complete,
    random_attributes,
    with_hubs,
)

import emgraph
from emgraph.errors import BudgetError, UsageError

PIVOTS = ["tomita", "none", "first", "threshold:0", "threshold:2"]
TAILS = [None, 1, 4, "degeneracy", "all"]
TINY = (256, 8, 2)


@pytest.mark.parametrize("order", ["auto", "approx", "exact", "degree", "input"])
@pytest.mark.parametrize("seed", range(4))
def test_every_pivot_order_and_tail_matches_brute_force(subject, order, seed):
    graph = nx.gnp_random_graph(11, (0.15, 0.4, 0.6, 0.85)[seed], seed)
    expected, graph = by_brute_force(graph), subject(graph, order=order)
    for pivot in PIVOTS:
        for tail in TAILS:
            assert graph.cliques(pivot=pivot, tail=tail) == expected


@pytest.mark.parametrize("pivot", PIVOTS)
@pytest.mark.parametrize("tail", [None, 9])
def test_variants_on_disk(subject, all_hubs, pivot, tail):
    dense = nx.gnp_random_graph(12, 0.7, 1)
    graph = subject(dense, TINY)
    assert graph.cliques(pivot=pivot, tail=tail) == by_brute_force(dense)
    assert graph.last.hubs


@pytest.mark.parametrize("count, share", [(1, 0.8), (4, 0.5), (9, 0.3)])
@pytest.mark.parametrize("options", [{}, {"pivot": "none", "construction": "sort"}, {"tail": 8}])
def test_attributed_cliques_on_disk(subject, all_hubs, count, share, options):
    dense = nx.gnp_random_graph(12, 0.7, count)
    attributes = random_attributes(dense, count, share, count)
    graph = subject(dense, TINY, attributes=attributes)
    assert graph.cliques(**options) == by_brute_force(dense, attributes)
    assert graph.last.hubs


def test_sizes_and_membership_on_disk(subject, all_hubs):
    dense = nx.gnp_random_graph(14, 0.6, 2)
    everything, graph = by_networkx(dense), subject(dense, TINY)
    most = max(map(len, everything))
    assert graph.cliques(largest=True) == [c for c in everything if len(c) == most]
    assert graph.cliques(min_size=3, max_size=4) == [c for c in everything if 3 <= len(c) <= 4]
    table = graph.membership()
    for v, row in zip(graph.order, table, strict=True):
        sizes = [len(clique) for clique in everything if v in clique]
        assert row == [len(sizes), max(sizes)]


@pytest.mark.parametrize("pivot", PIVOTS)
def test_variants_on_several_words(subject, pivot):
    graph = nx.gnp_random_graph(140, 0.25, 2)
    assert subject(graph).cliques(pivot=pivot, tail="all") == by_networkx(graph)


@pytest.mark.parametrize("pivot", PIVOTS)
def test_johnstons_example(subject, pivot):
    lists = {1: [2, 3, 9], 2: [3], 4: [6, 8], 5: [8, 9], 6: [7, 8, 9], 7: [8, 9], 8: [9]}
    graph = nx.Graph((u - 1, v - 1) for u, later in lists.items() for v in later)
    cliques = subject(graph, order="input").cliques(pivot=pivot, tail="all")
    named = [tuple(v + 1 for v in clique) for clique in cliques]
    assert named == [(1, 2, 3), (1, 9), (4, 6, 8), (5, 8, 9), (6, 7, 8, 9)]


def test_node_counts_are_those_of_the_textbook_trees(subject):
    graph = subject(moon_moser(15))
    assert graph.tally(pivot="none", tail="all").nodes == 4**5  # every clique, maximal or not
    assert graph.tally(pivot="threshold:0", tail="all").nodes == sum(3**k for k in range(6))
    graph = subject(nx.gnp_random_graph(60, 0.5, 3))
    pivots = ["none", "first", "threshold:3", "threshold:0", "tomita"]
    nodes = [graph.tally(pivot=pivot).nodes for pivot in pivots]
    assert nodes == sorted(set(nodes), reverse=True)


def test_the_whole_graph_as_a_tail_must_fit(subject):
    path = nx.path_graph(400)
    with pytest.raises(BudgetError, match="bit matrix of all 400 vertices") as refusal:
        subject(path, (2048, 8, 2)).cliques(tail="all")
    enough = int(str(refusal.value).split()[-1].rstrip("."))
    assert subject(path, (enough, 8, 2)).cliques(tail="all") == by_networkx(path)


def test_the_attributed_example_of_the_paper(subject):
    edges = [(1, 2), (1, 4), (2, 3), (2, 4), (2, 5), (3, 4), (3, 5)]
    graph = nx.Graph(edges)
    graph.add_node(0)
    attributes = {1: [1, 3], 2: [1, 2], 3: [2, 3], 4: [2, 3], 5: [1, 3]}
    assert subject(graph, attributes=attributes).cliques() == [
        ((1, 2), (1,)),
        ((1, 4), (3,)),
        ((2, 3, 4), (2,)),
        ((2, 5), (1,)),
        ((3, 5), (3,)),
    ]


@pytest.mark.parametrize("count, share", [(0, 0), (1, 0.7), (3, 0.5), (6, 0.3), (150, 0.3)])
@pytest.mark.parametrize("seed", range(3))
def test_attributed_cliques_match_brute_force(subject, count, share, seed):
    graph = nx.gnp_random_graph(11, (0.3, 0.6, 0.9)[seed], seed)
    attributes = random_attributes(graph, count, share, seed)
    expected, graph = by_brute_force(graph, attributes), subject(graph, attributes=attributes)
    for pivot in PIVOTS:
        for tail in (None, 4, "all"):
            assert graph.cliques(pivot=pivot, tail=tail) == expected


@pytest.mark.slow
@pytest.mark.parametrize(
    "graph, count, share, model, options",
    [
        (nx.gnp_random_graph(90, 0.5, 4), 32, 0.3, None, {}),
        (nx.gnp_random_graph(100, 0.3, 5), 200, 0.1, None, {"tail": "all"}),
        (nx.gnp_random_graph(50, 0.2, 6), 100, 0.1, (1024, 8, 2), {"construction": "sort"}),
        (with_hubs(7, 1200, 7), 4, 0.6, TINY, {}),
    ],
)
def test_attributed_cliques_of_larger_graphs(subject, graph, count, share, model, options):
    attributes = random_attributes(graph, count, share, count)
    expected = by_induced_subgraphs(graph, attributes)
    assert subject(graph, model, attributes=attributes).cliques(**options) == expected


@pytest.mark.parametrize("model", [None, TINY])
@pytest.mark.parametrize("tail", [None, 3])
def test_containing(subject, model, tail):
    hubs = with_hubs(7, 80, 10)
    hubs.add_node(87)
    everything, graph, rng = by_networkx(hubs), subject(hubs, model), random.Random(0)
    for named in [(0,), (87,), (40,), (3, 3), (40, 41), *(rng.sample(range(7), k) for k in (2, 3))]:
        expected = [clique for clique in everything if set(named) <= set(clique)]
        assert graph.cliques(containing=named, tail=tail) == expected


@pytest.mark.parametrize("seed", range(3))
def test_containing_with_attributes(subject, seed):
    graph = nx.gnp_random_graph(11, 0.6, seed)
    attributes = random_attributes(graph, 4, 0.4, seed)
    everything, graph = by_brute_force(graph, attributes), subject(graph, attributes=attributes)
    for named in [*((v,) for v in range(11)), *((v, v + 1) for v in range(10))]:
        expected = [found for found in everything if set(named) <= set(found[0])]
        assert graph.cliques(containing=named) == expected


def test_containing_searches_only_the_neighbourhood(subject):
    graph = subject(nx.disjoint_union(moon_moser(90), nx.complete_graph(3)))
    assert graph.cliques(containing=[91]) == [(90, 91, 92)]
    assert graph.cliques(containing=[91], tail="all") == [(90, 91, 92)]


@pytest.mark.parametrize(
    "graph, model",
    [
        (nx.gnp_random_graph(70, 0.6, 11), None),
        (nearly_complete(90, 10, 12), None),
        (with_hubs(8, 100, 13), TINY),
        (nx.empty_graph(2), None),
    ],
)
def test_largest(subject, graph, model):
    everything, graph = by_networkx(graph), subject(graph, model)
    sizes = sorted(histogram(everything))
    assert graph.cliques(largest=True) == [c for c in everything if len(c) == sizes[-1]]
    assert graph.cliques(largest=True, min_size=sizes[-1] + 1) == []
    if len(sizes) > 1:
        second = [c for c in everything if len(c) == sizes[-2]]
        assert graph.cliques(largest=True, max_size=sizes[-1] - 1) == second


def test_largest_prunes_by_colouring(subject):
    graph = subject(nx.disjoint_union(moon_moser(90), nx.complete_graph(31)))
    assert graph.cliques(largest=True) == [tuple(range(90, 121))]


def test_largest_with_attributes(subject):
    graph = nx.gnp_random_graph(60, 0.6, 14)
    attributes = random_attributes(graph, 5, 0.5, 14)
    everything = by_induced_subgraphs(graph, attributes)
    size = max(len(clique) for clique, _ in everything)
    expected = [found for found in everything if len(found[0]) == size]
    assert subject(graph, attributes=attributes).cliques(largest=True) == expected


@pytest.mark.parametrize(
    "graph, model, options",
    [
        (nx.gnp_random_graph(65, 0.6, 15), None, {}),
        (nx.gnp_random_graph(65, 0.6, 15), None, {"tail": "all", "min_size": 7, "max_size": 8}),
        (nx.gnp_random_graph(200, 0.01, 16), None, {}),
        (nx.gnp_random_graph(30, 0.5, 17), None, {"pivot": "first", "largest": True}),
        (with_hubs(7, 200, 18), TINY, {}),
        (with_hubs(7, 60, 19), TINY, {"containing": [2], "construction": "sort"}),
        (nx.empty_graph(0), None, {}),
    ],
)
def test_membership(subject, graph, model, options):
    size, graph = len(graph), subject(graph, model, threads=3)
    expected = [[0, 0] for _ in range(size)]
    for clique in graph.cliques(**options):
        for rank in (graph.ranks[v] for v in clique):
            expected[rank] = [expected[rank][0] + 1, max(expected[rank][1], len(clique))]
    assert graph.membership(**options) == expected


def test_membership_with_attributes(subject):
    graph = nx.gnp_random_graph(40, 0.5, 20)
    attributes = random_attributes(graph, 4, 0.4, 20)
    cliques = [clique for clique, _ in by_induced_subgraphs(graph, attributes)]
    graph = subject(graph, attributes=attributes)
    table = graph.membership()
    for v, row in zip(graph.order, table, strict=True):
        sizes = [len(clique) for clique in cliques if v in clique]
        assert row == [len(sizes), max(sizes, default=0)]
    with emgraph.load([(1, 2)]) as loaded, pytest.raises(UsageError, match="limit"):
        loaded.clique_membership(limit=3)
