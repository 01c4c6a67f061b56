"""The edges that lie in at least one result, against NetworkX's results."""

import io
import random
from itertools import combinations

import networkx as nx
import pyarrow as pa
import pytest

import emgraph
from emgraph.cli import main
from emgraph.errors import UsageError

TINY = emgraph.Model(M=4096, B=16, D=2)


def pairs_in(cliques):
    return sorted({pair for clique in cliques for pair in combinations(sorted(clique), 2)})


def steps_of(cycles):
    return {step for cycle in cycles for step in zip(cycle, cycle[1:] + cycle[:1], strict=True)}


def undirected(edges):
    return sorted(tuple(sorted(edge)) for edge in edges)


@pytest.mark.parametrize("model", [None, TINY])
@pytest.mark.parametrize("seed", range(2))
def test_cliques(model, seed):
    known = nx.gnp_random_graph(150, 0.2, seed=seed)
    maximal = list(nx.find_cliques(known))
    largest = max(map(len, maximal))
    with emgraph.load(list(known.edges), model=model) as graph:
        for result, wanted in [
            (graph.cliques(min_size=5), lambda c: len(c) >= 5),
            (graph.cliques(max_size=3), lambda c: len(c) <= 3),
            (graph.cliques(largest=True), lambda c: len(c) == largest),
            (graph.cliques(containing=7), lambda c: 7 in c),
            (graph.k_cliques(4), lambda c: len(c) >= 4),
            (graph.k_cliques(1), lambda c: False),
        ]:
            assert undirected(result.subgraph()) == pairs_in(filter(wanted, maximal))
        assert len(list(graph.k_cliques(4, limit=1).subgraph())) == 6


def test_k_cliques_that_could_never_be_listed():
    edges = [*combinations(range(70), 2), *combinations(range(60, 89), 2)]
    with emgraph.load(edges) as graph:
        assert undirected(graph.k_cliques(30).subgraph()) == pairs_in([range(70)])


def test_cliques_with_attributes(tmp_path):
    shared = {1: ["a"], 2: ["a", "b"], 3: ["b"], 4: ["c"]}
    with emgraph.load(list(combinations(shared, 2)), work_dir=tmp_path) as graph:
        assert undirected(graph.cliques(attributes=shared).subgraph()) == [(1, 2), (2, 3)]


@pytest.mark.parametrize("model", [None, TINY])
def test_cycles(model):
    known = nx.gnm_random_graph(120, 260, seed=3, directed=True)
    with emgraph.load(list(known.edges), model=model) as graph:
        arcs = steps_of(nx.simple_cycles(known, 5))
        assert sorted(graph.cycles((2, 5), directed=True).subgraph()) == sorted(arcs)
        squares = [c for c in nx.simple_cycles(known.to_undirected(), 4) if len(c) == 4]
        assert undirected(graph.cycles(4).subgraph()) == pairs_in(steps_of(squares))
        seed = squares[0][0]
        through = graph.cycles(4, through=seed).subgraph()
        assert undirected(through) == pairs_in(steps_of(c for c in squares if seed in c))


def test_kept_columns_follow_the_direction_of_the_cycle():
    rows = pa.table({"u": [1, 2, 3, 2, 1, 3], "v": [2, 3, 1, 1, 2, 4], "w": range(6)})
    with emgraph.load(rows, columns=("u", "v"), keep=["w"]) as graph:
        assert graph.cycles(3).subgraph().to_arrow()["w"].to_pylist() == [0, 1, 2, 3, 4]
        arcs = graph.cycles(3, directed=True).subgraph()
        arcs.write(file := io.BytesIO(), output_format="graphml")
    found = nx.parse_graphml(file.getvalue())
    assert found.is_directed() and set(found) == {"1", "2", "3"}
    assert sorted(w for *_, w in found.edges(data="w")) == [0, 1, 2, 4]


def test_ios_do_not_depend_on_the_threads():
    draw, counts = random.Random(1), []
    edges = [(draw.randrange(200), draw.randrange(200)) for _ in range(5000)]
    for threads in (1, 3):
        with emgraph.load(edges, model=TINY, threads=threads) as graph:
            graph.cliques().subgraph().write(io.BytesIO())
            counts.append(graph.report()["io"])
    assert counts[0] == counts[1]


def test_a_failed_write_leaves_a_checkpoint_that_the_next_run_uses(tmp_path):
    path, work = tmp_path / "g.txt", tmp_path / "work"
    path.write_text("a b\nb c\nc a\nc d\n")

    class Full(io.BytesIO):
        def write(self, data):
            raise OSError(28, "No space left on device")

    with emgraph.load(path, work_dir=work) as graph, pytest.raises(emgraph.StorageError):
        graph.cliques(min_size=3).subgraph().write(Full())
    with emgraph.load(path, work_dir=work) as graph:
        assert undirected(graph.cliques(min_size=3).subgraph()) == pairs_in(["abc"])
        assert graph.report()["cliques"]["resumed_at_root"] == 4
        assert list(map(sorted, graph.cliques(min_size=3))) == [list("abc")]


def test_a_job_writes_each_kind(tmp_path):
    (tmp_path / "g.txt").write_text("1 2\n2 3\n3 1\n3 4\n")
    steps = {"cliques": "min_size = 3", "k-cliques": "size = 3", "cycles": "length = 3"}
    text = '[input]\npath = "g.txt"\n'
    for name, option in steps.items():
        text += f'[[step]]\ncommand = "{name}"\n{option}\nsubgraph = true\noutput = "{name}.gexf"\n'
    (tmp_path / "job.toml").write_text(text)
    emgraph.run_job(tmp_path / "job.toml")
    for name in steps:
        assert undirected(nx.read_gexf(tmp_path / f"{name}.gexf").edges) == pairs_in(["123"])


@pytest.mark.slow
def test_on_a_cluster():
    known = nx.gnp_random_graph(80, 0.2, seed=0)
    with emgraph.load(list(known.edges)) as graph:
        found = graph.cliques(min_size=4, scheduler="local").subgraph()
        assert undirected(found) == pairs_in(c for c in nx.find_cliques(known) if len(c) >= 4)
        assert len(graph.report()["cliques"]["cluster"]["tasks"]) > 1


def test_other_results_have_none():
    with emgraph.load([(1, 2)]) as graph, pytest.raises(UsageError, match="only cliques"):
        graph.cores().subgraph()


def test_maximal_cliques_that_could_never_be_listed(tmp_path, capsys):
    emgraph.generate("moon-moser", path := tmp_path / "g.txt", vertices=120)
    assert main(["cliques", str(path), "--subgraph"]) == 0
    printed = capsys.readouterr()
    assert len(set(printed.out.splitlines())) == 120 * 117 // 2
    assert "7,020 edges in the maximal cliques" in printed.err


@pytest.mark.parametrize(
    "query", ["cliques --min-size 3", "k-cliques --size 3", "cycles --length 3"]
)
def test_the_command_line_prints_a_named_format(query, tmp_path, capsys):
    (path := tmp_path / "g.txt").write_text("1 2\n2 3\n3 1\n3 4\n")
    assert main([*query.split(), str(path), "--subgraph", "--output-format", "graphml"]) == 0
    assert undirected(nx.parse_graphml(capsys.readouterr().out).edges) == pairs_in(["123"])
