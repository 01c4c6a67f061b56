"""Every query gives the same answer whatever sorts its memory loads."""

import json
import subprocess
import sys
from collections import Counter

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest

import emgraph
from emgraph.rings.definition import Payment, plain_rings

GRAPH = nx.powerlaw_cluster_graph(90, 3, 0.6, seed=2)


def sets(lists):
    return sorted(map(sorted, lists))


@pytest.mark.parametrize("model", ["M=1024,B=8,D=2", None])
@pytest.mark.parametrize("sorter", ["duckdb", "radix"])
def test_the_queries_of_a_graph(sorter, model):
    squares = [cycle for cycle in nx.simple_cycles(GRAPH, 4) if len(cycle) == 4]
    with emgraph.load(GRAPH, model=model, sorter=sorter) as graph:
        paper = {"order": "approx", "rounds": "sort"}
        assert sets(graph.cliques(construction="sort", **paper)) == sets(nx.find_cliques(GRAPH))
        assert dict(graph.k_clique_membership(3)) == nx.triangles(GRAPH)
        assert dict(graph.cores()) == nx.core_number(GRAPH)
        for method in ("auto", "general"):
            assert sets(graph.cycles(4, method=method)) == sets(squares)
        report = graph.report()
    assert report["sorter"] == sorter
    assert sum(report["sorted_items"].values()) == report["sorted_items"][sorter] > 0


@pytest.mark.parametrize("model", ["M=4096,B=8", None])
@pytest.mark.parametrize("sorter", ["duckdb", "radix"])
def test_rings(sorter, model):
    rows = np.random.default_rng(3).integers(0, [12, 12, 300], (900, 3))
    rings = plain_rings([Payment(*row) for row in rows.tolist()], range(2, 5), 8)
    table = pa.table(list(rows.T), names=["from", "to", "day"])
    with emgraph.load(table, time="day", model=model, sorter=sorter) as graph:
        assert graph.ring_histogram((2, 4), window=8) == Counter(map(len, rings))
        items = graph.report()["sorted_items"]
    assert sum(items.values()) == items[sorter] >= rows.size


@pytest.mark.parametrize("sorter", ["duckdb", "radix"])
def test_only_the_sorter_duckdb_loads_duckdb(sorter, tmp_path):
    nx.write_edgelist(GRAPH, tmp_path / "graph.txt", data=False)
    code = "import sys; from emgraph.cli import main; main(); print('duckdb' in sys.modules)"
    line = f"cycles graph.txt --length 5 --method general --model M=2048,B=8 --sorter {sorter}"
    command = [sys.executable, "-c", code, *line.split(), "-o", "out.txt"]
    printed = subprocess.check_output(command, cwd=tmp_path, text=True)
    assert printed == f"{sorter == 'duckdb'}\n"


def test_a_job_names_its_sorter(tmp_path):
    (tmp_path / "job.toml").write_text(
        """
        input = {generate = "moon-moser", vertices = 9}
        resources = {sorter = "duckdb"}
        [[step]]
        command = "cliques"
        count = true
        report = "report.json"
        [[step]]
        command = "sweep"
        algorithm = "cliques"
        generate = "multipartite,vertices=20"
        vary = {degeneracy = [3, 6]}
        M = 4096
        B = 8
        output = "table.jsonl"
        """
    )
    assert emgraph.run_job(tmp_path / "job.toml")[0].value == 27
    assert json.loads((tmp_path / "report.json").read_text())["sorted_items"]["duckdb"] > 0
    rows = map(json.loads, (tmp_path / "table.jsonl").read_text().splitlines())
    assert [(row["sorter"], row["degeneracy"]) for row in rows] == [("duckdb", 3), ("duckdb", 6)]


def test_an_unknown_sorter_is_refused():
    with pytest.raises(emgraph.UsageError, match='Did you mean "duckdb"'):
        emgraph.load(GRAPH, sorter="duck-db")
