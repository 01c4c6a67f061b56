"""The query in the library, on the command line, in a job and on a page, against NetworkX."""

import json
import signal
import subprocess
import sys
from collections import Counter
from pathlib import Path

import networkx as nx
import numpy as np
import pyarrow.parquet as pq
import pytest

import emgraph
from emgraph.cli import main

TINY = "M=2048,B=32"
LABELS = {
    "signed": lambda i: (i * 7919) % 1009 - 500,
    "unsigned": lambda i: i * 2**54 + 1,
    "text": lambda i: ["", "é", "a", "a\x01", "Z" * 40][i % 5] + "ab"[i % 2] * (i % 7) + f"x{i}",
}


def expected_summary(arcs, strong, min_size):
    digraph = nx.DiGraph(arcs)
    simple = nx.Graph(digraph)
    simple.remove_edges_from(list(nx.selfloop_edges(simple)))
    parts = nx.strongly_connected_components(digraph) if strong else nx.connected_components(simple)
    members, rows = [], []
    for part in (part for part in parts if len(part) >= min_size):
        name, inside = min(part), simple.subgraph(part)
        members += ((vertex, name, len(part)) for vertex in part)
        density = nx.density(inside) if len(part) > 1 else 1
        rows.append((name, len(part), inside.number_of_edges(), pytest.approx(density)))
    return sorted(members), sorted(rows, key=lambda row: (-row[1], row[0]))


@pytest.mark.parametrize("model", [None, TINY])
@pytest.mark.parametrize(("strong", "min_size"), [(False, 1), (False, 3), (True, 1), (True, 2)])
@pytest.mark.parametrize("kind", LABELS)
def test_every_form(kind, strong, min_size, model):
    rng = np.random.default_rng(min_size)
    ends = rng.integers(900, size=(500, 2))
    ends = np.concatenate([ends, ends[:300, ::-1], [[5, 5]]])
    arcs = [tuple(map(LABELS[kind], pair)) for pair in ends.tolist()]
    members, rows = expected_summary(arcs, strong, min_size)
    options = {"strong": strong, "min_size": min_size}
    with emgraph.load(arcs, model=model) as graph:
        assert sorted(graph.components(**options)) == members
        assert list(graph.component_summary(**options)) == rows
        assert graph.count_components(**options) == len(rows)
        assert graph.component_histogram(**options) == Counter(row[1] for row in rows)


def test_a_component_may_outgrow_the_smallest_memory():
    order = np.random.default_rng(0).permutation(1000).tolist()
    path = [(f"v{u}", f"v{v}") for u, v in zip(order, order[1:], strict=False)]
    with emgraph.load(path, model="M=256,B=16") as graph:
        assert sorted(graph.components()) == sorted((f"v{v}", "v0", 1000) for v in order)
        assert [row[:3] for row in graph.component_summary()] == [("v0", 1000, 999)]


@pytest.mark.parametrize(("edges", "min_size"), [([], 1), ([("a", "b")], 3)])
def test_no_components(edges, min_size, tmp_path):
    with emgraph.load(edges) as graph:
        assert list(graph.components(min_size=min_size)) == []
        assert graph.component_summary(min_size=min_size).to_arrow().num_rows == 0
        assert graph.count_components(strong=True, min_size=min_size) == 0
        graph.components(min_size=min_size).write_html(tmp_path / "page.html")
    assert "0 components" in (tmp_path / "page.html").read_text()


@pytest.mark.parametrize("min_size", [0, 1.5, "2", True])
def test_a_bad_size_is_refused_at_the_call(min_size):
    with emgraph.load([(1, 2)]) as graph, pytest.raises(emgraph.UsageError, match="min_size"):
        graph.components(min_size=min_size)


def test_a_page_draws_the_largest_and_the_least_dense(tmp_path):
    parts = {"<big>": nx.complete_graph(50), "mid": nx.complete_graph(20)}
    parts |= {"full": nx.complete_graph(10), "chain": nx.path_graph(8), "star": nx.star_graph(4)}
    edges = [(f"{name}{u}", f"{name}{v}") for name, part in parts.items() for u, v in part.edges]
    with emgraph.load(edges, model=TINY) as graph:
        graph.component_summary().write_html(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert "&lt;big&gt;0: 50 vertices, 1,225 edges, density 1. These are 36" in page
    assert "chain0: 8 vertices, 7 edges, density 0.25" in page and "star0: 5" in page
    assert "mid0: 20" in page and "full0" not in page and "<big>" not in page


def test_the_command_counts_without_a_sort_and_writes_each_form(tmp_path, capsys):
    path, report = tmp_path / "g.csv", tmp_path / "report.json"
    path.write_text("source,target\nb,a\na,b\nb,c\nx,y\n")

    def run(*options):
        assert main(["components", *map(str, (path, *options))]) == 0
        return capsys.readouterr()

    out, err = run("--count", "--report", report)
    assert out == "2\n" and "2 components; the largest has 3 vertices" in err
    assert sum(json.loads(report.read_text())["sorted_items"].values()) == 0
    run("--strong", "--min-size", 2, "-o", tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text() == "vertex,component,size\nb,a,2\na,a,2\n"
    assert run("--per-component").out == "a\t3\t2\t0.6666666666666666\nx\t2\t1\t1\n"
    assert run("--histogram").out == "2\t1\n3\t1\n"


def test_a_job(tmp_path):
    (tmp_path / "g.txt").write_text("1 2\n2 1\n2 3\n")
    (tmp_path / "job.toml").write_text(
        '[input]\npath = "g.txt"\n[[step]]\ncommand = "components"\nstrong = true\n'
        'per_component = true\noutput = "out.parquet"\n'
    )
    emgraph.run_job(tmp_path / "job.toml")
    assert pq.read_table(tmp_path / "out.parquet")["size"].to_pylist() == [2, 1]


def test_a_work_directory_keeps_the_components_of_each_kind(tmp_path):
    (tmp_path / "g.txt").write_text("1 2\n2 1\n2 3\n")

    def run(strong):
        with emgraph.load(tmp_path / "g.txt", work_dir=tmp_path / "work") as graph:
            return graph.count_components(strong=strong), graph.report()["components"]["resumed"]

    assert [run(False), run(True), run(False)] == [(1, False), (2, False), (1, True)]
    for part in (tmp_path / "work").glob("*/components-*/vertices/*"):
        part.write_bytes(part.read_bytes()[::-1])
    assert [run(True), run(True)] == [(2, False), (2, True)]


@pytest.mark.parametrize(
    ("name", "figures"),
    [("wiki-Vote.txt", (24, 7066, 5816, 1300)), ("email-Enron.txt.gz", (1065, 33696) * 2)],
)
def test_public_graphs(name, figures, shared_graphs):
    with emgraph.load(shared_graphs / name) as graph:
        both = [graph.component_histogram(strong=strong) for strong in (False, True)]
    assert tuple(x for sizes in both for x in (sum(sizes.values()), max(sizes))) == figures


KILLED_WHILE_WRITING = """
import os, signal, sys
from emgraph.api.queries import components
from emgraph.cli import main

def dying(*arguments, rows=components.vertex_rows):
    yield next(rows(*arguments))
    os.kill(os.getpid(), signal.SIGKILL)

components.vertex_rows = dying
main(sys.argv[1:])
"""


def test_a_killed_run_leaves_no_output_and_goes_on(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("g.txt").write_text("".join(f"{v} {v % 7}\n" for v in range(500)))
    arguments = f"components g.txt -o out.csv --work-dir work --model {TINY}".split()
    killed = subprocess.run([sys.executable, "-c", KILLED_WHILE_WRITING, *arguments])
    assert killed.returncode == -signal.SIGKILL and not Path("out.csv").exists()
    assert main([*arguments, "--report", "report.json"]) == 0
    assert json.loads(Path("report.json").read_text())["components"]["resumed"]
    assert set(Path("out.csv").read_text().split()[1:]) == {
        f"{v},{v % 7},{len(range(v % 7, 500, 7))}" for v in range(500)
    }
