"""Ids become labels again, however much of the labels the memory holds."""

import networkx as nx
import numpy as np
import pytest

import emgraph
from emgraph.store import labelling


@pytest.mark.parametrize(
    "last, spooled",
    [(2**32 - 1, False), (2**32, True), (-1, True)],
    ids=["fits", "large", "signed"],
)
def test_integers_of_32_bits_need_half_the_room(monkeypatch, last, spooled):
    spools, resolve = [], labelling._resolve
    monkeypatch.setattr(labelling, "_resolve", lambda *given: spools.append(1) or resolve(*given))
    network = nx.relabel_nodes(nx.circulant_graph(2200, [1, 2]), {2199: last})
    with emgraph.load(np.array(network.edges), model="M=8192,B=32") as graph:
        found = sorted(map(sorted, graph.cliques()))
    assert found == sorted(map(sorted, nx.find_cliques(network)))
    assert bool(spools) == spooled
