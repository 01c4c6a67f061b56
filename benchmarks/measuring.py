"""Whole processes, timed and weighed."""

import os
import signal
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from typing import IO, NamedTuple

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
    def ok(self) -> bool:
        return self.status == "ok"

    @property
    def time(self) -> str:
        """The time for a table, or why there is none."""
        if self.status == "timeout":
            return f"stopped at {self.seconds:.0f} s"
        return f"{self.seconds:.{1 if self.seconds >= 10 else 2}f} s" if self.ok else self.status

    @property
    def memory(self) -> str:
        return f"{self.peak_rss / 1e6:,.0f} MB"

    @property
    def cost(self) -> str:
        return f"{self.time}, {self.memory}" if self.ok else self.time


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


def typical(runs: list[Measurement]) -> Measurement:
    """The median time and the highest peak, or the last run if it did not end well."""
    if not runs[-1].ok:
        return runs[-1]
    return runs[-1]._replace(
        seconds=statistics.median(run.seconds for run in runs),
        cpu_seconds=statistics.median(run.cpu_seconds for run in runs),
        peak_rss=max(run.peak_rss for run in runs),
    )


def ratio(run: Measurement, other: Measurement) -> str:
    """One time over another. There is no ratio unless both ran to their end."""
    if not (run.ok and other.ok):
        return "–"
    times = run.seconds / other.seconds
    return f"{times:.{2 if times < 3 else 1}f}×"


def speed_up(ours: Measurement, *peers: Measurement) -> str:
    """The time of the fastest peer that finished, over ours."""
    return ratio(min(peers, key=lambda peer: (not peer.ok, peer.seconds)), ours)
