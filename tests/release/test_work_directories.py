"""``work-2f2a51d`` is what that commit left of an interrupted listing, an interrupted count and a
finished job. It must never be rewritten.
"""

import shutil
from pathlib import Path

import networkx as nx
import pytest

import emgraph
from emgraph.running.work_dir import WorkDir


@pytest.fixture
def cliques(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).with_name("work-2f2a51d"), tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return sorted(map(sorted, nx.find_cliques(nx.read_edgelist("graph.txt", nodetype=int))))


@pytest.mark.filterwarnings("ignore:the input has changed")
def test_a_copy_is_resumed_or_done_again(cliques):
    with emgraph.load("graph.txt", work_dir="work") as graph:
        assert sorted(map(sorted, graph.cliques())) == cliques


def test_interrupted_searches_go_on(cliques, monkeypatch):
    # The input is the one that was read, but as a copy it has another path and other times.
    monkeypatch.setattr(WorkDir, "holds", lambda *arguments: True)
    with emgraph.load("graph.txt", model="M=2048,B=64", work_dir="work") as graph:
        assert sorted(map(sorted, graph.cliques())) == cliques
        assert graph.report()["cliques"]["resumed_at_root"] > 0
        assert graph.count_cliques() == len(cliques)
        assert graph.report()["cliques"]["resumed_at_root"] > 0


def test_a_finished_job_gives_the_same_answer(cliques):
    [step] = emgraph.run_job("job.toml")
    assert step.value == int(Path("count.txt").read_text()) == len(cliques)
