"""Stores of version 2. ``version-2`` was imported from ``PAYMENTS``, and is never rewritten."""

import json
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import duckdb
import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import emgraph
from emgraph.cli import main

VERSION_1, VERSION_2 = (Path(__file__).with_name(f"version-{number}") for number in (1, 2))
PAYMENTS = """id,payer,payee,when,amount,memo
007,ann,bob,2024-01-01 10:00:00,100.50,"rent, late"
008,ann,bob,2024-01-02 10:00:00,7,
009,bob,zoë,2024-01-03 10:00:00,99.99,it's
010,zoë,ann,2024-01-04 10:00:00,98,x
011,eve,eve,2024-01-05 10:00:00,1,x
"""
OPTIONS = {"columns": "payer,payee", "time": "when", "amount": "amount", "keep": "id,memo"}


def stored_rows(store, columns):
    return duckdb.execute(
        f"SELECT r.row, s.label, t.label, {columns} FROM read_parquet($rows) r "
        "JOIN read_parquet($vertices) s ON r.source = s.id "
        "JOIN read_parquet($vertices) t ON r.target = t.id ORDER BY r.row",
        {table: str(store / table / "*.parquet") for table in ("rows", "vertices")},
    ).fetchall()


def version_of(store):
    return json.loads((store / "manifest.json").read_text())["version"]


@pytest.fixture(params=["fixture", "new", "tiny model", "saved again", "work directory"])
def store(request, tmp_path):
    if request.param == "fixture":
        return VERSION_2
    (tmp_path / "payments.csv").write_text(PAYMENTS)
    options = OPTIONS | {"model": "M=256,B=32" if request.param == "tiny model" else None}
    if request.param == "work directory":
        options["work_dir"] = tmp_path / "work"
        emgraph.load(tmp_path / "payments.csv", **options).close()
    again = request.param == "saved again"
    with (
        emgraph.load(VERSION_2)
        if again
        else emgraph.load(tmp_path / "payments.csv", **options) as g
    ):
        g.save(tmp_path / "store")
    return tmp_path / "store"


def test_parallel_rows_and_their_columns_are_plain_parquet(store):
    assert version_of(store) == 2
    assert stored_rows(store, 'r.id, day("when"), amount::DOUBLE, memo') == [
        (1, "ann", "bob", "007", 1, 100.5, "rent, late"),
        (2, "ann", "bob", "008", 2, 7, None),
        (3, "bob", "zoë", "009", 3, 99.99, "it's"),
        (4, "zoë", "ann", "010", 4, 98, "x"),
        (5, "eve", "eve", "011", 5, 1, "x"),
    ]
    with emgraph.load(store) as graph:
        assert sorted(map(sorted, graph.cliques())) == [["ann", "bob", "zoë"], ["eve"]]


def test_a_filter_of_a_store_keeps_the_rows_numbers(store, tmp_path):
    where = """amount < 99 AND "when" < '2024-01-05' AND source <> 'nobody'"""
    with emgraph.load(store, where=where, keep="id") as graph:
        assert sorted(graph.order()) == ["ann", "bob", "zoë"]
        graph.save(tmp_path / "rest")
    assert stored_rows(tmp_path / "rest", "r.id") == [
        (2, "ann", "bob", "008"),
        (4, "zoë", "ann", "010"),
    ]
    assert "memo" not in pq.read_schema(tmp_path / "rest/rows/part-00000.parquet").names


@pytest.mark.parametrize("options", [{"where": "amout > 1"}, {"time": "amout"}, {"keep": "amout"}])
def test_a_misspelt_column_of_a_store(options):
    with pytest.raises(emgraph.InputError, match=r'no column "amout"[^$]*"amount"'):
        emgraph.load(VERSION_2, **options)


def test_a_store_without_rows_offers_its_ends(tmp_path):
    with emgraph.load(VERSION_1, where="source NOT IN ('7', 'ann') AND target <> '7'") as graph:
        with emgraph.load(VERSION_1) as whole:
            arcs = [a for a in whole.edges(directed=True) if a[0] != "ann" and "7" not in a]
        assert sorted(graph.edges(directed=True)) == sorted(arcs)
        assert set(graph.order()) == {"lone"}.union(*arcs)
        graph.save(tmp_path / "store")
    assert version_of(tmp_path / "store") == 1


def test_declared_vertices_and_both_arcs_survive_a_stores_filter(tmp_path):
    network = nx.Graph([(1, 2, {"weight": 5}), (2, 3, {"weight": 1})])
    with emgraph.load(network, amount="weight") as graph:
        graph.save(tmp_path / "store")
    with emgraph.load(tmp_path / "store", where="weight > 2") as graph:
        assert (sorted(graph.edges(directed=True)), graph.vertex_count) == ([(1, 2), (2, 1)], 3)


def test_arrow_types_come_back_whole(tmp_path):
    columns = {
        "ns": pa.array([1, 2**62, None], pa.timestamp("ns", "Asia/Tokyo")),
        "zoned": [datetime(2024, 1, 1, tzinfo=UTC), None, None],
        "day": [date(1, 1, 1), None, date(2024, 2, 29)],
        "span": [timedelta(microseconds=1), None, timedelta(0)],
        "wei": pa.array([Decimal(2**250), Decimal(-1), None], pa.decimal256(76)),
        "cents": [Decimal("0.00000001"), Decimal("1.1"), None],
        "float": [0.1 + 0.2, 1e-300, None],
        "flag": [True, None, False],
        "big": pa.array([2**64 - 1, 0, None], pa.uint64()),
        "text": ["", None, "12"],
    }
    table = pa.table({"source": [1, 2, 3], "target": [2, 3, 1], **columns})
    with emgraph.load(table, keep=list(columns), model="M=256,B=8") as graph:
        graph.save(tmp_path / "store")
    assert pq.read_table(tmp_path / "store/rows").select(list(columns)) == pa.table(columns)


@pytest.mark.parametrize(
    ("late", "kind"),
    [("7", "int64"), ("0.5", "double"), ("07", "string"), ("0.12345678901234567891", "string")],
)
def test_text_is_stored_in_a_type_that_loses_nothing(late, kind, tmp_path):
    (tmp_path / "g.csv").write_text("source,target,row\n" + "1,2,3\n" * 200_000 + f"2,3,{late}\n")
    assert (
        main(["import", str(tmp_path / "g.csv"), "--keep", "row", "-o", str(tmp_path / "s")]) == 0
    )
    column = pq.read_table(tmp_path / "s/rows")["row_1"]
    assert (str(column.type), str(column[-1]), len(column)) == (kind, late, 200_001)


@pytest.mark.slow
@pytest.mark.parametrize("model", [None, "M=512,B=8"])
def test_a_store_keeps_its_rows_in_time_order_with_their_columns(model, tmp_path):
    rows = np.random.default_rng(0).integers(0, 500, (3000, 4))
    rows[::2, 2] -= 2**62  # so that the sort needs more than one digit
    with emgraph.load(rows, columns=[1, 2], time=3, keep=[4], model=model) as graph:
        graph.save(tmp_path / "store")
    stored, order = pq.read_table(tmp_path / "store/rows"), np.argsort(rows[:, 2], kind="stable")
    assert stored["row"].to_pylist() == (order + 1).tolist()
    assert stored["column3"].to_pylist() == rows[order, 2].tolist()
    assert stored["column4"].to_pylist() == rows[order, 3].tolist()


def test_short_values_do_not_make_huge_batches():
    """A row takes some 200 bytes on its way to a store, outside M, however short its values."""
    numbers = np.arange(150_000)
    table = pa.table({"source": numbers, "target": numbers + 1, "flag": numbers % 2})
    with emgraph.load(table, keep="flag", memory="256MB") as graph:
        flags = [batch.values[0].to_numpy() for batch in graph._dataset.table.batches()]
    assert max(map(len, flags)) <= 2**15
    assert np.array_equal(np.concatenate(flags), numbers % 2)
