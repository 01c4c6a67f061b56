"""Cycles on the runner: ranges of roots, checkpoints, a cluster, progress, and large counts."""

from collections import Counter
from functools import partial
from itertools import pairwise
from math import comb

import numpy as np
import pyarrow.parquet as pq
import pytest
from cycles.oracle import (
    FORCED,
    METHODS,
    ROOMY,
    SMALLEST,
    TINY,
    brute_force,
    canonical,
    clique,
    engine,
    random_pairs,
    rows_of,
)

import emgraph
from emgraph.api.queries import Cycles
from emgraph.cycles import task as cycle_task
from emgraph.cycles.kernel_threads import KernelSlot
from emgraph.cycles.long import whole_lists
from emgraph.cycles.paper import feasibility
from emgraph.cycles.search import CycleSearch
from emgraph.external import Machine
from emgraph.running.checkpoints import Checkpoint


def all_cycles(pairs, lengths, directed=False):
    return sorted(cycle for c in lengths for cycle in brute_force(pairs, c, directed))


def listed(graph, roots, lengths, **options):
    search = graph.search(lengths, **options)
    found = search.run(roots, listing=True, limit=None, checkpoints=False)
    return sorted(canonical(cycle, options["directed"]) for cycle in rows_of(found))


@pytest.mark.slow
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("through", [None, [0, 2, 7]])
def test_a_root_has_the_same_cycles_under_every_budget(directed, through):
    """Or a run that is resumed with less memory would lose some cycles and repeat others."""
    pairs = random_pairs(np.random.default_rng(1), 12, 50 if directed else 30)
    options, lengths = {"directed": directed, "through": through}, range(3 - directed, 7)
    with engine(pairs, ROOMY) as roomy, engine(pairs, SMALLEST) as cramped:
        count = roomy.search(lengths, **options).root_count
        found = []
        for roots in (range(a, b) for a, b in pairwise([*range(0, count, 5), count])):
            own = listed(roomy, roots, lengths, **options)
            assert listed(cramped, roots, lengths, **options) == own
            [done] = roomy.search(lengths, **options).run(
                roots, listing=False, limit=None, checkpoints=False
            )
            assert done.tally.histogram == Counter(map(len, own))
            found += own
    expected = all_cycles(pairs, lengths, directed)
    assert sorted(found) == [x for x in expected if through is None or set(through) & set(x)]


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("method", FORCED)
def test_the_ranges_of_a_forced_method_add_up(method, directed):
    pairs = random_pairs(np.random.default_rng(2), 12, 50 if directed else 30)
    with engine(pairs, TINY) as graph:
        options = {"directed": directed, "method": method}
        ranges = [range(a, b) for a, b in pairwise([0, 2, 5, 14, 17, 24])]
        found = [cycle for roots in ranges for cycle in listed(graph, roots, (4, 5), **options)]
    assert sorted(found) == all_cycles(pairs, (4, 5), directed)


def test_a_worker_numbers_the_roots_as_its_client_does(tmp_path):
    """They follow the order of the input, which the arcs alone do not tell."""
    pairs = [(u, (u + step) % 150) for u in range(150) for step in (1, 2)]
    with emgraph.load(pairs, model=SMALLEST) as graph, Machine(ROOMY) as machine:
        client = Cycles(graph._context, {"length": 3}).search("list")
        assert client.graph.edge_set.appearance is not None
        worker = CycleSearch.reopen(machine, client.share(tmp_path, labels=False))
        found = (
            search.run(range(40, 90), listing=True, limit=None, checkpoints=False)
            for search in (client, worker)
        )
        ours, theirs = (sorted(map(sorted, rows_of(each))) for each in found)
    assert ours == theirs and len(ours) == 50


class Crash(Exception):
    pass


@pytest.mark.parametrize("listing", [False, True])
@pytest.mark.parametrize(
    ("c", "method", "model"),
    [(4, "auto", ROOMY), (5, "auto", ROOMY), (7, "auto", ROOMY), (4, "degenerate", TINY)],
)
def test_a_search_goes_on_after_a_crash(c, method, model, listing, tmp_path, monkeypatch):
    def answer(graph):
        if listing:
            return sorted(canonical(cycle, False) for cycle in graph.cycles(c, method=method))
        return graph.count_cycles(c, method=method)

    def commit_and_crash(checkpoint, done, commit=Checkpoint.commit):
        commit(checkpoint, done)
        if done.next_root >= 2:
            raise Crash

    monkeypatch.setattr(cycle_task, "STEPS_PER_CHECKPOINT", 200)
    monkeypatch.setattr(cycle_task, "STEPS_PER_EDGE", 0)
    monkeypatch.setattr(cycle_task, "MOST_CHECKPOINTS", 8)
    pairs = random_pairs(np.random.default_rng(3), 16, 50)
    np.savetxt(tmp_path / "g.txt", pairs, "%d")
    expected = all_cycles(pairs, [c])
    load = partial(emgraph.load, tmp_path / "g.txt", work_dir=tmp_path / "work")
    with load(model=model) as graph, monkeypatch.context() as patch:
        patch.setattr(Checkpoint, "commit", commit_and_crash)
        with pytest.raises(Crash):
            answer(graph)
    with load(model=TINY) as graph:
        assert answer(graph) == (expected if listing else len(expected))
        assert 2 <= graph.report()["cycles"]["resumed_at_root"] < graph.vertex_count


@pytest.mark.slow
def test_on_a_cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    pairs = random_pairs(np.random.default_rng(4), 14, 45)
    expected = all_cycles(pairs, (4, 5))
    settings = {"processes": False, "n_workers": 1, "threads_per_worker": 1, "protocol": "inproc"}
    with (
        distributed.Client(dashboard_address=None, set_as_default=False, **settings) as client,
        emgraph.load(pairs, memory="512MB", tmp_dir=tmp_path) as graph,
    ):
        for method in ("auto", "degenerate"):
            histogram = graph.cycle_histogram((4, 5), method=method, scheduler=client)
            assert histogram == Counter(map(len, expected))
            assert len(graph.report()["cycles"]["cluster"]["tasks"]) > 2
        graph.cycles((4, 5), scheduler=client).write(tmp_path / "cycles.parquet")
        cycles = pq.read_table(tmp_path / "cycles.parquet")["cycle"].to_pylist()
        assert sorted(canonical(cycle, False) for cycle in cycles) == expected
        shortest = graph.find_cycle((4, 5), through=[0, 1], scheduler=client)
        assert len(shortest) == 4 and canonical(shortest, False) in expected
        assert graph.count_cycles(5, limit=7, scheduler=client) == 7


@pytest.mark.parametrize("method", METHODS)
def test_progress_is_by_work_and_never_goes_back(method, monkeypatch):
    monkeypatch.setattr(whole_lists, "STEPS_PER_CALL", 100)
    shares = []

    def observer(name, done, total, unit):
        if name == "cycles: search":
            assert unit == "work"
            shares.append(done / total)

    pairs = random_pairs(np.random.default_rng(5), 60, 300)
    with emgraph.load(pairs, progress=observer, threads=1) as graph:
        graph.count_cycles((3, 6), method=method)
    assert shares == sorted(shares) and shares[0] < 0.2 and 0.5 < shares[-1] <= 1


@pytest.mark.parametrize("c", [4, 5, 6, 7])
def test_half_of_the_estimate_is_about_half_of_the_steps(c, monkeypatch):
    def report(slot, filled, spent, cycles, report=KernelSlot.report):
        steps[-1] += spent
        return report(slot, filled, spent, cycles)

    monkeypatch.setattr(KernelSlot, "report", report)
    pairs, steps = (3000 * np.random.default_rng(6).random((10_000, 2)) ** 3).astype(int), []
    with engine(pairs) as graph:
        search = graph.search(c)
        estimate = np.cumsum(np.concatenate(list(search.estimate())))
        half = int(np.searchsorted(estimate, estimate[-1] / 2)) + 1
        for roots in (range(half), range(half, search.root_count)):
            steps.append(0)
            list(search.run(roots, listing=False, limit=None, checkpoints=False))
    assert half < 3000 / 10
    assert steps[0] / sum(steps) == pytest.approx(estimate[half - 1] / estimate[-1], abs=0.25)


@pytest.mark.slow
def test_a_count_past_64_bits():
    """Six layers in a ring, of 1 and of 2,700,000 vertices by turns."""
    width = 2_700_000
    wide = np.arange(3, 3 + 3 * width, dtype=np.uint32)
    before = wide % 3
    pairs = np.concatenate(
        [np.stack(arcs, 1) for arcs in ((before, wide), (wide, (before + 1) % 3))]
    )
    with engine(pairs, None, memory="4GB") as graph:
        assert graph.count(6, directed=True) == width**3 > 2**64


@pytest.mark.parametrize("method", FORCED)
def test_a_forced_method_says_at_once_that_it_will_take_long(method, monkeypatch):
    monkeypatch.setattr(feasibility, "PATHS_PER_SECOND", 1e-3)
    with engine(clique(range(14))) as graph:
        with pytest.warns(RuntimeWarning, match="paths to rule out cycles of length 10.* years"):
            assert len(graph.find(10, method=method)) == 10
        with pytest.raises(emgraph.UsageError, match="would sort about .* Try --method auto"):
            graph.count(10, method=method)
        assert graph.count(7) == comb(14, 7) * 360
