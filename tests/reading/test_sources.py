"""Folders, pipes, columnar files and objects in memory; what is counted, held and imported."""

import gzip
import io
import lzma
import subprocess
import sys
import threading
import tracemalloc

import duckdb
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.sparse
from reading.graph_files import WRITERS, read, undirected

from emgraph.errors import BudgetError, InputError, UsageError
from emgraph.external import Machine
from emgraph.reading.sources import open_source, source_bytes, source_files

ROWS = [("1", "2"), ("2", "3"), ("3", "1")]


def test_parts(saved, tmp_path):
    parts = [
        saved("w,to,from\n0.5,2,1\n", "parts/a.csv"),
        saved(gzip.compress(b"0.5,3,2\n"), "parts/b.csv.gz"),
        saved("", "parts/c.csv"),
        saved("from,to\n3,1", "parts/day=2/d.csv"),
    ]
    for name in "_SUCCESS", ".a.csv.crc", "README.md":
        saved("not a graph", f"parts/{name}")
    for source in tmp_path / "parts", f"{tmp_path}/parts/*", parts:
        assert read(source).rows == ROWS
        assert source_files(source) == parts
        assert source_bytes(source) == sum(part.stat().st_size for part in parts)
    saved("p edge 2 1\ne 1 2\n", "parts/e.clq")
    with pytest.raises(InputError, match="must share a format"):
        read(tmp_path / "parts")


def test_options_and_paths_are_checked_at_once(saved, tmp_path):
    machine, path = Machine(), saved("1 2\n", 'it\'s [a] "name".txt')
    assert read(path).rows == [("1", "2")]
    for options in {"format": "xls"}, {"encoding": "hex"}, {"columns": "a"}:
        with pytest.raises(UsageError):
            open_source(path, machine, **options)
    for source, message in ("absent", "no such file"), ("*.absent", "no file matches"):
        with pytest.raises(InputError, match=message):
            open_source(tmp_path / source, machine)
    with pytest.raises(UsageError, match="type int"):
        open_source(7, machine)


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(b"1 2\n2 3\n3 1"))))
    assert read("-").rows == ROWS
    assert source_bytes("-") is None and source_files("-") is None


def test_a_pipe_needs_no_heavy_import():
    script = (
        "import sys; from emgraph.external import Machine;"
        "from emgraph.reading.sources import open_source;"
        "print(sum(len(p.labels) for p in open_source('-', Machine(threads=2)).pieces),"
        "sorted({'pyarrow', 'duckdb', 'pandas'} & set(sys.modules)))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], input=b"1 2\n" * 500_000, capture_output=True
    )
    assert done.stdout.strip() == b"1000000 []"


@pytest.mark.parametrize(
    "pack", [bytes, lambda data: gzip.compress(data, 1)], ids=["plain", "gzip"]
)
def test_pieces_and_counts_do_not_depend_on_threads(saved, pack):
    path = saved(pack("".join(f"{v} {v * v}\n" for v in range(200_000)).encode()))
    traces = []
    for threads in 1, 2, 8:
        with Machine(memory="256MB", threads=threads) as machine:
            pieces = open_source(path, machine).pieces
            traces.append([(hash(p.labels.tobytes()), machine.io.bytes_read) for p in pieces])
            assert machine.io.bytes_read == path.stat().st_size
    assert len(traces[0]) > 10 and traces[0] == traces[1] == traces[2]


def test_closing_early_stops_the_threads(saved):
    before, machine = set(threading.enumerate()), Machine(memory="256MB", threads=3)
    pieces = open_source(saved("1 2\n" * 2_000_000), machine).pieces
    next(pieces)
    workers = set(threading.enumerate()) - before
    pieces.close()
    assert machine.io.bytes_read < 4_000_000
    machine.close()
    for worker in workers:
        worker.join(10)
    assert workers and not any(worker.is_alive() for worker in workers)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("short.txt", lambda: "1 2\n" * 3_000_000),
        ("text.txt", lambda: "a b\n" * 3_000_000),
        ("hub.adjlist", lambda: "1" + " 2" * 3_000_000),
        ("long head.adjlist", lambda: "x" * 60_000 + " y" * 3_000),
        ("hub.graph", lambda: "2 1000000\n" + "2 " * 1_000_000 + "\n" + "1 " * 1_000_000),
        ("sides", lambda: "% bip\n" + "1 2\n" * 2_000_000),
        ("g.gml", lambda: WRITERS["gml"][2](2, [(1, 2)] * 200_000)),
    ],
)
def test_a_reader_stays_within_the_window(saved, name, content):
    path, machine = saved(content(), name), Machine(memory="256MB", threads=8)
    tracemalloc.start()
    try:
        assert sum(len(piece.labels) for piece in open_source(path, machine).pieces) > 400_000
        assert tracemalloc.get_traced_memory()[1] < machine.window
    finally:
        tracemalloc.stop()


def test_a_large_dictionary_is_reserved(saved):
    filters = [{"id": lzma.FILTER_LZMA2, "preset": 0, "dict_size": 1 << 25}]
    assert read(saved(lzma.compress(b"1 2\n", filters=filters)), model="M=4096,B=64,D=1").rows
    path = saved(lzma.compress((b"1 2 " + b"0" * 999 + b"\n") * 10_000, filters=filters))
    with Machine(memory="256MB") as machine:
        held = [machine.budget.held for _ in open_source(path, machine).pieces]
        assert min(held) * 8 + machine.window // 2 >= 1 << 25 and machine.budget.held == 0
    with pytest.raises(BudgetError, match="dictionary"):
        read(path, model="M=4096,B=64,D=1")


def write_arrow(table, path, new=pa.ipc.new_file):
    with new(str(path), table.schema, options=pa.ipc.IpcWriteOptions(compression="zstd")) as writer:
        writer.write_table(table, max_chunksize=20_000)


@pytest.mark.parametrize(
    "write", [pq.write_table, write_arrow, lambda t, p: write_arrow(t, p, pa.ipc.new_stream)]
)
def test_columnar_files(tmp_path, write):
    count, path = 70_000, tmp_path / "edges.csv"
    sources, targets = np.arange(count, dtype=np.int32), [f"n{v % 97}" for v in range(count)]
    write(pa.table({"Target": targets, "w": np.ones(count), "Source": sources}), path)
    assert read(path).rows == list(zip(map(str, sources), targets, strict=True))
    assert read(path, columns=("w", 3)).rows[-1] == ("1", str(count - 1))
    path.write_bytes(path.read_bytes()[:-2000])
    with pytest.raises(InputError, match="cannot be read"):
        read(path)


def test_a_compressed_arrow_file(tmp_path, saved):
    write_arrow(pa.table({"a": [1, 2, 3], "b": [2, 3, 1]}), tmp_path / "plain")
    assert read(saved(gzip.compress((tmp_path / "plain").read_bytes()))).rows == ROWS


def test_a_huge_row_group_is_streamed(tmp_path):
    column = np.random.default_rng(0).integers(2**62, size=3_000_000)
    pq.write_table(pa.table({"a": column, "b": column}), tmp_path / "g", row_group_size=len(column))
    machine, before = Machine(memory="256MB"), pa.total_allocated_bytes()
    pieces = open_source(tmp_path / "g", machine).pieces
    steps = [(pa.total_allocated_bytes() - before, machine.io.bytes_read) for _ in pieces]
    assert max(held for held, _ in steps) < machine.window * 0.75
    assert steps[0][1] < machine.window / 2 < 48_000_000 < steps[-1][1]
    assert len(steps) < 100


def test_huge_pages_are_reserved(tmp_path):
    path, rows = str(tmp_path / "g.parquet"), 1_000_000
    table = duckdb.sql(f"select hash(i) a, hash(-i) b from range({rows}) t(i)")
    table.write_parquet(path, row_group_size=rows)
    machine, before = Machine(memory="256MB"), pa.total_allocated_bytes()
    for _ in open_source(path, machine).pieces:
        assert pa.total_allocated_bytes() - before < machine.window + 8 * machine.budget.held
        assert machine.budget.held > 0
    with pytest.raises(BudgetError, match="large pages"):
        read(path, model="M=4096,B=64,D=1")


def test_long_labels_in_a_dictionary_are_decoded_a_few_at_a_time(tmp_path):
    column = pa.DictionaryArray.from_arrays(np.arange(2000) % 2, ["x" * 50_000, "y" * 50_000])
    table = pa.table({"a": column, "b": np.arange(2000)})
    pq.write_table(table, tmp_path / "g", store_schema=False)
    machine, before = Machine(memory="256MB"), pa.total_allocated_bytes()
    for source in table, tmp_path / "g":
        held = [pa.total_allocated_bytes() - before for _ in open_source(source, machine).pieces]
        assert len(held) > 100 and max(held) < machine.window / 2


def test_arrow_streams():
    columns = {"from": [1, 2, 3], "to": [2, 3, 1]}
    table = pa.table(columns)
    for source in (
        table,
        table.to_reader(max_chunksize=2),
        pa.concat_tables([table, table]).combine_chunks().slice(3),
        *(
            table.cast(pa.schema({"from": t, "to": pa.uint8()}))
            for t in (pa.float64(), pa.string(), pa.decimal128(20))
        ),
        pd.DataFrame(columns, index=[7, 5, 6]),
        pd.DataFrame(columns).astype(str).astype("category"),
        pl.DataFrame(columns).cast(pl.String),
        pl.DataFrame(columns).cast(pl.String).cast(pl.Categorical),
        duckdb.sql("select i + 1 as u, (i + 1) % 3 + 1 as v from range(3) t(i)"),
    ):
        assert read(source).rows == ROWS
    wide = pa.table({"a": pa.array([2**64 - 1], pa.uint64()), "b": [-(2**63)]})
    assert read(wide).rows == [(str(2**64 - 1), str(-(2**63)))]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (pa.table({"a": [1, None], "b": [1, 2]}), 'row 2: "a" is null'),
        (pa.table({"a": ["x", "y"], "b": ["x", ""]}), 'row 2: "b" is empty'),
        (pa.table({"a": [1.0, 2.5], "b": [1, 2]}), "row 2: .* not an exact integer"),
        (pa.table({"a": [2.0**53], "b": [1]}), "not an exact integer"),
        (pa.table({"a": [b"\xff"], "b": [1]}), "UTF8"),
        (pa.table({"a": [[1]], "b": [1]}), "not integers or text"),
        (pa.table({"a": [1]}), "expected two columns"),
        (np.arange(15).reshape(3, 5), r"shape \(m, 2\)"),
        (np.array([[1, np.nan]]), "exact integers"),
        (scipy.sparse.coo_array(np.ones(3)), "two dimensions"),
        (nx.grid_2d_graph(2, 2), "labels must be integers or text"),
        (nx.Graph([(1, "1")]), "would become one vertex"),
        ([(1, 2), (3,)], "expected a pair"),
        ([(1, True)], "labels must be integers or text"),
    ],
)
def test_refused_objects(source, message):
    with pytest.raises(InputError, match=message):
        read(source)


def test_arrays_and_lists():
    pairs = [(1, 2), (2, 3), (3, 1)]
    for dtype in np.int8, np.uint64, ">i4", float, str, bytes, object:
        assert read(np.array(pairs).astype(dtype)).rows == ROWS
    assert read(np.array([(0, *pair) for pair in pairs]), columns=(2, 3)).rows == ROWS
    assert read(pairs).rows == read(iter(pairs)).rows == ROWS
    assert read([]).rows == read(np.empty((0, 2))).rows == []
    assert read([(2**70, "é")]).rows == [(str(2**70), "é")]


@pytest.mark.parametrize("layout", ["coo", "csr", "csc", "lil"])
def test_sparse_matrices(layout):
    dense = (np.random.default_rng(1).random((400, 400)) < 0.3).astype(int)
    dense[7], dense[:, 7] = 0, 0
    matrix = scipy.sparse.coo_array(dense)
    matrix.data[0] = 0
    found = read(matrix.asformat(layout))
    assert set(found.rows) == {(str(u), str(v)) for u, v in np.argwhere(matrix.toarray())}
    assert len(found.vertices) == 400


def test_graphs_of_other_libraries():
    graph = nx.MultiGraph([("a", "b"), ("a", "b"), ("b", 7)])
    graph.add_node("lone")
    found = read(graph)
    assert (found.vertices, found.reading.symmetric) == ({"a", "b", "7", "lone"}, True)
    assert found.edges == undirected(graph.edges())
    assert read(nx.DiGraph([(2, 1)])).arcs == {("2", "1")}
    other = igraph.Graph(3, [(1, 0)], directed=True, vertex_attrs={"name": ["x", "y", "z"]})
    assert (read(other).arcs, read(other).vertices) == ({("1", "0")}, {"0", "1", "2"})
    assert read(other, names=True).rows == [("y", "x")]
