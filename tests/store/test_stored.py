import json
import shutil
from pathlib import Path

import duckdb
import networkx as nx
import numpy as np
import pyarrow.parquet as pq
import pytest

import emgraph

VERSION_1 = Path(__file__).with_name("version-1")


@pytest.fixture
def store(tmp_path):
    return Path(shutil.copytree(VERSION_1, tmp_path / "store"))


def test_a_store_of_version_1_opens_whole():
    with emgraph.load(VERSION_1) as graph:
        assert sorted(map(sorted, graph.cliques())) == [
            ["007", "ann", "zoë"],
            ["7", "zoë"],
            ["lone"],
        ]
        assert graph.find_cycle(3, directed=True, through="ann") is not None
        assert sorted(map(sorted, graph.cycles(2, directed=True))) == [["7", "zoë"]]
        assert dict(graph.cores()) == {"ann": 2, "007": 2, "zoë": 2, "7": 1, "lone": 0}
        assert "order" not in [phase["name"] for phase in graph.report()["phases"]]
        assert list(graph.order("input")) == ["ann", "007", "zoë", "7", "lone"]


@pytest.mark.parametrize("model", [None, "M=512,B=4,D=2"])
@pytest.mark.parametrize("spell", [lambda v: v - 7, lambda v: 2**64 - 1 - v, "it's {}".format])
def test_a_store_gives_the_answers_of_its_source(model, spell, tmp_path):
    arcs = nx.relabel_nodes(nx.gnm_random_graph(200, 1100, seed=1, directed=True), spell)
    (tmp_path / "arcs.tsv").write_text("".join(f"{u}\t{v}\n" for u, v in arcs.edges))
    with emgraph.load(tmp_path / "arcs.tsv", model=model) as graph:
        graph.save(tmp_path / "store", order="approx")
        order, block = list(graph.order("approx")), graph.model.B
    with emgraph.load(tmp_path / "store") as graph:
        assert list(graph.order("approx")) == order
        assert list(graph.order("input")) == list(dict.fromkeys(v for e in arcs.edges for v in e))
        cliques = nx.find_cliques(arcs.to_undirected())
        assert sorted(map(sorted, graph.cliques())) == sorted(map(sorted, cliques))
        triangles = sum(len(cycle) == 3 for cycle in nx.simple_cycles(arcs, 3))
        assert graph.count_cycles(3, directed=True) == triangles

    found = duckdb.execute(
        "SELECT s.label, t.label FROM read_parquet($arcs) a JOIN read_parquet($vertices) s "
        "ON a.source = s.id JOIN read_parquet($vertices) t ON a.target = t.id",
        {table: str(tmp_path / "store" / table / "*.parquet") for table in ("arcs", "vertices")},
    ).fetchall()
    assert sorted(found) == sorted(arcs.edges)
    first = pq.ParquetFile(tmp_path / "store/arcs/part-00000.parquet").metadata.row_group(0)
    assert first.num_rows == min(block, 1100)


def test_an_empty_graph_can_be_stored(tmp_path):
    with emgraph.load(np.empty((0, 2), int)) as graph:
        graph.save(tmp_path / "store")
    with emgraph.load(tmp_path / "store") as graph:
        assert (graph.vertex_count, list(graph.cliques()), list(graph.cores())) == (0, [], [])


def flip(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize("harm", [Path.unlink, flip, lambda path: path.write_bytes(b"")])
@pytest.mark.parametrize(
    "file", sorted(str(p.relative_to(VERSION_1)) for p in VERSION_1.rglob("*") if p.is_file())
)
def test_damage_to_any_file_is_refused(harm, file, store):
    harm(store / file)
    with pytest.raises(emgraph.InputError, match=f"damaged or incomplete: .*{file}"):
        emgraph.load(store)


def test_the_remains_of_a_store_are_not_an_edge_list(store):
    for table in ("arcs", "order", "oriented"):
        shutil.rmtree(store / table)
    (store / "manifest.json").unlink()
    with pytest.raises(emgraph.InputError, match="damaged or incomplete"):
        emgraph.load(store)


def test_a_folder_that_only_looks_like_a_store_is_left_alone(tmp_path):
    for table in ("vertices", "arcs"):
        (tmp_path / table).mkdir()
        (tmp_path / table / "part-00000.parquet").write_text("mine")
    with emgraph.load(np.array([[1, 2]])) as graph, pytest.raises(emgraph.UsageError, match="arcs"):
        graph.save(tmp_path)


def test_a_newer_store_is_refused(store):
    manifest = json.loads((store / "manifest.json").read_text())
    (store / "manifest.json").write_text(json.dumps(manifest | {"version": 3}))
    with pytest.raises(emgraph.InputError, match="version 3, from a newer emgraph"):
        emgraph.load(store)


def test_saving_replaces_a_store_and_nothing_else(store, tmp_path):
    with emgraph.load(store) as graph:
        graph.save(store, order="degree")
    with emgraph.load(np.array([[1, 2]])) as graph:
        graph.save(store)
        (store / "notes.txt").write_text("mine")
        with pytest.raises(emgraph.UsageError, match="notes.txt"):
            graph.save(store)
        with pytest.raises(emgraph.UsageError, match="is a file"):
            graph.save(store / "notes.txt")
    with emgraph.load(store) as graph:
        assert sorted(graph.order()) == [1, 2]
    assert [entry.name for entry in tmp_path.iterdir()] == ["store"]
