"""``store-719e937`` is a store of version 2, which that commit imported from
``work-719e937/payments.csv``. It must never be rewritten.
"""

import csv
import json
from datetime import datetime
from decimal import Decimal
from pathlib import Path

import networkx as nx

import emgraph

STORE = Path(__file__).with_name("store-719e937")
with STORE.with_name("work-719e937").joinpath("payments.csv").open(encoding="utf-8") as file:
    ROWS = list(csv.DictReader(file))


def test_the_graph_and_its_ordering_are_whole():
    assert json.loads((STORE / "manifest.json").read_text())["version"] == 2
    expected = nx.DiGraph((row["payer"], row["payee"]) for row in ROWS)
    with emgraph.load(STORE) as graph:
        assert set(graph.edges(directed=True)) == set(expected.edges)
        cliques = nx.find_cliques(expected.to_undirected())
        assert sorted(map(sorted, graph.cliques())) == sorted(map(sorted, cliques))
        assert "order" not in {phase["name"] for phase in graph.report()["phases"]}


def test_every_row_keeps_its_values():
    """Nearly every row lies on a ring of two, and all the others on a ring of three."""
    with emgraph.load(STORE) as graph:
        hops = graph.rings((2, 3)).to_arrow().drop_columns(["ring", "hop"])
    found = hops.group_by(hops.column_names).aggregate([]).sort_by("row").to_pylist()
    assert found == [
        {
            "source": row["payer"],
            "target": row["payee"],
            "time": datetime.fromisoformat(row["booked"]),
            "amount": Decimal(row["amount"]),
            "row": number,
            "id": row["id"],
            "memo": row["memo"] or None,
        }
        for number, row in enumerate(ROWS, 1)
    ]
