"""--two-mode, --project, --exclude-file, --max-degree, --label-type and --strict."""

import json
import random
import subprocess
import sys
import warnings
from collections import Counter
from itertools import combinations
from pathlib import Path

import networkx as nx
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import emgraph
from emgraph import BudgetError, InputError, InputWarning, UsageError
from emgraph.cli import main
from emgraph.external import Machine
from emgraph.reading import vertex_lists

MODELS = [None, "M=256,B=8", "M=512,B=16,D=4"]
pytestmark = pytest.mark.filterwarnings("error::emgraph.InputWarning")


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(name, rows):
    Path(name).write_text("".join(f"{row}\n" for row in rows))
    return name


def table(rows, header="source,target"):
    return saved("rows.csv", [header, *(",".join(map(str, row)) for row in rows)])


def random_rows(seed, name, n=150, m=500):
    rng = random.Random(seed)
    return [(name(int(n * rng.random() ** 2)), name(rng.randrange(n))) for _ in range(m)]


def contents(graph):
    """The vertices in the order of the input, and the arcs."""
    vertices = list(graph.order(order="input"))
    arcs = sorted(map(tuple, graph.edges(directed=True)))
    counts = graph.report()["graph"]
    assert (counts["vertices"], counts["arcs"]) == (len(vertices), len(arcs))
    assert counts["edges"] == len(set(map(frozenset, arcs)))
    return vertices, arcs


def pruned(rows, excluded, max_degree):
    graph = nx.DiGraph(rows)
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    graph.remove_nodes_from(excluded)
    hubs = {v: d for v, d in graph.to_undirected().degree if d > max_degree}
    graph.remove_nodes_from(hubs)
    return graph, hubs


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("name", [int, "v{}".format], ids=["integers", "text"])
def test_excluded_vertices_go_and_then_the_hubs(model, name):
    rows = random_rows(1, name)
    excluded = [name(v) for v in range(0, 400, 5)] + ["nobody"] * (model is None)
    expected, hubs = pruned(rows, excluded, 8)
    with emgraph.load(table(rows)) as whole:
        whole.save("store")
    options = {"exclude_file": saved("out.txt", excluded), "max_degree": 8, "model": model}
    for source in "rows.csv", "store", rows:
        with emgraph.load(source, **options) as graph:
            assert contents(graph) == (list(expected), sorted(expected.edges))
            counts = graph.report()["graph"]
        assert counts["excluded"]["vertices"] == len(set(excluded) & set(nx.Graph(rows)))
        assert counts["hubs"]["vertices"] == len(hubs) > 3
        busiest = counts["hubs"]["busiest"]
        assert [hubs[v] for v, _ in busiest] == sorted(hubs.values(), reverse=True)[:3]


@pytest.mark.parametrize("model", [None, "M=2048,B=16"])
def test_rings_and_their_rows_are_those_of_the_rows_that_stay(model):
    pairs = random_rows(2, "v{}".format, n=30, m=300)
    rows = [(u, v, at * 7 % 300, f"note{at}") for at, (u, v) in enumerate(pairs)]
    staying, _ = pruned(pairs, ["v3", "v9"], 16)
    listed = ", ".join(f"'{v}'" for v in staying)
    path = table(rows, "source,target,time,note")

    def hops(source, **options):
        with emgraph.load(source, keep="note", model=model, **options) as graph:
            found = graph.rings("2-4").to_arrow().drop_columns("ring").to_pylist()
        return Counter(tuple(hop.values()) for hop in found)

    expected = hops(path, where=f"source IN ({listed}) AND target IN ({listed})")
    assert 20 < expected.total() < hops(path).total()
    options = {"exclude_file": saved("out.txt", ["v3", "v9"]), "max_degree": 16}
    with emgraph.load(path, time="time", keep="note") as graph:
        graph.save("timed")
    with emgraph.load(path, keep="time,note", **options) as graph:
        graph.save("untimed")
    assert hops(path, **options) == hops("timed", **options) == expected
    assert hops("untimed", time="time") == expected


def projection(rows, excluded=(), max_degree=10**9):
    groups = {}
    for member, group in rows:
        if member not in excluded:
            groups.setdefault(group, set()).add(member)
    kept = (members for members in groups.values() if len(members) <= max_degree)
    edges = {pair for members in kept for pair in combinations(sorted(members), 2)}
    return set().union(*groups.values()), sorted(edges | {(v, u) for u, v in edges})


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("name", [int, "v{}".format], ids=["integers", "text"])
def test_a_projection_joins_those_who_share_a_value(model, name):
    rows = [(v, u) for u, v in random_rows(3, name, n=80, m=120)]
    rows += [(name(v), name(1)) for v in range(20)]
    with emgraph.load(table(rows), two_mode=True) as graph:
        graph.save("store")
    excluded = [rows[0][0], rows[9][0], name(999)]
    for source in "rows.csv", "store", rows:
        with emgraph.load(source, project=True, model=model) as graph:
            vertices, arcs = contents(graph)
        assert (set(vertices), arcs) == projection(rows)
    options = {"exclude_file": saved("out.txt", excluded), "max_degree": 5}
    with emgraph.load(rows, project=True, model=model, **options) as graph:
        vertices, arcs = contents(graph)
        assert graph.report()["graph"]["hubs"]["busiest"][0][0] == name(1)
    assert (set(vertices), arcs) == projection(rows, excluded, 5)


def test_a_listed_value_of_the_second_column_goes_only_if_it_cannot_mean_a_vertex():
    options = {"project": True, "exclude_file": saved("out.txt", ["phone", 9])}
    rows = [(1, "phone"), (2, "phone"), (2, "desk"), (3, "desk")]
    with emgraph.load(table(rows), **options) as graph:
        assert contents(graph) == ([1, 2, 3], [(2, 3), (3, 2)])
    with pytest.warns(InputWarning, match="first alone"):
        graph = emgraph.load([(1, 9), (2, 9), (3, 1)], **options)
    with graph:
        assert contents(graph)[1] == [(1, 2), (2, 1)]


def test_a_projection_that_will_not_fit_names_a_degree_that_would(monkeypatch):
    monkeypatch.setattr(Machine, "scratch_free", lambda machine: 10**5)
    rows = [(v, "hub") for v in range(1000)] + [(v, f"g{v // 10}") for v in range(1000)]
    with pytest.raises(BudgetError, match=r'(?s)500,000 pairs.*"hub".*1,000.*--max-degree 512'):
        emgraph.load(rows, project=True, model="M=4096")
    with emgraph.load(rows, project=True, model="M=4096", max_degree=512) as graph:
        assert graph.edge_count == 100 * 45
        with pytest.raises(UsageError, match="--project"):
            graph.count_rings(2)


def test_two_modes_keep_equal_ids_apart():
    expected = [("L1", "R1"), ("L1", "R2"), ("L2", "R1")]
    with emgraph.load(table([(1, 1), (1, 2), (2, 1)]), two_mode=True) as graph:
        assert contents(graph)[1] == expected
        graph.save("sided")
    with emgraph.load("sided", two_mode=True) as graph:
        assert contents(graph)[1] == expected
    with emgraph.load([("é", "é"), ("é", "b")], two_mode=True) as graph:
        assert contents(graph)[1] == [("Lé", "Rb"), ("Lé", "Ré")]


def test_an_input_that_has_lost_its_sides_is_refused():
    with emgraph.load([(1, 1), (1, 2)]) as graph:
        graph.save("store")
    with pytest.raises(InputError, match="dropped 1 row"):
        emgraph.load("store", two_mode=True)
    with pytest.raises(InputError, match="no first and second column for --project"):
        emgraph.load(nx.path_graph(3), project=True)


def test_labels_stay_text_on_request():
    path = table([(17, 5, 1), (5, 8, 2)], "source,target,w")
    with emgraph.load(path, keep="w") as graph:
        graph.save("integers")
    for source in path, "integers":
        with emgraph.load(source, label_type="text", keep="w") as graph:
            assert contents(graph)[0] == ["17", "5", "8"]
            graph.save("text")
    with emgraph.load("text", where="w = 1") as graph:
        assert contents(graph)[0] == ["17", "5"]
    with emgraph.load([], label_type="text") as graph:
        assert graph.edges().to_arrow().schema.field("source").type == pa.string()
    with pytest.raises(UsageError, match="label_type"):
        emgraph.load(path, label_type="str")


def test_typed_text_that_is_written_as_integers_gets_a_warning(capsys):
    pq.write_table(pa.table({"source": ["17"], "target": ["5"]}), "digits.parquet")
    assert main(["edges", "digits.parquet", "--strict"]) == 0
    assert main(["import", "digits.parquet", "--strict", "-o", "store"]) == 0
    for source in "digits.parquet", "store":
        capsys.readouterr()
        assert main(["edges", source, "--strict", "-o", "out.parquet"]) == 2
        assert "--label-type text" in capsys.readouterr().err
        assert not Path("out.parquet").exists()
    assert main(["edges", "store", "--strict", "--label-type", "text", "-o", "out.parquet"]) == 0
    assert pq.read_table("out.parquet").to_pylist() == [{"source": "17", "target": "5"}]


def test_the_summary_says_what_went(capsys):
    rows = [("hub", v) for v in "abcd"] + [("a", "b"), ("b", "x")]
    options = ["--exclude-file", saved("out.txt", "xy"), "--max-degree", "2"]
    assert main(["edges", table(rows), *options]) == 0
    out, err = capsys.readouterr()
    assert out == "a\tb\n"
    assert "excluded 1 vertex, of 2 listed" in err
    assert 'dropped 1 vertex with more than 2 neighbours; the busiest: "hub" (4)' in err


def test_work_is_done_again_when_the_excluded_file_or_an_option_changes():
    table([(1, 2), (2, 3), (3, 4), (2, 4)])
    step = '\nstrict = true\n[[step]]\ncommand = "edges"\noutput = "edges.txt"'

    def run(excluded, more=""):
        if excluded is not None:
            saved("out.txt", excluded)
        saved("job.toml", [f'[input]\npath = "rows.csv"\nexclude_file = "out.txt"\n{more}{step}'])
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "the input has changed")
            (result,) = emgraph.run_job("job.toml")
        return result.value, result.skipped

    assert [run([]), run(None), run([1])] == [(4, False), (4, True), (3, False)]
    assert [run([4]), run(None, "max_degree = 1")] == [(2, False), (0, False)]


def test_a_watch_list_may_name_absent_vertices():
    rows, watched = [(1, 2), (2, 3), (3, 1), (3, 4)], saved("watch.txt", [9, 2, "x", 9])
    with emgraph.load(rows) as graph:
        with pytest.warns(InputWarning, match='2 labels of 3 are not in .* such as "9"') as said:
            assert graph.count_cycles(3, through_file=watched) == 1
        assert said[0].filename == __file__
        with pytest.raises(InputError, match="no header"):
            graph.count_cycles(3, through_file=saved("none.txt", [9]))
    with emgraph.load(rows, strict=True) as graph:
        for _ in range(2):
            with pytest.raises(InputError, match="(?s)2 labels.*--strict"):
                graph.count_cycles(3, through_file=watched)


@pytest.mark.parametrize("block", [1, 2, 7, 1 << 16])
def test_a_list_is_read_alike_wherever_its_blocks_end(block, monkeypatch):
    monkeypatch.setattr(vertex_lists, "_BLOCK_BYTES", block)
    text = "\ufeffa b\r\n\r\n zoë\t\rlast".encode()
    Path("list").write_bytes(text)
    chunks = vertex_lists.listed_labels("list")
    assert b"".join(chunks).split(b"\xff") == [b"a b", "zoë".encode(), b"last", b""]
    Path("list").write_bytes(text + b"\r\nb\xe9\n")
    with pytest.raises(InputError, match="line 5: the text is not UTF-8"):
        list(vertex_lists.listed_labels("list"))


def test_an_endless_line_is_refused_and_barely_quoted():
    with pytest.raises(InputError, match="line 2: .* longer than the limit") as error:
        emgraph.load([(1, 2)], exclude_file=saved("list", ["a", "x" * 10**6]))
    assert len(str(error.value)) < 200


def test_strict_stops_a_job_at_a_warning_of_a_later_step():
    table([(1, 2), (2, 3), (3, 1)])
    step = f'command = "cycles"\nlength = 3\nthrough_file = "{saved("watch.txt", [1, 9])}"'
    saved("job.toml", ['[input]\npath = "rows.csv"\nstrict = true\n[[step]]', step])
    with pytest.raises(InputError, match="(?s)1 label of 2 .*--strict"):
        emgraph.run_job("job.toml")


def test_a_projection_of_an_input_that_declares_two_modes_has_bare_labels():
    path = saved("out.seen", ["% bip unweighted", "% 3 3 2", "1 1", "2 1", "3 2"])
    with emgraph.load(path, two_mode=True) as graph:
        assert set(contents(graph)[0]) == {"L1", "L2", "L3", "R1", "R2"}
        graph.save("store")
    for source in path, "store":
        with emgraph.load(source, project=True) as graph:
            vertices, arcs = contents(graph)
        assert (sorted(vertices), arcs) == ([1, 2, 3], [(1, 2), (2, 1)])


@pytest.mark.slow
def test_a_million_listed_vertices_stay_in_the_budget():
    names = [f"0x{v:040x}" for v in range(10**6 + 2)]
    table(zip(names[::2], names[1::2], strict=True))
    options = ["--exclude-file", saved("half.txt", names[: 10**6 : 2])]
    options += [
        "--through-file",
        saved("all.txt", names),
        "--memory",
        "256MB",
        "--report",
        "r.json",
    ]
    command = [sys.executable, "-m", "emgraph", "cycles", "rows.csv", "--length", "3", "--count"]
    done = subprocess.run([*command, *options], capture_output=True, text=True, check=True)
    assert "500,000 labels of 1,000,002 are not in the graph" in done.stderr
    assert json.loads(Path("r.json").read_text())["peak_rss_bytes"] < 256e6
