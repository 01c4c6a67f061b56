"""Ranges, seeds, histograms and counts for each vertex, against NetworkX, in memory and out."""

import json
import subprocess
import sys
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from cycles.oracle import METHODS, ROOMY, SMALLEST, canonical, clique, random_pairs, ring

import emgraph
from emgraph.cycles import kernel_threads, prepared_graph
from emgraph.cycles import methods as auto
from emgraph.cycles.long import near_roots, whole_lists
from emgraph.cycles.short import wedges
from emgraph.external import Model

SLABS = Model(1024, 8, 1)


def networkx_cycles(pairs, lengths, directed, seeds=None):
    graph = (nx.DiGraph if directed else nx.Graph)(pairs)
    return sorted(
        canonical(cycle, directed)
        for cycle in nx.simple_cycles(graph, lengths[1])
        if len(cycle) >= lengths[0] and (seeds is None or set(seeds) & set(cycle))
    )


def assert_agrees(graph, pairs, lengths, directed, seeds=None, method="auto"):
    expected = networkx_cycles(pairs, lengths, directed, seeds)
    options = {"directed": directed, "through": seeds, "method": method}
    listed = list(graph.cycles(lengths, **options))
    assert sorted(canonical(cycle, directed) for cycle in listed) == expected
    assert sorted(listed, key=len) == listed
    assert seeds is None or {cycle[0] for cycle in listed} <= set(seeds)
    assert graph.cycle_histogram(lengths, **options) == Counter(map(len, expected))
    on = Counter(vertex for cycle in expected for vertex in cycle)
    vertices = {vertex for pair in pairs for vertex in pair}
    counts = sorted(graph.cycle_membership(lengths, **options))
    assert counts == sorted((vertex, on[vertex]) for vertex in vertices)
    assert graph.report()["cycles"]["count"] == len(expected)
    shortest = graph.find_cycle(lengths, **options)
    if expected:
        assert canonical(shortest, directed) in expected
        assert len(shortest) == min(map(len, expected))
    else:
        assert shortest is None


@pytest.fixture
def small_calls(monkeypatch):
    """Spread even a small graph over the threads."""
    monkeypatch.setattr(wedges, "STEPS_PER_CALL", 30)
    monkeypatch.setattr(whole_lists, "STEPS_PER_CALL", 30)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_in_memory_on_threads(seed, directed, small_calls):
    random = np.random.default_rng([seed, directed])
    n = int(random.integers(7, 15))
    pairs = random_pairs(random, n, int(n * random.uniform(2, 7 if directed else 3.5)))
    seeds = None if seed % 3 else sorted({u for u, _ in pairs[: 1 + seed // 3]})
    with emgraph.load(pairs, model=ROOMY, threads=3) as graph:
        assert_agrees(graph, pairs, (3 - directed + seed % 2, 7), directed, seeds)


@pytest.mark.slow
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("seeded", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_under_the_smallest_model(method, seeded, directed):
    pairs = random_pairs(np.random.default_rng([seeded, directed]), 12, 34 if directed else 22)
    pairs = [(f"v{u}", f"v{v}") for u, v in pairs + [(v, 99 - v) for v in range(30)]]
    with emgraph.load(pairs, model=SMALLEST, threads=2) as graph:
        seeds = ["v0", "v1", "v5", "v0"] if seeded else None
        assert_agrees(graph, pairs, (3 - directed, 5), directed, seeds, method)


@pytest.mark.slow
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(
    ("n", "m", "seeds"), [(70, 900, None), (70, 900, [0, 3, 9]), (400, 1100, None)]
)
def test_in_slabs(n, m, seeds, directed, small_calls, monkeypatch):
    """With 400 vertices, the credits do not stay in memory."""
    plans = []
    monkeypatch.setattr(wedges, "SlabPlan", recording(wedges.SlabPlan, plans))
    monkeypatch.setattr(auto, "plan_unsorted", lambda task, graph: None)
    pairs = random_pairs(np.random.default_rng([n, directed]), n, m if directed else m * 2 // 3)
    with emgraph.load(pairs, model=SLABS, threads=3) as graph:
        assert_agrees(graph, pairs, (3, 4), directed, seeds)
        assert graph.report()["peak_items"] <= SLABS.M
    assert sum(len(plan.slabs) > 1 for plan in plans) >= 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ending", "directed"),
    [("backtracking", False), ("backtracking", True), ("hand-over", True), ("giving up", False)],
)
def test_in_neighbourhoods(ending, directed, small_calls, monkeypatch):
    """Paths take over from a search that stops paying, or that gives up, after its first ranges."""

    def searching(task, *arguments, search=near_roots.in_memory):
        late = task.roots.start > 0
        monkeypatch.setattr(near_roots, "SLABS_PER_PATH", 1e9 * (ending != "hand-over"))
        allowance = -1e9 if late and ending == "giving up" else arguments[-1]
        return search(task, *arguments[:-1], allowance)

    def starting(*arguments):
        monkeypatch.setattr(near_roots, "SLABS_PER_PATH", 1e9)
        return near_roots.by_neighbourhoods(*arguments)

    monkeypatch.setattr(near_roots, "in_memory", searching)
    monkeypatch.setattr(auto, "by_neighbourhoods", starting)
    random = np.random.default_rng([directed, 7])
    tails = random.integers(700, size=2400 if directed else 1500)
    pairs = np.stack([tails, (tails + random.integers(-4, 5, len(tails))) % 700], 1).tolist()
    with emgraph.load(pairs, model=Model(4096, 32, 1), threads=3) as graph:
        assert_agrees(graph, pairs, (5, 6 if ending == "backtracking" else 5), directed)
        list(graph.cycles(5, directed=directed))
        report = graph.report()
    assert report["cycles"]["method"] == ("general" if ending != "backtracking" else ending)
    assert report["cycles"]["neighbourhoods"] >= (1 if ending == "hand-over" else 2)
    assert report["peak_items"] <= 4096


@pytest.mark.slow
def test_small_degrees_in_the_order_of_the_input_keep_the_neighbourhoods_few(monkeypatch):
    """The labels do not fit either, so the ids are not in that order."""
    random = np.random.default_rng(5)
    pairs = [(u, u + step) for u in range(1500) for step in (1, 2, 3) if random.random() < 0.7]
    monkeypatch.setattr(near_roots, "SLABS_PER_PATH", 1e9)
    counts = []
    with emgraph.load(pairs, model=Model(4096, 32, 1)) as graph:
        for small_degree in (prepared_graph.SMALL_DEGREE, 0):
            monkeypatch.setattr(prepared_graph, "SMALL_DEGREE", small_degree)
            listed = sorted(canonical(cycle, False) for cycle in graph.cycles(5))
            assert listed == networkx_cycles(pairs, (5, 5), False)
            counts.append(graph.report()["cycles"]["neighbourhoods"])
    assert 2 * counts[0] < counts[1]


@pytest.mark.parametrize("directed", [False, True])
def test_a_root_with_more_wedges_than_the_pool_holds(directed, monkeypatch):
    monkeypatch.setattr(wedges, "_LARGEST_POOL", 1)
    pairs = random_pairs(np.random.default_rng(6), 14, 90)
    with emgraph.load(pairs, model=ROOMY) as graph:
        listed = sorted(canonical(cycle, directed) for cycle in graph.cycles(4, directed=directed))
    assert listed == networkx_cycles(pairs, (4, 4), directed)


def recording(function, results):
    def recorded(*arguments):
        results.append(function(*arguments))
        return results[-1]

    return recorded


def test_triangles_per_vertex_are_those_of_networkx():
    network = nx.powerlaw_cluster_graph(3000, 4, 0.5, seed=1)
    with emgraph.load(network) as graph:
        assert dict(graph.cycle_membership(3)) == nx.triangles(network)


def test_a_limit_takes_the_shortest_first():
    with emgraph.load(clique(range(6))) as graph:
        assert graph.cycle_histogram("3-6", limit=30) == {3: 20, 4: 10}
        assert Counter(map(len, graph.cycles(range(3, 7), limit=70))) == {3: 20, 4: 45, 5: 5}
        with pytest.raises(emgraph.UsageError, match="limit"):
            graph.cycle_membership(3, limit=5)


def test_no_seeds_select_nothing():
    with emgraph.load(ring("abc")) as graph:
        assert (graph.count_cycles(3, through=[]), graph.find_cycle(3, through=[])) == (0, None)
        assert dict(graph.cycle_membership(3, through=[])) == dict.fromkeys("abc", 0)


def test_credits_that_could_wrap_are_refused(monkeypatch):
    monkeypatch.setattr(kernel_threads, "MOST_CYCLES", 19)
    with (
        emgraph.load(clique(range(6))) as graph,
        pytest.raises(emgraph.UsageError, match="over 19"),
    ):
        list(graph.cycle_membership(3))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\nzed\nyon\n", '2 labels of 2 are not in the graph, such as "zed"'),
        (b"a\n\xff\n", "line 2: the text is not UTF-8"),
        (b"\n \n", "names no vertex"),
    ],
)
def test_a_bad_file_of_seeds(content, message, tmp_path):
    (tmp_path / "seeds").write_bytes(content)
    with emgraph.load(ring("abc")) as graph, pytest.raises(emgraph.InputError, match=message):
        graph.count_cycles(3, through_file=tmp_path / "seeds")


RINGS = ring("abc") + ring("defg") + ring("hijkl") + ring("mno")


def test_the_command_line(tmp_path):
    def run(line):
        command = [sys.executable, "-m", "emgraph", "cycles", "g.txt", *line.split()]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)

    (tmp_path / "g.txt").write_text("".join(f"{u} {v}\n" for u, v in RINGS))
    (tmp_path / "seeds").write_bytes(b"\xef\xbb\xbfh\r\n\r\n")
    done = run("--length 3-6 --through a --through e --through-file seeds --histogram")
    assert done.stdout == "3\t1\n4\t1\n5\t1\n"
    assert "3 cycles of length 3 to 6 through a, e or a vertex of seeds" in done.stderr
    run("--length 4 --per-vertex -o on.csv")
    assert (tmp_path / "on.csv").read_text().startswith("vertex,cycles\na,0\nb,0\nc,0\nd,1\n")


def test_jobs_in_old_and_new_spellings(tmp_path):
    (tmp_path / "g.txt").write_text("".join(f"{u} {v}\n" for u, v in RINGS))
    steps = [
        'length = 5\nthrough = "j"\ndirected = true',
        'length = "4-9"',
        'length = "3-4"\nthrough = ["a", "d", "m"]\nhistogram = true\noutput = "lengths.json"',
    ]
    job = 'input = "g.txt"\n' + "".join(f'[[step]]\ncommand = "cycles"\n{s}\n' for s in steps)
    (tmp_path / "job.toml").write_text(job)
    old, shortest, _ = emgraph.run_job(tmp_path / "job.toml")
    assert (old.value, old.summary) == (list("jklhi"), "a directed cycle of length 5 through j")
    assert (sorted(shortest.value), shortest.summary) == (list("defg"), "a cycle of length 4")
    lengths = json.loads((tmp_path / "lengths.json").read_text())
    assert lengths == [{"length": 3, "count": 2}, {"length": 4, "count": 1}]


@pytest.mark.parametrize("count", [1, 3, 40])
def test_text_seeds_match_whole_labels_in_any_chunk(count):
    """Most of the labels are prefixes or suffixes of others."""
    triangles = [[str(v) + "x", "x" + str(v), f"x{v}x"] for v in range(200)]
    chosen = triangles[::-5][:count]
    with emgraph.load([arc for each in triangles for arc in ring(each)], model=SLABS) as graph:
        seeds = [each[i % 3] for i, each in enumerate(chosen)]
        assert sorted(map(sorted, graph.cycles(3, through=seeds))) == sorted(map(sorted, chosen))
        with pytest.raises(emgraph.UsageError, match="no vertex 'x'"):
            graph.count_cycles(3, through=[*seeds, "x"])


@pytest.mark.parametrize("spelling", ["{}", "{}0000000", "v{}", "a label of some length {}"])
def test_a_long_listing_is_written_as_it_is_iterated(spelling, tmp_path):
    """It spans many chunks and buffers, and each width of label is spelt in its own way."""
    pairs = [[spelling.format(v + 1) for v in pair] for pair in clique(range(27))]
    (tmp_path / "g.txt").write_text("".join(f"{u},{v}\n" for u, v in pairs))
    with emgraph.load(tmp_path / "g.txt", model=Model(1 << 18, 256, 1), threads=1) as graph:
        graph.cycles((3, 4)).write(tmp_path / "cycles.txt")
        lines = ["\t".join(map(str, cycle)) + "\n" for cycle in graph.cycles((3, 4))]
    assert len(lines) == 2925 + 3 * 17_550
    assert (tmp_path / "cycles.txt").read_text() == "".join(lines)
