"""Cuts inside a root mean the same under any budget, and lose or repeat no clique."""

import json
import random
import zlib
from contextlib import closing
from itertools import pairwise

import networkx as nx
import pytest
from clique_oracles import (
    by_induced_subgraphs,
    by_networkx,
    moon_moser,
    random_attributes,
)

import emgraph
from emgraph.cliques.maximal import root_work
from emgraph.cliques.maximal.task_cuts import task_cuts
from emgraph.cliques.query import CliqueQuery
from emgraph.cliques.subgraphs.lists import prepared
from emgraph.running.root_search import Cut, Finished

DENSE = nx.gnp_random_graph(70, 0.25, 2)
DENSE.add_edges_from((u, v) for u in range(3) for v in range(u + 1, 70) if (u + v) % 11)
SMALL = (500, 8, 1)  # in the input's order, the first three roots are then hubs


@pytest.fixture(autouse=True)
def short_pieces(monkeypatch):
    monkeypatch.setattr(root_work, "OPENINGS_PER_COLUMN", 0)
    monkeypatch.setattr(root_work, "CHECKPOINT_STEPS", {"count": 3000, "list": 3000})


@pytest.mark.parametrize("attributed", [False, True])
@pytest.mark.parametrize("options", [{}, {"tail": 69}, {"pivot": "threshold:1", "min_size": 4}])
def test_any_checkpoint_goes_on_under_any_budget(subject, options, attributed):
    held = random_attributes(DENSE, 2, 0.93, 3) if attributed else None
    expected = by_induced_subgraphs(DENSE, held) if attributed else by_networkx(DENSE)
    least = options.get("min_size", 1)
    expected = [c for c in expected if len(c[0] if attributed else c) >= least]
    graphs = [subject(DENSE, model, 3, "input", attributes=held) for model in (None, SMALL)]
    rng, place, found, cuts = random.Random(4), Cut(0), [], []
    while place.root < len(DENSE):
        graph, marks = graphs[len(cuts) % 2], rng.randint(1, 4)
        with closing(graph.steps(start=place, checkpoints=True, **options)) as steps:
            for step in steps:
                if not isinstance(step, Finished):
                    found += graph.decode(step)
                    continue
                place, marks = Cut(step.next_root, step.path), marks - 1
                if not marks:
                    break
        assert graph.machine.budget.granted == 0
        cuts.append(place)
    assert sorted(found) == expected
    assert any(cut.path for cut in cuts[::2]) and any(cut.path for cut in cuts[1::2])


@pytest.mark.parametrize("model", [None, SMALL])
def test_tasks_partition_the_cliques(subject, model):
    with prepared(subject(DENSE, order="input").oriented, CliqueQuery()) as lists:
        cuts = task_cuts(lists, CliqueQuery(), 40, 40)
    graph = subject(DENSE, model, order="input")
    found = [c for start, stop in pairwise(cuts) for c in graph.cliques(start=start, stop=stop)]
    assert sorted(found) == by_networkx(DENSE)
    assert any(a.root == b.root and a.path and b.path for a, b in pairwise(cuts))


def test_three_roots_make_many_even_tasks(subject):
    graph = subject(moon_moser(45))
    with prepared(graph.oriented, CliqueQuery()) as lists:
        cuts = task_cuts(lists, CliqueQuery(), 24, 24)
    counts = [graph.tally(start=start, stop=stop).count for start, stop in pairwise(cuts)]
    assert sum(counts) == 3**15
    assert len(counts) <= 25 and max(counts) < 1.5 * 3**15 / 24


@pytest.mark.parametrize("damaged", [False, True])
def test_a_listing_is_resumed_inside_its_first_root(tmp_path, damaged):
    (tmp_path / "graph.txt").write_text("".join(f"{u} {v}\n" for u, v in DENSE.edges))
    with emgraph.load(tmp_path / "graph.txt", work_dir=tmp_path) as graph:
        for _ in graph.cliques(order="input"):
            receipts = list(tmp_path.glob("*/cliques-*/progress.json"))
            if receipts:
                break
    receipt = json.loads(receipts[0].read_text())
    assert receipt["next_root"] == 0 and receipt["path"] and receipt["tally"]["histogram"]
    # The first release compares this checksum, and knows no paths: it must find it wrong.
    kept = receipts[0].with_name("cliques.u32").read_bytes()[: receipt["bytes"]]
    assert zlib.crc32(kept) != receipt["crc32"]
    if damaged:
        receipts[0].write_text(json.dumps(receipt | {"path": receipt["path"][:-1]}))
    with emgraph.load(tmp_path / "graph.txt", work_dir=tmp_path) as graph:
        assert sorted(map(tuple, map(sorted, graph.cliques(order="input")))) == by_networkx(DENSE)
        assert ("resumed_at_root" in graph.report()["cliques"]) != damaged
