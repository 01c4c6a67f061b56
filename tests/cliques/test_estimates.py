"""Estimates against true counts, progress against true work, and the warning of a full disk."""

import csv
import io
import os
import warnings
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import pytest
from clique_oracles import moon_moser, with_hubs

import emgraph
from emgraph.cli import main
from emgraph.cliques.maximal import algorithm as maximal
from emgraph.cliques.maximal import estimates, root_work, survey
from emgraph.cliques.maximal.progress import SearchProgress
from emgraph.cliques.maximal.survey import CLOSE
from emgraph.generators import edge_chunks
from emgraph.running import disk_space, threads
from emgraph.running.checkpoints import Checkpoint

PUBLIC = Path(__file__).parents[3] / "shared" / "graphs"


def generated(kind, **parameters):
    return np.concatenate(list(edge_chunks(kind, **parameters))).astype(np.int64)


def truth(pairs, spell=str, low=0):
    cliques = igraph.Graph(pairs.tolist()).simplify().maximal_cliques(low)
    return len(cliques), sum(len(spell(v).encode()) + 1 for clique in cliques for v in clique)


def assert_near(estimate, cliques, nbytes, factor):
    assert cliques / factor <= estimate["cliques"] <= cliques * factor
    assert nbytes / factor <= estimate["bytes"] <= nbytes * factor


@pytest.mark.slow
@pytest.mark.parametrize(
    "pairs, model",
    [
        (generated("gnp", vertices=120, probability=0.5), None),
        (generated("gnp", vertices=120, probability=0.5), "M=2048,B=16"),
        (generated("gnp", vertices=90, probability=0.6), "M=400,B=8"),
        (generated("rmat", scale=9), None),
        (generated("groups", groups=300, low=70, high=90, overlap=0.3, missing=8), None),
        (np.array(with_hubs(10, 900, 1).edges), "M=512,B=8"),
    ],
    ids=["dense", "batches", "hubs of P", "skewed", "groups", "hubs of X"],
)
def test_estimates_are_near_and_repeatable(pairs, model):
    with emgraph.load(pairs, model=model) as graph:
        estimate = graph.estimate_cliques()
        assert graph.estimate_cliques() == estimate
    assert_near(estimate, *truth(pairs), 1.25 if model is None else 2)


def test_a_sample_of_the_roots_stands_for_all(monkeypatch):
    monkeypatch.setattr(survey, "CLOSE", CLOSE._replace(roots=500))
    pairs = generated("power-law", edges=60_000)
    with emgraph.load(pairs) as graph:
        assert_near(graph.estimate_cliques(), *truth(pairs), 1.2)


def test_bytes_follow_the_labels_that_are_in_cliques():
    def spell(v):
        return "é" * 20 + str(v) if v < 60 else f"v{v}"

    pairs = np.array([*nx.gnp_random_graph(60, 0.7, 1).edges, *((v, v + 1) for v in range(900))])
    with emgraph.load([(spell(u), spell(v)) for u, v in pairs.tolist()]) as graph:
        assert_near(graph.estimate_cliques(), *truth(pairs, spell), 1.2)
        assert_near(graph.estimate_cliques(min_size=9), *truth(pairs, spell, 9), 1.3)


def test_searches_that_would_never_end_and_those_with_nothing_to_find():
    with emgraph.load(moon_moser(150)) as graph:
        assert graph.estimate_cliques()["cliques"] == pytest.approx(3**50)
        assert graph.estimate_cliques(containing=[0, 3])["cliques"] == pytest.approx(3**48)
        assert graph.estimate_cliques(limit=10)["cliques"] == 10
        assert graph.estimate_cliques(min_size=51) == {"cliques": 0, "bytes": 0, "seconds": 0}
        assert graph.info()["expected"]["counting_seconds"] > 10**12
        with pytest.raises(emgraph.UsageError, match="too rare"):
            graph.estimate_cliques(largest=True)
    for n in (0, 3):
        with emgraph.load(nx.empty_graph(n)) as graph:
            assert graph.estimate_cliques() == {"cliques": n, "bytes": 2 * n, "seconds": 0}


@pytest.mark.skipif(not PUBLIC.is_dir(), reason="the public graphs are absent")
@pytest.mark.parametrize("name", ["facebook_combined.txt.gz", "keller4.clq", "wiki-Vote.txt"])
def test_public_graphs(name):
    rows = csv.DictReader(io.StringIO((PUBLIC / "expected.tsv").read_text()), delimiter="\t")
    [count] = (int(row["maximal_cliques"]) for row in rows if row["file"] == name)
    with emgraph.load(PUBLIC / name) as graph:
        assert count / 1.5 < graph.estimate_cliques()["cliques"] < 1.5 * count


def test_the_command_line(tmp_path, capfd):
    nx.write_edgelist(nx.complete_graph(5), path := str(tmp_path / "k5.txt"), data=False)
    assert main(["cliques", path, "--estimate"]) == 0
    assert capfd.readouterr().out == "cliques\t1\nbytes\t10\nseconds\t0\n"
    assert main(["info", path]) == 0
    assert "about 10 B of text" in capfd.readouterr().out
    assert main(["cliques", path, "--min-size=4", "--max-size=4"]) == 0
    assert "emgraph k-cliques --size 4" in capfd.readouterr().err
    for other in ("--count", "--largest", "--scheduler=local"):
        assert main(["cliques", path, "--estimate", other]) == 2


@pytest.mark.parametrize(
    "name, free, options, warns",
    [
        ("out.txt", 0.8, {}, True),
        ("out.txt", 1.2, {}, False),
        ("out.txt", 0.8, {"limit": 100}, False),
        ("out.txt.gz", 0.8, {}, False),
        ("out.parquet", 0.01, {}, True),
    ],
)
def test_a_listing_that_will_not_fit_warns(tmp_path, monkeypatch, name, free, options, warns):
    nbytes = truth(np.array(moon_moser(27).edges))[1]
    monkeypatch.setattr(disk_space, "free_bytes", lambda target: int(free * nbytes))
    with emgraph.load(moon_moser(27)) as graph, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert graph.cliques(**options).write(tmp_path / name) == options.get("limit", 3**9)
    assert ["will take about" in str(warning.message) for warning in caught] == [True] * warns


@pytest.fixture
def no_listing(monkeypatch):
    """A missing warning must fail the test, and not fill the disk."""
    monkeypatch.delattr(maximal, "search")


def test_a_dense_spot_in_a_larger_graph_is_not_missed(tmp_path, no_listing):
    spot = generated("moon-moser", vertices=90) + 10**6
    pairs = np.concatenate([generated("rmat", scale=13), spot])
    with emgraph.load(pairs) as graph, warnings.catch_warnings():
        assert graph.estimate_cliques()["cliques"] == pytest.approx(3**30, rel=0.1)
        warnings.simplefilter("error")
        with pytest.raises(UserWarning, match="GB free"):
            graph.cliques().write(tmp_path / "out")


def test_the_warning_comes_before_the_first_clique(tmp_path, no_listing):
    with emgraph.load(moon_moser(120)) as graph, warnings.catch_warnings():
        warnings.simplefilter("error")
        with (tmp_path / "out").open("wb") as file, pytest.raises(UserWarning, match="GB free"):
            graph.cliques().write(file)
    assert (tmp_path / "out").stat().st_size == 0
    assert disk_space.free_bytes(os.devnull) is disk_space.free_bytes(io.BytesIO()) is None


@pytest.mark.parametrize(
    "pairs",
    [generated("moon-moser", vertices=48), generated("rmat", scale=13)],
    ids=["three long roots", "heavy roots last"],
)
def test_progress_follows_the_steps_taken(monkeypatch, pairs):
    monkeypatch.setattr(threads, "_TICK_SECONDS", 0.002)
    monkeypatch.setattr(estimates, "_CLOSER_LOOKS", [(0, survey.ROUGH)])  # as for a long search
    seen, share_of = [], SearchProgress._finished_share

    def noted(progress):
        seen.append((progress._steps, share_of(progress)))
        return seen[-1][1]

    monkeypatch.setattr(SearchProgress, "_finished_share", noted)
    with emgraph.load(pairs, progress=lambda *_: None) as graph:
        graph.count_cliques()
    steps, shares = np.transpose(seen)
    assert (np.diff(shares) >= 0).all() and shares[-1] > 0.9
    left = 1 - steps / steps[-1]
    middle = (left < 0.8) & (left > 0.15)
    assert middle.any()
    assert (np.abs(np.log2((1 - shares[middle]) / left[middle])) < 1).all()


def test_progress_leaves_out_what_an_earlier_run_did_of_a_root(tmp_path, monkeypatch):
    """Each of the first three roots has a third of the cliques."""
    monkeypatch.setitem(root_work.CHECKPOINT_STEPS, "count", 2e6)
    commit, shares = Checkpoint.commit, []

    def crashing(checkpoint, done):
        commit(checkpoint, done)
        if done.tally.count > 0.75 * 3**14:
            shares.append(1 - done.tally.count / 3**14)
            raise KeyboardInterrupt

    def noted(progress):
        shares.append(progress.first_share)

    nx.write_edgelist(moon_moser(45), path := tmp_path / "graph.txt", data=False)
    with emgraph.load(path, work_dir=tmp_path) as graph, monkeypatch.context() as patch:
        patch.setattr(Checkpoint, "commit", crashing)
        with pytest.raises(KeyboardInterrupt):
            graph.count_cliques()
    monkeypatch.setattr(SearchProgress, "_finished_share", noted)
    with emgraph.load(path, work_dir=tmp_path, progress=lambda *_: None) as graph:
        assert graph.count_cliques() == 3**15
    assert 0 < shares[0] < 0.25 and shares[-1] == pytest.approx(shares[0], rel=0.3)
