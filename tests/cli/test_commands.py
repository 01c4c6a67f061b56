import json
import os
from collections import Counter
from pathlib import Path

import networkx as nx
import pyarrow.parquet as pq
import pytest

from emgraph.api.queries import Cycles
from emgraph.writing.tree import read_tree


@pytest.fixture
def friends():
    return nx.read_edgelist("friends.txt")


@pytest.fixture
def cliques(friends):
    return sets(nx.find_cliques(friends))


def sets(lists):
    return sorted(map(sorted, lists))


@pytest.mark.parametrize(
    "options",
    [
        "",
        "--pivot none --order input",
        "--pivot threshold:2 --tail 5",
        "--tail all",
        "--tail degeneracy --order exact --threads 1",
        "--model M=1024,B=8,D=2 --order approx --epsilon 0.5 --rounds sort --construction sort",
        "--memory 256MB --tmp-dir one --tmp-dir two --work-dir work",
        "--format edgelist --no-header --columns 2,1 --encoding utf-8",
    ],
)
def test_no_variant_changes_the_cliques(options, cli, cliques):
    run = cli(f"cliques friends.txt {options}")
    assert run.status == 0 and sets(run.rows) == cliques


def test_the_questions_about_cliques(cli, cliques, friends):
    def ask(options):
        return cli(f"cliques friends.txt {options}").rows

    sizes = Counter(map(len, cliques))
    assert ask("--count") == [[str(len(cliques))]]
    assert ask("--histogram") == [[str(size), str(sizes[size])] for size in sorted(sizes)]
    assert sets(ask("--min-size 3 --max-size 4")) == [c for c in cliques if len(c) in (3, 4)]
    assert sets(ask("--largest")) == [c for c in cliques if len(c) == max(sizes)]
    assert len(ask("--limit 3")) == 3 and ask("--limit 0") == []
    a, b = max(cliques, key=len)[:2]
    assert sets(ask(f"--containing {a} --containing {b}")) == [c for c in cliques if {a, b} <= {*c}]
    own = {v: [len(c) for c in cliques if v in c] for v in friends}
    assert sorted(ask("--per-vertex")) == sorted(
        [v, str(len(s)), str(max(s))] for v, s in own.items()
    )


def test_attributes_follow_a_bar(cli, friends):
    pairs = [line.split(",") for line in Path("interests.csv").read_text().split()[1:]]
    holders = {a: {v for v, b in pairs if a == b} for _, a in pairs}
    found = {frozenset(c) for vs in holders.values() for c in nx.find_cliques(friends.subgraph(vs))}
    expected = [
        [sorted(c), sorted(a for a in holders if c <= holders[a])]
        for c in found
        if not any(c < other for other in found)
    ]
    lines = cli("cliques friends.txt --attributes interests.csv").out.splitlines()
    printed = [[sorted(part.split()) for part in line.split("\t|\t")] for line in lines]
    assert sorted(printed) == sorted(expected)


def test_the_extension_picks_the_format(cli, cliques):
    for options in ("-o a.parquet", "-o a.jsonl", "-o a.tree --tree", "--count -o n.parquet"):
        assert cli(f"cliques friends.txt -q {options}") == (0, "", "")
    cli("cliques friends.txt --histogram -o h.jsonl")
    assert sets(pq.read_table("a.parquet")["clique"].to_pylist()) == cliques
    assert (
        sets(json.loads(line)["clique"] for line in Path("a.jsonl").read_text().split()) == cliques
    )
    assert sets(read_tree("a.tree")) == cliques
    assert pq.read_table("n.parquet").to_pylist() == [{"count": len(cliques)}]
    first = json.loads(Path("h.jsonl").read_text().splitlines()[0])
    assert first == {"size": 2, "count": sum(len(c) == 2 for c in cliques)}


def test_integer_labels_are_named_as_they_are_typed(cli):
    Path("g.txt").write_text("7 -8\n-8 9\n9 7\n9 10\n")
    assert sets(cli("cliques g.txt --containing -8").rows) == [["-8", "7", "9"]]
    assert cli("cycles g.txt --length 3 --through 10").status == 1
    assert cli("cycles g.txt --length 3 --through 7 -o c.parquet").status == 0
    assert sets(pq.read_table("c.parquet")["cycle"].to_pylist()) == [[-8, 7, 9]]


def test_only_the_search_for_one_cycle_exits_with_1(cli):
    arcs = {tuple(line.split(",")[:2]) for line in Path("payments.csv").read_text().split()}
    found = cli("cycles payments.csv --directed --length 5")
    (ring,) = found.rows
    assert found.status == 0 and len(set(ring)) == 5
    assert set(zip(ring, ring[1:] + ring[:1], strict=True)) <= arcs
    assert sets(cli("cycles payments.csv --directed --length 5 --all").rows) == [sorted(ring)]
    none = "cycles payments.csv --directed --length 4"
    assert cli(none)[:2] == (1, "") and "no directed cycle of length 4" in cli(none).err
    assert cli(f"{none} --count")[:2] == (0, "0\n")
    assert cli(f"{none} --all")[:2] == cli(f"{none} --limit 2")[:2] == (0, "")


def test_order_and_cores(cli, friends):
    cores = nx.core_number(friends)
    assert {v: int(core) for v, core in cli("cores friends.txt").rows} == cores
    run = cli("order friends.txt --order exact")
    rank = {v: i for i, (v,) in enumerate(run.rows)}
    delta = max(sum(rank[u] > rank[v] for u in friends[v]) for v in friends)
    assert delta == max(cores.values()) and f"delta {delta} " in run.err


def test_a_store_stands_for_its_graph_and_keeps_the_order(cli, cliques):
    assert cli("import friends.txt -o store")[:2] == (0, "")
    assert sets(cli("cliques store --report r.json").rows) == cliques
    assert "order" not in [p["name"] for p in json.loads(Path("r.json").read_text())["phases"]]


def test_info_for_people_and_for_programs(cli):
    shown = dict(line.split(None, 1) for line in cli("info friends.txt").out.splitlines() if line)
    assert (shown["vertices"], shown["edges"]) == ("30", "75")
    cli("info friends.txt -o info.json")
    assert json.loads(Path("info.json").read_text())["graph"]["edges"] == 75


def test_the_report_and_the_summary(cli):
    Path("g.csv").write_text("source,target\na,b\na,b\nb,c\nc,c\n")
    run = cli("cliques g.csv --count --model M=4096,B=16,D=2 --report r.json")
    report = json.loads(Path("r.json").read_text())
    assert report["model"] == {"M": 4096, "B": 16, "D": 2} and report["peak_rss_bytes"] > 10**7
    assert report["io"]["bytes_read"] >= os.path.getsize("g.csv")
    assert report["bounds"]["cliques"]["theorem"] == "Theorem 4"
    for fact in (
        "csv",
        "header",
        "3 vertices, 2 edges",
        "1 loop and 1 repeat",
        "2 maximal cliques",
    ):
        assert fact in run.err


def test_generated_graphs_come_back_whole(cli):
    assert cli("generate moon-moser 12 --copies 2 --scramble -o g.txt.gz")[:2] == (0, "")
    assert cli("cliques g.txt.gz --count").out == f"{2 * 3**4}\n"
    cli("generate gnp --vertices 9 --probability 0 -o lone.parquet")
    assert sets(cli("cliques lone.parquet").rows) == [[str(v)] for v in range(9)]
    assert len(cli("generate hamming 6 --distance 4").rows) == 704


def test_warnings_are_shown_even_when_quiet(cli):
    Path("a.csv").write_text("vertex,attribute\noak,x\nnobody,x\n")
    run = cli("cliques friends.txt --attributes a.csv --quiet")
    assert run.status == 0 and run.err.startswith("warning: ") and "peak" not in run.err


def test_users_text_cannot_steer_the_terminal(cli):
    name = "g\x1b[2J\u202e.csv"
    Path(name).write_text("source,target\na,b\n")
    for run in (cli("cores", name), cli("cores", "absent" + name)):
        assert r"g\x1b[2J\u202e.csv" in run.err and "\x1b" not in run.err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("clique bad.txt", 'Did you mean "cliques"'),
        ("cliques", "GRAPH"),
        ("cliques bad.txt --min-sise 3", "--min-size"),
        ("cliques bad.txt --min-size 0", "--min-size must be at least 1"),
        ("cliques bad.txt --min-size 4 --max-size 3", "below the minimum"),
        ("cliques bad.txt --count --histogram", "cannot be used together"),
        ("cliques bad.txt --per-vertex --limit 3", "cannot be used together"),
        ("cliques bad.txt --pivot best", "unknown pivot"),
        ("cliques bad.txt --tail -1", "tail"),
        ("cliques bad.txt --tree -o a.parquet", "writes text"),
        ("cliques bad.txt --attributes absent.csv", "absent.csv"),
        ("cliques - --attributes -", "standard input"),
        ("cliques bad.txt -o absent/a.txt", "no folder"),
        ("cliques bad.txt --report absent/a.json", "no folder"),
        ("cliques bad.txt -o ./bad.txt", "an input"),
        ("cliques bad.txt -o a --report a", "another output"),
        ("cliques bad.txt --memory 100MB", "256MB"),
        ("cliques bad.txt --memory lots", "lots"),
        ("cliques bad.txt --model M=100,B=64,D=2", "1024"),
        ("cliques bad.txt --threads 0", "--threads"),
        ("cliques bad.txt --columns a", "two columns"),
        ("cliques bad.txt --encoding klingon", "unknown encoding"),
        ("cliques bad.txt --format graphmll", 'Did you mean "graphml"'),
        ("order bad.txt --epsilon nan", "positive"),
        ("order bad.txt --order best", "approx"),
        ("cycles bad.txt --count", "--length"),
        ("cycles bad.txt --length 2", "--directed"),
        ("cycles bad.txt --length 4 --all --count", "cannot be used together"),
        ("import bad.txt", "--output"),
        ("import bad.txt -o friends.txt", "this is a file"),
        ("import bad.txt -o .", "holds the input"),
        ("import bad.txt -o notes", "no part of a store"),
        ("generate gnp 5", "probability"),
        ("generate gnp 5 0.5 --vertices 6", "twice"),
        ("generate moon-mozer 5", 'Did you mean "moon-moser"'),
        ("sweep order --graph bad.txt -M 4096", "needs B"),
        ("sweep order --graph bad.txt -M 4096,x -B 8", "-M must be a whole number"),
        ("run absent.toml", "absent.toml"),
        ("cores absent.txt", "absent.txt"),
    ],
)
def test_bad_usage_is_refused_before_the_graph_is_read(line, message, cli):
    Path("bad.txt").write_text("1 2\n2 3\n3\n4 5\n")
    Path("notes").mkdir()
    Path("notes/plan.txt").touch()
    run = cli(line)
    assert (run.status, run.out) == (2, "") and run.err.startswith("error: ")
    assert message in run.err and "line 3" not in run.err


def test_bad_input_names_its_line_and_spares_the_older_output(cli):
    Path("bad.txt").write_text("1 2\n2 3\n3\n4 5\n")
    Path("out.txt").write_text("older")
    run = cli("cliques bad.txt -o out.txt")
    assert run.status == 2 and "bad.txt, line 3" in run.err
    assert Path("out.txt").read_text() == "older"


@pytest.mark.parametrize("options", ["", "--count"])
def test_a_full_disk_exits_with_3(options, cli):
    run = cli(f"cliques friends.txt -o /dev/full {options}")
    assert run.status == 3 and "the disk is full" in run.err and "Traceback" not in run.err


def test_a_fault_is_never_taken_for_the_absence_of_a_cycle(cli, monkeypatch):
    monkeypatch.setattr(Cycles, "_one_cycle", lambda query: 1 / 0)
    run = cli("cycles friends.txt --length 3")
    assert run.status == 3 and "ZeroDivisionError" in run.err
