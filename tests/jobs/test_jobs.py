import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import networkx as nx
import pyarrow.parquet as pq
import pytest

from emgraph.cli import main
from emgraph.errors import InputError, InputWarning, UsageError
from emgraph.jobs import run_job, runner
from emgraph.jobs.file import read_job
from emgraph.jobs.journal import Journal

ROOT = Path(__file__).resolve().parents[2]
JOB = """
input = "g.txt"

[[step]]
command = "cliques"
count = true

[[step]]
command = "cliques"
min-size = 3
output = "out/cliques.txt"

[[step]]
command = "cycles"
length = 4
output = "out/cycle.txt"
"""


@pytest.fixture
def job(tmp_path):
    (tmp_path / "g.txt").write_text("1 2\n2 3\n3 1\n3 4\n")
    (tmp_path / "job.toml").write_text(JOB)
    return tmp_path / "job.toml"


def skipped(job):
    return [step.skipped for step in run_job(job)]


def test_steps_share_one_reading_and_one_ordering(job, capsys):
    first, second, third = run_job(job)
    assert (first.value, second.value, third.value) == (2, 1, None)
    assert capsys.readouterr().out == "2\n"
    assert sorted((job.parent / "out/cliques.txt").read_text().split()) == ["1", "2", "3"]
    assert (job.parent / "out/cycle.txt").read_text() == ""
    for name in ("read", "order"):
        early, late = (
            [p["seconds"] for p in step.report["phases"] if p["name"] == name]
            for step in (first, third)
        )
        assert early == late != []


def test_a_finished_job_prints_its_answers_without_reading_the_graph(job, capsys, monkeypatch):
    values = [step.value for step in run_job(job)]
    monkeypatch.delattr(runner, "load")
    assert [(step.value, step.skipped) for step in run_job(job)] == [(v, True) for v in values]
    assert capsys.readouterr().out == "2\n2\n"


def test_only_what_changed_is_done_again(job):
    run_job(job)
    job.write_text(JOB.replace("min-size = 3", "min-size = 2") + "[resources]\nthreads = 1")
    assert skipped(job) == [True, False, True]
    job.write_text(JOB)
    assert skipped(job) == [True, False, True]
    (job.parent / "out/cliques.txt").write_text("edited")
    (job.parent / "out/cycle.txt").unlink()
    assert skipped(job) == [True, False, False]
    with open(job.parent / "g.txt", "a") as graph:
        graph.write("4 1\n")
    with pytest.warns(InputWarning, match="changed"):
        steps = run_job(job)
    assert not any(step.skipped for step in steps) and sorted(steps[2].value) == [1, 2, 3, 4]


def test_a_changed_attribute_file_is_noticed(job):
    job.write_text('input = "g.txt"\n[[step]]\ncommand = "cliques"\ncount = true\nattributes = "a"')
    for pairs, count in (("1 7\n2 7\n", 1), ("1 7\n2 8\n4 7\n", 3)):
        (job.parent / "a").write_text(pairs)
        assert run_job(job)[0].value == count


def test_a_damaged_journal_only_costs_time(job):
    run_job(job)
    (job.parent / "job.work/finished-steps.json").write_text("[1")
    assert skipped(job) == [False] * 3


def test_a_listing_on_standard_output_is_printed_every_time(job, capsys):
    job.write_text('input = "g.txt"\n[[step]]\ncommand = "cores"')
    assert skipped(job) == skipped(job) == [False]
    assert len(capsys.readouterr().out.splitlines()) == 8


def test_a_second_process_is_refused(job):
    with closing(Journal(job.parent / "job.work")), pytest.raises(UsageError, match="another"):
        run_job(job)


def test_a_killed_job_goes_on_with_the_step_that_it_was_in(tmp_path):
    job, pipe = tmp_path / "job.toml", tmp_path / "cliques.txt"
    job.write_text(
        '[input]\ngenerate = "moon-moser"\nvertices = 15\n'
        '[[step]]\ncommand = "cores"\noutput = "cores.txt"\n'
        '[[step]]\ncommand = "cliques"\noutput = "cliques.txt"\n'
    )
    os.mkfifo(pipe)  # The second step waits for a reader that never comes.
    with subprocess.Popen([sys.executable, "-m", "emgraph", "run", job], stderr=-1) as process:
        assert any(line.startswith(b"step 1") for line in process.stderr)
        time.sleep(0.2)
        process.kill()
    pipe.unlink()
    assert skipped(job) == [True, False]
    cliques = [frozenset(line.split()) for line in pipe.read_text().splitlines()]
    assert len(cliques) == len(set(cliques)) == 3**5


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("length", "lenght", 'step 3: unknown key "lenght". Did you mean "length"'),
        ("length = 4", "length = 2", "step 3: no cycle has length 2"),
        ("length = 4", 'length = "four"', "length must be a whole number"),
        ("length = 4", "all = true", "all needs length"),
        ("count = true", "count = 1", "true or false"),
        ("count = true", "count = true\ntree = true", "count and tree"),
        ("count = true", 'attributes = "absent"', "no such file"),
        ("min-size = 3", "min-size = 3\nmin_size = 3", "twice"),
        ('"cycles"', '"cycle"', 'Did you mean "cycles"'),
        ('command = "cycles"', "", "needs a command"),
        ('"cycles"', '"sweep"\nalgorithm = "order"\nM = 9\nB = 8', "smallest M"),
        ("[[step]]", "[[steps]]", 'Did you mean "step"'),
        ("out/cycle.txt", "out/cliques.txt", "another output"),
        ("out/cycle.txt", "g.txt", "an input"),
        ('input = "g.txt"', "", "needs an input"),
        ('input = "g.txt"', 'input = "h.txt"', "no such file"),
        ('input = "g.txt"', 'input = "-"', "cannot use"),
        ('input = "g.txt"', "input = ", "not valid TOML"),
        ('input = "g.txt"', '[input]\npath = "g.txt"\nheadr = true', 'Did you mean "header"'),
        ('input = "g.txt"', '[input]\ngenerate = "gnp"\nvertices = 5', "probability"),
        ('"g.txt"', '"g.txt"\n[resources]\nmemory = "1MB"', r"\[resources\]: .*256MB"),
        ('"g.txt"', '"g.txt"\n[ordering]\nepsilon = 0', r"\[ordering\]: .*positive"),
    ],
)
def test_a_mistake_anywhere_stops_the_job_before_any_work(old, new, message, job):
    job.write_text(JOB.replace(old, new))
    with pytest.raises((UsageError, InputError), match=message):
        run_job(job)
    assert sorted(os.listdir(job.parent)) == ["g.txt", "job.toml"]


def test_the_ordering_section_gives_defaults(job):
    job.write_text(JOB + 'order = "exact"\n[ordering]\norder = "approx"')
    assert [step.options["order"] for step in read_job(job).steps] == ["approx", "approx", "exact"]


def test_a_sweep_measures_the_input_of_its_job(job):
    job.write_text(
        'input = "g.txt"\n[[step]]\ncommand = "sweep"\nalgorithm = "cliques"\n'
        'M = [1024, 2048]\nB = 8\noutput = "table.parquet"'
    )
    assert skipped(job) == [False] and skipped(job) == [True]
    table = pq.read_table(job.parent / "table.parquet").to_pydict()
    assert (table["M"], table["result"]) == ([1024, 2048], [2, 2])


def test_the_examples_run(tmp_path, capsys):
    for folder in ("data", "jobs"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("*.work"))
    for name in ("friends", "payment-rings", "generated"):
        assert main(["run", str(tmp_path / f"jobs/{name}.toml")]) == 0
    out, count = tmp_path / "jobs/out", capsys.readouterr().out.split()[-1]
    cliques = nx.find_cliques(nx.read_edgelist(tmp_path / "data/friends.txt"))
    written = pq.read_table(out / "groups.parquet")["clique"].to_pylist()
    assert sorted(map(sorted, written)) == sorted(sorted(c) for c in cliques if len(c) >= 4)
    assert len(json.loads((out / "rings.jsonl").read_text())["cycle"]) == 5
    assert main(["cliques", str(out / "power-law.store"), "--count"]) == 0
    assert capsys.readouterr().out.split() == [count]
    assert read_job(tmp_path / "jobs/io-figures.toml").steps[0].command == "sweep"
