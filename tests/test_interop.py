"""Results in DuckDB, Polars and pandas, through the Arrow stream interface."""

from collections import Counter

import duckdb
import networkx as nx
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from clique_oracles import by_induced_subgraphs, by_networkx, moon_moser, random_attributes

import emgraph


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
