"""Graphs from igraph and NetworkX, and results in DuckDB, Polars and pandas."""

import sys
import threading
import time
from collections import Counter

import duckdb
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from clique_oracles import by_induced_subgraphs, by_networkx, moon_moser, random_attributes

import emgraph
from emgraph.reading.formats.objects import bulk_edges


def from_duckdb(result):
    with duckdb.connect() as database:
        return database.sql("SELECT * FROM result").fetchall()


def from_polars(result):
    return pl.DataFrame(result).rows()


def from_pandas(result):
    if not hasattr(pd.DataFrame, "from_arrow"):
        return list(pa.table(result).to_pandas().itertuples(index=False, name=None))
    return list(pd.DataFrame.from_arrow(result).itertuples(index=False, name=None))


def plain(lists):
    return sorted(tuple(sorted(members)) for members in lists)


@pytest.fixture(params=[nx.karate_club_graph, nx.les_miserables_graph])
def network(request):
    return request.param()


@pytest.mark.parametrize("rows_of", [from_duckdb, from_polars, from_pandas])
def test_every_result(rows_of, network):
    cliques, held = by_networkx(network), random_attributes(network, 3, 0.6, seed=2)
    triangles = plain(nx.simple_cycles(network, length_bound=3))
    with emgraph.load(network) as graph:
        assert plain(clique for (clique,) in rows_of(graph.cliques())) == cliques
        assert rows_of(graph.cliques(min_size=50)) == []
        assert plain(cycle for (cycle,) in rows_of(graph.cycles(3))) == triangles
        assert dict(rows_of(graph.cores())) == nx.core_number(network)
        assert [vertex for (vertex,) in rows_of(graph.order())] == list(graph.order())
        counts = {vertex: count for vertex, count, _ in rows_of(graph.clique_membership())}
        assert counts == Counter(vertex for clique in cliques for vertex in clique)
        shared = rows_of(graph.cliques(attributes=held))
        assert sorted((tuple(sorted(c)), tuple(sorted(a))) for c, a in shared) == (
            by_induced_subgraphs(network, held)
        )


def test_a_duckdb_limit_ends_a_search_that_would_take_years():
    with emgraph.load(moon_moser(120)) as graph, duckdb.connect() as database:
        database.register("cliques", graph.cliques())
        for _ in range(2):
            assert database.sql("SELECT len(clique) FROM cliques LIMIT 3").fetchall() == [(40,)] * 3
        assert graph.cores().degeneracy == 117


def test_a_query_waits_for_a_library_that_is_reading_ahead():
    reading = threading.Event()

    def slowly(*progress):
        if threading.current_thread() is reader and not reading.is_set():
            reading.set()
            time.sleep(0.2)

    reader = threading.Thread(target=lambda: stream.read_next_batch())
    with emgraph.load(moon_moser(12), progress=slowly) as graph:
        stream = pa.RecordBatchReader.from_stream(graph.cliques())
        reader.start()
        assert reading.wait(30) and graph.cores().degeneracy == 9
        reader.join()


def test_from_duckdb_and_back(network):
    with duckdb.connect() as database:
        database.register("calls", pd.DataFrame(list(network.edges), columns=["caller", "callee"]))
        with emgraph.load(database.sql("SELECT caller, callee FROM calls")) as graph:
            database.register("cliques", graph.cliques(min_size=3))
            query = "SELECT v, count(*) FROM (SELECT unnest(clique) AS v FROM cliques) GROUP BY v"
            found = dict(database.sql(query).fetchall())
    assert found == Counter(v for clique in by_networkx(network) if len(clique) > 2 for v in clique)


def test_two_results_of_one_graph_in_one_query(network):
    query = """
        SELECT vertex, count(*), any_value(core)
        FROM (SELECT unnest(clique) AS vertex FROM cliques) JOIN cores USING (vertex) GROUP BY ALL
    """
    with emgraph.load(network) as graph, duckdb.connect() as database:
        database.register("cliques", graph.cliques())
        database.register("cores", graph.cores())
        found = database.sql(query).fetchall()
    counts = Counter(vertex for clique in by_networkx(network) for vertex in clique)
    assert sorted(found) == sorted((v, counts[v], k) for v, k in nx.core_number(network).items())


@pytest.mark.parametrize("rows_of", [from_duckdb, from_polars, from_pandas])
def test_a_closed_graph_is_an_error_and_not_an_empty_table(rows_of):
    with emgraph.load(nx.path_graph(3)) as graph:
        cliques = graph.cliques()
    with pytest.raises(BaseException, match="the graph is closed"):
        rows_of(cliques)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("model", ["M=1024,B=8", None])
def test_igraphs_edges_in_bulk(directed, model):
    ends = np.random.default_rng(1).integers(0, 900, (70_000, 2))
    theirs = igraph.Graph(1000, ends.tolist(), directed=directed)
    theirs.delete_edges(range(5, 500))
    with emgraph.external.Machine(model) as machine:
        found = np.concatenate(list(bulk_edges.igraph_edges(theirs, machine.budget)))
        assert list(map(tuple, found.reshape(-1, 2).tolist())) == theirs.get_edgelist()
        assert list(bulk_edges.igraph_edges(igraph.Graph(3), machine.budget)) == []
    theirs.vs["name"] = [f"v{at}" if at % 2 else at for at in range(1000)]
    with emgraph.load(theirs, names=True) as graph:
        theirs.to_undirected()
        cores = zip(map(str, theirs.vs["name"]), theirs.simplify().coreness(), strict=True)
        assert dict(iter(graph.cores())) == dict(cores)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_networkxs_edges_in_bulk(kind, monkeypatch):
    monkeypatch.setattr(bulk_edges, "PIECE_PAIRS", 16)
    ends = np.random.default_rng(2).zipf(1.3, (600, 2)) % 70
    whole = kind((f"v{u}", v) if u % 3 == 0 else (u, v) for u, v in ends.tolist())
    whole.add_nodes_from(range(100, 140))
    for theirs in (whole, whole.subgraph(range(2, 20)), kind()):
        nodes = list(theirs)
        found = [nodes[at] for part in bulk_edges.networkx_edges(theirs) for at in part]
        assert found == [end for edge in theirs.edges() for end in edge]


@pytest.mark.parametrize("library", [igraph.Graph, nx.Graph])
def test_no_python_runs_for_each_edge(library):
    def calls_to_load(theirs):
        calls = Counter()
        sys.setprofile(lambda frame, event, argument: calls.update([event]))
        try:
            emgraph.load(theirs).close()
        finally:
            sys.setprofile(None)
        return calls.total()

    sparse, dense = (library(list(nx.gnm_random_graph(300, m, 1).edges)) for m in (900, 30_000))
    calls_to_load(sparse)  # The first load in a process also imports modules.
    assert calls_to_load(dense) < calls_to_load(sparse) + 1000
