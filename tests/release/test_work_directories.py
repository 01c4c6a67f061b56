"""Each ``work-COMMIT`` is what that commit left of interrupted listings, interrupted counts and a
finished job. It must never be rewritten.
"""

import csv
import shutil
from collections import Counter
from datetime import datetime, timedelta
from pathlib import Path

import networkx as nx
import pytest

import emgraph
from emgraph.rings.definition import Payment, plain_rings
from emgraph.running.work_dir import WorkDir


@pytest.fixture
def copy_of(tmp_path, monkeypatch):
    """Enter a copy of a release's folder, and return the graph in it."""

    def enter(commit):
        shutil.copytree(Path(__file__).with_name(f"work-{commit}"), tmp_path, dirs_exist_ok=True)
        monkeypatch.chdir(tmp_path)
        return nx.read_edgelist("graph.txt", nodetype=int)

    return enter


@pytest.fixture
def same_input(monkeypatch):
    """The input is the one that was read, but as a copy it has another path and other times."""
    monkeypatch.setattr(WorkDir, "holds", lambda *arguments: True)


def sets(lists):
    return sorted(map(sorted, lists))


def rings_of_payments():
    with open("payments.csv", encoding="utf-8") as file:
        rows = [
            Payment(row["payer"], row["payee"], datetime.fromisoformat(row["booked"]))
            for row in csv.DictReader(file)
        ]
    rings = plain_rings(rows, range(2, 5), timedelta(days=5))
    return [[rows[at].source for at in ring] for ring in rings]


@pytest.mark.filterwarnings("ignore:the input has changed")
@pytest.mark.parametrize("commit", ["2f2a51d", "719e937"])
def test_a_copy_is_resumed_or_done_again(commit, copy_of):
    cliques = sets(nx.find_cliques(copy_of(commit)))
    with emgraph.load("graph.txt", work_dir="work") as graph:
        assert sets(graph.cliques()) == cliques


@pytest.mark.parametrize("commit", ["2f2a51d", "719e937"])
def test_interrupted_searches_for_maximal_cliques_go_on(commit, copy_of, same_input):
    cliques = sets(nx.find_cliques(copy_of(commit)))
    with emgraph.load("graph.txt", model="M=2048,B=64", work_dir="work") as graph:
        assert sets(graph.cliques()) == cliques
        assert graph.report()["cliques"]["resumed_at_root"] > 0
        assert graph.count_cliques() == len(cliques)
        assert graph.report()["cliques"]["resumed_at_root"] > 0


def test_interrupted_searches_for_k_cliques_and_cycles_go_on(copy_of, same_input):
    expected = copy_of("719e937")
    cycles = list(nx.simple_cycles(expected, 4))
    triangles, squares = (sets(c for c in cycles if len(c) == length) for length in (3, 4))
    with emgraph.load("graph.txt", work_dir="work") as graph:
        for section, ask, answer in [
            ("k_cliques", lambda: sets(graph.k_cliques(3)), triangles),
            ("k_cliques", lambda: dict(graph.k_clique_membership(3)), nx.triangles(expected)),
            ("cycles", lambda: sets(graph.cycles(4)), squares),
            ("cycles", lambda: graph.count_cycles(4), len(squares)),
        ]:
            assert ask() == answer
            assert graph.report()[section]["resumed_at_root"] > 0


def test_interrupted_searches_for_rings_go_on(copy_of, same_input):
    copy_of("719e937")
    rings, query = rings_of_payments(), {"length": (2, 4), "window": "5d"}
    passes = Counter(account for ring in rings for account in ring)
    columns = {"time": "booked", "amount": "amount", "keep": "id,memo"}
    with emgraph.load("payments.csv", work_dir="rows", **columns) as graph:
        for ask, answer in [
            (lambda: sorted(graph.rings(**query)), sorted(rings)),
            (lambda: graph.count_rings(**query), len(rings)),
            (lambda: +Counter(dict(graph.ring_membership(**query))), passes),
        ]:
            assert ask() == answer
            assert graph.report()["rings"]["resumed_at_root"] > 0


def test_a_finished_job_of_cliques_gives_the_same_answer(copy_of):
    cliques = list(nx.find_cliques(copy_of("2f2a51d")))
    [step] = emgraph.run_job("job.toml")
    assert step.value == int(Path("count.txt").read_text()) == len(cliques)


def test_a_finished_job_of_rings_gives_the_same_answer(copy_of):
    copy_of("719e937")
    [step] = emgraph.run_job("job.toml")
    assert step.value == int(Path("count.txt").read_text()) == len(rings_of_payments())
