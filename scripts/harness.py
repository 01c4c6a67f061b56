"""What the benchmarks share: whole processes timed and weighed, cached inputs, and tables."""

import argparse
import os
import platform
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, NamedTuple

ROOT = Path(__file__).resolve().parent.parent
EMGRAPH = [sys.executable, "-m", "emgraph"]

Command = Sequence[object]

_KEPT_BYTES = 1 << 20
_OUT_OF_MEMORY = ("memoryerror", "bad_alloc", "out of memory", "cannot allocate")

# A child's peak RSS starts at its parent's size, so a bare interpreter does the forking.
_LAUNCHER = """
import _thread, os, resource, signal, sys, time
report, timeout, cap = int(sys.argv[1]), float(sys.argv[2]), int(sys.argv[3])
os.set_inheritable(report, False)
started = time.perf_counter()
child = os.fork()
if not child:
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    if cap:
        resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
    os.execvp(sys.argv[4], sys.argv[4:])
# Standard input ends when the benchmark does, however it is killed.
_thread.start_new_thread(lambda: os.read(0, 1) or os.killpg(0, signal.SIGKILL), ())
signal.signal(signal.SIGALRM, lambda *_: os.kill(child, signal.SIGKILL))
signal.setitimer(signal.ITIMER_REAL, timeout)
_, status, usage = os.wait4(child, 0)
signal.setitimer(signal.ITIMER_REAL, 0)
seconds, code = time.perf_counter() - started, os.waitstatus_to_exitcode(status)
os.write(report, f"{seconds} {usage.ru_utime + usage.ru_stime} {usage.ru_maxrss} {code}".encode())
"""


class Measurement(NamedTuple):
    """``status`` is "ok", "timeout", "out of memory" or "failed"; ``peak_rss`` is in bytes."""

    status: str
    seconds: float
    cpu_seconds: float
    peak_rss: int
    stdout: str
    stderr: str
    exit_code: int

    @property
    def time(self) -> str:
        """The time for a table, or why there is none."""
        if self.status == "timeout":
            return f"over {self.seconds:.0f} s"
        return f"{self.seconds:.2f} s" if self.status == "ok" else self.status

    @property
    def memory(self) -> str:
        return f"{self.peak_rss / 1e6:,.0f} MB"


def emgraph(*arguments: object) -> list[object]:
    """The command line that runs emgraph under this interpreter."""
    return [*EMGRAPH, *arguments]


def measure(
    command: Command,
    *,
    timeout: float = 600,
    address_space: int | None = None,
    ok_codes: Sequence[int] = (0,),
) -> Measurement:
    """Run a process to its end, start-up included, and keep the last megabyte of its output.

    ``address_space`` caps its virtual memory in bytes, so that a peer that runs away fails alone.
    """
    with (
        tempfile.TemporaryFile() as out,
        tempfile.TemporaryFile() as err,
        tempfile.TemporaryFile() as report,
    ):
        settings = (report.fileno(), timeout, address_space or 0)
        launcher = subprocess.Popen(
            [sys.executable, "-S", "-c", _LAUNCHER, *map(str, (*settings, *command))],
            stdin=subprocess.PIPE,
            stdout=out,
            stderr=err,
            pass_fds=[report.fileno()],
            start_new_session=True,
        )
        try:
            launcher.wait()
        finally:
            with suppress(ProcessLookupError):
                os.killpg(launcher.pid, signal.SIGKILL)
            launcher.communicate()
        seconds, cpu_seconds, peak, code = map(float, _tail(report).split())
        stdout, stderr = _tail(out), _tail(err)
    if code in ok_codes and "Traceback" not in stderr:
        status = "ok"
    elif seconds >= timeout:
        status = "timeout"
    elif code == -signal.SIGKILL or any(sign in stderr.lower() for sign in _OUT_OF_MEMORY):
        status = "out of memory"
    else:
        status = "failed"
    peak_rss = int(peak) * (1 if sys.platform == "darwin" else 1024)
    return Measurement(status, seconds, cpu_seconds, peak_rss, stdout, stderr, int(code))


def _tail(file: IO[bytes]) -> str:
    file.seek(max(0, file.seek(0, os.SEEK_END) - _KEPT_BYTES))
    return file.read().decode(errors="replace")


def compare(
    commands: Mapping[str, Command],
    *,
    repeats: int = 3,
    timeout: float = 600,
    address_space: int | None = None,
    ok_codes: Sequence[int] = (0,),
) -> dict[str, Measurement]:
    """Run the commands in turn, ``repeats`` times over, for their median times and highest peaks.

    A command that does not finish well is not run again, and that run is its result.
    """
    runs: dict[str, list[Measurement]] = {name: [] for name in commands}
    for _ in range(repeats):
        for name, command in commands.items():
            if all(run.status == "ok" for run in runs[name]):
                run = measure(
                    command, timeout=timeout, address_space=address_space, ok_codes=ok_codes
                )
                runs[name].append(run)
                if run.status == "failed":
                    print(f"{name} failed:\n{run.stderr[-2000:]}", file=sys.stderr)
    return {name: _typical(own) for name, own in runs.items()}


def _typical(runs: list[Measurement]) -> Measurement:
    if runs[-1].status != "ok":
        return runs[-1]
    return runs[-1]._replace(
        seconds=statistics.median(run.seconds for run in runs),
        cpu_seconds=statistics.median(run.cpu_seconds for run in runs),
        peak_rss=max(run.peak_rss for run in runs),
    )


def speed_up(ours: Measurement, *peers: Measurement) -> str:
    """Our speed over the fastest peer's, or a lower limit if the peers ran out of time."""
    timed = [peer for peer in peers if peer.status in ("ok", "timeout")]
    if ours.status != "ok" or not timed:
        return "-"
    fastest = min(timed, key=lambda peer: peer.seconds)
    return f"{'over ' * (fastest.status == 'timeout')}{fastest.seconds / ours.seconds:.1f}×"


def argument_parser(description: str | None) -> argparse.ArgumentParser:
    """A parser with the options that every benchmark has."""
    parser = argparse.ArgumentParser(description=description)
    cache = Path(tempfile.gettempdir()) / "emgraph-benchmark-data"
    graphs = ROOT.parent / "shared" / "graphs"
    parser.add_argument("--data", type=Path, default=cache, help="where generated inputs are kept")
    parser.add_argument("--graphs", type=Path, default=graphs, help="folder of public graphs")
    parser.add_argument("--repeats", type=int, default=3, help="runs of each command")
    parser.add_argument("--timeout", type=float, default=600, help="seconds allowed for one run")
    return parser


def public_graph(name: str, folder: Path = ROOT.parent / "shared" / "graphs") -> Path | None:
    """The path of a public graph, or None, with a note, if it is absent."""
    if (folder / name).exists():
        return folder / name
    print(f"skipping {name}: it is not in {folder}", file=sys.stderr)
    return None


def require_disk(folder: Path, nbytes: float) -> None:
    """Exit unless ``folder``, which is made if need be, has room for ``nbytes``."""
    folder.mkdir(parents=True, exist_ok=True)
    if (free := shutil.disk_usage(folder).free) < nbytes:
        sys.exit(f"{folder} has {free / 1e9:.1f} GB free, and {nbytes / 1e9:.1f} GB are needed.")


def generated(folder: Path, kind: str, suffix: str = ".txt", **parameters: float) -> Path:
    """A generated graph in ``folder``, made unless an earlier run left it there."""
    settings = sorted(parameters.items())
    path = folder / ("-".join([kind, *(f"{name}={value}" for name, value in settings)]) + suffix)
    if not path.exists():
        rows = parameters.get("edges", 10**6) * parameters.get("copies", 1)
        require_disk(folder, rows * (42 if parameters.get("scramble") else 18))
        options = [
            f"--{name}" if value is True else f"--{name}={value}"
            for name, value in settings
            if value is not False
        ]
        subprocess.run([*EMGRAPH, "generate", kind, *options, "-o", str(path), "-q"], check=True)
    return path


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """The first column is set left and the others right. Integers get thousands separators."""
    body = [[f"{cell:,}" if type(cell) is int else str(cell) for cell in row] for row in rows]
    rule = ["---", *["---:"] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *body))


def describe_machine() -> str:
    """Processor, cores, memory, system and Python, in one line."""
    processor = platform.processor() or platform.machine()
    with suppress(OSError, StopIteration), open("/proc/cpuinfo") as info:
        processor = next(line for line in info if "model name" in line).split(":")[1].strip()
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return (
        f"{processor}, {os.cpu_count()} cores, {memory / 1e9:.0f} GB of memory, "
        f"{platform.system()}, Python {platform.python_version()}"
    )
