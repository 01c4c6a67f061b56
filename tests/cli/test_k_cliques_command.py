import json
from itertools import combinations
from math import comb
from pathlib import Path

import pytest


def complete(n):
    Path("k.txt").write_text("".join(f"v{u} v{v}\n" for u, v in combinations(range(n), 2)))


def test_the_cliques_that_are_not_maximal(cli):
    complete(5)
    maximal = cli("cliques k.txt --min-size 4 --max-size 4 --count")
    assert maximal.out == "0\n" and "k-cliques --size 4" in maximal.err
    listed = cli("k-cliques k.txt --size 4")
    expected = [list(clique) for clique in combinations(["v0", "v1", "v2", "v3", "v4"], 4)]
    assert sorted(map(sorted, listed.rows)) == expected and "5 cliques of 4 vertices" in listed.err
    limited = cli("k-cliques k.txt --size 4 --limit 2")
    assert len(limited.rows) == 2 and "(the limit)" in limited.err
    assert cli("k-cliques k.txt --size 4 -o out.csv").status == 0
    assert Path("out.csv").read_text().startswith("clique,vertex\n1,v")


def test_long_counts_are_written_in_full(cli):
    complete(140)
    assert cli("k-cliques k.txt --size 70 --count --report r.json").out == f"{comb(140, 70)}\n"
    assert json.loads(Path("r.json").read_text())["k_cliques"]["count"] == comb(140, 70)
    for k in (3, 30, 70):
        expected = {f"v{v}": comb(139, k - 1) for v in range(140)}
        rows = cli(f"k-cliques k.txt --size {k} --per-vertex").rows
        assert {label: int(count) for label, count in rows} == expected
        cli(f"k-cliques k.txt --size {k} --per-vertex -o out.json")
        rows = json.loads(Path("out.json").read_text())
        assert {row["vertex"]: row["cliques"] for row in rows} == expected


@pytest.mark.parametrize(
    "options", ["", "--size 0", "--size 3 --count --per-vertex", "--size 3 --per-vertex --limit 1"]
)
def test_bad_options_are_refused_before_the_graph_is_read(cli, options):
    outcome = cli(f"k-cliques absent.txt {options}")
    assert outcome.status == 2 and "--" in outcome.err and "absent" not in outcome.err
