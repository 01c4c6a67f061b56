"""Start-up is mostly imports, so a small graph must not import what it has no use for."""

import subprocess
import sys

import pytest

LIBRARIES = "pyarrow duckdb pandas tqdm hashlib fractions html numpy.random numpy.ma numpy.typing"
OURS = """page rings k_cliques jobs sweeping running.cluster running.checkpoints edges.edge_table
store.stored_tables store.reselection cliques.attributes reading.objects"""


@pytest.mark.parametrize("line", ["cliques friends.txt", "cores friends.txt"])
def test_what_a_small_graph_does_not_import(line):
    code = "import sys, emgraph.cli as c; assert not c.main(); print(*sys.modules, file=sys.stderr)"
    command = [sys.executable, "-c", code, *line.split(), "--quiet"]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr.split()
    unwanted = {*LIBRARIES.split(), *(f"emgraph.{name}" for name in OURS.split())}
    assert "emgraph.graph" in imported and not unwanted & set(imported)
