from fractions import Fraction
from math import ceil

import networkx as nx
import numpy as np
import pytest

from emgraph.edges.simple_graph import from_pairs
from emgraph.errors import UsageError
from emgraph.external import Machine, Model
from emgraph.ordering import exact, orient

MODELS = [Model(256, 16, 2), Model(1024, 8), Model(1 << 20, 64)]


def sample(seed):
    kind = seed % 4
    if kind == 0:
        return nx.gnm_random_graph(150, 300, seed)
    if kind == 1:
        return nx.powerlaw_cluster_graph(200, 3, 0.5, seed)
    return nx.gnp_random_graph(60, 0.4, seed) if kind == 2 else nx.empty_graph(seed // 4)


def edge_set(machine, graph):
    return from_pairs(machine, np.array(graph.edges).reshape(-1, 2), len(graph))


def algorithm_1(graph, epsilon):
    graph, order, rounds = graph.copy(), [], 0
    while graph:
        quota = ceil(len(graph) * Fraction(str(epsilon)) / (2 + Fraction(str(epsilon))))
        peeled = sorted(sorted(graph, key=lambda v: (graph.degree[v], v))[:quota])
        graph.remove_nodes_from(peeled)
        order, rounds = order + peeled, rounds + 1
    return order, rounds


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("method", ["auto", "approx", "degree", "input"])
def test_the_oriented_graph_is_the_graph(model, seed, method):
    graph, epsilon = sample(seed), [1, 0.1, 7][seed % 3]
    with Machine(model) as machine:
        edges = edge_set(machine, graph)
        oriented = orient(edges, method, epsilon)
        order = oriented.order.read().tolist()
        rank = {vertex: place for place, vertex in enumerate(order)}
        assert sorted(order) == sorted(graph)
        assert oriented.ranks.read().tolist() == [rank[v] for v in sorted(graph)]
        expected = sorted(sorted((rank[u], rank[v])) for u, v in graph.edges)
        assert oriented.edges.read().tolist() == [u << 32 | v for u, v in expected]
        later = [sum(rank[w] > rank[v] for w in graph[v]) for v in order]
        assert oriented.later.read().tolist() == later
        assert (oriented.later.read() + oriented.earlier.read()).tolist() == [
            graph.degree[v] for v in order
        ]
        assert oriented.delta == max(later, default=0)
        if method in ("auto", "approx"):
            assert oriented.delta <= (2 + epsilon) * max(nx.core_number(graph).values(), default=0)
        else:
            assert order == sorted(graph, key=lambda v: graph.degree[v] * (method == "degree"))
        oriented.delete()
        edges.links.delete()
        assert (machine.budget.held, machine.scratch_bytes) == (0, 0)


@pytest.mark.parametrize(
    "model", [*(pytest.param(tiny, marks=pytest.mark.slow) for tiny in MODELS[:-1]), MODELS[-1]]
)
@pytest.mark.parametrize("rounds", ["auto", "sort"])
@pytest.mark.parametrize("seed, epsilon", [(0, 1), (1, 0.5), (2, 1000), (7, 1)])
def test_approx_is_algorithm_1(model, rounds, seed, epsilon):
    graph = sample(seed)
    with Machine(model) as machine:
        oriented = orient(edge_set(machine, graph), "approx", epsilon, rounds)
        assert (oriented.order.read().tolist(), oriented.rounds) == algorithm_1(graph, epsilon)


@pytest.mark.slow
def test_rounds_turn_to_sorting_when_a_bit_for_each_vertex_does_not_fit():
    graph = nx.gnm_random_graph(9000, 500, seed=1)
    with Machine(Model(256, 16)) as machine:
        oriented = orient(edge_set(machine, graph), "approx", 4)
        assert (oriented.order.read().tolist(), oriented.rounds) == algorithm_1(graph, 4)


@pytest.mark.parametrize("model", [Model(1024, 4, 2), Model(1 << 20, 64)])
@pytest.mark.parametrize("seed", range(24))
def test_exact_peeling_agrees_with_networkx(model, seed):
    graph = sample(seed) if seed % 5 else nx.gnp_random_graph(200, 0.05 * (1 + seed / 5), seed)
    with Machine(model) as machine:
        edges = edge_set(machine, graph)
        peeling = exact.peel(edges)
        cores = np.repeat(peeling.cores, np.diff([0, *peeling.ends]))
        found = dict(zip(peeling.order.read().tolist(), cores.tolist(), strict=True))
        assert found == nx.core_number(graph)
        assert orient(edges, "exact").delta == max(found.values(), default=0)


@pytest.mark.parametrize("epsilon", [0, -1, float("nan"), float("inf"), "1"])
def test_epsilon_must_be_positive(epsilon):
    with Machine(MODELS[0]) as machine, pytest.raises(UsageError, match="epsilon"):
        orient(edge_set(machine, sample(0)), epsilon=epsilon)
