"""Components through NetworkX's dispatch and in a sweep."""

import networkx as nx
import pytest

import emgraph

pytestmark = pytest.mark.filterwarnings("ignore:Note. conversions to backend graphs")


@pytest.mark.parametrize("kind", ["connected", "weakly_connected", "strongly_connected"])
def test_networkx_gets_its_own_answers(kind):
    graph = nx.gnm_random_graph(60, 70, seed=1, directed=kind != "connected")
    graph = nx.relabel_nodes(graph, {v: (v, "x") if v % 2 else str(v) for v in graph})
    components, count = getattr(nx, f"{kind}_components"), getattr(nx, f"number_{kind}_components")
    is_one = getattr(nx, f"is_{kind}")
    found = list(components(graph, backend="emgraph"))
    assert sorted(found, key=lambda part: min(map(str, part))) == sorted(
        components(graph), key=lambda part: min(map(str, part))
    )
    assert count(graph, backend="emgraph") == len(found) > 1
    assert not is_one(graph, backend="emgraph")
    assert is_one(graph.subgraph(max(found, key=len)), backend="emgraph")
    with pytest.raises(nx.NetworkXPointlessConcept):
        is_one(type(graph)(), backend="emgraph")


def test_networkx_takes_a_graph_of_ours():
    with emgraph.load([("a", "b"), ("c", "d"), ("b", "e")], model="M=256,B=8") as graph:
        assert sorted(map(sorted, nx.connected_components(graph))) == [["a", "b", "e"], ["c", "d"]]
        assert nx.number_connected_components(graph) == 2 and not nx.is_connected(graph)
        assert nx.node_connected_component(graph, "d") == {"c", "d"}


@pytest.mark.slow
def test_a_sweep_follows_the_cost_of_sorting():
    small, large = emgraph.sweep(
        "components", generate="locally-random,radius=2", sizes=[10_000, 40_000], M=2048, B=128
    )
    assert 0 < large["ratio"] < 2 * small["ratio"]
    assert small["epsilon"] is None and 1 < small["result"] < large["result"]
