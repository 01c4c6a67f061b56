"""From the options that choose rows and columns to their ``Selection``."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from emgraph.edges.time_and_amount import SECONDS_PER_UNIT
from emgraph.errors import UsageError
from emgraph.reading.pieces import Piece, Reading
from emgraph.reading.request import Request

if TYPE_CHECKING:
    from emgraph.reading.values.selection import Selection

Columns = str | Sequence[str | int] | None


def attach_selection(
    request: Request, source: Any, read: Callable[[Request], Iterator[Piece]], **selecting: Any
) -> None:
    """Give a request the selection of ``selection_of``. ``read`` starts to read ``source``."""
    request.selection = selection_of(request.reading, **selecting)
    request.filtered = selecting.get("where") is not None


def selection_of(
    reading: Reading,
    where: str | None = None,
    time: str | int | None = None,
    amount: str | int | None = None,
    keep: Columns = None,
    time_format: str | None = None,
    decimal_mark: str | None = None,
    time_unit: str | None = None,
    seeking: Mapping[str, Any] | None = None,
) -> "Selection | None":
    """What chooses the rows and the kept columns, or None if all rows and no columns are wanted.

    ``seeking`` has the roles to find if they are not named, and whether each is required. Under
    the key "columns" it may map further columns that a query needs to the options that name them.
    """
    if decimal_mark not in (None, "point", "comma"):
        raise UsageError(f'--decimal-mark is "point" or "comma", not {decimal_mark!r}.')
    check_time_unit(time_unit)
    if seeking is None:  # Rows that have times are most likely payments.
        timed = any(option is not None for option in (time, time_format, time_unit))
        seeking = {"time": True, "amount": False} if timed else {}
    if where is None and time is None and amount is None and not keep and not seeking:
        return None
    if where is not None and not (isinstance(where, str) and where.strip()):
        raise UsageError(f'--where takes an SQL expression such as "score >= 700", not {where!r}.')
    if isinstance(keep, str | int):
        keep = [column.strip() for column in str(keep).split(",")]
    from emgraph.reading.values.selection import Selection

    roles = {"time": time, "amount": amount}
    return Selection(
        reading, where, roles, list(keep or ()), seeking, time_format, decimal_mark, time_unit
    )


def check_time_unit(time_unit: str | None) -> None:
    if time_unit not in (None, *SECONDS_PER_UNIT):
        raise UsageError(f"--time-unit is one of {', '.join(SECONDS_PER_UNIT)}, not {time_unit!r}.")
