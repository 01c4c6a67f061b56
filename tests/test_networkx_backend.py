"""The back end against NetworkX itself, through the entry points that pyproject.toml declares."""

import os
import random
import re
import subprocess
import sys
import tomllib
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
        assert (graph.io - before).blocks_read > 6000 / 32
        assert graph.report()["peak_items"] <= 4096 < graph.edge_count


def test_other_functions_copy_the_graph_only_if_asked():
    theirs = nx.les_miserables_graph()
    with emgraph.load(theirs) as graph:
        with pytest.raises(NotImplementedError):
            nx.triangles(graph)
        with nx.config(fallback_to_nx=True):
            assert nx.triangles(graph) == nx.triangles(theirs)


def test_the_configuration_reaches_the_engine():
    with nx.config.backends.emgraph(memory="1MB"), pytest.raises(emgraph.BudgetError):
        nx.core_number(nx.path_graph(3), backend="emgraph")


def test_importing_networkx_loads_no_engine():
    code = """
import sys, networkx
assert "emgraph" in networkx.find_cliques.backends
assert not {"numpy", "pyarrow", "emgraph.graph"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-W", "error", "-c", code], check=True, timeout=120)


def test_networkxs_own_tests(tmp_path):
    """NetworkX sends every call to the back end, which counts them to show that it did."""
    (tmp_path / "counting.py").write_text("""
from collections import Counter
from emgraph.networkx_backend import interface

calls = Counter()
for name in ("find_cliques", "core_number"):
    def counted(*arguments, name=name, function=getattr(interface, name), **keywords):
        calls[name] += 1
        return function(*arguments, **keywords)
    setattr(interface, name, counted)

def pytest_terminal_summary(terminalreporter):
    terminalreporter.write_line(f"calls: {calls['find_cliques']} {calls['core_number']}")
""")
    folder = Path(nx.__file__).parent / "algorithms" / "tests"
    command = [sys.executable, "-m", "pytest", "-q", "-p", "counting", "-p", "no:cacheprovider"]
    command += ["-c", os.devnull, "--confcutdir", folder.parent.parent]
    command += [folder / "test_clique.py", folder / "test_core.py"]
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
    assert all(int(n) >= 10 for n in re.search(r"calls: (\d+) (\d+)", run.stdout).groups())
