import re
import warnings
from collections import Counter
from itertools import chain, islice
from math import comb

import networkx as nx
import numpy as np
import pyarrow.parquet as pq
import pytest

import emgraph
from emgraph.api.queries import KCliques
from emgraph.cliques.fixed_size import pivot_trees
from emgraph.cliques.fixed_size import search as k_clique_search
from emgraph.running import disk_space
from emgraph.running.checkpoints import Checkpoint

PEER = nx.gnp_random_graph(50, 0.4, seed=3)
CLIQUES = sorted(sorted(c) for c in nx.enumerate_all_cliques(PEER) if len(c) == 4)
MEMBERS = dict.fromkeys(PEER, 0) | Counter(chain.from_iterable(CLIQUES))

QUERIES = {
    "list": (lambda graph: sorted(map(sorted, graph.k_cliques(4))), CLIQUES),
    "count": (lambda graph: graph.count_k_cliques(4), len(CLIQUES)),
    "limited count": (lambda graph: graph.count_k_cliques(4, limit=800), 800),
    "membership": (lambda graph: dict(graph.k_clique_membership(4)), MEMBERS),
}


@pytest.fixture
def edge_list(tmp_path):
    nx.write_edgelist(PEER, tmp_path / "edges.txt", data=False)
    return tmp_path / "edges.txt"


@pytest.mark.parametrize("query, expected", QUERIES.values(), ids=QUERIES)
def test_going_on_from_inside_a_batch(query, expected, edge_list, tmp_path, monkeypatch):
    monkeypatch.setattr(k_clique_search, "CHECKPOINT_SECONDS", 0)
    monkeypatch.setattr(pivot_trees, "_BLOCK_WORK", 1)
    commit = Checkpoint.commit

    def crashing(checkpoint, done):
        if done.next_root > 6:
            raise KeyboardInterrupt
        return commit(checkpoint, done)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Checkpoint, "commit", crashing)
        with emgraph.load(edge_list, work_dir=tmp_path / "work", threads=3) as graph:
            query(graph)
    with emgraph.load(edge_list, work_dir=tmp_path / "work", threads=2) as graph:
        assert query(graph) == expected
        assert 0 < graph.report()["k_cliques"]["resumed_at_root"] <= 6


@pytest.mark.slow
def test_queries_do_not_take_each_others_checkpoints(edge_list, tmp_path):
    with emgraph.load(edge_list, work_dir=tmp_path / "work", model="M=512,B=32") as graph:
        assert len(list(islice(graph.k_cliques(4), 400))) == 400
        assert graph.count_k_cliques(3) == sum(nx.triangles(PEER).values()) // 3
        for query, expected in reversed(QUERIES.values()):
            assert query(graph) == expected


@pytest.mark.slow
def test_threads_and_progress_do_not_change_the_io():
    costs = set()
    for threads, progress in ((1, None), (3, lambda *shown: None)):
        with emgraph.load(PEER, model="M=512,B=32", threads=threads, progress=progress) as graph:
            for query, expected in QUERIES.values():
                assert query(graph) == expected
            costs.add((graph.io.blocks_read, graph.io.blocks_written))
    assert len(costs) == 1


@pytest.mark.parametrize("k", [6, 12])
def test_a_listing_that_will_not_fit_warns_of_its_size(k, tmp_path, monkeypatch):
    monkeypatch.setattr(disk_space, "free_bytes", lambda target: 10**6)
    peer = nx.relabel_nodes(nx.gnp_random_graph(90, 0.8, seed=1), lambda v: 1000 + v)
    with emgraph.load(peer) as graph, warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(UserWarning, match="will take about") as caught:
            graph.k_cliques(k).write(tmp_path / "out.txt")
        said = 1e9 * float(re.search(r"about (\S+) GB", str(caught.value))[1])
        assert 0.5 < said / (graph.count_k_cliques(k) * k * 5) < 2
        assert graph.k_cliques(k, limit=100).write(tmp_path / "out.txt") == 100


def test_the_estimate_finds_the_work_where_degrees_do_not():
    """Both parts have lists of about 40, but only the second has deep trees."""
    peer = nx.disjoint_union(nx.complete_bipartite_graph(45, 45), nx.gnp_random_graph(70, 0.8, 1))
    with emgraph.load(peer) as graph:
        search = KCliques(graph._context, {"size": 9, "order": "input"}).search("count")
        work = np.concatenate(list(search.estimate()))
    assert work[90:].sum() > 10 * work[:90].sum() > 0


@pytest.mark.slow
def test_on_a_cluster(edge_list, tmp_path):
    distributed = pytest.importorskip("distributed")
    local = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "memory_limit": "2GB"}
    with distributed.Client(**local, dashboard_address=None, set_as_default=False) as client:
        with emgraph.load(edge_list) as graph:
            graph.k_cliques(4, scheduler=client).write(tmp_path / "parts.parquet")
            found = pq.read_table(tmp_path / "parts.parquet")["clique"].to_pylist()
            assert sorted(map(sorted, found)) == CLIQUES
            assert dict(graph.k_clique_membership(4, scheduler=client)) == MEMBERS
            assert len(list(graph.k_cliques(4, limit=500, scheduler=client))) == 500
            assert graph.count_k_cliques(4, limit=500, scheduler=client) == 500
        with emgraph.load(nx.complete_graph(80)) as graph:
            assert graph.count_k_cliques(40, scheduler=client) == comb(80, 40)
            assert len(graph.report()["k_cliques"]["cluster"]["tasks"]) > 1
