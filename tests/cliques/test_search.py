import json
import sys
import traceback

import igraph
import networkx as nx
import numpy as np
import pytest
from clique_oracles import by_networkx, histogram, moon_moser, nearly_complete, with_hubs

from emgraph.cliques.maximal import root_work as work
from emgraph.cliques.maximal.task_cuts import task_cuts
from emgraph.cliques.query import CliqueQuery
from emgraph.cliques.subgraphs import batch
from emgraph.cliques.subgraphs.calls import CliqueTally
from emgraph.cliques.subgraphs.lists import prepared
from emgraph.errors import UsageError
from emgraph.generators import edge_chunks
from emgraph.running.root_search import Cut, Finished

GRAPHS = {
    "sparse": nx.gnp_random_graph(150, 0.03, 1),
    "dense": nx.gnp_random_graph(26, 0.6, 2),
    "clustered": nx.powerlaw_cluster_graph(120, 4, 0.6, 3),
    "hubs": with_hubs(7, 150, 4),
}


def cut_by_work(oriented, query, parts):
    with prepared(oriented, query) as lists:
        return task_cuts(lists, query, parts, parts)


@pytest.mark.parametrize("construction", ["scan", "sort"])
@pytest.mark.parametrize("model", [None, (256, 8, 2), (1024, 64, 2), (700, 5, 3)])
@pytest.mark.parametrize("name", GRAPHS)
def test_cliques_match_networkx(subject, name, model, construction):
    graph = subject(GRAPHS[name], model)
    assert graph.cliques(construction=construction) == by_networkx(GRAPHS[name])
    assert graph.last.construction == construction
    assert graph.tally(construction=construction) == graph.last


@pytest.mark.parametrize("portable", [True, False])
@pytest.mark.parametrize(
    "graph, order",
    [
        (nx.gnp_random_graph(60, 0.65, 5), "auto"),
        (nx.gnp_random_graph(330, 0.22, 6), "input"),
        (nearly_complete(150, 9, 7), "auto"),
        (with_hubs(12, 2500, 8), "auto"),
    ],
    ids=["one word", "two words", "three words", "long X"],
)
def test_every_width_of_the_kernel(subject, monkeypatch, graph, order, portable):
    monkeypatch.setattr(batch.Batch, "portable", portable)
    expected, graph = by_networkx(graph), subject(graph, order=order, threads=3)
    assert graph.cliques() == expected
    assert graph.tally().histogram == histogram(expected)


@pytest.mark.parametrize("model", [None, (256, 8, 2)])
def test_graphs_without_edges_or_triangles(subject, model):
    assert subject(nx.empty_graph(0), model).cliques() == []
    assert subject(nx.empty_graph(3), model).cliques() == [(0,), (1,), (2,)]
    assert subject(nx.empty_graph(3), model).cliques(construction="sort") == [(0,), (1,), (2,)]
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(7, 9))
    assert subject(grid, model).cliques() == by_networkx(grid)


def test_closed_forms(subject):
    assert subject(moon_moser(42)).tally().histogram == {14: 3**14}
    n, d = 200, 18
    graph = nx.complete_multipartite_graph(n - d, *[3] * (d // 3))
    assert subject(graph).tally().count == (n - d) * 3 ** (d // 3)


@pytest.mark.parametrize("options", [{}, {"tail": "all", "pivot": "first"}])
def test_a_clique_of_1100_vertices(subject, options):
    graph = subject(np.transpose(np.triu_indices(1100, 1)))
    assert graph.cliques(**options) == [tuple(range(1100))]


@pytest.mark.parametrize("model", [None, (1 << 16, 256, 2)])
@pytest.mark.parametrize("portable", [True, False])
def test_threads_share_the_filling_of_batches(subject, monkeypatch, model, portable):
    monkeypatch.setattr(batch.Batch, "portable", portable)
    monkeypatch.setattr(batch, "_OVERLAP_FROM", 1)
    pairs = np.concatenate(list(edge_chunks("power-law", edges=60_000, seed=9)))
    expected = igraph.Graph(pairs.tolist()).simplify().maximal_cliques()
    alone, together = (subject(pairs, model, threads).tally() for threads in (1, 3))
    assert alone.histogram == histogram(expected)
    assert together == alone
    assert (alone.batches > 1) == (model is not None)


@pytest.mark.parametrize("pivot", ["tomita", "threshold:2"])
def test_threads_that_share_a_root_visit_the_same_nodes(subject, pivot):
    graph = nx.gnp_random_graph(110, 0.65, 10)
    tallies = [subject(graph, threads=n).tally(tail="all", pivot=pivot) for n in (1, 2, 7)]
    assert tallies[0] == tallies[1] == tallies[2]
    assert tallies[0].histogram == subject(graph).tally().histogram


def test_the_tally_of_the_largest_cliques_does_not_depend_on_threads(subject):
    graph, tallies = nx.gnp_random_graph(110, 0.65, 10), []
    for threads in (1, 2, 7):
        searched = subject(graph, threads=threads)
        searched.cliques(largest=True)
        tallies.append((searched.last, searched.tally(largest=True)))
    assert tallies[0] == tallies[1] == tallies[2]
    assert tallies[0][0].count > 0


@pytest.mark.parametrize("model", [None, (256, 8, 2)])
@pytest.mark.parametrize("low, high", [(1, 2), (3, 3), (4, None), (5, 6), (40, None)])
def test_size_limits_are_inclusive(subject, model, low, high):
    graph = nx.disjoint_union(GRAPHS["dense"], with_hubs(6, 60, 11))
    graph.add_node(len(graph))
    expected = [c for c in by_networkx(graph) if low <= len(c) <= (high or len(graph))]
    graph = subject(graph, model)
    assert graph.cliques(min_size=low, max_size=high) == expected
    assert graph.tally(min_size=low, max_size=high).histogram == histogram(expected)


def test_size_limits_prune(subject):
    graph = subject(moon_moser(90))  # 3^30 cliques, all of size 30
    assert graph.tally(min_size=31).count == 0
    assert graph.tally(max_size=4).count == 0


@pytest.mark.parametrize("limit", [0, 1, 10, 5000])
def test_a_limit_ends_an_endless_search(subject, limit):
    graph = subject(moon_moser(90))
    cliques = graph.cliques(limit=limit)
    assert len(set(cliques)) == len(cliques) == limit
    assert all([v // 3 for v in clique] == list(range(30)) for clique in cliques)
    assert graph.tally(limit=limit).count == limit


def test_a_limit_spans_batches_and_may_not_be_reached(subject):
    graph, expected = subject(GRAPHS["sparse"], (256, 8, 2)), by_networkx(GRAPHS["sparse"])
    some = graph.cliques(limit=100)
    assert len(set(some) & set(expected)) == len(some) == 100
    assert graph.cliques(limit=10**6) == expected


def searching():
    """Whether any thread is inside the kernel."""
    stacks = map(traceback.walk_stack, sys._current_frames().values())
    return any(frame.f_code.co_name == "_work" for stack in stacks for frame, _ in stack)


def test_closing_a_search_stops_its_threads_and_frees_its_memory(subject):
    graph = subject(moon_moser(90))
    held = graph.machine.budget.held
    steps = graph.steps()
    assert next(steps).ids.nbytes < 1 << 20
    assert searching()
    steps.close()
    assert not searching()
    assert graph.machine.budget.held == held


def test_an_interrupt_stops_a_count(subject):
    graph = subject(moon_moser(90))

    def interrupt(name, done, total, unit):
        if searching():
            raise KeyboardInterrupt

    graph.machine.observer = interrupt
    with pytest.raises(KeyboardInterrupt):
        graph.tally()
    assert not searching()


@pytest.mark.parametrize("options", [{}, {"construction": "sort"}, {"tail": 9}])
@pytest.mark.parametrize("model", [None, (256, 8, 2)])
def test_root_ranges_partition_the_cliques(subject, model, options):
    graph, found = subject(GRAPHS["clustered"], model), []
    for start, stop in [(0, 0), (0, 37), (37, 38), (38, 115), (115, 120)]:
        found += graph.cliques(start=start, stop=stop, **options)
        *_, last = graph.steps(start=start, stop=stop, **options)
        assert last.next_root == stop
    assert sorted(found) == by_networkx(GRAPHS["clustered"])
    with pytest.raises(UsageError, match="not among 120"):
        next(graph.steps(stop=121))


def test_checkpoints_separate_roots_and_do_not_depend_on_threads(subject, monkeypatch):
    monkeypatch.setitem(work.CHECKPOINT_STEPS, "list", 30_000)
    dense, marks = nx.gnp_random_graph(70, 0.6, 12), []
    for threads in (1, 3):
        graph, roots, found, done = subject(dense, threads=threads), [], [], [0]
        for step in graph.steps(checkpoints=True):
            if isinstance(step, Finished):
                assert all(done[-1] <= root < step.next_root for root in roots)
                assert step.tally.count == len(roots)
                done.append(step.next_root)
                roots = []
            else:
                roots += step.ids[step.offsets[:-1]].tolist()
                found += graph.decode(step)
        assert sorted(found) == by_networkx(dense)
        marks.append(done)
    assert marks[0] == marks[1]
    assert len(marks[0]) > 5


def test_cuts_by_work_balance_the_nodes(subject):
    graph = subject(nx.disjoint_union(nx.gnp_random_graph(200, 0.55, 13), nx.path_graph(2000)))
    cuts = cut_by_work(graph.oriented, CliqueQuery(), 4)
    nodes = [graph.tally(start=a, stop=b).nodes for a, b in zip(cuts, cuts[1:], strict=False)]
    assert (cuts[0], cuts[-1], len(nodes)) == (Cut(0), Cut(2200), 4)
    assert max(nodes) < 1.3 * np.mean(nodes)


@pytest.mark.parametrize("graph", [nx.empty_graph(0), nx.path_graph(2), GRAPHS["hubs"]])
def test_cuts_cover_the_roots_in_little_memory(subject, graph):
    cuts = cut_by_work(subject(graph, (256, 8, 2)).oriented, CliqueQuery(), 5)
    assert cuts == sorted(set(cuts))
    assert (cuts[0], cuts[-1]) == (Cut(0), Cut(len(graph)))
    assert len(cuts) <= 6


def test_a_tally_survives_json():
    tally = CliqueTally({2: 5, 10: 1}, 9, 2, 1, "sort")
    assert CliqueTally.from_json(json.loads(json.dumps(tally.to_json()))) == tally
    assert tally + tally == CliqueTally({2: 10, 10: 2}, 18, 4, 2, "sort")


@pytest.mark.parametrize(
    "options, message",
    [
        ({"min_size": 0}, "minimum size"),
        ({"min_size": 2.5}, "minimum size"),
        ({"min_size": 4, "max_size": 3}, "below the minimum"),
        ({"limit": -1}, "limit"),
        ({"pivot": "threshold:-1"}, "unknown pivot"),
        ({"tail": "some"}, "unknown tail"),
        ({"tail": -2}, "tail"),
        ({"construction": "fast"}, "unknown construction"),
    ],
)
def test_a_bad_query_is_refused_when_it_is_made(options, message):
    with pytest.raises(UsageError, match=message):
        CliqueQuery(**options)
