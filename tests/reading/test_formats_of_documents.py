"""JSON and DOT, as the libraries that people use write them."""

import json
import re

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from reading.graph_files import read, undirected

import emgraph
from emgraph.errors import BudgetError, InputError
from emgraph.reading.formats.documents import python_literals
from emgraph.reading.formats.graph_files import dot_tokens

GRAPH = nx.relabel_nodes(nx.gnm_random_graph(30, 70, seed=1), lambda v: f'é "{v}"')
nx.set_edge_attributes(GRAPH, {edge: i % 7 / 2 for i, edge in enumerate(GRAPH.edges)}, "weight")
GRAPH.add_node("alone")
FRAME = nx.to_pandas_edgelist(GRAPH)
NODES = list(GRAPH)
HEAVY = undirected((u, v) for u, v, w in GRAPH.edges(data="weight") if w > 1)

TABLES = {
    "lines": FRAME.to_json(orient="records", lines=True),
    "records": FRAME.to_json(orient="records", indent=2),
    "columns": FRAME.to_json(),
    "index": FRAME.to_json(orient="index"),
    "with data": json.dumps(list(GRAPH.edges(data=True))),
    "Python": repr(list(GRAPH.edges(data=True))),
    "split": FRAME.to_json(orient="split"),
    "table": FRAME.to_json(orient="table"),
    "lists": json.dumps(FRAME.to_dict("list")),
    "wrapped": json.dumps({"count": 70, "edges": FRAME.to_dict("records")}),
    "pretty objects": "\n".join(json.dumps(row, indent=1) for row in FRAME.to_dict("records")),
    "rows": json.dumps([list(FRAME), *FRAME.to_numpy().tolist()]),
}
GRAPHS = {
    "node-link": nx.node_link_data(GRAPH, edges="edges"),
    "links": nx.node_link_data(GRAPH, edges="links"),
    "adjacency": nx.adjacency_data(GRAPH),
    "in a list": [nx.node_link_data(GRAPH, edges="edges")],
    "cytoscape": nx.cytoscape_data(GRAPH),
    "dicts": nx.to_dict_of_dicts(GRAPH),
    "positions": {
        "links": [
            {"source": NODES.index(u), "target": NODES.index(v), "value": w}
            for u, v, w in GRAPH.edges(data="weight")
        ],
        "nodes": [{"name": v} for v in NODES],
    },
    "JGF": {"graph": {"nodes": {v: {} for v in NODES}, "edges": FRAME.to_dict("records")}},
    "vis": {
        "nodes": [{"id": i + 1, "label": v} for i, v in enumerate(NODES)],
        "edges": [
            {"from": NODES.index(u) + 1, "to": NODES.index(v) + 1, "value": w}
            for u, v, w in GRAPH.edges(data="weight")
        ],
    },
}


@pytest.mark.parametrize("name", TABLES)
def test_json_tables(name, saved):
    found = read(saved(TABLES[name]))
    assert (found.rows, found.warnings) == (list(GRAPH.edges), "")
    assert read(saved(TABLES[name]), where="weight > 1").edges == HEAVY


@pytest.mark.parametrize("name", GRAPHS)
def test_json_graphs(name, saved):
    path, names = saved(json.dumps(GRAPHS[name])), name in ("positions", "vis")
    found, heavy = read(path, names=names), read(path, names=names, where="weight > 1")
    assert (found.edges, found.warnings) == (undirected(GRAPH.edges), "")
    assert heavy.edges == HEAVY and heavy.vertices == found.vertices == set(GRAPH)


def test_an_end_that_is_no_node_gets_a_warning(saved):
    content = '{"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": "a", "target": "B"}]}'
    assert '"B", which is not' in read(saved(content)).warnings


def test_node_link_keeps_its_direction(saved):
    for graph in (nx.path_graph(3), nx.DiGraph([(0, 1), (2, 1)])):
        found = read(saved(json.dumps(nx.node_link_data(graph, edges="edges"))))
        assert found.arcs == {(str(u), str(v)) for u, v in graph.to_directed().edges}


@pytest.mark.parametrize(
    "spell",
    [
        json.dumps,
        repr,
        lambda pairs: json.dumps(pairs, indent=1),
        lambda pairs: "\n".join(map(json.dumps, pairs)),
        lambda pairs: json.dumps(list(zip(*pairs, strict=True))),
        lambda pairs: "\n".join(json.dumps({"src": u, "dst": v, "tags": [1]}) for u, v in pairs),
        lambda pairs: "\n".join(json.dumps({"from": {"id": u}, "to": {"id": v}}) for u, v in pairs),
        lambda pairs: "\r\n".join(json.dumps({"src": u, "dst": v}) for u, v in pairs),
    ],
)
def test_labels_stay_exact_when_their_type_changes_late(spell, saved):
    pairs = [(i + 5, i * 7 % 1000) for i in range(20_000)] + [(2**64 - 1, 2**53 + 1), ("007", "x")]
    assert read(saved(spell(pairs))).rows == [(str(u), str(v)) for u, v in pairs]


def test_lists_of_neighbours_and_of_ends(saved):
    graph = nx.petersen_graph()
    lists = nx.to_dict_of_lists(graph)
    ends = {"edge_index": list(zip(*graph.edges, strict=True))}
    for content in (json.dumps(list(lists.values())), repr(lists), json.dumps(ends)):
        assert read(saved(content)).edges == undirected(graph.edges)
    assert "two edges" in read(saved("[[1, 2, 3], [2, 3, 1]]")).warnings


@pytest.mark.parametrize("step", [3, 16, 1 << 16])
def test_pairs_as_python_prints_them(step, saved, monkeypatch):
    monkeypatch.setattr(python_literals, "STEP", step)
    pairs = [("a, (b)", "it's"), ("True", 'x "y", z'), (np.str_("é,\\"), np.int64(5))] * 3
    assert read(saved(repr(pairs))).rows == [(u, str(v)) for u, v in pairs]


def test_json_lines_as_any_table(saved):
    rows = [{"id": i, "payer": f"a{i % 9}", "payee": f"a{i * 2 % 9}", "n": i} for i in range(40)]
    rows += [{"id": 40, "payer": "a1", "payee": None}, {"id": 41, "payer": "a1"}]
    path = saved(pd.DataFrame(rows).to_json(orient="records", lines=True))
    with pytest.raises(InputError, match="(?s)row 41.*--skip-missing"):
        read(path)
    assert read(path, skip_missing=True).rows == [(r["payer"], r["payee"]) for r in rows[:40]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"a":1,"b":2}\n{"a":1,"b":2}\n{"a":1,', "line 3: the JSON is not valid"),
        ("[[1,2],\n[2,3],\n", "line 3: .* truncated"),
        ("[[1,2],\n[2,3]]\n[", "line 3: more follows"),
        ('[{"a":1,"b":2},[1,2]]', "row 2: expected an object"),
        ('{"name": "x", "version": 2}', "no graph of a known shape"),
        ('{"a": {"0": 5, "1": 6}, "b": {"0": 7, "1": 8}}', "--columns"),
        ('{"nodes":[{"id":1},{"id":2}],"links":[{"source":0,"target":1}]}', "positions"),
        ('{"nodes":[{"id":1},{"id":"1"}],"links":[]}', "one vertex"),
        ('{"nodes":[],"links":[{"source":0,"target":1},{"source":0}]}', "edge 2: .* missing"),
        ('{"nodes":[],"links":[]}\n' * 2, "several graphs"),
        ('{"a":' * 100_000, "nesting"),
        ("graph { a -- b\n c -> d }", 'line 2: a graph has edges with "--"'),
        ("digraph { a -> b\n", "truncated"),
        ("digraph { a -> 2b }", 'found "2b"'),
        ("digraph { a } digraph { b }", "more follows"),
        ('graph { "a' + "x" * 2_000_000, "longer than"),
        ("graph " + "{" * 500, "nested deeper"),
    ],
    ids=lambda value: value[:24],
)
def test_refusals(content, message, saved):
    with pytest.raises(InputError, match=message):
        read(saved(content))


def test_a_large_object_is_refused_from_its_start(saved):
    links = b'{"source":1,"target":2},' * 1_000_000
    with pytest.raises(BudgetError, match="(?s)--memory \\d+MB would do.*JSON Lines"):
        read(saved(b'{"nodes":[],"links":[' + links + b"and no JSON from here on"))


@pytest.mark.slow
def test_the_budget_that_a_refusal_names_will_do(saved):
    links = [{"source": i % 999, "target": i % 1000} for i in range(250_000)]
    path = saved(json.dumps({"nodes": list(range(1000)), "links": links}))
    with pytest.raises(BudgetError) as refusal:
        emgraph.load(path, memory="256MB")
    with emgraph.load(path, memory=re.search(r"\d+MB", str(refusal.value))[0]) as graph:
        assert graph.vertex_count == 1000


DOT = r"""// made by hand
# 1 "a line of the preprocessor"
STRICT DiGraph "a {b}" { rankdir=LR; graph [label="x -> y"]; node [shape=box]
  a -> b -> "c d" [weight=3, color="red;]"]  /* e -> f
  */ a:port:n -> {e; "f" + "g"} edge [weight=5]
  subgraph cluster { edge [weight=2] -1.5 -> é; label=<<b>x -&gt; y</b>> }
  "node" -> subgraph cluster {} -> "q\"\
r"
  alone, too [label="\N!"]
}"""
ARCS = {
    **{("a", "b"): 3, ("b", "c d"): 3, ("a", "e"): 1, ("a", "fg"): 1, ("-1.5", "é"): 2},
    **{("node", "-1.5"): 5, ("node", "é"): 5, ("-1.5", 'q"r'): 5, ("é", 'q"r'): 5},
}


@pytest.mark.parametrize("step", [1, 7, 1 << 16])
def test_the_dot_language(step, saved, monkeypatch):
    monkeypatch.setattr(dot_tokens, "STEP", step)
    found = read(saved(DOT))
    assert found.arcs == set(ARCS) and found.vertices == set(sum(ARCS, ("alone", "too")))
    for weight in (1, 2, 3, 5):
        chosen = read(saved(DOT), where=f"weight = {weight}").arcs
        assert chosen == {arc for arc in ARCS if ARCS[arc] == weight}
    assert "too!" in read(saved(DOT), names=True).vertices


def test_dot_as_igraph_writes_it(tmp_path):
    graph = igraph.Graph.from_networkx(GRAPH, vertex_attr_hashable="name")
    graph.write_dot(str(tmp_path / "g"))
    found = read(tmp_path / "g", names=True, where="weight > 1")
    assert (found.edges, found.vertices, found.reading.symmetric) == (HEAVY, set(GRAPH), True)


@pytest.mark.parametrize("style", [{}, {"indent": 2}, {"separators": (",", ":")}])
def test_a_long_list_of_pairs(style, saved):
    odd = ["a,b", "[c]", 'd"', " e ", "é", "NA", "#f", "g.0", "h\\", "i\tj", 0, -4, 2**64]
    labels = [*odd, *(f"v {i}" for i in range(90)), *range(1, 90)]
    pairs = np.random.default_rng(0).integers(0, len(labels), (4000, 2)).tolist()
    rows = [[labels[u], labels[v], (u + v) / 4] for u, v in pairs]
    path = saved(json.dumps(rows, ensure_ascii=False, **style))
    assert read(path).rows == [(str(u), str(v)) for u, v, _ in rows]
    assert read(path, where="column3 > 40").rows == [(str(u), str(v)) for u, v, w in rows if w > 40]
    with pytest.raises(InputError, match="row 4001: expected a list of labels"):
        read(saved(json.dumps([*rows, {}, [1, 2, 3]], **style)))
