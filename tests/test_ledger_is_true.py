"""The ledger against the kernel's own counts, and against itself under other threads."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import emgraph

WORK = """
import json, sys, emgraph

def kernel():
    fields = dict(line.split(": ") for line in open("/proc/self/io"))
    return int(fields["rchar"]), int(fields["wchar"])

def work(path, folder):
    with emgraph.load(path, model="M=16384,B=128,D=2", work_dir=folder or None) as graph:
        graph.cliques().write(path + ".cliques")
        graph.find_cycle(4)
        return graph.io

work(sys.argv[1], sys.argv[2] and sys.argv[2] + "-first")  # Imports read files too.
before = kernel()
io = work(sys.argv[1], sys.argv[2])
print(json.dumps([[b - a for a, b in zip(before, kernel())], [io.bytes_read, io.bytes_written]]))
"""


@pytest.fixture(scope="module")
def graph_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("graph") / "power-law.txt"
    emgraph.generate("power-law", path, edges=40_000, vertices=10_000, seed=1, scramble=True)
    return path


@pytest.mark.slow
@pytest.mark.skipif(not Path("/proc/self/io").exists(), reason="needs Linux's /proc/self/io")
@pytest.mark.parametrize("resumable", [False, True])
def test_the_ledger_matches_the_kernel(graph_file, resumable, tmp_path):
    command = [sys.executable, "-c", WORK, graph_file, tmp_path / "work" if resumable else ""]
    kernel, ledger = json.loads(subprocess.check_output(command))
    assert min(ledger) > 3 * graph_file.stat().st_size
    assert ledger == pytest.approx(kernel, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"construction": "sort", "rounds": "sort"}])
def test_counts_do_not_depend_on_the_run_or_the_threads(graph_file, options, tmp_path):
    def phases(threads):
        with emgraph.load(graph_file, model="M=16384,B=128,D=2", threads=threads) as graph:
            graph.cliques(**options).write(tmp_path / "cliques.txt")
            graph.find_cycle(4)
            report = graph.report()
        assert (
            sum(p["io"]["parallel_ios"] for p in report["phases"]) == report["io"]["parallel_ios"]
        )
        assert 8192 < max(phase["peak_items"] for phase in report["phases"]) <= 16384
        return [phase | {"seconds": 0} for phase in report["phases"]]

    assert phases(1) == phases(2) == phases(5)
