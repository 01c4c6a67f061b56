"""Kill a run at each step that touches its files, resume it, and print how each went.

Run as a script, so that it can fork without pytest's threads: crashing.py GRAPH FOLDER.
"""

import json
import os
import shutil
import signal
import sys
from itertools import count
from pathlib import Path

import duckdb  # noqa: F401  (loaded once, ahead of the forks)
import pyarrow.parquet  # noqa: F401

from emgraph.api.loading import load

MODEL = "M=384,B=8"


def run(source, folder):
    with load(source, model=MODEL, work_dir=folder / "work") as graph:
        graph.cliques().write(folder / "cliques.txt")
        (folder / "report.json").write_text(json.dumps(graph.report()))


def die_at(step):
    """Before each sync and rename, and in the middle of every hundredth scratch write."""
    steps, writes = count(), count()

    def guarded(function, due=lambda: True):
        def call(*arguments):
            if due() and next(steps) == step:
                if function.__name__ == "pwritev":
                    function(arguments[0], arguments[1][:1], arguments[2])
                os.kill(os.getpid(), signal.SIGKILL)
            return function(*arguments)

        return call

    os.fsync, os.replace, os.rename = map(guarded, (os.fsync, os.replace, os.rename))
    os.pwritev = guarded(os.pwritev, lambda: next(writes) % 100 == 0)


def in_child(source, folder, step=None):
    if not (child := os.fork()):
        if step is not None:
            die_at(step)
        run(source, folder)
        os._exit(0)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def main(source, folder):
    for step in count():
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        (folder / "cliques.txt").write_text("older\n")
        status = in_child(source, folder, step)
        if status == 0:
            return
        after_kill = (folder / "cliques.txt").read_text()
        for kept in folder.rglob("cliques.u32"):
            with kept.open("ab") as file:
                file.write(b"\x07\0\0\x80torn")
        outcome = {"killed": status, "after_kill": after_kill, "resumed": in_child(source, folder)}
        outcome["report"] = json.loads((folder / "report.json").read_text())
        outcome["files"] = [path.name for path in folder.rglob("*")]
        print(json.dumps(outcome | {"text": (folder / "cliques.txt").read_text()}), flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
