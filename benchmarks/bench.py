"""What a suite is given: its inputs, a way to time commands in turn, and checks of answers."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.measuring import Command, Measurement, emgraph, measure, typical

ROOT = Path(__file__).resolve().parent.parent
MEMORY = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
SMALL_BUDGET = ("--memory", "256MB")
REPEATED_BELOW = 8
"""A command that takes more seconds than this is run only once."""


class Table(NamedTuple):
    """``name`` marks its place in docs/benchmarks.md. ``chart`` draws its figure into a folder."""

    name: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    chart: Callable[[Path], None] | None = None

    def markdown(self) -> str:
        """The first column is set left and the others right. Integers get separators."""
        body = [[f"{c:,}" if type(c) is int else str(c) for c in row] for row in self.rows]
        rule = ["---", *["---:"] * (len(self.header) - 1)]
        return "\n".join(f"| {' | '.join(row)} |" for row in (self.header, rule, *body))


class BenchmarkError(Exception):
    """A command failed, an answer was wrong, or the disk has no room."""


def require_equal(what: str, ours: object, theirs: object) -> None:
    if ours != theirs:
        raise BenchmarkError(f"{what}: the answers differ, {ours} against {theirs}")


def succeeded(run: Measurement) -> Measurement:
    if not run.ok:
        raise BenchmarkError(f"a run ended as {run.status}:\n{run.stderr[-2000:]}")
    return run


def peer(module: str, *arguments: object) -> list[object]:
    """The command line of a program in ``benchmarks.peers``."""
    return [sys.executable, "-m", f"benchmarks.peers.{module}", *arguments]


def answer_of(run: Measurement) -> Any:
    """The last line that a run printed, as JSON."""
    return json.loads(run.stdout.splitlines()[-1])


@dataclass
class Bench:
    """Generated inputs are kept in ``data``. ``shared`` has the public data and the baselines.

    ``scratch`` is emptied after each suite. ``faults`` make the command fail once it has ended.
    """

    data: Path
    shared: Path
    scratch: Path
    scale: float
    repeats: int
    baseline: Path | None = None
    faults: list[str] = field(default_factory=list)

    def scaled(self, size: float) -> int:
        return max(1, int(size * self.scale))

    def compare(
        self,
        *commands: Command,
        timeout: float = 600,
        repeats: int | None = None,
        ok_codes: Sequence[int] = (0,),
    ) -> list[Measurement]:
        """Run the commands in turn, several times over, for their median times and highest peaks.

        A command may time out or run out of memory, but any other failure is an error. A peer
        has no budget, so its address space is capped, and if it runs away it fails alone.
        """
        runs: list[list[Measurement]] = [[] for _ in commands]
        for _ in range(repeats or self.repeats):
            for command, own in zip(commands, runs, strict=True):
                if all(run.ok and run.seconds < REPEATED_BELOW for run in own):
                    cap = None if "emgraph" in command else int(0.95 * MEMORY)
                    run = measure(command, timeout=timeout, address_space=cap, ok_codes=ok_codes)
                    own.append(succeeded(run) if run.status == "failed" else run)
        return list(map(typical, runs))

    def reported(self, *arguments: object, **limits: Any) -> tuple[Measurement, dict[str, Any]]:
        """One of emgraph's commands, which must finish, and its report."""
        report = self.scratch / "report.json"
        [run] = self.compare(emgraph(*arguments, "--report", report), **limits)
        return succeeded(run), json.loads(report.read_text())

    def peak_within(self, run: Measurement, budget: float = 256e6) -> str:
        """The peak for a table. One above the budget is marked there, and is a fault."""
        if run.peak_rss <= budget:
            return run.memory
        self.faults.append(f"a peak of {run.memory} is above the budget")
        return f"**{run.memory}, above the budget**"

    def public(self, name: str) -> Path | None:
        """A file such as "graphs/keller4.clq", or None, with a note, if it is absent."""
        if (self.shared / name).exists():
            return self.shared / name
        print(f"skipping {name}: it is not in {self.shared}", file=sys.stderr)
        return None

    def require_disk(self, nbytes: float) -> None:
        if (free := shutil.disk_usage(self.data).free) < nbytes:
            raise BenchmarkError(f"{self.data} has {free:.2g} bytes free, but needs {nbytes:.2g}.")

    def made(self, name: str, write: Callable[[Path], object], nbytes: float = 0) -> Path:
        """The input of that name, which ``write`` makes unless an earlier run left it."""
        path, partial = self.data / name, self.data / f"partial-{os.getpid()}-{name}"
        if not path.exists():
            self.require_disk(nbytes)
            write(partial)
            partial.rename(path)
        return path

    def from_sql(self, name: str, query: str, nbytes: float = 0) -> Path:
        """An input that a DuckDB query makes, as CSV or Parquet."""
        import duckdb

        def write(path: Path) -> None:
            with duckdb.connect(config={"temp_directory": str(self.scratch)}) as connection:
                connection.execute(f"COPY ({query}) TO '{path}'")

        return self.made(name, write, nbytes)

    def generated(self, kind: str, suffix: str = ".txt", **parameters: float) -> Path:
        """An input that ``emgraph generate`` makes."""
        settings = sorted(parameters.items())
        name = "-".join([kind, *(f"{key}={value}" for key, value in settings)]) + suffix
        options = [f"--{k.replace('_', '-')}" + f"={v}" * (v is not True) for k, v in settings]
        rows = parameters.get("edges", parameters.get("payments", 1e6))

        def write(path: Path) -> None:
            command = emgraph("generate", kind, *options, "-o", path, "--quiet")
            subprocess.run(list(map(str, command)), check=True)

        return self.made(name, write, 60 * rows * parameters.get("copies", 1))

    def plain(self, name: str) -> Path | None:
        """A public graph as bare pairs of dense ids, which every tool's fastest reader takes."""
        import numpy as np

        from emgraph.external import Machine
        from emgraph.reading.sources import open_source

        def write(path: Path) -> None:
            with Machine() as machine:
                pieces = [piece.labels.copy() for piece in open_source(source, machine).pieces]
            ids = np.unique(np.concatenate(pieces), return_inverse=True)[1]
            np.savetxt(path, ids.reshape(-1, 2), "%d")

        source = self.public(f"graphs/{name}")
        return source and self.made(name.split(".")[0] + ".plain.txt", write)


def checked(what: str, ours: object, runs: Mapping[str, Measurement]) -> None:
    """Hold our answer against that of each peer that finished and told its own."""
    for name, run in runs.items():
        if run.ok and answer_of(run) is not None:
            require_equal(f"{what}, by {name}", ours, answer_of(run))
