import errno
import itertools
import json
import os
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import emgraph

GRAPH = nx.powerlaw_cluster_graph(200, 3, 0.7, seed=1)
CLIQUES = sorted(map(sorted, nx.find_cliques(GRAPH)))
MODEL = "M=384,B=8"


@pytest.fixture
def source(tmp_path):
    nx.write_edgelist(GRAPH, tmp_path / "graph.txt", data=False)
    return tmp_path / "graph.txt"


def parsed(text):
    return sorted(sorted(map(int, line.split())) for line in text.splitlines())


def phases(report):
    return {phase["name"] for phase in report["phases"]}


@pytest.mark.slow
def test_a_run_killed_at_any_step_resumes_to_the_same_cliques(source, tmp_path):
    script = Path(__file__).with_name("crashing.py")
    printed = subprocess.check_output([sys.executable, script, source, tmp_path / "run"])
    outcomes = [json.loads(line) for line in printed.splitlines()]
    for outcome in outcomes:
        assert (outcome["killed"], outcome["resumed"]) == (-9, 0)
        assert outcome["after_kill"] == "older\n" or parsed(outcome["after_kill"]) == CLIQUES
        assert parsed(outcome["text"]) == CLIQUES
        assert outcome["report"]["cliques"]["count"] == len(CLIQUES)
        assert not [name for name in outcome["files"] if "scratch" in name or "partial" in name]
    reports = [outcome["report"] for outcome in outcomes]
    redone = {tuple(sorted(phases(report) & {"edges", "order"})) for report in reports}
    assert redone == {("edges", "order"), ("order",), ()}
    roots = {report["cliques"].get("resumed_at_root", 0) for report in reports}
    assert len(roots) > reports[0]["cliques"]["batches"] > 3


@pytest.mark.slow
@pytest.mark.parametrize("call, stride", [("fsync", 3), ("pwritev", 150)])
def test_a_full_disk_is_an_error_that_can_be_resumed_from(
    call, stride, source, tmp_path, monkeypatch
):
    real, output = getattr(os, call), tmp_path / "cliques.txt"

    def run(work):
        with emgraph.load(source, model=MODEL, work_dir=work) as graph:
            graph.cliques().write(output)

    for step in itertools.count(0, stride):
        calls = itertools.count()

        def failing(*arguments, calls=calls, step=step):
            if next(calls) >= step:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return real(*arguments)

        output.write_text("older")
        with monkeypatch.context() as patch:
            patch.setattr(os, call, failing)
            try:
                run(tmp_path / f"work-{step}")
                break
            except emgraph.StorageError as error:
                assert "space" in str(error)
        assert output.read_text() == "older"
        run(tmp_path / f"work-{step}")
        assert parsed(output.read_text()) == CLIQUES
    assert step > 4 * stride


def interrupted(source, work, **options):
    class Stop(Exception):
        pass

    def stop_late(name, done, total, unit):
        if name == "subgraphs" and total and done > total // 2:
            raise Stop

    with (
        emgraph.load(source, model=MODEL, work_dir=work, progress=stop_late) as graph,
        pytest.raises(Stop),
    ):
        list(graph.cliques(**options))


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [{}, {"limit": 300}, {"largest": True}, {"attributes": {v: [v % 2, 2 + v % 3] for v in GRAPH}}],
)
def test_resuming_under_another_budget(options, source, tmp_path):
    interrupted(source, tmp_path, **options)
    with emgraph.load(source, work_dir=tmp_path) as graph:
        found = list(graph.cliques(**options))
        assert "largest" in options or graph.report()["cliques"]["resumed_at_root"] > 0
    with emgraph.load(source, model=MODEL) as graph:
        expected = list(graph.cliques(**options | {"limit": None}))

    def canonical(rows):
        return {
            repr([*map(sorted, row)] if "attributes" in options else sorted(row)) for row in rows
        }

    assert len(found) == len(canonical(found)) == options.get("limit", len(expected))
    assert canonical(found) <= canonical(expected)


def test_the_largest_size_is_not_sought_twice(source, tmp_path, monkeypatch):
    with emgraph.load(source, model=MODEL, work_dir=tmp_path) as graph:
        unfinished = iter(graph.cliques(largest=True))
        next(unfinished)
    monkeypatch.delattr("emgraph.cliques.search.find_largest")
    with emgraph.load(source, model=MODEL, work_dir=tmp_path) as graph:
        size = max(map(len, CLIQUES))
        largest = sorted(map(sorted, graph.cliques(largest=True)))
        assert largest == [clique for clique in CLIQUES if len(clique) == size]


def test_the_same_query_inside_itself_keeps_out_of_its_checkpoint(source, tmp_path):
    with emgraph.load(source, model="M=2048,B=8", work_dir=tmp_path) as graph:
        outer = iter(graph.cliques())
        first = next(outer)
        assert sorted(map(sorted, graph.cliques())) == CLIQUES
        assert sorted(map(sorted, [first, *outer])) == CLIQUES


def test_a_changed_option_does_not_meet_the_old_work(source, tmp_path):
    interrupted(source, tmp_path)
    with emgraph.load(source, model=MODEL, work_dir=tmp_path) as graph:
        assert sorted(map(sorted, graph.cliques(min_size=3))) == [c for c in CLIQUES if len(c) > 2]
        assert sorted(map(sorted, graph.cliques(order="degree"))) == CLIQUES
        assert "edges" not in phases(graph.report())
    with pytest.warns(emgraph.InputWarning, match="has changed"):
        graph = emgraph.load(source, model=MODEL, work_dir=tmp_path, header=True)
    with graph:
        assert graph.edge_count == GRAPH.size() - 1


def test_a_changed_input_is_noticed_even_with_its_size_and_time(tmp_path):
    path = tmp_path / "graph.txt"
    path.write_text("1 2\n2 3\n1 3\n")
    with emgraph.load(path, work_dir=tmp_path) as graph:
        assert graph.count_cliques() == 1
    before = path.stat()
    path.write_text("1 2\n2 3\n1 4\n")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    with pytest.warns(emgraph.InputWarning, match="has changed"):
        graph = emgraph.load(path, work_dir=tmp_path)
    with graph:
        assert graph.count_cliques() == 3


def test_an_input_that_cannot_be_dated_resumes_if_it_reads_the_same(tmp_path):
    interrupted(np.array(GRAPH.edges), tmp_path)
    with emgraph.load(np.array(GRAPH.edges), model=MODEL, work_dir=tmp_path) as graph:
        assert sorted(map(sorted, graph.cliques())) == CLIQUES
        assert graph.report()["cliques"]["resumed_at_root"] > 0


@pytest.mark.parametrize(
    "victim",
    ["cliques-*/cliques.u32", "cliques-*/progress.json", "order-*/order/*", "graph/arcs/*"],
)
def test_damaged_work_is_done_again(victim, source, tmp_path):
    interrupted(source, tmp_path)
    [path] = (tmp_path / "emgraph-work").glob(victim)
    path.write_bytes(path.read_bytes()[::-1])
    with emgraph.load(source, model=MODEL, work_dir=tmp_path) as graph:
        assert sorted(map(sorted, graph.cliques())) == CLIQUES


def test_a_second_process_is_refused(source, tmp_path):
    command = [sys.executable, "-m", "emgraph", "cliques", source, "--work-dir", tmp_path / "work"]
    with emgraph.load(source, work_dir=tmp_path / "work"):
        second = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (second.returncode, second.stdout) == (2, "")
    assert "in use by another run" in second.stderr
    assert subprocess.run(command, capture_output=True, check=False).returncode == 0
