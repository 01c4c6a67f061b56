"""Signals and a closed pipe unwind the main thread, so that every clean-up runs."""

import _thread
import atexit
import os
import select
import signal
import stat
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic, sleep
from typing import Any, NoReturn

from emgraph.cli.console import say_interrupted

CLOSED_PIPE = 128 + signal.SIGPIPE
_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_CLEAN_UP_SECONDS = 2.0
_POLL_SECONDS = 0.2
_LAST_SECONDS = 30.0


class Stopped(BaseException):
    """Raised in the main thread when the command must stop."""


class Stopper:
    """Handles the signals while a command runs.

    ``status`` is the exit status that a stop calls for. It is kept here because a library may turn
    the exception into one of its own. If the command ``owns_process``, a stop that hangs ends the
    process: an exception that lands inside a lock's own code can leave the lock held.
    """

    def __init__(self, owns_process: bool) -> None:
        self._needs_backstop = owns_process
        self.status: int | None = None
        self._handlers: dict[int, Any] = {}
        self._deaf_until = 0.0

    def __enter__(self) -> "Stopper":
        if threading.current_thread() is threading.main_thread():
            for number in _SIGNALS:
                if signal.getsignal(number) not in (signal.SIG_IGN, None):
                    self._handlers[number] = signal.signal(number, self._on_signal)
        return self

    def __exit__(self, *error: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)

    def disarm(self) -> None:
        self._deaf_until = float("inf")

    def stop(self, status: int) -> NoReturn:
        """Unwind. A second signal right after the first must not cut the clean-up short."""
        self.status = self.status or status
        self._deaf_until = monotonic() + _CLEAN_UP_SECONDS
        stopped = Stopped()
        if self._needs_backstop:
            self._needs_backstop = False
            # Bare threads, because threading.Thread takes locks that the main thread may hold.
            _thread.start_new_thread(_exit_later, (_CLEAN_UP_SECONDS, self.status, stopped))
            _thread.start_new_thread(_exit_later, (_LAST_SECONDS, self.status, None))
        raise stopped

    def _on_signal(self, number: int, frame: object) -> None:
        if monotonic() >= self._deaf_until:
            self.stop(128 + number)

    @contextmanager
    def watching_pipe(self, wanted: bool = True) -> Iterator[None]:
        """Stop if the reader of standard output leaves, even while there is nothing to write."""
        finished = threading.Event()
        watcher = None
        if wanted and signal.SIGTERM in self._handlers and _stdout_is_pipe():
            watcher = threading.Thread(target=self._watch, args=(finished,), daemon=True)
            watcher.start()
        try:
            yield
        finally:
            finished.set()
            if watcher is not None:
                watcher.join()

    def _watch(self, finished: threading.Event) -> None:
        poll = select.poll()
        poll.register(sys.stdout.fileno(), 0)
        while not finished.wait(_POLL_SECONDS):
            # The reader may have left because it has everything, so wait a moment for the end.
            if poll.poll(0) and not finished.wait(_POLL_SECONDS):
                self.status = self.status or CLOSED_PIPE
                signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
                return


def _exit_later(seconds: float, status: int, stopped: Stopped | None) -> None:
    """With ``stopped``, first say its notes and run the exit functions, which remove scratch."""
    sleep(seconds)
    if stopped is not None:
        if hasattr(stopped, "__notes__"):
            say_interrupted(stopped)
        atexit._run_exitfuncs()
    os._exit(status)


def _stdout_is_pipe() -> bool:
    try:
        return stat.S_ISFIFO(os.fstat(sys.stdout.fileno()).st_mode)
    except (AttributeError, OSError, ValueError):
        return False
