"""The back end against NetworkX itself, through the entry points that pyproject.toml declares."""

import ast
import os
import random
import re
import subprocess
import sys
import tomllib
from collections import Counter
from importlib.metadata import entry_points
from pathlib import Path

import networkx as nx
import pytest

import emgraph

pytestmark = pytest.mark.filterwarnings("ignore:Note. conversions to backend graphs")

NODES = [7, "7", 2.5, (1, 2), frozenset("ab"), "", b"x", -(10**30), "é\n", 0, True, (), object()]


def plain(cliques):
    cliques = list(cliques)
    assert all(type(clique) is list and len(set(clique)) == len(clique) for clique in cliques)
    assert len(set(map(frozenset, cliques))) == len(cliques)
    return set(map(frozenset, cliques))


def random_graph(kind, seed, loops):
    rng, graph = random.Random(seed), kind()
    graph.add_nodes_from(rng.sample(NODES, len(NODES)))
    pairs = (rng.choices(NODES, k=2) for _ in range(rng.randrange(120)))
    graph.add_edges_from((u, v) for u, v in pairs if loops or u is not v)
    return graph


def test_the_installed_entry_points_are_the_declared_ones():
    project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())
    for group in ("networkx.backends", "networkx.backend_info"):
        installed = entry_points(group=group)["emgraph"].value
        assert installed == project["project"]["entry-points"][group]["emgraph"]


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph])
@pytest.mark.parametrize("seed", range(8))
def test_cliques_of_any_nodes(kind, seed):
    graph = random_graph(kind, seed, loops=True)
    expected = list(nx.find_cliques(graph))
    assert plain(nx.find_cliques(graph, backend="emgraph")) == plain(expected)
    nodes = random.Random(seed).choice(expected)[:2]
    found = list(nx.find_cliques(graph, nodes, backend="emgraph"))
    assert plain(found) == plain(nx.find_cliques(graph, nodes))
    assert all(clique[: len(nodes)] == nodes for clique in found)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize("seed", range(12))
def test_cores_of_any_nodes(kind, seed):
    graph = random_graph(kind, seed, loops=False)
    found = nx.core_number(graph, backend="emgraph")
    assert list(found.items()) == list(nx.core_number(graph).items())


def rotations(cycles, directed):
    """Each cycle as its arcs or edges, which do not depend on where it begins."""
    pair = tuple if directed else frozenset
    return Counter(frozenset(map(pair, nx.utils.pairwise(c, cyclic=True))) for c in cycles)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("bound", range(6))
def test_cycles_of_any_nodes(kind, bound):
    graph = random_graph(kind, 5 * bound, loops=True)
    found, expected = (nx.simple_cycles(graph, bound, backend=b) for b in ("emgraph", "networkx"))
    assert rotations(found, graph.is_directed()) == rotations(expected, graph.is_directed())


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph])
@pytest.mark.parametrize("seed", range(4))
def test_triangles_of_any_nodes(kind, seed):
    graph = random_graph(kind, seed, loops=True)
    found = nx.triangles(graph, backend="emgraph")
    assert list(found.items()) == list(nx.triangles(graph).items())
    for nodes in (7, (1, 2), [0, "7", "absent"], []):
        assert nx.triangles(nx.Graph(graph), nodes, backend="emgraph") == (
            nx.triangles(nx.Graph(graph), nodes)
        )


@pytest.mark.parametrize("k", [None, 0, 1, 2.5, 5, 99])
def test_k_core(k):
    theirs = nx.les_miserables_graph()
    theirs.add_node("alone", colour="red")
    for graph in (theirs, nx.DiGraph(theirs)):
        assert nx.utils.graphs_equal(nx.k_core(graph, k, backend="emgraph"), nx.k_core(graph, k))
    with emgraph.load(theirs) as ours:
        for given in (None, dict(theirs.degree)):
            found, expected = nx.k_core(ours, k, given), nx.k_core(theirs, k, given)
            assert set(found) == set(expected) and nx.utils.edges_equal(found.edges, expected.edges)


def test_cycles_and_triangles_of_our_own_graph():
    theirs = nx.karate_club_graph()
    with emgraph.load(theirs) as ours:
        for bound in (0, 2, 5):
            expected = rotations(nx.simple_cycles(theirs, bound), False)
            assert rotations(nx.simple_cycles(ours, bound), False) == expected
        assert (nx.triangles(ours, 0), nx.triangles(ours, [33, 99])) == (18, {33: 15})
        for graph in (ours, theirs):
            for bound in (None, 17):
                with pytest.raises(NotImplementedError):
                    nx.simple_cycles(graph, bound, backend="emgraph")


def test_the_priority_list_sends_only_work_that_is_worth_it(monkeypatch):
    def engine_runs(function, *arguments):
        loads.clear()
        with nx.config.backend_priority(algos=["emgraph"], generators=["emgraph"]):
            result = function(*arguments)
            next(iter(result), None)
        return bool(loads)

    loads = []
    monkeypatch.setattr(
        "emgraph.networkx_backend.numbered_copy.load",
        lambda *given, **more: loads.append(1) or emgraph.load(*given, **more),
    )
    small, large = nx.karate_club_graph(), nx.gnm_random_graph(2000, 30_000, seed=1)
    for function in (nx.find_cliques, nx.core_number, nx.k_core, nx.triangles):
        assert not engine_runs(function, small) and engine_runs(function, large)
    assert not engine_runs(nx.node_clique_number, small)
    assert not engine_runs(nx.simple_cycles, small, 3) and engine_runs(nx.simple_cycles, large, 3)
    assert engine_runs(nx.simple_cycles, small, 10)
    assert engine_runs(nx.find_cliques, nx.complete_multipartite_graph(*[3] * 12))
    assert not engine_runs(nx.find_cliques, large, [0])
    assert not engine_runs(nx.triangles, large, [0])
    assert not engine_runs(nx.k_core, large, 2, dict(large.degree))


def test_views_and_changed_graphs():
    graph = nx.karate_club_graph()
    view = graph.subgraph(range(3, 30))
    for _ in range(2):
        assert plain(nx.find_cliques(view, backend="emgraph")) == plain(nx.find_cliques(view))
        assert nx.core_number(view, backend="emgraph") == nx.core_number(view)
        graph.add_edges_from(nx.complete_graph(range(10, 17)).edges)


@pytest.mark.parametrize("backend", ["networkx", "emgraph"])
def test_corner_cases_are_networkxs(backend):
    assert list(nx.find_cliques(nx.Graph(), [1], backend=backend)) == []
    assert nx.core_number(nx.Graph(), backend=backend) == {}
    assert nx.triangles(nx.Graph(), backend=backend) == {}
    with pytest.raises(nx.NetworkXError):
        nx.triangles(nx.path_graph(3), 9, backend=backend)
    with pytest.raises(ValueError, match="non-negative"):
        next(nx.simple_cycles(nx.path_graph(3), -1, backend=backend))
    with pytest.raises(nx.NetworkXNotImplemented):
        nx.find_cliques(nx.DiGraph([(1, 2)]), backend=backend)
    for graph in (nx.MultiGraph([(1, 2)]), nx.Graph([(1, 1)]), nx.DiGraph([(1, 1)])):
        with pytest.raises(nx.NetworkXNotImplemented):
            nx.core_number(graph, backend=backend)


@pytest.mark.parametrize("nodes", [[0, 2], [9], [1, 1], ["1"], [0.5], [(0, 1)], [10**30]])
def test_nodes_that_are_no_clique(nodes):
    path = nx.path_graph(4)
    with emgraph.load(path) as ours:
        for graph, backend in ((path, "networkx"), (path, "emgraph"), (ours, None)):
            cliques = nx.find_cliques(graph, nodes, backend=backend)
            with pytest.raises(ValueError, match="do not form a clique"):
                next(cliques)


@pytest.mark.parametrize("name", [int, "v{}".format])
def test_a_graph_that_stays_on_disk(name):
    theirs = nx.relabel_nodes(nx.gnm_random_graph(300, 6000, seed=3), name)
    nodes = list(next(iter(theirs.edges)))
    with emgraph.load(theirs, model="M=4096,B=32") as graph:
        before = graph.io
        assert plain(nx.find_cliques(graph)) == plain(nx.find_cliques(theirs))
        assert plain(nx.find_cliques(graph, nodes)) == plain(nx.find_cliques(theirs, nodes))
        assert nx.core_number(graph) == nx.core_number(theirs)
        assert nx.triangles(graph) == nx.triangles(theirs)
        assert (graph.io - before).blocks_read > 6000 / 32
        assert graph.report()["peak_items"] <= 4096 < graph.edge_count


def test_other_functions_copy_the_graph_only_if_asked():
    theirs = nx.les_miserables_graph()
    with emgraph.load(theirs) as graph:
        with pytest.raises(NotImplementedError):
            nx.pagerank(graph)
        with nx.config(fallback_to_nx=True):
            assert nx.eccentricity(graph) == nx.eccentricity(theirs)


def test_the_configuration_reaches_the_engine():
    with nx.config.backends.emgraph(memory="1MB"), pytest.raises(emgraph.BudgetError):
        nx.core_number(nx.path_graph(3), backend="emgraph")


def test_networkx_on_a_small_graph_loads_no_engine():
    code = """
import sys, networkx
assert "emgraph" in networkx.find_cliques.backends
networkx.config.backend_priority = ["emgraph"]
assert max(networkx.node_clique_number(networkx.karate_club_graph()).values()) == 5
assert "emgraph.networkx_backend.interface" in sys.modules
assert not {"numpy", "pyarrow", "emgraph.api.graph"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-W", "error", "-c", code], check=True, timeout=120)


@pytest.mark.slow
def test_networkxs_own_tests(tmp_path):
    """NetworkX sends every call to the back end, which counts them to show that it did."""
    (tmp_path / "counting.py").write_text("""
from collections import Counter
from emgraph.networkx_backend import get_info, interface

calls = Counter()
for name in get_info()["functions"]:
    def counted(*arguments, name=name, function=getattr(interface, name), **keywords):
        calls[name] += 1
        return function(*arguments, **keywords)
    setattr(interface, name, counted)

def pytest_terminal_summary(terminalreporter):
    terminalreporter.write_line(f"calls: {dict(calls)}")
""")
    folder = Path(nx.__file__).parent / "algorithms" / "tests"
    command = [sys.executable, "-m", "pytest", "-q", "-p", "counting", "-p", "no:cacheprovider"]
    command += ["-c", os.devnull, "--confcutdir", folder.parent.parent]
    command += [folder / "test_clique.py", folder / "test_core.py"]
    command += [f"{folder}/test_cluster.py::TestTriangles", f"{folder}/test_cycles.py"]
    command += ["-k", "not test_cycles or simple_cycles"]
    settings = {"NETWORKX_TEST_BACKEND": "emgraph", "NETWORKX_FALLBACK_TO_NX": "True"}
    run = subprocess.run(
        command,
        cwd=tmp_path,
        env=os.environ | settings,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert run.returncode == 0, run.stdout + run.stderr
    assert "xfailed" not in run.stdout
    calls = ast.literal_eval(re.search(r"calls: (.*)", run.stdout)[1])
    assert calls["find_cliques"] >= 10 and calls["core_number"] >= 10
    assert all(calls[name] >= 4 for name in ("k_core", "triangles", "simple_cycles"))
