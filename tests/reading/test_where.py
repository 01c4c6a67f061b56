"""A filter gives the graph of the filtered input, wherever rows have columns."""

import gzip
import random
import subprocess
import sys
from datetime import date
from importlib.metadata import version

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import pytest
import scipy.io
import scipy.sparse

import emgraph
from emgraph.reading.formats.tables import row_reader

pytestmark = pytest.mark.filterwarnings("error::emgraph.InputWarning")
MODELS = [None, "M=256,B=8,D=2"]
N = 40


def described(source, **options):
    with emgraph.load(source, **options) as graph:
        facts = graph.report()["graph"]
        return sorted(graph.edges(directed=True)), sorted(graph.order("input")), facts


def random_rows(seed, simple=False):
    rng = random.Random(seed)
    rows = [(rng.randint(1, N), rng.randint(1, N), rng.randint(1, 9)) for _ in range(150)]
    return list({frozenset(r[:2]): r for r in rows if r[0] != r[1]}.values()) if simple else rows


def lines(template, rows):
    return "".join(template.format(*row) + "\n" for row in rows)


def frame(rows):
    return pd.DataFrame(rows, columns=["source", "target", "weight"])


def network(rows, kind=nx.DiGraph):
    graph = kind()
    graph.add_nodes_from(range(1, N + 1))
    graph.add_weighted_edges_from(rows)
    return graph


def matrix(rows):
    u, v, w = zip(*rows, strict=True)
    return scipy.sparse.csr_array((w, (u, v)), shape=(N + 1, N + 1))


def metis(rows):
    lists = network(rows, nx.Graph).adjacency()
    body = (" ".join(f"{v} {data['weight']}" for v, data in own.items()) for _, own in lists)
    return f"{N} {len(rows)} 1\n" + "\n".join(body) + "\n"


def pajek_matrix(rows):
    cells = matrix(rows).toarray()[1:, 1:]
    return f"*Vertices {N}\n*Matrix\n" + lines("{} " * N, cells)


def text(make):
    def write(rows, path):
        content = make(rows)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


def by(writer):
    return lambda rows, path: (writer(rows, str(path)), path)[1]


def parts(rows, path):
    path.mkdir()
    for number in range(3):
        frame(rows[number::3]).to_csv(path / f"{number}.csv", index=False)
    return path


def store(rows, path):
    with emgraph.load(frame(rows), keep="weight") as graph:
        graph.save(path)
    return path


TABLES = {
    "csv": text(lambda r: "weight,note,target,source\n" + lines('{2},"x,\n""y",{1},{0}', r)),
    "text labels": text(lambda r: "from\tto\tWeight\r\n" + lines("é {}\té {}\t{}.0\r", r)),
    "CR": text(lambda r: ("source target weight\n" + lines("{} {} {}", r)).replace("\n", "\r")),
    "comments": text(lambda r: "source target weight\n" + lines("{} {} {}\n# so\n", r)),
    "gzip": text(lambda r: gzip.compress(frame(r).to_csv(index=False).encode("utf-16"))),
    "gephi": text(
        lambda r: (
            "Source,Target,Type,Weight\n"
            + lines("{},{},{},{}", [(u, v, ("Und", "D")[u % 2] + "irected", w) for u, v, w in r])
        )
    ),
    "parts": parts,
    "parquet": by(lambda r, path: frame(r).to_parquet(path, row_group_size=40)),
    "arrow": by(lambda r, path: pyarrow.feather.write_feather(frame(r).iloc[:, ::-1], path)),
    "pandas": lambda r, _: frame(r),
    "polars": lambda r, _: pl.DataFrame(frame(r)).with_columns(source=pl.format("v{}", "source")),
    "store": store,
}
GRAPHS = {
    "mtx": by(lambda r, path: scipy.io.mmwrite(open(path, "wb"), matrix(r))),  # noqa: SIM115
    "konect": text(lambda r: f"% bip weighted\n% {len(r)} {N} {N}\n" + lines("{} {} {} 77", r)),
    "dimacs": text(lambda r: f"p sp {N} {len(r)}\n" + lines("a {} {} {}", r)),
    "counted": text(lambda r: f"{N}\n" + lines("{} {} {}", r)),
    "metis": text(metis),
    "pajek": text(
        lambda r: (
            f"*Vertices {N}\n*Arcs\n"
            + lines("{} {} {} c Red", [row for row in r if row[0] % 2])
            + "*Edges\n"
            + lines("{} {} {}", [row for row in r if not row[0] % 2])
        )
    ),
    "pajek matrix": text(pajek_matrix),
    "gml": by(lambda r, path: nx.write_gml(network(r), path)),
    "graphml": by(lambda r, path: nx.write_graphml(network(r, nx.Graph), path)),
    "gexf": by(lambda r, path: nx.write_gexf(network(r), path)),
    "scipy": lambda r, _: matrix(r),
    "networkx": lambda r, _: network(r, nx.MultiDiGraph),
    "igraph": lambda r, _: igraph.Graph.from_networkx(network(r)),
}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("kind", [*TABLES, *GRAPHS])
def test_a_filter_gives_the_graph_of_the_filtered_input(kind, model, tmp_path, monkeypatch):
    monkeypatch.setattr(row_reader, "MAX_SELECTED_BLOCK_BYTES", 500)
    write = (TABLES | GRAPHS)[kind]
    for seed, least in enumerate((3, 8)):
        rows = random_rows(f"{kind}{seed}", simple=kind in GRAPHS)
        whole = write(rows, tmp_path / f"whole{seed}")
        rest = write([row for row in rows if row[2] >= least], tmp_path / f"rest{seed}")
        assert described(whole, where=f"weight >= {least}", model=model) == described(rest)


@pytest.mark.parametrize("kind", ["gml", "graphml", "metis"])
def test_weights_across_blocks(kind, tmp_path, monkeypatch):
    monkeypatch.setattr("emgraph.reading.formats.tokens.BLOCK_BYTES", 23)
    monkeypatch.setattr("emgraph.reading.formats.graph_files.xml_graphs.STEP", 37)
    rows = random_rows(1, simple=True)
    whole = GRAPHS[kind](rows, tmp_path / "whole")
    rest = GRAPHS[kind]([row for row in rows if row[2] > 4], tmp_path / "rest")
    assert described(whole, where="weight > 4") == described(rest)


def test_display_names_are_the_ends(saved):
    path = saved('*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n*Edges\n1 2 5\n2 3 5\n1 3\n')
    arcs, vertices, _ = described(path, names=True, where="weight > 1 AND source = 'a'")
    assert (arcs, vertices) == ([("a", "b"), ("b", "a")], ["a", "b", "c"])


@pytest.mark.parametrize("dtype", [int, float, str, object])
def test_columns_without_names(dtype, saved):
    rows = random_rows(3)
    expected = described([row[:2] for row in rows if row[2] < 4])
    assert described(np.array(rows, dtype), columns=[1, 2], where="column3 < 4") == expected
    assert described(saved(lines("{} {} {}", rows)), where="column3 < 4") == expected


def test_a_row_that_is_left_out_cannot_fail_or_turn_the_labels_to_text(saved):
    expected = described([(1, 2)])
    assert described(saved("source,target,ok\n1,2,true\n3,,false\n"), where="ok") == expected
    table = pa.table({"source": ["1", "x", "3"], "target": [2, 5, None]})
    assert described(table, where="target < 3") == expected


@pytest.mark.parametrize(
    ("values", "where", "kept"),
    [
        (["9", "10", ""], "v > 9", [1]),
        (["9", "10", ""], "v IS NULL", [2]),
        (["", "", ""], "v > 1 OR source = 0", [0]),
        (["007", "7", "70"], "v = '007'", [0]),
        (["007", "7", "70"], "v = 7", [0, 1]),
        (["123", "124", "223"], "v LIKE '12%'", [0, 1]),
        (["123", "456", "A12"], "v = 'A12'", [2]),
        (["5", "6", "oops"], "TRY_CAST(v AS DOUBLE) > 5", [1]),
        (["NA", "DE", "NA"], "v = 'NA'", [0, 2]),
        ([str(2**64 + 1), str(2**64), "1"], f"v > {2**64}", [0]),
        (["2024-01-31", "2024-02-01 10:00:00", ""], "month(v) = 2", [1]),
        (["2024-01-01T00:30:00+02:00", "2024-01-01T00:30:00Z"], "v < '2024-01-01 00:00:00Z'", [0]),
        (["1", "2", "3"], "len(list_filter([2, 3], lambda x: x = v)) > 0 -- so", [1, 2]),
    ],
)
def test_text_gets_the_type_that_the_expression_needs(values, where, kept, saved):
    path = saved("source,target,v\n" + lines("{0},99,{1}", enumerate(values)))
    assert [source for source, _ in described(path, where=where)[0]] == kept


@pytest.mark.parametrize(
    ("value", "where"),
    [
        ("2024-03-01", "v >= '01/02/2024'"),
        ("2024-03-01 10:00:00", "'2024-13-01' > v"),
        ("900", "v > '7OO'"),
        ("900", "v NOT BETWEEN '1' AND 'z'"),
    ],
)
def test_a_bound_of_another_type_is_not_compared_as_text(value, where, saved):
    with pytest.raises(emgraph.UsageError, match="cannot be evaluated"):
        described(saved(f"source,target,v\n1,2,{value}\n"), where=where)


def with_late(value, saved):
    return saved("source,target,v\n" + "1,2,3\n" * 300_000 + f"7,8,{value}\n4,5,3\n")


@pytest.mark.parametrize("threads", [1, 2])
def test_a_late_misfit_names_its_line(threads, saved):
    with pytest.raises(
        emgraph.InputError, match='line 300002: "high" in the column "v" is not a n'
    ):
        emgraph.load(with_late("high", saved), where="v > 1", threads=threads, memory="256MB")


def test_a_late_fraction_is_not_rounded_and_changes_no_other_row(saved):
    path = with_late("3.4", saved)
    assert described(path, where="v > 3.2", memory="256MB")[0] == [(7, 8)]
    assert described(path, where="v // 2 = 1", memory="256MB")[0] == [(1, 2), (4, 5)]


@pytest.mark.parametrize("word", ["NA", "NaN", "\\N"])
def test_a_word_for_missing_is_null_with_a_warning(word, saved):
    with pytest.warns(emgraph.InputWarning, match="line 3: .* missing value"):
        path = saved(f"source,target,v\n1,2,0.5\n3,4,{word}\n")
        assert described(path, where="v > 0")[0] == [(1, 2)]


@pytest.mark.parametrize(
    ("content", "where", "message"),
    [
        ("1,2,3\n", "scor > 1", r'no column "scor"[^$]*"source", "target", "score"'),
        ("", "scor > 1", 'no column "scor"'),
        ("1,2,3\n2,3,x\n3,4,5\n", "score > 1", 'line 3: "x"'),
        ("1,2,2024-01-01\n2,3,2024-13-01\n", "year(score) > 1", 'line 3: "2024-13-01"'),
        ("1,2,3\n2,3,x\n", "CAST(score AS INT) > 1", "line 3: --where fails"),
        ("1,2,3\n2,3,4\n3,4,1,5\n", "score > 1", "line 4: found 4 fields"),
        ("1,2,3\n2,3,0\n,4,5\n", "score > 1", "line 4: a label is empty"),
    ],
)
def test_bad_input(content, where, message, saved):
    with pytest.raises(emgraph.InputError, match=message):
        emgraph.load(saved("source,target,score\n" + content), where=where)


@pytest.mark.parametrize(
    "where",
    [
        "",
        "score >",
        "true; SELECT 1",
        "true) OR (true",
        "score > avg(score)",
        "row_number() OVER () = 1",
        "score IN (SELECT 1 FROM read_csv('graph.txt'))",
        "no_such_function(score)",
        "ST_Area(score) > 0",
    ],
)
def test_what_is_no_expression_over_one_row(where, saved):
    with pytest.raises(emgraph.UsageError, match="--where"):
        emgraph.load(saved("source,target,score\n1,2,3\n"), where=where)


def test_a_filter_of_a_graph_without_weights_says_so():
    with pytest.warns(emgraph.InputWarning) as said:
        assert described(nx.path_graph(3), where="weight > 1")[:2] == ([], [0, 1, 2])
    assert "no weights" in str(said[0].message) and "no row" in str(said[1].message)


def test_typed_columns_keep_their_types(tmp_path):
    days = [date(2024, 1, 1), date(2025, 1, 1)]
    table = pa.table({"source": [1, 2], "target": [2, 3], "a day": days, "tags": [["x"], []]})
    pq.write_table(table, tmp_path / "t.parquet")
    where = """year("a day") = 2024 AND 'x' IN tags"""
    assert described(tmp_path / "t.parquet", where=where)[0] == [(1, 2)]


def test_another_filter_does_not_meet_the_old_work(saved, tmp_path):
    path = saved("source,target,w\n1,2,1\n2,3,2\n")
    assert described(path, where="w = 1", work_dir=tmp_path / "w")[0] == [(1, 2)]
    with pytest.warns(emgraph.InputWarning, match="has changed"):
        assert described(path, where="w = 2", work_dir=tmp_path / "w")[0] == [(2, 3)]


@pytest.mark.xfail(version("duckdb") < "2", reason="DuckDB 1.5 imports pyarrow.dataset")
def test_pandas_is_not_imported(saved, tmp_path):
    """It would take 35 MB of the smallest budget."""
    path = saved("*Vertices 3\n*Arcs\n1 2 0.5\n2 3\n3 1 1e999\n")
    code = f"""
import sys, emgraph
emgraph.load({str(path)!r}, where="weight > 0 AND source < 9", keep="weight").save("s")
emgraph.load("s", where="weight > 0").save("t")
assert "pandas" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
