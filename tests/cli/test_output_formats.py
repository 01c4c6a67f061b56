import csv
import json
import warnings
from pathlib import Path

import pandas as pd
import pytest

import emgraph

READERS = {
    "csv": pd.read_csv,
    "json": pd.read_json,
    "jsonl": lambda path: pd.read_json(path, lines=True),
    "parquet": pd.read_parquet,
}
TABLES = {
    "cliques friends.txt --count": ["count"],
    "cliques friends.txt --histogram": ["size", "count"],
    "cliques friends.txt --per-vertex": ["vertex", "cliques", "largest"],
    "cycles friends.txt --length 3 --count": ["count"],
    "order friends.txt": ["vertex"],
    "cores friends.txt": ["vertex", "core"],
    "edges friends.txt": ["source", "target"],
}
LISTS = [
    "cliques friends.txt",
    "cycles friends.txt --length 4 --all",
    "cycles friends.txt --length 4",
]


@pytest.mark.parametrize("kind", READERS)
@pytest.mark.parametrize("line", TABLES)
def test_pandas_reads_a_table_with_no_options(line, kind, cli):
    assert cli(f"{line} -q -o out.txt --output-format {kind}") == (0, "", "")
    frame = READERS[kind]("out.txt")
    assert list(frame) == TABLES[line]
    assert frame.astype(str).to_numpy().tolist() == cli(line).rows


@pytest.mark.parametrize("kind", READERS)
@pytest.mark.parametrize("line", LISTS)
def test_pandas_reads_lists_with_no_options(line, kind, cli):
    line, name = f"{line} --threads 1", line.split("s ")[0]
    assert cli(f"{line} -q -o out --output-format {kind}") == (0, "", "")
    frame = READERS[kind]("out")
    lists = frame.groupby(name)["vertex"].agg(list) if kind == "csv" else frame[name]
    assert [list(map(str, row)) for row in lists] == cli(line).rows


@pytest.mark.parametrize("kind", ["csv", "json"])
@pytest.mark.parametrize("line", [*LISTS, *list(TABLES)[:-1]])
def test_results_documented_as_text_stay_text_with_one_warning(line, kind, cli):
    warned = cli(f"{line} --threads 1 -q -o out.{kind}").err
    assert warned.count("warning") == warned.count(f"--output-format {kind}") == 1
    assert Path(f"out.{kind}").read_text() == cli(f"{line} --threads 1").out
    assert not cli(f"{line} -q -o out.{kind} --output-format text").err


def test_the_library_keeps_the_same_results_as_text():
    with emgraph.load([(1, 2), (2, 3), (3, 1)]) as graph:
        queries = (graph.cliques, graph.order, graph.cores, graph.clique_membership)
        for result in (*(query() for query in queries), graph.cycles(3)):
            with pytest.warns(UserWarning, match="output_format"):
                result.write("out.csv")
            assert "," not in Path("out.csv").read_text()
            with warnings.catch_warnings(action="error"):
                result.write("out.csv", output_format="csv")
            assert "vertex" in pd.read_csv("out.csv")
        graph.edges().write("out.csv")
        assert pd.read_csv("out.csv").shape == (3, 2)
        with pytest.raises(emgraph.UsageError, match="output format"):
            graph.edges().write("out", output_format="xml")


@pytest.mark.parametrize("name", ["out.csv", "out.json", "out.csv.gz", "out.json.xz"])
def test_edges_follow_the_name(name, cli):
    assert cli(f"edges friends.txt -q -o {name}") == (0, "", "")
    frame = READERS[name.split(".")[1]](name)
    assert frame.astype(str).to_numpy().tolist() == cli("edges friends.txt").rows


def test_an_empty_result_is_an_empty_table(cli):
    line = "cliques friends.txt --min-size 9 --output-format"
    assert (cli(line, "csv").out, json.loads(cli(line, "json").out)) == ("clique,vertex\n", [])


def test_info_as_one_row(cli):
    edges = json.loads(cli("info friends.txt --output-format json").out)["graph"]["edges"]
    for kind in ("csv", "parquet"):
        cli(f"info friends.txt -o out --output-format {kind}")
        assert READERS[kind]("out")["graph.edges"].tolist() == [edges]


def test_a_tree_is_only_text(cli):
    assert "writes text" in cli("cliques friends.txt --tree --output-format csv").err
    assert cli("cliques friends.txt --tree -q -o tree.csv") == (0, "", "")
    assert len(list(emgraph.read_tree("tree.csv"))) == 22


def test_a_job_names_the_format():
    step = 'command = "cores"\noutput = "out.csv"\noutput_format = "csv"'
    Path("job.toml").write_text(f'input = "friends.txt"\n[[step]]\n{step}')
    assert emgraph.run_job("job.toml")[0].output == "out.csv"
    assert list(pd.read_csv("out.csv")) == ["vertex", "core"]


def test_a_sweep_keeps_a_formula_as_text(cli):
    Path("friends.txt").rename("=1+1")
    line = "sweep order --graph =1+1 -M 4096 -B 64"
    assert next(csv.DictReader(cli(line).out.splitlines()))["graph"] == "'=1+1"
    assert json.loads(cli(line, "--output-format", "json").out)[0]["graph"] == "=1+1"
    assert "--output-format json" in cli(line, "-o", "out.json").err
    assert len(pd.read_csv("out.json")) == 1


@pytest.mark.parametrize("kind", READERS)
def test_a_generated_graph(kind, cli):
    assert cli(f"generate moon-moser 9 -q -o out --output-format {kind}") == (0, "", "")
    assert READERS[kind]("out").shape == (27, 2)
    assert cli("cliques out --count").out == "27\n"
