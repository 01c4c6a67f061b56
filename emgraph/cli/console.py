"""Standard error: messages, warnings, and a line of progress on a terminal."""

import os
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from time import monotonic
from typing import IO, Any

from emgraph.commands.describing import harmless
from emgraph.errors import InputWarning
from emgraph.progress_bar import ProgressLine

_TICK_SECONDS = 0.25


def say(message: str, prefix: str = "") -> None:
    """Print to standard error, with later lines indented under the first."""
    lines = [harmless(line) for line in message.split("\n")]
    _put(prefix + ("\n" + " " * len(prefix)).join(lines) + "\n")


def say_interrupted(error: BaseException) -> None:
    """A search may have added a note of the best that it had found, which is said only once."""
    say("\n".join(["interrupted", *vars(error).pop("__notes__", ())]))


def _put(text: str) -> None:
    if sys.stderr is not None:
        with suppress(OSError, ValueError):
            sys.stderr.write(text)
            sys.stderr.flush()


def _is_terminal(stream: IO[str] | None) -> bool:
    return stream is not None and stream.isatty()


class Console:
    """The engine only notes its progress here; a thread of this class draws it."""

    def __init__(self, quiet: bool) -> None:
        self.quiet = quiet
        self._live = not quiet and _is_terminal(sys.stderr) and os.environ.get("TERM") != "dumb"
        self._shares_terminal = _is_terminal(sys.stdout)
        self._line = ProgressLine()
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
        if name == "write" and self._shares_terminal:
            with self._lock:
                self._paused_until = monotonic() + 4 * _TICK_SECONDS
                self._erase()
        self._line.update(name, done, total, unit)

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
                if monotonic() >= self._paused_until and (text := self._line.text()):
                    _put(f"\r{text}\x1b[K")
                    self._drawn = True
