"""The times and amounts of rows, as a page shows them and as numbers to draw them by."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from decimal import MAX_PREC, Context, Decimal
from functools import reduce
from html import unescape

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from emgraph.external.arrow import from_mask
from emgraph.page.display import cells_of, html_text

EXACT = Context(prec=MAX_PREC)

_STEPS_IN_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_UNIX_SECONDS = 631_152_000, 4_102_444_800
"""From 1990 to 2100. Any other number may well count something else, such as blocks."""


def floats_of(column: pa.Array) -> np.ndarray:
    """Numbers or times as floats, with NaN for null. ``to_numpy`` would import pandas."""
    if pa.types.is_temporal(column.type):
        column = column.view(pa.type_for_alias(f"int{column.type.bit_width}"))
    floats = column.cast(pa.float64(), safe=False)
    values = np.frombuffer(floats.buffers()[1], np.float64, len(floats), 8 * floats.offset)
    return np.where(from_mask(floats.is_valid()), values, np.nan) if floats.null_count else values


def time_cells(column: pa.Array, unit: str | None) -> list[str]:
    """Each time as HTML, and a Unix time as a date in UTC. ``unit`` is that of --time-unit."""
    if pa.types.is_temporal(column.type):
        return [cell.removesuffix(".000").removesuffix(".000000") for cell in cells_of(column)]
    return [_date(Decimal(text), unit) or text for text in column.cast(pa.string()).to_pylist()]


def _date(number: Decimal, unit: str | None) -> str | None:
    for name, steps in _STEPS_IN_A_SECOND.items():
        if unit in (None, name) and _UNIX_SECONDS[0] * steps <= number < _UNIX_SECONDS[1] * steps:
            seconds, fraction = divmod(number / steps, 1)
            moment = _EPOCH + timedelta(seconds=int(seconds))
            return f"{moment:%Y-%m-%d %H:%M:%S}{f'{fraction.normalize():f}'[1:]}Z"
    return None


def amounts_of(column: pa.Array) -> list[Decimal | None]:
    return [None if t is None else Decimal(t) for t in column.cast(pa.string()).to_pylist()]


def sum_of(column: pa.Array) -> Decimal | None:
    """The exact sum of the amounts that are not null, if there are any."""
    if column.null_count == len(column):
        return None
    if pa.types.is_integer(column.type) or pa.types.is_decimal(column.type):
        return pc.sum(column.cast(pa.decimal256(76, getattr(column.type, "scale", 0)))).as_py()
    return reduce(EXACT.add, filter(None, amounts_of(column)), Decimal(0))


def amount_cell(amount: Decimal | None, same: str) -> str:
    """An amount as HTML. ``same`` is HTML too: the values of --same, such as a currency."""
    return "" if amount is None else f"{html_text(f'{amount:,f}', 110)} {same}".strip()


def same_cell(rows: pa.RecordBatch, same: Sequence[str]) -> str:
    """The first row's values in the columns ``same``, as HTML that fits beside an amount."""
    return " ".join(html_text(unescape(cells_of(rows[name][:1])[0]), 12) for name in same)
