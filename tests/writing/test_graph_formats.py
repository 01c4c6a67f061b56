"""Edges with their kept columns, and GraphML and GEXF as NetworkX and igraph read them."""

import csv
import gzip
import io
import json
import random
from collections import Counter

import igraph
import networkx as nx
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import emgraph
from emgraph.errors import UsageError

LABELS = ["a<b>", 'say "x"', "R&D", "tab\there", "line\nbreak", " é😀 ", "]]>", "&amp;", "it's"]
TINY = emgraph.Model(M=2048, B=16, D=2)


def read(path):
    reader = nx.read_gexf if ".gexf" in path.suffixes else nx.read_graphml
    return reader(path)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("name", ["g.graphml", "g.gexf", "g.graphml.gz"])
def test_labels_direction_and_lone_vertices_come_back(name, directed, tmp_path):
    arcs = [*zip(LABELS, LABELS[1:], strict=False), (LABELS[1], LABELS[0])]
    with emgraph.load([*arcs, ("lone", "lone")]) as graph:
        lines = graph.edges(directed=directed).write(tmp_path / name)
    expected = (nx.DiGraph if directed else nx.Graph)(arcs)
    found = read(tmp_path / name)
    assert type(found) is type(expected) and set(found) == {*LABELS, "lone"}
    assert lines == len(found.edges) == len(expected.edges)
    assert all(found.has_edge(*edge) for edge in expected.edges)
    if name == "g.graphml":
        other = igraph.Graph.Read_GraphML(str(tmp_path / name))
        assert other.is_directed() == directed and other.ecount() == lines
        assert set(other.vs["name"]) == set(found)


@pytest.mark.parametrize("kind", ["graphml", "gexf"])
def test_kept_columns_are_typed_attributes(kind, tmp_path):
    columns = {
        "n": [2**53 + 1, None, -3],
        "x": [0.5, float("-inf"), None],
        'a "b" <c>': ["<&>\n", None, ""],
        "ok": [True, False, None],
        "at": pa.array([0, None, 86_400], pa.timestamp("s")),
    }
    table, path = pa.table({"u": [1, 2, 2], "v": [2, 1, 1], **columns}), tmp_path / "out"
    with emgraph.load(table, columns=("u", "v"), keep=list(columns)) as graph:
        assert graph.edges(directed=True).write(path, output_format=kind) == 3
    found = getattr(nx, f"read_{kind}")(path)
    edges = [(u, v, {k: d[k] for k in columns if k in d}) for u, v, d in found.edges(data=True)]
    first = {"n": 2**53 + 1, "x": 0.5, 'a "b" <c>': "<&>\n", "ok": True}
    assert edges == [
        ("1", "2", first | {"at": "1970-01-01T00:00:00"}),
        ("2", "1", {"x": float("-inf"), "ok": False}),
        ("2", "1", {"n": -3, 'a "b" <c>': "", "at": "1970-01-02T00:00:00"}),
    ]
    if kind == "graphml":
        other = igraph.Graph.Read_GraphML(str(path))
        assert other.es["x"][:2] == [0.5, float("-inf")] and other.es["ok"][:2] == [True, False]
        assert other.es["n"][2] == -3 and other.es['a "b" <c>'][0] == "<&>\n"


@pytest.mark.parametrize("bad", ["a\x00", "\x1b[0m", "x\uffff"])
def test_what_xml_cannot_hold_is_refused_and_leaves_no_file(bad, tmp_path):
    for columns in (
        {"u": [bad], "c": ["-"]},
        {"u": ["a"], "c": [bad]},
        {"u": ["a"], "\x01": ["-"]},
    ):
        table = pa.table({"v": ["b"], **columns})
        with (
            emgraph.load(table, columns=("u", "v"), keep=[3]) as graph,
            pytest.raises(UsageError, match="U\\+.*XML cannot hold"),
        ):
            graph.edges().write(tmp_path / "g.gexf")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("kind", ["graphml", "gexf"])
def test_no_edges_make_an_empty_graph(kind, tmp_path):
    with emgraph.load([(1, 2)]) as graph:
        assert graph.edges(min_core=2).write(tmp_path / f"g.{kind}") == 0
    assert len(read(tmp_path / f"g.{kind}")) == 0


@pytest.mark.parametrize("model", [None, TINY])
@pytest.mark.parametrize("core", [None, 4])
@pytest.mark.parametrize("timed", [False, True])
def test_kept_columns_give_a_line_for_each_row(model, core, timed, tmp_path):
    draw = random.Random(5)
    rows = [
        {"source": f"v{draw.randrange(400)}", "target": f"v{int(400 * draw.random() ** 3)}"}
        | {"when": draw.randrange(99), "note": "é" * draw.randrange(1, 9), "score": i / 4}
        for i in range(1500)
    ]
    simple = nx.Graph((r["source"], r["target"]) for r in rows if r["source"] != r["target"])
    inner = nx.k_core(simple, core or 0)
    expected = [row for row in rows if inner.has_edge(row["source"], row["target"])]
    expected.sort(key=lambda row: row["when"] * timed)
    roles = {"time": "when", "keep": "note,score"} if timed else {"keep": "when,note,score"}
    roles["keep"] = roles["keep"].split(",")
    with emgraph.load(pa.Table.from_pylist(rows), model=model, **roles) as graph:
        edges = graph.edges(min_core=core)
        assert edges.to_arrow().to_pylist() == expected and 0 < len(expected) < len(rows)
        assert edges.head(3).to_arrow().to_pylist() == expected[:3]
        assert edges.head(3) == list(edges)[:3]
        assert len(list(edges)) == edges.write(tmp_path / "e.txt") == len(inner.edges)
        for name in ("e.csv", "e.json", "e.parquet", "e.graphml"):
            assert edges.write(tmp_path / name) == len(expected)
    assert json.loads((tmp_path / "e.json").read_text()) == expected
    assert pq.read_table(tmp_path / "e.parquet").to_pylist() == expected
    assert next(csv.reader(io.StringIO((tmp_path / "e.csv").read_text()))) == list(rows[0])
    assert set(read(tmp_path / "e.graphml")) >= set(inner)
    assert not core or set(read(tmp_path / "e.graphml")) == set(inner)


def test_a_row_that_stands_for_both_arcs_comes_once_as_an_edge_and_twice_as_arcs(tmp_path):
    both = tmp_path / "both.mtx"
    both.write_text("%%MatrixMarket matrix coordinate integer symmetric\n3 3 2\n2 1 7\n3 2 8\n")
    mixed = tmp_path / "mixed.net"
    mixed.write_text("*Vertices 3\n*Edges\n2 1 7\n*Arcs\n3 2 8\n")
    for path, arcs in ((both, {7: 2, 8: 2}), (mixed, {7: 2, 8: 1})):
        with emgraph.load(path, keep=[3]) as graph:
            assert graph.edges().to_arrow().column(2).to_pylist() == [7, 8]
            directed = graph.edges(directed=True)
            assert Counter(directed.to_arrow().column(2).to_pylist()) == arcs
            assert {tuple(r.values())[:2] for r in directed.to_arrow().to_pylist()} == set(directed)


@pytest.mark.parametrize("name", ["x.gml", "x.XLSX", "x.png", "x.graphml", "x.gexf.gz"])
def test_a_name_that_promises_another_format_gets_text_and_a_warning(name, tmp_path):
    with emgraph.load([(1, 2)]) as graph:
        with pytest.warns(UserWarning, match="written as text, in spite of its name"):
            graph.cliques().write(tmp_path / name)
        data = (tmp_path / name).read_bytes()
        assert sorted((gzip.decompress(data) if "gz" in name else data).split()) == [b"1", b"2"]
        with pytest.raises(UsageError, match="cannot be written as gexf"):
            graph.cliques().write(tmp_path / name, output_format="gexf")


@pytest.mark.parametrize("kind", ["graphml", "gexf"])
def test_the_rows_on_rings_come_back_with_their_cases(kind, tmp_path):
    rows = {"source": list("aabcx"), "target": list("bbcay"), "time": [1, 2, 3, 4, 5]}
    with emgraph.load(pa.table(rows), time="time") as graph:
        graph.ring_rows(3).write(path := tmp_path / f"rows.{kind}")
    found = read(path)
    edges = [(u, v, d["time"], d["case"], d["rings"]) for u, v, d in found.edges(data=True)]
    assert found.is_directed() and set(found) == set("abc")
    expected = [("a", "b", 1, 1, 1), ("a", "b", 2, 1, 1), ("b", "c", 3, 1, 2), ("c", "a", 4, 1, 2)]
    assert sorted(edges) == expected
    if kind == "graphml":
        assert sorted(igraph.Graph.Read_GraphML(str(path)).es["rings"]) == [1, 1, 2, 2]
