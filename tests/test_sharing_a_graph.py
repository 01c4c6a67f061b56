"""Queries inside queries, threads, forks, pickles and signals."""

import pickle
import re
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import networkx as nx
import numpy as np
import pytest

import emgraph
from emgraph.external import Machine, duck, sort

NETWORK = nx.powerlaw_cluster_graph(1500, 5, 0.7, seed=1)
CLIQUES = [set(clique) for clique in nx.find_cliques(NETWORK)]


def count_inside_a_listing(model):
    with emgraph.load(NETWORK, model=model) as graph:
        seen = 0
        for seen, clique in enumerate(graph.cliques(), 1):
            if seen % 1500 == 1:
                expected = sum(set(clique[:2]) <= other for other in CLIQUES)
                assert graph.count_cliques(containing=clique[:2]) == expected
        assert seen == len(CLIQUES) and graph.report()["peak_scratch_bytes"]
        assert graph.report()["peak_items"] <= graph.model.M


@pytest.mark.slow
@pytest.mark.parametrize(
    "model", ["M=512,B=64", "M=1024,B=64", "M=2048,B=16,D=2", "M=8192,B=64", "M=16384,B=1024"]
)
def test_a_query_inside_a_listing_of_a_spilled_graph(model):
    count_inside_a_listing(model)


@pytest.mark.slow
def test_too_many_unfinished_iterations_are_told_an_m_that_suffices():
    def nested(model):
        with emgraph.load(NETWORK, model=model) as graph:
            unfinished = []
            for _ in range(3):
                unfinished.append(iter(graph.cliques()))
                next(unfinished[-1])
            return graph.count_cliques()

    with pytest.raises(emgraph.BudgetError, match="unfinished iteration") as refusal:
        nested("M=512,B=64")
    advised = re.search(r"M=(\d+) would do", str(refusal.value))[1]
    assert nested(f"M={advised},B=64") == len(CLIQUES)


def test_cliques_inside_a_listing_of_cycles():
    with emgraph.load(NETWORK, model="M=8192,B=64") as graph:
        for cycle in islice(graph.cycles(3), 3):
            assert graph.count_cliques(containing=cycle) == sum(set(cycle) <= c for c in CLIQUES)


@pytest.mark.slow
def test_attributes_are_freed_with_their_result():
    with emgraph.load(NETWORK, model="M=2048,B=32") as graph:
        list(graph.cliques(limit=1))
        machine, usage = graph._machine, []
        for _ in range(4):
            assert list(graph.cliques(attributes={v: v % 2 for v in NETWORK}, limit=1))
            usage.append(machine.scratch_bytes + 8 * machine.budget.held)
    assert max(usage) < min(usage) + 8 * len(NETWORK)


def test_a_sort_keeps_no_more_than_it_is_charged_for():
    with Machine() as machine:
        run = sort(machine, [np.arange(100_000, dtype=np.uint64) % 7], unique=True)
        [segment] = run._content._segments
        while getattr(segment, "base", None) is not None:
            segment = segment.base
        assert memoryview(segment).nbytes == 8 * machine.budget.held == 56


def test_two_threads_at_once_are_refused_and_in_turn_are_not():
    refusals = []

    def intrude(name, *progress):
        if name == "search" and not refusals:
            refusals.append(pool.submit(graph.count_cliques).exception())

    with ThreadPoolExecutor(1) as pool, emgraph.load(NETWORK, progress=intrude) as graph:
        assert graph.count_cliques() == pool.submit(graph.count_cliques).result() == len(CLIQUES)
    assert isinstance(refusals[0], emgraph.UsageError) and "graph.save" in str(refusals[0])


def test_pickling_is_refused():
    with emgraph.load([(1, 2)]) as graph:
        for thing in (graph, graph.cliques(), graph.cores()):
            with pytest.raises(emgraph.UsageError, match=r"cannot be pickled[^$]*graph\.save"):
                pickle.dumps(thing)


FORKING = """
import multiprocessing, os, sys
import networkx as nx
import emgraph

network = nx.powerlaw_cluster_graph(1500, 5, 0.7, seed=1)
cliques = list(nx.find_cliques(network))
model, work = sys.argv[1] or None, sys.argv[2] or None

def count(vertex):
    return graph.count_cliques(containing=vertex, order=("auto", "degree")[vertex % 2])

def go_on(_):
    try:
        list(unfinished)
    except emgraph.UsageError as error:
        return "fork" in str(error)

with emgraph.load(network, model=model, tmp_dir="scratch", work_dir=work, threads=2) as graph:
    assert graph.count_cliques() == len(cliques)
    unfinished = iter(graph.cliques())
    next(unfinished)
    with multiprocessing.get_context("fork").Pool(3) as pool:
        assert pool.map(count, range(12), 1) == [sum(v in c for c in cliques) for v in range(12)]
        assert pool.map(go_on, [0]) == [True]
    assert 1 + len(list(unfinished)) == graph.count_cliques(order="degree") == len(cliques)
assert os.listdir("scratch") == []
"""


@pytest.mark.slow
@pytest.mark.parametrize(("model", "work"), [("", ""), ("M=4096,B=32", ""), ("M=4096,B=32", "w")])
def test_forked_workers_get_the_right_answers(model, work, tmp_path):
    subprocess.run([sys.executable, "-c", FORKING, model, work], cwd=tmp_path, check=True)


def test_ctrl_c_inside_duckdb_is_a_keyboard_interrupt(monkeypatch, default_signals):
    stream = duck.ArrowStream.__arrow_c_stream__

    def interrupted(*arguments, **keywords):
        signal.raise_signal(signal.SIGINT)
        return stream(*arguments, **keywords)

    monkeypatch.setattr(duck.ArrowStream, "__arrow_c_stream__", interrupted)
    with pytest.raises(KeyboardInterrupt):
        emgraph.load(NETWORK, where="source > 1")
    with Machine("M=512,B=8") as machine, pytest.raises(KeyboardInterrupt):
        sort(machine, [np.zeros((999, 2), np.uint64)], width=2)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
