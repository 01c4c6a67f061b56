import csv
import io
import os
from itertools import product

import matplotlib.image
import pyarrow.parquet as pq
import pytest

import emgraph
from emgraph.cli import main
from emgraph.errors import InputError, UsageError
from emgraph.generators import generate
from emgraph.sweeping import plotting, sweep

RING = "locally-random,radius=4"


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    files = {"output": folder / "t.parquet", "plot": folder / "p.png", "tmp_dir": folder / "tmp"}
    grid = {"generate": RING, "sizes": [300, 400, 500], "stripes": 16, "B": 128, "D": [1, 2]}
    return folder, sweep(["order", "subgraphs", "cliques"], **grid, **files)


def test_every_combination_gets_a_row_in_the_table(swept):
    folder, rows = swept
    assert [(r["vertices"], r["M"], r["D"], r["algorithm"]) for r in rows] == [
        (n, 2048 * d, d, algorithm)
        for n in (300, 400, 500)
        for d in (1, 2)
        for algorithm in ("order", "subgraphs", "cliques")
    ]
    assert pq.read_table(folder / "t.parquet").to_pylist() == rows
    assert not os.listdir(folder / "tmp")


def test_a_row_is_what_a_single_run_measures(swept, tmp_path):
    generate("locally-random", tmp_path / "g.txt", vertices=300, radius=4)
    with emgraph.load(tmp_path / "g.txt", model="M=2048,B=128,D=1") as graph:
        count = graph.count_cliques(order="approx", rounds="sort", construction="sort")
        ios = {p["name"]: p["io"]["parallel_ios"] for p in graph.report()["phases"]}
    order, subgraphs, cliques = swept[1][:3]
    assert order["parallel_ios"] == ios["order"] > 0
    assert subgraphs["parallel_ios"] == ios["orient"] + ios["subgraphs"]
    assert cliques["result"] == count
    for row in (order, subgraphs, cliques):
        assert row["parallel_ios"] == row["blocks_read"] + row["blocks_written"]
        assert row["ratio"] == pytest.approx(row["parallel_ios"] / row["bound"])


def test_the_plot_has_a_line_for_each_model(swept):
    folder, rows = swept
    assert plotting.roles(rows) == ("vertices", ["D"])
    assert plotting.roles(rows[:6]) == ("D", [])
    assert matplotlib.image.imread(folder / "p.png").std() > 0.05


def test_the_command_prints_csv(capsys, tmp_path):
    (tmp_path / "a,$b$.txt").write_text("".join(f"{v} {(v + 1) % 5}\n" for v in range(5)))
    line = "sweep cycles-general,cycles-degenerate --length 5 -M 8192 -B 8 --epsilon 0.5,2"
    files = ["--graph", str(tmp_path / "a,$b$.txt"), "--plot", str(tmp_path / "p.svg")]
    assert main([*line.split(), *files]) == 0
    rows = list(csv.DictReader(io.StringIO(capsys.readouterr().out)))
    assert [(r["epsilon"], r["theorem"], r["result"], r["graph"]) for r in rows] == [
        (epsilon, f"Theorem {k}", "1", files[1]) for epsilon in ("0.5", "2.0") for k in (2, 3)
    ]
    assert "</svg>" in (tmp_path / "p.svg").read_text()


def test_sorters_against_the_degeneracy(capsys, tmp_path):
    line = "sweep cliques --generate multipartite,vertices=60 --vary degeneracy=3,6,9 -M 2048 -B 8"
    assert main([*line.split(), "--sorter", "radix,duckdb", "--plot", f"{tmp_path}/p.svg"]) == 0
    rows = list(csv.DictReader(io.StringIO(capsys.readouterr().out)))
    assert [(int(r["degeneracy"]), r["sorter"], int(r["result"])) for r in rows] == [
        (d, sorter, (60 - d) * 3 ** (d // 3)) for d in (3, 6, 9) for sorter in ("radix", "duckdb")
    ]
    assert "<!-- degeneracy -->" in (tmp_path / "p.svg").read_text()


def test_every_generator_takes_every_varied_value():
    kinds, vary = ["hamming,distance=1", "johnson,weight=2"], {"bits": [4, 5], "distance": [2, 3]}
    rows = sweep("order", generate=kinds, vary=vary, M=4096, B=8)
    assert [(r["graph"], r["vertices"], r["distance"]) for r in rows] == [
        (graph, n, distance)
        for graph, sizes in (("hamming", (16, 32)), ("johnson,weight=2", (6, 10)))
        for n in sizes
        for distance in (2, 3)
    ]
    assert plotting.roles(rows, list(vary)) == ("bits", ["graph", "distance"])


def test_repeated_lists_add_up(capsys):
    line = f"sweep order --generate {RING} --generate moon-moser --sizes 9 --sizes 12 -M 999 -B 8"
    assert main([*line.split(), "-B", "4"]) == 0
    rows = csv.DictReader(io.StringIO(capsys.readouterr().out))
    assert [(r["graph"], r["vertices"], r["B"]) for r in rows] == list(
        product([RING, "moon-moser"], ["9", "12"], "84")
    )


def test_a_model_too_small_for_the_graph_costs_only_its_own_row(tmp_path):
    grid = {"generate": "gnp,vertices=100,probability=1", "M": [256, 65536], "B": 32}
    with pytest.warns(UserWarning, match="M=256"):
        small, large = sweep("cliques", **grid, order="exact", plot=tmp_path / "p.pdf")
    assert small["parallel_ios"] is None and "smallest M" in small["refusal"]
    assert large["result"] == 1 and large["refusal"] is None


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"algorithm": "clique"}, 'Did you mean "cliques"'),
        ({"algorithm": "cycles-general"}, "needs a length"),
        ({"M": [4096, 100]}, "smallest M"),
        ({"stripes": 8}, "either M or stripes"),
        ({"epsilon": [1, 0]}, "positive"),
        ({"order": "degree"}, "Theorem 1"),
        ({"sizes": [10, 0]}, "vertices"),
        ({"generate": "gnp,probability"}, "cannot read"),
        ({"generate": None}, "sizes apply"),
        ({"vary": "radios=1,2"}, 'Did you mean "radius"'),
        ({"vary": "radius"}, "cannot read"),
        ({"vary": {"radius": []}}, "no values"),
        ({"vary": "vertices=5,6"}, "sizes and vary"),
        ({"sorter": ["radix", "quick"]}, "unknown sorter"),
        ({"graph": "absent.txt"}, "no such file"),
        ({"plot": "p.bmp"}, ".png"),
        ({"output": "absent/t.csv"}, "no folder"),
    ],
)
def test_the_whole_grid_is_checked_before_its_first_point(change, message):
    options = {"algorithm": "order", "generate": RING, "sizes": 10, "M": 4096, "B": 8} | change
    with pytest.raises((UsageError, InputError), match=message):
        sweep(**options, progress=lambda *_: pytest.fail("a point was run"))
