"""An option that is given twice loses nothing in silence."""

from pathlib import Path


def test_conditions_must_all_hold(cli):
    Path("scores.csv").write_text("a,b,score\n1,2,5\n2,3,6\n3,4,7\n")
    found = cli("edges scores.csv", "--where", "score = 5 OR score = 6", "--where", "score > 5")
    assert found.rows == [["2", "3"]]


def test_kept_columns_add_up(cli):
    Path("rows.csv").write_text("from,to,day,x,y\n1,2,1,a,b\n2,1,2,c,d\n")
    found = cli("rings rows.csv --length 2 --time day --keep x --keep y --output-format csv")
    assert found.out.splitlines()[0].endswith(",x,y")


def test_files_of_seeds_add_up(cli):
    Path("three.txt").write_text("a b\nb c\nc a\nd e\ne f\nf d\ng h\nh i\ni g\n")
    Path("one").write_text("a\n")
    Path("two").write_text("e\n")
    line = "cycles three.txt --length 3 --count --through-file one --through-file two"
    assert cli(line).out == "2\n"


def test_the_last_of_a_single_value_counts_and_says_so(cli):
    found = cli("k-cliques friends.txt --size 9 --size 3 --count -q")
    assert found.out == cli("k-cliques friends.txt --size 3 --count").out
    assert found.err == "warning: --size is given 2 times. Only the last, 3, counts.\n"
    assert "--vertices is given 2" in cli("generate moon-moser --vertices 3 --vertices 6").err
    assert cli("k-cliques friends.txt --size 3 --size 3 --count -q").err == ""
