"""A graph in a text file is searched without loading any heavy library."""

import subprocess
import sys

import pytest

HEAVY = {"pyarrow", "duckdb", "pandas", "dask", "distributed", "matplotlib", "python_calamine"}


@pytest.mark.parametrize(
    "line",
    [
        "cliques friends.txt",
        "cores friends.txt",
        "k-cliques friends.txt --size 3 --count",
        "cycles friends.txt --length 4 --all",
        "cycles megabytes.txt --length 3 --count",
        "cliques megabytes.txt --count",
    ],
)
def test_what_a_graph_in_a_text_file_does_not_import(line):
    if "megabytes" in line:
        with open("megabytes.txt", "w") as file:
            file.writelines(f"{v} {v // 2}\n{v} {v // 4}\n" for v in range(4, 100_000))
    code = """import sys
from emgraph.cli import main
assert not main()
print(*sys.modules, file=sys.stderr)"""
    command = [sys.executable, "-c", code, *line.split(), "--quiet"]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    imported = set(run.stderr.split())
    assert "emgraph.api.graph" in imported and not HEAVY & imported


def test_numpy_waits_until_the_command_has_chosen_the_allocator():
    code = "import sys, emgraph.cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
