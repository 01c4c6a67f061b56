import itertools
import random
import threading

import networkx as nx
import numpy as np
import pyarrow.parquet as pq
import pytest

import emgraph

MODELS = [None, "M=256,B=16,D=2", "M=1024,B=8", "M=4096,B=32,D=4"]
SPELLINGS = {
    "small": lambda v: v,
    "near 2^63": lambda v: 2**63 - 1 - v if v % 2 else v - 2**63,
    "unsigned": lambda v: 2**63 - 20 + v,
    "text": lambda v: f"{v:03}" if v % 3 else f"né {v}" * 3,
}


def as_sets(cliques):
    found = [frozenset(clique) for clique in cliques]
    assert len(found) == len(set(found))
    return set(found)


def saved(graph, path):
    """With repeats and loops, which must change nothing; a loop is what keeps a lone vertex."""
    rows = [*graph.edges, *((v, u) for u, v in list(graph.edges)[::3]), *((v, v) for v in graph)]
    random.Random(0).shuffle(rows)
    path.write_text("".join(f"{u}\t{v}\n" for u, v in rows))
    return path


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_every_answer_agrees_with_networkx(model, spelling, seed, tmp_path):
    plain = [nx.gnp_random_graph(40, 0.3, 1), nx.powerlaw_cluster_graph(300, 2, 0.6, 1)][seed]
    plain.add_nodes_from([1000, 1001])
    expected = nx.relabel_nodes(plain, SPELLINGS[spelling])
    cliques = as_sets(nx.find_cliques(expected))
    path, scratch = saved(expected, tmp_path / "graph.tsv"), tmp_path / "scratch"
    with emgraph.load(path, model=model, threads=1 + 2 * seed, tmp_dir=scratch) as graph:
        assert (graph.vertex_count, graph.edge_count) == (len(expected), expected.size())
        for construction in ("scan", "sort"):
            assert as_sets(graph.cliques(construction=construction)) == cliques
        assert graph.count_cliques(min_size=2, max_size=3) == sum(2 <= len(c) <= 3 for c in cliques)
        sizes = sorted(map(len, cliques))
        assert graph.clique_histogram() == {k: len(list(g)) for k, g in itertools.groupby(sizes)}
        assert as_sets(graph.cliques(largest=True)) == {c for c in cliques if len(c) == sizes[-1]}
        vertex = SPELLINGS[spelling](5)
        assert as_sets(graph.cliques(containing=vertex)) == {c for c in cliques if vertex in c}
        assert {v: (count, size) for v, count, size in graph.clique_membership()} == {
            v: (len(mine), max(mine))
            for v in expected
            for mine in [[len(c) for c in cliques if v in c]]
        }

        order = graph.order("approx", epsilon=0.5)
        rank = {v: place for place, v in enumerate(order)}
        later = max(sum(rank[w] > rank[v] for w in expected[v]) for v in expected)
        assert later == order.delta <= 2.5 * max(nx.core_number(expected).values())

        cycle = graph.find_cycle(3, through=vertex)
        assert vertex in cycle
        assert all(expected.has_edge(u, v) for u, v in itertools.combinations(cycle, 2))
        triangles = as_sets(c for c in nx.enumerate_all_cliques(expected) if len(c) == 3)
        assert as_sets(graph.cycles(3)) == triangles
        assert graph.report()["peak_items"] <= graph.model.M
    assert not list(scratch.iterdir())


@pytest.mark.parametrize("model", [None, "M=1400,B=8,D=2"])
def test_cores_agree_with_networkx(model, tmp_path):
    expected = nx.relabel_nodes(nx.gnm_random_graph(300, 2000, 1), SPELLINGS["text"])
    with emgraph.load(saved(expected, tmp_path / "graph.tsv"), model=model) as graph:
        cores = graph.cores()
        assert dict(cores) == nx.core_number(expected)
        assert cores.degeneracy == graph.order("exact").delta == max(dict(cores).values())


@pytest.mark.parametrize("model", MODELS)
def test_the_empty_graph(model, tmp_path):
    with emgraph.load(np.empty((0, 2), int), model=model) as graph:
        assert (list(graph.cliques()), graph.count_cliques(), list(graph.order())) == ([], 0, [])
        assert (list(graph.cores()), graph.find_cycle(3)) == ([], None)
        assert graph.cliques().write(tmp_path / "none.parquet") == 0
        assert graph.info()["degrees"] == {"min": 0, "mean": 0, "max": 0, "isolated": 0}
    assert pq.read_table(tmp_path / "none.parquet").column_names == ["clique"]


def attributed_cliques(graph, attributes):
    values = set().union(*attributes.values())
    holders = [[v for v in graph if value in attributes.get(v, ())] for value in values]
    found = {frozenset(c) for part in holders for c in nx.find_cliques(graph.subgraph(part))}
    return {
        clique: set.intersection(*(set(attributes[v]) for v in clique))
        for clique in found
        if not any(clique < other for other in found)
    }


@pytest.mark.slow
@pytest.mark.parametrize("model", [None, "M=1024,B=8"])
@pytest.mark.parametrize("spelling, name", [("small", "tag {}".format), ("text", int)])
def test_attributes_from_a_file_and_from_a_mapping(model, spelling, name, tmp_path):
    rng = random.Random(3)
    expected = nx.relabel_nodes(nx.gnp_random_graph(150, 0.08, 3), SPELLINGS[spelling])
    attributes = {v: {name(rng.randrange(70)) for _ in range(rng.randrange(20))} for v in expected}
    wanted = attributed_cliques(expected, attributes)
    attributes |= {7777: {name(1), name(2)}, 8888: {name(1)}}
    table = tmp_path / "attributes.csv"
    table.write_text("".join(f"{v},{a}\n" for v, values in attributes.items() for a in values))
    with emgraph.load(saved(expected, tmp_path / "graph.tsv"), model=model) as graph:
        for source in (table, attributes):
            with pytest.warns(emgraph.InputWarning, match="2 vertices that are not in the graph"):
                found = list(graph.cliques(attributes=source))
            assert {frozenset(clique): set(shared) for clique, shared in found} == wanted
            assert len(found) == len(wanted)


def moon_moser(n):
    return np.array([(u, v) for u, v in itertools.combinations(range(n), 2) if u // 3 != v // 3])


@pytest.mark.parametrize("resumable", [False, True])
def test_stopping_early_stops_the_work(resumable, tmp_path):
    before = threading.active_count()
    with emgraph.load(moon_moser(90), work_dir=tmp_path if resumable else None) as graph:
        assert len(as_sets(graph.cliques(limit=10))) == 10
        assert [len(clique) for clique in itertools.islice(graph.cliques(), 3)] == [30] * 3
        unfinished = iter(graph.cliques())
        next(unfinished)
    assert threading.active_count() <= before
    with pytest.raises(emgraph.UsageError, match="closed"):
        list(unfinished)


def test_arguments_are_checked_before_the_first_row():
    with emgraph.load(moon_moser(6)) as graph:
        with pytest.raises(emgraph.UsageError, match="minimum size"):
            graph.cliques(min_size=0)
        with pytest.raises(emgraph.UsageError, match="no vertex '99'"):
            graph.cliques(containing=[0, 99])
        with pytest.raises(TypeError, match="minsize"):
            graph.cliques(minsize=3)
        with pytest.raises(emgraph.UsageError, match="length"):
            graph.cycles(1)
    with pytest.raises(emgraph.UsageError, match="closed"):
        graph.count_cliques()


def test_a_graph_that_fits_does_not_touch_the_disk(tmp_path):
    with emgraph.load(moon_moser(18), tmp_dir=tmp_path) as graph:
        before = graph.io
        assert graph.count_cliques() == 3**6
        assert (graph.io - before).parallel_ios == 0
        assert not list(tmp_path.iterdir())


def test_info_foretells_the_search(tmp_path):
    expected = nx.powerlaw_cluster_graph(4000, 4, 0.3, 1)
    with emgraph.load(np.array(expected.edges), model="M=16384,B=64,D=2") as graph:
        info = graph.info()
    with emgraph.load(np.array(expected.edges), model="M=16384,B=64,D=2") as graph:
        graph.count_cliques()
        report = graph.report()
    degrees = [degree for _, degree in expected.degree]
    assert (info["degrees"]["min"], info["degrees"]["max"]) == (min(degrees), max(degrees))
    assert info["expected"]["batches"] == report["cliques"]["batches"] > 1
    assert info["expected"]["parallel_ios"] == pytest.approx(report["io"]["parallel_ios"], rel=0.25)
    assert info["expected"]["scratch_bytes"] == pytest.approx(report["peak_scratch_bytes"], rel=0.5)


@pytest.mark.slow
@pytest.mark.parametrize("model", [None, "M=65536,B=256,D=4"])
@pytest.mark.parametrize(
    "name, count",
    [
        ("wiki-Vote.txt", 459002),
        ("email-Enron.txt.gz", 226859),
        ("soc-Slashdot0902.txt.gz", 890041),
    ],
)
def test_real_graphs(name, count, model, shared_graphs):
    with emgraph.load(shared_graphs / name, model=model) as graph:
        assert graph.count_cliques() == count
