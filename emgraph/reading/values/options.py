"""From the options that choose rows and columns to their ``Selection``."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from emgraph.errors import UsageError
from emgraph.reading.pieces import Reading

if TYPE_CHECKING:
    from emgraph.reading.values.selection import Selection

Columns = str | Sequence[str | int] | None


def selection_of(
    reading: Reading,
    where: str | None = None,
    time: str | int | None = None,
    amount: str | int | None = None,
    keep: Columns = None,
    time_format: str | None = None,
    decimal_mark: str | None = None,
    seeking: Mapping[str, bool] | None = None,
) -> "Selection | None":
    """What chooses the rows and the kept columns, or None if all rows and no columns are wanted.

    ``seeking`` has the roles to find if they are not named, and whether each is required.
    """
    if decimal_mark not in (None, "point", "comma"):
        raise UsageError(f'--decimal-mark is "point" or "comma", not {decimal_mark!r}.')
    if seeking is None:  # Rows that have times are most likely payments.
        seeking = {} if time is None and time_format is None else {"time": True, "amount": False}
    if where is None and time is None and amount is None and not keep and not seeking:
        return None
    if where is not None and not (isinstance(where, str) and where.strip()):
        raise UsageError(f'--where takes an SQL expression such as "score >= 700", not {where!r}.')
    if isinstance(keep, str | int):
        keep = [column.strip() for column in str(keep).split(",")]
    from emgraph.reading.values.selection import Selection

    roles = {"time": time, "amount": amount}
    return Selection(reading, where, roles, list(keep or ()), seeking, time_format, decimal_mark)
