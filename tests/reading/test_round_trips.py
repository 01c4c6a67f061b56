"""Every format gives back the graph that was written, by this suite and by other libraries."""

import bz2
import gzip
import lzma
import random

import igraph
import networkx as nx
import pyarrow as pa
import pytest
import scipy.io
from reading.graph_files import UNDIRECTED, WRITERS, random_graph, read, undirected

from emgraph.errors import InputError

COMPRESSORS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
}


@pytest.mark.parametrize("name", WRITERS)
def test_content_decides_the_format(saved, name):
    format, extension, write = WRITERS[name]
    for seed in range(12):
        n, edges = random_graph(seed)
        content = write(n, edges).replace("\n", ("\n", "\r\n", "\r")[seed % 3])
        path = saved(
            content.encode(("utf-8", "utf-8-sig", "utf-16", "utf-8")[seed % 4]), "g" + extension
        )
        for found in read(path), read(path, format=format):
            assert found.reading.format == format
            assert found.vertices == set(map(str, range(1, n + 1)))
            assert found.edges == undirected(edges)
            assert not found.warnings
            arcs = {(str(u), str(v)) for u, v in edges}
            arcs |= {(v, u) for u, v in arcs if name in UNDIRECTED}
            assert {(u, v) for u, v in found.arcs if u != v} == arcs


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in WRITERS if name != "pajek matrix"])
def test_files_of_many_blocks(saved, name):
    format, extension, write = WRITERS[name]
    generator, n = random.Random(1), 3_000 if name in ("gml", "graphml", "gexf") else 20_000
    edges = [(u, v) for u in range(2, n + 1) for v in {generator.randrange(1, u) for _ in "abc"}]
    found = read(saved(write(n, edges), "g" + extension))
    assert (found.reading.format, len(found.vertices)) == (format, n)
    assert found.edges == undirected(edges)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["metis", "weighted metis", "pajek lists", "adjlist"])
def test_a_hub_may_have_a_line_of_any_length(saved, name):
    n = 180_000
    edges = [(1, v) for v in range(2, n + 1)]
    found = read(saved(WRITERS[name][2](n, edges), "g" + WRITERS[name][1]))
    assert [int(v) for u, v in found.rows if u == "1"] == list(range(2, n + 1))


def test_a_hub_with_text_labels(saved):
    names = [f"gène {i}" for i in range(30_000)]
    found = read(saved("lone\nthe hub\tpp\t" + "\t".join(names) + "\nx\tpp\ty", "g.sif"))
    assert found.rows == [("the hub", name) for name in names] + [("x", "y")]
    assert "lone" in found.vertices


@pytest.mark.parametrize("name", ["pajek", "gml", "graphml", "gexf"])
@pytest.mark.parametrize("model", [None, "M=256,B=8,D=2"])
def test_names_in_place_of_ids(saved, name, model):
    n, edges = random_graph(5, most=3000)
    content = WRITERS[name][2](n, edges)
    found = read(saved(content), names=True, model=model)
    assert found.vertices == {f"v {v}" for v in range(1, n + 1)}
    assert found.edges == undirected((f"v {u}", f"v {v}") for u, v in edges)
    with pytest.raises(InputError, match='several vertices are named "v 1"'):
        read(saved(content.replace("v 2", "v 1", 1)), names=True)


@pytest.mark.parametrize("codec", COMPRESSORS)
def test_compression(saved, codec):
    generator = random.Random(2)
    rows = [(str(generator.getrandbits(20)), str(i)) for i in range(1, 25_000)]
    data = "".join(f"{u} {v}\n" for u, v in rows).encode()
    packed = COMPRESSORS[codec](data[:1001]) + COMPRESSORS[codec](data[1001:])
    found = read(saved(packed, "misnamed.csv"))
    assert (found.rows, found.reading.choices["compression"]) == (rows, codec)
    for size in len(packed) - 1, len(packed) // 2, 30:
        with pytest.raises(InputError, match=f"{codec} stream ends early"):
            read(saved(packed[:size]))
    with pytest.raises(InputError, match=f"{codec} stream"):
        read(saved(packed + b"some more bytes that are not compressed"))


@pytest.mark.parametrize(
    ("write", "name", "names"),
    [
        (nx.write_edgelist, "g.txt", False),
        (nx.write_weighted_edgelist, "g.txt", False),
        (nx.write_adjlist, "g.txt", False),
        (nx.write_graphml, "g.txt", False),
        (nx.write_gexf, "g.txt", False),
        (nx.write_gml, "g.txt", True),
        (nx.write_pajek, "g.txt", True),
    ],
)
def test_files_by_networkx(tmp_path, write, name, names):
    for graph in nx.karate_club_graph(), nx.les_miserables_graph(), nx.florentine_families_graph():
        graph = nx.Graph(graph.edges(data=True))
        write(graph, tmp_path / name)
        found = read(tmp_path / name, names=names)
        assert found.edges == undirected(graph.edges)
        assert not found.warnings


@pytest.mark.parametrize("format", ["edgelist", "ncol", "gml", "graphml", "pajek"])
def test_files_by_igraph(tmp_path, format):
    graph = igraph.Graph.Famous("Zachary")
    graph.vs["name"] = [str(v) for v in range(34)]
    graph.es["weight"] = 0.5
    graph.write(str(tmp_path / "g"), format)
    shift = format == "pajek"
    expected = undirected((u + shift, v + shift) for u, v in graph.get_edgelist())
    assert read(tmp_path / "g", names=format == "graphml").edges == expected


def test_files_by_scipy(tmp_path):
    graph = nx.karate_club_graph()
    scipy.io.mmwrite(tmp_path / "g.mtx", nx.to_scipy_sparse_array(graph), symmetry="symmetric")
    assert read(tmp_path / "g.mtx").arcs == {
        (str(u + 1), str(v + 1)) for u, v in graph.to_directed().edges
    }
