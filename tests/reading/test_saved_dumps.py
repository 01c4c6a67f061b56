"""Tables that were printed for the eye: rules, frames, footers, brackets and arrows."""

import duckdb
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
    assert read(saved("(0,1) (1,1)\n(1,1) (1,2)\n"), format="edgelist").rows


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
