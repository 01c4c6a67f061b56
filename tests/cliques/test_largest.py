"""The search for maximum cliques, against brute force, NetworkX, igraph and closed forms."""

import json
import random
import re
import signal
from itertools import combinations

import igraph
import networkx as nx
import pytest
from clique_oracles import (
    by_brute_force,
    by_induced_subgraphs,
    by_networkx,
    moon_moser,
    nearly_complete,
    random_attributes,
    with_hubs,
)

import emgraph
from emgraph.cli import main
from emgraph.cliques.maximal import algorithm as maximal
from emgraph.cliques.maximum import search, solving
from emgraph.progress_bar import BOUNDS, ProgressLine
from emgraph.running import threads
from emgraph.store.durable import write_json

HARD = nx.gnp_random_graph(400, 0.9, 1)


def largest_of(cliques, least=1, most=999, containing=()):
    """``cliques`` may be paired with their attributes."""
    pairs = [(c[0] if isinstance(c[0], tuple) else c, c) for c in cliques]
    chosen = [(len(v), c) for v, c in pairs if least <= len(v) <= most and {*containing} <= {*v}]
    size = max((size for size, _ in chosen), default=0)
    return sorted(c for own, c in chosen if own == size)


def by_igraph(graph):
    found = igraph.Graph(len(graph), list(graph.edges)).largest_cliques()
    return sorted(tuple(sorted(clique)) for clique in found)


def plain(cliques):
    return sorted(tuple(sorted(clique)) for clique in cliques)


@pytest.fixture
def no_start(monkeypatch):
    """The local search would find the answer, and leave little for the exact search to do."""
    monkeypatch.setattr(search, "starting_clique", lambda *_: ())


@pytest.mark.parametrize("seed", range(30))
def test_every_option_against_brute_force(subject, request, seed):
    rng = random.Random(seed)
    graph = nx.gnp_random_graph(rng.randint(1, 10), rng.choice([0.1, 0.5, 0.8]), seed)
    attributes = random_attributes(graph, 3, 0.7, seed) if seed % 2 else None
    if seed % 3 == 0:
        request.getfixturevalue("all_hubs")
    if seed % 5 < 2:
        request.getfixturevalue("no_start")
    every, searched = by_brute_force(graph, attributes), subject(graph, attributes=attributes)
    for _ in range(3):
        least, most = rng.choice([(1, None), (1, None), (1, 1), (1, 3), (2, 2), (3, None), (2, 4)])
        named = rng.sample(list(graph), min(len(graph), rng.choice([0, 0, 1, 2])))
        options = {"largest": True, "min_size": least, "max_size": most, "containing": named}
        expected = largest_of(every, least, most or 999, named)
        assert searched.cliques(**options) == expected
        assert searched.tally(**options).count == len(expected)
        limit = rng.choice([1, 2])
        some = searched.cliques(limit=limit, **options)
        assert len({*some}) == min(limit, len(expected)) and {*some} <= {*expected}


@pytest.mark.parametrize(
    "graph",
    [
        nx.gnp_random_graph(50, 0.85, 1),
        nx.gnp_random_graph(130, 0.6, 2),
        nx.gnp_random_graph(330, 0.3, 3),
        nx.complement(nx.random_regular_graph(3, 50, 4)),
    ],
    ids=["very dense", "dense", "sparser", "sparse complement"],
)
@pytest.mark.parametrize("order, thread_count", [("auto", 1), ("input", 5)])
def test_against_igraph(subject, no_start, graph, order, thread_count):
    assert subject(graph, None, thread_count, order).cliques(largest=True) == by_igraph(graph)


@pytest.mark.parametrize("parts", [4, 6, 9, 12])
def test_every_width_on_a_join_of_graphs(subject, no_start, parts):
    """The largest cliques of a join take one largest clique from each of its parts."""
    pieces = [nx.gnp_random_graph(28, 0.15, seed) for seed in range(parts)]
    for piece in pieces:
        piece.add_edges_from(combinations(range(6), 2))
    assert all(by_igraph(piece) == [tuple(range(6))] for piece in pieces)
    join = nx.complement(nx.disjoint_union_all(map(nx.complement, pieces)))
    expected = tuple(v for v in join if v % 28 < 6)
    assert subject(join).cliques(largest=True) == [expected]


def test_many_ties_are_not_sought_again(subject, monkeypatch):
    graph = nearly_complete(150, 8, 5)
    monkeypatch.delattr(maximal, "search")
    assert subject(graph, threads=3).cliques(largest=True) == largest_of(by_networkx(graph))
    [one] = subject(moon_moser(300)).cliques(largest=True, limit=1)
    assert [v // 3 for v in one] == list(range(100))


@pytest.mark.parametrize("construction", ["scan", "sort"])
@pytest.mark.parametrize("graph", [nx.gnp_random_graph(70, 0.5, 6), with_hubs(9, 120, 7)])
def test_under_a_tiny_model(subject, graph, construction):
    searched, expected = subject(graph, (256, 8, 2)), largest_of(by_networkx(graph))
    assert searched.cliques(largest=True, construction=construction) == expected
    assert searched.last.batches > 2


@pytest.mark.parametrize("model", [None, (3000, 8, 2)])
def test_heavy_roots_with_attributes(subject, model):
    graph = nx.gnp_random_graph(75, 0.55, 8)
    attributes = {
        v: [*held, 5, 6] if v % 9 else held
        for v, held in random_attributes(graph, 5, 0.8, 8).items()
    }
    expected = largest_of(by_induced_subgraphs(graph, attributes))
    searched = subject(graph, model, threads=4, attributes=attributes)
    assert searched.cliques(largest=True) == expected
    counts = [sum(v in clique for clique, _ in expected) for v in searched.order]
    size = len(expected[0][0])
    assert searched.membership(largest=True) == [[n, size * (n > 0)] for n in counts]


def test_a_maximum_size_among_far_larger_cliques(subject):
    graph = nx.disjoint_union_all([nx.complete_graph(n) for n in (200, 4, 90, 11, 11, 3)])
    expected = [tuple(range(294, 305)), tuple(range(305, 316))]
    assert subject(graph).cliques(largest=True, max_size=80) == expected


class Stop(Exception):
    pass


@pytest.mark.parametrize("limit", [None, 1])
def test_the_search_for_the_size_goes_on_from_a_checkpoint(tmp_path, monkeypatch, limit):
    graph, searched = nx.gnp_random_graph(110, 0.55, 9), []
    nx.write_edgelist(graph, source := tmp_path / "g.txt", data=False)
    solve = solving.Solvers.search

    def spy(self, batch, *rest):
        if batch.rooted:
            searched.append(batch.first)
            if len(searched) == 3:
                raise Stop
        return solve(self, batch, *rest)

    monkeypatch.setattr(solving.Solvers, "search", spy)
    small = emgraph.load(source, model="M=4096,B=32", work_dir=tmp_path / "w")
    with small as loaded, pytest.raises(Stop):
        list(loaded.cliques(largest=True, limit=limit))
    with emgraph.load(source, work_dir=tmp_path / "w") as loaded:
        found, expected = plain(loaded.cliques(largest=True, limit=limit)), by_igraph(graph)
    assert len({*found}) == len(found) == (limit or len(expected)) and {*found} <= {*expected}
    assert searched[3] == searched[2] > 0


def test_checkpoints_inside_a_batch_lose_no_tie(tmp_path, monkeypatch):
    graph, starts = nx.gnp_random_graph(220, 0.6, 10), []
    nx.write_edgelist(graph, source := tmp_path / "g.txt", data=False)
    with emgraph.load(source) as loaded:
        expected = plain(loaded.cliques(largest=True))
    monkeypatch.setattr(search, "CHECKPOINT_SECONDS", 0)
    monkeypatch.setattr(threads, "_TICK_SECONDS", 1e-4)
    waiting = solving.Solvers._waiting
    monkeypatch.setattr(
        solving.Solvers, "_waiting", lambda *given: starts.append(given[2]) or waiting(*given)
    )
    with emgraph.load(source, work_dir=tmp_path / "w", threads=3) as loaded:
        assert plain(loaded.cliques(largest=True)) == expected
        assert loaded.count_cliques(largest=True) == len(expected)
    assert max(starts) > 0


def test_a_released_work_directory_has_only_the_size(tmp_path, monkeypatch):
    graph = nx.gnp_random_graph(40, 0.5, 11)
    nx.write_edgelist(graph, source := tmp_path / "g.txt", data=False)
    with emgraph.load(source, work_dir=tmp_path / "w") as loaded:
        loaded.count_cliques(largest=True)
    [path] = tmp_path.rglob("settled.json")
    write_json(path, {"finding": json.loads(path.read_text())["finding"]["size"]})
    path.with_name("progress.json").unlink()
    monkeypatch.delattr(search.SizeSearch, "run")
    with emgraph.load(source, work_dir=tmp_path / "w") as loaded:
        assert loaded.count_cliques(largest=True) == len(by_igraph(graph))


def test_progress_closes_in_on_the_size():
    graph, bounds, line = nx.gnp_random_graph(100, 0.6, 12), [], ProgressLine()

    def observer(name, done, total, unit):
        line.update(name, done, total, unit)
        if unit == BOUNDS:
            bounds.append((done, total, line.text()))

    with emgraph.load(list(graph.edges), progress=observer) as loaded:
        loaded.count_cliques(largest=True)
    size, (lows, highs, texts) = len(by_igraph(graph)[0]), zip(*bounds, strict=True)
    assert sorted(lows) == list(lows) and sorted(highs, reverse=True) == list(highs)
    assert lows[-1] == highs[-1] == size < highs[-2] < 2 * size
    assert texts[-2].endswith(f"largest clique {size}, at most {highs[-2]}")
    assert "at most" not in texts[-1]


@pytest.mark.parametrize("options", [[], ["--count", "--containing", "v7"]])
def test_an_interrupt_reports_the_best_clique(tmp_path, monkeypatch, capsys, options):
    (source := tmp_path / "g.txt").write_text("".join(f"v{u} v{v}\n" for u, v in HARD.edges))
    waiting = solving.Solvers._waiting

    def interrupting(self, batch, *rest):
        if batch.rooted:
            signal.raise_signal(signal.SIGINT)
        return waiting(self, batch, *rest)

    monkeypatch.setattr(solving.Solvers, "_waiting", interrupting)
    assert main(["cliques", str(source), "--largest", *options]) == 130
    out, err = capsys.readouterr()
    note = re.search(r"interrupted\n.* has (\d+) vertices, and is not proven .*\n(.*)\n", err)
    clique = [int(name[1:]) for name in note[2].split()]
    assert out == "" and len(clique) == int(note[1]) > 40 and (7 in clique or not options)
    assert all(HARD.has_edge(*pair) for pair in combinations(clique, 2))


def test_an_interrupt_among_countless_ties_reports_a_proven_clique(monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(maximal, "search", interrupted)
    with (
        emgraph.load(list(moon_moser(90).edges)) as loaded,
        pytest.raises(KeyboardInterrupt) as caught,
    ):
        loaded.count_cliques(largest=True)
    verdict, clique = caught.value.__notes__[0].split("\n")
    assert "30 vertices, and is proven" in verdict
    assert [int(v) // 3 for v in clique.split()] == list(range(30))
