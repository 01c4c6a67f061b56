"""What the formats' own descriptions say, formats that are not read, and declared sizes."""

import lzma
import random

import igraph
import networkx as nx
import pytest
from reading.graph_files import read

import emgraph
from emgraph.errors import BudgetError, InputError
from emgraph.external import Machine
from emgraph.reading.size_limits import SCRATCH_PER_VERTEX


@pytest.mark.parametrize("kind", ["sym", "asym", "bip"])
@pytest.mark.parametrize("model", [None, "M=1024,B=16,D=1"])
def test_konect_removes_edges_in_the_order_of_time(kind, model, saved):
    rng = random.Random(kind)
    events = [(*rng.choices(range(1, 15), k=2), rng.choice((1, -1)), t) for t in range(-99, 900)]

    def expected(events):
        last = {}
        for u, v, sign, _ in events:
            u, v = sorted((u, v)) if kind == "sym" else (u, v)
            last[(f"L{u}", f"R{v}") if kind == "bip" else (str(u), str(v))] = sign
        return sorted(edge for edge in last if last[edge] > 0)

    lines = "".join("{} {} {:+} {}\n".format(*e) for e in rng.sample(events, len(events)))
    path = saved(f"% {kind} dynamic\n% {len(events)} 14 14\n{lines}")
    found = read(path, model=model)
    assert sorted(found.rows) == expected(events) and "remove" in found.warnings
    found = read(path, model=model, where="weight > 0")
    assert sorted(found.rows) == expected(e for e in events if e[2] > 0) and not found.warnings
    with pytest.raises(InputError, match="removes an edge"):
        read(path, keep="weight")


def test_a_negative_rating_removes_nothing(saved):
    assert len(read(saved("% sym signed\n1 2 1\n2 3 -1\n")).rows) == 2


@pytest.mark.parametrize(
    "content",
    [
        "graph [ directed 1 node [ id +1 ] node [ id 002 ] edge [ source 01 target +2 ] ]",
        "%%MatrixMarket matrix coordinate real general\n+2 02 1\n+1 002 0.05\n",
        "graph [ directed 1 node [ id 1 ] node [ id 2 ] edge [ source 1.0 target 2 ] ]",
        "p sp 2 1\na 01 +2 07\n",
        "*Vertices 2\n01 a\n*Arcs\n+1 02\n",
    ],
)
def test_numbers_are_ids_however_they_are_spelt(content, saved):
    found = read(saved(content))
    assert (found.rows, found.vertices) == ([("1", "2")], {"1", "2"})


def test_quoted_ids_of_gml_stay_text(saved):
    content = 'graph [ node [ id "02" ] node [ id 2 ] node [ id -03 ] node [ id -3 ] ]'
    assert read(saved(content)).vertices == {"02", "2", "-3"}


def test_signs_and_relations_in_pajek(saved):
    path = saved("*Vertices 4\n*Arcslist\n1 -2 3\n*Arcs\n2: 3 4 -5\n4 1\n")
    assert read(path).rows == list(zip("1134", "2341", strict=True))
    assert read(path, where="weight < 0").rows == [("1", "2"), ("3", "4")]


def test_the_networks_of_a_pajek_project(saved):
    network = "*Network {}\n*Vertices 3\n*Arcs\n{}\n*Vector v\n*Vertices 3\n0.5\n1\n2\n"
    path = saved("*Cluster c\n1\n" + network.format("a b", "1 2") + network.format("c", "2 3"))
    with pytest.raises(InputError, match='--member: "a b", "c"'):
        read(path)
    assert [read(path, member=name).rows for name in ("a b", "c")] == [[("1", "2")], [("2", "3")]]
    with pytest.raises(InputError, match='no network "d"'):
        read(path, member="d")


@pytest.mark.parametrize(("name", "count"), [("the gene {}", 90_000), ("gene {}", 30_000)])
def test_one_late_tab_settles_a_sif(name, count, saved):
    lone = [name.format(i) for i in range(count)]
    found = read(saved("\n".join([*lone, "a b\tpp\tc d"]), "g.sif"), model="M=4096,B=64,D=1")
    assert (found.rows, found.vertices) == ([("a b", "c d")], {*lone, "a b", "c d"})


def test_a_sif_that_mixes_spaces_and_tabs(saved):
    assert '"a pp b" is one vertex' in read(saved("a pp b\nb\tpp\tc\n", "g.sif")).warnings


def test_a_long_sif_without_tabs(saved):
    path = saved("".join(f"a{i} pp b\n" for i in range(30_000)), "g.sif")
    assert read(path, model="M=4096,B=64,D=1").rows == [(f"a{i}", "b") for i in range(30_000)]


def test_joined_xz_streams_have_dictionaries_of_their_own(saved):
    def stream(text, size):
        return lzma.compress(
            text, filters=[{"id": lzma.FILTER_LZMA2, "preset": 0, "dict_size": size}]
        )

    path = saved(stream(b"1 2\n", 1 << 16) + bytes(8) + stream(b"2 3\n", 1 << 25))
    assert read(path).rows == [("1", "2"), ("2", "3")]


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (nx.to_graph6_bytes(nx.petersen_graph()), "graph6"),
        (nx.to_graph6_bytes(nx.petersen_graph(), header=False), "graph6"),
        (nx.to_sparse6_bytes(nx.petersen_graph(), header=False), "sparse6"),
        ("#header\nLEDA.GRAPH\nstring\nint\n-1\n2\n|{a}|\n|{b}|\n1\n1 2 0 |{4}|\n", "LEDA"),
        ("# a\nb\nc\n# b\nc\n", "LGL"),
        ("# a\nb 0.5\nc 2\n# b\nc 1\n", "LGL"),
        ("H\tVN:Z:1.0\nS\t1\tACG\n", "GFA"),
        ("S\t1\tACG\nS\t2\tT\nL\t1\t+\t2\t-\t0M\n", "GFA"),
        (b"SQLite format 3\0", "SQLite"),
    ],
)
def test_a_format_that_is_not_read_is_named(content, name, saved):
    with pytest.raises(InputError, match=f"this is .*{name}"):
        read(saved(content))


def test_lgl_as_igraph_writes_it_and_edges_under_comments(saved):
    graph, path = igraph.Graph.Famous("Zachary"), saved("")
    graph.es["weight"] = [3] * graph.ecount()
    graph.write_lgl(str(path), names=None)
    with pytest.raises(InputError, match="LGL"):
        read(path)
    assert len(read(saved("# first\n1 2\n# second\n2 3\n")).rows) == 2


@pytest.mark.parametrize(
    "content",
    [
        "p edge 2000000000 0\n",
        "*Vertices 2000000000\n",
        "*Vertices 2000000000\n*Edges\n" + "1 2\n" * 50_000 + "and no more is read",
        "2000000000\n1 2\n",
        "% bip unweighted\n% 1 1000000000 1000000000\n1 2\n",
        "%%MatrixMarket matrix coordinate pattern general\n2000000000 2000000000 0\n",
        "2000000000 2000000000 2\n1 2 1\n2 3 1\n",
    ],
    ids=lambda value: value[:24],
)
def test_declared_vertices_need_their_scratch_space(content, saved, monkeypatch):
    monkeypatch.setattr(Machine, "scratch_free", lambda self: 10**11)
    with pytest.raises(BudgetError, match="(?s)128.0 GB of scratch space, and 100.0 GB.*--tmp-dir"):
        read(saved(content))


@pytest.mark.slow
def test_the_scratch_space_of_a_vertex_is_as_stated(saved):
    with emgraph.load(saved("p edge 60000 0\n"), model="M=8192,B=128,D=1") as graph:
        graph.cliques().write("/dev/null")
        assert 0.5 < graph.report()["peak_scratch_bytes"] / 60_000 / SCRATCH_PER_VERTEX < 1.1
