"""The columns that stay with each row. All but the time and the amount are one string a row.

A row's values are spelt out and joined by a byte that UTF-8 lacks, so they are one table of strings
whatever their columns: one writer builds it, and ``lookup`` puts it in any order.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from emgraph.edges.time_and_amount import Measure
from emgraph.external.arrow import string_scalar, to_arrow, to_strings
from emgraph.external.strings import strings_from_arrow

_SEPARATOR, _NULL = 0xFE, 0xFD


class Column(NamedTuple):
    """``type`` is an Arrow type, or None for text from a file, whose type its values decide.

    ``time_format`` and ``decimal_mark`` are the options under which its text was read, if any.
    """

    name: str
    type: Any = None
    time_format: str | None = None
    decimal_mark: str | None = None


class Payload(NamedTuple):
    """The time and the amount, if the rows have them, and the other kept ``columns``."""

    columns: tuple[Column, ...]
    time: Measure | None = None
    amount: Measure | None = None

    @property
    def measures(self) -> list[Measure]:
        return [measure for measure in (self.time, self.amount) if measure is not None]

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.measures] + [c.name for c in self.columns]


def can_keep(kind: Any) -> bool:
    import pyarrow as pa

    plain = pa.types.is_primitive(kind) and not pa.types.is_interval(kind)
    text = kind in (pa.string(), pa.large_string(), pa.string_view(), pa.null())
    return plain or text or pa.types.is_decimal(kind)


def _spelt_as(kind: Any) -> Any:
    """Dates and times are spelt as their integers, which lose neither digits nor zone."""
    import pyarrow as pa

    return pa.type_for_alias(f"int{kind.bit_width}") if pa.types.is_temporal(kind) else kind


def joined_values(columns: Sequence[Any]) -> np.ndarray:
    """Arrow arrays of one length as one terminated string a row."""
    import pyarrow as pa
    import pyarrow.compute as pc

    spelt = [column.cast(_spelt_as(column.type)).cast(pa.string()) for column in columns]
    rows = pc.binary_join_element_wise(
        *spelt,
        string_scalar(bytes([_SEPARATOR])),
        null_handling="replace",
        null_replacement=bytes([_NULL]),
    )
    return strings_from_arrow(rows)


def split_values(rows: np.ndarray, columns: Sequence[Column]) -> list[Any]:
    """The inverse, for some whole rows. A column without a type comes as strings."""
    stops = np.flatnonzero(rows >= _SEPARATOR)
    starts = np.append(0, stops + 1)
    # Values and their separators alternate in one array, from which each column takes its own.
    offsets = np.append(np.column_stack([starts[:-1], stops]), len(rows))
    valid = (rows[starts[:-1]] != _NULL).repeat(2)
    both = to_strings(offsets, np.ascontiguousarray(rows), valid)
    arrays = []
    for place, column in enumerate(columns):
        values = both.take(to_arrow(np.arange(2 * place, len(both), 2 * len(columns))))
        typed = column.type is not None
        arrays.append(values.cast(_spelt_as(column.type)).cast(column.type) if typed else values)
    return arrays
