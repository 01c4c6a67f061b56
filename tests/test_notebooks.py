"""What a notebook uses: frames, first rows, the display of a graph and a result, and the bar."""

import re
import sys
from html import unescape

import networkx as nx
import pyarrow as pa
import pytest
from clique_oracles import by_networkx, moon_moser

import emgraph

QUERIES = {
    "cliques": lambda graph: graph.cliques(),
    "none": lambda graph: graph.cliques(min_size=50),
    "attributes": lambda graph: graph.cliques(attributes=dict.fromkeys(graph.order(), "red")),
    "cycles": lambda graph: graph.cycles(3),
    "cores": lambda graph: graph.cores(),
    "edges": lambda graph: graph.edges(),
    "order": lambda graph: graph.order(),
}


def cells(html):
    rows = re.findall(r"<tr>(.*?)</tr>", html)
    return [list(map(unescape, re.findall(r"<t[dh]>([^<]*)</t[dh]>", row))) for row in rows]


def rows_of(table):
    rows = [tuple(row.values()) for row in table.to_pylist()]
    return rows if table.num_columns > 1 else [value for (value,) in rows]


@pytest.mark.parametrize("model", [None, "M=512,B=8"])
@pytest.mark.parametrize("query", QUERIES.values(), ids=QUERIES)
def test_every_way_to_collect_gives_the_rows(query, model):
    with emgraph.load(nx.les_miserables_graph(), model=model, threads=1) as graph:
        result = query(graph)
        rows, table, frame = list(result), result.to_arrow(), result.to_pandas()
        heads = {n: result.head(n) for n in (0, 1, 37, 10**9)} | {5: result.head()}
        shown = cells(result._repr_html_())
    assert sorted(rows_of(table)) == sorted(rows)
    assert frame.equals(table.to_pandas()) and list(frame) == table.column_names
    assert shown[0] == table.column_names and len(shown) == 1 + min(10, len(rows))
    for n, head in heads.items():
        assert head == rows_of(table)[:n] == rows_of(head.to_arrow())
        assert head.to_arrow().schema == table.schema and len(head.to_pandas()) == len(head)


def test_to_arrow_has_the_cliques():
    network = nx.karate_club_graph()
    with emgraph.load(network) as graph:
        found = graph.cliques().to_arrow()["clique"].to_pylist()
    assert sorted(tuple(sorted(clique)) for clique in found) == by_networkx(network)


def test_refusals(monkeypatch):
    with emgraph.load([(1, 2)]) as graph:
        result = graph.cliques()
        for n in (-1, 1.5, True, "3"):
            with pytest.raises(emgraph.UsageError, match="whole number"):
                result.head(n)
        monkeypatch.setitem(sys.modules, "pandas", None)
        with pytest.raises(emgraph.UsageError, match="needs pandas"):
            result.to_pandas()
    for collect in (result.head, result.to_arrow):
        with pytest.raises(emgraph.UsageError, match="closed"):
            collect()
    assert "the graph is closed" in result._repr_html_()
    with pytest.raises(emgraph.UsageError, match="progress must be"):
        emgraph.load([(1, 2)], progress="yes")


def test_the_first_rows_of_a_search_that_would_take_years():
    with emgraph.load(moon_moser(120)) as graph:
        assert list(map(len, graph.cliques().head(3))) == [40] * 3
        html = graph.cliques()._repr_html_()
    assert len(cells(html)) == 11 and "(40 in all)" in html and "The first 10." in html


def test_a_display_gives_up_on_a_search_that_finds_nothing_for_years(monkeypatch):
    monkeypatch.setattr("emgraph.api.results._DISPLAY_SECONDS", 0.05)
    heard = []
    network = nx.gnp_random_graph(300, 0.9, seed=1)
    with emgraph.load(network, progress=lambda *progress: heard.append(progress)) as graph:
        assert "0 found in the first second" in graph.cliques(min_size=46)._repr_html_()
        heard.clear()
        assert graph.count_cliques(limit=5) == 5 and heard


def test_repr_and_the_display_of_a_graph_run_nothing():
    with emgraph.load(nx.karate_club_graph(), model="M=512,B=8") as graph:
        result, remote = graph.cliques(), graph.cliques(scheduler="local")
        before = graph.report()
        assert repr(result) == "<emgraph.Cliques: lazy rows of clique>"
        assert "on a cluster" in remote._repr_html_()
        facts = dict(cells(graph._repr_html_()))
        assert (graph.io.as_dict(), "cliques" in graph.report()) == (before["io"], False)
    assert (facts["vertices"], facts["edges"]) == ("34", "78")


def test_labels_stay_text():
    labels = ["<script>alert(1)</script>", "a&amp;b", "x" * 500, "\u202eevil"]
    with emgraph.load(nx.path_graph(labels)) as graph:
        html = graph.order("input").head()._repr_html_()
    assert "<script" not in html
    assert cells(html)[1:] == [[labels[0]], [labels[1]], ["x" * 79 + "…"], ["\\u202eevil"]]


def as_on_screen(text):
    line = ""
    for part in text.split("\r"):
        line = part + line[len(part) :]
    return line.strip()


def test_progress_true_draws_a_bar_and_erases_it(capsys, monkeypatch, tmp_path):
    monkeypatch.setattr("emgraph.progress_bar._REDRAW_SECONDS", 0)

    def drawn(pattern):
        out, err = capsys.readouterr()
        return not out and re.search(pattern, err) and "\n" not in err and not as_on_screen(err)

    emgraph.generate("moon-moser", tmp_path / "graph.txt", vertices=21, progress=True)
    assert drawn("generate")
    with emgraph.load(tmp_path / "graph.txt", progress=True) as graph:
        assert drawn(r"read +\d+%\|")
        assert graph.count_cliques() == 3**7 and drawn(r"\d+%\|")
        assert next(iter(graph.cliques())) and drawn(r"\d+%\|")
    (tmp_path / "job.toml").write_text(
        '[input]\npath = "graph.txt"\n[[step]]\ncommand = "cores"\noutput = "cores.txt"\n'
    )
    emgraph.run_job(tmp_path / "job.toml", progress=True)
    assert drawn(r"read +\d+%\|")
    emgraph.sweep("order", graph=tmp_path / "graph.txt", M=[1024, 2048], B=8, progress=True)
    assert drawn(r"sweep +50%\|")
    with emgraph.load(tmp_path / "graph.txt", progress=False) as graph:
        assert graph.count_cliques() and capsys.readouterr().err == ""


def test_rings_collect_as_hops_and_their_head_stops_the_search():
    sources = [u for u in range(6) for _ in range(200)]
    rows = {"from": sources, "to": [(u + 1) % 6 for u in sources], "time": range(len(sources))}
    with emgraph.load(pa.table(rows)) as graph:
        head = graph.rings(6).head(3)
        assert (
            head == [list(range(6))] * 3 and head.to_pandas()["hop"].tolist() == [*range(1, 7)] * 3
        )
        assert len(cells(graph.rings(6)._repr_html_())) == 1 + 10 * 6
        hops = graph.rings(6, limit=7).to_arrow()
        assert hops.schema == head.to_arrow().schema and hops["ring"][-1].as_py() == 7
        assert graph.rings(5).head() == [] and len(graph.rings(5).to_pandas()) == 0
