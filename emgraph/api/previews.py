"""The first rows of a result, and the time limit under which a notebook looks for them."""

from collections.abc import Callable
from importlib.util import find_spec
from time import monotonic
from typing import TYPE_CHECKING, Any

from emgraph.errors import UsageError
from emgraph.external import Machine
from emgraph.page.display import table_html
from emgraph.running.progress import Heartbeat

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa


class Head(list[Any]):
    """The first rows of a result, as iteration gives them. They outlive the graph."""

    def __init__(self, rows: list[Any], table: "pa.Table") -> None:
        super().__init__(rows)
        self._table = table

    def to_arrow(self) -> "pa.Table":
        return self._table

    def to_pandas(self) -> "pd.DataFrame":
        require_pandas()
        return self._table.to_pandas()

    def _repr_html_(self) -> str:
        return table_html(self._table)


def require_pandas() -> None:
    if find_spec("pandas") is None:
        raise UsageError("to_pandas needs pandas. Install it, or use to_arrow.")


class _OutOfTime(BaseException):
    """Stops a query that a notebook is displaying, in the way that Ctrl-C would."""


def ends_in_time(machine: Machine, work: Callable[[], None], seconds: float) -> bool:
    """Do the work, but stop it once it has taken so many ``seconds``."""
    deadline = monotonic() + seconds

    def stop_when_late() -> None:
        nonlocal deadline
        if monotonic() > deadline:
            deadline = float("inf")  # The clean-up reports progress too, and must finish.
            raise _OutOfTime

    observer, machine.observer = machine.observer, Heartbeat(stop_when_late)
    try:
        work()
    except _OutOfTime:
        return False
    finally:
        machine.observer = observer
    return True
