"""The search gives the sets of rows that the plain one does, whatever the memory and threads."""

import random
from collections import Counter
from contextlib import suppress
from functools import partial
from itertools import count, permutations, repeat
from math import comb

import numpy as np
import pyarrow.parquet as pq
import pytest
from rings.random_rows import Crash, expected_of, parallel_rows, random_case, rings_of, table_of

import emgraph
from emgraph.rings import walking
from emgraph.rings.definition import Payment, plain_rings
from emgraph.running.checkpoints import Checkpoint

pytestmark = pytest.mark.filterwarnings("ignore:.*rings may be hidden")


@pytest.mark.slow
def test_random_rows(resources):
    rings = pruned = 0
    for seed in range(40 if "model" in resources else 100):
        rows, lengths, options = random_case(seed)
        expected = expected_of(rows, lengths, **options)
        with emgraph.load(table_of(rows), time="time", **resources) as graph:
            assert rings_of(graph.rings(lengths, **options)) == expected, seed
            assert graph.ring_histogram(lengths, **options) == Counter(map(len, expected)), seed
            pruned += graph.report()["rings"]["pruned_windows"]
            if seed % 4 == 0:
                labels = [[rows[p].source for p in ring] for ring in expected]
                assert sorted(graph.rings(lengths, **options)) == sorted(labels), seed
                counts = dict.fromkeys((v for row in rows for v in row[:2]), 0)
                counts.update(Counter(v for ring in labels for v in ring))
                assert dict(graph.ring_membership(lengths, **options)) == counts, seed
        rings += len(expected)
    assert rings > 15 * seed and bool(pruned) == ("model" in resources)


@pytest.mark.slow
def test_random_rows_after_a_crash(resources, tmp_path, monkeypatch):
    """The crash comes just before a checkpoint is kept. The second run has its own resources."""
    commit, resumed = Checkpoint.commit, 0

    def crashing(*arguments):
        if next(commits) == 1 + seed % 2:
            raise Crash
        return commit(*arguments)

    monkeypatch.setattr(Checkpoint, "commit", crashing)
    monkeypatch.setattr(walking, "_ROOTS_A_PART", 3)
    for seed in range(200, 212):
        (rows, lengths, options), commits = random_case(seed), count()
        pq.write_table(table_of(rows), path := tmp_path / f"{seed}.parquet")
        load = partial(emgraph.load, path, time="time", work_dir=tmp_path / str(seed))
        with load(**resources) as graph, suppress(Crash):
            graph.rings(lengths, **options).write(tmp_path / "hops.parquet")
        commits = repeat(0)
        with load(threads=2) as graph:
            found = rings_of(graph.rings(lengths, **options))
            assert found == expected_of(rows, lengths, **options), seed
            resumed += bool(found and graph.report()["rings"].get("resumed_at_root"))
    assert resumed >= 3


@pytest.mark.parametrize("ratio", [None, ("0.5", "0.5"), ("0.4", "3")])
def test_the_longest_rings(ratio, resources):
    """Payments halve as they go round a circle of 16, on which some skip an account."""
    rows = [Payment(hop, (hop + 1) % 16, 2 * hop, 2 ** (40 - hop)) for hop in range(16)]
    rows += [row._replace(time=row.time + 1) for row in rows[::5]]
    rows += [row._replace(target=row.target + 1) for row in rows[1:14:3]]
    expected = expected_of(rows, range(2, 17), amount_ratio=ratio)
    with emgraph.load(table_of(rows), time="time", **resources) as graph:
        assert rings_of(graph.rings((2, 16), amount_ratio=ratio)) == expected
    assert sum(len(ring) == 16 for ring in expected) == 2**4


@pytest.mark.parametrize("ties", [False, True])
def test_the_plain_search_agrees_with_trying_every_sequence(ties):
    rng, total = random.Random(1), 0
    for _ in range(40):
        rows = [
            Payment(*rng.sample(range(3), 2), rng.randrange(3), rng.choice([9, 10]))
            for _ in range(8)
        ]
        sets = set()
        for ring in (ring for c in (2, 3) for ring in permutations(range(8), c)):
            own = [rows[p] for p in ring]
            links = list(zip(own, own[1:], strict=False))
            closed = own[-1].target == own[0].source and len({r.source for r in own}) == len(own)
            if closed and all(
                a.target == b.source and a.time < b.time + ties and b.amount <= a.amount
                for a, b in links
            ):
                sets.add(tuple(sorted(ring)))
        found = plain_rings(rows, range(2, 4), None, ties, (0, 1))
        assert sorted(tuple(sorted(ring)) for ring in found) == sorted(sets)
        total += len(sets)
    assert total > 50


@pytest.mark.slow
@pytest.mark.parametrize("window", [None, 300, 3000])
def test_a_long_history_in_many_stretches(window):
    rng = np.random.default_rng(5)
    ends = (rng.random((2, 4000)) ** 2 * 900).astype(int).tolist()
    rows = list(map(Payment, *ends, rng.integers(0, 9000, 4000).tolist(), [1] * 4000))
    expected = expected_of(rows, range(2, 5), window, True)
    for model in (None, "M=8192,B=64,D=2"):
        with emgraph.load(table_of(rows), time="time", model=model) as graph:
            assert rings_of(graph.rings((2, 4), window=window, allow_ties=True)) == expected != []
            assert model is None or graph.report()["peak_items"] <= 8192


@pytest.mark.parametrize(("length", "each"), [(2, 20_000), (6, 2000), (16, 1000)])
@pytest.mark.parametrize("ratio", [None, (0.9, 1)])
def test_parallel_rows_are_counted_and_not_listed(length, each, ratio):
    with emgraph.load(table_of(parallel_rows(length, each)), time="time") as graph:
        assert graph.count_rings(length, amount_ratio=ratio) == each**length
        counts = dict(graph.ring_membership(length, amount_ratio=ratio))
        assert counts == dict.fromkeys(range(length), each**length)
        assert graph.count_rings(length, limit=10**7) == 10**7
        assert len(list(graph.rings(length, limit=5))) == 5


def test_interleaved_bundles_have_a_closed_form():
    """Hop h of round r is at time 3r + h. A ring from hop s wraps round once, unless s is 0."""
    rounds = 500
    rows = [Payment(t % 3, (t + 1) % 3, t, 1) for t in range(3 * rounds)]
    with emgraph.load(table_of(rows), time="time") as graph:
        assert graph.count_rings(3) == comb(rounds + 2, 3) + 2 * comb(rounds + 1, 3)


@pytest.mark.parametrize("model", [None, pytest.param("M=65536,B=256", marks=pytest.mark.slow)])
def test_a_hub_with_more_rows_than_memory(model):
    """Everyone pays the hub and is paid back, so there are closed walks of every even length."""
    n = 30_000
    customers, hub = np.arange(1, n + 1), np.zeros(n, int)
    times = np.random.default_rng(0).permutation(2 * n)
    rows = np.column_stack([np.r_[customers, hub], np.r_[hub, customers], times])
    with emgraph.load(rows, columns=[1, 2], time=3, model=model) as graph:
        assert graph.ring_histogram((2, 6)) == {2: n}


@pytest.mark.parametrize("limit", [0, 1, 7, 10**30])
def test_a_limit(limit, resources):
    rows = [Payment(t % 4, (t + 1 + t // 4 % 3) % 4, t, 1) for t in range(40)]
    expected = expected_of(rows, range(2, 5), 12)
    with emgraph.load(table_of(rows), time="time", **resources) as graph:
        found = rings_of(graph.rings((2, 4), window=12, limit=limit))
        assert len(set(found) & set(expected)) == len(found) == min(limit, len(expected))
        assert graph.count_rings((2, 4), window=12, limit=limit) == len(found)
        counts = dict(graph.ring_membership(2, window=12, limit=limit))
        assert sum(counts.values()) == 2 * min(limit, sum(len(ring) == 2 for ring in expected))


@pytest.mark.slow
def test_threads_do_not_change_the_ios():
    rows = np.random.default_rng(2).integers(0, [400, 400, 5000], (5000, 3))
    costs = []
    for threads in (1, 4):
        options = {"columns": [1, 2], "time": 3, "model": "M=8192,B=64", "threads": threads}
        with emgraph.load(rows, **options) as graph:
            costs.append([(graph.count_rings((2, 4), window=w), graph.io) for w in (100, 2000)])
    assert costs[0] == costs[1]
