"""The choice between scanning and routing, held against what each really costs."""

import networkx as nx
import numpy as np
import pytest

import emgraph
from emgraph.edges.operators import windows
from emgraph.edges.packing import packed, sources
from emgraph.external import Machine, Model


def cost_and_count(graph, construction):
    def spent():
        phases = graph.report()["phases"]
        return sum(phase["io"]["parallel_ios"] for phase in phases if phase["name"] == "subgraphs")

    before, count = spent(), graph.count_cliques(construction=construction)
    return spent() - before, count


def clustered(n):
    return nx.powerlaw_cluster_graph(n, 4, 0.5, seed=1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "network, model, expected",
    [
        (lambda: clustered(2000), "M=4096,B=64", "scan"),
        (lambda: clustered(6000), "M=2048,B=64", "sort"),
        (
            lambda: nx.convert_node_labels_to_integers(nx.grid_2d_graph(90, 90)),
            "M=4096,B=64",
            "sort",
        ),
        (lambda: nx.gnp_random_graph(400, 0.15, seed=1), "M=4096,B=64,D=2", "scan"),
    ],
    ids=["few batches", "many batches", "local", "dense"],
)
def test_the_planner_comes_within_a_tenth_of_the_cheaper(network, model, expected):
    network = network()
    with emgraph.load(np.array(network.edges), model=model, threads=1) as graph:
        costs = {name: cost_and_count(graph, name) for name in ("scan", "sort", "auto")}
        assert graph.report()["cliques"]["construction"] == expected
    assert {count for _, count in costs.values()} == {sum(1 for _ in nx.find_cliques(network))}
    assert costs["auto"][0] <= 1.1 * min(costs["scan"][0], costs["sort"][0])


@pytest.mark.parametrize("size", [10, 16, 50])
def test_windows_hold_whole_lists_and_read_each_block_once(size):
    lengths = np.random.default_rng(0).integers(0, 10, 300)
    edges = packed(np.repeat(np.arange(300), lengths), np.arange(lengths.sum()))
    with Machine(Model(256, 16)) as machine:
        found = list(windows(machine.store([edges], on_disk=True), size))
    assert np.array_equal(np.concatenate(found), edges)
    assert all(0 < len(window) <= size for window in found)
    assert sum(len(np.unique(sources(window))) for window in found) == np.count_nonzero(lengths)
    assert machine.io.blocks_read == machine.io.blocks_written
