"""Long labels and many columns, through every writer and the page, under the least budget."""

import random
import subprocess
import sys
from itertools import combinations

import pyarrow as pa
import pytest

import emgraph

pytestmark = pytest.mark.slow

SCRIPT = """
import emgraph, os
with emgraph.load("store", memory="256MB") as graph:
    for kind in {formats}:
        graph.{result}.write(os.devnull, output_format=kind)
    {more}
    print(graph.report()["peak_rss_bytes"])
"""


def peak_of(folder, result, formats, more=""):
    script = SCRIPT.format(result=result, formats=formats.split(), more=more)
    done = subprocess.run([sys.executable, "-c", script], cwd=folder, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return int(done.stdout)


@pytest.mark.parametrize(("length", "vertices"), [(1000, 42), (50_000, 16)])
def test_cliques_of_long_labels(length, vertices, tmp_path):
    """The labels of the cliques come to over 300 MB."""
    labels = [str(number).ljust(length, "x") for number in range(vertices)]
    with emgraph.load(list(combinations(labels, 2))) as graph:
        graph.save(tmp_path / "store")
    page = "graph.k_cliques(4).write_html('page.html')"
    assert peak_of(tmp_path, "k_cliques(4)", "text csv jsonl parquet", page) < 256e6


@pytest.mark.parametrize(("length", "columns", "rows"), [(2000, 1, 70_000), (3, 300, 2000)])
def test_rows_of_long_labels_or_many_columns(length, columns, rows, tmp_path):
    draw = random.Random(1)
    labels = pa.array(str(number).ljust(length, "x") for number in range(40))
    ends = zip(*(draw.sample(range(40), 2) for _ in range(rows)), strict=True)
    table = {name: labels.take(list(ids)) for name, ids in zip("uv", ends, strict=True)}
    kept = {f"c{at}": [f"x{draw.randrange(999)}" for _ in range(rows)] for at in range(columns)}
    with emgraph.load(pa.table(table | kept), columns=("u", "v"), keep=list(kept)) as graph:
        graph.save(tmp_path / "store")
    assert peak_of(tmp_path, "edges()", "csv json parquet graphml") < 256e6
