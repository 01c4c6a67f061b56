"""Calling DuckDB: a connection that never spills, its input, and signals that arrive inside it."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any
from weakref import WeakSet

from emgraph.external.budget import Budget

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

_EXPRESSION_ITEMS = 2_500_000
"""What DuckDB's functions and Arrow's keep resident once used, beyond the idle libraries."""
_charged = WeakSet[Budget]()


class ArrowStream:
    """Shows DuckDB a plain Arrow stream. Given a table, it would import ``pyarrow.dataset``.

    Each run of a query reads ``table`` anew, so another of the same schema may take its place.
    """

    def __init__(self, table: Any) -> None:
        self.table = table

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.table.__arrow_c_stream__()


def connect() -> Any:
    """A database of one thread, which loads no extension and keeps nothing on disk."""
    import duckdb

    settings: dict[str, Any] = {"threads": 1, "temp_directory": ""}
    settings |= {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
    return duckdb.connect(config=settings)


def charge_for_expressions(budget: Budget) -> None:
    """Take from a budget, once and for good, the memory that evaluating SQL has left behind."""
    if not (budget.modelled or budget in _charged) and budget.affords(_EXPRESSION_ITEMS):
        _charged.add(budget)
        budget.reserve(_EXPRESSION_ITEMS, "DuckDB's functions")


@contextmanager
def interruptible() -> Iterator[None]:
    """Raise what a signal handler raised inside the block, whatever DuckDB made of it.

    DuckDB turns KeyboardInterrupt into one of several errors of its own, or drops it.
    """
    raised: list[BaseException] = []
    handlers: dict[int, Any] = {}

    def recording(handler: Callable[..., object], *arguments: object) -> None:
        try:
            handler(*arguments)
        except BaseException as error:
            raised.append(error)
            raise

    try:
        for number in _SIGNALS if threading.current_thread() is threading.main_thread() else ():
            if callable(handler := signal.getsignal(number)):
                handlers[number] = handler
                signal.signal(number, partial(recording, handler))
        yield
    finally:
        for restored, handler in handlers.items():
            signal.signal(restored, handler)
        if raised:
            raise raised[0] from None
