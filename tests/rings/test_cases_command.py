"""Cases on the command line, in jobs and on a cluster; the warnings; and the estimate."""

import csv
import io
import json
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from rings.random_rows import parallel_rows, table_of

import emgraph
from emgraph.api import rings as ring_results
from emgraph.cli import main
from emgraph.rings import estimates

TRADES = """from,to,time,log,amount,Token
ann,bob,1700000000,2,100,eth
bob,ann,1700000000,1,99,eth
bob,ann,1700000012,1,95,dai
cy,di,1700000024,1,500,dai
di,cy,1700000036,1,490,dai
"""
TWO = ("trades.csv", "--length", "2", "--time", "time")


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    Path("trades.csv").write_text(TRADES)

    def command(*arguments, status=0):
        assert main(list(arguments)) == status
        return capfd.readouterr()

    return command


@pytest.mark.parametrize("same", ["token", "6"])
def test_cases_as_csv(run, same):
    options = "--same", same, "--tie-break", "log", "--cases", "--output-format", "csv"
    out, err = run("rings", *TWO, *options)
    assert list(csv.reader(io.StringIO(out))) == [
        "case vertices rows rings amount first_time last_time members Token".split(),  # noqa: SIM905
        ["1", "2", "2", "1", "990", "1700000024", "1700000036", '["cy", "di"]', "dai"],
        ["2", "2", "2", "1", "199", "1700000000", "1700000000", '["bob", "ann"]', "eth"],
    ]
    assert "2 rings of length 2, in 2 cases with 4 rows" in err and "warning" not in err
    assert run("rings", *TWO, *options, "--limit", "1").out.splitlines() == out.splitlines()[:2]


def test_rows_as_a_graph(run):
    run("rings", *TWO, "--tie-break", "row", "--per-row", "-o", "rows.graphml")
    edges = nx.read_graphml("rows.graphml", force_multigraph=True).edges(data=True)
    found = sorted((data["row"], data["case"], data["rings"], u, v) for u, v, data in edges)
    assert found[:3] == [(1, 2, 2, "ann", "bob"), (2, 2, 1, "bob", "ann"), (3, 2, 1, "bob", "ann")]
    assert len(found) == 5


@pytest.mark.parametrize("form", ["--cases", "--per-row"])
@pytest.mark.parametrize("where", ["time < 0", "log = 2"])
def test_no_rings_give_an_empty_table(run, form, where):
    options = "--where", where, "--same", "token", "--output-format", "csv"
    assert len(run("rings", *TWO, form, *options).out.splitlines()) == 1


def test_a_job_and_a_store(run):
    run("import", "trades.csv", "--time", "time", "--keep", "token,log", "-o", "store")
    for source in ("trades.csv", "store"):
        Path("job.toml").write_text(
            f'[input]\npath = "{source}"\ntime = "time"\n[[step]]\ncommand = "rings"\nlength = 2\n'
            f'same = ["token"]\ntie_break = "log"\ncases = true\noutput = "{source}.json"\n'
        )
        run("run", "job.toml")
        cases = json.loads(Path(f"{source}.json").read_text())
        assert [case["members"] for case in cases] == [["cy", "di"], ["bob", "ann"]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--same", "coin"), 'no column "coin" for --same'),
        (("--tie-break", "index"), 'no column "index" for --tie-break'),
        (("--cases", "--per-row"), "cannot be used together"),
        (("--estimate", "--scheduler", "local"), "cannot be used together"),
        (("--strict",), "rings may be hidden"),
    ],
)
def test_refusals(run, options, message):
    assert message in run("rings", *TWO, *options, status=2).err


def test_a_ratio_across_tokens_is_doubted(run):
    ratio = ("rings", *TWO, "--allow-ties", "--amount-ratio", "0.9,1", "--count")
    err = run(*ratio).err
    assert '--same "Token"' in err and "--define" in err
    for cure in ("--same=token", "--where=token = 'eth'", "--define=amount=amount * 2"):
        assert "warning" not in run(*ratio, cure).err


def random_payments(times):
    ends = np.random.default_rng(0).integers(0, 300, (2, len(times)))
    return {"source": ends[0], "target": ends[1], "time": times}


def warnings_of(table, ask):
    with emgraph.load(pa.table(table), time="time", threads=1) as graph:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            ask(graph)
        return [str(warning.message) for warning in caught]


def test_ties_are_doubted_unless_they_are_odd_or_settled():
    days, fine = random_payments(np.arange(3000) // 100), random_payments(np.arange(3000))
    fine["time"][101], fine["source"][101] = 100, fine["target"][100]
    [message] = warnings_of(days, lambda graph: graph.count_rings(2))
    assert "--tie-break" in message and "--allow-ties" in message
    assert not warnings_of(days, lambda graph: graph.count_rings(2, allow_ties=True))
    assert not warnings_of(days, lambda graph: graph.count_rings(2, tie_break="row"))
    assert not warnings_of(fine, lambda graph: graph.count_rings(2))
    payroll = {"source": [0] * 50, "target": range(1, 51), "time": [5] * 50}
    assert not warnings_of(payroll, lambda graph: graph.count_rings(2))


def test_a_huge_listing_warns_before_its_first_ring():
    class Full(io.BytesIO):
        def write(self, data):
            raise BrokenPipeError

    def listing(graph):
        with pytest.raises(BrokenPipeError):
            graph.rings(4).write(Full())

    table = table_of(parallel_rows(4, 200))
    [message] = warnings_of(table, listing)
    assert "1,600,000,000 rings" in message and "--cases" in message
    assert not warnings_of(table, lambda graph: graph.rings(4, limit=1000).to_arrow())
    assert not warnings_of(table, lambda graph: graph.rings(4).head())


@pytest.mark.parametrize(("burst", "warns"), [(0, True), (9000, False)])
def test_a_listing_that_was_not_foreseen_warns_by_its_pace(burst, warns, monkeypatch):
    """A burst of 90,000 rings is a sign of many more only if it comes early in the history."""
    monkeypatch.setattr(ring_results, "MANY_RINGS", 300_000)
    rows = [row._replace(time=row.time + burst) for row in parallel_rows(2, 300)]
    rows += [rows[0]._replace(source=5, target=6, time=time) for time in range(9000)]
    messages = warnings_of(table_of(rows), lambda graph: list(graph.rings(2, window=600)))
    assert ["--cases" in message for message in messages] == [True] * warns


def test_a_small_estimate_is_exact(run):
    lines = run("rings", *TWO, "--allow-ties", "--estimate").out.splitlines()
    listing = run("rings", *TWO, "--allow-ties").out
    assert lines == ["rings\t3", f"bytes\t{round(6 * 3.5)}", "seconds\t0"] and len(listing) == 22


@pytest.mark.parametrize(
    ("window", "model"), [(600, None), (3000, None), (600, "M=65536,B=64"), (3000, "M=32768,B=64")]
)
def test_an_estimate_from_a_sample_is_near(window, model, monkeypatch):
    effort = estimates.Effort(least_rows=8000, one_in=4, work=100_000, paths=64)
    monkeypatch.setattr("emgraph.api.queries.rings.THOROUGH", effort)
    ends = np.random.default_rng(1).integers(0, 150, (2, 12_000))
    table = pa.table({"source": ends[0], "target": ends[1], "time": np.arange(12_000)})
    with emgraph.load(table, time="time") as graph:
        count = graph.count_rings((2, 4), window=window)
    with emgraph.load(table, time="time", model=model) as graph:
        guess = graph.estimate_rings((2, 4), window=window)["rings"]
    assert guess != count and 0.6 * count < guess < 1.6 * count


def test_the_summary_points_out_a_sprawling_case(run):
    Path("pair.csv").write_text(
        "from,to,time\n" + "".join(f"{t % 2},{~t % 2},{t}\n" for t in range(200))
    )
    assert "--max-degree" in run("rings", "pair.csv", "--length", "2", "--cases").err


@pytest.fixture(scope="module")
def bank(tmp_path_factory):
    path = tmp_path_factory.mktemp("bank") / "bank.parquet"
    sizes = {"payments": 3000, "accounts": 300, "schemes": 5, "parallel": 4, "tokens": 2}
    emgraph.generate("payments", path, days=200, **sizes)
    return path


def test_threads_do_not_change_the_cases_or_the_ios(bank):
    seen = []
    for threads in (1, 4):
        with emgraph.load(bank, time="time", model="M=8192,B=64", threads=threads) as graph:
            seen.append((list(graph.ring_cases((2, 6), window="7d", same="token")), graph.io))
            assert graph.report()["peak_items"] <= 8192
    assert seen[0] == seen[1] and len(seen[0][0]) >= 5


@pytest.mark.slow
@pytest.mark.parametrize("kept", [False, True])
def test_on_a_cluster(kept, bank, tmp_path):
    from distributed import Client, LocalCluster

    settings = {"processes": False, "dashboard_address": None, "memory_limit": "4GB"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=2, **settings) as cluster,
        Client(cluster) as client,
        emgraph.load(bank, time="time", work_dir=tmp_path / "work" if kept else None) as graph,
    ):
        options = {"window": "7d", "same": "token", "tie_break": "planted"}
        lines = list(graph.ring_rows((2, 6), scheduler=client, **options))
        assert len(graph.report()["rings"]["cluster"]["tasks"]) > 4
        assert lines == list(graph.ring_rows((2, 6), **options)) and len(lines) >= 80
