import igraph
import networkx as nx
import numpy as np
import pytest
from mapped_memory import mapped_bytes  # noqa: F401

import emgraph
from emgraph.edges.simple_graph import from_pairs
from emgraph.external import Machine, Model
from emgraph.ordering import exact, paged_peeling, peeling
from emgraph.ordering.locality import clustered_order


def band(n, reach):
    vertices = np.arange(n)
    return np.concatenate([np.c_[vertices[:-k], vertices[k:]] for k in range(1, reach + 1)])


def grid(side):
    return np.array(igraph.Graph.Lattice([side, side], circular=False).get_edgelist())


def scrambled(pairs, seed=1):
    return np.random.default_rng(seed).permutation(pairs.max() + 1)[pairs]


def mixture(seed):
    """Bands of two widths, a grid, a hub and a random graph, tied together, and lone vertices."""
    random = np.random.default_rng(seed)
    star = np.c_[np.zeros(150, int), np.arange(1, 151)]
    parts, n = [], 0
    for pairs in (band(90, 1), band(60, 5), grid(9), star, random.integers(0, 50, (400, 2))):
        parts.append(pairs + n)
        n += pairs.max() + 1 + seed
    return scrambled(np.concatenate([*parts, random.integers(0, n, (10 * seed, 2))]), seed)


def peeled(pairs, model):
    """Check the peeling against igraph and the definition, and return its cost in scans."""
    n = int(pairs.max()) + 1
    peer = igraph.Graph(n, pairs).simplify()
    with Machine(model) as machine:
        graph = from_pairs(machine, pairs, n)
        before = machine.io
        found = exact.peel(graph)
        io, order = machine.io - before, found.order.read().copy()
        found.order.delete()
        graph.links.delete()
        assert (machine.budget.held, machine.scratch_bytes) == (0, 0)
    assert sorted(order.tolist()) == list(range(n))
    assert found.cores == sorted(set(peer.coreness()))
    ranks = np.argsort(order)
    cores = np.repeat(found.cores, np.diff([0, *found.ends]))
    assert cores[ranks].tolist() == peer.coreness()
    later = np.bincount(ranks[np.array(peer.get_edgelist())].min(axis=1), minlength=n)
    assert (later <= cores).all()
    return (io.blocks_read + io.blocks_written) / (peer.ecount() / model.B)


@pytest.mark.parametrize("model", [Model(256, 32), Model(256, 4, 2), Model(700, 8, 3)], ids=str)
@pytest.mark.parametrize("seed", range(3))
def test_cores_and_order_with_less_memory_than_vertices(model, seed):
    assert peeled(mixture(seed), model) > 0


@pytest.mark.parametrize("model", [Model(512, 8), Model(2048, 16)], ids=["pages", "waves"])
@pytest.mark.parametrize("seed", range(3))
def test_peeling_may_stop_anywhere(model, seed, monkeypatch):
    for module in (peeling, paged_peeling):
        monkeypatch.setattr(module, "STALL_SCANS", seed)
    monkeypatch.setattr(paged_peeling, "_REBUILD_SCANS", 0)
    peeled(mixture(seed), model)


def test_lists_longer_than_the_memory():
    leaves = np.arange(3, 1200)
    hubs = np.concatenate([np.c_[np.full_like(leaves, hub), leaves] for hub in range(3)])
    peeled(np.concatenate([hubs, [[0, 1], [5, 6]]]), Model(256, 16))


def test_lone_vertices_only():
    with emgraph.load(nx.empty_graph(900), model="M=256,B=16") as graph:
        assert dict(graph.cores()) == dict.fromkeys(range(900), 0)


@pytest.mark.slow
@pytest.mark.parametrize("items", [32_768, 150_000], ids=["pages", "waves"])
@pytest.mark.parametrize("shape, layers", [("band", 20_000), ("apex", 20_000), ("strip", 1_000)])
def test_long_shapes_cost_no_scan_for_each_layer(shape, layers, items):
    n = 40_000
    pairs = band(n, 2)
    if shape == "apex":
        pairs = np.concatenate([pairs, np.c_[np.arange(n), np.full(n, n)]])
    elif shape == "strip":
        pairs = np.array(igraph.Graph.Lattice([20, 2_000], circular=False).get_edgelist())
    assert peeled(scrambled(pairs), Model(items, 256)) < 150 < layers / 5


@pytest.mark.slow
def test_a_grid_with_four_times_the_layers_costs_no_more_scans():
    small, large = (
        peeled(scrambled(grid(side)), Model(side * side, side * side // 100)) for side in (75, 300)
    )
    assert large < 1.25 * small and large < 200


@pytest.mark.parametrize("shape, scans", [("band", 40), ("grid", 60), ("box", 60)])
def test_shapes_whose_ids_are_in_order_need_no_renumbering(shape, scans, monkeypatch):
    monkeypatch.delattr(exact._Unpeeled, "cluster")
    box = igraph.Graph.Lattice([8, 8, 600], circular=False).get_edgelist()
    pairs = {"band": band(40_000, 2), "grid": grid(200), "box": np.array(box)}[shape]
    assert peeled(pairs, Model(32_768, 256)) < scans


def test_a_chain_in_waves_reads_no_lists():
    n = 20_000
    with Machine(Model(71_100, 64)) as machine:
        graph = from_pairs(machine, scrambled(band(n, 1)), n)
        found = peeling.peel_in_waves(machine, exact._Unpeeled(graph).degrees, graph.edges, 0)
        assert found[1:] == ([1], [n], False)
        assert 0 < machine.io.blocks_read < n / 4


def test_clusters_keep_neighbours_and_components_together():
    pairs = scrambled(np.concatenate([band(500, 2) + 500 * copy for copy in range(8)]))
    with Machine(Model(2048, 16)) as machine:
        edges = machine.store(from_pairs(machine, pairs, 4000).edges())
        pages = np.argsort(clustered_order(edges, 4000).read()) // 200
    assert np.mean(pages[pairs[:, 0]] != pages[pairs[:, 1]]) < 0.05


def test_every_query_of_cores_under_the_smallest_model():
    peer = nx.powerlaw_cluster_graph(300, 3, 0.4, seed=4)
    peer.add_edges_from(nx.complete_graph(9).edges)
    cores = nx.core_number(peer)
    with emgraph.load(peer, model="M=256,B=16") as graph:
        assert dict(graph.cores()) == cores
        assert graph.order("exact").delta == max(cores.values())
        expected = sorted(map(sorted, nx.k_core(peer, 4).edges))
        assert sorted(map(sorted, graph.edges(min_core=4))) == expected


@pytest.mark.slow
def test_no_array_outlives_its_grant(mapped_bytes):  # noqa: F811
    model = Model(100_000, 1024)
    with Machine(model) as machine:
        graph = from_pairs(machine, scrambled(band(300_000, 2)), 300_000)
        mapped_bytes.peak = 0
        assert exact.peel(graph).cores == [2]
    assert 0.7 < mapped_bytes.peak / (8 * model.M) < 1.15


@pytest.mark.parametrize("model", [Model(1024, 16), Model(4000, 16)], ids=["pages", "waves"])
def test_a_stalled_stage_that_is_done_again_gives_the_original_ids(model, monkeypatch):
    for module in (peeling, paged_peeling):
        monkeypatch.setattr(module, "STALL_SCANS", 0)
    monkeypatch.setattr(paged_peeling, "_REBUILD_SCANS", 1000)
    monkeypatch.delattr(exact._Unpeeled, "remove")
    peeled(scrambled(band(1000, 2)), model)
