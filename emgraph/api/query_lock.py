"""Who may use a graph when: one thread at a time, and any number of unfinished iterations."""

import os
import threading
import weakref
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import NoReturn

from emgraph.errors import UsageError
from emgraph.external import Machine
from emgraph.external.model import MINIMUM_STRIPES
from emgraph.progress_bar import ProgressBar
from emgraph.rows import LabelledRows

Chunks = Generator[LabelledRows, None, None]
Producer = Callable[[], Iterable[LabelledRows]]

_SHARE_A_STORE = "Save the graph once with graph.save(path), and emgraph.load(path) in each"


def refuse_pickling(what: str) -> NoReturn:
    raise UsageError(
        f"{what} cannot be pickled or copied: it owns memory, threads and scratch files.\n"
        f"{_SHARE_A_STORE} process. To send a result, send list(result)."
    )


class QueryLock:
    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._lock = threading.RLock()
        self._depth = 0
        self._unfinished: weakref.WeakSet[Chunks] = weakref.WeakSet()
        self._streams: weakref.WeakSet[Chunks] = weakref.WeakSet()
        """The results that another library has open as Arrow streams. Its threads may still read
        ahead after its own query has ended."""
        self._garbage: list[Callable[[], None]] = []
        self._closed = False

    def check_open(self) -> None:
        if self._closed:
            raise UsageError("the graph is closed. Consume results inside its `with` block.")

    @contextmanager
    def held(self, wait: bool = False) -> Iterator[None]:
        """Run a query, or one step of a lazy result."""
        if not self._lock.acquire(blocking=wait or bool(self._streams)):
            raise UsageError(
                "the graph is in use by another thread, and serves one at a time. A query already "
                f"uses every core.\nTake turns under a lock. Or: {_SHARE_A_STORE} thread."
            )
        try:
            self._depth += 1
            self.check_open()
            yield
        finally:
            self._depth -= 1
            self._collect()
            self._lock.release()
            if not self._depth and isinstance(bar := self._machine.observer, ProgressBar):
                bar.erase()

    def dispose(self, free: Callable[[], None]) -> None:
        """Call ``free`` between queries. A finaliser may run at any moment, on any thread."""
        self._garbage.append(free)
        if self._lock.acquire(blocking=False):
            try:
                self._collect()
            finally:
                self._lock.release()

    def _collect(self) -> None:
        while self._garbage and not self._depth:
            self._garbage.pop()()

    def chunks(self, produce: Producer, *, interleaved: bool, wait: bool = False) -> Chunks:
        """Yield a result's rows. Closing the graph meanwhile makes this raise an error.

        ``interleaved`` says that the user's code runs between chunks. It may start other queries,
        so memory is left for those.
        """

        def stoppable() -> Chunks:
            yield from produce()

        budget, process = self._machine.budget, os.getpid()
        headroom = interleaved * budget.headroom_for_others(MINIMUM_STRIPES * self._machine.stripe)
        self._unfinished.add(running := stoppable())
        if wait:
            self._streams.add(running)
        try:
            while True:
                if process != os.getpid():
                    raise UsageError(
                        "an iteration that began before a fork cannot go on after it. Begin anew."
                    )
                with self.held(wait), budget.leaving(headroom):
                    chunk = next(running, None)
                if chunk is None:
                    break
                budget.suspended += interleaved
                try:
                    yield chunk
                finally:
                    budget.suspended -= interleaved
        finally:
            if wait:  # A library lets go of its stream on any thread, even during another query.
                self.dispose(partial(_stop, running))
            else:
                running.close()
        self.check_open()

    def close(self) -> None:
        self._closed = True
        for chunks in list(self._unfinished):
            _stop(chunks)


def _stop(chunks: Chunks) -> None:
    """Close a generator, unless another thread is running it or is already closing it."""
    if not chunks.gi_running:  # type: ignore[attr-defined]
        chunks.close()
