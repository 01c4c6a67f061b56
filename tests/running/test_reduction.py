"""The reduction by key against Python's integers, and the resuming of what is built on it."""

import random
from itertools import count

import networkx as nx
import numpy as np
import pytest

import emgraph
from emgraph.external import Machine, Model
from emgraph.rows import Rows
from emgraph.running.checkpoints import Checkpoint
from emgraph.running.reduction import DIGIT_BITS, reduce_by_key
from emgraph.writing.counts import integers


def as_credits(keyed_values):
    rows = []
    for key, values in keyed_values:
        shifts = range(0, max(1, *(value.bit_length() for value in values)), DIGIT_BITS)
        rows.append([key, *((v >> shift) % 2**DIGIT_BITS for shift in shifts for v in values)])
    ids = np.array([number for row in rows for number in row], np.uint32)
    return Rows(np.cumsum([0, *map(len, rows)]), ids).sliced(50)


@pytest.mark.parametrize("model", [Model(1 << 20, 64), Model(2048, 8)], ids=["roomy", "tiny"])
@pytest.mark.parametrize("bits", [5, 62, 64, 200])
def test_sums_and_extremes_are_exact(model, bits):
    rng, keys = random.Random(bits), 700
    given = [
        (rng.choice([3, rng.randrange(keys)]), [rng.getrandbits(bits) for _ in range(3)])
        for _ in range(2000)
    ]
    with Machine(model) as machine:
        reduced = reduce_by_key(machine, as_credits(given), keys, ["sum", "least", "greatest"])
        cells = np.concatenate([part.copy() for part in reduced.table.scan()]).reshape(keys, 3, -1)
    expected = []
    for key in range(keys):
        a, b, c = ([values[i] for at, values in given if at == key] for i in range(3))
        expected.append([sum(a), min(filter(None, b), default=0), max(c, default=0)])
    assert [integers(row) for row in cells] == expected
    assert reduced.greatest == max(map(max, expected))


class Crash(Exception):
    pass


@pytest.mark.parametrize(
    ("method", "arguments", "section"),
    [
        ("clique_membership", (), "cliques"),
        ("k_clique_membership", (3,), "k_cliques"),
        ("cycle_membership", ((3, 5),), "cycles"),
    ],
)
def test_numbers_for_each_vertex_resume(method, arguments, section, tmp_path, monkeypatch):
    peer, source = nx.powerlaw_cluster_graph(200, 3, 0.7, seed=1), tmp_path / "graph.txt"
    nx.write_edgelist(peer, source, data=False)
    results = {
        "cliques": nx.find_cliques(peer),
        "k_cliques": nx.simple_cycles(peer, 3),
        "cycles": nx.simple_cycles(peer, 5),
    }
    expected = np.bincount([v for found in results[section] for v in found], minlength=200)
    commit, calls = Checkpoint.commit, count()

    def crashing(*given):
        if next(calls) == 2:
            raise Crash
        return commit(*given)

    def run(model):
        with emgraph.load(source, model=model, work_dir=tmp_path / "work") as graph:
            return sorted(getattr(graph, method)(*arguments)), graph.report()[section]

    monkeypatch.setattr(Checkpoint, "commit", crashing)
    with pytest.raises(Crash):
        run("M=384,B=8")
    rows, notes = run("M=100000,B=64")
    assert [row[1] for row in rows] == expected.tolist() and notes["resumed_at_root"] > 0
