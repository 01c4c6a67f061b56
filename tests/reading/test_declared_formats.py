"""What the formats with headers promise, and what they refuse."""

import pytest
from reading.graph_files import WRITERS, random_graph, read

from emgraph.errors import BudgetError, InputError

BANNER = "%%MatrixMarket matrix coordinate pattern "
GRAPHML = '<graphml><graph edgedefault="undirected">{}</graph></graphml>'


@pytest.mark.parametrize(
    "name",
    [
        "konect",
        "mtx",
        "dimacs arcs",
        "pace",
        "metis",
        "quick-cliques",
        "pajek matrix",
        "gml",
        "graphml",
        "gexf",
    ],
)
def test_a_truncated_file_is_refused(saved, name):
    lines = WRITERS[name][2](*random_graph(0)).splitlines(keepends=True)
    with pytest.raises(InputError, match="truncated|whole"):
        read(saved("".join(lines[:-3])))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("p edge 3 2\ne 1 2\ne 2 4\n", "line 3: .* outside the declared range, 1 to 3"),
        ("p edge 3 2\ne 1 2\ne 0 1\n", "line 3: .* outside the declared range"),
        ("p edge 3 2\ne 1 2\ne 2 x\n", "line 3: expected two vertex numbers"),
        ("p edge 3 2\ne 1 2\ne 2\n", "line 3: expected two vertices, found one"),
        ("p edge 3 2\ne 1 2\np edge 3 1\n", 'line 3: expected a line that starts with "e"'),
        ("p edge 0 1\ne 1 1\n", "line 2: .* outside the declared range"),
        ("p cnf 3 1\n1 -2 0\n", "not a graph"),
        ("p edge 99999999999 0\n", "the limit is 2,000,000,000"),
        ("p edge 2000000000 5\ne 1 2\n", "declares 5 edges, but 1 follow"),
        ("*Vertices 99999999999\n", "the limit is"),
        ("99999999999\n1 2\n", "the limit is"),
        ("% sym unweighted\n% 1 99999999999 99999999999\n1 2\n", "the limit is"),
        (BANNER + "general\n99999999999 99999999999 1\n1 2\n", "the limit is"),
        (BANNER + "general\n2 5 1\n3 1\n", "outside the declared size"),
        ("%%MatrixMarket matrix array complex general\n2 2\n1\n0\n0\n1\n", "dense"),
        ("3\n0 1\n1 3\n", "0 and 3 occur"),
        ("*Vertices 2\n*Edges\n1 2\n1\n", "line 4: expected two vertices, found one"),
        ("*Vertices 2\n*Arcs\n1 3\n", 'line 3: expected a vertex from 1 to 2, found "3"'),
        ("*Vertices 2\n*Arcs\n1 2\n*Network b\n*Vertices 3\n", "line 5: a second network"),
        ("graph [\nnode [ id 1 ]\nedge [ source 1 ]\n]", 'line 3: the edge needs one "target"'),
        ("graph [\nnode [ id ]\n]", "line 2: a key has no value"),
        ("graph [\nnode [ id 1 2 3 ]\n]", 'line 2: expected a key, found "2"'),
        ("graph [ ]\ngraph [ ]", "line 2: a second graph"),
        ('graph [\nlabel "open ]', "line 2: a quote is never closed"),
        ("graph [ " + "a [ " * 100_000, "nested deeper than the limit"),
        ('graph [ node [ id "' + "x" * 70_000 + '" ] ]', "longer than the limit"),
        ('graph [ a "' + "x" * 2_000_000, "longer than the limit"),
        (GRAPHML.format("<a>" * 100_000), "nested deeper than the limit"),
        (GRAPHML.format('<a b="' + "x" * 5_000_000 + '"/>'), "longer than the limit"),
        (GRAPHML.format('\n<edge source="a"/>'), "line 2: an edge's target is missing"),
        (GRAPHML.format("<hyperedge/>"), "hyperedge"),
        ('<!DOCTYPE g [<!ENTITY a "b">]>' + GRAPHML.format('<node id="&a;"/>'), "not expanded"),
        ('<!DOCTYPE g SYSTEM "g.dtd">' + GRAPHML.format('<node id="x&a;"/>'), "not expanded"),
        ('<?xml version="1.0"?><svg/>', "not GraphML or GEXF"),
        ("a pp b\nc pp d\n" * 200 + "e pp\n", "line 401: .* no target"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 1\n", "Git LFS pointer"),
        ("<!DOCTYPE html>\n<html lang=en>", "web page"),
        ("PK\3\4 and so on", "zip archive"),
        ("\x7fELF\2\1\1\0\0\0\0\0\0\0\0\0", "binary"),
    ],
    ids=lambda value: value[:24],
)
def test_refusals(saved, content, message):
    with pytest.raises(InputError, match=message):
        read(saved(content))


def test_more_entries_than_declared_is_a_warning(saved):
    found = read(saved("p edge 3 1\ne 1 2\ne 2 3\n"))
    assert len(found.rows) == 2 and "declares 1 edges, but 2 follow" in found.warnings


def test_a_missing_size_line_costs_no_edge(saved):
    found = read(saved(BANNER + "symmetric\n9 1\n2 1\n"))
    assert found.rows == [("9", "1"), ("2", "1")] and "size line is missing" in found.warnings


@pytest.mark.parametrize("header", ["% bip unweighted\n% 2 2 3\n", BANNER + "general\n2 3 2\n"])
def test_the_sides_of_a_bipartite_graph_stay_apart(saved, header):
    found = read(saved(header + "1 1\n2 1\n"))
    assert found.rows == [("L1", "R1"), ("L2", "R1")]
    assert found.vertices == {"L1", "L2", "R1", "R2", "R3"}


@pytest.mark.parametrize(
    "content",
    [
        "*Vertices 3\n*Arcs\n1 2\n*Edges\n2 3\n*Partition p\n*Vertices 3\n7\n7\n8\n",
        GRAPHML.format(
            '<edge source="1" target="2" directed="true"/><edge source="2" target="3"/>'
        ),
        '<gexf><graph defaultedgetype="directed"><edges><edge source="1" target="2"/>'
        '<edge source="2" target="3" type="mutual"/></edges></graph></gexf>',
    ],
)
def test_arcs_beside_edges(saved, content):
    assert read(saved(content)).arcs == {("1", "2"), ("2", "3"), ("3", "2")}


def test_blank_lines_of_metis_are_vertices(saved):
    found = read(saved("5 1\n\n% between\n4\n\n2\n\n"))
    assert (found.rows, len(found.vertices)) == ([("2", "4"), ("4", "2")], 5)


def test_xml_in_its_declared_encoding(saved):
    content = '<?xml version="1.0" encoding="koi8-r"?>' + GRAPHML.format('<node id="Я&amp;"/>')
    assert read(saved(content.encode("koi8-r"))).vertices == {"Я&"}


@pytest.mark.parametrize("content", ["1: 2 3\n2: 3\n4:\n", "1 2 3\n2 3\n4\n"])
def test_adjacency_lists_by_their_shape(saved, content):
    found = read(saved(content))
    assert found.rows == [("1", "2"), ("1", "3"), ("2", "3")] and "4" in found.vertices


def test_names_are_held_under_the_budget(saved):
    path = saved("*Vertices 40000\n" + "".join(f'{v} "name {v}"\n' for v in range(1, 40_001)))
    assert len(read(path, model="M=4096,B=64,D=1").vertices) == 40_000
    with pytest.raises(BudgetError, match="vertex names"):
        read(path, model="M=4096,B=64,D=1", names=True)
