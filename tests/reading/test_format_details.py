"""Weights, escapes, comments and parts, as the programs that write each format have them."""

import io
import random
import zipfile

import networkx as nx
import pyarrow as pa
import pyarrow.dataset
import pytest
from reading.graph_files import read

import emgraph
from emgraph.errors import InputError


def heavy(path):
    return {u + v for u, v in read(path, where="weight >= 2").rows}


def test_graphml_with_a_key_for_each_type(tmp_path):
    graph = nx.DiGraph()
    graph.add_weighted_edges_from([("a", "b", 3), ("b", "c", 2.5), ("c", "a", 1), ("c", "b", 0.5)])
    nx.set_node_attributes(graph, {"a": 7, "b": "Bo", "c": 1.5}, "label")
    nx.write_graphml(graph, path := tmp_path / "g.graphml")
    assert heavy(path) == {"ab", "bc"}
    assert read(path, names=True).vertices == {"7", "Bo", "1.5"}


@pytest.mark.parametrize("word", ["for", "id"])
def test_gexf_weights_among_the_attributes(saved, word):
    path = saved(f"""<gexf><graph defaultedgetype="directed">
        <attributes class="edge"><attribute id="0" title="Weight"><default>4</default></attribute>
          <attribute id="1" title="age"><default>0</default></attribute></attributes>
        <attributes class="node"><attribute id="0" title="x"><default>0</default></attribute>
          <attribute id="1" title="weight"/></attributes>
        <edges><edge source="a" target="b"><attvalues><attvalue {word}="0" value="1"/>
          <attvalue {word}="1" value="9"/></attvalues></edge>
        <edge source="b" target="c"/>
        <edge source="c" target="a" weight="1"/></edges></graph></gexf>""")
    assert heavy(path) == {"bc"}


@pytest.mark.parametrize(
    ("dot", "expected"),
    [
        ("strict digraph { a -> b [weight=5]; a -> b [weight=1]; b -> c [weight=3] }", {"bc"}),
        ("digraph { a -> b [weight=5]; a -> b [weight=1] }", {"ab"}),
        (
            "strict graph { a -- b [weight=5]; b -- a [weight=1]; c -- a; a -- c [weight=2] }",
            {"ca"},
        ),
        ("strict digraph { a -> b [weight=5]; b -> a [weight=1]; a -> b }", {"ab"}),
        ("strict digraph { a -> b; edge [weight=7]; a -> {b c} }", {"ac"}),
    ],
)
def test_a_strict_graph_has_each_edge_once(saved, dot, expected):
    assert heavy(saved(dot)) == expected


def test_pajek_escapes_and_comments(saved):
    path = saved(
        'A note, with a " in it\n\n*Vertices 4\n1 "q&#34;t"\n2 "R&D &amp; &#269;"\n/* more */\n'
        '3 "50% /"\n4 "a\\"b"\n*Arcslist\n1 2 3 % not 4\n*Arcs\n3 4 2 # late\n'
    )
    assert read(path).rows == [("1", "2"), ("1", "3"), ("3", "4")]
    assert read(path, names=True).vertices == {'q"t', "R&D & č", "50% /", 'a"b'}


@pytest.mark.parametrize(
    "template", [None, f"{random.Random(1).getrandbits(128):032x}-{{i}}.parquet"]
)
def test_a_zipped_hive_folder(tmp_path, saved, template):
    table = pa.table({"src": ["a", "b", "c"], "dst": ["b", "c", "a"], "k": [1, 2, 2]})
    options = {"partitioning": ["k"], "partitioning_flavor": "hive", "basename_template": template}
    pyarrow.dataset.write_dataset(table, tmp_path / "t", format="parquet", **options)

    def zipped(*folders):
        with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
            for folder in folders:
                for part in (tmp_path / "t").rglob("*.parquet"):
                    archive.write(part, f"{folder}/{part.parent.name}/{part.name}")
        return saved(data.getvalue(), "g.zip")

    assert sorted(read(zipped("t"), where="k = 2").rows) == [("b", "c"), ("c", "a")]
    with pytest.raises(InputError, match="--member"):
        read(zipped("old", "new"))
    assert len(read(zipped("old", "new"), member="new").rows) == 3


@pytest.mark.parametrize("layout", ["{}\n{}\n", "[{},\n{}]"], ids=["lines", "array"])
def test_json_numbers_keep_all_their_digits(saved, layout):
    rows = (f'{{"from": "a", "to": "{v}", "x": 1700000000.00000000{n}}}' for v, n in ["b1", "c2"])
    found = read(saved(layout.format(*rows)), where="CAST(x AS VARCHAR) LIKE '%002'")
    assert found.rows == [("a", "c")]


@pytest.mark.parametrize("kind", ["asym positive", "asym dynamic"])
def test_the_fourth_column_of_konect_is_its_time(saved, kind):
    path = saved(f"% {kind}\n1 2 1 1700000000\n2 3 1 1700000100\n3 1 1 1700000200\n")
    assert read(path, where="time > 1700000100").rows == [("3", "1")]
    with emgraph.load(path) as graph:
        assert [graph.count_rings(3, window=window) for window in ("199s", "200s")] == [0, 1]
