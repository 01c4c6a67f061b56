"""The command, its outputs, stores, jobs, resumption, the cluster and the generator."""

import csv
import json
import os
import shutil
import signal
import subprocess
import sys
from collections import Counter
from pathlib import Path

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import emgraph
from emgraph.cli import main
from emgraph.generators.payments import planted_rows
from emgraph.rings.definition import Payment, plain_rings

PAYMENTS = """id,from,to,booked at,amount,hop
007,bob,zoë,2024/01/02 09:30,"1,150.00",x
008,ann,bob,2024/01/01 10:00,"1,200.50","rent, late"
009,eve,eve,2024/01/02 11:00,1,
010,zoë,ann,2024/01/03 10:00,"1,100.00",
011,bob,ann,2024/01/20 10:00,7,y
"""
HOPS = """ring,hop,source,target,time,amount,row,id,hop_1
1,1,ann,bob,2024-01-01 10:00:00,1200.50,2,008,"rent, late"
1,2,bob,zoë,2024-01-02 09:30:00,1150.00,1,007,x
1,3,zoë,ann,2024-01-03 10:00:00,1100.00,4,010,
"""
WEEK = ("--length", "2-6", "--window", "7d")


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    Path("pay.csv").write_text(PAYMENTS)

    def command(*arguments, status=0):
        assert main(list(arguments)) == status
        return capfd.readouterr()

    return command


@pytest.fixture(scope="module")
def bank(tmp_path_factory):
    path = tmp_path_factory.mktemp("bank") / "bank.parquet"
    emgraph.generate("payments", path, payments=3000, accounts=300, rings=12, days=200, seed=3)
    rows = [Payment(*list(row.values())[:4]) for row in pq.read_table(path).to_pylist()]
    rows = [row._replace(time=row.time.timestamp()) for row in rows]
    return path, sorted(plain_rings(rows, range(2, 7), 7 * 86_400))


def rings_in(table):
    rings = {}
    for ring, row in zip(table["ring"].to_pylist(), table["row"].to_pylist(), strict=True):
        rings.setdefault(ring, []).append(row - 1)
    return sorted(map(tuple, rings.values()))


def test_the_forms_of_the_answer(run):
    out, summary = run("rings", "pay.csv", *WEEK)
    assert out == "ann\tbob\tzoë\n"
    assert "time: booked at (found)" in summary and "1 ring of length 2 to 6 within 7d" in summary
    assert run("rings", "pay.csv", "--length", "2-3", "--count").out == "2\n"
    assert run("rings", "pay.csv", "--length", "2-3", "--histogram").out == "2\t1\n3\t1\n"
    counts = run("rings", "pay.csv", "--length", "2-3", "--per-vertex").out
    assert sorted(counts.splitlines()) == ["ann\t2", "bob\t2", "eve\t0", "zoë\t1"]
    Path("seeds.txt").write_text("eve\nzoë\n")
    assert run("rings", "pay.csv", "--length", "2-3", "--through-file", "seeds.txt").out == out
    assert run("rings", "pay.csv", "--length", "2-3", "--amount-ratio", "0.9,1").out == out


@pytest.mark.parametrize("how", ["file", "tiny model", "store", "store without roles", "filter"])
def test_a_table_has_one_line_for_each_hop(how, run):
    source, options = "pay.csv", ["--model", "M=256,B=16,D=2"] if how == "tiny model" else []
    if how == "store without roles":
        Path("pay.csv").write_text(PAYMENTS.replace("/", "-").replace('"1,', '"1'))
        run("import", "pay.csv", "--keep", "id,booked at,amount,hop", "-o", source := "store")
    elif how in ("store", "filter"):
        run("import", "pay.csv", "--time", "booked at", "--keep", "id,hop", "-o", source := "store")
        options = ["--where", "amount > 5"] if how == "filter" else []
    run("rings", source, *WEEK, "--keep", "id,hop", *options, "-o", "rings.csv")
    if how == "store without roles":  # It holds them as microseconds and as floats.
        rows = csv.DictReader(Path("rings.csv").read_text().splitlines())
        assert [(row["id"], row["amount"]) for row in rows][:2] == [
            ("008", "1200.5"),
            ("007", "1150"),
        ]
    else:
        assert Path("rings.csv").read_text() == HOPS


def test_no_ring_is_an_empty_table(run):
    run("rings", "pay.csv", "--length", "5", "-o", "rings.parquet")
    table = pq.read_table("rings.parquet")
    assert (table.num_rows, table.column_names) == (0, HOPS.split(",")[:7])
    Path("void.csv").write_text("")
    for options in ([], ["--time", "when", "--keep", "id", "--amount-ratio", "0,1"]):
        assert run("rings", "void.csv", *WEEK, *options, "--output-format", "jsonl").out == ""
    Path("empty.csv").write_text("from,to,time\n")
    assert run("rings", "empty.csv", *WEEK, "--count").out == "0\n"
    assert run("rings", "empty.csv", *WEEK, "--output-format", "json").out.split() in (
        ["[]"],
        ["[", "]"],
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "needs --length"),
        ("--length 1-4", "from 2 to 16"),
        ("--length 17", "from 2 to 16"),
        ("--length 3 --window 7y", "cannot read the window"),
        ("--length 3 --window -1", "cannot read the window"),
        ("--length 3 --amount-ratio 0.9", "two numbers"),
        ("--length 3 --amount-ratio 1,0.9", "higher first"),
        ("--length 3 --count --histogram", "cannot be used together"),
        ("--length 3 --through nobody", "no vertex 'nobody'"),
        ("--length 3 --time hop", "line 4"),
        ("--length 3 --time amount --amount amount", "the same column"),
    ],
)
def test_bad_usage(options, message, run):
    assert message in run("rings", "pay.csv", *options.split(), status=2).err


def test_a_store_without_times_and_an_undirected_graph_are_refused(run):
    run("import", "pay.csv", "-o", "store")
    assert "again with --time" in run("rings", "store", *WEEK, status=2).err
    with emgraph.load(nx.Graph([(1, 2, {"weight": 5})]), time="weight") as graph:  # noqa: SIM117
        with pytest.raises(emgraph.InputError, match="undirected"):
            graph.count_rings(3)


def test_a_store_needs_no_sort_and_the_command_no_simple_graph(run, bank):
    def phases(source):
        options = "--count", "--model", "M=8192,B=64", "--report", "report.json"
        assert run("rings", source, *WEEK, *options).out == f"{len(bank[1])}\n"
        report = json.loads(Path("report.json").read_text())
        return {phase["name"]: phase["merge_passes"] for phase in report["phases"]}

    from_file = phases(str(bank[0]))
    assert from_file["rows"] == 1 and "edges" not in from_file
    run("import", str(bank[0]), "--time", "time", "-o", "store")
    assert not any(phases("store").values())


def test_a_job(run):
    Path("job.toml").write_text(
        '[input]\npath = "pay.csv"\nkeep = ["id", "hop"]\n[[step]]\ncommand = "rings"\n'
        'length = "2-6"\nwindow = 604800.5\namount_ratio = [0.9, 1]\noutput = "rings.csv"\n'
    )
    assert [step.skipped for _ in range(2) for step in emgraph.run_job("job.toml")] == [False, True]
    assert Path("rings.csv").read_text() == HOPS


def test_the_job_that_is_shipped(run):
    for folder in ("data", "jobs"):
        shutil.copytree(Path(__file__).parents[2] / folder, folder)
    assert run("run", "jobs/transfers.toml").out == "2\t5\n3\t3\n4\t5\n"
    hops, accounts = (Path(f"jobs/out/{name}.csv").read_text() for name in ("rings", "accounts"))
    assert len(hops.splitlines()) == 1 + 3 + 4 + 4 and "T019,loan" in hops
    assert {"Cedar,1", "Oak,2", "Elm,0"} < set(accounts.splitlines())


KILLED = """
import os, signal, sys
from emgraph.cli import main
from emgraph.running.checkpoints import Checkpoint
commit, calls = Checkpoint.commit, []
def dying(*arguments):
    calls.append(1)
    if len(calls) == 4:
        os.kill(os.getpid(), signal.SIGKILL)
    return commit(*arguments)
Checkpoint.commit = dying
main(sys.argv[1:])
"""


@pytest.mark.parametrize("form", [[], ["--histogram"], ["--per-vertex"]])
def test_a_killed_run_goes_on_with_other_resources(form, run, bank):
    path, expected = bank
    command = ["rings", str(path), *WEEK, *form, "--work-dir", "work", "-o", "out.parquet"]
    first = [sys.executable, "-c", KILLED, *command, "--model", "M=4096,B=64"]
    assert subprocess.run(first, check=False).returncode == -signal.SIGKILL
    assert not os.path.exists("out.parquet")
    run(*command, "--report", "report.json")
    assert 0 < json.loads(Path("report.json").read_text())["rings"]["resumed_at_root"] < 3000
    table = pq.read_table("out.parquet")
    if not form:
        assert rings_in(table) == expected
    elif form == ["--histogram"]:
        assert dict(zip(*table.to_pydict().values(), strict=True)) == Counter(map(len, expected))
    else:
        assert sum(table["rings"].to_pylist()) == sum(map(len, expected))


@pytest.mark.filterwarnings("ignore:the input has changed")
def test_a_work_directory_notices_changed_times(run):
    for day, count in (("03", 1), ("30", 0)):
        Path("pay.csv").write_text(PAYMENTS.replace("01/03", f"01/{day}"))
        with emgraph.load("pay.csv", work_dir="work") as graph:
            assert graph.count_rings((2, 6), window="7d") == count


@pytest.mark.slow
@pytest.mark.parametrize("kept", [False, True])
def test_on_a_cluster(kept, bank, tmp_path):
    from distributed import Client, LocalCluster

    (path, expected), work = bank, tmp_path / "work" if kept else None
    settings = {"processes": False, "dashboard_address": None, "memory_limit": "4GB"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=2, **settings) as cluster,
        Client(cluster) as client,
        emgraph.load(path, time="time", keep="planted", work_dir=work) as graph,
    ):
        options = {"window": "7d", "scheduler": client}
        assert rings_in(pa.table(graph.rings((2, 6), **options))) == expected
        assert len(graph.report()["rings"]["cluster"]["tasks"]) > 4
        assert graph.count_rings((2, 6), limit=20, **options) == 20
        options |= {"amount_ratio": (0.5, "inf"), "allow_ties": True, "through": [0, 5]}
        counts = dict(graph.ring_membership((2, 6), **options))
        assert counts == dict(graph.ring_membership((2, 6), **options | {"scheduler": None}))
        assert counts[0] > 0


@pytest.mark.parametrize("name", ["bank.csv", "bank.tsv", "bank.txt.gz", "bank.parquet"])
def test_the_generator_plants_its_rings_among_hubs_and_parallel_rows(name, run):
    run("generate", "payments", "20000", "--rings", "23", "--seed", "1", "-o", name)
    with emgraph.load(name, keep="planted") as graph:
        hops = pa.table(graph.rings((2, 6), window="5d", amount_ratio=(0.9, 1))).to_pydict()
        facts, info = graph.report()["graph"], graph.info()
    marks = {}
    for ring, planted in zip(hops["ring"], hops["planted"], strict=True):
        marks.setdefault(ring, []).append(planted)
    whole = sorted(own for own in marks.values() if own[0] and len(set(own)) == 1)
    assert whole == [[ring + 1] * (2 + ring % 5) for ring in range(23)]
    assert sum(map(len, whole)) == planted_rows(23)
    assert facts["rows"] == 20_000 and facts["repeats"] > 2000 and not facts["loops"]
    assert info["degrees"]["max"] > 30 * info["degrees"]["mean"]


@pytest.mark.parametrize(
    ("unit", "span"),
    [
        ("ns", np.timedelta64(1, "ns")),
        ("us", np.timedelta64(1, "us")),
        ("ms", np.timedelta64(1, "ms")),
        ("s", np.timedelta64(1, "s")),
        ("m", np.timedelta64(1, "m")),
        ("min", np.timedelta64(1, "m")),
        ("h", np.timedelta64(1, "h")),
        ("d", np.timedelta64(1, "D")),
        ("w", np.timedelta64(1, "W")),
    ],
)
def test_a_window_ends_on_the_nanosecond_in_every_unit(unit, span):
    start, tick = np.datetime64("2024-01-01", "ns"), np.timedelta64(1, "ns")
    times = np.array([start, start + 3 * span, start, start + 3 * span + tick])
    rows = pa.table({"from": [1, 2, 3, 4], "to": [2, 1, 4, 3], "time": times})
    with emgraph.load(rows, time="time") as graph:
        assert list(graph.rings(2, window=f"3{unit}")) == [[1, 2]]
