"""One cycle of any length, against NetworkX."""

import json

import networkx as nx
import numpy as np
import pytest

import emgraph
from emgraph.cli import main


def on_cycles(graph):
    if graph.is_directed():
        parts = [part for part in nx.strongly_connected_components(graph) if len(part) > 1]
    else:
        parts = [block for block in nx.biconnected_components(graph) if len(block) > 2]
    return set().union(*parts)


def check(cycle, graph):
    assert len(set(cycle)) == len(cycle) >= 3 - graph.is_directed()
    assert nx.is_path(graph, [*cycle, cycle[0]])


@pytest.mark.parametrize("model", [None, "M=1024,B=8"])
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_random_graphs(seed, directed, model):
    rng = np.random.default_rng(seed)
    rows = rng.integers(150, size=((40 + 25 * seed) * (1 + directed), 2))
    graph = (nx.DiGraph if directed else nx.Graph)((u, v) for u, v in rows.tolist() if u != v)
    expected = on_cycles(graph)
    with emgraph.load(rows, model=model) as ours:
        for seeds in (None, *(rng.choice(graph, size).tolist() for size in (1, 1, 3, 10))):
            cycle = ours.find_cycle(directed=directed, through=seeds)
            assert (cycle is not None) == bool(expected.intersection(seeds or graph))
            if cycle is not None:
                check(cycle, graph)
                assert seeds is None or cycle[0] in seeds
        assert ours.find_cycle(directed=directed, through=[]) is None


@pytest.mark.parametrize("closed", [False, True])
def test_a_tree_of_more_vertices_than_fit(closed):
    graph = nx.random_labeled_tree(3000, seed=1)
    graph.add_edges_from([(0, 1)] * closed)
    with emgraph.load(list(graph.edges), model="M=1024,B=32") as ours:
        cycle = ours.find_cycle()
    assert set(cycle or ()) == on_cycles(graph) and bool(cycle) == closed


def test_wide_levels_and_lists_longer_than_a_block():
    layers = [[0], range(1, 150), range(150, 300), [0]]
    steps = zip(layers, layers[1:], strict=False)
    graph = nx.DiGraph((u, v) for some, more in steps for u in some for v in more if u * v % 9 == 0)
    with emgraph.load(list(graph.edges), model="M=2048,B=8") as ours:
        cycle = ours.find_cycle(directed=True, through=0)
    check(cycle, graph)
    assert len(cycle) == 3


@pytest.mark.parametrize("output", ["out.txt", "out.jsonl"])
def test_a_very_long_cycle_is_written_whole(tmp_path, output):
    n, path, page = 12_000, tmp_path / "g.txt", tmp_path / "page.html"
    path.write_text("".join(f"v{v} v{(v + 1) % n}\n" for v in range(n)))
    options = "--directed", "--through", "v0", "-o", tmp_path / output, "--html", page
    assert main(["cycles", *map(str, (path, *options))]) == 0
    text = (tmp_path / output).read_text()
    cycle = text.split() if output == "out.txt" else json.loads(text)["cycle"]
    assert cycle == [f"v{v}" for v in range(n)]
    assert "cycle of length 12,000" in page.read_text()


def test_the_messages(tmp_path, capsys):
    path = tmp_path / "g.txt"
    path.write_text("a b\nb c\na c\nc c\n")

    def run(*options):
        return main(["cycles", str(path), *options]), *capsys.readouterr()

    status, out, err = run("--directed", "--quiet")
    assert (status, out) == (1, "") and "1 loop" in err
    status, out, err = run("--quiet")
    assert (status, sorted(out.split()), err) == (0, ["a", "b", "c"], "")
    status, _, err = run("--length", "40")
    assert status == 2 and "Leave out the length" in err
    for options in (["--count"], ["--subgraph"], ["--limit", "0"], ["--method", "general"]):
        status, _, err = run(*options)
        assert status == 2 and f"{options[0]} needs --length" in err
