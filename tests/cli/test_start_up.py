"""Start-up is mostly imports, so a small graph must not import what it has no use for."""

import subprocess
import sys

import pytest

LIBRARIES = """click pyarrow duckdb pandas tqdm numpy.random numpy.ma numpy.typing
fractions hashlib html json logging random shutil tempfile"""
OURS = """page rings jobs sweeping generators commands.registry commands.rings_command
running.cluster running.checkpoints running.work_dir edges.edge_table
store.bundle store.stored_tables store.reselection cliques.attributes cliques.routing
cycles.algorithms cycles.out_of_core reading.objects reading.roles writing.tree"""


def python(code, *arguments):
    return subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True)


@pytest.mark.parametrize(
    ("line", "unused"),
    [
        ("cliques friends.txt", "k_cliques cycles cliques.hubs ordering.exact"),
        ("cores friends.txt", "k_cliques cycles cliques.batch"),
        ("k-cliques friends.txt --size 3 --count", "cycles ordering.exact"),
        ("cycles friends.txt --length 4 --all", "k_cliques cliques.batch ordering.exact"),
        ("cycles megabytes.txt --length 3 --count", "k_cliques cliques.batch ordering.exact"),
        ("cliques megabytes.txt --count", "k_cliques cycles ordering.exact"),
    ],
)
def test_what_a_graph_in_a_text_file_does_not_import(line, unused):
    if "megabytes" in line:
        with open("megabytes.txt", "w") as file:
            file.writelines(f"{v} {v // 2}\n{v} {v // 4}\n" for v in range(4, 100_000))
    code = """import sys
before = set(sys.modules)
from emgraph.cli import main
assert not main()
print(*sys.modules.keys() - before, file=sys.stderr)"""
    # In a shared temporary folder, other runs' scratch would be looked into.
    run = python(code, *line.split(), "--quiet", "--tmp-dir", "scratch")
    assert run.returncode == 0, run.stderr
    imported = set(run.stderr.split())
    by_others = python("import sys, numpy; print(*sys.modules)").stdout.split()
    unwanted = {*LIBRARIES.split(), *(f"emgraph.{name}" for name in f"{OURS} {unused}".split())}
    assert "emgraph.api.graph" in imported and not unwanted & imported - set(by_others)


def test_the_quick_exit_keeps_the_status_and_leaves_nothing_undone(monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    with open("path.txt", "w") as file:
        file.write("a b\nb c\n")
    code = """import atexit, threading
from emgraph import cli
from emgraph.__main__ import run
main = cli.main
cli.main = lambda: atexit.register(print, "exit function") and main()
threading.Thread(target=lambda: (threading.main_thread().join(), print("thread"))).start()
run()"""
    run = python(code, "cycles", "path.txt", "--length", "3", "--quiet")
    assert (run.returncode, run.stdout) == (1, "thread\nexit function\n"), run.stderr
