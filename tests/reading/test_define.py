"""Defined columns, wherever an option names a column, and the unit of a numeric time."""

import shlex
from datetime import date, datetime

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import emgraph
from emgraph.cli import main

pytestmark = pytest.mark.filterwarnings("error::emgraph.InputWarning")

BANKS = """Timestamp,From Bank,Account,To Bank,Account,Amount
2022/09/01 00:20,010,7A10,020,7B20,1000.00
2022/09/01 01:20,020,7B20,030,7A10,950.00
2022/09/02 00:20,010,7C30,020,7D40,500.00
2022/09/02 01:20,020,7D40,010,7C30,480.00
"""
ACCOUNTS = {
    "a": """concat_ws('/', "From Bank", Account)""",
    "b": """concat_ws('/', "To Bank", Account_1)""",
}


def arcs(source, **options):
    with emgraph.load(source, **options) as graph:
        return sorted(graph.edges(directed=True))


@pytest.mark.parametrize("kind", ["csv", "parquet", "frame", "jsonl", "store"])
def test_a_vertex_is_a_bank_and_an_account(kind, saved, tmp_path):
    source = saved(BANKS, "banks.csv")
    frame = pd.read_csv(source, dtype=str).rename(columns={"Account.1": "Account_1"})
    if kind == "store":
        with emgraph.load(source, columns="2,4", keep="1,2,3,4,5,6") as graph:
            graph.save(source := tmp_path / "store")
    elif kind == "parquet":
        frame.to_parquet(source := tmp_path / "banks.parquet")
    elif kind == "jsonl":
        frame.to_json(source := tmp_path / "banks.jsonl", orient="records", lines=True)
    source = frame if kind == "frame" else source
    with emgraph.load(source, define=ACCOUNTS, columns="a,b") as graph:
        assert list(graph.rings(2)) == [["010/7C30", "020/7D40"]]
        assert graph.report()["input"]["choices"]["columns"] == "a, b"


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"define": ["source=lower(source)", "target=lower(target)"]}, [("a", "b"), ("b", "007")]),
        ({"define": ['to=lower("to")']}, [("A", "b"), ("b", "007")]),
        ({"define": {"source": "n", "target": "n + 1"}}, [(1, 2), (2, 3)]),
        (
            {"define": {"x": "n * 10", "x ": "0", "y": "x + 1"}, "columns": "y,n"},
            [(11, 1), (21, 2)],
        ),
        ({"define": ["n=n + 1", "n=n * 2"], "where": "n = 6"}, [("b", "007")]),
        ({"define": {"x": 'coalesce("to", "from")'}, "columns": "x,1"}, [("007", "b"), ("B", "A")]),
        ({"define": {"x": "n * 2"}, "columns": "x,from", "where": "source = 2"}, [("2", "A")]),
        ({"define": {"target": '"to"::INT'}, "where": "n = 2"}, [("b", "7")]),
        ({"define": {"target": "nullif(n, 1)"}, "skip_missing": True}, [("b", "2")]),
    ],
)
def test_definitions_add_and_replace(options, expected, saved):
    assert arcs(saved("from,to,n\nA,B,1\nb,007,2\n"), **options) == expected


def test_the_ends_of_graphs_and_arrays():
    lowered = {"source": "lower(source)", "target": "lower(target)"}
    network = nx.DiGraph([("A", "b"), ("B", "c")])
    network.add_node("Lone")
    with emgraph.load(network, define=lowered) as graph:
        assert sorted(graph.order()) == ["a", "b", "c", "lone"]
    assert arcs([("A", "b")], define=lowered) == [("a", "b")]
    sums = {"x": "column1 + column3"}
    assert arcs(np.array([[1, 2, 10], [2, 3, 10]]), define=sums, columns="x,2") == [
        (11, 2),
        (12, 3),
    ]


def test_defined_ends_across_blocks(saved):
    rows = "".join(f'{n},{n + 1},"a\nb",{("Und", "D")[n % 2]}irected\n' for n in range(60_000))
    path = saved("Source,Target,Note,Type\n" + rows)
    found = arcs(path, define={"source": "source + 0"}, where="target > 10", memory="256MB")
    assert found == arcs(path, where="target > 10")


def test_a_defined_time_amount_and_kept_column(saved):
    path = saved(
        "from,to,Year,Month,Day,amount,currency\n"
        "ann,bo,2024,3,1,1000,USD\nbo,ann,2024,3,2,142500,JPY\n"
        "cy,di,2024,3,1,1000,USD\ndi,cy,2024,3,2,950,JPY\n"
    )
    define = {"time": "make_date(Year, Month, Day)", "half": "Day / 2"}
    define["usd"] = "if(currency = 'JPY', amount / 150, amount)"
    with emgraph.load(path, define=define, amount="usd", keep="half") as graph:
        hops = pa.table(graph.rings(2, window="1d", amount_ratio="0.9,1")).to_pydict()
    assert hops["time"] == [date(2024, 3, 1), date(2024, 3, 2)]
    assert (hops["amount"], hops["half"]) == ([1000, 950], [0.5, 1])


@pytest.mark.parametrize(
    ("define", "message"),
    [
        ("x", "NAME=SQL"),
        ({"x": 1}, "NAME=SQL"),
        ({"1": "n"}, "cannot name"),
        ({"x": "y", "y": "n"}, 'no column "y" for --define'),
        ({"source": "sum(n)"}, "cannot be evaluated"),
        ({"source": "(SELECT 1)"}, "subquery"),
        ({"source": "n / 2"}, "line 2.*not an exact integer"),
        ({"source": "nullif(n, 2)"}, "line 3.*null[^$]*--skip-missing"),
        ({"source": "source::INT"}, 'line 2: --define "source" fails'),
        ({"source": "[n]"}, "not integers or text"),
    ],
)
def test_bad_definitions(define, message, saved):
    with pytest.raises(emgraph.EmgraphError, match=message):
        emgraph.load(saved("from,to,n\na,b,1\nb,c,2\n"), define=define)


def test_the_warning_about_letter_case_prints_what_mends_it(saved, capsys):
    one, other = "0x52Aa00c7D1e9351b8bE11C400e05C5B3259aeC01", "0x" + "1f" * 20
    saved(f"from,to address\n{one},{other}\n", "parts/0.csv")
    folder = saved(f"from,to address\n{other},{one.lower()}\n", "parts/1.csv").parent
    command = ["k-cliques", str(folder), "--size", "1", "--count", "-q", "--columns", "1,2"]
    main(command)
    count, warning = capsys.readouterr()
    main(command + shlex.split(warning.partition(", add ")[2]))
    assert (count, capsys.readouterr()) == ("3\n", ("2\n", ""))


def pair(first, second):
    return pa.table({"from": ["a", "b"], "to": ["b", "a"], "time": [first, second]})


@pytest.mark.parametrize(
    ("times", "unit", "span", "less"),
    [
        ((1, 700), "h", "699h", "29d"),
        ((45_000.25, 45_000.5), "d", "6h", "359m"),
        ((1, 31), "d", 30, 29),
        ((1709285400000, 1709289000000), None, "1h", "59m"),
        ((1709285400 * 10**6, 1709289000 * 10**6), None, "1h", "59m"),
        ((1709285400 * 10**9, 1709289000 * 10**9), None, 3600 * 10**9, "59m"),
        ((1709285400000, 1709289000000), "s", "1000h", "999h"),
        ((1709285400, 1709289000), None, "1h", "59m"),
    ],
)
def test_the_unit_of_a_numeric_time(times, unit, span, less, tmp_path):
    def counts(source, **options):
        with emgraph.load(source, **options) as graph:
            graph.save(tmp_path / str(len(list(tmp_path.iterdir()))))
            return graph.count_rings(2, window=span), graph.count_rings(2, window=less)

    assert counts(pair(*times), time="time", time_unit=unit) == (1, 0)
    assert counts(tmp_path / "0") == counts(tmp_path / "0", where="time > 0") == (1, 0)


def test_the_summary_names_a_unit_that_was_found():
    with emgraph.load(pair(1709285400000, 1709289000000)) as graph:
        graph.count_rings(2)
        assert "milliseconds" in graph.report()["input"]["choices"]["time unit"]


@pytest.mark.parametrize(
    ("times", "window", "hint"),
    [
        ((1, 700), "24h", "--time-unit"),
        ((20240131, 20240201), 7, "%Y%m%d[.]"),
        ((202401312359, 202402010001), "1h", "%Y%m%d%H%M[.]"),
        ((20240131235900, 20240201000100), "1h", "%Y%m%d%H%M%S"),
        ((datetime(2024, 3, 1), datetime(2024, 3, 2)), 7, "7d"),
    ],
)
def test_a_window_that_cannot_be_what_was_meant(times, window, hint):
    with emgraph.load(pair(*times)) as graph, pytest.warns(emgraph.InputWarning, match=hint):
        graph.count_rings(2, window=window)
