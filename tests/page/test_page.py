"""What the page says, against NetworkX and brute force."""

import json
import re
import tracemalloc
from collections import Counter
from itertools import combinations
from math import comb
from pathlib import Path

import networkx as nx
import pytest
from clique_oracles import moon_moser

import emgraph
from emgraph.cli import main

MODELS = ["", "--model M=2048,B=8"]


@pytest.fixture
def network(tmp_path):
    network = nx.les_miserables_graph()
    nx.write_edgelist(network, tmp_path / "g.txt", data=False)
    return network


def check_counts(page, results):
    assert page.root.find(".//h1").text.startswith(f"{len(results):,} ")
    sizes = {int(size): count for size, count in page.counts("sizes").items() if count}
    assert sizes == Counter(map(len, results))
    involved, shown = Counter(v for result in results for v in result), page.counts("vertices")
    assert shown == {label: involved[label] for label in shown}
    assert list(shown.values()) == sorted(involved.values(), reverse=True)[:15]


def edges_drawn(figure):
    dots = figure.findall(".//g[@class='vertex']")
    at = {(g[1].get("cx"), g[1].get("cy")): g[0].text for g in dots}
    steps = "".join(path.get("d") for path in figure.findall(".//path"))
    lines = re.findall(r"M(\S+) ([^L]+)L(\S+) ([^M]+)", steps)
    return {frozenset([at[line[:2]], at[line[2:]]]) for line in lines}


def check_clique(page, figure, network):
    members, around = page.vertices(figure, True), page.vertices(figure, False)
    shared = {v: len(set(network[v]) & set(members)) for v in network if v not in members}
    assert [*sorted(map(shared.get, around), reverse=True)] == sorted(
        filter(None, shared.values()), reverse=True
    )[:10]
    touching = {frozenset(edge) for edge in network.subgraph(members + around).edges}
    assert {edge for edge in touching if edge - set(around)} <= edges_drawn(figure) <= touching


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("form", ["", "--count", "--histogram", "--per-vertex", "--tree --tail 5"])
def test_cliques(form, model, network, page_of):
    page = page_of(f"cliques g.txt --min-size 3 {form} {model}")
    cliques = [set(clique) for clique in nx.find_cliques(network) if len(clique) > 2]
    check_counts(page, cliques)
    assert dict(page.rows("input")).items() >= {"vertices": "77", "edges": "254"}.items()
    drawn = [set(page.vertices(figure, True)) for figure in page.figures]
    assert len(drawn) == 4 and len(drawn[0]) == 10 and all(each in cliques for each in drawn)
    for figure in page.figures:
        check_clique(page, figure, network)


def test_the_clique_options_hold_for_the_page(network, page_of):
    cliques = list(nx.find_cliques(network))
    check_counts(page_of("cliques g.txt --largest"), [c for c in cliques if len(c) == 10])
    chosen = [c for c in cliques if "Valjean" in c and len(c) <= 6]
    page = page_of("cliques g.txt --containing Valjean --max-size 6 --limit 999")
    check_counts(page, chosen)
    assert all(set(page.vertices(f, True)) in map(set, chosen) for f in page.figures)
    Path("tags.csv").write_text("vertex,attribute\n" + "".join(f"{v},<red>\n" for v in network))
    page = page_of("cliques g.txt --attributes tags.csv")
    check_counts(page, cliques)
    assert "sharing <red>" in page.text


@pytest.mark.parametrize("form", ["", "--count", "--per-vertex", f"--count {MODELS[1]}"])
def test_k_cliques(form, network, page_of):
    page = page_of(f"k-cliques g.txt --size 4 {form}")
    cliques = [set(clique) for clique in nx.enumerate_all_cliques(network) if len(clique) == 4]
    check_counts(page, cliques)
    assert len(page.figures) == 4
    for figure in page.figures:
        assert set(page.vertices(figure, True)) in cliques
        check_clique(page, figure, network)


def test_counts_past_64_bits(page_of):
    with emgraph.load(nx.complete_graph(100)) as graph:
        page = page_of(graph.k_cliques(25))
    assert page.counts("sizes") == {"25": comb(100, 25)}
    assert list(page.counts("vertices").values()) == [comb(99, 24)] * 15
    assert "A clique of 25 vertices (20 are drawn)" in page.text


@pytest.mark.slow
def test_on_a_cluster(network, page_of):
    from distributed import Client

    local = {
        "processes": False,
        "n_workers": 1,
        "dashboard_address": None,
        "protocol": "tcp",
        "host": "127.0.0.1",
    }
    with Client(**local) as client, emgraph.load(network) as graph:
        page = page_of(graph.cliques(scheduler=client))
    check_counts(page, list(nx.find_cliques(network)))
    assert len(page.figures) == 4


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("form", ["--all", "--count", "--per-vertex"])
def test_cycles(form, model, page_of):
    network = nx.relabel_nodes(nx.gnm_random_graph(30, 110, 1, directed=True), str)
    nx.write_edgelist(network, "g.txt", data=False)
    page = page_of(f"cycles g.txt --directed --length 3-5 {form} {model}")
    check_counts(page, [cycle for cycle in nx.simple_cycles(network, 5) if len(cycle) > 2])
    drawn = list(map(page.vertices, page.figures))
    assert len(drawn) == 4 and set(map(len, drawn)) == {3, 4, 5}
    assert all(nx.is_path(network, [*cycle, cycle[0]]) for cycle in drawn)


def test_one_cycle_or_none(network, page_of):
    page = page_of("cycles g.txt --length 12")
    assert [page.vertices(figure) for figure in page.figures] == [page.out.split()]
    page = page_of("cycles g.txt --length 5 --through Napoleon", status=1)
    assert page.root.find(".//h1").text == "No cycle" and not page.figures


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("form", ["", "--count", "--per-vertex"])
def test_rings(form, model, payments, page_of):
    def extended(path):
        if path[-1][1] == path[0][0]:
            yield path
        elif len(path) < 3:
            onward = (row for row in payments if row[0] == path[-1][1] and row[2] > path[-1][2])
            for row in onward:
                yield from extended([*path, row])

    rings = [ring for row in payments for ring in extended([row])]
    page = page_of(f"rings payments.csv --length 2-3 --keep ref {form} {model}")
    check_counts(page, [[row[0] for row in ring] for ring in rings])
    carried = {}
    for ring in sorted(rings, key=lambda ring: min(float(row[3]) for row in ring)):
        carried[frozenset(row[0] for row in ring)] = min(float(row[3]) for row in ring)
    least = []
    for figure in page.figures:
        head, *hops = page.rows(figure)
        assert head == ["source", "target", "time", "amount", "row", "ref"]
        ring = [payments[int(hop[4]) - 1] for hop in hops]
        assert ring in rings and [(*hop[:4], hop[5]) for hop in hops] == ring
        on_arcs = [t.text for t in figure.iter("text") if t.get("class") != "label"]
        assert on_arcs == [word for row in ring for word in (row[3], *row[2].split())]
        least.append(min(float(row[3]) for row in ring))
    assert least == sorted(carried.values(), reverse=True)[:4]


def test_rings_without_amounts_and_past_the_most_that_are_ranked(page_of, monkeypatch):
    rows = [f"{u},{(u + 1) % 4},{1000 * u + t}" for u in range(4) for t in range(500)]
    Path("p.csv").write_text("\n".join(["from,to,time", *rows, ""]))
    monkeypatch.setattr("emgraph.page.top_rings.MOST_RANKED", 50_000)
    page = page_of("rings p.csv --length 4 --count")
    assert page.counts("vertices") == dict.fromkeys("0123", 500**4)
    assert "The longest rings, of the first 50,000 found" in page.text
    assert page.rows(page.figures[0])[0] == ["source", "target", "time", "row"]


@pytest.mark.parametrize("model", MODELS)
def test_cores(model, network, page_of):
    page, cores = page_of(f"cores g.txt {model}"), nx.core_number(network)
    assert {int(k): n for k, n in page.counts("sizes").items() if n} == Counter(cores.values())
    leaders = page.counts("vertices")
    assert leaders.items() <= cores.items()
    assert list(leaders.values()) == sorted(cores.values(), reverse=True)[:15]
    assert edges_drawn(page.figures[0]) == set(map(frozenset, nx.k_core(network).edges))


@pytest.mark.parametrize(
    "line",
    [
        "cliques g.txt",
        "k-cliques g.txt --size 3",
        "cycles g.txt --length 3-5",
        "rings payments.csv --length 2-5",
    ],
)
@pytest.mark.parametrize("model", MODELS)
def test_a_limit_shows_the_results_that_were_written(line, model, payments, page_of):
    nx.write_edgelist(nx.gnm_random_graph(300, 4000, 1), "g.txt", data=False)
    page = page_of(f"{line} --limit 40 --threads 4 {model}")
    written = [row.split("\t") for row in page.out.splitlines()]
    check_counts(page, written)
    assert "the first 40 found" in page.text
    drawn = (page.vertices(figure, "cliques" in line or None) for figure in page.figures)
    assert all(set(members) in map(set, written) for members in drawn)


@pytest.mark.parametrize(
    "line", ["cliques g.txt --min-size 30", "cliques g.txt --limit 0", "cores empty.txt"]
)
def test_nothing_found(line, network, page_of):
    Path("empty.txt").write_text("1 1\n")
    page = page_of(line)
    assert not page.figures and page.rows("input") and page.rows("cost")


def test_the_phases_are_the_reports_and_the_page_is_one_of_them(network, page_of):
    line = "cliques g.txt --count --model M=1024,B=8 --report"
    page = page_of(f"{line} with.json")
    main([*line.split(), "without.json"])
    ours, plain = (json.loads(Path(f"{name}.json").read_text()) for name in ("with", "without"))
    ios = {phase["name"]: phase["io"]["parallel_ios"] for phase in plain["phases"]}
    shown = {row[0]: int(row[-1].replace(",", "")) for row in page.rows("cost")[1:]}
    assert shown.pop("this page") > 0 and shown == ios
    assert ours["cliques"] == plain["cliques"]
    assert (
        ours["io"]["parallel_ios"] == sum(ios.values()) + ours["phases"][-1]["io"]["parallel_ios"]
    )


def test_the_library_and_a_job_write_it_too(network, payments, page_of):
    with emgraph.load(network) as graph:
        check_counts(page_of(graph.cliques()), list(nx.find_cliques(network)))
        check_counts(page_of(graph.cycles(3)), list(nx.simple_cycles(network, 3)))
        with pytest.raises(emgraph.UsageError, match="pages of cliques"):
            graph.order().write_html("no.html")
        with pytest.raises(emgraph.UsageError, match="cannot be an iterator"):
            graph.cliques(containing=iter(["Valjean"])).write_html("no.html")
    with emgraph.load("payments.csv") as graph:
        rings = graph.rings((2, 4), window="7d")
        check_counts(page_of(rings), list(rings))
    Path("job.toml").write_text(
        '[input]\npath = "g.txt"\n[[step]]\ncommand = "cliques"\ncount = true\nhtml = "out/j.html"'
    )
    assert not emgraph.run_job("job.toml")[0].skipped and emgraph.run_job("job.toml")[0].skipped
    Path("out/j.html").unlink()
    emgraph.run_job("job.toml")
    assert "59 maximal cliques" in Path("out/j.html").read_text() and not Path("no.html").exists()


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("--html -", "name of a file"),
        ("--html g.txt", "it is an input"),
        ("--html absent/p.html", "absent"),
        ("--html p.html --estimate", "cannot be used together"),
        ("--html p.html --attributes -", "more than once"),
    ],
)
def test_refusals(options, reason, network, page_of, capsys):
    assert main(["cliques", "g.txt", *options.split()]) == 2
    assert reason in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["many", "long labels", "large"])
def test_size_and_memory_are_bounded(shape, page_of):
    if shape == "large":
        edges = [(f"{k}-{u}", f"{k}-{v}") for k in (*range(2, 40), 200) for u, v in pairs(k)]
    else:
        padding = "<" * 20_000 * (shape == "long labels")
        edges = [(f"{u}{padding}", f"{v}{padding}") for u, v in moon_moser(39).edges]
    with emgraph.load(edges) as graph:
        results = graph.cliques(), graph.cliques(limit=10**6), graph.cores()
        tracemalloc.start()
        try:
            for result in results:
                page = page_of(result)
                assert page.path.stat().st_size < 150_000 and len(page.rows("sizes")) <= 18
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
        assert sum(page_of(results[0]).counts("sizes").values()) == graph.count_cliques()
    assert peak < 20e6


def pairs(size):
    return combinations(range(size), 2)
