import json

import networkx as nx
import pyarrow as pa
import pytest

import emgraph
from emgraph.cli import main


@pytest.mark.parametrize("model", [None, "M=1024,B=8,D=2"])
@pytest.mark.parametrize("spell", [int, "v {}".format])
@pytest.mark.parametrize("k", [None, 0, 1, 3, 5, 99])
def test_edges_and_arcs_of_a_core(k, spell, model):
    arcs = nx.relabel_nodes(nx.gnm_random_graph(150, 620, seed=2, directed=True), spell)
    core = nx.k_core(arcs.to_undirected(), k or 0)
    with emgraph.load(arcs, model=model) as graph:
        assert sorted(map(sorted, graph.edges(min_core=k))) == sorted(map(sorted, core.edges))
        assert sorted(graph.edges(min_core=k, directed=True)) == sorted(arcs.subgraph(core).edges)


def test_the_command_in_each_format(tmp_path, capsys):
    (tmp_path / "g.csv").write_text('source,target\n"a""1",b\nb,b\n"a""1",b\n')
    for name in ("e.jsonl", "e.parquet", "-"):
        output = name if name == "-" else str(tmp_path / name)
        assert main(["edges", str(tmp_path / "g.csv"), "--directed", "-o", output]) == 0
    expected = {"source": 'a"1', "target": "b"}
    assert capsys.readouterr().out == 'a"1\tb\n'
    assert json.loads((tmp_path / "e.jsonl").read_text()) == expected
    with emgraph.load(tmp_path / "e.parquet") as graph:
        assert pa.table(graph.edges(directed=True)).to_pylist() == [expected]
