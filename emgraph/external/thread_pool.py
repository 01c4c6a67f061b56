"""The threads that read, sort and search.

We do not use ``concurrent.futures``, for two reasons. Ctrl-C can leave its locks held. And it joins
its threads at exit, although a reader may be waiting for a pipe that nobody writes to.
"""

import threading
import weakref
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")

_FAREWELL_SECONDS = 0.2


class Future(Generic[Value]):
    """One call on a thread of the pool."""

    def __init__(self, call: Callable[[], Value]) -> None:
        self._call: Callable[[], Value] | None = call
        self._error: BaseException | None = None
        self._ended: SimpleQueue[None] = SimpleQueue()
        self.done = False

    def wait(self, seconds: float | None = None) -> None:
        if not self.done:
            with suppress(Empty):
                self._ended.get(timeout=seconds)

    def result(self) -> Value:
        """Wait for the call, and return what it returned or raise what it raised."""
        self.wait()
        if self._error is not None:
            raise self._error
        return self._value

    def _run(self, idle: SimpleQueue[None] | None = None) -> None:
        assert self._call is not None
        try:
            self._value = self._call()
        except BaseException as error:
            self._error = error
        self._call = None
        if idle is not None:
            idle.put(None)  # Before the caller wakes, so that its next call finds this thread.
        self.done = True
        self._ended.put(None)


class ThreadPool:
    """Starts a thread whenever none is idle, so a call never waits behind a blocked one.

    The threads of a suspended query stay blocked while another query runs. Callers therefore
    limit their own number of calls.
    """

    def __init__(self) -> None:
        self._calls: SimpleQueue[Future[Any] | None] = SimpleQueue()
        self._idle: SimpleQueue[None] = SimpleQueue()
        self._threads: list[threading.Thread] = []
        self._end_threads = weakref.finalize(self, self._calls.put, None)

    def submit(self, function: Callable[..., Value], *arguments: Any) -> Future[Value]:
        future = Future(partial(function, *arguments))
        try:
            self._idle.get_nowait()
        except Empty:
            self._threads.append(_start(_serve, self._calls, self._idle))
        self._calls.put(future)
        return future

    def close(self) -> None:
        self._end_threads()
        for thread in self._threads:
            if thread is not threading.current_thread():
                thread.join(_FAREWELL_SECONDS / len(self._threads))


class RequestQueue:
    """One thread, started on first use, that makes calls in order. Urgent ones overtake."""

    def __init__(self) -> None:
        self._urgent: deque[Future[Any]] = deque()
        self._ordinary: deque[Future[Any]] = deque()
        self._tickets: SimpleQueue[bool] = SimpleQueue()
        self._thread: threading.Thread | None = None
        self._end_thread = weakref.finalize(self, self._tickets.put, False)
        self._end_thread.atexit = False  # Other exit handlers may still make calls.

    def submit(self, call: Callable[[], Value], urgent: bool) -> Future[Value]:
        future = Future(call)
        if not self._end_thread.alive:
            future._run()
            return future
        if self._thread is None:
            self._thread = _start(_serve_in_order, self._tickets, self._urgent, self._ordinary)
        (self._urgent if urgent else self._ordinary).append(future)
        self._tickets.put(True)
        return future

    def close(self) -> None:
        self._end_thread()
        if self._thread is not None and self._thread is not threading.current_thread():
            self._thread.join(_FAREWELL_SECONDS)


def _start(target: Callable[..., None], *arguments: Any) -> threading.Thread:
    thread = threading.Thread(target=target, args=arguments, name="emgraph", daemon=True)
    try:
        thread.start()
    except RuntimeError as error:
        raise MemoryError("the system refused another thread; lower --memory.") from error
    return thread


def _serve_in_order(
    tickets: SimpleQueue[bool], urgent: "deque[Future[Any]]", ordinary: "deque[Future[Any]]"
) -> None:
    while tickets.get():
        while urgent or ordinary:  # Ctrl-C may have come between a call and its ticket.
            (urgent or ordinary).popleft()._run()


def _serve(calls: "SimpleQueue[Future[Any] | None]", idle: SimpleQueue[None]) -> None:
    while future := calls.get():
        future._run(idle)
        del future  # or its result would stay in memory while this thread is idle
    calls.put(None)
