"""Scans that leave out what earlier batches found to be in no triangle."""

import random

import networkx as nx
import numpy as np
import pytest
from clique_oracles import by_networkx

import emgraph
from emgraph.cliques.subgraphs import thinning

MODEL = (4096, 16, 2)


@pytest.fixture
def thinned(monkeypatch):
    """Thin under a model too, and collect how many runs of thinned lists each batch left."""
    runs, thin = [], thinning.ThinnedLists.thin

    def counted(self, *arguments):
        thin(self, *arguments)
        runs.append(len(self.stretches) // 2)

    monkeypatch.setattr(thinning, "thins", lambda lists: True)
    monkeypatch.setattr(thinning.ThinnedLists, "thin", counted)
    return runs


def sparse_with_long_lists(seed):
    """Few triangles, some of them in lists of several words, and a clique with dominated roots."""
    graph, chooser = nx.powerlaw_cluster_graph(1500, 3, 0.3, seed), random.Random(seed)
    for v in chooser.sample(range(600), 6):
        later = chooser.sample(range(v + 1, 1500), chooser.choice([64, 65, 128, 150]))
        graph.add_edges_from((v, w) for w in later)
    graph.add_edges_from(nx.complete_graph(chooser.sample(range(1500), 70)).edges)
    return graph


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("order", ["auto", "input"])
def test_the_cliques_are_the_same(subject, thinned, seed, order):
    network = sparse_with_long_lists(seed)
    graph, expected = subject(network, MODEL, order=order), by_networkx(network)
    assert graph.cliques(construction="scan") == expected
    assert max(thinned) >= 2
    assert graph.cliques(construction="scan", min_size=3) == [c for c in expected if len(c) >= 3]
    halves = (
        graph.cliques(construction="scan", stop=333),
        graph.cliques(construction="scan", start=333),
    )
    assert sorted(halves[0] + halves[1]) == expected


def test_attributes_are_thinned_with_their_lists(subject, thinned):
    network, chooser = nx.powerlaw_cluster_graph(4000, 3, 0.1, 1), random.Random(1)
    held = {v: chooser.sample(range(3), chooser.choice([0, 0, 1, 2])) for v in network}
    found = subject(network, MODEL, attributes=held).cliques(construction="scan")
    assert max(thinned) >= 2
    assert found == subject(network, attributes=held).cliques()


def test_k_cliques_skip_the_earlier_lists(thinned):
    network = nx.powerlaw_cluster_graph(2500, 4, 0.5, 2)
    with emgraph.load(np.array(network.edges), model="M=4096,B=16") as graph:
        assert graph.count_k_cliques(3) == sum(nx.triangles(network).values()) // 3
    assert max(thinned) >= 2


def test_a_graph_with_few_triangles_is_read_about_half_as_often(subject, monkeypatch):
    def blocks_read():
        graph = subject(nx.gnm_random_graph(4000, 16_000, 1), MODEL)
        before = graph.machine.io
        graph.tally(construction="scan")
        return (graph.machine.io - before).blocks_read

    whole = blocks_read()
    monkeypatch.setattr(thinning, "thins", lambda lists: True)
    assert blocks_read() < 0.65 * whole
