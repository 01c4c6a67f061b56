"""Tables that were printed for the eye: rules, frames, footers, brackets and arrows."""

import duckdb
import pyarrow as pa
import pytest
from reading.graph_files import read

from emgraph.errors import InputError

TEXT = [("Ann Lee", "bob"), ("bob", "cy"), ("cy", "Ann Lee"), ("cy", "di")]
NUMBERS = [("11", "12"), ("12", "30"), ("30", "11"), ("4", "11")]

RULE = "+-----+------+\n"
DUMPS = {
    "psql": (" who | whom | w \n-----+------+---\n", " {0} | {1} | 1\n", "(4 rows)\n\n"),
    "psql -A": ("src|dst\n", "{0}|{1}\n", "(4 rows)\n"),
    "psql, timed": (" a | b\n---+---\n", " {0} | {1}\n", "(4 rows)\n\nTime: 0.3 ms\n"),
    "MySQL": (
        f"mysql> select * from t;\n{RULE}| who | whom |\n{RULE}",
        "| {0} | {1} |\n",
        f"{RULE}4 rows in set (0.00 sec)\n",
    ),
    "MySQL -N": (RULE, "| {0} | {1} |\n", RULE),
    "Spark": (f"{RULE}|who|whom|\n{RULE}", "|{0}|{1}|\n", RULE),
    "grid": (f"{RULE}| who | whom |\n+=====+======+\n", "| {0} | {1} |\n" + RULE, ""),
    "Markdown": ("# Friends\n\n| who | whom |\n|:--|--:|\n", "| {0} | {1} |\n", ""),
    "Markdown, bare": ("who | whom\n--- | ---\n", "{0} | {1}\n", ""),
    "pandas' Markdown": ("|    | who | whom |\n|---:|:--|:--|\n", "|  {2} | {0} | {1} |\n", ""),
    "sqlcmd": ("who,whom\n---,----\n", "{0},{1}\n", "\n(4 rows affected)\n"),
    "SQLite": ("who   whom\n----  ----\n", '"{0}"  "{1}"\n', ""),
    "box": ("┌───┬───┐\n│ a │ b │\n├───┼───┤\n", "│ {0} │ {1} │\n", "└───┴───┘\n"),
    "pairs": ("", "({0},{1})\n", ""),
    "Python": ("", "('{0}', '{1}', {{'w': 1, 'x': 2}})\n", ""),
    "pairs with commas": ("source,target,w\n", "({0}, {1}, 0.5),\n", ""),
    "arrows": ("", "{0} -> {1}\n", ""),
    "statements": ("", "  {0} --> {1};\n", ""),
    "backward arrows": ("", "{1} <- {0}\n", ""),
    "psql, pasted": ("db=# table e;\n a | b\n---+---\n", " {0} | {1}\n", "(4 rows)\n\ndb=# \n"),
    "Snowflake": (f"{RULE}| A | B |\n{RULE}", "| {0} | {1} |\n", f"{RULE}4 Row(s) produced.\n"),
    "fenced": ("```\n| a | b |\n|---|---|\n", "| {0} | {1} |\n", "```\n"),
    "Spark's counts": ("", "(({0},{1}),3)\n", ""),
    "keys and values": ("", "({0}, {1}): 0.5\n", ""),
    "angles": ("", "<{0}, {1}>\n", ""),
    "facts": ("", "edge({0}, {1}).\n", ""),
    "bullets": ("", "- {0} -> {1}, \n", ""),
    "labelled arrows": ("", "{0} -->|pays| {1} # a remark\n", ""),
}


@pytest.mark.parametrize("rows", [TEXT, NUMBERS], ids=["text", "numbers"])
@pytest.mark.parametrize("dump", DUMPS)
def test_dumps(saved, dump, rows):
    top, template, bottom = DUMPS[dump]
    for repeats, line_end in (1, "\n"), (1, "\r\n"), (2500, "\n"):
        body = "".join(template.format(*row, i) for i, row in enumerate(rows * repeats))
        found = read(saved((top + body + bottom).replace("\n", line_end)))
        assert (found.rows, found.warnings) == (rows * repeats, "")


def test_what_duckdb_prints(saved):
    shown = str(duckdb.sql("select i as a, i + 1 as b from range(3) t(i)"))
    assert read(saved(shown)).rows == [("0", "1"), ("1", "2"), ("2", "3")]


def test_arrows(saved):
    assert read(saved("a->b\nb->c\n")).rows == [("a", "b"), ("b", "c")]
    assert read(saved("a -- b\n")).arcs == {("a", "b"), ("b", "a")}
    assert read(saved("a -> b 5\nb -> c: 1\n"), where="column3 > 2").rows == [("a", "b")]
    assert read(saved("a -> b\nb -> c\n"), columns="3,1").rows == [("b", "a"), ("c", "b")]
    assert read(saved("a->b,b->c\nb->c,c->d\n")).rows == [("a->b", "b->c"), ("b->c", "c->d")]
    grid = read(saved("(0, 1) (1, 1)\n(1, 1) (1, 2)\n"))
    assert (grid.rows, grid.warnings) == ([("(0, 1)", "(1, 1)"), ("(1, 1)", "(1, 2)")], "")


@pytest.mark.parametrize("tail", [" : 3", " (3)", " knows"])
def test_a_field_after_an_arrow(saved, tail):
    assert read(saved("".join(f"{u} -> {v}{tail}\n" for u, v in NUMBERS))).rows == NUMBERS


def test_each_arrow_has_its_own_direction(saved):
    assert read(saved("a -> b\nc <- b\n")).rows == [("a", "b"), ("b", "c")]


@pytest.mark.parametrize("last", ["1 -> 2 -> 3", "1 -> 2,3", "1 -> 2 3", "1 -- 2"])
def test_one_arrow_is_one_arc(saved, last):
    with pytest.raises(InputError, match="line 20001: "):
        read(saved("1 -> 2\n" * 20_000 + last))


@pytest.mark.parametrize("gap", [", ", ",\n "])
def test_a_list_as_python_prints_it(saved, gap):
    assert read(saved("[" + gap.join(map(repr, TEXT)) + "]\n")).rows == TEXT


def test_movielens(saved):
    found = read(saved("1::1193::5::978300760\n1::661::3::978302109\n"), where="column3 > 4")
    assert found.rows == [("1", "1193")]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("INSERT INTO e VALUES (1,2);\nINSERT INTO e VALUES (2,3);\n", "an SQL script"),
        ("-[ RECORD 1 ]\nsrc | 1\ndst | 2\n", "expanded display"),
        ("Row(src=1, dst=2)\nRow(src=2, dst=3)\n", "line 1: .* opens a bracket"),
    ],
)
def test_other_notations_are_refused(saved, content, cause):
    with pytest.raises(InputError, match=cause):
        read(saved(content))


def test_signs_that_split_a_vertex_get_a_warning(saved):
    assert "other vertices" in read(saved("@1 2\n@1 3\n@2 3\n")).warnings


@pytest.mark.parametrize("footer", ["4 rows", "Rows: 4", "Total rows: 4"])
def test_a_bare_count(saved, footer):
    found = read(saved("a b\nb c\nc a\nc d\n" + footer))
    assert len(found.rows) == 4 and f'line 5: "{footer}"' in found.warnings


def test_totals_with_words_are_an_edge_with_a_warning(saved):
    found = read(saved("from,to,sum\n" + "a,b,1\n" * 200 + "Total,All,200\n"))
    assert 'line 202: "Total,All,200" was read as an edge' in found.warnings
    assert "If it holds totals" in read(saved("n,from,to\n1,a,b\n1,b,c\n2,Total,All\n")).warnings


def test_headings_of_groups_of_columns(saved):
    found = read(saved("People,,Money\nfrom,to,amount\nann,bo,1\n"))
    assert (found.rows, found.warnings) == ([("ann", "bo")], "")


def test_lines_keep_their_numbers(saved):
    with pytest.raises(InputError, match="line 5: a label is empty"):
        read(saved(f"{RULE}| a | b |\n{RULE}| 1 | 2 |\n| 2 |  |\n{RULE}"))


@pytest.mark.parametrize("footer", ["Total,2,9.50", "Grand Total,,9.50", ",TOTAL:,$9.50"])
@pytest.mark.parametrize("count", [2, 40_000])
def test_totals(saved, footer, count):
    found = read(saved("from,to,total\n" + "a,b,4.75\n" * count + footer + "\n,,\n"))
    assert found.rows == [("a", "b")] * count
    assert f'line {count + 2}: "{footer}" was taken for totals' in found.warnings


def test_a_vertex_named_total(saved):
    found = read(saved("from,to\nShell,BP\nTotal,Shell\n"))
    assert (len(found.rows), found.warnings) == (2, "")
    assert "If it holds totals" in read(saved("from,to\na,b\nSubtotal,1\nb,c\n")).warnings


def test_a_footer_is_found_wherever_a_block_ends(saved):
    for rows in range(2**15 - 4, 2**15 + 2):
        found = read(saved("100 200\n" * rows + "(9 rows)\n"), threads=1)
        assert found.vertices == {"100", "200"}


def test_an_excerpt_gets_a_warning(saved):
    content = f"{RULE}|a|b|\n{RULE}|1|2|\n{RULE}only showing top 1 row\n"
    assert "only a part" in read(saved(content)).warnings


@pytest.mark.parametrize("row", ["Subtotal,bo,7", "ann,Total,7", "ann Total,all,7", "TOTAL,-,7"])
def test_subtotals_far_down(saved, row):
    lines = ["ann,bo,1"] * 70_000 + [row] + ["bo,cy,1"] * 200
    assert "line 70002: " in (found := read(saved("\n".join(["from,to,n", *lines])))).warnings
    assert "If it holds totals" in found.warnings
    sources, targets, _ = zip(*(line.split(",") for line in lines), strict=True)
    assert "row 70001: " in read(pa.table({"from": sources, "to": targets})).warnings


def test_the_size_under_a_table_of_duckdb(saved):
    drawn = str(duckdb.sql("select i as src, i + 1 as dst, 7 as w from range(15) t(i)"))
    assert read(saved(drawn)).rows == [(str(v), str(v + 1)) for v in range(15)]


@pytest.mark.parametrize("rows", ["who,friend,as\nann,bo,friend\nbo,cy,kin", "x,y\nA,B\nB,C"])
def test_a_header_with_unknown_names_is_no_edge_in_silence(saved, rows):
    assert "header" in read(saved(rows)).warnings


def test_an_export_without_rows(saved):
    found = read(saved("date,customer,counterparty,value\n"))
    assert not found.rows and "taken for a header" in found.warnings


def test_a_colon_after_each_source(saved):
    path = saved("ann: bo\nbo: cy\ncy: ann\n")
    with pytest.raises(InputError, match="--format adjlist"):
        read(path)
    assert read(path, format="adjlist").rows == [("ann", "bo"), ("bo", "cy"), ("cy", "ann")]
