"""Queries, limits, refusals, and what a search leaves behind."""

import re

import numpy as np
import pytest
from cycles.oracle import (
    FORCED,
    METHODS,
    TINY,
    brute_force,
    canonical,
    clique,
    engine,
    force_threshold,
    random_pairs,
    ring,
    two_hubs,
)

from emgraph.cycles import search as cycle_search
from emgraph.cycles.query import CycleQuery
from emgraph.errors import StorageError, UsageError
from emgraph.external import Model
from emgraph.rows import Rows


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"length": 2}, "--directed"),
        ({"length": 1, "directed": True}, "no cycle has length 1"),
        ({"length": 17}, "at most 16"),
        ({"length": 4.0}, "whole number"),
        ({"length": "2-4"}, "--directed"),
        ({"length": (3, 17)}, "at most 16"),
        ({"length": "6-3"}, "shorter first"),
        ({"length": "3-"}, "a range such as 3-6"),
        ({"length": (3, 4, 5)}, "a range such as 3-6"),
        ({"length": range(3, 9, 2)}, "a range such as 3-6"),
        ({"length": 4, "method": "fast"}, "auto, general, degenerate"),
        ({"length": 4, "limit": -1}, "limit"),
    ],
)
def test_a_bad_query_is_refused_at_once(options, message):
    with pytest.raises(UsageError, match=message):
        CycleQuery(**options)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("pairs", [[], [(0, 0)], [(0, 1), (1, 0)]])
def test_graphs_with_next_to_nothing(pairs, method):
    with engine(pairs, TINY) as graph:
        graph.agrees(set(), 3, method=method)
        graph.agrees(brute_force(pairs, 2, True), 2, True, method=method)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("limit", [0, 1, 100, 252, 1000])
def test_limits(limit, method):
    cycles = brute_force(clique(range(7)), 5, False)
    with engine(clique(range(7))) as graph:
        listed = [canonical(x, False) for x in graph.list(5, limit=limit, method=method)]
        assert len(listed) == len(cycles.intersection(listed)) == min(limit, 252)
        assert graph.count(5, limit=limit, method=method) == min(limit, 252)


@pytest.mark.parametrize("method", METHODS)
def test_closing_a_listing_frees_memory_and_scratch(method, tmp_path):
    def files():
        return sum(path.stat().st_size for path in tmp_path.rglob("*") if path.is_file())

    with engine(two_hubs(700), Model(2048, 16, 1), tmp_dir=tmp_path) as graph:
        graph.oriented()
        graph.machine.budget.reserve(graph.machine.budget.available, "evicting").release()
        held, size = graph.machine.budget.held, files()
        search = graph.search(4, method=method)
        listing = search.run(range(search.root_count), listing=True, limit=None, checkpoints=False)
        assert next(item for item in listing if isinstance(item, Rows)).size
        assert files() > size
        listing.close()
        assert (graph.machine.budget.held, files()) == (held, size)


@pytest.mark.parametrize(
    ("cycle", "options"),
    [
        ([0, 2, 1, 3], {}),
        ([0, 1, 0, 1], {}),
        ([3, 2, 1, 0], {"directed": True}),
        ([0, 1, 2, 3], {"through": 4}),
    ],
)
def test_a_false_witness_is_never_returned(cycle, options, monkeypatch):
    def mistaken(task, prepared):
        yield np.array([cycle], np.uint32)

    monkeypatch.setattr(cycle_search, "by_first_method", mistaken)
    with engine([*ring(range(4)), (3, 4)]) as graph, pytest.raises(RuntimeError, match="a bug"):
        graph.find(4, **options)


@pytest.mark.parametrize("method", FORCED)
def test_paths_that_would_overflow_the_disk_are_refused_with_an_estimate(method, monkeypatch):
    """K40 has 40·39·38·37·36 / 5 paths of four edges that stay below their start."""
    force_threshold(monkeypatch, np.inf)
    with engine(clique(range(40)), Model(1 << 16, 256, 1)) as graph:
        graph.machine.scratch_free = lambda: 10**7
        with pytest.raises(StorageError, match="10 MB is free") as refusal:
            graph.find(8, method=method)
        assert graph.machine.peak_scratch_bytes < 10**6
    estimate = re.search(r"about ([\d,]+) paths", str(refusal.value))[1].replace(",", "")
    assert int(estimate) == pytest.approx(40 * 39 * 38 * 37 * 36 / 5, rel=0.2)


def test_one_vertex_whose_paths_would_overflow_the_disk():
    with engine(clique(range(60)), Model(1 << 13, 64, 1)) as graph:
        graph.machine.scratch_free = lambda: 10**5
        with pytest.raises(StorageError, match="the paths from one vertex would need about"):
            graph.find(8, through=0, method="general")


@pytest.mark.parametrize("method", METHODS)
def test_counts_of_io_do_not_depend_on_threads(method):
    pairs = random_pairs(np.random.default_rng(0), 600, 1500)
    ledgers = []
    for threads in (1, 3):
        with engine(pairs, Model(4096, 16, 2), threads=threads) as graph:
            count = graph.count(4, method=method)
            ledgers.append((count, graph.machine.io, graph.machine.ledger.peak_items))
    assert ledgers[0] == ledgers[1]
    assert ledgers[0][1].parallel_ios > 0
