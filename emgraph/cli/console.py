"""Standard error: messages, warnings, and a line of progress on a terminal."""

import os
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from time import monotonic
from typing import IO, Any, NamedTuple

from emgraph.commands.describing import harmless
from emgraph.errors import InputWarning

_TICK_SECONDS = 0.25
_STALE_SECONDS = 2.0


def say(message: str, prefix: str = "") -> None:
    """Print to standard error, with later lines indented under the first."""
    lines = [harmless(line) for line in message.split("\n")]
    _put(prefix + ("\n" + " " * len(prefix)).join(lines) + "\n")


def _put(text: str) -> None:
    if sys.stderr is not None:
        with suppress(OSError, ValueError):
            sys.stderr.write(text)
            sys.stderr.flush()


def _is_terminal(stream: IO[str] | None) -> bool:
    return stream is not None and stream.isatty()


class _Phase(NamedTuple):
    name: str
    done: int
    total: int | None
    unit: str
    began: float
    updated: float


class Console:
    """The engine only notes its progress here; a thread of this class draws it."""

    def __init__(self, quiet: bool) -> None:
        self.quiet = quiet
        self._live = not quiet and _is_terminal(sys.stderr) and os.environ.get("TERM") != "dumb"
        self._shares_terminal = _is_terminal(sys.stdout)
        self._phases: dict[str, _Phase] = {}
        self._shown: _Phase | None = None
        self._drawn = False
        self._paused_until = monotonic() + _TICK_SECONDS
        self._lock = threading.RLock()
        self.observer = self.progress if self._live else None
        """For ``emgraph.load``. Without one, no work goes into measuring progress."""

    @contextmanager
    def running(self) -> Iterator["Console"]:
        """Show warnings as they come, and progress if there is a terminal."""
        finished = threading.Event()
        painter = threading.Thread(target=self._paint, args=(finished,), daemon=True)
        if self._live:
            painter.start()
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("always", InputWarning)
                warnings.showwarning = self._warn
                yield self
        finally:
            finished.set()
            if self._live:
                painter.join()
            self._erase()

    def note(self, message: str) -> None:
        """A line of the summary, which --quiet leaves out."""
        if not self.quiet:
            with self._lock:
                self._erase()
                say(message)

    def progress(self, name: str, done: int, total: int | None, unit: str) -> None:
        if not self._live:
            return
        now = monotonic()
        if name == "write" and self._shares_terminal:
            with self._lock:
                self._paused_until = now + 4 * _TICK_SECONDS
                self._erase()
        if name == "write" and not total and self._shown is not None:
            return
        last = self._phases.get(name)
        began = last.began if last and last.total == total and last.done <= done else now
        self._phases[name] = phase = _Phase(name, done, total, unit, began, now)
        # A phase that knows its share stays up while short inner phases come and go.
        shown = self._shown
        under_way = (
            shown and shown.done < (shown.total or 0) and now < shown.updated + _STALE_SECONDS
        )
        if not under_way or (shown and shown.name == name):
            self._shown = phase

    def _warn(self, message: Warning | str, *details: Any, **more: Any) -> None:
        with self._lock:
            self._erase()
            say(str(message), "warning: ")

    def _erase(self) -> None:
        if self._drawn:
            _put("\r\x1b[K")
            self._drawn = False

    def _paint(self, finished: threading.Event) -> None:
        while not finished.wait(_TICK_SECONDS):
            with self._lock:
                if self._shown is not None and monotonic() >= self._paused_until:
                    _put(f"\r{_meter(self._shown)}\x1b[K")
                    self._drawn = True


def _meter(phase: _Phase) -> str:
    from tqdm import tqdm

    width = 80
    with suppress(OSError):
        width = os.get_terminal_size(sys.stderr.fileno()).columns or width
    if phase.unit == "work":
        layout = "{desc} {percentage:3.0f}%|{bar}| {remaining} left"
    elif phase.total:
        layout = "{desc} {percentage:3.0f}%|{bar}| {rate_noinv_fmt}, {remaining} left"
    else:
        layout = "{desc} {n_fmt}{unit}, {rate_noinv_fmt}" if phase.done else "{desc} {elapsed}"
    return tqdm.format_meter(
        min(phase.done, phase.total or phase.done),
        phase.total,
        monotonic() - phase.began,
        ncols=min(width - 1, 100),
        prefix=phase.name,
        ascii="utf" not in (sys.stderr.encoding or "").lower(),
        unit="B" if phase.unit in ("B", "bytes") else f" {phase.unit}".rstrip(),
        unit_scale=True,
        bar_format=layout,
    )
